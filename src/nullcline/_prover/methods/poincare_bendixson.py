"""Global stability with two leading states, at order 1, with Dulac's multipliers."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import sympy

from nullcline._algebra.ring import (
    Ratio,
    coefficients,
)
from nullcline._budget import OutOfSteps, spend, within
from nullcline._checker.certificates import (
    Bounded,
    Point,
    Stable,
)
from nullcline._checker.frames import Frame
from nullcline._checker.rules import comparison, spectra
from nullcline._checker.rules.census import Cell
from nullcline._checker.rules.planar import Planar, Powers, Solved, determinant, divergence, leading
from nullcline._checker.statements import Kind
from nullcline._checker.witnesses import Invalid
from nullcline._notation.messages import Math, Message, Row, Step
from nullcline._prover.census import CensusTaker, invasions
from nullcline._prover.limits import floors_of, followers_of, set_aside, taken_up
from nullcline._prover.method import Goal, Method, Proof
from nullcline._prover.metzler import stability_claim
from nullcline._prover.points import bare_point, forms_of, removals, substitution_steps
from nullcline._prover.problem import Gap, Problem

_MOST_DIVISORS = 2
_MOST_CONDITIONS = 3
_STEPS_PER_GOAL = 2500
_POWERS = ((-1, -1), (0, -1), (-1, 0), (0, 0), (-2, -1), (-1, -2))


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


def _multipliers(frame: Frame, core: list[int]) -> Iterator[Powers]:
    states = [frame.setting.variables[index] for index in core]
    divisors = [item for item in frame.state_divisors() if item not in states][:_MOST_DIVISORS]
    for powers in _POWERS:
        for below in itertools.product((0, 1), repeat=len(divisors)):
            yield tuple(zip((*states, *divisors), map(sympy.S, (*powers, *below)), strict=True))


def _sharp_multipliers(frame: Frame, core: list[int], point: Point) -> Iterator[Powers]:
    for base in _multipliers(frame, core):
        yield base
        if all(exponent == -1 for _, exponent in base[:2]):
            yield from _tangent(frame, core, base, point)


def _nonzero(multiplier: Powers) -> Powers:
    return tuple(pair for pair in multiplier if pair[1] != 0)


def _soon_shown(problem: Problem, frame: Frame, goal: Ratio) -> bool:
    """A goal that is nearly true can take long to fail, and there are many to try."""
    with suppress(OutOfSteps), within(steps=_STEPS_PER_GOAL):
        return problem.holds(frame, goal)
    spend()  # stops here if it was the whole search that ran out
    return False


def _unbounded(frame: Frame) -> Frame:
    """Without the bounds on the states, so that samples soon show what has no sign."""
    states = [frame.value(x) for x in (*frame.setting.variables, *frame.state_divisors())]
    facts = (fact for fact in frame.facts if fact[0] in states or not frame.varies(fact[0]))
    return replace(frame, facts=tuple(facts), duties=[])


def _gaps(problem: Problem, frame: Frame, goal: Ratio) -> list[Gap] | None:
    """What the parameters must meet for the goal to be positive, if they can."""
    if _soon_shown(problem, frame, goal):
        return []
    (frame := _unbounded(frame)).require(goal)
    with suppress(OutOfSteps), within(steps=_STEPS_PER_GOAL):
        gaps = problem.gaps_of(frame.duties[0])
        return gaps if gaps and problem.are_compatible(frame, gaps) else None
    return None


def _proof(problem: Problem, claim: Planar, region: Frame, core: list[int]) -> Iterator[Step]:
    variables = problem.setting.variables
    followers = [variables[index] for index in claim.followers]
    yield from set_aside(followers)
    yield Message("Solutions are bounded, and the equilibrium is locally stable.")
    yield from invasions(region, claim.others)
    if any(claim.stability.point.coordinates[index] == 0 for index in core):
        yield Message("There is no other equilibrium, and so no closed orbit.")
    elif len(core) == 2:
        yield from substitution_steps(region, claim.stability.point)
        name = problem.letter("B")
        yield Message("With Dulac's multiplier {name}, the divergence is negative:", name=name)
        powers = [sympy.Pow(base, exponent) for base, exponent in claim.multiplier]
        yield (
            Row(name, sympy.Mul(*powers)),
            Row(
                Math.join(r"\mathrm{div}(", name, " f)/", name),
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
    yield from taken_up(followers)


def _needed(problem: Problem, stability: Stable) -> tuple[Frame, list[Gap]]:
    """The equilibrium's frame, and what its local stability needs."""
    home = spectra.stable(problem.frame(), stability)
    needed = [problem.gaps_of(duty) for duty in home.duties if not problem.witness(duty)]
    if None in needed:
        raise Invalid("it cannot be stable")
    return home, [gap for found in needed for gap in found or ()]


def _inside(taker: CensusTaker) -> Frame:
    frame = taker.assuming(taker.region)
    for index in taker.states:
        frame = frame.given(frame.state(index))
    return frame


