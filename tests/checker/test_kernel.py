"""Only the checker's rules make a proved statement, and none of them drops a hypothesis."""

import pickle
import re
from dataclasses import replace

import pytest
import sympy

from nullcline._checker import kernel
from nullcline._checker.conditions import ALWAYS, rational_twin
from nullcline._checker.orders import Orders
from nullcline._checker.rules.census import Invaded, Remaining, Split
from nullcline._checker.witnesses import Invalid
from nullcline._model.system import general
from nullcline._prover.problem import Problem
from support import ROOT, analysis, proved


def test_a_proved_statement_cannot_be_made_or_changed():
    known = proved("statements/sir", "exists", "E1")._proof.proved
    with pytest.raises(TypeError):
        kernel.Proved()
    with pytest.raises(TypeError):
        known.statement = replace(known.statement, condition=ALWAYS)
    assert pickle.loads(pickle.dumps(known)).statement == known.statement


def test_nothing_outside_the_kernel_uses_its_constructor():
    users = [
        path.name
        for path in (ROOT / "src").rglob("*.py")
        if re.search(r"\b_made\b|__new__\(Proved", path.read_text("utf-8"))
    ]
    assert users == ["kernel.py"]


@pytest.mark.parametrize(
    ("name", "kind", "which", "change"),
    [
        ("statements/closed-sir", "globally_stable", "E0", {"conserved": ()}),
        ("statements/bauch", "bounded", None, {"starts": ()}),
        ("statements/sir", "globally_stable", "E1", {"starts": ()}),
        ("statements/sir", "globally_stable", "E0", {"condition": ALWAYS}),
        ("statements/sir", "globally_stable", "E0", {"orders": Orders.any(2)}),
        ("statements/lv07", "locally_stable", "E1", {"orders": Orders.common(2)}),
        ("statements/toggle", "locally_stable", "E0", {"where_it_exists": False}),
        ("statements/two-routes", "backward_bifurcation", "E0", {"premise": ()}),
        ("literature/sis_standard", "positive", None, {"while_positive": ()}),
        ("literature/rosenzweig", "locally_stable", "E2", {"converse": Orders.common(2)}),
    ],
)
def test_a_statement_does_not_entail_itself_less_a_hypothesis(name, kind, which, change):
    known = proved(name, kind, which)._proof.proved
    search, same = (
        Problem(general(analysis(name).model)).witness,
        replace(known.statement, names=()),
    )
    assert kernel.entail(known, same, search).statement == same
    with pytest.raises(Invalid):
        kernel.entail(known, replace(same, **change), search)


def test_statements_about_different_equilibria_are_not_joined():
    stable = proved("statements/sir", "locally_stable", "E0")._proof.proved
    other = proved("statements/sir", "exists", "E1")._proof.proved
    for premise in stable.lineage():
        with pytest.raises(Invalid):
            kernel.with_existence(premise, other)
        with pytest.raises(Invalid):
            kernel.about(premise, other.statement.equilibrium)


def test_a_sufficient_condition_is_not_sharpened():
    name = "literature/competition"
    whole = proved(name, "globally_stable", "E1")._proof.proved
    local = proved(name, "locally_stable", "E1")._proof.proved
    sufficient = next(item for item in whole.lineage() if not item.statement.converse)
    with pytest.raises(Invalid):  # without the rival, nothing shows that its second half is needed
        kernel.sharpened(sufficient, local, [], Problem(general(analysis(name).model)).witness)


def test_the_planar_rule_needs_each_of_its_parts():
    name = "literature/rosenzweig"
    (good, *_) = proved(name, "globally_stable", "E2").certificates
    problem, claim = Problem(general(analysis(name).model)), good.claim
    assert problem.certify(good).statement.orders == Orders.fixed(2, sympy.S.One)
    for bad in (
        replace(good, claim=replace(claim, multiplier=())),
        replace(good, claim=replace(claim, others=Remaining())),
        replace(good, claim=replace(claim, others=Split(1, Invaded((1,)), Remaining()))),
        replace(good, conditions=()),
    ):
        assert problem.certify(bad) is None


def test_sets_of_orders():
    half, one = sympy.S.Half, sympy.S.One
    pair = Orders.common(3, [0, 1])
    assert pair & Orders.common(3, [1, 2]) == Orders.common(3)
    assert (pair & Orders.fixed(3, one, [1])).entries[:2] == (1, 1)
    assert pair.covers(Orders((half, half, one))) and not pair.covers(Orders((half, one, one)))
    assert Orders.any(3).covers(pair) and not pair.covers(Orders.any(3))
    with pytest.raises(Invalid):
        Orders.fixed(3, half, [0]) & pair & Orders.fixed(3, one, [1])


@pytest.mark.parametrize("text", ["a*sqrt(b/c)", "(a + sqrt(a**2 + 4*b))/2", "(a*b)**(1/3)/c"])
def test_a_twin_is_on_the_same_side_of_one(text):
    formula = sympy.sympify(text)
    twin, names = rational_twin(formula, {}), sorted(formula.free_symbols, key=str)
    assert twin.is_rational_function()
    for count in range(1, 40):
        values = {x: sympy.Rational(count * (k + 2) % 11 + 1, 7) for k, x in enumerate(names)}
        assert bool(twin.subs(values) > 1) == bool(formula.subs(values) > 1)
    negative = {names[0]: -1, names[1]: -1}
    assert "1/3" in text or rational_twin(formula, negative) is None
