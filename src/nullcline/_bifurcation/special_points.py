"""Finds and locates the points of a branch at which stability changes."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from nullcline._bifurcation.continuation import Root, locate
from nullcline._bifurcation.faces import FaceCurve
from nullcline._bifurcation.family import Family
from nullcline._bifurcation.normal_forms import crossing_point, lyapunov_coefficient
from nullcline._bifurcation.spectra import margins, signs, unstable_roots
from nullcline._formulas.numeric import Array

JUMP = "jump"  # an eigenvalue changes sides without crossing the edge, at a switch or a pole

_PASSES = 7


@dataclass(frozen=True)
class Event:
    kind: str
    point: Array
    error: Array
    frequency: float | None = None
    l1: float | None = None
    type: str | None = None
    direction: str | None = None


def event_at(curve: FaceCurve, kind: str, root: Root, **details: float | None) -> Event:
    error = np.zeros(len(curve.family.arguments))
    error[curve.columns] = root.error[: len(curve.columns)]
    return Event(kind, curve.family.snapped(curve.whole(root.z)), error, **details)  # type: ignore[arg-type]


def refined(curve: FaceCurve, points: Array) -> Array:
    """With more points wherever two changes of sign could hide within one step."""
    for _ in range(_PASSES):
        distances, values = margins(curve.family, curve.whole(points))
        sizes, sides = np.abs(distances), signs(distances, values)
        before, here, after = sizes[:-2], sizes[1:-1], sizes[2:]
        is_dip = (here <= np.minimum(before, after)) & (2 * here < np.maximum(before, after))
        is_dip &= (sides[:-2] == sides[1:-1]) & (sides[2:] == sides[1:-1]) & (sides[1:-1] != 0)
        moves = np.diff(points[:, -1])
        suspects = np.flatnonzero(is_dip.any(axis=1) | (moves[:-1] * moves[1:] < 0))
        added = {
            int(k) + 1: middle
            for k in np.union1d(suspects, suspects + 1)
            if (middle := curve.between(points[k], points[k + 1], 0.5)) is not None
        }
        if not added:
            break
        points = np.insert(points, list(added), list(added.values()), axis=0)
    return points


def brackets(sides: Array) -> Iterator[tuple[int, int]]:
    """Neighbouring positions with opposite signs, looking past a zero or two between them."""
    known = np.flatnonzero(np.abs(sides) > 0)
    changes = (sides[known[:-1]] * sides[known[1:]] < 0) & (np.diff(known) <= 3)
    for k in np.flatnonzero(changes):
        yield int(known[k]), int(known[k + 1])


def _orientation(curve: FaceCurve, z: Array, chord: Array) -> tuple[float, float]:
    """The signs of two determinants on the face: of the Jacobian, and of it with the tangent."""
    scale = curve.scale(z)
    slopes = curve.equations(z)[1] * scale
    bordered = np.vstack([slopes, chord / scale])
    return float(np.linalg.slogdet(slopes[:, :-1])[0]), float(np.linalg.slogdet(bordered)[0])


def _crossing(curve: FaceCurve, first: Array, second: Array, column: int) -> Event | None:
    family = curve.family

    def margin(z: Array) -> float:
        return float(margins(family, curve.whole(z))[0][column])

    (plain, bordered), (later_plain, later_bordered) = (
        _orientation(curve, z, second - first) for z in (first, second)
    )
    if bordered != later_bordered:
        guess = first + (second - first) * margin(first) / (margin(first) - margin(second))
        if found := crossing_point(family, curve.whole(guess), curve.support, curve.columns):
            return Event("branch", family.snapped(found[0]), found[1])
    root = locate(curve, first, second, margin)
    point = curve.whole(root.z)
    value, *around = (margins(family, curve.whole(z))[1][column] for z in (root.z, first, second))
    reach = max(map(abs, around))
    if not root.is_genuine and abs(value) > 1e-3 * reach:
        return event_at(curve, JUMP, root)
    if abs(value.imag) > 1e-5 * reach:
        return _hopf(curve, root, value) if family.has_one_order else None
    if abs(value) > 0.1 * reach and family.kernel(point)[2].any():
        return event_at(curve, JUMP, root)
    # Within the face the branch turns back; across it, or with the tangent, another one meets it.
    is_fold = plain != later_plain and bordered == later_bordered
    if is_fold and len(curve.support) < family.count:
        moduli = np.abs(np.linalg.eigvals(curve.equations(root.z)[1][:, :-1]))
        is_fold = moduli.min() < 1e-3 * reach
    return event_at(curve, "fold" if is_fold else "branch", root)


def _hopf(curve: FaceCurve, root: Root, value: complex) -> Event:
    family, point = curve.family, curve.whole(root.z)
    order, gain, direct = family.kernel(point)[:, 0]
    frequency = float(abs(gain * value / (1 - direct * value)) ** (1 / order))
    l1 = lyapunov_coefficient(family, point, frequency) if family.is_classical else None
    return event_at(curve, "hopf", root, frequency=frequency, l1=l1)


def _by_counting(curve: FaceCurve, points: Array) -> Iterator[Event]:
    """For unequal orders: halve each step across which a pair of roots changes sides."""

    def count(z: Array) -> float:
        return float(unstable_roots(curve.family, curve.whole(z[None]))[0][0])

    counts = unstable_roots(curve.family, curve.whole(points))[0]
    for k in np.flatnonzero(np.abs(np.diff(counts)) >= 2):
        first, second, level = points[k], points[k + 1], (counts[k] + counts[k + 1]) / 2
        for _ in range(36):
            middle = curve.between(first, second, 0.5)
            if middle is None:
                break
            is_before = (count(middle) - level) * (counts[k] - level) > 0
            first, second = (middle, second) if is_before else (first, middle)
        frequency = float(unstable_roots(curve.family, curve.whole(first[None]))[1][0])
        if np.isfinite(frequency):
            root = Root(first, np.abs(second - first) + 1e-13 * np.abs(first), True)
            yield event_at(curve, "hopf", root, frequency=frequency)


def events_on(curve: FaceCurve, points: Array) -> Iterator[Event]:
    distances, values = margins(curve.family, curve.whole(points))
    for column, sides in enumerate(signs(distances, values).T):
        for before, after in brackets(sides):
            is_twin = column and all(
                values[k, column].imag and distances[k, column] == distances[k, column - 1]
                for k in (before, after)
            )
            if not is_twin and (event := _crossing(curve, points[before], points[after], column)):
                yield event
    if not curve.family.has_one_order:
        yield from _by_counting(curve, points)


def merged(family: Family, events: Iterable[Event]) -> list[Event]:
    """Each point once, as it was best located, in the order of the first varied value."""
    kept: list[Event] = []
    for event in sorted(events, key=lambda e: float((e.error / family.scale(e.point)).max())):
        reach = 1e-6 * family.scale(event.point) + 3 * event.error
        if not any(
            other.kind == event.kind and np.all(np.abs(other.point - event.point) <= reach)
            for other in kept
        ):
            kept.append(event)
    return sorted(kept, key=lambda event: event.point[family.count])
