"""Finds Lyapunov functions.

The derivative of a combination of candidate terms must equal minus a non-negative combination of
dictionary pieces. That is a linear program at any one set of parameter values. Its solution only
says which terms and pieces to use: their weights are then solved for exactly, as formulas.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import reduce

import flint
import numpy as np
import sympy
from sympy import Expr

from nullcline._algebra import linear, sampling
from nullcline._algebra.ring import (
    Poly,
    Ratio,
    coefficients,
    collect,
    variables_of,
)
from nullcline._budget import spend
from nullcline._checker.certificates import (
    Invariant,
    Lyapunov,
    Point,
    Settling,
    Term,
)
from nullcline._checker.frames import Frame
from nullcline._checker.rules import attraction
from nullcline._checker.statements import Kind
from nullcline._formulas.numeric import Array
from nullcline._notation.messages import Message
from nullcline._prover.limits import followers_of
from nullcline._prover.lyapunov_proof import lyapunov_steps
from nullcline._prover.lyapunov_terms import Dictionary, dictionaries
from nullcline._prover.method import Goal, Lemma, Method, Proof
from nullcline._prover.points import forms_of
from nullcline._prover.problem import Problem

_RANDOM_SAMPLES = 3
_MOST_RAYS = 8

Column = dict[object, Ratio]  # a linear identity's coefficients, by monomial or by logarithm


class _Identity:
    """sum(c*dV) + sum(d*function) + sum(e*(ratio - 1 - ln ratio)) = 0, linear in c, d and e."""

    def __init__(self, frame: Frame, centre: Sequence[Ratio], dictionary: Dictionary) -> None:
        self.frame, self.centre, self.dictionary = frame, centre, dictionary
        field = list(map(frame.field, range(frame.size)))
        scratch = replace(frame, duties=[])
        terms = [
            Term(sympy.S.One, item.kind, item.state, frame.ring.factored(item.form))
            for item in dictionary.candidates
        ]
        self.terms = terms
        self.gradients = [attraction.gradient(scratch, term, centre) for term in terms]
        self.values = [linear.dot(slopes, field) for slopes in self.gradients]
        self.values += [*dictionary.functions, *(ratio - 1 for ratio in dictionary.ratios)]
        self.first_ratio = len(self.values) - len(dictionary.ratios)
        self.logarithms: list[dict[object, int]] = [{} for _ in range(self.first_ratio)]
        for ratio in dictionary.ratios:
            self.logarithms.append(
                {str(f): int(k) for f, k in ratio.factors()[1] if frame.varies(Ratio.of(f))}
            )

    def _columns(self, values: Sequence[Ratio], chosen: Sequence[int]) -> list[Column]:
        states = range(self.frame.size)

        def varying(poly: Poly) -> Poly:
            return poly / reduce(lambda a, b: a.gcd(b), collect(poly, states).values())

        bottoms = [varying(value.bottom) for value in values]
        common = reduce(lambda a, b: a * (b / a.gcd(b)), bottoms)
        columns = []
        for index, value, bottom in zip(chosen, values, bottoms, strict=True):
            spend(5 + len(value.top) * len(common) / len(bottom) / 2)
            scale = value.bottom / bottom
            column: Column = {
                key: Ratio.of(part, scale)
                for key, part in collect(value.top * (common / bottom), states).items()
            }
            columns.append(
                column | {key: value * 0 + power for key, power in self.logarithms[index].items()}
            )
        return columns

    def numbers(self, sample: Array) -> Array:
        """The identity's matrix at one set of values, with each state in units of its own."""
        frame = self.frame
        ratios = [Fraction(f"{value:.4g}") for value in sample]
        given = {
            i: flint.fmpq(r.numerator, r.denominator)
            for i, r in enumerate(ratios)
            if i >= frame.size
        }

        def fixed(value: Ratio) -> Ratio:
            spend(5 + len(value) / 2)
            # FLINT makes a pass for every variable that it is given, used or not.
            return Ratio.of(
                *(
                    part.subs({f"x{i}": given[i] for i in variables_of(part) if i in given})
                    for part in (value.top, value.bottom)
                )
            )

        units = [
            (i, frame.ring.variable(i) * fixed(value))
            for i, value in enumerate(self.centre)
            if value
        ]
        columns = self._columns(
            [fixed(value).substitute_all(units) for value in self.values], range(len(self.values))
        )
        rows = {
            key: row for row, key in enumerate({key: None for column in columns for key in column})
        }
        matrix = np.zeros((len(rows), len(columns)))
        for position, column in enumerate(columns):
            for key, entry in column.items():
                matrix[rows[key], position] = float(entry.top.coeffs()[0])
        for _ in range(3):
            for axis in (0, 1):
                matrix /= np.maximum(np.abs(matrix).max(axis=axis, keepdims=True), 1e-300)
        return matrix

    def ray(self, matrix: Array, wanted: Sequence[int]) -> dict[int, Ratio] | None:
        """An extreme solution in which one of the wanted columns takes part, as formulas."""
        from scipy.optimize import linprog

        spend(60 + matrix.size / 50)
        count = matrix.shape[1]
        rows = np.vstack([matrix, np.isin(np.arange(count), wanted)])
        costs = 1 + np.arange(count) / count
        result = linprog(costs, A_eq=rows, b_eq=np.eye(len(rows))[-1], method="highs-ds")
        if not result.success:
            return None
        support = np.flatnonzero(result.x > 1e-9 * result.x.max()).tolist()
        columns = self._columns([self.values[index] for index in support], support)
        zero = self.frame.ring.number(0)
        keys = {key: None for column in columns for key in column}
        basis = linear.null_space(
            [[column.get(key, zero) for column in columns] for key in keys] or [[zero]]
        )
        if len(basis) != 1 or not all(basis[0]):
            return None
        return {
            index: weight / basis[0][0] for index, weight in zip(support, basis[0], strict=True)
        }


