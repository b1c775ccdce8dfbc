"""A pitchfork is classified only where the zero eigenvalue is simple."""

from pathlib import Path

import pytest

from nullcline import bifurcate, load, parse


def kinds(subject):
    points = bifurcate(subject, {"p": (-1, 1)}).points
    return {(item.type, item.direction) for item in points if item.kind == "branch"}


def test_a_double_zero_is_only_a_branch_point():
    path = Path(__file__).parents[1] / "models" / "reading" / "10-double-pitchfork.model"
    assert kinds(load(path)) == {(None, None)}


@pytest.mark.parametrize(("sign", "direction"), [("-", "supercritical"), ("+", "subcritical")])
@pytest.mark.parametrize("other", ["-y", "y", "-y/10^8", "y/10^8"])
def test_a_slow_second_state_does_not_decide_the_direction(sign, direction, other):
    subject = parse(f"x' = p x {sign} x^3\ny' = {other}\np = -1")
    assert kinds(subject) == {("pitchfork", direction)}
