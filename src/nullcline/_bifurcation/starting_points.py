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
from nullcline._notation.messages import Message
from nullcline.errors import InputError

_SEARCH_SECONDS = 3.0


@dataclass(frozen=True)
class Seeds:
    points: Array
    lists: int  # how many sets of values were examined
    complete: bool  # whether every list is certified complete
    saw_family: bool
    stopped: Message | None = None  # why the search at some values did not finish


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


@dataclass(frozen=True)
class _Listed:
    points: list[list[float]]
    complete: bool = False
    saw_family: bool = False
    stopped: Message | None = None


def list_at(model: Model, values: Mapping[str, float], exactly: bool) -> _Listed | None:
    """The equilibria at some values; None if they cannot be listed exactly."""
    try:
        system = at_values(model.with_values(values))
    except (InputError, ArithmeticProblem):  # such as a division by zero at just these values
        return _Listed([], complete=True)
    if not exactly:
        search = numerical_points(system)
        found = [point.tolist() for point in search.points]
        return _Listed(found, False, search.saw_family, search.stopped)
    if (exact := exact_points(system)) is None:
        return None
    _, points, families, certain = exact
    found = [list(map(float, point)) for point in points]
    return _Listed(found, certain and system.is_exact, bool(families))


def find_seeds(
    model: Model, names: Sequence[str], rows: Sequence[Sequence[float]], budget: Budget
) -> Seeds:
    """Exact lists while they come quickly, and a numerical search otherwise."""
    points: list[list[float]] = []
    exactly, complete, saw_family = True, True, False
    lists: dict[object, _Listed | None] = {}
    stopped = None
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
                try:
                    lists[key] = budget.run(
                        list_at, model, values, False, share=0, least=_SEARCH_SECONDS
                    )
                except Stopped as stop:
                    lists[key] = _Listed([], stopped=stop.reason)
        listed = lists[key] or _Listed([])
        points += [[*point, *row] for point in listed.points]
        complete, saw_family = complete and listed.complete, saw_family or listed.saw_family
        stopped = stopped or listed.stopped
    width = len(model.states) + len(names)
    return Seeds(np.array(points).reshape(-1, width), len(lists), complete, saw_family, stopped)
