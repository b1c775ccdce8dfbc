"""The published theorems, and the questions that the papers leave open."""

import json

import numpy as np
import pytest
import sympy

import nullcline
from nullcline._formulas.arithmetic import truth_of
from support import analysed, analysis, model, shared_data


def theorem(result, kind, name=None, evidence="proved"):
    (found,) = [
        item
        for item in result.theorems
        if (item.kind, item.equilibrium, item.evidence) == (kind, name, evidence)
    ]
    return found


def assert_equivalent(result, found, text, given="1 > 0"):
    """On random values, of which a fair number must fall on each side."""
    subject, random, seen = result.model, np.random.default_rng(1), []
    expected, premise = (subject.condition(item) for item in (text, given))
    for _ in range(300):
        values = {item: sympy.Rational(f"{np.exp(random.normal()):.3g}") for item in subject.values}
        if truth_of(premise, values):
            seen.append(truth_of(expected, values))
            assert truth_of(found.condition, values) == seen[-1]
    assert True in seen and False in seen


R0 = {
    "sir-nonlinear": "beta Lambda/((mu + a1 Lambda)(mu + d + r))",
    "covid-seir": "alpha beta mu N/((mu + v)(beta + mu)(mu_i + delta + mu))",
    "covid-sivrs": "alpha delta/(mu (mu + rho + beta))",
}
X = (
    "((m2 delta (beta K + r) - b2 K (r m2 + m1 alpha))/(b1 m2 (beta K + r) - b2 (r m2 + m1 beta "
    "K)))"
)
I1 = "((mu + phi)(delta - mu (mu + rho + beta)/alpha)/((mu + phi)(mu + rho + beta) - phi beta))"
INVADES = f"lambda {I1} > mu + kappa + theta"


@pytest.mark.parametrize(
    ("name", "kind", "which", "condition"),
    [
        *((name, "exists", "E1", f"{r0} > 1") for name, r0 in R0.items()),
        *(
            (name, kind, "E0", f"{r0} < 1")
            for name, r0 in R0.items()
            for kind in ("locally_stable", "globally_stable")
        ),
        *(
            (name, kind, "E1", f"{R0[name]} > 1")
            for name in ("sir-nonlinear", "covid-seir")
            for kind in ("locally_stable", "globally_stable")
        ),
        ("covid-sivrs", "exists", "E2", INVADES),
        (
            "covid-sivrs",
            "locally_stable",
            "E1",
            f"{R0['covid-sivrs']} > 1 and {INVADES.replace('>', '<')}",
        ),
        ("gause-infected-prey", "exists", "E2", "K > delta/b1"),
        ("gause-infected-prey", "exists", "E3", "K > alpha/beta"),
        ("gause-infected-prey", "exists", "E4", f"alpha/beta < {X} < delta/b1"),
        ("gause-infected-prey", "locally_stable", "E1", "K < min(alpha/beta, delta/b1)"),
        ("gause-infected-prey", "globally_stable", "E1", "K < min(alpha/beta, delta/b1)"),
        (
            "gause-infected-prey",
            "locally_stable",
            "E2",
            "K > delta/b1 and beta < alpha b1/delta + (b1 K - delta) r m2/(delta m1 K)",
        ),
        (
            "gause-infected-prey",
            "locally_stable",
            "E3",
            "K > alpha/beta and b2 < (beta delta - alpha b1)(K beta + r)/((beta K - alpha) r)",
        ),
        (
            "leaky-vaccine",
            "backward_bifurcation",
            "E0",
            "(mu + theta + sigma phi)^2 < sigma (1 - sigma)(mu + gamma) phi",
        ),
    ],
)
def test_condition_is_the_published_one(name, kind, which, condition):
    result = analysis(name)
    found = theorem(result, kind, which)
    assert found.iff
    if kind == "backward_bifurcation":
        gap = result.model.condition(condition)
        assert sympy.expand(found.condition.gts - found.condition.lts - gap.gts + gap.lts) == 0
    else:
        assert_equivalent(result, found, condition)


