"""What `analyze` says at the given values is no more than it knows."""

import itertools
import random
import re

import numpy as np
import pytest
import sympy

import nullcline
from nullcline import _budget
from nullcline._analysis.thresholds import thresholds
from nullcline._analysis.varied_r0 import r0_of
from nullcline._model.faces import candidate_supports
from nullcline._model.system import general
from nullcline._report.data import analysis_data
from support import MODELS, same_formula


def text_of(name):
    return next(MODELS.glob(f"*/{name}.model")).read_text()


def analysis(source, **options):
    text = source if "=" in source else text_of(source)
    return nullcline.analyze(nullcline.parse(text), theorems=False, **options)


def words(result):
    return " ".join(result.summary().split())


def named_numbers(result):
    return thresholds(result.model, result.reproduction_numbers, result.equilibrium_formulas)


def test_many_age_groups_get_their_disease_free_state_and_r0():
    result = analysis("age-groups-sirs", budget=20)
    model = result.model
    assert [item.name for item in result.equilibrium_formulas] == ["E0", "E1"]
    assert [item.name for item in result.equilibria] == ["E0", "E1"]
    assert dict(result.equilibrium_formulas[0].point) == {s: int(s[0] == "S") for s in model.states}
    rows = re.findall(r"= beta \((.*)\)", text_of("age-groups-sirs"))
    contacts = [[float(term.split()[0]) for term in row.split("+")] for row in rows]
    scale = float(model.evaluate(model.expression("beta/(mu + gamma)")))
    assert result.r0.value == pytest.approx(scale * max(abs(np.linalg.eigvals(contacts))))
    assert not result._formulas_complete and "F = [" not in words(result)


@pytest.mark.parametrize(
    "stage",
    [
        "find_infection",
        "infection_free_formulas",
        "conserved_totals",
        "exact_census",
        "all_formulas",
        "reproduction",
        "with_formula",
        "infection_free_formulas all_formulas formulas_by_face exact_census numerical_census",
    ],
)
def test_a_stage_that_dies_shows_nothing(stage, monkeypatch):
    run = _budget.Budget.run

    def dying(self, function, *arguments, **options):
        if function.__name__ in stage.split():
            raise _budget.HelperDied
        return run(self, function, *arguments, **options)

    monkeypatch.setattr(_budget.Budget, "run", dying)
    result = analysis("closed-sir" if stage == "conserved_totals" else "sir")
    said = words(result)
    assert "not defined" not in said and "There is no" not in said and "E_" not in said
    assert "died" in said or (result.r0.formula is not None and result._formulas_complete)
    assert result._formulas_complete != ("all_formulas" in stage) or stage == "conserved_totals"


@pytest.mark.parametrize("budget", [0.001, 0.05])
def test_a_tiny_budget_denies_nothing(budget):
    said = words(analysis("malaria", budget=budget))
    assert "not defined" not in said and "There is no" not in said and "--budget" in said


@pytest.mark.parametrize(("order", "is_threshold"), [("0.7", True), ("0.9", False)])
def test_r0_uses_the_stability_test_of_the_order(order, is_threshold):
    result = analysis(text_of("ecoepi07").replace("D^0.7", f"D^{order}"))
    (number,) = result.reproduction_numbers
    assert number.value == pytest.approx(0.1 * 1.6 / 0.5)
    assert number.is_threshold is is_threshold
    assert (result.equilibrium("E2").stability == "stable") is is_threshold


@pytest.mark.parametrize(
    "text",
    [
        text_of("hidden-total"),
        text_of("hidden-total").replace("b (S", "2 b (S").replace("b = 0.02", "b = 0.01"),
    ],
)
def test_a_total_conserved_by_coincidence_is_reported(text):
    result = analysis(text)
    assert analysis_data(result)["conserved"] == [
        {"expression": "S + I", "value": "100", "only_at_values": True}
    ]
    assert [dict(item.point) for item in result.equilibria] == [{"S": 100, "I": 0}]
    assert "no other non-negative equilibria in this class" in words(result)
    assert result.r0.value == pytest.approx(0.5)


def test_the_proviso_of_r0():
    result = analysis("vertical")
    assert analysis_data(result)["r0"]["proviso"] == "q < g + mu"
    assert "provided that q < g + mu" in words(result)
    assert "q < g + mu" in str(named_numbers(result)[0].meaning)
    assert analysis("seir").r0.proviso is sympy.true


def test_r0_is_not_followed_past_its_proviso():
    values = r0_of(analysis("vertical"), ["q"])(np.array([[0.1], [0.4]]))
    assert values == pytest.approx([5, np.nan], nan_ok=True)


def test_studies_say_that_a_search_died(monkeypatch):
    def dying(*_, **__):
        raise _budget.HelperDied

    monkeypatch.setattr(_budget.Budget, "run", dying)
    model = nullcline.parse(text_of("vertical"))
    for result in (
        nullcline.bifurcate(model, {"beta": (0.01, 0.2)}),
        nullcline.sensitivity(model, samples=0),
    ):
        said = " ".join(map(str, result.notes))
        assert "died" in said and "not defined" not in said and "No isolated" not in said


