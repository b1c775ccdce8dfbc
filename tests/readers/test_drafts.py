"""Whole drafts in LaTeX, Markdown and Word."""

import json
import random
import sys
import zipfile

import pytest
from sympy import Rational

from nullcline import InputError, _limits, load, parse, simulate
from nullcline._model.writer import model_text
from support import MODELS, assert_same

FILES = MODELS / "reading"
SYSTEM = r"""\begin{align}
\dot S &= \Lambda - \beta S I - \mu S \\
\dot I &= \beta S I - (\gamma+\mu) I
\end{align}
"""
PLAIN = "S' = Lambda - beta S I - mu S\nI' = beta S I - (gamma + mu) I\n"
CHAPTER = """
S' = Lambda - beta S I/N - mu S
E' = beta S I/N - (sigma + mu) E
I' = sigma E - (gamma + mu + mu_d) I
R' = gamma I - mu R
N = S + E + I + R
Lambda = 12; beta = 0.45; mu = 1/(70*365); sigma = 0.2; gamma = 0.1; mu_d = 0.0025
S(0) = 9000; E(0) = 50; I(0) = 10; R(0) = 0
"""


def draft(text):
    return parse(text, name="draft.tex")


def said(read):
    return "\n".join(map(str, read.warnings))


def table(*rows):
    return "\\begin{tabular}{lll}\n" + " \\\\\n".join(rows) + "\n\\end{tabular}\n"


def word_file(folder, text, source="markdown"):
    path = folder / "thesis.docx"
    pytest.importorskip("pypandoc").convert_text(text, "docx", source, outputfile=path)
    return path


@pytest.mark.parametrize(
    ("name", "meant"),
    [
        (
            "04a-draft-drops-starred.tex",
            "T' = s - m T - k T\nTstar' = k T - c Tstar\ns=10; m=0.1; k=0.2; c=0.5",
        ),
        (
            "04c-draft-drops-superscript.tex",
            "S' = -beta S I\nI' = beta S I - gamma I\nI_q' = gamma I\nbeta=0.3; gamma=0.1",
        ),
        (
            "04b-draft-drops-slow-fast.tex",
            "x' = x(1-x) - a x y\ny' = (a x y - m y)/epsilon\na=2; m=0.5; epsilon=0.1",
        ),
        ("05a-draft-reference-column.tex", PLAIN + "Lambda=10; beta=0.002; mu=1/70; gamma=0.1"),
        ("05b-draft-index-table.tex", PLAIN + "Lambda=10; beta=0.002; mu=0.1; gamma=0.1"),
        ("05c-draft-threshold.tex", PLAIN),
        (
            "05d-draft-unit.tex",
            "S' = A - beta S I - d S\nI' = beta S I - gamma I\nA=1; beta=0.3; d=0.01; gamma=0.1",
        ),
        ("05e-draft-unit-day.tex", "S' = -beta S I\nI' = beta S I - gamma I\nbeta=0.3; gamma=0.1"),
        ("13e-native-equations.docx", "S'=-beta S I\nI'=beta S I - gamma I\nbeta=0.3; gamma=0.1"),
        ("15a-adjacent-displays.model", "x' = -k x\ny' = k x\nk = 1"),
        ("bab-3.tex", CHAPTER),
    ],
)
def test_files(name, meant):
    if name.endswith(".docx"):
        pytest.importorskip("pypandoc")
    assert_same(load(FILES / name), parse(meant))


@pytest.mark.parametrize(("written", "name"), [(r"\gamma'", "gamma_prime"), (r"\mu^h", "mu_h")])
@pytest.mark.parametrize(
    "values",
    [
        r"Here $@=0.05$ and $\gamma=0.2$.",
        table("Symbol & Value", "$@$ & 0.05", r"$\gamma$ & 0.2"),
        table(r"$@$ & $\gamma$", "0.05 & 0.2"),
    ],
)
def test_the_value_of_a_marked_rate(written, name, values):
    text = r"\[ \dot x = -@ x - \gamma y \] \[ \dot y = \gamma x \]" + "\n" + values
    meant = f"x' = -{name}*x - gamma*y\ny' = gamma*x\n{name} = 0.05; gamma = 0.2"
    assert_same(draft(text.replace("@", written)), parse(meant))


