"""What the left of an = sign declares: a derivative, an initial value, a function or a name."""

from __future__ import annotations

import re
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Literal

from nullcline import _limits
from nullcline._formulas.source import Span
from nullcline._notation.names import GREEK_NAMES
from nullcline.errors import InputError

_NAME = r"[A-Za-z_]\w*"
_OF_T = r"(?: *\( *t *\))?"
_STATE = rf"[(\[]? *(?P<state>{_NAME}){_OF_T} *[)\]]?"
_GREEK = "|".join(sorted(GREEK_NAMES, key=len, reverse=True))
_BRACKETED = r"\([^()]*\)|\{[^{}]*\}"
_ORDER = rf"{_BRACKETED}|\d*[.,]?\d+|{_NAME}(?= |\(|\[)|(?:{_GREEK})(?:_?\d+)?"
_LOWER_LIMIT = r"(?:_ *(?:t|0\+?|\*|\((?:0\+?|t|0, ?t|\*)\)|\{(?:0\+?|t|0, ?t|\*)\}) *)"
_KIND = r"(?P<kind>[cC]|CFC?|ABC?|RL|GL)"
_RAISE = r" *(?:\^|\*\*) *"
_DERIVATIVES = [
    re.compile(pattern, re.ASCII)
    for pattern in (
        rf"\(* *d *{_STATE} *\)? */ *\(? *d *t *\)*",
        rf"\(* *d *\)? */ *\(? *d *t *\)* *{_STATE}",
        rf"(?P<state>{_NAME})(?: *'{_OF_T}|{_OF_T} *')",
        rf"\( *(?P<state>{_NAME}){_OF_T} *\) *'{_OF_T}",
        r"d(?P<state>[A-Za-z]\w*?)_?dt",
        rf"\(* *d{_RAISE}(?P<order>{_ORDER}) *{_STATE} *\)? */ *\(? *d *t{_RAISE}(?P<again>\S+?) "
        rf"*\)*",
        rf"(?:\{{\}} *)?{_LOWER_LIMIT}?(?:\^? *[({{]?{_KIND}[)}}]? *)?{_LOWER_LIMIT}?D *"
        rf"{_LOWER_LIMIT}?{_RAISE}(?P<order>{_ORDER}) *{_LOWER_LIMIT}? *{_STATE}",
        # As copied from a PDF, where raised letters drop to the line.
        rf"{_KIND}? ?(?:0 )?D ?(?P<order>alpha\d?) ?(?:t +)?(?P<state>[A-Za-z]\w*){_OF_T}",
    )
]
# I^q, I^(q)_1, the dot of \dot{I}^q, and T* with its star on the line.
_MARKED = re.compile(
    r"(?P<dot>' *)?\^ *(?:\(\( *(\w+) *\)\)|\( *(\w+) *\)|(\w+?)(?=_|\b))(?: *(?P<below>_\w+))?"
    r"|(?<=\w)\*(?= *(?:[/')]|\([t0]\)|$))"
)
_APPLIED = re.compile(rf"({_NAME}) *[(\[] *(.*?) *[)\]]", re.ASCII)
_OTHER_TIME = re.compile(r"/ *\(? *d *(tau|T)\b|(?:D *_ *|' *\( *)(tau)\b")
_SCALE_ENDS = re.compile(rf"[ *)]|{_GREEK}")
_OPERATORS = {"C": "caputo", "CF": "caputo-fabrizio", "AB": "atangana-baleanu"}


@dataclass(frozen=True)
class Target:
    kind: Literal["derivative", "initial", "function", "name"]
    name: str
    order: Span | None = None
    operator: str | None = None
    arguments: tuple[str, ...] = ()
    scale: Span | None = None  # the factor before a derivative
    time: str | None = None  # what a derivative calls time, if it says
    marked: tuple[str, str] | None = None  # a name written as a letter with a raised mark


def partial_equation(span: Span, index: int = 0) -> InputError:
    return span.error(
        "Partial differential equations are not supported.",
        "Remove the terms in space or age, to study the model without them.",
        index,
    )


def _derivative(left: Span, match: re.Match[str]) -> Target:
    groups = match.groupdict()
    order = left[match.start("order") : match.end("order")] if groups.get("order") else None
    if order and groups.get("again") and groups["again"].strip("(){}") != order.text.strip("(){}"):
        raise left.error(
            "The orders above and below the line differ.",
            f"Write D^{order.text} {match['state']}.",
            match.start("again"),
        )
    kind = (groups.get("kind") or "").upper()[:2]
    if kind and kind not in _OPERATORS:
        raise left.error(
            "Riemann-Liouville and Grünwald-Letnikov equations are not supported.",
            "Use the Caputo derivative, which takes ordinary initial values: D^alpha S.",
        )
    return Target("derivative", match["state"], order, _OPERATORS.get(kind))


