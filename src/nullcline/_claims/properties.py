"""Claims, for all parameter values, on the existence, number and stability of equilibria."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np
import sympy

from nullcline._algebra import linear
from nullcline._algebra.decide import find_point
from nullcline._algebra.ring import Ring
from nullcline._analysis.results import Counterexample, Evidence
from nullcline._analysis.sentences import subject_of
from nullcline._checker import kernel
from nullcline._checker.certificates import (
    Attracts,
    Certificate,
    Exists,
    Point,
    Saddle,
    Stable,
    Unstable,
)
from nullcline._checker.conditions import Inequality, both, failing
from nullcline._checker.frames import NECESSARY, Frame
from nullcline._checker.kernel import Proved
from nullcline._checker.orders import Orders
from nullcline._checker.rules import spectra
from nullcline._checker.statements import Kind
from nullcline._checker.verification import unfold
from nullcline._checker.witnesses import Invalid
from nullcline._claims.census import condition_at_values, exactly_at, truth_at_values
from nullcline._claims.entailment import Argument, applied, is_sharp_here, sharp_orders
from nullcline._claims.results import CONFIRMED, Finding, confirmed, refuted, undecided, unproved
from nullcline._claims.subjects import Subject
from nullcline._claims.trials import Mask, Trials
from nullcline._formulas.arithmetic import ArithmeticProblem, exact
from nullcline._formulas.numeric import Array
from nullcline._frozen import FrozenMap
from nullcline._model.assumptions import broken_assumptions
from nullcline._notation.messages import Message, Row
from nullcline._notation.names import symbol
from nullcline._prover.borderline import up_to_threshold
from nullcline._prover.metzler import stability_claim
from nullcline._prover.points import forms_of

_SOLVER_STEPS = 3000
_KINDS = {
    "exists": Kind.EXISTS,
    "stable": Kind.LOCALLY_STABLE,
    "every order": Kind.LOCALLY_STABLE,
    "unstable": Kind.UNSTABLE,
    "saddle": Kind.SADDLE,
    "globally stable": Kind.GLOBALLY_STABLE,
    "converges": Kind.GLOBALLY_STABLE,
}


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
        if kind == "unstable":
            return margin < 0, margin > 0
        if kind in ("stable", "every order"):
            return margin > 1e-13, margin < 1e-13  # a centre is a candidate too
        stable = sum((trials.margin(rows, p) > 1e-9).astype(int) for p in everything(rows))
        theorem = subject.theorem("globally_stable")
        known = (
            trials.holds(theorem.condition, rows, point) if theorem else np.zeros(len(rows), bool)
        )
        return there & known, there & ((margin < -1e-9) | (stable > 1))

    return estimate


def _sampled(argument: Argument, kind: str) -> Iterator[Counterexample]:
    subject = argument.subject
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
    for row in trials.search(is_absent if is_empty and _never_exists(argument) else fails, inside):
        yield trials.counterexample(row)


def _near_misses(argument: Argument, kind: str) -> Iterator[Counterexample]:
    """Values in the gap between the claim's condition and a sharp one, however thin it is."""
    subject, claim = argument.subject, argument.statement(_KINDS[kind])
    known = subject.proved(Kind.LOCALLY_STABLE if kind == "unstable" else claim.kind)[:1]
    for own in (item.statement for item in known if item.statement.converse):
        theirs, ours = claim.written_out(), own.written_out()
        ours = failing(ours) if kind == "unstable" else ours
        gaps = both(theirs, failing(ours)) + (both(failing(theirs), ours) if claim.converse else ())
        for case in gaps[:6]:
            with suppress(Invalid, KeyError):
                frame = Frame.of(claim.setting, (*own.premise, *case))
                signs = [(fact.top * fact.bottom, ">") for fact, _ in frame.facts]
                if isinstance(point := find_point(signs, _SOLVER_STEPS), dict):
                    values = {str(frame.ring.generators[k]): exact(v) for k, v in point.items()}
                    if values.keys() <= subject.model.parameters.keys():
                        yield Counterexample(FrozenMap(values))


