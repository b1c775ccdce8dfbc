"""The same models as people type, paste and save them."""

import re
import subprocess
import sys

import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

import nullcline
from nullcline import InputError, _limits, parse
from nullcline._model.writer import model_text
from nullcline._notation.names import GREEK_LETTERS
from support import assert_same, model

EXAMPLES = nullcline.example_names()
GREEK = {name: letter for letter, name in GREEK_LETTERS.items()}


def formulas(change):
    """Applies a change to everything but titles, headings and comments."""

    def line(text):
        formula, mark, comment = text.partition("#")
        return (
            text
            if re.match(r"title|source|time unit|\[", text)
            else change(formula) + mark + comment
        )

    return lambda text: "\n".join(map(line, text.splitlines()))


def greek(text):
    return re.sub(r"[A-Za-z]+", lambda match: GREEK.get(match[0], match[0]), text)


def indonesian(text):
    text = re.sub(r"(?<=\d)\.(?=\d)", ",", text)
    return re.sub(r"= (\d{7,})", lambda match: "= " + f"{int(match[1]):,}".replace(",", "."), text)


def italic(text):
    if ":" in text:
        return text
    return re.sub(r"[a-gi-z]", lambda match: chr(ord(match[0]) - ord("a") + 0x1D44E), greek(text))


def numbered(text):
    return text.rstrip() + ",    (2.1) " if re.match(r"D\^|d\w+/dt", text) else text


REWRITES = {
    "greek": formulas(greek),
    "juxtaposed": formulas(lambda text: greek(text).replace("*", "")),
    "typographic": formulas(
        lambda text: text.replace("-", "−").replace("*", "·").replace(" ", "\xa0")
    ),
    "italic": formulas(italic),
    "subscripts": formulas(
        lambda text: re.sub(r"(?<=[a-z])\d", lambda m: chr(0x2080 + int(m[0])), text)
    ),
    "decimal commas": formulas(indonesian),
    "comma thousands": formulas(
        lambda text: re.sub(r"= (\d{7,})", lambda m: f"= {int(m[1]):,}", text)
    ),
    "square brackets": formulas(lambda text: re.sub(r"\(([^0()][^()]*)\)", r"[\1]", text)),
    "numbered": formulas(numbered),
    "continued after": formulas(lambda text: text.replace(" + ", " +\n   ")),
    "continued before": formulas(lambda text: text.replace(" - ", "\n   - ")),
    "upper-case headers": lambda text: re.sub(
        r"(?m)^[a-z ]+:", lambda match: match[0].upper(), text
    ),
}


@pytest.mark.parametrize("name", EXAMPLES)
@pytest.mark.parametrize("form", REWRITES)
def test_rewritten_examples_are_the_same_model(name, form):
    assert_same(parse(REWRITES[form](nullcline.example_text(name))), model(name))


@pytest.mark.parametrize("name", EXAMPLES)
@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings_and_line_ends(tmp_path, name, encoding):
    text = formulas(lambda line: re.sub(r"\bmu\b", "µ", line).replace("*", "×"))(
        nullcline.example_text(name)
    )
    (tmp_path / "m.model").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert_same(nullcline.load(tmp_path / "m.model"), model(name))


@pytest.mark.parametrize(
    ("written", "value"),
    [
        ("6.2 x 10^-9", "6.2e-9"),
        ("6,2 × 10⁻⁹", "6.2e-9"),
        ("1/14", "1/14"),
        ("5%", "0.05"),
        ("0,125", "0.125"),
        ("84.152", "84.152"),
        ("1.234.567,5", "1234567.5"),
        ("1,234,567.5", "1234567.5"),
        ("36 000 000", "36000000"),
        ("3²", "9"),
        ("½", "0.5"),
        ("max(0,3)", "3"),
        ("max(0,5; 0,25)", "0.5"),
        ("0.2;  % as in MATLAB", "0.2"),
        ("2.", "2"),
    ],
)
def test_numbers(written, value):
    assert parse(f"x' = k\nk = {written}").parameters["k"] == sympy.Rational(value)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("N = 40.665.696\nx(0) = 84.152", "84.152 is ambiguous"),
        ("N = 0,5\nx(0) = 84.152", "84.152 is ambiguous"),
        ("N = 1,250", "1,250 is ambiguous"),
        ("N = 6.2 × 10−9", "power of ten"),
        ("N = 1.2.3", "not a number"),
        ("N = 1½", "cannot contain"),
        ("N = 5 % per year", "per cent or start a comment"),
        ("N = max(0,5, 2)", "decimals or separate"),
        ("N = (1 + 2)2", "operator is missing"),
    ],
)
def test_doubtful_numbers_are_refused(text, words):
    with pytest.raises(InputError, match=words):
        parse("x' = N\n" + text)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("S' = -b S I\nI' = b S I\nb = 1; B = 2", "No equation uses B"),
        ("S' = -b S\nb = 1\nb = 2", "given twice, on lines 2 and 3"),
        ("S' = -b S I/N\nI' = b S I", "leaves S but"),
        ("S' = -b S I/N\nI' = b S I\nN = S + I", "leaves S but"),
        ("S' = -beta1 S I\nI' = beta2 S I", "leaves S but"),
        ("S' = -0.4 S I\nI' = 0.04 S I", "leaves S but"),
        ("S' = -(1 - u) b S I\nI' = b S I", "leaves S but"),
        ("E' = -s E\nI' = s E - g I\nR' = g E", "g.I leaves I but g.E enters R"),
        ("E' = -s E\nI' = s E - g I\nR' = s I", "g.I leaves I but s.I enters R"),
        ("I' = -g I\nR' = g I - m I\ng = 1; m = 2", "can drive R negative"),
    ],
)
def test_slips_are_pointed_out(text, words):
    with pytest.warns(nullcline.NullclineWarning) as caught:
        parse(text)
    assert any(re.search(words, str(item.message)) for item in caught)


