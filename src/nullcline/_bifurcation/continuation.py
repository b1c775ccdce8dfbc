"""Pseudo-arclength continuation of a curve given by one equation fewer than its unknowns."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from nullcline._budget import spend
from nullcline._formulas.numeric import Array

# Why a curve ends.
RANGE, CLOSED, UNBOUNDED, NEGATIVE = "range", "closed", "unbounded", "negative"
UNDEFINED, SINGULAR, TOO_LONG = "undefined", "singular", "too_long"

LONGEST_STEP = 0.08

_SHORTEST_STEP = 1e-8
_MOST_STEPS = 4000
_LEAST_COSINE = 0.995


class Curve:
    """The equations. Unknowns are held between `low` and `high`."""

    low: Array
    high: Array

    def equations(self, z: Array) -> tuple[Array, Array]:
        """The residuals, and their derivatives in every unknown."""
        raise NotImplementedError

    def scale(self, z: Array) -> Array:
        raise NotImplementedError

    def ending(self, z: Array) -> str | None:
        """A reason not to go on to this point."""
        return None

    def correct(self, guess: Array, normal: Array, tries: int = 8) -> tuple[Array, Array] | None:
        """The point on the plane through `guess`, and the tangent there, along `normal`."""
        z, scale = guess, self.scale(guess)
        matrix, right = np.empty((len(z), len(z))), np.zeros((len(z), 2))
        matrix[-1], right[-1, 1] = normal / scale / np.abs(normal / scale).max(), 1
        last = math.inf
        for _ in range(tries):
            residual, slopes = self.equations(z)
            slopes = slopes * scale
            sizes = np.abs(slopes).max(axis=1, initial=1e-300)
            matrix[:-1], right[:-1, 0] = slopes / sizes[:, None], residual / sizes
            try:
                change, tangent = np.linalg.solve(matrix, right).T
            except np.linalg.LinAlgError:
                return None
            z, size = z - change * scale, np.abs(change).max()
            # A change that is small and has stopped shrinking is rounding noise.
            if size < 1e-10 or last / 2 < size < 1e-7:
                return z, tangent / math.sqrt(tangent @ tangent) * scale
            if not size < 2 * min(last, 1):
                return None
            last = size
        return None

    def tangent(self, z: Array) -> Array | None:
        """None where the curve is not smooth, or crosses another."""
        slopes = self.equations(z)[1] * self.scale(z)
        if not np.isfinite(slopes).all():
            return None
        slopes /= np.abs(slopes).max(axis=1, keepdims=True, initial=1e-300)
        _, sizes, rows = np.linalg.svd(slopes)
        if sizes.min(initial=1) < 1e-11:
            return None
        return rows[-1] * self.scale(z) * (1 if rows[-1, -1] >= 0 else -1)

    def between(self, first: Array, second: Array, share: float) -> Array | None:
        """The curve's point over a point of the chord."""
        found = self.correct(first + share * (second - first), second - first, 20)
        return found and found[0]

    def passes(self, points: Array, z: Array) -> bool:
        """Whether the part of the curve that joins these points goes through z."""
        scale = self.scale(z)
        offsets, chords = (z - points) / scale, np.diff(points, axis=0) / scale
        if np.abs(offsets).max(axis=1).min() < 1e-7:
            return True
        lengths = np.maximum(np.einsum("ij,ij->i", chords, chords), 1e-300)
        shares = np.einsum("ij,ij->i", offsets[:-1], chords) / lengths
        gaps = offsets[:-1] - np.clip(shares, 0, 1)[:, None] * chords
        for k in np.flatnonzero(np.einsum("ij,ij->i", gaps, gaps) < 0.01 * lengths):
            # Scaled as at z, so that the plane of the correction goes through z.
            guess = points[k] + shares[k] * chords[k] * scale
            found = self.correct(guess, chords[k] / scale * self.scale(guess) ** 2, 20)
            if found and np.abs((found[0] - z) / scale).max() < 1e-6:
                return True
        return False


@dataclass
class Trace:
    curve: Curve
    points: Array
    ends: tuple[str, str]


def _to_edge(curve: Curve, z: Array, beyond: Array) -> Array | None:
    """The point at which the curve leaves the box, if it is there to be found."""
    edges = np.clip(beyond, curve.low, curve.high)
    shares = np.where(edges == beyond, np.inf, (edges - z) / (beyond - z))
    axis = int(shares.argmin())
    guess = z + shares[axis] * (beyond - z)
    guess[axis] = edges[axis]
    found = curve.correct(guess, np.eye(len(z))[axis])
    if not found or np.abs((found[0] - guess) / curve.scale(z)).max() > LONGEST_STEP / 8:
        return None
    return np.clip(found[0], curve.low, curve.high)


