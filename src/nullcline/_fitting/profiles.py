"""Profile likelihood: how far a quantity can move before the best fit with it gets too poor."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from nullcline._fitting.optimisation import Function, Objective, Optimum, slopes_of
from nullcline._formulas.numeric import Array

_MOST_TRIALS = 40


class BetterFit(Exception):
    """A profile went below the supposed optimum."""

    def __init__(self, at: Array) -> None:
        self.at = at


class Profiler:
    def __init__(self, objective: Objective, best: Optimum) -> None:
        self._objective, self._best, self.restarts = objective, best, True
        count = len(best.at)
        objective.optimum_at(best.at)
        self.noise = objective.loss.noise(objective.means(best.at[None])[0], count)
        self._reach = math.sqrt(objective.loss.threshold(count))
        slopes = slopes_of(objective.residuals, best.at, objective.space) / self.noise
        # The ridge keeps a direction that the data ignore at a variance of 1 in the logarithms.
        _, sizes, axes = np.linalg.svd(slopes, full_matrices=False)
        self._covariance = axes.T / (sizes**2 + 1) @ axes
        self.admitted = [best.at]  # points within the threshold

    def _height(self, optimum: Optimum) -> float:
        """The root of the rise in deviance, which is nearly linear. It is 1 at the threshold."""
        rise = optimum.deviance - self._best.deviance
        if rise < -0.02 and self.restarts:
            raise BetterFit(optimum.at)
        return math.sqrt(max(rise, 0)) / self._reach

    def _direction(self, gradient: Array) -> tuple[Array, float]:
        """The cheapest move that raises a quantity by one, and its standard error."""
        move = self._covariance @ gradient
        variance = max(float(gradient @ move), 1e-300)
        return move / variance, math.sqrt(variance)

    def _is_held_back(self, at: Array) -> bool:
        """Whether a value that still matters has run into a bound that only the search has."""
        space = self._objective.space
        is_far = np.array([item.kinds for item in space.unknowns]).T == "far"
        is_there = np.any(is_far & (np.abs(at - [space.low, space.high]) < 0.01), axis=0)
        if not is_there.any():
            return False
        slopes = slopes_of(self._objective.residuals, at, space)[:, is_there]
        return bool(np.linalg.norm(slopes, axis=0).max() > self.noise)

    def end(self, quantity: Function, sign: int, edge: float) -> float | None:
        """Where the profile crosses the threshold. None if it has not by the `edge`.

        The quantity is held at each trial value by one more, heavily weighted, residual.
        """
        objective, space, best = self._objective, self._objective.space, self._best

        def value(at: Array) -> float:
            return sign * float(quantity(at[None])[0, 0])

        move, error = self._direction(sign * slopes_of(quantity, best.at, space)[0])
        (inner, low, at), edge = (value(best.at), 0.0, best.at), sign * edge
        outer, high, target = math.inf, math.inf, inner + self._reach * error
        lag = 0.0  # by which the data pull the quantity back from where it is held
        weight = 30 * self.noise / min(error, 0.3)
        heaviest = 500 * weight
        for _ in range(_MOST_TRIALS):
            if edge - inner < 1e-2 * min(error, 0.3):
                return None
            target = min(target, edge)

            def held(rows: Array, target: float = target + lag, weight: float = weight) -> Array:
                return np.hstack(
                    [objective.residuals(rows), weight * (sign * quantity(rows) - target)]
                )

            found = objective.settle(at + move * (target - inner), 1e-5, 50, held)
            height, reached = self._height(found), value(found.at)
            if (
                height > 1.5
                and math.isfinite(self._height(again := objective.settle(at, 1e-5, 50, held)))
                and again.deviance < found.deviance
            ):
                found, height, reached = again, self._height(again), value(again.at)
            if height < 0.99 and target - reached > 0.3 * (target - inner) and weight < heaviest:
                weight, lag = (
                    10 * weight,
                    0.0,
                )  # against a bound, the profile is steeper than thought
                continue
            lag = min(max(target + lag - reached, 0), 0.2 * error) if height < 1.5 else lag
            if abs(height - 1) < 2e-3:
                self.admitted.append(found.at)
                return None if self._is_held_back(found.at) else sign * reached
            if height < 1:
                if not reached - inner > 0.05 * (target - inner):
                    return None if low < 0.9 else sign * inner  # the bounds stop it
                self.admitted.append(found.at)
                step, slope = reached - inner, (height - low) / (reached - inner)
                move, inner, low, at = (found.at - at) / step, reached, height, found.at
                target = inner + min((1 - low) / max(slope, 1e-300), 2.5 * step)
            else:
                outer, high = (
                    min(reached, target) if math.isfinite(height) and reached > inner else target,
                    height,
                )
            if outer - inner < 1e-4 * error:
                break
            if outer < math.inf and (height > 1 or target >= outer):
                share = (1 - low) / (high - low)
                target = inner + (outer - inner) * (share if share > 0.1 else 0.3)
        # A jump over the threshold is a failure of the solver or the search, and sets no limit.
        return sign * outer if high - low < 0.3 else None

    def envelope(self, curves: Function, picks: Sequence[int]) -> Array:
        """The least and largest curves among values within the threshold.

        Besides the profiles' points, it tries the values that move the `picks` of the curve most.
        """
        objective, space, best = self._objective, self._objective.space, self._best
        self.restarts = False
        for gradient in slopes_of(curves, best.at, space)[list(picks)]:
            move, error = self._direction(gradient)
            for sign in (1, -1):
                size = sign * self._reach * error
                for _ in range(4):
                    found = objective.optimum_at(
                        np.clip(best.at + size * move, space.low, space.high)
                    )
                    height = self._height(found)
                    if height < 1.02:
                        self.admitted.append(found.at)
                    if abs(height - 1) < 0.03:
                        break
                    size /= min(max(height, 0.5), 5)
        objective.optimum_at(best.at)
        values = curves(np.array(self.admitted))
        return np.array([np.fmin.reduce(values), np.fmax.reduce(values)])
