"""One known series, laid out as each vendor does it."""

import calendar
import json

import numpy as np
import pytest

from support.files import (
    BARS,
    OTHER_BARS,
    PAIRS,
    assert_closes,
    european,
    lines,
    noted,
    read,
    read_one,
)
from volspec.tasks.read import ReadOptions, read_file

NEWEST_FIRST = BARS[::-1]
FRENCH = "janv. févr. mars avr. mai juin juil. août sept. oct. nov. déc.".split()  # noqa: SIM905
RUSSIAN = "янв. февр. марта апр. мая июня июля авг. сент. окт. нояб. дек.".split()  # noqa: SIM905


def ohlc(bar, separator=",", spell=str):
    return separator.join(map(spell, (bar.open, bar.high, bar.low, bar.close)))


def unix(day):
    return calendar.timegm(day.timetuple())


ONE_ASSET = {
    "bloomberg": lines(
        "Security,SPX Index,", "Start Date,11/4/2019 0:00,", "End Date,3/6/2020 0:00,", "Period,D,",
        ",,", "Date,PX_LAST,PX_VOLUME", "3/9/2020,#N/A N/A,#N/A N/A",
        (f"{b.day.month}/{b.day.day}/{b.day.year},{b.close},{b.volume}" for b in NEWEST_FIRST),
    ),
    "refinitiv": lines(
        "Price History", "VAP: Total,123456", "Price,Volume,%Volume", "990,1000,10%", "995,500,5%",
        "", ".SPX History  Daily", "Exchange Date,Close,Net,%Chg,Open,Low,High,Volume",
        (
            f'{b.day:%d-%b-%Y},"{b.close:,.2f}",+1.00,+0.10%,{b.open},{b.low},{b.high},{b.volume}'
            for b in NEWEST_FIRST
        ),
    ),
    "datastream": lines(
        "Start,04/11/2019", "End,06/03/2020", "Frequency,D", "Name,S&P 500 COMPOSITE",
        "Code,S&PCOMP(PI)", "CURRENCY,U$", (f"{b.day:%d/%m/%Y},{b.close}" for b in BARS),
    ),
    "bundesbank": lines(
        '"";BBEX3.D.USD;BBEX3.D.USD_FLAGS', '"";Euro-Referenzkurs der EZB / 1 EUR = ... USD;',
        "Dezimalstellen;2;", "Einheit;USD;", "Stand vom;06.03.2020 16:01:02 Uhr;",
        "2019-11-03;.;Kein Wert vorhanden", (f"{b.day};{european(b.close)};" for b in BARS),
        '"";Bemerkung: siehe Methodik;',
    ),
    "bank_of_england": lines(
        '"Date","Spot exchange rate, US $ into Sterling  [a]  XUDLUSS"',
        (f'"{b.day:%d %b %y}","{b.close}"' for b in NEWEST_FIRST),
    ),
    "federal_reserve": lines(
        '"Series Description","A rate, daily"', '"Unit:","Currency"', '"Multiplier:","1"',
        '"Currency:","NA"', '"Time Period","RXI_N.B"', "2019-11-01,ND",
        (f"{b.day},{b.close}" for b in BARS),
    ),
    "sdmx": lines(
        "KEY,FREQ,CURRENCY,TIME_PERIOD,OBS_VALUE,OBS_STATUS,TITLE,DECIMALS,COMPILATION_YEAR",
        (f'EXR.D,D,USD,{b.day},{b.close},A,"US dollar; euro, 2.15 pm",4,2020' for b in BARS),
    ),
    "alfred": lines(
        "realtime_start,realtime_end,date,value",
        (f"2020-06-01,2020-06-01,{b.day},{b.close}" for b in BARS),
    ),
    "binance": lines(
        f"{unix(b.day) * (1000 if b.day.year < 2020 else 10**6)},{ohlc(b)},{b.volume},"
        f"{unix(b.day) * 1000 + 86_399_999},{b.volume * 2.5},{b.volume // 9},1.5,2.5,0"
        for b in BARS
    ),
    "crypto_data_download": lines(
        "https://www.example.com", "unix,date,symbol,open,high,low,close,Volume BTC,Volume USD",
        (f"{unix(b.day)},{b.day} 00:00:00,BTC/USD,{ohlc(b)},1.5,{b.volume}" for b in NEWEST_FIRST),
    ),
    "metatrader_4": lines(f"{b.day:%Y.%m.%d},00:00,{ohlc(b)},{b.volume}" for b in BARS),
    "metatrader_5": lines(
        "<DATE>\t<TIME>\t<OPEN>\t<HIGH>\t<LOW>\t<CLOSE>\t<TICKVOL>\t<VOL>\t<SPREAD>",
        (
            "\t".join([f"{b.day:%Y.%m.%d}", time, *[str(price)] * 4, "12", "0", "3"])
            for b in BARS
            for time, price in (("16:00:00", b.close), ("9:00:00", b.open))
        ),
    ).encode("utf-16"),
    "histdata": lines(f"{b.day:%Y%m%d} 170000;{ohlc(b, ';')};0" for b in BARS),
    "dukascopy": lines(
        "Local time,Open,High,Low,Close,Volume",
        (f"{b.day:%d.%m.%Y} 00:00:00.000 GMT+0100,{ohlc(b)},1.5" for b in BARS),
    ),
    "finam": lines(
        "<TICKER>;<PER>;<DATE>;<TIME>;<OPEN>;<HIGH>;<LOW>;<CLOSE>;<VOL>",
        (f"SBER;D;{b.day:%y%m%d};000000;{ohlc(b, ';')};{b.volume}" for b in BARS),
    ),
    "alpha_vantage": lines(
        "date,1. open,2. high,3. low,4. close,5. adjusted close,6. volume,8. split coefficient",
        (f"{b.day},{b.open},{b.high},{b.low},{b.open},{b.close},{b.volume},1.0" for b in BARS),
    ),
    "nse": lines(
        '"Date ","series ","OPEN ","HIGH ","LOW ","PREV. CLOSE ","ltp ","close ","VALUE "',
        (f'{b.day:%d-%b-%Y},EQ,{b.open},{b.high},{b.low},1,2,{b.close},"1,23,456.7"' for b in BARS),
    ),
    "quantmod": lines(
        '"SPY.Open" "SPY.High" "SPY.Low" "SPY.Close" "SPY.Volume" "SPY.Adjusted"',
        (f'"{b.day}" {b.open} {b.high} {b.low} {b.open} {b.volume} {b.close}' for b in BARS),
    ),
    "r_row_numbers": lines(
        '"","Date","px"', (f'"{i}",{b.day},{b.close}' for i, b in enumerate(BARS, 7))
    ),
    "yahoo_web_page": lines(
        "Date\tOpen\tHigh\tLow\tClose*\tAdj Close**\tVolume", "Feb 7, 2020\t0.77 Dividend",
        (f"{b.day:%b %d, %Y}\t{b.open}\t{b.high}\t{b.low}\t1\t{b.close:,}\t5" for b in BARS),
        "*Close price adjusted for splits.",
    ),
    "german": lines(
        "Datum;Eröffnung;Hoch;Tief;Schlusskurs;Stücke",
        (f"{b.day:%d.%m.%y};{ohlc(b, ';', lambda x: european(x) + ' €')};1.200" for b in BARS),
    ).encode("cp1252"),
    "swiss": lines(
        "Datum;Kurs", (f"{b.day:%d.%m.%Y};CHF {b.close:,.2f}".replace(",", "’") for b in BARS)
    ),
    "french": lines(
        "Date;Ouverture;Plus haut;Plus bas;Clôture",
        (
            f"{b.day.day} {FRENCH[b.day.month - 1]} {b.day.year};"
            + ohlc(b, ";", lambda x: european(x).replace(".", "\xa0"))
            for b in BARS
        ),
    ).encode("cp1252"),
    "russian": lines(
        "Дата;Откр.;Макс.;Мин.;Цена",
        (
            f"{b.day.day} {RUSSIAN[b.day.month - 1]} {b.day.year} г.;{ohlc(b, ';', european)}"
            for b in NEWEST_FIRST
        ),
    ).encode("cp1251"),
    "japanese": lines(
        "日付,始値,高値,安値,終値",
        (f"{b.day.year}年{b.day.month}月{b.day.day}日,{ohlc(b)}" for b in BARS),
        '"本資料は著作物です。"',
    ).encode("cp932"),
    "japanese_era": lines(
        "基準日,価格", (f"R{b.day.year - 2018}.{b.day.month}.{b.day.day},{b.close}" for b in BARS)
    ).encode("cp932"),
    "chinese": lines(
        "日期,股票代码,名称,收盘价,最高价,最低价,开盘价,涨跌幅",
        (f"{b.day},'000001,上证指数,{b.close},{b.high},{b.low},{b.open},None" for b in BARS),
    ).encode("gbk"),
    "taiwanese": lines(
        "日期,開盤價,最高價,最低價,收盤價",
        (f"{b.day.year - 1911}/{b.day:%m/%d},{ohlc(b)}" for b in BARS),
    ).encode("cp950"),
    "korean": lines(
        "날짜,시가,고가,저가,종가",
        (f"{b.day:%Y}년 {b.day:%m}월 {b.day:%d}일,{ohlc(b)}" for b in BARS)
    ).encode("cp949"),
    "unknown_language": lines(
        "Päivä;Päätös;Avaus;Ylin;Alin",
        (f"{b.day:%d.%m.%Y};{b.close};{b.open};{b.high};{b.low}" for b in NEWEST_FIRST),
    ),
    "markdown": lines(
        "| Date | Close |", "|---|---:|", (f"| {b.day} | {b.close} |" for b in BARS)
    ),
    "aligned_text": lines(
        "Title:   An index", "Date Range:  2019-11-04 to 2020-03-06", "", "DATE         VALUE",
        (f"{b.day}  {b.close:>9}" for b in BARS),
    ),
}  # fmt: skip