def _certified_at(subject: Subject, kind: str) -> tuple[bool | None, Message]:
    """Without a census: what the checker shows of a closed form at the subject's values."""
    claim = replace(subject.claim, scenario="default", condition=sympy.true, iff=False)
    name, formula = symbol(str(subject.label)), subject.formula
    with suppress(ArithmeticProblem):
        argument = Argument(replace(subject, claim=claim))
        locus = argument.locus if formula and formula.is_closed else None
        if locus and kind != "saddle" and argument.certified(Exists(Point(locus.coordinates))):
            if kind == "exists":
                return True, Message("{name} exists", name=name)
            if _is_shown(argument, Kind.UNSTABLE):
                return kind == "unstable", subject_of(Kind.LOCALLY_STABLE, name.name, never=True)
            if kind in ("stable", "unstable") and _is_shown(argument, Kind.LOCALLY_STABLE):
                return kind == "stable", subject_of(Kind.LOCALLY_STABLE, name.name)
    return None, Message("{name} exists", name=name)


def _is_shown(argument: Argument, kind: Kind) -> bool:
    claim = argument.statement(kind)
    return any(argument.derived(claim, item) for item in _candidates(argument, kind) if item)


def _refutation(subject: Subject, kind: str, example: Counterexample) -> Finding | None:
    """If exact work at these values contradicts the claim."""
    there, claim = exactly_at(subject, example.values), subject.claim
    if there:
        truth, state = truth_at_values(there, kind)
        is_absent = there.equilibrium is None and kind not in ("count", "exists")
        if is_absent and not _never_exists(Argument(subject)):
            return None
    else:
        model = subject.model.with_values(example.values)
        bare = replace(subject.analysis, model=model, equilibria=(), theorems=())
        there = replace(subject, analysis=bare)
        truth, state = _certified_at(there, kind)
    if broken_assumptions(there.model):
        return None
    holds = condition_at_values(there)
    if truth is None and holds is False and kind == "globally stable":
        found = applied(there, Kind.GLOBALLY_STABLE)
        truth = (found and found.verdict == CONFIRMED) or None
    if holds and truth is False:
        reason = (
            Message("At the values below, {state}.", state=state)
            if claim.condition is sympy.true
            else Message("At the values below the condition holds, but {state}.", state=state)
        )
        return refuted(reason, values=example)
    if holds is False and truth and claim.iff:
        reason = Message("At the values below the condition fails, and yet {state}.", state=state)
        return refuted(reason, values=example)
    return None


def _never_exists(argument: Argument) -> bool:
    """Whether the claim's condition rules the equilibrium out."""
    claimed = argument.statement(Kind.EXISTS).written_out()
    for own in (item.statement for item in argument.subject.proved(Kind.EXISTS)[:1]):
        logic = argument.problem.assuming(own.premise).logic()
        return bool(own.converse) and all(map(logic.is_impossible, both(claimed, own.condition)))
    return False


def _saddles(argument: Argument, stability: Stable) -> Proved | None:
    """Under any of the conditions that give a positive and a negative eigenvalue."""
    problem, whole = argument.problem, None
    frame = problem.frame().at_equilibrium(stability.point)
    factors = spectra.spectrum_at(frame, stability)
    last = [frame.ring.factored(factor.coefficients[-1]) for factor in factors]
    for up, down in itertools.product(range(len(factors)), repeat=2):
        is_odd = len(factors[down].coefficients) % 2 == 1
        if is_odd == (up == down):
            continue
        case = (Inequality(-last[up]), *[Inequality(last[down])] * is_odd)
        if not problem.logic(stability.point).is_impossible(case) and (
            found := problem.certify(Certificate(Saddle(stability, up, down), (), case))
        ):
            whole = kernel.either(whole, found) if whole else found
    return whole


def _at_threshold(argument: Argument) -> Iterator[Proved | None]:
    """The proofs by comparison, under a claim's condition that allows equality."""
    if all(item.strict for case in argument.condition for item in case):
        return
    known = argument.subject.proved(Kind.GLOBALLY_STABLE)
    for claim in (item.certificate.claim for item in known if item.certificate):
        with suppress(Invalid):
            if isinstance(claim, Attracts) and (wider := up_to_threshold(argument.problem, claim)):
                yield argument.certified(wider)


