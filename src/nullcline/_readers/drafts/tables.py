"""Values from a draft's tables: only from a column whose header says that it holds them."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import zip_longest

from nullcline._formulas.source import Span
from nullcline._readers.drafts.parts import Piece, Table
from nullcline._readers.drafts.quantities import has_scale, is_arithmetic, is_one_number, time_unit
from nullcline._readers.drafts.statements import Given, read_block
from nullcline._readers.text.targets import Target

_VALUE = re.compile(r"(?i)\b(?:values?|nilai|baseline|estimat(?:es?|ed|ion|si)|taksiran|besaran)\b")
_INDICES = r"sensitivit\w+ ind|inde(?:x|ks) sensitiv|elasti[cs]it|prcc|sobol"
_NO_VALUE = re.compile(
    rf"(?i){_INDICES}|sensitiv|\binde[xk]|\bindices|range|rentang|kisaran|interval|\bref|source"
    r"|sumber|rujukan|\bp\W*value|nilai\W*p\b|\bm(?:in|ax|aks)|lower|upper|batas|eigen|critical"
    r"|kritis|threshold|ambang|bifur|error|galat|deviation|R_?\{?0|change|perubahan"
)
_UNIT = re.compile(r"(?i)\b(?:units?|satuan|dimensions?|dimensi)\b")
_STYLE = r"\\(?:textbf|textit|emph|num|bfseries|centering)\b|\$|\\[()]"
_REMARK = (
    r"~?\\(?:cite\w*|footnote)(?:\[[^\]]*\])?\{[^{}]*\}"
    r"|(?<=[\w}]) +(?:\[.*\]|\((?:[^()]*)\))\s*$"
)


@dataclass(frozen=True)
class Entry:
    """A number beside a symbol."""

    given: Given
    is_value: bool
    has_header: bool
    unit: str = ""


def _pair(symbol: Span, value: Span) -> tuple[Given, str] | None:
    value = value.sub(_STYLE, "").strip().sub(_REMARK, "")
    block = read_block(Piece(symbol.joined([symbol, value.inserted("=", 0), value])))
    is_equation = any(not item.left.text.endswith("'") for item in block.equations)
    if len(block.given) != 1 or block.unread or is_equation:
        return None
    return block.given[0], next(iter(block.units.values()), "")


def _symbol(cell: Span) -> Span | None:
    """The name that a cell holds, alone or after its meaning."""
    inside = list(re.finditer(r"\$([^$]+)\$|(?<= )\((\w(?:_\S+)?)\)$", cell.text))
    if len(inside) == 1 and not re.match(r"[_^(]", cell.text[inside[0].end() :]):
        cell = cell[slice(*inside[0].span(inside[0].lastindex or 0))]
    cell = cell.sub(_STYLE, "").strip()
    return cell if 0 < len(cell) <= 60 and _pair(cell, cell.inserted("1", 0)) else None


def _is_value_header(text: str) -> bool:
    text = re.sub(r"(?i)[(/] *(?:range|rentang|source|sumber|ref)\w*", "", text)
    return len(text) < 80 and bool(_VALUE.search(text)) and not _NO_VALUE.search(text)


def _has_number(cell: Span) -> bool:
    return bool(re.match(r"(?:[^\w]|\\[A-Za-z]+)*\d", cell.text))


def _is_plain(given: Given) -> bool:
    # A raised number after a value is a citation, unless it is a power of ten.
    text = re.sub(r"\b10 *\^ *\(?[-+ ]*\d+|[eE][-+]\d", "1", given.right.text)
    return is_arithmetic(text) and is_one_number(text) and not re.search(r"\^|[\d)] *[-+]", text)


def _lies_on_its_side(rows: list[list[Span]]) -> bool:
    """Whether the symbols stand in the first row, with their numbers below."""
    if len(rows) < 2:
        return False
    if _has_number(rows[1][0]):
        return all(not _has_number(cell) and _symbol(cell) for cell in rows[0]) and len(rows) == 2
    return _is_value_header(rows[1][0].text) and _has_number(rows[1][1])


def entries(table: Table) -> Iterator[Entry]:
    rows = [row for row in table.rows if len(row) > 1]
    if not rows:
        return
    if _lies_on_its_side(rows):
        rows = [list(column) for column in zip_longest(*rows, fillvalue=rows[0][0][:0])]
    of_indices = re.search(f"(?i){_INDICES}", table.caption) and not re.search(
        r"(?i)parameter values|values of (the )?param|nilai parameter", table.caption
    )
    # A table of cases has symbols on top. No row of it is the model's, so it is only named.
    on_top = {
        index
        for index, cell in enumerate(rows[0])
        if (symbol := _symbol(cell)) and not re.fullmatch("[A-Za-z]{2,}", symbol.text)
    }
    header: list[str] = []
    for row in rows:
        numbers = [index for index, cell in enumerate(row) if _has_number(cell)]
        if not numbers and (row is rows[0] or any(_is_value_header(c.text) for c in row[1:])):
            header = [cell.text for cell in row]
            continue
        if row is rows[0] and not _symbol(row[0]):  # a header that holds numbers, such as years
            header = [cell.text for cell in row]
            continue
        columns = [i for i, text in enumerate(header[: len(row)]) if _is_value_header(text)]
        units = [cell.text for cell, text in zip(row, header, strict=False) if _UNIT.search(text)]
        symbols = {i: s for i, cell in enumerate(row) if i not in numbers and (s := _symbol(cell))}
        # A description of one word reads as a name too, so symbols are preferred.
        short = {i: s for i, s in symbols.items() if not re.fullmatch("[A-Za-z]{3,}", s.text)}
        symbols = short or symbols
        for column in columns or numbers:
            left = [index for index in symbols if index < column]
            after = [
                index
                for index in left
                if index > max((c for c in columns if c < column), default=-1)
            ]
            if not re.search(r"\d", row[column].text):
                continue
            if not left:
                nameless = Given(Target("name", ""), row[column], row[column])
                yield from [Entry(nameless, False, True)] if columns or column in on_top else []
                continue
            symbol = symbols[(after or left)[0]]
            pair = _pair(symbol, row[column])
            chosen = bool(columns) or (not header and len(numbers) == 1)
            chosen &= not has_scale(" ".join(units + header[column : column + 1]))
            is_value = pair is not None and chosen and not of_indices and _is_plain(pair[0])
            if pair := pair or _pair(symbol, row[column].inserted("?", 0)):
                unit = pair[1] or time_unit(" ".join(units) if len(units) == 1 else "")
                yield Entry(pair[0], is_value, bool(header), unit)
