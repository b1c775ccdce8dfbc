"""Finds the LaTeX in a text, and translates what is pasted into a model file."""

from __future__ import annotations

import re
from collections.abc import Iterator

from nullcline._formulas.source import Span
from nullcline._readers.latex import translate

_ENVIRONMENTS = (
    "equation|align|alignat|flalign|gather|multline|eqnarray|IEEEeqnarray|displaymath|math|"
    "aligned|gathered|split|cases|dcases|numcases|array"
)
_OPENING = re.compile(
    rf"(?<!\\)(?:\$\$?|\\\[|\\\(|(?:\\left\s*\\\{{\s*)?\\begin\{{((?:{_ENVIRONMENTS})\*?)\}})"
)
_CLOSING = {"$": "$", "$$": "$$", "\\[": "\\]", "\\(": "\\)"}
_TEXT_LINE = re.compile(r"(?im)^[ \t]*(?:title|source|time[ _]unit)[ \t]*:.*|#.*")
_IS_LATEX = re.compile(r"\\[A-Za-z\[(]|[_^]\{|\$[^$\n]+\$")


def has_latex(text: str) -> bool:
    return bool(_IS_LATEX.search(_TEXT_LINE.sub("", text)))


def regions(text: Span, masked: str) -> Iterator[tuple[Span, bool]]:
    """The text in order, each piece with whether it is mathematics."""
    start = 0
    while match := _OPENING.search(masked, start):
        closing = f"\\end{{{match[1]}}}" if match[1] else _CLOSING[match[0]]
        end = masked.find(closing, match.end())
        if end < 0:
            raise text.error(f"This {match[0]} is never closed.", f"Add {closing}.", match.start())
        yield text[start : match.start()], False
        start = end + len(closing)
        yield (text[match.start() : start] if match[1] else text[match.end() : end]), True
    yield text[start:], False


def without_comments(text: Span) -> Span:
    return text.sub(r"(?<!\\)%.*", "")


def from_pasted(text: Span) -> Span:
    """A model file with its LaTeX translated; headers, comments and plain lines stay."""
    parts: list[Span] = []
    masked = _TEXT_LINE.sub(lambda match: " " * len(match[0]), text.text)
    for region, is_math in regions(text, masked):
        if is_math:
            # Two formulas that touch are two lines.
            if parts and not parts[-1].text.strip():
                parts.append(region.inserted("\n", 0))
            parts.append(translate(without_comments(region).sub("#.*", "")))
            continue
        for index, line in enumerate(region.split("\n")):
            parts += [line.inserted("\n", 0)] if index else []
            comment = _TEXT_LINE.search(line.text)
            formula = line[: comment.start()] if comment else line
            if _IS_LATEX.search(formula.text) or formula.text.rstrip().endswith("\\\\"):
                parts += [
                    translate(formula.sub(r"(?<![\\\d])%.*", "")).strip(),
                    line[len(formula) :],
                ]
            else:
                parts.append(line)
    return text.joined(parts)
