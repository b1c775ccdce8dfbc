import json
from pathlib import Path

import numpy as np
import pytest
from scipy import optimize, stats
from scipy.integrate import solve_ivp

import nullcline
from nullcline import InputError, fit, parse
from support import model, shared_data

SCHOOL = """S' = -beta S I/763; I' = beta S I/763 - gamma I; R' = gamma I
S(0) = 762; I(0) = 1; R(0) = 0; beta = 1; gamma = 0.3"""
LINE = parse("x' = a; a = 1; x(0) = 1")
TIMES = np.arange(12.0)
NOISY_LINE = 3 + 2 * TIMES + np.random.default_rng(0).normal(size=12)


def school(subject, *more):
    path = shared_data("series/boarding-school-1978.csv")
    return fit(subject, path, {"I": "in_bed"}, ["beta", "gamma", *more], origin="1978-01-21")


def values(result):
    return [item.value for item in result.estimates.values()]


def ends(item):
    return item.low, item.high


@pytest.mark.parametrize("start", [{}, {"beta": None, "gamma": None}, {"beta": 0.01, "gamma": 5}])
def test_the_boarding_school_from_any_start(start):
    result = school(parse(SCHOOL).with_values(start))
    assert values(result) == pytest.approx([1.669226, 0.443450], abs=1e-6)
    assert result.rss == pytest.approx(4121.94, abs=0.01)
    assert result.r0.low < result.r0.value == pytest.approx(1.669226 / 0.443450, rel=1e-5)


def test_the_boarding_school_needs_no_fractional_order():
    result = school(parse(SCHOOL), "order")
    assert not result.order_comparison.supported and result.estimates["order"].high == 1
    assert result.aic == pytest.approx(result.order_comparison.aic_classical + 2, abs=1e-3)
    assert "do not support a fractional order" in result.summary()


def test_hare_and_lynx_with_no_guesses():
    subject = parse("H' = a H - b H L; L' = -c L + d H L; a = ?; b = ?; c = ?; d = ?")
    names = ["a", "b", "c", "d", "H(0)", "L(0)"]
    result = fit(
        subject, shared_data("series/hare-lynx.csv"), {"H": "hare", "L": "lynx"}, names, loss="log"
    )
    assert values(result) == pytest.approx(
        [0.540160, 0.0271654, 0.796387, 0.0236947, 34.6023, 5.84451], rel=1e-5
    )
    assert result.rss == pytest.approx(2.018661, abs=1e-6)


def test_a_straight_line_has_the_intervals_and_bands_of_linear_regression():
    result = fit(LINE, {"t": TIMES, "y": NOISY_LINE}, {"x": "y"}, ["a", "x(0)"])
    line, quantile = stats.linregress(TIMES, NOISY_LINE), stats.t.ppf(0.975, 10) * np.array([-1, 1])
    assert ends(result.estimates["a"]) == pytest.approx(
        line.slope + quantile * line.stderr, abs=2e-3
    )
    assert ends(result.estimates["x(0)"]) == pytest.approx(
        line.intercept + quantile * line.intercept_stderr, abs=5e-3
    )
    (shown,) = result.observed
    error = np.sqrt(result.rss / 10 * (1 / 12 + (shown.curve_t - 5.5) ** 2 / 143))
    assert np.ptp(shown.confidence, axis=0) == pytest.approx(np.ptp(quantile) * error, rel=0.05)
    assert np.ptp(shown.forecast, axis=0)[20:] == pytest.approx(
        np.ptp(quantile) * np.hypot(error, np.sqrt(result.rss / 10))[20:], rel=0.12
    )
    assert result.log_likelihood == pytest.approx(
        stats.norm.logpdf(shown.residuals, 0, np.sqrt(result.rss / 12)).sum()
    )


def test_the_interval_of_r0_is_that_of_a_model_with_r0_as_a_parameter():
    rewritten = parse(SCHOOL.replace("beta S", "beta gamma S"))
    assert ends(school(parse(SCHOOL)).r0) == pytest.approx(
        ends(school(rewritten).estimates["beta"]), rel=1e-3
    )


