"""Claims about the solution from the given initial values. Their evidence is numerical."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import sympy

from nullcline._analysis.results import Counterexample, Evidence
from nullcline._checker.conditions import Inequality, inequalities
from nullcline._claims.results import Finding, Item, confirmed, refuted, undecided
from nullcline._claims.subjects import Subject
from nullcline._claims.values import compare_numbers, listed
from nullcline._formulas.numeric import Array, numeric
from nullcline._frozen import FrozenMap
from nullcline._model.model import Model
from nullcline._notation.messages import Math, Message, Row
from nullcline._notation.names import TIME, symbol
from nullcline._solve.options import positive
from nullcline._solve.series import Series
from nullcline._solve.simulation import as_far_as_possible, horizon, simulate
from nullcline.errors import InputError

_RTOL = 1e-11
_NOISE = 1e-9
_SETTLED = 1e-6
_HERE = Counterexample(FrozenMap())


def _number(subject: Subject, item: Item) -> float:
    value = subject.model.evaluate(item.value)
    if not value.is_number:
        raise InputError(f"{item.text} is not a number.", "Write a number.")
    return float(value)


def value(subject: Subject) -> Finding:
    claim, row = subject.claim, subject.model.state_index(str(subject.claim.name))
    time = _number(subject, claim.items[1])

    def at(model: Model) -> list[float]:
        if claim.kind == "sum":
            return [Series(model, claim.indices[0])(np.array([time]))[row, 0]]
        run = as_far_as_possible(model, np.array([time, 2 * time + 1e-9][: 1 + (time == 0)]), _RTOL)
        return [run.y[row, 0] if run.t[0] == time else np.nan]

    if np.isnan(true := at(subject.model)[0]):
        return refuted(
            Message("The solution does not exist until that time."), values=_HERE, certain=False
        )
    item = replace(claim.items[0], value=subject.model.evaluate(claim.items[0].value))
    # Digits past the solver's own accuracy cannot be held against a paper.
    item = replace(item, unit=max(item.unit or 0, _NOISE * abs(true)))
    return compare_numbers(
        subject.model,
        [item],
        [true],
        Math.join(symbol(str(claim.name)), "(", time, ")"),
        Evidence.NUMERICAL,
        at,
    )


def monotone(subject: Subject) -> Finding:
    claim, model = subject.claim, subject.model
    start, stop = (
        [0.0, *(_number(subject, item) for item in claim.items)][-2:]
        if claim.items
        else (0.0, horizon(model))
    )
    positive(stop - start, "The interval's length")
    times = start + (stop - start) * np.unique(
        [np.linspace(0, 1, 20_000), np.geomspace(1e-8, 1, 20_000)]
    )
    run = simulate(model, times=np.unique(times), rtol=_RTOL)
    path = run[str(claim.name)] * (1 if claim.kind == "rises" else -1)
    setback = np.maximum.accumulate(path) - path
    if setback.max() <= _NOISE * np.abs(path).max() and path[-1] > path[0]:
        return confirmed(Evidence.NUMERICAL)
    end = int(setback.argmax()) or len(path) - 1
    first, state = int(path[: end + 1].argmax()), symbol(str(claim.name))
    span = {
        "state": state,
        "start": float(f"{run.t[first]:.5g}"),
        "stop": float(f"{run.t[end]:.5g}"),
    }
    reason = (
        Message("{state} does not rise from time {start} to {stop}.", **span)
        if claim.kind == "rises"
        else Message("{state} does not fall from time {start} to {stop}.", **span)
    )
    return refuted(reason, values=_HERE, certain=False)


def series_is_close(subject: Subject) -> Finding:
    claim = subject.claim
    band, until = (_number(subject, item) for item in claim.items)
    run = simulate(subject.model, until, points=20_001, rtol=_RTOL)
    astray = (
        np.abs(Series(subject.model, claim.indices[0])(run.t) - run.y)
        > band * np.abs(run.y) + _NOISE * np.abs(run.y).max()
    ).any(axis=0)
    if not astray.any():
        return confirmed(Evidence.NUMERICAL)
    reason = Message(
        "The series leaves that band at {time}.",
        time=Math.join("t = ", float(f"{run.t[astray.argmax()]:.4g}")),
    )
    return refuted(reason, values=_HERE, certain=False)


def converges(subject: Subject) -> Finding:
    """Follows the solution until it has come to rest at an equilibrium, or clearly does not."""
    model, claim = subject.model, subject.claim
    for power in range(0, 40, 2):
        until = horizon(model) * 4.0**power
        run = as_far_as_possible(model, np.linspace(until / 2, until, 50), 1e-10)
        if run.t[-1] < until or run.steps > 200_000:
            break
        for item in (item for item in subject.analysis.equilibria if item.stability != "undecided"):
            point = np.array(list(item.point.values()))
            scale = np.where(
                point > 0, point, max(point.max(), np.abs(simulate(model, 1e-9, points=2).y).max())
            )
            # Passing close to an unstable equilibrium is not converging to it.
            is_passing = item.stability == "unstable" and run.y[point == 0].any()
            if (
                np.all(np.abs(run.y - point[:, None]) <= _SETTLED * scale[:, None])
                and not is_passing
            ):
                left = Math.literal(r"\lim")
                if claim.items:
                    items = [
                        entry
                        if entry.value is None
                        else replace(entry, value=model.evaluate(entry.value))
                        for entry in claim.items
                    ]
                    return compare_numbers(
                        model,
                        items,
                        point.tolist(),
                        left,
                        Evidence.NUMERICAL,
                        lambda _: [np.nan] * len(model.states),
                    )
                reason = Message("The solution tends to {name}.", name=symbol(item.name))
                return (
                    confirmed(Evidence.NUMERICAL, reason=reason)
                    if item is subject.equilibrium
                    else refuted(
                        reason, Row(left, listed(point.tolist())), values=_HERE, certain=False
                    )
                )
    if subject.equilibrium and subject.equilibrium.stability == "unstable":
        return refuted(
            Message("That equilibrium is unstable, and the solution stays away from it."),
            values=_HERE,
            certain=False,
        )
    return undecided(Message("The solution was not seen to come to rest."))


def _is_reached(model: Model, wall: sympy.Expr, point: Array) -> bool:
    """Whether a state falls so steeply near zero that it gets there in a finite time."""
    if wall not in model.variables:
        return False
    index, near = model.variables.index(wall), np.maximum(point, 0)
    near[index] = 1e-200
    rate = numeric([model.equations[index]], [*model.variables, TIME], model.values)(*near, 0.0)
    return bool(rate[0] / near[index] < -1e12)


def departure(subject: Subject) -> Finding | None:
    """The model's own solution, if it leaves the region that a claim keeps it in."""
    model, claim = subject.model, subject.claim
    times = np.unique([np.linspace(0, 1, 20_001), np.geomspace(1e-6, 1, 20_001)]) * horizon(model)
    run = as_far_as_possible(model, times, 1e-9)
    signs = [Inequality(state, strict=False) for state in model.variables]
    walls = list(inequalities(claim.region)) if claim.kind == "invariant" else signs
    gaps = numeric([w.gap for w in (*walls, *signs)], [*model.variables, TIME], model.values)
    levels, scale = gaps(*run.y, run.t), np.abs(run.y[:, 0]).max()
    if not walls or not (levels[:, 0] >= 0).all():
        return None
    has_ended = run.t[-1] < times[-1]
    if claim.kind == "bounded":
        if not has_ended or np.abs(run.y[:, -1]).max() < 100 * scale:
            return None
        reason = Message("The model's own solution blows up near {time}.", time=_time(run.t[-1]))
        return refuted(reason, values=_HERE, certain=False)
    for wall, level in zip(walls, levels, strict=False):
        is_out = level < -_SETTLED * np.maximum.accumulate(np.abs(run.y).max(axis=0))
        if wall.strict and level[0] > 0:
            is_zero = level <= _NOISE * level[0]
            is_zero[-1] |= has_ended and level[-1] < 1e-3 * level[0]
            is_out |= is_zero & _is_reached(model, wall.gap, run.y[:, is_zero.argmax()])
        if is_out.any():
            reason = Message(
                "The model's own solution breaks {wall} at {time}.",
                wall=wall.relation(),
                time=_time(run.t[is_out.argmax()]),
            )
            return refuted(reason, values=_HERE, certain=False)
    return None


def _time(time: float) -> Math:
    return Math.join("t = ", float(f"{time:.3g}"))
