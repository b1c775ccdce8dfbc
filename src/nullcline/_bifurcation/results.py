"""What a bifurcation analysis returns. All of it is numerical evidence."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from nullcline._analysis.stability import NONHYPERBOLIC, UNDECIDED
from nullcline._display import Presentable
from nullcline._formulas.numeric import Array
from nullcline._frozen import FrozenMap, ReadOnlyArrays
from nullcline._model.inputs import Range
from nullcline._model.model import Model
from nullcline._notation.messages import Message


@dataclass(frozen=True)
class SpecialPoint:
    kind: str  # fold, branch, hopf, cusp, bogdanov_takens or bautin
    label: str  # as in the diagram: LP1, BP1, H1, CP1, BT1, GH1
    parameters: FrozenMap[float]
    point: FrozenMap[float]
    equilibrium: str
    feasible: bool
    error: float  # an estimate, the largest over the parameters
    type: str | None = None  # of a branch point: transcritical, pitchfork or degenerate
    direction: str | None = None  # forward, backward, supercritical or subcritical
    frequency: float | None = None
    l1: float | None = None  # the first Lyapunov coefficient, at order 1
    r0: float | None = None


@dataclass(frozen=True)
class End:
    """Where a branch or curve stops, and why."""

    reason: str
    parameters: FrozenMap[float]


@dataclass(frozen=True, eq=False)
class Branch(ReadOnlyArrays):
    """Equilibria along a curve. `y` has a row for each state, `parameters` one for each varied."""

    kind: str  # equilibria; with two parameters fold, branch or hopf
    equilibrium: str
    parameters: Array
    y: Array
    stability: tuple[str, ...]
    feasible: tuple[bool, ...]
    r0: Array | None
    ends: tuple[End, End]


@dataclass(frozen=True, eq=False)
class Cycles(ReadOnlyArrays):
    """Limit cycles from a Hopf point or, without periods, the range of simulated oscillations."""

    hopf: str | None
    parameter: Array
    minimum: Array  # a row for each state
    maximum: Array
    r0: Array | None
    period: Array | None = None
    stability: tuple[str, ...] = ()
    multiplier: Array | None = None  # the largest modulus, the trivial multiplier aside
    end: End | None = None


@dataclass(frozen=True, eq=False)
class Regions(ReadOnlyArrays):
    """`stable[cells[j, i]]` names the stable equilibria at `x[i]`, `y[j]`."""

    x: Array
    y: Array
    cells: NDArray[np.intp]
    stable: tuple[tuple[str, ...], ...]


def stretches(keys: Sequence[str]) -> Iterator[tuple[str, slice]]:
    """Runs of equal keys. A lone point of no clear stability is the end of both its neighbours."""
    runs = [(key, len(list(group))) for key, group in itertools.groupby(keys)]
    starts = [0, *itertools.accumulate(length for _, length in runs)]
    is_joint = [
        length <= 2 < len(keys) and key in (NONHYPERBOLIC, UNDECIDED) for key, length in runs
    ]
    for k, (key, _) in enumerate(runs):
        if not is_joint[k]:
            first = starts[k] - (k > 0)
            yield key, slice(first, starts[k + 1] + (k + 1 < len(runs) and is_joint[k + 1]))


@dataclass(frozen=True, eq=False, repr=False)
class Bifurcation(Presentable):
    model: Model
    ranges: FrozenMap[Range]
    points: tuple[SpecialPoint, ...]
    branches: tuple[Branch, ...]
    cycles: tuple[Cycles, ...] = ()
    oscillations: Cycles | None = None
    regions: Regions | None = None
    # Special points at which a population would be negative.
    infeasible_points: tuple[SpecialPoint, ...] = ()
    is_population: bool = True  # False where states may be negative
    infected: tuple[str, ...] = ()
    notes: tuple[Message, ...] = ()
    warnings: tuple[Message, ...] = ()

    def __repr__(self) -> str:
        return self.summary()

    def feasible_stability(self, branch: Branch) -> list[str]:
        """A word for each point of a branch; an empty one where a population is negative."""
        marks = zip(branch.stability, branch.feasible, strict=True)
        return [
            word if is_feasible or not self.is_population else "" for word, is_feasible in marks
        ]

    def csv_lines(self) -> Iterator[str]:
        names = (*self.ranges, *self.model.states)
        yield ",".join(("curve", "kind", "equilibrium", *names, "stability", "feasible", "period"))
        for row in self._rows():
            yield ",".join(
                "" if cell is None else str(cell).lower() if isinstance(cell, bool) else str(cell)
                for cell in row
            )

    def _rows(self) -> Iterator[tuple[object, ...]]:
        for item in self.points:
            values = (*item.parameters.values(), *item.point.values())
            yield item.label, item.kind, item.equilibrium, *values, None, item.feasible, None
        for number, branch in enumerate(self.branches, 1):
            columns = np.vstack([branch.parameters, branch.y]).T.tolist()
            for row, *marks in zip(columns, branch.stability, branch.feasible, strict=True):
                kind = branch.kind + "_curve" * (branch.kind != "equilibria")
                yield number, kind, branch.equilibrium, *row, *marks, None
        for cycles in (*self.cycles, *filter(None, [self.oscillations])):
            word = "oscillation" if cycles.period is None else "cycle"
            for side, states in (("minimum", cycles.minimum), ("maximum", cycles.maximum)):
                for k, row in enumerate(np.vstack([cycles.parameter, states]).T.tolist()):
                    ending: tuple[object, ...] = (None,) * 3
                    if cycles.period is not None:
                        ending = cycles.stability[k], None, float(cycles.period[k])
                    yield cycles.hopf, f"{word}_{side}", None, *row, *ending
        if regions := self.regions:
            blank = (None,) * len(self.model.states)
            for y, cells in zip(regions.y.tolist(), regions.cells, strict=True):
                for x, cell in zip(regions.x.tolist(), cells, strict=True):
                    stable = " ".join(regions.stable[cell])
                    yield None, "region", stable, x, y, *blank, stable and "stable", None, None
