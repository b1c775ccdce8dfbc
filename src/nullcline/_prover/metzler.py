"""Finds the blocks of a Jacobian that have no negative entry off their diagonal."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from nullcline._algebra import linear
from nullcline._algebra.ring import (
    Ratio,
)
from nullcline._checker.certificates import (
    Point,
    Split,
    Stable,
)
from nullcline._checker.frames import Frame
from nullcline._checker.radius import Radius
from nullcline._checker.rules import generation, spectra
from nullcline._prover.problem import Problem
from nullcline._prover.splits import dominant_split, outbreak_split


def best_last(matrix: list[list[Ratio]], block: Sequence[int]) -> int:
    """The state of a Metzler block without which the rest has the fewest cycles.

    That is where new infections enter, and every minor but the last is then plainly positive.
    """

    def pieces_without(left_out: int) -> int:
        rest = [index for index in block if index != left_out]
        is_mixed = len({number > 0 for number in matrix[left_out][left_out].top.coeffs()}) > 1
        return 2 * len(linear.triangular_blocks(linear.submatrix(matrix, rest))) + is_mixed

    return max(block, key=pieces_without)


def stability_claim(problem: Problem, point: Point, with_splits: bool = False) -> Stable:
    """With splits, R0 itself decides the infected block where one minor would not."""
    frame = problem.frame().at_equilibrium(point)
    matrix = [list(map(frame.value, row)) for row in spectra.jacobian_at(frame, point.coordinates)]
    kept, metzler = frame.independent(), []
    splits = list(_infected_split(problem, frame, point)) if with_splits else []
    for block in linear.triangular_blocks(matrix):
        states, part = [kept[k] for k in block], linear.submatrix(matrix, block)
        if len(block) == 1 or any(states[0] in split.block for split in splits):
            continue
        if with_splits and (split := dominant_split(problem, frame, states, part)):
            splits.append(split)
        elif all(problem.holds(frame, entry, strict=False) for entry in generation.links(part)):
            metzler.append(kept[best_last(matrix, block)])
    return Stable(point, tuple(metzler), splits=tuple(splits))


def _infected_split(problem: Problem, frame: Frame, point: Point) -> Iterator[Split]:
    outbreak = problem.background.outbreak
    if not (outbreak and outbreak.split and outbreak.equilibrium.coordinates == point.coordinates):
        return
    # Where infections enter just one state, the last minor is a multiple of 1 - R0.
    entered = sum(any(entry != 0 for entry in row) for row in outbreak.split.gains)
    is_needed = entered > 1 or isinstance(outbreak.split.number, Radius)
    is_kept = set(outbreak.infected) <= set(frame.independent())
    if is_needed and is_kept and (split := outbreak_split(problem, frame)):
        yield split
