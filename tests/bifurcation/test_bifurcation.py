import csv
import json
import math
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure
from scipy.integrate import solve_ivp

import nullcline
from nullcline import bifurcate, parse, plot
from support import MODELS, model, numbers


@cache
def diagram(name, scenario=None, cycles=False, **vary):
    return bifurcate(model(name, scenario), vary, cycles=cycles, grid=40)


def of_kind(result, kind):
    return [item for item in result.points if item.kind == kind]


def places(result, kind):
    return [value for item in of_kind(result, kind) for value in item.parameters.values()]


@pytest.mark.parametrize("ends", [(0.01, 0.04), (0, 1)])
def test_hospital_beds(ends):
    result = diagram("hospital-beds", b=ends)
    hopf = of_kind(result, "hopf")[0]
    assert hopf.parameters["b"] == pytest.approx(0.02208922742, abs=1e-11)
    assert hopf.l1 == pytest.approx(3.908102e-4, rel=1e-5)
    assert places(result, "fold") == pytest.approx([0.03341882134], abs=1e-11)
    assert all(item.error < 1e-10 for item in result.points)


def test_the_hopf_point_beside_the_hospital_fold_has_imaginary_eigenvalues():
    second = of_kind(diagram("hospital-beds", b=(0.01, 0.04)), "hopf")[1]
    exact = nullcline.analyze(model("hospital-beds", **second.parameters), theorems=False)
    values = [value for item in exact.equilibria for value in item.eigenvalues]
    assert min(abs(value - 1j * second.frequency) for value in values) < 1e-9


def test_hospital_beds_in_two_parameters():
    result = diagram("hospital-beds", mu1=(10.39, 10.5), b=(0.005, 0.05))
    assert places(result, "bogdanov_takens") == pytest.approx(
        [10.45082225, 0.03323855094], abs=1e-8
    )
    assert places(result, "bautin") == pytest.approx([10.427886, 0.025488], abs=1e-6)


def test_harvested_prey_which_is_not_rational():
    result = diagram("harvested-prey", p=(0, 1))
    assert places(result, "branch") == pytest.approx(
        [0.6, 2 / 3 / (1 - math.exp(-5 / 3))], abs=1e-10
    )
    assert places(result, "fold") == pytest.approx([0.8329293222], abs=1e-10)
    assert places(result, "hopf") == pytest.approx([0.6715938475], abs=1e-10)
    assert of_kind(result, "hopf")[0].l1 == pytest.approx(-0.4292748, rel=1e-5)
    assert "numerical search" in str(result.notes[-1])


def test_catalytic_oscillator():
    result = diagram("catalytic", q2=(0.5, 2))
    assert places(result, "hopf") == pytest.approx([1.04099157, 1.051557462], abs=1e-9)
    assert [item.l1 for item in of_kind(result, "hopf")] == pytest.approx(
        [4.331379, 10.70102], rel=1e-5
    )
    assert places(result, "fold") == pytest.approx([1.042048505, 1.052200288], abs=1e-9)


def test_catalytic_oscillator_in_two_parameters():
    result = diagram("catalytic", q2=(0.5, 1.6), k=(0.1, 1.2))
    assert places(result, "cusp") == pytest.approx([1.006408, 0.355991], abs=1e-6)
    takens = [1.161198709, 0.7223390725, 1.417627638, 0.9713975735]
    assert places(result, "bogdanov_takens") == pytest.approx(takens, abs=1e-9)
    assert places(result, "bautin") == pytest.approx(
        [0.891319, 0.232487, 0.924255, 0.305879], abs=1e-6
    )


def test_the_leaky_vaccine_bifurcates_backward():
    fold, crossing = diagram("leaky-vaccine", beta=(1, 10)).points
    assert (fold.kind, fold.parameters["beta"]) == ("fold", pytest.approx(4.573801121, abs=1e-9))
    assert crossing.parameters["beta"] == pytest.approx(1313 / 175, abs=1e-10)
    assert (crossing.type, crossing.direction, crossing.r0) == (
        "transcritical",
        "backward",
        pytest.approx(1),
    )


def test_the_papers_thresholds():
    prey = diagram("gause-infected-prey", "5", m1=(0.5, 2))
    assert places(prey, "hopf") == pytest.approx([1.113083196], abs=1e-9)
    (invasion,) = diagram("covid-sivrs", "endemic", **{"lambda": (0, 6)}).points
    assert invasion.parameters["lambda"] == pytest.approx(3.832397979, abs=1e-9)
    assert (invasion.equilibrium, invasion.direction) == ("E1", "forward")
    critical = bifurcate(
        model("gause-infected-prey", "5", m1=1.5), {"order": (0.5, 1)}, cycles=False
    )
    assert places(critical, "hopf") == pytest.approx([0.99653734], abs=1e-8)


