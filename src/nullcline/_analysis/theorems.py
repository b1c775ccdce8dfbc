"""Runs the searches in order of importance, each within its share of the budget."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import sympy
from sympy.logic.boolalg import Boolean

from nullcline import _progress
from nullcline._algebra.compact import replaced
from nullcline._analysis.results import (
    Analysis,
    Counterexample,
    EquilibriumFormula,
    Evidence,
    Theorem,
    Threshold,
)
from nullcline._analysis.thresholds import thresholds
from nullcline._budget import Budget, Stopped
from nullcline._checker.certificates import Bounded, Inequality, Invariant, Lyapunov
from nullcline._formulas.arithmetic import exact
from nullcline._frozen import FrozenMap
from nullcline._model.assumptions import broken_assumptions, truth_of
from nullcline._model.model import Model
from nullcline._model.system import general
from nullcline._notation.messages import Message
from nullcline._notation.names import star_symbol, symbol
from nullcline._prover.method import undecided
from nullcline._prover.methods import attraction
from nullcline._prover.methods import descartes as existence
from nullcline._prover.methods import nagumo as positivity
from nullcline._prover.methods import routh_hurwitz as local
from nullcline._prover.methods import weighted_totals as boundedness
from nullcline._prover.problem import Problem

_LARGEST_SHARE = 0.25
_LARGE_SUPPORT = 4
_KINDS = (
    positivity.KIND,
    boundedness.KIND,
    existence.KIND,
    local.KIND,
    local.BIFURCATION,
    attraction.KIND,
)


@dataclass(frozen=True)
class Groundwork:
    """What every theorem after positivity builds on."""

    standing: tuple[Inequality, ...] = ()
    thresholds: tuple[Threshold, ...] = ()
    domain: Invariant | None = None

    def problem(self, model: Model) -> Problem:
        return Problem(model.cached(general), self.standing, self.thresholds)


def on_problem(
    model: Model, groundwork: Groundwork, search: Callable[..., Any], *arguments: object
) -> Any:
    return search(groundwork.problem(model), *arguments)


def fixed_values(model: Model) -> dict[sympy.Symbol, sympy.Expr]:
    return model.cached(general).fixed


class _Schedule:
    def __init__(self, analysis: Analysis, budget: Budget) -> None:
        self.analysis, self.model, self.budget = analysis, analysis.model, budget
        self.groundwork = Groundwork()
        self.found: list[Theorem] = []
        self.tasks_left = 3 + 3 * len(analysis.equilibrium_formulas)

    def run(self, kind: str, name: str | None, *call: Any, hurry: bool = False) -> Theorem:
        """Record a search's theorems, and return the first."""
        _progress.advance("Proving theorems", len(self.found) / (len(self.found) + self.tasks_left))
        share = min(_LARGEST_SHARE, 4 / self.tasks_left) if self.tasks_left > 2 else 0.4
        self.tasks_left = max(1, self.tasks_left - 1)
        try:
            theorems = self.budget.run(*call, share=share / (5 if hurry else 1))
        except Stopped as stop:
            theorems = [undecided(kind, stop.reason, name)]
        self.found += theorems
        return theorems[0]

    def search(self, kind: str, name: str | None, *call: Any, hurry: bool = False) -> Theorem:
        return self.run(kind, name, on_problem, self.model, self.groundwork, *call, hurry=hurry)

    def values_at(self, name: str | None) -> dict[sympy.Expr, sympy.Expr]:
        points = [item.point for item in self.analysis.equilibria if item.name == name]
        return {
            **self.model.values,
            **{star_symbol(s): exact(v) for point in points for s, v in point.items()},
        }

    def lay_groundwork(self) -> Bounded | None:
        model, analysis = self.model, self.analysis
        first = self.run(positivity.KIND, None, positivity.positivity, model)
        if model.depends_on_time:
            return None
        names = self.budget.attempt(
            thresholds,
            model,
            analysis.reproduction_numbers,
            analysis.equilibrium_formulas,
            share=0.1,
        )
        self.groundwork = Groundwork(thresholds=names or ())
        if (
            first.evidence == Evidence.PROVED
            and truth_of(first.condition, self.values_at(None)) is not False
        ):
            (certificate,) = first.certificates
            assert isinstance(certificate.claim, Invariant)
            # Strict where the given values allow it, which the later proofs need.
            standing = [
                replace(item, strict=model.evaluate(item.greater - item.lesser) != 0)
                for item in certificate.conditions or ()
            ]
            self.groundwork = Groundwork(tuple(standing), names or (), certificate.claim)
        second = self.search(
            boundedness.KIND, None, boundedness.boundedness, self.groundwork.domain
        )
        claims = [item.claim for item in second.certificates]
        return next((claim for claim in claims if isinstance(claim, Bounded)), None)

    def prove(self) -> None:
        bounded = self.lay_groundwork()
        possible = [
            item
            for item in self.analysis.equilibrium_formulas
            if self.search(existence.KIND, item.name, existence.existence, item).criterion
            is not sympy.false
        ]
        # Routh-Hurwitz is slow for large blocks, and not needed if a Lyapunov function turns up.
        large = [item for item in possible if len(item.support) >= _LARGE_SUPPORT]
        candidates = [item for item in possible if item not in large and self.locally(item)]
        self.tasks_left = len(candidates) + 2 * len(large) + 1
        self.threshold_bifurcation()
        for formula in candidates + large:
            given = {key: float(value) for key, value in self.values_at(formula.name).items()}
            arguments = (formula, self.groundwork.domain, bounded, given)
            theorem = self.search(
                attraction.KIND, formula.name, attraction.global_stability, *arguments
            )
            if formula in large:
                self.locally(formula, hurry=theorem.sharp)

    def locally(self, formula: EquilibriumFormula, hurry: bool = False) -> bool:
        """Search for the local theorem; False if the equilibrium is never stable."""
        theorem = self.search(local.KIND, formula.name, local.local_stability, formula, hurry=hurry)
        return theorem.criterion is not sympy.false

    def threshold_bifurcation(self) -> None:
        r0 = self.analysis.r0
        formulas = [
            item
            for item in self.analysis.equilibrium_formulas
            if r0 and item.name == r0.equilibrium and item.is_closed
        ]
        own = [item for item in self.groundwork.thresholds if r0 and item.formula == r0.formula]
        if r0 and formulas and own:
            infected = [self.model.states.index(state) for state in r0.infected]
            self.search(
                local.BIFURCATION,
                formulas[0].name,
                local.bifurcation,
                formulas[0],
                own[0],
                infected,
            )

    def _lookup(self, kind: str, name: str | None) -> Theorem | None:
        matching = (item for item in self.found if (item.kind, item.equilibrium) == (kind, name))
        return next((item for item in matching if item.evidence == Evidence.PROVED), None)

    def _local_from_global(self, theorem: Theorem) -> Theorem:
        """A Lyapunov function shows local stability too, if the eigenvalues did not."""
        stronger = self._lookup(attraction.KIND, theorem.equilibrium)
        if (
            theorem.kind == local.KIND
            and stronger
            and isinstance(stronger.certificates[0].claim, Lyapunov)
        ):
            is_better = theorem.evidence == Evidence.UNDECIDED or (
                not stronger.certificates[0].conditions and bool(theorem.certificates[0].conditions)
            )
            if is_better:
                step = Message(
                    "This follows from the Lyapunov function in the proof of global stability."
                )
                return replace(stronger, kind=local.KIND, region=(), proof=(step,))
        return theorem

    def _finished(self, theorem: Theorem, fixed: dict[sympy.Symbol, sympy.Expr]) -> Theorem:
        """With closed forms put in, existence added to the condition, and assumptions listed."""
        if theorem.evidence != Evidence.PROVED:
            return theorem
        model, name = self.model, theorem.equilibrium
        formula = next(
            (item for item in self.analysis.equilibrium_formulas if item.name == name), None
        )
        stars = (
            {star_symbol(s): value for s, value in formula.point.items()}
            if formula and formula.is_closed
            else {}
        )
        condition, short, iff = (
            replaced(theorem.criterion, stars),
            theorem.short_criterion,
            theorem.sharp,
        )
        premise = theorem.premise
        if theorem.kind in (local.KIND, attraction.KIND):
            exists = self._lookup(existence.KIND, name)
            if exists and exists.sharp:
                premise = sympy.And(premise, exists.premise)
                condition, short = (
                    _both(condition, exists.criterion),
                    _both(short, exists.short_criterion),
                )
        stated = {item.lhs for item in model.assumptions if isinstance(item, sympy.Eq)}
        equalities = {
            key: sympy.Eq(key, value, evaluate=False)
            for key, value in fixed.items()
            if key not in stated
        }
        guessed = [item for key, item in equalities.items() if fixed[key] != 0]
        assumptions = [
            *model.assumptions,
            *(item for item in equalities.values() if item not in guessed),
        ]
        assumptions += [
            sympy.Lt(key, 0, evaluate=False) for key, value in model.values.items() if value < 0
        ]
        orders = list(dict.fromkeys(model.orders))
        if theorem.orders == "equal" and len(set(model.order_values)) == 1:
            assumptions += [sympy.Eq(orders[0], other, evaluate=False) for other in orders[1:]]
        if (
            theorem.kind == local.KIND
            and iff
            and set(model.order_values) == {1}
            and orders[0] != 1
            and theorem.certificates[0].conditions
        ):
            assumptions.append(sympy.Eq(orders[0], 1, evaluate=False))
        is_there = not broken_assumptions(model) and (
            theorem.kind == existence.KIND
            or not formula
            or not self.analysis.equilibria_complete
            or any(item.name == name for item in self.analysis.equilibria)
        )
        return replace(
            theorem,
            premise=sympy.And(premise, *guessed),
            criterion=condition,
            short_criterion=short,
            holds=truth_of(sympy.And(premise, condition), self.values_at(name))
            if is_there
            else False,
            assumptions=tuple(assumptions),
        )

    def _rivals(self) -> Iterator[Theorem]:
        """With two stable equilibria, neither attracts everything."""
        stable = [
            item
            for item in self.analysis.equilibria
            if (item.stability, item.evidence) == ("stable", Evidence.PROVED_AT_VALUES)
        ]
        for item in stable if len(stable) > 1 else ():
            rival = next(other for other in stable if other is not item)
            reason = Message(
                "At the given values {rival} is locally stable too, so solutions that start "
                "near it stay away from {name}.",
                rival=symbol(rival.name),
                name=symbol(item.name),
            )
            size = max(rival.point.values()) or 1.0
            start = {
                f"{s}(0)": exact(float(f"{value or 1e-6 * size:.6g}"))
                for s, value in rival.point.items()
            }
            yield Theorem(
                attraction.KIND,
                Evidence.REFUTED,
                item.name,
                reason=reason,
                counterexample=Counterexample(FrozenMap(start)),
            )

    def theorems(self) -> tuple[Theorem, ...]:
        has_any = any(item.evidence == Evidence.PROVED for item in self.found)
        fixed = self.budget.run(fixed_values, self.model, least=10) if has_any else {}
        rivals = list(self._rivals())
        refuted = {(item.kind, item.equilibrium) for item in rivals}
        kept = [
            item
            for item in self.found
            if item.evidence != Evidence.UNDECIDED or (item.kind, item.equilibrium) not in refuted
        ]
        finished = [self._finished(self._local_from_global(item), fixed) for item in kept]
        return tuple(
            sorted(
                finished + rivals,
                key=lambda item: (
                    _KINDS.index(item.kind),
                    len(item.equilibrium or ""),
                    item.equilibrium or "",
                ),
            )
        )


def _both(first: Boolean, second: Boolean) -> Boolean:
    """The conjunction, less the alternatives of the second that the first rules out."""
    held = sympy.And.make_args(first)
    opposed = {sympy.Lt(*item.args, evaluate=False) for item in held if isinstance(item, sympy.Gt)}
    opposed |= {sympy.Gt(*item.args, evaluate=False) for item in held if isinstance(item, sympy.Lt)}
    cases = [
        case for case in sympy.Or.make_args(second) if opposed.isdisjoint(sympy.And.make_args(case))
    ]
    return sympy.And(first, sympy.Or(*cases))


def with_theorems(analysis: Analysis, budget: Budget) -> Analysis:
    schedule = _Schedule(analysis, budget)
    schedule.prove()
    theorems = schedule.theorems()
    used = set().union(*(item.short_criterion.free_symbols for item in theorems))
    named = tuple(item for item in schedule.groundwork.thresholds if item.name in used)
    return replace(analysis, theorems=theorems, thresholds=named)