def test_a_tabulated_derivative_is_named_and_not_taken():
    read = draft(SYSTEM + table("Symbol & Value", "$S'$ & 3", r"$\beta'$ & 2"))
    assert_same(read, parse(PLAIN))
    assert "not used" in said(read)


def test_a_table_of_cases_is_named_and_not_taken():
    read = draft(SYSTEM + table(r"Case & $\beta$ & $\mu$", "1 & 0.3 & 0.1", "2 & 0.4 & 0.1"))
    assert_same(read, parse(PLAIN))
    assert "not used" in said(read)


def test_a_chapter_in_word_and_markdown(tmp_path):
    text = (FILES / "bab-3.tex").read_text("utf-8")
    path = word_file(tmp_path, text, "latex")
    read = load(path)
    assert_same(read, parse(CHAPTER))
    assert str(read.places["beta"]).endswith("paragraph 4 under “Simulasi Numerik”")
    markdown = "markdown-simple_tables-multiline_tables-grid_tables"
    text = sys.modules["pypandoc"].convert_text(text, markdown, "latex")
    assert_same(parse(text, name="bab.md"), parse(CHAPTER))


@pytest.mark.parametrize(
    "unit",
    [
        r"\,\mathrm{d}^{-1}",
        r"\text{ per day}",
        r"/\text{hari}",
        r"\ (\text{day}^{-1})",
        r"\;\mathrm{person}^{-1}\,\mathrm{day}^{-1}",
        r"\text{ mosquitoes/week}",
        r"\ hari^{- 1}",
        " per tahun",
    ],
)
def test_units_are_no_factors(unit):
    read = draft(SYSTEM + rf"Here $\gamma = 0.1{unit}, \mu = \frac{{1}}{{70}}{unit}$.")
    assert_same(read, parse(PLAIN + "gamma = 0.1; mu = 1/70"))


@pytest.mark.parametrize(
    "text",
    [
        r"Here $\beta = 0.1 - 0.5$.",
        r"Here $\beta = 0.1, 0.2, 0.3$.",
        r"Here $\beta = 0.3 \pm 0.1$.",
        r"Here $\beta = 2 \text{ per 1000}$.",
        r"Here $\beta = 2 \text{ juta}$.",
        r"If $\beta = 0$, nobody falls ill.",
        r"Let $\beta = \mu\gamma/\Lambda$ be the bifurcation parameter.",
        r"The endemic state appears at $\beta = \mu\gamma/\Lambda$.",
        r"Here $\beta = 2$ million.",
        r"Here $\beta = 2$ per 1000.",
        r"Here $\beta = 0.1$ to $0.5$.",
        r"Here $\beta = 0.3 \; c = 0.1$.",
        r"Here $\beta$ = 2 x 10$^{-3}$.",
        table("Symbol & Value & Unit", r"$\beta$ & 3 & per 1000 per year"),
        table(r"Symbol & Value ($\times 10^{-3}$)", r"$\beta$ & 3"),
        "We use β = 0.3 throughout.",
        table("Symbol & Range", r"$\beta$ & 0.3"),
        table("Symbol & $p$-value", r"$\beta$ & 0.03"),
        table("Symbol & Value & Ref.", r"$\beta$ & fitted & 12", r"$\beta$ & 0.1--0.5 & 3"),
        table("Symbol & Value", r"$\beta$ & $0.5^{12}$"),
        table("Symbol & Value", r"$\beta$ & [12]"),
    ],
)
def test_what_is_no_value_is_named(text):
    read = draft(SYSTEM + text)
    assert read.parameters["beta"] is None
    assert "No value was taken for beta" in said(read)


