"""Global stability with at most two leading states, at order 1: Poincaré, Bendixson and Dulac."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import sympy
from sympy import Expr

from nullcline._algebra.ring import Ratio
from nullcline._checker.certificates import Bound, Bounded, Claim, Stable
from nullcline._checker.frames import Frame
from nullcline._checker.rules import attraction, census, comparison, regions, spectra
from nullcline._checker.rules.existence import in_class
from nullcline._checker.statements import Kind, Locus, Statement
from nullcline._checker.witnesses import Invalid

Powers = tuple[tuple[Expr, Expr], ...]  # positive functions, each with a constant exponent
Solved = tuple[tuple[int, Expr, int], ...]  # steps for `Frame.solving`


@dataclass(frozen=True)
class Planar(Claim):
    """Every other equilibrium is on an axis and can be invaded, and there is no closed orbit.

    Inside the quadrant, Dulac's multiplier rules those out, and every equilibrium there is stable:
    so there is only one, since basins are open. An equilibrium on an axis needs no multiplier.
    """

    bounded: Bounded
    floors: tuple[Bound, ...]
    followers: tuple[int, ...]
    stability: Stable
    others: census.Node
    multiplier: Powers = ()
    # How the equations of an inner equilibrium remove symbols from its determinant.
    solved: Solved = ()


def leading(frame: Frame, followers: Sequence[int]) -> list[int]:
    return [index for index in frame.independent() if index not in followers]


def divergence(frame: Frame, core: Sequence[int], multiplier: Powers) -> Ratio:
    """Of the field times the multiplier, over the multiplier."""
    total = frame.ring.number(0)
    for index in core:
        total += frame.derivative(frame.field(index), index)
        for formula, exponent in multiplier:
            base = frame.value(formula)
            slope = frame.derivative(base, index) / base
            total += frame.constant(exponent) * slope * frame.field(index)
    return total


def determinant(
    region: Frame, cell: census.Cell, core: Sequence[int], solved: Solved
) -> tuple[Frame, Ratio]:
    """Of the Jacobian at an inner equilibrium."""
    per_head = {index: region.field(index) / region.state(index) for index in core}
    frame = cell.frame.solving(per_head, solved)
    matrix = census.jacobian(region, replace(cell, frame=frame), core)
    return frame, spectra.leading_minors(matrix)[-1]


def planar(frame: Frame, claim: Planar) -> Frame:
    frame.need_smooth()
    frame.need_order(sympy.S.One)
    point, core = claim.stability.point, leading(frame, claim.followers)
    region = comparison.limit_region(frame.at_equilibrium(point), claim.bounded, claim.floors)
    attraction.follow(region, claim.followers)
    if len(core) > 2:
        raise Invalid("there are more than two leading states")
    is_inner = all(point.coordinates[index] != 0 for index in core)
    for leaf, cell in census.cells(region, claim.others):
        if is_inner and isinstance(leaf, census.Remaining) and cell.present.issuperset(core):
            inner, value = determinant(region, cell, core, claim.solved)
            inner.require(value)
        elif isinstance(leaf, census.Remaining):
            for index in core:
                cell.frame.identity(
                    cell.frame.state(index) - region.constant(point.coordinates[index]),
                    "the equilibrium's uniqueness",
                )
        elif any(cell.frame.varies(cell.frame.state(index)) for index in core):
            raise Invalid("an equilibrium on an axis is not isolated")
        elif isinstance(leaf, census.Invaded) and not set(leaf.block) <= set(core):
            raise Invalid("an invader is not a leading state")
    if is_inner and len(core) == 2:
        for index in core:
            region = region.given(region.state(index))
        for formula, _ in claim.multiplier:
            region.require(formula)
        region.require(-divergence(region, core, claim.multiplier))
    home = frame.at_equilibrium(point)
    for pool in claim.bounded.domain.pools:
        home.require(frame.at(pool, point.coordinates), strict=False)
    # At an inner equilibrium the divergence is the trace. The spectrum only adds a converse.
    is_stable = is_inner and len(core) == 2 and not claim.stability.classical
    return home if is_stable else spectra.stable(frame, claim.stability)


def is_attracting(base: Statement, claim: Planar) -> Statement:
    setting, domain = base.setting, claim.bounded.domain
    others = {*claim.followers, *(dependent for _, _, dependent in setting.laws)}
    present = tuple(x for index, x in enumerate(setting.variables) if index not in others)
    return replace(
        in_class(base, Kind.GLOBALLY_STABLE, Locus(claim.stability.point.coordinates)),
        starts=regions.walls(setting, domain, present),
        while_positive=domain.singular,
    )