@pytest.mark.parametrize("vendor", ONE_ASSET)
def test_one_asset_gives_its_close(vendor):
    assert_closes(read_one(ONE_ASSET[vendor]))


def fields(bar, other):
    pairs = zip(bar[1:], other[1:], strict=True)
    return ",".join(str(value) for pair in pairs for value in pair)


TWO_ASSETS = {
    "wide": lines("Date,AAA,LOW", (f"{a.day},{a.close},{b.close}" for a, b in PAIRS)),
    "yfinance": lines(
        "Price,Open,Open,High,High,Low,Low,Close,Close,Volume,Volume", "Ticker" + ",AAA,LOW" * 5,
        "Date" + "," * 10, (f"{a.day},{fields(a, b)}" for a, b in PAIRS),
    ),
    "yfinance_by_ticker": lines(
        "," + "AAA," * 4 + "LOW,LOW,LOW,LOW", ",Open,High,Low,Close" * 2, "Date" + "," * 8,
        (f"{a.day},{ohlc(a)},{ohlc(b)}" for a, b in PAIRS),
    ),
    "merged_cells": lines(
        ",AAA,,,,LOW,,,", "Dates" + ",PX_OPEN,PX_HIGH,PX_LOW,PX_LAST" * 2,
        (f"{a.day},{ohlc(a)},{ohlc(b)}" for a, b in PAIRS),
    ),
    "suffixes": lines(
        "Date,Close_AAA,Volume_AAA,Close_LOW,Volume_LOW",
        (f"{a.day},{a.close},{a.volume},{b.close},{b.volume}" for a, b in PAIRS),
    ),
    "long": lines(
        "date,symbol,open,high,low,close",
        (f"{bar.day},{name},{ohlc(bar)}" for pair in PAIRS
         for name, bar in zip(("AAA", "LOW"), pair, strict=True)),
    ),
    "long_unlabelled": lines(
        (f"AAA,{a.day},{a.close}" for a in BARS), (f"LOW,{b.day},{b.close}" for b in OTHER_BARS)
    ),
    "long_by_field": lines(
        "date,ticker,field,value",
        (f"{bar.day},{name},{field},{getattr(bar, field)}" for pair in PAIRS
         for name, bar in zip(("AAA", "LOW"), pair, strict=True) for field in ("open", "close")),
    ),
    "long_joined_downloads": lines(
        "Name,Date,Close", (f"AAA,{a.day},{a.close}" for a in BARS),
        "Name,Date,Close", (f"LOW,{b.day},{b.close}" for b in OTHER_BARS),
    ),
    "compustat": lines(
        "gvkey,iid,datadate,tic,conm,cshtrd,prccd",
        (f"001690,01,{a.day:%Y%m%d},AAA,A INC,{a.volume},{a.close}" for a in BARS),
        (f"006829,01,{b.day:%Y%m%d},LOW,L INC,{b.volume},{b.close}" for b in OTHER_BARS),
    ),
    "dates_across": lines(
        "ticker," + ",".join(str(bar.day) for bar in BARS),
        "AAA," + ",".join(str(bar.close) for bar in BARS),
        "LOW," + ",".join(str(bar.close) for bar in OTHER_BARS),
    ),
}  # fmt: skip


