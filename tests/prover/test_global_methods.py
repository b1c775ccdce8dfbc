"""The limit system, monotone systems, Dulac's conditions and the second compound matrix."""

import os
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
import sympy
from scipy.integrate import solve_ivp
from scipy.optimize import fsolve

import nullcline
from nullcline._analysis import theorems
from nullcline._budget import within
from nullcline._checker import kernel
from nullcline._checker.conditions import ALWAYS
from nullcline._checker.orders import Orders
from nullcline._checker.statements import Kind
from nullcline._checker.witnesses import Invalid
from nullcline._model.system import general
from nullcline._prover import methods
from nullcline._prover.methods import limit_system, monotone, poincare_bendixson, second_compound
from nullcline._prover.problem import Problem
from nullcline._prover.scheduler import attempt
from support import model

SEEDS = range(int(os.environ.get("NULLCLINE_SEEDS", "1")))
MONOTONE, DULAC, COMPOUND = monotone.METHOD, poincare_bendixson.METHOD, second_compound.METHOD
LIMIT = limit_system.through([MONOTONE, DULAC, COMPOUND])
HOSTS = "S' = L - b S V/(S + I) - mu S + g I\nI' = b S V/(S + I) - (mu + g{}) I\n"
VECTORS = "U' = A - c U I/(S + I) - nu U\nV' = c U I/(S + I) - nu V"
SIS = "x' = (1 - x)(a x + b y{}) - g x\ny' = (1 - y)(c x + d y) - h y"
SEIR = "S' = L - {0} - mu S\nE' = {0} - (mu + e) E\nI' = e E - (mu + g) I"
SIRS = "S' = L - {0} - mu S + d R\nI' = {0} - (mu + g) I\nR' = g I - (mu + d) R"


@cache
def posed(source):
    subject = nullcline.parse(source) if "=" in source else model(f"literature/{source}")
    result = nullcline.analyze(subject, theorems=False)
    found = theorems.thresholds(subject, result.reproduction_numbers, result.equilibrium_formulas)
    background = theorems._background(result, found)
    goals, known = list(theorems._goals(result, background)), {}
    for goal in goals[:2]:
        for method in (item for item in methods.METHODS if item.kind == goal.kind):
            if goal not in known:
                proofs = attempt(subject, background, method, goal, *known.items()).proofs
                known.update((goal, proof) for proof in proofs if proof.counterexample is None)
    stable = (goal for goal in goals if goal.kind == Kind.GLOBALLY_STABLE)
    return subject, background, max(stable, key=lambda goal: len(goal.locus.support)), known


@cache
def proofs(source, method):
    subject, background, goal, known = posed(source)
    with within(steps=80_000):
        return attempt(subject, background, method, goal, *known.items()).proofs


def certified(source, method, change):
    (certificate,) = proofs(source, method)[0].proved.certificates
    problem = Problem(posed(source)[0].cached(general))
    return problem.certify(replace(certificate, claim=change(certificate.claim)))


def end_of(field, numbers, logarithms):
    """In logarithms, so that a state that comes near zero does not cross it."""

    def per_head(_, point):
        state = np.exp(point.clip(-200, 50))
        return field(state, numbers) / state

    run = solve_ivp(per_head, (0, 3000), logarithms, method="LSODA", rtol=1e-7, atol=1e-7)
    return np.exp(run.y[:, -1])


def hold_against_solutions(source, statement, random, wanted=3):
    """Wherever it applies, far-flung starts end at one stable point. Returns how often it did."""
    subject, count = posed(source)[0], 0
    states, names = subject.variables, sorted(statement.setting.signs, key=str)
    field = sympy.lambdify([states, names], list(subject.equations))
    for _ in range(200):
        numbers = np.exp(random.normal(size=len(names)) * 0.8).round(3)
        values = dict(zip(names, map(sympy.Float, numbers), strict=True))
        if count == wanted or not statement.applies(values):
            continue
        ends = [end_of(field, numbers, random.uniform(-8, 0, len(states))) for _ in range(3)]
        rest = fsolve(field, np.full(len(states), 0.5), args=(numbers,), full_output=True)
        if min(ends[0]) > 1e-3 or (rest[2] == 1 and 1e-2 < min(rest[0]) <= max(rest[0]) < 1):
            count += 1
            assert min(ends[0]) > 1e-6
            assert np.allclose(ends, ends[0], rtol=1e-3, atol=1e-5), values
    return count


