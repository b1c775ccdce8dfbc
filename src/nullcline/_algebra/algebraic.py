"""Real algebraic numbers: exact arithmetic in Q(root), and signs by interval refinement."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import flint

from nullcline._algebra.ring import Poly, Ratio, coefficients
from nullcline._budget import spend

BITS = 256


class RealRoot:
    """The index-th real root of an irreducible polynomial."""

    def __init__(self, minimal: flint.fmpq_poly, index: int) -> None:
        self.minimal = minimal
        self._index = index
        self._balls: dict[int, flint.arb] = {}

    @classmethod
    def all_of(cls, minimal: flint.fmpq_poly) -> list[RealRoot]:
        count = sum(root.imag.is_zero() for root, _ in minimal.complex_roots())
        return [cls(minimal, index) for index in range(count)]

    @classmethod
    def zero(cls) -> RealRoot:
        return cls(flint.fmpq_poly([0, 1]), 0)

    def ball(self, bits: int) -> flint.arb:
        if bits not in self._balls:
            with flint.ctx.workprec(bits):
                # FLINT lists the real roots first, in increasing order.
                self._balls[bits] = self.minimal.complex_roots()[self._index][0].real
        return self._balls[bits]

    def number(self, *coefficients: flint.fmpq | int) -> Algebraic:
        return Algebraic(flint.fmpq_poly(list(coefficients)) % self.minimal, self)


@dataclass(frozen=True, eq=False)
class Algebraic:
    """A polynomial in the root, of lower degree than the root's own."""

    poly: flint.fmpq_poly
    root: RealRoot

    def _poly_of(self, other: Algebraic | flint.fmpq | int) -> flint.fmpq_poly:
        return other.poly if isinstance(other, Algebraic) else flint.fmpq_poly([other])

    def __add__(self, other: Algebraic | flint.fmpq | int) -> Algebraic:
        return Algebraic(self.poly + self._poly_of(other), self.root)

    def __sub__(self, other: Algebraic | flint.fmpq | int) -> Algebraic:
        return Algebraic(self.poly - self._poly_of(other), self.root)

    def __neg__(self) -> Algebraic:
        return Algebraic(-self.poly, self.root)

    def __mul__(self, other: Algebraic | flint.fmpq | int) -> Algebraic:
        return Algebraic(self.poly * self._poly_of(other) % self.root.minimal, self.root)

    def __truediv__(self, other: Algebraic | flint.fmpq | int) -> Algebraic:
        divisor = self._poly_of(other)
        if divisor.is_zero():
            raise ZeroDivisionError
        spend()
        return self * Algebraic(divisor.xgcd(self.root.minimal)[1], self.root)

    def __bool__(self) -> bool:
        return not self.poly.is_zero()

    def __len__(self) -> int:
        return len(self.poly)

    def ball(self, bits: int = BITS) -> flint.arb:
        """An enclosure with about `bits` correct bits."""
        working = bits + 64
        while True:
            spend()
            with flint.ctx.workprec(working):
                value = flint.arb_poly(self.poly)(self.root.ball(working))
            if value.rel_accuracy_bits() >= bits:
                return value
            working *= 2

    def sign(self) -> int:
        return 0 if not self else 1 if self.ball() > 0 else -1

    def __float__(self) -> float:
        return float(self.ball())

    @property
    def rational(self) -> flint.fmpq | None:
        return self.poly[0] if self.poly.degree() < 1 else None


def univariate(poly: Poly, index: int) -> flint.fmpq_poly:
    return flint.fmpq_poly(
        [part.coeffs()[0] if len(part) else 0 for part in coefficients(poly, index)]
    )


def evaluate(value: Ratio | Poly, point: Sequence[Algebraic]) -> Algebraic:
    """The value at a point that has one number for each variable in use."""
    if isinstance(value, Ratio):
        return evaluate(value.top, point) / evaluate(value.bottom, point)
    root = point[0].root
    total, powers = root.number(0), [[root.number(1)] for _ in point]
    for exponents, number in value.terms():
        spend()
        term = root.number(number)
        for coordinate, known, exponent in zip(point, powers, exponents, strict=False):
            while len(known) <= exponent:
                known.append(known[-1] * coordinate)
            term = term * known[exponent] if exponent else term
        total = total + term
    return total
