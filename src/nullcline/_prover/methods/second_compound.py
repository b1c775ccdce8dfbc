"""Global stability with three leading states, at order 1, by the second compound matrix."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from dataclasses import replace

import sympy

from nullcline._checker.certificates import Bounded
from nullcline._checker.frames import Frame
from nullcline._checker.rules.census import Cell, jacobian
from nullcline._checker.rules.compound import OFF_DIAGONAL, Compound, excesses, interior
from nullcline._checker.rules.planar import leading
from nullcline._checker.rules.reduction import Reduction
from nullcline._checker.statements import Kind
from nullcline._notation.messages import Math, Message, Row, Step
from nullcline._prover.limits import followers_of, persistence_claims, set_aside, taken_up
from nullcline._prover.method import Goal, Method, Proof
from nullcline._prover.points import bare_point, removals
from nullcline._prover.problem import Problem

_SHARE = sympy.Rational(9, 10)  # of a column's slack, that a shifted weight uses up


def _norms(problem: Problem, frame: Frame, base: Compound) -> Iterator[Compound]:
    """For a chain x, y, z in which x does not act on z: the weight y/z, plus a constant."""
    for order in itertools.permutations(base.order):
        a = jacobian(frame, Cell(frame), order)
        if a[2][0] or not a[2][1]:
            continue
        signs = tuple(problem.sign(frame, a[i][j]) if a[i][j] else 1 for i, j in OFF_DIAGONAL)
        if not all(signs):
            continue
        _, y, z = (frame.setting.variables[index] for index in order)
        shift = -(a[0][0] + a[1][0] * signs[OFF_DIAGONAL.index((1, 0))]) / a[2][1]
        is_usable = not frame.varies(shift) and problem.holds(frame, shift)
        for gauge in (y, y + _SHARE * frame.ring.factored(shift) * z)[: 1 + is_usable]:
            yield replace(base, order=order, signs=signs, weight=gauge / z, gauge=gauge)


def _proof(problem: Problem, frame: Frame, claim: Compound) -> Iterator[Step]:
    variables = frame.setting.variables
    followers = [variables[index] for index in claim.followers]
    yield from set_aside(followers)
    weight, gauge = problem.letter("w"), problem.letter("u")
    yield Message(
        "Solutions are bounded, and no compact invariant set on the boundary attracts one from "
        "inside. So they persist uniformly. For the second compound matrix in the states "
        "{states}, take the norm {norm}, and let",
        norm=Math.join(r"\max(|z_1|, ", weight, " (|z_2| + |z_3|))"),
        states=[variables[index] for index in claim.order],
    )
    yield Row(weight, claim.weight), Row(gauge, claim.gauge)
    yield Message(
        "The Lozinskii measure is at most {rate} plus the greatest of these, which are negative:",
        rate=Math.join(gauge, "'/", gauge),
    )
    yield tuple(
        Row(Math.literal(f"g_{number}"), frame.ring.factored(value))
        for number, value in enumerate(excesses(replace(frame, duties=[]), claim), 1)
    )
    yield Message(
        "So its mean is negative, and every solution tends to an equilibrium (Li and Muldowney). "
        "The Jacobian's determinant is negative at each, so each is stable; and since basins are "
        "open, there is only one."
    )
    yield from taken_up(followers)


def _search(problem: Problem, goal: Goal) -> Iterator[Proof]:
    if not (problem.system.is_rational and (known := problem.known(Kind.BOUNDED))):
        return
    bounded, frame = known.certificates[0].claim, problem.frame()
    assert isinstance(bounded, Bounded)
    followers = tuple(followers_of(frame.in_class(), problem))
    core = leading(frame, followers)
    if len(core) != 3 or not set(core) <= set(goal.locus.support):
        return
    inside, one = interior(frame, followers), sympy.S.One
    equations = {index: inside.field(index) / inside.state(index) for index in core}
    base = Reduction(bounded, (), bare_point(problem, goal.locus))
    for claim in _norms(problem, inside, Compound(base, followers, tuple(core), (), one, one)):
        solved = removals(problem, inside, equations, problem.setting.variables)
        for persistence in persistence_claims(problem, base):
            claim = replace(claim, persistence=persistence, solved=solved)
            if proved := problem.establish(claim):
                yield Proof(proved, tuple(_proof(problem, inside, claim)))
                return


METHOD = Method(Kind.GLOBALLY_STABLE, _search, None, needs=(Kind.POSITIVE, Kind.BOUNDED), cost=2)
