"""The estimated values: where their search starts, its bounds, and its coordinates."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from nullcline._formulas.numeric import Array
from nullcline._model.inputs import Range, is_order, natural_limits, present_value
from nullcline._model.model import Model

_REACH = 1e6  # how far from its start a value without bounds may go, as a factor
_LEAST_ORDER = 0.05


@dataclass(frozen=True)
class Unknown:
    """Its coordinate is asinh(value/unit): a logarithm for large values that also reaches zero."""

    name: str
    start: float
    bounds: Range
    unit: float
    likely: Range  # where other starts are drawn
    # Why each bound is there: "given", "natural" (an order is at most 1), or "far".
    kinds: tuple[str, str]

    def reaching(self, least: float, most: float) -> Unknown:
        """With the bounds that only the search has moved out, to take in sizes in this range."""
        low, high = self.bounds
        if self.kinds[0] == "far":
            low = min(low, least if low > 0 else -most)
        high = max(high, most) if self.kinds[1] == "far" else high
        return replace(self, bounds=(low, high), unit=min(self.unit, max(least, low)))

    def moved_to(self, value: float) -> Unknown:
        size = abs(value) or self.unit
        wider = self.reaching(size / _REACH, size * _REACH)
        low, high = np.clip(sorted((value / 10, value * 10)), *wider.bounds).tolist()
        return replace(wider, start=value, likely=(low, high))


def unknown_of(model: Model, name: str, given: Range | None, hint: float | None) -> Unknown:
    """`hint` is a guess from the data, for a value that the model leaves open."""
    own, most = present_value(model, name), natural_limits(model, name)[1]
    own = hint if own is None else own
    if is_order(model, name):
        low, high = given or (_LEAST_ORDER, 1.0)
        start = min(max(own or high, low), high)
        kinds = ("given" if given else "far", "natural" if high == 1 else "given")
        return Unknown(name, start, (low, high), 0.3, (max(low, high / 2), high), kinds)
    if given:
        low, high = given
        middle = math.sqrt(low * high) if low > 0 else (low + high) / 2
        start = own if own is not None and low <= own <= high and own else middle
        unit = low if low > 0 else 1e-6 * (abs(start) or high) if low == 0 else (high - low) / 20
        likely = (min(start / 10, high / 1000), high) if low == 0 else given
        return Unknown(name, start, given, unit, likely, ("given" if low else "natural", "given"))
    if own is not None and own < 0:
        return Unknown(
            name, own, (_REACH * own, -_REACH * own), -own / 10, (10 * own, -own), ("far", "far")
        )
    size = min(own or (1.0 if name.endswith("(0)") else 0.1), most)
    likely = (size / 10, min(10 * size, most)) if own else (size / 1e5, min(1e3 * size, most))
    least = size / _REACH / (1 if own else 1e4)
    kinds = ("far", "far" if math.isinf(most) else "natural")
    return Unknown(
        name, size, (least, min(most, _REACH * size * (1 if own else 1e3))), least, likely, kinds
    )


class Space:
    def __init__(self, unknowns: Sequence[Unknown]) -> None:
        self.unknowns = tuple(unknowns)
        self.names = [item.name for item in unknowns]
        self._units = np.array([item.unit for item in unknowns])
        self._bounds = np.array([item.bounds for item in unknowns]).reshape(-1, 2).T
        self.low, self.high = self.coordinates(self._bounds)
        self.start = self.coordinates(np.array([item.start for item in unknowns]))
        self.likely = self.coordinates(
            np.array([item.likely for item in unknowns]).reshape(-1, 2).T
        )

    def coordinates(self, values: Array) -> Array:
        return np.arcsinh(values / self._units)

    def values(self, coordinates: Array) -> Array:
        return np.clip(self._units * np.sinh(coordinates), *self._bounds)

    def without(self, fixed: Sequence[str]) -> Space:
        return Space([item for item in self.unknowns if item.name not in fixed])
