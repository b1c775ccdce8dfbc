"""What a sensitivity analysis returns."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from sympy import Expr

from nullcline._analysis.results import ReproductionNumber
from nullcline._display import Presentable
from nullcline._formulas.numeric import Array
from nullcline._frozen import FrozenMap, ReadOnlyArrays
from nullcline._model.inputs import Range
from nullcline._model.model import Model
from nullcline._notation.messages import Message


@dataclass(frozen=True)
class Elasticity:
    """(p/q) dq/dp: the percentage by which q moves when p rises by one percent."""

    value: float | None
    formula: Expr | None = None


@dataclass(frozen=True)
class CriticalValue:
    """A parameter's value at which R0 = 1, the others staying as given."""

    value: float
    below_one: str  # on which side of it R0 < 1: "below" or "above"
    formula: Expr | None = None


@dataclass(frozen=True)
class Index:
    """How one varied value bears on one outcome, over all the ranges."""

    prcc: float
    p_value: float
    first_order: float | None  # Sobol's; None if some runs failed
    total: float | None
    error: float | None  # of the two Sobol indices, from the two halves of the sample


@dataclass(frozen=True, eq=False)
class Surface(ReadOnlyArrays):
    """`values[j, i]` is the outcome at `x[i]`, `y[j]`."""

    outcome: str
    names: tuple[str, str]
    x: Array
    y: Array
    values: Array


@dataclass(frozen=True, eq=False, repr=False)
class Sensitivity(Presentable):
    model: Model
    r0: ReproductionNumber | None
    # By quantity ("R0", or a coordinate such as "E1.I"), then by parameter.
    elasticities: FrozenMap[FrozenMap[Elasticity]]
    critical_values: FrozenMap[tuple[CriticalValue, ...]]
    ranges: FrozenMap[Range]
    # By outcome ("R0", "peak_I", "peak_time_I", "final_I"), then by varied value.
    indices: FrozenMap[FrozenMap[Index]]
    surface: Surface | None
    until: float
    samples: int
    seed: int
    notes: tuple[Message, ...]
    warnings: tuple[Message, ...]

    def __repr__(self) -> str:
        return self.summary()

    def csv_lines(self) -> Iterator[str]:
        yield "quantity,parameter,measure,value"
        rows: list[tuple[str, str, str, float | None]] = [
            (quantity, name, "elasticity", item.value)
            for quantity, found in self.elasticities.items()
            for name, item in found.items()
        ]
        rows += [
            ("R0", name, "critical_value", item.value)
            for name, found in self.critical_values.items()
            for item in found
        ]
        rows += [
            (outcome, name, *pair)
            for outcome, found in self.indices.items()
            for name, item in found.items()
            for pair in vars(item).items()
        ]
        yield from (",".join(map(str, row)) for row in rows if row[-1] is not None)
