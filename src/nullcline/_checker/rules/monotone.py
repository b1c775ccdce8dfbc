"""Global stability of a cooperative, irreducible and sublinear system, at any common order."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

from nullcline._algebra import linear
from nullcline._algebra.ring import Ratio
from nullcline._checker.certificates import Claim, Invariant, Point
from nullcline._checker.frames import Frame
from nullcline._checker.rules import attraction, regions
from nullcline._checker.rules.existence import in_class
from nullcline._checker.rules.planar import leading
from nullcline._checker.statements import Kind, Locus, Statement
from nullcline._checker.witnesses import Invalid


@dataclass(frozen=True)
class Monotone(Claim):
    """No solution leaves a set aE <= x <= bE, and at its limits the extremes of x/E are 1.

    The equation of the state `saturating` is strictly sublinear inside the region.
    """

    domain: Invariant
    point: Point
    followers: tuple[int, ...]
    saturating: int


def saturation(frame: Frame, index: int, core: Sequence[int]) -> Ratio:
    """f - x·grad f. Where it is not negative, f(s x)/s does not rise with s."""
    rate = frame.field(index)
    return rate - linear.dot([frame.state(k) for k in core], [rate.derivative(k) for k in core])


def regions_of(frame: Frame, domain: Invariant, followers: Sequence[int]) -> tuple[Frame, Frame]:
    """The closed region, and the part of it where the equilibrium lies."""
    closed = inside = regions.closed_region(frame, domain)
    states = (x for k, x in enumerate(frame.setting.variables) if k not in followers)
    for wall in (*states, *domain.pools):
        inside = inside.given(wall)
    return closed.in_class(), inside.in_class()


def monotone(frame: Frame, claim: Monotone) -> Frame:
    frame.need_rational()
    frame.need_one_order(range(frame.size))
    regions.invariant(frame, claim.domain)
    coordinates, core = claim.point.coordinates, leading(frame, claim.followers)
    if any(x == 0 for k, x in enumerate(coordinates) if k not in claim.followers):
        raise Invalid("the equilibrium is not inside the region")
    closed, inside = regions_of(frame, claim.domain, claim.followers)
    attraction.follow(closed, claim.followers)
    for divisor in closed.state_divisors():
        closed.require(divisor)

    # The region is convex, and must hold both the origin and the equilibrium.
    home, own = frame.at_equilibrium(claim.point), frame.in_class()
    origin = [(index, frame.ring.number(0)) for index in frame.independent()]
    for wall in (*frame.setting.variables, *claim.domain.pools):
        home.require(own.value(wall).substitute_all(origin), strict=False)
    for pool in claim.domain.pools:
        home.require(frame.at(pool, coordinates))

    matrix = [[closed.field(i).derivative(j) for j in core] for i in core]
    if len(linear.triangular_blocks(matrix)) != 1 or claim.saturating not in core:
        raise Invalid("the states do not all feed each other")
    for i, row in enumerate(matrix):
        # By continuity, what holds inside holds weakly on the walls.
        for entry in (entry for j, entry in enumerate(row) if j != i and entry):
            inside.require(entry)
        inside.require(saturation(closed, core[i], core), strict=core[i] == claim.saturating)
    return home


def is_attracting(base: Statement, claim: Monotone) -> Statement:
    setting = base.setting
    others = {*claim.followers, *(dependent for _, _, dependent in setting.laws)}
    present = tuple(x for index, x in enumerate(setting.variables) if index not in others)
    found = in_class(base, Kind.GLOBALLY_STABLE, Locus(claim.point.coordinates))
    return replace(found, starts=regions.walls(setting, claim.domain, present))
