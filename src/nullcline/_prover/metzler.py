"""Finds the blocks of a Jacobian that have no negative entry off their diagonal."""

from __future__ import annotations

from collections.abc import Sequence

from nullcline._algebra import linear
from nullcline._algebra.ring import (
    Ratio,
)
from nullcline._checker.certificates import (
    Point,
    Stable,
)
from nullcline._checker.rules import spectra
from nullcline._prover.problem import Problem


def best_last(matrix: list[list[Ratio]], block: Sequence[int]) -> int:
    """The state of a Metzler block without which the rest has the fewest cycles.

    That is where new infections enter, and every minor but the last is then plainly positive.
    """

    def pieces_without(left_out: int) -> int:
        rest = [index for index in block if index != left_out]
        is_mixed = len({number > 0 for number in matrix[left_out][left_out].top.coeffs()}) > 1
        return 2 * len(linear.triangular_blocks(linear.submatrix(matrix, rest))) + is_mixed

    return max(block, key=pieces_without)


def stability_claim(problem: Problem, point: Point) -> Stable:
    frame = problem.frame().at_equilibrium(point)
    matrix = [list(map(frame.value, row)) for row in spectra.jacobian_at(frame, point.coordinates)]
    metzler = [
        frame.independent()[best_last(matrix, block)]
        for block in linear.triangular_blocks(matrix)
        if len(block) > 1
        and all(
            problem.holds(frame, matrix[i][j], strict=False) for i in block for j in block if i != j
        )
    ]
    return Stable(point, tuple(metzler))
