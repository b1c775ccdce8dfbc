import json
import math
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import nullcline
from nullcline import parse, sensitivity
from nullcline._sensitivity.sampling import design, indices_of
from support import model, numbers, same_formula


def test_elasticities_and_the_vaccination_rate_needed():
    subject = model("covid-seir")
    result = sensitivity(subject, samples=0)
    for name, formula in {"alpha": "1", "v": "-v/(mu + v)", "beta": "mu/(beta + mu)"}.items():
        assert same_formula(subject, result.elasticities["R0"][name].formula, formula)
    (needed,) = result.critical_values["v"]
    assert needed.below_one == "above" and float(subject.evaluate(needed.formula)) == pytest.approx(
        needed.value
    )
    assert len(result.critical_values["mu"]) == 2
    for name, items in result.critical_values.items():
        assert numbers("covid-seir", **{name: items[0].value}).r0.value == pytest.approx(1)


def test_a_vaccine_too_leaky_has_no_critical_rate():
    assert sensitivity(model("leaky-vaccine", beta=12), samples=0).critical_values["phi"] == ()


@pytest.mark.parametrize(
    ("name", "scenario"),
    [("sir-nonlinear", "endemic"), ("vector-host", None), ("sirs", None), ("two-strains", None)],
)
def test_elasticities_agree_with_differences_of_the_exact_analysis(name, scenario):
    subject = model(name, scenario)
    found = sensitivity(subject, samples=0).elasticities
    assert len(found) > 2
    for parameter in found["R0"]:
        up, down = (
            nullcline.analyze(
                subject.with_values({parameter: f"{parameter}*{factor}"}), theorems=False
            )
            for factor in ("1.00001", "0.99999")
        )
        for key, items in found.items():
            point, _, state = key.partition(".")
            high, low = (
                side.equilibrium(point).point[state] if state else side.r0.value
                for side in (up, down)
            )
            assert items[parameter].value == pytest.approx(math.log(high / low) / 2e-5, abs=1e-6)
            if items[parameter].formula is not None:
                assert float(subject.evaluate(items[parameter].formula)) == pytest.approx(
                    items[parameter].value, abs=1e-9
                )


def test_sobol_indices_of_ishigamis_function():
    subject = parse("x' = sin(a) + 7 sin(b)^2 + 0.1 c^4 sin(a); a = 1; b = 1; c = 1; x(0) = 20")
    result = sensitivity(subject, dict.fromkeys("abc", (-math.pi, math.pi)), until=1, samples=4096)
    alone = np.array([(1 + 0.1 * math.pi**4 / 5) ** 2 / 2, 49 / 8, 0])
    together = 0.01 * math.pi**8 * 8 / 225
    variance, found = alone.sum() + together, result.indices["final_x"].values()
    assert [item.first_order for item in found] == pytest.approx(alone / variance, abs=0.02)
    assert [item.total for item in found] == pytest.approx(
        (alone + together * np.array([1, 0, 1])) / variance, abs=0.02
    )


def test_prcc_is_the_correlation_of_rank_residuals():
    rows = design(np.array([[0, 1.0]] * 3), 64, 0)
    outcome = np.exp(rows[:, 0]) - rows[:, 1] ** 2 + np.sin(40 * rows[:, 2])
    ranks = stats.rankdata(np.column_stack([rows, outcome])[:128], axis=0)
    for k, item in enumerate(indices_of(rows, outcome, 0)):
        others = np.column_stack([np.ones(128), np.delete(ranks[:, :3], k, axis=1)])
        left = ranks[:, [k, 3]] - others @ np.linalg.lstsq(others, ranks[:, [k, 3]])[0]
        assert item.prcc == pytest.approx(np.corrcoef(left.T)[0, 1])


def test_failed_runs_give_no_sobol_indices():
    result = sensitivity(parse("x' = a x^2; a = 0.9; x(0) = 1"), until=1, samples=32)
    assert result.indices["final_x"]["a"].total is None and "blows up" in str(result.notes)


def test_a_model_without_values_still_has_formulas():
    subject = parse("S' = L - b S I - m S; I' = b S I - (g + m) I")
    assert same_formula(subject, sensitivity(subject).elasticities["R0"]["g"].formula, "-g/(g + m)")


def test_the_command_writes_every_form(cli):
    line = "sensitivity sir-nonlinear --samples 64 --vary beta=0.05..0.3 --vary order=0.6..1"
    data = json.loads(cli(f"{line} --json -o out.html --figure out.png --plot sobol").out)
    assert data["elasticities"]["R0"]["beta"] == {"value": 1, "formula": "1"}
    assert (
        data["indices"]["R0"]["alpha"]["total"] == 0 < data["indices"]["final_I"]["alpha"]["total"]
    )
    assert data["critical_values"]["beta"][0]["value"] == pytest.approx(0.1 / data["r0"]["value"])
    assert Path("out.html").read_text("utf-8").count("<figure") >= 4
    assert (
        cli(f"{line} -o out.csv --lang id").status == 0
        and "R0,beta,elasticity,1.0" in Path("out.csv").read_text()
    )
    assert "Did you mean peak_I" in cli(f"{line} --outcome peakI").err
