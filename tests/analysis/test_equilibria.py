import itertools
import math

import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

import nullcline
from support import analysed, model, numbers


def points(result):
    return sorted(tuple(item.point.values()) for item in result.equilibria)


@pytest.mark.parametrize(
    ("name", "scenario", "count", "which", "point", "stability"),
    [
        ("covid-lotka-volterra", None, 2, "E0", (0, 0), "unstable"),
        ("covid-lotka-volterra", None, 2, "E1", (49.9950000028, 20.0046682201), "stable"),
        ("covid-seir", None, 2, "E0", (816353.627836, 0, 0, 39849342.3722), "unstable"),
        (
            "covid-seir",
            None,
            2,
            "E1",
            (515895.947534, 7050840.6462, 4792990.4027, 28302532.5375),
            "stable",
        ),
        ("sir-nonlinear", None, 1, "E0", (9, 0, 0), "stable"),
        (
            "sir-nonlinear",
            "endemic",
            2,
            "E1",
            (4.49698579627, 0.738199049791, 3.69099524896),
            "stable",
        ),
        ("covid-sivrs", None, 1, "E0", (5 / 3, 0, 0, 0), "stable"),
        (
            "covid-sivrs",
            "endemic",
            2,
            "E1",
            (1.27142857143, 0.135685281865, 0, 0.218847228814),
            "stable",
        ),
        (
            "covid-sivrs",
            "variant",
            3,
            "E1",
            (1.27142857143, 0.135685281865, 0, 0.218847228814),
            "unstable",
        ),
        (
            "covid-sivrs",
            "variant",
            3,
            "E2",
            (1.34588161821, 0.104, 0.0104234265492, 0.174466726806),
            "stable",
        ),
        ("gause-infected-prey", "1", 2, "E1", (9, 0, 0), "nonhyperbolic"),
        ("gause-infected-prey", "2", 2, "E1", (10, 0, 0), "stable"),
        ("gause-infected-prey", "3", 5, "E2", (0.887924528302, 0, 0.284004192872), "stable"),
        ("gause-infected-prey", "3", 5, "E3", (0.625, 0.266089108911, 0), "stable"),
        ("gause-infected-prey", "4", 4, "E3", (1 / 3, 1.32183908046, 0), "stable"),
        (
            "gause-infected-prey",
            "5",
            5,
            "E4",
            (0.355172413793, 1.39482758621, 0.172413793103),
            "stable",
        ),
    ],
)
def test_published_equilibria(name, scenario, count, which, point, stability):
    result = numbers(name, scenario)
    found = result.equilibrium(which)
    assert (len(result.equilibria), result.equilibria_complete) == (count, True)
    assert tuple(found.point.values()) == pytest.approx(point, rel=1e-10, abs=0)
    assert (found.stability, found.evidence) == (stability, "proved_at_values")


def test_published_eigenvalues():
    first = numbers("covid-lotka-volterra")
    assert first.equilibrium("E0").eigenvalues == pytest.approx([0.12, -0.9999])
    assert first.equilibrium("E0").type == "saddle"
    focus = first.equilibrium("E1")
    assert focus.eigenvalues == pytest.approx(
        [-0.14004668 + 0.31682002j, -0.14004668 - 0.31682002j], abs=1e-8
    )
    assert (focus.type, focus.critical_order) == ("focus", pytest.approx(1.26496977, abs=1e-8))
    third = numbers("sir-nonlinear", "endemic").equilibrium("E1")
    assert third.eigenvalues == pytest.approx(
        [-0.08957262 + 0.18718665j, -0.08957262 - 0.18718665j, -0.1], abs=1e-8
    )
    assert numbers("gause-infected-prey", "1").equilibrium("E1").eigenvalues == (0, 0, -1)
    assert numbers("gause-infected-prey", m1=1.5).equilibrium("E4").critical_order == pytest.approx(
        0.99653734, abs=1e-8
    )


def test_two_endemic_states_share_a_name():
    result = numbers("leaky-vaccine")
    infected = {item.name: item.point["I"] for item in result.equilibria}
    assert infected == pytest.approx({"E0": 0, "E1": 0.7460858041, "E1b": 0.009628481644}, rel=1e-9)


def test_roots_without_radicals():
    result = analysed("x' = x^5 - 4x + 2")
    expected = sorted(
        root.real for root in np.roots([1, 0, 0, 0, -4, 2]) if root.imag == 0 and root.real > 0
    )
    assert [point[0] for point in points(result)] == pytest.approx(expected)
    assert result.equilibria_complete


def test_nested_roots():
    found = points(analysed("x' = x^2 - 4x + 1\ny' = y^2 - 4y + 1"))
    roots = [2 - math.sqrt(3), 2 + math.sqrt(3)]
    assert np.allclose(found, list(itertools.product(roots, roots)))


def test_a_root_of_a_denominator_is_no_equilibrium():
    assert points(analysed("x' = (x^2 - 3x + 2)/(x - 1)")) == [(2,)]
    assert (0, 0) not in points(analysed("x' = x(1 - x) - x y/(x + y)\ny' = 2x y/(x + y) - y"))


