"""Exact derivatives of the right-hand sides, compiled."""

from __future__ import annotations

import itertools
from collections.abc import Sequence

import numpy as np
import sympy
from numpy.typing import NDArray
from sympy import Expr

from nullcline._formulas.arithmetic import step
from nullcline._formulas.numeric import Array, Inexact
from nullcline._solve.native.codegen import CompiledFormulas

_GAMMA_STEP = sympy.Rational(1, 100_000)

# By equation, then by the arguments differentiated in, sorted. Zeros are left out.
Partials = dict[tuple[int, ...], Expr]


def _outer(node: Expr) -> Expr:
    """The derivative of a function of one argument, in functions that the compiler has."""
    argument = node.args[0]
    if isinstance(node, sympy.Heaviside | sympy.floor):
        return sympy.S.Zero
    if isinstance(node, sympy.Abs):
        return 2 * step(argument) - 1
    if isinstance(node, sympy.gamma):  # the C library has no digamma
        return (node.func(argument + _GAMMA_STEP) - node.func(argument - _GAMMA_STEP)) / (
            2 * _GAMMA_STEP
        )
    return node.fdiff()


class Differentiator:
    """Remembers each subexpression's derivative, which SymPy's `diff` would derive again."""

    def __init__(self, arguments: Sequence[sympy.Symbol]) -> None:
        self._arguments = arguments
        self._known: dict[tuple[Expr, Expr], Expr] = {}

    def __call__(self, node: Expr, variable: Expr) -> Expr:
        if not node.args:
            return sympy.Integer(int(node == variable))
        if (node, variable) not in self._known:
            self._known[node, variable] = self._derive(node, variable)
        return self._known[node, variable]

    def _derive(self, node: Expr, variable: Expr) -> Expr:
        parts, inner = node.args, [self(part, variable) for part in node.args]
        if not any(inner):
            return sympy.S.Zero
        if node.is_Add:
            return sympy.Add(*inner)
        if node.is_Mul:
            return sympy.Add(
                *(sympy.Mul(*parts[:k], d, *parts[k + 1 :]) for k, d in enumerate(inner) if d)
            )
        if node.is_Pow:
            by_base = node.exp * node.base ** (node.exp - 1) * inner[0]
            return by_base + node * sympy.log(node.base) * inner[1] if inner[1] else by_base
        if isinstance(node, sympy.Min | sympy.Max):
            rest = node.func(*parts[1:])
            is_first = step((rest - parts[0]) * (1 if isinstance(node, sympy.Min) else -1))
            return is_first * inner[0] + (1 - is_first) * self(rest, variable)
        return _outer(node) * inner[0]

    def next_order(self, partials: Partials, count: int) -> Partials:
        """One more derivative, in the first `count` arguments."""
        found = {
            (*key, index): self(formula, self._arguments[index])
            for key, formula in partials.items()
            for index in range(key[-1] if len(key) > 1 else 0, count)
        }
        return {key: formula for key, formula in found.items() if formula != 0}


class Tensor:
    """The second or third derivatives of every equation, stored sparsely."""

    def __init__(self, partials: Partials, arguments: Sequence[sympy.Symbol], rank: int) -> None:
        self._compiled = CompiledFormulas(list(partials.values()), arguments)
        entries = [
            (slot, key[0], *arranged)
            for slot, key in enumerate(partials)
            for arranged in set(itertools.permutations(key[1:]))
        ]
        self._slots, *self._axes = np.array(sorted(entries), int).reshape(-1, rank + 2).T
        self._size = len(arguments)

    def at(self, point: Array) -> Array:
        return self._compiled.at(point)[self._slots]

    def contract(self, values: Array, *vectors: Inexact | None) -> Inexact:
        """Sum against a vector on each axis, the equations' first, but for the axes given None.

        A short vector is padded with zeros, and each axis that is left has every argument's length.
        """
        kept: list[NDArray[np.intp]] = []
        for axis, vector in zip(self._axes, vectors, strict=True):
            if vector is None:
                kept.append(axis)
            else:
                padded = np.concatenate([vector, np.zeros(self._size - len(vector))])
                # A derivative that does not exist is harmless in a direction that is not taken.
                values = np.where(padded[axis] == 0, 0, values * padded[axis])
        result = np.zeros((self._size,) * len(kept), values.dtype)
        np.add.at(result, tuple(kept), values)
        return result
