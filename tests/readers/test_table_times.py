from datetime import date, timedelta

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from nullcline import InputError
from nullcline._frozen import FrozenMap
from nullcline._readers.tables.series import Selection, read_series
from nullcline._readers.tables.sheets import from_text, open_sheet

IN_ORDER = ([0, 1, 2, 3], [5, 6, 7, 8])


def table(header, times):
    """The rows of `times`, parted by bars, with the counts 5, 6, 7 and so on."""
    return f"{header},n\n" + "".join(f"{row},{5 + k}\n" for k, row in enumerate(times.split("|")))


def read(text, unit="", name="n", where=(), **chosen):
    selection = Selection(where=FrozenMap(where), **chosen)
    return read_series(from_text(text, "a.csv", [name, *selection.where]), [name], selection, unit)


def series(text, unit="", name="n", **chosen):
    found = read(text, unit, name, **chosen)
    return found.t.tolist(), found.columns[name].tolist()


@pytest.mark.parametrize(
    ("unit", "header", "times"),
    [
        ("week", "Year,Week", "2022,51|2022,52|2023,1|2023,2"),
        ("", "Tahun,Minggu ke", "2022,51|,52|2023,1|,2"),
        ("week", "epi_year,EpiWeek", "2020,52|2020,53|2021,1|2021,2"),
        ("week", "Year,Week", "2025,52|2025,53|2026,1|2026,2"),
        ("week", "Year,Week", "2020,51|2020,52|2021,1|2021,2"),
        ("week", "Year,Week", "2020,52|2020,53|2021,54|2021,55"),
        ("week", "Year,Month,Week", "2022,12,51|2022,12,52|2023,1,1|2023,1,2"),
        ("week", "Tahun,Periode", "2022,Minggu ke-51|,Minggu ke-52|2023,Minggu ke-1|,Minggu ke-2"),
        ("week", "Week", "51|52|1|2"),
        ("week", "Year,Week,Rainy days", "2022,51,3|2022,52,1|2023,1,6|2023,2,2"),
        ("year", "Year,Hospital days", "2018,30|2019,40|2020,50|2021,60"),
        ("week", "Minggu", "M52|M53|M1|M2"),
        ("week", "No,Periode", "1,Week 9|2,Week 10|3,Week 11|4,Week 12"),
        ("week", "when", "2020-W52|2020-W53|2021-W01|2021-W02"),
        ("week", "when", "W51 2021|W52 2021|W1 2022|W2 2022"),
        ("week", "when", "2021-11|2021-12|2021-13|2021-14"),
        ("week", "yearweek", "202151|202152|202201|202202"),
        (
            "week",
            "week,from,to",
            "51,2022-12-19,2022-12-25|52,2022-12-26,2023-01-01|"
            "1,2023-01-02,2023-01-08|2,2023-01-09,2023-01-15",
        ),
        ("month", "Tahun,Bulan", "2021,Nopember|,Des|2022,Januari|,Pebruari"),
        ("month", "Bulan", "November|Desember|Januari|Februari"),
        ("month", "Month", "11|12|1|2"),
        ("month", "Month", "Nov-21|Dec-21|Jan-22|Feb-22"),
        ("month", "x", "Juli 2021|Agustus 2021|September 2021|Oktober 2021"),
        ("month", "x", "11/2021|12/2021|01/2022|02/2022"),
        ("month", "x", "2021-01-01|2021-02-01|2021-03-01|2021-04-01"),
        ("quarter", "Tahun,Triwulan", "2021,TW III|,TW IV|2022,TW I|,TW II"),
        ("day", "day,month,year", "28,2,2020|29,2,2020|1,3,2020|2,3,2020"),
        ("day", "Tahun,Bulan,Tanggal", "2020,Desember,30|,,31|2021,Januari,1|,,2"),
        (
            "day",
            "Hari,Tanggal",
            "Senin,30/3/2020|Selasa,31/3/2020|Rabu,1/4/2020|Kamis,2/4/2020",
        ),
        ("year", "Year,Month", "2018,6|2019,6|2020,6|2021,6"),
    ],
)
def test_times_as_offices_write_them(unit, header, times):
    assert series(table(header, times), unit) == IN_ORDER


@pytest.mark.parametrize(
    ("header", "times", "words"),
    [
        ("x", "2021-01|2021-02|2021-03", "--dates year-month or --dates year-week"),
        ("x", "Mar-20|Mar-21|Mar-22", "a day or a year"),
        ("x", "15-Jan|14-Feb|16-Mar", "a day or a year"),
        ("day", "15|22|29|5|12", "row 5: The times begin again"),
        ("Year,ME", "2022,51|2022,52|2023,1", "name it Week"),
        ("day", "30|31|1|2", "row 4: The times begin again"),
        ("t", "51|52|1|2", "row 4: The times begin again"),
        ("week", "52|2|51|1", "begin again"),
        ("day,month", "5,1|10,2|15,3", "no year"),
        ("Year,Week", "2021,53|2021,1|2021,2|2021,3", "row 3: .* still 2021"),
        ("Year,Week", ",51|2021,52|2022,1", "row 2"),
        ("Year,Month", "2021,12|2021,13|2022,1", "row 3"),
        ("day,month,year", "28,2,2021|30,2,2021|1,3,2021", "row 3"),
        ("area,month", "|".join(f"{a},{m}" for a in "AB" for m in range(1, 13)), "area=A"),
        ("onset,seen", "2021-01-01,2021-01-03|2021-01-02,2021-01-09", "--time"),
    ],
)
def test_doubtful_times_are_asked_about(header, times, words):
    with pytest.raises(InputError, match=words):
        series(table(header, times), "week")


