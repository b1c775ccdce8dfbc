"""What a fit returns. All of it is numerical evidence."""

from __future__ import annotations

import csv
import io
import math
from collections.abc import Iterator
from dataclasses import dataclass

from sympy import Expr

from nullcline._display import Presentable
from nullcline._formulas.numeric import Array
from nullcline._frozen import FrozenMap, ReadOnlyArrays
from nullcline._model.model import Model
from nullcline._notation.messages import Message


@dataclass(frozen=True)
class Estimate:
    """With its 95% interval. An end is None where the data and the bounds set none."""

    value: float
    low: float | None = None
    high: float | None = None
    identified: bool | None = None  # None if intervals were not computed


@dataclass(frozen=True, eq=False)
class Observed(ReadOnlyArrays):
    """One column of the table, and the fitted curve with its 95% bands."""

    formula: str
    column: str
    t: Array
    data: Array
    fitted: Array
    residuals: Array
    curve_t: Array
    curve: Array
    confidence: Array | None  # lower and upper row, of the curve
    forecast: Array | None  # of a further observation


@dataclass(frozen=True)
class OrderComparison:
    """The fit with the estimated orders held at 1, beside the one with them free."""

    aic_classical: float
    aic_fractional: float
    rss_classical: float
    log_likelihood_classical: float
    supported: bool


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Presentable):
    model: Model  # with the fitted values
    initial_model: Model
    estimates: FrozenMap[Estimate]
    r0: Estimate | None
    loss: str
    rss: float  # of the loss's own residuals
    log_likelihood: float
    aic: float
    dispersion: float | None
    order_comparison: OrderComparison | None
    observed: tuple[Observed, ...]
    counted: FrozenMap[Expr]  # the rate behind each new(...) and cumulative(...)
    origin: str
    settings: FrozenMap[object]  # what repeats the fit
    warnings: tuple[Message, ...]
    time_columns: tuple[str, ...] = ()  # none if the times run across the header
    time_reading: Message | None = None

    def __repr__(self) -> str:
        return self.summary()

    @property
    def unidentified(self) -> tuple[str, ...]:
        return tuple(name for name, item in self.estimates.items() if item.identified is False)

    def csv_lines(self) -> Iterator[str]:
        yield "series,t,observed,fitted,residual,low,high"
        for item in self.observed:
            stream = io.StringIO()
            # The quotation mark keeps a spreadsheet from taking a name for a formula.
            name = "'" * (not item.column[:1].isalnum()) + " ".join(item.column.split())
            low, high = (
                [[math.nan] * len(item.curve)] * 2
                if item.forecast is None
                else item.forecast.tolist()
            )
            rows = [
                (*row, None, None)
                for row in zip(
                    *(a.tolist() for a in (item.t, item.data, item.fitted, item.residuals)),
                    strict=True,
                )
            ]
            rows += [
                (t, None, y, None, *band)
                for t, y, *band in zip(
                    item.curve_t.tolist(), item.curve.tolist(), low, high, strict=True
                )
            ]
            csv.writer(stream).writerows(
                [name, *(cell if cell == cell else None for cell in row)] for row in rows
            )
            yield from stream.getvalue().splitlines()
