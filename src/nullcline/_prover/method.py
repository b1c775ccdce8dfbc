"""From a checked certificate to a Theorem."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import sympy
from sympy import Expr
from sympy.logic.boolalg import Boolean

from nullcline._analysis.results import Evidence, Step, Theorem
from nullcline._checker.certificates import Certificate, Inequality
from nullcline._notation.messages import Message
from nullcline._prover.problem import Problem

BORDERLINE_CASES = Message(
    "The converse of a condition leaves aside the borderline cases, in which one of its "
    "inequalities is an equality."
)


def relation(item: Inequality) -> Boolean:
    """With a bare number on the right, as in R0 < 1."""
    if item.greater.is_number and not item.lesser.is_number:
        return (sympy.Lt if item.strict else sympy.Le)(item.lesser, item.greater, evaluate=False)
    return (sympy.Gt if item.strict else sympy.Ge)(item.greater, item.lesser, evaluate=False)


def conjunction(
    items: Iterable[Inequality] | None, names: dict[Expr, Expr] | None = None
) -> Boolean:
    if items is None:
        return sympy.false
    names = names or {}
    renamed = (
        Inequality(names.get(i.greater, i.greater), names.get(i.lesser, i.lesser), i.strict)
        for i in items
    )
    return sympy.And(*map(relation, renamed))


def proved(
    problem: Problem, kind: str, cases: Sequence[Certificate], proof: Iterable[Step], **fields: Any
) -> Theorem:
    """Each case is one alternative of the condition."""
    names = {item.rational: item.name for item in reversed(problem.thresholds)}
    premise = conjunction(dict.fromkeys(item for case in cases for item in case.standing))
    return Theorem(
        kind,
        Evidence.PROVED,
        premise=premise,
        criterion=sympy.Or(*(conjunction(item.conditions) for item in cases)),
        short_criterion=sympy.Or(*(conjunction(item.conditions, names) for item in cases)),
        proof=tuple(proof),
        **{"sharp": all(item.iff for item in cases), "certificates": tuple(cases), **fields},
    )


def undecided(kind: str, reason: Message, equilibrium: str | None = None) -> Theorem:
    return Theorem(kind, Evidence.UNDECIDED, equilibrium, reason=reason)


def obstacle(problem: Problem, rational: bool = False, one_order: bool = False) -> Message | None:
    """Why a family of methods does not apply to this model, if it does not."""
    if not problem.setting.is_caputo:
        return Message("The methods for this are proved for the Caputo operator only.")
    if rational and not problem.system.is_rational:
        return Message("The methods for this need equations that are rational in the states.")
    if one_order and len(set(problem.setting.orders)) > 1:
        return Message("The methods for this need all equations to have the same order.")
    return None
