"""Models of the error in the data, each as residuals whose squares the optimiser can sum."""

from __future__ import annotations

import math

import numpy as np
from scipy import optimize, special

from nullcline._formulas.numeric import Array

LEVEL = 0.95

_NORMAL = float(special.ndtri((1 + LEVEL) / 2))
_TAILS = np.array([(1 - LEVEL) / 2, (1 + LEVEL) / 2])


class LeastSquares:
    """Normal errors of one size."""

    nuisances = 1
    dispersion: float | None = None

    def __init__(self, data: Array) -> None:
        self.data = data

    def residuals(self, mean: Array) -> Array:
        return self.data - mean

    def adapt(self, mean: Array) -> bool:
        """Re-estimate what the residuals depend on besides the mean; say whether it moved."""
        return False

    def deviance(self, mean: Array) -> float:
        """-2 log likelihood, with the size of the errors at its best."""
        count = len(self.data)
        return count * (math.log(2 * math.pi * self.noise(mean, 0) ** 2) + 1)

    def noise(self, mean: Array, estimated: int) -> float:
        """The typical residual. Exact data get the solver's error, below which nothing is known."""
        squares = float(np.sum(self.residuals(mean) ** 2)) / (len(self.data) - estimated)
        return math.sqrt(squares + (1e-8 * self._size()) ** 2)

    def _size(self) -> float:
        return float(np.abs(self.data).max()) or 1.0

    def threshold(self, estimated: int) -> float:
        """The rise in deviance at the ends of an interval: the F test's, for small samples."""
        count, freedom = len(self.data), len(self.data) - estimated
        return count * math.log1p(special.stdtrit(freedom, _TAILS[1]) ** 2 / freedom)

    def scatter(self, mean: Array, noise: float) -> Array:
        """The lower and upper quantile of an observation."""
        return np.array([mean - _NORMAL * noise, mean + _NORMAL * noise])


def _logarithm(mean: Array, least: float) -> Array:
    """Continued below `least` in a way that still points the optimiser upwards."""
    return np.log(np.maximum(mean, least)) - np.log1p(np.maximum(1 - mean / least, 0))


class LogResiduals(LeastSquares):
    def residuals(self, mean: Array) -> Array:
        return np.log(self.data) - _logarithm(mean, 1e-9 * self.data.min())

    def deviance(self, mean: Array) -> float:
        return super().deviance(mean) + 2 * float(np.log(self.data).sum())

    def _size(self) -> float:
        return 1.0

    def scatter(self, mean: Array, noise: float) -> Array:
        return np.array([mean * math.exp(sign * _NORMAL * noise) for sign in (-1, 1)])


class Poisson(LeastSquares):
    nuisances = 0

    def _rate(self, mean: Array) -> Array:
        return np.exp(_logarithm(mean, 1e-9))

    def _halves(self, rate: Array) -> Array:
        return special.kl_div(self.data, rate)

    def residuals(self, mean: Array) -> Array:
        rate = self._rate(mean)
        return np.sign(self.data - rate) * np.sqrt(2 * np.maximum(self._halves(rate), 0))

    def deviance(self, mean: Array) -> float:
        rate, data = self._rate(mean), self.data
        return -2 * float(np.sum(special.xlogy(data, rate) - rate - special.gammaln(data + 1)))

    def noise(self, mean: Array, estimated: int) -> float:
        return 1.0

    def threshold(self, estimated: int) -> float:
        return _NORMAL**2

    def scatter(self, mean: Array, noise: float) -> Array:
        return np.ceil(special.pdtrik(_TAILS[:, None, None], self._rate(mean)))


class NegativeBinomial(Poisson):
    """Variance = mean + mean^2/dispersion."""

    nuisances = 1
    dispersion: float = 10.0

    def _halves(self, rate: Array) -> Array:
        data, size = self.data, self.dispersion
        return special.xlogy(data, data / rate) - (data + size) * np.log1p(
            (data - rate) / (rate + size)
        )

    def _deviance_at(self, size: float, rate: Array) -> float:
        data = self.data
        logs = special.xlogy(data, rate / (rate + size)) - size * np.log1p(rate / size)
        return -2 * float(np.sum(logs - special.betaln(data + 1, size) - np.log(data + size)))

    def adapt(self, mean: Array) -> bool:
        rate, before = self._rate(mean), self.deviance(mean)
        best = optimize.minimize_scalar(
            lambda x: self._deviance_at(math.exp(x), rate), bounds=(-5, 16), options={"xatol": 1e-4}
        )
        self.dispersion = math.exp(best.x)
        return bool(before - best.fun > 1e-4)

    def deviance(self, mean: Array) -> float:
        return self._deviance_at(self.dispersion, self._rate(mean))

    def threshold(self, estimated: int) -> float:
        return LeastSquares.threshold(self, estimated)

    def scatter(self, mean: Array, noise: float) -> Array:
        share = self.dispersion / (self.dispersion + self._rate(mean))
        return np.ceil(special.nbdtrik(_TAILS[:, None, None], self.dispersion, share))


LOSSES: dict[str, type[LeastSquares]] = {
    "least-squares": LeastSquares,
    "log": LogResiduals,
    "poisson": Poisson,
    "negative-binomial": NegativeBinomial,
}
