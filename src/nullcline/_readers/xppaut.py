"""XPPAUT's .ode files, for plain ODE models, as lines of the model language."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator

from nullcline._formulas.arithmetic import FUNCTIONS
from nullcline._formulas.source import Span
from nullcline._notation.messages import Message
from nullcline._readers.borrowed import BORROWED

_KEYWORD = re.compile(r"([a-z]+)\s+(?=[^\s=(])", re.IGNORECASE)
_UNSUPPORTED = {
    "tables": r"^tab\w*\s+\w",
    "noise (wiener)": r"^w(iener)?\s+\w",
    "global events": r"^g(lobal)?\s+[-\d]",
    "Markov variables": r"^mar\w*\s+\w",
    "Volterra equations": r"^volt\w*\s+\w|\bint\s*[\[{]",
    "algebraic equations": r"^0\s*=|^solv\w*\s+\w",
    "arrays": r"\[",
    "difference equations": r"^\w+\(t\s*\+\s*1\)|^@.*meth\w*\s*=\s*di?s?c?r?e?t?e?\b",
    "delays": r"\b(delay|del_shft|shift)\s*\(",
    "included files": r"^#include",
    "functions ran, normal and sum": r"\b(ran|normal|sum)\s*\(",
    "conditions joined by & or |": r"[&|]",
}
_BRACKET = r"\(((?:[^()]|\((?:[^()]|\((?:[^()]|\([^()]*\))*\))*\))*)\)"
_CHOICE = re.compile(rf"\bif\s*{_BRACKET}\s*then\s*{_BRACKET}\s*else\s*{_BRACKET}", re.IGNORECASE)
_HELPERS = {**BORROWED, "heav": "(u_) = step(u_)", "flr": "(u_) = floor(u_)"}
_TOKEN = r"(?:\d+\.?\d*|\.\d+)[eE][-+]?\d+|[\w.]+|(\^|\*\*) *-?|[^ \t]"
_XPP_TOTAL = "20"


def _choice(match: re.Match[str]) -> str:
    sides = re.fullmatch(r"([^<>=!]+)([<>]=?)([^<>=!]+)", match[1])
    if sides is None:
        return match[0]
    left, relation, right = sides.groups()
    gap = f"({left}) - ({right})" if relation in (">=", "<") else f"({right}) - ({left})"
    on, off = (match[2], match[3]) if "=" in relation else (match[3], match[2])
    return f"(step({gap})*({on}) + (1 - step({gap}))*({off}))"


def _powers_from_left(text: Span) -> Span:
    """XPPAUT reads a^b^c as (a^b)^c."""
    added: list[tuple[int, str]] = []
    # For each open bracket: where the present chain of powers starts, and whether it has a ^ yet.
    chains: list[tuple[int | None, bool]] = [(None, False)]
    for token in re.finditer(_TOKEN, text.text):
        start, is_raised = chains[-1]
        if token[1]:
            if is_raised and start is not None:
                added += [(start, "("), (token.start(), ")")]
            chains[-1] = (start, True)
        elif token[0] == ")" and len(chains) > 1:
            chains.pop()
        elif re.match(r"[\w.(]", token[0]):
            chains[-1] = (token.start() if start is None else start, is_raised)
            chains += [(None, False)] * (token[0] == "(")
        else:
            chains[-1] = (None, False)
    parts, done = [], 0
    for index, bracket in sorted(added):
        parts += [text[done:index], text.inserted(bracket, index)]
        done = index
    return text.joined([*parts, text[done:]])


def _pairs(listing: Span, suffix: str = "") -> Iterator[Span]:
    for item in listing.sub(r"\s*=\s*", "=").strip(" \t,{}").split(r"[\s,]+"):
        name, _, value = item.text.partition("=")
        yield item.joined([item[: len(name)], item.inserted(f"{suffix} = {value or 0}", len(name))])


def _options(options: Iterable[Span]) -> Iterator[Span]:
    for option in options:
        name, _, value = option.text.lower().partition(" = ")
        if name == "total":
            yield option.inserted(f"until: {value}", 0)
        elif name == "t0" and value.strip("0."):
            raise option.error("Time starts at 0 here.", "Shift t in the equations, and remove t0.")


def _scenario(listing: Span, names: set[str], warnings: list[Message]) -> Iterator[Span]:
    """A set, which may hold XPPAUT's own options among the model's values."""
    title = listing[: len(listing.text.partition("{")[0])]
    yield title.joined([title.inserted("[", 0), title, title.inserted("]", len(title))])
    for pair in _pairs(listing[len(title) :]):
        name = pair.text.partition(" ")[0]
        if name.lower() in names:
            yield pair
        elif name.lower() in ("total", "t0"):
            yield from _options([pair])
        elif name:
            warnings.append(
                Message(
                    "Line {line}: {name} is not in the model, so it was left out as a setting "
                    "for XPPAUT.",
                    line=pair.place().line,
                    name=name,
                )
            )


def _lines(text: Span) -> Iterator[Span]:
    for raw in text.sub(r"\\[ \t]*\n", " ").split("\n"):
        line = (
            raw.strip()
            if raw.text.startswith("#include")
            else raw.sub(r"#.*|^\s*[\"%].*", "").strip()
        )
        if line.text.lower() in ("d", "done"):
            return
        for feature, pattern in _UNSUPPORTED.items():
            if found := re.search(pattern, line.text, re.IGNORECASE):
                raise line.error(
                    f"XPPAUT's {feature} are not supported.",
                    "Only plain ODE models are read.",
                    found.start(),
                )
        if line.text:
            yield line


def from_xpp(text: Span, warnings: list[Message]) -> Span:
    lines: list[Span] = []
    sets: list[Span] = []
    outputs: list[Span] = []
    for line in _lines(text):
        keyword = _KEYWORD.match(line.text)
        word, rest = (keyword[1].lower(), line[keyword.end() :]) if keyword else ("", line)
        if line.text[0] == "@":
            lines += _options(_pairs(line[1:]))
        elif word[:1] in ("p", "n", "i"):
            lines += _pairs(rest, "(0)" * (word[0] == "i"))
        elif word == "set":
            sets.append(rest)
        elif word[:1] == "a":
            # An output's label is only a column heading, such as P.E. or N-total.
            label = rest[: len(rest.text.partition("=")[0])]
            name = label.sub(r"\W+", "_").strip("_")
            outputs.append(rest.joined([name, rest[len(label) :]]))
        elif word[:1] in ("b", "o"):
            warnings.append(
                Message(
                    "Line {line} is a setting for XPPAUT, and was left out.", line=line.place().line
                )
            )
        else:
            lines.append(line.strip("! "))

    def declared(line: Span) -> str:
        return re.sub(r"(?i)^d(\w+)/dt$", r"\1", re.split(r"\s*[=('\s]", line.text)[0])

    names = {declared(line).lower() for line in lines}
    lines += [line for line in outputs if declared(line).lower() not in names]
    started = {declared(line).lower() for line in lines if re.match(r"\w+\s*\(0\)", line.text)}
    for line in list(lines):
        if re.match(r"(?i)d\w+/dt|\w+\s*'", line.text) and declared(line).lower() not in started:
            lines.append(line.inserted(f"{declared(line)}(0) = 0", 0))
    if not any(line.text.startswith("until:") for line in lines):
        lines.append(text.inserted(f"until: {_XPP_TOTAL}", 0))
    lines += [
        text.inserted(name + body, 0)
        for name, body in _HELPERS.items()
        if name not in names and re.search(rf"(?i)\b{name}\s*\(", text.text)
    ]
    scenarios = [line for item in sets for line in _scenario(item, names, warnings)]

    # XPPAUT ignores case, so each name takes the spelling of its equation or declaration.
    spelling = {name: name for name in (*FUNCTIONS, *_HELPERS, "t", "dt", "pi")}
    for line in sorted(lines, key=lambda line: "(0)" not in line.text):
        spelling[declared(line).lower()] = declared(line)
    result = text.joined(
        p for line in lines + scenarios for p in (line, line.inserted("\n", len(line)))
    )
    result = result.sub(r"(?im)^d(\w+)/dt", r"\1'").sub(",", ", ")
    for _ in range(4):
        result = result.sub(_CHOICE, _choice)
    if left := re.search(r"(?i)\bif\s*\(", result.text):
        raise result.error(
            "This if-then-else cannot be read.", "Use one comparison, or heav.", left.start()
        )
    return _powers_from_left(result).sub(
        r"(?<![\w.\[])[A-Za-z_]\w*", lambda match: spelling.get(match[0].lower(), match[0])
    )
