"""What simplifies a model in the long run: floors of totals, and states that only follow."""

from __future__ import annotations

from collections.abc import Iterator

import sympy

from nullcline._checker.certificates import (
    Bound,
)
from nullcline._checker.frames import Frame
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