def test_the_option_answers():
    text = table("x", "2021-01|2021-02|2021-03|2021-04")
    assert series(text, "day", dates="year-week")[0] == [0, 7, 14, 21]
    assert series(text, "day", dates="year-month")[0] == [0, 31, 59, 90]


def test_units_gaps_and_origins():
    weeks = table("Year,Week", "2022,51|2022,52|2023,2|Total,")
    assert series(weeks, "day")[0] == [0, 7, 21]
    assert series(weeks, "week", origin="2022-W50", last="2022-W52")[0] == [1, 2]
    assert series(weeks, "week", origin="2022-12-12")[0] == [1, 2, 4]
    assert series(table("Week", "1|2|3"), "day", origin=0)[0] == [7, 14, 21]
    assert series(table("Week", "51|52|1|2"), last="Week 1")[0] == [0, 1, 2]
    assert series(table("x", "2020-W52|2021-W01"), "week")[0] == [0, 2]
    assert "52 weeks" in str(read(table("Year,Week", "2020,52|2021,1")).notes[0])


@settings(max_examples=40, derandomize=True)
@given(st.dates(date(1990, 1, 1), date(2040, 1, 1)), st.integers(3, 160), st.booleans())
def test_years_and_weeks_agree_with_the_calendar(first, count, backwards):
    weeks = [(first + timedelta(weeks=k)).isocalendar() for k in range(count)]
    rows = [f"{week.year},{week.week},{k}\n" for k, week in enumerate(weeks)]
    text = "Year,Week,n\n" + "".join(rows[::-1] if backwards else rows)
    assert series(text, "week") == (list(range(count)),) * 2


@pytest.mark.parametrize(
    "text",
    [
        "Area,Jan-21,Feb-21,Mar-21,Apr-21,Total\nBali,5,6,7,8,26\nAceh,1,1,1,1,4\n",
        "Cases\n\nArea,November,Desember,Januari,Februari\nAceh,1,1,1,1\nBali,5,6,7,8\n",
        "Area,2021,,2022,\n,Nov,Des,Jan,Feb\nBali,5,6,7,8\nAceh,1,1,1,1\n",
        "Tahun,Jan,Feb,Mar,Apr\n2021,5,6,7,8\n",
    ],
)
def test_times_across_the_columns(text):
    assert series(text, "month", "Bali") == IN_ORDER


def test_a_row_for_each_year():
    months = "Jan,Feb,Mar,Apr,Mei,Jun,Jul,Agu,Sep,Okt,Nov,Des"
    rows = [",".join(map(str, (2020 + k, *range(12 * k, 12 * k + 12)))) for k in (0, 1)]
    assert series("\n".join([f"Tahun,{months}", *rows]), "month") == (list(range(24)),) * 2


def test_a_row_must_be_chosen():
    text = "Area,Week 1,Week 2,Week 3,Week 4\nAceh,1,1,1,1\nBali,5,6,7,8\n"
    assert series(text, where={"Area": "Bali"}) == IN_ORDER
    with pytest.raises(InputError, match='--where "Area=Aceh"'):
        series(text)


@pytest.mark.parametrize("row", [[2, "=B2+1"], ["=A2+1", 6]])
def test_formulas_without_a_stored_value(tmp_path, row):
    book = openpyxl.Workbook()
    for cells in (["t", "n"], [1, 5], row, [3, 7], ["Total", "=SUM(B2:B4)"]):
        book.active.append(cells)
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(InputError, match=r"row 3: . is a formula here"):
        read_series(open_sheet(tmp_path / "a.xlsx", ["n"], None), ["n"], Selection())


def test_plain_times_may_come_in_any_order():
    assert series(table("t", "0|10|20|40|5")) == ([0, 5, 10, 20, 40], [5, 9, 6, 7, 8])


def test_several_time_columns_can_be_named():
    text = table("t,Year,Week", "0,2022,51|2,2022,52|4,2023,1|6,2023,2")
    assert series(text, time="Year,Week") == IN_ORDER


def test_numbers_across_the_columns_are_times_only_in_a_header():
    assert series("Area,2018,2019,2020,2021\nBali,5,6,7,8\n", "year", "Bali") == IN_ORDER
    with pytest.raises(InputError, match="no column m"):
        series("t,a,b,c,d,n\n0,1,2,3,4,5\n1,3,4,4,4,6\n", name="m")
