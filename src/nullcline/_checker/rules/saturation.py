"""That an equilibrium exists because every one with fewer states can be invaded.

The bounds, loosened a little, cut out a compact convex set into which the field f points. For c in
it with positive states, f + eps (c - x) has a zero with positive states, by Brouwer's theorem. As
eps falls, those zeros gather at an equilibrium, and no absent block can invade it: near it, the
block's equations weighted by their Perron vector would be positive.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import sympy
from sympy import Expr

from nullcline._algebra import linear
from nullcline._checker.certificates import Bound, Bounded, Claim, Invariant
from nullcline._checker.conditions import Case
from nullcline._checker.frames import Frame, Scope
from nullcline._checker.rules import census, comparison, regions
from nullcline._checker.rules.existence import in_class
from nullcline._checker.statements import Kind, Locus, Statement
from nullcline._checker.witnesses import Invalid


@dataclass(frozen=True)
class Saturated(Claim):
    """`anchor` is an equilibrium in the face of `support`, and `inward` leads from it into the
    face. They show that the set is not empty, and has a point with all those states positive."""

    bounded: Bounded
    floors: tuple[Bound, ...]
    support: tuple[int, ...]
    anchor: tuple[Expr, ...]
    inward: tuple[Expr, ...]
    others: census.Node
    premise: Case = ()  # all that the bounds need; other facts slow the search for their signs


def face(frame: Frame, domain: Invariant, support: Sequence[int]) -> Frame:
    frame = regions.closed_region(frame, domain)
    for divisor in frame.state_divisors():
        frame = frame.given(divisor)
    for index in sorted(set(range(frame.size)) - set(support)):
        frame = frame.put(index, frame.ring.number(0))
    return frame


def _has_room(frame: Frame, claim: Saturated) -> None:
    anchor, inward = claim.anchor, list(map(frame.constant, claim.inward))
    for equality in frame.equalities(anchor):
        frame.identity(equality, "an equilibrium equation")
    for divisor in frame.state_divisors():
        frame.require(frame.at(divisor, anchor))
    for total, _, _ in frame.checked_laws():
        frame.identity(linear.dot(frame.weights(total), inward), "a conservation law")
    for index, (value, step) in enumerate(zip(map(frame.constant, anchor), inward, strict=True)):
        if index in claim.support:
            frame.require(value or step)
        elif value or step:
            raise Invalid("the anchor leaves the face")
    for pool in claim.bounded.domain.pools:
        if value := frame.value(frame.at(pool, anchor)):
            frame.require(value)
        else:
            frame.require(linear.dot(frame.weights(pool), inward), strict=False)


def saturated(frame: Frame, claim: Saturated) -> Frame:
    frame.need_smooth()
    # Equilibria are those of the classical model, whatever the orders and the operator.
    classical = replace(frame.setting, order_values=(sympy.S.One,) * frame.size)
    scope = Scope(frame.scope.orders, frame.scope.converse)
    own = replace(frame, setting=classical, scope=scope, facts=Frame.of(frame.setting).facts)
    for item in claim.premise:
        frame.require(item.gap, item.strict)
        own = own.assuming(item)
    comparison.limit_region(own, claim.bounded, claim.floors)
    own = replace(own, facts=frame.facts)
    _has_room(own, claim)
    region = face(own, claim.bounded.domain, claim.support)
    for index in set(range(frame.size)) - set(claim.support):
        region.identity(region.field(index), "the face's invariance")
    for leaf, cell in census.cells(region, claim.others):
        if isinstance(leaf, census.Invaded):
            # The invaders can be taken away without leaving the region.
            for weights in map(frame.weights, claim.bounded.domain.pools):
                for index in leaf.block:
                    frame.require(-weights[index], strict=False)
        elif cell.present != set(claim.support):
            raise Invalid("an equilibrium with fewer states is not accounted for")
    return frame


def some_exists(base: Statement, claim: Saturated) -> Statement:
    locus = Locus.starred(base.setting, claim.support)
    return in_class(replace(base, converse=None), Kind.EXISTS, locus)
