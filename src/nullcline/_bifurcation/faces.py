"""The equilibrium equations on one invariant face, whose absent states stay exactly zero."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from nullcline._bifurcation.continuation import NEGATIVE, UNBOUNDED, Curve
from nullcline._bifurcation.family import Family
from nullcline._formulas.numeric import Array

_LARGEST = 1e7  # typical sizes
_MOST_NEGATIVE = 1.0


class FaceCurve(Curve):
    """The unknowns are the states of the face through `point`, then the coordinates `axes`."""

    def __init__(self, family: Family, point: Array, axes: Sequence[int]) -> None:
        self.family = family
        self.support = family.support(point)
        self.columns = np.append(self.support, axes).astype(np.intp)
        self._block = np.ix_(self.support, self.columns)
        self._base = np.append(np.zeros(family.count), point[family.count :])
        endless = np.full(family.count, np.inf)
        self.low = np.append(-endless, family.low)[self.columns]
        self.high = np.append(endless, family.high)[self.columns]

    def whole(self, z: Array) -> Array:
        points = np.empty((*z.shape[:-1], len(self._base)))
        points[...] = self._base
        points[..., self.columns] = z[..., : len(self.columns)]
        return points

    def is_like(self, other: FaceCurve) -> bool:
        return np.array_equal(self.columns, other.columns)

    def equations(self, z: Array) -> tuple[Array, Array]:
        values, slopes = self.family.linearised(self.whole(z))
        return values[self.support], slopes[self._block]

    def scale(self, z: Array) -> Array:
        return self.family.scale(self.whole(z))[self.columns]

    def ending(self, z: Array) -> str | None:
        sizes = z[: len(self.support)] / self.family.sizes[self.support]
        if self.family.is_population and sizes.min(initial=0) < -_MOST_NEGATIVE:
            return NEGATIVE
        return UNBOUNDED if np.abs(sizes).max(initial=0) > _LARGEST else None
