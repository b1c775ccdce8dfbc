"""The times at which a model's equations break or its events fire."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np
import sympy
from sympy import Expr

from nullcline._formulas.numeric import Array, numeric, to_float
from nullcline._frozen import FrozenMap
from nullcline._model.model import Event, Model
from nullcline._notation.names import TIME, names_in, symbol, unused_name
from nullcline.errors import ComputationError, InputError

_SAMPLES = 50_001
_SAME_TIME = 2e-15


def _switches(model: Model) -> list[Expr]:
    """Formulas in t and parameters whose sign changes where an equation is not smooth."""
    found = set()
    kinds = (sympy.Heaviside, sympy.Abs, sympy.Min, sympy.Max, sympy.floor)
    for node in sympy.Tuple(*model.equations).atoms(*kinds):
        if isinstance(node, sympy.Min | sympy.Max):
            found |= {first - second for first, second in itertools.combinations(node.args, 2)}
        elif isinstance(node, sympy.floor):
            found.add(sympy.sin(sympy.pi * node.args[0]))
        else:
            found.add(node.args[0])
    states = set(model.variables)
    return [item for item in found if item.has(TIME) and not item.free_symbols & states]


def _crossings(switch: Expr, start: float, stop: float) -> list[float]:
    slope = switch.diff(TIME)
    if slope.is_number and switch.is_polynomial(TIME):
        return [to_float(-switch.xreplace({TIME: sympy.S.Zero}) / slope)] if slope else []
    function = numeric([switch], [TIME])
    grid = np.linspace(start, stop, _SAMPLES)
    is_on = function(grid)[0] >= 0
    changes = np.flatnonzero(is_on[:-1] != is_on[1:])
    if len(changes) > _SAMPLES // 10:
        raise ComputationError(
            f"The equations switch more than {_SAMPLES // 10} times before t = {stop:g}.",
            "Use a shorter horizon, or a smooth forcing.",
        )
    low, high = grid[changes], grid[changes + 1]
    for _ in range(60):
        middle = (low + high) / 2
        same = (function(middle)[0] >= 0) == is_on[changes]
        low, high = np.where(same, middle, low), np.where(same, high, middle)
    return list(high)


def _breaks(model: Model, start: float, stop: float) -> list[float]:
    """The breaks inside the interval, then its end."""
    switches = model.derived(_switches)
    found = [time for item in switches for time in _crossings(model.evaluate(item), start, stop)]
    kept = [start]
    for time in sorted(found):
        if kept[-1] + _SAME_TIME * time + 1e-15 * (stop - start) < time < stop * (1 - _SAME_TIME):
            kept.append(float(time))
    return [*kept[1:], stop]


def _fire(model: Model, event: Event, time: float, state: Array) -> tuple[Model, Array]:
    formulas = [model.expand(value) for value in event.assignments.values()]
    values = numeric(formulas, [TIME, *model.variables], model.values)(time, *state)
    if not np.all(np.isfinite(values)):
        raise InputError(f"The event at t = {time:g} gives no finite value.", "Check its formulas.")
    new = dict(zip(event.assignments, values, strict=True))
    state = np.array([new.pop(name, old) for name, old in zip(model.states, state, strict=True)])
    exact = {
        name: value if (value := model.evaluate(event.assignments[name])).is_number else new[name]
        for name in new
    }
    return model.with_values(exact), state


def with_state(
    model: Model, name: str, rate: Expr, order: Expr, start: Expr, jumps: Sequence[Expr]
) -> Model:
    """With one more state, the last. `jumps` has what each event adds to it."""
    return replace(
        model,
        states=(*model.states, name),
        terms=(*model.terms, (rate,)),
        orders=(*model.orders, order),
        initial=FrozenMap({**model.initial, name: start}),
        events=tuple(
            Event(event.time, FrozenMap({**event.assignments, name: symbol(name) + jump}))
            if jump != 0
            else event
            for event, jump in zip(model.events, jumps, strict=True)
        ),
    )


def following_events(model: Model, formulas: Sequence[Expr]) -> tuple[Model, list[Expr]]:
    """Formulas to evaluate along a run, in which each parameter that events set is a new state."""
    formulas = list(map(model.expand, formulas))
    changed = {name for event in model.events for name in event.assignments} - set(model.states)
    for name in sorted(changed & names_in(*formulas)):
        own = symbol(name)
        copy = symbol(unused_name("now", {*model.states, *model.parameters, *model.definitions}))
        jumps = [event.assignments.get(name, copy) - copy for event in model.events]
        model = with_state(model, copy.name, sympy.S.Zero, model.orders[0], own, jumps)
        formulas = [formula.xreplace({own: copy}) for formula in formulas]
    return model, formulas


def stretches(
    model: Model, constants_of: Callable[[Model], Array], until: float, state: Array
) -> Iterator[tuple[float, Array]]:
    """The end and the constants of each span on which the equations are smooth in t.

    The caller advances `state` across each one; events change it in place between them.
    """
    timed = [(to_float(model.evaluate(event.time)), event) for event in model.events]
    due = sorted((pair for pair in timed if 0 <= pair[0] <= until), key=lambda pair: pair[0])
    now = 0.0
    for time, event in [*due, (until, None)]:
        constants = constants_of(model)
        yield from ((stop, constants) for stop in _breaks(model, now, time))
        if event:
            model, state[:] = _fire(model, event, time, state)
        now = time
