"""Textbook schemes, the series, operators and outcomes."""

import json
import math
import signal
import subprocess
import sys

import numpy as np
import pytest
import sympy
from scipy.optimize import brentq
from scipy.special import binom

import nullcline
from nullcline import ComputationError, InputError, NullclineWarning, parse, simulate
from support import model, same_formula

MIXED = (0.75, 0.9, 0.8, 0.6)


def test_gl_gives_the_thesis_values():
    run = simulate(model("sir-nonlinear", "endemic"), 50, method="gl", step=0.05)
    assert run.y[:, -1] == pytest.approx([4.2850531305, 0.84516113013, 4.5272376152], rel=1e-10)
    assert len(run.t) == 1001 and 1e-3 < run.error < 1e-1


def test_gl_equals_the_plain_sum():
    a, h, x = 0.6, 0.01, [0.3]
    for m in range(700):
        j = np.arange(1, m + 2)
        memory = ((-1.0) ** j * binom(a, j)) @ x[::-1]
        x.append(
            h**a * (x[m] * (1 - x[m]) + math.sin(m * h) ** 2)
            - memory
            + (m + 1) ** -a / math.gamma(1 - a) * x[0]
        )
    run = simulate(parse("D^0.6 x = x(1 - x) + sin(t)^2\nx(0) = 0.3"), 7, method="gl", step=h)
    assert run["x"] == pytest.approx(x, rel=1e-11)


@pytest.mark.parametrize(
    ("method", "order", "rate"),
    [
        ("euler", 1, 1),
        ("euler", 0.7, 1),
        ("gl", 1, 1),
        ("gl", 0.7, 0.3),  # 1 - order: its term in x(0) is not the sum of its weights
        ("pece", 1, 2),
        ("pece", 0.7, 1.7),
        ("rk4", 1, 4),
    ],
)
def test_order_of_convergence(method, order, rate):
    decay, exact = parse(f"D^{order} y = -y\ny(0) = 1"), nullcline.mittag_leffler(-1.0, order)
    steps = (0.05, 0.025) if method == "rk4" else (2e-4, 1e-4)
    coarse, fine = (
        abs(simulate(decay, 1, method=method, step=h).final["y"] - exact) for h in steps
    )
    assert math.log2(coarse / fine) == pytest.approx(rate, abs=0.06)


@pytest.mark.parametrize("method", ["gl", "pece", "rk4", "euler"])
def test_the_last_time_is_hit_and_the_error_is_true(method):
    with pytest.warns(NullclineWarning, match="shortened"):
        run = simulate(parse("y' = -y\ny(0) = 1"), 1, method=method, step=0.03)
    assert run.t[-1] == 1
    assert run.error == pytest.approx(np.abs(run["y"] - np.exp(-run.t)).max(), rel=1e-3)


def test_an_unstable_scheme_fails_clearly():
    with pytest.raises(ComputationError, match="step is too long") as caught:
        simulate(parse("y' = -1000y\ny(0) = 1"), 100, method="euler", step=0.1)
    assert caught.value.partial.y[0, 1] == pytest.approx(-99)
    with pytest.raises(InputError, match="order 1"):
        simulate(model("sir-nonlinear"), method="rk4")


@pytest.mark.parametrize(
    ("orders", "terms", "expected"),
    [
        (1, 3, (378205.51153, 45747.645535, 37853.869958, 190594.15442)),
        (MIXED, 3, (273936.14684, 45749.682121, 37890.141244, 119775.33364)),
        (MIXED, 14, (273177.893202, 45754.014173, 37890.035964, 120414.352228)),
    ],
)
def test_published_partial_sums(orders, terms, expected):
    run = simulate(model("covid-seir").with_order(orders), 10, method="hpm", terms=terms)
    assert run.y[:, -1] == pytest.approx(expected, rel=1e-10)


def test_series_formulas_and_their_range():
    seir = model("covid-seir")
    with pytest.warns(NullclineWarning, match="only until t = 10.06"):
        series = simulate(seir, method="hpm").series
    # The crossing is at 10.06 and a little; on a grid of 0.01 the first time outside is 10.07.
    for time, outside in ((10.06, False), (10.07, True)):
        true = simulate(seir, time).y[:, -1]
        assert (np.abs(series(np.array([time]))[:, 0] / true - 1).max() > 0.01) == outside
    slopes = [float(seir.evaluate(value)) for value in series.slopes.values()]
    assert slopes == pytest.approx(
        [37340.2665254992, -80.6110517992, -11.1173299648, 4159.0247184], rel=1e-13
    )
    assert same_formula(
        seir,
        seir.expand(series.terms[1]["I"]),
        "(beta E(0) - (mu_i + delta + mu) I(0)) t^alpha3/Gamma(alpha3 + 1)",
    )
    total = seir.with_order(MIXED).evaluate(sum(row["S"] for row in series.terms))
    assert float(total.subs(total.free_symbols.pop(), 10)) == pytest.approx(273936.14684, rel=1e-10)


