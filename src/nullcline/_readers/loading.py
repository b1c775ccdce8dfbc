"""The way in: a path, an example's name or text, to a checked Model."""

from __future__ import annotations

import os
import re
from pathlib import Path

from nullcline import _limits
from nullcline._files import PathLike, read_text
from nullcline._formulas.source import Source, Span
from nullcline._model.model import Model
from nullcline._model.slips import slips
from nullcline._notation.messages import Message
from nullcline._readers.drafts.markdown import FENCE, markdown_draft
from nullcline._readers.drafts.parts import Draft
from nullcline._readers.drafts.reading import read_draft
from nullcline._readers.drafts.tex import latex_draft
from nullcline._readers.drafts.word import word_draft
from nullcline._readers.manuscript import from_pasted, has_latex
from nullcline._readers.programs.script import from_script, language_by_ending, language_by_look
from nullcline._readers.sbml import from_sbml
from nullcline._readers.text.model_file import read_model
from nullcline._readers.xppaut import from_xpp
from nullcline.errors import InputError, closest, warn
from nullcline.examples import example_names, example_text

_MARKDOWN = (".md", ".markdown", ".rmd", ".qmd")


def _from_draft(draft: Draft) -> Model:
    model = read_draft(draft)
    return model.relabelled(warnings=(*model.warnings, *slips(model)))


def _is_model_file(text: Span) -> bool:
    try:
        read_model(from_pasted(text), has_latex(text.text))
    except InputError:
        return False
    return True


def _read(text: str, name: str) -> Model:
    if re.match(r"\s*<[?!\w]", text) and Path(name).suffix.lower() not in _MARKDOWN:
        return from_sbml(text, name)
    if len(text) > _limits.TEXT_BYTES:
        raise InputError(
            f"{name} is longer than the limit of {_limits.TEXT_BYTES} characters.",
            "Check that it is the file you meant.",
        )
    span, ending, is_latex = Source(text, name).whole(), Path(name).suffix.lower(), True
    notes: list[Message] = []
    if ending == ".ode":
        span, is_latex = from_xpp(span, notes), False
    elif "\\begin{document}" in text or (ending == ".tex" and re.search(r"\$|\\\[|\\begin", text)):
        return _from_draft(latex_draft(span))
    elif FENCE.search(span.text) or (ending in _MARKDOWN and not _is_model_file(span)):
        return _from_draft(markdown_draft(span))
    elif is_latex := has_latex(text):
        span = from_pasted(span)
    model = read_model(span, is_latex)
    return model.relabelled(warnings=(*notes, *model.warnings, *slips(model)))


def _read_model_or_script(text: str, name: str) -> Model:
    """A script is known by its ending, or else by its look once it has failed as a model."""
    if len(text) > _limits.TEXT_BYTES or re.match(r"\s*<[?!\w]", text):
        return _read(text, name)
    span = Source(text, name).whole()
    if (language := language_by_ending(span)) is None:
        try:
            return _read(text, name)
        except InputError:
            if (language := language_by_look(span)) is None:
                raise
    notes: list[Message] = []
    model = read_model(from_script(span, language, notes))
    return model.relabelled(warnings=(*notes, *model.warnings, *slips(model)))


def _checked(model: Model) -> Model:
    _ = model.equations
    warn(model.warnings)
    return model


def parse(text: str, *, scenario: str | None = None, name: str = "model") -> Model:
    """Read a model from its text. `name` stands for the file: its ending can be .tex or .ode."""
    if not isinstance(text, str):
        raise InputError("parse takes the text of a model.", "For a file, use load.")
    return _checked(_read_model_or_script(text.lstrip("\ufeff"), name)).with_scenario(scenario)


def load(path: PathLike, *, scenario: str | None = None) -> Model:
    """Read a model file, a draft, a script, an XPPAUT or SBML file, or a bundled example."""
    name = str(path)
    if "\n" in name or len(name) > 1000:
        raise InputError(
            "load takes a path or an example's name.", "For a model's text, use parse."
        )
    is_example = not Path(path).suffix and not os.path.isfile(path)
    if (
        is_example
        and name not in example_names()
        and (meant := closest(name, example_names(), 0.6))
    ):
        raise InputError(f"There is no file or example {name}.", f"Did you mean {meant}?")
    if Path(name).suffix.lower() == ".docx":
        model = _checked(_from_draft(word_draft(path)))
    elif is_example and name in example_names():
        model = parse(example_text(name), name=name)
    else:
        model = parse(read_text(path, _limits.SBML_BYTES), name=name)
    # A report is passed on, so it names the file without the folders that lead to it.
    shown = Path(name).name if Path(name).is_absolute() else name
    return model.relabelled(origin=(shown, model)).with_scenario(scenario)