def test_a_real_part_is_zero_only_if_it_is_exactly_zero():
    # The equilibrium has x = sqrt(2), and the trace is e there.
    text = "x' = y - 1 + e (x - 1)*(x^2 - 2)\ny' = 2 - x^2\ne = {}"
    verdicts = {
        value: analysed(text.format(value)).equilibria[0] for value in ("0", "1e-40", "-1e-40")
    }
    assert [item.stability for item in verdicts.values()] == ["nonhyperbolic", "unstable", "stable"]
    assert verdicts["0"].type == "centre" and verdicts["0"].eigenvalues[0].real == 0
    assert (
        analysed("D^0.9 x = x(1 - y)\nD^0.9 y = 2y(x - 1)").equilibrium("E1").stability == "stable"
    )


def test_a_closed_sir_is_a_line_of_equilibria():
    result = numbers("closed-sir")
    (total,), (family,) = result.conserved, result.equilibrium_families
    assert (total.expression, total.value) == (sum(result.model.variables), 1000)
    assert (family.point["I"], sum(family.point.values())) == (0, 1000)
    assert not result.equilibria and result.equilibria_complete


def test_stability_is_taken_within_the_conserved_class():
    result = analysed("S' = -2 S I + I\nI' = 2 S I - I\nS(0) = 3; I(0) = 1")
    assert points(result) == [(0.5, 3.5), (4, 0)]
    assert result.equilibrium("E1").eigenvalues == (-7,)


def test_a_family_that_only_touches_the_orthant_is_a_point():
    result = analysed("x' = (x + y - 1)*(1 + x) + y^2\ny' = -y*(x + y - 1) - y^3/(1 + x)\nz' = -z")
    assert not result.equilibria and len(result.equilibrium_families) == 1
    result = analysed("x' = (x + y)*(1 + x)\ny' = (x + y)*(2 + y^2)")
    assert points(result) == [(0, 0)] and not result.equilibrium_families


def test_other_models_are_searched_and_marked_incomplete():
    result = numbers("harvested-prey")
    assert not result.equilibria_complete
    assert {item.evidence for item in result.equilibria} == {"numerical"}
    predators = 2 - 2.1 * (1 - math.exp(-5 / 3))
    assert tuple(result.equilibrium("E2").point.values()) == pytest.approx(
        (1 / 3, predators), rel=1e-12
    )
    assert len(result.equilibria) == 4


def test_irrational_constants_are_not_certified():
    result = analysed("x' = exp(-a) - x\na = 1")
    assert points(result) == [pytest.approx((math.exp(-1),))]
    assert not result.equilibria_complete and result.equilibria[0].evidence == "numerical"


@pytest.mark.parametrize(
    ("orders", "stability"),
    [
        ((0.6, 0.6), "stable"),
        ((0.7, 0.7), "unstable"),
        ((0.8, 0.7), "unstable"),
        ((0.4, 0.8), "unstable"),
        ((0.9, 0.3), "unstable"),
        ((0.913, 0.8571), "unstable"),
        ((0.6113, 0.5871), "stable"),
    ],
)
def test_stability_at_any_orders(orders, stability):
    (found,) = nullcline.analyze(model("brusselator").with_order(orders), theorems=False).equilibria
    assert (found.stability, found.evidence) == (stability, "proved_at_values")
    assert found.critical_order == pytest.approx(2 / 3)


def test_missing_values_leave_formulas():
    result = analysed("S' = L - b S I - m S\nI' = b S I - g I")
    assert not result.equilibria and not result.equilibria_complete
    assert [item.name for item in result.equilibrium_formulas] == ["E0", "E1"]
    assert "L, b, g, m" in str(result.notes[0]) and result.r0.value is None


@settings(max_examples=15)
@given(st.lists(st.integers(-9, 9), min_size=12, max_size=12))
def test_lotka_volterra_equilibria_match_linear_solves_on_each_face(entries):
    growth, matrix = sympy.Matrix(entries[:3]), sympy.Matrix(3, 3, entries[3:]) + sympy.eye(3) / 7
    text = "\n".join(
        f"x{i}' = x{i}*({growth[i]} + "
        + " + ".join(f"({matrix[i, j]})*x{j}" for j in range(3))
        + ")"
        for i in range(3)
    )
    expected = {(0.0, 0.0, 0.0)}
    for face in (list(c) for size in (1, 2, 3) for c in itertools.combinations(range(3), size)):
        solution = dict(zip(face, matrix[face, face].solve(-growth[face, :]), strict=True))
        if min(solution.values()) >= 0:
            expected.add(tuple(float(solution.get(i, 0)) for i in range(3)))
    result = analysed(text)
    assert np.allclose(points(result), sorted(expected)) and result.equilibria_complete


def test_rounding_near_zero_makes_no_equilibria():
    for step in range(1, 10):
        found = numbers("harvested-prey", p=0.05 + step / 10).equilibria
        assert not any(0 < item.point["x"] < 1e-6 for item in found)
