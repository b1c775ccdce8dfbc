"""Curves of folds, branch points and Hopf points in two parameters, and the points on them."""

from __future__ import annotations

import itertools
from collections import deque
from collections.abc import Iterable, Iterator
from functools import partial

import numpy as np

from nullcline import _progress
from nullcline._bifurcation.branches import Path
from nullcline._bifurcation.continuation import NEGATIVE, locate, trace
from nullcline._bifurcation.faces import FaceCurve
from nullcline._bifurcation.family import Family
from nullcline._bifurcation.normal_forms import lyapunov_coefficient, null_vectors
from nullcline._bifurcation.special_points import Event, brackets, event_at, merged
from nullcline._bifurcation.spectra import response
from nullcline._formulas.numeric import Array, Inexact

STILL = "zero_frequency"

_MOST_CURVES = 60
_LEAST_FREQUENCY = 1e-3  # of the one at the seed


class CriticalCurve(FaceCurve):
    """Equilibria at which K(frequency) - J is singular; K is zero for folds and branch points.

    A Hopf curve has the frequency as its last unknown.
    """

    def __init__(self, family: Family, event: Event) -> None:
        super().__init__(family, event.point, [family.count, family.count + 1])
        self.kind, everything = event.kind, np.arange(family.count)
        others = np.setdiff1d(everything, self.support)
        self.block = {"fold": self.support, "branch": others, "hopf": everything}[event.kind]
        self.frequency = event.frequency or 0.0
        self.seed = event.point[self.columns]
        if self.kind == "hopf":
            self.seed = np.append(self.seed, self.frequency)
            self.low, self.high = np.append(self.low, -np.inf), np.append(self.high, np.inf)

    def _diagonal(self, z: Array) -> Inexact:
        if self.family.is_classical:
            return np.full(self.family.count, 1j * z[-1])
        return response(self.family.kernel(self.whole(z)), z[-1])

    def vectors(self, z: Array) -> tuple[Inexact, Inexact, float]:
        """As null_vectors, over all the states."""
        point, block = self.whole(z), self.block
        matrix: Inexact = self.family.jacobian(point)[np.ix_(block, block)]
        if self.kind == "hopf":
            matrix = matrix - np.diag(self._diagonal(z))
        vectors = np.zeros((2, self.family.count), matrix.dtype)
        if not np.isfinite(matrix).all():
            return vectors[0], vectors[1], np.nan
        vectors[0, block], vectors[1, block], gap = null_vectors(matrix, self.family.sizes[block])
        return vectors[0], vectors[1], gap

    def equations(self, z: Array) -> tuple[Array, Array]:
        values, slopes = super().equations(z)
        w, v, gap = self.vectors(z)
        second = self.family.second
        gradient = second.contract(second.at(self.whole(z)), w, v, None)[self.columns]
        if self.kind != "hopf":
            return np.append(values, gap), np.vstack([slopes, gradient])
        gradient = np.append(gradient, 0)
        for k in (-1,) if self.family.is_classical else (-3, -2, -1):
            shift = 1e-5 * np.eye(len(z))[k] * (z[k] if k == -1 else 0.1)
            gradient[k] -= (
                (w * v) @ (self._diagonal(z + shift) - self._diagonal(z - shift)) / (2 * shift[k])
            )
        slopes = np.column_stack([slopes, np.zeros(len(slopes))])
        return np.append(values, [gap, 0]), np.vstack([slopes, gradient.real, gradient.imag])

    def scale(self, z: Array) -> Array:
        scale = super().scale(z)
        return np.append(scale, 3 * abs(z[-1])) if self.kind == "hopf" else scale

    def ending(self, z: Array) -> str | None:
        if self.kind == "hopf" and z[-1] < _LEAST_FREQUENCY * self.frequency:
            return STILL
        if self.family.is_population and z[: len(self.support)].min(initial=1) <= 0:
            return NEGATIVE
        return super().ending(z)


def _fold_tests(curve: CriticalCurve, reference: tuple[Inexact, Inexact], z: Array) -> Array:
    """What vanishes at a cusp and at a Bogdanov-Takens point; `reference` orients the vectors."""
    family, (w, v, _) = curve.family, curve.vectors(z)
    w = w * np.sign((w * reference[0]) @ family.sizes**2)
    v = v * np.sign((v * reference[1]) @ family.sizes**-2)
    bend = family.second.contract(family.second.at(curve.whole(z)), None, v, v)[: family.count]
    is_noise = abs(w @ bend) < 1e-13 * np.abs(w) @ np.abs(bend)
    return np.array([0.0 if is_noise else w @ bend, w @ v])


def _on_folds(curve: CriticalCurve, points: Array) -> Iterator[Event]:
    for first, second in itertools.pairwise(points):
        tests = partial(_fold_tests, curve, curve.vectors(first)[:2])
        for index in np.flatnonzero((tests(first) > 0) != (tests(second) > 0)):
            root = locate(curve, first, second, lambda z, k=index, f=tests: float(f(z)[k]))  # type: ignore[misc]
            if root.is_genuine:
                yield event_at(curve, ("cusp", "bogdanov_takens")[index], root)


def _on_hopf_points(curve: CriticalCurve, points: Array) -> Iterator[Event]:
    def l1(z: Array) -> float:
        return lyapunov_coefficient(curve.family, curve.whole(z), z[-1])

    for before, after in brackets(np.sign(list(map(l1, points)))):
        root = locate(curve, points[before], points[after], l1)
        # It also changes sign through infinity, where another eigenvalue is zero.
        if abs(l1(root.z)) < 1e-3 * min(abs(l1(points[before])), abs(l1(points[after]))):
            yield event_at(curve, "bautin", root, frequency=float(root.z[-1]), l1=0.0)


def critical_curves(
    family: Family, seeds: Iterable[Event]
) -> tuple[list[tuple[str, Path]], list[Event]]:
    pending = deque(seeds)
    traces: list[tuple[CriticalCurve, Array, tuple[str, str]]] = []
    events: list[Event] = []
    while pending and len(traces) < _MOST_CURVES:
        curve = CriticalCurve(family, pending.popleft())
        if not len(curve.block) or any(
            curve.kind == other.kind and curve.is_like(other) and curve.passes(points, curve.seed)
            for other, points, _ in traces
        ):
            continue
        _progress.advance("Following bifurcations")
        if (traced := trace(curve, curve.seed)) is None:
            continue
        traces.append((curve, traced.points, traced.ends))
        if curve.kind == "fold":
            events += _on_folds(curve, traced.points)
        elif curve.kind == "hopf" and family.is_classical:
            events += _on_hopf_points(curve, traced.points)
        for z, reason in zip(traced.points[[0, -1]], traced.ends, strict=True):
            if reason == STILL:  # a fold curve passes here, and has the Bogdanov-Takens point
                pending += _fold_near(family, curve.whole(z))
    paths = [(c.kind, Path(c, family.snapped(c.whole(z)), ends)) for c, z, ends in traces]
    return paths, merged(family, events)


def _fold_near(family: Family, point: Array) -> Iterator[Event]:
    curve = CriticalCurve(family, Event("fold", point, 0 * point))
    tangent = curve.tangent(curve.seed) if len(curve.block) else None
    if tangent is not None and (found := curve.correct(curve.seed, tangent)):
        is_near = np.abs((found[0] - curve.seed) / curve.scale(curve.seed)).max() < 0.05
        if is_near and not curve.ending(found[0]):
            yield Event("fold", curve.whole(found[0]), 0 * point)
