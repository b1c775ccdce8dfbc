"""Certified eigenvalues, in which a real or imaginary part that is zero is exactly zero."""

from __future__ import annotations

from collections.abc import Sequence

import flint

from nullcline._algebra.algebraic import BITS, Algebraic
from nullcline._algebra.linear import Matrix, characteristic
from nullcline._budget import spend

Coefficients = list[Algebraic]  # highest power first


def _divide(first: Coefficients, second: Coefficients) -> tuple[Coefficients, Coefficients]:
    quotient, rest = [], list(first)
    while len(rest) >= len(second):
        quotient.append(rest[0] / second[0])
        for index, entry in enumerate(second):
            rest[index] = rest[index] - quotient[-1] * entry
        rest.pop(0)
    while rest and not rest[0]:
        rest.pop(0)
    return quotient, rest


def _gcd(first: Coefficients, second: Coefficients) -> Coefficients:
    while second:
        first, second = second, _divide(first, second)[1]
    return [entry / first[0] for entry in first]


def _isolate(balls: Sequence[flint.arb], bits: int, mirrored: bool) -> list[flint.acb] | None:
    """The simple roots of a real polynomial, or None if this precision cannot place them.

    A root whose reflection in an axis meets no other root lies on that axis, provided that the
    roots are symmetric about it. `mirrored` says that they are about the imaginary axis.
    """
    try:
        poly = flint.acb_poly(list(reversed(balls)))
        roots = poly.roots(tol=poly.root_bound() * flint.arb(2) ** (-bits // 2), maxprec=4 * bits)
    except ValueError:
        return None
    placed = []
    for root in roots:
        real, imaginary = root.real, root.imag
        if 0 in imaginary:
            if sum(root.conjugate().overlaps(other) for other in roots) > 1:
                return None
            imaginary = flint.arb(0)
        if 0 in real:
            if not mirrored or sum((-root.conjugate()).overlaps(other) for other in roots) > 1:
                return None
            real = flint.arb(0)
        if min(real.rel_accuracy_bits(), imaginary.rel_accuracy_bits()) < 60:
            return None
        placed.append(flint.acb(real, imaginary))
    return placed


def _simple_roots(poly: Coefficients, mirrored: bool) -> list[flint.acb]:
    bits = BITS
    while len(poly) > 1:
        spend()
        with flint.ctx.workprec(bits):
            if roots := _isolate([entry.ball(bits) for entry in poly], bits, mirrored):
                return roots
        bits *= 2
    return []


def _exact_roots(poly: Coefficients) -> list[flint.acb]:
    roots = []
    while not poly[-1]:
        roots.append(flint.acb(0))
        poly = poly[:-1]
    while len(poly) > 1:
        derivative = [entry * (len(poly) - 1 - index) for index, entry in enumerate(poly[:-1])]
        repeated = _gcd(poly, derivative)
        simple = _divide(poly, repeated)[0]
        symmetric = _gcd(simple, [entry * (-1) ** index for index, entry in enumerate(simple)])
        roots += _simple_roots(symmetric, mirrored=True)
        roots += _simple_roots(_divide(simple, symmetric)[0], mirrored=False)
        poly = repeated
    return roots


def enclosure(matrix: Matrix[Algebraic]) -> flint.arb_mat:
    return flint.arb_mat([[entry.ball() for entry in row] for row in matrix])


def eigenvalues(matrix: Matrix[Algebraic]) -> list[flint.acb]:
    """Enclosures of the eigenvalues of a matrix of Algebraic numbers, with multiplicity."""
    with flint.ctx.workprec(BITS):
        if len(matrix) == 1:
            return [flint.acb(matrix[0][0].ball())]
        if roots := _isolate(enclosure(matrix).charpoly().coeffs()[::-1], BITS, mirrored=False):
            return roots
    root = matrix[0][0].root
    if root.minimal.degree() > 1:
        return _exact_roots(characteristic(matrix))
    poly = flint.fmpq_mat([[entry.rational for entry in row] for row in matrix]).charpoly()
    return [
        value
        for factor, power in poly.factor()[1]
        for value in _exact_roots([root.number(number) for number in factor.coeffs()[::-1]]) * power
    ]
