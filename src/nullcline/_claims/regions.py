"""Claims about positivity, boundedness, invariant regions and Lyapunov functions."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import sympy
from sympy import Expr

from nullcline._algebra.compact import replaced
from nullcline._algebra.ring import simplified
from nullcline._analysis.results import Counterexample, Evidence
from nullcline._checker.certificates import Certificate, Lyapunov
from nullcline._checker.conditions import Inequality, inequalities
from nullcline._checker.statements import Kind
from nullcline._claims import logic
from nullcline._claims.results import Finding, confirmed, refuted, undecided, unproved
from nullcline._claims.subjects import Subject
from nullcline._claims.trials import Mask, Trials
from nullcline._formulas.arithmetic import ArithmeticProblem, substitute, truth_of
from nullcline._formulas.numeric import Array
from nullcline._frozen import FrozenMap
from nullcline._model.assumptions import broken_assumptions
from nullcline._model.model import Model
from nullcline._model.system import System, general
from nullcline._notation.messages import Math, Message, Row
from nullcline._prover.lyapunov_proof import gradient_of
from nullcline._prover.method import Background, Goal, Proof
from nullcline._prover.methods import growing_face, nagumo, outward_field
from nullcline._prover.points import forms_of
from nullcline._prover.problem import Problem
from nullcline._prover.scheduler import attempt


def _level(subject: Subject) -> Evidence:
    return Evidence.PROVED if subject.claim.scenario is None else Evidence.PROVED_AT_VALUES


def _system(subject: Subject) -> System:
    model = subject.model
    return model.cached(general) if subject.claim.scenario is None else System(model, model.values)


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
    if claim.scenario is not None and subject.meets(theorem):
        return confirmed(Evidence.PROVED_AT_VALUES)
    if (
        theorem
        and claim.scenario is None
        and logic.implies(
            Problem(model.cached(general)),
            logic.cases_of(claim.condition),
            logic.cases_of(theorem.condition),
        )
    ):
        return confirmed(Evidence.PROVED)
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
        unproved(), correction=(Row(None, theorem.condition),) if theorem and is_telling else ()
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
        values = trials.exactly(row)
        outward, *inside = (substitute(item, values) for item in quantities)
        if outward > 0 and all(item >= 0 for item in inside):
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


def invariant(subject: Subject) -> Finding:
    cases, variables = logic.cases_of(subject.claim.region), subject.model.variables
    walls = [item.greater - item.lesser for item in cases[0]] if len(cases) == 1 else []
    if not walls or not all(wall.has(*variables) for wall in walls):
        return undecided(
            Message("A region is checked when it is a list of inequalities in the states.")
        )
    system = _system(subject)
    problem = Problem(system)
    orthant = tuple(Inequality(item, sympy.S.Zero, strict=False) for item in variables)
    pools = [
        w
        for w in map(system.fix, walls)
        if not logic.implies(problem, [orthant], [(Inequality(w, sympy.S.Zero, False),)])
    ]
    conditions = logic.cases_of(replaced(subject.claim.condition, system.fixed))
    if all(
        problem.certify(Certificate(nagumo.region(problem, tuple(pools)), conditions=case))
        for case in conditions
    ):
        return confirmed(_level(subject))
    bounded = subject.theorem("bounded")
    for wall in walls if len(set(subject.model.order_values)) == 1 else ():
        if found := _leak(subject, wall, walls):
            return replace(
                found,
                correction=tuple(Row(None, item) for item in bounded.region) if bounded else (),
            )
    return unproved()


def _is_ours(subject: Subject, function: Expr, given: list[logic.Case]) -> bool:
    """Whether it has the gradient of the function that the analysis proved, up to a factor."""
    theorem, system = subject.theorem("globally_stable"), subject.model.cached(general)
    if (
        not theorem
        or not isinstance(claim := theorem.certificates[0].claim, Lyapunov)
        or theorem.premise is not sympy.true
    ):
        return False
    ours, variables = gradient_of(claim, system.variables), system.variables
    lead = next(item for item in variables if ours[variables.index(item)] != 0)
    ratio = simplified(function.diff(lead) / ours[variables.index(lead)])
    stars = (
        {sympy.Symbol(f"{x}_star", real=True): value for x, value in subject.formula.point.items()}
        if subject.formula
        else {}
    )
    gaps = [
        (function.diff(x) - ratio * slope).xreplace(stars)
        for x, slope in zip(variables, ours, strict=True)
    ]
    if ratio.has(*variables) or not all(
        logic.vanishes(gap, system, subject.formula) for gap in gaps
    ):
        return False
    own = theorem.certificates[0].conditions or ()
    return logic.implies(
        Problem(system), given, [(*own, Inequality(ratio, sympy.S.Zero))], claim.point
    )


def lyapunov(subject: Subject) -> Finding:
    """Zero at the equilibrium, not negative, and not rising, on the region."""
    model, claim, system = subject.model, subject.claim, _system(subject)
    formula, bounded = subject.formula, subject.theorem("bounded")
    if formula is None or len(set(model.order_values)) > 1 or model.operator != "caputo":
        return undecided(Message("The methods for this need all equations to have the same order."))
    function, region = claim.items[0].value, claim.region
    if not function.has(*model.variables):
        return refuted(Message("It does not depend on the states."))
    if region is sympy.true and bounded:
        region = sympy.And(
            *(item for item in bounded.region if not item.has(sympy.Min) and "(0)" not in str(item))
        )
    slope, trials = _slope(model, function), _Trials(subject)
    rest = subject.starred(function)
    quantities = [slope, -function, abs(rest) if rest.is_finite is not False else sympy.S.One]
    reasons = [
        Message("Its derivative is {value} at the start below."),
        Message("It is negative at the start below."),
        Message("It is not zero at the equilibrium."),
    ]
    for quantity, template in zip(quantities, reasons, strict=True):

        def fails(rows: Array, quantity: Expr = quantity) -> Mask:
            point = trials.point(rows)
            applies = trials.holds(sympy.And(region, claim.condition), rows, point) & np.isfinite(
                point[0]
            )
            return applies & (trials.values([quantity], rows, point)[0] > 1e-6)

        for row in trials.search(fails):
            value = trials.values([quantity], row[None], trials.point(row[None]))[0, 0]
            return refuted(
                Message(template.template, value=value),
                values=trials.counterexample(row, with_start=True),
                certain=formula.is_closed,
            )

    given = logic.cases_of(replaced(claim.condition, system.fixed))
    is_admissible = claim.scenario is None or subject.meets(subject.theorem("globally_stable"))
    if (
        is_admissible
        and _is_ours(subject, function, given)
        and logic.vanishes(subject.on_formula(rest), system, formula)
    ):
        return confirmed(Evidence.PROVED)
    problem, zero = Problem(system), sympy.S.Zero
    try:
        point = next(forms_of(problem, formula._locus)) if claim.scenario is None else None
    except ArithmeticProblem:
        return unproved()
    closed = (
        {
            star: system.fix(value)
            for star, value in zip(trials.stars, formula.point.values(), strict=True)
        }
        if formula.is_closed and not (point and point.solved)
        else {}
    )
    function, slope = (system.fix(item).xreplace(closed) for item in (function, slope))
    centre = [
        closed.get(star, star if value != 0 else zero)
        for star, value in zip(trials.stars, formula.point.values(), strict=True)
    ]
    walls = [
        Inequality(x, zero, strict=function.has(sympy.log) and c != 0)
        for x, c in zip(model.variables, centre, strict=True)
    ]
    inside = (*walls, *inequalities(replaced(region, system.fixed)))
    # A sum of functions of one state is least at the equilibrium if each slopes towards it.
    slopes = [function.diff(x) for x in model.variables]
    is_separable = all(len(s.free_symbols & set(model.variables)) <= 1 for s in slopes)
    least = (
        [s * (x - c) for s, x, c in zip(slopes, model.variables, centre, strict=True)]
        if is_separable
        else [function]
    )
    goals = tuple(Inequality(item, zero, strict=False) for item in (-slope, *least))
    is_zero = logic.vanishes(
        function.xreplace(dict(zip(model.variables, centre, strict=True))), system
    )
    is_convex = set(model.order_values) == {1} or (
        is_separable
        and logic.implies(
            problem,
            [inside + case for case in given],
            [
                tuple(
                    Inequality(s.diff(x), zero, False)
                    for s, x in zip(slopes, model.variables, strict=True)
                )
            ],
            point,
        )
    )
    if (
        is_zero
        and is_convex
        and logic.implies(problem, [inside + case for case in given], [goals], point)
    ):
        remarks = [Message("This holds for solutions that start with {region}.", region=region)] * (
            region is not sympy.true
        )
        if not all(function.has(x) for x in model.variables):
            remarks.append(
                Message(
                    "It is only semidefinite, so a proof of stability also needs an invariance "
                    "argument."
                )
            )
        return confirmed(_level(subject), *remarks)
    return unproved()
