"""The next-generation theorems, the threshold itself, and the branch that leaves it."""

import os
import pickle
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest
import sympy

import nullcline
from nullcline._analysis import theorems
from nullcline._checker import kernel
from nullcline._checker.certificates import Certificate, Comparison
from nullcline._checker.conditions import Inequality
from nullcline._checker.radius import Radius
from nullcline._checker.statements import Kind
from nullcline._checker.witnesses import Invalid
from nullcline._model.system import general
from nullcline._notation.names import symbol
from nullcline._prover import scheduler
from nullcline._prover.borderline import up_to_threshold
from nullcline._prover.method import Proof
from nullcline._prover.methods import (
    comparison,
    nagumo,
    routh_hurwitz,
    threshold_bifurcation,
    weighted_totals,
)
from nullcline._prover.near_threshold import near_threshold
from nullcline._prover.problem import Problem

MODELS = Path(__file__).parents[1] / "models"
ONE = sympy.S.One


@cache
def prepared(source):
    is_text = "=" in source
    model = nullcline.parse(source) if is_text else nullcline.load(MODELS / f"{source}.model")
    analysis = nullcline.analyze(model, theorems=False)
    named = theorems.thresholds(model, analysis.reproduction_numbers, analysis.equilibrium_formulas)
    return analysis, theorems._background(analysis, named)


@cache
def proved(source, method):
    analysis, background = prepared(source)
    known = []
    for module in (nagumo, *[weighted_totals] * (method is comparison), method):
        goal = next(
            goal
            for goal in theorems._goals(analysis, background)
            if goal.kind == module.METHOD.kind
            and goal.equilibrium in (None, background.outbreak.equilibrium)
        )
        found = scheduler.attempt(analysis.model, background, module.METHOD, goal, *known)
        known.append((goal, found.proofs[-1]))
    return known[-1][1].proved


def problem_of(source):
    return Problem(prepared(source)[0].model.cached(general))


def groups(seed):
    """Three SIRS groups with a random table of contacts, whose R0 is the root of a cubic."""
    contacts = np.random.default_rng(seed).integers(1, 30, (3, 3))
    lines = ["b = 0.01; m = 0.1; g = 0.5; w = 0.2"]
    for k, row in enumerate(contacts):
        force = " + ".join(f"{c} I{j}" for j, c in enumerate(row))
        lines += [
            f"dS{k}/dt = m - b ({force}) S{k} - m S{k} + w Z{k}",
            f"dI{k}/dt = b ({force}) S{k} - (m + g) I{k}",
            f"dZ{k}/dt = g I{k} - (m + w) Z{k}",
            f"S{k}(0) = 1; I{k}(0) = 0.1; Z{k}(0) = 0",
        ]
    return "\n".join(lines), contacts


@pytest.mark.parametrize("source", ["statements/patches", "literature/diphtheria"])
@pytest.mark.parametrize("method", [routh_hurwitz, comparison])
def test_the_disease_free_state_is_stable_just_below_the_threshold(source, method):
    statement = proved(source, method).statement
    assert statement.by_name() == sympy.Lt(prepared(source)[1].outbreak.threshold.name, 1)
    assert statement.converse


@pytest.mark.parametrize("seed", range(int(os.environ.get("NULLCLINE_SEEDS", "1"))))
def test_an_r0_without_a_formula_is_judged_exactly_on_each_side_of_one(seed):
    text, contacts = groups(seed)
    critical = 0.6 / np.abs(np.linalg.eigvals(contacts)).max()
    for method in (routh_hurwitz, comparison):
        statement = pickle.loads(pickle.dumps(proved(text, method).statement))
        assert statement.by_name().atoms(Radius) and statement.converse
        for scale in (0.9999, 1.0001):
            values = {
                **prepared(text)[0].model.values,
                symbol("b"): sympy.Rational(critical * scale),
            }
            assert statement.applies(values) is (scale < 1)
        assert statement.applies({}) is None


def test_a_split_with_a_hypothesis_dropped_is_refused():
    source = "statements/patches"
    (certificate,) = proved(source, routh_hurwitz).certificates
    split, *others = certificate.claim.splits
    gains, losses = sympy.Matrix(split.gains), sympy.Matrix(split.losses)
    corner = sympy.zeros(len(split.block))
    corner[0, 3] = ONE

    def certified(changed, f=gains, v=losses):
        rows = [tuple(map(tuple, matrix.tolist())) for matrix in (f, v)]
        changed = replace(changed, gains=rows[0], losses=rows[1])
        number = changed.number if changed.vector else Radius("R", *rows)
        claim = replace(certificate.claim, splits=(changed, *others))
        return problem_of(source).certify(Certificate(claim, (), (Inequality(ONE, number),)))

    bare = replace(split, number=symbol("R"), vector=())
    assert certified(split) and certified(bare)
    assert not certified(bare, gains / 2)  # not the Jacobian
    assert not certified(bare, gains - corner, losses - corner)  # F has a negative entry
    assert not certified(bare, gains + corner, losses + corner)  # V has a positive link
    assert not certified(bare, gains * 0, losses - gains)  # V is no M-matrix
    assert not certified(replace(split, number=split.number / 2))
    assert not certified(replace(split, vector=tuple(0 * x for x in split.vector)))
    assert not certified(replace(bare, block=split.block[:2]), gains[:2, :2], losses[:2, :2])


