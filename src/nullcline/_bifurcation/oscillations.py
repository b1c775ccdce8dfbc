"""How far a fractional model swings about an equilibrium that has lost its stability.

No solution of such a model is periodic, so there is nothing to continue: these are simulations.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from nullcline import _progress
from nullcline._analysis.stability import UNSTABLE
from nullcline._bifurcation.branches import Path
from nullcline._bifurcation.family import Family
from nullcline._bifurcation.special_points import Event
from nullcline._bifurcation.spectra import stability
from nullcline._formulas.numeric import Array
from nullcline._solve.adaptive import Integrator
from nullcline._solve.problem import problem_of
from nullcline.errors import NullclineError

_RUNS = 24
_TURNS = 160


def _beyond(family: Family, path: Path, hopf: Event) -> Array:
    """The unstable, feasible stretch of the path that starts at the Hopf point."""
    gaps = np.abs((path.points - hopf.point) / family.scale(hopf.point)).max(axis=1)
    at = int(gaps.argmin())
    is_kept = (stability(family, path.points) == UNSTABLE) & family.is_feasible(path.points)
    for side in (
        (np.arange(at + 1, len(gaps)), np.arange(at - 1, -1, -1)) if gaps[at] < 1e-8 else ()
    ):
        if len(stretch := side[np.logical_and.accumulate(is_kept[side])]):
            return path.points[
                np.unique(stretch[np.linspace(0, len(stretch) - 1, _RUNS + 1).astype(int)[1:]])
            ]
    return path.points[:0]


def _extremes(family: Family, point: Array, frequency: float) -> tuple[Array, Array] | None:
    values, vectors = np.linalg.eig(family.jacobian(point))
    # Along an eigenvector, so that conserved totals and absent states keep their values.
    mode = vectors[:, np.argmin(np.abs(np.angle(values)) + 10 * (values.imag == 0))].real
    mode = mode * (point[:-1] != 0) if family.is_population else mode
    units = np.where(point[:-1] != 0, np.abs(point[:-1]), family.sizes)
    start = point[:-1] + 0.05 * mode / np.abs(mode / units).max()
    model = family.model.with_values(family.varied(point))
    model = model.with_values({state: 1 for state in model.states if state not in model.initial})
    until = _TURNS * 2 * np.pi / frequency
    try:
        integrator = Integrator(replace(problem_of(model), start=start))
        states = integrator.solve(np.linspace(0.75 * until, until, 4000), 1e-6, None)[0]
    except NullclineError:
        return None
    spans = np.ptp(states, axis=1) / family.scale(point)[:-1]
    widest = states[spans.argmax()]
    crossings = np.count_nonzero(np.diff(widest > (widest.min() + widest.max()) / 2))
    return (
        (states.min(axis=1), states.max(axis=1)) if crossings > 3 and spans.max() > 1e-3 else None
    )


def oscillations(
    family: Family, paths: Sequence[Path], events: Sequence[Event]
) -> Iterator[tuple[float, Array, Array]]:
    """The parameter's value, and each state's least and largest value late in a run."""
    seen = set()
    for hopf in (event for event in events if event.kind == "hopf"):
        for point in (point for path in paths for point in _beyond(family, path, hopf)):
            _progress.advance("Simulating oscillations")
            if point.tobytes() not in seen:
                seen.add(point.tobytes())
                if found := _extremes(family, point, hopf.frequency or 1.0):
                    yield float(point[-1]), *found
