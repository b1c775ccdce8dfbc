"""Bounds without needless conditions, held against solutions."""

import os
import random
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import sympy
from scipy.integrate import solve_ivp

import nullcline
from nullcline._checker.certificates import Certificate
from nullcline._checker.conditions import ALWAYS
from nullcline._checker.statements import Kind
from nullcline._model.system import general
from nullcline._prover.method import Background, Goal
from nullcline._prover.methods import nagumo, weighted_totals
from nullcline._prover.problem import Problem
from nullcline._prover.scheduler import attempt

MODELS = Path(__file__).parents[1] / "models"
SEEDS = range(int(os.environ.get("NULLCLINE_SEEDS", "6")))
PREY = [
    "r x (1 - x/K)",
    "r x log(K/x)",
    "r x (1 - x/K) x/(x + h)",
    "r x exp(-h y) - K x^2",
    "r x/(1 + h y) - K x^2",
]
PREDATORS = [
    ("a x y", "e a x y - d y"),
    ("a x y", "e x y/(h + x) - d y"),
    ("0", "y (e x - d - a y)"),
    ("0", "e x - d y"),
    ("a x y/(h + x)", "e x y/(h + x) + d y (1 - y/K)"),
]


def _model(*equations):
    text = "\n".join(equations)
    states = [line[0] for line in equations]
    values = [f"{x} = 0.{k + 2}" for k, x in enumerate("rKhaedb") if x in text.replace("exp", "")]
    return nullcline.parse("\n".join([text, *values, *(f"{x}(0) = 0.1" for x in states)]))


def _known(model):
    goal = Goal(Kind.POSITIVE, None, dict(model.values))
    return goal, attempt(model, Background(), nagumo.METHOD, goal).proofs[0]


def _bounded(model):
    found = attempt(model, Background(), weighted_totals.METHOD, Goal(Kind.BOUNDED), _known(model))
    return found.proofs[0].proved if found.proofs else None


def _ends_in_region(model, statement, seed):
    draw = np.random.default_rng(seed)
    values = {name: np.exp(0.5 * draw.normal()) for name in statement.setting.signs}
    field = sympy.lambdify(
        [model.variables], [rhs.xreplace(values) for rhs in statement.setting.rhs]
    )
    start = draw.uniform(
        0.1, 1 if len(statement.starts) > len(model.states) else 5, len(model.states)
    )
    run = solve_ivp(lambda _, x: field(np.maximum(x, 1e-300)), (0, 80), start, "LSODA", rtol=1e-7)
    values |= dict(zip(model.variables, run.y[:, -1], strict=True))
    return all(float(item.gap.xreplace(values)) > -1e-4 for item in statement.region)


@pytest.mark.parametrize("name", ["ross_macdonald", "stage_prey", "tumour", "virus_ctl", "media"])
def test_the_literature_needs_no_condition(name):
    model = nullcline.load(MODELS / "literature" / f"{name}.model")
    statement = _bounded(model).statement
    assert statement.condition == ALWAYS
    assert _ends_in_region(model, statement, 0)


@pytest.mark.parametrize("seed", SEEDS)
def test_generated_food_chains_end_in_their_regions(seed):
    loss, predator = random.Random(seed).choice(PREDATORS)
    model = _model(f"x' = {PREY[seed % len(PREY)]} - {loss}", f"y' = {predator}")
    statement = _bounded(model).statement
    assert statement.condition == ALWAYS
    assert all(_ends_in_region(model, statement, trial) for trial in range(3))


@pytest.mark.parametrize(
    "equations",
    [
        ("x' = r x (1 - x/K)", "y' = y (e x - d)"),
        ("x' = x (r - K x + a y)", "y' = y (d - h y + e x)"),
        ("x' = a y - b x", "y' = b x - d y"),
    ],
)
def test_what_can_grow_is_not_always_bounded(equations):
    proved = _bounded(_model(*equations))
    assert proved is None or proved.statement.condition != ALWAYS


def test_patches_have_one_total():
    model = nullcline.load(MODELS / "statements" / "patches.model")
    (level,) = _bounded(model).statement.region
    assert (level.lesser, level.greater) == (sympy.Add(*model.variables), 4)


def test_proportions_get_their_box_and_stay_positive_from_any_start():
    model = nullcline.load(MODELS / "statements" / "ross.model")
    known = _known(model)
    assert [item.gap for item in known[1].statement.starts] == list(model.variables)
    assert set(Problem(general(model), known=[known]).domain.pools) == {
        1 - x for x in model.variables
    }


def test_a_logistic_state_needs_no_wall():
    model = _model("x' = r x (1 - x) - a x y", "y' = e x y - d y")
    assert not Problem(general(model), known=[_known(model)]).domain.pools


def test_a_feed_needs_its_source_and_its_supply():
    model = _model("x' = r - K x", "y' = e x - d y")
    problem, claim = Problem(general(model)), _bounded(model).certificate.claim
    source, fed = claim.bounds
    assert fed.feed is not None and problem.certify(Certificate(claim))
    for bounds in [
        (fed, source),
        (source, replace(fed, supply=fed.supply / 2)),
        (source, replace(fed, feed=None)),
    ]:
        assert problem.certify(Certificate(replace(claim, bounds=bounds))) is None