def _candidates(argument: Argument, kind: Kind) -> Iterator[Proved | None]:
    """What the analysis proved, and then what the spectrum gives under the claim's condition."""
    problem = argument.problem
    yield from argument.subject.proved(kind)
    if kind == Kind.GLOBALLY_STABLE and argument.is_general:
        yield from _at_threshold(argument)
    if kind in (Kind.EXISTS, Kind.GLOBALLY_STABLE) or not argument.locus:
        return
    with suppress(Invalid, ZeroDivisionError):
        own = [Point(argument.locus.coordinates)] if argument.subject.own else None
        for point in own or forms_of(problem, argument.locus):
            stability = stability_claim(problem, point)
            if kind == Kind.SADDLE:
                yield _saddles(argument, stability)
            elif kind == Kind.LOCALLY_STABLE:
                yield argument.certified(stability)
            else:
                duties = unfold(argument.setting, stability, ()).duties
                for index in range(sum(duty.role == NECESSARY for duty in duties)):
                    yield argument.certified(Unstable(stability, index))
    if kind == Kind.UNSTABLE:  # last, since a converse leaves the cases of equality aside
        yield from argument.subject.proved(Kind.LOCALLY_STABLE)


def _prove(argument: Argument, kind: str) -> Finding | None:
    orders = Orders.common(len(argument.setting.orders)) if kind == "every order" else None
    claim = argument.statement(_KINDS[kind], orders)
    return argument.verdict(claim, _candidates(argument, claim.kind))


def _is_regular(argument: Argument) -> bool:
    """Whether its Jacobian is never singular there, so that no line of equilibria ends at it."""
    subject, problem = argument.subject, argument.problem
    if not (subject.formula and subject.formula.is_closed):
        return True
    matrix = [list(map(subject.on_formula, row)) for row in problem.system.reduced_jacobian]
    ring = Ring((), [entry for row in matrix for entry in row])
    last = ring.factored(linear.characteristic([list(map(ring, row)) for row in matrix])[-1])
    return problem.logic().implies(argument.condition, [(Inequality(last),), (Inequality(-last),)])


def _prove_count(subject: Subject) -> Finding | None:
    """Each formula gives just one equilibrium under the condition, or none."""
    analysis, count = subject.analysis, 0
    if subject.claim.iff or not analysis._formulas_complete or analysis.equilibrium_families:
        return None
    for formula in analysis.equilibrium_formulas:
        argument = Argument(replace(subject, name=formula.name))
        known = argument.subject.proved(Kind.EXISTS)
        if argument.follows(replace(argument.statement(Kind.EXISTS), count=1)):
            if not _is_regular(argument):
                return None
            count += 1
        elif not known or known[0].statement.premise or not _never_exists(argument):
            return None
    if count != subject.claim.indices[0]:
        return None
    return confirmed(
        Evidence.PROVED, Message("Special values at which a formula degenerates are left aside.")
    )


def _proof(subject: Subject) -> Finding | None:
    kind = subject.claim.kind
    return _prove_count(subject) if kind == "count" else _prove(Argument(subject), kind)


def _refuted(subject: Subject, examples: Iterator[Counterexample]) -> Finding | None:
    kind = subject.claim.kind
    found = next(filter(None, (_refutation(subject, kind, item) for item in examples)), None)
    theorem = subject.theorem(_KINDS[kind]) if kind in _KINDS and kind != "every order" else None
    if not (found and theorem and theorem._proof):
        return found
    own = theorem._proof.proved.statement
    if not is_sharp_here(own) or theorem.criterion in (sympy.true, sympy.false):
        return found
    orders = sharp_orders(own)
    remark = Message("This takes {conditions}, as in the model.", conditions=orders)
    return replace(
        found, correction=(Row(None, theorem.criterion),), remarks=(remark,) if orders else ()
    )


def for_all_values(subject: Subject) -> Finding:
    argument, kind, condition = Argument(subject), subject.claim.kind, subject.claim.condition
    if found := _refuted(subject, _sampled(argument, kind)):
        return found
    close = _proof(subject)
    if close and close.verdict == CONFIRMED:
        return close
    if kind in _KINDS and (found := _refuted(subject, _near_misses(argument, kind))):
        return found
    if close:
        return close
    strict = condition.replace(sympy.Le, sympy.Lt).replace(sympy.Ge, sympy.Gt)
    inside = strict != condition and _proof(
        replace(subject, claim=replace(subject.claim, condition=strict))
    )
    if inside and inside.verdict == CONFIRMED:
        return undecided(
            Message("It is proved with strict inequalities. The case of equality is not settled.")
        )
    return unproved()
