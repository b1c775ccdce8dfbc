"""A model as a function of its states and of the values that vary.

A point is one array: the states, then the varied values.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np
import sympy
from numpy.typing import NDArray
from sympy import Expr

from nullcline._bifurcation.derivatives import Differentiator, Tensor
from nullcline._formulas.arithmetic import ArithmeticProblem, substitute
from nullcline._formulas.numeric import Array, numeric
from nullcline._model.inputs import Range, freed
from nullcline._model.model import Model
from nullcline._model.system import System
from nullcline._notation.names import symbol
from nullcline._solve.native.codegen import CompiledFormulas
from nullcline._solve.problem import kernel_of

Indices = NDArray[np.intp]

_ZERO = 2e-10  # of a state's finest scale


class Family:
    def __init__(self, model: Model, ranges: Mapping[str, Range], seeds: Array) -> None:
        self.names = tuple(ranges)
        self.model = free = freed(model, self.names)
        self.low, self.high = np.array(list(ranges.values())).T
        self.count = len(model.states)
        self.arguments = [*model.variables, *map(symbol, self.names)]
        self.system = System(free, free.values)
        self.sizes = _typical_sizes(model, seeds[:, : self.count])
        # Over a wide range, what happens at the small end is far finer than the typical size.
        least = np.abs(seeds).min(axis=0, initial=np.inf, where=seeds != 0)
        self._finest = np.minimum(least, np.append(0.05 * self.sizes, (self.high - self.low) / 200))
        self._finest[: self.count] = np.maximum(self._finest[: self.count], 1e-8 * self.sizes)
        self._coarsest = np.append(np.full(self.count, np.inf), (self.high - self.low) / 8)
        self._noise = _ZERO * self._finest[: self.count]
        self.equations = self._attracted_to_totals(seeds)
        self._differentiate = Differentiator(self.arguments)
        rows: dict[tuple[int, ...], Expr] = {
            (index,): row for index, row in enumerate(self.equations)
        }
        self._first = self._differentiate.next_order(rows, len(self.arguments))
        self._compiled = CompiledFormulas([*self.equations, *self._first.values()], self.arguments)
        self._entries = np.array([i * len(self.arguments) + j for i, j in self._first], int)
        self._kernel = CompiledFormulas(
            [free.evaluate(item) for item in (*free.orders, *free.normalizations)], self.arguments
        )
        self.has_one_order = len(set(free.order_values)) == 1
        self.is_classical = set(free.order_values) == {1}
        self._faces: dict[tuple[int, ...], Indices] = {}
        self.is_population = self._keeps_signs(seeds)

    def _attracted_to_totals(self, seeds: Array) -> list[Expr]:
        """The equations, with each conserved total made to decay towards its value.

        Within the class nothing changes, but equilibria become isolated, and the zero eigenvalue
        of each total becomes a negative one. The decay goes on states that seldom vanish.
        """
        system, equations = self.system, list(self.system.rhs)
        if not system.laws:
            return equations
        diagonal = [system.jacobian[index][index] for index in range(self.count)]
        rates = np.abs(numeric(diagonal, self.arguments)(*seeds.T))
        rates = rates[np.isfinite(rates) & (rates > 0)]
        rate = sympy.Rational(f"{np.median(rates) if rates.size else 1:.2e}")
        ranked = np.argsort(-(seeds[:, : self.count] != 0).sum(axis=0), kind="stable")
        rows = [
            [
                *(law.expression.diff(system.variables[i]) for i in ranked),
                law.expression - law.value,
            ]
            for law in system.laws
        ]
        reduced, pivots = sympy.Matrix(rows).rref()
        for row, pivot in enumerate(pivots):
            equations[ranked[pivot]] -= rate * reduced[row, -1]
        return equations

    def _keeps_signs(self, seeds: Array) -> bool:
        """Whether no state is seen to cross zero, so that negative equilibria mean nothing."""
        starts = [self.model.evaluate(self.model.start(state)) for state in self.model.states]
        rates = numeric(self.system.rhs, self.arguments)
        for index in range(self.count):
            for varied in (seeds[:, self.count :], self.low, self.high):
                points = seeds.copy()
                points[:, index], points[:, self.count :] = 0, varied
                if np.any(rates(*points.T)[index] < 0):
                    return False
        return not any(start.is_number and start < 0 for start in starts)

    def linearised(self, points: Array) -> tuple[Array, Array]:
        """The right-hand sides, and their derivatives in states and varied values."""
        values = self._compiled.at(points)
        slopes = np.zeros((*points.shape[:-1], self.count * len(self.arguments)))
        slopes[..., self._entries] = values[..., self.count :]
        shape = (*points.shape[:-1], self.count, len(self.arguments))
        return values[..., : self.count], slopes.reshape(shape)

    def jacobian(self, points: Array) -> Array:
        return self.linearised(points)[1][..., : self.count]

    def balanced_jacobian(self, points: Array) -> Array:
        """With each state in units of its typical size."""
        return self.jacobian(points) * self.sizes / self.sizes[:, None]

    @cached_property
    def _second(self) -> dict[tuple[int, ...], Expr]:
        return self._differentiate.next_order(self._first, len(self.arguments))

    @cached_property
    def second(self) -> Tensor:
        return Tensor(self._second, self.arguments, 2)

    @cached_property
    def third(self) -> Tensor:
        return Tensor(self._differentiate.next_order(self._second, self.count), self.arguments, 3)

    def kernel(self, points: Array) -> Array:
        """Rows as in Problem.kernel, for each point."""
        values = self._kernel.at(points)
        return kernel_of(self.model.operator, values[..., : self.count], values[..., self.count :])

    def scale(self, points: Array) -> Array:
        """The change in each coordinate that counts as one unit of arclength.

        It is relative, so that small populations and small parameter values are resolved too.
        """
        return np.minimum(np.abs(points) + self._finest, self._coarsest)

    def snapped(self, points: Array) -> Array:
        """With rounding noise about zero removed from the states."""
        noise = np.append(self._noise, np.zeros(len(self.names)))
        return np.where(np.abs(points) < noise, 0.0, points)

    def is_feasible(self, points: Array) -> NDArray[np.bool_]:
        return np.asarray(np.all(points[..., : self.count] >= -self._noise, axis=-1))

    def support(self, point: Array) -> Indices:
        """The states outside the largest invariant face that the point lies on."""
        zero = tuple(np.flatnonzero(self.snapped(point)[: self.count] == 0).tolist())
        if zero not in self._faces:
            self._faces[zero] = np.setdiff1d(np.arange(self.count), self._invariant(zero))
        return self._faces[zero]

    def _invariant(self, zero: Sequence[int]) -> Sequence[int]:
        absent = {self.arguments[index]: sympy.S.Zero for index in zero}
        try:
            kept = [index for index in zero if substitute(self.equations[index], absent) == 0]
        except ArithmeticProblem:
            return []
        return zero if len(kept) == len(zero) else self._invariant(kept)

    def stays_positive(self, index: int) -> bool:
        """Whether every loss of a state vanishes with it."""
        own = frozenset([self.arguments[index]])
        losses = [flow for flow in self.system.flows[index] if not flow.is_gain]
        return all(self.system.splitter.vanishes(flow.shape, own) for flow in losses)

    def varied(self, point: Array) -> dict[str, float]:
        return dict(zip(self.names, point[self.count :].tolist(), strict=True))


def _typical_sizes(model: Model, states: Array) -> Array:
    starts = [model.evaluate(model.start(state)) for state in model.states]
    sizes = np.array(
        [
            np.median(column[column > 0]) if column.any() else float(start.is_number and start)
            for column, start in zip(np.abs(states.T), starts, strict=True)
        ]
    )
    return np.where(sizes > 0, sizes, sizes.min(initial=1.0, where=sizes > 0))
