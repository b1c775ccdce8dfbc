"""Global stability with two leading states, at order 1, with Dulac's multipliers."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import sympy
from sympy import Expr

from nullcline._algebra.ring import (
    Ratio,
)
from nullcline._checker.certificates import (
    Bounded,
    Point,
    Stable,
)
from nullcline._checker.frames import Frame
from nullcline._checker.rules import comparison, spectra
from nullcline._checker.rules.census import Cell
from nullcline._checker.rules.planar import Planar, Powers, divergence, leading
from nullcline._checker.statements import Kind
from nullcline._checker.witnesses import Invalid
from nullcline._notation.messages import Math, Message, Row, Step
from nullcline._notation.names import symbol
from nullcline._prover.census import CensusTaker, invasions
from nullcline._prover.limits import floors_of, followers_of
from nullcline._prover.method import Goal, Method, Proof
from nullcline._prover.metzler import stability_claim
from nullcline._prover.points import forms_of, removals, substitution_steps
from nullcline._prover.problem import Gap, Problem

_MOST_DIVISORS = 2


def _tangent(frame: Frame, core: list[int], base: Powers, point: Point) -> Iterator[Powers]:
    """With one state's exponent such that the divergence is flat, at the equilibrium, in the other.

    The divergence there is the trace, so this is where a sharp multiplier must be.
    """
    centre = [(index, frame.value(point.coordinates[index])) for index in core]
    for free, other in itertools.permutations(core):
        fixed = divergence(frame, core, base)
        growth = frame.field(free) / frame.state(free)
        for scale in dict.fromkeys([growth * 0 + 1, Ratio.of(growth.bottom)]):
            if free in (fixed * scale).variables | (growth * scale).variables:
                continue
            slopes = [(x * scale).derivative(other).substitute_all(centre) for x in (fixed, growth)]
            if slopes[1]:
                exponent = frame.ring.factored(-slopes[0] / slopes[1] - 1)
                own = frame.setting.variables[free]
                yield tuple((x, exponent if x == own else k) for x, k in base)


def _multipliers(frame: Frame, core: list[int], point: Point) -> Iterator[Powers]:
    states = [frame.setting.variables[index] for index in core]
    divisors = [item for item in frame.state_divisors() if item not in states][:_MOST_DIVISORS]
    for below in itertools.product((0, 1), repeat=len(divisors)):
        for powers in ((-1, -1), (0, -1), (-1, 0), (0, 0), (-2, -1), (-1, -2)):
            pairs = zip((*states, *divisors), map(sympy.S, (*powers, *below)), strict=True)
            yield (base := tuple(pairs))
            if powers == (-1, -1):
                yield from _tangent(frame, core, base, point)


def _dulac(
    problem: Problem, frame: Frame, core: list[int], point: Point
) -> list[tuple[Powers, list[Gap]]]:
    """The first multiplier that needs no condition; or else those that need one."""
    found = []
    for multiplier in _multipliers(frame, core, point):
        frame = replace(frame, duties=[])
        frame.require(-divergence(frame, core, multiplier))
        multiplier = tuple(pair for pair in multiplier if pair[1] != 0)
        if problem.witness(frame.duties[0]):
            return [(multiplier, [])]
        found.append((multiplier, frame.duties[0]))
    conditional = [(multiplier, problem.gaps_of(duty)) for multiplier, duty in found]
    return [(m, gaps) for m, gaps in conditional if gaps and problem.are_compatible(frame, gaps)]


def _proof(problem: Problem, claim: Planar, region: Frame, core: list[int]) -> Iterator[Step]:
    variables = problem.setting.variables
    followers = [variables[index] for index in claim.followers]
    if followers:
        yield Message(
            "No other equation depends on {states}, so that is left for last.", states=followers
        )
    yield Message("Solutions are bounded, and the equilibrium is locally stable.")
    yield from invasions(region, claim.others)
    if any(claim.stability.point.coordinates[index] == 0 for index in core):
        yield Message("There is no other equilibrium, and so no closed orbit.")
    elif len(core) == 2:
        yield from substitution_steps(region, claim.stability.point)
        yield Message("With Dulac's multiplier $B$, the divergence of $B f$ over $B$ is negative:")
        powers = [sympy.Pow(base, exponent) for base, exponent in claim.multiplier]
        yield (
            Row(symbol("B"), sympy.Mul(*powers)),
            Row(
                Math.literal(r"\mathrm{div}(B f)/B"),
                region.ring.factored(divergence(region, core, claim.multiplier)),
            ),
        )
        yield Message(
            "So there is no closed orbit. The Jacobian has a positive determinant at every inner "
            "equilibrium, so each is stable; and since basins are open, there is only one."
        )
    yield (
        Message("By the theorem of Poincaré and Bendixson, every solution tends to it.")
        if len(core) == 2
        else Message("On a line, every bounded solution tends to an equilibrium: this one.")
    )
    if followers:
        yield Message(
            "Then {states} obeys a stable linear equation whose input converges, and converges "
            "too.",
            states=followers,
        )


def _needed(problem: Problem, stability: Stable) -> tuple[Frame, list[Gap]]:
    """The equilibrium's frame, and what its local stability needs."""
    home = spectra.stable(problem.frame(), stability)
    needed = [problem.gaps_of(duty) for duty in home.duties if not problem.witness(duty)]
    if None in needed:
        raise Invalid("it cannot be stable")
    return home, [gap for found in needed for gap in found or ()]


def _proofs_at(problem: Problem, point: Point, bounded: Bounded) -> Iterator[Proof]:
    floors = tuple(floors_of(problem))
    region = comparison.limit_region(problem.frame().at_equilibrium(point), bounded, floors)
    followers = tuple(followers_of(region, problem))
    if len(core := leading(region, followers)) > 2:
        return
    stability = replace(stability_claim(problem, point), classical=True)
    home, gaps = _needed(problem, stability)
    is_inner = all(point.coordinates[index] != 0 for index in core)

    def is_wanted(cell: Cell) -> bool:
        return (is_inner and not cell.absent) or all(
            cell.frame.state(index) == region.value(point.coordinates[index]) for index in core
        )

    taker = CensusTaker(problem, region, core, is_wanted, gaps)
    claim = Planar(bounded, floors, followers, stability, taker.tree())
    options: list[tuple[Powers, list[Gap]]] = [((), [])]
    variants: list[tuple[tuple[int, Expr, int], ...]] = [()]
    if is_inner:
        inside = taker.assuming(region)
        for index in core:
            inside = inside.given(inside.state(index))
        options = _dulac(problem, inside, core, point) if len(core) == 2 else options
        equations = {index: region.field(index) / region.state(index) for index in core}
        variants.append(removals(problem, inside, equations, problem.setting.variables))
    for multiplier, more in sorted(options, key=lambda option: len(option[1]))[:3]:
        for solved in variants:
            claim = replace(claim, multiplier=multiplier, solved=solved)
            if proved := problem.under(claim, home, [*taker.gaps, *more], iff=True):
                yield Proof(proved, tuple(_proof(problem, claim, region, core)))
                break


def _search(problem: Problem, goal: Goal) -> Iterator[Proof]:
    if problem.is_smooth and (bounded := problem.known(Kind.BOUNDED)):
        bounds = bounded.certificates[0].claim
        assert isinstance(bounds, Bounded)
        for point in forms_of(problem, goal.locus):
            with suppress(Invalid):
                yield from _proofs_at(problem, point, bounds)


METHOD = Method(Kind.GLOBALLY_STABLE, _search, None, needs=(Kind.POSITIVE, Kind.BOUNDED), cost=2)
