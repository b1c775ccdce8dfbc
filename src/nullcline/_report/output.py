"""From a result to a summary, JSON or a file, by the result's kind and the file's ending."""

from __future__ import annotations

import pkgutil
import re
import warnings
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from nullcline._files import PathLike, ending_of, replacing, write_bytes, write_text
from nullcline._model.writer import model_text
from nullcline._notation.messages import catalogue
from nullcline._report.data import json_text
from nullcline._report.document import Block, Document
from nullcline._report.figures.style import IMAGE_ENDINGS, render
from nullcline._report.writers.sbml import sbml_text
from nullcline._report.writers.text import TextWriter
from nullcline.errors import InputError, NullclineWarning

_WRITERS = {
    ".html": "writers.html:HtmlWriter",
    ".md": "writers.markdown:MarkdownWriter",
    ".tex": "writers.latex:LatexWriter",
    ".pdf": "writers.office:PdfWriter",
    ".docx": "writers.office:WordWriter",
    ".txt": "writers.text:TextWriter",
}
_MODEL_WRITERS = {".model": model_text, ".xml": sbml_text, ".sbml": sbml_text}


@dataclass(frozen=True)
class _Views:
    """Where the functions are that present one kind of result. They load on first use."""

    summary: str
    report: str | None = None
    data: str | None = None
    figure: str | None = None
    is_model: bool = False  # or has one to save
    is_picture: bool = False  # .pdf means the figure, not the report
    has_table: bool = False  # through the result's csv_lines()


_VIEWS = {
    "Bifurcation": _Views(
        "chapters.bifurcation:bifurcation_summary",
        "chapters.bifurcation:bifurcation_report",
        "chapters.bifurcation:bifurcation_data",
        "chapters.bifurcation:bifurcation_figure",
        has_table=True,
    ),
    "Check": _Views(
        "chapters.check:check_summary", "chapters.check:check_report", "chapters.check:check_data"
    ),
    "Comparison": _Views(
        "chapters.comparison:comparison_document",
        "chapters.comparison:comparison_document",
        "chapters.comparison:comparison_data",
        "chapters.comparison:comparison_figure",
        is_picture=True,
        has_table=True,
    ),
    "Fit": _Views(
        "chapters.fit:fit_summary",
        "chapters.fit:fit_report",
        "chapters.fit:fit_data",
        "chapters.fit:fit_figure",
        is_model=True,
        has_table=True,
    ),
    "Sensitivity": _Views(
        "chapters.sensitivity:sensitivity_summary",
        "chapters.sensitivity:sensitivity_report",
        "chapters.sensitivity:sensitivity_data",
        "chapters.sensitivity:sensitivity_figure",
        has_table=True,
    ),
    "Sweep": _Views(
        "chapters.sweep:sweep_summary", data="chapters.sweep:sweep_data", has_table=True
    ),
    "Model": _Views(
        "chapters.model:model_document",
        "chapters.model:model_document",
        "data:model_data",
        is_model=True,
    ),
    "Analysis": _Views(
        "chapters.analysis:analysis_summary",
        "chapters.analysis:analysis_report",
        "data:analysis_data",
    ),
    "Solution": _Views(
        "chapters.solution:solution_document",
        "chapters.solution:solution_document",
        figure="chapters.simulations:solution_figure",
        is_picture=True,
        has_table=True,
    ),
}


def _view(path: str | None) -> Any:
    return pkgutil.resolve_name(f"nullcline._report.{path}")


def _views(result: object) -> _Views:
    return _VIEWS[type(result).__name__]


def endings(kind: str) -> tuple[str, ...]:
    """The file endings that a kind of result can be saved under."""
    views = _VIEWS[kind]
    found = [*_WRITERS] * bool(views.report) + [".json"] * bool(views.data)
    found += [".csv"] * views.has_table + [*IMAGE_ENDINGS] * bool(views.figure)
    return tuple(dict.fromkeys([*_MODEL_WRITERS] * views.is_model + found))


def summary_text(result: object, lang: str = "en") -> str:
    return TextWriter(_view(_views(result).summary)(result), lang).write()


def blocks_text(blocks: Iterable[Block], states: tuple[str, ...], lang: str) -> str:
    return TextWriter(Document(None, list(blocks), states), lang).write()


def notebook_html(result: object) -> str:
    return _view(_WRITERS[".html"])(_view(_views(result).summary)(result), "en").fragment()


def json_data(result: object) -> dict[str, Any]:
    if _views(result).data is None:
        raise InputError("This result has no JSON form.", "Save it as .csv.")
    return _view(_views(result).data)(result)


def write_lines(path: PathLike, lines: Iterable[str]) -> None:
    with replacing(path) as scratch, scratch.open("w", encoding="utf-8", newline="") as stream:
        stream.writelines(f"{line}\n" for line in lines)


def write_figure(figure: Any, path: PathLike, lang: str) -> None:
    write_bytes(path, render(figure, lang, ending_of(path, IMAGE_ENDINGS)[1:]))


def write_document(document: Document, path: PathLike, lang: str) -> None:
    """Markdown and LaTeX get their figures in a folder beside them."""
    path = Path(path)
    folder = re.sub(r"[^A-Za-z0-9-]+", "-", path.stem) + "-figures"
    writer = _view(_WRITERS[path.suffix.lower()])(document, lang, folder)
    content = writer.content()
    for name, image in writer.attachments.items() if path.suffix.lower() in (".md", ".tex") else ():
        with suppress(OSError):  # writing into it will say what is wrong
            (path.parent / folder).mkdir(exist_ok=True)
        write_bytes(path.parent / name, image)
    write_bytes(path, content)


def save_figure(result: object, path: PathLike, lang: str, **view: object) -> None:
    write_figure(_view(_views(result).figure)(result, **view), path, lang)


def save(result: Any, path: PathLike, lang: str = "en", **view: object) -> None:
    views, ending = _views(result), ending_of(path, endings(type(result).__name__))
    catalogue(lang)
    if ending in _MODEL_WRITERS:
        write_text(path, _MODEL_WRITERS[ending](getattr(result, "model", result)))
        return
    with warnings.catch_warnings():
        # The result has already given its own; the figures' simulations would repeat them.
        warnings.simplefilter("ignore", NullclineWarning)
        if ending == ".json":
            write_text(path, json_text(json_data(result)) + "\n")
        elif ending == ".csv":
            write_lines(path, result.csv_lines())
        elif views.figure and ending in IMAGE_ENDINGS and (ending != ".pdf" or views.is_picture):
            save_figure(result, path, lang, **view)
        else:
            write_document(_view(views.report)(result, **view), path, lang)
