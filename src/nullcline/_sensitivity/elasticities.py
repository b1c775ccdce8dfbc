"""Elasticities of R0 and of equilibria, and the values at which R0 = 1."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np
import sympy
from sympy import Expr

from nullcline._algebra.ring import simplified
from nullcline._analysis.results import Equilibrium
from nullcline._analysis.varied_r0 import R0Function
from nullcline._formulas.numeric import Array, numeric
from nullcline._model.inputs import freed, natural_limits
from nullcline._model.model import Model
from nullcline._model.system import System, derivative
from nullcline._notation.names import symbol
from nullcline._sensitivity.results import CriticalValue

_LONGEST_FORMULA = 400  # operations


def _elasticity(formula: Expr, parameter: sympy.Symbol) -> Expr:
    """Factor by factor, so that roots drop out instead of having to cancel."""
    terms = []
    for base, exponent in (factor.as_base_exp() for factor in sympy.Mul.make_args(formula)):
        if exponent.has(parameter):
            terms.append(parameter * derivative(exponent * sympy.log(base), parameter))
        elif base.is_Mul:
            terms.append(exponent * _elasticity(base, parameter))
        else:
            terms.append(exponent * parameter * derivative(base, parameter) / base)
    return sympy.Add(*terms)


def elasticity_formulas(formula: Expr, names: Sequence[str]) -> dict[str, Expr]:
    found = {name: simplified(_elasticity(formula, symbol(name))) for name in names}
    return {name: item for name, item in found.items() if sympy.count_ops(item) < _LONGEST_FORMULA}


def threshold_formulas(formula: Expr, names: Sequence[str]) -> dict[str, Expr]:
    """For the parameters in which a power of R0 is 1 by a linear equation."""
    degree = math.lcm(
        *(int(power.exp.q) for power in formula.atoms(sympy.Pow) if power.exp.is_Rational)
    )
    top, found = sympy.fraction(simplified(formula**degree - 1))[0], {}
    for name in names:
        own = symbol(name)
        slope = simplified(derivative(top, own))
        if slope != 0 and not slope.has(own):
            found[name] = simplified(-top.xreplace({own: 0}) / slope)
    return found


def r0_elasticities(r0: R0Function, values: Array) -> Array:
    """By central differences, for an R0 that has no formula. NaN at a corner."""
    shifts, here = 1e-5 * np.eye(len(values)), r0(values[None])
    up, down = (np.log(r0(values * np.exp(sign * shifts)) / here) / 1e-5 for sign in (1, -1))
    return np.where(np.abs(up + down) < 1e-3 * (1 + np.abs(up)), (up - down) / 2, np.nan)


def equilibrium_elasticities(
    model: Model, points: Sequence[Equilibrium], names: Sequence[str]
) -> list[Array]:
    """For each equilibrium, by state and parameter, from the implicit function theorem."""
    free = freed(model, names)
    system, count = System(free, free.values), len(model.states)
    arguments = [*model.variables, *map(symbol, names)]
    rows = [*system.rhs, *(law.expression - law.value for law in system.laws)]
    slopes = numeric([derivative(row, item) for row in rows for item in arguments], arguments)
    values, found = [float(model.evaluate(symbol(name))) for name in names], []
    for item in points:
        point = np.array(list(item.point.values()))
        units = np.append(np.where(point == 0, point.max() or 1, point), values)
        matrix = slopes(*point, *values).reshape(len(rows), -1) * units
        matrix /= np.abs(matrix[:, :count]).max(axis=1, keepdims=True, initial=1e-300)
        result = np.full((count, len(names)), np.nan)
        if np.isfinite(matrix).all() and 0 not in item.eigenvalues:
            solved, _, rank, _ = np.linalg.lstsq(matrix[:, :count], -matrix[:, count:], rcond=1e-13)
            result = np.where(np.abs(solved) < 1e-11, 0, solved) if rank == count else result
        found.append(result)
    return found


def critical_values(
    model: Model, r0: R0Function, values: Array, index: int
) -> Iterator[CriticalValue]:
    """Changes of sign of R0 - 1 within the parameter's own limits, over 24 decades."""
    from scipy.optimize import brentq

    low, high = natural_limits(model, r0.names[index])
    grid = abs(values[index]) * np.geomspace(1e-12, 1e12, 2401)
    grid = np.unique(np.clip(np.concatenate([-grid, [0], grid]), low, high))

    def excess(trials: Array) -> Array:
        rows = np.tile(values, (np.size(trials), 1))
        rows[:, index] = trials
        return r0(rows) - 1

    heights = excess(grid)
    # Rounding alone crosses 1 where R0 only tends to it.
    grid, heights = (part[np.abs(heights) > 1e-13] for part in (grid, heights))
    for k in np.flatnonzero(
        (heights[:-1] * heights[1:] < 0) & (np.minimum(heights[:-1], heights[1:]) >= -1)
    ):
        root = brentq(
            lambda x: np.nan_to_num(excess(x)[0]), grid[k], grid[k + 1], xtol=1e-300, disp=False
        )
        if abs(excess(root)[0]) < 1e-8:
            yield CriticalValue(float(root), "below" if heights[k] < 0 else "above")
