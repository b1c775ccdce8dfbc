"""Claims, for all parameter values, on the existence, number and stability of equilibria."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
import sympy

from nullcline._algebra import linear
from nullcline._algebra.ring import Ring
from nullcline._analysis import formulas as symbolic
from nullcline._analysis.equilibria import exact_census
from nullcline._analysis.results import Analysis, Evidence, Theorem
from nullcline._analysis.sentences import BORDERLINE_CASES
from nullcline._checker.certificates import Point, Stable
from nullcline._checker.conditions import Inequality, inequalities
from nullcline._checker.rules import spectra
from nullcline._claims import logic
from nullcline._claims.logic import Case, cases_of, failing, implies
from nullcline._claims.results import CONFIRMED, Finding, confirmed, refuted, undecided, unproved
from nullcline._claims.scope import given_premise
from nullcline._claims.subjects import Subject
from nullcline._claims.trials import Mask, Trials
from nullcline._formulas.arithmetic import exact, truth_of
from nullcline._formulas.numeric import Array
from nullcline._model.system import general
from nullcline._notation.messages import Message, Row
from nullcline._notation.names import star_symbol, symbol
from nullcline._prover.problem import Problem

_KINDS = {"exists": "exists", "globally stable": "globally_stable", "converges": "globally_stable"}


def truth_at_values(subject: Subject, kind: str) -> tuple[bool | None, Message]:
    """Whether the property holds at the analysis's own values, and what is so there."""
    found, analysis, name = subject.equilibrium, subject.analysis, symbol(str(subject.name))
    if kind == "count":
        count = len(analysis.equilibria)
        if analysis.equilibrium_families:
            return False, Message("there are infinitely many equilibria")
        is_known = analysis.equilibria_complete or count > subject.claim.indices[0]
        return count == subject.claim.indices[0] if is_known else None, Message(
            "the number of non-negative equilibria is {count}", count=count
        )
    if found is None:
        return False if analysis.equilibria_complete else None, Message(
            "{name} does not exist", name=name
        )
    state = Message(
        "{name} is {stability}, with the eigenvalues {values}",
        name=name,
        stability=Message(found.stability),
        values=list(found.eigenvalues),
    )
    if kind == "exists":
        return True, Message("{name} exists", name=name)
    if kind == "saddle":
        return found.type.startswith("saddle"), state
    if kind == "every order":
        return None if found.critical_order in (None, 1) else (
            found.critical_order or 0
        ) > 1, Message(
            "the critical order of {name} is {order}", name=name, order=found.critical_order
        )
    if kind == "nonhyperbolic" or found.stability in ("undecided", "nonhyperbolic"):
        return (
            found.stability == "nonhyperbolic"
        ) if kind == "nonhyperbolic" and found.stability != "undecided" else None, state
    if kind in ("stable", "unstable"):
        return found.stability == kind, state
    rivals = [
        item for item in analysis.equilibria if item.stability == "stable" and item is not found
    ]
    if found.stability == "stable" and rivals:
        return False, Message("{rival} is stable too", rival=symbol(rivals[0].name))
    return False if found.stability == "unstable" else None, state


def _exactly_at(subject: Subject, values: object) -> Subject | None:
    model = subject.model.with_values(values)  # type: ignore[arg-type]
    census, analysis = exact_census(model), subject.analysis
    if census is None or not census.complete:
        return None
    infected = [
        model.states.index(state) for state in (analysis.r0.infected if analysis.r0 else ())
    ]
    named = symbolic.name_equilibria(
        model, census.equilibria, analysis.equilibrium_formulas, infected
    )
    there: Analysis = replace(
        analysis,
        model=model,
        equilibria=named,
        equilibrium_families=census.families,
        equilibria_complete=True,
    )
    return replace(subject, analysis=there)


def condition_at_values(subject: Subject) -> bool | None:
    point = subject.equilibrium.point.items() if subject.equilibrium else ()
    condition = subject.claim.condition
    written = (
        subject.on_formula(condition)
        if subject.formula and subject.formula.is_closed
        else subject.starred(condition)
    )
    return truth_of(
        written, {**subject.model.values, **{star_symbol(s): exact(v) for s, v in point}}
    )


