"""Scripts in MATLAB, R, Python and Maple."""

import random
from pathlib import Path

import pytest
import sympy

from nullcline import InputError, load, parse
from nullcline._model.writer import model_text
from support import same_formula

MODELS = Path(__file__).parents[1] / "models"
SCRIPTS = sorted((MODELS / "programs").iterdir())
SIR = """
S' = Lambda - beta S I - mu S
I' = beta S I - (gamma + mu) I
R' = gamma I - mu R
Lambda = 2; beta = 0.003; gamma = 1/7; mu = 0.01
S(0) = 990; I(0) = 10; R(0) = 0
until: 160
"""


def assert_reads_as(read, text):
    expected = parse(text)
    assert read.states == expected.states
    assert dict(read.parameters) == dict(expected.parameters)
    assert (read.until, read.orders) == (expected.until, expected.orders)
    assert dict(read.initial) == dict(expected.initial)
    for found, wanted in zip(read.equations, expected.equations, strict=True):
        assert sympy.simplify(found - wanted) == 0


@pytest.mark.parametrize("path", SCRIPTS, ids=lambda path: path.name)
def test_whole_scripts_by_ending_and_pasted(path):
    assert_reads_as(load(path), SIR)
    assert_reads_as(parse(path.read_text()), SIR)
    assert_reads_as(parse(model_text(load(path))), SIR)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("14a-maple", "S' = -beta S; beta = 0.3"),
        ("14b-matlab", "S' = -beta S; beta = 0.3"),
        ("14c-matlab-vector", "y' = -0.3 y"),
        ("14d-r", "S' = -beta S"),
    ],
)
def test_pasted_lines(name, text):
    assert_reads_as(load(MODELS / "reading" / f"{name}.model"), text)


@pytest.mark.parametrize(
    ("ending", "script", "text"),
    [
        (".m", "dx = -2^3^2*x + 2^-1;", "x' = -64 x + 1/2"),
        (".R", "dx <- -2^3^2*x + log(x, 2)", "x' = -512 x + log(x)/log(2)"),
        (".py", "dx = -2**3**2*x + np.exp(-t)", "x' = -512 x + exp(-t)"),
        (".m", "dx = 1.125*x/2*k; k = 1.500;", "x' = 9 x k/16; k = 3/2"),
        (".m", "dI = 0.1; dS = -dI*S*SI; S = 5;", "S' = -dI*S*SI; dI = 0.1; SI = ?; S(0) = 5"),
        (".m", "function z = f(t,y)\nz(1) = y(2);\nz(2) = 1;\nz = z';", "y1' = y2; y2' = 1"),
        (".m", "function z = f(t,y)\nS = y(1); I = y(2);\nz = [sum(y); 1];", "S' = S + I; I' = 1"),
        (".m", "function z = f(t,y)\ndSdt = -y(1);\nz = dSdt;", "S' = -S"),
        (".model", "dS := -b*S; b := 2;", "S' = -b S; b = 2"),
        (".m", "dx = a; dI = 1/a; dS = -dI*S;", "x' = a; S' = -S/a"),
        (".m", "function z = f(t,y)\ndx = y(2);\nz = [dx; 1];", "y1' = y2; y2' = 1"),
        (".m", "dS = -b*S;\ndR = -dS;", "S' = -b S; R' = b S"),
        (".m", "f = @(t,y) [y(2) -y(1)];", "y1' = y2; y2' = -y1"),
        (".m", "function z = f(t,y,p)\nr = p(1);\nz = r*y*(1-y/p(2));", "y' = r y (1 - y/p2)"),
        (
            ".m",
            "alpha = 0.9; f = @(t,x) -x;\n[t,x] = fde12(alpha,f,0,5,2,2^-6);",
            "D^alpha x = -x; alpha = 0.9; x(0) = 2; until: 5",
        ),
        (".m", "ode45(@(t,x) -t*x, [1 5], 2)", "x' = -(t + 1) x; x(0) = 2; until: 4"),
        (
            ".R",
            "f <- function(t, y, p) with(as.list(c(y, p)), {\ndN <- r.max*N - c*N*P\n"
            "dP <- c*N*P\nlist(c(dN, dP))})",
            "N' = r_max N - c N P; P' = c N P",
        ),
        (
            ".py",
            "def f(t, x, k=2):\n    return -k*x if t < 3 else 0",
            "x' = -k x (1 - step(t - 3)); k = 2",
        ),
        (
            ".mpl",
            "N := t -> S[h](t)+1; p := {b[1]=2};\nsys := diff(S[h](t), t) = -b[1]*S[h](t)/N(t):",
            "S_h' = -b_1 S_h/(S_h + 1); b_1 = 2",
        ),
    ],
)
def test_each_language_keeps_its_own_meaning(ending, script, text):
    assert_reads_as(parse(script, name=f"m{ending}"), text)


