"""Claims that a formula is right: R0, coordinates, Jacobian entries, coefficients, eigenvalues."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
import sympy
from sympy import Expr

from nullcline._algebra import linear
from nullcline._algebra.ring import Ratio, Ring, coefficients, simplified
from nullcline._analysis.results import Evidence
from nullcline._claims.results import Finding, Item, confirmed, refuted, undecided, unproved
from nullcline._claims.slips import formula_slip
from nullcline._claims.subjects import Subject, filled
from nullcline._claims.trials import Mask, Trials
from nullcline._formulas.numeric import Array
from nullcline._frozen import FrozenMap
from nullcline._model.system import System, general
from nullcline._notation.messages import Math, Message, Row
from nullcline._notation.names import TIME, star_symbol, symbol

_DIFFERENT = 1e-6  # relative; far above rounding


def _differ(first: Array, second: Array) -> Mask:
    with np.errstate(invalid="ignore"):
        return np.abs(first - second) > _DIFFERENT * (np.abs(first) + np.abs(second)) + 1e-12


def differing(subject: Subject, claimed: Expr, true: Expr, item: Item) -> Finding | None:
    """Values at which two formulas differ, confirmed by interval arithmetic."""
    trials = Trials(subject)
    needs_point = any(formula.has(*trials.stars) for formula in (claimed, true))

    def sides(rows: Array, formula: Expr = claimed) -> Array:
        return trials.values([formula, true], rows, trials.point(rows) if needs_point else None)

    for row in trials.search(lambda rows: _differ(*sides(rows))):
        values, there = trials.exactly(row), trials.instance(row, needs_point)
        if there and there.sign(claimed - true):
            wrong, right = (float(there.ball(side)) for side in (claimed, true))
            where = [
                Math.join(item, " = ", values[item])
                for item in (*subject.model.variables, TIME)
                if claimed.has(item) or true.has(item)
            ]
            reason = Message(
                "At the values below it gives {wrong}, where {right} is right.",
                wrong=wrong,
                right=right,
            )
            reason = (
                Message(
                    "{first} {second}",
                    first=reason,
                    second=Message("That is at {point}.", point=where),
                )
                if where
                else reason
            )
            rows = trials.draw(600)
            rows = rows[np.isfinite(sides(rows)).all(axis=0)][:8]

            def is_right(edited: Expr, rows: Array = rows) -> bool:
                found = sides(rows, subject.starred(edited) if needs_point else edited)
                return bool(np.isfinite(found).all() and not _differ(*found).any())

            remarks = (
                formula_slip(subject.model, subject.claim, item, is_right) if len(rows) > 3 else ()
            )
            return replace(refuted(reason, values=trials.counterexample(row)), remarks=remarks)
    return None


def compare_formulas(
    subject: Subject, item: Item, true: Expr, left: object, at_equilibrium: bool
) -> Finding:
    claimed, true = (
        subject.starred(side) if at_equilibrium else side for side in (item.value, true)
    )
    written = subject.on_formula if at_equilibrium else lambda node: node
    if subject.vanishes(written(claimed - true), at_equilibrium):
        return confirmed(Evidence.PROVED)
    correction = Row(
        left,
        min(true, simplified(written(true)), key=sympy.count_ops)
        if at_equilibrium and not true.is_Symbol
        else written(true),
    )
    found = differing(subject, claimed, true, item) or unproved()
    return replace(found, correction=(correction,) if correction.left != correction.right else ())


def true_entry(subject: Subject) -> tuple[Math, Expr]:
    """What a jacobian or coefficient claim is about, in the states."""
    claim, jacobian = subject.claim, System(subject.model, {}).jacobian
    if claim.kind == "jacobian":
        i, j = claim.indices
        return Math(f"J[{i},{j}]", f"J_{{{i},{j}}}"), jacobian[i - 1][j - 1]
    position, *block = claim.indices
    matrix = linear.submatrix(jacobian, block or range(len(jacobian)))
    ring = Ring((), [entry for row in matrix for entry in row])
    value = linear.characteristic([list(map(ring, row)) for row in matrix])[position]
    return Math.of(f"c_{position}"), ring.factored(value)


def entry(subject: Subject) -> Finding:
    left, true = true_entry(subject)
    return compare_formulas(subject, subject.claim.items[0], true, left, subject.name is not None)


def _solved_for(subject: Subject, state: sympy.Symbol, names: set[sympy.Symbol]) -> Expr:
    """A coordinate in terms of the others that a relation names, from one equation if possible."""
    stars, found = {star_symbol(name) for name in subject.model.states}, []
    for equation in subject.model.equations:
        ring = Ring(subject.model.variables, [equation])
        for factor, _ in ring(equation).top.factor()[1]:
            parts = coefficients(factor, ring.index[state])
            if len(parts) == 2 and len(parts[0]):
                solution = subject.starred(ring.factored(Ratio.of(-parts[0], parts[1])))
                gap = subject.on_formula(solution - state)
                if solution.free_symbols & stars <= names and subject.vanishes(gap):
                    found.append(solution)
    return min(
        found, key=lambda item: len(item.free_symbols ^ names), default=subject.on_formula(state)
    )


def relation(subject: Subject) -> Finding:
    left, right = subject.claim.items
    found = compare_formulas(subject, right, left.value, subject.starred(left.value), True)
    states = [
        item
        for item in subject.model.variables
        if subject.starred(item) == subject.starred(left.value)
    ]
    if found.verdict != "confirmed" and states:
        named = subject.starred(right.value).free_symbols
        return replace(
            found,
            correction=(Row(subject.starred(states[0]), _solved_for(subject, states[0], named)),),
        )
    return found


def _is_equilibrium(subject: Subject, point: Sequence[Expr]) -> bool:
    system, at = (
        subject.model.cached(general),
        dict(zip(subject.model.variables, point, strict=True)),
    )
    residuals = [rhs.xreplace(at) for rhs in system.rhs]
    return not sympy.Tuple(*residuals).has(sympy.nan, sympy.zoo) and all(
        subject.vanishes(item, False) for item in residuals
    )


def equilibrium(subject: Subject) -> Finding:
    items, variables = subject.claim.items, subject.model.variables
    point = filled(subject.model, subject.formula, items)
    satisfies = point is not None and _is_equilibrium(subject, point)
    if subject.own and not satisfies:
        subject = replace(subject, own=None)
    if subject.formula and subject.formula.solved and not (satisfies and subject.formula.is_closed):
        pairs = [
            (item, star_symbol(state.name))
            for item, state in zip(items, variables, strict=True)
            if item.value is not None
        ]
        findings = [compare_formulas(subject, item, star, star, True) for item, star in pairs]
        wrong = [item for item in findings if item.verdict == "refuted"]
        # Another feasible root of the same polynomial is an equilibrium too.
        if wrong and not (satisfies and _is_sometimes_feasible(subject, point or ())):
            return replace(
                wrong[0], correction=tuple(row for item in wrong for row in item.correction)
            )
        satisfies |= all(item.verdict == "confirmed" for item in findings)
    if satisfies:
        return confirmed(Evidence.PROVED, reason=Message("It makes every right-hand side zero."))
    for state, rhs in zip(variables, subject.model.equations, strict=True) if point else ():
        gains = sympy.Add(
            *(t for t in sympy.Add.make_args(rhs) if not t.could_extract_minus_sign())
        )
        at = dict(zip(variables, point or (), strict=True))
        if found := differing(subject, gains.xreplace(at), (gains - rhs).xreplace(at), Item(None)):
            return replace(
                found,
                reason=Message(
                    "At the values below, the derivative of {state} is not zero there.", state=state
                ),
                remarks=(),
            )
    return unproved()


def _is_sometimes_feasible(subject: Subject, point: Sequence[Expr]) -> bool:
    trials = Trials(subject)
    return bool((trials.values(point, trials.draw()) >= 0).all(axis=0).any())


def eigenvalues(subject: Subject) -> Finding:
    items = [item for item in subject.claim.items if item.value is not None]
    if any(item.imaginary for item in items):
        return undecided(Message("Complex numbers are checked under a scenario's heading."))
    system, unknown = subject.model.cached(general), sympy.Dummy(real=True)
    matrix = [[subject.on_formula(entry) for entry in row] for row in system.jacobian]
    ring = Ring([unknown], [entry for row in matrix for entry in row])
    terms = linear.characteristic([list(map(ring, row)) for row in matrix])
    polynomial = sum(
        (term * ring(unknown) ** k for k, term in enumerate(terms[::-1])), ring.number(0)
    )
    claimed = [subject.on_formula(item.value) for item in items]
    rest = [ring.factored(term) for term in terms]
    for value in claimed:  # synthetic division, which respects multiplicity
        for k in range(1, len(rest)):
            rest[k] = rest[k] + value * rest[k - 1]
        if not subject.vanishes(remainder := rest.pop()):
            break
    else:
        return confirmed(Evidence.PROVED)
    roots = [
        parts
        for factor, power in polynomial.top.factor()[1]
        if len(parts := coefficients(factor, 0)) == 2
        for _ in range(power)
    ]
    correction = [
        Row(symbol(f"lambda_{k}"), ring.factored(Ratio.of(-a, b)))
        for k, (a, b) in enumerate(roots, 1)
    ]
    trials = Trials(subject)

    def is_wrong(rows: Array, formulas: Sequence[Expr] = claimed) -> Mask:
        point = trials.point(rows)
        true = np.pad(trials.eigenvalues(rows, point), ((0, 0), (0, len(system.laws))))
        scale, wrong = np.abs(true).max(axis=1), np.zeros(len(rows), bool)
        for values in trials.values(formulas, rows, point):
            gaps = np.abs(true - values[:, None])
            wrong |= gaps.min(axis=1) > 1e-3 * scale
            true[np.arange(len(rows)), gaps.argmin(axis=1)] = np.inf
        return wrong

    for row in trials.search(is_wrong):
        if not ((there := trials.instance(row, True)) and there.sign(remainder)):
            continue
        rows = trials.draw(200)
        remarks: tuple[Message, ...] = ()
        for index, item in enumerate(items):
            remarks = remarks or formula_slip(
                subject.model,
                subject.claim,
                item,
                _replacing(is_wrong, rows, claimed, index, subject),
            )
        found = refuted(
            Message("At the values below, one of these is not an eigenvalue."),
            *correction,
            values=trials.counterexample(row),
        )
        return replace(found, remarks=remarks)
    return replace(unproved(), correction=tuple(correction))


def _replacing(
    is_wrong: Callable[..., Mask], rows: Array, claimed: list[Expr], index: int, subject: Subject
) -> Callable[[Expr], bool]:
    return lambda edited: (
        not is_wrong(
            rows, [*claimed[:index], subject.on_formula(edited), *claimed[index + 1 :]]
        ).any()
    )


def series_term(subject: Subject) -> tuple[Item, Expr] | None:
    """The claimed and the true term, with M1, M2, ... written out."""
    from nullcline._solve.series import Series

    claim, count = subject.claim, (subject.claim.indices or (0,))[0]
    series = Series(subject.model, count)
    slopes = {symbol(name): subject.model.expand(value) for name, value in series.slopes.items()}
    item = replace(claim.items[0], value=claim.items[0].value.xreplace(slopes))
    if not claim.indices:
        return (item, slopes[symbol(str(claim.name))]) if claim.name in series.slopes else None
    return (
        (item, subject.model.expand(series.terms[count][str(claim.name)]))
        if count < len(series.terms)
        else None
    )


def term(subject: Subject) -> Finding:
    pair = series_term(subject)
    if pair is None:
        return undecided(Message("The series has no such term in a form short enough to compare."))
    from nullcline._solve.series import Series

    claim = subject.claim
    series = Series(subject.model, (claim.indices or (0,))[0])
    named = FrozenMap(
        {
            **claim.abbreviations,
            **{name: subject.model.expand(v) for name, v in series.slopes.items()},
        }
    )
    found = compare_formulas(
        replace(subject, claim=replace(claim, abbreviations=named)), *pair, None, False
    )
    shown = (
        series.short_terms[-1][str(claim.name)] if claim.indices else series.slopes[str(claim.name)]
    )
    return replace(found, correction=(Row(None, shown),) if found.correction else ())
