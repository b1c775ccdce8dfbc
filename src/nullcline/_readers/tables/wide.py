"""Tables whose times run across the columns, turned so that they run down the rows."""

from __future__ import annotations

import itertools
from collections.abc import Mapping, Sequence

from nullcline._notation.messages import Message
from nullcline._readers.tables import periods
from nullcline._readers.tables.amounts import is_missing, looks_numeric
from nullcline._readers.tables.sheets import Row, Sheet, Unstored, key_of, matching, padded, text_of
from nullcline._readers.tables.time_columns import is_date
from nullcline.errors import InputError

_HEADER_WITHIN = 10  # rows after the one that looked like a header


def _times_in(
    over: Sequence[object], cells: Sequence[object], below: Sequence[object]
) -> list[int]:
    """The columns, if most of this row is times and they have numbers under them."""
    filled = [k for k, cell in enumerate(cells) if text_of(cell)]
    found = [k for k in filled if periods.period_of(cells[k]) or is_date(cells[k])]
    if not found:  # years, or the numbers of weeks
        found = [k for k in filled if text_of(cells[k]).isdecimal() and len(text_of(cells[k])) < 5]
        numbers = [int(text_of(cells[k])) for k in found]
        least = 3 if all(map(periods.year_of, numbers)) else 5
        is_headed = sum(text_of(cell)[:1].isalpha() for cell in over) >= len(found)
        if (
            is_headed
            or len(found) < least
            or any(b - a != 1 for a, b in itertools.pairwise(numbers))
        ):
            return []
    under = [below[k] for k in found if k < len(below) and not is_missing(below[k])]
    has_numbers = under and all(looks_numeric(c) or isinstance(c, Unstored) for c in under)
    return found if has_numbers and len(found) >= 3 and 2 * len(found) > len(filled) else []


def _years_above(cells: Sequence[object], times: Sequence[int]) -> list[str]:
    """A row of years over the times, each on its first column only or on all."""
    over = [cells[k] if k < len(cells) else None for k in times]
    if not periods.year_of(over[0]) or not all(periods.year_of(c) for c in over if text_of(c)):
        return []
    years = list(map(text_of, over))
    for k in range(1, len(years)):
        years[k] = years[k] or years[k - 1]
    return years


def _turned(
    sheet: Sheet,
    times: Sequence[int],
    years: Sequence[object],
    names: Sequence[str],
    where: Mapping[str, object],
    notes: list[Message],
) -> Sheet:
    rows = [
        r for r in matching(sheet, padded(sheet), where) if any(text_of(r[1][k]) for k in times)
    ]
    labels = [k for k in range(len(sheet.header)) if k not in times]
    year = next((k for k in labels if periods.kind_named(sheet.header[k]) == "year"), None)
    values: dict[tuple[str, int], tuple[int, dict[str, object]]] = {}
    for name in names:
        own = [row for row in rows if key_of(name) in (key_of(row[1][k]) for k in labels)]
        found = own or (rows if len(names) == 1 else [])
        if year is not None:
            found = [row for row in found if periods.year_of(row[1][year])]
        keys = ["" if year is None else text_of(cells[year]) for _, cells in found]
        if not found or len(set(keys)) < len(keys):
            raise _which_row(sheet, name, found or rows, labels)
        if not own:
            numbers = [str(number) for number, _ in found]
            notes.append(Message("{name} is taken from row {rows}.", name=name, rows=numbers))
        for key, (number, cells) in zip(keys, found, strict=True):
            for k in times:
                values.setdefault((key, k), (number, {}))[1][name] = cells[k]
    above = dict(zip(times, years, strict=False))
    turned: list[Row] = [
        (number, [key or above.get(k), sheet.header[k], *map(cells.get, names)])
        for (key, k), (number, cells) in values.items()
    ]
    # Under a year, bare numbers up to 12 are its months, and more are its weeks.
    kind = "month" if len(times) == 12 else "week" if len(times) in (52, 53) else "time"
    is_yearly = year is not None or years
    header = ["year" if year is None else sheet.header[year], kind if is_yearly else "time", *names]
    return Sheet(sheet.name, header, turned, sheet.separator)


def _which_row(sheet: Sheet, name: str, rows: Sequence[Row], labels: Sequence[int]) -> InputError:
    fix = "Begin each row with its name, and observe that name."
    for k in labels:
        texts = [text for _, cells in rows if (text := text_of(cells[k]))]
        if len(set(texts)) > 1:
            fix = f'Observe a row by its name, as in --observe "I={texts[0]}"'
            column = text_of(sheet.header[k])
            fix += f', or choose it with --where "{column}={texts[0]}".' if column else "."
            break
    return InputError(
        f"The times of {sheet.name} run across the columns, and it is not clear which row is "
        f"{name}.",
        fix,
    )


def turned(
    sheet: Sheet, names: Sequence[str], where: Mapping[str, object], notes: list[Message]
) -> Sheet | None:
    """The named series of the chosen rows as columns. None if the times run down already."""
    top = sheet.top or [(0, sheet.header)]
    has_names = any(key_of(name) in map(key_of, sheet.header) for name in names)
    rows = [row for row in (*top, *sheet.rows) if any(map(text_of, row[1]))]
    searched = rows[: len(top) + (1 if has_names else _HEADER_WITHIN)]
    for position, ((number, cells), (_, below)) in enumerate(itertools.pairwise(searched)):
        if has_names and number > top[-1][0]:
            break
        over = rows[position - 1][1] if position else ()
        times = _times_in(over, cells, below)
        if times and not any(key_of(name) in map(key_of, cells) for name in names):
            years = _years_above(over, times)
            if years:  # the labels' names then stand in the upper row
                cells = [a if text_of(a) else b for a, b in itertools.zip_longest(cells, over)]
            wide = Sheet(sheet.name, cells, rows[position + 1 :], sheet.separator)
            return _turned(wide, times, years, list(dict.fromkeys(names)), where, notes)
    return None