def _settling(
    problem: Problem, frame: Frame, claim: Lyapunov
) -> tuple[tuple[Settling, ...], list[int]]:
    """Steps that fix states where V stops falling, and the states that they leave free."""
    steps: list[Settling] = []
    first_equation = len(claim.parts) + len(claim.ratios)
    while True:
        options = []
        for index, source in enumerate(attraction.sources_of(frame, claim)):
            if not source or (
                index >= first_equation and frame.varies(frame.state(index - first_equation))
            ):
                continue
            for factor, power in source.factors()[1]:
                for state in (
                    sorted(Ratio.of(factor).variables & set(range(frame.size))) if power > 0 else ()
                ):
                    parts = coefficients(factor, state)
                    if len(parts) == 2:
                        value = Ratio.of(-parts[0], parts[1])
                        options.append(
                            (
                                frame.varies(value),
                                len(value),
                                index,
                                state,
                                int(power),
                                value,
                                source,
                            )
                        )
        for _, _, index, state, power, value, source in sorted(
            options, key=lambda option: option[:4]
        ):
            sign = problem.sign(frame, source / (frame.ring.variable(state) - value) ** power)
            if sign and problem.holds(frame, Ratio.of(value.bottom**2)):
                steps.append(Settling(index, state, frame.ring.factored(value), power, sign))
                frame = frame.put(state, value)
                break
        else:
            core = [index for index in frame.independent() if index not in claim.followers]
            return tuple(steps), [index for index in core if frame.varies(frame.state(index))]


