"""Global stability by a Lyapunov function."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import sympy

from nullcline._algebra import linear
from nullcline._algebra.ring import Ratio, coefficients
from nullcline._checker.certificates import (
    Lyapunov,
    Term,
)
from nullcline._checker.frames import Frame
from nullcline._checker.rules import regions
from nullcline._checker.rules.existence import in_class
from nullcline._checker.statements import Kind, Locus, Setting, Statement
from nullcline._checker.witnesses import Invalid


def _at(value: Ratio, centre: Sequence[Ratio]) -> Ratio:
    return value.substitute_all(enumerate(centre))


def direction(frame: Frame, term: Term) -> list[Ratio]:
    """The weights of the sum of states that a term holds at its equilibrium value."""
    if term.state is not None:
        return [frame.ring.number(int(index == term.state)) for index in range(frame.size)]
    form = frame.value(term.form)
    weights = [form.derivative(index) for index in range(frame.size)]
    if any(map(frame.varies, weights)):
        raise Invalid("a term is not of a sum with constant weights")
    if not form.bottom.is_constant():
        frame.require(Ratio.of(form.bottom**2))
    return weights


def _sum_gradient(frame: Frame, term: Term, centre: Sequence[Ratio]) -> list[Ratio]:
    form, weights = frame.value(term.form), direction(frame, term)
    offset = form - _at(form, centre)
    if term.kind == "total":
        frame.require(form)
        frame.require(_at(form, centre))
        return [weight * offset / form for weight in weights]
    if term.kind != "quadratic":
        raise Invalid("a term of this kind needs a state")
    if term.divisor is None:
        return [weight * offset for weight in weights]
    total = frame.value(term.divisor)  # a square over a positive sum is convex
    share = offset / total
    return [w * share - total.derivative(i) * share**2 / 2 for i, w in enumerate(weights)]


def _require_growth(frame: Frame, weight: Ratio, state: int) -> None:
    """The integral of (x - x*) weight is infinite at both ends of the positive axis."""
    top, bottom = coefficients(weight.top, state), coefficients(weight.bottom, state)
    if len(bottom[0]) or len(top) < len(bottom) - 2:
        raise Invalid("a weighted term does not grow without bound")
    for part in (top[0], top[-1]):
        frame.require(Ratio.of(part**2))


def gradient(frame: Frame, term: Term, centre: Sequence[Ratio]) -> list[Ratio]:
    """Of a term without its coefficient, once it is seen to be least at the centre.

    It is convex too, or else the proof is confined to order 1.
    """
    if term.state is None:
        return _sum_gradient(frame, term, centre)
    form, zero = frame.value(term.form), frame.ring.number(0)
    if form.variables & set(range(frame.size)) != {term.state}:
        raise Invalid("a term is not of one state")
    if term.kind == "linear":
        frame.identity(centre[term.state], "a linear term's zero")
        slope = zero + 1
    elif term.kind == "weighted":
        frame.need_order(sympy.S.One)
        frame.require(centre[term.state])
        frame.require(form)
        _require_growth(frame, form, term.state)
        slope = (frame.ring.variable(term.state) - centre[term.state]) * form
    elif term.kind == "integral":
        frame.identity(_at(form, centre) - 1, "an integral term's minimum")
        frame.identity(form.substitute(term.state, zero), "an integral term's growth at zero")
        frame.require(form)
        frame.require(form.derivative(term.state))
        slope = 1 - 1 / form
    else:
        raise Invalid("a term of this kind has no state")
    return [slope * int(index == term.state) for index in range(frame.size)]


def present(setting: Setting, claim: Lyapunov) -> tuple[sympy.Symbol, ...]:
    """The states at whose zero the function is infinite."""
    return tuple(
        setting.variables[term.state]
        for term in claim.terms
        if term.kind in ("integral", "weighted") and term.state is not None
    )


def interior(frame: Frame, claim: Lyapunov) -> Frame:
    """The region in which the function is finite. Its level sets are compact in this region."""
    frame = regions.closed_region(frame.at_equilibrium(claim.point), claim.domain)
    for state in present(frame.setting, claim):
        frame = frame.given(state)
    return frame.in_class()


def _require_definite(frame: Frame, claim: Lyapunov, core: list[int]) -> None:
    """On a level set, each term bounds its own sum, and these sums determine the leading states."""
    totals = {term.form for term in claim.terms if term.kind == "total"}
    if any(term.divisor not in (None, *totals) for term in claim.terms):
        raise Invalid("a square's divisor has no term of its own to bound it")
    rows = [direction(frame, term) for term in claim.terms]
    rows.sort(key=lambda row: any(weight.variables for weight in row))
    basis = [[rows[k][i] for i in core] for k in linear.row_reduce(linear.transpose(rows))[1]]
    if len(basis) != len(core) or any(row[index] for row in rows for index in claim.followers):
        raise Invalid("the function is not definite in just the leading states")
    if any(weight.variables for row in basis for weight in row):
        frame.require(linear.characteristic(basis)[-1] ** 2)


def sources(setting: Setting, claim: Lyapunov) -> list[sympy.Expr]:
    """What is zero where V stops falling; a state's equation counts only once it is constant."""
    return [
        *(function for _, function in claim.parts),
        *(ratio - 1 for _, ratio in claim.ratios),
        *setting.rhs,
    ]


