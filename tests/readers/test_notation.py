"""Marks on names, derivatives in other places and Word's linear format."""

from pathlib import Path

import pytest

import nullcline
from nullcline import InputError, parse
from nullcline._model.writer import model_text
from nullcline._notation.names import name_latex
from support import assert_same

FILES = Path(__file__).parents[1] / "models" / "reading"
SIR = "S' = -beta*S*I; I' = beta*S*I - gamma*I"
SWAP = "S' = -theta*S + vartheta*V; V' = theta*S - vartheta*V"
STARRED = "T' = -k*T*V; Tstar' = k*T*V - c*Tstar; V' = p*Tstar"
DECAY = "S' = -beta*S; beta = 0.3"

pytestmark = pytest.mark.filterwarnings("ignore::nullcline.NullclineWarning")


def assert_reads_as(read, plain):
    expected = parse(plain)
    assert read.states == expected.states and read.orders == expected.orders
    assert dict(read.parameters) == dict(expected.parameters)
    for own, other in zip(read.equations, expected.equations, strict=True):
        assert (own - other).expand() == 0
    assert_same(parse(model_text(read)), read)


@pytest.mark.parametrize(
    ("number", "plain"),
    [
        ("04a", "T' = s - m*T - k*T; Tstar' = k*T - c*Tstar; s = 10; m = 0.1; k = 0.2; c = 0.5"),
        ("04b", "x' = x*(1-x) - a*x*y; y' = (a*x*y - m*y)/epsilon; a = 2; m = 0.5; epsilon = 0.1"),
        ("04c", f"{SIR}; I_q' = gamma*I; beta = 0.3; gamma = 0.1"),
        ("06a", SWAP),
        ("06b", f"{SWAP}; theta = 0.01; vartheta = 0.3"),
        (
            "08a",
            "x' = r*x - a*x*y*exp(-m*y); y' = e*a*x*y*exp(-m*y) - c*y; r = a = m = c = 1; e = 0.5",
        ),
        (
            "08b",
            "S' = Lambda - beta*S*I*exp(-m*I) - mu*S; I' = beta*S*I*exp(-m*I) - (mu + gamma)*I\n"
            "Lambda = beta = mu = gamma = m = 1",
        ),
        ("09a", f"{SIR}; beta = 0.3; gamma = 0.1"),
        ("13a", f"{SIR}; beta = 0.3; gamma = 0.1"),
        ("13b", "D^alpha S = -beta*S; beta = 0.3; alpha = 0.9"),
        ("13c", DECAY),
        ("13d", DECAY),
        ("15b", "I' = -gamma*I; Q' = gamma*I - gamma_prime*Q; gamma = 0.1; gamma_prime = 0.05"),
        ("15c", "x' = -k*x; k = 1"),
        ("15d", "x' = -k*x; k = 1"),
        ("15e", "T' = -k*T; Tstar' = k*T - c*Tstar; k = c = 1"),
    ],
)
def test_files(number, plain):
    assert_reads_as(nullcline.load(next(FILES.glob(f"{number}-*"))), plain)


@pytest.mark.parametrize(("number", "words"), [("07", "fraction copied"), ("09b", "Partial")])
def test_refused_files(number, words):
    with pytest.raises(InputError, match=words):
        nullcline.load(next(FILES.glob(f"{number}-*")))