def _assemble(
    problem: Problem, identity: _Identity, matrix: Array, base: Lyapunov, core: list[int]
) -> Lyapunov | None:
    """Add extreme solutions until the function is definite and the invariance argument closes."""
    ring, terms = identity.frame.ring, identity.terms
    weights: dict[int, Ratio] = {}
    directions = [
        [slope / next(filter(None, slopes)) for slope in slopes] for slopes in identity.gradients
    ]
    wanted = list(range(len(terms)))
    for _ in range(_MOST_RAYS):
        if not wanted or not (ray := identity.ray(matrix, wanted)):
            return None
        weights = dict(
            sorted((weights | {i: w + weights.get(i, 0) for i, w in ray.items()}).items())
        )
        used = [directions[index] for index in weights if index < len(terms)]
        rank = len(linear.row_reduce(used)[1])
        if rank < len(core):
            wanted = [
                i
                for i, row in enumerate(directions)
                if len(linear.row_reduce([*used, row])[1]) > rank
            ]
            continue
        written = {index: ring.factored(weight) for index, weight in weights.items()}
        pieces = {
            i: (w, ring.factored(identity.values[i] + int(i >= identity.first_ratio)))
            for i, w in written.items()
            if i >= len(terms)
        }
        claim = replace(
            base,
            terms=tuple(
                replace(terms[i], coefficient=w) for i, w in written.items() if i < len(terms)
            ),
            parts=tuple(piece for i, piece in pieces.items() if i < identity.first_ratio),
            ratios=tuple(piece for i, piece in pieces.items() if i >= identity.first_ratio),
        )
        steps, loose = _settling(problem, attraction.interior(problem.frame(), claim), claim)
        if not loose:
            return replace(claim, settling=steps)
        wanted = [
            i
            for i in range(len(terms), len(identity.values))
            if i not in weights and identity.values[i].variables & set(loose)
        ]
    return None


def _claims(
    problem: Problem, point: Point, domain: Invariant, given: Mapping[Expr, Expr]
) -> Iterator[Lyapunov]:
    """`given` holds the model's own values, starred ones too, which are tried first."""
    base = Lyapunov(domain, point, (), (), (), (), ())
    variables = problem.system.variables
    inner = [
        Term(sympy.S.One, "integral", i, variables[i])
        for i, item in enumerate(point.coordinates)
        if item != 0
    ]
    frame = attraction.interior(problem.frame(), replace(base, terms=tuple(inner)))
    base = replace(base, followers=tuple(followers_of(frame, problem)))
    core = [index for index in frame.independent() if index not in base.followers]
    centre = [frame.value(item) for item in point.coordinates]
    facts = [fact for fact, _ in frame.all_facts() if not frame.varies(fact)]
    if (local := problem.known(Kind.LOCALLY_STABLE)) and local.statement.converse:
        # No function can work where the equilibrium is unstable.
        gaps = [item.gap for case in local.statement.condition[:1] for item in case]
        facts += [frame.value(gap) for gap in gaps if not gap.has(sympy.cos)]
    samples = list(sampling.sample(facts, frame.ring.context.nvars(), spread=1.0)[:_RANDOM_SAMPLES])
    if given and samples:
        own = samples[0].copy()
        for index, generator in enumerate(frame.ring.generators):
            value = generator.xreplace(given)
            own[index] = float(value) if sympy.S(value).is_number else own[index]
        samples.insert(0, own)
    for dictionary in dictionaries(problem, frame, centre, core):
        identity, has_claim = _Identity(frame, centre, dictionary), False
        for sample in samples:
            try:
                claim = _assemble(problem, identity, identity.numbers(sample), base, core)
            except ZeroDivisionError:
                continue
            if claim:
                has_claim = True
                yield claim
        if has_claim:
            return


def _search(problem: Problem, goal: Goal) -> Iterator[Proof]:
    problem.need(caputo=True, rational=True, one_order=True)
    point, seen = next(forms_of(problem, goal.locus)), set()
    for claim in _claims(problem, point, problem.domain, goal.given):
        if claim not in seen and (proved := problem.establish(claim)):
            lemmas = frozenset({Lemma.LIMITS, Lemma.INVARIANCE})
            yield Proof(proved, tuple(lyapunov_steps(problem, claim)), lemmas)
        seen.add(claim)


METHOD = Method(
    Kind.GLOBALLY_STABLE,
    _search,
    Message("No Lyapunov function of the linear, Volterra, integral or quadratic kind was found."),
    needs=(Kind.POSITIVE, Kind.LOCALLY_STABLE),
    cost=1,
)
