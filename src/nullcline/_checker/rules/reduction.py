"""From global stability in a limit system to global stability in the model, at order 1.

Totals with T' = rate*(value - T) put every limit set where they have their values. There it is
internally chain transitive, so if it meets the equilibrium's basin it is the equilibrium.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import sympy
from sympy import Expr

from nullcline._algebra import linear
from nullcline._algebra.ring import Ratio
from nullcline._checker.certificates import Bounded, Point
from nullcline._checker.conditions import ALWAYS, Case
from nullcline._checker.frames import Duty, Frame
from nullcline._checker.orders import Orders
from nullcline._checker.rules import regions, spectra
from nullcline._checker.rules.existence import in_class
from nullcline._checker.statements import Kind, Setting, Statement
from nullcline._checker.witnesses import Invalid

Total = tuple[Expr, Expr, int]  # a sum of states, its limit, and a state that it then fixes


@dataclass(frozen=True)
class Edge:
    """A limit set outside the basin lacks all the invaders, so it is `point`, which they invade."""

    invaders: tuple[int, ...]
    spreads: tuple[tuple[int, ...], ...]  # for each invader, the states that it feeds, in turn
    point: tuple[Expr, ...]


@dataclass(frozen=True)
class Reduction:
    bounded: Bounded
    totals: tuple[Total, ...]
    point: Point
    supplied: tuple[int, ...] = ()  # states that are positive on every limit set, in turn
    edge: Edge | None = None


def limit_setting(setting: Setting, rhs: Sequence[Expr], laws: Sequence[Total]) -> Setting:
    ones = (sympy.S.One,) * len(rhs)
    return replace(setting, rhs=tuple(rhs), laws=tuple(laws), orders=ones, order_values=ones)


def at_limits(frame: Frame, totals: Sequence[Total]) -> Frame:
    """With each total at the value that it tends to."""
    own = frame = frame.in_class()
    for total, value, dependent in totals:
        rate = own.slope(total) / (own.constant(value) - own.value(total))
        if own.varies(rate) or frame.state(dependent) != frame.ring.variable(dependent):
            raise Invalid("a total does not decay linearly")
        own.require(rate)
        frame = frame.put(dependent, frame.state(dependent) + frame.value(value - total))
    return frame


def before_limits(frame: Frame, claim: Reduction) -> Frame:
    """What holds on every limit set, with no state removed."""
    frame = regions.closed_region(frame, claim.bounded.domain)
    for total, value, _ in (*frame.setting.laws, *claim.totals):
        frame = frame.given(total - value, strict=False)
    for divisor in frame.state_divisors():
        frame = frame.given(divisor)
    return frame


def inflow(frame: Frame, state: int) -> tuple[Frame, Ratio]:
    wall = frame.put(state, frame.ring.number(0))
    return wall, wall.field(state)


def _fed(frame: Frame, states: Sequence[int]) -> Frame:
    """On an orbit that is never negative, a state that is zero has derivative zero."""
    for state in states:
        wall, rate = inflow(frame, state)
        wall.require(rate)
        frame = frame.given(frame.state(state))
    return frame


def without(frame: Frame, states: Sequence[int]) -> Frame:
    for state in states:
        if frame.state(state) != frame.ring.variable(state):
            raise Invalid("an invader is fixed by a total")
        frame = frame.put(state, frame.ring.number(0))
    return frame


def _repels(home: Frame, limit: Frame, claim: Reduction, edge: Edge) -> None:
    face = without(limit, edge.invaders)
    free = [k for k in range(face.size) if face.state(k) == face.ring.variable(k)]
    offsets = [face.state(k) - face.constant(edge.point[k]) for k in free]
    matrix = [[face.field(i).derivative(j) for j in free] for i in free]
    for index, row in zip(free, matrix, strict=True):
        if any(map(face.varies, row)):
            raise Invalid("the equations without the invaders are not linear")
        face.identity(face.field(index) - linear.dot(row, offsets), "the invaded equilibrium")
    for factor in spectra.factors_of(face, matrix, free, (), False) if free else ():
        spectra.require_stable(face, factor)
    for index in free:
        face = face.put(index, face.value(edge.point[index]))

    # Near the point, a positive left eigenvector gives a sum of the invaders that grows.
    whole, home = home.in_class(), home.at_equilibrium(claim.point)
    block = [
        [home.value(face.value(whole.field(i).derivative(j))) for j in edge.invaders]
        for i in edge.invaders
    ]
    if len(linear.triangular_blocks(block)) != 1:
        raise Invalid("the invaders do not all feed each other")
    for i, row in enumerate(block):
        empty = without(whole, edge.invaders)
        empty.identity(empty.field(edge.invaders[i]), "the invariance of the invaders' absence")
        for entry in (entry for j, entry in enumerate(row) if j != i and entry):
            home.require(entry)
    home.require(-spectra.leading_minors(block)[-1])


def persists(frame: Frame, limit: Frame, claim: Reduction, needed: set[int]) -> None:
    """The only compact invariant set on which a needed state vanishes, if any, repels."""
    fed, needed = _fed(before_limits(frame, claim), claim.supplied), needed - set(claim.supplied)
    if not (edge := claim.edge):
        if needed:
            raise Invalid("a limit set may lie outside the basin")
        return
    for invader, spread in zip(edge.invaders, edge.spreads, strict=True):
        _fed(fed.given(fed.state(invader)), spread)
        if not needed <= {invader, *spread}:
            raise Invalid("an invader does not feed every state")
    _repels(frame, limit, claim, edge)


def _check(frame: Frame, theorem: Statement, claim: Reduction) -> None:
    frame.need_autonomous()
    frame.need_rational()
    regions.bounded(frame, claim.bounded)
    limit = at_limits(regions.closed_region(frame, claim.bounded.domain), claim.totals)
    reduced = replace(limit, setting=theorem.setting)
    reduced.need_rational()
    for divisor in dict.fromkeys([*limit.state_divisors(), *reduced.state_divisors()]):
        limit.require(divisor)
    for index in range(frame.size):
        limit.identity(limit.field(index) - reduced.field(index), "the limit system")
    variables, laws = frame.setting.variables, theorem.setting.laws
    for total, value, own in laws:
        limit.identity(total - value, "the limit system's class")
        if any(total.has(variables[other]) for _, _, other in laws if other != own):
            raise Invalid("a total holds a state that another fixes")

    # The basin must be a neighbourhood of the equilibrium among the possible limits.
    assert theorem.equilibrium
    needed = set()
    for item in theorem.starts:
        if item.strict and item.gap in variables:
            needed.add(variables.index(item.gap))
        else:
            limit.require(item.gap, item.strict)
    if not needed <= set(theorem.equilibrium.support):
        raise Invalid("the equilibrium is on the edge of its basin")
    persists(frame, limit, claim, needed)


def lift(
    setting: Setting, theorem: Statement, claim: Reduction, standing: Case
) -> tuple[list[Duty], Statement]:
    """What must still be shown, and what then follows from the limit system's theorem."""
    ones, locus = Orders.fixed(len(setting.variables), sympy.S.One), theorem.equilibrium
    if theorem.setting != limit_setting(setting, theorem.setting.rhs, theorem.setting.laws):
        raise Invalid("the limit system has other hypotheses")
    if theorem.kind != Kind.GLOBALLY_STABLE or not (theorem.condition and locus):
        raise Invalid("the limit system has no globally stable equilibrium")
    if locus.root or locus.coordinates != claim.point.coordinates:
        raise Invalid("it is about another equilibrium")
    if not theorem.orders.covers(ones) or not theorem.where_it_exists:
        raise Invalid("the limit system's theorem is of another form")
    premise, duties = tuple(dict.fromkeys((*standing, *theorem.premise))), []
    if any(item.gap.has(*setting.variables) for item in premise):
        raise Invalid("a condition depends on the states")
    for case in theorem.condition:
        frame = Frame.of(setting, (*premise, *case))
        try:
            _check(frame, theorem, claim)
        except (ZeroDivisionError, KeyError, IndexError, ValueError) as error:
            raise Invalid(f"the claim is malformed ({error!r})") from None
        duties += frame.duties
    converse = ones if theorem.condition == ALWAYS else None
    base = Statement(Kind.POSITIVE, setting, ones, premise, theorem.condition, converse)
    present = tuple(setting.variables[k] for k in (claim.edge.invaders if claim.edge else ()))
    return duties, replace(
        in_class(base, Kind.GLOBALLY_STABLE, locus),
        starts=regions.walls(setting, claim.bounded.domain, present),
        while_positive=claim.bounded.domain.singular,
    )
