"""The fixed-step schemes that papers use, for repeating what a paper did.

Their history sums are split into blocks whose far parts go through the FFT (Hairer, Lubich and
Schlichte, 1985), so N steps cost O(N log² N) and give the plain scheme's values up to rounding.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from nullcline import _limits, _progress
from nullcline._formulas.numeric import Array
from nullcline._model.model import Model
from nullcline._notation.messages import Message
from nullcline._notation.names import symbol
from nullcline._solve.native import grid
from nullcline._solve.native.codegen import CompiledField
from nullcline._solve.problem import Problem, parameter_row
from nullcline._solve.solution import Solution
from nullcline.errors import ComputationError, InputError

SCHEMES = {"gl": grid.GL, "pece": grid.PECE, "rk4": grid.RK4, "euler": grid.EULER}

_BLOCK = 128


def _narrow_field(model: Model) -> CompiledField:
    return CompiledField(
        model.equations, model.variables, list(map(symbol, model.equation_parameters)), 1
    )


def _power_gap(k: Array, shift: int, power: float) -> Array:
    """(k + shift)^power - k^power for k >= 1, without cancellation."""
    with np.errstate(divide="ignore"):
        return k**power * np.expm1(power * np.log1p(shift / k))


def _tables(
    scheme: int, order: float, step: float, steps: int, start: float, slope: float
) -> Array:
    """One equation's `weights` and `known`; see grid.march."""
    k = np.arange(1.0, steps + 1)
    weights, known = tables = np.zeros((2, 1 + (scheme == grid.PECE), steps + 1))
    if scheme == grid.GL:
        weights[0] = step**order, *-np.cumprod(1 - (order + 1) / k)
        known[0, 1:] = start * k**-order / math.gamma(1 - order) if order < 1 else 0
        return tables
    known[:] = start
    weights[0, 1:] = -_power_gap(k, -1, order) * step**order / math.gamma(order + 1)
    if scheme == grid.PECE:
        scale = weights[1, 0] = step**order / math.gamma(order + 2)
        ahead = _power_gap(k, 1, order + 1)
        weights[1, 1:] = scale * (ahead + _power_gap(k, -1, order + 1))
        known[1, 1:] += scale * slope * ((order + 1) * k**order - ahead)  # f(0) has its own weight
    return tables


def _check(model: Model, problem: Problem, method: str) -> None:
    fix = "Use the default method."
    if model.events:
        raise InputError(f"The {method} scheme has no events.", fix)
    if problem.kernel[2].any():
        raise InputError(f"The {method} scheme is for the Caputo operator.", fix)
    if method == "rk4" and problem.kernel[0].min() < 1:
        raise InputError("rk4 is for order 1.", "Use pece, gl or euler, or set the order to 1.")


def solve_on_grid(
    model: Model, problem: Problem, method: str, until: float, step: float
) -> Solution:
    _check(model, problem, method)
    count, scheme = len(model.states), SCHEMES[method]
    most = _limits.OUTPUT_VALUES // (2 * count)
    if until / step > most:
        raise InputError(f"A step of {step:g} needs more than {most} steps.", "Use a longer step.")
    steps = max(1, math.ceil(until / step - 1e-9 * until / step))
    notes = []
    if not math.isclose(until / steps, step, rel_tol=1e-8):
        notes.append(
            Message(
                "The step was shortened to {step}, so that it divides the last time.",
                step=until / steps,
            )
        )
    step = until / steps

    field = model.derived(_narrow_field)
    constants = field.constants(parameter_row(model))
    slopes = field(0.0, problem.start, constants)
    y = np.full((count, steps + 1), np.nan)
    inputs = np.zeros_like(y)
    y[:, 0], inputs[:, 0] = problem.start, problem.start if scheme == grid.GL else slopes
    rows = zip(problem.kernel[0], problem.start, slopes, strict=True)
    length = 0 if scheme == grid.RK4 else steps
    weights, known = np.stack([_tables(scheme, a, step, length, *row) for a, *row in rows], axis=2)
    times = np.append(np.arange(steps) * until / steps, until)
    block = _BLOCK if length else 100_000
    spectra: dict[int, NDArray[np.complex128]] = {}
    for number, first in enumerate(range(0, steps + 1, block), 1):
        last = min(first + block, steps + 1)
        grid.march(scheme, field.address, constants, step, first, last, y, inputs, weights, known)
        if not np.abs(y[:, first:last]).max() < 1e290:
            raise _failure(Solution(model.states, times, y, method, steps, model))
        if length and last <= steps:
            size = block * (number & -number)
            if size not in spectra:
                spectra[size] = np.fft.rfft(weights[..., : 2 * size], 2 * size)
            far = np.fft.irfft(spectra[size] * np.fft.rfft(inputs[:, last - size : last], 2 * size))
            known[..., last : last + size] += far[..., size : size + steps + 1 - last]
        _progress.advance("Simulating", last / steps)
    return Solution(model.states, times, y, method, steps, model, (*problem.warnings, *notes))


def _failure(run: Solution) -> ComputationError:
    end = max(1, int(np.argmin((np.abs(run.y) < 1e290).all(axis=0))))
    state = ", ".join(
        f"{name} = {value:.6g}"
        for name, value in zip(run.states[:20], run.y[:, end - 1], strict=False)
    )
    error = ComputationError(
        f"The {run.method} scheme has no finite value after t = {run.t[end - 1]:.10g}.\nThere, "
        f"{state}.",
        "An explicit scheme is unstable when its step is too long. Shorten the step, or use the "
        "default method.",
    )
    error.partial = Solution(
        run.states, run.t[:end], run.y[:, :end], run.method, end - 1, run.model
    )
    return error
