"""Takes a LaTeX draft apart."""

from __future__ import annotations

import re
from collections.abc import Iterator

from nullcline import _limits
from nullcline._formulas.source import Span
from nullcline._notation.messages import Message
from nullcline._notation.places import places_text
from nullcline._readers.drafts.parts import Draft, Table, blanked, split_outside_math
from nullcline._readers.manuscript import without_comments

_MACRO = re.compile(
    r"\\(?:(?:re)?newcommand\*?\s*\{?|def\s*)(\\[A-Za-z]+)\}?\s*(?:\[(\d)\])?\s*(?=\{)"
)
_HIDDEN = r"(?s)\\begin\{comment\}.*?\\end\{comment\}|\\iffalse\b.*?\\fi\b|\\end\{document\}.*"
_LISTING = re.compile(r"(?s)\\begin\{(verbatim|lstlisting|minted|tikzpicture)\}.*?\\end\{\1\}")
_TABLE = re.compile(r"(?s)\\begin\{(tabular[xy*]?|longtable|tblr)\}(.*?)\\end\{\1\}")
_RULES = (
    r"\\(?:hline|(?:top|mid|bottom)rule|end(?:first)?head|end(?:last)?foot|addlinespace)\b"
    r"|\\(?:cline|cmidrule(?:\(\w+\))?|rowcolor|label)\{[^{}]*\}"
)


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


def _cells(row: Span) -> Iterator[Span]:
    for cell in split_outside_math(row, r"(?<!\\)&"):
        if wide := re.match(r"\s*\\multicolumn\{(\d\d?)\}(?=\{)", cell.text):
            yield cell[_group(cell.text, wide.end())[1] :].strip()[1:-1]
            yield from [cell[:0]] * (int(wide[1]) - 1)
        else:
            yield cell.strip()


def _tables(body: Span) -> Iterator[Table]:
    for match in _TABLE.finditer(body.text):
        start = match.start(2)
        while layout := re.compile(r"(?:\[\w\])? *(?=\{)").match(body.text, start):
            start = _group(body.text, layout.end())[1]
        inside = blanked(body[start : match.end(2)], _RULES)
        rows = split_outside_math(inside, r"\\\\(?:\[[^\]]*\])?|\\tabularnewline")
        before = body.text[max(match.start() - 600, 0) : match.start()].split("\\end{tab")[-1]
        after = body.text[match.end() : match.end() + 600].split("\\begin{")[0]
        captions = re.findall(r"\\caption.*", before + match[2] + after)
        yield Table([list(_cells(row)) for row in rows], " ".join(captions))


def latex_draft(text: Span) -> Draft:
    text = without_comments(text)
    body = blanked(text[max(text.text.find("\\begin{document}"), 0) :], _HIDDEN)
    definitions = [(m.start(), _group(body.text, m.end())[1]) for m in _MACRO.finditer(body.text)]
    for start, end in definitions[:500]:
        body = body.joined([body[:start], blanked(body[start:end], ".+"), body[end:]])
    body = _expand_macros(body, text.text)
    draft = Draft(text, tables=list(_tables(body)))
    draft.prose += [body[match.start() : match.end()] for match in _LISTING.finditer(body.text)]
    if title := re.search(r"\\title\s*(?:\[[^\]]*\])?(?=\{)", text.text):
        words = re.sub(r"\\[A-Za-z]+|[\\{}$\n]", " ", _group(text.text, title.end())[0])
        draft.directives.append(text.inserted(f"title: {words}", title.start()))
    draft.add_text(blanked(body, _LISTING))
    if others := [body[m.start() :][:1] for m in re.finditer(r"\\(?:input|include)\{", body.text)]:
        draft.notes.append(
            Message(
                "Files that the draft includes were not opened: {places}.",
                places=places_text(item.place() for item in others),
            )
        )
    return draft