@pytest.mark.parametrize(
    "rows",
    [
        ["Symbol & Value & Symbol & Value", r"$\beta$ & 0.3 & $\mu$ & 0.1"],
        [r"Parameter & $\beta$ & $\mu$", "Nilai & 0,3 & 0,1"],
        ["Parameter & Value (range)", r"Contact ($\beta$) & 0.3 (0.1--1)", r"$\mu$ & 0.1 \cite{a}"],
        ["Meaning & Symbol & Value", r"Contact & $\beta$ & 0.3", r"Death & $\mu$ & $10^{-1}$"],
    ],
)
def test_layouts_of_tables(rows):
    assert_same(draft(SYSTEM + table(*rows)), parse(PLAIN + "beta = 0.3; mu = 0.1"))


def test_conflicts_and_mixed_units_are_named():
    read = draft(SYSTEM + "$\\beta=0.3$ per day, $\\mu=2$ per year.\nLater $\\beta=0.5$.")
    assert read.parameters["beta"] == Rational(3, 10)
    assert "beta is taken from line 5, but is given differently at line 6" in said(read)
    assert "different units of time" in said(read)


def test_an_unreadable_equation_is_never_dropped():
    with pytest.raises(InputError) as caught:
        draft(SYSTEM.replace(r"\dot I", r"\ddot I"))
    assert caught.value.place.line == 3
    assert "part of it: line 5" in said(draft(SYSTEM + r"Also \[ \ddot x = -x \]"))


def test_marked_names_find_their_values():
    read = draft(
        r"\[ \frac{dx}{d\tau} = \vartheta - \theta x - \gamma' x + \varepsilon \]"
        r" with $\tau = rt$,"
        r" $\theta=1$, $\vartheta=2$, $\gamma'=3$ and $\epsilon$ = 4."
    )
    assert dict(read.parameters) == {"theta": 1, "vartheta": 2, "gamma_prime": 3, "epsilon": 4}


@pytest.mark.parametrize(
    "text",
    [
        "$$\\dot x = a - x$$\n\n$$- b x^2$$\n\n- $a = 1$\n- b = 2",
        "The model:\n\n    dx/dt = a - x\n      - b x^2\n\nIts values:\n\na = 1\nb = 2",
    ],
)
def test_an_equation_that_goes_on(text):
    assert_same(parse(text, name="m.md"), parse("x' = a - x - b x^2\na = 1; b = 2"))


def test_a_mark_chooses_the_system():
    text = SYSTEM + "% nullcline: model\n\\[ \\dot x = -y, \\quad \\dot y = x \\]"
    assert draft(text).states == ("x", "y")


def test_values_are_listed_with_their_lines():
    read = draft(SYSTEM + "$\\Lambda=1$, $\\mu=1$, $\\gamma=1$, $S(0)=1$, $I(0)=1$,\n$\\beta=2$.")
    changed = read.with_values({"mu": 3})
    listed = json.loads(json.dumps(changed.to_dict()))["from_draft"]
    assert (listed["beta"]["value"], listed["beta"]["line"], "mu" in listed) == (2, 6, False)
    assert "# from line 6" in model_text(read)
    assert "line 6" in simulate(read, until=1).summary()


def test_markdown():
    text = (
        "# Model\nA test costs $5. Note: it is *simple*.\n```\n" + PLAIN + "until: 9\n```\n"
        "| Symbol | Value | Ref |\n|---|--:|---|\n| β | 0.3 | 4 |\n| `mu` | 0.1 | 5 |\n\n"
        "We take `gamma = 2`.\n```python\ndSdt = 0\n```\n"
    )
    read = parse(text, name="notes.md")
    assert_same(read, parse(PLAIN + "beta = 0.3; mu = 0.1; gamma = 2"))
    assert read.until == 9
    assert "plain text or code were not read: line 15" in said(read)


