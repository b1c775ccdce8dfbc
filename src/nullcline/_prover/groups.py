"""The totals of groups, such as ages or species, between which no individuals move."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator

import sympy

from nullcline._algebra import linear
from nullcline._checker.certificates import Bound, Bounded
from nullcline._checker.frames import Frame
from nullcline._prover.problem import Problem


def _groups(frame: Frame) -> list[list[int]]:
    """Two states are joined by a term that one loses and the other gains."""
    owners: dict[tuple[object, ...], list[tuple[int, bool]]] = defaultdict(list)
    for index in range(frame.size):
        for powers, number in frame.field(index).top.terms():
            if any(powers[: frame.size]):
                owners[powers].append((index, number > 0))
    joined = [[False] * frame.size for _ in range(frame.size)]
    for sharing in owners.values():
        for first, is_gain in sharing:
            for second, other in sharing:
                joined[first][second] |= is_gain != other
    return linear.triangular_blocks(joined)


def group_totals(problem: Problem, bounded: Bounded) -> Iterator[Bound]:
    """Those with a constant supply and linear losses, which the bounds do not have yet."""
    frame, variables = problem.frame(), problem.system.variables
    for group in (group for group in _groups(frame) if len(group) > 1):
        total = sympy.Add(*(variables[index] for index in group))
        slope = frame.slope(total)
        decays = [-slope.derivative(index) for index in group]
        supply = slope + linear.dot(decays, list(map(frame.state, group)))
        if any(item.total == total for item in bounded.bounds) or any(
            map(frame.varies, (supply, *decays))
        ):
            continue
        rate = min(decays, key=len)
        if problem.holds(frame, rate) and all(
            problem.holds(frame, x - rate, False) for x in decays
        ):
            pairs = zip(decays, group, strict=True)
            parts = tuple(
                (frame.ring.factored(x - rate), variables[i]) for x, i in pairs if x != rate
            )
            yield Bound(total, frame.ring.factored(supply), frame.ring.factored(rate), parts)
