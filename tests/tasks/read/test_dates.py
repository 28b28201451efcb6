import calendar
import datetime

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from support.files import BARS, assert_closes, clean_lines, lines, noted, read, read_one
from volspec.tasks.problems import UserError


def dated(texts, header="date;x"):
    return lines(header, (f"{text};{10.5 + i}" for i, text in enumerate(texts)))


def days(start, count, unit="D", step=1):
    first = np.datetime64(start, unit)
    return (first + step * np.arange(count)).astype("datetime64[D]").tolist()


def serial(day):
    return (day - datetime.date(1899, 12, 30)).days


PATTERNS = [
    *("%Y-%m-%d", "%Y/%m/%d", "%Y:%m:%d", "%Y%m%d", "%y%m%d", "%d%m%Y", "%m%d%Y", "%d/%m/%Y"),
    *("%m/%d/%Y", "%d.%m.%Y", "%d/%m/%y", "%m/%d/%y", "%y/%m/%d", "%d-%b-%y", "%d%b%Y", "%Y-%b-%d"),
    *("%B %d, %Y", "%A, %d %B %Y", "%a %b %d 00:00:00 EST %Y", "%Y-%m-%dT23:30:00-05:00"),
    *("%Y-%m-%d 00:00:00+09:00", "%m/%d/%Y 4:00:00 PM", "%d%b%Y:00:00:00", "%Y%m%d1730"),
    *("%Y-%m-%dT00:00:00.000Z", "%Y/%m/%d(月)", "%d de %B de %Y"),
]


@pytest.mark.parametrize("pattern", PATTERNS)
@pytest.mark.parametrize("step", [1, -1])
def test_spellings_of_a_day(pattern, step):
    text = lines("Date;Close", (f"{bar.day:{pattern}};{bar.close}" for bar in BARS[::step]))
    assert_closes(read_one(text))


@pytest.mark.parametrize("header", ["Date,Close", ",Close", "when,Close"])
@pytest.mark.parametrize(
    "number",
    [
        serial,
        lambda day: f"{serial(day)}.0",
        lambda day: day.toordinal() + 366,
        *(lambda day, k=k: calendar.timegm(day.timetuple()) * 10**k for k in (0, 3, 6, 9)),
    ],
)
def test_serial_days_and_unix_times(number, header):
    assert_closes(read_one(lines(header, (f"{number(b.day)},{b.close}" for b in BARS))))


@pytest.mark.parametrize(
    "pattern",
    [
        "%Y-%m",
        "%Y%m",
        "%YM%m",
        "%m/%Y",
        "%m.%Y",
        "%b %Y",
        "%b-%y",
        "%Y年%m月",
        "%d/%m/%Y",
        "%m/%d/%y",
    ],
)
def test_spellings_of_a_month(pattern):
    months = days("1998-01", 40, "M")
    series = read_one(dated(f"{month:{pattern}}" for month in months))
    assert (series.dates.tolist(), series.frequency) == (months, "monthly")


