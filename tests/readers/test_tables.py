import math
from datetime import date, datetime, timedelta

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from nullcline import InputError
from nullcline._frozen import FrozenMap
from nullcline._readers.tables.series import Selection, read_series
from nullcline._readers.tables.sheets import from_text, open_sheet

DAYS = [date(2020, 5, 30) + timedelta(k) for k in range(4)]
COUNTS = [640, 987, 1012, 2500]
CLEAN = ([0, 1, 2, 3], COUNTS)


def series(source, unit="", where=None, **chosen):
    selection = Selection(where=FrozenMap(where or {}), **chosen)
    wanted = ["cases", *selection.where]
    is_text = isinstance(source, str)
    sheet = (
        from_text(source, "data.csv", wanted)
        if is_text
        else open_sheet(source, wanted, selection.sheet)
    )
    found = read_series(sheet, ["cases"], selection, unit)
    return found.t.tolist(), found.columns["cases"].tolist()


def table(times=DAYS, counts=COUNTS, separator=",", header=("date", "cases")):
    return "".join(f"{a}{separator}{b}\n" for a, b in (header, *zip(times, counts, strict=True)))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize("separator", [",", ";", "\t", "|", "   "])
def test_encodings_and_separators(tmp_path, encoding, separator):
    text = "Données: cases by date\n\n" + table(separator=separator)
    (tmp_path / "a.csv").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert series(tmp_path / "a.csv") == CLEAN


@pytest.mark.parametrize(
    "text",
    [
        'sep=;\n# a "comment, with; marks\n' + table(separator=";"),
        "Cases,,\n,,\n"
        + table(header=(" DATE ", "Cases"))
        + ",\nTotal,5139\nSource: the ministry\n",
        table(DAYS[::-1], COUNTS[::-1]),
        table().replace("cases\n", "cases\n(day),(people)\n"),
        table() + "date,cases\n",
        table(header=("# date", "cases")),
        table(counts=["640", "987", "1.012", "2.500"], separator=";"),
        table(counts=["640", "987", '"1,012"', '"2,500"']),
        table(counts=["640", "987", "1\u00a0012", "2'500"]),
        table(counts=["640,0", "987,00", "1.012,0", "2,5E+03"], separator=";"),
        table([1900, 1901, 1902, 1903], header=("Year", "cases")),
        table(["0,5", "1,5", "2,5", "3,5"], separator=";"),
    ],
)
def test_untidy_tables_give_the_clean_series(text):
    assert series(text) == CLEAN


@pytest.mark.parametrize(
    "spelling",
    [
        "%d/%m/%Y",
        "%m/%d/%Y",
        "%d.%m.%y",
        "%Y/%m/%d",
        "%Y%m%d",
        "%d-%b-%y",
        '"%B %d, %Y"',
        "%Y-%m-%dT00:00:00Z",
        "%d/%m/%Y 00:00",
    ],
)
def test_spellings_of_dates(spelling):
    assert series(table([day.strftime(spelling) for day in DAYS])) == CLEAN


def test_indonesian_dates():
    days = ["Sabtu, 30 Mei 2020", "31 MEI 2020", "17 Agustus 2020", "1-Des-2020"]
    assert series(table(days, separator=";", header=("Tanggal", "cases")))[0] == [0, 1, 79, 185]


def test_the_origin_the_last_time_and_the_unit():
    assert series(table(), origin="2020-05-28", last="1 Juni 2020") == ([2, 3, 4], COUNTS[:3])
    assert series(table(), "minggu", origin="31/05/2020") == ([0, 1 / 7, 2 / 7], COUNTS[1:])
    assert series(table([43981, 43982, 43983, 43984]), origin="2020-05-29")[0] == [1, 2, 3, 4]


def test_missing_cells_and_decimals():
    assert list(map(math.isnan, series(table(counts=[1, "", "NA", "-"]))[1])) == [0, 1, 1, 1]
    assert series(table(counts=[0, 1.234, 2.345, 3]))[1] == [0, 1.234, 2.345, 3]


