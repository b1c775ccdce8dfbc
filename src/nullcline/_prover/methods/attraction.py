"""Global stability: tries comparison, then Lyapunov functions, and keeps the best theorem."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress

import sympy

from nullcline._analysis.results import EquilibriumFormula, Theorem
from nullcline._budget import OutOfSteps, steps_left, within
from nullcline._checker.certificates import (
    Attracts,
    Bounded,
    Certificate,
    Invariant,
    Logistic,
    Lyapunov,
)
from nullcline._checker.witnesses import Invalid
from nullcline._notation.messages import Message
from nullcline._prover.method import obstacle, proved, undecided
from nullcline._prover.methods.comparison import peel, peeling_steps
from nullcline._prover.methods.lyapunov import lyapunov_claims, lyapunov_steps
from nullcline._prover.points import closed_point, forms_of
from nullcline._prover.problem import Problem

KIND = "globally_stable"

Given = dict[sympy.Expr, float]


def _certificates(
    problem: Problem,
    formula: EquilibriumFormula,
    domain: Invariant,
    bounded: Bounded | None,
    given: Given,
) -> Iterator[Certificate | None]:
    if bounded and formula.is_closed and len(formula.support) < max(len(formula.point), 2):
        with suppress(Invalid, ZeroDivisionError):
            claim = peel(problem, closed_point(formula), bounded)
            yield problem.establish(claim, iff=True) if claim else None
    with suppress(Invalid, ZeroDivisionError):
        claims = lyapunov_claims(problem, next(forms_of(problem, formula)), domain, given)
        seen = set()
        for candidate in claims:
            if candidate not in seen:
                seen.add(candidate)
                yield problem.establish(candidate)


def _cost(certificate: Certificate, given: Given) -> tuple[object, ...]:
    gaps = [item.greater - item.lesser for item in certificate.conditions or ()]
    numbers = [sympy.S(gap.xreplace(given)) for gap in gaps]
    fails = any(number.is_number and not number.is_nonnegative for number in numbers)
    return not certificate.iff, bool(gaps), fails, len(gaps), sympy.count_ops(gaps)


def global_stability(
    problem: Problem,
    formula: EquilibriumFormula,
    domain: Invariant | None,
    bounded: Bounded | None,
    given: Given,
) -> list[Theorem]:
    reason = obstacle(problem, rational=True, one_order=True)
    if reason or domain is None:
        return [
            undecided(
                KIND,
                reason or Message("Solutions were not shown to stay non-negative."),
                formula.name,
            )
        ]
    found: list[Certificate] = []
    try:
        with within(steps=0.85 * steps_left()):
            for certificate in _certificates(problem, formula, domain, bounded, given):
                if certificate and certificate.conditions is not None:
                    found.append(certificate)
                    if certificate.iff or not certificate.conditions:
                        break
    except OutOfSteps:
        if not found:
            raise
    if not found:
        reason = Message(
            "No Lyapunov function of the linear, Volterra, integral or quadratic kind was found."
        )
        return [undecided(KIND, reason, formula.name)]
    best = min(found, key=lambda item: _cost(item, given))
    claim = best.claim
    if isinstance(claim, Lyapunov):
        present, steps = (
            {term.state for term in claim.terms if term.kind == "integral"},
            lyapunov_steps(problem, claim),
        )
    else:
        assert isinstance(claim, Attracts)
        present, steps = (
            {move.state for move in claim.steps if isinstance(move, Logistic)},
            peeling_steps(problem, claim),
        )
    region = [
        (sympy.Gt if i in present else sympy.Ge)(x, 0, evaluate=False)
        for i, x in enumerate(problem.system.variables)
    ]
    region += [sympy.Ge(pool, 0, evaluate=False) for pool in domain.pools]
    iff = best.iff or not best.conditions
    return [
        proved(
            problem,
            KIND,
            [best],
            steps,
            equilibrium=formula.name,
            region=tuple(region),
            orders="equal",
            sharp=iff,
        )
    ]
