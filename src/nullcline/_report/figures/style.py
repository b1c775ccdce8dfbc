"""The look that all figures share, and turning one into a file's bytes."""

from __future__ import annotations

import io
import warnings
from collections.abc import Callable
from functools import wraps
from typing import TYPE_CHECKING, ParamSpec, TypeVar

from nullcline._model.model import ORDER, Model
from nullcline._notation.messages import Math, Message, pieces_of
from nullcline._types import Keywords
from nullcline.errors import printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.typing import RcKeyType

    from nullcline._report.document import Figure

WIDTH = 6.4  # inches
IMAGE_ENDINGS = (".png", ".svg", ".pdf")

# Okabe and Ito's colours. Each has its own dashes too, for print in grey.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#000000", "#CC79A7", "#E69F00", "#56B4E9", "#777777")
SHADES = ("#CFE5F3", "#E69F60", "#5FA88F", "#555555", "#F0E442", "#CC79A7", "#003F66")  # areas
DASHES = ("-", (0, (5, 1.6)), (0, (6, 1.4, 1, 1.4)), (0, (1, 1.2)), (0, (2.5, 1.2)))

_SETTINGS: dict[RcKeyType, object] = {
    "font.family": ["STIXGeneral", "DejaVu Sans"],
    "mathtext.fontset": "stix",
    "font.size": 11,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.use_mathtext": True,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-3, 5),
    "lines.linewidth": 1.6,
    "legend.frameon": False,
    "legend.fontsize": 10,
    "legend.handlelength": 2.6,
    "svg.hashsalt": "nullcline",
    "pdf.fonttype": 42,
    "text.usetex": False,
}

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def styled(draw: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Draw in the house style, leaving the user's Matplotlib settings as they were."""

    @wraps(draw)
    def wrapper(*arguments: Arguments.args, **options: Arguments.kwargs) -> Result:
        import matplotlib

        with matplotlib.rc_context(_SETTINGS):
            return draw(*arguments, **options)

    return wrapper


def stroke(index: int) -> Keywords:
    return {"color": COLOURS[index % len(COLOURS)], "linestyle": DASHES[index % len(DASHES)]}


def label(inline: object, language: str = "en") -> str:
    """Matplotlib text in which only our own formulas are mathematics."""
    return "".join(
        printable(piece).replace("\\", "∖").replace("$", r"\$")
        if isinstance(piece, str)
        else f"${piece.latex}$"
        for piece in pieces_of(inline, language, ())
    )


def name_label(name: str) -> str:
    return label(Math.of(name))


def input_label(name: str, language: str) -> str:
    return label(Message("order"), language) if name == ORDER.name else name_label(name)


def time_label(model: Model | None, language: str) -> str:
    if model and model.time_unit:
        return label(Message("time $t$ ({unit})", unit=model.time_unit), language)
    return label(Message("time $t$"), language)


def new_axes(ax: Axes | None, **options: object) -> Axes:
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.figure(figsize=(WIDTH, 4.2), layout="constrained").add_subplot(**options)


def render(figure: Figure, language: str, kind: str) -> bytes:
    if (language, kind) not in figure.images:
        figure.images[language, kind] = _drawn(figure, language, kind)
    return figure.images[language, kind]


@styled
def _drawn(figure: Figure, language: str, kind: str) -> bytes:
    from matplotlib.figure import Figure as Canvas

    canvas = Canvas(figsize=(WIDTH, figure.height), layout="constrained")
    stream = io.BytesIO()
    undated = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(kind)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.draw(canvas, language)
        canvas.savefig(stream, format=kind, dpi=220, metadata=undated)
    return stream.getvalue()
