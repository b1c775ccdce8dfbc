"""From a CSV or xlsx file to the cells under its header."""

from __future__ import annotations

import csv
import io
import itertools
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from typing import cast

from nullcline import _limits
from nullcline._files import PathLike, decode, read_bytes
from nullcline.errors import InputError, Place, closest, suggest

Row = tuple[int, Sequence[object]]  # the number that the user sees, and the cells

_SEPARATORS = (",", ";", "\t", "|", " ")
_HEADER_WITHIN = 200  # rows
_MOST_COLUMNS = 2000
_UNREADABLE = object()


def text_of(cell: object) -> str:
    """Without invisible characters or spare space."""
    if isinstance(cell, float) and cell.is_integer():
        cell = int(cell)
    text = unicodedata.normalize("NFKC", "" if cell is None else str(cell))
    return " ".join(re.sub("[\u200b-\u200f\u202a-\u202e\u2060\ufeff\x1a]", "", text).split())


def key_of(cell: object) -> str:
    return re.sub(r"[\s_-]+", " ", text_of(cell).casefold()).strip("#'\" ")


class Unstored(str):
    """A workbook's formula whose value was never computed and saved."""


@dataclass(frozen=True)
class Sheet:
    name: str
    header: Sequence[object]
    rows: Sequence[Row]
    separator: str | None = None
    top: Sequence[Row] = ()  # the header and the rows above it

    def place(self, row: int) -> Place:
        return Place(self.name, row, unit="row")

    def column(self, name: str) -> int:
        found = [k for k, cell in enumerate(self.header) if key_of(cell) == key_of(name)]
        if len(found) > 1:  # S and s, say
            found = [k for k in found if text_of(self.header[k]) == text_of(name)] or found
        if len(found) > 1:
            raise InputError(f"{self.name} has two columns named {name}.", "Rename one of them.")
        if not found:
            names = filter(None, map(text_of, self.header))
            raise InputError(f"{self.name} has no column {name}.", suggest(name, names))
        return found[0]


def padded(sheet: Sheet) -> list[Row]:
    """The rows that are neither empty nor comments, as wide as the header."""
    width = len(sheet.header)
    rows: list[Row] = []
    for number, cells in sheet.rows:
        if not any(map(text_of, cells)) or text_of(cells[0]).startswith("#"):
            continue
        if (
            sheet.separator
            and any(map(text_of, cells[width:]))
            and any(re.fullmatch(r"[-+]?[\d.,]+", text_of(cell)) for cell in cells)
        ):
            raise InputError(
                f"This row has {len(cells)} cells, and the header has {width}.",
                "Put quotation marks around values that contain the separator, or save as xlsx.",
                sheet.place(number),
            )
        rows.append((number, [*cells[:width], *[None] * (width - len(cells))]))
    return rows


def matching(sheet: Sheet, rows: list[Row], where: Mapping[str, object]) -> list[Row]:
    for name, wanted in where.items():
        column = sheet.column(name)
        kept = [row for row in rows if key_of(row[1][column]) == key_of(wanted)]
        if not kept:
            present = dict.fromkeys(text_of(cells[column]) for _, cells in rows)
            raise InputError(
                f"No row of {sheet.name} has {name} = {wanted}.", suggest(str(wanted), present)
            )
        rows = kept
    return rows


def _split(text: str, separator: str) -> Iterator[Row]:
    lines: Iterable[str] = io.StringIO(text, newline=None)
    if separator == " ":
        lines = (line.strip() + "\n" for line in lines)
    # A stray quotation mark in a comment would swallow the lines after it.
    lines = ("\n" if line.startswith("#") and line.count('"') % 2 else line for line in lines)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    try:
        for cells in reader:
            if any(cell.count("\n") > 5 for cell in cells):
                raise csv.Error
            yield reader.line_num, cells
    except csv.Error:
        yield reader.line_num, [_UNREADABLE]