def _estimator(trials: Trials, kind: str) -> Callable[[Array, Array], tuple[Mask, Mask]]:
    """From rows and the equilibrium at each: where the property seems true, and where false."""
    subject = trials.subject

    def everything(rows: Array) -> list[Array]:
        return [
            p
            for formula in subject.analysis.equilibrium_formulas
            for p in trials.points(formula, rows)
        ]

    def estimate(rows: Array, point: Array) -> tuple[Mask, Mask]:
        there = np.isfinite(point[0])
        if kind in ("count", "exists"):
            right: Mask = there
            if kind == "count":
                counts = np.isfinite([p[0] for p in everything(rows)]).sum(axis=0)
                right = counts == subject.claim.indices[0]
            return right, ~right
        if kind == "saddle":
            real = trials.eigenvalues(rows, point).real
            right = (real.max(axis=1) > 0) & (real.min(axis=1) < 0)
            return right, there & ~right
        margin = (
            trials.margin(rows, point)
            if kind != "every order"
            else -trials.eigenvalues(rows, point).real.max(axis=1)
        )
        if kind in ("stable", "every order", "unstable"):
            return (margin > 1e-9, margin < -1e-9)[:: -1 if kind == "unstable" else 1]  # type: ignore[return-value]
        stable = sum((trials.margin(rows, p) > 1e-9).astype(int) for p in everything(rows))
        theorem = subject.theorem("globally_stable")
        known = (
            trials.holds(theorem.condition, rows, point) if theorem else np.zeros(len(rows), bool)
        )
        return there & known, there & ((margin < -1e-9) | (stable > 1))

    return estimate


def _counterexample(subject: Subject, kind: str) -> Finding | None:
    trials, claim = Trials(subject), subject.claim
    is_closed = subject.formula is not None and subject.formula.is_closed
    condition = (
        subject.on_formula(claim.condition) if is_closed else subject.starred(claim.condition)
    )
    estimate = _estimator(trials, kind)

    def inside(rows: Array) -> Mask:
        return trials.holds(condition, rows, trials.point(rows))

    def fails(rows: Array) -> Mask:
        right, wrong = estimate(rows, trials.point(rows))
        return np.where(inside(rows), wrong, right & claim.iff)

    def is_absent(rows: Array) -> Mask:
        return inside(rows) & ~np.isfinite(trials.point(rows)[0])

    # Stability is claimed where the equilibrium exists, unless the condition rules that out.
    rows = trials.draw()
    is_empty = (
        kind not in ("count", "exists")
        and len(rows)
        and not (inside(rows) & ~is_absent(rows)).any()
    )
    for row in trials.search(is_absent if is_empty and _never_exists(subject) else fails, inside):
        example = trials.counterexample(row)
        if there := _exactly_at(subject, example.values):
            (truth, state), holds = truth_at_values(there, kind), condition_at_values(there)
            if (
                truth is None
                and holds is False
                and (known := subject.theorem(_KINDS.get(kind, "")))
            ):
                truth = truth_of(known.condition, dict(there.model.values)) or None
            if holds and truth is False:
                text = Message("At the values below the condition holds, but {state}.", state=state)
                return refuted(
                    text
                    if claim.condition is not sympy.true
                    else Message("At the values below, {state}.", state=state),
                    values=example,
                )
            if holds is False and truth and claim.iff:
                return refuted(
                    Message(
                        "At the values below the condition fails, and yet {state}.", state=state
                    ),
                    values=example,
                )
    return None


def _problem(subject: Subject, theorem: Theorem | None) -> Problem:
    premise = list(inequalities(theorem.premise)) if theorem else ()
    return Problem(subject.model.cached(general)).assuming(premise)


def _claimed(subject: Subject) -> list[Case]:
    is_closed = subject.formula is not None and subject.formula.is_closed
    return cases_of((subject.on_formula if is_closed else subject.starred)(subject.claim.condition))


def _never_exists(subject: Subject) -> bool:
    exists = subject.theorem("exists")
    if not exists or not exists.sharp:
        return False
    problem = _problem(subject, exists)
    return all(
        logic.is_impossible(problem, a + b, None)
        for a in _claimed(subject)
        for b in cases_of(exists.criterion)
    )


def _where_it_exists(subject: Subject, theorem: Theorem) -> tuple[list[Case], Point | None]:
    """Conditions that existence implies, and the point at which starred symbols are meant."""
    exists, formula = subject.theorem("exists"), subject.formula
    cases: list[Case] = cases_of(exists.criterion) if exists and exists.sharp else [()]
    if formula and formula.is_closed:
        signs = tuple(
            Inequality(value, sympy.S.Zero) for value in formula.point.values() if value != 0
        )
        return cases if exists and exists.sharp else [signs], None
    claim = theorem.certificates[0].claim
    return cases, getattr(getattr(claim, "stability", claim), "point", None)


def _saddle_cases(subject: Subject, theorem: Theorem) -> list[Case]:
    """A positive and a negative root among the factors, or a quadratic with roots of both signs."""
    claim, zero = theorem.certificates[0].claim, sympy.S.Zero
    if not isinstance(claim, Stable):
        return []
    frame = _problem(subject, theorem).frame().at_equilibrium(claim.point)
    written = (
        subject.on_formula if subject.formula and subject.formula.is_closed else subject.starred
    )
    factors = [
        (len(f.coefficients), written(frame.ring.factored(f.coefficients[-1])))
        for f in spectra.spectrum_at(frame, claim)
    ]
    rising = [(degree, Inequality(zero, last)) for degree, last in factors]
    falling = [Inequality(last, zero) for degree, last in factors if degree % 2]
    return [(item,) for degree, item in rising if degree % 2 == 0] + [
        (up, down) for _, up in rising for down in falling if up.lesser != down.greater
    ]


