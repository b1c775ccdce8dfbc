"""A column of numbers, whatever marks it uses for decimals and thousands."""

from __future__ import annotations

import itertools
import math
import numbers
import re
from collections.abc import Iterable, Sequence

from nullcline._formulas.numerals import OTHER_MARK, AmbiguousNumber, marks_of
from nullcline._notation.messages import Message
from nullcline._readers.tables.sheets import Sheet, text_of
from nullcline.errors import InputError

_MISSING = {
    "",
    "-",
    "--",
    "–",
    "—",
    ".",
    "..",
    "...",
    "?",
    "na",
    "n/a",
    "#n/a",
    "nan",
    "nat",
    "<na>",
    "null",
    "none",
}
_NUMBER = re.compile(r"([-+]?)(\d[\d.,]{0,300})([eE][-+]?\d{1,3})?(%?)", re.ASCII)


def is_missing(cell: object) -> bool:
    return text_of(cell).lower() in _MISSING


def _parts(cell: object) -> re.Match[str] | None:
    text = re.sub(r"(?<=\d)[ '’](?=\d{3}(?!\d))| (?=%)", "", text_of(cell)).replace("−", "-")
    return _NUMBER.fullmatch(re.sub(r"^([-+]?)(?=[.,]\d)", r"\g<1>0", text.lstrip("'")))


def looks_numeric(cell: object) -> bool:
    return _parts(cell) is not None


def _decimal_marks(cells: Iterable[object]) -> set[str]:
    """Those that the cells' unambiguous numerals use or imply."""
    found = set()
    for match in filter(None, (_parts(cell) for cell in cells if isinstance(cell, str))):
        try:
            thousands, decimal = marks_of(match[2]) or ("", "")
        except AmbiguousNumber:
            continue
        found.add(decimal or OTHER_MARK.get(thousands, ""))
    return found - {""}


def _by_neighbours(numerals: Sequence[str]) -> str | None:
    """Beside 987, the numeral 1.012 is a count; beside 2, it is not."""
    votes = set()
    for pair in itertools.pairwise(numerals):
        plain, marked = sorted(pair, key=lambda numeral: not numeral.isdigit())
        if plain.isdigit() and int(plain) and not marked.isdigit():
            ratio = int(plain) / int(marked[:-4] + marked[-3:])
            votes.add(OTHER_MARK[marked[-4]] if ratio > 0.1 else marked[-4] if ratio < 0.01 else "")
    return votes.pop() if len(votes := votes - {""}) == 1 else None


class Amounts:
    def __init__(self, sheet: Sheet, decimal: str | None) -> None:
        if decimal not in (None, ".", ","):
            raise InputError(f"The decimal mark is given as {decimal}.", "It is a dot or a comma.")
        self._sheet, self._given = sheet, decimal
        self.notes: list[Message] = []

    def _decimal(
        self, cells: Sequence[object], numerals: Sequence[str], doubtful: str
    ) -> str | None:
        if own := _decimal_marks(cells):
            return own.pop() if len(own) == 1 else None
        if mark := _by_neighbours(numerals):
            return mark
        others = _decimal_marks(cell for _, row in self._sheet.rows[:5000] for cell in row)
        if others:
            return others.pop() if len(others) == 1 else None
        usual = {";": ",", ",": ".", " ": ".", "\t": "."}.get(self._sheet.separator or "")
        return (
            usual
            if doubtful[-4] == usual and not any(n.isdigit() and int(n) > 99 for n in numerals)
            else None
        )

    def read(self, name: str, rows: Sequence[int], cells: Sequence[object]) -> list[float]:
        """NaN for a missing value. The cells come in order of time."""
        values = [math.nan] * len(cells)
        written: dict[int, tuple[re.Match[str], tuple[str, str] | None]] = {}
        for k, cell in enumerate(cells):
            if is_missing(cell):
                continue
            try:
                match = None if isinstance(cell, bool) else _parts(cell)
                if not match:
                    raise AmbiguousNumber("", "")
                if isinstance(cell, numbers.Real):
                    values[k] = float(cell)
                else:
                    written[k] = match, marks_of(match[2])
            except AmbiguousNumber:
                raise InputError(
                    f"{name} is {text_of(cell)[:60]} here, which is not a number.",
                    "Write the number alone, or leave the cell empty.",
                    self._sheet.place(rows[k]),
                ) from None
        doubtful = next((k for k, (_, marks) in written.items() if marks is None), None)
        decimal = self._given
        if doubtful is not None and not decimal:
            numeral = written[doubtful][0][2]
            decimal = self._decimal(cells, [match[2] for match, _ in written.values()], numeral)
            if decimal is None:
                raise InputError(
                    f"{numeral} in {name} is ambiguous: its mark can stand for decimals or "
                    "thousands.",
                    'Give the decimal mark of this table, with --decimal "." or --decimal ",".',
                    self._sheet.place(rows[doubtful]),
                )
            if not _decimal_marks(cells):
                self.notes.append(
                    Message(
                        "In {column}, {numeral} is read as {value}. If that is wrong, pass "
                        "--decimal.",
                        column=name,
                        numeral=numeral,
                        value=float(numeral.replace(OTHER_MARK[decimal], "").replace(",", ".")),
                    )
                )
        for k, (match, marks) in written.items():
            thousands = marks[0] if marks else OTHER_MARK[decimal or "."]
            digits = match[2].replace(thousands or "_", "").replace(",", ".")
            values[k] = float(match[1] + digits + (match[3] or "")) / (100 if match[4] else 1)
            if math.isinf(values[k]):
                raise InputError(
                    f"{name} is too large here.", "Correct it.", self._sheet.place(rows[k])
                )
        return values
