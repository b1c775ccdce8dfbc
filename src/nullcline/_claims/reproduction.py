"""Claims that a formula is R0: ours, or the next-generation number of another split."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import sympy
from sympy import Expr

from nullcline._algebra import linear
from nullcline._algebra.ring import Ring
from nullcline._analysis.results import Evidence, ReproductionNumber
from nullcline._budget import spend
from nullcline._claims.entailment import Argument
from nullcline._claims.identities import differing
from nullcline._claims.results import Finding, confirmed, refuted, undecided, unproved
from nullcline._claims.subjects import Subject
from nullcline._claims.trials import Mask, Trials
from nullcline._formulas.numeric import Array
from nullcline._notation.messages import Math, Message, Row
from nullcline._notation.names import star_symbol, symbol

_MOST_SPLITS = 4096
_LEFT = Math("R0", "R_0")


def reproduction_numbers(subject: Subject) -> list[ReproductionNumber]:
    """Those that an R0 claim may be about, the model's own first."""
    analysis = subject.analysis
    numbers = [
        item for item in analysis.reproduction_numbers if subject.name in (None, item.equilibrium)
    ]
    return sorted(numbers, key=lambda item: item != analysis.r0)


def _same_threshold(subject: Subject, claimed: Expr, true: Expr) -> bool:
    argument = Argument(subject)
    logic = argument.problem.logic()
    sides = [
        [argument.cases(kind(side, 1, evaluate=False)) for side in (claimed, true)]
        for kind in (sympy.Lt, sympy.Gt)
    ]
    base = claimed.base if claimed.is_Pow and claimed.exp.is_Rational else claimed
    is_positive = logic.implies([()], argument.cases(sympy.Gt(base, 0, evaluate=False)))
    return is_positive and all(logic.implies(*pair) for pair in sides)


def _gains(number: ReproductionNumber) -> Iterator[tuple[int, int, Expr]]:
    """The terms of F - V that a split may count as new infections."""
    for i, j in itertools.product(range(len(number.infected)), repeat=2):
        for entry in (number.F[i, j], -number.V[i, j]):
            for term in sympy.Add.make_args(sympy.expand_mul(entry, deep=False)):
                if term != 0 and not term.could_extract_minus_sign():
                    yield i, j, term


def _is_dominant(
    subject: Subject, number: ReproductionNumber, chosen: list[tuple[int, int, Expr]]
) -> bool:
    """Whether the split's matrix is non-negative, with only one positive eigenvalue.

    The new V has no positive entry off its diagonal and positive leading minors, so its inverse is
    non-negative. Then the spectral radius is an eigenvalue (Perron), and det(V - t F) has one
    positive root if its coefficients change sign once (Descartes).
    """
    argument, t = Argument(subject), sympy.Dummy()
    logic, given = argument.problem.logic(), argument.cases(number.proviso)

    def holds(relation: type[sympy.Rel], value: Expr) -> bool:
        return logic.implies(given, argument.cases(relation(value, 0)))

    size = len(number.infected)
    new = sympy.zeros(size)
    for i, j, term in chosen:
        new[i, j] += term
    rest = new - number.F + number.V
    top, bottom = sympy.fraction(_determinant(rest - t * new))
    parts = [sympy.factor(part / bottom) for part in sympy.Poly(top, t).all_coeffs()[::-1]]
    signed = [*new, *(-rest[i, j] for i, j in itertools.permutations(range(size), 2))]
    return (
        all(holds(sympy.Ge, value) for value in signed)
        and all(holds(sympy.Gt, _determinant(rest[: k + 1, : k + 1])) for k in range(size))
        and all(holds(sympy.Le, part) for part in parts[1:])
    )


def _determinant(matrix: sympy.Matrix) -> Expr:
    ring = Ring((), list(matrix))
    rows = [list(map(ring, row)) for row in (-matrix).tolist()]
    return ring.factored(linear.characteristic(rows)[-1])