@pytest.mark.parametrize("layout", TWO_ASSETS)
def test_two_assets_give_two_named_closes(layout):
    first, second = read(TWO_ASSETS[layout])
    assert (first.name, second.name) == ("AAA", "LOW")
    assert_closes(first)
    assert_closes(second, OTHER_BARS)
    assert_closes(read_one(TWO_ASSETS[layout], columns=["low" if layout == "wide" else "AAA"]),
                  OTHER_BARS if layout == "wide" else BARS)  # fmt: skip


@pytest.mark.parametrize("layout", ["yfinance", "yfinance_by_ticker", "long", "long_by_field"])
def test_a_field_is_asked_for_alone_or_with_an_asset(layout):
    assert [series.name for series in read(TWO_ASSETS[layout], columns=["Open"])] == ["AAA", "LOW"]
    assert_closes(read_one(TWO_ASSETS[layout], columns=["open", "aaa"]), field="open")


@pytest.mark.parametrize(
    "header",
    [
        "AAA Index,,,BBB Index,\nDate,PX_LAST,,Date,PX_LAST",
        "AAA Index,,,BBB Index,",
        "Date,AAA Index,,Its day,BBB Index",
    ],
)
def test_assets_side_by_side_keep_their_own_dates(header):
    short = BARS[20::2] + [None] * 55
    text = lines(
        header,
        (
            (f"{a.day},{a.close}" if a else ",") + f",,{b.day},{b.close}"
            for a, b in zip(short, OTHER_BARS, strict=True)
        ),
    )
    first, second = read(text)
    assert (first.name, second.name) == ("AAA Index", "BBB Index")
    assert_closes(first, BARS[20::2])
    assert_closes(second, OTHER_BARS)


