"""The memory of a fractional equation, as a sum of decaying exponentials.

    t^(a-1)/Gamma(a) = sin(pi a)/pi * integral of g^(1-a) exp(-g t) d(ln g)

The trapezoid rule in ln g gives modes z_j' = -g_j z_j + f with y = y0 + sum w_j z_j (Guglielmi
and Hairer, arXiv 2506.04188). All orders share the rates g_j. Modes slower than the horizon are
replaced by three that match their first moments. Modes much faster than the present step follow
f at once and act as one delta term, so the number kept follows the step size. The array `modes`
holds g_j z_j, which has the size of f.
"""

from __future__ import annotations

import math
from typing import Any

from nullcline._solve.native import tableau
from nullcline._solve.native import workspace as at
from nullcline._solve.native.jit import inner
from nullcline._solve.native.lanes import (
    WIDTH,
    complex_of,
    complex_product,
    complex_reciprocal,
    lane,
    load,
    real_total,
    shifted,
    spread,
    store,
    total,
)
from nullcline._solve.native.workspace import MOST_MODES, Workspace

_SLOW_NODES = (0.3, 0.7)  # as fractions of the slowest rate of the lattice
_SLOW_COUNT = 2
_PAIRS = WIDTH // 2


@inner
def prepare_memory(w: Workspace) -> None:
    least = 1.0
    for i in range(w.n):
        least = min(least, w.order[i])
        w.steady_weight[i] = w.gain[i]
        w.tail_input[i] = 0.0
    w.head[at.LEAST_ORDER] = least
    if least == 1.0:
        return
    accuracy = max(0.03 * w.head[at.RTOL], 1e-15)
    spacing = math.pi**2 / (3.0 - math.log(accuracy))
    slowest = 2.0 * accuracy ** (1 / 3) / w.head[at.HORIZON]
    w.head[at.SPACING] = spacing
    w.head[at.REACH] = 3.0 * accuracy ** (-1.0 / (1.0 + least))
    w.head[at.READY_MODES] = _SLOW_COUNT + 1
    low, high = _SLOW_NODES
    w.rates[0], w.rates[1], w.rates[2] = low * slowest, high * slowest, slowest
    for i in range(w.n):
        rest = 1.0 - w.order[i]
        if rest > 0.0:
            first = w.gain[i] * spacing * math.sin(math.pi * rest) / math.pi * slowest**rest
            mean = first / math.expm1(spacing * (rest + 1.0))
            square = first / math.expm1(spacing * (rest + 2.0))
            weights = shifted(w.weights, i * MOST_MODES)
            weights[0] = (high * mean - square) / (low * (high - low))
            weights[1] = (square - low * mean) / (high * (high - low))
            weights[2] = first
            w.steady_weight[i] = first / math.expm1(spacing * rest) - weights[0] - weights[1]


