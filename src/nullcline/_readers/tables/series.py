"""The chosen columns of a table against model time."""

from __future__ import annotations

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from nullcline._formulas.numeric import Array
from nullcline._frozen import FrozenMap
from nullcline._notation.messages import Message
from nullcline._readers.tables import dates
from nullcline._readers.tables.amounts import Amounts, is_missing, looks_numeric
from nullcline._readers.tables.sheets import Row, Sheet, key_of, text_of
from nullcline.errors import InputError, suggest

_TIME_NAMES = "t time waktu date tanggal tgl day hari week minggu pekan month bulan year tahun"


@dataclass(frozen=True)
class Selection:
    """Which rows to take, and how to read what the table leaves open."""

    time: str | None = None
    origin: object = None
    last: object = None
    where: FrozenMap[object] = FrozenMap()
    sheet: str | None = None
    dates: str | None = None
    decimal: str | None = None


@dataclass(frozen=True)
class Series:
    name: str
    t: Array
    columns: Mapping[str, Array]  # NaN where a value is missing
    rows: Sequence[int]
    origin: str
    notes: tuple[Message, ...]


def _time_column(sheet: Sheet, taken: Sequence[int]) -> int:
    free = [k for k, cell in enumerate(sheet.header) if k not in taken and key_of(cell)]
    for name in _TIME_NAMES.split():
        for k in free:
            if key_of(sheet.header[k]).split("(")[0].strip() == name:
                return k
    cells = sheet.rows[len(sheet.rows) // 2][1]
    dated = [k for k in free if k < len(cells) and dates.date_of(cells[k], None)]
    if len(found := dated or free) != 1:
        names = ", ".join(text_of(sheet.header[k]) for k in free) or "it has no other column"
        raise InputError(
            f"It is not clear which column of {sheet.name} is the time.",
            f"Name it with --time ({names}).",
        )
    return found[0]


def _matching(sheet: Sheet, where: Mapping[str, object]) -> list[Row]:
    width = len(sheet.header)
    rows: list[Row] = []
    for number, cells in sheet.rows:
        if not any(map(text_of, cells)) or text_of(cells[0]).startswith("#"):
            continue
        if sheet.separator and any(map(text_of, cells[width:])) and any(map(looks_numeric, cells)):
            raise InputError(
                f"This row has {len(cells)} cells, and the header has {width}.",
                "Put quotation marks around values that contain the separator, or save as xlsx.",
                sheet.place(number),
            )
        rows.append((number, [*cells[:width], *[None] * (width - len(cells))]))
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


def _data_rows(
    sheet: Sheet, rows: list[Row], time: int, columns: Sequence[int], notes: list[Message]
) -> list[Row]:
    """Without rows of units, repeated headers, and the totals or sources at the foot."""

    def has_digits(cell: object) -> bool:
        return any(map(str.isdigit, text_of(cell)))

    def is_time(cell: object) -> bool:
        return looks_numeric(cell) or bool(dates.day_and_month(cell) or dates.date_of(cell, None))

    rows = [
        (number, cells)
        for number, cells in rows
        if (is_time(cells[time]) or any(has_digits(cells[k]) for k in columns))
        and list(cells[: len(sheet.header)]) != list(sheet.header)
    ]
    if not rows:
        raise InputError(f"{sheet.name} has no rows of data under its header.", "Check the file.")
    while len(rows) > 1 and not has_digits(rows[-1][1][time]):
        notes.append(Message("Row {row} has no time, and is left out.", row=rows.pop()[0]))
    return rows


class _Clock:
    """Turns the cells of the time column, and the origin, into numbers in the model's unit."""

    def __init__(
        self,
        sheet: Sheet,
        rows: Sequence[int],
        cells: Sequence[object],
        chosen: Selection,
        unit: str,
        amounts: Amounts,
    ) -> None:
        self._order, self._unit = chosen.dates, unit
        if self._order not in (None, "dmy", "mdy"):
            raise InputError(f"The order of dates is given as {self._order}.", "It is dmy or mdy.")
        self._order = self._order or self._order_of(sheet, rows, cells)
        found = [dates.date_of(cell, self._order) for cell in cells]
        if (
            not any(found)
            and 2 * sum(map(looks_numeric, cells)) > len(cells)
            and not any(map(is_missing, cells))
        ):
            self.numbers, self.is_dated = np.array(amounts.read("the time", rows, cells)), False
            if (k := dates.new_year_in_codes(self.numbers.tolist())) is not None:
                raise InputError(
                    f"{text_of(cells[k])} looks like a year with a month or week, which is not a "
                    "plain number.",
                    "Write months as 2021-01 and weeks as 2021-W01, or number the rows.",
                    sheet.place(rows[k]),
                )
            if not (
                dates.date_of(chosen.origin, "dmy")
                and np.all(np.abs(self.numbers - 40_000) < 30_000)
            ):
                return
            found = list(map(dates.from_serial, self.numbers.tolist()))
        for row, cell, when in zip(rows, cells, found, strict=True):
            if when is None and (any(found) or not looks_numeric(cell)):
                raise InputError(
                    f"The time is {text_of(cell)[:60] or 'empty'} here, which cannot be read.",
                    "Use numbers throughout, or dates with a year, such as 2020-03-31 or 31 "
                    "Maret 2020.",
                    sheet.place(row),
                )
        self.is_dated, self._first = True, min(filter(None, found))
        self.numbers = np.array([self._since_first(when) for when in found if when])

    @staticmethod
    def _order_of(sheet: Sheet, rows: Sequence[int], cells: Sequence[object]) -> str | None:
        shown = dates.orders_shown(cells)
        for row, cell in zip(rows, cells, strict=True):
            pair = dates.day_and_month(cell)
            if (
                pair
                and isinstance(cells[0], str) != isinstance(cells[-1], str)
                and any(isinstance(c, datetime) for c in cells)
            ):
                raise InputError(
                    f"{text_of(cell)} is text among true dates, so a spreadsheet may have swapped "
                    "their days and months.",
                    "Check the dates. If they are right, pass --dates dmy or --dates mdy for the "
                    "text.",
                    sheet.place(row),
                )
            if pair and len(shown) != 1 and pair[0] != pair[1]:
                raise InputError(
                    f"In {text_of(cell)}, either the day or the month could come first.",
                    "Pass --dates dmy if the day comes first, or --dates mdy.",
                    sheet.place(row),
                )
        return next(iter(shown), None)

    def _since_first(self, when: datetime) -> float:
        days = dates.days_in(self._unit)
        if days is None:
            raise InputError(
                f"Dates cannot be counted in the model's time unit, {self._unit}.",
                "Write time unit: hour, day, week, month or year.",
            )
        return (when - self._first).total_seconds() / 86400 / days

    def number(self, given: object, what: str) -> float:
        if not self.is_dated:
            if not looks_numeric(given):
                raise InputError(
                    f"The {what} is {given}, but the table's times are numbers.", "Give a number."
                )
            return Amounts(Sheet(what, (), (), ","), None).read(what, [1], [given])[0]
        pair, order = (
            dates.day_and_month(given),
            self._order or next(iter(dates.orders_shown([given])), None),
        )
        when = None if pair and not order and pair[0] != pair[1] else dates.date_of(given, order)
        if when is None:
            raise InputError(
                f"The {what} is {given}, which is not a clear date.",
                "Write it as year-month-day, such as 2020-03-31.",
            )
        return self._since_first(when)


def _refuse_repeats(
    sheet: Sheet, rows: Sequence[Row], times: Array, time: int, taken: Sequence[int]
) -> None:
    for (first, second), gap in zip(itertools.pairwise(rows), np.diff(times), strict=True):
        if gap == 0:
            labels = [
                k
                for k, (a, b) in enumerate(zip(first[1], second[1], strict=False))
                if k not in taken and a != b and not looks_numeric(a)
            ]
            fix = "Remove one of the rows, or add them up."
            if labels:
                choice = f"{text_of(sheet.header[labels[0]])}={text_of(first[1][labels[0]])}"
                fix = f'If the table holds several series, choose one, as in --where "{choice}".'
            raise InputError(
                f"The time {text_of(second[1][time])} is also in row {first[0]}.",
                fix,
                sheet.place(second[0]),
            )


def read_series(sheet: Sheet, names: Sequence[str], chosen: Selection, unit: str = "") -> Series:
    columns, notes = list(map(sheet.column, names)), list[Message]()
    rows = _matching(sheet, chosen.where)
    if not rows:
        raise InputError(f"{sheet.name} has no rows of data under its header.", "Check the file.")
    taken = [*columns, *map(sheet.column, chosen.where)]
    time = sheet.column(chosen.time) if chosen.time else _time_column(sheet, taken)
    rows, amounts = _data_rows(sheet, rows, time, columns, notes), Amounts(sheet, chosen.decimal)
    clock = _Clock(
        sheet, [row[0] for row in rows], [row[1][time] for row in rows], chosen, unit, amounts
    )
    ranked = np.argsort(clock.numbers, kind="stable")
    times, rows = clock.numbers[ranked], [rows[k] for k in ranked]
    _refuse_repeats(sheet, rows, times, time, [*taken, time])
    start = times[0] if chosen.origin is None else clock.number(chosen.origin, "origin")
    end = times[-1] if chosen.last is None else clock.number(chosen.last, "last time")
    origin = text_of(rows[0][1][time] if chosen.origin is None else chosen.origin).removesuffix(
        " 00:00:00"
    )
    kept = (times >= start) & (times <= end)
    if not np.any(times[kept] > start):
        raise InputError(
            f"{sheet.name} has no row to use after the origin, {origin}.",
            "Check the origin and the last time.",
        )
    if chosen.origin is None and not clock.is_dated and 0 < start < times[-1] - start:
        notes.append(
            Message(
                "$t = 0$ is the first row, whose time is {time}. To keep the table's own times, "
                "give the origin 0.",
                time=origin,
            )
        )
    if early := int(np.sum(times < start)):
        notes.append(Message("Rows before the origin are left out: {count}.", count=early))
    rows = list(itertools.compress(rows, kept))
    numbers = [row[0] for row in rows]
    values = {
        name: np.array(amounts.read(name, numbers, [cells[k] for _, cells in rows]))
        for name, k in zip(names, columns, strict=True)
    }
    return Series(
        sheet.name, times[kept] - start, values, numbers, origin, (*notes, *amounts.notes)
    )
