"""The search for signs, the algebra under it, and terms that are not rational."""

import random

import pytest
import sympy

import nullcline
from nullcline._algebra.ring import Ring
from nullcline._checker.witnesses import Evaluator, Invalid
from nullcline._model.system import general
from nullcline._prover.problem import Problem
from nullcline._prover.signs import Patience, Prover

NAMES = sympy.symbols("a:h")


def _frame(rate):
    model = nullcline.parse(f"x' = {rate}\ny' = m x - K y\nm = 1; K = 2\nx(0) = 1; y(0) = 1")
    return Problem(general(model)).frame()


def _shown(facts, goal):
    ring = Ring(NAMES)
    known = [(ring(fact), True) for fact in (*NAMES, *facts)]
    witness = Prover(ring, known, Patience(0)).prove(ring(goal))
    if witness is None:
        return False
    value = Evaluator(ring, known)(witness)
    assert (value.ratio, value.nonnegative, value.nonzero) == (ring(goal), True, True)
    return True


def test_shares_cost_no_depth():
    shares = [1 - name for name in NAMES[:7]]
    assert _shown(shares, sympy.Mul(*shares) + NAMES[7])
    assert not _shown(shares[1:], sympy.Mul(*shares) + NAMES[7])


def test_shares_of_one_whole():
    a, b, c = NAMES[:3]
    assert _shown([1 - a - b], (1 - a) * (1 - b) * c + 1 - a - b)
    assert not _shown([1 - a, 1 - b], (1 - a) * (1 - b) * c + 1 - a - b)


@pytest.mark.parametrize("seed", range(20))
def test_quick_factors_are_those_of_flint(seed):
    draw, ring = random.Random(seed), Ring(NAMES)

    def term():
        number = sympy.Rational(draw.choice([-3, -1, 1, 2]), draw.randint(1, 3))
        return number * sympy.Mul(*draw.choices(NAMES, k=draw.randint(0, 2)))

    value = ring(sympy.Mul(*(term() + term() * draw.choice(NAMES) for _ in range(3))))
    (number, factors), (expected, others) = value.factors(), value.top.factor()
    assert (number, sorted(map(str, factors))) == (expected, sorted(map(str, others)))


@pytest.mark.parametrize(
    "rate", ["x exp(-m x y)", "sqrt(x) y", "x log(K/x)", "x^m/(1 + x^m)", "exp(-sqrt(x + y))"]
)
def test_the_chain_rule(rate):
    frame = _frame(rate)
    formula = frame.setting.rhs[0]
    values = dict(
        zip((*frame.setting.variables, *frame.setting.signs), (0.7, 1.3, 2.1, 0.4), strict=True)
    )
    for index, state in enumerate(frame.setting.variables):
        found = frame.ring.factored(frame.derivative(formula, index))
        assert float(found.subs(values)) == pytest.approx(float(formula.diff(state).subs(values)))


def test_a_state_is_put_inside_terms_that_then_have_a_value():
    frame = _frame("exp(-m y) - x")
    assert frame.states_in(frame.field(0)) == {0, 1}
    assert frame.put(1, frame.ring.number(0)).field(0) == 1 - frame.state(0)
    frame = _frame("log(x) y")
    edge = frame.put(0, frame.ring.number(0))
    assert edge.varies(edge.field(0))
    with pytest.raises(Invalid):
        edge.derivative(edge.field(0), 1)


@pytest.mark.parametrize("rate", ["sqrt(x) y", "x log(x)", "max(x, y)", "exp(-sqrt(y))"])
def test_what_is_not_smooth_on_the_axes_is_refused(rate):
    with pytest.raises(Invalid):
        _frame(rate).need_smooth()
    _frame("exp(-m x) + log(1 + y) + sqrt(K + x)").need_smooth()


def test_a_root_is_smooth_only_where_its_state_is_present():
    frame = _frame("sqrt(x) y")
    frame.need_smooth_at(sympy.S([1, 0]))
    with pytest.raises(Invalid):
        frame.need_smooth_at(sympy.S([0, 1]))
