"""Checks on the arguments that every solver takes."""

from __future__ import annotations

import math
import numbers
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from nullcline import _limits
from nullcline._formulas.numeric import Array
from nullcline.errors import InputError

DEFAULT_RTOL = 1e-8
DEFAULT_POINTS = 501
DEFAULT_UNTIL = 100.0
LEAST_RTOL = 1e-13


def positive(value: object, name: str) -> float:
    try:
        number = float(value)  # type: ignore[arg-type]
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if not 1e-300 <= number <= 1e300:
        raise InputError(f"{name} is {value}.", "It must be a positive number.")
    return number


def whole(value: object, name: str, least: int, most: int) -> int:
    if not isinstance(value, int | numbers.Integral) or not least <= int(value) <= most:
        raise InputError(
            f"{name} is {value}.", f"It must be a whole number from {least} to {most}."
        )
    return int(value)


def tolerances(rtol: float, atol: ArrayLike | None, count: int) -> tuple[float, Array | None]:
    rtol = positive(rtol, "rtol")
    if not LEAST_RTOL <= rtol <= 0.1:
        raise InputError(f"rtol is {rtol:g}.", f"Double precision allows {LEAST_RTOL:g} to 0.1.")
    if atol is None:
        return rtol, None
    values = floats(atol)
    if values.shape not in ((1,), (count,)) or not np.all((values >= 0) & np.isfinite(values)):
        raise InputError(f"atol is {atol}.", "Give one number, or one for each state, not below 0.")
    return rtol, np.maximum(values, 1e-100)


def floats(values: ArrayLike) -> Array:
    try:
        return np.array(values, dtype=float, ndmin=1)
    except (TypeError, ValueError):
        return np.array([math.nan])


@lru_cache(maxsize=4)
def _even_times(until: float, points: int) -> Array:
    times = np.arange(points) * until / (points - 1)
    times[-1] = until
    times.setflags(write=False)
    return times


def output_times(until: object, points: int | None, times: ArrayLike | None, states: int) -> Array:
    most = min(_limits.OUTPUT_POINTS, _limits.OUTPUT_VALUES // states)
    if times is None:
        count = DEFAULT_POINTS if points is None else whole(points, "points", 2, most)
        return _even_times(positive(until, "until"), count)
    given = floats(times)
    usable = given.ndim == 1 and 0 < len(given) <= most and np.all(np.isfinite(given))
    if not usable or given[0] < 0 or given[-1] <= 0 or np.any(np.diff(given) <= 0):
        raise InputError(
            "The output times cannot be used.",
            f"Give up to {most} increasing numbers from 0 onwards, the last above 0.",
        )
    given.setflags(write=False)
    return given
