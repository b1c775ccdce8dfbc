"""Linear algebra over any exact field whose zero is falsy."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Protocol, Self, TypeVar

from nullcline._budget import spend


class Exact(Protocol):
    """An element of the field. Its length is its size, by which pivots are chosen."""

    def __add__(self, other: Self | int, /) -> Self: ...
    def __sub__(self, other: Self, /) -> Self: ...
    def __mul__(self, other: Self | int, /) -> Self: ...
    def __truediv__(self, other: Self, /) -> Self: ...
    def __neg__(self) -> Self: ...
    def __len__(self) -> int: ...


Entry = TypeVar("Entry", bound=Exact)
Matrix = Sequence[Sequence[Entry]]


def row_reduce(
    matrix: Matrix[Entry], columns: int | None = None
) -> tuple[list[list[Entry]], list[int]]:
    """The reduced echelon form and its pivot columns, pivoting in the first `columns` only."""
    rows = [list(row) for row in matrix]
    pivots: list[int] = []
    for column in range(len(rows[0]) if columns is None and rows else columns or 0):
        rank = len(pivots)
        usable = [index for index in range(rank, len(rows)) if rows[index][column]]
        if not usable:
            continue
        best = min(usable, key=lambda index: sum(len(entry) for entry in rows[index] if entry))
        rows[rank], rows[best] = rows[best], rows[rank]
        pivot = rows[rank][column]
        lead = rows[rank] = [entry / pivot if entry else entry for entry in rows[rank]]
        for index, row in enumerate(rows):
            if index != rank and (factor := row[column]):
                spend()
                rows[index] = [a - factor * b if b else a for a, b in zip(row, lead, strict=True)]
        pivots.append(column)
    return rows, pivots


def null_space(matrix: Matrix[Entry]) -> list[list[Entry]]:
    """A basis in which each vector has a 1 in its own free column."""
    rows, pivots = row_reduce(matrix)
    zero = rows[0][0] * 0
    basis = []
    for free in (column for column in range(len(rows[0])) if column not in pivots):
        vector = [zero + int(column == free) for column in range(len(rows[0]))]
        for row, pivot in zip(rows, pivots, strict=False):
            vector[pivot] = -row[free]
        basis.append(vector)
    return basis


def transpose(matrix: Matrix[Entry]) -> list[list[Entry]]:
    return [list(column) for column in zip(*matrix, strict=True)]


def dot(first: Sequence[Entry], second: Sequence[Entry]) -> Entry:
    return sum((a * b for a, b in zip(first, second, strict=True) if a and b), first[0] * 0)


def product(first: Matrix[Entry], second: Matrix[Entry]) -> list[list[Entry]]:
    columns = transpose(second)
    return [[dot(row, column) for column in columns] for row in first]


def inverse(matrix: Matrix[Entry]) -> list[list[Entry]] | None:
    size, zero = len(matrix), matrix[0][0] * 0
    wide = [[*row, *(zero + int(i == j) for j in range(size))] for i, row in enumerate(matrix)]
    rows, pivots = row_reduce(wide, size)
    return [row[size:] for row in rows] if len(pivots) == size else None


def submatrix(matrix: Matrix[Entry], indices: Sequence[int]) -> list[list[Entry]]:
    return [[matrix[i][j] for j in indices] for i in indices]


def characteristic(matrix: Matrix[Entry]) -> list[Entry]:
    """The coefficients of det(xI - matrix), highest first, by Berkowitz's method (no division)."""
    zero = matrix[0][0] * 0
    result = [zero + 1]
    for size, row in enumerate(matrix):
        column, series = [matrix[i][size] for i in range(size)], [zero + 1, -row[size]]
        for _ in range(size):
            spend()
            series.append(-dot(row[:size], column))
            column = [dot(matrix[i][:size], column) for i in range(size)]
        result = [
            sum((series[k - j] * result[j] for j in range(min(k, size) + 1)), zero)
            for k in range(size + 2)
        ]
    return result


def leading_minors(matrix: Matrix[Entry]) -> tuple[Entry, ...]:
    """Of minus the matrix."""
    sizes = range(1, len(matrix) + 1)
    return tuple(characteristic(submatrix(matrix, range(size)))[-1] for size in sizes)


def reachable(starts: Sequence[int], following: Callable[[int], Sequence[int]]) -> set[int]:
    found, pending = set(starts), list(starts)
    while pending:
        new = set(following(pending.pop())) - found
        found |= new
        pending += new
    return found


def triangular_blocks(matrix: Sequence[Sequence[object]]) -> list[list[int]]:
    """The diagonal blocks of a block-triangular ordering; each depends only on earlier ones."""
    links = [[j for j, entry in enumerate(row) if entry] for row in matrix]
    needs = [reachable([index], links.__getitem__) for index in range(len(matrix))]
    blocks = {tuple(j for j in sorted(own) if i in needs[j]) for i, own in enumerate(needs)}
    return [list(block) for block in sorted(blocks, key=lambda b: (len(needs[b[0]]), b))]
