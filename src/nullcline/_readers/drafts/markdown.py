"""Takes a Markdown draft apart."""

from __future__ import annotations

import re
from collections.abc import Iterator

from nullcline._formulas.source import Span
from nullcline._readers.drafts.parts import Draft, Piece, Table, blanked, split_outside_math
from nullcline._readers.manuscript import has_latex

FENCE = re.compile(r"(?ms)^ {0,3}(```|~~~)[`~]* *\{?(\w*)[^\n]*\n(.*?)(?:^ {0,3}\1[`~]*|\Z)")
_MODEL_FENCES = ("", "text", "txt", "plaintext", "model", "nullcline")
_PIPE_TABLE = re.compile(r"(?m)(?:^.*\|.*\n)?^ *\|? *:?-+:? *\|[-:| ]*$(?:\n.*\|.*)*")
_STYLING = r"(?m)^ *(?:>|[-*+](?= +(?:[$`]|\S+ *=)))|\*\*(?=\w+\*\*)|(?<=[A-Za-z])\*\*(?= *\|)"
# Dollars that enclose a formula, or one that stands alone, as in a price.
_DOLLARS = re.compile(r"\\\$|\$\$[^$]+\$\$|\$(?:[^$\n]|\n(?!\n))+\$(?!\d)|(\$)")


def pipe_tables(text: Span) -> Iterator[Table]:
    for match in _PIPE_TABLE.finditer(text.text):
        lines = text[match.start() : match.end()].split("\n")
        rows = [
            split_outside_math(line.strip().sub(r"^\||\|$", ""), r"(?<!\\)\|")
            for line in lines
            if not re.fullmatch(r"[-:| ]*", line.text)
        ]
        before = text.text[max(match.start() - 300, 0) : match.start()].strip().split("\n")[-1]
        after = re.match(r"\s*(?::|Table:).*", text.text[match.end() : match.end() + 300])
        yield Table([[cell.strip() for cell in row] for row in rows], after[0] if after else before)


def markdown_draft(text: Span) -> Draft:
    text = blanked(text, r"(?s)<!--.*?-->")
    draft = Draft(text)
    for fence in FENCE.finditer(text.text):
        code, language = text[fence.start(3) : fence.end(3)], fence[2].lower()
        if language in ("math", "latex", "tex") or (not language and has_latex(code.text)):
            if re.search(r"\$|\\\[|\\begin", code.text) and language != "math":
                draft.add_text(code)
            else:
                draft.pieces.append(Piece(code))
        elif language in _MODEL_FENCES:
            draft.add_lines(code, is_code=True)
        else:
            draft.prose.append(code)
    body = blanked(text, FENCE).sub(_DOLLARS, lambda match: " " if match[1] else match[0])
    body = blanked(body, _STYLING)
    draft.tables += pipe_tables(blanked(body, "`"))
    inline = re.compile(r"`([^`\n$]+=[^`\n$]+)`")
    draft.pieces += [Piece(body[m.start(1) : m.end(1)], False) for m in inline.finditer(body.text)]
    draft.add_text(blanked(body, inline))
    return draft
