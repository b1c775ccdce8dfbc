"""The values of a model file's headers."""

from __future__ import annotations

import re
from collections.abc import Callable

import sympy

from nullcline._formulas.expressions import Formula
from nullcline._formulas.source import Span
from nullcline._formulas.vocabulary import Vocabulary
from nullcline._model.model import OPERATORS, ORDER, Model
from nullcline._notation.names import TIME, names_in
from nullcline._readers.text.lines import Statement
from nullcline._types import Keywords
from nullcline.errors import suggest

_OPERATOR_INITIALS = {"c": "caputo", "cf": "caputo-fabrizio", "ab": "atangana-baleanu"}
_OPERATOR_INITIALS |= {"abc": "atangana-baleanu", "atangana-baleanu-caputo": "atangana-baleanu"}


def _choice(value: Span, what: str, choices: tuple[str, ...], also: dict[str, str]) -> str:
    word = re.sub(r"[\s_-]+", "-", value.text.lower())
    word = also.get(word, word)
    if word not in choices:
        raise value.error(f"{value.text} is not {what}.", suggest(word, choices))
    return word


def _listed(value: Span, choices: tuple[str, ...], kind: str) -> tuple[str, ...]:
    names = set()
    for word in value.split(r"[\s,]+(?:and +)?"):
        name = Vocabulary(choices).declared_as(word.text)
        if name not in choices:
            raise word.error(f"{word.text} is not a {kind}.", suggest(word.text, choices))
        names.add(name)
    return tuple(choice for choice in choices if choice in names)


def read_header(statement: Statement, model: Model, formula: Callable[..., Formula]) -> Keywords:
    """The fields of Model that a header sets, or the argument of `with_consistent_rates`."""
    key, value = statement.key, statement.right
    if key in ("title", "source", "time unit"):
        return {key.replace(" ", "_"): " ".join(value.text.split())}
    if not value.text:
        raise statement.left.error(f"The header {key} has no value.", "Complete it or remove it.")
    if key == "infected":
        return {"infected": _listed(value, model.states, "state")}
    if key == "operator":
        return {"operator": _choice(value, "an operator", OPERATORS, _OPERATOR_INITIALS)}
    if key == "rates":
        if value.text.lower() == "consistent":
            return {"rates": None}
        return {"rates": _listed(value, tuple(model.parameters), "parameter")}
    if key == "until":
        until = model.evaluate(formula(value).expression())
        if not until.is_number or until <= 0:
            raise value.error("The last time must be a positive number.", "Write until: 100.")
        return {"until": until}
    if key == "normalization":
        read = formula(value, (ORDER.name,)).expression()
    else:
        read = formula(value).condition()
    for item in read.free_symbols:
        if names_in(model.expand(item)) & {*model.states, TIME.name}:
            raise value.error(f"{item} changes with time.", "Use parameters only here.")
    if key == "normalization":
        return {"normalization": read}
    if read is sympy.false:
        raise value.error("This assumption can never hold.", "Correct it or remove it.")
    return {"assumptions": tuple(sorted(set(sympy.And.make_args(read)) - {sympy.true}, key=str))}