@pytest.mark.parametrize(
    "name",
    [
        *EXAMPLES,
        "treatment",
        "leaky-vaccine",
        "within-host",
        "seiar",
        "rosenzweig",
        "hospital-beds",
        "vector-host",
        "two-strains",
    ],
)
def test_sound_models_get_no_warning(name):
    assert model(name).warnings == ()


HUGE = {
    "tower": "x' = 9^9^9^9",
    "tower through names": "x' = a^b^b\na = 9; b = 99\nx(0) = 1",
    "literal": "x' = 1e999999999",
    "digits": "x' = " + "7" * 5000,
    "gamma": "x' = Gamma(10^9)",
    "exponentials": "x' = exp(exp(exp(exp(10))))",
    "exponential of a logarithm": "x' = exp(10^12*log(3))",
    "powers of powers": "x' = ((x^999)^999)^999",
    "brackets": "x' = " + "(" * 5000 + "x" + ")" * 5000,
    "exponents": "x' = " + "x^" * 5000 + "x",
    "fractions": "x' = " + "\\frac{1}{" * 5000,
    "definitions": "x' = a0\n" + "\n".join(f"a{i} = a{i + 1}*x + sin(a{i + 1})" for i in range(60)),
    "states": "\n".join(f"x{i}' = 1" for i in range(_limits.STATES + 1)),
    "size": "#" * (_limits.TEXT_BYTES + 1),
    "entities": (
        '<?xml version="1.0"?><!DOCTYPE s [<!ENTITY a "aa"><!ENTITY b SYSTEM "absent.txt">]>'
        "<sbml>&a;&b;</sbml>"
    ),
    "deep XML": "<sbml>" + "<apply>" * 100_000,
}


@pytest.mark.parametrize("name", HUGE)
def test_past_the_limits_comes_a_refusal(name):
    with pytest.raises(InputError, match=r"limit|too large|entities"):
        nullcline.simulate(parse(HUGE[name]))


@pytest.mark.skipif(sys.platform != "linux", reason="caps the address space")
def test_refusal_under_a_memory_cap(tmp_path):
    (tmp_path / "m.model").write_text(HUGE["tower"])
    command = (
        f"ulimit -v 1000000; exec {sys.executable} -m nullcline simulate {tmp_path / 'm.model'}"
    )
    run = subprocess.run(["bash", "-c", command], capture_output=True, text=True)
    assert run.returncode == 2 and "limit" in run.stderr


LEAVES = st.sampled_from(
    ["x", "y", "t", "a", "beta_1", "k2", "2", "0.25", "1.5e-9", "7", "pi", "x(0)"]
)
FORMULAS = st.recursive(
    LEAVES,
    lambda inner: (
        st.builds("({} {} {})".format, inner, st.sampled_from("+-*/"), inner)
        | st.builds(
            "{}({})".format,
            st.sampled_from(["exp", "sqrt", "abs", "step", "tanh", "log", "-"]),
            inner,
        )
        | st.builds("({})^{}".format, inner, st.sampled_from(["2", "(-1)", "(1/3)", "a"]))
        | st.builds("max({}, {})".format, inner, inner)
    ),
    max_leaves=8,
)


@settings(max_examples=150)
@given(FORMULAS, FORMULAS)
def test_printing_and_rereading_changes_nothing(first, second):
    try:
        read = parse(
            f"D^a x = {first} - f\ny' = f\nf = x*{second}\na = 0.5; k2 = 1/3; x(0) = 2 a\n[s]\na "
            f"= 1"
        )
    except InputError:
        return
    again = parse(model_text(read))
    assert model_text(parse(model_text(again))) == model_text(again)
    assert_same(again, read)


SNIPPETS = st.sampled_from(
    [
        *"()[]{}^*/-+=,.;:'#%$&_\\\n 0159tSβ²−",
        "\\frac",
        "\\begin{cases}",
        "D^",
        "(0)",
        "at 1:",
        "exp",
    ]
)


@settings(max_examples=300)
@given(
    st.sampled_from(EXAMPLES),
    st.lists(st.tuples(st.integers(0, 1200), st.integers(0, 3), SNIPPETS), min_size=1, max_size=4),
    st.sampled_from([".model", ".tex", ".ode"]),
)
def test_mutated_text_gives_a_model_or_a_clean_error(name, edits, ending):
    text = re.sub(r"(?m)^(title|source).*| *#.*", "", nullcline.example_text(name))
    for place, length, snippet in edits:
        place %= len(text)
        text = text[:place] + snippet + text[place + length :]
    try:
        assert parse(text, name="m" + ending).states
    except InputError as error:
        assert error.cause and error.fix