FORMS = [
    ("τy^'=1-y\nτ=2; y(0)=0", "y' = (1 - y)/tau; tau = 2"),
    ("λh' = 1 - λh", "lambdah' = 1 - lambdah"),
    (r"\dot x = -k_{i-1} x/t_{1/2}", "x' = -k_i_minus1*x/t_1_over2"),
    (r"\dot x = -\beta'_1 x \\ \beta_1' = 2", "x' = -beta1_prime*x; beta1_prime = 2"),
    (r"\dot x = -a^{\prime 2} x", "x' = -a_prime^2*x"),
    (r"\dot x = -x \\ \dot y = \frac{d}{dt} x", "x' = -x; y' = -x"),
    ("x' = delta/dt; dt = 2", "x' = delta/dt; dt = 2"),
    (r"\dot T = -kTV \\ \dot{T}^* = kTV - cT^* \\ \dot V = pT^{\ast}", STARRED),
    (r"\dot T = -kTV \\ \dot{T^{\star}} = kVT - T^{\star}c \\ \dot V = pT^\star(t)", STARRED),
    ("T' = -k T V\n(T^*)' = k T V - c T^*\nV' = p T^*", STARRED),
    ("dT/dt = -k T V\ndT∗/dt = k T V − c T∗\ndV/dt = p T∗", STARRED),
    (r"D^\alpha T^*_1 = -a T_1^{*2} \\ T_1^*(0) = 1", "D^alpha T1star = -a*T1star^2"),
    (r"\dot x = -\beta^* x \\ \beta^* = 2", "x' = -betastar*x; betastar = 2"),
    (
        r"\dot S^h = -bS^hI^v \\ \frac{dI^{v}}{dt} = bS^{h}I^v",
        "S_h' = -b*S_h*I_v; I_v' = b*S_h*I_v",
    ),
    (r"D^\alpha I^q = -a I^q - (I^q)^2", "D^alpha I_q = -a*I_q - I_q^2"),
    (r"\frac{dI_1^{q}}{dt} = -a I^q_1", "I1_q' = -a*I1_q"),
    (r"\frac{dx^{(1)}}{dt} = -a x^{(1)}", "x_1' = -a*x_1"),
    (r"\dot x = -\mu^h x \\ \mu^h = 2", "x' = -mu_h*x; mu_h = 2"),
    (r"\varepsilon \dot y = 1 - y", "y' = (1 - y)/epsilon"),
    ("εdy/dt = 1 - y", "y' = (1 - y)/epsilon"),
    ("eps*y' = 1 - y; eps = 0.1", "y' = (1 - y)/eps; eps = 0.1"),
    (r"\frac{1}{N}\frac{dN}{dt} = r(1 - N/K)", "N' = r*N*(1 - N/K)"),
    (r"\frac{1}{\sigma^{1-\alpha}} {}^C D_t^\alpha x = -x", "D^alpha x = -sigma^(1-alpha)*x"),
    (r"\sigma^{\alpha-1} D^\alpha x = -x", "D^alpha x = -x/sigma^(alpha-1)"),
    (r"\dot x = -\beta' x - \beta x^2", "x' = -beta_prime*x - beta*x^2"),
    (r"\dot x = -k_1^{\prime} x \\ k_1' = 2", "x' = -k1_prime*x; k1_prime = 2"),
    ("x' = -γ′x\nγ′ = 2", "x' = -gamma_prime*x; gamma_prime = 2"),
    (r"\dv{t} x = -k x", "x' = -k*x"),
    (r"\dv[\alpha]{x}{t} = -k x", "D^alpha x = -k*x"),
    (r"\frac{\dd x}{\dd t} = -k x", "x' = -k*x"),
    (r"\frac{\partial x}{\partial t} = -k x", "x' = -k*x"),
    ("dx/dτ = -x(τ) sin(ωτ); ω = 2", "x' = -x*sin(omega*t); omega = 2"),
    (r"\frac{dX}{dT} = -rX", "X' = -r*X"),
    (r"\dot x = -\tau x", "x' = -tau*x"),
    (r"\dot C = k_{+1} - k_{-1}C \\ k_{-1} = 2", "C' = k_plus1 - k_minus1*C; k_minus1 = 2"),
    ("C' = -k₋₁ C\nk_(-1) = 2", "C' = -k_minus1*C; k_minus1 = 2"),
    (r"\dot x = \phi - \varphi x", "x' = phi - varphi*x"),
    ("x' = ϕ - φx\nϕ = 1; φ = 2", "x' = phi - varphi*x; phi = 1; varphi = 2"),
    (r"\dot x = \vartheta_1 - \theta_2 x", "x' = theta1 - theta2*x"),
    ("\\dot x = -\\varepsilon x\nepsilon = 2", "x' = -epsilon*x; epsilon = 2"),
    ("x' = epsilon - ε x", "x' = epsilon - epsilon*x"),
    (r"\dot x = -{\rm e}^{-x} - \text{e}^{2}", "x' = -exp(-x) - exp(2)"),
    ("x' = -x e^(-mu tau)", "x' = -x*exp(-mu*tau)"),
    ("x' = -e^a x; e = 2", "x' = -x*e^a; e = 2"),
    (
        "S' = -beta S I; R' = gamma I; I' = -S' - R'",
        "S' = -beta*S*I; R' = gamma*I; I' = beta*S*I - gamma*I",
    ),
    ("e dx/dt = 1 - x; dy/dt = -k dx/dt", "x' = (1 - x)/e; y' = -k*(1 - x)/e"),
    ("D^a x = -x; D^a y = -D^a x", "D^a x = -x; D^a y = x"),
    ("x' = a (1 -\n x\n + b)", "x' = a*(1 - x + b)"),
    ("{█(dS/dt&=-βSI#(1)@█(dI/dt&=βSI-γI#(2)))┤", SIR),
    ("〖dS〗_h/dt=-μ_h S_h\n(dI_h (t))/dt=μ_h S_h", "S_h' = -mu_h*S_h; I_h' = mu_h*S_h"),
    ("(S_h ) ̇=-μS_h\nI ̇_h=μS_h", "S_h' = -mu*S_h; I_h' = mu*S_h"),
    ("〖(_0^C)D〗_t^α S=-βS", "D^alpha S = -beta*S"),
    ("(_^C)D^α S=-βS", "D^alpha S = -beta*S"),
    ("(_0^C D)_t^α S(t)=-βS", "D^alpha S = -beta*S"),
    ("(d^α S)/〖dt〗^α =-βS", "D^alpha S = -beta*S"),
    ("(dT^*)/dt=-cT^*\nc=1", "Tstar' = -c*Tstar; c = 1"),
]


