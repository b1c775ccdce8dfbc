"""Where the integrator keeps its state: one flat array, so that a run can pause and resume."""

from __future__ import annotations

from typing import Any, NamedTuple

from nullcline._solve.native.jit import inner
from nullcline._solve.native.lanes import WIDTH, shifted

MOST_MODES = 768

# Scalars at the head of the array. The caller sets those up to ATOL_DROP and zeroes the rest.
RTOL, HORIZON, START, STOP, LONGEST_STEP, ATOL_DROP = range(6)
ELAPSED, STEP, LAST_STEP, LAST_ERROR, NEXT_OUTPUT, ACCEPTED, REJECTED = range(6, 13)
SPACING, REACH, LEAST_ORDER, ACTIVE_MODES, READY_MODES, WORST_STATE = range(13, 19)
HEAD = 24

# Rows of one number per state, after the head. The kernel is DIRECT*delta + GAIN*t^(ORDER-1)/Gamma.
STATE, ATOL, ORDER, GAIN, DIRECT, DIRECT_INPUT = range(6)
CALLER_ROWS = 6
_ROWS = 13
_LANE_ROWS = 9

FINISHED, PAUSED, COLLAPSED, NOT_A_NUMBER, OVERFLOWED = range(5)


def size_of(states: int, fractional: bool) -> int:
    memory = MOST_MODES * (2 + WIDTH + 2 * states) if fractional else 0
    return HEAD + 3 * WIDTH + states * (_ROWS + _LANE_ROWS * WIDTH + (1 + WIDTH) * states) + memory


class Workspace(NamedTuple):
    """Pointers into the array. Fields from `times` to `matrix` hold eight lanes per entry."""

    n: int
    field: int
    constants: Any
    table: Any
    head: Any
    y: Any
    atol: Any
    order: Any
    gain: Any
    direct: Any
    direct_input: Any  # f where the last step ended, as the delta term saw it
    tail_input: Any  # the same for the modes too fast to keep
    steady_weight: Any  # of the mode that never decays
    noise: Any
    leniency: Any
    floor: Any
    pivots: Any
    present_atol: Any  # atol, times ATOL_DROP once the state has been well above it
    times: Any
    arguments: Any
    slopes: Any
    increments: Any
    spectrum: Any
    correction: Any
    history: Any
    admittance: Any
    powers: Any
    trend: Any
    matrix: Any
    jacobian: Any
    rates: Any
    resolvents: Any  # for each group of eight modes, a row for each lane of the eigenbasis
    scratch: Any
    weights: Any
    modes: Any


@inner
def carve(base: Any, n: int, field: int, constants: Any, table: Any) -> Workspace:
    row = shifted(base, HEAD)
    # Pad to a whole group of lanes, so that an aligned array gives aligned loads.
    times = shifted(row, (_ROWS * n + WIDTH - 1) // WIDTH * WIDTH)
    wide = shifted(times, WIDTH)
    w = WIDTH * n
    jacobian = shifted(wide, _LANE_ROWS * w + w * n)
    rates = shifted(jacobian, (n * n + WIDTH - 1) // WIDTH * WIDTH)
    weights = shifted(rates, MOST_MODES * (2 + WIDTH))
    return Workspace(
        n, field, constants, table, base,
        row, shifted(row, n), shifted(row, 2 * n), shifted(row, 3 * n), shifted(row, 4 * n),
        shifted(row, 5 * n), shifted(row, 6 * n), shifted(row, 7 * n), shifted(row, 8 * n),
        shifted(row, 9 * n), shifted(row, 10 * n), shifted(row, 11 * n), shifted(row, 12 * n),
        times, wide, shifted(wide, w), shifted(wide, 2 * w), shifted(wide, 3 * w),
        shifted(wide, 4 * w), shifted(wide, 5 * w), shifted(wide, 6 * w), shifted(wide, 7 * w),
        shifted(wide, 8 * w), shifted(wide, 9 * w),
        jacobian, rates, shifted(rates, MOST_MODES), shifted(weights, -MOST_MODES),
        weights, shifted(weights, MOST_MODES * n),
    )  # fmt: skip
