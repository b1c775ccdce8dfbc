"""Local stability from the characteristic polynomial: Routh-Hurwitz, minors, or Matignon."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import flint
import sympy

from nullcline._algebra import linear
from nullcline._checker.certificates import (
    Certificate,
    Stable,
)
from nullcline._checker.kernel import Proved
from nullcline._checker.rules import spectra
from nullcline._checker.statements import Kind, Locus
from nullcline._checker.witnesses import Invalid
from nullcline._notation.messages import Math, Message, Row, Step
from nullcline._notation.names import symbol
from nullcline._prover.method import Goal, Method, Obstacle, Proof
from nullcline._prover.metzler import stability_claim
from nullcline._prover.points import forms_of, substitution_steps
from nullcline._prover.problem import Problem
from nullcline._prover.splits import split_steps

_LONGEST_SHOWN = 60  # terms
_HIGHEST_DEGREE = 4  # of a factor whose Hurwitz determinants can be signed
_FEW_SYMBOLS = 3  # with no more than these, any degree may do

EIGENVALUE = symbol("lambda")


def _proof(problem: Problem, certificate: Certificate, claim: Stable) -> Iterator[Step]:
    frame = problem.frame().at_equilibrium(claim.point)
    factors = [factor for factor in spectra.spectrum_at(frame, claim) if not factor.split]
    unknown = EIGENVALUE if EIGENVALUE not in frame.ring.index else symbol("xi")
    yield from substitution_steps(frame, claim.point)
    raw = spectra.jacobian_at(frame, claim.point.coordinates)
    roots = []
    for factor in factors:
        if len(factor.coefficients) == 1:
            own = frame.independent().index(factor.states[0])
            options = [frame.ring.factored(-factor.coefficients[0])]
            options += [raw[own][own]] * (len(factor.states) == 1 and bool(claim.point.solved))
            roots.append(min(options, key=sympy.count_ops))
    if roots:
        yield (
            Message(
                "The characteristic polynomial of the Jacobian there factors, and has the roots"
            )
            if len(factors) > 1 or claim.splits
            else Message("The Jacobian there has the eigenvalue")
        )
        shown = dict.fromkeys(roots) if claim.splits else roots
        yield tuple(Row(symbol(f"{unknown}_{k}"), root) for k, root in enumerate(shown, 1))
    for split in claim.splits:
        yield from split_steps(problem, split)
    for factor in (factor for factor in factors if len(factor.coefficients) > 1):
        degree = len(factor.coefficients)
        names = [symbol(f"c_{k}") for k in range(1, degree + 1)]
        terms = (
            unknown**degree,
            *(name * unknown ** (degree - k) for k, name in enumerate(names, 1)),
        )
        polynomial = Math.join(
            *[part for term in terms for part in (" + ", term)][1:], states=(unknown.name,)
        )
        states = [problem.system.variables[index] for index in factor.states]
        if factor.is_metzler:
            yield Message(
                "For the block $A$ of {states}, the leading principal minors of $-A$ are",
                states=states,
            )
            yield tuple(
                Row(symbol(f"Delta_{k}"), frame.ring.factored(minor))
                for k, minor in enumerate(factor.coefficients, 1)
            )
        elif max(map(len, factor.coefficients)) > _LONGEST_SHOWN:
            yield Message(
                "The block of {states} gives a factor {polynomial}, whose coefficients are too "
                "long to print.",
                states=states,
                polynomial=polynomial,
            )
        else:
            yield Message(
                "The block of {states} gives the factor {polynomial}, with",
                states=states,
                polynomial=polynomial,
            )
            yield tuple(map(Row, names, map(frame.ring.factored, factor.coefficients)))
        if certificate.conditions is not None:
            yield _criterion(factor, claim.sector)
    if certificate.conditions is None:
        yield Message("One of the conditions that stability needs fails for all parameter values.")
    elif certificate.conditions:
        yield Message(
            "Under the stated condition, each of these quantities has the sign that stability "
            "needs."
        )
    else:
        yield Message("Each of these quantities always has the sign that stability needs.")
    if not problem.is_classical and certificate.conditions is not None and not claim.sector:
        yield Message(
            "An eigenvalue with a negative real part passes the stability test at every order "
            "up to 1."
        )
    is_fractional = not problem.is_classical and not claim.classical
    if is_fractional and certificate.iff and certificate.conditions != ():
        yield Message(
            "Where an eigenvalue fails that test strictly, the equilibrium is unstable (Cong, "
            "Doan, Siegmund and Tuan, 2017)."
        )
    if len(set(problem.setting.order_values)) > 1:
        yield Message(
            "These linearisation theorems are stated for one common order. With unequal orders "
            "they are relied on block by block, in the Jacobian's triangular form."
        )


def _criterion(factor: spectra.Factor, sector: bool) -> Message:
    degree = len(factor.coefficients)
    if factor.is_metzler:
        return Message(
            "That block has no negative entry off its diagonal, so at every order it is stable "
            "just "
            "when these minors are positive."
        )
    if degree == 2 and sector:
        return Message(
            r"Both roots pass Matignon's test just when $c_2 > 0$ and $c_1 + 2 \sqrt{c_2} "
            r"\cos(\alpha \pi/2) > 0$."
        )
    if degree == 2:
        return Message("Both roots have negative real parts just when $c_1 > 0$ and $c_2 > 0$.")
    if degree == 3:
        return Message(
            "By the Routh-Hurwitz criterion, its roots have negative real parts just when all "
            "coefficients are positive and $c_1 c_2 > c_3$."
        )
    return Message(
        "By the Routh-Hurwitz criterion in the form of Liénard and Chipart, its roots have "
        "negative "
        "real parts just when all coefficients and the Hurwitz determinants of orders {sizes} "
        "are positive.",
        sizes=list(range(degree - 1, 1, -2)),
    )


def _variants(problem: Problem, claim: Stable) -> Iterator[Stable]:
    """With a converse for all orders; then at order 1; then at the model's own."""
    yield claim
    if set(problem.setting.order_values) == {1}:
        yield replace(claim, classical=True)
    if not problem.is_classical and problem.setting.operator == "caputo":
        yield replace(claim, sector=True)
    if 1 in problem.setting.order_values and len(set(problem.setting.order_values)) > 1:
        yield replace(claim, classical=True)


