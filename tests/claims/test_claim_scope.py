"""Claims that are true only under something that the model's values or assumptions hide."""

from nullcline import check, parse
from support import verdicts

SIR = "S' = L - b S I - mu S; I' = b S I - (mu + g) I; L = 1; b = 0.5; mu = 0.1; g = 0.2\n"


def test_a_scenario_does_not_inherit_an_assumption_that_it_breaks():
    text = """x' = -x; y' = (c - d) y; c = 1; d = 2; x(0) = 1; y(0) = 1
    assume: c < d
    [big]
    c = 3"""
    verdicts(parse(text), "bounded # ok\n[big]\nbounded # wrong")


def test_rates_that_happen_to_be_equal_are_not_equal_for_all_values():
    text = """S' = b N - beta S I/N - mu S; I' = beta S I/N - (mu + g) I; R' = g I - mu R
    N = S + I + R; b = 0.1; mu = 0.1; beta = 0.5; g = 0.2; S(0) = 9; I(0) = 1; R(0) = 0"""
    claims = """positive # ok
    jacobian[3,3] = -mu # ok
    jacobian[3,3] = -b # open
    invariant S + I + R <= 10 if b > mu # open"""
    verdicts(parse(text), claims)
    verdicts(parse(text + "\nassume: b == mu"), "invariant S + I + R <= 10 # ok")


def test_a_zero_parameter_varies_when_the_claim_names_it():
    text = """S' = L - b S I - mu S; E' = b S I - p b E I - (mu + k) E
    I' = p b E I + k E - (mu + g) I; L = 1; b = 0.2; mu = 0.1; g = 0.2; k = 0.01; p = 0"""
    claims = """E0 globally stable if R0 < 1 # ok
    E0 globally stable if R0 < 1 and p > 0 # wrong
    jacobian[2,2] = 17 p - (mu + k) # wrong"""
    assert "p == 0" in str(verdicts(parse(text), claims).claims[0].remarks)


def test_a_condition_that_nothing_meets_confirms_nothing():
    verdicts(parse("x' = -m x; m = -0.2"), "E0 unstable # ok\nE0 unstable if m > 0 # open")


def test_an_order_of_one_is_not_kept_against_the_condition():
    text = """D^alpha x = x (1 - x/K) - x y/(1 + x); D^alpha y = 0.5 x y/(1 + x) - 0.25 y
    alpha = 1; K = 4"""
    verdicts(parse(text), "E2 unstable if K > 3 # ok\nE2 unstable if K > 3 and alpha < 0.5 # open")


def test_iff_is_not_confirmed_by_half_a_proof():
    claims = """invariant S + I <= L/mu iff b < mu # open
    lyapunov E0 = I iff R0 < 1/2 # open
    lyapunov E0 = 0 S # wrong
    R0 = (b L/(mu (mu + g)))^2 # wrong
    [default]
    bounded iff b > 1 # wrong
    bounded iff b < 1 # ok"""
    verdicts(parse(SIR), claims)


def test_a_count_leaves_room_for_a_line_of_equilibria():
    text = "x' = x (K - x - a y); y' = y (M - y - b x); K = 1; M = 2; a = 1; b = 1"
    claims = """equilibria = 3 if a M > K and b K < M # ok
    equilibria = 3 if a M >= K and b K <= M # open"""
    verdicts(parse(text), claims)


def test_a_converse_says_that_it_leaves_equality_aside():
    both, one = check(parse(SIR), "E0 stable iff R0 < 1\nE0 stable if R0 < 1").to_dict()["claims"]
    assert both["verdict"] == one["verdict"] == "confirmed"
    assert "borderline" in str(both["remarks"]) and "borderline" not in str(one["remarks"])


def test_a_condition_that_is_sharp_at_order_one_says_so():
    text = "D^q x = a - (b + 1) x + x^2 y; D^q y = b x - x^2 y; a = 1; b = 2.2; q = 1"
    for item in verdicts(parse(text), "E0 stable if b < 1 # ok\nE0 stable # wrong").claims:
        assert "q == 1" in " ".join(map(str, item.remarks))
