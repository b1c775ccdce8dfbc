"""What the columns of a table measure, in the model's terms.

`cumulative(x)` and `new(x)` each add an equation that counts x. It has the order of the states that
it draws on, so that what it counts is what they lose.
"""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np
import sympy
from sympy import Expr

from nullcline._formulas.expressions import Formula, standalone
from nullcline._formulas.numeric import Array, numeric
from nullcline._model.flows import is_loss, splitter_of
from nullcline._model.model import Model
from nullcline._notation.names import TIME, initial_symbol, names_in, symbol, unused_name
from nullcline._solve.batch import Batch
from nullcline._solve.timeline import following_events, with_state
from nullcline.errors import InputError

_RTOL = 1e-9
_CALL = re.compile(r"(?<!\w)(new|cumulative)\s*\(", re.IGNORECASE)


def _entries(model: Model, members: Sequence[int]) -> Expr:
    """The flow into a group of states from outside it."""
    splitter = model.derived(splitter_of)
    flows = [
        (index, flow, is_loss(flow.rate, model))
        for index in members
        for flow in splitter.split(
            model.expanded_terms[index],
            lambda node: not splitter.states_in(node) or splitter.is_pool(node),
        )
    ]
    lost = [(index, flow.shape) for index, flow, is_lost in flows if is_lost]
    return sympy.Add(
        *(
            flow.term
            for index, flow, is_lost in flows
            if not is_lost
            and not any(other != index and shape == flow.shape for other, shape in lost)
        )
    )


def _counter(model: Model, text: str) -> tuple[Expr, Expr, Expr, list[Expr]]:
    """The rate, order and initial value of the count of this, and what each event adds to it."""
    counted = model.expand(model.expression(text, "observed formula"))
    parts = sympy.Add.make_args(counted)
    is_group = all(part in model.variables for part in parts)
    members = [k for k, state in enumerate(model.variables) if counted.has(state)]
    orders = {model.expand(model.orders[k]) for k in members or range(len(model.states))}
    if len(orders) > 1:
        raise InputError(
            f"The states in {text} have different orders, so it has no one running total.",
            "Add an equation for the total to the model, and observe that state.",
        )
    if not is_group:
        return counted, orders.pop(), sympy.S.Zero, [sympy.S.Zero] * len(model.events)
    gains = [
        sympy.Add(*(event.assignments.get(part.name, part) - part for part in parts))
        for event in model.events
    ]
    jumps = [sympy.Max(gain, 0) for gain in gains]
    if (rate := _entries(model, members)) == 0 and all(jump == 0 for jump in jumps):
        raise InputError(
            f"Nothing flows into {text}, so it has no new cases.",
            "Name the state that cases enter, or write their rate, as in new(beta*S*I).",
        )
    return rate, orders.pop(), sympy.Add(*(initial_symbol(part.name) for part in parts)), jumps


class Observer:
    def __init__(self, model: Model, texts: Sequence[str]) -> None:
        self._given = self.model = model
        self.counted: dict[str, Expr] = {}  # each running total's text, and its rate
        self.changes: dict[sympy.Symbol, int] = {}  # over an interval, and of which state
        self.formulas = [self._read(str(text)) for text in texts]
        self.is_change = [formula.has(*self.changes) for formula in self.formulas]

    def _read(self, text: str) -> Expr:
        while call := _CALL.search(text):
            depths = np.cumsum([{"(": 1, ")": -1}.get(char, 0) for char in text[call.end() - 1 :]])
            if depths.min() > 0:
                raise InputError(f"A bracket is not closed in {text}.", "Write it as new(I).")
            end = call.end() + int(np.argmax(depths == 0))
            name = self._count(text[call.end() : end - 1], call[1].lower() == "new")
            self.counted[text[call.start() : end]] = self.model.terms[-1][0]
            text = f"{text[: call.start()]} {name} {text[end:]}"
        scope = self.model.scope(*(item.name for item in self.changes))
        span = standalone(text, "observed formula", scope.vocabulary.declared)
        return self.model.expand(Formula(span, scope).expression())

    def _count(self, text: str, is_change: bool) -> str:
        model = self.model
        taken = {*model.states, *model.parameters, *model.definitions}
        name = unused_name("total", taken)
        self.model = with_state(model, name, *_counter(self._given, text))
        if is_change:
            name = unused_name("change", taken | names_in(*self.changes))
            self.changes[symbol(name)] = len(model.states)
        return name

    @property
    def used_names(self) -> set[str]:
        model = self.model
        formulas = [
            *self.formulas,
            *model.orders,
            *model.normalizations,
            *map(initial_symbol, model.states),
        ]
        formulas += [
            item for event in model.events for item in (event.time, *event.assignments.values())
        ]
        return (
            names_in(
                *map(model.expand, formulas),
                *model.initial.values(),
                *map(initial_symbol, model.states),
            )
            | model.names_in_equations
        )


class Predictor:
    """The observed formulas, for many rows of estimated values at once."""

    def __init__(self, observer: Observer, names: Sequence[str]) -> None:
        model, formulas = following_events(observer.model, observer.formulas)
        self._batch = Batch(model, names)
        free = self._batch.model
        formulas = list(map(free.evaluate, formulas))
        arguments = [TIME, *free.variables, *observer.changes, *self._batch.symbols]
        free.require_values(names_in(*formulas) - set(names), "The observed formula")
        self._values = numeric(formulas, arguments)
        self._counters = list(observer.changes.values())

    def __call__(self, rows: Array, times: Array, since: Array, most_steps: int) -> Array:
        """By row, formula and time; NaN where a run fails. Changes are counted from `since`."""
        grid = np.union1d(times, since) if self._counters else times
        states = self._batch.solve(rows, grid, _RTOL, most_steps=most_steps)[0].swapaxes(0, 1)
        now, changes = states, []
        if self._counters:
            now = states[..., np.searchsorted(grid, times)]
            changes = list(
                now[self._counters] - states[self._counters][..., np.searchsorted(grid, since)]
            )
        return self._values(times, *now, *changes, *rows.T[..., None]).swapaxes(0, 1)


def counting_intervals(times: Array) -> tuple[Array, float, bool]:
    """The start of each row's interval, the usual length, and whether rows are missing.

    A count is for the time since the row before. After a gap, it is for one usual interval.
    """
    gaps = np.diff(times)
    usual = float(np.median(gaps)) if len(gaps) else float(times[0])
    is_gap = gaps > 1.4 * usual
    since = np.append(times[0] - usual, np.where(is_gap, times[1:] - usual, times[:-1]))
    return np.where((since < 0) & (since > -0.15 * usual), 0, since), usual, bool(is_gap.any())