def _worksheets(data: bytes, name: str) -> dict[str, list[Row]]:
    import openpyxl

    try:
        if (
            sum(item.file_size for item in zipfile.ZipFile(io.BytesIO(data)).infolist())
            > 10 * _limits.TABLE_BYTES
        ):
            raise InputError(
                f"{name} is too large once unpacked.", "Save the sheet you need as CSV."
            )
        with (
            warnings.catch_warnings(action="ignore"),
            closing(openpyxl.load_workbook(io.BytesIO(data), True, data_only=True)) as stored,
            closing(openpyxl.load_workbook(io.BytesIO(data), True)) as typed,
        ):
            found: dict[str, list[Row]] = {}
            for values, formulas in zip(stored.worksheets, typed.worksheets, strict=True):
                values.reset_dimensions()  # some programs store wrong ones
                formulas.reset_dimensions()
                pairs = itertools.islice(zip(values.rows, formulas.rows, strict=True), 1 << 20)
                found[values.title] = []
                for number, (row, sources) in enumerate(pairs, 1):
                    # A formula that gave an empty text is stored with the type of a text.
                    cells = [
                        Unstored(source.value)
                        if source.data_type == "f" and cell.value is None and cell.data_type == "n"
                        else cell.value
                        for cell, source in zip(row[:_MOST_COLUMNS], sources, strict=False)
                    ]
                    if any(cell is not None for cell in cells):
                        found[values.title].append((number, cells))
            return found
    except InputError:
        raise
    except Exception:  # a damaged workbook can raise anything
        raise InputError(
            f"{name} is not an xlsx workbook that can be read.", "Save it again as xlsx or CSV."
        ) from None


def _header_in(
    rows: Iterable[Row], wanted: Sequence[str]
) -> tuple[tuple[float, ...], int, Sequence[object]]:
    """The row that best looks like a header with these names: its merit, position and cells."""
    best: tuple[tuple[float, ...], int, Sequence[object]] = ((-1, 0, 0), 0, ())
    first = [cells for _, cells in itertools.islice(rows, _HEADER_WITHIN)]
    for position, (cells, below) in enumerate(itertools.pairwise([*first, ()])):
        keys = [key for key in map(key_of, cells) if key]
        words = sum(key[0].isalpha() for key in keys)
        exact = sum(key_of(name) in keys for name in wanted)
        near = sum(
            closest(key_of(name), keys) is not None for name in wanted if key_of(name) not in keys
        )
        merit = (
            len(keys) > 1,
            exact + near / 10,
            len(keys) == len(list(filter(text_of, below))),  # as wide as its data
            not text_of(cells[0] if cells else "").startswith("#"),
            min(words, 2),
        )
        if merit > best[0]:
            best = merit, position, cells
    return best


def _from_workbook(data: bytes, name: str, wanted: Sequence[str], sheet: str | None) -> Sheet:
    sheets = _worksheets(data, name)
    titles = [title for title in sheets if sheet is None or key_of(title) == key_of(sheet)]
    if not titles:
        raise InputError(f"{name} has no sheet {sheet}.", suggest(sheet or "", sheets))
    headers = {title: _header_in(sheets[title], wanted) for title in titles}
    fitting = [title for title in titles if headers[title][0][:2] >= (True, len(wanted))]
    if len(fitting) > 1:
        raise InputError(
            f"These sheets of {name} all have the columns: {', '.join(fitting)}.",
            f'Choose one, as in --sheet "{fitting[0]}".',
        )
    title = max(titles, key=lambda title: headers[title][0])
    rows, (_, position, header) = sheets[title], headers[title]
    return Sheet(name, header, rows[position + 1 :], top=rows[: position + 1])


def from_text(text: str, name: str, wanted: Sequence[str]) -> Sheet:
    headers = {mark: _header_in(_split(text, mark), wanted) for mark in _SEPARATORS}
    # Spaces separate only if nothing else does: they would also split a title into "columns".
    separator = max(
        _SEPARATORS, key=lambda mark: (*headers[mark][0][:2], mark != " ", len(headers[mark][2]))
    )
    _, position, header = headers[separator]
    rows = list(_split(text, separator))
    sheet = Sheet(name, header, rows[position + 1 :], separator, rows[: position + 1])
    for number, cells in sheet.rows:
        if cells == [_UNREADABLE]:
            raise InputError(
                "A cell that ends here is far too long.",
                "Look for a quotation mark above that is never closed.",
                sheet.place(number),
            )
    return sheet


def open_sheet(
    source: PathLike | Mapping[str, Iterable[object]], wanted: Sequence[str], sheet: str | None
) -> Sheet:
    """The header is the row that has the wanted names. A mapping or data frame holds columns."""
    if hasattr(source, "keys"):
        table = cast("Mapping[str, Iterable[object]]", source)
        names = list(table.keys())
        try:
            rows = list(enumerate(zip(*(table[name] for name in names), strict=True), 1))
        except (TypeError, ValueError):
            raise InputError(
                "The columns of the data cannot be used.", "Give lists of one length."
            ) from None
        return Sheet("The data", names, rows)
    data, name = read_bytes(source, _limits.TABLE_BYTES), str(source)
    if data.startswith(b"PK\x03\x04"):
        return _from_workbook(data, name, wanted, sheet)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(
            f"{name} is in the old Excel format, or has a password.", "Save it as xlsx or CSV."
        )
    return from_text(decode(data, name), name, wanted)