def _settle(frame: Frame, claim: Lyapunov) -> Frame:
    first_equation = len(claim.parts) + len(claim.ratios)
    for step in claim.settling:
        if step.index >= first_equation and frame.varies(frame.state(step.index - first_equation)):
            raise Invalid("a state's equation is used before the state is constant")
        value = frame.value(step.value)
        factor = frame.state(step.state) - value
        if (
            step.power < 1
            or step.index < 0
            or frame.state(step.state) != frame.ring.variable(step.state)
        ):
            raise Invalid("a settling step does not fix a free state")
        source = frame.value(sources(frame.setting, claim)[step.index])
        frame.require(source / factor**step.power * step.sign)
        frame.require(Ratio.of(value.bottom**2))
        frame = frame.put(step.state, value)
    return frame


def follow(frame: Frame, followers: Sequence[int]) -> None:
    """Each decays linearly, and is read only by the followers after it."""
    for position, index in enumerate(followers):
        readers = [k for k in frame.independent() if k not in followers[position:]]
        decay = -frame.derivative(frame.field(index), index)
        if frame.varies(decay) or any(index in frame.states_in(frame.field(k)) for k in readers):
            raise Invalid("a follower does not decay linearly")
        frame.require(decay)


def lyapunov(frame: Frame, claim: Lyapunov) -> Frame:
    frame.need_rational()
    frame.need_one_order(range(frame.size))
    regions.invariant(frame, claim.domain)
    home, frame = frame.at_equilibrium(claim.point), interior(frame, claim)
    centre = [frame.constant(item) for item in claim.point.coordinates]
    for divisor in frame.state_divisors():
        frame.require(divisor)
    zero, core = frame.ring.number(0), [i for i in frame.independent() if i not in claim.followers]

    _require_definite(frame, claim, core)
    fall = zero
    for term in claim.terms:
        frame.require(frame.constant(term.coefficient))
        slopes = gradient(frame, term, centre)
        fall -= frame.value(term.coefficient) * linear.dot(
            slopes, list(map(frame.field, range(frame.size)))
        )

    logarithms = [zero] * frame.size
    for coefficient, function in claim.parts:
        frame.require(frame.constant(coefficient))
        frame.require(function, strict=False)
        fall -= frame.value(coefficient * function)
    for coefficient, formula in claim.ratios:
        weight, ratio = frame.constant(coefficient), frame.value(formula)
        frame.require(weight)
        frame.require(ratio)
        frame.identity(_at(ratio, centre) - 1, "a ratio's value at the equilibrium")
        fall -= weight * (ratio - 1)
        logarithms = [
            total + weight * ratio.derivative(i) / ratio for i, total in enumerate(logarithms)
        ]
    for remainder in (fall, *logarithms):
        frame.identity(remainder, "the derivative of the Lyapunov function")

    settled = _settle(frame, claim)
    for index in core:
        settled.identity(settled.state(index) - centre[index], "the invariance argument")
    follow(frame, claim.followers)
    for index in claim.followers:
        frame.identity(_at(frame.field(index), centre), "a follower's equilibrium equation")
    return home


def falls_to(base: Statement, claim: Lyapunov) -> Statement:
    found = in_class(base, Kind.GLOBALLY_STABLE, Locus(claim.point.coordinates))
    starts = regions.walls(base.setting, claim.domain, present(base.setting, claim))
    return replace(found, starts=starts)