@inner
def _choose_modes(w: Workspace, step: float) -> int:
    """Keep the modes up to a fixed multiple of 1/step; new ones start in balance with f."""
    spacing, active = w.head[at.SPACING], int(w.head[at.ACTIVE_MODES])
    span = math.log(w.head[at.REACH] / (step * w.rates[_SLOW_COUNT]))
    wanted = min((_SLOW_COUNT + int(span / spacing)) // WIDTH * WIDTH + WIDTH, MOST_MODES - WIDTH)
    ready = int(w.head[at.READY_MODES])
    if wanted >= ready:
        growth = math.exp(spacing)
        for j in range(ready, wanted + 1):
            w.rates[j] = w.rates[j - 1] * growth
        for i in range(w.n):
            growth = math.exp(spacing * (1.0 - w.order[i]))
            for j in range(i * MOST_MODES + ready, i * MOST_MODES + wanted + 1):
                w.weights[j] = w.weights[j - 1] * growth
        w.head[at.READY_MODES] = wanted + 1
    for i in range(w.n):
        for j in range(active, wanted):
            w.modes[i * MOST_MODES + j] = w.tail_input[i]
    # Each change of the window costs a little accuracy, so it does not follow every wobble.
    active = max(wanted, min(active, wanted + WIDTH))
    w.head[at.ACTIVE_MODES] = active
    return active


@inner
def _resolve(w: Workspace, shifts: Any, groups: int) -> None:
    """1/(shift + g_j) for each of the four shifts."""
    for group in range(groups):
        for k in range(_PAIRS):
            real, imaginary = load(w.rates, group) + lane(shifts, k), lane(shifts, _PAIRS + k)
            inverse = 1.0 / (real * real + imaginary * imaginary)
            store(w.resolvents, group * WIDTH + k, real * inverse)
            store(w.resolvents, group * WIDTH + _PAIRS + k, inverse * -imaginary)


@inner
def _sum_over_modes(w: Workspace, amounts: Any, groups: int) -> Any:
    """The sum of amount_j/(shift + g_j)."""
    for k in range(0, WIDTH, 4):
        a = b = c = d = spread(0.0)
        for group in range(groups):
            amount, row = load(amounts, group), group * WIDTH + k
            a = a + amount * load(w.resolvents, row)
            b = b + amount * load(w.resolvents, row + 1)
            c = c + amount * load(w.resolvents, row + 2)
            d = d + amount * load(w.resolvents, row + 3)
        w.slopes[k], w.slopes[k + 1] = total(a), total(b)
        w.slopes[k + 2], w.slopes[k + 3] = total(c), total(d)
    return load(w.slopes, 0)


@inner
def _sum_over_shifts(w: Workspace, amounts: Any, group: int) -> Any:
    """For eight modes, the real part of the sum of amount_k/(shift_k + g_j)."""
    real = imaginary = spread(0.0)
    for k in range(_PAIRS):
        real = real + load(w.resolvents, group * WIDTH + k) * lane(amounts, k)
        row = group * WIDTH + _PAIRS + k
        imaginary = imaginary + load(w.resolvents, row) * lane(amounts, _PAIRS + k)
    return real - imaginary


@inner
def recall(w: Workspace, step: float) -> None:
    """Write this step's law, f = admittance*(increment + history), in the eigenbasis."""
    shifts = load(w.table, tableau.RATES) * (1.0 / step)
    steady = complex_reciprocal(shifts)
    active = _choose_modes(w, step) if w.head[at.LEAST_ORDER] < 1.0 else 0
    groups = active // WIDTH
    _resolve(w, shifts, groups)
    tail, admittance = 0.0, steady
    for i in range(w.n):
        weights, modes = shifted(w.weights, i * MOST_MODES), shifted(w.modes, i * MOST_MODES)
        if i == 0 or w.order[i] != w.order[i - 1] or w.gain[i] != w.gain[i - 1] or w.direct[i]:
            transfer = steady * w.steady_weight[i] + complex_of(w.direct[i])
            if w.order[i] < 1.0:
                tail = (
                    -weights[active]
                    / w.rates[active]
                    / math.expm1(-w.head[at.SPACING] * w.order[i])
                )
                transfer = transfer + _sum_over_modes(w, weights, groups) + complex_of(tail)
            admittance = complex_reciprocal(transfer)
        past = complex_of(w.direct[i] * w.direct_input[i])
        if w.order[i] < 1.0:
            for group in range(groups):
                store(w.scratch, group, load(weights, group) * load(modes, group))
            past = past + _sum_over_modes(w, w.scratch, groups) + complex_of(tail * w.tail_input[i])
        store(w.admittance, i, admittance)
        store(w.history, i, complex_product(past, load(w.table, tableau.ONES)))


@inner
def remember(w: Workspace) -> None:
    """Carry the modes over an accepted step."""
    groups = int(w.head[at.ACTIVE_MODES]) // WIDTH
    for group in range(groups):
        store(w.scratch, group, _sum_over_shifts(w, load(w.table, tableau.ONES), group))
    for i in range(w.n):
        # The f that the increments imply, so that Newton's leftover error does not persist.
        inputs = complex_product(load(w.admittance, i), load(w.spectrum, i) + load(w.history, i))
        w.direct_input[i] = w.tail_input[i] = 2.0 * real_total(inputs)
        if w.order[i] < 1.0:
            modes = shifted(w.modes, i * MOST_MODES)
            for group in range(groups):
                old = load(modes, group)
                change = _sum_over_shifts(w, inputs, group) - old * load(w.scratch, group)
                store(modes, group, old + 2.0 * load(w.rates, group) * change)
