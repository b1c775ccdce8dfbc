"""Names and the order of the equations change no verdict."""

import re

import numpy as np
import pytest

import generated
import nullcline
from nullcline._formulas.arithmetic import exact, truth_of
from support import MODELS, analysis, proved


def scrambled(text, seed):
    """The same model with new names and its lines in another order; and the new names."""
    model, random = nullcline.parse(text), np.random.default_rng(seed)
    old = [*model.states, *model.parameters]
    names = dict(zip(old, (f"w{k}w" for k in random.permutation(len(old))), strict=True))
    lines = [line for line in text.splitlines() if not line.startswith(("title", "source"))]
    renamed = [
        re.sub(r"[A-Za-z]\w*", lambda m: names.get(m[0], m[0]), line)
        for line in (re.sub(r"^d(\w+)/dt", r"\1'", line) for line in lines)
    ]
    return "\n".join(reversed(renamed)), names


def verdicts(result, names):
    """By the kind and the non-zero states: the evidence, the sharpness, and where it applies."""
    supports = {
        item.name: frozenset(names[state] for state in item.support)
        for item in result.equilibrium_formulas
    }
    found = {}
    for item in result.theorems:
        truths, random = [], np.random.default_rng(0)
        for _ in range(20 * (item.sharp and "_star" not in str(item.condition))):
            numbers = {
                new: float(f"{np.exp(random.normal()):.3g}") for new in sorted(names.values())
            }
            values = {x: exact(numbers[names[x.name]]) for x in result.model.values}
            truths.append(truth_of(item.condition, values))
        key = (item.kind, supports.get(item.equilibrium), item.evidence)
        found.setdefault(key, []).append((item.sharp, truths if "bif" not in item.kind else None))
    return found


def same_where_comparable(first, second):
    assert first.keys() == second.keys()
    for key, ours in first.items():
        for (sharp, truths), (also, others) in zip(ours, second[key], strict=True):
            assert sharp == also, key
            assert not truths or not others or truths == others, key


TEXTS = {
    **{
        name: (MODELS / f"{name}.model").read_text()
        for name in "literature/competition literature/rosenzweig statements/closed-sir".split()
        + "statements/sis-closed statements/hostvector statements/allee".split()
    },
    **{f"compartments-{seed}": generated.compartments(seed) for seed in (1, 2)},
    **{f"food-web-{seed}": generated.food_web(seed) for seed in (1, 2)},
}


@pytest.mark.parametrize("name", TEXTS)
def test_renaming_and_reordering_change_no_verdict(name):
    text, names = scrambled(TEXTS[name], seed=len(name))
    ours = analysis(name) if "/" in name else nullcline.analyze(nullcline.parse(TEXTS[name]))
    theirs = nullcline.analyze(nullcline.parse(text))
    same_where_comparable(verdicts(ours, names), verdicts(theirs, {x: x for x in names.values()}))


@pytest.mark.parametrize(
    ("which", "text"),
    [
        ("E1", "K1 > a12 K2 and K2 < a21 K1"),
        ("E2", "K1 < a12 K2 and K2 > a21 K1"),
        ("E3", "K1 > a12 K2 and K2 > a21 K1"),
    ],
)
def test_two_competitors_get_the_textbook_answer(which, text):
    found, model = (
        proved("literature/competition", "globally_stable", which),
        analysis("literature/competition").model,
    )
    assert found.iff
    for a12, a21 in ((0.5, 0.4), (2, 0.4), (0.5, 3), (2, 3), (1.2, 0.9), (1.3, 0.7)):
        values = model.with_values(a12=a12, a21=a21).values
        assert truth_of(found.condition, values) == truth_of(model.condition(text), values)