def _is_another_split(subject: Subject, claimed: Expr, number: ReproductionNumber) -> bool:
    """Floating point picks the split. That R0 is its largest eigenvalue is then proved."""
    trials, gains, whole = Trials(subject), list(_gains(number)), number.F - number.V
    rows = trials.draw(60)
    values = trials.values([claimed, *whole, *(term for _, _, term in gains)], rows)
    values = values[:, np.isfinite(values).all(axis=0)][:, :3]
    jacobians, sizes = (
        values[1 : 1 + len(whole)].T.reshape(-1, *whole.shape),
        values[1 + len(whole) :],
    )
    indices = range(len(gains) if values.size else 0)
    splits = (chosen for k in indices for chosen in itertools.combinations(indices, k + 1))
    for chosen in itertools.islice(splits, _MOST_SPLITS):
        spend()
        new = np.zeros_like(jacobians)
        for k in chosen:
            new[:, gains[k][0], gains[k][1]] += sizes[k]
        radii = np.abs(np.linalg.eigvals(new @ np.linalg.pinv(new - jacobians))).max(axis=1)
        if np.allclose(radii, values[0], rtol=1e-6, atol=0):
            matrix, inverse = sympy.Matrix(whole), sympy.Dummy()
            terms = [gains[k] for k in chosen]
            for i, j, term in terms:
                matrix[i, j] += term * (inverse - 1)
            last = _determinant(matrix).xreplace({inverse: 1 / claimed})
            if subject.vanishes(last, False) and _is_dominant(subject, number, terms):
                return True
    return False


def _is_equal(subject: Subject, claimed: Expr, true: Expr) -> bool:
    options = [side.args if isinstance(side, sympy.Max) else (side,) for side in (claimed, true)]
    return all(
        any(subject.vanishes(a - b, False) for b in options[1 - k])
        for k in (0, 1)
        for a in options[k]
    )


def _provisos(number: ReproductionNumber) -> Iterator[Message]:
    if number.proviso is not sympy.true:
        yield Message("This takes {conditions}.", conditions=number.proviso)


def _crossing(subject: Subject, claimed: Expr, numbers: list[ReproductionNumber]) -> Finding | None:
    """A different formula could still be a valid one, unless it is on the wrong side of 1."""
    trials, formulas = Trials(subject), [sympy.S(number.formula) for number in numbers]
    true, proviso = formulas[0], numbers[0].proviso

    def crosses(rows: Array) -> Mask:
        theirs, *ours = trials.values([claimed, *formulas], rows)
        sides = [((theirs - 1) * (own - 1) < 0) | (theirs < 0) & (own > 0) for own in ours]
        return np.all(sides, axis=0) & trials.holds(proviso, rows)

    for row in trials.search(crosses, lambda rows: trials.values([true], rows)[0] > 1):
        there = trials.instance(row)
        if not there or not there.meets(proviso):
            continue
        if all(
            -1 in (there.sign((claimed - 1) * (own - 1)), there.sign(claimed * own))
            for own in formulas
        ):
            reason = Message(
                "At the values below it gives {wrong}, where {right} is right.",
                wrong=float(there.ball(claimed)),
                right=float(there.ball(true)),
            )
            return refuted(reason, Row(_LEFT, true), values=trials.counterexample(row))
    return None


def r0(subject: Subject) -> Finding:
    numbers = [n for n in reproduction_numbers(subject) if n.formula is not None]
    if not numbers:
        return undecided(subject.analysis.r0_reason or Message("No formula for $R_0$ was found."))
    item, true = subject.claim.items[0], numbers[0].formula
    free = {key(s): v for s, v in numbers[0].point.items() for key in (symbol, star_symbol)}
    claimed = item.value.xreplace(free)
    for number in numbers:
        if _is_equal(subject, claimed, number.formula):
            return confirmed(Evidence.PROVED, *_provisos(number))
    for number in (n for n in numbers if _same_threshold(subject, claimed, n.formula)):
        if _is_another_split(subject, claimed, number):
            remark = Message(
                "It differs from {ours}, but has the same threshold: it comes from another split "
                "into new infections and transitions.",
                ours=number.formula,
            )
            return confirmed(Evidence.PROVED, remark, *_provisos(number))
        reason = Message(
            "It only shares the threshold of $R_0$: no split into new infections and transitions "
            "was found that gives it."
        )
        # With one infected state there is no other route, so the splits tried are all there are.
        found = differing(subject, claimed, number.formula, item)
        if found and len(number.infected) == 1:
            return refuted(reason, Row(_LEFT, number.formula), values=found.counterexample)
        return undecided(reason, Row(_LEFT, number.formula))
    if crossing := _crossing(subject, claimed, numbers):
        found = differing(subject, claimed, true, item)
        return replace(crossing, remarks=found.remarks if found else ())
    return replace(unproved(), correction=(Row(_LEFT, true),))
