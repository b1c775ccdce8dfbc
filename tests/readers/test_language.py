import pickle

import pytest
import sympy

import nullcline
from nullcline import InputError, NullclineWarning, parse
from support import model, same_formula

DECLARED = "\nS' = 0; I' = 0; beta = 2; a = 3; b = 5; x_S = 7; mu_h = 11"


def value_of(formula):
    read = parse(f"y' = {formula}{DECLARED}")
    S, I = read.variables[1:]  # noqa: E741
    return read.evaluate(read.equations[0]).subs({S: 13, I: 17})


@pytest.mark.parametrize(
    ("formula", "value"),
    [
        ("beta S I", 442),
        ("βSI", 442),
        ("betaS(t)I(t)", 442),
        ("2(1 - a)", -4),
        ("(a + b)(a - b)", -16),
        ("a(1 - b)^2", 48),
        ("ab^2", 75),
        ("a^2 b", 45),
        ("a^2b", 45),
        ("-a^2", -9),
        ("2^3^2", 512),
        ("2**-1", sympy.Rational(1, 2)),
        ("a/b*2", sympy.Rational(6, 5)),
        ("0.1 + 0.2", sympy.Rational(3, 10)),
        ("μ_h x_S", 77),
        ("a - -b", 8),
        ("max(a, b, 4) + min(a, b) + abs(-1) + step(0) + step(-1)", 10),
        ("Gamma(b) + sqrt(4) + log(exp(2)) + cos(pi) + sin(0) + tanh(0)", 27),
        ("aexp(0)", 3),
    ],
)
def test_formula_has_its_mathematical_value(formula, value):
    assert value_of(formula) == value


@pytest.mark.parametrize(
    ("left", "order"),
    [
        ("dS/dt", 1),
        ("S'", 1),
        ("S'(t)", 1),
        ("dS(t)/dt", 1),
        ("D^0.9 S", 0.9),
        ("D^alpha S(t)", 0.5),
        ("D^αS", 0.5),
        ("D^(1/4) S", 0.25),
    ],
)
def test_derivative_spellings(left, order):
    read = parse(f"{left} = -S\nalpha = 0.5")
    assert (read.states, float(read.order_values[0])) == (("S",), order)


def test_reserved_looking_names_are_ordinary():
    read = parse(
        "S' = lambda + gamma + pi + e + N + Gamma(E) + I\nE' = 0; I' = 0\nGamma = 2; pi = 3"
    )
    assert set(read.parameters) == {"lambda", "gamma", "pi", "e", "N", "Gamma"}
    assert same_formula(read, read.equations[0], "lambda + gamma + pi + e + N + Gamma*E + I")


def test_line_order_does_not_matter():
    lines = ["x' = f - k*x", "f = 2*g", "g = k^2", "k = 3", "x(0) = g + 1", "until: 4*k"]
    for read in (parse("\n".join(lines)), parse("\n".join(reversed(lines)))):
        assert read.evaluate(read.equations[0]) == 18 - 3 * read.variables[0]
        assert (read.evaluate(read.start("x")), read.until) == (10, 12)


def test_functions_with_arguments():
    read = parse("x' = h(2x) - f(x, y)\ny' = f\nh(u) = u/(1 + u)\nf(x, y) = x y")
    assert same_formula(read, read.equations[0], "2x/(1 + 2x) - x y")
    assert same_formula(read, read.equations[1], "x y")


def test_comments_describe_parameters():
    assert model("sir-nonlinear").descriptions["Lambda"] == "recruitment rate"


def test_values_scenarios_and_orders_give_copies():
    base = model("sir-nonlinear")
    changed = base.with_scenario("endemic").with_values({"S(0)": "1/3", "μ": 0.3}).with_order(0.5)
    assert [changed.parameters[name] for name in ("beta", "mu", "alpha")] == list(
        map(sympy.Rational, ("1/5", "3/10", "1/2"))
    )
    assert changed.start("S") == sympy.Rational(1, 3)
    assert base == model("sir-nonlinear") == pickle.loads(pickle.dumps(base))
    with pytest.raises(AttributeError):
        base.title = "other"


def test_formulas_follow_a_changed_initial_value():
    read = parse("S' = -S/N\nI' = 0\nN = S(0) + I(0)\nS(0) = 10 - I(0); I(0) = 1")
    moved = read.with_values(I=4)
    assert (moved.start("S"), read.start("S")) == (6, 9)
    assert moved.with_values(S=1).equations[0] == -read.variables[0] / 5


@pytest.mark.parametrize(
    ("text", "line", "column", "words"),
    [
        ("x' = -k*x +\nk = 1", 1, 12, "ends where"),
        ("k = 1\nx' = (k*x", 2, 6, "never closed"),
        ("x' = k $ x", 1, 8, "cannot contain"),
        ("x' = -gama*x\ngamma = 1", 1, 7, "Did you mean gamma?"),
        ("x' = expp(x)", 1, 6, "Did you mean exp?"),
        ("titel: A\nx' = 1", 1, 1, "Did you mean title?"),
        ("x' = abc\na = 1; bc = 2; ab = 3; c = 4", 1, 6, "ab*c and a*bc"),
        ("x' = a/b x\na = 1; b = 2", 1, 10, ".../(b*x) and .../b*x"),
        ("x' = -x(t - 1)", 1, 7, "delay"),
        ("x' = a\na = b\nb = a", 2, 1, "through itself"),
        ("x' = 1\nx' = 2", 2, 1, "already has an equation"),
        ("x' = 1\nx = 2", 2, 1, "x(0)"),
        ("x' = 1\nX(0) = 2", 2, 1, "Did you mean x?"),
        ("D^a x = 1\na = 1.5", 2, 1, "at most at 1"),
        ("x' = k\nk = 1\n[fast]\nkk = 2", 4, 1, "Did you mean k?"),
        ("x' = 1/0", 1, 8, "divides by zero"),
        ("x' = k\nk = 0.1 per day", 2, 9, "unit"),
        ("x' = __import__('os')", 1, 17, "Did not expect"),
    ],
)
def test_errors_point_at_the_place(text, line, column, words):
    with pytest.raises(InputError) as caught:
        parse(text)
    error = caught.value
    assert (error.place.line, error.place.column) == (line, column)
    assert words in str(error) and error.fix
    assert str(error).splitlines()[2] == " " * (3 + column) + "^"


def test_a_name_without_a_value_stays_symbolic_until_numbers_are_needed():
    with pytest.warns(NullclineWarning, match="Did you mean gamma"):
        read = parse("x' = gamma - gama*x\ngamma = 1; x(0) = 1")
    assert read.parameters["gama"] is None
    with pytest.raises(InputError, match="needs a value for gama"):
        nullcline.simulate(read)
