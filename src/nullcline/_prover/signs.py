"""Searches for a witness that a rational function is positive wherever some facts hold.

The goal is factored and split into coefficients until every piece has only plus signs. A fact is
used by making its slack a new positive variable, as in R0 = 1 + u. Samples prune what is false.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

import flint
import numpy as np

from nullcline._algebra import sampling
from nullcline._algebra.ring import Poly, Ratio, Ring, coefficients, variables_of
from nullcline._budget import spend
from nullcline._checker.witnesses import (
    Combination,
    Decided,
    Fact,
    Known,
    Nonzero,
    Variable,
    Witness,
    is_implied,
)
from nullcline._formulas.numeric import Array

_DEEPEST = 5
_MOVES_PER_GOAL = 250
_MOVES_TRIED = 3
_SOLVER_STEPS = 4000
_SOLVER_TERMS = 60
_SQUARE_TERMS = 60


def _fraction(number: flint.fmpq) -> Fraction:
    return Fraction(int(number.p), int(number.q))


def _product(number: Fraction | int, parts: Sequence[tuple[Witness, int]]) -> Witness:
    return Combination(
        ((Fraction(number), tuple(int(power) for _, power in parts)),), tuple(p for p, _ in parts)
    )


def _sum(parts: Sequence[Witness]) -> Witness:
    rows = [tuple(int(i == j) for j in range(len(parts))) for i in range(len(parts))]
    return Combination(tuple((Fraction(1), row) for row in rows), tuple(parts))


def _is_variable(value: Ratio) -> bool:
    top = value.top
    return len(value) == 2 and top.total_degree() == top.coeffs()[0] == value.bottom == 1


@dataclass(frozen=True)
class _Positive:
    """A quantity that is positive if strict, and otherwise not negative."""

    value: Ratio
    strict: bool
    witness: Witness


@dataclass(frozen=True)
class _View:
    """The facts after some changes of variable. Witnesses always speak of the original ones."""

    ring: Ring
    atoms: dict[int, _Positive]  # the variables that are not negative
    relations: tuple[_Positive, ...]  # polynomials
    points: Array

    def node(self, poly: Poly) -> Witness:
        used = sorted(variables_of(poly))
        parts = [
            self.atoms[i].witness if i in self.atoms else Variable(self.ring.generators[i])
            for i in used
        ]
        terms = [
            (_fraction(number), tuple(int(powers[i]) for i in used))
            for powers, number in poly.terms()
        ]
        return Combination(tuple(terms), tuple(parts))

    def inspect(self, poly: Poly) -> tuple[int, bool]:
        """The sign that all the terms share, or 0; and whether the sum cannot vanish."""
        numbers = poly.coeffs()
        sign = (
            1 if all(number > 0 for number in numbers) else -1 if all(n < 0 for n in numbers) else 0
        )
        used = variables_of(poly)
        free = used - self.atoms.keys()
        if not sign or (free and any(powers[i] % 2 for powers in poly.monoms() for i in free)):
            return 0, False
        weak = [i for i in used if i in free or not self.atoms[i].strict]
        return sign, any(not any(powers[i] for i in weak) for powers in poly.monoms())

    def plainly(self, goal: Ratio, strict: bool) -> Witness | None:
        """A witness for a quotient with only plus signs."""
        if self.inspect(goal.top) not in ((1, True), (1, strict)):
            return None
        if goal.bottom.is_constant():
            return self.node(goal.top)
        if self.inspect(goal.bottom) != (1, True):
            return None
        return _product(1, [(self.node(goal.top), 1), (self.node(goal.bottom), -1)])

    def recall(self, poly: Poly, strict: bool) -> tuple[int, Witness] | None:
        """The sign of a multiple of a relation, and a witness for it times that sign."""
        for fact in self.relations:
            known = fact.value.top
            if fact.strict >= strict and len(known) == len(poly):
                scale = poly.leading_coefficient() / known.leading_coefficient()
                if poly == known * scale:
                    witness = _product(abs(_fraction(scale)), [(fact.witness, 1)])
                    return (1 if scale > 0 else -1), witness
        return None

    def learning(self, fact: _Positive, is_original: bool = False) -> _View:
        """With one more fact, less those of its factors whose signs are plain."""
        if not fact.value:
            return self
        if _is_variable(fact.value):
            return self._holding(fact)
        number, factors = fact.value.factors()
        view, core, parts = self, self.ring.number(1).top, [(fact.witness, 1)]
        for factor, power in factors:
            sign, nonzero = self.inspect(factor)
            if not sign and (known := self.recall(factor, strict=True)):
                (sign, witness), nonzero = known, True
            else:
                witness = self.node(factor * (sign or 1))
            if not nonzero and is_original and (fact.strict or power < 0):
                witness, nonzero = Nonzero(witness), True
                view = (
                    view._holding(_Positive(Ratio.of(factor * sign), True, witness))
                    if sign
                    else view
                )
            if not nonzero and power < 0:
                return self
            left = power if not nonzero else 0 if sign else power % 2
            core *= factor**left
            number *= (sign or 1) ** abs(power - left)
            parts += [(witness, left - power)] if left != power else []
        if core.is_constant():
            return view
        scale = 1 / abs(_fraction(number))
        return view._holding(
            _Positive(Ratio.of(core if number > 0 else -core), fact.strict, _product(scale, parts))
        )

    def _holding(self, fact: _Positive) -> _View:
        if _is_variable(fact.value):
            (index,) = fact.value.variables
            return (
                self
                if index in self.atoms and self.atoms[index].strict
                else replace(self, atoms=self.atoms | {index: fact})
            )
        if any(
            other.value == fact.value and other.strict >= fact.strict for other in self.relations
        ):
            return self
        return replace(self, relations=(*self.relations, fact))

    def limits(
        self, index: int
    ) -> tuple[list[tuple[_Positive, _Positive]], list[tuple[_Positive, _Positive]]]:
        """The facts that bound a variable below and above, each with the distance to its bound."""
        lower = [(self.atoms[index],) * 2] if index in self.atoms else []
        upper: list[tuple[_Positive, _Positive]] = []
        for fact in self.relations:
            if index in fact.value.variables and fact.value.top.degrees()[index] == 1:
                lead = coefficients(fact.value.top, index)[1]
                sign, nonzero = self.inspect(lead)
                if nonzero:
                    witness = _product(1, [(fact.witness, 1), (self.node(lead * sign), -1)])
                    distance = _Positive(fact.value / Ratio.of(lead * sign), fact.strict, witness)
                    (lower if sign > 0 else upper).append((fact, distance))
        return lower, upper

    def moves(self, index: int) -> Iterator[_Move]:
        variable = self.ring.variable(index)
        lower, upper = self.limits(index)
        for fact, distance in lower[index in self.atoms :]:
            yield _Move(index, 2 * variable - distance.value, distance, (fact,))
        for fact, above in upper:
            for other, below in (pair for pair in lower if pair[1].strict or above.strict):
                low, high = variable - below.value, variable + above.value
                near, far, ends = (
                    (below, above, (low, high)) if above.strict else (above, below, (high, low))
                )
                slack = _Positive(
                    near.value / far.value,
                    near.strict,
                    _product(1, [(near.witness, 1), (far.witness, -1)]),
                )
                width = _Positive(high - low, True, _sum([below.witness, above.witness]))
                yield _Move(
                    index,
                    (ends[0] + variable * ends[1]) / (1 + variable),
                    slack,
                    (fact, other),
                    width,
                )
            if not any(below.strict or above.strict for _, below in lower):
                yield _Move(index, above.value, above, (fact,))

    def share_move(self) -> _Move | None:
        """For a share such as m in 0 < m < 1, or in m + q < 1: its odds become the variable."""
        for fact in self.relations:
            poly, indices = fact.value.top, fact.value.variables
            if poly.total_degree() > 1 or len(poly) == len(indices):
                continue
            *slopes, constant = poly.coeffs()
            if constant > 0 > max(slopes) and indices <= self.atoms.keys():
                for move in self.moves(min(indices)):
                    if move.width and move.used[0] is fact:
                        return move
        return None

    def renamed(self, move: _Move) -> _View:
        """After a move, knowing only the signs of the variables."""
        atom = replace(move.slack, value=self.ring.variable(move.index))
        return _View(self.ring, self.atoms | {move.index: atom}, (), self.points[:0])

    def after(self, move: _Move) -> _View:
        points = self.points.copy()
        points[:, move.index] = sampling.values(move.slack.value, self.points)
        old = [*self.relations, *([self.atoms[move.index]] if move.index in self.atoms else [])]
        old = [fact for fact in old if not any(fact is used for used in move.used)]
        kept = tuple(fact for fact in old if move.index not in fact.value.variables)
        view = replace(self.renamed(move), relations=kept, points=points)
        for fact in old:
            if move.index in fact.value.variables:
                view = view.learning(
                    replace(fact, value=fact.value.substitute(move.index, move.value))
                )
        return view.learning(move.width) if move.width else view


@dataclass(frozen=True)
class _Move:
    """The variable becomes `slack`; its old meaning is `value` in the new one."""

    index: int
    value: Ratio
    slack: _Positive
    used: tuple[_Positive, ...]
    width: _Positive | None = None


@dataclass
class Patience:
    """How many more fruitless calls of the solver one search may make."""

    failures_left: int = 4


class Prover:
    def __init__(self, ring: Ring, facts: Sequence[Fact], patience: Patience) -> None:
        self._ring, self._facts = ring, facts
        self.patience = patience
        spend(1 + len(facts) / 10)
        known = [_Positive(*fact, Known(index)) for index, fact in enumerate(facts)]
        self._unread = [fact for fact in known if not _is_variable(fact.value)]
        plain = sorted((f for f in known if _is_variable(f.value)), key=lambda fact: fact.strict)
        atoms = {min(fact.value.variables): fact for fact in plain}
        self._view = _View(ring, atoms, (), np.empty((0, ring.context.nvars())))
        self._is_ready = False
        self._odds: tuple[_View, _View, list[_Move]] | None = None
        self._moves_left = _MOVES_PER_GOAL
        self._proved: dict[tuple[Ratio, bool], Witness | None] = {}

    @cached_property
    def points(self) -> Array:
        return sampling.sample([fact for fact, _ in self._facts], self._ring.context.nvars())

    def _read_facts(self) -> None:
        """Put off until a goal needs more than the signs of the variables."""
        view = replace(self._view, points=self.points)
        for fact in sorted(self._unread, key=lambda fact: len(fact.value)):
            view = view.learning(fact, is_original=True)
        self._view, self._is_ready = view, True
        for fact in view.relations:
            self._divide_known_factors(fact)

    def _in_odds(self) -> tuple[_View, list[_Move]]:
        """The view in which m and 1 - m are plainly positive, and the moves that lead there."""
        if self._odds is None or self._odds[0] is not self._view:
            view, moves = self._view, list[_Move]()
            while (move := view.share_move()) and all(move.index != m.index for m in moves):
                view, moves = view.after(move), [*moves, move]
            self._odds = self._view, view, moves
        return self._odds[1:]

    def _divide_known_factors(self, fact: _Positive) -> None:
        """From p*q > 0 and a proof of p > 0, learn q > 0."""
        factors = fact.value.factors()[1]
        for factor, _ in factors if len(factors) > 1 else ():
            sign = sampling.sampled_sign(factor, self.points)
            if sign and (witness := self._irreducible(self._view, factor * sign, True, 1)):
                rest = fact.value / Ratio.of(factor * sign)
                self._view = self._view.learning(
                    _Positive(rest, fact.strict, _product(1, [(fact.witness, 1), (witness, -1)]))
                )

    def may_hold(self, goal: Ratio) -> bool:
        """Whether some sample makes the goal positive."""
        return bool((sampling.values(goal, self.points) > 0).any())

    def prove(self, goal: Ratio, strict: bool = True) -> Witness | None:
        if (goal, strict) not in self._proved:
            self._proved[goal, strict] = self._search(goal, strict)
        return self._proved[goal, strict]

    def _search(self, goal: Ratio, strict: bool) -> Witness | None:
        spend(1 + len(goal) / 20)
        if not goal:
            return None if strict else Combination((), ())
        if witness := self._view.plainly(goal, strict):
            return witness
        if self._view.inspect(goal.top)[0] < 0 < self._view.inspect(goal.bottom)[0]:
            return None
        for fact in self._unread:
            if fact.strict >= strict and fact.value == goal:
                return fact.witness
        if not self._is_ready:
            self._read_facts()
        self._moves_left = _MOVES_PER_GOAL
        return self._ratio(self._view, goal, strict, 0)

    def sign(self, value: Ratio) -> int:
        """1 or -1 where that is proved strictly, and otherwise 0."""
        return next((sign for sign in (1, -1) if self.prove(value * sign)), 0)

    def _is_nonzero(self, factor: Poly) -> bool:
        return any(
            fact.bottom % factor == 0 or (strict and fact.top % factor == 0)
            for fact, strict in self._facts
        )

    def _ratio(self, view: _View, goal: Ratio, strict: bool, depth: int) -> Witness | None:
        if not goal:
            return None if strict else Combination((), ())
        if witness := view.plainly(goal, strict):
            return witness
        number, factors = goal.factors()
        signs = [view.inspect(f)[0] or sampling.sampled_sign(f, view.points) for f, _ in factors]
        parts: list[tuple[Witness, int]] = []
        needed, mixed = [], view.ring.number(1).top
        for (factor, power), sign in zip(factors, signs, strict=True):
            nonzero = strict or power < 0
            if power % 2 == 0 and not nonzero:
                parts.append((view.node(factor), power))
            elif sign and not (power % 2 == 0 and view is self._view and self._is_nonzero(factor)):
                needed.append((factor * sign, nonzero, power))
                number *= sign ** abs(power)
            elif nonzero and view is self._view and self._is_nonzero(factor):
                parts.append((Nonzero(view.node(factor)), power - power % 2))
                mixed *= factor ** (power % 2)
            elif power == 1:
                mixed *= factor
            else:
                return None
        if not mixed.is_constant():
            sign = 1 if number > 0 else -1
            if sampling.sampled_sign(mixed, view.points) != sign and len(view.points):
                return None
            needed.append((mixed * sign, strict, 1))
            number *= sign
        if number < 0:
            return None
        for poly, is_strict, power in needed:
            witness = self._irreducible(view, poly, is_strict, depth)
            if witness is None and view is self._view and depth == 0 and len(poly) < _SOLVER_TERMS:
                witness = self._by_solver(poly, is_strict)
            if witness is None:
                return None
            parts.append((witness, power))
        return _product(_fraction(number), parts)

    def _by_solver(self, poly: Poly, strict: bool) -> Witness | None:
        if self.patience.failures_left <= 0:
            return None
        if is_implied(self._facts, Ratio.of(poly), strict, _SOLVER_STEPS):
            return Decided(self._view.node(poly), strict)
        self.patience.failures_left -= 1
        return None

    def _irreducible(self, view: _View, poly: Poly, strict: bool, depth: int) -> Witness | None:
        spend()
        if view.inspect(poly) in ((1, True), (1, strict)):
            return view.node(poly)
        if (known := view.recall(poly, strict)) and known[0] > 0:
            return known[1]
        if depth >= _DEEPEST or self._moves_left <= 0:
            return None
        if view is self._view and (odds := self._in_odds())[1]:
            moved = Ratio.of(poly).substitute_all((move.index, move.value) for move in odds[1])
            return self._ratio(odds[0], moved, strict, depth)
        ways = (self._by_splitting, self._by_square, self._by_moving)
        return next(filter(None, (way(view, poly, strict, depth) for way in ways)), None)

    def _by_square(self, view: _View, poly: Poly, strict: bool, depth: int) -> Witness | None:
        """4a(a x^2 + b x + c) = (2a x + b)^2 + 4ac - b^2, where a is plainly positive."""
        for index in sorted(variables_of(poly)) if len(poly) < _SQUARE_TERMS and depth < 2 else ():
            if poly.degrees()[index] != 2:
                continue
            c, b, a = coefficients(poly, index)
            if not len(b) or not len(c) or view.inspect(a) != (1, True):
                continue
            spend(2 + len(poly) ** 2 / 200)
            rest = 4 * a * c - b * b
            if len(rest) and sampling.sampled_sign(rest, view.points) <= 0:
                continue
            if witness := self._ratio(view, Ratio.of(rest), strict, depth + 2):
                root = view.node(2 * a * poly.context().gen(index) + b)
                total = _sum([_product(1, [(root, 2)]), witness])
                return _product(Fraction(1, 4), [(total, 1), (view.node(a), -1)])
        return None

    def _by_splitting(self, view: _View, poly: Poly, strict: bool, depth: int) -> Witness | None:
        """Show that the coefficient of each power of one variable is not negative."""
        constrained = set().union(*(fact.value.variables for fact in view.relations))
        degrees = poly.degrees()
        for index in sorted(
            variables_of(poly) & view.atoms.keys(), key=lambda i: (i in constrained, degrees[i])
        ):
            pieces = [
                (power, piece)
                for power, piece in enumerate(coefficients(poly, index))
                if len(piece)
            ]
            if len(pieces) < 2 or not all(
                (view.inspect(p)[0] or sampling.sampled_sign(p, view.points)) > 0 for _, p in pieces
            ):
                continue
            atom, witnesses, lacks_strict = view.atoms[index], [], strict
            for power, piece in pieces:
                witness = None
                if lacks_strict and (atom.strict or not power):
                    witness = self._ratio(view, Ratio.of(piece), True, depth or 1)
                    lacks_strict = witness is None
                witness = witness or self._ratio(view, Ratio.of(piece), False, depth or 1)
                if witness is None:
                    return None
                witnesses.append(_product(1, [(witness, 1), (atom.witness, power)]))
            return None if lacks_strict else _sum(witnesses)
        return None

    def _by_moving(self, view: _View, poly: Poly, strict: bool, depth: int) -> Witness | None:
        options: list[tuple[float, int, int, _Move, Ratio]] = []
        for index in sorted(variables_of(poly)):
            for move in view.moves(index):
                self._moves_left -= 1
                moved = Ratio.of(poly).substitute(index, move.value)
                numbers = moved.top.coeffs()
                wrong = sum(number < 0 for number in numbers) / max(len(numbers), 1)
                options.append((wrong, len(moved), len(options), move, moved))
                if not wrong and (
                    witness := view.renamed(move).plainly(moved, strict)
                    or self._ratio(view.after(move), moved, strict, depth + 1)
                ):
                    return witness
        for wrong, _, _, move, moved in sorted(options)[:_MOVES_TRIED]:
            if wrong and (witness := self._ratio(view.after(move), moved, strict, depth + 1)):
                return witness
        return None
