"""R0, peaks and last values, for many rows of values at once."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial import polynomial

from nullcline._analysis.varied_r0 import R0Function
from nullcline._formulas.numeric import Array, numeric
from nullcline._model.model import Model
from nullcline._solve.adaptive import lost_in_troughs
from nullcline._solve.batch import Batch

R0, MEASURES = "R0", ("peak", "peak_time", "final")

_INTERVALS = 400
_TO_QUARTIC = np.linalg.inv(polynomial.polyvander(np.arange(-2.0, 3), 4))
_VALUES_AT_ONCE = 1_000_000


def _peaks(values: Array, jumps: Array) -> tuple[Array, Array]:
    """Each row's largest value and its fractional position, from a quartic through five points.

    No quartic is laid across the positions in `jumps`.
    """
    last, at = values.shape[-1] - 1, np.nan_to_num(values, nan=0).argmax(axis=-1)
    middle = np.clip(at, 2, last - 2)
    near = np.take_along_axis(values, middle[..., None] + np.arange(-2, 3), -1)
    # Summed term by term, so that a row's digits do not depend on the rows beside it.
    powers = sum(np.multiply.outer(_TO_QUARTIC[:, k], near[..., k]) for k in range(5))
    slope, bend = polynomial.polyder(powers), polynomial.polyder(powers, 2)
    x = start = (at - middle).astype(float)
    for _ in range(4):
        rise, curvature = (polynomial.polyval(x, part, tensor=False) for part in (slope, bend))
        x = np.clip(np.where(curvature < 0, x - rise / curvature, x), start - 1, start + 1)
    top, height = values.max(axis=-1), polynomial.polyval(x, powers, tensor=False)
    is_inside = (at > 0) & (at < last) & (height > top)
    is_inside &= ~np.any(np.abs(middle[..., None] - jumps) <= 2, axis=-1)
    return np.where(is_inside, height, top), np.where(is_inside, middle + x, at + 0 * top)


@dataclass(frozen=True)
class Outcomes:
    model: Model
    inputs: tuple[str, ...]
    states: tuple[str, ...]
    until: float
    rtol: float
    r0: R0Function | None

    def __getstate__(self) -> dict[str, object]:
        return {key: value for key, value in vars(self).items() if key != "batch"}

    @cached_property
    def batch(self) -> Batch:
        return Batch(self.model, self.inputs)

    @property
    def names(self) -> tuple[str, ...]:
        measured = [f"{measure}_{state}" for state in self.states for measure in MEASURES]
        return (*[R0] * bool(self.r0), *measured)

    def __call__(self, rows: Array) -> tuple[Array, dict[int, str]]:
        """A column for each name, and the reason for each run that failed."""
        size = max(1, _VALUES_AT_ONCE // (_INTERVALS * len(self.model.states)))
        parts, failures = [], dict[int, str]()
        with np.errstate(all="ignore"):
            for first in range(0, len(rows), size):
                values, failed = self._measured(rows[first : first + size])
                parts.append(values)
                failures |= {first + run: why for run, why in failed.items()}
            columns = [self.r0(rows)[:, None]] if self.r0 else []
        return np.hstack([*columns, np.vstack(parts)]), failures

    def _measured(self, rows: Array) -> tuple[Array, dict[int, str]]:
        if not self.states:
            return np.empty((len(rows), 0)), {}
        free = self.batch.model
        due = [free.evaluate(event.time) for event in free.events]
        events = numeric(due, self.batch.symbols)(*rows.T).T
        if np.any(events != events[:1]) and len(rows) > 1:  # each run has its own times
            runs = [self._measured(row[None]) for row in rows]
            failed = {run: why[0] for run, (_, why) in enumerate(runs) if why}
            return np.vstack([values for values, _ in runs]), failed
        jumps = events[0][(events[0] > 0) & (events[0] <= self.until)]
        sides = np.append(jumps * (1 - 1e-10), jumps)
        # Even in the root of time: outbreaks come early, and fractional solutions start steeply.
        times = self.until * (np.arange(_INTERVALS + 1) / _INTERVALS) ** 2
        grid = np.union1d(times, sides)
        states, failures = self.batch.solve(rows, grid, self.rtol)
        for run in np.flatnonzero(lost_in_troughs(states).any(axis=1)).tolist():
            states[run], failures[run] = np.nan, "A state falls too low for the solver to follow."
        states = states[:, list(map(self.model.states.index, self.states))]
        positions = _INTERVALS * np.sqrt(sides / self.until)
        peak, position = _peaks(states[..., np.searchsorted(grid, times)], positions)
        for side, place in zip(np.searchsorted(grid, sides), positions, strict=True):
            position = np.where(states[..., side] > peak, place, position)
            peak = np.maximum(peak, states[..., side])
        # On a final plateau, the place of the largest value is rounding noise.
        is_level = (peak - states[..., -1] < 10 * self.rtol * np.abs(peak)) & (position > 0)
        position = np.where(is_level, _INTERVALS, position)
        measures = [peak, self.until * (position / _INTERVALS) ** 2, states[..., -1]]
        return np.stack(measures, axis=-1).reshape(len(rows), -1), failures


def chosen_states(model: Model, states: Sequence[str]) -> tuple[str, ...]:
    names = [states] if isinstance(states, str) else states
    return tuple(dict.fromkeys(model.states[model.state_index(name)] for name in names))
