"""The Mittag-Leffler function in ball arithmetic, with as many digits as its cancellation takes.

With the reach x = |z|^(1/alpha), the power series has terms as large as exp(x), and the expansion
at infinity has an error near exp(-x). So the first serves for small x, and the second for large.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Callable
from functools import cache

from flint import acb, acb_poly, arb, ctx

from nullcline.errors import ComputationError

_NEGLIGIBLE = 55  # a term is dropped at exp(-55) of the result
_MOST_TERMS = 2**19
_PRECISIONS = tuple(128 * 2**doublings for doublings in range(8))  # in bits
_GAMMA_MINIMUM = 1.4616  # where Gamma is least on the positive axis


def _log_gamma(x: float) -> float:
    return math.lgamma(max(x, _GAMMA_MINIMUM))


def _count(is_enough: Callable[[int], bool]) -> int:
    count = 8
    while not is_enough(count):
        count *= 2
        if count > _MOST_TERMS:
            raise ComputationError(
                "The Mittag-Leffler function needs too many terms at so small an alpha.",
                "Take alpha above 0.001, or |z| further from 1.",
            )
    return count


class MittagLeffler:
    def __init__(self, alpha: float, beta: float) -> None:
        self._alpha, self._beta = alpha, beta
        self._polynomial = cache(self._coefficients)

    def _coefficients(self, step: float, count: int, bits: int) -> acb_poly:
        with ctx.workprec(bits):
            return acb_poly([(arb(step) * k + self._beta).rgamma() for k in range(count)])

    def _series(self, z: complex, bits: int) -> acb:
        alpha, beta, size = self._alpha, self._beta, math.log(abs(z))
        # The sum may be as small as exp(-x), and its first terms vanish at the poles of Gamma.
        least = -_log_gamma(beta) - math.exp(size / alpha) + min(size, 0) * (2 - min(beta, 0))
        count = _count(lambda k: k * size - _log_gamma(alpha * k + beta) < least - _NEGLIGIBLE)
        return self._polynomial(alpha, count, bits)(acb(z))

    def _expansion(self, z: complex, bits: int) -> acb:
        """Residues at the roots of s^alpha = z, less the sum of z^-k/Gamma(beta - alpha*k)."""
        alpha, beta, size = self._alpha, self._beta, math.log(abs(z))

        def log_term(k: int) -> float:
            return _log_gamma(1 - beta + alpha * k) - _log_gamma(beta - alpha * k) - k * size

        smallest = (math.exp(min(size / alpha, 100)) + beta) / alpha
        count = _count(lambda k: k > smallest or log_term(k) < log_term(2) - _NEGLIGIBLE)
        count = min(count, int(smallest) + 1)
        point = acb(z)
        total = arb(beta).rgamma() - self._polynomial(-alpha, count, bits)(1 / point)
        half_turns = cmath.phase(z) / math.pi if z.imag else float(z.real < 0)
        first, last = (math.floor((end - half_turns) / 2) for end in (-alpha, alpha))
        for turn in range(first + 1, last + 1):
            log_root = (point.log() + acb(0, 2 * turn) * arb.pi()) / alpha
            total += (log_root.exp() + (1 - arb(beta)) * log_root).exp() / alpha
        return total

    def __call__(self, z: complex) -> complex:
        if not cmath.isfinite(z):
            return complex(math.nan, math.nan)
        if z == 0:
            with ctx.workprec(_PRECISIONS[0]):
                return complex(float(arb(self._beta).rgamma()))
        log_reach = math.log(abs(z)) / self._alpha
        is_far = log_reach > math.log(_NEGLIGIBLE + 5 + 3 * abs(self._beta))
        if is_far and z.imag == 0 < z.real and log_reach > 12:
            return complex(math.inf)
        for bits in _PRECISIONS:
            with ctx.workprec(bits):
                value = self._expansion(z, bits) if is_far else self._series(z, bits)
                if value.rel_accuracy_bits() >= 56 or abs(value) < math.ulp(0):
                    return complex(value)
        return complex(math.nan, math.nan)  # beyond floating point, with an unknown phase