@pytest.mark.parametrize("name", nullcline.example_names())
def test_positivity_and_boundedness(name):
    result = analysis(name)
    assert theorem(result, "positive").condition is sympy.true
    if name != "covid-lotka-volterra":
        assert theorem(result, "bounded").condition is sympy.true


def test_paper_4_has_its_region():
    result = analysis("covid-sivrs")
    assert theorem(result, "bounded").region == (
        result.model.condition("S + I + V + R <= delta/mu"),
    )


def test_paper_1_is_unbounded_and_the_counterexample_runs():
    result = analysis("covid-lotka-volterra")
    start = theorem(result, "bounded", evidence="refuted").counterexample.values
    assert nullcline.simulate(result.model.with_values(start), 300).final["x"] > 1e9
    assert theorem(result, "locally_stable", "E0").condition is sympy.false
    assert theorem(result, "locally_stable", "E1").condition is sympy.true


@pytest.mark.parametrize("contact", ["b*x*y/(1 + h*x)", "b*x^2*y/(1 + h*x^2)"])
def test_paper_1_with_holling_terms(contact):
    text = nullcline.example_text("covid-lotka-volterra").replace("b*x*y", contact)
    result = analysed("h = 0.001\n" + text, theorems=True)
    assert result.equilibria_complete and len(result.equilibria) >= 2
    assert theorem(result, "locally_stable", "E1").holds == (
        result.equilibrium("E1").stability == "stable"
    )


def test_paper_5_scenarios():
    assert theorem(analysis("gause-infected-prey", "2"), "globally_stable", "E1").holds
    bistable = analysis("gause-infected-prey", "3")
    assert (
        theorem(bistable, "globally_stable", "E2", "refuted")
        and not theorem(bistable, "globally_stable", "E2").holds
    )
    # The values at which the printed theorem on E4 fails.
    values = {
        "K": 6,
        "r": 1.8,
        "alpha": 0.6,
        "beta": 0.9,
        "b1": 0.1,
        "b2": 1.4,
        "m1": 1.9,
        "m2": 0.2,
        "delta": 1.2,
    }
    found = theorem(analysis("gause-infected-prey"), "locally_stable", "E4")
    assert found.iff and found.holds
    assert truth_of(found.condition, model("gause-infected-prey", **values).values) is False


def test_the_leaky_vaccine_gets_no_false_global_claim():
    result = analysis("leaky-vaccine")
    assert result.r0.value < 1 and theorem(result, "globally_stable", "E0", "refuted")
    assert not any(item.holds for item in result.theorems if item.kind == "globally_stable")
    assert theorem(result, "exists", "E1").holds


@pytest.mark.parametrize(("name", "kinds"), [("sirs", {"quadratic"}), ("rosenzweig", {"integral"})])
def test_other_kinds_of_lyapunov_function(name, kinds):
    result = nullcline.analyze(model(name).with_order(0.9))  # where no planar method applies
    wanted = ("globally_stable", result.equilibrium_formulas[-1].name)
    found = next(item for item in result.theorems if (item.kind, item.equilibrium) == wanted)
    assert found.holds and kinds <= {term.kind for term in found.certificates[0].claim.terms}


def test_a_fraction_that_the_user_did_not_bound_becomes_a_premise():
    result = analysis("within-host")
    assert theorem(result, "positive").condition == result.model.condition("eps <= 1")
    found = theorem(result, "globally_stable", "E0")
    assert found.sharp and not found.iff and found.premise == result.model.condition("eps < 1")


def test_negativity_is_refuted_with_a_start():
    subject = nullcline.parse("x' = x(1 - x) - h\nh = 0.1")
    found = theorem(nullcline.analyze(subject), "positive", evidence="refuted")
    assert nullcline.simulate(subject.with_values(found.counterexample.values), 0.1).final["x"] < 0


def test_matignons_condition_is_exact_for_a_planar_system():
    result = analysis("brusselator")
    found = theorem(result, "locally_stable", "E0")
    assert found.iff
    for order, stable in ((0.66, True), (0.67, False)):
        assert truth_of(found.condition, result.model.with_order(order).values) is stable


