import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

from nullcline import ComputationError, InputError, mittag_leffler, parse, simulate
from support import model


def relaxation(rate, order, times):
    return mittag_leffler(rate * np.asarray(times, complex) ** order, order, 1.0)


@pytest.mark.parametrize(
    ("name", "scenario", "order", "until", "expected"),
    [
        ("covid-lotka-volterra", None, 0.5, 20, (53.840023691, 16.443740331)),
        ("covid-lotka-volterra", None, 0.7, 20, (51.445285475, 19.514295456)),
        ("covid-lotka-volterra", None, 0.9, 20, (49.796621563, 19.877528415)),
        ("covid-lotka-volterra", None, 1, 20, (50.092567868, 19.1197154)),
        (
            "covid-seir",
            None,
            (0.75, 0.9, 0.8, 0.6),
            10,
            (273177.893202, 45754.014173, 37890.035964, 120414.352228),
        ),
        ("covid-seir", None, 1, 30, (656104.20269, 46285.273599, 37632.775921, 723751.44955)),
        (
            "covid-seir",
            None,
            (0.75, 1, 1, 1),
            30,
            (431239.81111, 45369.929127, 37621.865088, 525885.01719),
        ),
        (
            "covid-seir",
            None,
            (0.5, 1, 1, 1),
            30,
            (267704.61552, 44725.645649, 37614.115992, 386576.13176),
        ),
        (
            "covid-seir",
            None,
            (0.25, 1, 1, 1),
            30,
            (169968.40034, 44318.561297, 37608.985733, 298507.9263),
        ),
        ("sir-nonlinear", "endemic", 0.9, 50, (4.2850675273, 0.84524068685, 4.5260270151)),
        ("sir-nonlinear", "endemic", 0.5, 50, (3.7193122059, 2.8701130002, 8.005193348)),
        ("sir-nonlinear", "endemic", 1, 50, (4.48539416, 0.71993339362, 3.7929312386)),
    ],
)
def test_published_trajectories(name, scenario, order, until, expected):
    solution = simulate(model(name, scenario).with_order(order), until)
    assert solution.y[:, -1] == pytest.approx(expected, rel=2e-8)
    assert solution.t[-1] == until


BRUSSELATOR = "D^{} x = 1 - 4x + x^2 y\nD^{} y = 3x - x^2 y\nx(0) = 1.2; y(0) = 2.8"


@pytest.mark.parametrize("rtol", [1e-4, 1e-8, 1e-12])
@pytest.mark.parametrize(
    ("text", "until", "expected"),
    [
        pytest.param("D^0.6 y = -10y\ny(0) = 1", 5, [0.0174028774495572665], id="F1a"),
        pytest.param("D^0.8 y = -10y\ny(0) = 1", 5, [0.00622492298674535665], id="F1b"),
        pytest.param(
            "D^0.5 x = -50x\nD^0.5 y = -49x - y\nx(0) = 2; y(0) = 3",
            20,
            [0.00504621458290368352, 0.128260154670795909],
            id="F3",
        ),
        pytest.param(BRUSSELATOR.format(0.7, 0.7), 5, [0.890463206346, 3.326603532694], id="F4"),
        pytest.param(BRUSSELATOR.format(0.8, 0.7), 100, [1.706502172199, 1.940414058005], id="F5"),
        pytest.param(
            "operator: caputo-fabrizio\nD^0.6 y = -3y\ny(0) = 1", 1, [0.200560530799993], id="F7"
        ),
        pytest.param(
            "operator: atangana-baleanu\nD^0.6 y = -3y\ny(0) = 1", 1, [0.214129806102782], id="F8"
        ),
    ],
)
def test_reference_problems(text, until, expected, rtol):
    assert simulate(parse(text), until, rtol=rtol).y[:, -1] == pytest.approx(
        expected, rel=5 * rtol, abs=0
    )


@pytest.mark.parametrize("a", [0.3, 0.5, 0.9])
def test_f2_at_every_output(a):
    text = f"""D^a y = 40320/Gamma(9 - a)*t^(8 - a) - 3 Gamma(5 + a/2)/Gamma(5 - a/2)*t^(4 - a/2)
               + 9/4*Gamma(a + 1) + (3/2*t^(a/2) - t^4)^3 - y^(3/2)
               y(0) = 0; a = {a}"""
    solution = simulate(parse(text), 1, rtol=1e-10)
    t = solution.t
    assert solution["y"] == pytest.approx(t**8 - 3 * t ** (4 + a / 2) + 9 / 4 * t**a, rel=1e-9)


def test_f6_kink():
    text = "D^0.7 y = t^0.3/Gamma(1.3) - 2 max(t - 1, 0)^1.3/Gamma(2.3)\ny(0) = 0"
    solution = simulate(parse(text), 2, rtol=1e-10)
    assert solution["y"] == pytest.approx(
        solution.t - np.maximum(solution.t - 1, 0) ** 2, abs=2e-10
    )


