"""`bifurcate`: from a model and one or two ranges to branches, special points and regions."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from nullcline._analysis.analyze import analyze
from nullcline._analysis.stability import STABLE
from nullcline._bifurcation.branches import MOST_BRANCHES, explore
from nullcline._bifurcation.critical_curves import critical_curves
from nullcline._bifurcation.cycles import SHRUNK, follow_cycles
from nullcline._bifurcation.diagram import Describer
from nullcline._bifurcation.family import Family
from nullcline._bifurcation.oscillations import oscillations
from nullcline._bifurcation.regions import centres, equilibria_on_grid
from nullcline._bifurcation.results import Bifurcation, Cycles, Regions
from nullcline._bifurcation.special_points import JUMP, Event
from nullcline._bifurcation.spectra import stability
from nullcline._bifurcation.starting_points import Seeds, find_seeds, samples
from nullcline._budget import DEFAULT_SECONDS, Budget
from nullcline._formulas.numeric import Array
from nullcline._frozen import FrozenMap
from nullcline._model.cautions import cautions
from nullcline._model.inputs import Range, freed, present_value, typical_model, with_ranges
from nullcline._model.model import Model, require_model
from nullcline._model.system import System
from nullcline._notation.messages import Math, Message
from nullcline._notation.names import names_in, symbol
from nullcline._solve import options
from nullcline.errors import InputError

_SAMPLES = {1: 12, 2: 4}  # of each parameter, by the number of parameters
_MOST_STATES = 100


def _check(model: Model, names: Sequence[str]) -> None:
    if len(names) > 2:
        raise InputError(f"{len(names)} values vary.", "Vary one or two; sweep takes more.")
    if len(model.states) > _MOST_STATES:
        raise InputError(
            f"The model has {len(model.states)} states.",
            f"Bifurcation analysis takes up to {_MOST_STATES}.",
        )
    if model.depends_on_time:
        raise InputError(
            "The equations depend on time, so they have no equilibria to follow.",
            "Replace the terms in t and the events by constants.",
        )
    free = freed(model, names)
    for equation in free.equations:
        free.evaluate(equation)  # refuses values that divide by zero
    totals = [law.value for law in System(free, free.values).laws]
    used = free.names_in_equations | names_in(
        *totals, *map(free.expand, (*free.orders, *free.normalizations))
    )
    free.require_values(used - set(names), "Bifurcation analysis")
    for name in set(names) - used:
        raise InputError(
            f"Neither the equilibria nor their stability depend on {name}.",
            f"Vary the order, or one of: {', '.join(free.equation_parameters[:30])}.",
        )


def _notes(seeds: Seeds, names: Sequence[str]) -> Iterator[Message]:
    if seeds.complete:
        yield Message(
            "Branches start from the certified complete lists of non-negative equilibria at sample "
            "values of {names}. An isolated branch that lies wholly between two samples would be "
            "missed.",
            names=list(map(symbol, names)),
        )
    else:
        yield Message(
            "Branches start from a numerical search at sample values of {names}, so some may be "
            "missing.",
            names=list(map(symbol, names)),
        )
    if seeds.saw_family:
        yield Message("The model also has equilibria that are not isolated. They are not followed.")
    if seeds.stopped:
        yield Message("The numerical search did not finish. {reason}", reason=seeds.stopped)
    elif not len(seeds.points):
        yield Message("No isolated, non-negative equilibrium was found in this range.")


def _cycles(
    describer: Describer, events: Sequence[Event], labels: Sequence[str]
) -> Iterator[Cycles]:
    family, reached = describer.family, set()
    hopfs = [(e, label) for e, label in zip(events, labels, strict=True) if e.kind == "hopf"]
    for event, label in hopfs:
        if label not in reached:
            cycles, reason = follow_cycles(family, event)
            if reason == SHRUNK:
                last = np.append(cycles[-1].maximum, cycles[-1].parameter)
                gaps = {
                    name: np.abs((e.point - last) / family.scale(last)).max() for e, name in hopfs
                }
                reached |= {name for name, gap in gaps.items() if gap < 0.02}
            yield describer.cycles(label, event, cycles, reason)


def _in_one(result: Bifurcation, describer: Describer, seeds: Array, cycles: bool) -> Bifurcation:
    family = describer.family
    paths, events = explore(family, seeds, family.count)
    notes = [
        Message(
            "At {place}, stability changes by a jump, at a switch in the equations or a pole of "
            "the operator.",
            place=Math.join(symbol(family.names[0]), " = ", event.point[-1]),
        )
        for event in events
        if event.kind == JUMP and family.is_feasible(event.point)
    ]
    if len(paths) == MOST_BRANCHES:
        notes.append(Message("Only the first {count} branches were followed.", count=len(paths)))
    shown, hidden = describer.sorted_out([event for event in events if event.kind != JUMP])
    branches = [describer.branch("equilibria", path, events) for path in paths]
    result = replace(
        result,
        points=describer.points(shown),
        infeasible_points=describer.points(hidden, "N"),
        branches=tuple(sorted(branches, key=lambda branch: branch.equilibrium)),
        notes=(*dict.fromkeys(notes), *result.notes),
    )
    if cycles and family.is_classical:
        labels = [point.label for point in result.points]
        return replace(result, cycles=tuple(_cycles(describer, shown, labels)))
    if cycles:
        return replace(
            result, oscillations=describer.swings(list(oscillations(family, paths, shown)))
        )
    return result


def _regions(describer: Describer, known: Array, cells: int) -> Regions:
    family = describer.family
    where, points = equilibria_on_grid(family, known, cells)
    is_stable = stability(family, points) == STABLE
    names: list[list[str]] = [[] for _ in range(cells * cells)]
    for cell, name in zip(where[is_stable], describer.naming.names(points[is_stable]), strict=True):
        names[cell].append(name)
    keys = [tuple(sorted(group)) for group in names]
    stable = tuple(sorted(set(keys), key=lambda key: (not key, len(key), key)))
    codes = np.array(list(map(stable.index, keys))).reshape(cells, cells)
    x, y = centres(family, cells)
    return Regions(x, y, codes, stable)


def _in_two(result: Bifurcation, describer: Describer, seeds: Array, cells: int) -> Bifurcation:
    """One-parameter diagrams along lines across the box give the starts of all else."""
    family, count = describer.family, describer.family.count
    known, starts = [seeds], []
    for axis, other in ((count, count + 1), (count + 1, count)):
        for value in np.unique(seeds[:, other]):
            paths, events = explore(family, seeds[seeds[:, other] == value], axis)
            known += [path.points for path in paths]
            starts += describer.sorted_out([event for event in events if event.kind != JUMP])[0]
    curves, events = critical_curves(family, starts)
    shown, hidden = describer.sorted_out(events)
    return replace(
        result,
        points=describer.points(shown),
        infeasible_points=describer.points(hidden, "N"),
        branches=tuple(describer.branch(kind, path, ()) for kind, path in curves),
        regions=_regions(describer, np.vstack(known), cells),
    )


def bifurcate(
    model: Model,
    vary: Mapping[str, Range],
    *,
    cycles: bool = True,
    grid: int = 200,
    budget: float = DEFAULT_SECONDS,
) -> Bifurcation:
    """Follow the equilibria as one or two values vary: `bifurcate(model, {"beta": (0, 1)})`.

    A key is a parameter, an initial value in a conserved total, or "order". With one, `cycles` asks
    for the limit cycles, or at fractional orders for simulated oscillations. With two, the map of
    regions has `grid` cells each way. `budget` bounds the exact work, in seconds.
    """
    require_model(model, "bifurcate")
    named, ranges = with_ranges(model, vary)
    names, cells = list(ranges), options.whole(grid, "grid", 2, 1000)
    _check(named, names)
    own = {name: present_value(named, name) for name in names}
    lines = [samples(ranges[name], _SAMPLES[len(names)], own[name]) for name in names]
    clock = Budget(budget)
    # A parameter left at zero would drop out of the formulas that give the names.
    inside = {n: own[n] or line[len(line) // 2] for n, line in zip(names, lines, strict=True)}
    typical = typical_model(named, inside)
    analysis = analyze(typical, budget=budget / 3, theorems=False)
    seeds = find_seeds(named, names, list(itertools.product(*lines)), clock)
    notes = list(_notes(seeds, names))
    if named.operator != "caputo":
        notes.append(
            Message(
                "With this operator a large positive eigenvalue counts as stable, which has no "
                "biological meaning."
            )
        )
    result = Bifurcation(
        named,
        FrozenMap(ranges),
        (),
        (),
        notes=tuple(notes),
        warnings=named.warnings + cautions(typical),
    )
    if not len(seeds.points):
        return result
    # On matrices this small, BLAS threads gain nothing, and cost tenfold on a busy computer.
    with np.errstate(all="ignore"), threadpool_limits(1, "blas"):
        describer = Describer(Family(named, ranges, seeds.points), analysis)
        result = replace(
            result,
            is_population=describer.family.is_population,
            infected=analysis.r0.infected if analysis.r0 else (),
        )
        if len(names) == 1:
            return _in_one(result, describer, seeds.points, cycles)
        return _in_two(result, describer, seeds.points, cells)
