"""The homotopy perturbation series.

Each state is X0 + q X1 + q² X2 + ..., where X0 is the initial value and X(k+1) is the fractional
integral of the q^k coefficient of the right-hand side. A term is kept as a combination of the
functions t^e/Gamma(e + 1), on which that integral only shifts e.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property, reduce
from typing import TypeAlias

import numpy as np
import sympy
from sympy import Expr

from nullcline import _limits, _progress
from nullcline._formulas.arithmetic import measure
from nullcline._formulas.numeric import Array, to_float
from nullcline._frozen import FrozenMap
from nullcline._model.model import Model
from nullcline._notation.names import TIME, initial_symbol, symbol, unused_name
from nullcline._notation.printing import text_of
from nullcline.errors import InputError

MOST_TERMS = 60

_MOST_PRODUCTS = 20_000_000
_LARGEST_FORMULA = _limits.EXPRESSION_NODES // 10

Exponent = tuple[int, ...]  # a multiple of each distinct order
Value: TypeAlias = float | Expr
Term = dict[Exponent, Value]


class _Expansion:
    """Taylor arithmetic in q, over floats or over formulas."""

    def __init__(
        self,
        model: Model,
        constant: Callable[[Expr], Value],
        gamma: Callable[[Value], Value],
        orders: Sequence[Value],
    ):
        self._model = model
        self._constant = constant
        self._units = list(dict.fromkeys([*orders, 1]))
        self._steps = [self._unit(order) for order in orders]
        self.origin: Exponent = (0,) * len(self._units)
        self.gamma = cache(lambda key: gamma(self.exponent(key) + 1))
        self._known: dict[tuple[Expr, int], Term] = {}
        self._products = 0
        self.terms = [[{self.origin: constant(initial_symbol(state))} for state in model.states]]

    def _unit(self, order: Value) -> Exponent:
        return tuple(int(order == unit) for unit in self._units)

    def exponent(self, key: Exponent) -> Value:
        return sum(count * unit for count, unit in zip(key, self._units, strict=True))

    def extend(self) -> None:
        rows = zip(self._model.equations, self._steps, strict=True)
        k = len(self.terms) - 1
        self.terms.append(
            [{_plus(key, step): c for key, c in self._of(rhs, k).items()} for rhs, step in rows]
        )

    def _convolve(self, pairs: Sequence[tuple[Term, Term]]) -> Term:
        self._products += sum(len(first) * len(second) for first, second in pairs)
        if self._products > _MOST_PRODUCTS:
            raise InputError(
                f"With this many different orders the series is too long after "
                f"{len(self.terms) - 1} terms.",
                "Ask for fewer terms.",
            )
        result: Term = {}
        for first, second in pairs:
            for left, a in first.items():
                for right, b in second.items():
                    key, value = _plus(left, right), a * b
                    if self.origin not in (left, right):
                        value = value * self.gamma(key) / (self.gamma(left) * self.gamma(right))
                    result[key] = result.get(key, 0) + value
        return result

    def _of(self, node: Expr, k: int) -> Term:
        """The q^k coefficient of an expression."""
        if (node, k) not in self._known:
            self._known[node, k] = {key: c for key, c in self._compute(node, k).items() if c != 0}
        return self._known[node, k]

    def _compute(self, node: Expr, k: int) -> Term:
        variables = self._model.variables
        if node in variables:
            return self.terms[k][variables.index(node)]
        if node == TIME or not node.has(TIME, *variables):
            return (
                {}
                if k
                else {self._unit(1): 1}
                if node == TIME
                else {self.origin: self._constant(node)}
            )
        if node.is_Add:
            return reduce(_sum, (self._of(part, k) for part in node.args))
        if node.is_Pow and node.exp == -1 and not node.has(TIME):
            if not self._of(node.base, 0):
                raise InputError(f"{text_of(node.base)} is zero at the start.", "Start elsewhere.")
            lead = 1 / self._of(node.base, 0)[self.origin]
            rest = self._convolve(
                [(self._of(node.base, j), self._of(node, k - j)) for j in range(1, k + 1)]
            )
            return {key: -lead * c for key, c in rest.items()} if k else {self.origin: lead}
        if node.is_Mul:
            first, second = node.args[0], sympy.Mul(*node.args[1:])
        elif node.is_Pow and node.exp.is_Integer and node.exp != -1:
            first, second = node.base ** (node.exp // 2), node.base ** (node.exp - node.exp // 2)
        else:
            raise InputError(
                f"The series needs equations that are rational in the states and polynomial in "
                f"t, and {text_of(node)} is not.",
                "Use the default method.",
            )
        return self._convolve([(self._of(first, j), self._of(second, k - j)) for j in range(k + 1)])


def _plus(first: Exponent, second: Exponent) -> Exponent:
    return tuple(map(int.__add__, first, second))


def _sum(first: Term, second: Term) -> Term:
    return first | {key: first.get(key, 0) + value for key, value in second.items()}


@dataclass(frozen=True, eq=False)
class Series:
    """The terms X0 to X`count` of the homotopy perturbation series."""

    model: Model
    count: int
    # The time up to which the sum stays within 1% of the solution; None if it was not seen to end.
    valid_until: float | None = None

    @cached_property
    def _numbers(self) -> _Expansion:
        model = self.model
        orders = [to_float(order) for order in model.order_values]
        expansion = _Expansion(
            model, lambda node: to_float(model.evaluate(node)), math.gamma, orders
        )
        for index in range(self.count):
            _progress.advance("Expanding the series", index / self.count)
            expansion.extend()
        return expansion

    def __call__(self, times: Array) -> Array:
        """The partial sum, a row for each state."""
        expansion, total = self._numbers, np.zeros((len(self.model.states), len(times)))
        with np.errstate(all="ignore"):
            for row in reversed(expansion.terms):
                for index, term in enumerate(row):
                    for key, value in term.items():
                        total[index] += (
                            value / expansion.gamma(key) * times ** expansion.exponent(key)
                        )
        return total

    @cached_property
    def slopes(self) -> FrozenMap[Expr]:
        """M1, M2, ...: the right-hand sides at the start."""
        model = self.model
        if model.depends_on_time:
            return FrozenMap()
        start = {item: initial_symbol(item.name) for item in model.variables}
        taken = {*model.parameters, *model.states}
        return FrozenMap(
            (unused_name(f"M{i}", taken), rhs.xreplace(start))
            for i, rhs in enumerate(model.equations, 1)
        )

    @cached_property
    def short_terms(self) -> tuple[FrozenMap[Expr], ...]:
        """The terms as formulas in `slopes`. They stop early once they grow past reading."""
        expansion = _Expansion(self.model, lambda node: node, sympy.gamma, self.model.orders)
        found: list[FrozenMap[Expr]] = []
        sizes: dict[Expr, tuple[int, int]] = {}
        while True:
            formulas = [
                sympy.Add(
                    *(
                        c * TIME ** expansion.exponent(key) / expansion.gamma(key)
                        for key, c in term.items()
                    )
                )
                for term in expansion.terms[-1]
            ]
            if (
                len(found) > 1
                and max(measure(item, sizes)[0] for item in formulas) > _LARGEST_FORMULA
            ):
                return tuple(found)
            found.append(FrozenMap(zip(self.model.states, formulas, strict=True)))
            if len(found) > self.count:
                return tuple(found)
            expansion.extend()
            if len(found) == 1 and self.slopes:
                named = zip(self.slopes, expansion.terms[1], strict=True)
                expansion.terms[1] = [dict.fromkeys(term, symbol(name)) for name, term in named]

    @property
    def terms(self) -> tuple[FrozenMap[Expr], ...]:
        """`terms[k][state]` in t, the parameters, the orders and the initial values."""
        slopes = {symbol(name): value for name, value in self.slopes.items()}
        return tuple(
            FrozenMap((s, term.xreplace(slopes)) for s, term in row.items())
            for row in self.short_terms
        )
