"""The next-generation theorem (van den Driessche and Watmough, 2002), from sign patterns."""

from __future__ import annotations

import itertools
from collections.abc import Sequence

from nullcline._algebra import linear
from nullcline._algebra.ring import Ratio
from nullcline._checker.certificates import Split
from nullcline._checker.frames import SIDE, Frame
from nullcline._checker.radius import Radius
from nullcline._checker.witnesses import Invalid

Matrix = Sequence[Sequence[Ratio]]


def links(matrix: Matrix) -> list[Ratio]:
    """The different entries off the diagonal, other than zero."""
    pairs = itertools.permutations(range(len(matrix)), 2)
    return list(dict.fromkeys(matrix[i][j] for i, j in pairs if matrix[i][j]))


def dominance(losses: Matrix) -> list[Ratio] | None:
    """The sums of the columns, or else of the rows, if they are written with plus signs only."""
    for lines in (linear.transpose(losses), losses):
        sums = [sum(line[1:], line[0]) for line in lines]
        if all(x and min(*x.top.coeffs(), *x.bottom.coeffs()) > 0 for x in sums):
            return sums
    return None


def _require_m_matrix(frame: Frame, losses: Matrix, role: str) -> None:
    """No positive link, and each triangular block has a dominant diagonal or positive minors."""
    for entry in links(losses):
        frame.require(-entry, strict=False, role=role)
    positive: list[Ratio] = []
    for block in linear.triangular_blocks(losses):
        part = linear.submatrix(losses, block)
        negated = [[-entry for entry in row] for row in part]
        positive += dominance(part) or linear.leading_minors(negated)
    for value in dict.fromkeys(positive):
        frame.require(value, role=role)


def radius(frame: Frame, split: Split, matrix: Matrix, role: str = SIDE) -> Ratio:
    """The spectral radius of F V^-1, once `matrix` is seen to be F - V.

    The matrix then has no negative entry off its diagonal, and its leading eigenvalue is real and
    has the sign of the radius less 1.
    """
    if {len(rows) for rows in (*split.gains, *split.losses, split.block)} != {len(matrix)}:
        raise Invalid("the split has the wrong size")
    gains, losses = (
        [[frame.ring(entry) for entry in row] for row in rows]
        for rows in (split.gains, split.losses)
    )
    for rows in zip(gains, losses, matrix, strict=True):
        for gain, loss, entry in zip(*rows, strict=True):
            if gain or loss or entry:
                if frame.varies(gain) or frame.varies(loss):
                    raise Invalid("the split depends on the states")
                frame.identity(gain - loss - entry, "the split")
    present = dict.fromkeys(entry for row in gains for entry in row if entry)
    for entry in present:
        frame.require(entry, strict=False, role=role)
    _require_m_matrix(frame, losses, role)
    if not present:
        return frame.ring.number(0)
    if not split.vector:
        return frame.value(Radius(split.number.name, split.gains, split.losses))
    # Only the spectral radius of the non-negative matrix V^-1 F has a positive eigenvector.
    number, vector = frame.constant(split.number), list(map(frame.constant, split.vector))
    for entry in dict.fromkeys(vector):
        frame.require(entry, role=role)
    for gain_row, loss_row in zip(gains, losses, strict=True):
        rest = linear.dot(gain_row, vector) - number * linear.dot(loss_row, vector)
        frame.identity(rest, "the eigenvector's equation")
    return number