@pytest.mark.parametrize("loss", ["poisson", "negative-binomial"])
def test_count_likelihoods_agree_with_scipy(loss):
    counts = np.random.default_rng(3).negative_binomial(8, 8 / (8 + 5 * np.exp(0.3 * TIMES)))

    def cost(logs):
        mean, size = np.exp(logs[1] + np.exp(logs[0]) * TIMES), np.exp(logs[2])
        law = stats.poisson(mean) if loss == "poisson" else stats.nbinom(size, size / (size + mean))
        return -law.logpmf(counts).sum()

    best = optimize.minimize(cost, [-1, 1.5, 2])
    result = fit(
        parse("x' = a x; a = 0.1; x(0) = 1"),
        {"t": TIMES, "y": counts},
        {"x": "y"},
        ["a", "x(0)"],
        loss=loss,
    )
    assert values(result) == pytest.approx(np.exp(best.x[:2]), rel=1e-3)
    assert result.log_likelihood == pytest.approx(-best.fun, abs=1e-4)
    assert ("negative binomial" in str(result.warnings)) == (loss == "poisson")


def test_new_cases_and_totals_count_the_flow_into_a_state():
    def rates(_, u):
        infection = 0.7 * u[0] * u[2] / 1000
        return -infection, infection - 0.3 * u[1], 0.3 * u[1] - 0.2 * u[2], 0.3 * u[1]

    days = np.arange(41.0)
    total = solve_ivp(rates, (0, 40), (995, 0, 5, 5), t_eval=days, rtol=1e-11, atol=1e-11).y[3]
    subject = parse(
        "S' = -b S I/1000; E' = b S I/1000 - k E; I' = k E - 0.2 I; b = 1; k = 1; rho = 1; S(0) "
        "= 995; E(0) = 0; I(0) = 5"
    )
    columns = {
        "day": days,
        "total": total,
        "new": np.append(9, np.diff(total)),
        "seen": 0.4 * (total - 5),
    }
    table = {name: np.delete(column, [7, 8]) for name, column in columns.items()}
    for observe, truth in [
        ({"cumulative(I)": "total"}, [0.7, 0.3]),
        ({"new(I)": "new"}, [0.7, 0.3]),
        ({"rho*cumulative(k E)": "seen"}, [0.7, 0.3, 0.4]),
    ]:
        result = fit(subject, table, observe, ["b", "k", "rho"][: len(truth)], intervals=False)
        assert values(result) == pytest.approx(truth, rel=1e-5)


@pytest.mark.parametrize("order", [0.7, 0.95])
def test_a_known_order_is_recovered(order):
    run = nullcline.simulate(model("outbreak", "truth", alpha=order), 40, points=41)
    table = {"t": run.t, "ill": run["I"] * np.random.default_rng(0).lognormal(0, 0.02, 41)}
    result = fit(model("outbreak"), table, {"I": "ill"}, ["beta", "gamma", "order"], loss="log")
    found = result.estimates["alpha"]
    assert found.low < order < found.high < found.low + 0.03 and result.order_comparison.supported


def test_what_the_data_cannot_identify_is_named():
    subject = parse("x' = a b; a = 1; b = 1; x(0) = 1")
    result = fit(subject, {"t": TIMES, "y": NOISY_LINE}, {"x": "y"}, ["a", "b", "x(0)"])
    assert result.unidentified == ("a", "b") and ends(result.estimates["a"]) == (None, None)
    assert "cannot identify a, b" in result.summary()


def test_an_interval_is_found_on_the_side_where_a_bound_makes_the_profile_steep():
    subject, times = parse("x' = a + b t/1000; a = 1; b = 0.5; x(0) = 3"), TIMES[1:]
    table = {
        "t": times,
        "y": 3 + 2 * times + times**2 / 100 + (NOISY_LINE - 3 - 2 * TIMES)[1:] / 100,
    }
    held, free = (
        fit(subject.with_values(b=b), table, {"x": "y"}, names, origin=0, bounds=bounds).estimates[
            "a"
        ]
        for b, names, bounds in ((1, ["a"], None), (0.5, ["a", "b"], {"b": (0, 1)}))
    )
    assert free.value - free.low == pytest.approx(held.value - held.low, rel=0.1)


