"""Claims about positivity, boundedness, invariant regions and Lyapunov functions."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np
import sympy
from sympy import Expr

from nullcline._algebra.compact import replaced
from nullcline._algebra.ring import simplified
from nullcline._analysis.results import Counterexample
from nullcline._analysis.sentences import starts_of
from nullcline._checker.certificates import Descends, Lyapunov, Point
from nullcline._checker.conditions import Case, Inequality, boolean, inequalities
from nullcline._checker.kernel import Proved
from nullcline._checker.statements import Kind
from nullcline._checker.witnesses import Invalid
from nullcline._claims.entailment import Argument, applied
from nullcline._claims.results import CONFIRMED, Finding, refuted, undecided, unproved
from nullcline._claims.subjects import Subject
from nullcline._claims.trials import Mask, Trials
from nullcline._formulas.arithmetic import ArithmeticProblem, substitute, truth_of
from nullcline._formulas.numeric import Array
from nullcline._frozen import FrozenMap
from nullcline._model.assumptions import broken_assumptions
from nullcline._model.model import Model
from nullcline._model.system import general
from nullcline._notation.messages import Math, Message, Row
from nullcline._prover.method import Background, Goal, Proof
from nullcline._prover.methods import growing_face, nagumo, outward_field
from nullcline._prover.points import forms_of
from nullcline._prover.scheduler import attempt


class _Trials(Trials):
    """Under a scenario, only the states vary."""

    def __init__(self, subject: Subject) -> None:
        super().__init__(subject)
        if subject.claim.scenario is not None:
            self.free, self.orders = [], []


def _refutation(model: Model, kind: str) -> Proof | None:
    method = (outward_field if kind == "positive" else growing_face).METHOD
    return next(iter(attempt(model, Background(), method, Goal(Kind(kind))).proofs), None)


def solutions(subject: Subject) -> Finding:
    claim, model = subject.claim, subject.model
    theorem = subject.theorem(claim.kind)
    argument, kind = Argument(subject), Kind(claim.kind)
    if claim.scenario is None:
        close = argument.verdict(argument.statement(kind), subject.proved(kind))
    else:
        close = applied(subject, kind)
    if not close and kind == Kind.POSITIVE:  # as with events, where the analysis proves nothing
        direct = argument.certified(nagumo.region(argument.problem, ()))
        close = argument.verdict(argument.statement(kind), [direct])
    if close and close.verdict == CONFIRMED:
        remark = Message("Positive is read as non-negative: a state may be zero.")
        is_strict = kind == Kind.POSITIVE and "positiv" in claim.text.lower()
        return replace(close, remarks=(*close.remarks, *[remark] * is_strict))
    candidates: list[FrozenMap[Expr]] = (
        [FrozenMap()]
        if truth_of(claim.condition, model.values)
        and (claim.scenario or not broken_assumptions(model))
        else []
    )
    if claim.scenario is None:
        trials, known = Trials(subject), theorem.condition if theorem else sympy.false
        rows = trials.search(
            lambda rows: trials.holds(claim.condition, rows) & ~trials.holds(known, rows)
        )
        candidates += [trials.counterexample(row).values for row in rows]
    for values in candidates:
        found = _refutation(model.with_values(values).relabelled(assumptions=()), claim.kind)
        if found and found.counterexample and isinstance(reason := found.steps[0], Message):
            example = Counterexample(FrozenMap({**values, **found.counterexample}))
            return refuted(
                reason, *([Row(None, theorem.condition)] if theorem else []), values=example
            )
    is_telling = theorem and theorem.condition is not sympy.true
    return replace(
        close or unproved(),
        correction=(Row(None, theorem.condition),) if theorem and is_telling else (),
    )


def _slope(model: Model, function: Expr) -> Expr:
    return sympy.Add(
        *(function.diff(x) * rhs for x, rhs in zip(model.variables, model.equations, strict=True))
    )


def _leak(subject: Subject, wall: Expr, walls: list[Expr]) -> Finding | None:
    """A point of the wall, inside the other walls, where solutions leave."""
    model, trials = subject.model, _Trials(subject)
    state = next(item for item in model.variables if wall.has(item))
    if wall.diff(state).has(state):
        return None
    solved = {state: simplified(state - wall / wall.diff(state))}
    quantities = [
        item.xreplace(solved)
        for item in (-_slope(model, wall), *(w for w in (*model.variables, *walls) if w != wall))
    ]

    def fails(rows: Array) -> Mask:
        outward, *inside = trials.values(quantities, rows)
        return (
            (outward > 1e-9)
            & np.all(np.array(inside) >= 0, axis=0)
            & trials.holds(subject.claim.condition, rows)
        )

    for row in trials.search(fails):
        values, there = trials.exactly(row), trials.instance(row)
        outward, *inside = quantities
        if (
            there
            and there.sign(outward) == 1
            and all(there.sign(item) in (0, 1) for item in inside)
            and there.meets(subject.claim.condition)
        ):
            start = {
                **trials.counterexample(row, with_start=True).values,
                f"{state}(0)": substitute(solved[state], values),
            }
            reason = Message(
                "The solution below starts on the boundary {wall} and leaves at once.",
                wall=Math.join(wall, " = 0"),
            )
            return refuted(reason, values=Counterexample(FrozenMap(start)))
    return None


def _stays(argument: Argument, region: Case) -> Finding | None:
    """The region is meant within the non-negative states."""
    variables, logic = argument.setting.variables, argument.problem.logic()
    orthant = tuple(Inequality(item, strict=False) for item in variables)
    walls = [item for item in region if not logic.shows(orthant, (item,))]
    pools = tuple(item.gap for item in walls if item.gap not in variables)
    strict = tuple(item.gap for item in walls if item.strict)
    proved = argument.certified(nagumo.region(argument.problem, pools, strict))
    signs = [item for item in orthant if item.gap not in strict]
    claim = replace(argument.statement(Kind.POSITIVE), starts=(*signs, *walls))
    return argument.verdict(claim, [proved])


def invariant(subject: Subject) -> Finding:
    argument, variables = Argument(subject), subject.model.variables
    cases = argument.cases(subject.claim.region)
    walls = [item.gap for item in cases[0]] if len(cases) == 1 else []
    if not walls or not all(wall.has(*variables) for wall in walls):
        return undecided(
            Message("A region is checked when it is a list of inequalities in the states.")
        )
    close = _stays(argument, cases[0])
    if close and close.verdict == CONFIRMED:
        return close
    bounded, model = subject.theorem("bounded"), subject.model
    orders = set(model.order_values)
    has_no_jump = model.operator == "caputo" or orders == {1}
    for wall in walls if len(orders) == 1 and has_no_jump else ():
        if found := _leak(subject, wall, walls):
            return replace(
                found,
                correction=tuple(Row(None, item) for item in bounded.region) if bounded else (),
            )
    return close or unproved()


def _flaw(subject: Subject, function: Expr, region: sympy.Basic) -> Finding | None:
    """A start, or values, at which the function certainly is not a Lyapunov function."""
    model, trials = subject.model, _Trials(subject)
    laws = model.cached(general).dependents
    where = sympy.And(region, subject.claim.condition, *(value >= 0 for value in laws.values()))
    where, centre = replaced(where, laws), subject.starred(function)
    flaws = [
        (-subject.starred(wall.gap), Message("The region does not hold the equilibrium."), False)
        for wall in inequalities(subject.claim.region)
    ]
    flaws += [
        (_slope(model, function), Message("Its derivative is {value} at the start below."), True),
        (-function, Message("It is negative at the start below."), True),
        (centre**2, Message("It is not zero at the equilibrium."), False),
    ]
    for formula, template, with_start in flaws:
        quantity = formula.xreplace(laws)
        condition = where if with_start else subject.claim.condition

        def fails(rows: Array, quantity: Expr = quantity, condition: Expr = condition) -> Mask:
            point = trials.point(rows)
            applies = trials.holds(condition, rows, point) & np.isfinite(point[0])
            return applies & (trials.values([quantity], rows, point)[0] > 1e-9)

        for row in trials.search(fails):
            there = trials.instance(row, True)
            if there and there.meets(condition) and there.sign(quantity) == 1:
                values = dict(trials.counterexample(row, with_start).values)
                for state, value in laws.items() if with_start else ():
                    values[f"{state}(0)"] = value.xreplace(trials.exactly(row))
                reason = Message(template.template, value=float(there.ball(quantity)))
                return refuted(reason, values=Counterexample(FrozenMap(values)))
    return None


def _descents(argument: Argument, function: Expr, region: Case) -> Iterator[Proved | None]:
    """As a multiple of a function that the analysis proved, and then by its own signs."""
    locus, problem = argument.locus, argument.problem
    assert locus
    known = argument.subject.proved(Kind.GLOBALLY_STABLE) if argument.is_general else []
    for certificate in (c for proved in known[:1] for c in proved.certificates):
        if isinstance(like := certificate.claim, Lyapunov):
            yield argument.certified(Descends(locus, like.point, function, region, like))
    with suppress(Invalid, ArithmeticProblem, ZeroDivisionError):
        is_plain = locus.is_closed(argument.setting) and not argument.is_general
        for point in [Point(locus.coordinates)] if is_plain else forms_of(problem, locus):
            yield argument.certified(Descends(locus, point, function, region))


def _descent(argument: Argument, region: sympy.Basic) -> Finding | None:
    subject = argument.subject
    function = argument.problem.system.fix(subject.claim.items[0].value)
    claim = replace(argument.statement(Kind.LYAPUNOV), region=(Inequality(function, strict=False),))
    cases = argument.cases(region)
    for proved in filter(None, _descents(argument, function, cases[0] if len(cases) == 1 else ())):
        if found := argument.verdict(claim, [proved]):
            break
    else:
        return None
    if found.verdict != CONFIRMED:
        return found
    remarks = [*found.remarks, *starts_of(replace(proved.statement, starts=()))]
    variables = argument.setting.variables
    plain = {Inequality(x, strict=strict) for x in variables for strict in (True, False)}
    if walls := tuple(item for item in proved.statement.starts if item not in plain):
        stays, region = _stays(argument, walls), boolean([walls])
        remarks.append(
            Message("This holds for solutions that start with {region}.", region=region)
            if stays and stays.verdict == CONFIRMED
            else Message(
                "This holds while {region}, which solutions were not shown to keep.", region=region
            )
        )
    if not all(function.has(x) for x in subject.model.variables):
        remarks.append(
            Message(
                "It is only semidefinite, so a proof of stability also needs an invariance "
                "argument."
            )
        )
    return replace(found, remarks=tuple(remarks))


def _natural_region(subject: Subject) -> sympy.Basic:
    """Where papers work without saying so: within the bound on the total, and below each of the
    equilibrium's coordinates that solutions cannot pass, such as S <= Lambda/mu."""
    bounded, formula = subject.theorem("bounded"), subject.formula
    walls = [
        item
        for item in (bounded.region if bounded else ())
        if not item.has(sympy.Min) and "(0)" not in str(item)
    ]
    if formula and formula.is_closed:
        argument = Argument(subject)
        for state, value in zip(subject.model.variables, formula.point.values(), strict=True):
            wall = sympy.Le(state, value, evaluate=False)
            stays = value != 0 and _stays(argument, argument.cases(wall)[0])
            walls += [wall] if stays and stays.verdict == CONFIRMED else []
    return sympy.And(*walls)


def lyapunov(subject: Subject) -> Finding:
    """Zero at the equilibrium, not negative, and not rising, on a region that holds it."""
    model, claim = subject.model, subject.claim
    if subject.formula is None:
        return undecided(Message("No formula was found for it."))
    if model.operator != "caputo":
        return undecided(Message("The methods for this are proved for the Caputo operator only."))
    if len(set(model.order_values)) > 1:
        return undecided(Message("The methods for this need all equations to have the same order."))
    function, region = claim.items[0].value, claim.region
    if not function.has(*model.variables):
        return refuted(Message("It does not depend on the states."))
    region = _natural_region(subject) if region is sympy.true else region
    if found := _flaw(subject, function, region):
        return found
    if claim.scenario is not None and subject.equilibrium is None:
        return undecided(Message("No isolated equilibrium of the model has that form."))
    close = None
    for walls in dict.fromkeys((claim.region, region)):
        found = _descent(Argument(subject), walls)
        if not found and claim.scenario is not None and not broken_assumptions(model):
            found = _descent(Argument(replace(subject, claim=replace(claim, scenario=None))), walls)
        if found and found.verdict == CONFIRMED:
            return found
        close = close or found
    return close or unproved()
