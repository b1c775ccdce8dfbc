"""Years, quarters, months, weeks and days by name or number: Jan-21, Minggu ke-5, 2021-W05."""

from __future__ import annotations

import itertools
import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta

from nullcline._readers.tables import dates
from nullcline._readers.tables.sheets import text_of

MOST = {"day": 366, "week": 53, "month": 12, "quarter": 4}  # in a year

_WORDS = {
    "day": "days?|hari|tanggal|tgl|dd",
    "week": "(?:epi|iso|year)?weeks?|wk|ew|ww?|minggu|mgg|pekan",
    "month": "(?:year)?months?|mon|mm|bulan|bln",
    "quarter": "quarters?|q|triwulan|tw|kuartal",
    "year": "(?:epi|iso)?years?|yr|yyyy|tahun|thn",
}
_YEAR = r"(?:1[6-9]|2[01])\d\d"
_ROMAN = {"i": 1, "ii": 2, "iii": 3, "iv": 4}
_FILLERS = "ke|of|no|epi|epid|epidemiologi|epidemiological"


@dataclass(frozen=True)
class Period:
    """What a cell says, and None for what it leaves open."""

    kind: str | None
    number: int
    year: int | None = None


def _words_of(header: object) -> list[str]:
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text_of(header)).casefold()
    return [word for word in re.findall(r"[a-z]+", text) if len(word) > 1]


def is_plain_name(header: object) -> bool:
    """Minggu ke is; rainy days is not."""
    return all(re.fullmatch("|".join([_FILLERS, *_WORDS.values()]), w) for w in _words_of(header))


def kind_named(header: object) -> str | None:
    """The shortest period that a column's name speaks of."""
    words = _words_of(header)
    if {"per", "cases", "kasus", "jumlah", "total"} & set(words):
        return None
    return next(
        (kind for kind, names in _WORDS.items() if any(re.fullmatch(names, w) for w in words)), None
    )


def year_of(cell: object) -> int | None:
    match = re.fullmatch(
        rf"(?:(?:{_WORDS['year']}) ?)?({_YEAR})(?:[.,]0+|\*)?", text_of(cell).lower()
    )
    return int(match[1]) if match else None


def period_of(cell: object) -> Period | None:
    """None for a plain number, a full date, and any other text."""
    text = text_of(cell).casefold()
    if len(text) > 40 or re.fullmatch(r"[-+]?[\d.,]*(e[-+]?\d+)?", text):
        return None
    parts = re.findall(r"[^\W\d_]+|[0-9]+", text)
    parts = [part for part in parts if not re.fullmatch(f"{_FILLERS}|{_WORDS['year']}", part)]
    years = [part for part in parts if re.fullmatch(_YEAR, part)]
    year = int(years[0]) if years else None
    match [part for part in parts if part not in years] if len(years) < 2 else []:
        case [word] if month := dates.month_named(word):
            return Period("month", month, year)
        case [number] if number.isdecimal() and year and len(number) < 3:
            return Period(None, int(number), year)
        case [first, second]:
            word, number = (second, first) if first.isdecimal() else (first, second)
            if month := dates.month_named(word):
                if year or not re.fullmatch(r"\d\d", number):
                    return None
                return Period("month", month, datetime.strptime(number, "%y").year)
            value = int(number) if number.isdecimal() else _ROMAN.get(number)
            word = word.removesuffix("ke")
            kind = next((kind for kind in MOST if re.fullmatch(_WORDS[kind], word)), None)
            if value is not None and (kind or word == "m"):  # M is a month, or a minggu
                return Period(kind, value, year)
    return None


def code_of(cell: object) -> Period | None:
    """202105, which is a period only if something else says so."""
    match = re.fullmatch(rf"({_YEAR})(\d\d)", text_of(cell))
    return Period(None, int(match[2]), int(match[1])) if match else None


def iso_weeks(year: int) -> int:
    return date(year, 12, 28).isocalendar().week


class Calendar:
    """The first day of each period. The table says which years have 53 weeks: offices differ."""

    def __init__(self, kind: str, known: Sequence[tuple[int, int]], is_iso: bool) -> None:
        self._kind, self.first_year = kind, min(known)[0]
        present = set(known)
        self._weeks = {
            year: number
            for year, number in sorted(present)
            if number == 53 or (number == 52 and not is_iso)
        }
        self.shortened = [
            year
            for year, count in self._weeks.items()
            if kind == "week" and count < iso_weeks(year) and (year + 1, 1) in present
        ]

    def start(self, year: int, number: int) -> datetime:
        if self._kind == "day":
            return datetime(year, 1, 1) + timedelta(number - 1)
        if self._kind != "week":
            years, month = divmod((number - 1) * 12 // MOST[self._kind], 12)
            return datetime(year + years, month + 1, 1)
        shift = sum(count - iso_weeks(y) for y, count in self._weeks.items() if y < year)
        return datetime.fromisocalendar(year, 1, 1) + timedelta(weeks=number - 1 + shift)


def could_turn(high: float, low: float, step: float) -> bool:
    """Whether `low` can come within a step after `high` among months, weeks or days."""
    ends = (12, 28, 29, 30, 31, 52, 53, 365, 366)
    return low >= 1 and any(high <= end and low + end - high <= step for end in ends)


def wraps_in(numbers: Sequence[float]) -> list[int]:
    """Where numbers that otherwise run one way fall back to begin again, as 51, 52, 1, 2 do."""
    steps = [after - before for before, after in itertools.pairwise(numbers)]
    sign = 1 if sum(step > 0 for step in steps) >= sum(step < 0 for step in steps) else -1
    against = [k + 1 for k, step in enumerate(steps) if step * sign < 0]
    longest = max((step * sign for step in steps), default=0)
    is_fall = all(
        abs(steps[k - 1]) > max(longest, (max(numbers) - min(numbers)) / 2) for k in against
    )
    return against if is_fall else []
