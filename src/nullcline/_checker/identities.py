"""Exact identities, which may involve radicals and the root that defines an equilibrium."""

from __future__ import annotations

import sympy
from sympy import Expr

from nullcline._algebra.ring import Poly, Ring, coefficients
from nullcline._checker.statements import Locus, Setting
from nullcline._formulas.arithmetic import substitute


def _remainder(poly: Poly, divisor: Poly, index: int) -> Poly:
    variable, lead = poly.context().gen(index), coefficients(divisor, index)[-1]
    while (excess := poly.degrees()[index] - divisor.degrees()[index]) >= 0:
        poly = poly * lead - divisor * coefficients(poly, index)[-1] * variable**excess
    return poly


def vanishes(expression: Expr, setting: Setting, locus: Locus | None = None) -> bool:
    """Whether it is zero for all parameter values, at every root of the locus's polynomial."""
    relations = []
    if locus and locus.root is not None:
        terms = (c * locus.root**k for k, c in enumerate(reversed(locus.polynomial)))
        relations.append((locus.root, sympy.Add(*terms)))
    if expression.has(sympy.nan, sympy.zoo):
        return False
    signed = {
        s: sympy.Dummy(positive=True)
        for s in expression.free_symbols
        if setting.signs.get(s) == 1 and not relations
    }
    expression = sympy.expand_func(
        sympy.expand_power_exp(substitute(expression, setting.fixed).xreplace(signed))
    )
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
