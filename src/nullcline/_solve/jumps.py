"""The jump that a non-singular operator's solution makes wherever f is discontinuous."""

from __future__ import annotations

import numpy as np

from nullcline._formulas.numeric import Array
from nullcline._solve.problem import Problem


def jump(
    problem: Problem, time: float, constants: Array, state: Array, last_input: Array
) -> Array | None:
    """Solve y = state + direct*(f(y) - last_input), or return None.

    There can be several solutions. The one wanted joins `state` as the order tends to 1, so the
    delta term is turned on gradually. If that path is lost, any solution near `state` is taken.
    """
    direct = problem.kernel[2]
    scale = np.maximum(np.abs(state), 1e-6 * np.abs(state).max(initial=1e-6))

    def newton(guess: Array, share: float, iterations: int) -> Array | None:
        def residual(y: Array) -> Array:
            return y - state - share * direct * (problem.field(time, y, constants) - last_input)

        y = guess
        for _ in range(iterations):
            value, shifts = residual(y), 1e-7 * np.maximum(np.abs(y), scale)
            matrix = (
                np.column_stack([residual(y + row) - value for row in np.diag(shifts)]) / shifts
            )
            try:
                change = np.linalg.solve(matrix, value)
            except np.linalg.LinAlgError:
                return None
            y = y - change
            if np.all(np.abs(change) <= 1e-6 * shifts):
                on_path = share == 1 and guess is state and iterations > 10
                return y if on_path or np.linalg.slogdet(matrix)[0] > 0 else None
        return None

    y, share, stride = state, 0.0, 0.05
    with np.errstate(all="ignore"):
        while share < 1 and stride > 1e-9:
            following = newton(y, min(1.0, share + stride), iterations=6)
            if following is None:
                stride /= 3
            else:
                y, share, stride = following, min(1.0, share + stride), stride * 1.5
        return y if share == 1 else newton(state, 1.0, iterations=50)
