"""Global stability of a boundary equilibrium, by comparing one block after another."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import replace

import sympy
from sympy import Expr

from nullcline._algebra import linear
from nullcline._algebra.ring import (
    Ratio,
)
from nullcline._checker.certificates import (
    Attracts,
    Bounded,
    Comparison,
    Logistic,
    Point,
)
from nullcline._checker.frames import Frame
from nullcline._checker.rules import comparison
from nullcline._checker.statements import Kind
from nullcline._checker.witnesses import Invalid
from nullcline._notation.messages import Math, Message, Row, Step
from nullcline._prover.limits import floors_of
from nullcline._prover.method import Goal, Lemma, Method, Proof
from nullcline._prover.metzler import best_last, stability_claim
from nullcline._prover.problem import Gap, Problem

Move = Comparison | Logistic


class _Chain:
    def __init__(self, problem: Problem, frame: Frame, point: Point, bounded: Bounded) -> None:
        self.problem = problem
        self.centre = [frame.value(item) for item in point.coordinates]
        self.tops = list(self.centre)
        for item in (item for item in bounded.bounds if item.rate != 0 and not item.minima):
            for index, weight in enumerate(frame.weights(item.total)):
                if weight and not self.tops[index]:
                    self.tops[index] = frame.value(item.supply / (item.rate or 1)) / weight
        self.gaps: list[Gap] = []
        self.capped: set[int] = set()

    def _matrix(
        self, frame: Frame, block: Sequence[int], where: Sequence[Ratio]
    ) -> tuple[tuple[Expr, ...], ...]:
        # The block's own states last, since a ratio such as S/N needs some state to be present.
        order = sorted(range(frame.size), key=lambda index: not where[index])
        values = [(index, where[index]) for index in order]
        return tuple(
            tuple(
                frame.ring.factored(frame.evaluated(frame.derivative(frame.field(i), j), values))
                for j in block
            )
            for i in block
        )

    def _blocks(self, frame: Frame, states: list[int]) -> list[tuple[int, ...]]:
        values = list(enumerate(self.centre))
        pattern = [
            [frame.evaluated(frame.derivative(frame.field(i), j), values) for j in states]
            for i in states
        ]
        blocks = [
            sorted(b, key=best_last(pattern, b).__eq__) for b in linear.triangular_blocks(pattern)
        ]
        return [tuple(states[k] for k in block) for block in blocks]

    def sharp_moves(self, frame: Frame, free: list[int]) -> Iterator[Move]:
        """Comparisons with the linearisation at the equilibrium, which lose nothing."""
        present = [index for index in free if self.centre[index]]
        for block in self._blocks(frame, present):
            yield Comparison(block, self._matrix(frame, block, self.centre), is_exact=True)
            if self.capped.isdisjoint(block):
                yield Comparison(block, self._matrix(frame, block, self.centre))
        for block in self._blocks(frame, [index for index in free if not self.centre[index]]):
            yield Comparison(block, self._matrix(frame, block, self.centre))
        yield from map(Logistic, present)

    def blunt_moves(self, frame: Frame, free: list[int]) -> Iterator[Move]:
        """Comparisons at the worst corner of the region, which give a stronger condition."""
        zero, present = self.centre[0] * 0, [index for index in free if self.centre[index]]
        for block in self._blocks(frame, [index for index in free if not self.centre[index]]):
            for raised in ([], *([index] for index in present), present):
                corner = [
                    self.tops[index] if index in raised else zero for index in range(frame.size)
                ]
                try:
                    yield Comparison(block, self._matrix(frame, block, corner))
                except ZeroDivisionError:
                    continue

    def attempt(self, frame: Frame, move: Move, allow_conditions: bool) -> Frame | None:
        """The frame after the move, if what it needs is proved or is a condition on parameters."""
        frame = replace(frame, duties=[])
        try:
            if isinstance(move, Logistic):
                after = comparison.logistic(frame, move, self.centre)
            else:
                after = comparison.compare(frame, move, self.centre)
        except (Invalid, ZeroDivisionError):
            return None
        gathered = self.gaps
        for duty in frame.duties:
            if not self.problem.witness(duty):
                is_threshold = duty.strict and not frame.varies(duty.goal)
                gaps = self.problem.gaps_of(duty) if is_threshold or allow_conditions else None
                if not gaps or not self.problem.are_compatible(
                    frame, gathered := [*gathered, *gaps]
                ):
                    return None
        self.gaps = gathered
        if isinstance(move, Comparison):
            self.capped |= set(move.block)
        return after


def _claim(problem: Problem, point: Point, bounded: Bounded) -> Attracts | None:
    claim = Attracts(bounded, tuple(floors_of(problem)), (), stability_claim(problem, point))
    frame = comparison.limit_region(problem.frame().at_equilibrium(point), bounded, claim.floors)
    chain = _Chain(problem, frame, point, bounded)
    while free := [i for i in frame.independent() if frame.varies(frame.state(i))]:
        options = itertools.chain(
            (
                (move, lenient)
                for lenient in (False, True)
                for move in chain.sharp_moves(frame, free)
            ),
            (
                (move, lenient)
                for lenient in (False, True)
                for move in chain.blunt_moves(frame, free)
            ),
        )
        for move, lenient in options:
            is_cap = (
                isinstance(move, Comparison)
                and not move.is_exact
                and bool(chain.centre[move.block[0]])
            )
            if not (lenient and is_cap) and (after := chain.attempt(frame, move, lenient)):
                frame, claim = after, replace(claim, steps=(*claim.steps, move))
                break
        else:
            return None
    return claim


def _proof(problem: Problem, claim: Attracts) -> Iterator[Step]:
    variables, centre = problem.system.variables, claim.stability.point.coordinates
    yield Message(
        "Solutions are bounded, so each approaches its limit set, which is made of whole solutions "
        "and lies in the absorbing region. The following holds on that set."
    )
    if not problem.is_classical:
        yield Message("Below order 1, each step is by the limit lemma and the comparison lemma.")
    for move in claim.steps:
        if isinstance(move, Logistic):
            yield Message(
                "What remains for {state} is a logistic equation: from any positive start it "
                "stays away from zero, and so {limit}.",
                state=variables[move.state],
                limit=Math.join(variables[move.state], " = ", centre[move.state]),
            )
            continue
        states = [variables[index] for index in move.block]
        offsets = [variables[index] - centre[index] for index in move.block]
        rows = [
            sympy.Add(*(sympy.Mul(a, b) for a, b in zip(row, offsets, strict=True)))
            for row in move.matrix
        ]
        yield (
            Message("What remains for {states} is linear:", states=states)
            if move.is_exact
            else Message("For {states} we have", states=states)
        )
        yield tuple(
            Row(Math.join("D ", state), row, "=" if move.is_exact else r"\leq")
            for state, row in zip(states, rows, strict=True)
        )
        is_fixed = move.is_exact or centre[move.block[0]] == 0
        result = [
            Math.join(variables[i], " = " if is_fixed else r" \leq ", centre[i]) for i in move.block
        ]
        if move.is_exact:
            yield Message(
                "This linear system is stable, so its only bounded whole solution is {result}.",
                result=result,
            )
        elif len(states) == 1:
            yield Message("The coefficient is negative, so by comparison {result}.", result=result)
        else:
            yield Message(
                "The matrix $A$ on the right is stable and has no negative entry off its "
                "diagonal, so "
                "it has a positive left vector $w$ with $w A < 0$. The linear Lyapunov function "
                "$w x$, "
                "or comparison, gives {result}.",
                result=result,
            )
    yield Message(
        "So every solution tends to the equilibrium, which under the same condition is locally "
        "stable."
    )


def _search(problem: Problem, goal: Goal) -> Iterator[Proof]:
    problem.need(caputo=True, smooth=True, one_order=True)
    bounded = problem.known(Kind.BOUNDED)
    if bounded and goal.locus.is_closed(problem.setting):
        bounds = bounded.certificates[0].claim
        assert isinstance(bounds, Bounded)
        claim = _claim(problem, Point(goal.locus.coordinates), bounds)
        if claim and (proved := problem.establish(claim, iff=True)) and proved.statement.condition:
            lemmas = frozenset({Lemma.LIMITS, Lemma.COMPARISON})
            yield Proof(proved, tuple(_proof(problem, claim)), lemmas)


def _is_on_boundary(goal: Goal) -> bool:
    return len(goal.locus.support) < max(len(goal.locus.coordinates), 2)


METHOD = Method(
    Kind.GLOBALLY_STABLE, _search, None, _is_on_boundary, needs=(Kind.POSITIVE, Kind.BOUNDED)
)
