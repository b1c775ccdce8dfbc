"""The languages' operators and mathematical functions, written in the model language."""

from __future__ import annotations

import re
from functools import reduce

from nullcline._formulas.arithmetic import FUNCTIONS
from nullcline._readers.borrowed import BORROWED
from nullcline._readers.programs.scopes import ATOM, POWER, PRODUCT, SUM, Scalar

_SPELLINGS = {"arctan": "atan", "arctan2": "atan2", "fabs": "abs", "ceiling": "ceil"}
_SPELLINGS |= {"minimum": "min", "maximum": "max", "pmin": "min", "pmax": "max"}
_SPELLINGS |= {"gamma": "Gamma", "GAMMA": "Gamma", "Heaviside": "step", "heaviside": "step"}


def number(text: str) -> Scalar:
    # A fourth decimal keeps 1.250 from being taken for a number of thousands.
    text = re.sub(r"\.(?!\d)", "", re.sub(r"^\.", "0.", text.lower()))
    return Scalar(re.sub(r"(\.\d{3})(?!\d)", r"\g<1>0", text))


def negative(value: Scalar) -> Scalar:
    return Scalar(f"-{_following(value, PRODUCT)}", PRODUCT)


def _following(value: Scalar, level: int) -> str:
    return f"({value.text})" if value.text.startswith("-") else value.within(level)


def operation(mark: str, left: Scalar, right: Scalar) -> Scalar | None:
    """A condition is 1 where it holds, and otherwise 0."""
    if mark in ("+", "-"):
        return Scalar(f"{left.text} {mark} {_following(right, PRODUCT)}", SUM)
    if mark in ("*", "/"):
        return Scalar(f"{left.within(PRODUCT)}{mark}{right.within(POWER)}", PRODUCT)
    if mark == "^":
        return Scalar(f"{left.within(ATOM)}^{right.within(ATOM)}", POWER)
    if mark == "%%":
        return Scalar(f"mod({left.text}, {right.text})")
    if mark in (">=", "<", "<=", ">"):
        high, low = (left, right) if mark in (">=", "<") else (right, left)
        switch = f"step({high.text} - {_following(low, PRODUCT)})"
        return Scalar(switch if "=" in mark else f"(1 - {switch})")
    if mark in ("&", "|") and _is_condition(left) and _is_condition(right):
        return Scalar(f"step({left.text} + {right.text} - {1.5 if mark == '&' else 0.5})")
    return None


def _is_condition(value: Scalar) -> bool:
    return value.level == ATOM and value.text.startswith(("step(", "(1 - step("))


def _choice(condition: Scalar, on: Scalar, off: Scalar) -> Scalar:
    switch = condition.text
    return Scalar(f"{switch}*{on.within(POWER)} + (1 - {switch})*{off.within(POWER)}", SUM)


def call(name: str, values: list[Scalar]) -> Scalar | None:
    name, count = _SPELLINGS.get(name, name), len(values)
    if name in ("ifelse", "where", "piecewise") and count >= 2:
        if not _is_condition(values[0]):
            return None
        rest = call(name, values[2:]) if count > 3 else values[2] if count == 3 else Scalar("0")
        return rest and _choice(values[0], values[1], rest)
    if name in ("pow", "power") and count == 2:
        return operation("^", *values)
    if name == "sum" and values:
        return reduce(lambda a, b: Scalar(f"{a.text} + {_following(b, PRODUCT)}", SUM), values)
    if name == "log" and count == 2:
        return Scalar(f"log({values[0].text})/log({values[1].text})", PRODUCT)
    if name in FUNCTIONS or name in BORROWED:
        return Scalar(f"{name}({', '.join(value.text for value in values)})")
    return None
