"""Minimising the residuals: from one start, and from many."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares

from nullcline import _progress
from nullcline._fitting.losses import LeastSquares
from nullcline._fitting.unknowns import Space
from nullcline._formulas.numeric import Array, Mask
from nullcline.errors import ComputationError

# From rows of coordinates to a row of numbers for each.
Function = Callable[[Array], Array]

_SHIFT = 1e-4
_MOST_POLISHES = 6
_SCREENED = 32  # points for each start


@dataclass(frozen=True)
class Optimum:
    at: Array
    deviance: float


def slopes_of(function: Function, at: Array, space: Space) -> Array:
    """By central differences, or by one side at a bound or where a run fails.

    A step is shortened while the function bends over it, as when two large rates nearly cancel.
    """
    lengths = np.minimum(_SHIFT, (space.high - space.low) / 4)
    for _ in range(3):
        points = at + np.vstack([0 * at, np.diag(lengths), -np.diag(lengths)])
        values = function(points := np.clip(points, space.low, space.high))
        is_lost = ~np.isfinite(values).all(axis=1)
        values[is_lost], points[is_lost] = values[0], at
        (ahead, behind), steps = (
            np.split(values[1:], 2),
            np.diag(np.subtract(*np.split(points[1:], 2))),
        )
        rise, bend = np.linalg.norm([ahead - behind, ahead + behind - 2 * values[0]], axis=2)
        is_bent = (
            (bend > 2e-3 * rise)
            & (rise > 0.05 * np.linalg.norm(values[0]))
            & (steps > 1.99 * lengths)
        )
        if not is_bent.any():
            break
        lengths = np.where(is_bent, lengths / 12, lengths)
    return np.nan_to_num((ahead - behind).T / np.maximum(steps, 1e-300))


def descend(residuals: Function, start: Array, space: Space, tolerance: float, most: int) -> Array:
    """A local minimum of the sum of squares, or the start if nothing can be computed there."""
    start = np.clip(start, space.low, space.high)
    first = residuals(start[None])[0]
    size = float(np.linalg.norm(first))
    if not len(start) or not 0 < size < np.inf:
        return start
    # SciPy's first step is as long as the start is far from zero, so the start is put at one.
    shift = start - 0.5

    def scaled(rows: Array) -> Array:
        return residuals(rows) / size

    result = least_squares(
        lambda x: scaled(x[None] + shift)[0],
        start - shift,
        lambda x: slopes_of(scaled, x + shift, space),
        (space.low - shift, space.high - shift),
        ftol=tolerance, xtol=1e-9, gtol=1e-14, max_nfev=most,
    )  # fmt: skip
    return np.clip(result.x + shift, space.low, space.high)


@dataclass
class Objective:
    space: Space
    means: Function
    loss: LeastSquares
    times: Array  # of each datum

    def residuals(self, rows: Array) -> Array:
        return self.loss.residuals(self.means(rows))

    def optimum_at(self, at: Array) -> Optimum:
        mean = self.means(at[None])[0]
        if not np.isfinite(mean).all():
            return Optimum(at, np.inf)
        self.loss.adapt(mean)
        return Optimum(
            at, float(np.nan_to_num(self.loss.deviance(mean), nan=np.inf, posinf=np.inf))
        )

    def settle(
        self, start: Array, tolerance: float, most: int, residuals: Function | None = None
    ) -> Optimum:
        """Descend, in turn with re-estimating the dispersion if the loss has one."""
        for _ in range(8):
            start = descend(residuals or self.residuals, start, self.space, tolerance, most)
            mean = self.means(start[None])[0]
            if not np.isfinite(mean).all() or not self.loss.adapt(mean):
                break
        return self.optimum_at(start)

    def creep(self, start: Array) -> Array:
        """Fit the early data first. A whole oscillation or wave has many false minima."""
        for share in (0.25, 0.5):
            is_early = self.times <= np.quantile(self.times, share)
            anchor = start

            def early(rows: Array, kept: Mask = is_early, anchor: Array = anchor) -> Array:
                # The weak pull holds values that the early data say nothing about.
                pull = 0.01 * np.linalg.norm(self.loss.residuals(0.9 * self.loss.data)[kept])
                return np.hstack([self.residuals(rows)[:, kept], pull * (rows - anchor)])

            start = descend(early, start, self.space, 1e-3, 15)
        return start


def best_fits(objective: Objective, starts: int, seed: int) -> list[Optimum]:
    """The end of each start, the best first and polished."""
    space, random = objective.space, np.random.default_rng(seed)
    count = _SCREENED * starts
    # A Latin hypercube, of which the most promising points become starts.
    cube = (np.argsort(random.random((count, len(space.names))), axis=0) + 0.5) / count
    drawn = space.likely[0] + cube * (space.likely[1] - space.likely[0])
    costs: list[Array] = []
    for block in np.array_split(drawn, starts):
        _progress.advance("Choosing starting values", len(costs) / starts)
        costs.append(np.sum(objective.residuals(block) ** 2, axis=1))
    ranked = drawn[np.argsort(np.concatenate(costs))[: starts - 1]]
    plans = [(space.start, False)]
    plans += [(at, k % 2 == 0) for k, at in enumerate([space.start, *ranked] if starts > 1 else [])]
    found: list[Optimum] = []
    for start, creeps in plans:
        _progress.advance("Fitting", len(found) / len(plans))
        if found:
            objective.optimum_at(min(found, key=lambda item: item.deviance).at)  # its dispersion
        found.append(objective.settle(objective.creep(start) if creeps else start, 1e-5, 60))
    found.sort(key=lambda item: item.deviance)
    if not np.isfinite(found[0].deviance):
        raise ComputationError(
            "The model could not be solved up to the last row at any starting values.",
            "Run simulate to see why, and give the estimated values better starts or bounds.",
        )
    # Among equal fits, the nearest to the given values: what the data ignore should stay put.
    tied = sum(item.deviance < found[0].deviance + 0.01 for item in found)
    found[:tied] = sorted(found[:tied], key=lambda item: np.abs(item.at - space.start).sum())
    objective.optimum_at(found[0].at)
    for _ in range(_MOST_POLISHES):  # a long, curved valley takes more than one
        before, found[0] = found[0].deviance, objective.settle(found[0].at, 1e-13, 300)
        if before - found[0].deviance < 0.01:
            break
    return found