@pytest.mark.parametrize(
    ("ending", "script", "line", "cause"),
    [
        (".m", "b = 1;\nb = 2;\ndS = -b*S;", 2, "assigned again"),
        (".m", "b = 1;\nif t > 3\n b = 2;\nend\ndS = -b*S;", 3, "conditional"),
        (".m", "for k = 1:9\n dS = -b*S;\n S = S + h*dS;\nend", 2, "loop"),
        (".m", "function d = f(t,y)\ny(y<0) = 0;\nd = -y;", 2, "assigned again"),
        (".m", "dS = -b*S\n + g*I;", 2, "rest of a formula"),
        (".m", "dS = -b*S*dt;", 1, "a step"),
        (".m", "f = @(t,y) [sum(y); y(2)];", 1, "number of states"),
        (".py", "def f(t, y, *p):\n    return -p[0]*y", 1, "Arguments with"),
        (".m", "f = @(t,y) -y;\ny = fde12(0.9, f, 0, 1, 1 1);", 2, "Did not expect"),
        (".m", "b = input('b');\ndS = -b*S;", 1, "input"),
        (".m", "f = @(t,y) [y(2); y(3)];", 1, "do not fit"),
        (".m", "f = @(t,y) A*y + y(2);", 1, "do not fit|whole vector"),
        (".m", "\node45(@sir, [0 1], [1 2])", 2, "not in this file"),
        (".m", "b = 1;\ndS = -(b*S;", 2, "never closed"),
        (".R", "b <- 1\nif (t > 3) b <- 2\ndS <- -b*S", 2, "conditional"),
        (".R", "for (b in 1:3) {\n}\ndS <- -b*S", 1, "loop"),
        (".R", "p <- c(b = 1)\np['b'] <- 2\ndS <- -p['b']*S", 2, "assigned again"),
        (".py", "b = 1\nb *= 2\ndS = -b*S", 2, "assigned again"),
        (".py", "dS = -S^2", 1, r"power is \*\*"),
        (".py", "def f(t, y):\n    if t > 1:\n        return 0\n    return -y", 2, "conditional"),
        (".mpl", "diff(x(t), t, t) = -x(t);", 1, "second-order"),
        (".mpl", "diff(x(t), t) = -x(t - 1);", 1, "Delays"),
        (".model", "dS = -a^b^c*S", 1, "two readings"),
    ],
)
def test_what_is_uncertain_is_refused_with_its_line(ending, script, line, cause):
    with pytest.raises(InputError, match=cause) as caught:
        parse(script, name=f"m{ending}")
    assert caught.value.place.line == line


def test_the_advice_for_a_conditional_works():
    read = parse("b = b1*(t < 30) + b2*(t >= 30);\ndS = -b*S;", name="m.m")
    assert same_formula(read, read.equations[0], "-(b1*(1 - step(t - 30)) + b2*step(t - 30))*S")


def test_unused_lines_and_a_wrong_order_are_named():
    script = (
        "clc\nf = 1;\nfunction z = g(t,y)\nS = y(1); I = y(2);\ndS = -S;\ndI = 2*S;\nz = [dI; dS];"
    )
    notes = " ".join(map(str, parse(script, name="m.m").warnings))
    assert "left out: 1-2." in notes
    assert "dI stands in the place of S" in notes


@pytest.mark.parametrize("name", ["m.model", "m.m"])
def test_the_model_language_comes_first(name):
    assert dict(parse("S' = -dS S\ndS = 2", name=name).parameters) == {"dS": 2}
    with pytest.raises(InputError, match="never closed"):
        parse("S' = -(dS S\ndS = 2 # S", name=name)


@pytest.mark.parametrize("path", SCRIPTS, ids=lambda path: path.name)
def test_damaged_scripts_give_a_model_or_a_clear_error(path):
    chance, text, refused = random.Random(1), path.read_text(), 0
    for _ in range(60):
        cut = chance.randrange(len(text))
        damaged = text[:cut] + chance.choice("()[]{},;=\n' -1") + text[cut + chance.randrange(9) :]
        try:
            assert parse(damaged, name=path.name).states
        except InputError:
            refused += 1
    assert refused
