"""Word's linear format, which an equation becomes when it is pasted as text."""

from __future__ import annotations

import re

from nullcline._formulas.source import Span

_ARRAY = re.compile(r"(?:[{├] *)?[█■]\(")
_NUMBER = r"# *(?:\(\d[\w.]*\)|\(\(\d[\w.]*\) *\)|\d[\w.]*)"


def _array_end(text: Span, start: int) -> int:
    depth = 1
    for match in re.compile(r"[()]").finditer(text.text, start):
        depth += 1 if match[0] == "(" else -1
        if depth == 0:
            return match.start()
    raise text.error("This ( is never closed.", "Copy the whole system from Word.", start - 1)


def rows_as_lines(text: Span) -> Span:
    """A system such as {█(a@b)┤, with a line for each row."""
    parts, start = [], 0
    while match := _ARRAY.search(text.text, start):
        before = text.text[text.text.rfind("\n", 0, match.start()) + 1 : match.start()]
        if "#" in before:
            parts.append(text[start : match.end()])
            start = match.end()
            continue
        if before.rstrip().endswith("="):
            raise text.error(
                "A formula cannot be given by cases.",
                "Use step(x), which is 1 for x >= 0, or an event.",
                match.start(),
            )
        end = _array_end(text, match.end())
        rows = text[match.end() : end].sub(_NUMBER, "")
        parts += [text[start : match.start()], _unnested(rows).sub("@", "\n").sub("&", " ")]
        start = end + 1 + len(re.split(r"[^ ┤}]", text.text[end + 1 : end + 9])[0])
    return text.joined([*parts, text[start:]]) if parts else text


def _unnested(rows: Span) -> Span:
    """Word builds a long system from arrays inside arrays."""
    while match := _ARRAY.search(rows.text):
        end = _array_end(rows, match.end())
        rows = rows.joined([rows[: match.start()], rows[match.end() : end], rows[end + 1 :]])
    return rows.sub("┤", "")


def plain_scripts(line: Span) -> Span:
    """Word's ways to attach marks to a letter, as they are typed without it."""
    line = line.sub(r"\((_\w*\s?\^\(?\w+\)?|\^\w+)\s?\)\s?(?=〖?[D𝐷])", r"\1 ")
    line = line.sub(r"\((_\w*\s?\^\w+\s[D𝐷])\)", r"\1").sub(r"_\s?\^(?=\w+\s〖?[D𝐷])", "^")
    line = line.sub(r"(^|;)\s*〖([^〖〗=]*[D𝐷][^〖〗=]*)〗", r"\1\2")
    line = line.sub(r"〖(\w+(?=〗_)|[d𝑑][t𝑡])〗", r"\1")
    line = line.sub(r"\((\w+)\s?\)\s?\u0307", r"\1'").sub(r"\^(['′]+)", r"\1")
    return line.sub(
        r"(?<=[^\WD𝐷])_\(([-−+]?\w+(?:,\w+)*)\s?\)",
        lambda match: (
            "_" + re.sub("[-−]", "minus", match[1]).replace("+", "plus").replace(",", "_")
        ),
    )
