"""Every branch of equilibria in one parameter that the seeds lead to."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from nullcline import _progress
from nullcline._bifurcation.continuation import trace
from nullcline._bifurcation.faces import FaceCurve
from nullcline._bifurcation.family import Family
from nullcline._bifurcation.normal_forms import crossing_of
from nullcline._bifurcation.special_points import Event, events_on, merged, refined
from nullcline._formulas.numeric import Array
from nullcline.errors import ComputationError

MOST_BRANCHES = 200

_MOST_EVENTS = 600
_SWITCHING_STEP = 4e-3


@dataclass(frozen=True)
class Path:
    curve: FaceCurve
    points: Array  # whole points
    ends: tuple[str, str]


def _switched(family: Family, point: Array, tangent: Array, axis: int) -> Iterator[Array]:
    """Equilibria just off a branch point, along one of its tangents."""
    for sign in (1, -1):
        guess = point + sign * _SWITCHING_STEP * tangent
        curve = FaceCurve(family, guess, [axis])
        if found := curve.correct(guess[curve.columns], tangent[curve.columns], 15):
            yield family.snapped(curve.whole(found[0]))


def _switch(family: Family, event: Event, axis: int) -> tuple[Event, list[Array]]:
    crossing = crossing_of(family, event.point, axis)
    sides = [list(_switched(family, event.point, t, axis)) for t in crossing.tangents]
    direction = crossing.direction
    if crossing.type == "pitchfork" and sides[1]:
        if abs(sides[1][0][axis] - event.point[axis]) < 1e-12 * family.scale(event.point)[axis]:
            # A whole line of equilibria at this one value, as in competitive exclusion.
            return replace(event, type="degenerate"), [point for side in sides for point in side]
        # The critical eigenvalue need not be the smallest beside the point, so its sign is taken
        # from the determinant there and the other eigenvalues at the point.
        others = sorted(np.linalg.eigvals(family.jacobian(event.point)), key=abs)[1:]
        sign = np.linalg.slogdet(family.jacobian(sides[1][0]))[0] * np.cos(np.angle(others).sum())
        direction = "supercritical" if sign < 0 else "subcritical"
    event = replace(event, type=crossing.type, direction=direction)
    return event, [point for side in sides for point in side]


def explore(family: Family, seeds: Iterable[Array], axis: int) -> tuple[list[Path], list[Event]]:
    """`axis` is the coordinate that varies. The seeds agree in any other varied value."""
    pending = deque(seeds)
    paths: list[Path] = []
    events: list[Event] = []
    while pending and len(paths) < MOST_BRANCHES:
        seed = pending.popleft()
        curve = FaceCurve(family, seed, [axis])
        z = seed[curve.columns]
        if not curve.low[-1] <= z[-1] <= curve.high[-1] or any(
            curve.is_like(path.curve) and curve.passes(path.points[:, curve.columns], z)
            for path in paths
        ):
            continue
        _progress.advance("Following equilibria")
        if (traced := trace(curve, z)) is None:
            continue
        points = refined(curve, traced.points)
        paths.append(Path(curve, curve.whole(points), traced.ends))
        for event in events_on(curve, points):
            is_wanted = family.is_feasible(event.point) or not family.is_population
            if event.kind == "branch" and is_wanted:
                event, beside = _switch(family, event, axis)
                pending += beside
            events.append(event)
            if len(events) > _MOST_EVENTS:
                raise ComputationError(
                    f"Stability changes more than {_MOST_EVENTS} times in this range, which may "
                    "be rounding noise.",
                    "Vary the value over a narrower range.",
                )
    events = merged(family, events)
    return [_through(family, path, events) for path in paths], events


def _through(family: Family, path: Path, events: list[Event]) -> Path:
    """The path with its special points among its points, so that drawn pieces meet at them."""
    points = path.points
    for event in events:
        offsets = (points - event.point) / family.scale(event.point)
        gaps, chords = (
            np.linalg.norm(offsets, axis=1),
            np.linalg.norm(np.diff(offsets, axis=0), axis=1),
        )
        detours = (gaps[:-1] + gaps[1:]) / np.maximum(chords, 1e-300)
        is_on_face = not np.delete(event.point[: family.count], path.curve.support).any()
        if is_on_face and detours.min() < 1.002 and gaps.min() > 1e-9:
            points = np.insert(points, detours.argmin() + 1, event.point, axis=0)
    return replace(path, points=family.snapped(points))
