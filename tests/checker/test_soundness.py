"""No proved statement may contradict floating point, and no corrupted proof may pass."""

import dataclasses
import os
from fractions import Fraction

import pytest
import sympy

import generated
import nullcline
from edges import hold_against_numerics
from nullcline._checker.conditions import Inequality
from nullcline._checker.kernel import verify
from nullcline._checker.witnesses import Combination, Invalid, Known
from nullcline._model.system import general
from nullcline._prover.problem import setting_of
from support import analysis

SEEDS = range(int(os.environ.get("NULLCLINE_SEEDS", "5")))


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("family", [generated.compartments, generated.food_web])
def test_proved_statements_agree_with_numerics(family, seed):
    result = nullcline.analyze(nullcline.parse(family(seed)), budget=8)
    proved = [item for item in result.theorems if item.evidence == "proved"]
    assert len(proved) >= 3
    assert hold_against_numerics(result, seed, trials=8) >= 24


@pytest.mark.parametrize(
    "name",
    [
        *(
            f"statements/{name}"
            for name in "bauch closed-sir holling-alpha1 lv07 mixed-orders".split()
        ),
        *(f"statements/{name}" for name in "allee rm05 ross sis-closed toggle two-routes".split()),
        *(f"literature/{name}" for name in "competition rosenzweig sis_standard".split()),
    ],
)
def test_statements_hold_at_the_edges_of_their_hypotheses(name):
    assert hold_against_numerics(analysis(name), seed=0, trials=8) >= 8


def test_the_edges_catch_a_dropped_hypothesis():
    class Edited:
        model = analysis("statements/rm05").model

        def to_dict(self):
            data = analysis("statements/rm05").to_dict()
            for item in (item for item in data["theorems"] if item["kind"] == "locally_stable"):
                item["statement"]["orders"] = ["any1", "any1"]
            return data

    with pytest.raises(AssertionError, match="E2 is locally"):
        hold_against_numerics(Edited(), seed=0, trials=40)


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
