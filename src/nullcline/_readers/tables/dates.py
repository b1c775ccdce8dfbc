"""Dates in English and Indonesian spellings, and their distance in a model's unit of time."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import date, datetime, timedelta

from dateutil import parser

from nullcline._readers.tables.sheets import text_of

_INDONESIAN_MONTHS = (
    "januari februari,pebruari,peb maret,mrt april mei juni juli agustus,agu,agt,ags,agst,agus "
    "september oktober,okt nopember,nop desember,des"
)
_INDONESIAN_DAYS = "senin selasa rabu kamis jumat sabtu minggu,ahad"
_NUMERIC = re.compile(r"(\d{1,2}) ?([/.-]) ?(\d{1,2}) ?\2 ?(\d{4}|\d\d)(?!\d)")
DAYS_IN = {
    "hour": 1 / 24,
    "day": 1,
    "week": 7,
    "month": 365.25 / 12,
    "quarter": 365.25 / 4,
    "year": 365.25,
}
_UNITS = (
    "hour hours h jam",
    "day days d hari",
    "week weeks minggu pekan",
    "month months bulan",
    "quarter quarters triwulan",
    "year years tahun",
)


class _Names(parser.parserinfo):
    MONTHS = [  # noqa: RUF012
        (*names, *more.split(","))
        for names, more in zip(parser.parserinfo.MONTHS, _INDONESIAN_MONTHS.split(), strict=True)
    ]
    WEEKDAYS = [  # noqa: RUF012
        (*names, *more.split(","))
        for names, more in zip(parser.parserinfo.WEEKDAYS, _INDONESIAN_DAYS.split(), strict=True)
    ]


_NAMES = _Names()
_PARSER = parser.parser(_NAMES)


def month_named(word: str) -> int | None:
    return _NAMES.month(word)


def day_and_month(cell: object) -> tuple[int, int] | None:
    """The first two numbers of a date such as 03/04/2020, which can come in either order."""
    match = _NUMERIC.search(text_of(cell)) if isinstance(cell, str) else None
    if (
        not match
        or (match.start() and match.string[match.start() - 1].isdigit())
        or int(match[1]) > 31
    ):
        return None
    return int(match[1]), int(match[3])


def orders_shown(cells: Iterable[object]) -> set[str]:
    """Which of dmy and mdy some date can only be in."""
    pairs = [pair for pair in map(day_and_month, cells) if pair and max(pair) > 12]
    return {"dmy" if pair[0] > 12 else "mdy" for pair in pairs}


def date_of(cell: object, order: str | None) -> datetime | None:
    """None unless the cell names at least a year and a month."""
    if isinstance(cell, datetime):
        return cell.replace(tzinfo=None) if cell == cell else None
    if isinstance(cell, date):
        return datetime(cell.year, cell.month, cell.day)
    text = text_of(cell).replace("'", "")
    if not 6 <= len(text) <= 60 or re.fullmatch(
        r"(?!(1[7-9]|2[01])\d{6}$)[-+]?\d*[.,]?\d*([eE][-+]?\d+)?", text
    ):
        return None
    if re.fullmatch(r"\d{4}-?W\d\d", text):
        text += "-1" if "-" in text else "1"
    with suppress(ValueError):
        return datetime.fromisoformat(text).replace(tzinfo=None)
    pair = day_and_month(text)
    if pair and pair[order == "dmy"] > 12:
        return None  # the parser would quietly swap them
    with suppress(ValueError, ArithmeticError):
        # Whatever the text leaves out comes from the default, and so differs between the two.
        first, second = (
            _PARSER.parse(text, default, ignoretz=True, dayfirst=bool(pair) and order == "dmy")
            for default in (datetime(2000, 1, 1), datetime(2004, 3, 1))
        )
        is_swapped = (match := re.match(r"\d{4}[/.-](\d\d?)[/.-]", text)) and int(match[1]) > 12
        return first if first == second and not is_swapped else None
    return None


def new_year_in_codes(numbers: Sequence[float]) -> int | None:
    """Where times such as 202012, 202101 or 2020.12, 2021.01 leap into a new year."""
    codes = [round(number * (100 if number < 10_000 else 1), 6) for number in numbers]
    if not all(
        code % 1 == 0 and 1800 < code // 100 < 2200 and 1 <= code % 100 <= 53 for code in codes
    ):
        return None
    later = [k for k, code in enumerate(codes) if code // 100 > min(codes) // 100]
    return later[0] if later and set(codes) & {code + 1 for code in codes} else None


def from_serial(number: float) -> datetime:
    """The date that a spreadsheet stores as this number."""
    return datetime(1899, 12, 30) + timedelta(number)


def unit_named(unit: str) -> str | None:
    """Its key in DAYS_IN."""
    return next((u.split()[0] for u in _UNITS if unit.lower().strip() in u.split()), None)
