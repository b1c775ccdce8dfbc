"""Tornado and contour plots."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from nullcline._model.inputs import present_value
from nullcline._notation.messages import Message
from nullcline._report.figures.style import COLOURS, SHADES, input_label, label, new_axes, styled
from nullcline._report.wording import quantity_words
from nullcline._sensitivity.results import Sensitivity
from nullcline.errors import InputError, suggest

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_BARS = 16


def bars_of(
    result: Sensitivity, measure: str, outcome: str | None
) -> tuple[str, dict[str, tuple[float, ...]]]:
    """The outcome, and each value's bars, the longest last."""
    if measure not in ("elasticity", "prcc", "sobol"):
        raise InputError(f"There is no measure {measure}.", "Choose elasticity, prcc or sobol.")
    table = result.elasticities if measure == "elasticity" else result.indices
    outcome = outcome or next(iter(table), "R0")
    fields = {"elasticity": ("value",), "prcc": ("prcc",), "sobol": ("total", "first_order")}[
        measure
    ]
    bars = {
        name: tuple(getattr(item, field) for field in fields)
        for name, item in table.get(outcome, {}).items()
    }
    ranked = sorted(
        (pair for pair in bars.items() if None not in pair[1]), key=lambda pair: abs(pair[1][0])
    )
    if not ranked:
        raise InputError(
            f"This result has no {measure} values for {outcome}.", suggest(outcome, table)
        )
    return outcome, dict(ranked[-MOST_BARS:])


@styled
def tornado(
    result: Sensitivity,
    measure: str = "elasticity",
    outcome: str | None = None,
    *,
    ax: Axes | None = None,
    lang: str = "en",
) -> Axes:
    """A bar for each parameter: its "elasticity", "prcc" or "sobol" indices."""
    outcome, bars = bars_of(result, measure, outcome)
    axes = new_axes(ax)
    values, places = np.array(list(bars.values())).T, np.arange(len(bars))
    if measure == "sobol":
        drawn = axes.barh(
            places, values[0], 0.72, color="#8FBEDF", label=label(Message("total"), lang)
        )
        axes.barh(
            places, values[1], 0.34, color=SHADES[-1], label=label(Message("first order"), lang)
        )
        axes.legend(loc="lower right")
    else:
        drawn = axes.barh(
            places, values[0], 0.72, color=[COLOURS[int(value < 0)] for value in values[0]]
        )
    axes.bar_label(
        drawn, [f"{value:z.3f}".replace("-", "−") for value in values[0]], padding=3, fontsize=9
    )
    axes.axvline(0, color="0.3", linewidth=0.6)
    axes.set_yticks(places, [input_label(name, lang) for name in bars])
    title = {"elasticity": Message("elasticity"), "prcc": "PRCC", "sobol": Message("Sobol index")}[
        measure
    ]
    axes.set_xlabel(
        label(Message("{measure}: {outcome}", measure=title, outcome=quantity_words(outcome)), lang)
    )
    axes.use_sticky_edges = measure == "sobol"
    axes.margins(x=0.14, y=0.03)
    return axes


@styled
def contour(result: Sensitivity, *, ax: Axes | None = None, lang: str = "en") -> Axes:
    """An outcome over two varied values. A heavy line marks R0 = 1, and a dot the given values."""
    surface = result.surface
    if surface is None or not np.isfinite(surface.values).any():
        raise InputError(
            "A contour plot needs two varied values and an outcome that varies.",
            "Vary two, with samples.",
        )
    axes = new_axes(ax)
    grid = surface.x, surface.y, np.ma.masked_invalid(surface.values)
    filled = axes.contourf(*grid, 12, cmap="cividis")
    axes.figure.colorbar(filled, ax=axes, label=label(quantity_words(surface.outcome), lang))
    if surface.outcome == "R0" and grid[2].min() < 1 < grid[2].max():
        axes.clabel(axes.contour(*grid, [1], colors="white", linewidths=2), fmt={1: "$R_0 = 1$"})
    x, y = (present_value(result.model, name) for name in surface.names)
    if x is not None and y is not None:
        axes.plot(x, y, "o", color="black", markerfacecolor="white", scalex=False, scaley=False)
    axes.set(xlabel=input_label(surface.names[0], lang), ylabel=input_label(surface.names[1], lang))
    return axes
