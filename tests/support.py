import re
from functools import cache
from pathlib import Path

import pytest
import sympy

import nullcline

ROOT = Path(__file__).parent.parent
MODELS = Path(__file__).parent / "models"


def model(name, scenario=None, **values):
    """A bundled example or one of the tests' own models."""
    path = MODELS / f"{name}.model"
    return nullcline.load(path if path.exists() else name, scenario=scenario).with_values(values)


@cache
def analysis(name, scenario=None, theorems=True, **values):
    return nullcline.analyze(model(name, scenario, **values), theorems=theorems)


def numbers(name, scenario=None, **values):
    return analysis(name, scenario, theorems=False, **values)


def analysed(text, theorems=False):
    return nullcline.analyze(nullcline.parse(text), theorems=theorems)


def same_formula(subject, first, text):
    return sympy.simplify(first - subject.expand(subject.expression(text))) == 0


def shared_data(name):
    path = ROOT.parent / "shared" / "data" / name
    if not path.exists():
        pytest.skip(f"the outside data ../shared/data/{name} is not here")
    return path


def assert_same(first, second):
    """The same states, equations, orders and values, however the formulas are arranged."""
    assert (first.states, first.order_values) == (second.states, second.order_values)
    assert dict(first.parameters) == dict(second.parameters)
    assert list(map(first.start, first.states)) == list(map(second.start, second.states))
    for mine, theirs in zip(first.equations, second.equations, strict=True):
        assert mine == theirs or sympy.simplify(mine - theirs) == 0


def verdicts(name, text):
    """Each line ends in the verdict expected: ok, wrong or open."""
    expected = [match or None for match in re.findall(r"(?m)# (ok|wrong|open)$", text)]
    words = {"confirmed": "ok", "refuted": "wrong", "undecided": "open"}
    result = nullcline.check(model(name) if isinstance(name, str) else name, text)
    assert [(item.text, words[item.verdict]) for item in result.claims] == list(
        zip([item.text for item in result.claims], expected, strict=True)
    )
    return result


def proved(name, kind, which=None, **values):
    """The first proved theorem of a kind."""
    wanted = (kind, which, "proved")
    theorems = analysis(name, **values).theorems
    return next(item for item in theorems if (item.kind, item.equilibrium, item.evidence) == wanted)
