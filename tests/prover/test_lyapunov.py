"""Lyapunov functions: what is found, what the checker refuses, and what solutions really do."""

import os
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest
import sympy
from scipy.integrate import solve_ivp

import nullcline
from nullcline._budget import within
from nullcline._checker.conditions import ALWAYS
from nullcline._checker.kernel import verify
from nullcline._checker.statements import Kind, Locus
from nullcline._checker.witnesses import Invalid
from nullcline._model.system import general
from nullcline._notation.names import star_symbol
from nullcline._prover.method import Background, Goal
from nullcline._prover.methods import lyapunov, nagumo
from nullcline._prover.scheduler import attempt

LITERATURE = Path(__file__).parents[1] / "models" / "literature"
SEEDS = range(int(os.environ.get("NULLCLINE_SEEDS", "4")))


@cache
def search(text):
    """For the equilibrium at which every state is present, within a first try's steps."""
    model = nullcline.parse(text)
    first = Goal(Kind.POSITIVE)
    (positive,) = attempt(model, Background(), nagumo.METHOD, first).proofs
    goal = Goal(Kind.GLOBALLY_STABLE, Locus(tuple(map(star_symbol, model.states))))
    with within(steps=30_000):
        return attempt(model, Background(), lyapunov.METHOD, goal, (first, positive))


def known(name):
    return search((LITERATURE / f"{name}.model").read_text(encoding="utf-8"))


@pytest.mark.parametrize("name", ["sis_standard", "sir_standard", "two_group", "leslie_gower"])
def test_it_needs_no_condition(name):
    statement = known(name).proofs[-1].statement
    assert statement.condition == ALWAYS
    assert statement.orders.is_fixed == (name == "leslie_gower")  # its function is not convex


@pytest.mark.parametrize("name", ["beddington", "refuge"])
def test_it_states_a_condition_where_cycles_are_possible(name):
    assert known(name).proofs[0].statement.condition not in (ALWAYS, ())


def test_a_hopeless_search_ends_within_its_first_try():
    found = known("dengue_vaccine")
    assert not found.proofs and found.stop is None


def refuses(name, kind, reason, **changes):
    """With the terms of one kind changed, or with no changes, left out."""
    proof = known(name).proofs[-1]
    (good,), setting = proof.proved.certificates, proof.statement.setting
    verify(setting, good)
    terms = [
        replace(term, **changes) if term.kind == kind else term
        for term in good.claim.terms
        if changes or term.kind != kind
    ]
    with pytest.raises(Invalid, match=reason):
        verify(setting, replace(good, claim=replace(good.claim, terms=tuple(terms))))


def test_the_checker_refuses_a_function_whose_level_sets_may_be_unbounded():
    prey = nullcline.load(LITERATURE / "leslie_gower.model").variables[0]
    refuses("sir_standard", "total", "no term of its own")
    refuses("sir_standard", "quadratic", "not definite")
    refuses("leslie_gower", "weighted", "does not grow", form=prey**-3)
    refuses("leslie_gower", "weighted", "does not grow", form=1 / (1 + prey))


def test_the_checker_refuses_a_total_that_is_not_a_sum():
    first, second = nullcline.load(LITERATURE / "sis_standard.model").variables
    refuses("sis_standard", "total", "constant weights", form=first * second)


def generated(seed):
    """Standard incidence, or predators limited by their prey. Some of the latter have cycles."""
    pick = np.random.default_rng(seed).choice
    if seed % 2:
        return (
            f"dx/dt = r x (1 - x/K) - m x y/({pick(['1', 'a + x', 'a + x'])})\n"
            f"dy/dt = s y (1 - h y/({pick(['x', 'k + x'])})){pick(['', ' - q y'])}"
        )
    waning = pick(["0", "w R"])
    return (
        f"dS/dt = L - b S I/(S + I + R) - m S + {waning}\n"
        f"dI/dt = b S I/(S + I + R) - (g + m{pick(['', ' + d', ' + d'])}) I\n"
        f"dR/dt = g I - m R - {waning}"
    )


@pytest.mark.parametrize("seed", SEEDS)
def test_solutions_from_anywhere_meet_where_the_condition_holds(seed):
    model, random = nullcline.parse(generated(seed)), np.random.default_rng(seed)
    statement, size = search(generated(seed)).proofs[-1].statement, len(model.states)
    names = list(statement.setting.signs)
    rhs = sympy.Matrix(general(model).rhs)
    field = sympy.lambdify([model.variables, names], list(rhs))
    jacobian = sympy.lambdify([model.variables, names], rhs.jacobian(model.variables))
    gaps = [item.gap for item in statement.condition[0]]
    margins = sympy.lambdify([list(map(star_symbol, model.states)), names], gaps)

    def end(values):
        def per_head(_, logs):
            return np.array(field(np.exp(logs), values)) / np.exp(logs)

        start = 2 * random.normal(size=size)
        return np.exp(solve_ivp(per_head, (0, 500), start, "LSODA", rtol=1e-8).y[:, -1])

    tested = 0
    for values in np.exp(random.normal(size=(30, len(names)))):
        with np.errstate(all="ignore"):
            point = end(values)
            if not (point.min() > 1e-3 and np.abs(field(point, values)).max() < 1e-7):
                continue
        if all(margin > 0 for margin in margins(point, values)):
            assert np.linalg.eigvals(jacobian(point, values)).real.max() < 0
            assert np.allclose(end(values), point, rtol=1e-2)
            tested += 1
    assert tested
