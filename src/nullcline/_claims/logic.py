"""Exact identities and implications between what a paper says and what is proved."""

from __future__ import annotations

import itertools
from collections.abc import Sequence

import sympy
from sympy import Expr

from nullcline._algebra.ring import Poly, Ring, coefficients
from nullcline._analysis.results import EquilibriumFormula
from nullcline._analysis.thresholds import rational_twin
from nullcline._checker.certificates import Certificate, Implies, Inequality, Point
from nullcline._model.system import System
from nullcline._prover.problem import Problem

Case = tuple[Inequality, ...]

_DEEPEST_SPLIT = 2


def _remainder(poly: Poly, divisor: Poly, index: int) -> Poly:
    variable, lead = poly.context().gen(index), coefficients(divisor, index)[-1]
    while (excess := poly.degrees()[index] - divisor.degrees()[index]) >= 0:
        poly = poly * lead - divisor * coefficients(poly, index)[-1] * variable**excess
    return poly


def vanishes(expression: Expr, system: System, formula: EquilibriumFormula | None = None) -> bool:
    """Whether it is zero for all parameter values, at every root of the formula's polynomial."""
    relations = (
        []
        if formula is None or formula.root is None
        else [(formula.root, sympy.Add(*formula.terms))]
    )
    signed = {
        s: sympy.Dummy(positive=True)
        for s in expression.free_symbols
        if system.sign_of(s) > 0 and not relations
    }
    expression = sympy.expand_func(sympy.expand_power_exp(system.fix(expression).xreplace(signed)))
    while roots := [
        item for item in expression.atoms(sympy.Pow) if item.exp.is_Rational and item.exp.q > 1
    ]:
        outer, name = max(roots, key=sympy.count_ops), sympy.Dummy()
        relations.insert(0, (name, name**outer.exp.q - outer.base))
        expression = expression.xreplace(
            {
                r: name ** (r.exp * outer.exp.q)
                for r in roots
                if (r.base, r.exp.q) == (outer.base, outer.exp.q)
            }
        )
    ring = Ring((), [expression, *(relation for _, relation in relations)])
    try:
        top = ring(expression).top
    except ZeroDivisionError:
        return False
    for name, relation in relations:
        top = _remainder(top, ring(relation).top, ring.index[name])
    if top.is_zero() or all(item.is_Symbol for item in ring.generators):
        return bool(top.is_zero())
    return bool(sympy.powsimp(sympy.expand(expression)) == 0)


def _compared(greater: Expr, lesser: Expr, strict: bool) -> list[Case]:
    if isinstance(greater, sympy.Min | sympy.Max):
        parts = [_compared(item, lesser, strict) for item in greater.args]
        return _joined(parts, every=isinstance(greater, sympy.Min))
    if isinstance(lesser, sympy.Min | sympy.Max):
        parts = [_compared(greater, item, strict) for item in lesser.args]
        return _joined(parts, every=isinstance(lesser, sympy.Max))
    if 1 in (greater, lesser):
        greater, lesser = (rational_twin(side) or side for side in (greater, lesser))
    return [(Inequality(greater, lesser, strict),)]


def _joined(parts: Sequence[list[Case]], every: bool) -> list[Case]:
    return (
        [sum(choice, ()) for choice in itertools.product(*parts)]
        if every
        else [case for part in parts for case in part]
    )


def cases_of(condition: sympy.Basic) -> list[Case]:
    """The condition as alternatives, each a list of inequalities."""
    if isinstance(condition, sympy.And | sympy.Or):
        return _joined(list(map(cases_of, condition.args)), every=isinstance(condition, sympy.And))
    if isinstance(condition, sympy.Eq | sympy.Ne):
        is_equal = isinstance(condition, sympy.Eq)
        return _joined(
            [_compared(a, b, not is_equal) for a, b in itertools.permutations(condition.args)],
            every=is_equal,
        )
    if isinstance(condition, sympy.Rel):
        return _compared(condition.gts, condition.lts, "=" not in condition.rel_op)
    return [()] if condition else []


def opposite(item: Inequality, strict: bool | None = None) -> Inequality:
    return Inequality(item.lesser, item.greater, not item.strict if strict is None else strict)


def failing(cases: Sequence[Case]) -> list[Case]:
    """Where none of the alternatives holds, boundaries left out."""
    return _joined(
        [[(opposite(item, strict=True),) for item in case] for case in cases], every=True
    )


def _shown(problem: Problem, given: Case, goals: Case, point: Point | None) -> bool:
    return problem.certify(Certificate(Implies(goals, point), problem.standing, given)) is not None


def is_impossible(problem: Problem, given: Case, point: Point | None) -> bool:
    return any(
        _shown(problem, given[:k] + given[k + 1 :], (opposite(item),), point)
        for k, item in enumerate(given)
    )


def _follows(
    problem: Problem, given: Case, goals: Sequence[Case], point: Point | None, depth: int
) -> bool:
    if any(_shown(problem, given, goal, point) for goal in goals) or is_impossible(
        problem, given, point
    ):
        return True
    # Split on a sign that the alternatives disagree about.
    for item in (
        sorted({item for goal in goals for item in goal}, key=str)
        if depth and len(goals) > 1
        else ()
    ):
        if item not in given and all(
            _follows(problem, (*given, side), goals, point, depth - 1)
            for side in (item, opposite(item))
        ):
            return True
    return False


def implies(
    problem: Problem, given: Sequence[Case], goals: Sequence[Case], point: Point | None = None
) -> bool:
    """Each step is accepted by the checker."""
    return all(_follows(problem, case, goals, point, _DEEPEST_SPLIT) for case in given)
