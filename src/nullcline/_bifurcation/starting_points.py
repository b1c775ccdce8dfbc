"""Equilibria at sample values of the varied parameters, from which continuation starts."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from nullcline import _progress
from nullcline._analysis.equilibria import exact_points
from nullcline._analysis.search import numerical_points
from nullcline._budget import Budget, Stopped
from nullcline._formulas.arithmetic import ArithmeticProblem
from nullcline._formulas.numeric import Array
from nullcline._model.inputs import Range
from nullcline._model.model import Model
from nullcline._model.system import at_values
from nullcline.errors import InputError

_SEARCH_SECONDS = 3.0


@dataclass(frozen=True)
class Seeds:
    points: Array
    lists: int  # how many sets of values were examined
    complete: bool  # whether every list is certified complete
    saw_family: bool


def samples(ends: Range, count: int, own: float | None) -> list[float]:
    """Short decimals across a range, off the round values at which models are often degenerate."""
    low, high = ends
    values = list(low + (high - low) * np.linspace(0.0037, 0.9941, count))
    if 0 <= low < high / 50:  # a wide range hides most of its decades near its lower end
        least = max(1.07 * low, min(high / 1300, 1.07 * low or high, (own or high) / 3.1))
        values += list(np.geomspace(least, high / 23, count // 3))
    digits = 3 - int(np.floor(np.log10(high - low)))
    values = [float(f"{v:.3g}") if abs(v) < (high - low) / 20 else round(v, digits) for v in values]
    values += [own] if own is not None else []
    return sorted({float(value) for value in values if low < value < high})


def list_at(
    model: Model, values: Mapping[str, float], exactly: bool
) -> tuple[list[list[float]], bool, bool] | None:
    """The equilibria, whether they are certainly all, and whether others are not isolated."""
    try:
        system = at_values(model.with_values(values))
    except (InputError, ArithmeticProblem):  # such as a division by zero at just these values
        return [], True, False
    if not exactly:
        search = numerical_points(system)
        return [point.tolist() for point in search.points], False, search.saw_family
    if (exact := exact_points(system)) is None:
        return None
    _, points, families, certain = exact
    return (
        [list(map(float, point)) for point in points],
        certain and system.is_exact,
        bool(families),
    )


def find_seeds(
    model: Model, names: Sequence[str], rows: Sequence[Sequence[float]], budget: Budget
) -> Seeds:
    """Exact lists while they come quickly, and a numerical search otherwise."""
    points: list[list[float]] = []
    exactly, complete, saw_family = True, True, False
    lists: dict[object, tuple[list[list[float]], bool, bool] | None] = {}
    for index, row in enumerate(rows):
        _progress.advance("Listing equilibria", index / len(rows))
        values = dict(zip(names, row, strict=True))
        # An order that the right-hand sides do not use leaves the equilibria where they are.
        key = tuple(v for n, v in values.items() if n in model.names_in_equations or "(" in n)
        if key not in lists:
            lists[key] = None
            if exactly:
                with suppress(Stopped):
                    share = 1 / (len(rows) - index)
                    lists[key] = budget.run(list_at, model, values, True, share=share)
                exactly = lists[key] is not None
            if not exactly:
                lists[key] = budget.attempt(
                    list_at, model, values, False, share=0, least=_SEARCH_SECONDS
                )
        found, certain, family = lists[key] or ([], False, False)
        points += [[*point, *row] for point in found]
        complete, saw_family = complete and certain, saw_family or family
    width = len(model.states) + len(names)
    return Seeds(np.array(points).reshape(-1, width), len(lists), complete, saw_family)
