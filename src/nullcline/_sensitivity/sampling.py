"""PRCC and Sobol indices, from one quasi-random design."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy import stats

from nullcline._formulas.numeric import Array
from nullcline._sensitivity.results import Index


def design(ranges: Array, samples: int, seed: int) -> Array:
    """Saltelli's: two samples A and B, then A with each column in turn taken from B."""
    count = len(ranges)
    unit = stats.qmc.Sobol(2 * count, seed=seed).random(samples)
    first, second = (ranges[:, 0] + half * np.ptp(ranges, axis=1) for half in np.hsplit(unit, 2))
    return np.vstack([first, second, *(np.where(row, second, first) for row in np.eye(count))])


def _prcc(inputs: Array, outcome: Array) -> tuple[Array, Array]:
    ranks = stats.rankdata(np.column_stack([inputs, outcome]), axis=0)
    # The ridge keeps a perfect correlation invertible.
    precision = np.linalg.inv(np.corrcoef(ranks.T) + 1e-13 * np.eye(ranks.shape[1]))
    partial = np.clip(
        -precision[:-1, -1] / np.sqrt(np.diag(precision)[:-1] * precision[-1, -1]), -1, 1
    )
    freedom = len(outcome) - inputs.shape[1] - 1
    return partial, 2 * stats.t.sf(np.abs(partial) * np.sqrt(freedom / (1 - partial**2)), freedom)


def _sobol(blocks: Array) -> Array:
    # Twice, as two outputs: SciPy squeezes away the axis of a single input and output.
    pair = np.stack([blocks, blocks], axis=1) / np.abs(blocks).max()
    found = stats.sobol_indices(
        func={"f_A": pair[0], "f_B": pair[1], "f_AB": pair[2:]}, n=blocks.shape[1]
    )
    return np.array([found.first_order[0], found.total_order[0]]).reshape(2, -1)


def indices_of(inputs: Array, outcome: Array, noise: float) -> Iterator[Index]:
    """Nothing for an outcome that varies by no more than the relative `noise`."""
    blocks = outcome.reshape(inputs.shape[1] + 2, -1)
    kept = np.flatnonzero(np.isfinite(blocks[:2]))
    if (
        len(kept) < inputs.shape[1] + 10
        or np.ptp(outcome[kept]) <= noise * np.abs(outcome[kept]).max()
    ):
        return
    sobol = [[None] * inputs.shape[1]] * 3
    if np.isfinite(outcome).all():
        error = np.abs(np.subtract(*map(_sobol, np.hsplit(blocks, 2)))).max(axis=0) / 2
        sobol = [*_sobol(blocks).tolist(), error.tolist()]
    yield from map(Index, *(part.tolist() for part in _prcc(inputs[kept], outcome[kept])), *sobol)
