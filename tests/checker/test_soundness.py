"""No proved statement may contradict floating point, and no corrupted proof may pass."""

import dataclasses
import os
from fractions import Fraction

import numpy as np
import pytest
import sympy

import generated
import nullcline
from nullcline._checker.conditions import Inequality
from nullcline._checker.kernel import verify
from nullcline._checker.witnesses import Combination, Invalid, Known
from nullcline._formulas.arithmetic import truth_of
from nullcline._formulas.numeric import numeric
from nullcline._model.system import general
from nullcline._notation.names import star_symbol, symbol
from nullcline._prover.problem import setting_of
from support import analysis

SEEDS = range(int(os.environ.get("NULLCLINE_SEEDS", "5")))


def equilibria_of(formula, subject):
    """The feasible points of a formula, by NumPy's root finder."""
    roots = [0.0]
    if formula.root is not None:
        roots = np.roots(numeric(formula.polynomial, [], subject.values)())
        roots = [root.real for root in roots if abs(root.imag) < 1e-9]
    at = numeric(list(formula.point.values()), [formula.root or symbol("unused")], subject.values)
    present = [state in formula.support for state in subject.states]
    points = [point for point in map(at, roots) if np.all(point[present] > 0)]
    for point in points:
        assert numeric(subject.equations, subject.variables, subject.values)(
            *point
        ) == pytest.approx(0, abs=1e-7 * (1 + point.max()) ** 2)
    return points


def margin(subject, point):
    """Positive where Matignon's test passes."""
    jacobian = sympy.Matrix(subject.equations).jacobian(subject.variables)
    values = np.linalg.eigvals(
        numeric(list(jacobian), subject.variables, subject.values)(*point).reshape(jacobian.shape)
    )
    return np.abs(np.angle(values)).min() - float(subject.order_values[0]) * np.pi / 2, np.abs(
        values.real
    ).min()


def check(theorem, formula, subject, random):
    start = dict(
        zip(subject.states, np.exp(random.normal(size=len(subject.states))).tolist(), strict=True)
    )
    if formula is None:
        if truth_of(theorem.condition, subject.values):
            run = nullcline.simulate(subject.with_values(start), 50, rtol=1e-6)
            assert run.y.min() > -1e-9
            for region in theorem.region if theorem.kind == "bounded" else ():
                total, level = numeric(region.args, subject.variables, subject.values)(*run.y)
                assert total.max() <= max(total[0], level[0]) * (1 + 1e-5)
        return
    points = equilibria_of(formula, subject)
    if theorem.kind == "exists":
        holds = truth_of(theorem.condition, subject.values)
        assert (not holds or points) and (holds or not theorem.iff or not points)
        assert not holds or theorem.count in (None, len(points))
    for point in points if theorem.kind.endswith("stable") else ():
        stars = {
            star_symbol(state): sympy.Float(value)
            for state, value in zip(subject.states, point, strict=True)
        }
        holds, (angle, slowest) = (
            truth_of(theorem.condition, {**subject.values, **stars}),
            margin(subject, point),
        )
        assert not holds or angle > 0
        assert holds or not theorem.iff or theorem.kind != "locally_stable" or angle < 0
        if holds and theorem.kind == "globally_stable" and slowest > 1e-2:
            until = 1e4 if subject.order_values[0] == 1 else 1e9
            assert nullcline.simulate(subject.with_values(start), until, points=2).y[
                :, -1
            ] == pytest.approx(point, abs=1e-3, rel=1e-3)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("family", [generated.compartments, generated.food_web])
def test_proved_statements_agree_with_numerics(family, seed):
    result = nullcline.analyze(nullcline.parse(family(seed)), budget=8)
    proved = [item for item in result.theorems if item.evidence == "proved"]
    assert len(proved) >= 3
    formulas, random = (
        {item.name: item for item in result.equilibrium_formulas},
        np.random.default_rng(seed),
    )
    for _ in range(12):
        subject = result.model.with_values(
            {name: float(f"{np.exp(random.normal()):.4g}") for name in result.model.parameters}
        )
        for theorem in proved:
            formula = formulas.get(theorem.equilibrium)
            if formula is None or formula.solved:
                check(theorem, formula, subject, random)


def certificate(name, kind, which):
    result = analysis(name)
    (found,) = [item for item in result.theorems if (item.kind, item.equilibrium) == (kind, which)]
    return setting_of(general(result.model)), next(
        item for item in found.certificates if item.witnesses
    )


PROOFS = [
    ("covid-sivrs", "positive", None),
    ("gause-infected-prey", "bounded", None),
    ("sir-nonlinear", "exists", "E1"),
    ("covid-sivrs", "exists", "E2"),
    ("covid-seir", "locally_stable", "E1"),
    ("covid-seir", "globally_stable", "E0"),
    ("covid-seir", "globally_stable", "E1"),
    ("sir-nonlinear", "globally_stable", "E1"),
    ("leaky-vaccine", "backward_bifurcation", "E0"),
]


@pytest.mark.parametrize("which", PROOFS, ids=str)
def test_the_checker_rejects_corrupted_certificates(which):
    setting, good = certificate(*which)
    verify(setting, good)
    change = dataclasses.replace
    nonzero = max(
        index
        for index, item in enumerate(good.witnesses)
        if item != Known(0) and getattr(item, "terms", True)
    )
    doubled = Combination(((Fraction(2), (1,)),), (good.witnesses[nonzero],))
    # The negative of a negative has the right value, but shows nothing by its form.
    disguised = Combination(((Fraction(2), (1,)), (Fraction(-1), (1,))), (good.witnesses[nonzero],))
    corrupted = [change(good, witnesses=good.witnesses[:-1])]
    corrupted += [
        change(good, witnesses=(*good.witnesses[:nonzero], item, *good.witnesses[nonzero + 1 :]))
        for item in (doubled, disguised)
    ]
    if good.conditions:
        flipped = tuple(Inequality(item.lesser, item.greater) for item in good.conditions)
        corrupted += [change(good, conditions=()), change(good, conditions=flipped)]
    for bad in corrupted:
        with pytest.raises(Invalid):
            verify(setting, bad)
    other = change(setting, rhs=(setting.rhs[0] - setting.variables[1] - 1, *setting.rhs[1:]))
    with pytest.raises(Invalid):
        verify(other, good)


def test_the_checker_rejects_a_corrupted_lyapunov_function():
    setting, good = certificate("covid-seir", "globally_stable", "E1")
    claim, change = good.claim, dataclasses.replace
    for bad in (
        change(
            claim,
            terms=(
                change(claim.terms[0], coefficient=2 * claim.terms[0].coefficient),
                *claim.terms[1:],
            ),
        ),
        change(claim, terms=claim.terms[1:]),
        change(claim, ratios=claim.ratios[1:]),
        change(claim, settling=claim.settling[:-1]),
        change(claim, followers=()),
    ):
        with pytest.raises(Invalid, match=r"does not hold|not definite"):
            verify(setting, change(good, claim=bad))
    with pytest.raises(Invalid, match="orders are unequal"):
        verify(change(setting, order_values=(sympy.S.Half, *setting.orders[1:])), good)
