"""Finds the model in LaTeX: pasted into a model file, or in a whole draft with its prose."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import suppress

from nullcline import _limits
from nullcline._formulas.characters import to_ascii
from nullcline._formulas.source import Span
from nullcline._formulas.vocabulary import Vocabulary
from nullcline._notation.messages import Message
from nullcline._readers.latex import translate
from nullcline._readers.text.lines import HEADERS, Statement, read_statements
from nullcline._readers.text.targets import Target, read_target
from nullcline.errors import InputError

_ENVIRONMENTS = (
    "equation|align|alignat|flalign|gather|multline|eqnarray|IEEEeqnarray|displaymath|math|"
    "aligned|gathered|split|cases|dcases|numcases|array"
)
_OPENING = re.compile(
    rf"(?<!\\)(?:\$\$?|\\\[|\\\(|(?:\\left\s*\\\{{\s*)?\\begin\{{((?:{_ENVIRONMENTS})\*?)\}})"
)
_CLOSING = {"$": "$", "$$": "$$", "\\[": "\\]", "\\(": "\\)"}
_HEADER_LINE = rf"^[ \t]*(?:{'|'.join(HEADERS)})[ \t]*:"
_TEXT_LINE = re.compile(r"(?im)^[ \t]*(?:title|source|time[ _]unit)[ \t]*:.*|#.*")
_IS_LATEX = re.compile(r"\\[A-Za-z\[(]|[_^]\{|\$[^$\n]+\$")
_PLAIN_LINE = re.compile(
    rf"(?im)(?:{_HEADER_LINE}|^[ \t]*\\?[\w{{}}]+(?:\(0\))?[ \t]*=[ \t]*[-.\d]|^\[[\w -]+\]$).*"
)
_MACRO = re.compile(
    r"\\(?:(?:re)?newcommand\*?\s*\{?|def\s*)(\\[A-Za-z]+)\}?\s*(?:\[(\d)\])?\s*(?=\{)"
)
_TABLE_ROW = re.compile(r"(?m)^(?:\s|\\hline)*?\$([^$&=]{1,40})\$\s*&(.*?)(?:\\\\|$)")
_TABLE_NUMBER = re.compile(
    r"\s*\$?\s*(\d[\d.,{}/ ]*(?:[eE]-?\d+|\\(?:times|cdot)\s*10\^\{?-?\d+\}?)?)\s*\$?\s*"
)


def has_latex(text: str) -> bool:
    return bool(_IS_LATEX.search(_TEXT_LINE.sub("", text)))


def _regions(text: Span, masked: str) -> Iterator[tuple[Span, bool]]:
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


def _without_comments(text: Span) -> Span:
    return text.sub(r"(?<!\\)%.*", "")


def from_pasted(text: Span) -> Span:
    """A model file with its LaTeX translated; headers, comments and plain lines stay."""
    parts = []
    masked = _TEXT_LINE.sub(lambda match: " " * len(match[0]), text.text)
    for region, is_math in _regions(text, masked):
        if is_math:
            parts.append(translate(_without_comments(region).sub("#.*", "")))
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


def _group(text: str, start: int) -> tuple[str, int]:
    """The braced group at `start`, and where it ends."""
    depth = 0
    for match in re.compile(r"\\.|[{}]").finditer(text, start):
        depth += (match[0] == "{") - (match[0] == "}")
        if depth == 0:
            return text[start + 1 : match.start()], match.end()
    return text[start + 1 :], len(text)


def _expand_macros(body: Span, whole: str) -> Span:
    macros = {
        m[1]: (int(m[2] or 0), _group(whole, m.end())[0])
        for m in list(_MACRO.finditer(whole))[:500]
    }
    use = re.compile("(?:" + "|".join(map(re.escape, macros)) + ")(?![A-Za-z])")
    for _ in range(8 if macros else 0):
        parts, start, size = [], 0, len(body)
        while match := use.search(body.text, start):
            (count, meaning), end = macros[match[0]], match.end()
            for index in range(1, count + 1):
                argument, end = (
                    _group(body.text, end) if body.text[end : end + 1] == "{" else ("", end)
                )
                meaning = meaning.replace(f"#{index}", argument)[: _limits.TEXT_BYTES]
            if (size := size + len(meaning)) > _limits.TEXT_BYTES:
                raise body.error(
                    "The macros expand past the size limit.", "Write them out.", match.start()
                )
            parts += [body[start : match.start()], body.inserted(f"{meaning} ", match.start())]
            start = end
        body = body.joined([*parts, body[start:]])
    return body


def _table_values(text: Span) -> Iterator[Span]:
    """From rows such as `$\\beta$ & contact rate & 0.2 \\\\`, where just one cell is a number."""
    for row in _TABLE_ROW.finditer(text.text):
        cells = text[row.start(2) : row.end(2)].split("&")
        numbers = [
            cell[m.start(1) : m.end(1)]
            for cell in cells
            if (m := _TABLE_NUMBER.fullmatch(cell.text))
        ]
        if len(numbers) == 1:
            yield text.joined(
                [text[row.start(1) : row.end(1)], text.inserted("=", row.end(1)), *numbers]
            )


def _assignments(math: Span) -> list[tuple[Target, Statement]]:
    """The statements among some mathematics; a draft has much else, which is passed over."""
    found = []
    lines = translate(math).sub(r"(?m)(?<=[\w)]) *(?:>=?|\\in\b)[^,;\n]*", "")
    for chunk in lines.split(r"\n(?=[^\n=]*[\w)'][ ]*=)"):
        statements: list[Statement] = []
        with suppress(InputError):
            statements.extend(read_statements(chunk, []))
        for statement in statements:
            with suppress(InputError):
                found += (
                    [(read_target(statement.left), statement)]
                    if statement.kind == "assignment"
                    else []
                )
    return found


def _needed(declared: set[str], statements: list[Statement]) -> set[str]:
    vocabulary = Vocabulary(declared, single_letters=True)
    texts = [to_ascii(part).text for item in statements for part in (item.left, item.right)]
    words = {
        word[: _limits.NAME_LENGTH] for text in texts for word in re.findall(r"[A-Za-z_]\w*", text)
    }
    return {name for word in words for reading in vocabulary.readings(word) for name in reading}


def from_draft(text: Span, warnings: list[Message]) -> Span:
    """The first system of differential equations in a draft, with the values that it needs."""
    text = _without_comments(text)
    body = text[max(text.text.find("\\begin{document}"), 0) :]
    body = _expand_macros(body, text.text) if "\\begin{document}" in body.text else body
    blocks, plain = [], []
    for region, is_math in _regions(body, body.text):
        if is_math:
            blocks.append(_assignments(region))
        else:
            plain += [
                region[match.start() : match.end()] for match in _PLAIN_LINE.finditer(region.text)
            ]
    blocks += map(_assignments, _table_values(body))
    declared = {target.name for block in blocks for target, _ in block}
    defined = {t.name for block in blocks for t, _ in block if t.kind in ("name", "function")}

    equations: dict[str, Statement] = {}
    for block in blocks:
        own = {target.name: item for target, item in block if target.kind == "derivative"}
        if not own:
            continue
        # A later block continues the system, unless it repeats it or is about something that
        # the draft defines, such as a total or a Lyapunov function.
        is_defined = not defined.isdisjoint(own)
        if not equations or (equations.keys().isdisjoint(own) and not is_defined):
            equations |= own
        else:
            line = next(iter(own.values())).left.place().line
            warnings.append(
                Message(
                    "Line {line}: these derivatives were not taken as part of the model.", line=line
                )
            )

    kept = list(equations.values())
    candidates = [pair for block in blocks for pair in block if pair[0].kind != "derivative"]
    while True:
        needed = _needed(declared, kept)
        new = [
            item
            for target, item in candidates
            if target.name in needed
            and (target.name in equations) == (target.kind == "initial")
            and item not in kept
        ]
        if not new:
            break
        kept += new
    lines = [
        text.joined([item.left, item.left.inserted(" = ", len(item.left)), item.right])
        for item in kept
    ]
    if title := re.search(r"\\title\s*(?:\[[^\]]*\])?(?=\{)", text.text):
        words = re.sub(r"\\[A-Za-z]+|[\\{}$\n]", " ", _group(text.text, title.end())[0])
        lines.append(text.inserted(f"title: {words}", title.start()))
    lines += map(from_pasted, plain)
    return text.joined(part for line in lines for part in (line, line.inserted("\n", len(line))))
