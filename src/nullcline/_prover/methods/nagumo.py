"""That solutions stay non-negative, or a start from which one does not."""

from __future__ import annotations

import itertools
from collections.abc import Iterator

import sympy

from nullcline._analysis.results import Counterexample, Evidence, Step, Theorem
from nullcline._checker.certificates import Certificate, Invariant
from nullcline._formulas.arithmetic import ArithmeticProblem, substitute
from nullcline._frozen import FrozenMap
from nullcline._model.model import Model
from nullcline._model.system import general
from nullcline._notation.messages import Math, Message, Row
from nullcline._notation.names import TIME, name_latex
from nullcline._prover.method import obstacle, proved, undecided
from nullcline._prover.problem import Problem

KIND = "positive"


def _pools(problem: Problem) -> tuple[sympy.Expr, ...]:
    """Remainders such as 1 - I - V that stand for a compartment without an equation."""
    system, model = problem.system, problem.system.model
    candidates = [system.fix(model.expand(value)) for value in model.definitions.values()]
    candidates += sorted(sympy.Tuple(*system.rhs).atoms(sympy.Add), key=sympy.default_sort_key)
    return tuple(
        item
        for item in dict.fromkeys(candidates)
        if item.is_Add
        and system.splitter.is_pool(item)
        and {item.diff(x) for x in system.variables} <= {0, -1}
    )


def _proof(problem: Problem, claim: Invariant) -> Iterator[Step]:
    system = problem.system
    yield Message(
        "Where one of these quantities is zero and the others are not negative, its derivative is"
    )
    rows = []
    for state, rhs in zip(system.variables, system.rhs, strict=True):
        name = name_latex(state.name)
        left = Math(f"D {state} at {state} = 0", rf"\left. D {name} \right|_{{{name} = 0}}")
        edge = rhs.xreplace({state: sympy.S.Zero})
        rows += [] if edge.has(sympy.nan, sympy.zoo) else [Row(left, edge)]
    for pool in claim.pools:
        state = min(pool.free_symbols & set(system.variables), key=str)
        slope = sympy.Add(
            *(pool.diff(x) * rhs for x, rhs in zip(system.variables, system.rhs, strict=True))
        )
        rows.append(
            Row(
                Math.join("D(", pool, ")"),
                sympy.factor_terms(sympy.expand(slope.xreplace({state: state + pool}))),
            )
        )
    yield tuple(rows)
    if set(problem.setting.orders) == {1}:
        yield Message(
            "None of these is negative, so no solution crosses a wall of the region (Nagumo's "
            "theorem)."
        )
    else:
        yield Message(
            "None of these is negative. Where a function first falls to a new minimum, its Caputo "
            "derivative is negative, so no solution crosses a wall of the region."
        )


def _counterexample(model: Model) -> Theorem | None:
    """A point on a wall, in round numbers, at which the given values make the field point out."""
    values = {
        item: model.values.get(item, sympy.S.One)
        for item in sympy.Tuple(*model.equations).free_symbols
    }
    values[TIME] = sympy.S.Zero
    if any(item.xreplace(values) is sympy.false for item in model.cached(general).assumptions):
        return None
    for (index, state), size in itertools.product(
        enumerate(model.variables), (1, 100, sympy.Rational(1, 100), 10**6)
    ):
        others = [item for item in model.variables if item != state]
        for present in (others, *([item] for item in others)):
            start = {item: sympy.S(size if item in present else 0) for item in model.variables}
            try:
                slopes = [substitute(rhs, values | start) for rhs in model.equations]
            except ArithmeticProblem:
                continue
            if slopes[index] < 0:
                given = {
                    item.name: v
                    for item, v in values.items()
                    if item.name in model.parameters and item not in model.values
                }
                given |= {f"{item}(0)": value for item, value in start.items()}
                reason = Message(
                    "From {start}, the derivative of {state} is {slope}, so {state} becomes "
                    "negative at once.",
                    start=Math.point(start.values()),
                    state=state,
                    slope=float(slopes[index]),
                )
                return Theorem(
                    KIND,
                    Evidence.REFUTED,
                    reason=reason,
                    counterexample=Counterexample(FrozenMap(given)),
                )
    return None


def _is_met(model: Model, certificate: Certificate) -> bool:
    gaps = [model.evaluate(item.greater - item.lesser) for item in certificate.conditions or ()]
    return not any(gap.is_number and gap < 0 for gap in gaps)


def positivity(model: Model) -> list[Theorem]:
    problem = Problem(model.cached(general))
    if reason := obstacle(problem):
        return [undecided(KIND, reason)]
    pools = _pools(problem)[:6]
    found = []
    for chosen in dict.fromkeys([(), pools, *((pool,) for pool in pools)]):
        if certificate := problem.establish(claim := Invariant(chosen)):
            region = tuple(
                sympy.Ge(wall, 0, evaluate=False) for wall in (*model.variables, *chosen)
            )
            found = [
                proved(
                    problem,
                    KIND,
                    [certificate],
                    _proof(problem, claim),
                    region=region,
                    orders="equal" if chosen else "any",
                )
            ]
            if _is_met(model, certificate):
                return found
    refuted = None if sympy.Tuple(*model.equations).has(sympy.Heaviside) else _counterexample(model)
    reason = Message("The sign of a derivative on the boundary could not be settled.")
    return [*found, refuted] if refuted else found or [undecided(KIND, reason)]