def _outline(
    problem: Problem, stability: Stable, bounded: Bounded, gaps: list[Gap]
) -> tuple[Planar, CensusTaker]:
    """The claim without what concerns the inside of the quadrant."""
    point, floors = stability.point, tuple(floors_of(problem))
    region = comparison.limit_region(problem.frame().at_equilibrium(point), bounded, floors)
    followers = tuple(followers_of(region, problem))
    core = leading(region, followers)
    is_inner = all(point.coordinates[index] != 0 for index in core)

    def is_wanted(cell: Cell) -> bool:
        return (is_inner and not cell.absent) or all(
            cell.frame.state(index) == region.value(point.coordinates[index]) for index in core
        )

    try:
        tree = (taker := CensusTaker(problem, _unbounded(region), core, is_wanted, gaps)).tree()
    except Invalid:
        tree = (taker := CensusTaker(problem, region, core, is_wanted, gaps)).tree()
    taker.region = region
    return Planar(bounded, floors, followers, stability, tree), taker


def _eliminations(problem: Problem, taker: CensusTaker) -> Iterator[Solved]:
    """Ways to use an inner equilibrium's equations in its determinant."""
    region, inside = taker.region, _unbounded(_inside(taker))
    variables = problem.setting.variables
    equations = {index: region.field(index) / region.state(index) for index in taker.states}
    yield ()
    yield removals(problem, inside, equations, variables)
    for equation, index in itertools.product(equations, repeat=2):
        parts = coefficients(equations[equation].top, index)
        if len(parts) == 2 and (sign := problem.sign(inside, Ratio.of(parts[1]))):
            yield ((equation, variables[index], sign),)


def _sharp(problem: Problem, point: Point, bounded: Bounded) -> Iterator[Proof]:
    """Under no more than local stability and invasion need."""
    stability = replace(stability_claim(problem, point), classical=True)
    home, gaps = _needed(problem, stability)
    claim, taker = _outline(problem, stability, bounded, gaps)
    core = list(taker.states)
    is_inner = all(point.coordinates[index] != 0 for index in core)
    if is_inner and len(core) == 2:
        inside = _inside(taker)
        for multiplier in _sharp_multipliers(inside, core, point):
            if _soon_shown(problem, inside, -divergence(inside, core, multiplier)):
                claim = replace(claim, multiplier=_nonzero(multiplier))
                break
        else:
            return
    for solved in _eliminations(problem, taker) if is_inner else [()]:
        if proved := problem.under(replace(claim, solved=solved), home, taker.gaps, iff=True):
            yield Proof(proved, tuple(_proof(problem, claim, taker.region, core)))
            return


def _conditional(problem: Problem, goal: Goal, bounded: Bounded) -> Iterator[Proof]:
    """In the model's own parameters, under conditions that make each coefficient positive."""
    point = bare_point(problem, goal.locus)
    claim, taker = _outline(problem, Stable(point), bounded, [])
    core, inside, options = list(taker.states), _inside(taker), []
    for solved in _eliminations(problem, taker):
        frame, value = determinant(taker.region, Cell(inside), core, solved)
        if (gaps := _gaps(problem, frame, value)) is not None:
            options.append((solved, gaps))
            if not gaps:
                break
    if not options:
        return
    solved, unique = min(options, key=lambda option: _size(option[1]))
    for gap in unique:
        inside = inside.given(gap.value, gap.strict)
    found = []
    for multiplier in _multipliers(inside, core):
        if (gaps := _gaps(problem, inside, -divergence(inside, core, multiplier))) is not None:
            found.append((_nonzero(multiplier), gaps))
            if not gaps:
                break
    home = problem.frame().at_equilibrium(point)
    for multiplier, gaps in sorted(found, key=lambda option: _size(option[1]))[:_MOST_CONDITIONS]:
        claim = replace(claim, multiplier=multiplier, solved=solved)
        if proved := problem.under(claim, home, [*taker.gaps, *unique, *gaps], iff=False):
            yield Proof(proved, tuple(_proof(problem, claim, taker.region, core)))


def _size(gaps: list[Gap]) -> tuple[int, int]:
    return len(gaps), sum(len(gap.value) for gap in gaps)


def _search(problem: Problem, goal: Goal) -> Iterator[Proof]:
    if not (problem.is_smooth and (known := problem.known(Kind.BOUNDED))):
        return
    bounded, frame = known.certificates[0].claim, problem.frame().in_class()
    assert isinstance(bounded, Bounded)
    if len(core := leading(frame, followers_of(frame, problem))) > 2:
        return
    for point in forms_of(problem, goal.locus):
        with suppress(Invalid):
            for proof in _sharp(problem, point, bounded):
                yield proof
                if proof.statement.converse:
                    return
    if len(core) == 2 and set(core) <= set(goal.locus.support):
        yield from _conditional(problem, goal, bounded)


METHOD = Method(Kind.GLOBALLY_STABLE, _search, None, needs=(Kind.POSITIVE, Kind.BOUNDED), cost=2)
