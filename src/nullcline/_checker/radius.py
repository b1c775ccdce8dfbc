"""A reproduction number that has no formula."""

from __future__ import annotations

from collections.abc import Mapping

import flint
import sympy
from sympy import Expr

Rows = tuple[tuple[Expr, ...], ...]


class Radius(sympy.Symbol):
    """The spectral radius of F V^-1. It prints as its name, and equals no other symbol."""

    __slots__ = ("gains", "losses")
    gains: Rows
    losses: Rows

    def __new__(cls, name: str, gains: Rows, losses: Rows) -> Radius:
        made: Radius = sympy.Symbol.__xnew__(cls, name, real=True)
        made.gains, made.losses = gains, losses
        return made

    def __getnewargs_ex__(self) -> tuple[tuple[object, ...], dict[str, object]]:
        return (self.name, self.gains, self.losses), {}

    def _hashable_content(self) -> tuple[object, ...]:
        return (*super()._hashable_content(), self.gains, self.losses)

    def stand_in(self, values: Mapping[Expr, Expr]) -> Expr:
        """A number on the same side of 1 at these values, or itself if that is not settled.

        It is below 1 just when (V - F) x = (1, ..., 1) has a positive solution.
        """
        size, pairs = len(self.gains), zip(self.losses, self.gains, strict=True)
        entries = [(v - f).xreplace(values) for rows in pairs for v, f in zip(*rows, strict=True)]
        if not all(entry.is_Rational for entry in entries):
            return self
        matrix = flint.fmpq_mat(size, size, [flint.fmpq(int(x.p), int(x.q)) for x in entries])
        if not matrix.det():
            return self
        solution = matrix.solve(flint.fmpq_mat(size, 1, [1] * size))
        return sympy.S.Half if all(x > 0 for x in solution.entries()) else sympy.Integer(2)