def test_series_of_a_rational_model_converges():
    subject = parse("D^0.8 x = t - x^2/(1 + x y)^2\nD^0.6 y = x/(2 + y)\nx(0) = 1; y(0) = 0.5")
    assert simulate(subject, 0.05, method="hpm", terms=14).error < 1e-9
    with pytest.raises(InputError, match="rational"):
        simulate(model("harvested-prey"), method="hpm")


def test_f10_warns_of_lost_mass():
    text = (
        "D^0.9 S = -0.4 S I\nD^0.6 I = 0.4 S I - 0.04 I\nD^0.7 R = 0.04 I\nS(0) = 0.9; I(0) = "
        "0.1; R(0) = 0"
    )
    with pytest.warns(NullclineWarning, match="mass is lost"):
        assert simulate(parse(text), 100)["S + I + R"][-1] == pytest.approx(0.395, abs=1e-3)


def test_the_jump_and_the_normalization():
    decay = parse("D^0.6 y = -3y\ny(0) = 1")
    with pytest.warns(NullclineWarning, match="jumps at t = 0"):
        assert simulate(decay.with_operator("caputo-fabrizio"), times=[1e-12])[
            "y"
        ] == pytest.approx(1 / 2.2)
    b = 0.4 + 0.6 / math.gamma(0.6)
    run = simulate(decay.with_operator("atangana-baleanu", "1 - order + order/Gamma(order)"), 2)
    assert run.final["y"] == pytest.approx(
        b / (b + 1.2) * nullcline.mittag_leffler(-1.8 / (b + 1.2) * 2**0.6, 0.6)
    )


@pytest.mark.parametrize("operator", ["caputo-fabrizio", "atangana-baleanu"])
@pytest.mark.parametrize("orders", [(0.6, 0.6), (0.6, 0.8), (0.9, 0.95)])
@pytest.mark.parametrize(("real", "imaginary"), [(8, 0.5), (0.5, 0.1), (0.2, 2), (-1, 1)])
def test_each_operators_stability_agrees_with_its_solutions(operator, orders, real, imaginary):
    text = "x' = a (x - 1) - b (y - 1)\ny' = b (x - 1) + a (y - 1)\nx(0) = 1.01; y(0) = 1"
    linear = parse(text).with_values(a=real, b=imaginary).with_order(orders).with_operator(operator)
    (rest,) = nullcline.analyze(linear, theorems=False).equilibria
    try:
        grows = np.abs(simulate(linear, 300).y[:, -50:] - 1).max() > 0.01
    except ComputationError:
        grows = True
    assert rest.stability == ("unstable" if grows else "stable")


def test_consistent_rates_make_the_time_unit_irrelevant():
    daily = model("sir-nonlinear").with_consistent_rates().with_order(0.7)
    rates = {name: f"7*{name}" for name in ("Lambda", "mu", "beta", "d", "r")}
    assert simulate(daily.with_values(rates), 10).y == pytest.approx(
        simulate(daily, 70).y, rel=1e-7
    )
    with pytest.raises(InputError, match="which of b, c are rates"):
        parse("rates: consistent\nD^0.5 x = -b c x")
    named = parse("rates: b\nD^0.5 x = -b c x")
    assert same_formula(named, named.equations[0], "-b^alpha c x")


def test_exact_derivatives_of_powers():
    t, a = sympy.symbols("t a", real=True)
    assert nullcline.caputo_derivative("t^2 + 5", "a") == 2 * t ** (2 - a) / sympy.gamma(3 - a)
    assert nullcline.riemann_liouville_derivative("1", 0.5) == 1 / sympy.sqrt(
        sympy.pi
    ) / sympy.sqrt(t)
    assert nullcline.caputo_derivative(
        nullcline.fractional_integral("(1 + t)^2", 0.3), 0.3, 2.0
    ) == pytest.approx(9)


