"""Global stability by a Lyapunov function."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from nullcline._algebra import linear
from nullcline._algebra.ring import Ratio
from nullcline._checker.certificates import (
    Lyapunov,
    Term,
)
from nullcline._checker.frames import Frame
from nullcline._checker.rules import regions
from nullcline._checker.rules.existence import in_class
from nullcline._checker.statements import Kind, Locus, Statement
from nullcline._checker.witnesses import Invalid


def _at(value: Ratio, centre: Sequence[Ratio]) -> Ratio:
    return value.substitute_all(enumerate(centre))


def gradient(frame: Frame, term: Term, centre: Sequence[Ratio]) -> list[Ratio]:
    """Of a term without its coefficient, once it is seen to be convex and least at the centre."""
    form, zero = frame.value(term.form), frame.ring.number(0)
    states = form.variables & set(range(frame.size))
    if term.kind == "quadratic":
        weights = [form.derivative(index) for index in range(frame.size)]
        if any(weight.variables for weight in weights):
            raise Invalid("a quadratic term is not of a sum with numerical weights")
        return [weight * (form - _at(form, centre)) for weight in weights]
    if term.state is None or states != {term.state}:
        raise Invalid("a term is not of one state")
    if term.kind == "linear":
        frame.identity(centre[term.state], "a linear term's zero")
        slope = zero + 1
    else:
        frame.identity(_at(form, centre) - 1, "an integral term's minimum")
        frame.identity(form.substitute(term.state, zero), "an integral term's growth at zero")
        frame.require(form)
        frame.require(form.derivative(term.state))
        slope = 1 - 1 / form
    return [slope * int(index == term.state) for index in range(frame.size)]


def interior(frame: Frame, claim: Lyapunov) -> Frame:
    """The region in which the function is finite. Its level sets are compact in this region."""
    frame = regions.closed_region(frame.at_equilibrium(claim.point), claim.domain)
    for term in claim.terms:
        if term.kind == "integral" and term.state is not None:
            frame = frame.given(frame.setting.variables[term.state])
    return frame.in_class()


def sources_of(frame: Frame, claim: Lyapunov) -> list[Ratio]:
    """What is zero where V stops falling; a state's equation counts only once it is constant."""
    return [
        *(frame.value(function) for _, function in claim.parts),
        *(frame.value(ratio) - 1 for _, ratio in claim.ratios),
        *map(frame.field, range(frame.size)),
    ]


def _settle(frame: Frame, claim: Lyapunov) -> Frame:
    first_equation = len(claim.parts) + len(claim.ratios)
    for step in claim.settling:
        if step.index >= first_equation and frame.varies(frame.state(step.index - first_equation)):
            raise Invalid("a state's equation is used before the state is constant")
        value = frame.value(step.value)
        factor = frame.state(step.state) - value
        if step.power < 1 or frame.state(step.state) != frame.ring.variable(step.state):
            raise Invalid("a settling step does not fix a free state")
        frame.require(sources_of(frame, claim)[step.index] / factor**step.power * step.sign)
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

    fall, spans = zero, []
    for term in claim.terms:
        frame.require(frame.constant(term.coefficient))
        slopes = gradient(frame, term, centre)
        fall -= frame.value(term.coefficient) * linear.dot(
            slopes, list(map(frame.field, range(frame.size)))
        )
        lead = next(filter(None, slopes))
        spans.append([slope / lead for slope in slopes])
    if linear.row_reduce(spans)[1] != core or any(
        row[index] for row in spans for index in claim.followers
    ):
        raise Invalid("the function is not definite in just the leading states")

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
    variables = base.setting.variables
    present = tuple(
        variables[term.state]
        for term in claim.terms
        if term.kind == "integral" and term.state is not None
    )
    found = in_class(base, Kind.GLOBALLY_STABLE, Locus(claim.point.coordinates))
    return replace(found, starts=regions.walls(base.setting, claim.domain, present))