@pytest.mark.parametrize(
    "pattern",
    [
        *("{y}Q{q}", "{y}-q{q}", "Q{q} {y}", "{q}Q{s:02}", "{y}:0{q}", "{y}{q}", "{y}.{q}", "{f}"),
        *("T{q} {y}", "{q}. Quartal {y}", "{y}年第{q}季度"),
    ],
)
def test_spellings_of_a_quarter(pattern):
    quarters = days("1998-01", 20, "M", 3)
    parts = [(day.year, (day.month + 2) // 3) for day in quarters]
    series = read_one(
        dated(pattern.format(y=y, q=q, s=y % 100, f=y + (q - 1) / 4) for y, q in parts)
    )
    assert (series.dates.tolist(), series.frequency) == (quarters, "quarterly")


@pytest.mark.parametrize("spell", [serial, lambda day: int(f"{day:%y%m%d}")])
def test_serials_and_short_packed_dates_are_told_apart_in_every_year(spell):
    for year in range(1985, 2026):
        right = np.busday_offset(f"{year}-03-01", np.arange(150), "forward").tolist()
        assert read_one(dated(map(spell, right))).dates.tolist() == right


@pytest.mark.parametrize("header", ["year,month,day,close", "Year,Month,Date,Close", ""])
def test_dates_split_over_columns(header):
    assert_closes(read_one(lines(header, (f"{b.day:%Y,%m,%d},{b.close}" for b in BARS))))


def test_iso_weeks_are_dated_by_their_friday():
    fridays = days("2019-11-08", 20, step=7)
    assert read_one(dated(f"{day:%G-W%V}" for day in fridays)).dates.tolist() == fridays


def test_two_digit_years_run_on_for_a_century():
    months = days("1921-01", 1200, "M")
    series = read_one(dated(f"{month:%b-%y}" for month in months))
    assert series.dates.tolist() == months
    assert noted(series, "1921 to 2020")


def test_a_date_order_that_nothing_settles_is_asked_for():
    text = dated(f"0{day}/02/2024" for day in range(5, 10))
    with pytest.raises(UserError, match=r"line 2.*2024-02-05 or 2024-05-02.*--date-order dmy or"):
        read(text)
    assert read_one(text, date_order="dmy").frequency == "daily"
    assert read_one(text, date_order="mdy").frequency == "monthly"


@settings(derandomize=True, deadline=None, max_examples=150, database=None)
@given(
    start=st.dates(datetime.date(1971, 1, 1), datetime.date(2015, 1, 1)),
    count=st.integers(2, 60),
    spacing=st.sampled_from([("D", 1), ("D", 7), ("M", 1), ("M", 3)]),
    pattern=st.sampled_from(["%d/%m/%Y", "%m/%d/%Y", "%d/%m/%y", "%m/%d/%y", "%y/%m/%d"]),
    step=st.sampled_from([1, -1]),
)
def test_dates_are_read_right_or_the_order_is_asked_for(start, count, spacing, pattern, step):
    right = days(start, count, *spacing)
    text = dated(f"{day:{pattern}}" for day in right[::step])
    try:
        series = read_one(text)
    except UserError:
        series = read_one(text, date_order=pattern[1::3].lower())
    assert series.dates.tolist() == right


def test_one_mistyped_date_does_not_turn_the_others_around():
    texts = [f"{month:%m/%d/%Y}" for month in days("2000-01", 60, "M")]
    texts[30] = "17/01/2002"
    with pytest.raises(UserError, match=r"line 32.*17/01/2002"):
        read(dated(texts))


def test_dates_that_a_spreadsheet_half_converted_are_refused():
    texts = [f"{b.day:%Y-%d-%m}" if b.day.day <= 12 else f"{b.day:%d/%m/%Y}" for b in BARS]
    with pytest.raises(UserError, match="swapped day and month"):
        read(dated(texts))


@pytest.mark.parametrize("line", [2, 40, 91])
@pytest.mark.parametrize("date", ["2020-02-30", "2O20-01-05", "2020-01", "20200-01-05"])
def test_a_bad_date_is_reported_with_its_line(date, line):
    text = clean_lines()
    text[line - 1] = f"{date},1000.5"
    assert read_one(lines(text)).error == f"prices.csv, line {line}: '{date}' is not a date"


@pytest.mark.parametrize("year", ["2002", "2091"])
def test_a_mistyped_year_is_noted_with_its_line(year):
    text = clean_lines()
    text[19] = year + text[19][4:]
    assert noted(read_one(lines(text)), "out of order near line 20")


def test_a_value_without_a_date_is_reported():
    text = clean_lines()
    text[9] = ",1000.5"
    assert "line 10: a value has no date" in read_one(lines(text)).error


@pytest.mark.parametrize("pattern", ["%d-%b", "%d/%m", "day %j of %Y"])
def test_unknown_dates_are_not_taken_for_no_dates(pattern):
    with pytest.raises(UserError, match="line 2"):
        read(dated((f"{bar.day:{pattern}}" for bar in BARS), header="when;x"))


def test_days_since_1960_are_not_taken_for_spreadsheet_serials():
    with pytest.raises(UserError, match="weekends"):
        read(dated((bar.day - datetime.date(1960, 1, 1)).days for bar in BARS))


def test_local_midnights_in_utc_need_their_zone():
    stamps = (f"{bar.day - datetime.timedelta(1)}T15:00:00Z,{bar.close}" for bar in BARS)
    text = lines("time,close", stamps)
    with pytest.raises(UserError, match="--timezone"):
        read(text)
    assert_closes(read_one(text, timezone="Asia/Tokyo"))


def test_intraday_prices_give_each_days_last_and_returns_are_refused():
    times = [("1:00 PM", "close"), ("12:30 PM", "low"), ("9:30 AM", "open")]
    rows = [(f"{bar.day} {time}", getattr(bar, field)) for bar in BARS for time, field in times]
    series = read_one(lines("time,price", (f"{time},{value}" for time, value in rows)))
    assert_closes(series)
    assert noted(series, "last value")
    returns = lines("time,return", (f"{time},{(-1) ** i}.5" for i, (time, _) in enumerate(rows)))
    assert "several returns a day" in read_one(returns).error


def test_duplicate_dates_count_once_if_they_agree_and_are_reported_if_not():
    same = read_one(lines(clean_lines(), f"{BARS[3].day},{BARS[3].close}"))
    assert_closes(same)
    assert noted(same, "counted once")
    error = read_one(lines(clean_lines(), f"{BARS[3].day},7")).error
    assert f"line 5 and line 92: duplicate date {BARS[3].day} has conflicting values" in error


def test_the_date_column_may_be_named():
    text = lines("trade,settle_on,x", (f"2001-01-0{i},2002-02-0{i},1.5" for i in range(1, 9)))
    assert str(read_one(text).dates[0]) == "2001-01-01"
    assert str(read_one(text, date_column="Settle_On").dates[0]) == "2002-02-01"


@pytest.mark.parametrize(("origin", "step"), [("1970-01-01", "B"), ("1970-01-01", "M")])
def test_the_calendar_tells_from_which_day_numbers_count(origin, step):
    months = np.arange("2012-01", "2019-01", dtype="datetime64[M]").astype("datetime64[D]")
    days = months if step == "M" else np.busday_offset("2019-11-04", np.arange(90))
    series = read_one(dated((days - np.datetime64(origin)).astype(int)))
    assert series.dates.tolist() == days.tolist()
    assert noted(series, f"{days[0]} to {days[-1]}")


def test_counts_of_all_seven_days_are_refused_unless_r_wrote_them():
    rows = [f"{18631 + i},{bar.close}" for i, bar in enumerate(BARS)]
    with pytest.raises(UserError, match=r"1951-01-03 .* 2021-01-04"):
        read(lines("date,close", rows))
    numbered = (f'"{i}",{row}' for i, row in enumerate(rows, 1))
    assert str(read_one(lines('"","date","close"', numbered)).dates[0]) == "2021-01-04"
