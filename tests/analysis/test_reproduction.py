import re

import pytest

import nullcline
from support import MODELS, analysed, numbers, same_formula


@pytest.mark.parametrize(
    ("name", "formula"),
    [
        ("covid-seir", "alpha beta mu N/((mu + v)(beta + mu)(mu_i + delta + mu))"),
        ("sir-nonlinear", "beta Lambda/((mu + a1 Lambda)(mu + d + r))"),
        ("covid-sivrs", "alpha delta/(mu (mu + rho + beta))"),
        ("closed-sir", "b/g"),
        ("treatment", "b1 nu/((d + nu + r1)(d + r2) - nu p r2)"),
        ("two-strains", "max(b1/(b + g1), b2/(b + g2))"),
        ("vector-host", "sqrt(bs bm/(c (b + g)))"),
        ("leaky-vaccine", "beta (mu + theta + sigma phi)/((mu + gamma)(mu + theta + phi))"),
        ("within-host", "(1 - eps) beta k s/(c d delta)"),
        ("hospital-beds", "beta/(d + nu + mu1)"),
    ],
)
def test_formula(name, formula):
    result = numbers(name)
    assert same_formula(result.model, result.r0.formula, formula)
    assert result.r0.value == pytest.approx(
        float(result.model.evaluate(result.model.expression(formula)))
    )


@pytest.mark.parametrize(
    ("name", "scenario", "value"),
    [
        ("covid-seir", None, 1.58239976828),
        ("covid-sivrs", None, 0.1498127340),
        ("covid-sivrs", "endemic", 1.3108614232),
    ],
)
def test_published_values(name, scenario, value):
    assert numbers(name, scenario).r0.value == pytest.approx(value, abs=1e-10)


def test_names_play_no_part():
    swapped = {"S": "I", "I": "R", "E": "S", "T": "E"}
    text = re.sub(
        r"\b[SEIT]\b", lambda match: swapped[match[0]], (MODELS / "treatment.model").read_text()
    )
    result = analysed(text)
    assert result.r0.infected == ("S", "R")
    assert result.r0.formula == numbers("treatment").r0.formula


def test_each_disease_free_state_has_its_number():
    result = numbers("gause-infected-prey")
    by_name = {item.equilibrium: item for item in result.reproduction_numbers}
    assert set(by_name) == {"E1", "E2"} and result.r0 is not None
    assert same_formula(result.model, by_name["E1"].formula, "beta K/alpha")
    assert same_formula(
        result.model,
        by_name["E2"].formula,
        "beta (delta/b1)/(alpha + m2 r (b1 K - delta)/(K m1 b1))",
    )


@pytest.mark.parametrize(
    ("name", "words"), [("covid-lotka-volterra", "hosts"), ("rosenzweig", "infected:")]
)
def test_says_why_there_is_none(name, words):
    result = numbers(name)
    assert result.r0 is None and words in str(result.r0_reason)


def test_the_header_names_the_infected():
    result = nullcline.analyze(
        nullcline.parse("infected: y\n" + (MODELS / "rosenzweig.model").read_text())
    )
    assert same_formula(result.model, result.r0.formula, "c K/(m (h + K))")


@pytest.mark.parametrize(
    ("text", "formula"),
    [
        ("x' = a y (1 - x) - r x\ny' = b x (1 - y) - m y", "sqrt(a b/(r m))"),
        ("S' = -b S I\nI' = b S I - g I\nS(0) = 5; I(0) = 1", "5b/g"),
        ("S' = L - m S - S (1 - exp(-b I))\nI' = S (1 - exp(-b I)) - g I", "b L/(m g)"),
        ("S' = L - m S - b S W\nI' = b S W - g I\nW' = k I - c W", "b k L/(m g c)"),
        ("S' = L - m S - b S I\nI' = b S I - (m + d) I\nD' = d I", "b L/(m (m + d))"),
    ],
)
def test_other_structures(text, formula):
    result = analysed(text)
    assert same_formula(result.model, result.r0.formula, formula)


@pytest.mark.parametrize(
    "values", ["", "L = 1; b = 0.5; mu = 0.1; p = 0.1; k = 0.1; d = 0.1; r = 1"]
)
def test_infections_shared_between_two_states_are_counted_once(values):
    result = analysed(f"""S' = L - b S I - mu S
    E' = (1 - p) b S I - (mu + k) E + r I
    I' = p b S I + k E - (mu + d + r) I
    {values}""")
    expected = "b L (k + p mu)/(mu ((mu + k)(mu + d + r) - k r))"
    assert same_formula(result.model, result.r0.formula, expected)


@pytest.mark.parametrize(
    ("text", "formula"),
    [
        ("x' = l - d x - b x v; y' = b x v - a y; v' = k y - u v - b x v", "k b l/(a (u d + b l))"),
        ("S' = A - d S - b S I; I' = b S I - d I - min(r I, k)", "b A/(d (d + r))"),
    ],
)
def test_absorbed_virions_and_capped_treatment(text, formula):
    result = analysed(text, theorems=True)
    assert same_formula(result.model, result.r0.formula, formula)
