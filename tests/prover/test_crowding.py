"""Global stability with terms that are not rational."""

from dataclasses import replace

import numpy as np
import pytest
import sympy
from scipy.integrate import solve_ivp

import nullcline
from nullcline._checker.certificates import Certificate
from nullcline._checker.conditions import ALWAYS
from nullcline._checker.statements import Kind, Locus
from nullcline._model.system import general
from nullcline._prover.method import Background, Goal
from nullcline._prover.methods import crowding
from nullcline._prover.problem import Problem, setting_of
from nullcline._prover.scheduler import attempt
from support import analysis, proved


def _model(growth, eaten="a x y"):
    text = f"x' = {growth} - {eaten}\ny' = e {eaten} - d y\nx(0) = 1; y(0) = 1"
    return nullcline.parse(text + "\nr = 1; K = 2; a = 0.7; e = 0.9; d = 0.3")


def _proofs(model):
    goal = Goal(Kind.GLOBALLY_STABLE, Locus.starred(setting_of(general(model)), (0, 1)))
    return attempt(model, Background(), crowding.METHOD, goal).proofs


@pytest.mark.parametrize("growth", ["r x log(K/x)", "r x (1 - (x/K)^r)", "r x (K exp(-x) - 1/2)"])
def test_coexistence_attracts_under_any_crowding(growth):
    model = _model(growth)
    (proof,) = _proofs(model)
    assert proof.statement.condition == ALWAYS
    field = sympy.lambdify([model.variables], [f.xreplace(model.values) for f in model.equations])
    for start in np.exp(np.random.default_rng(0).normal(size=(3, 2))):
        end = solve_ivp(lambda _, x: field(x), (0, 300), start, "LSODA", rtol=1e-8).y[:, -1]
        assert end[0] == pytest.approx(0.3 / 0.63, rel=1e-3)


@pytest.mark.parametrize(
    "parts", [("r x log(K/x)", "a sqrt(x) y"), ("r x log(x/K)",), ("r x^2 exp(-K x)",)]
)
def test_near_misses_get_no_theorem(parts):
    assert not _proofs(_model(*parts))


def test_each_hypothesis_is_needed():
    model = _model("r x log(K/x)")
    claim = _proofs(model)[0].proved.certificates[0].claim
    changes = [{"weights": (sympy.S.One,) * 2}, {"links": ()}, {"crowded": (0, 1), "links": ()}]
    for change in [*changes, {"crowded": ()}, {"weights": tuple(-c for c in claim.weights)}]:
        assert Problem(general(model)).certify(Certificate(replace(claim, **change))) is None


def test_a_falling_contact_rate_gets_every_theorem():
    found = {
        (item.kind, item.equilibrium): str(item.short_criterion)
        for item in analysis("literature/media").theorems
        if item.evidence == "proved" and item.sharp
    }
    assert found["globally_stable", "E0"] == "R0 < 1"
    assert found["exists", "E1"] == found["globally_stable", "E1"] == "R0 > 1"


def test_a_herd_is_stable_above_a_third_of_its_capacity():
    theorem = proved("statements/herd", "locally_stable", "E2")
    assert (str(theorem.short_criterion), theorem.sharp) == ("3*x_star > K", True)


def test_the_frames_of_a_problem_agree_on_new_terms():
    problem = Problem(general(_model("r x (1 - x/K)", "a (1 - exp(-x)) y")))
    terms = [sympy.exp(-name) for name in problem.setting.signs][:2]
    values = [problem.frame().value(term) for term in terms]
    assert [problem.frame().ring.factored(value) for value in values] == terms
