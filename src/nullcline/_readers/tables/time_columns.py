"""Which columns of a table hold the time."""

from __future__ import annotations

import itertools
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from nullcline._readers.tables import dates, periods
from nullcline._readers.tables.amounts import is_missing, looks_numeric
from nullcline._readers.tables.sheets import Row, Sheet, Unstored, key_of, text_of
from nullcline.errors import InputError

_TIME_NAMES = ("t", "time", "waktu")
_DATE_NAMES = ("date", "tanggal", "tgl")
_SAMPLED = 40  # rows


@dataclass(frozen=True)
class TimeColumns:
    main: int
    year: int | None = None
    month: int | None = None  # if `main` is the day of the month

    @property
    def all(self) -> list[int]:
        return [k for k in (self.year, self.month, self.main) if k is not None]


def is_date(cell: object) -> bool:
    return bool(dates.day_and_month(cell) or dates.date_of(cell, None))


def is_time(cell: object) -> bool:
    return looks_numeric(cell) or bool(periods.period_of(cell)) or is_date(cell)


class _Survey:
    """What the names of the free columns, and a sample of their cells, say that they hold."""

    def __init__(
        self, sheet: Sheet, rows: Sequence[Row], free: Sequence[int], given: int | None
    ) -> None:
        self._sheet, self._free = sheet, free
        self._cells = {}
        for k in free:
            filled = [cells[k] for _, cells in rows if text_of(cells[k])]
            self._cells[k] = filled[:: 1 + len(filled) // _SAMPLED]
        self.kinds = {k: self._kind(k) for k in free}
        # A count of rainy days is no time: it is not needed, or does not run one way.
        counts = [
            k for k in free if self.kinds[k] in periods.MOST and self.mostly(k, looks_numeric)
        ]
        loose = [k for k in counts if k != given and not periods.is_plain_name(sheet.header[k])]
        plain = [k for k in free if self.kinds[k] and k not in loose]
        is_enough = len({tuple(text_of(c[k]) for k in plain) for _, c in rows}) == len(rows)
        for k in loose:
            numbers = [int(t) for _, c in rows[:_SAMPLED] if (t := text_of(c[k])).isdecimal()]
            rises = [b > a for a, b in itertools.pairwise(numbers) if a != b]
            if is_enough or 4 * min(rises.count(True), rises.count(False)) > len(rises) + 1:
                self.kinds[k] = None

    def mostly(self, column: int, test: Callable[[object], object]) -> bool:
        cells = self._cells[column]
        return 2 * sum(bool(test(c)) or isinstance(c, Unstored) for c in cells) > len(cells)

    def varies(self, column: int) -> bool:
        return len(set(map(text_of, self._cells[column]))) > 1

    def _kind(self, column: int) -> str | None:
        named = periods.kind_named(self._sheet.header[column])
        found = [periods.period_of(cell) for cell in self._cells[column]]
        labels = [period for period in found if period]
        if 2 * len(labels) > len(found):
            return "dated" if labels[0].year else labels[0].kind or named
        if any(map(is_date, self._cells[column])) and self.mostly(column, is_date):
            return "date"
        if named == "year":
            return named if self.mostly(column, periods.year_of) else None
        return named if self.mostly(column, looks_numeric) else None

    def named(self, names: Sequence[str]) -> list[int]:
        keys = {k: key_of(self._sheet.header[k]).split("(")[0].strip() for k in self._free}
        return [k for name in names for k in self._free if keys[k] == name]

    def of_kind(self, kind: str) -> list[int]:
        """The plainest name first: Week before Weeks since onset."""
        found = [k for k in self._free if self.kinds[k] == kind]
        return sorted(found, key=lambda k: len(re.findall(r"\w+", key_of(self._sheet.header[k]))))

    def completed(self, main: int) -> TimeColumns:
        kind = self.kinds[main]
        year, month = (next(iter(self.of_kind(name)), None) for name in ("year", "month"))
        if kind not in periods.MOST:
            return TimeColumns(main)
        return TimeColumns(main, year, month if kind == "day" else None)


def _agree(rows: Sequence[Row], columns: Sequence[int]) -> bool:
    """Whether columns of dates keep their distance, as a week's first and last day do."""
    for order in ("dmy", "mdy"):
        found = [[dates.date_of(cells[k], order) for k in columns] for _, cells in rows[:_SAMPLED]]
        full = [known for row in found if len(known := list(filter(None, row))) == len(row)]
        gaps = {tuple(when - row[0] for when in row) for row in full}
        if len(gaps) == 1 and 2 * len(full) > len(found):
            return True
    return False


def _unclear(sheet: Sheet, columns: Sequence[int]) -> InputError:
    names = ", ".join(text_of(sheet.header[k]) for k in columns) or "it has no other column"
    return InputError(
        f"It is not clear which column of {sheet.name} is the time.",
        f"Name it with --time ({names}).",
    )


def _named_column(sheet: Sheet, named: str) -> int:
    """Of several, as in Year,Week, the one with the shortest period. The others complete it."""
    parts = [named] if key_of(named) in map(key_of, sheet.header) else named.split(",")
    lengths = {name: dates.DAYS_IN.get(periods.kind_named(name) or "", 0) for name in parts}
    return min((lengths[name], sheet.column(name)) for name in parts)[1]


def time_columns(
    sheet: Sheet, rows: Sequence[Row], taken: Sequence[int], named: str | None, by_number: bool
) -> TimeColumns:
    """`by_number`: the origin or the last time is a number, so numbers go before dates."""
    given = _named_column(sheet, named) if named else None
    free = [
        k
        for k in range(len(sheet.header))
        if k == given or (k not in taken and any(text_of(cells[k]) for _, cells in rows))
    ]
    survey = _Survey(sheet, rows, free, given)
    if given is not None:
        return survey.completed(given)
    for k in survey.named(_TIME_NAMES):
        if survey.mostly(k, is_time):
            return survey.completed(k)
    counted = [k for kind in (*periods.MOST, "year") for k in survey.of_kind(kind)]
    counted = [k for k in counted if survey.varies(k)] or counted
    if not (by_number and counted):
        dated = [k for k in survey.of_kind("date") if survey.varies(k)]
        dated = [k for k in survey.named(_DATE_NAMES) if k in dated][:1] or sorted(dated)
        if len(dated) > 1 and not _agree(rows, dated):
            raise _unclear(sheet, dated)
        if dated := dated or [k for k in survey.of_kind("dated") if survey.varies(k)]:
            return TimeColumns(dated[0])
    if counted:
        return survey.completed(counted[0])
    # Nothing can be read as a time. The likeliest column will say why.
    likely = survey.named((*_TIME_NAMES, *_DATE_NAMES))[:1]
    likely = likely or survey.of_kind("date") or survey.of_kind("dated")
    headed = [k for k in free if key_of(sheet.header[k])] or free
    likely = likely or [k for k in headed if periods.kind_named(sheet.header[k])] or headed
    if len(likely) != 1:
        raise _unclear(sheet, headed)
    return TimeColumns(likely[0])


def filled_down(sheet: Sheet, rows: Sequence[Row]) -> list[Row]:
    """A year or month that stands only on its first row, as merged cells leave it, on every row."""
    kinds = [periods.kind_named(cell) for cell in sheet.header]
    finer = [k for k, kind in enumerate(kinds) if kind != "year"]
    merged = [k for k, kind in enumerate(kinds) if kind == "year" and len(finer) > 1]
    merged += [k for k, kind in enumerate(kinds) if kind == "month" and "day" in kinds]
    last: dict[int, object] = {}
    filled: list[Row] = []
    for number, cells in rows:
        last |= {k: cells[k] for k in merged if not is_missing(cells[k]) and is_time(cells[k])}
        is_continued = any(is_time(cells[k]) for k in finer if k not in merged) if last else False
        above = last if is_continued else {}
        filled.append((number, [c if text_of(c) else above.get(k, c) for k, c in enumerate(cells)]))
    return filled
