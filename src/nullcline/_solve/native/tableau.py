"""The constants of eight-stage Radau IIA collocation (order 15), in its eigenbasis."""

from __future__ import annotations

from functools import cache

import numpy as np
from numpy.typing import NDArray

STAGES = 8

# Rows of the table, each eight wide. Matrices are stored a column to a row.
NODES = 0
RATES = 1  # eigenvalues of the inverse Runge-Kutta matrix, one of each conjugate pair
ONES = 2  # the vector of ones in the eigenbasis
TO_SPECTRUM = 3  # scaled so that the last stage is twice the sum of the real parts
FROM_SPECTRUM = TO_SPECTRUM + STAGES
TO_POWERS = FROM_SPECTRUM + STAGES  # stage increments to coefficients of x..x^8, x in [-1, 1]
TO_TREND = TO_POWERS + STAGES  # the same for a polynomial of lower degree, safe to extrapolate

_TREND_DEGREE = 5
_BITS = 200


@cache
def table() -> NDArray[np.float64]:
    """Computed in high precision, since the eigenvectors lose four digits to conditioning."""
    import flint

    with flint.ctx.workprec(_BITS):
        legendre = flint.fmpq_poly.legendre_p
        roots = (legendre(STAGES) - legendre(STAGES - 1)).complex_roots()
        points = sorted((root.real.mid() for root, _ in roots), key=float)
        powers = range(1, STAGES + 1)
        # A polynomial that is zero at x = -1, and its slope in t = (x + 1)/2, at the stages.
        values = flint.arb_mat([[x**k - (-1) ** k for k in powers] for x in points])
        slopes = flint.arb_mat([[2 * k * x ** (k - 1) for k in powers] for x in points])
        to_powers = values.inv()
        rates, vectors = flint.acb_mat(slopes * to_powers).eig(right=True)
        upper = [k for k, rate in enumerate(rates) if rate.imag > 0]
        columns = [
            [2 * (vectors[i, k] / vectors[STAGES - 1, k]) for i in range(STAGES)] for k in upper
        ]
        from_spectrum = flint.arb_mat(
            [[entry.real for entry in column] for column in columns]
            + [[-entry.imag for entry in column] for column in columns]
        ).transpose()
        to_spectrum = from_spectrum.inv()
        ones = to_spectrum * flint.arb_mat([[1]] * STAGES)

        def rows(matrix: flint.arb_mat) -> list[list[float]]:
            return [[float(entry) for entry in row] for row in matrix.transpose().tolist()]

        nodes = [float((x + 1) / 2) for x in points]
        return np.array(
            [
                nodes,
                [float(rates[k].real) for k in upper] + [float(rates[k].imag) for k in upper],
                *rows(ones),
                *rows(to_spectrum),
                *rows(from_spectrum),
                *rows(to_powers),
                *_trend(np.array(nodes)).T,
            ]
        )


def _trend(nodes: NDArray[np.float64]) -> NDArray[np.float64]:
    x = 2 * np.append(0.0, nodes) - 1
    fit = np.linalg.pinv(np.vander(x, _TREND_DEGREE + 1, increasing=True))
    return np.vstack([fit[1:, 1:], np.zeros((STAGES - _TREND_DEGREE, STAGES))])
