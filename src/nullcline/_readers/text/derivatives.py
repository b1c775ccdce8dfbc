"""Derivatives beyond the left side: what time is called, and those that a formula holds."""

from __future__ import annotations

import re
from dataclasses import replace

from nullcline import _limits
from nullcline._formulas.source import Span
from nullcline._readers.text.lines import Statement
from nullcline._readers.text.marks import Declarations, declarations
from nullcline._readers.text.targets import partial_equation

_LONGEST = _limits.TEXT_BYTES // 100
_IN_SPACE = re.compile(r"∂|∇|\\(?:nabla|laplacian|triangle)\b")
_OTHER_DERIVATIVE = re.compile(
    r"d *(?:\^\(?\w+\)? *)?[A-Za-z]\w*(?: *\(t\))? *\)? */ *\(? *d *t\b|\( *d *\)/\( *d *t *\)"
)
_SECOND_IN_SPACE = re.compile(r"d *\^\(?2\)? *\w+ *\)? */ *\(? *d *[xyz] *\^")


def time_name(declared: Declarations) -> str:
    """What the equations call time."""
    named = [(target.time, item) for target, item in declared if target.time]
    time = named[0][0] if named else "t"
    for other, item in named:
        if other != time:
            raise item.left.error(
                f"This derivative is in {other}, but an earlier one is in {time}.",
                "Use one time for all equations.",
            )
    for target, item in declared if time != "t" else ():
        if target.name == time:
            raise item.left.error(
                f"{time} is time in the equations, so it cannot be declared.", "Rename one of them."
            )
        if clash := re.search(r"\bt\b", item.right.text):
            raise item.right.error(
                f"Time is {time} in the equations, so t has no meaning.",
                f"Write {time} for time, and give a parameter another name.",
                clash.start(),
            )
    return time


def _spellings(state: str, order: Span | None, time: str) -> str:
    of_time = rf"(?: *\( *{time} *\))?"
    if order:
        power = re.escape(order.text.strip("(){} "))
        kind = r"(?:(?<![\w)])\^\(? *[A-Z]+ *\)? *)?(?:_t *)?"
        return rf"{kind}D *(?:_t *)?\^ *\(? *{power} *\)? *(?:_t *)?{state}\b{of_time}"
    above, below = rf"[d∂] *{state}{of_time}", rf"[d∂] *{time}"
    return (
        rf"\( *{above} *\) */ *(?:\( *{below} *\)|{below}\b)|{above} */ *{below}\b"
        rf"|\(\( *d *\)/\( *d *{time} *\)\) *{state}\b{of_time}"
        rf"|(?<!_){state}(?: *'(?!'| *\(0\)){of_time}|{of_time} *'(?!'))"
    )


def _refuse_leftovers(right: Span, states: list[str], in_space: str, has_step: bool) -> None:
    may_be_second = "_xx" in right.text or "_yy" in right.text
    second = rf"(?:{'|'.join(states)})_(?:xx|yy)\b" if may_be_second else "(?!)"
    for pattern in (_IN_SPACE, _SECOND_IN_SPACE, second, in_space):
        if match := re.search(pattern, right.text):
            raise partial_equation(right, match.start())
    if not has_step and (match := _OTHER_DERIVATIVE.search(right.text)):
        raise right.error(
            "No equation gives this derivative.",
            "Write out what it equals.",
            match.start(),
        )


def with_derivatives_substituted(statements: list[Statement], time: str) -> list[Statement]:
    """A state's derivative in a formula stands for the right side of its equation."""
    declared = declarations(statements)
    equations = {t.name: (t, item) for t, item in declared if t.kind == "derivative"}
    if not equations or len(equations) > _limits.STATES:
        return statements
    states = sorted(equations, key=len, reverse=True)
    spellings = (
        f"(?P<{state}>{_spellings(state, equations[state][0].order, time)})" for state in states
    )
    derivative = "|".join(spellings)  # long, so it is tried only on a formula with a mark of one
    mark = re.compile(rf"'|[d∂] *{time}|D *(?:_t *)?\^")
    is_partial = any("∂" in item.left.text for _, item in equations.values())
    has_laplacian = is_partial and all(target.name != "Delta" for target, _ in declared)
    laplacian = rf"Delta *\(?(?:{'|'.join(states)})\b" if has_laplacian else "(?!)"

    def substituted(right: Span, within: tuple[str, ...]) -> Span:
        parts, start, size = [], 0, 0
        for match in re.finditer(derivative, right.text) if mark.search(right.text) else ():
            target, item = equations[str(match.lastgroup)]
            if target.name in within:
                raise right.error(
                    f"The derivative of {target.name} is given through itself.",
                    "Solve the equations for the derivatives.",
                    match.start(),
                )
            if size > _LONGEST or len(within) > _limits.NESTING:
                raise right.error(
                    "Written out, these derivatives pass the size limit.",
                    "Give each right side a name on a line of its own.",
                )
            value = [substituted(item.right, (*within, target.name))]
            if target.scale:
                value = [right.inserted("[", match.start()), *value]
                value += [right.inserted("]/[", match.start()), target.scale]
                value += [right.inserted("]", match.start())]
            # Square brackets, because round ones after a name could be a call.
            parts += [right[start : match.start()], right.inserted("[", match.start()), *value]
            parts += [right.inserted("]", match.end() - 1)]
            start = match.end()
            size += sum(map(len, value))
        return right.joined([*parts, right[start:]]) if parts else right

    done = {id(item): substituted(item.right, ()) for _, item in declared}
    has_step = any(target.name == "dt" for target, _ in declared)
    for right in done.values():
        _refuse_leftovers(right, states, laplacian, has_step)
    return [replace(item, right=done.get(id(item), item.right)) for item in statements]
