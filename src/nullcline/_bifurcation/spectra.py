"""Stability in floating point, at many equilibria at once."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from nullcline._analysis.stability import NONHYPERBOLIC, STABLE, UNDECIDED, UNSTABLE
from nullcline._bifurcation.family import Family
from nullcline._formulas.numeric import Array, ComplexArray, Inexact

_WORDS = np.array([UNDECIDED, NONHYPERBOLIC, STABLE, UNSTABLE])
_ROWS_AT_ONCE = 2000


def eigenvalues(family: Family, points: Array) -> ComplexArray:
    """NaN where the equations have no derivative."""
    matrices = family.balanced_jacobian(points)
    is_finite = np.asarray(np.isfinite(matrices).all(axis=(-1, -2)))
    values = np.linalg.eigvals(np.where(is_finite[..., None, None], matrices, 0))
    return np.where(is_finite[..., None], values.astype(complex), np.nan)


def margins(family: Family, points: Array) -> tuple[Array, ComplexArray]:
    """How far each eigenvalue is into the unstable sector, largest first, and the eigenvalues.

    Sorted like this, each column is continuous along a branch. It changes sign at folds, branch
    points and Hopf points, and not at neutral saddles. For unequal orders these are real parts.
    """
    values = images = eigenvalues(family, points)
    distances = values.real
    if family.has_one_order and not family.is_classical:
        order, _, direct = family.kernel(points)[..., :1]
        images = values * np.conj(1 - direct * values)  # with the argument of l/(1 - direct*l)
        edge = order * np.pi / 2
        distances = images.real * np.sin(edge) - np.abs(images.imag) * np.cos(edge)
    ranked = np.argsort(-distances, axis=-1)
    return np.take_along_axis(distances, ranked, -1), np.take_along_axis(values, ranked, -1)


def signs(distances: Array, values: ComplexArray) -> Array:
    """Zero for a margin that rounding could have produced."""
    sizes = np.abs(values)
    noise = 1e-10 * sizes + 1e-14 * sizes.max(axis=-1, keepdims=True)
    return np.sign(distances) * (np.abs(distances) > noise)


def response(kernel: Array, frequency: Array | float) -> ComplexArray:
    """The diagonal K for which K - J is singular when a mode oscillates at this frequency."""
    order, gain, direct = kernel
    power = frequency**order * np.exp(0.5j * np.pi * order)
    return power / (direct * power + gain)


def _winding(matrices: Array, orders: Array) -> tuple[Array, Array]:
    count, size = orders.shape
    singular = np.linalg.svd(matrices, compute_uv=False)
    # Outside these frequencies one term dominates, and the argument turns by less than a half.
    ends = np.log(np.maximum(singular[:, [-1, 0]], 1e-100) * [0.5 / size, 2 * size])
    low, high = (ends[:, :1] / orders).min(axis=1), (ends[:, 1:] / orders).max(axis=1)
    turned = np.exp(0.5j * np.pi * orders)

    def phase(rows: NDArray[np.intp], logs: Inexact) -> ComplexArray:
        diagonal = np.exp(np.minimum(logs[:, None] * orders[rows], 300)) * turned[rows]
        return np.linalg.slogdet(diagonal[:, :, None] * np.eye(size) - matrices[rows])[0]

    pieces = 16 + 12 * size
    grid = np.linspace(low, high, pieces + 1, axis=1)
    phases = phase(np.repeat(np.arange(count), pieces + 1), grid.ravel()).reshape(grid.shape)
    angle = np.angle(phases[:, 0] * np.linalg.slogdet(-matrices)[0])
    angle += np.angle(turned.prod(axis=1) * phases[:, -1].conj())
    rows, sharpest = np.repeat(np.arange(count), pieces), np.full(count, np.nan)
    left, right, first, last = (
        part.ravel() for part in (grid[:, :-1], grid[:, 1:], phases[:, :-1], phases[:, 1:])
    )
    for remaining in range(48, -1, -1):
        turns = np.angle(last * first.conj())
        is_sharp = (np.abs(turns) > 0.7) & (remaining > 0)
        angle += np.bincount(rows, turns * ~is_sharp, count)
        if not is_sharp.any():
            break
        rows = rows[is_sharp]
        left, right, first, last = (part[is_sharp] for part in (left, right, first, last))
        middle = (left + right) / 2
        sharpest[rows], inner = middle, phase(rows, middle)
        rows, left, right = np.tile(rows, 2), np.append(left, middle), np.append(middle, right)
        first, last = np.append(first, inner), np.append(inner, last)
    return np.rint(orders.sum(axis=1) / 2 - angle / np.pi), np.exp(sharpest)


def unstable_roots(family: Family, points: Array) -> tuple[Array, Array]:
    """For any orders: the number of zeros of det(K(s) - J) with Re s > 0.

    Also the frequency of the zero nearest to the imaginary axis, where one is near.
    """
    counts, frequencies = np.full((2, len(points)), np.nan)
    for first in range(0, len(points), _ROWS_AT_ONCE):
        rows = np.arange(first, min(first + _ROWS_AT_ONCE, len(points)))
        matrices = family.balanced_jacobian(points[rows])
        orders, gain, direct = family.kernel(points[rows])
        instant = np.eye(family.count) - direct[:, :, None] * matrices
        kept = np.abs(np.linalg.det(instant)) > 0
        matrices = gain[kept, :, None] * matrices[kept] @ np.linalg.inv(instant[kept])
        if kept.any():
            counts[rows[kept]], frequencies[rows[kept]] = _winding(matrices, orders[kept])
    return counts, frequencies


def stability(family: Family, points: Array) -> NDArray[np.str_]:
    """A word for each point."""
    distances, values = margins(family, points)
    worst = signs(distances, values).max(axis=-1)
    if not family.has_one_order:
        sizes = np.abs(values)
        is_regular = sizes.min(axis=-1) > 1e-14 * sizes.max(axis=-1)
        worst[is_regular] = np.sign(unstable_roots(family, points[is_regular])[0] - 0.5)
    return _WORDS[1 * (worst == 0) + 2 * (worst < 0) + 3 * (worst > 0)]