def test_the_order_as_a_parameter_gives_oscillations_and_no_cycles():
    result = diagram("brusselator", cycles=True, order=(0.3, 0.8))
    (hopf,) = result.points
    assert (hopf.parameters["order"], hopf.l1) == (pytest.approx(2 / 3, abs=1e-10), None)
    assert not result.cycles and result.oscillations.period is None
    run = nullcline.simulate(model("brusselator").with_order(0.8), 1000, points=20001)
    assert result.oscillations.maximum[:, -1] == pytest.approx(
        run.y[:, -5000:].max(axis=1), rel=0.01
    )


def test_unequal_orders_lose_stability_where_the_determinant_vanishes():
    result = diagram("brusselator", a1=(0.2, 0.95))
    for hopf in result.points:
        s = 1j * hopf.frequency
        assert abs((s ** hopf.parameters["a1"] - 2) * (s**0.7 + 1) + 3) < 1e-8
    low, high = places(result, "hopf")
    orders = (low - 0.01, low + 0.01, high - 0.01, high + 0.01)
    words = [numbers("brusselator", a1=round(a1, 3)).equilibria[0].stability for a1 in orders]
    assert words == ["unstable", "stable", "stable", "unstable"]


def test_a_parameter_against_the_order_follows_matignons_test():
    regions = diagram("brusselator", B=(1.5, 3.9), order=(0.1, 1)).regions
    b, order = np.meshgrid(regions.x, regions.y)
    is_stable = np.array([bool(names) for names in regions.stable])[regions.cells]
    assert np.array_equal(is_stable, order < 2 / np.pi * np.arccos((b - 2) / 2))


def test_a_map_agrees_with_the_exact_analysis():
    regions = diagram("gause-infected-prey", "3", K=(0.2, 8), b2=(0.2, 12)).regions
    assert max(map(len, regions.stable)) == 2
    for i, j in np.random.default_rng(1).integers(40, size=(12, 2)):
        subject = model(
            "gause-infected-prey", "3", K=round(regions.x[i], 9), b2=round(regions.y[j], 9)
        )
        exact = nullcline.analyze(subject, theorems=False).equilibria
        assert regions.stable[regions.cells[j, i]] == tuple(
            e.name for e in exact if e.stability == "stable"
        )


def test_an_isolated_branch_is_found():
    result = bifurcate(parse("x' = 1 - (x - 3)^2 - (p - 4)^2; p = 0; x(0) = 1"), {"p": (0, 10)})
    assert places(result, "fold") == pytest.approx([3, 5], abs=1e-10)
    assert [end.reason for branch in result.branches for end in branch.ends] == ["closed"] * 2


@pytest.mark.parametrize(("sign", "direction"), [("-", "supercritical"), ("+", "subcritical")])
def test_a_pitchfork(sign, direction):
    text = f"x' = (p - 1)(x - 2) {sign} (x - 2)^3; p = 0; x(0) = 1"
    (point,) = bifurcate(parse(text), {"p": (0, 3)}).points
    assert (point.type, point.direction) == ("pitchfork", direction)
    assert point.parameters["p"] == pytest.approx(1, abs=1e-10)


def test_a_neutral_saddle_is_not_a_hopf_point():
    text = "x' = p (x - 1); y' = 1 - y; p = 1; x(0) = 1; y(0) = 1"
    assert bifurcate(parse(text), {"p": (0.5, 2)}).points == ()


def test_a_conserved_total_can_be_the_parameter():
    text = "S' = g I - b S I; I' = b S I - g I; b = 0.01; g = 0.5; S(0) = 90; I(0) = 10"
    for name, ends, expected in (("b", (0.001, 0.02), 0.005), ("S(0)", (1, 100), 40)):
        result = bifurcate(parse(text), {name: ends})
        assert places(result, "branch") == pytest.approx([expected], rel=1e-10)


def test_cycles_with_a_known_radius_and_a_fold():
    text = """x' = g (x - 5) - 2 (y - 5); y' = g (y - 5) + 2 (x - 5)
    g = p + 2 r - r^2; r = (x - 5)^2 + (y - 5)^2; p = 1; x(0) = 5; y(0) = 6"""
    (cycles,) = bifurcate(parse(text), {"p": (-2, 1)}).cycles
    squared = (cycles.maximum[0] - 5) ** 2
    assert cycles.parameter == pytest.approx(squared**2 - 2 * squared, abs=1e-4)
    assert cycles.period == pytest.approx(math.pi, rel=1e-6)
    words = np.array(cycles.stability)[1:]
    assert np.array_equal(words, np.where(squared[1:] < 1, "unstable", "stable"))
    assert cycles.end.reason == "range"


def test_a_cycle_is_the_one_that_scipy_settles_on():
    (cycles,) = diagram("rosenzweig", cycles=True, K=(2, 8)).cycles

    def rates(_, u):
        x, y = u
        return x * (1 - x / 8) - x * y / (2.5 + x), 0.9 * x * y / (2.5 + x) - 0.2 * y

    run = solve_ivp(
        rates,
        (0, 600),
        (1, 1),
        "DOP853",
        dense_output=True,
        rtol=1e-10,
        atol=1e-14,
        events=lambda _, u: u[0] - 1,
    )
    late = run.sol(np.linspace(500, 600, 100_000))
    assert cycles.period[-1] == pytest.approx(run.t_events[0][-1] - run.t_events[0][-3], rel=1e-5)
    assert cycles.minimum[:, -1] == pytest.approx(late.min(axis=1), rel=1e-3)
    assert cycles.maximum[:, -1] == pytest.approx(late.max(axis=1), rel=1e-3)


