"""Invariant regions, bounds, and solutions that escape."""

from __future__ import annotations

import sympy

from nullcline._checker.certificates import Bound, Bounded, Escapes, Invariant
from nullcline._checker.frames import Frame
from nullcline._checker.witnesses import Invalid

_LIPSCHITZ = (sympy.Min, sympy.Max, sympy.Abs, sympy.Pow)


def closed_region(frame: Frame, claim: Invariant) -> Frame:
    for wall in (*frame.setting.variables, *claim.pools):
        frame = frame.given(wall, strict=False)
    return frame


def where_defined(frame: Frame) -> Frame:
    """A denominator that is not negative is positive wherever the equations make sense."""
    for divisor in frame.state_divisors():
        frame.require(divisor, strict=False)
        frame = frame.given(divisor)
    return frame


def _without_logarithms(rate: sympy.Expr, state: sympy.Symbol) -> sympy.Expr:
    """Less the terms such as x*log(K/x), which tend to zero with x."""

    def tends_to_zero(term: sympy.Expr) -> bool:
        factors = [item for item in sympy.Mul.make_args(term) if item.has(state)]
        logs = [item.args[0] for item in factors if isinstance(item, sympy.log)]
        is_rational = all(item.is_rational_function(state) for item in logs)
        return state in factors and len(logs) == len(factors) - 1 and is_rational

    terms = sympy.Add.make_args(sympy.expand_mul(rate) if rate.has(sympy.log) else rate)
    return sympy.Add(*(term for term in terms if not (term.has(sympy.log) and tends_to_zero(term))))


def invariant(frame: Frame, claim: Invariant) -> Frame:
    """The field points inwards on every wall. Returns the frame of the region."""
    if not frame.setting.is_caputo:
        raise Invalid("solutions of this operator can jump across a wall")
    frame.need_regular(_LIPSCHITZ)
    inside = where_defined(closed_region(frame, claim))
    if claim.pools:
        frame.need_one_order(range(frame.size))
    for index, state in enumerate(frame.setting.variables):
        edge = _without_logarithms(frame.setting.rhs[index], state).xreplace({state: sympy.S.Zero})
        # 0^p is zero: with a negative p the equation would have had no value.
        edge = edge.replace(
            lambda node: node.is_Pow and node.base == 0 and frame.setting.signs.get(node.exp) == 1,
            lambda _: 0,
        )
        if edge.has(sympy.nan, sympy.zoo):
            raise Invalid("an equation has no value on a wall")
        # Another equation may have no value on this wall. A solution could still run into it.
        wall = closed_region(frame, claim).put(index, frame.ring.number(0))
        for divisor in frame.state_divisors():
            if wall.value(divisor.xreplace({state: sympy.S.Zero})):
                wall = wall.given(divisor)
        wall.require(edge, strict=False)
    for pool in claim.pools:
        weights = inside.weights(pool)
        index = next(i for i, weight in enumerate(weights) if weight and not weight.variables)
        wall = inside.put(index, inside.state(index) - inside.value(pool) / weights[index])
        wall.require(inside.slope(pool), strict=False)
    return inside


def bound(frame: Frame, claim: Bound) -> Frame:
    """Check a differential inequality. Returns the frame with its minima defined."""
    for name, options in claim.minima:
        if name in frame.ring.index and any(
            frame.ring.index[name] in f.variables for f, _ in frame.facts
        ):
            raise Invalid("a minimum reuses a name")
        for option in options:
            frame.require(frame.constant(option))
        frame = frame.given(name)
        for option in options:
            frame = frame.given(option - name, strict=False)
    supply = frame.constant(claim.supply)
    if claim.rate is None:
        frame.weights(claim.total)
        gap = supply - frame.value(claim.total)
    else:
        if claim.rate != 0 or claim.supply != 0:
            frame.require(frame.constant(claim.rate))
        gap = supply - frame.value(claim.rate * claim.total) - frame.slope(claim.total)
    for coefficient, function in claim.parts:
        frame.require(coefficient, strict=False)
        frame.require(function, strict=False)
        gap -= frame.value(coefficient * function)
    frame.identity(gap, "the differential inequality")
    return frame


def bounded(frame: Frame, claim: Bounded) -> Frame:
    """Every state has a positive weight in some bounded total."""
    frame = region = invariant(frame, claim.domain)
    covered = set()
    for item in claim.bounds:
        frame = bound(frame, item)
        for index, weight in enumerate(frame.weights(item.total)):
            if weight:
                frame.require(weight)
                covered.add(index)
    if len(covered) < frame.size:
        raise Invalid("a state is in no total")
    return region


def escapes(frame: Frame, claim: Escapes) -> Frame:
    frame.need_rational()
    if not frame.setting.is_caputo:
        raise Invalid("the operator is not Caputo's")
    variables = frame.setting.variables
    total = sympy.Add(*(variables[index] for index in claim.face))
    if claim.size not in (total, 1) or not claim.face:
        raise Invalid("the growth is not measured against the total")
    for index, state in enumerate(variables):
        frame = (
            frame.given(state, strict=False)
            if index in claim.face
            else frame.put(index, frame.ring.number(0))
        )
    frame = frame.given(total)
    for divisor in frame.state_divisors():
        frame.require(divisor)
    for index in range(frame.size):
        if index not in claim.face:
            frame.identity(frame.field(index), "the face's invariance")
        elif len(claim.face) > 1:
            frame.put(index, frame.ring.number(0)).require(frame.field(index), strict=False)
    frame.require(frame.constant(claim.rate))
    frame.require(frame.slope(total) - frame.value(claim.rate * claim.size), strict=False)
    return frame
