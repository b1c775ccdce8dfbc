"""Global stability with three leading states, at order 1: Li and Muldowney's geometric approach."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import sympy
from sympy import Expr

from nullcline._algebra import linear
from nullcline._algebra.ring import Ratio
from nullcline._checker.certificates import Claim
from nullcline._checker.frames import Frame
from nullcline._checker.rules import attraction, census, reduction, regions
from nullcline._checker.rules.existence import in_class
from nullcline._checker.rules.planar import Solved, determinant, leading
from nullcline._checker.statements import Kind, Locus, Statement
from nullcline._checker.witnesses import Invalid

OFF_DIAGONAL = ((0, 1), (0, 2), (1, 0), (1, 2), (2, 0), (2, 1))


@dataclass(frozen=True)
class Compound(Claim):
    """Solutions persist uniformly, and the second compound equation contracts on average.

    The norm is max(|z1|, weight*(|z2| + |z3|)), and it grows more slowly than `gauge`. So every
    solution tends to an equilibrium. Each is stable by its determinant, so there is only one.
    """

    persistence: reduction.Reduction  # with no totals
    followers: tuple[int, ...]
    order: tuple[int, ...]  # of the leading states
    signs: tuple[int, ...]  # of the Jacobian's entries in OFF_DIAGONAL
    weight: Expr
    gauge: Expr
    solved: Solved = ()


def interior(frame: Frame, followers: Sequence[int]) -> Frame:
    for index in (k for k in range(frame.size) if k not in followers):
        frame = frame.given(frame.state(index))
    return frame.in_class()


def excesses(frame: Frame, claim: Compound) -> list[Ratio]:
    """The greatest of these bounds the Lozinskii measure, less the gauge's rate of growth."""
    a = census.jacobian(frame, census.Cell(frame), claim.order)
    size = {(i, j): a[i][j] * s for (i, j), s in zip(OFF_DIAGONAL, claim.signs, strict=True)}
    for value in filter(None, size.values()):
        frame.require(value, strict=False)

    def growth(value: Ratio) -> Ratio:
        if not frame.states_in(value) <= set(claim.order):
            raise Invalid("a weight is not of the leading states")
        frame.require(value)
        slopes = [value.derivative(k) for k in claim.order]
        return linear.dot(slopes, [frame.field(k) for k in claim.order]) / value

    weight = frame.value(claim.weight)
    pace = growth(frame.value(claim.gauge))
    first = a[0][0] + a[1][1] - pace
    rest = a[2][2] + growth(weight) + weight * (size[2, 1] + size[2, 0]) - pace
    return [
        first + size[1, 2] / weight,
        first + size[0, 2] / weight,
        rest + a[0][0] + size[1, 0],
        rest + a[1][1] + size[0, 1],
    ]


def compound(frame: Frame, claim: Compound) -> Frame:
    frame.need_rational()
    frame.need_order(sympy.S.One)
    persistence, setting = claim.persistence, frame.setting
    bounded, core = persistence.bounded, leading(frame, claim.followers)
    if len(core) != 3 or sorted(claim.order) != core or not set(claim.signs) <= {1, -1}:
        raise Invalid("there are not three leading states")
    if not all(item.is_rational_function() for item in (claim.weight, claim.gauge)):
        raise Invalid("a weight is not rational")
    needed = set(range(frame.size)) - set(claim.followers)
    if any(persistence.point.coordinates[index] == 0 for index in needed):
        raise Invalid("the equilibrium is not inside the region")

    # A compact set inside the region must absorb every solution.
    regions.bounded(frame, bounded)
    totals = [total for total, _, _ in setting.laws]
    followers = [setting.variables[index] for index in claim.followers]
    if persistence.totals or bounded.domain.pools or sympy.Tuple(*totals).has(*followers):
        raise Invalid("the region is not of the leading states alone")
    if any(item.rate == 0 and item.total not in totals for item in bounded.bounds):
        raise Invalid("a bound depends on the start")
    closed = regions.closed_region(frame, bounded.domain).in_class()
    attraction.follow(closed, claim.followers)
    for divisor in closed.state_divisors():
        closed.require(divisor)
    reduction.persists(frame, closed, persistence, needed)

    inside = interior(frame, claim.followers)
    for excess in excesses(inside, claim):
        inside.require(-excess)
    at_rest, value = determinant(inside, census.Cell(inside), core, claim.solved)
    at_rest.require(value)
    return frame.at_equilibrium(persistence.point)


def is_attracting(base: Statement, claim: Compound) -> Statement:
    setting, persistence = base.setting, claim.persistence
    present = tuple(x for k, x in enumerate(setting.variables) if k not in claim.followers)
    found = in_class(base, Kind.GLOBALLY_STABLE, Locus(persistence.point.coordinates))
    return replace(found, starts=regions.walls(setting, persistence.bounded.domain, present))
