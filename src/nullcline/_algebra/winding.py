"""Zeros of det(diag(s^a) - M) in the right half-plane, by the argument principle in intervals."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from fractions import Fraction

import flint

from nullcline._budget import spend

LARGEST_BLOCK = 14

_FINEST = 2.0**-40
_MOST_PIECES = 200_000


def _terms(matrix: flint.arb_mat, orders: Sequence[Fraction]) -> list[tuple[flint.arb, flint.arb]]:
    """(exponent, coefficient) by increasing exponent: each set of states left out gives a minor."""
    found: dict[Fraction, flint.arb] = {}
    for size in range(len(orders) + 1):
        for kept in itertools.combinations(range(len(orders)), size):
            spend()
            minor = (
                flint.arb_mat([[-matrix[i, j] for j in kept] for i in kept]).det() if kept else 1
            )
            exponent = sum(orders, Fraction(0)) - sum(orders[index] for index in kept)
            found[exponent] = found.get(exponent, flint.arb(0)) + minor
    return [(flint.arb(key.numerator) / key.denominator, found[key]) for key in sorted(found)]


def _dominated_from(terms: list[tuple[flint.arb, flint.arb]], end: int, direction: int) -> float:
    """A value of ln|s| beyond which the first or last term is over twice the rest together."""
    exponent, size = terms[end]
    others = terms[1:] if end == 0 else terms[:-1]
    x = float(direction)
    while not sum((abs(c) * ((e - exponent) * x).exp() for e, c in others), flint.arb(0)) * 2 < abs(
        size
    ):
        spend()
        x *= 2
    return x


def right_half_plane_zeros(matrix: flint.arb_mat, orders: Sequence[Fraction]) -> int | None:
    """Their number, or None if a zero lies on the imaginary axis or too near it to tell.

    The work does not depend on the orders' denominators.
    """
    terms = _terms(matrix, orders)
    if 0 in terms[0][1]:
        return None
    turned = [(e, c * flint.acb(0, e * flint.arb.pi() / 2).exp()) for e, c in terms]

    def value(x: flint.arb | float, shift: flint.arb | int = 0) -> flint.acb:
        """The function at s = i*exp(x), divided by |s|^shift, which leaves its argument alone."""
        return sum((c * ((e - shift) * x).exp() for e, c in turned), flint.acb(0))

    low, high = _dominated_from(terms, 0, -1), _dominated_from(terms, -1, 1)
    angle = (value(low) / turned[0][1]).arg() + (turned[-1][1] / value(high)).arg()
    pending = [(low, high)]
    for _ in range(_MOST_PIECES):
        if not pending:
            count = (terms[-1][0] / 2 - angle / flint.arb.pi()).unique_fmpz()
            return None if count is None else int(count)
        spend()
        left, right = pending.pop()
        middle = (left + right) / 2
        shift = max(
            terms,
            key=lambda term: (
                float(abs(term[1]).upper().log() + term[0] * middle) if term[1] != 0 else -1e300
            ),
        )[0]
        if (value(flint.arb(left).union(right), shift) / value(middle, shift)).real > 0:
            angle += (value(right) / value(left)).arg()
        elif right - left < _FINEST:
            return None
        else:
            pending += [(left, middle), (middle, right)]
    return None