def at_threshold(source):
    problem, threshold = problem_of(source), prepared(source)[1].outbreak.threshold.rational
    claim = up_to_threshold(problem, proved(source, comparison).certificates[0].claim)
    return problem, claim, (Inequality(ONE, threshold, strict=False),)


@pytest.mark.parametrize("name", ["seir", "svir", "sis_standard", "ross_macdonald"])
def test_the_threshold_itself_is_settled(name):
    problem, claim, closed = at_threshold(f"literature/{name}")
    assert problem.certify(Certificate(claim, (), closed))
    assert not problem.certify(Certificate(claim, (), (closed[0].replaced({ONE: ONE + 1}),)))
    steps = [replace(x, is_critical=False) for x in claim.steps if isinstance(x, Comparison)]
    assert not problem.certify(Certificate(replace(claim, steps=tuple(steps)), (), closed))


def test_a_linear_block_does_not_die_out_at_the_threshold():
    """At b = g every value of I is at rest."""
    text = "dS/dt = 1 - b S I - S\ndI/dt = b S I - g I\nb = 1; g = 2\nS(0) = 1; I(0) = 1"
    problem, claim, closed = at_threshold(text)
    assert problem.certify(Certificate(claim, (), closed))
    frame = problem.frame()
    rhs = (problem.setting.rhs[0], (symbol("b") - symbol("g")) * symbol("I"))
    frame = replace(frame, setting=replace(frame.setting, rhs=rhs))
    frame = frame.given(symbol("g") - symbol("b"), strict=False)
    step = Comparison((1,), ((symbol("b") - symbol("g"),),), is_critical=True)
    comparison.comparison.compare(frame, step, [frame.ring.number(1), frame.ring.number(0)])
    assert [bool(problem.witness(duty)) for duty in frame.duties] == [True, True, False]


def test_routh_hurwitz_declines_a_large_block_at_once():
    analysis, background = prepared("statements/patches")
    goals = theorems._goals(analysis, background)
    goal = next(g for g in goals if (g.kind, g.name) == (Kind.LOCALLY_STABLE, "E1"))
    found = scheduler.attempt(analysis.model, background, routh_hurwitz.METHOD, goal)
    assert "Five or more" in str(found.obstacle)


def test_a_vaccine_at_birth_gives_a_forward_bifurcation():
    statement = proved("literature/tb_treatment", threshold_bifurcation).statement
    assert statement.condition == () and statement.converse


def nearby(source):
    analysis, background = prepared(source)
    bifurcation = Proof(proved(source, threshold_bifurcation), ())
    loci = [formula._locus for formula in analysis.equilibrium_formulas]
    return near_threshold(analysis.model, bifurcation, background.outbreak.threshold, *loci).proved


def test_stability_near_the_threshold_is_never_taken_for_more():
    source = "literature/malaria"
    found, problem = nearby(source), problem_of(source)
    statement, (certificate,) = found.statement, found.certificates
    assert statement.label == "E1" and statement.margin and not statement.converse
    forward = {**prepared(source)[0].model.values, symbol("d"): ONE / 10**6}
    assert statement.applies(forward) is None
    with pytest.raises(Invalid):
        kernel.entail(found, replace(statement, margin=None, names=()), problem.witness)
    assert not problem.certify(replace(certificate, conditions=()))  # it may be backward
    wrong = replace(certificate.claim, threshold=2 - certificate.claim.threshold)
    assert not problem.certify(replace(certificate, claim=wrong))


@pytest.mark.parametrize("death", [1e-4, 0.5])
def test_the_direction_agrees_with_the_equilibria_beside_the_threshold(death):
    source = "literature/malaria"
    statement = proved(source, threshold_bifurcation).statement
    model = prepared(source)[0].model.with_values({"d": death, "Lv": 50})
    parameter, critical = statement.varied
    is_backward = statement.applies(model.values)
    assert is_backward is (death > 0.1)
    value = float(model.evaluate(critical)) * (0.999 if is_backward else 1.001)
    found = nullcline.analyze(model.with_values({parameter.name: value}), theorems=False)
    endemic = sorted((x for x in found.equilibria if x.point["Ih"]), key=lambda x: x.point["Ih"])
    assert endemic[0].stability == ("unstable" if is_backward else "stable")