def _follow(curve: Curve, start: Array, tangent: Array) -> tuple[list[Array], str]:
    points, step = [start], LONGEST_STEP / 8
    while len(points) < _MOST_STEPS:
        spend()
        z = points[-1]
        scale = curve.scale(z)
        unit = tangent / scale / np.linalg.norm(tangent / scale)
        guess = z + step * unit * scale
        is_outside = np.any((guess < curve.low) | (guess > curve.high))
        found = None if is_outside else curve.correct(guess, tangent, 5)
        reason = SINGULAR
        if is_outside or (found and np.any((found[0] < curve.low) | (found[0] > curve.high))):
            reason, edge = RANGE, _to_edge(curve, z, found[0] if found else guess)
            if edge is not None and not curve.ending(edge):
                return points + [edge] * bool(np.abs((edge - z) / scale).max() > 1e-9), RANGE
        elif found:
            turn = unit @ (found[1] / scale) / np.linalg.norm(found[1] / scale)
            drift = np.linalg.norm((found[0] - guess) / scale)
            if (
                turn > _LEAST_COSINE
                and drift < 0.1 * step
                and not (reason := curve.ending(found[0]) or "")
            ):
                tangent = found[1]
                points.append(found[0])
                is_near = np.abs((start - z) / scale).max() < 2 * step
                if len(points) > 8 and is_near and curve.passes(np.array(points[-2:]), start):
                    return [*points[:-1], start], CLOSED
                step = min(LONGEST_STEP, step * (1.6 if turn > 0.999 else 1))
                continue
        elif not np.isfinite(curve.equations(guess)[1]).all():
            reason = UNDEFINED
        step /= 2
        if step < (_SHORTEST_STEP if reason in (SINGULAR, UNDEFINED) else 1e-4):
            is_at_edge = np.any(np.minimum(z - curve.low, curve.high - z) < 1e-3 * scale)
            return points, RANGE if is_at_edge else reason
    return points, TOO_LONG


def trace(curve: Curve, seed: Array) -> Trace | None:
    """Follow the curve both ways. None if the seed is not a regular point of it."""
    tangent = curve.tangent(seed)
    found = None if tangent is None else curve.correct(seed, tangent)
    if not found:
        return None
    start = np.clip(found[0], curve.low, curve.high)
    ahead, last = _follow(curve, start, found[1])
    behind, first = ([start], CLOSED) if last == CLOSED else _follow(curve, start, -found[1])
    points = np.array(behind[:0:-1] + ahead)
    return Trace(curve, points, (first, last)) if len(points) > 1 else None


@dataclass(frozen=True)
class Root:
    z: Array
    error: Array  # of each unknown
    is_genuine: bool  # not a pole or a jump


class _Lost(Exception):
    pass


def locate(curve: Curve, first: Array, second: Array, test: Callable[[Array], float]) -> Root:
    """Where a function changes sign between two points of a curve."""
    from scipy.optimize import brentq

    seen = {0.0: (first, test(first)), 1.0: (second, test(second))}

    def value(share: float) -> float:
        if share not in seen:
            z = curve.between(first, second, share)
            if z is None or not math.isfinite(result := test(z)):
                raise _Lost
            seen[share] = z, result
        return seen[share][1]

    rise, chord = abs(seen[1.0][1] - seen[0.0][1]), np.abs(second - first)
    try:
        share = float(brentq(value, 0, 1, xtol=1e-13))
        # How far the function strays from a straight line here shows its rounding noise.
        left, middle, right = (value(share + shift) for shift in (-1e-6, 0, 1e-6))
    except (_Lost, ValueError, RuntimeError):
        best = min(seen, key=lambda key: abs(seen[key][1]))
        others = [abs(key - best) for key in seen if seen[key][1] * seen[best][1] < 0]
        return Root(seen[best][0], min(others, default=1.0) * chord, True)
    noise = abs(middle) + abs(left + right - 2 * middle)
    spread = min(1.0, 1e-13 + noise * 2e-6 / max(abs(right - left), 1e-300))
    z = seen[share][0]
    return Root(z, spread * chord + 1e-14 * np.abs(z), abs(right - left) < 1e-2 * rise)
