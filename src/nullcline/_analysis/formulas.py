"""Equilibria for all parameter values, and names for them that do not depend on the values."""

from __future__ import annotations

import string
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import sympy

from nullcline._algebra.elimination import Component
from nullcline._algebra.ring import Ring, coefficients
from nullcline._analysis.results import Equilibrium, EquilibriumFormula
from nullcline._formulas.numeric import numeric
from nullcline._frozen import FrozenMap
from nullcline._model.faces import candidate_supports
from nullcline._model.model import Model
from nullcline._model.system import System, general
from nullcline._notation.names import star_symbol

_LONGEST_FORMULA = 3000  # terms


def formula_of(ring: Ring, states: Sequence[str], component: Component) -> EquilibriumFormula:
    """A point or, with its free states starred, a family."""
    equation = component.equation
    if sum(map(len, component.coordinates)) + len(equation or ()) > _LONGEST_FORMULA:
        return unsolved(
            states, frozenset(i for i, value in enumerate(component.coordinates) if value)
        )
    stars = {ring.generators[index]: star_symbol(states[index]) for index in component.free}
    values = [ring.factored(value).xreplace(stars) for value in component.coordinates]
    point = FrozenMap(zip(states, values, strict=True))
    if equation is None:
        return EquilibriumFormula("", point)
    index = component.free[0]
    parts = coefficients(equation, index)[::-1]
    sign = 1 if sum(1 if number > 0 else -1 for number in parts[0].coeffs()) >= 0 else -1
    polynomial = tuple(ring.factored(sign * part) for part in parts)
    return EquilibriumFormula("", point, star_symbol(states[index]), polynomial)


def unsolved(states: Sequence[str], support: frozenset[int]) -> EquilibriumFormula:
    values = [
        star_symbol(state) if i in support else sympy.S.Zero for i, state in enumerate(states)
    ]
    return EquilibriumFormula("", FrozenMap(zip(states, values, strict=True)), solved=False)


def _on_face(
    system: System, zero: Sequence[int], keep: Sequence[int]
) -> list[EquilibriumFormula] | None:
    solved = system.solve({system.variables[index]: sympy.S.Zero for index in zero}, keep)
    if solved is None:
        return None
    ring, components = solved
    return [
        formula_of(ring, system.model.states, item) for item in components if item.dimension == 0
    ]


def all_formulas(model: Model, infected: tuple[int, ...]) -> list[EquilibriumFormula] | None:
    """None if the model is not rational in its states."""
    system = model.cached(general)
    return _on_face(system, (), infected) if system.is_rational else None


def formulas_by_face(
    model: Model, infected: tuple[int, ...], solving: bool
) -> list[EquilibriumFormula]:
    """Where the whole system is out of reach: solve the faces without infection, if rational."""
    system, found = model.cached(general), []
    for face in candidate_supports(system):
        zero = [index for index in range(len(model.states)) if index not in face]
        is_easy = solving and (not system.is_rational or (infected and face.isdisjoint(infected)))
        solved = _on_face(system, zero, infected) if is_easy else None
        if solved is None:
            found.append(unsolved(model.states, face))
        else:
            found += [item for item in solved if len(item.support) == len(face)]
    return found


def named(
    model: Model, formulas: Sequence[EquilibriumFormula], infected: Sequence[int]
) -> tuple[EquilibriumFormula, ...]:
    """E0, E1, ...: by the number of infected states present, then of all states, then in order."""

    def rank(formula: EquilibriumFormula) -> tuple[object, ...]:
        support = [model.states.index(state) for state in formula.support]
        size = sympy.count_ops(tuple(formula.point.values()))
        return len(set(support) & set(infected)), len(support), support, size, str(formula.point)

    ordered = sorted(formulas, key=rank)
    return tuple(replace(formula, name=f"E{index}") for index, formula in enumerate(ordered))


def _misfit(model: Model, formula: EquilibriumFormula, equilibrium: Equilibrium) -> float:
    point = np.array(list(equilibrium.point.values()))
    stars = [star_symbol(state) for state in model.states]
    values = numeric([*formula.point.values(), *formula.terms], stars, model.values)(*point)
    coordinates, parts = values[: len(point)], values[len(point) :]
    misfit = np.max(np.abs(coordinates - point) / np.maximum(point, 1e-300))
    misfit += abs(parts.sum()) / max(np.abs(parts).sum(), 1e-300)
    return float(np.nan_to_num(misfit, nan=1e300))


def name_equilibria(
    model: Model,
    equilibria: Sequence[Equilibrium],
    formulas: Sequence[EquilibriumFormula],
    infected: Sequence[int],
) -> tuple[Equilibrium, ...]:
    """Roots of one polynomial are E1, E1b, E1c, ..., from the largest infected population down."""
    groups: dict[str, list[Equilibrium]] = {formula.name: [] for formula in formulas}
    for item in equilibria:
        support = tuple(state for state, value in item.point.items() if value)
        matching = [formula for formula in formulas if formula.support == support]
        if len(matching) > 1:
            matching.sort(key=lambda formula, item=item: _misfit(model, formula, item))  # type: ignore[misc]
        # An equilibrium that exists only for special values is named by its non-zero states.
        pattern = "E_" + "".join(str(int(state in support)) for state in model.states)
        groups.setdefault(matching[0].name if matching else pattern, []).append(item)

    def size(item: Equilibrium) -> tuple[float, ...]:
        values = list(item.point.values())
        return sum(values[index] for index in infected), *values

    suffixes = ["", *string.ascii_lowercase[1:], *(f"z{count}" for count in range(len(equilibria)))]
    return tuple(
        replace(item, name=name + suffix)
        for name, group in groups.items()
        for item, suffix in zip(sorted(group, key=size, reverse=True), suffixes, strict=False)
    )