def test_a_model_file_saved_as_markdown_is_read_whole():
    text = "# decay\nx' = -k x\nk = 1; spare = 2\nx0 = 3"
    assert parse(text, name="m.md") == parse(text)


def test_word_names_what_it_cannot_read(tmp_path):
    text = "# Model\n\n$$\\dot{S}_h = -\\mu_h S_h$$\n\ndI/dt = -I\n\n"
    path = word_file(tmp_path, text + "| Simbol | Nilai |\n|-|-|\n| μ~h~ | 2 × 10^-3^ |\n")
    other = tmp_path / "old.docx"
    equation = b'<w:p><w:r><w:object><o:OLEObject ProgID="Equation.3"/></w:object></w:r></w:p>'
    with zipfile.ZipFile(path) as source, zipfile.ZipFile(other, "w") as target:
        for name in source.namelist():
            target.writestr(name, source.read(name).replace(b"<w:body>", b"<w:body>" + equation))
    read = load(other)
    assert_same(read, parse("S_h' = -mu_h S_h\nmu_h = 0.002"))
    assert "not read: paragraph 2 under “Model”" in said(read)
    assert "old Equation Editor" in said(read)
    with pytest.raises(InputError, match="typed as plain text"):
        load(word_file(tmp_path, "dI/dt = -I"))


def test_word_files_that_cannot_be_opened(tmp_path, monkeypatch):
    path = word_file(tmp_path, "$$\\dot x = -x$$")
    cut = tmp_path / "cut.docx"
    cut.write_bytes(path.read_bytes()[:3000])
    with pytest.raises(InputError, match="damaged"):
        load(cut)
    monkeypatch.setattr(_limits, "WORD_UNPACKED_BYTES", 1000)
    with pytest.raises(InputError, match="unpacks to more"):
        load(path)
    monkeypatch.setitem(sys.modules, "pypandoc", None)
    with pytest.raises(InputError, match="pip install pypandoc-binary"):
        load(path)


PROSE = [
    "The disease spreads by contact, as 95\\% of the reports say.",
    "Populasi $S$ berkurang dengan laju $\\beta$.",
    "\\section{Results}",
]
MATHEMATICS = [
    r"Solving $R_0=1$ gives $\beta = \frac{\mu(\gamma+\mu)}{\Lambda}$.",
    r"Take $V = I$, so that \[ \dot V = \beta S I - \mu I \le 0. \]",
    r"The total obeys \[ \frac{dN}{dt} = \Lambda - \mu N. \]",
    r"The recovered follow \[ \dot R = \gamma I - \mu R. \]",
    r"A classic example is \[ \dot x = x - xy, \quad \dot y = xy - y. \]",
    r"Then \[ J = \begin{pmatrix} -\mu & 0 \\ 0 & 1 \end{pmatrix}. \]",
    r"At $I = 0$ we have $S = \Lambda/\mu$ and $SI = 0$.",
    r"Figure 2 has $\gamma = 0.7$.",
    r"Recall that $\int_0^1 x\,dx = 1/2$.",
    table("Parameter & Index", r"$\beta$ & 1", r"$\mu$ & $-1.5$"),
    table("Parameter & Value", r"$\beta$ & 7"),
    table(r"$\mu$ & 4"),
]


@pytest.mark.parametrize("seed", range(60))
def test_surroundings_leave_the_model_or_give_a_message(seed):
    chance = random.Random(seed)
    core = SYSTEM + r"Here $\Lambda=10$, $\beta=0.002$, $\mu=0.1$ and $\gamma=0.2$."
    extras = chance.sample(MATHEMATICS, chance.randrange(3))
    parts = [core, *chance.sample(PROSE, 2), *extras]
    chance.shuffle(parts)
    read, alone = draft("\n\n".join(parts)), draft(core)
    assert not alone.warnings
    assert bool(read.warnings) == bool(extras)
    if (read.equations, read.parameters) != (alone.equations, alone.parameters):
        assert "taken from" in said(read) or "taken as one system" in said(read)