def test_bounds_hold_and_the_seed_repeats_a_fit():
    first, second = (
        fit(
            LINE,
            {"t": TIMES, "y": NOISY_LINE},
            {"x": "y"},
            ["a", "x(0)"],
            bounds={"a": (0.5, 1.5)},
            seed=5,
        )
        for _ in range(2)
    )
    assert first.estimates["a"].value == pytest.approx(1.5) and first.to_dict() == second.to_dict()


def test_a_model_with_an_event_can_be_fitted():
    subject = parse("x' = a; a = 1; late = 1; x(0) = 0\nat t = 5: a = late")
    table = {"t": TIMES, "y": 2 * TIMES + np.maximum(TIMES - 5, 0)}
    assert values(
        fit(subject, table, {"x": "y"}, ["a", "late"], intervals=False, starts=2)
    ) == pytest.approx([2, 3])


def test_the_bundled_example_end_to_end(cli):
    assert "SIMULATED" in cli("examples outbreak --data").out
    line = "fit outbreak outbreak --observe 'new(I)=new_cases' --observe I=ill --origin 2024-01-01"
    run = cli(
        f"{line} --estimate beta,gamma,alpha --loss negative-binomial --json -o fit.md "
        "--save-model fitted.model"
    )
    data = json.loads(run.out)
    assert data["format"] == 1 and data["rss"] > 0
    for name, truth in model("outbreak", "truth").parameters.items():
        assert data["estimates"][name]["low"] < truth < data["estimates"][name]["high"]
    assert float(nullcline.load("fitted.model").parameters["beta"]) == pytest.approx(
        data["estimates"]["beta"]["value"]
    )
    command = next(
        row for row in Path("fit.md").read_text("utf-8").splitlines() if "nullcline fit" in row
    )
    assert (
        json.loads(cli(command.strip().removeprefix("nullcline ") + " --json").out)["estimates"]
        == data["estimates"]
    )


def test_a_columns_name_stays_text(tmp_path):
    name = "=cmd|$x^$<b>"
    result = fit(LINE, {"t": TIMES, name: NOISY_LINE}, {"x": name}, ["a"])
    for ending in ("csv", "html"):
        result.save(tmp_path / f"fit.{ending}")
    assert (tmp_path / "fit.csv").read_text().splitlines()[1].startswith("'=cmd")
    assert "$<b>" not in (tmp_path / "fit.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("column", "changes", "words"),
    [
        ([1, -2, 3, 4], {}, "row 2: y is -2 here, and a count cannot be negative"),
        ([1, 2, 0, 4], {"loss": "log"}, "row 3: .* zero has no logarithm"),
        ([1, 2.5, 3, 4], {"loss": "poisson"}, "row 2: .* whole counts"),
        ([1, None, None, None], {}, "1 observations cannot give"),
        ([1, 2, 3, 4], {"loss": "poison"}, "Did you mean poisson"),
        ([1, 2, 3, 4], {"estimate": ["betta"]}, "Did you mean beta"),
        ([1, 2, 3, 4], {"observe": {"new(S)": "y"}}, "Nothing flows into S"),
        ([1, 2, 3, 4], {"observe": {"new(I": "y"}}, "not closed"),
        ([1, 2, 3, 4], {"bounds": {"gamma": (0, 1)}}, "not estimated"),
    ],
)
def test_bad_input_is_explained(column, changes, words):
    arguments = {"observe": {"I": "y"}, "estimate": ["beta"]} | changes
    with pytest.raises(InputError, match=words):
        fit(parse(SCHOOL), {"t": [0, 1, 2, 3], "y": column}, **arguments)
