"""Checks on the data before a fit, and on its residuals afterwards."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from nullcline._fitting.results import Observed
from nullcline._formulas.numeric import Array
from nullcline._notation.messages import Message
from nullcline._readers.tables.series import Series
from nullcline.errors import InputError, Place


def check_column(series: Series, column: str, values: Array, loss: str, is_count: bool) -> None:
    """`is_count`: whether the model can never make this column negative."""
    if np.isnan(values).all():
        raise InputError(f"{series.name} has no usable value of {column}.", "Check the column.")
    faults = [
        (
            (values < 0) & (is_count or loss != "least-squares"),
            "a count cannot be negative",
            "Correct it, or leave the cell empty.",
        ),
        (
            (values == 0) & (loss == "log"),
            "zero has no logarithm",
            "Leave the cell empty, or choose the loss poisson or negative-binomial.",
        ),
        (
            (values % 1 > 0) & (loss in ("poisson", "negative-binomial")),
            f"the {loss} loss is for whole counts",
            "Choose the loss least-squares or log.",
        ),
    ]
    for is_faulty, cause, fix in faults:
        if is_faulty.any():
            k = int(is_faulty.argmax())
            raise InputError(
                f"{column} is {values[k]:g} here, and {cause}.",
                fix,
                Place(series.name, series.rows[k], unit="row"),
            )


def is_missed(item: Observed) -> bool:
    """Whether the curve follows a pattern in the data little better than a level line does."""
    misses, spread = item.data - item.fitted, item.data - item.data.mean()
    squares, total = misses @ misses, spread @ spread
    if np.abs(misses).max() <= 1e-5 * np.abs(item.data).max():
        return False
    is_patterned = np.sum(np.diff(misses) ** 2) < squares  # twice that for mere noise
    return bool(squares > (0.5 if is_patterned else 1.5) * total)


def doubts(observed: Sequence[Observed], loss: str, estimated: int) -> Iterator[Message]:
    """Signs that the errors are not what the intervals and the AIC take them to be."""
    for item in observed:
        residuals = item.residuals
        squares = residuals @ residuals
        is_exact = np.abs(item.data - item.fitted).max() < 1e-5 * np.abs(item.data).max()
        if len(residuals) > 7 and not is_exact:
            lagged = residuals[1:] @ residuals[:-1] / squares
            if lagged > 2 / np.sqrt(len(residuals)):
                yield Message(
                    "Neighbouring residuals of {column} are alike (correlation {value}). The model "
                    "misses a pattern, or the data are running totals. The intervals are then too "
                    "narrow, and the AIC favours extra parameters too readily.",
                    column=item.column,
                    value=round(float(lagged), 2),
                )
    residuals = np.concatenate([item.residuals for item in observed])
    freedom = len(residuals) - estimated
    if loss == "poisson" and (ratio := residuals @ residuals / freedom) > 1 + 3 * np.sqrt(
        2 / freedom
    ):
        yield Message(
            "The counts vary {ratio} times as much as Poisson counts do, so the intervals are "
            "too narrow. Use the negative binomial.",
            ratio=round(float(ratio), 1),
        )
    sizes = [np.abs(item.data).max() for item in observed]
    if loss == "least-squares" and max(sizes) > 20 * min(sizes):
        yield Message(
            "The columns differ much in size, so least squares all but ignores the small ones. "
            "Log residuals weigh them alike."
        )
