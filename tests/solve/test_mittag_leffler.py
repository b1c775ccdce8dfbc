import cmath
import math

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import wofz

from nullcline import mittag_leffler

POINTS = [0.3, -0.3, -7, 7.5, -59, -61, 61, -600, 3 + 4j, 80j, -70 - 1e-9j, -50 + 90j, 1e-200]


@pytest.mark.parametrize("z", POINTS)
def test_elementary_cases(z):
    z = complex(z)
    for alpha, beta, exact in [
        (1, 1, cmath.exp(z)),
        (1, 0, z * cmath.exp(z)),
        (1, -2, z**3 * cmath.exp(z)),
        (1, 2, complex(mpmath.expm1(z) / z)),
    ]:
        assert mittag_leffler(z, alpha, beta) == pytest.approx(exact, rel=1e-14, abs=0)
    assert mittag_leffler(z * z, 2) == pytest.approx(cmath.cosh(z), rel=1e-13, abs=0)


def test_order_one_half_is_the_faddeeva_function():
    z = np.array([-1e300, -1e8, -28, -7.7, -7.8, 0, 5, 9, 30j, -3 + 8j, 6 - 7j])
    assert mittag_leffler(z, 0.5) == pytest.approx(wofz(-1j * z), rel=1e-13, abs=0)


@settings(max_examples=60)
@given(
    st.sampled_from([0.1, 0.35, 0.75, 0.999, 1, 1.3, 2, 3.7]),
    st.sampled_from([-2.5, 0, 0.35, 1, 2, 9]),
    st.floats(0.01, 100),
    st.sampled_from([0, 0.1, 0.35, 0.5, -0.75, 0.999, 1]),
)
def test_against_the_series_at_many_digits(alpha, beta, reach, angle):
    z = reach**alpha * (-1 + 0j if angle == 1 else cmath.exp(1j * math.pi * angle))
    with mpmath.workdps(30 + int(reach)):
        terms = range(int((4 * reach + 40) / alpha))
        exact = mpmath.polyval(
            [mpmath.rgamma(mpmath.mpf(alpha) * k + beta) for k in reversed(terms)], mpmath.mpc(z)
        )
    assert mittag_leffler(z, alpha, beta) == pytest.approx(complex(exact), rel=1e-14, abs=0)


def test_shapes_and_extremes():
    assert mittag_leffler([[0, 0]], 0.5, 3).tolist() == [[0.5, 0.5]]
    assert mittag_leffler([], 0.5).shape == (0,)
    assert mittag_leffler([1e3, 1e300, -1e300], 1).tolist() == [math.inf, math.inf, 0]
    assert math.isnan(mittag_leffler(math.nan, 0.5))
    assert mittag_leffler(-1, 0.001) == pytest.approx(0.5, abs=1e-3)
