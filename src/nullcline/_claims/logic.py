"""Exact identities and implications between what a paper says and what is proved."""

from __future__ import annotations

from collections.abc import Sequence

import sympy
from sympy import Expr

from nullcline._algebra.ring import Poly, Ring, coefficients
from nullcline._analysis.results import EquilibriumFormula
from nullcline._checker import conditions
from nullcline._checker.certificates import Point
from nullcline._checker.conditions import Inequality
from nullcline._model.system import System
from nullcline._prover.problem import Problem

Case = tuple[Inequality, ...]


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


def cases_of(condition: sympy.Basic) -> list[Case]:
    return list(conditions.cases_of(condition, {}))


def failing(cases: Sequence[Case]) -> list[Case]:
    return list(conditions.failing(cases))


def is_impossible(problem: Problem, given: Case, point: Point | None) -> bool:
    return problem.logic(point).is_impossible(given)


def implies(
    problem: Problem, given: Sequence[Case], goals: Sequence[Case], point: Point | None = None
) -> bool:
    return problem.logic(point).implies(given, goals)
