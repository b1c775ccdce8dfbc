"""What simplifies a model in the long run: floors of totals, followers, and persistence."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

import sympy
from sympy import Expr

from nullcline._algebra import linear
from nullcline._algebra.ring import Ratio
from nullcline._checker.certificates import (
    Bound,
)
from nullcline._checker.frames import Frame
from nullcline._checker.rules import reduction
from nullcline._checker.rules.reduction import Edge, Reduction
from nullcline._checker.witnesses import Invalid
from nullcline._notation.messages import Message
from nullcline._prover.problem import Problem


def floors_of(problem: Problem) -> Iterator[Bound]:
    """A total in a denominator stays away from zero if it has a constant supply."""
    frame, variables = problem.frame(), problem.system.variables
    for total in frame.state_divisors():
        if {total.diff(item) for item in variables} <= {0, 1} and not total.xreplace(
            dict.fromkeys(variables, 0)
        ):
            slope = frame.slope(total)
            decays = [-slope.derivative(index) for index in range(frame.size)]
            if any(decays) and not any(map(frame.varies, decays)):
                supply = frame.ring.factored(
                    slope.substitute_all((i, slope * 0) for i in range(frame.size))
                )
                rate = sympy.Add(
                    *{frame.ring.factored(item) for item in decays if problem.holds(frame, item)}
                )
                parts = [
                    (rate * total.diff(x) - frame.ring.factored(d), x)
                    for x, d in zip(variables, decays, strict=True)
                ]
                yield Bound(-total, -supply, rate, tuple(parts))


def followers_of(frame: Frame, problem: Problem) -> list[int]:
    """States that feed nothing back and decay linearly, upstream ones first."""
    core = frame.independent()
    found: list[int] = []
    while len(core) > 1:
        for index in reversed(core):
            decay = -frame.derivative(frame.field(index), index)
            is_read = any(index in frame.states_in(frame.field(k)) for k in core if k != index)
            if not is_read and not frame.varies(decay) and problem.holds(frame, decay):
                core.remove(index)
                found.insert(0, index)
                break
        else:
            break
    return found


def _spread(problem: Problem, frame: Frame, present: Sequence[int]) -> tuple[int, ...]:
    """The states that these feed, in turn."""
    for state in present:
        frame = frame.given(frame.state(state))
    for state in (k for k in range(frame.size) if k not in present):
        with suppress(ZeroDivisionError, Invalid):
            wall, rate = reduction.inflow(frame, state)
            others = ((k, rate * 0) for k in range(frame.size) if k not in present)
            if Ratio.of(rate.top).substitute_all(others) and problem.holds(wall, rate):
                fed = frame.given(frame.state(state))
                return state, *_spread(problem, fed, (*present, state))
    return ()


def persistence_claims(problem: Problem, base: Reduction) -> Iterator[Reduction]:
    """With the states that are always fed; then with each block of infected states as invaders."""
    frame = reduction.before_limits(problem.frame(), base)
    yield (base := replace(base, supplied=_spread(problem, frame, ())))
    if outbreak := problem.background.outbreak:
        point, infected = outbreak.equilibrium.coordinates, outbreak.infected
        rhs, variables = problem.setting.rhs, problem.setting.variables
        matrix = [
            [frame.value(frame.at(rhs[i].diff(variables[j]), point)) for j in infected]
            for i in infected
        ]
        for block in linear.triangular_blocks(matrix):
            invaders = tuple(sorted(infected[k] for k in block))
            spreads = tuple(_spread(problem, frame, (*base.supplied, k)) for k in invaders)
            yield replace(base, edge=Edge(invaders, spreads, point))


def set_aside(followers: Sequence[Expr]) -> Iterator[Message]:
    if followers:
        yield Message(
            "No other equation depends on {states}, so that is left for last.", states=followers
        )


def taken_up(followers: Sequence[Expr]) -> Iterator[Message]:
    if followers:
        yield Message(
            "Then {states} obeys a stable linear equation whose input converges, and converges "
            "too.",
            states=followers,
        )
