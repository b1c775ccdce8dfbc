"""Floating-point trials at many parameter values. They find counterexamples, and prove nothing."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np
import sympy
from numpy.typing import NDArray
from sympy import Expr

from nullcline._analysis.results import Counterexample, EquilibriumFormula
from nullcline._analysis.rows import feasible_points, meets, rounded
from nullcline._budget import spend
from nullcline._checker.radius import Radius
from nullcline._claims.enclosures import Instance
from nullcline._claims.subjects import Subject
from nullcline._formulas.arithmetic import exact
from nullcline._formulas.numeric import Array, numeric
from nullcline._frozen import FrozenMap
from nullcline._model.system import general
from nullcline._notation.names import TIME, star_symbol, symbol

Mask = NDArray[np.bool_]

_COUNT = 4000


class Trials:
    """Rows of values for the parameters, the states and t; the starred states follow from them."""

    def __init__(self, subject: Subject) -> None:
        self.subject, self.model = subject, subject.model
        model, self.system = self.model, self.model.cached(general)
        self.starts = [symbol(f"{state}(0)") for state in model.states]
        self.parameters = list(map(symbol, model.parameters))
        self.columns = [*self.parameters, *model.variables, TIME, *self.starts]
        self.stars = [star_symbol(state) for state in model.states]
        given = [model.values.get(item, sympy.S.One) for item in self.parameters]
        starts = [model.evaluate(model.start(state)) for state in model.states]
        self.given = np.array(
            [
                *map(float, given),
                *[1.0] * (len(starts) + 1),
                *(float(s) if s.is_number else 1.0 for s in starts),
            ]
        )
        self.orders = [
            self.columns.index(item) for item in set(model.orders) if item in self.columns
        ]
        self.free = [
            k
            for k, item in enumerate(self.parameters)
            if k not in self.orders and item not in self.system.fixed
        ]

    def _tied(self, rows: Array) -> Array:
        for key, value in self.system.fixed.items():
            rows[:, self.columns.index(key)] = self.values([value], rows)[0]
        return rows

    def admissible(self, rows: Array) -> Mask:
        positive = self.subject.theorem("positive")
        is_about_positivity = self.subject.claim.kind == "positive"
        premise = (
            positive.condition
            if positive and positive.holds is not False and not is_about_positivity
            else sympy.true
        )
        return self.holds(sympy.And(*self.system.assumptions, premise), rows)

    def draw(self, count: int = _COUNT) -> Array:
        """Round numbers: near 1, and around the model's own values."""
        random, rows = np.random.default_rng(0), np.tile(self.given, (count, 1))
        own = [*self.free, *range(len(self.parameters), len(self.parameters) + len(self.stars) + 1)]
        centres = np.where(
            (np.arange(count) % 3 == 2)[:, None], self.given[own], np.sign(self.given[own])
        )
        spread = random.choice([0.6, 1.2, 2.5], (count, 1))
        rows[:, own] = rounded(centres * np.exp(spread * random.normal(size=centres.shape)), 2)
        if len(set(self.model.order_values)) == 1 and all(
            order.is_Symbol for order in self.model.orders
        ):
            rows[np.ix_(np.arange(count) % 2 == 1, self.orders)] = 1.0
        rows = self._tied(rows)
        return rows[self.admissible(rows)]

    def values(self, formulas: Sequence[Expr], rows: Array, point: Array | None = None) -> Array:
        stars = np.full((len(self.stars), len(rows)), np.nan) if point is None else point
        values = numeric(formulas, [*self.columns, *self.stars])(*rows.T, *stars)
        return np.where(np.isinf(values), np.nan, values)  # a pole is no counterexample

    def holds(self, condition: sympy.Basic, rows: Array, point: Array | None = None) -> Mask:
        if condition.atoms(Radius):  # it has no formula to evaluate
            return np.zeros(len(rows), bool)
        return meets(condition, lambda formulas: self.values(formulas, rows, point), len(rows))

    def points(self, formula: EquilibriumFormula, rows: Array) -> list[Array]:
        """The feasible points, largest first; a column is NaN where there is none."""
        spend()
        points = feasible_points(formula, lambda f, stars: self.values(f, rows, stars), len(rows))
        r0 = self.subject.analysis.r0
        key = (
            points[:, [self.model.states.index(s) for s in r0.infected]].sum(axis=1)
            if r0
            else points[:, 0]
        )
        return list(np.take_along_axis(points, np.argsort(-key, axis=0)[:, None], axis=0))

    def point(self, rows: Array) -> Array:
        formula, rank = self.subject.formula, self.subject.rank
        found = self.points(formula, rows) if formula else []
        return found[rank] if rank < len(found) else np.full((len(self.stars), len(rows)), np.nan)

    @cached_property
    def _jacobian(self) -> list[Expr]:
        return [
            self.subject.starred(entry) for row in self.system.reduced_jacobian for entry in row
        ]

    def eigenvalues(self, rows: Array, point: Array) -> NDArray[np.complex128]:
        size = len(self.system.independent)
        matrices = self.values(self._jacobian, rows, point).T.reshape(-1, size, size)
        usable = np.isfinite(matrices).all(axis=(1, 2))
        found = np.full((len(rows), size), np.nan, complex)
        found[usable] = np.linalg.eigvals(matrices[usable])
        return found

    def margin(self, rows: Array, point: Array) -> Array:
        """Positive where Matignon's test passes. A rough guide for other orders and operators."""
        order = self.values([self.model.expand(self.model.orders[0])], rows)[0]
        return np.abs(np.angle(self.eigenvalues(rows, point))).min(axis=1) - order * np.pi / 2

    def near_boundary(self, rows: Array, inside: Callable[[Array], Mask]) -> Array:
        """Points that close in on the edge of a condition, where a nearly right theorem fails."""
        mask = inside(rows)
        count = min(int(mask.sum()), int((~mask).sum()), 150)
        yes, no, found = rows[mask][:count], rows[~mask][:count], [rows[:0]]
        for _ in range(44 if count else 0):
            middle = self._tied(rounded(np.sign(yes) * np.sqrt(np.abs(yes * no)), 14))
            middle[:, self.orders] = yes[:, self.orders]
            is_in = inside(middle)[:, None]
            yes, no = np.where(is_in, middle, yes), np.where(is_in, no, middle)
            found.append(middle)
        stacked = np.vstack(found)
        return stacked[self.admissible(stacked)]

    def roundest(self, row: Array, fails: Callable[[Array], Mask]) -> Array:
        """The same failure, in numbers as round as it allows."""
        for column in [
            *self.free,
            *range(len(self.parameters), len(self.parameters) + len(self.stars) + 1),
        ]:
            options = np.tile(row, (7, 1))
            options[:, column] = [
                np.sign(row[column]),
                *(rounded(row[column], digits) for digits in (1, 2, 3, 6, 9, 14)),
            ]
            good = fails(self._tied(options)) & self.admissible(options)
            row = options[good.argmax()] if good.any() else row
        return row

    def search(
        self, fails: Callable[[Array], Mask], inside: Callable[[Array], Mask] | None = None
    ) -> list[Array]:
        """A few rows at which the claim seems to fail."""
        rows = self.draw()
        failing = rows[fails(rows)] if len(rows) else rows
        if not len(failing) and inside and len(close := self.near_boundary(rows, inside)):
            failing = close[fails(close)]
        return [self.roundest(row, fails) for row in failing[:3]]

    def exactly(self, row: Array) -> dict[sympy.Symbol, Expr]:
        pairs = zip(self.columns, row, strict=True)
        values = {item: exact(float(f"{value:.14g}")) for item, value in pairs}
        return values | {key: value.xreplace(values) for key, value in self.system.fixed.items()}

    def instance(self, row: Array, at_equilibrium: bool = False) -> Instance | None:
        """The row in rationals, if it is certainly admissible and the equilibrium is there."""
        formula, guess = self.subject.formula if at_equilibrium else None, 0.0
        if formula and formula.root is not None:
            guess = self.point(row[None])[self.stars.index(formula.root), 0]
        found = Instance(self.exactly(row), formula, guess)
        is_there = found.is_feasible and (formula is not None or not at_equilibrium)
        return found if is_there and found.meets(sympy.And(*self.system.assumptions)) else None

    def counterexample(self, row: Array, with_start: bool = False) -> Counterexample:
        values = self.exactly(row)
        used = self.model.used_names()
        chosen = {item.name: values[item] for item in self.parameters if item.name in used}
        chosen |= {f"{item}(0)": values[item] for item in self.model.variables if with_start}
        return Counterexample(FrozenMap(chosen))