@pytest.mark.parametrize(
    ("operator", "power"),
    [(nullcline.fractional_integral, 0.4), (nullcline.riemann_liouville_derivative, -0.4)],
)
def test_operators_on_the_exponential(operator, power):
    for t in (np.linspace(0, 2, 4001), 2 * np.linspace(0, 1, 2001) ** 1.5):
        exact = t[1:] ** power * nullcline.mittag_leffler(t[1:], 1, 1 + power)
        assert operator("exp(t)", 0.4, t)[1:] == pytest.approx(exact, rel=1e-9)
        assert operator(np.exp(t), 0.4, t)[1:] == pytest.approx(exact, rel=1e-4)


def test_f9():
    assert nullcline.mittag_leffler(-28, 0.5) == pytest.approx(0.0201368019642143, rel=1e-13)


def test_a_python_function():
    def brusselator(t, u, b):
        return [1 - (b + 1) * u[0] + u[0] ** 2 * u[1], b * u[0] - u[0] ** 2 * u[1]]

    run = nullcline.solve_fde(brusselator, (2, 7), [1.2, 2.8], 0.7, args=(3,))
    assert run.y[:, -1] == pytest.approx([0.890463206346, 3.326603532694], rel=1e-8)
    assert (run.t[0], run.t[-1]) == (2, 7)
    with pytest.raises(ZeroDivisionError):
        nullcline.solve_fde(lambda t, y: [1 / (t < 0.5)], (0, 1), [0])


def test_many_runs_equal_single_runs_and_failures_are_kept():
    subject = parse("D^0.9 y = k y^2\nk = 1; y(0) = 1")
    values = {
        "k": np.append(np.linspace(-2, -1, 120), 5),
        "y(0)": 2,
        "order": np.linspace(1, 0.5, 121),
    }
    many = nullcline.simulate_many(subject, values, 3, points=7)
    single = simulate(
        subject.with_values(k=values["k"][77], y=2).with_order(values["order"][77]), 3, points=7
    )
    assert many.y[77] == pytest.approx(single.y, rel=1e-12)
    assert list(many.failures) == [120] and np.isnan(many.y[120]).all()


def test_a_changed_initial_value_reaches_every_method():
    decay = parse("y' = -y\ny(0) = 1")
    assert nullcline.simulate_many(decay, {"y": [2, 3]}, 1).y[:, 0, -1] == pytest.approx(
        [2 / math.e, 3 / math.e]
    )
    assert simulate(decay.with_values(y=2), 1, method="hpm", terms=15).final["y"] == pytest.approx(
        2 / math.e
    )


def test_peak_and_settling_time():
    found = nullcline.compare(
        parse("x' = -x\ny' = x - y\nx(0) = 1; y(0) = 0"), [1, 0.5], until=10, band=0.05
    ).outcomes
    assert (found[1].peak, found[1].peak_time) == pytest.approx((1 / math.e, 1), rel=1e-5)
    assert found[0].settling_time == pytest.approx(math.log(20), rel=1e-5)
    slow = brentq(lambda t: nullcline.mittag_leffler(-math.sqrt(t), 0.5) - 0.05, 1, 1e4)
    assert found[2].settling_time == pytest.approx(slow, rel=1e-5)


def test_commands(cli):
    run = cli("simulate covid-seir --method hpm --terms 2 --points 3")
    assert len(run.out.splitlines()) == 4 and "S[1] = M1*t^alpha1/Gamma(1 + alpha1)" in run.err
    assert "Error of pece" in cli("simulate sir-nonlinear --method pece --step 0,1").err
    data = json.loads(cli("compare covid-seir --equation S --orders '1; 0,5' --json").out)
    assert data["outcomes"][4]["final"] == pytest.approx(267704.61552)


@pytest.mark.skipif(sys.platform == "win32", reason="sends SIGINT")
def test_ctrl_c_stops_a_long_run(tmp_path):
    path = tmp_path / "long.model"
    path.write_text("D^0.8 x = 1 - 4x + x^2 y\nD^0.8 y = 3x - x^2 y\nx(0) = 1; y(0) = 1")
    code = (
        "import signal, sys\nfrom nullcline import _progress\nfrom nullcline.cli.main import main\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "with _progress.listening(lambda *_: print(flush=True)): sys.exit(main(sys.argv[1:]))"
    )
    command = [sys.executable, "-c", code, "simulate", str(path), "--until", "1e8"]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as process:
        process.stdout.readline()
        process.send_signal(signal.SIGINT)
        assert "Interrupted" in process.communicate()[1] and process.returncode == 130
