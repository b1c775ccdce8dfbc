"""Claims whose verdict turns on a name, an order, a set of starts or another hypothesis."""

import numpy as np
import pytest
import sympy

import nullcline
from nullcline import InputError, check, parse
from nullcline._claims.enclosures import Instance
from support import ROOT, verdicts

FOLDER = ROOT / "tests" / "models" / "statements"
WORDS = {"confirmed": "ok", "refuted": "wrong", "undecided": "open"}

pytestmark = pytest.mark.filterwarnings("ignore::nullcline.NullclineWarning")


def stored(name):
    path = FOLDER / f"{name}.model"
    return nullcline.load(path if path.exists() else FOLDER / "sir.model")


@pytest.mark.parametrize(
    ("name", "expected", "words"),
    [
        ("allee", "ok ok wrong ok wrong ok", "E2 is unstable"),
        ("harvest", "ok ok wrong", "K^2 - 4*H*K/r > 0"),
        ("lv07", "wrong", "centre at order 1"),
        ("bauch", "wrong wrong wrong wrong", "t = 3.62"),
        ("closed-sir", "ok", "= 100"),
        ("sir-lyapunov", "wrong wrong ok", "does not hold the equilibrium"),
        ("pulse", "wrong wrong wrong", "at t = 10"),
        ("herd", "wrong ok", "t = 0.342"),
        ("cf", "ok wrong", "jump"),
        ("ratio", "open", "no value there"),
        ("sir-volterra", "ok ok ok ok ok ok", "where E1 exists"),
        ("sir-large", "ok", "all admissible"),
        ("hostvector", "ok ok ok", "another split"),
        ("ross", "ok ok ok", "another split"),
        ("sir-wrongR0", "wrong wrong", "formula of line 1"),
        ("sir-vacuous", "open open", "says nothing"),
        ("sir-r0", "wrong wrong wrong wrong", "only shares the threshold"),
        ("sir-near", "wrong", "E0 is unstable"),
    ],
)
def test_stored_claims(name, expected, words):
    found = check(stored(name), FOLDER / f"{name}.claims").claims
    assert [WORDS[item.verdict] for item in found] == expected.split()
    assert words in " ".join(str(text) for item in found for text in (item.reason, *item.remarks))


def test_a_name_follows_its_coordinates_in_either_order():
    verdicts(
        stored("harvest"),
        """equilibrium E0 = ((K + sqrt(K^2 - 4 H K/r))/2) # ok
        equilibrium E1 = ((K - sqrt(K^2 - 4 H K/r))/2) # ok
        E0 stable # ok
        E1 stable # wrong
        [default]
        E0 stable # ok
        E1 unstable # ok""",
    )


def test_a_name_for_no_equilibrium_is_not_taken_for_ours():
    verdicts(stored("sir"), "equilibrium E0 = (0, 3) # wrong\nE0 stable if R0 < 1 # open")


def test_a_natural_region_is_said_when_the_start_lies_in_it():
    inside = stored("bauch").with_values({"x(0)": 0.5})
    for item in verdicts(inside, "positive # ok\n[default]\npositive # ok").claims:
        assert "1 - x >= 0" in str([str(remark) for remark in item.remarks])


def test_a_miss_thinner_than_floating_point_is_refuted():
    bound = "beta Lambda < 1.000000000000000000000001 mu (mu + gamma)"
    (found,) = verdicts(stored("sir"), f"E0 stable if {bound} # wrong\n").claims
    at = found.counterexample.values
    assert at["beta"] * at["Lambda"] > at["mu"] * (at["mu"] + at["gamma"])


def test_a_named_order_is_taken_at_its_value_only_with_a_remark():
    text = """D^alpha x = x (1 - x/K) - x y/(1 + x); D^alpha y = 0.5 x y/(1 + x) - 0.25 y
    alpha = 1; K = 4"""
    claims = """E2 unstable if K > 3 # ok
    E2 stable at every order if K < 3 # ok
    E2 stable at every order # wrong"""
    taken, every, _ = verdicts(parse(text), claims).claims
    assert "alpha == 1" in str(taken.remarks) and "alpha" not in str(every.remarks)


def test_a_strict_wall_is_invariant_where_the_equations_are_smooth():
    verdicts(stored("lv07"), "invariant x > 0 and y > 0 # ok\n")


def test_a_square_of_a_sum_of_routes_is_no_split():
    model = nullcline.load(FOLDER.parent / "literature" / "cholera_siwr.model")
    claims = """R0 = (betaI + sqrt(betaI^2 + 4 betaW (gamma + mu)))/(2 (gamma + mu)) # ok
    R0 = ((betaI + betaW)/(gamma + mu))^2 # open"""
    verdicts(model, claims)


def test_a_star_with_two_readings_is_asked_about():
    with pytest.raises(InputError, match="S_star ln"):
        check(stored("sir"), "lyapunov E1 = S - S* - S*ln(S/S*)\n")


def test_enclosed_signs_agree_with_high_precision():
    x, y = sympy.symbols("x y", real=True)
    formula = sympy.log(x) * sympy.sqrt(y) - sympy.exp(-x) / (y - 1) + sympy.Max(x, y) ** x - 3
    for a, b in np.random.default_rng(0).integers(1, 60, (30, 2)).tolist():
        values = {x: sympy.Rational(a, 17), y: sympy.Rational(2 * b + 1, 20)}
        assert Instance(values).sign(formula) == sympy.sign(formula.evalf(50, subs=values))
    assert Instance({x: sympy.S(2)}).sign(sympy.log(x**2) - 2 * sympy.log(x)) in (0, None)
    assert Instance({x: sympy.S(-2)}).sign(sympy.log(x)) is None


def test_a_lyapunov_function_is_judged_on_the_region_that_papers_mean():
    model = nullcline.load(FOLDER.parent / "literature" / "cholera_siwr.model")
    claims = "lyapunov E0 = I + betaW W/xi if R0 < 1 # ok\nlyapunov E0 = I + betaW W/xi # wrong"
    assert "S <= 1" in str(verdicts(model, claims).claims[0].remarks[0])


def test_stability_is_not_refuted_by_a_point_where_the_equilibrium_is_absent():
    model = nullcline.load(FOLDER.parent / "literature" / "sir_standard.model")
    every, descent = check(model, "E1 stable at every order\nlyapunov E0 = I if R0 < 1").claims
    assert every.verdict != "refuted" and descent.verdict == "confirmed"


def test_a_near_miss_is_refuted_in_a_model_that_is_not_rational():
    text = "S' = L - b exp(-m I) S I - mu S; I' = b exp(-m I) S I - g I"
    claims = """E0 stable if R0 < 1.01 # wrong
    E0 unstable if R0 > 0.99 # wrong
    E0 stable if R0 < 1 # ok"""
    verdicts(parse(text), claims)