@pytest.mark.parametrize("order", [0.1, 0.5, 0.999, 1])
def test_outputs_from_the_first_instant_to_a_long_horizon(order):
    times = np.geomspace(1e-12, 1e6, 200)
    solution = simulate(parse(f"D^{order} y = 1 - y\ny(0) = 2"), times=times, rtol=1e-10)
    assert solution["y"] == pytest.approx(1 + relaxation(-1, order, times).real, rel=1e-9)


@pytest.mark.parametrize("order", [0.2, 0.7, 1])
def test_a_narrow_pulse_is_stepped_onto(order):
    solution = simulate(
        parse(f"D^{order} y = step(t - 3) - step(t - 3.001)\ny(0) = 0"), 10, rtol=1e-10
    )
    powers = [np.maximum(solution.t - start, 0) ** order for start in (3, 3.001)]
    assert solution["y"] == pytest.approx(
        (powers[0] - powers[1]) / math.gamma(order + 1), abs=1e-10
    )


def test_periodic_switches_and_events():
    solution = simulate(
        parse("y' = k step(sin(t))\nk = 1; y(0) = 0\nat t = 7: y = y/2; k = 3"), times=[7, 10]
    )
    before = (math.pi + 7 - 2 * math.pi) / 2
    assert solution["y"] == pytest.approx([before, before + 3 * (3 * math.pi - 7)], rel=1e-12)


def test_stiff_states_of_very_different_sizes():
    text = (
        "x' = -0.04x + 1e4 y z\ny' = 0.04x - 1e4 y z - 3e7 y^2\nz' = 3e7 y^2\nx(0) = 1; y(0) = "
        "0; z(0) = 0"
    )

    def field(t, u):
        a, b, c = 0.04 * u[0], 1e4 * u[1] * u[2], 3e7 * u[1] ** 2
        return [b - a, a - b - c, c]

    solution = simulate(parse(text), 1e6, points=11)
    peer = solve_ivp(field, (0, 1e6), [1, 0, 0], "LSODA", solution.t, rtol=1e-11, atol=1e-20)
    assert solution.y == pytest.approx(peer.y, rel=1e-7, abs=0)
    assert solution.steps < 200


def test_steps_grow_in_proportion_to_the_horizon():
    oscillator = parse(BRUSSELATOR.format(0.8, 0.7))
    assert simulate(oscillator, 10_000).steps < 11 * simulate(oscillator, 1000).steps


@settings(max_examples=60)
@given(
    st.integers(0, 10**6), st.sampled_from([0.1, 0.3, 0.5, 0.75, 0.9, 0.999, 1]), st.integers(4, 12)
)
def test_random_linear_systems_against_mittag_leffler(seed, order, digits):
    random = np.random.default_rng(seed)
    size = random.integers(1, 5)
    matrix = random.normal(size=(size, size))
    matrix -= (np.linalg.eigvals(matrix).real.max() + random.uniform(0, 1)) * np.eye(size)
    matrix, start = matrix * 10 ** random.uniform(-1, 2), random.normal(size=size)
    lines = [
        f"D^{order} x{i} = " + " + ".join(f"{v:.17e}*x{j}" for j, v in enumerate(row))
        for i, row in enumerate(matrix)
    ]
    lines += [f"x{i}(0) = {value:.17e}" for i, value in enumerate(start)]
    solution = simulate(
        parse("\n".join(lines)), 10 ** random.uniform(-1, 2), points=21, rtol=10.0**-digits
    )
    values, vectors = np.linalg.eig(matrix)
    modes = np.array([relaxation(value, order, solution.t) for value in values])
    exact = (vectors @ (np.linalg.solve(vectors, start)[:, None] * modes)).real
    assert np.abs(solution.y - exact).max() <= 100 * 10.0**-digits * np.abs(exact).max()


@pytest.mark.parametrize(
    ("text", "words", "time"),
    [
        ("y' = y^2", "blows up", 1),
        ("y' = -sqrt(y)", "NaN", 2),
        ("y' = -1/y", "collapsed", 0.5),
        ("y' = 1 - 2 step(y - 2)", "switch", 1),
    ],
)
def test_failures_say_where_and_keep_the_solution(text, words, time):
    with pytest.raises(ComputationError, match=words) as caught:
        simulate(parse(text + "\ny(0) = 1"), 3)
    kept = caught.value.partial
    assert kept.t[-1] == pytest.approx(time, abs=1e-3) and len(kept.t) > 50
    assert "t = " in str(caught.value) and "y = " in str(caught.value)


@pytest.mark.parametrize(
    "options",
    [
        {"until": -1},
        {"until": math.nan},
        {"points": 1},
        {"points": 10**9},
        {"rtol": 0},
        {"rtol": 1e-20},
        {"atol": -1},
        {"times": [2, 1]},
    ],
)
def test_bad_options(options):
    with pytest.raises(InputError):
        simulate(model("sir-nonlinear"), **options)


@pytest.mark.parametrize("order", [0.3, 0.7, 1])
def test_an_absent_species_stays_absent(order):
    text = "x' = 1.884 x - 0.1104 x y; y' = 1.053 x y - 1.981 y; x(0) = 0; y(0) = 7.642022373954983"
    run = simulate(parse(text).with_order(order), 200, rtol=1e-7, points=50)
    assert not run["x"].any() and run["y"].min() > -1e-12