def _best(problem: Problem, claim: Stable) -> Proved | None:
    found = []
    for variant in _variants(problem, claim):
        if proved := problem.establish(variant, iff=True):
            statement = proved.statement
            # "Never at order 1" hides what the lower orders do, if the model has any.
            is_partial = variant.classical and not statement.condition and not problem.is_classical
            if statement.converse and not is_partial:
                return proved
            found.append(proved)
    return min(found, key=lambda item: item.statement.converse is None, default=None)


def _is_out_of_reach(problem: Problem, locus: Locus) -> bool:
    """Whether, at one sample, some block needs Hurwitz determinants that are too long to sign."""
    frame = problem.frame()
    if len(locus.support) <= _HIGHEST_DEGREE:
        return False
    is_closed, stars = locus.is_closed(problem.setting), locus.stars(problem.setting)
    starred = [star if value != 0 else value for star, value in stars.items()]
    try:
        rows = spectra.jacobian_at(frame, locus.coordinates if is_closed else starred)
        matrix = [list(map(frame.value, row)) for row in rows]
        point = [flint.fmpq(1, int(sympy.prime(k + 3))) for k in range(frame.ring.context.nvars())]
        numbers = [[x.top(*point) / x.bottom(*point) if x else 0 for x in row] for row in matrix]
    except (Invalid, ZeroDivisionError):
        return False
    for block in linear.triangular_blocks(matrix):
        symbols = {index for i in block for j in block for index in matrix[i][j].variables}
        is_metzler = all(numbers[i][j] >= 0 for i in block for j in block if i != j)
        if len(block) <= _HIGHEST_DEGREE or len(symbols) <= _FEW_SYMBOLS or is_metzler:
            continue
        if len(block) > 2 * _HIGHEST_DEGREE:
            return True
        polynomial = flint.fmpq_mat([[numbers[i][j] for j in block] for i in block]).charpoly()
        if max(factor.degree() for factor, _ in polynomial.factor()[1]) > _HIGHEST_DEGREE:
            return True
    return False


def _search(problem: Problem, goal: Goal) -> Iterator[Proof]:
    if _is_out_of_reach(problem, goal.locus):
        raise Obstacle(
            Message(
                "Five or more states are coupled there, which makes the Routh-Hurwitz conditions "
                "too long to settle."
            )
        )
    found = []
    for point in forms_of(problem, goal.locus):
        try:
            claim = stability_claim(problem, point, with_splits=True)
        except Invalid:
            raise Obstacle(
                Message(
                    "The methods for this do not cover some function in the equations, such as a "
                    "root or a minimum."
                )
            ) from None
        if proved := _best(problem, claim):
            found.append(proved)
            if not proved.certificates[0].conditions:
                break
    if not found and len(set(problem.setting.order_values)) > 1:
        raise Obstacle(
            Message("With unequal orders, stability is tested at the given values only.")
        )
    found.sort(key=lambda p: (not p.statement.converse, len(p.certificates[0].conditions or ())))
    for proved in found[:1]:
        (certificate,) = proved.certificates
        assert isinstance(certificate.claim, Stable)
        yield Proof(proved, tuple(_proof(problem, certificate, certificate.claim)))


METHOD = Method(
    Kind.LOCALLY_STABLE,
    _search,
    Message("The signs in the Routh-Hurwitz criterion could not be settled."),
)
