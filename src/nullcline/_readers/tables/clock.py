"""The cells of the time columns, and the origin, as numbers in the model's unit of time."""

from __future__ import annotations

import calendar
import itertools
from collections.abc import Sequence
from datetime import datetime

import numpy as np

from nullcline._formulas.numeric import Array
from nullcline._notation.messages import Message
from nullcline._readers.tables import dates, periods
from nullcline._readers.tables.amounts import Amounts, is_missing, looks_numeric
from nullcline._readers.tables.periods import MOST, Period
from nullcline._readers.tables.sheets import Row, Sheet, text_of
from nullcline._readers.tables.time_columns import TimeColumns
from nullcline.errors import InputError

READINGS = ("dmy", "mdy", "year-month", "year-week")

_PLURALS = {
    "hour": Message("hours"),
    "day": Message("days"),
    "week": Message("weeks"),
    "month": Message("months"),
    "quarter": Message("quarters"),
    "year": Message("years"),
}
_ORDERS = {
    "dmy": Message("dates with the day first"),
    "mdy": Message("dates with the month first"),
}


class Clock:
    """`numbers` has each row's time. `form` and `unit` say how they were read and are counted."""

    numbers: Array
    form: Message

    def __init__(
        self,
        sheet: Sheet,
        rows: Sequence[Row],
        columns: TimeColumns,
        reading: str | None,
        origin: object,
        unit: str,
        amounts: Amounts,
    ) -> None:
        if reading not in (None, *READINGS):
            raise InputError(
                f"The order of dates is given as {reading}.", f"It is one of {', '.join(READINGS)}."
            )
        self._sheet, self._rows, self._columns, self._unit = sheet, rows, columns, unit
        self._cells = [cells[columns.main] for _, cells in rows]
        self._order = reading if reading in _ORDERS else None
        self._asked = reading.removeprefix("year-") if reading and not self._order else None
        self._kind = periods.kind_named(sheet.header[columns.main])
        self._calendar: periods.Calendar | None = None
        self._first: datetime | None = None
        self._scale, self._cycle = 1.0, 0
        self.notes: list[Message] = []
        labels = [periods.period_of(cell) for cell in self._cells]
        if self._asked or self._kind in ("week", "month"):
            labels = [a or periods.code_of(b) for a, b in zip(labels, self._cells, strict=True)]
        is_numeric = [looks_numeric(cell) for cell in self._cells]
        if all(label and label.year for label in labels):
            self._read_dated_periods(list(filter(None, labels)))
        elif any(label and not label.year for label in labels) or (
            2 * sum(is_numeric) > len(rows) and not any(dates.date_of(c, None) for c in self._cells)
        ):
            self._read_counts(self._counts(labels, amounts), origin)
        else:
            self._order = self._order or self._order_shown()
            self.form = _ORDERS.get(self._order or "", Message("dates"))
            found = [dates.date_of(cell, self._order) for cell in self._cells]
            if None in found:
                pairs = zip(found, labels, strict=True)
                odd = [k for k, pair in enumerate(pairs) if pair == (None, None)]
                raise self._unreadable(odd[0] if odd else found.index(None))
            self._set_dates(list(filter(None, found)))

    @property
    def is_dated(self) -> bool:
        return self._first is not None

    @property
    def unit(self) -> Message:
        return _PLURALS.get(dates.unit_named(self._unit) or "", Message("the model's unit"))

    def text(self, row: Row) -> str:
        text = " ".join(text_of(row[1][k]) for k in self._columns.all)
        is_numeric = len(self._columns.all) > 1 and text.replace(" ", "").isdecimal()
        return text.replace(" ", "-") if is_numeric else text.removesuffix(" 00:00:00")

    def _error(self, k: int, cause: str, fix: str) -> InputError:
        return InputError(cause, fix, self._sheet.place(self._rows[k][0]))

    def _unreadable(self, k: int) -> InputError:
        return self._error(
            k,
            f"The time is {self.text(self._rows[k]).strip()[:60] or 'empty'} here, which cannot "
            "be read.",
            "Use numbers throughout, or dates with a year, such as 2020-03-31, 31 Maret 2020, "
            "Mar 2020 or 2020-W14.",
        )

    def _counts(self, labels: Sequence[Period | None], amounts: Amounts) -> list[float]:
        """Plain numbers, or those of labels such as Week 3 and March."""
        kind = next((label.kind for label in labels if label and label.kind), None)
        self._kind = kind or self._kind
        for k, (label, cell) in enumerate(zip(labels, self._cells, strict=True)):
            is_odd = label.year or label.kind not in (kind, None) if label else False
            if is_odd or not (label or looks_numeric(cell)) or is_missing(cell):
                raise self._unreadable(k)
        cells = [a.number if a else b for a, b in zip(labels, self._cells, strict=True)]
        return amounts.read("the time", [number for number, _ in self._rows], cells)

    def _read_counts(self, counts: list[float], origin: object) -> None:
        if (k := dates.new_year_in_codes(counts)) is not None:
            raise self._error(
                k,
                f"{text_of(self._cells[k])} looks like a year with a month or week, which is not "
                "a plain number.",
                "Write it as 202101 or 2021-01, and pass --dates year-month or --dates year-week.",
            )
        if dates.date_of(origin, "dmy") and all(abs(n - 40_000) < 30_000 for n in counts):
            self.form = Message("a spreadsheet's numbers for dates")
            self._set_dates(list(map(dates.from_serial, counts)))
        elif not self._read_with_years(counts):
            self._columns = TimeColumns(self._columns.main)
            self.form = _PLURALS.get(self._kind or "", Message("numbers"))
            self._unit = self._unit or self._kind or ""
            own, wanted = dates.DAYS_IN.get(self._kind or ""), dates.unit_named(self._unit)
            self._scale = own / dates.DAYS_IN[wanted] if own and wanted else 1.0
            self.numbers = self._unwrapped(counts) * self._scale

    def _read_with_years(self, counts: Sequence[float]) -> bool:
        """False if the counts need no year, because they run on from one to the next."""
        kind, year, month = self._kind or "", self._columns.year, self._columns.month
        if kind not in MOST or not all(count % 1 == 0 and count >= 0 for count in counts):
            return False
        numbers = list(map(int, counts))
        coarser = [[text_of(cells[k]) for k in self._columns.all[:-1]] for _, cells in self._rows]
        steps = np.diff(counts)
        turns = steps[[a != b for a, b in itertools.pairwise(coarser)]]
        is_running = (np.all(steps > 0) or np.all(steps < 0)) and (
            not 1 <= min(numbers) <= max(numbers) <= (MOST[kind] if month is None else 31)
            or (len(turns) > 0 and np.all(np.abs(turns) == 1))
        )
        if is_running or (year is None and not len(turns)):
            return False
        if year is None:
            raise self._error(0, "The days and months have no year.", "Add a column Year.")
        known = [
            (periods.year_of(c[year]) or 0, n)
            for (_, c), n in zip(self._rows, numbers, strict=True)
        ]
        for k, (found, day) in enumerate(known):
            if not found:
                raise self._unreadable(k)
            if month is not None:
                label = periods.period_of(cell := self._rows[k][1][month])
                when = dates.date_of(
                    f"{found}/{label.number if label else text_of(cell)}/{day}", None
                )
                if when is None or when.day != day:
                    raise self._unreadable(k)
                known[k] = found, when.timetuple().tm_yday
        self._unit = self._unit or ("month" if kind == "quarter" else kind)
        self._set_periods(kind, known, is_iso=False)
        return True

    def _unwrapped(self, counts: list[float]) -> Array:
        """Weeks 51, 52, 1, 2 are counted on as 51, 52, 53, 54, and never sorted."""
        numbers, kind = np.array(counts), self._kind or ""
        if np.any(numbers % 1) or numbers.min() < 0 or numbers.max() > MOST.get(kind, 53):
            return numbers
        wraps, steps = periods.wraps_in(counts), np.abs(np.diff(numbers))
        if wraps and len(set(counts)) < len(counts) and self._holds_several_series(wraps):
            return numbers  # refused later, as repeated times
        usual = np.delete(steps, np.array(wraps, int) - 1).max(initial=1)
        if kind not in ("week", "month", "quarter"):  # otherwise the rows are merely out of order
            falls = {k: sorted(counts[k - 1 : k + 1], reverse=True) for k in wraps if min(counts)}
            wraps = [k for k, (a, b) in falls.items() if periods.could_turn(a, b, usual + 1)]
        for k in wraps:
            low, high = sorted(counts[k - 1 : k + 1])
            self._cycle = int(max(52, high)) if kind == "week" else MOST.get(kind, 0)
            if (
                kind not in ("week", "month", "quarter")
                or not 0 < low + self._cycle - high <= usual + 1
            ):
                raise self._needs_year(k)
            numbers[k:] += self._cycle * np.sign(counts[k - 1] - counts[k])
        if wraps:
            self.form = Message("{periods} that run on into the next year", periods=self.form)
            return numbers - (numbers.min() - counts[int(numbers.argmin())])
        ends = np.unique(numbers)
        is_ranked = np.all(np.diff(numbers) >= 0) or np.all(np.diff(numbers) <= 0)
        cycle = 31 if kind == "day" else MOST.get(kind, 0)
        # Shuffled rows whose widest gap is not the one across the turn of the year.
        if not is_ranked and 0 < ends[0] + cycle - ends[-1] < np.diff(ends).max() - 1:
            raise self._needs_year(int(numbers.argmin()))
        return numbers

    def _needs_year(self, k: int) -> InputError:
        return self._error(
            k,
            f"The times begin again at {text_of(self._cells[k])}, so their order is not clear.",
            "Add a column Year (and Month, for days) or full dates, number the rows on, or "
            "choose one series with --where.",
        )

    def _holds_several_series(self, wraps: Sequence[int]) -> bool:
        """Whether some column changes only where the times begin again."""
        for column in zip(*(cells for _, cells in self._rows), strict=True):
            filled = [(k, text) for k, text in enumerate(map(text_of, column)) if text]
            changes = {k for (_, a), (k, b) in itertools.pairwise(filled) if a != b}
            if changes & set(wraps) and len(changes) <= 2 * len(wraps):
                return True
        return False

    def _read_dated_periods(self, labels: Sequence[Period]) -> None:
        known = [(label.year or 0, label.number) for label in labels]
        kind = next((label.kind for label in labels if label.kind), None)
        for k, label in enumerate(labels):
            if label.kind not in (kind, None):
                raise self._unreadable(k)
        texts = list(map(text_of, self._cells))
        # Mar-20, Mar-21, Mar-22 are rather days than years.
        if kind == "month" and not self._asked and not any(str(y) in texts[0] for y, _ in known):
            months = np.abs(np.diff([12 * year + month for year, month in known]))
            if np.sum(months > 6) > np.sum(months <= 6):
                raise self._error(
                    0,
                    f"The number in {texts[0]} could be a day or a year.",
                    "Write dates with a year, or pass --dates year-month if it is the year.",
                )
        self._kind = kind or self._asked or self._weeks_or_months(known)
        self._set_periods(self._kind, known, is_iso=all("-W" in text for text in texts))

    def _weeks_or_months(self, known: Sequence[tuple[int, int]]) -> str:
        if max(number for _, number in known) > 12:
            return "week"
        if self._kind in ("week", "month", "quarter"):
            return self._kind
        turns = any((year + 1, 1) in known for year, number in known if number == 12)
        if turns or dates.unit_named(self._unit) == "month":
            return "month"
        raise self._error(
            0,
            f"{text_of(self._cells[0])} could be a month or a week of that year.",
            "Pass --dates year-month or --dates year-week.",
        )

    def _set_periods(self, kind: str, known: Sequence[tuple[int, int]], is_iso: bool) -> None:
        for k, (_, number) in enumerate(known):
            if not 1 <= number <= MOST[kind]:
                raise self._unreadable(k)
        if len(set(known)) == len(known):
            for k in periods.wraps_in([number for _, number in known]):
                if known[k][0] == known[k - 1][0]:
                    raise self._error(
                        k,
                        f"The {kind}s begin again here, but the year is still {known[k][0]}.",
                        f"Give each row the year that its {kind} belongs to, or sort the rows.",
                    )
        self._calendar = periods.Calendar(kind, known, is_iso)
        self.form = Message("{periods} of calendar years", periods=_PLURALS[kind])
        self.notes += [
            Message(
                "{year} is taken to have 52 weeks. If it had 53, add a row for the last, with an "
                "empty count.",
                year=str(year),
            )
            for year in self._calendar.shortened
        ]
        self._set_dates([self._calendar.start(*pair) for pair in known])

    def _order_shown(self) -> str | None:
        cells, shown = self._cells, dates.orders_shown(self._cells)
        is_mixed = isinstance(cells[0], str) != isinstance(cells[-1], str) and any(
            isinstance(cell, datetime) for cell in cells
        )
        for k, cell in enumerate(cells):
            pair = dates.day_and_month(cell)
            if pair and is_mixed:
                raise self._error(
                    k,
                    f"{text_of(cell)} is text among true dates, so a spreadsheet may have swapped "
                    "their days and months.",
                    "Check the dates. If they are right, pass --dates dmy or --dates mdy for the "
                    "text.",
                )
            if pair and len(shown) != 1 and pair[0] != pair[1]:
                raise self._error(
                    k,
                    f"In {text_of(cell)}, either the day or the month could come first.",
                    "Pass --dates dmy if the day comes first, or --dates mdy.",
                )
        return next(iter(shown), None)

    def _set_dates(self, found: Sequence[datetime]) -> None:
        self._unit, self._first = self._unit or "day", min(found)
        self._is_monthly = all(when == datetime(when.year, when.month, 1) for when in found)
        self.numbers = np.array(list(map(self._since_first, found)))

    def _since_first(self, when: datetime) -> float:
        unit, first = dates.unit_named(self._unit), self._first or when
        if unit is None:
            raise InputError(
                f"Dates cannot be counted in the model's time unit, {self._unit}.",
                "Write time unit: hour, day, week, month or year.",
            )
        if self._is_monthly and unit in ("month", "quarter", "year"):
            share = (when.day - 1) / calendar.monthrange(when.year, when.month)[1]
            months = 12 * (when.year - first.year) + when.month - first.month + share
            return months / (12 // MOST.get(unit, 1))
        return (when - first).total_seconds() / 86400 / dates.DAYS_IN[unit]

    def number(self, given: object, what: str) -> float:
        """The time of the origin or the last row, which may be written as the table's are."""
        label = periods.period_of(given) or (periods.code_of(given) if self._calendar else None)
        label = label if label and label.kind in (self._kind, None) else None
        if not self.is_dated:
            if not (looks_numeric(given) or (label and not label.year)):
                raise InputError(
                    f"The {what} is {given}, but the table's times are numbers.", "Give a number."
                )
            cell = label.number if label else given
            count = Amounts(Sheet(what, (), (), ","), None).read(what, [1], [cell])[0]
            # Of weeks 40 to 52 and 1 to 11, week 5 lies in the second year.
            later = (count + self._cycle) * self._scale
            is_later = count >= 1 and count * self._scale < self.numbers.min() <= later
            return later if is_later and later <= self.numbers.max() else count * self._scale
        if self._calendar and self._columns.month is None:
            text = text_of(given)
            label = Period(None, int(text)) if text.isdecimal() and len(text) < 4 else label
            is_clear = label and (label.year or len({self.text(r)[:4] for r in self._rows}) == 1)
            if label and is_clear and label.number <= MOST[self._kind or "day"]:
                year = label.year or self._calendar.first_year
                return self._since_first(self._calendar.start(year, label.number))
        pair = dates.day_and_month(given)
        order = self._order or next(iter(dates.orders_shown([given])), None)
        when = None if pair and not order and pair[0] != pair[1] else dates.date_of(given, order)
        if when is None:
            raise InputError(
                f"The {what} is {given}, which is not a clear date.",
                "Write it as year-month-day, such as 2020-03-31, or as 2020-W14 or Mar 2020.",
            )
        return self._since_first(when)

    @property
    def names(self) -> list[str]:
        header = self._sheet.header
        return [text_of(header[k]) or f"#{k + 1}" for k in self._columns.all]