def _plain_target(left: Span) -> Target | None:
    for pattern in _DERIVATIVES:
        if match := pattern.fullmatch(left.text):
            return _derivative(left, match)
    if re.fullmatch(_NAME, left.text, re.ASCII):
        return Target("name", left.text)
    if match := _APPLIED.fullmatch(left.text):
        if re.fullmatch(r"(t *= *)?0+([.,]0*)?", match[2]):
            return Target("initial", match[1])
        arguments = tuple(part.strip() for part in re.split("[,;]", match[2]))
        named = all(re.fullmatch(_NAME, argument, re.ASCII) for argument in arguments)
        if named and len(set(arguments)) == len(arguments):
            return Target("function", match[1], arguments=arguments)
    return None


def _marked_target(left: Span) -> Target | None:
    """A target whose name has a superscript, such as I^q."""
    for match in _MARKED.finditer(left.text):
        mark = match[2] or match[3] or match[4] or "*"
        below = re.sub(r"^_(?=\d+$)", "", match["below"] or "")
        suffix = "star" if mark == "*" else f"_{mark}"
        before = left[: match.start()].strip()
        inserted = left.inserted(below + suffix + "'" * bool(match["dot"]), match.start())
        target = _plain_target(left.joined([before, inserted, left[match.end() :]]))
        base = target.name.removesuffix(suffix) if target else ""
        if target is None or base in ("", target.name) or target.kind == "function":
            continue
        if target.kind != "name" or not (mark.isdigit() or base in ("e", "D")):
            return replace(target, marked=(base, mark))
    return None


def _is_factor(text: str) -> bool:
    """A product with a name in it; not a sum, a bullet or a label such as (2a)."""
    outer = text
    while (shorter := re.sub(r"\([^()]*\)", "x", outer)) != outer:
        outer = shorter
    is_label = re.fullmatch(r"\( *[\w.]+ *\)|[^A-Za-z]*|d", text)
    return not is_label and bool(re.fullmatch(r"[A-Za-z\d]([\w .*/^]*\w)?", outer))


def _scaled_derivative(left: Span) -> Target | None:
    if not re.search(r"'|/ *\(? *d *t|D", left.text):
        return None
    for cut in _SCALE_ENDS.finditer(left.text):
        scale, rest = left[: cut.end()].strip(" *"), left[cut.end() :].strip(" *")
        if _is_factor(scale.text) and re.match(r"\(* *d|[D^_]|\w+[^ ]* *'", rest.text):
            with suppress(InputError):
                target = _plain_target(rest) or _marked_target(rest)
                if target and target.kind == "derivative":
                    return replace(target, scale=scale)
    return None


def _match_target(written: Span) -> Target:
    left = written.sub("∂", "d")
    time = "t" if re.search(r"/ *\(? *d *t\b", left.text) else None
    # A partial derivative in tau is a sensitivity, not an equation.
    if "∂" not in written.text and (other := _OTHER_TIME.search(left.text)):
        time = other[1] or other[2]
        left = left.sub(rf"(/ *\(? *d *|D *_ *){time}\b", r"\1t").sub(
            rf"(?<=[\w']) *\( *{time} *\)", "(t)"
        )
    if target := _plain_target(left) or _marked_target(left) or _scaled_derivative(left):
        return replace(target, time=time)
    if "∂" in written.text:
        raise partial_equation(written)
    if match := _APPLIED.fullmatch(left.text):
        raise left.error(
            "A value can only be given at t = 0.", f"Write {match[1]}(0) = ...", match.start(2)
        )
    if "''" in left.text:
        raise left.error(
            "Equations have an order of at most 1.",
            "Write a second-order equation as two: x' = v and v' = ...",
        )
    fix = "Use dS/dt, S', D^alpha S, S(0) or a single name."
    if "?" in left.text:
        fix = "If a Greek letter was lost in saving, spell it out or save the file as UTF-8."
    raise left.error("Cannot read what stands on the left of the = sign.", fix)


def read_target(left: Span) -> Target:
    if len(left) > 2 * _limits.NAME_LENGTH:
        raise left.error(
            f"A name can have at most {_limits.NAME_LENGTH} characters.",
            "Put one name or derivative on the left of the = sign.",
        )
    target = _match_target(left.sub("  +", " "))
    if target.name == "t":
        raise left.error(
            "t is time, and cannot be given a value.", "For the last time, write until: 100."
        )
    if target.name in ("and", "or"):
        raise left.error(f"{target.name} joins conditions, and cannot be a name.", "Rename it.")
    return target