def test_cycles_end_at_another_hopf_point_or_at_a_saddle():
    assert [item.end.reason for item in diagram("catalytic", cycles=True, q2=(1, 1.1)).cycles] == [
        "hopf"
    ]
    assert diagram("harvested-prey", cycles=True, p=(0.5, 1)).cycles[0].end.reason == "long_period"


def test_a_branch_that_runs_away_says_so():
    result = bifurcate(parse("x' = 1 - (2 - p) x; p = 1; x(0) = 1"), {"p": (0, 3)})
    assert "grows without limit" in " ".join(result.summary().split())
    assert result.branches[0].ends[1].parameters["p"] == pytest.approx(2, abs=1e-5)


@settings(max_examples=10)
@given(st.integers(1, 9), st.integers(1, 9), st.integers(2, 9), st.sampled_from([1, 1000, 10**6]))
def test_enrichment_thresholds_in_any_units(half, death, gain, unit):
    subject = model("rosenzweig", h=half * unit, m=death / 10, c=(death + gain) / 10)
    prey = half * unit * death / gain
    result = bifurcate(subject, {"K": (0, 100 * unit)}, cycles=False)
    assert places(result, "branch") == pytest.approx([prey], rel=1e-9)
    assert places(result, "hopf") == pytest.approx([half * unit + 2 * prey], rel=1e-9)


def test_the_diagram_draws_stable_solid_and_unstable_dashed():
    result = diagram("leaky-vaccine", beta=(1, 10))
    axes = plot.bifurcation_diagram(result, "I", r0_axis=True, ax=Figure().add_subplot())
    styles = {line.get_label(): line.get_linestyle() for line in axes.lines}
    assert (styles["stable"], styles["unstable"]) == ("-", "--")
    assert {text.get_text(): text.xy[0] for text in axes.texts}["BP1"] == pytest.approx(1)


def test_the_command_writes_every_form(cli):
    line = f"bifurcate {MODELS / 'rosenzweig.model'} --vary K=0,5..5"
    data = json.loads(cli(f"{line} --json -o out.csv --figure out.pdf").out)
    assert data["format"] == 1 and [item["kind"] for item in data["points"]] == ["branch", "hopf"]
    assert data["points"][1]["l1"] < 0 and set(data["points"][1]["point"]) == {"x", "y"}
    rows = list(csv.DictReader(Path("out.csv").read_text().splitlines()))
    assert {"hopf", "equilibria", "cycle_maximum"} <= {row["kind"] for row in rows}
    assert Path("out.pdf").read_bytes().startswith(b"%PDF")
    assert "Titik khusus" in cli(f"{line} --vary m=0.1..0.5 --grid 20 --lang id -o out.html").out
    assert "--vary m=0.1..0.5" in Path("out.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--vary beta=1..1", "is empty"),
        ("--vary beta=2..1", "is empty"),
        ("--vary betta=0..1", "Did you mean beta"),
        ("--vary beta=1", "LOW..HIGH"),
        ("--vary beta=0...5", "LOW..HIGH"),
        ("--vary order=0.5..2", "Orders lie"),
        ("--vary 'S(0)=1..2'", "depend on S(0)"),
        ("--vary beta=0..1 --vary beta=1..2", "twice"),
        ("--vary beta=0..1 --vary r=1..2 --vary d=1..2", "one or two"),
        ("--vary a2=0.1..1 --r0-axis -o x.png", "R0 depends on it"),
    ],
)
def test_bad_options_are_explained(cli, options, words):
    run = cli(f"bifurcate sir-nonlinear {options}")
    assert run.status == 2 and words in run.err


@pytest.mark.parametrize("ends", [(0, 1e4), (1, 1e5), (1, 1e6)])
def test_a_very_wide_range_gives_the_same_branches(ends):
    text = """S' = A - 0.1 S - f; I' = f - 0.3 I - 2 I/(1 + 2 I); f = S I/(100 + I); A = 16"""
    narrow, wide = (bifurcate(parse(text), {"A": span}, cycles=False) for span in ((1, 40), ends))
    assert len(wide.branches) == len(narrow.branches) == 2
    assert [p.parameters["A"] for p in wide.points] == pytest.approx(
        [p.parameters["A"] for p in narrow.points]
    )


def test_competitive_exclusion_is_no_pitchfork():
    text = "S' = 1 - b S I - S J - S; I' = b S I - I/4; J' = S J - J/4; b = 2"
    assert [p.type for p in bifurcate(parse(text), {"b": (0.5, 3)}).points] == ["degenerate"] * 2
