"""The search over many decades, for a fit that ended where the values hardly matter."""

from __future__ import annotations

from collections.abc import Callable, Container

import numpy as np

from nullcline import _progress
from nullcline._fitting.optimisation import Objective, Optimum, descend, slopes_of
from nullcline._fitting.unknowns import Space
from nullcline._formulas.numeric import Array

_REACH = 1e18  # from the start, as a factor
_STEP = 0.6  # in the logarithm: four to a decade
_DRAWN = 256
_DESCENTS = 3  # from each kind of start
_BETTER = 0.05  # in deviance


def _is_on_plateau(objective: Objective, best: Optimum) -> bool:
    """Whether some change of the values hardly matters, or the fit misses most of the data."""
    space, loss = objective.space, objective.loss
    objective.optimum_at(best.at)
    mean = objective.means(best.at[None])[0]
    level = np.full_like(mean, loss.data.mean())
    if np.sum(loss.residuals(mean) ** 2) > 0.5 * np.sum(loss.residuals(level) ** 2):
        return True
    is_far = np.array([item.kinds for item in space.unknowns]).T == "far"
    sizes = np.linalg.svd(slopes_of(objective.residuals, best.at, space), compute_uv=False)
    is_held = np.any(is_far & (np.abs(best.at - [space.low, space.high]) < 0.1))
    return bool(is_held or sizes.min() < loss.noise(mean, len(best.at)))


def _candidates(space: Space, anchors: list[Array], free: list[int], seed: int) -> Array:
    """Each value through all its decades, then all by one factor, then all at random."""
    shifts = np.arange(-np.log(_REACH), np.log(_REACH), _STEP)[:, None]
    axes = np.eye(len(space.names))[free]
    lines = [at + shifts * axis for at in anchors for axis in (*axes, axes.sum(axis=0))]
    drawn = np.random.default_rng(seed).uniform(-0.6, 0.6, (_DRAWN, len(free))) * np.log(_REACH)
    points = np.vstack([*lines, space.start + drawn @ axes])
    return np.unique(np.clip(points, space.low, space.high), axis=0)


def better_space(
    objective_on: Callable[[Space], Objective],
    objective: Objective,
    best: Optimum,
    orders: Container[str],
    seed: int,
) -> Space | None:
    """One that starts at a clearly better fit, if `best` is on a plateau and there is one."""
    unknowns = objective.space.unknowns
    free = [k for k, item in enumerate(unknowns) if item.name not in orders]
    if not free or not _is_on_plateau(objective, best):
        return None
    sizes = [abs(item.start) or item.unit for item in unknowns]
    space = Space(
        [
            item.reaching(sizes[k] / _REACH, sizes[k] * _REACH) if k in free else item
            for k, item in enumerate(unknowns)
        ]
    )
    wide, data = objective_on(space), objective.loss.data
    small = np.abs(data[data != 0]).min(initial=1.0)

    def misses(rows: Array) -> Array:
        """In decades: unlike the loss, these tell a curve far too low from one a little too low."""
        return np.arcsinh(wide.means(rows) / small) - np.arcsinh(data / small)

    anchors = [space.start, space.coordinates(objective.space.values(best.at))]
    points, costs = _candidates(space, anchors, free, seed), list[float]()
    for block in np.array_split(points, 1 + len(points) // 50):
        _progress.advance("Searching wider", len(costs) / len(points))
        costs.extend(np.sum(misses(block) ** 2, axis=1))
    # Of points that fit alike, the nearest to the given values, and no two from one valley.
    ranks = np.array(costs) * (1 + 0.01 * np.abs(points - space.start).sum(axis=1))
    starts: list[Array] = []
    ranked = points[np.argsort(ranks)]
    # Most often a single value is out of scale, and the others are good guesses.
    for group in (ranked[np.count_nonzero(ranked != space.start, axis=1) == 1], ranked):
        most = len(starts) + _DESCENTS
        for at in group:
            if len(starts) < most and all(np.abs(at - other).max() > 2 for other in starts):
                starts.append(at)
    ends = [wide.settle(descend(misses, at, space, 1e-4, 30), 1e-5, 60) for at in starts]
    found = min(ends, key=lambda item: item.deviance)
    if not found.deviance < best.deviance - _BETTER:
        return None
    values = space.values(found.at).tolist()
    return Space(
        [item.moved_to(values[k]) if k in free else item for k, item in enumerate(unknowns)]
    )