@pytest.mark.parametrize(("written", "plain"), FORMS)
def test_forms(written, plain):
    assert_reads_as(parse(written), plain)


@pytest.mark.parametrize(
    ("written", "words"),
    [
        ("dT/dt = -T; dT*/dt = k*T*V", "may be the starred state"),
        ("dI/dt = -q I; dI^q/dt = q I - I^q; q = 1", "two readings"),
        ("x' = ke^(-t)", "two readings"),
        ("dx^2/dt = -x", "two readings"),
        ("dI^q/dt = 1; dI_q/dt = 2", "one name"),
        ("x' = -g' x - g; g' = 1", "two readings"),
        ("x' = e^(-x); e = 2", "two readings"),
        ("dx/dtau = 1; dy/dt = 1", "one time|earlier one"),
        ("dx/dtau = t", "t has no meaning"),
        ("dx/dtau = 1; tau = 2", "is time"),
        ("x' = y'; y' = x'", "through itself"),
        (r"\dot x = \frac{dN}{dt} \\ N = 2x", "No equation gives"),
        ("D^a x = -x; y' = dx/dt", "No equation gives"),
        ("x' = N'; N = 2 x", "cannot stand here"),
        (r"\frac{\partial I}{\partial t} = k \Delta I", "Partial"),
        (r"\frac{dI}{dt} = k \nabla^2 I", "Partial"),
        (r"\pdv{I}{t} + \pdv{I}{a} = -I", "Partial"),
        ("∂u(x,t)/∂t = u", "Partial"),
        ("u' = D u_xx", "Partial"),
        ("(1) dx/dt = -x", "left of the ="),
        ("a + dx/dt = -x", "left of the ="),
        ("where dx/dt = -x", "before a derivative"),
        ("x' = a (b S\nN) - x", "fraction copied"),
        ("x' = {█(1@2)┤", "by cases"),
        ("x0' = 1\n" + "\n".join(f"x{i + 1}' = x{i}' + x{i}'" for i in range(40)), "limit"),
    ],
)
def test_doubts_are_refused(written, words):
    with pytest.raises(InputError, match=words):
        parse(written)


@pytest.mark.parametrize(
    ("text", "product"),
    [
        ("x' = rx - x^2", "r*x"),
        ("S' = -bSI; I' = 1", "b*S*I"),
        ("x' = -βγ*x", "beta*gamma"),
        ("Sh' = Lambda - rate*Sh; rate = 1", None),
        ("x' = Lambda - mu_h*x - rate*x - beta1*x", None),
        ("x' = rx - x^2; rx = ?", None),
    ],
)
def test_unsplit_runs_get_a_warning(text, product):
    found = [str(item) for item in parse(text).warnings if "as one name" in str(item)]
    assert [product in item for item in found] == [True] * bool(product)


@pytest.mark.parametrize(
    ("name", "latex"),
    [
        ("Tstar", r"T_{\ast}"),
        ("Tstar_star", r"T_{\ast}^{*}"),
        ("I_hstar", r"I_{h\ast}"),
        ("gamma_prime", r"{\gamma'}"),
        ("k_minus1", "k_{-1}"),
        ("vartheta1", r"\vartheta_{1}"),
        ("mustard", r"\mathrm{mustard}"),
    ],
)
def test_typesetting(name, latex):
    assert name_latex(name) == latex


@pytest.mark.parametrize(
    ("equations", "prose", "plain"),
    [
        (r"\dot x = -\varepsilon x", r"$\epsilon = 2$", "x' = -epsilon*x; epsilon = 2"),
        (r"\dot x = -\phi x", r"$\varphi = 2$", "x' = -phi*x; phi = 2"),
        (r"\dot x = \theta - \vartheta x", r"$\theta = 2$", "x' = theta - vartheta*x; theta = 2"),
        (r"\frac{dx}{d\tau} = -kx", r"$\tau = r t$", "x' = -k*x"),
        (r"\dot x = -\tau x", r"$\tau = 2$. So $\frac{dR}{d\tau} = x$", "x' = -tau*x; tau = 2"),
    ],
)
def test_drafts(equations, prose, plain):
    assert_reads_as(parse(f"\\[ {equations} \\]\nHere {prose}.", name="draft.tex"), plain)


def test_options_name_the_letter_that_the_model_has():
    both, one = parse("x' = θ - ϑx"), parse("x' = -ϑx")
    assert both.expression("ϑ - θ") == both.expression("vartheta - theta") != 0
    assert one.expression("ϑ") == one.expression("theta")
