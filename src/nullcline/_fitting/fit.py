"""`fit`: from a model and a table to estimates, intervals and a forecast."""

from __future__ import annotations

import math
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import sympy
from threadpoolctl import threadpool_limits

from nullcline import _progress
from nullcline._analysis.varied_r0 import R0Function, r0_near
from nullcline._budget import DEFAULT_SECONDS
from nullcline._files import PathLike
from nullcline._fitting.diagnostics import check_column, doubts, is_missed
from nullcline._fitting.losses import LOSSES
from nullcline._fitting.observables import Observer, Predictor, counting_intervals
from nullcline._fitting.optimisation import Objective, Optimum, best_fits
from nullcline._fitting.plateaus import better_space
from nullcline._fitting.profiles import BetterFit, Profiler
from nullcline._fitting.results import Estimate, Fit, Observed, OrderComparison
from nullcline._fitting.unknowns import Space, unknown_of
from nullcline._formulas.numeric import Array
from nullcline._frozen import FrozenMap
from nullcline._model.cautions import cautions
from nullcline._model.inputs import Range, is_order, with_inputs, with_ranges
from nullcline._model.model import Model, require_model
from nullcline._notation.messages import Message
from nullcline._notation.names import symbol
from nullcline._readers.tables.series import Selection, Series, read_series
from nullcline._readers.tables.sheets import from_text, open_sheet
from nullcline._solve import options
from nullcline.errors import InputError, suggest
from nullcline.examples import example_data, example_names

_CURVE_POINTS = 201
_DECISIVE = 2.0  # in AIC
_MOST_UNKNOWNS = 50
_MOST_WIDENINGS = 3


@dataclass(frozen=True)
class _Data:
    """The table's columns, a row for each observed formula, and the model's values for them."""

    t: Array
    since: Array
    interval: float
    values: Array
    predictor: Predictor
    loss: str

    @property
    def most_steps(self) -> int:
        """Beyond these, trial values oscillate far faster than the data could show."""
        return 3000 + 60 * len(self.t)

    def objective(self, space: Space, fixed: Mapping[int, float] = FrozenMap()) -> Objective:  # type: ignore[assignment]
        is_known = np.isfinite(self.values)

        def means(rows: Array) -> Array:
            values = space.values(rows)
            for position, value in sorted(fixed.items()):
                values = np.insert(values, position, value, axis=1)
            return self.predictor(values, self.t, self.since, self.most_steps)[:, is_known]

        times = np.broadcast_to(self.t, is_known.shape)[is_known]
        return Objective(space, means, LOSSES[self.loss](self.values[is_known]), times)


def _series(
    data: PathLike | Mapping[str, Iterable[object]],
    columns: Sequence[str],
    chosen: Selection,
    unit: str,
) -> Series:
    wanted = list(dict.fromkeys([*columns, *chosen.where, *filter(None, [chosen.time])]))
    if not isinstance(data, str | os.PathLike) and not hasattr(data, "keys"):
        raise InputError(
            "The data cannot be used.",
            "Give a file's name, a data frame, or a dictionary of columns.",
        )
    if isinstance(data, str) and data in example_names() and not os.path.isfile(data):
        return read_series(from_text(example_data(data), data, wanted), columns, chosen, unit)
    return read_series(open_sheet(data, wanted, chosen.sheet), columns, chosen, unit)


def _data(
    observer: Observer,
    series: Series,
    columns: Sequence[str],
    names: Sequence[str],
    loss: str,
    notes: list[Message],
) -> _Data:
    model, values = observer.model, np.array([series.columns[name] for name in columns])
    since, usual, has_gaps = counting_intervals(series.t)
    if any(observer.is_change):
        if since[0] < 0:
            values[np.array(observer.is_change), 0] = np.nan
            notes.append(
                Message(
                    "The first row's new cases arose before the origin, and are left out. An "
                    "earlier origin would keep them."
                )
            )
        if has_gaps:
            notes.append(
                Message(
                    "Some rows are missing. The count after a gap is taken to cover one usual "
                    "interval, of {length}.",
                    length=usual,
                )
            )
    is_population = not any(
        start.is_number and start < 0
        for start in map(model.evaluate, map(model.start, model.states))
    )
    for column, row, formula in zip(columns, values, observer.formulas, strict=True):
        is_count = (
            is_population
            and not any(number < 0 for number in formula.atoms() if number.is_Number)
            and not formula.atoms(sympy.Function)
        )
        check_column(series, column, row, loss, is_count)
    count = int(np.isfinite(values).sum())
    if count <= len(names):
        raise InputError(
            f"{count} observations cannot give {len(names)} estimates and their errors.",
            "Estimate fewer values, or give more rows.",
        )
    return _Data(series.t, np.maximum(since, 0), usual, values, Predictor(observer, names), loss)