def test_crsp_gives_simple_returns_by_permno_and_drops_its_codes():
    returns = np.round(0.02 * np.random.default_rng(3).standard_normal(len(BARS)), 6).tolist()
    cells = ["C", -99.0, *returns[2:]]
    text = lines(
        "PERMNO,date,TICKER,PRC,VOL,RET,SHROUT,vwretd",
        (
            f"{permno},{b.day:%Y%m%d},T{permno + b.day.year},-{b.close},5,{r},9,0.1"
            for permno in (10001, 10002)
            for b, r in zip(BARS, cells, strict=True)
        ),
    )
    found = read(text)
    assert [(s.name, s.kind, s.unit, s.error) for s in found] == [
        (name, "simple_return", "decimal", None) for name in ("10001", "10002")
    ]
    assert found[0].values.tolist() == returns[2:]
    price = read_one(text, columns=["10002", "PRC"])
    assert_closes(price)
    assert noted(price, "bid-ask")


MONTHS = np.arange("2015-01", "2019-01", dtype="datetime64[M]").astype("datetime64[D]").tolist()
LEVELS = [round(100 + 0.3 * i + i % 3, 1) for i in range(len(MONTHS))]
BY_MONTH = list(zip(MONTHS, LEVELS, strict=True))
MONTHLY = {
    "eurostat": lines(
        "freq,unit,geo\\TIME_PERIOD\t" + "\t".join(f"{m:%Y-%m} " for m in MONTHS) + "\t2019-01",
        "M,I15,DE\t" + "\t".join(f"{v} {'p' * (v > 110)}" for v in LEVELS) + "\t: c",
    ),
    "ons": lines(
        '"Title","CPI INDEX"', '"CDID","D7BT"', '"Release date","16-01-2019"', '"Important notes",',
        (f'"{year}","99.0"' for year in range(2015, 2019)),
        (f'"{year} Q{q}","99.0"' for year in range(2015, 2019) for q in range(1, 5)),
        (f'"{m:%Y %b}","{v}"'.upper() for m, v in BY_MONTH),
    ),
    "bls_list": lines(
        "Series ID,Year,Period,Value", (f"CUUR0,{m.year},M{m:%m},{v}" for m, v in BY_MONTH),
        "CUUR0,2018,M13,99.0",
    ),
    "bls_grid": lines(
        "Year," + ",".join(calendar.month_abbr[1:]) + ",HALF1",
        (f"{2015 + y},{','.join(map(str, LEVELS[12 * y : 12 * y + 12]))},99.0" for y in range(4)),
    ),
    "destatis": lines(
        "Verbraucherpreisindex;;", ";;Index", ";;2015=100",
        (f"{m.year};{m:%B};{european(v)}".replace("March", "März") for m, v in BY_MONTH),
        "__________", "© Statistisches Bundesamt",
    ),
    "year_where_it_changes": lines(
        "Year,Month,Index", (f"{m.year if m.month == 1 else ''},{m.month},{v}" for m, v in BY_MONTH)
    ),
    "shiller": lines("Date,P", (f"{m.year + m.month / 100:.6g},{v}" for m, v in BY_MONTH)),
}  # fmt: skip