def test_the_proviso_is_the_m_matrix_condition():
    r0 = analysis("""S' = L - b S I - m S
    E' = b S I - k E + p I
    I' = k E - p I + q I - g I""").r0
    rng, outcomes = random.Random(1), set()
    for _ in range(30):
        values = {item: rng.uniform(0.1, 1) for item in sorted(r0.V.free_symbols, key=str)}
        expected = np.linalg.eigvals(np.array(r0.V.subs(values), float)).real.min() > 0
        assert bool(r0.proviso.subs(values)) == expected
        outcomes.add(expected)
    assert len(outcomes) == 2


@pytest.mark.parametrize("operator", ["caputo-fabrizio", "atangana-baleanu"])
def test_stability_by_a_jump_has_a_caveat(operator):
    result = analysis(text_of("cf").replace("caputo-fabrizio", operator))
    free, endemic = analysis_data(result)["equilibria"]
    assert free["stability"] == "stable" and "4.8" in free["caveat"] and not endemic["caveat"]
    assert "A caveat on E0" in words(result) and "so with ordinary derivatives" in words(result)


@pytest.mark.parametrize(
    ("source", "faces"),
    [
        ("ratio", (("x", "y"),)),
        ("S' = -b S I/(S + I) + g I; I' = b S I/(S + I) - g I - d I", (("S", "I"),)),
        ("S' = -b S I/(S + I) + g I; I' = b S I/(S + I) - g I", ()),
        ("sir_standard", ()),
        ("refuge", ()),
    ],
)
def test_where_the_equations_have_no_value(source, faces):
    result = analysis(source)
    assert result._undefined_faces == faces
    assert ("solutions may tend" in words(result)) == bool(faces)


@pytest.mark.parametrize(
    ("source", "is_invasion"),
    [
        ("fishery", True),
        ("hastings_powell", True),
        ("I' = r I (1 - I/K) - h I", True),
        ("S' = r S (1 - S) - a S I/(h + S); I' = a S I/(h + S) - d I", True),
        ("x' = x (1 - x) - a x y; y' = a x y - b y z - d y; z' = b y z - e z", True),
        ("x' = b x (N - x) - g x", False),
        ("x' = b x (1 - x) - g x", False),
        ("ross_macdonald", False),
        ("ecoepi07", False),
        ("x' = r x (1 - x) - a x y/(h + x); y' = a x y/(h + x) - g y; z' = g y - d z", False),
    ],
)
def test_invasion_is_told_from_infection(source, is_invasion):
    result = analysis(source)
    assert result.r0.is_invasion is is_invasion
    said = words(result) + " ".join(str(item.meaning) for item in named_numbers(result))
    assert bool(re.search("infect|outbreak|disease|reproduction", said)) != is_invasion


def test_linked_patches_have_one_reproduction_number():
    result = analysis("""A' = L - b A X - m A; B' = L - b B Y - m B
    X' = b A X - g X + k (Y - X); Y' = b B Y - g Y + k (X - Y)""")
    assert same_formula(result.model, result.r0.formula, "b L/(m g)")


@pytest.mark.parametrize(("link", "is_strain"), [("0", True), ("k X", False)])
def test_strains_are_separate(link, is_strain):
    result = analysis(f"""S' = L - a S X - b S Y - m S
    X' = a S X - g X - {link}; Y' = b S Y - h Y + {link}""")
    assert isinstance(result.r0.formula, sympy.Max)
    assert ("strain" in str(named_numbers(result)[0].meaning)) is is_strain


def test_a_refuge_is_not_a_loss():
    result = analysis("refuge")
    values = [float(result.model.evaluate(item.formula)) for item in named_numbers(result)]
    assert values == pytest.approx([0.02 * 0.6 * 40 / (1 + 0.02 * 40) / 0.09])


def test_the_literature_gets_no_warning():
    for path in MODELS.glob("literature/*.model"):
        assert not nullcline.load(path).warnings, path.name


def test_a_wrong_rate_is_still_a_slip():
    model = nullcline.parse("""S' = L - b S I - m S
    E' = b S I - k E - m E
    I' = g E - g I - m I
    R' = g I - m R""")
    assert any("enters I" in str(item) for item in model.warnings)


def test_the_order_of_equations_changes_no_face():
    lines = ["S' = L - a S X - b S Y - S", "X' = a S X - X", "Y' = b S Y - Y", "R' = X + Y - R"]
    for order in itertools.permutations(lines):
        model = nullcline.parse("\n".join(order))
        faces, _ = candidate_supports(general(model))
        names = {"".join(sorted(model.states[i] for i in face)) for face in faces}
        assert names == {"S", "RSX", "RSY", "RSXY"}
