"""XPPAUT's .ode files, for plain ODE models, as lines of the model language."""

from __future__ import annotations

import re
from collections.abc import Iterator

from nullcline._formulas.arithmetic import FUNCTIONS
from nullcline._formulas.source import Span
from nullcline._notation.messages import Message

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
    "the functions flr, mod, ceil, ran, normal and sum": r"\b(flr|mod|ceil|ran|normal|sum)\s*\(",
    "conditions joined by & or |": r"[&|]",
}
_BRACKET = r"\(((?:[^()]|\((?:[^()]|\((?:[^()]|\([^()]*\))*\))*\))*)\)"
_CHOICE = re.compile(rf"\bif\s*{_BRACKET}\s*then\s*{_BRACKET}\s*else\s*{_BRACKET}", re.IGNORECASE)
_HELPERS = {"heav": "step(x)", "log10": "log(x)/log(10)", "sign": "step(x) - step(-x)"}
_XPP_TOTAL = "20"


def _choice(match: re.Match[str]) -> str:
    sides = re.fullmatch(r"([^<>=!]+)([<>]=?)([^<>=!]+)", match[1])
    if sides is None:
        return match[0]
    left, relation, right = sides.groups()
    gap = f"({left}) - ({right})" if relation in (">=", "<") else f"({right}) - ({left})"
    on, off = (match[2], match[3]) if "=" in relation else (match[3], match[2])
    return f"(step({gap})*({on}) + (1 - step({gap}))*({off}))"


def _pairs(listing: Span, suffix: str = "") -> Iterator[Span]:
    for item in listing.sub(r"\s*=\s*", "=").strip(" \t,{}").split(r"[\s,]+"):
        name, _, value = item.text.partition("=")
        yield item.joined([item[: len(name)], item.inserted(f"{suffix} = {value or 0}", len(name))])


def _options(line: Span) -> Iterator[Span]:
    for option in _pairs(line[1:]):
        name, _, value = option.text.lower().partition(" = ")
        if name == "total":
            yield option.inserted(f"until: {value}", 0)
        elif name == "t0" and value.strip("0."):
            raise option.error("Time starts at 0 here.", "Shift t in the equations, and remove t0.")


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
    scenarios: list[Span] = []
    outputs: list[Span] = []
    for line in _lines(text):
        keyword = _KEYWORD.match(line.text)
        word, rest = (keyword[1].lower(), line[keyword.end() :]) if keyword else ("", line)
        if line.text[0] == "@":
            lines += _options(line)
        elif word[:1] in ("p", "n", "i"):
            lines += _pairs(rest, "(0)" * (word[0] == "i"))
        elif word == "set":
            name, _, _ = rest.text.partition("{")
            scenarios += [
                rest.joined(
                    [rest.inserted("[", 0), rest[: len(name)], rest.inserted("]", len(name))]
                ),
                *_pairs(rest[len(name) :]),
            ]
        elif word[:1] == "a":
            outputs.append(rest)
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
        text.inserted(f"{name}(x) = {body}", 0)
        for name, body in _HELPERS.items()
        if name not in names
    ]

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
    return result.sub(
        r"(?<![\w.\[])[A-Za-z_]\w*", lambda match: spelling.get(match[0].lower(), match[0])
    )