def _prove(subject: Subject, kind: str) -> Finding | None:
    theorem = subject.theorem(_KINDS.get(kind, "locally_stable"))
    is_classical = set(subject.model.order_values) == {1}
    if (
        theorem is None
        or subject.rank
        or (kind == "every order" and theorem.criterion.has(sympy.cos) and not is_classical)
    ):
        return None
    problem, claimed, ours = (
        _problem(subject, theorem),
        _claimed(subject),
        cases_of(theorem.criterion),
    )
    existence, point = ([()], None) if kind == "exists" else _where_it_exists(subject, theorem)
    given = [a + b for a in claimed for b in existence]
    if kind in ("unstable", "saddle"):
        own = theorem.certificates[0].conditions
        ours = [()] if own is None else failing([own]) if theorem.sharp else []
        ours = [
            tuple(
                replace(
                    i, greater=subject.on_formula(i.greater), lesser=subject.on_formula(i.lesser)
                )
                if point is None
                else i
                for i in case
            )
            for case in ours
        ]
        goals = _saddle_cases(subject, theorem) if kind == "saddle" else ours
    else:
        goals = ours
    if not implies(problem, given, goals, point):
        return None
    is_exact = (
        theorem.sharp
        and kind != "saddle"
        and implies(problem, [a + b for a in ours for b in existence], claimed, point)
    )
    if subject.claim.iff and not is_exact:
        return None
    if theorem.premise is not sympy.true:
        return given_premise(theorem.premise)
    remarks = [BORDERLINE_CASES] if subject.claim.iff else []
    exists = subject.theorem("exists")
    if kind != "exists" and not (exists and implies(problem, claimed, cases_of(exists.condition))):
        remarks.append(Message("This holds where {name} exists.", name=symbol(str(subject.name))))
    if not is_exact and kind in ("exists", "stable", "globally stable") and theorem.sharp:
        remarks.append(
            Message(
                "The condition is sufficient. The sharp one is {condition}.",
                condition=theorem.criterion,
            )
        )
    if kind in ("globally stable", "converges"):
        remarks.append(
            Message(
                "This holds for solutions that start with {region}.", region=list(theorem.region)
            )
        )
    return confirmed(Evidence.PROVED, *remarks)


def _is_regular(subject: Subject, problem: Problem, claimed: list[Case]) -> bool:
    """Whether its Jacobian is never singular there, so that no line of equilibria ends at it."""
    if not (subject.formula and subject.formula.is_closed):
        return True
    matrix = [list(map(subject.on_formula, row)) for row in problem.system.reduced_jacobian]
    ring, zero = Ring((), [entry for row in matrix for entry in row]), sympy.S.Zero
    last = ring.factored(linear.characteristic([list(map(ring, row)) for row in matrix])[-1])
    return implies(problem, claimed, [(Inequality(last, zero),), (Inequality(zero, last),)])


def _prove_count(subject: Subject) -> Finding | None:
    problem, claimed, count = _problem(subject, None), cases_of(subject.claim.condition), 0
    for formula in subject.analysis.equilibrium_formulas:
        theorem = replace(subject, name=formula.name).theorem("exists")
        if theorem is None or not theorem.iff:
            return None
        cases = cases_of(theorem.criterion)
        if theorem.count == 1 and implies(problem, claimed, cases):
            if not _is_regular(replace(subject, name=formula.name), problem, claimed):
                return None
            count += 1
        elif not all(logic.is_impossible(problem, a + b, None) for a in claimed for b in cases):
            return None
    if (
        count != subject.claim.indices[0]
        or subject.claim.iff
        or not subject.analysis.equilibria_complete
        or subject.analysis.equilibrium_families
    ):
        return None
    return confirmed(
        Evidence.PROVED, Message("Special values at which a formula degenerates are left aside.")
    )


def for_all_values(subject: Subject) -> Finding:
    kind = subject.claim.kind
    if found := _counterexample(subject, kind):
        theorem = subject.theorem(_KINDS.get(kind, "locally_stable"))
        if (
            theorem
            and theorem.sharp
            and kind in ("exists", "stable", "globally stable")
            and theorem.criterion not in (sympy.true, sympy.false)
        ):
            return replace(found, correction=(Row(None, theorem.criterion),))
        return found
    prove = _prove_count if kind == "count" else partial(_prove, kind=kind)
    if found := prove(subject):
        return found
    condition = subject.claim.condition
    strict = condition.replace(sympy.Le, sympy.Lt).replace(sympy.Ge, sympy.Gt)
    inside = strict != condition and prove(
        replace(subject, claim=replace(subject.claim, condition=strict))
    )
    if inside and inside.verdict == CONFIRMED:
        return undecided(
            Message("It is proved with strict inequalities. The case of equality is not settled.")
        )
    return unproved()
