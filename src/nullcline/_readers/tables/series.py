"""The chosen columns of a table against model time."""

from __future__ import annotations

import itertools
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from nullcline._formulas.numeric import Array
from nullcline._frozen import FrozenMap
from nullcline._notation.messages import Message
from nullcline._readers.tables import periods
from nullcline._readers.tables.amounts import Amounts, looks_numeric
from nullcline._readers.tables.clock import Clock
from nullcline._readers.tables.sheets import Row, Sheet, Unstored, key_of, matching, padded, text_of
from nullcline._readers.tables.time_columns import TimeColumns, filled_down, is_time, time_columns
from nullcline._readers.tables.wide import turned
from nullcline.errors import InputError

_TOTAL = re.compile(r"(sub ?|grand )?total\b|jumlah\b")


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
    time_columns: tuple[str, ...]  # none if the times run across the header
    time_reading: Message


def _data_rows(
    sheet: Sheet, rows: list[Row], times: TimeColumns, columns: Sequence[int], notes: list[Message]
) -> list[Row]:
    """Without rows of units, repeated headers, and the totals or sources at the foot."""

    def has_digits(cell: object) -> bool:
        return any(map(str.isdigit, text_of(cell)))

    time = times.main
    totals = {
        number for number, cells in rows if any(_TOTAL.match(key_of(cells[k])) for k in times.all)
    }
    notes += [Message("Row {row} has no time, and is left out.", row=row) for row in sorted(totals)]
    rows = [
        (number, cells)
        for number, cells in rows
        if (is_time(cells[time]) or any(has_digits(cells[k]) for k in columns))
        and number not in totals
        and list(cells[: len(sheet.header)]) != list(sheet.header)
    ]
    if not rows:
        raise InputError(f"{sheet.name} has no rows of data under its header.", "Check the file.")
    while len(rows) > 1 and not (has_digits(last := rows[-1][1][time]) or is_time(last)):
        notes.append(Message("Row {row} has no time, and is left out.", row=rows.pop()[0]))
    return rows


def _refuse_unstored(sheet: Sheet, rows: Sequence[Row], columns: Sequence[int]) -> None:
    for (number, cells), k in itertools.product(rows, columns):
        if isinstance(cells[k], Unstored):
            raise InputError(
                f"{text_of(sheet.header[k]) or 'The cell'} is a formula here, and the workbook "
                "holds no value for it.",
                "Open the file in Excel or LibreOffice and save it, which stores the values.",
                sheet.place(number),
            )


def _reading(clock: Clock, is_across: bool) -> Message:
    return Message(
        "The time is taken from {source}, read as {form}, and counted in {unit}.",
        source=Message("the headings of the columns")
        if is_across
        else Message("the column {name}", name=clock.names[0])
        if len(clock.names) == 1
        else Message("the columns {names}", names=clock.names),
        form=clock.form,
        unit=clock.unit,
    )


def _refuse_repeats(
    sheet: Sheet, rows: Sequence[Row], times: Array, clock: Clock, taken: Sequence[int]
) -> None:
    for (first, second), gap in zip(itertools.pairwise(rows), np.diff(times), strict=True):
        if gap == 0:
            labels = [
                k
                for k, (a, b) in enumerate(zip(first[1], second[1], strict=False))
                if k not in taken and a != b and not looks_numeric(a)
            ]
            fix = "Remove one of the rows, or add them up."
            if periods.kind_named(clock.names[-1]) == "year":
                fix += " If another column has the week or month, name it Week or Month."
            if labels:
                choice = f"{text_of(sheet.header[labels[0]])}={text_of(first[1][labels[0]])}"
                fix = f'If the table holds several series, choose one, as in --where "{choice}".'
            raise InputError(
                f"The time {clock.text(second)} is also in row {first[0]}.",
                fix,
                sheet.place(second[0]),
            )


def read_series(sheet: Sheet, names: Sequence[str], chosen: Selection, unit: str = "") -> Series:
    notes, where, named = list[Message](), chosen.where, chosen.time
    if across := turned(sheet, names, where, notes):
        sheet, where, named = across, FrozenMap(), text_of(across.header[1])
    columns = list(map(sheet.column, names))
    rows = padded(sheet)
    _refuse_unstored(sheet, rows, list(map(sheet.column, where)))
    rows = matching(sheet, filled_down(sheet, rows), where)
    if not rows:
        raise InputError(f"{sheet.name} has no rows of data under its header.", "Check the file.")
    taken = [*columns, *map(sheet.column, where)]
    by_number = any(
        looks_numeric(end) and len(text_of(end)) < 8 for end in (chosen.origin, chosen.last)
    )
    time = time_columns(sheet, rows, taken, named, by_number)
    rows, amounts = _data_rows(sheet, rows, time, columns, notes), Amounts(sheet, chosen.decimal)
    _refuse_unstored(sheet, rows, [*time.all, *columns])
    clock = Clock(sheet, rows, time, chosen.dates, chosen.origin, unit, amounts)
    ranked = np.argsort(clock.numbers, kind="stable")
    times, rows = clock.numbers[ranked], [rows[k] for k in ranked]
    _refuse_repeats(sheet, rows, times, clock, [*taken, *time.all])
    start = times[0] if chosen.origin is None else clock.number(chosen.origin, "origin")
    end = times[-1] if chosen.last is None else clock.number(chosen.last, "last time")
    origin = clock.text(rows[0]) if chosen.origin is None else text_of(chosen.origin)
    origin = origin.removesuffix(" 00:00:00")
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
        sheet.name,
        times[kept] - start,
        values,
        numbers,
        origin,
        (*notes, *clock.notes, *amounts.notes),
        () if across else tuple(clock.names),
        _reading(clock, bool(across)),
    )