@pytest.mark.parametrize(
    ("source", "method"),
    [
        ("ross_macdonald", MONOTONE),
        (SIS.format(""), MONOTONE),
        (HOSTS.format("") + VECTORS, LIMIT),
        ("covid_seiar", methods.METHODS[-1]),
    ],
)
def test_the_endemic_state_is_globally_stable_wherever_it_exists(source, method):
    statement = proofs(source, method)[-1].statement
    size = len(statement.setting.variables)
    assert statement.condition == ALWAYS and statement.converse
    orders = Orders.common(size) if method is MONOTONE else Orders.fixed(size, sympy.S.One)
    assert statement.orders == orders
    assert any(item.strict for item in statement.starts)
    assert hold_against_solutions(source, statement, np.random.default_rng(0))


@pytest.mark.parametrize(
    ("source", "method"), [("seirs", LIMIT), ("beddington", DULAC), ("saturated_treatment", DULAC)]
)
def test_conditions_suffice(source, method):
    assert proofs(source, method)
    for proof in proofs(source, method):
        assert hold_against_solutions(source, proof.statement, np.random.default_rng(0), 2)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(("family", "method"), [(SEIR, COMPOUND), (SIRS, LIMIT)])
def test_generated_incidences(seed, family, method):
    random = np.random.default_rng(seed)
    concave = random.choice(["/(1 + k I)", "/(1 + k S)", "/(1 + k I + q S)"])
    convex = random.choice([" (1 + k I)", " (1 + k I^2)"])
    assert proofs(family.format(f"b S I{concave}"), method)
    for source in (family.format(f"b S I{shape}") for shape in (concave, convex)):
        for proof in proofs(source, method):
            hold_against_solutions(source, proof.statement, random)


@pytest.mark.parametrize(
    ("source", "method"),
    [
        (SIS.format(" + k y^2"), MONOTONE),  # not sublinear
        ("competition", MONOTONE),
        (HOSTS.format(" + d") + VECTORS, LIMIT),  # the hosts' total does not settle
    ],
)
def test_near_misses_get_no_theorem(source, method):
    assert not proofs(source, method)


def test_the_monotone_rule_needs_its_region():
    def without_pools(claim):
        return replace(claim, domain=replace(claim.domain, pools=()))

    assert certified("ross_macdonald", MONOTONE, lambda claim: claim)
    assert not certified("ross_macdonald", MONOTONE, without_pools)
    assert not certified("ross_macdonald", MONOTONE, lambda claim: replace(claim, followers=(1,)))


@pytest.mark.parametrize(
    "change",
    [
        lambda claim: replace(claim, persistence=replace(claim.persistence, edge=None)),
        lambda claim: replace(claim, signs=tuple(-sign for sign in claim.signs)),
        lambda claim: replace(claim, weight=sympy.S.One),
        lambda claim: replace(claim, gauge=sympy.S.One),
    ],
)
def test_the_compound_rule_needs_each_hypothesis(change):
    assert certified("seir", COMPOUND, lambda claim: claim)
    assert not certified("seir", COMPOUND, change)


def test_lifting_needs_each_hypothesis(monkeypatch):
    calls, lifted = [], kernel.lifted
    monkeypatch.setattr(kernel, "lifted", lambda *given: calls.append(given) or lifted(*given))
    assert proofs.__wrapped__(HOSTS.format("") + VECTORS, LIMIT)
    setting, limit, claim, standing, search = calls[-1]
    (total, value, state), other = claim.totals
    edge, infected = claim.edge, setting.variables[1]
    deadly = replace(setting, rhs=(setting.rhs[0], setting.rhs[1] - infected, *setting.rhs[2:]))
    for own, broken in [
        (deadly, claim),
        (setting, replace(claim, edge=None)),
        (setting, replace(claim, totals=(other,))),
        (setting, replace(claim, totals=((total, 2 * value, state), other))),
        (setting, replace(claim, edge=replace(edge, spreads=((), ())))),
        (setting, replace(claim, edge=replace(edge, invaders=(1,), spreads=edge.spreads[:1]))),
    ]:
        with pytest.raises(Invalid):
            lifted(own, limit, broken, standing, search)