@pytest.mark.parametrize("vendor", MONTHLY)
def test_statistical_offices_give_their_months(vendor):
    series = read_one(MONTHLY[vendor])
    assert (series.error, series.frequency) == (None, "monthly")
    assert (series.dates.tolist(), series.values.tolist()) == (MONTHS, LEVELS)


def test_the_world_bank_has_years_across_the_top():
    years = range(2001, 2021)
    text = lines(
        '"Data Source","World Development Indicators",',
        '"Last Updated Date","2021-06-30",',
        '"Country Name","Country Code","Indicator Name",' + "".join(f'"{y}",' for y in years),
        '"Korea, Rep.","KOR","GDP",' + "".join(f'"{y / 2}",' for y in years),
        '"Peru","PER","GDP","",' + "".join(f'"{y / 4}",' for y in years[1:]),
    )
    korea, peru = read(text)
    assert (korea.name, korea.frequency, korea.values[0]) == ("KOR", "annual", 1000.5)
    assert (peru.name, str(peru.dates[0]), peru.values[-1]) == ("PER", "2002-01-01", 505)


def test_real_downloads_read_as_expected(shared_data):
    expected = json.loads((shared_data / "raw" / "expected.json").read_text("utf-8"))
    several = ("fredmd", "french", "ecb")
    for file, right in expected.items():
        columns = (right["column"],) if file.startswith(several) else ()
        (series,) = read_file(shared_data / "raw" / file, ReadOptions(columns=columns))
        found = {
            "kind": series.kind,
            "frequency": series.frequency,
            "observations": len(series.values),
            "first": [str(series.dates[0]), series.values[0]],
            "last": [str(series.dates[-1]), series.values[-1]],
        }
        assert (file, series.error, found) == (file, None, {key: right[key] for key in found})


def test_clean_files_read_as_pandas_reads_them(shared_data):
    import pandas as pd

    for path in sorted((shared_data / "clean").glob("*.csv")):
        frame = pd.read_csv(path, index_col=0)
        frame = frame.drop(columns="monday", errors="ignore")
        columns = [column for _, column in frame.items()]
        if "close" in frame:  # one asset, or several in a long table
            assets = frame.select_dtypes(exclude="number").squeeze(axis=1)
            closes = frame["close"].groupby(assets.to_numpy(), sort=False) if assets.size else ()
            columns = [column for _, column in closes] or [frame["close"]]
        for series, column in zip(read_file(path), columns, strict=True):
            assert series.error is None
            assert np.allclose(series.values, column.dropna(), rtol=1e-12, atol=0)
            if series.dated:
                assert np.array_equal(series.dates, column.dropna().index.to_numpy("datetime64[D]"))
            if "returns" in path.name or series.name == "return":
                assert (series.kind, series.unit) == ("return", "percent")
