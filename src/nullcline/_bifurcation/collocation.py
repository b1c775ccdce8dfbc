"""Periodic orbits as piecewise polynomials that satisfy the equations at Gauss points.

Time is scaled to [0, 1]. An orbit holds, for each interval of the mesh, its values at DEGREE evenly
spaced nodes, the last of which is the start of the next interval.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import legendre, polynomial

from nullcline._formulas.numeric import Array

DEGREE = 4

_NODES = np.linspace(0, 1, DEGREE + 1)
_TO_POWERS = np.linalg.inv(polynomial.polyvander(_NODES, DEGREE))
_GAUSS = (legendre.leggauss(DEGREE)[0] + 1) / 2


def _basis(where: Array, derivative: int = 0) -> Array:
    return np.asarray(
        polynomial.polyval(where, polynomial.polyder(_TO_POWERS, derivative)), float
    ).T


_VALUES, _SLOPES = _basis(_GAUSS), _basis(_GAUSS, 1)

# From coordinates and the parameter to the rates, and their derivatives in both.
Field = Callable[[Array, float], tuple[Array, Array]]


@dataclass(frozen=True)
class Orbit:
    """An orbit, or a change in one."""

    mesh: Array
    values: Array  # by interval, node and coordinate
    log_period: float
    parameter: float

    @property
    def widths(self) -> Array:
        return np.diff(self.mesh)

    @property
    def closed(self) -> Array:
        """With each interval's first node too."""
        return np.concatenate([np.roll(self.values[:, -1:], 1, axis=0), self.values], axis=1)

    def mean(self, values: Array) -> Array:
        return np.asarray(self.widths @ values.mean(axis=1))

    def plus(self, change: Orbit, factor: float) -> Orbit:
        return Orbit(
            self.mesh,
            self.values + factor * change.values,
            self.log_period + factor * change.log_period,
            self.parameter + factor * change.parameter,
        )

    def sampled(self, count: int, derivative: int = 0) -> Array:
        """Evenly within each interval, ends included."""
        return _basis(np.linspace(0, 1, count), derivative) @ self.closed

    def on(self, mesh: Array) -> Orbit:
        times = node_times(mesh).ravel()
        owner = np.clip(np.searchsorted(self.mesh, times) - 1, 0, len(self.widths) - 1)
        weights = _basis((times - self.mesh[owner]) / self.widths[owner])
        values = np.einsum("tk,tkn->tn", weights, self.closed[owner])
        return Orbit(
            mesh, values.reshape(len(mesh) - 1, DEGREE, -1), self.log_period, self.parameter
        )

    def better_mesh(self, intervals: int) -> Array:
        """One that spreads the error evenly, judged by the jumps in the highest derivative."""
        widths = self.widths
        highest = (_TO_POWERS[-1] @ self.closed) / widths[:, None] ** DEGREE
        jumps = np.abs(highest - np.roll(highest, 1, axis=0)).max(axis=1) / (
            widths + np.roll(widths, 1)
        )
        density = (jumps + np.roll(jumps, -1)) ** (1 / (DEGREE + 1))
        mass = np.append(0, np.cumsum((density + 0.1 * (density @ widths) + 1e-300) * widths))
        return np.interp(np.linspace(0, mass[-1], intervals + 1), mass, self.mesh)


def node_times(mesh: Array) -> Array:
    return mesh[:-1, None] + np.outer(np.diff(mesh), _NODES[1:])


def defect(field: Field, orbit: Orbit) -> float:
    """How far the polynomials are from a solution, away from the points where they are made one."""
    rates = field(orbit.sampled(3), orbit.parameter)[0]
    spans = np.exp(orbit.log_period) * orbit.widths[:, None, None]
    return float(np.abs(orbit.sampled(3, 1) - spans * rates).max()) / 20


def condensed(field: Field, orbit: Orbit) -> Array:
    """Newton's change of each interval's nodes, as an affine map.

    Its columns are for the changes in the interval's start, the log period and the parameter, then
    the constant.
    """
    intervals, _, size = orbit.values.shape
    closed, spans = orbit.closed, np.exp(orbit.log_period) * orbit.widths[:, None, None]
    rates, slopes = field(_VALUES @ closed, orbit.parameter)
    rates, slopes = spans * rates, spans[..., None] * slopes
    blocks = (
        _SLOPES[:, None, :, None] * np.eye(size)[:, None, :]
        - _VALUES[:, None, :, None] * slopes[:, :, :, None, :size]
    ).reshape(intervals, DEGREE * size, -1)
    columns = np.stack([rates, slopes[..., size], rates - _SLOPES @ closed], axis=-1)
    right = np.concatenate([-blocks[..., :size], columns.reshape(intervals, -1, 3)], axis=2)
    return np.linalg.solve(blocks[..., size:], right)


def newton_changes(maps: Array, orbit: Orbit, rows: tuple[Orbit, Orbit]) -> tuple[Orbit, Orbit]:
    """Newton's change, and the tangent, both at right angles to the first row (the phase).

    The change is at right angles to the second row too, and the tangent has product 1 with it.
    """
    intervals, _, size = orbit.values.shape
    total, index = intervals * size, np.arange(intervals)
    ends = maps[:, -size:]
    chain = np.zeros((intervals, size, intervals, size))
    chain[index, :, index] = ends[..., :size]
    chain[index, :, (index + 1) % intervals] -= np.eye(size)
    matrix = np.zeros((total + 2, total + 4))
    matrix[:total, :total] = chain.reshape(total, total)
    matrix[:total, total:-1] = ends[..., size:].reshape(total, 3)
    for row, given in zip(matrix[total:], rows, strict=True):
        through = np.einsum("jk,jkc->jc", given.values.reshape(intervals, -1), maps)
        row[:total] = through[:, :size].ravel()
        row[total:-1] = through[:, size:].sum(axis=0) + np.array(
            [given.log_period, given.parameter, 0]
        )
    matrix[-1, -1] = -1
    solved = np.linalg.solve(matrix[:, :-2], -matrix[:, -2:])

    def spread(column: Array, constant: float) -> Orbit:
        values = np.einsum("jkc,jc->jk", maps[..., :size], column[:total].reshape(intervals, size))
        values += maps[..., size:] @ np.append(column[total:], constant)
        return Orbit(orbit.mesh, values.reshape(orbit.values.shape), *column[total:].tolist())

    return spread(solved[:, 0], 1), spread(solved[:, 1], 0)


def largest_multiplier(field: Field, orbit: Orbit, maps: Array) -> float:
    """The logarithm of the largest modulus of a Floquet multiplier, leaving out the trivial one.

    Each interval's map is projected across the flow first. In their plain product the trivial
    multiplier cannot be told from the others once the period is long.
    """
    size = orbit.values.shape[2]
    flow = field(orbit.closed[:, 0], orbit.parameter)[0]
    across = np.linalg.svd(flow[:, None, :])[2][:, 1:]
    steps = np.roll(across, -1, axis=0) @ maps[:, -size:, :size] @ across.swapaxes(1, 2)
    product, growth = np.eye(size - 1), 0.0
    for step in steps:
        product = step @ product
        largest = np.abs(product).max() or 1.0
        product, growth = product / largest, growth + np.log(largest)
    return float(growth + np.log(np.abs(np.linalg.eigvals(product)).max()))