def test_unequal_orders_and_other_operators_get_no_global_claim():
    for subject in (
        model("covid-seir", "order-0.5"),
        model("sir-nonlinear").with_operator("caputo-fabrizio"),
    ):
        result = nullcline.analyze(subject)
        assert {
            item.evidence for item in result.theorems if item.kind in ("globally_stable", "bounded")
        } == {"undecided"}
        assert theorem(result, "exists", "E1").iff


def test_json_conditions_read_back_in_parameters_alone(cli):
    result, data = (
        analysis("gause-infected-prey"),
        json.loads(cli("analyze gause-infected-prey --json").out),
    )
    for item in (item for item in data["theorems"] if item["evidence"] == "proved"):
        assert (
            truth_of(result.model.condition(item["condition"]), result.model.values)
            == item["holds"]
        )


def test_a_tiny_budget_still_delivers():
    result = nullcline.analyze(model("sir-nonlinear", "endemic"), budget=1e-3)
    assert [item.name for item in result.equilibria] == [
        "E0",
        "E1",
    ] and not result.equilibria_complete
    assert {item.evidence for item in result.theorems} == {"undecided"}
    assert "budget" in str(result.theorems[0].reason)


@pytest.mark.parametrize("number", [715, 762, 882, 955, 957, 991])
def test_published_models_of_other_shapes(number):
    result = nullcline.analyze(
        nullcline.load(shared_data(f"biomodels/BIOMD{number:010}.xml")), budget=10
    )
    assert result.summary() and not any("fault" in str(item.reason) for item in result.theorems)


PREDATOR = "\ny' = c x y - n y; c = 0.5; n = 0.2"


@pytest.mark.parametrize(
    "text",
    [
        "x' = r x (1 - x/K)(x/A - 1) - x y; r = 1; K = 5; A = 0.2" + PREDATOR,
        "x' = r x/(1 + k y) - a x^2 - (1 - m) x y; y' = c (1 - m) x y - y; r = 2; k = 1; a = "
        "0.1; m = 0.3; c = 0.5",
        "x' = x (r - b x - y/(x + k)); y' = y (s - a y/(x + k)); r = 1; b = 0.1; k = 2; s = 0.2; "
        "a = 0.5",
        "x' = L - b x y - m x; y' = b x y + (n - d) y; L = 1; b = 1; m = 0.1; n = 0.1; d = 0.4",
    ],
)
def test_simulations_end_inside_the_absorbing_region(text):
    result = analysed(text, theorems=True)
    (bound,) = theorem(result, "bounded").region
    total, level = (result.model.evaluate(side) for side in bound.args)
    for start in (0.5, 3, 40):
        final = nullcline.simulate(result.model.with_values(x=start, y=start), 300).final
        assert total.subs({item: final[item.name] for item in total.free_symbols}) <= level * 1.001


@pytest.mark.parametrize(
    "text", ["x' = r x (1 - x) - x y{}; y' = s y (1 - y/x)", "x' = r x log(K/x){}"]
)
def test_a_wall_where_the_equations_have_no_value_can_still_be_reached(text):
    plain, harvested = (analysed(text.format(more), theorems=True) for more in ("", " - h"))
    assert theorem(plain, "positive").condition is sympy.true
    assert [t.evidence for t in harvested.theorems if t.kind == "positive"] == ["undecided"]


def test_values_that_break_an_assumption():
    text = "S' = b - beta S I - mu S; I' = beta S I - mu I; b = 1; mu = 0.1; beta = 0.1\nassume: "
    equal, less = (analysed(text + more, theorems=True) for more in ("b == mu", "b < mu"))
    assert equal.r0.value == less.r0.value == pytest.approx(10)
    assert not any(item.holds for item in less.theorems)
    assert all("break the assumption" in str(result.warnings) for result in (equal, less))


def test_a_parameter_is_not_taken_for_a_coordinate():
    text = "S' = L - b S I - m S; I' = b (S - S_star) I - g I; L = 1; b = 1; m = 0.1; S_star = 2"
    result = analysed(text + "; g = 0.3", theorems=True)
    assert {item.evidence for item in result.theorems} == {"undecided"}
    assert "Rename it" in str(result.theorems[0].reason)
