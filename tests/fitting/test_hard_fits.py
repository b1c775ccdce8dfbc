import json

import numpy as np
import pytest

from nullcline import fit, load, parse, simulate
from nullcline._analysis.outcomes import Outcomes
from support import MODELS

FILES = MODELS / "reading"


def fitted(name, data, observe, estimate, **more):
    (path,) = FILES.glob(f"{data}-*.csv")
    (source,) = FILES.glob(f"{name}*.model")
    return fit(load(source), path, observe, estimate, **{"intervals": False, **more})


@pytest.mark.parametrize(
    ("data", "unit", "columns"),
    [
        ("02a", "week", ["Year", "Week"]),
        ("02b", "week", ["week_start"]),
        ("02c", "day", ["reported"]),
        ("02d", "month", ["Year", "Month"]),
        ("03", "week", ["year_week"]),
        ("12a", "month", ["Tahun", "Bulan"]),
        ("12b", "month", ["Year", "Month"]),
        ("12c", "month", ["Month"]),
        ("12d", "week", ["Week"]),
        ("12e", "day", []),
    ],
)
def test_tables_of_health_offices(data, unit, columns):
    observe = {"I": "ill" if columns else "Atlantis"}
    result = fitted(f"02-{unit}", data, observe, ["beta", "gamma"], starts=2)
    assert result.estimates["beta"].value == pytest.approx(0.9, abs=0.01)
    assert list(result.time_columns) == columns
    assert f"counted in {unit}s" in " ".join(result.summary().split())
    assert "time_reading" in json.dumps(result.to_dict())


def test_events_reach_observed_formulas():
    result = fitted("01-", "01", {"rho*x": "y"}, ["k"], starts=2)
    assert result.estimates["k"].value == pytest.approx(0.1, abs=1e-5)
    assert result.observed[0].curve[-1] == pytest.approx(100 * np.exp(-1.17), rel=1e-4)
    result = fitted("01b", "01b", {"rho*new(I)": "cases"}, ["beta"], origin=0, starts=2)
    assert result.estimates["beta"].value == pytest.approx(0.5, abs=1e-4)


@pytest.mark.parametrize("derivative", ["x'", "D^0.8 x"])
def test_events_reach_formulas_of_a_run(derivative):
    text = f"{derivative} = -k x; seen = rho x; k = 0.1; rho = 0.5; x(0) = 1\n"
    run = simulate(parse(text + "at t = 2: rho = 1\nat t = 4: rho = rho/4"), times=[0, 1, 2, 3, 5])
    assert run["seen"] / run["x"] == pytest.approx([0.5, 0.5, 1, 1, 0.25], rel=1e-12)


def test_an_event_computes_a_parameter_from_a_state():
    run = simulate(parse("x' = 1; x(0) = 0; p = 0\nat t = 1.5: p = x; x = 0"), times=[0, 1, 2])
    assert run["p"] == pytest.approx([0, 0, 1.5])


def test_what_an_event_adds_is_counted():
    subject = parse("x' = a - x; x(0) = 0; a = 1\nat t = 2.5: x = x + 10")
    data = {"t": range(5), "y": [0, 2, 4, 16, 18]}
    result = fit(subject, data, {"cumulative(x)": "y"}, ["a"], intervals=False, starts=1)
    assert result.estimates["a"].value == pytest.approx(2)


def test_a_peak_at_an_event():
    subject = parse("x' = 1; x(0) = 0; T = 3\nat t = T: x = -20")
    values, _ = Outcomes(subject, ("T",), ("x",), 10.0, 1e-8, None)(np.array([[3.3], [7.1]]))
    assert values[:, :2] == pytest.approx(np.array([[3.3, 3.3], [7.1, 7.1]]))


@pytest.mark.parametrize("more", [{}, {"bounds": {"beta": (0, 1)}}, {"loss": "log"}])
def test_a_plateau_is_left(more):
    result = fitted("11", "11", {"I": "ill"}, ["beta", "gamma"], **more)
    assert result.rss < (0.1 if "loss" in more else 1.88e4)


@pytest.mark.parametrize("start", [1e-12, 1e9])
def test_a_start_many_decades_away(start):
    subject = parse("x' = -k x; x(0) = 1").with_values(k=start)
    data = {"t": range(8), "y": np.exp(-0.3 * np.arange(8))}
    assert fit(subject, data, {"x": "y"}, ["k"]).estimates["k"].value == pytest.approx(0.3)


def test_a_failed_search_does_not_blame_the_data():
    data = {"t": range(10), "y": 2.0 ** np.arange(10)}
    result = fit(parse("x' = -k x; x(0) = 1; k = 1"), data, {"x": "y"}, ["k"])
    assert not result.unidentified
    assert "The search found no values" in str(result.warnings[0])
