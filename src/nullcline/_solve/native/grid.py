"""The inner loops of the textbook schemes, over one block of an even grid."""

from __future__ import annotations

from typing import Any

import numpy as np

from nullcline._solve.native.jit import entry, inner
from nullcline._solve.native.lanes import call_field, pointer_to

GL, EULER, PECE, RK4 = range(4)


@inner
def _evaluate(field: int, constants: Any, time: float, point: Any, slope: Any) -> None:
    """The last entry of `point` is room for the time."""
    point[-1] = time
    call_field(
        field,
        pointer_to(point[-1:]),
        pointer_to(point),
        pointer_to(slope),
        pointer_to(constants),
        1,
    )


@inner
def _recent(weights: Any, inputs: Any, first: int, m: int) -> float:
    total = 0.0
    for j in range(first, m):
        total += weights[m - j] * inputs[j]
    return total


@entry("the textbook schemes")
def march(
    scheme: int,
    field: int,
    constants: Any,
    step: float,
    first: int,
    last: int,
    y: Any,
    inputs: Any,
    weights: Any,
    known: Any,
) -> None:
    """Fill columns first to last - 1 of `y`.

    Value m is known[., ., m], plus weights[., ., m - j]*inputs[., j] for j from `first` to m - 1,
    plus weights[., ., 0] times a newly evaluated f. PECE's corrector has the second table of each.
    """
    n = y.shape[0]
    point, slope, total = np.zeros(n + 1), np.zeros(n), np.zeros(n)
    for m in range(max(first, 1), last):
        time = (m - 1) * step
        for i in range(n):
            point[i] = y[i, m - 1]
        if scheme == RK4:
            for weight, node, following in (
                (1.0, 0.0, 0.5),
                (2.0, 0.5, 0.5),
                (2.0, 0.5, 1.0),
                (1.0, 1.0, 0.0),
            ):
                _evaluate(field, constants, time + node * step, point, slope)
                for i in range(n):
                    total[i] = weight * slope[i] + (total[i] if node else 0.0)
                    point[i] = y[i, m - 1] + following * step * slope[i]
                    y[i, m] = y[i, m - 1] + step / 6 * total[i]
            continue
        if scheme == GL:
            _evaluate(field, constants, time, point, slope)
        for i in range(n):
            point[i] = known[0, i, m] + _recent(weights[0, i], inputs[i], first, m)
            if scheme == GL:
                point[i] += weights[0, i, 0] * slope[i]
        if scheme == PECE:
            _evaluate(field, constants, m * step, point, slope)
            for i in range(n):
                past = known[1, i, m] + _recent(weights[1, i], inputs[i], first, m)
                point[i] = past + weights[1, i, 0] * slope[i]
        if scheme != GL:
            _evaluate(field, constants, m * step, point, slope)
        for i in range(n):
            y[i, m] = point[i]
            inputs[i, m] = point[i] if scheme == GL else slope[i]
