"""The runs of a sweep. A block's rows follow from its number alone, wherever it is computed."""

from __future__ import annotations

import hashlib
import math
import pickle
import threading
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from nullcline._analysis.outcomes import Outcomes
from nullcline._formulas.numeric import Array
from nullcline._model.writer import model_text
from nullcline._version import __version__

BLOCK = 250  # runs


@dataclass(frozen=True)
class Axis:
    """Listed values, or a range with a number of even points."""

    values: tuple[float, ...]
    points: int | None = None

    def __len__(self) -> int:
        return self.points or len(self.values)

    def at(self, positions: Array) -> Array:
        if self.points is None:
            return np.array(self.values)[positions.astype(int)]
        exact = np.interp(positions, [0, self.points - 1], self.values)
        return np.array([float(f"{value:.15g}") for value in exact])  # 0.3, not 0.30000000000000004

    def drawn(self, shares: Array) -> Array:
        return self.at(shares * (len(self) - (self.points is not None)))


@dataclass(frozen=True)
class Plan:
    outcomes: Outcomes
    axes: tuple[Axis, ...]
    samples: int | None
    seed: int

    @property
    def runs(self) -> int:
        return self.samples or math.prod(map(len, self.axes))

    @property
    def columns(self) -> tuple[str, ...]:
        return ("run", *self.outcomes.inputs, *self.outcomes.names, "failure")

    def fingerprint(self) -> str:
        own = self.outcomes
        facts = (
            __version__,
            model_text(own.model),
            own.until,
            own.rtol,
            self.columns,
            self.axes,
            self.samples,
            self.seed,
        )
        return hashlib.sha256(repr(facts).encode("utf-8", "replace")).hexdigest()[:10]

    def lines(self, block: int) -> list[str]:
        runs = np.arange(block * BLOCK, min((block + 1) * BLOCK, self.runs))
        if self.samples:
            shares = np.random.default_rng([self.seed, block]).random((len(runs), len(self.axes))).T
            rows = np.column_stack(
                [axis.drawn(share) for axis, share in zip(self.axes, shares, strict=True)]
            )
        else:
            places = np.unravel_index(runs, list(map(len, self.axes)))
            rows = np.column_stack(
                [
                    axis.at(place.astype(float))
                    for axis, place in zip(self.axes, places, strict=True)
                ]
            )
        values, failures = self.outcomes(rows)
        texts = (
            ",".join(map(repr, row)).replace("nan", "")
            for row in np.hstack([rows, values]).tolist()
        )
        # Without commas or quotes, a row's cells can be counted when a sweep is resumed.
        reasons = {
            k: " ".join(why.replace(",", ";").replace('"', "'").split())
            for k, why in failures.items()
        }
        return [
            f"{run},{text},{reasons.get(k, '')}"
            for k, (run, text) in enumerate(zip(runs.tolist(), texts, strict=True))
        ]


_compiling = threading.Lock()


@lru_cache(maxsize=2)
def _unpacked(packed: bytes) -> Plan:
    plan: Plan = pickle.loads(packed)
    plan.lines(0)
    return plan


def remote_lines(packed: bytes, block: int, version: str) -> list[str]:
    """What a cluster's worker runs. It compiles the model once."""
    if version != __version__:
        raise RuntimeError(f"it has nullcline {__version__}, and this computer has {version}")
    with _compiling:
        plan = _unpacked(packed)
    return plan.lines(block)
