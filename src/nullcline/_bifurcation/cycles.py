"""Limit cycles of a classical model, followed from a Hopf point."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from nullcline import _progress
from nullcline._analysis.stability import NONHYPERBOLIC, STABLE, UNSTABLE
from nullcline._bifurcation import collocation
from nullcline._bifurcation.collocation import DEGREE, Orbit
from nullcline._bifurcation.continuation import RANGE, SINGULAR, TOO_LONG
from nullcline._bifurcation.family import Family
from nullcline._bifurcation.normal_forms import null_vectors
from nullcline._bifurcation.special_points import Event
from nullcline._formulas.numeric import Array

SHRUNK, LONG_PERIOD, EXTINCT, UNRESOLVED = "hopf", "long_period", "extinct", "unresolved"

_FIRST_AMPLITUDE = 2e-3
_LONGEST_STEP = 0.15
_MOST_STEPS = 300
_INTERVALS = (24, 40, 64, 100)
_DEFECT = 2e-5
_PERIOD_WEIGHT = 0.5


@dataclass(frozen=True)
class Cycle:
    parameter: float
    period: float
    minimum: Array
    maximum: Array
    stability: str
    multiplier: float
    lingering: float = 1.0  # the least speed on it over the largest


class _Follower:
    """Positive states are followed in logarithms, which resolve the troughs of a large cycle."""

    def __init__(self, family: Family, hopf: Event) -> None:
        self.family, self.centre = family, hopf.point[:-1]
        is_positive = [family.stays_positive(index) for index in range(family.count)]
        self.is_log = np.array(is_positive) & (self.centre > 0) & family.is_population
        self.units = np.where(self.is_log, self.centre, np.abs(self.centre) + family.sizes / 2)

    def states(self, values: Array) -> Array:
        return np.where(
            self.is_log, self.centre * np.exp(values), self.centre + self.units * values
        )

    def field(self, values: Array, parameter: float) -> tuple[Array, Array]:
        states = self.states(values)
        last = np.ones((*values.shape[:-1], 1))
        rates, slopes = self.family.linearised(np.concatenate([states, parameter * last], axis=-1))
        stretch = np.where(self.is_log, states, self.units)
        rates = rates / stretch
        slopes = (
            slopes * np.concatenate([stretch, last], axis=-1)[..., None, :] / stretch[..., None]
        )
        index = np.arange(self.family.count)
        slopes[..., index, index] -= rates * self.is_log
        return rates, slopes

    def swing(self, orbit: Orbit) -> Array:
        return orbit.values - orbit.mean(orbit.values)

    def amplitude(self, orbit: Orbit) -> float:
        return math.sqrt(orbit.mean(self.swing(orbit) ** 2).sum())

    def dual(self, change: Orbit, at: Orbit) -> Orbit:
        """The row that takes the inner product with `change`."""
        unit = self.family.scale(np.append(self.centre, at.parameter))[-1] * 1.5
        weights = at.widths[:, None, None] / DEGREE / (1 + at.mean(at.values**2))
        return Orbit(
            at.mesh,
            change.values * weights,
            change.log_period * _PERIOD_WEIGHT,
            change.parameter / unit**2,
        )

    def product(self, first: Orbit, second: Orbit, at: Orbit) -> float:
        row = self.dual(first, at)
        ends = row.log_period * second.log_period + row.parameter * second.parameter
        return float(np.sum(row.values * second.values)) + ends

    def correct(self, guess: Orbit, row: Orbit) -> tuple[Orbit, Orbit, Array] | None:
        phase = Orbit(guess.mesh, guess.sampled(DEGREE + 1, 1)[:, 1:], 0.0, 0.0)
        orbit, last = guess, 1.0
        for _ in range(7):
            try:
                maps = collocation.condensed(self.field, orbit)
                change, tangent = collocation.newton_changes(maps, orbit, (phase, row))
            except np.linalg.LinAlgError:
                return None
            orbit, size = orbit.plus(change, 1), math.sqrt(self.product(change, change, guess))
            if size < 1e-7:
                return orbit, tangent, maps
            if not size < last:
                return None
            last = size
        return None

    def describe(self, orbit: Orbit, maps: Array) -> Cycle:
        growth = collocation.largest_multiplier(self.field, orbit, maps)
        states = self.states(orbit.sampled(41)).reshape(-1, self.family.count)
        speeds = self.family.linearised(np.insert(states, self.family.count, orbit.parameter, 1))[0]
        speeds = np.abs(speeds / self.units).max(axis=1)
        states = np.where(self.is_log | (np.abs(states).max(axis=0) > 1e-9 * self.units), states, 0)
        return Cycle(
            orbit.parameter,
            math.exp(orbit.log_period),
            states.min(axis=0),
            states.max(axis=0),
            NONHYPERBOLIC if abs(growth) < 1e-8 else STABLE if growth < 0 else UNSTABLE,
            math.exp(min(growth, 700)),
            float(speeds.min() / speeds.max()),
        )


def _first_tangent(follower: _Follower, hopf: Event) -> tuple[Orbit, Orbit]:
    family, frequency = follower.family, hopf.frequency or 0.0
    matrix = family.jacobian(hopf.point) - 1j * frequency * np.eye(family.count)
    mode = null_vectors(matrix, family.sizes)[1] / follower.units
    mesh = np.linspace(0, 1, _INTERVALS[0] + 1)
    wave = (np.exp(2j * np.pi * collocation.node_times(mesh))[..., None] * mode).real
    rest = Orbit(mesh, 0 * wave, math.log(2 * math.pi / frequency), float(hopf.point[-1]))
    return rest, Orbit(mesh, wave, 0.0, 0.0)


def _ending(follower: _Follower, cycles: list[Cycle], amplitudes: list[float]) -> str | None:
    now, family = cycles[-1], follower.family
    if amplitudes[-1] < min(_FIRST_AMPLITUDE, max(amplitudes) / 10):
        return SHRUNK
    # Near a homoclinic orbit the parameter converges much faster than the period grows. It does in
    # a canard explosion too, but those cycles do not come to rest.
    shorter = next((cycle for cycle in cycles[::-1] if cycle.period < now.period / 1.3), None)
    unit = family.scale(np.append(follower.centre, now.parameter))[-1]
    has_settled = shorter and abs(shorter.parameter - now.parameter) < 1e-6 * unit
    if (has_settled and now.lingering < 1e-4) or now.period > 200 * cycles[0].period:
        return LONG_PERIOD
    is_gone = (now.maximum < 1e-7 * follower.centre) | (now.minimum < 1e-200 * follower.centre)
    return EXTINCT if np.any(is_gone & follower.is_log) else None


def follow_cycles(family: Family, hopf: Event) -> tuple[list[Cycle], str]:
    """The cycles in order from the Hopf point, and why they end."""
    follower, cycles = _Follower(family, hopf), list[Cycle]()
    orbit, tangent = _first_tangent(follower, hopf)
    step, amplitudes = _FIRST_AMPLITUDE, list[float]()
    while len(cycles) < _MOST_STEPS:
        _progress.advance("Following limit cycles")
        length = math.sqrt(follower.product(tangent, tangent, orbit))
        guess, row = orbit.plus(tangent, step / length), follower.dual(tangent, orbit)
        edge = float(np.clip(guess.parameter, family.low[0], family.high[0]))
        if is_last := edge != guess.parameter:
            guess = orbit.plus(tangent, (edge - orbit.parameter) / tangent.parameter)
            row = replace(row, values=0 * row.values, log_period=0.0)
        found, turn = follower.correct(guess, row), 0.0
        if found and family.low[0] <= (edge if is_last else found[0].parameter) <= family.high[0]:
            turn = follower.product(tangent, found[1], orbit) / length
            turn /= math.sqrt(follower.product(found[1], found[1], orbit))
        if not found or turn < 0.97:
            step /= 2
            if step < 1e-6:
                return cycles, RANGE if is_last else SINGULAR
            continue
        orbit, tangent, maps = found
        intervals, error = len(orbit.widths), collocation.defect(follower.field, orbit)
        if error > 300 * _DEFECT and intervals == _INTERVALS[-1]:
            return cycles, UNRESOLVED
        cycles.append(follower.describe(orbit, maps))
        amplitudes.append(follower.amplitude(orbit))
        if reason := RANGE if is_last else _ending(follower, cycles, amplitudes):
            return cycles, reason
        if error > _DEFECT:
            intervals = next((count for count in _INTERVALS if count > intervals), intervals)
        mesh = orbit.better_mesh(intervals)
        orbit, tangent = orbit.on(mesh), tangent.on(mesh)
        # The amplitude changes by less than itself, so that no step passes through an equilibrium.
        growth = follower.amplitude(tangent) / math.sqrt(follower.product(tangent, tangent, orbit))
        step = min(
            step * (1.6 if turn > 0.995 else 1), _LONGEST_STEP, amplitudes[-1] / (2 * growth)
        )
    return cycles, TOO_LONG
