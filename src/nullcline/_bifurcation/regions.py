"""Every equilibrium at every cell of a grid in two parameters, by spreading from known ones."""

from __future__ import annotations

import numpy as np

from nullcline import _progress
from nullcline._bifurcation.family import Family, Indices
from nullcline._formulas.numeric import Array, Mask

_MOST_PER_CELL = 48
_SAME = 1e-6
_MOVES = ((1, 0), (-1, 0), (0, 1), (0, -1))


def centres(family: Family, cells: int) -> Array:
    """The value of each parameter at the middle of each of its cells."""
    return family.low[:, None] + np.outer(
        family.high - family.low, (np.arange(cells) + 0.5) / cells
    )


def _newton(family: Family, points: Array) -> tuple[Array, Array, Mask]:
    """The equilibria near the points, their slopes in the two parameters, and which converged."""
    count, points = family.count, points.copy()
    slopes, is_solved = np.zeros((len(points), count, 2)), np.zeros(len(points), bool)
    # Holding absent states at zero keeps a guess on its face.
    is_absent = points[:, :count] == 0
    active = np.arange(len(points))
    for _ in range(14):
        values, derivatives = family.linearised(points[active])
        is_held = (is_absent[active] & (values == 0))[:, :, None]
        derivatives = np.where(is_held, np.eye(count, count + 2), derivatives)
        derivatives[:, :, :count] = np.where(
            is_held.swapaxes(1, 2), np.eye(count), derivatives[:, :, :count]
        )
        is_regular = np.abs(np.linalg.det(derivatives[:, :, :count])) > 0
        active, values, derivatives = (a[is_regular] for a in (active, values, derivatives))
        right = np.concatenate([values[:, :, None], derivatives[:, :, count:]], axis=2)
        solved = np.linalg.solve(derivatives[:, :, :count], right)
        points[active, :count] -= solved[:, :, 0]
        slopes[active] = -solved[:, :, 1:]
        sizes = np.abs(solved[:, :, 0] / family.scale(points[active])[:, :count]).max(axis=1)
        is_solved[active] = sizes < 1e-9
        active = active[sizes >= 1e-9]
        if not len(active):
            break
    # A coordinate that was only tending to zero belongs to a face, which has its own seeds.
    return family.snapped(points), slopes, is_solved


class _Grid:
    def __init__(self, family: Family, cells: int) -> None:
        self.family, self.cells, self.values = family, cells, centres(family, cells)
        self.states = np.full((cells * cells, 2, family.count), np.nan)
        self.filled = np.zeros(cells * cells, np.intp)

    def points(self, where: Indices, states: Array) -> Array:
        return np.column_stack(
            [states, self.values[0, where % self.cells], self.values[1, where // self.cells]]
        )

    def has(self, where: Indices, states: Array, reach: Array | float) -> Mask:
        known = self.states[where]
        scale = np.abs(states) + 0.05 * self.family.sizes
        is_near = np.abs(known - states[:, None]) <= (reach + _SAME * scale)[:, None]
        return np.any(np.all(is_near & ((known == 0) == (states == 0)[:, None]), axis=2), axis=1)

    def settle(self, where: Indices, guesses: Array) -> tuple[Indices, Array, Array]:
        """Solve from the guesses and store what is new; return that, with its slopes."""
        points, slopes, is_solved = _newton(self.family, self.points(where, guesses))
        states = points[:, :-2]
        is_wanted = self.family.is_feasible(points) | (not self.family.is_population)
        waiting, added = np.flatnonzero(is_solved & is_wanted), [np.empty(0, np.intp)]
        while len(waiting := waiting[~self.has(where[waiting], states[waiting], 0)]):
            waiting = waiting[self.filled[where[waiting]] < _MOST_PER_CELL]
            cells, first = np.unique(where[waiting], return_index=True)
            if self.filled[cells].max(initial=0) == self.states.shape[1]:
                self.states = np.concatenate([self.states, self.states[:, :1] * np.nan], axis=1)
            self.states[cells, self.filled[cells]] = states[waiting[first]]
            self.filled[cells] += 1
            added.append(waiting[first])
        new = np.concatenate(added)
        return where[new], states[new], slopes[new]


def equilibria_on_grid(family: Family, known: Array, cells: int) -> tuple[Indices, Array]:
    """Each equilibrium's cell (row by the second parameter, then column), and its point."""
    grid, spacing = _Grid(family, cells), (family.high - family.low) / cells
    column, row = np.clip((known[:, -2:] - family.low) // spacing, 0, cells - 1).astype(np.intp).T
    front = grid.settle(row * cells + column, known[:, :-2])
    while len(front[0]):
        _progress.advance("Mapping regions", float(np.mean(grid.filled > 0)))
        where, states, slopes = front
        parts = []
        for move in _MOVES:
            column, row = where % cells + move[0], where // cells + move[1]
            inside = (np.minimum(column, row) >= 0) & (np.maximum(column, row) < cells)
            target, change = (row * cells + column)[inside], slopes[inside] @ (spacing * move)
            guesses = states[inside] + change
            is_new = ~grid.has(target, guesses, 0.1 * np.abs(change))
            parts.append(grid.settle(target[is_new], guesses[is_new]))
        front = tuple(map(np.concatenate, zip(*parts, strict=True)))  # type: ignore[assignment]
    where, slot = np.nonzero(np.isfinite(grid.states[:, :, 0]))
    return where, grid.points(where, grid.states[where, slot])