def _space(
    model: Model, observer: Observer, data: _Data, names: Sequence[str], bounds: Mapping[str, Range]
) -> Space:
    for name in [*names, *bounds]:
        if name not in names:
            raise InputError(
                f"{name} has bounds, but is not estimated.", "Add it to the estimated values."
            )
        if name not in observer.used_names:
            raise InputError(
                f"Nothing that is observed depends on {name}.",
                "Leave it out of the estimated values.",
            )
    firsts = {
        f"{formula}(0)": row[row > 0][:1]
        for formula, row in zip(observer.formulas, data.values, strict=True)
    }
    hints = {name: float(first[0]) for name, first in firsts.items() if len(first)}
    return Space([unknown_of(model, name, bounds.get(name), hints.get(name)) for name in names])


def _search(
    data: _Data, space: Space, orders: Sequence[str], starts: int, seed: int
) -> tuple[Objective, list[Optimum]]:
    objective = data.objective(space)
    ends = best_fits(objective, starts, seed)
    for _ in range(_MOST_WIDENINGS):
        if not (wider := better_space(data.objective, objective, ends[0], orders, seed)):
            break
        objective = data.objective(wider)
        ends = best_fits(objective, starts, seed)
    return objective, ends


def _estimate(profiler: Profiler, space: Space, best: Optimum, index: int) -> Estimate:
    unknown, ends, is_open = space.unknowns[index], list[float | None](), []
    for side, (sign, edge) in enumerate(((-1, space.low), (1, space.high))):
        end = profiler.end(lambda rows: rows[:, index : index + 1], sign, edge[index])
        is_open.append(end is None)
        if end is None:
            ends.append(None if unknown.kinds[side] == "far" else unknown.bounds[side])
        else:
            ends.append(float(space.values(np.full(len(best.at), end))[index]))
    is_cut = [is_open[side] and (side == 0 or unknown.kinds[side] != "natural") for side in (0, 1)]
    return Estimate(float(space.values(best.at)[index]), ends[0], ends[1], not any(is_cut))


def _r0_estimate(
    profiler: Profiler | None, space: Space, best: Optimum, r0: R0Function | None
) -> Estimate | None:
    if r0 is None or not 0 < (value := float(r0(space.values(best.at[None]))[0])) < math.inf:
        return None
    if profiler is None or not r0.varies:
        return Estimate(value)
    ends = [
        profiler.end(
            lambda rows: np.log(r0(space.values(rows)))[:, None], sign, math.log(value) + 9 * sign
        )
        for sign in (-1, 1)
    ]
    low, high = (None if end is None else math.exp(end) for end in ends)
    return Estimate(value, low, high, None not in ends)


def _profiled(
    objective: Objective, best: Optimum, r0: R0Function | None
) -> tuple[Profiler, Optimum, list[Estimate], Estimate | None]:
    """A profile that finds a better fit starts everything again from there."""
    space, restarts = objective.space, 0
    while True:
        profiler, estimates = Profiler(objective, best), []
        profiler.restarts = restarts < 6
        try:
            for index in range(len(best.at)):
                _progress.advance("Profiling", index / len(best.at))
                estimates.append(_estimate(profiler, space, best, index))
            return profiler, best, estimates, _r0_estimate(profiler, space, best, r0)
        except BetterFit as better:
            best, restarts = objective.settle(better.at, 1e-13, 300), restarts + 1


