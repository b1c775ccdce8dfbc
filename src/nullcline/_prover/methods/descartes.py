"""When an equilibrium exists."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import sympy
from sympy import Expr

from nullcline._algebra.ring import Ratio, coefficients, irreducible_factors
from nullcline._analysis.results import EquilibriumFormula, Step, Theorem
from nullcline._checker.certificates import Certificate, Exists, Inequality, RootExists
from nullcline._checker.rules.existence import mapped_coefficients
from nullcline._notation.messages import Math, Message, Row
from nullcline._notation.names import symbol
from nullcline._prover.method import proved, undecided
from nullcline._prover.points import closed_point
from nullcline._prover.problem import Problem, balanced

KIND = "exists"


def _upper_limits(problem: Problem, formula: EquilibriumFormula) -> Iterator[Expr | None]:
    """No limit, then the values of the root at which some coordinate changes sign."""
    yield None
    frame = problem.frame()
    index = frame.ring.index[formula.root]
    for value in map(frame.value, formula.point.values()):
        for factor in irreducible_factors(value.top * value.bottom) if value else ():
            parts = coefficients(factor, index)
            if len(parts) == 2 and len(parts[0]) and not problem.holds(frame, Ratio.of(*parts)):
                yield frame.ring.factored(Ratio.of(-parts[0], parts[1]))


def _root_proof(
    problem: Problem, claim: RootExists, cases: list[Certificate], excluded: bool
) -> Iterator[Step]:
    frame = problem.frame()
    parts = [frame.ring.factored(part) for part in mapped_coefficients(frame, claim)]
    names = [symbol(f"q_{k}") for k in range(len(parts))]
    if claim.upper is None:
        yield Message(
            "Every coordinate is positive when {root} is, so the equilibria are the positive "
            "roots of "
            "the polynomial. Up to one sign, its coefficients from the constant term up are",
            root=claim.root,
        )
    else:
        yield Message(
            "The coordinates are positive for {interval}. Put {change}, which maps that "
            "interval onto "
            "$u > 0$. The polynomial in $u$ has, from the constant term up, the coefficients",
            interval=Math.join("0 < ", claim.root, " < ", claim.upper),
            change=Math.join(claim.root, " = ", claim.upper * symbol("u") / (1 + symbol("u"))),
        )
    yield tuple(map(Row, names, parts))
    yield Message(
        "The last is positive. Where {first} is negative, the polynomial changes sign and so "
        "has a root.",
        first=names[0],
    )
    if claim.pivot is not None:
        yield Message(
            "The coefficients then change sign just once, so by Descartes' rule the root is unique."
        )
    if excluded:
        yield Message("Otherwise no coefficient is negative, and there is no such root.")
    if len(cases) > 1:
        yield Message(
            "Where $q_0 > 0$, there are two roots if $q_1 < 0$ and $q_1^2 > 4 q_0 q_2$. They merge "
            "at $q_1^2 = 4 q_0 q_2$, and otherwise there is none."
        )


def _of_root(problem: Problem, formula: EquilibriumFormula) -> Theorem | None:
    frame, degree = problem.frame(), len(formula.polynomial) - 1
    problem.local_names.add(formula.root)
    for upper in dict.fromkeys(_upper_limits(problem, formula)):
        for sign in (1, -1):
            claim = RootExists(closed_point(formula), formula.root, formula.polynomial, upper, sign)
            if not problem.holds(frame, mapped_coefficients(frame, claim)[-1]):
                continue
            if not (first := problem.establish(claim, iff=True)):
                continue
            # Under the conditions already found: is the root unique, and the interval exhaustive?
            for change in ({"exhaustive": True}, *({"pivot": k} for k in range(1, max(degree, 2)))):
                if claim.pivot is None and first.conditions is not None:
                    stronger = replace(claim, **change)  # type: ignore[arg-type]
                    if better := problem.certify(replace(first, claim=stronger)):
                        claim, first = stronger, better
            return _with_converse(problem, formula, claim, first)
    return None


def _with_converse(
    problem: Problem, formula: EquilibriumFormula, claim: RootExists, first: Certificate
) -> Theorem | None:
    cases, extra = [first], None
    full = replace(claim, exhaustive=True, pivot=None)
    is_complete = first.conditions == ()
    if not is_complete and first.iff:
        constant = (
            problem.frame().ring.factored(mapped_coefficients(problem.frame(), claim)[0])
            if first.conditions
            else None
        )
        denial = () if constant is None else (Inequality(constant, sympy.S.Zero, strict=False),)
        extra = problem.certify(
            Certificate(replace(full, outcome="none"), problem.standing, denial)
        )
        is_complete = extra is not None
        if (
            not is_complete
            and len(claim.polynomial) == 3
            and (pair := problem.establish(replace(full, outcome="two"), iff=True))
        ):
            cases.append(pair)
            is_complete = pair.iff and claim.exhaustive
    if not is_complete and all(case.conditions is None for case in cases):
        return None
    is_unique = claim.pivot is not None and claim.exhaustive and len(cases) == 1
    return proved(
        problem,
        KIND,
        cases,
        _root_proof(problem, claim, cases, extra is not None),
        equilibrium=formula.name,
        sharp=is_complete,
        count=1 if is_unique else None,
        certificates=(*cases, *filter(None, [extra])),
    )


def _by_denominator(
    problem: Problem, whole: Certificate
) -> tuple[list[Certificate], list[Certificate]]:
    """Where a denominator can have either sign, one simpler condition for each.

    Returns the alternatives, and the certificates that each is necessary on its own side.
    """
    frame = problem.frame()
    bottoms = [frame.value(item.greater - item.lesser).bottom for item in whole.conditions or ()]
    factors = {
        frame.ring.factored(f)
        for bottom in bottoms
        for f in irreducible_factors(bottom)
        if not problem.sign(frame, Ratio.of(f))
    }
    if len(factors) != 1 or not whole.iff:
        return [whole], []
    cases, halves = [], []
    for side in (balanced(frame.ring, frame.value(min(factors) * sign)) for sign in (1, -1)):
        half = problem.assuming([side]).establish(whole.claim, iff=True)
        if half is None or not half.iff:
            return [whole], []
        halves.append(half)
        for extra in ((), (side,)) if half.conditions is not None else ():
            if case := problem.certify(
                Certificate(whole.claim, whole.standing, (*extra, *(half.conditions or ())))
            ):
                cases.append(case)
                break
    if not cases or len(cases) < sum(half.conditions is not None for half in halves):
        return [whole], []
    return cases, halves


def existence(problem: Problem, formula: EquilibriumFormula) -> list[Theorem]:
    if not formula.solved:
        return [undecided(KIND, Message("No formula was found for it."), formula.name)]
    found = None
    if formula.root is not None:
        found = _of_root(problem, formula)
    elif certificate := problem.establish(Exists(closed_point(formula)), iff=True):
        steps = [Message("Substituting its coordinates makes every right-hand side zero.")]
        if certificate.conditions is None:
            steps.append(Message("But one of them is always negative."))
        elif formula.support:
            steps.append(
                Message(
                    "Each of {states} has there the sign of its factors, which the condition "
                    "makes positive.",
                    states=list(map(symbol, formula.support)),
                )
                if certificate.conditions
                else Message("No coordinate is negative.")
            )
        cases, halves = _by_denominator(problem, certificate)
        found = proved(
            problem,
            KIND,
            cases,
            steps,
            equilibrium=formula.name,
            count=1,
            sharp=certificate.iff,
            certificates=(*cases, *halves),
        )
    return [
        found
        or undecided(
            KIND, Message("The signs of its coordinates could not be settled."), formula.name
        )
    ]
