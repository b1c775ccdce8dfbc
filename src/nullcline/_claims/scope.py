"""Keeps a verdict within what was examined.

Theorems take some things from the given values: a zero stays zero, an order of 1 stays 1, and equal
birth and death rates stay equal. A claim about all values must not be confirmed on that alone.
"""

from __future__ import annotations

from dataclasses import replace

import sympy
from sympy.logic.boolalg import Boolean

from nullcline._analysis.results import Evidence
from nullcline._claims import logic
from nullcline._claims.results import (
    CONFIRMED,
    REFUTED,
    Claim,
    Finding,
    confirmed,
    refuted,
    undecided,
)
from nullcline._claims.subjects import Subject
from nullcline._model.model import Model
from nullcline._model.system import general
from nullcline._notation.messages import Message
from nullcline._notation.names import names_in
from nullcline._prover.problem import Problem

# Their judges prove the "if" alone.
ONE_WAY = ("positive", "bounded", "invariant", "lyapunov")


def released(model: Model, claim: Claim) -> tuple[str, ...]:
    """The zero parameters and the orders that the claim itself treats as variables."""
    conditions = names_in(claim.condition, claim.region)
    formulas = names_in(*(item.value for item in claim.items if item.value is not None))
    zeros = {name for name, value in model.parameters.items() if value == 0}
    orders = names_in(*map(model.expand, model.orders))
    return tuple(sorted((zeros & (conditions | formulas)) | (orders & conditions)))


def guessed_equalities(model: Model) -> dict[sympy.Symbol, sympy.Expr]:
    stated = {item.lhs for item in model.assumptions if isinstance(item, sympy.Eq)}
    fixed = model.cached(general).fixed
    return {key: value for key, value in fixed.items() if value != 0 and key not in stated}


def given_premise(premise: Boolean) -> Finding:
    return undecided(
        Message(
            "It is proved given {premise}. Add that to the model with assume:.", premise=premise
        )
    )


def _taken_as_given(subject: Subject) -> list[Boolean]:
    model, used = subject.model, subject.model.names_in_equations
    taken = [
        (sympy.Eq if value == 0 else sympy.Lt)(key, 0, evaluate=False)
        for key, value in model.values.items()
        if value <= 0 and key.name in used
    ]
    needs_order = subject.claim.iff or subject.claim.kind in ("unstable", "lyapunov")
    if needs_order and set(model.order_values) == {1}:
        taken += [
            sympy.Eq(order, 1, evaluate=False)
            for order in dict.fromkeys(model.orders)
            if order != 1
        ]
    return taken


def qualified(subject: Subject, found: Finding) -> Finding:
    """A confirmation for all values, with what it rests on; or undecided, if it is empty."""
    claim, system = subject.claim, subject.model.cached(general)
    if found.verdict != CONFIRMED:
        return found
    if claim.iff and claim.kind in ONE_WAY:
        return undecided(
            Message("The condition is sufficient. Whether it is necessary is not settled.")
        )
    cases = logic.cases_of(sympy.S(claim.condition).xreplace(system.fixed))
    if all(logic.is_impossible(Problem(system), case, None) for case in cases):
        return undecided(
            Message(
                "No admissible values meet its condition: parameters keep the signs that they "
                "are given."
            )
        )
    taken = _taken_as_given(subject)
    remark = Message("This takes {conditions}, as in the model.", conditions=taken)
    return replace(found, remarks=(*found.remarks, remark)) if taken else found


def says_nothing() -> Finding:
    reason = Message("Its condition does not hold at these values, so it says nothing here.")
    return confirmed(Evidence.PROVED_AT_VALUES, reason=reason)


def reversed_verdict(found: Finding) -> Finding:
    """For an "iff" whose condition fails at the given values: the statement should fail too."""
    if found.verdict == CONFIRMED:
        reason = Message("At these values the condition fails, and yet the statement holds.")
        return refuted(reason, certain=found.evidence != Evidence.NUMERICAL)
    if found.verdict == REFUTED:
        evidence = (
            Evidence.NUMERICAL
            if found.evidence == Evidence.NUMERICAL
            else Evidence.PROVED_AT_VALUES
        )
        return confirmed(
            evidence, reason=Message("At these values the condition and the statement both fail.")
        )
    return found