def _observed(
    data: _Data,
    objective: Objective,
    best: Optimum,
    profiler: Profiler | None,
    observer: Observer,
    observe: Mapping[str, str],
    until: float,
) -> list[Observed]:
    space, first = objective.space, min(data.interval, until / 2) if any(observer.is_change) else 0
    times = np.linspace(first, until, _CURVE_POINTS)

    def curves(rows: Array) -> Array:
        since = np.maximum(times - data.interval, 0)
        return data.predictor(space.values(rows), times, since, 20 * data.most_steps).reshape(
            len(rows), -1
        )

    shape, bands = (len(observe), len(times)), [(None, None)] * len(observe)
    curve = curves(best.at[None]).reshape(shape)
    if profiler:
        confidence = profiler.envelope(curves, range(5, curve.size, 15)).reshape(2, *shape)
        # The curve's uncertainty and the scatter about it add like independent errors.
        reach = np.hypot(confidence - curve, objective.loss.scatter(curve, profiler.noise) - curve)
        forecast = curve + reach * np.array([-1, 1])[:, None, None]
        forecast = np.where(
            np.nanmin(data.values, axis=1)[:, None] >= 0, np.maximum(forecast, 0), forecast
        )
        bands = list(zip(confidence.swapaxes(0, 1), forecast.swapaxes(0, 1), strict=True))
    mean, is_known = objective.means(best.at[None])[0], np.isfinite(data.values)
    cuts = np.cumsum(is_known.sum(axis=1))[:-1]
    parts = zip(
        observe.items(),
        is_known,
        data.values,
        np.split(mean, cuts),
        np.split(objective.loss.residuals(mean), cuts),
        curve,
        bands,
        strict=True,
    )
    return [
        Observed(formula, column, data.t[kept], values[kept], fitted, residuals, times, line, *band)
        for (formula, column), kept, values, fitted, residuals, line, band in parts
    ]


def _squares(objective: Objective, optimum: Optimum) -> float:
    objective.optimum_at(optimum.at)
    return float(np.sum(objective.residuals(optimum.at[None]) ** 2))


def _aic(objective: Objective, optimum: Optimum) -> float:
    return optimum.deviance + 2 * (len(optimum.at) + objective.loss.nuisances)