def test_a_long_table_is_filtered():
    text = "provinsi,tanggal,cases\n" + "".join(
        f"{name},{day},{count * factor}\n"
        for day, count in zip(DAYS, COUNTS, strict=True)
        for name, factor in (("BALI", 2), ("JAWA TIMUR", 1))
    )
    assert series(text, where={"Provinsi": "jawa timur"}) == CLEAN
    with pytest.raises(InputError, match=r'(?s)row 3.*also in row 2.*--where "provinsi=BALI"'):
        series(text)
    with pytest.raises(InputError, match="Did you mean JAWA TIMUR"):
        series(text, where={"provinsi": "JAWA TIMOR"})


def test_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes only"])
    sheet = book.create_sheet("Data")
    for row in (["Daily cases"], [], [None, "Date", "CASES"]):
        sheet.append(row)
    for day, count in zip(DAYS, [640, "987", 1012.0, 2500], strict=True):
        sheet.append([None, datetime(day.year, day.month, day.day), count])
    book.save(tmp_path / "a.xlsx")
    assert series(tmp_path / "a.xlsx") == CLEAN
    book.copy_worksheet(sheet)
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(InputError, match="--sheet"):
        series(tmp_path / "a.xlsx")
    assert series(tmp_path / "a.xlsx", sheet="data") == CLEAN
    (tmp_path / "a.xlsx").write_bytes((tmp_path / "a.xlsx").read_bytes()[:500])
    with pytest.raises(InputError, match="not an xlsx workbook"):
        series(tmp_path / "a.xlsx")


UNCLEAR_DATES = table([f"0{k}/03/2020" for k in range(3, 7)])
UNCLEAR_MARKS = table(counts=["1.200", "1.350", "2.100", "3.000"], separator=";")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (UNCLEAR_DATES, r"row 3: In 04/03/2020, either the day or the month"),
        (UNCLEAR_MARKS, r"row 2: 1.200 in cases is ambiguous"),
        (table(["13/03/2020", "03/14/2020", "15/03/2020", "16/03/2020"]), "row 2"),
        (table(counts=[1, 2, "3 or 4", 5]), r"row 4: cases is 3 or 4"),
        (table(counts=[1, "2,5", 3, 4]), r"row 3: This row has 3 cells"),
        (table([*DAYS[:2], "2020-02-30", DAYS[3]]), r"row 4: The time is 2020-02-30"),
        (table([1, "", 3, 4]), r"row 3: The time is empty"),
        (table(["30 May", "31 May", "1 June", "2 June"]), "dates with a year"),
        (table(header=("date", "casses")), "Did you mean casses"),
        ("t,cases\n2020-01-01,?,a\n2020-01-01,?,b\n", "row 3: .* also in row 2"),
        (table([202011, 202012, 202101, 202102]), "row 4: 202101 looks like a year with a month"),
        (table([2020.11, 2020.12, 2021.01, 2021.02]), "row 4: 2021.01 looks like"),
        ("date,cases\n", "no rows"),
        ("", "no column"),
    ],
)
def test_doubts_name_the_row(text, words):
    with pytest.raises(InputError, match=words):
        series(text)


def test_options_settle_what_is_ambiguous():
    assert series(UNCLEAR_DATES, dates="dmy") == CLEAN
    assert series(UNCLEAR_DATES, dates="mdy")[0] == [0, 31, 61, 92]
    assert series(UNCLEAR_MARKS, decimal=",")[1] == [1200, 1350, 2100, 3000]


@settings(max_examples=400)
@given(
    st.lists(
        st.tuples(st.integers(0, 80), st.text('0159,.;-/"# \n\teE:T%', max_size=4)), max_size=4
    )
)
def test_damaged_text_gives_a_series_or_a_clean_error(edits):
    text = table()
    for position, piece in edits:
        text = text[:position] + piece + text[position + 1 :]
    try:
        times, _ = series(text)
    except InputError as error:
        assert error.fix
    else:
        assert times == sorted(set(times)) and times[0] == 0
