"""A witness writes a function so that its sign is plain: sums and products of known facts."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import flint
from sympy import Expr

from nullcline._algebra.decide import find_point
from nullcline._algebra.ring import Ratio, Ring
from nullcline._budget import spend

Fact = tuple[Ratio, bool]  # positive if strict, else not negative

_SOLVER_STEPS = 200_000


class Invalid(Exception):
    """The certificate does not prove its claim."""


@dataclass(frozen=True, eq=False)
class Known:
    fact: int


@dataclass(frozen=True, eq=False)
class Variable:
    """A variable of unknown sign."""

    symbol: Expr


@dataclass(frozen=True, eq=False)
class Nonzero:
    """A factor of a positive fact, or of any fact's denominator."""

    part: Witness


@dataclass(frozen=True, eq=False)
class Combination:
    """The sum of coefficient * product of part^power. Powers may be negative."""

    terms: tuple[tuple[Fraction, tuple[int, ...]], ...]
    parts: tuple[Witness, ...]


@dataclass(frozen=True, eq=False)
class Decided:
    """A sign that z3's exact procedure must confirm from the facts."""

    part: Witness
    strict: bool


Witness = Known | Variable | Nonzero | Combination | Decided


@dataclass(frozen=True)
class Value:
    ratio: Ratio
    nonnegative: bool
    nonzero: bool


def is_implied(facts: Sequence[Fact], goal: Ratio, strict: bool, steps: float) -> bool:
    conditions = [(fact.top * fact.bottom, ">" if is_strict else ">=") for fact, is_strict in facts]
    conditions += [(fact.bottom, "!=") for fact, _ in facts if not fact.bottom.is_constant()]
    denial = (-goal.top * goal.bottom, ">=" if strict else ">")
    return find_point([*conditions, denial], steps) is False


class Evaluator:
    def __init__(self, ring: Ring, facts: Sequence[Fact]) -> None:
        self._ring = ring
        self._facts = facts
        self._values: dict[Witness, Value] = {}

    def __call__(self, witness: Witness) -> Value:
        if witness not in self._values:
            spend()
            self._values[witness] = self._evaluate(witness)
        return self._values[witness]

    def _evaluate(self, witness: Witness) -> Value:
        if isinstance(witness, Known):
            ratio, strict = self._facts[witness.fact]
            return Value(ratio, True, strict)
        if isinstance(witness, Variable):
            return Value(self._ring.variable(self._ring.index[witness.symbol]), False, False)
        if isinstance(witness, Combination):
            return self._combination(witness)
        inner = self(witness.part)
        if isinstance(witness, Decided):
            if not is_implied(self._facts, inner.ratio, witness.strict, _SOLVER_STEPS):
                raise Invalid("the solver does not confirm a sign")
            return Value(inner.ratio, True, witness.strict)
        multiples = [fact.top for fact, strict in self._facts if strict]
        multiples += [fact.bottom for fact, _ in self._facts]
        if not inner.ratio or all(multiple % inner.ratio.top != 0 for multiple in multiples):
            raise Invalid("a factor is not known to be non-zero")
        return Value(inner.ratio, inner.nonnegative, True)

    def _combination(self, witness: Combination) -> Value:
        parts = list(map(self, witness.parts))
        nonnegative, any_nonzero = True, False
        for number, powers in witness.terms:
            used = [(part, power) for part, power in zip(parts, powers, strict=True) if power]
            if any(power < 0 and not part.nonzero for part, power in used):
                raise Invalid("a witness divides by something that may be zero")
            nonnegative &= number > 0 and all(
                part.nonnegative or power % 2 == 0 for part, power in used
            )
            any_nonzero |= number != 0 and all(part.nonzero for part, _ in used)
        nonzero = any_nonzero and (nonnegative or len(witness.terms) == 1)
        return Value(self._sum(witness, [part.ratio for part in parts]), nonnegative, nonzero)

    def _sum(self, witness: Combination, parts: list[Ratio]) -> Ratio:
        """Over one common denominator, so that FLINT expands it in a single composition."""
        columns = list(zip(*(powers for _, powers in witness.terms), strict=True))
        if not columns:
            total = sum((number for number, _ in witness.terms), Fraction(0))
            return self._ring.number(flint.fmpq(total.numerator, total.denominator))
        lows, highs = (
            [min(0, *column) for column in columns],
            [max(0, *column) for column in columns],
        )
        terms: dict[tuple[int, ...], object] = {}
        for number, powers in witness.terms:
            key = (*map(int.__sub__, powers, lows), *map(int.__sub__, highs, powers))
            terms[key] = flint.fmpq(number.numerator, number.denominator) + terms.get(key, 0)
        context = flint.fmpq_mpoly_ctx.get(("w", 2 * len(parts)), "lex")
        pieces = [part.top for part in parts] + [part.bottom for part in parts]
        bottom = self._ring.number(1).top
        for part, low, high in zip(parts, lows, highs, strict=True):
            bottom *= part.top**-low * part.bottom**high
        return Ratio.of(context.from_dict(terms).compose(*pieces, ctx=self._ring.context), bottom)