def fit(
    model: Model,
    data: PathLike | Mapping[str, Iterable[object]],
    observe: Mapping[str, str],
    estimate: Sequence[str],
    *,
    time: str | None = None,
    origin: object = None,
    last: object = None,
    where: Mapping[str, object] | None = None,
    sheet: str | None = None,
    dates: str | None = None,
    decimal: str | None = None,
    loss: str = "least-squares",
    bounds: Mapping[str, Range] | None = None,
    until: float | None = None,
    intervals: bool = True,
    starts: int = 8,
    seed: int = 0,
    budget: float = DEFAULT_SECONDS,
) -> Fit:
    """Estimate values from a table: `fit(model, "cases.csv", {"I": "ill"}, ["beta", "gamma"])`.

    `data` is a CSV or xlsx file, a data frame, or a dictionary of columns. `observe` maps
    formulas, which may use new(...) and cumulative(...), to columns. `estimate` names parameters,
    initial values such as "I(0)", and "order". `loss` is "least-squares", "log", "poisson" or
    "negative-binomial". The forecast runs to the model time `until`.
    """
    require_model(model, "fit")
    if loss not in LOSSES:
        raise InputError(f"There is no loss {loss}.", suggest(str(loss), LOSSES))
    if not isinstance(observe, Mapping) or not observe:
        raise InputError(
            "Nothing is observed.", 'Pair a state with a column, as in {"I": "cases"}.'
        )
    named, names = with_inputs(model, estimate)
    options.whole(len(names), "The number of estimated values", 1, _MOST_UNKNOWNS)
    starts, seed = options.whole(starts, "starts", 1, 10_000), options.whole(seed, "seed", 0, 2**32)
    ranges = with_ranges(named, bounds)[1] if bounds else {}
    chosen = Selection(time, origin, last, FrozenMap(where or {}), sheet, dates, decimal)
    columns, observer = list(map(str, observe.values())), Observer(named, list(observe))
    series = _series(data, columns, chosen, model.time_unit)
    notes = list(series.notes)
    table = _data(observer, series, columns, names, loss, notes)
    space = _space(named, observer, table, names, ranges)
    end = (
        1.3 * series.t[-1] if until is None else max(options.positive(until, "until"), series.t[-1])
    )
    r0 = r0_near(named, names, [item.start for item in space.unknowns], budget, notes)
    with np.errstate(all="ignore"), threadpool_limits(1, "blas"):
        fractional = [name for name in names if is_order(named, name)]
        objective, ends = _search(table, space, fractional, starts, seed)
        space = objective.space
        orders = {
            k: 1.0
            for k, item in enumerate(space.unknowns)
            if is_order(named, item.name) and item.bounds[1] == 1
        }
        if orders:
            classical = table.objective(space.without([names[k] for k in orders]), orders)
            nested = best_fits(classical, starts, seed)[0]
            known = space.high.copy()
            known[[k for k in range(len(names)) if k not in orders]] = nested.at
            if (from_one := objective.settle(known, 1e-5, 60)).deviance < ends[0].deviance:
                ends.insert(0, objective.settle(from_one.at, 1e-13, 300))
            objective.optimum_at(ends[0].at)  # its dispersion
        best, profiler = ends[0], None
        if intervals:
            profiler, best, estimates, reproduction = _profiled(objective, best, r0)
        else:
            estimates = list(map(Estimate, space.values(best.at).tolist()))
            reproduction = _r0_estimate(None, space, best, r0)
        comparison = None
        if orders:
            # The free fit may have found a better valley than the search at order 1 did.
            nested = min(
                nested,
                classical.settle(np.delete(best.at, list(orders)), 1e-10, 200),
                key=lambda item: item.deviance,
            )
            free, held = _aic(objective, best), _aic(classical, nested)
            comparison = OrderComparison(
                held,
                free,
                _squares(classical, nested),
                -nested.deviance / 2,
                held - free > _DECISIVE,
            )
        observed = _observed(table, objective, best, profiler, observer, observe, end)
        rss = _squares(objective, best)
    fitted = named.with_values(
        {name: float(f"{item.value:.10g}") for name, item in zip(names, estimates, strict=True)}
    )
    warnings = [*notes, *cautions(fitted), *doubts(observed, loss, len(names))]
    if missed := [item.column for item in observed if is_missed(item)]:
        # An open interval around a poor fit says nothing about the data.
        estimates = [replace(item, identified=item.identified or None) for item in estimates]
        warnings.insert(
            0,
            Message(
                "The search found no values at which the model follows {columns}. Do not report "
                "these estimates. Check the starting values, the bounds, the units and the "
                "equations.",
                columns=missed,
            ),
        )
    for name, item in zip(names, estimates, strict=True):
        is_reached = any(
            math.isclose(item.value, end, rel_tol=1e-5) for end in ranges.get(name, ())
        )
        if is_reached and not (is_order(named, name) and item.value > 0.999):
            warnings.append(
                Message(
                    "The estimate of {name} lies on the bound that was given, so the best fit "
                    "may lie beyond it.",
                    name=symbol(name),
                )
            )
    if len(ends) > 2 and ends[1].deviance > best.deviance + 1:
        warnings.append(
            Message("Only one start reached this fit, so a better one may exist. Try more starts.")
        )
    settings = {
        "data": data if isinstance(data, str | os.PathLike) else None,
        **vars(chosen),
        "bounds": ranges,
        "until": until,
        "starts": starts,
        "seed": seed,
    }
    return Fit(
        model=fitted.relabelled(scenarios=FrozenMap()),
        initial_model=model,
        estimates=FrozenMap(zip(names, estimates, strict=True)),
        r0=reproduction,
        loss=loss,
        rss=rss,
        log_likelihood=-best.deviance / 2,
        aic=_aic(objective, best),
        dispersion=objective.loss.dispersion,
        order_comparison=comparison,
        observed=tuple(observed),
        counted=FrozenMap(observer.counted),
        origin=series.origin,
        settings=FrozenMap(settings),
        warnings=tuple(warnings),
        time_columns=series.time_columns,
        time_reading=series.time_reading,
    )
