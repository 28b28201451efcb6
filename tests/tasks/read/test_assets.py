"""One series for each asset, adjusted for splits and under its own name."""

import numpy as np
import pytest

from support.files import BARS, OTHER_BARS, PAIRS, assert_closes, lines, noted, read, read_one
from volspec.tasks.align import to_returns
from volspec.tasks.problems import UserError

CLOSES = np.array([bar.close for bar in BARS])
OTHERS = np.array([bar.close for bar in OTHER_BARS])
OPENS, HIGHS, LOWS, VOLUMES = ([bar[i] for bar in BARS] for i in (1, 2, 3, 5))
BEFORE = np.where(np.arange(len(BARS)) < 40, 2.0, 1.0)  # a 2-for-1 split
ON_THE_DAY = np.where(np.arange(len(BARS)) == 40, 2.0, 1.0)
RETURNS = np.append(0.001, CLOSES[1:] / CLOSES[:-1] - 1)


def table(header, *columns):
    rows = zip((bar.day for bar in BARS), *columns, strict=True)
    return lines(header, (",".join(map(str, row)) for row in rows))


SPLIT = {
    "date,PRC,CFACPR": (CLOSES * BEFORE, BEFORE),
    "date,close,CFACPR": (CLOSES, BEFORE),  # adjusted already
    "date,PRC,RETX": (CLOSES * BEFORE, RETURNS),
    "date,RETX,PRC,RET": (RETURNS - 0.01 * np.roll(ON_THE_DAY - 1, 9), CLOSES * BEFORE, RETURNS),
    "DlyCalDt,DlyPrc,DlyCumFacPr": (-CLOSES * BEFORE, BEFORE),
    "datadate,ajexdi,prccd,trfd": (
        BEFORE,
        CLOSES * BEFORE / ON_THE_DAY.cumprod(),
        3 * ON_THE_DAY.cumprod(),
    ),
    "Trddt,Clsprc,Dretwd": (CLOSES * BEFORE, RETURNS),
    "trade_date,close,adj_factor": (CLOSES * BEFORE, 7 / BEFORE),
    "date,close,Adjustment factor": (CLOSES * BEFORE, BEFORE),
    "Date,Close,AdjustmentFactor": (CLOSES * BEFORE, 1 / ON_THE_DAY),
    "date,close,splitFactor": (CLOSES * BEFORE, ON_THE_DAY),
    "Date,Close,Stock Splits": (CLOSES, 2 * (ON_THE_DAY - 1)),  # adjusted already
    "日期,收盘价,涨跌幅": (CLOSES * BEFORE, np.round(100 * RETURNS, 4)),
    "date,PRC,FACPR": (CLOSES * BEFORE, ON_THE_DAY - 1),
    "date,price,cfac": (CLOSES * BEFORE, BEFORE),
    "Date,Close,Total Return Index": (CLOSES * BEFORE, CLOSES / 7),
    "date,AAA_price,AAA_return": (CLOSES * BEFORE, np.log1p(RETURNS)),
}


@pytest.mark.parametrize("header", SPLIT)
def test_a_split_is_no_return(header):
    text = table(header, *SPLIT[header])
    for kind in None, "price":
        returns = to_returns(read_one(text, kind=kind))[0].values
        assert returns[1 - len(BARS) :] == pytest.approx(100 * np.diff(np.log(CLOSES)), abs=1e-3)


def test_a_column_that_is_asked_for_stays_unadjusted_and_says_so():
    series = read_one(table("date,PRC,CFACPR", CLOSES * BEFORE, BEFORE), columns=["PRC"])
    assert series.values.tolist() == (CLOSES * BEFORE).tolist()
    assert noted(series, "unadjusted")


def test_a_crash_that_the_returns_confirm_stays():
    prices = CLOSES * BEFORE
    text = table("date,close,return", prices, np.append(0, prices[1:] / prices[:-1] - 1))
    assert read_one(text).values.tolist() == prices.tolist()


def test_a_crash_that_another_column_shows_a_day_late_stays():
    prices = CLOSES * BEFORE
    late = 1e6 * CLOSES * np.append(2, BEFORE[:-1])
    assert read_one(table("date,close,worth", prices, late)).values.tolist() == prices.tolist()


ONE_ASSET = {
    "Datum,Eröffnung,Schlusskurs,Anzahl": (OPENS, CLOSES, range(1200, 1290)),
    "date,price,mcap,traded": (CLOSES, CLOSES * 1.5e7, VOLUMES),
    "Date,Bid,Last,Ask": (CLOSES - 0.5, CLOSES, CLOSES + 0.5),
    "Date,Open,Xyz,Volume": (OPENS, CLOSES, VOLUMES),
    "Date,High,Low,Uzávěr": (HIGHS, LOWS, CLOSES),
    "Date,Open price of the day,High of the day,Close price at 4 pm": (OPENS, HIGHS, CLOSES),
    "Date,Open,CloseClose price adjusted for splits.,Volume": (OPENS, CLOSES, VOLUMES),
    "Päiväys,Alku,Loppu,Määrä": (OPENS, CLOSES, VOLUMES),
    "Date,Official closing price,Opening auction price,Shares": (CLOSES, OPENS, VOLUMES),
    "time,PriceUSD,CapMrktCurUSD,TxCnt": (CLOSES, CLOSES * 1e6, VOLUMES),
    "Date,SP500,Volume": (CLOSES, VOLUMES),
    "Date,AAA,AAA_volume,AAA_market_cap": (CLOSES, VOLUMES, CLOSES * 1e6),
}


@pytest.mark.parametrize("header", ONE_ASSET)
def test_one_asset_is_one_series(header):
    assert_closes(read_one(table(header, *ONE_ASSET[header])))


@pytest.mark.parametrize("header", ["date,close,benchmark", "date,NAV,OPEN,X", "date,Small Cap,MV"])
def test_another_asset_stays_a_series(header):
    columns = [CLOSES, OTHERS, CLOSES[::-1] * 3][: header.count(",")]
    assert len(read(table(header, *columns))) >= 2


NAMES = {
    "Name,A plc,B AG\nCode,901(P),902(P)\nCURRENCY,£,E": ["A plc", "B AG"],
    "Titel,A plc,B AG\nWährung,GBP,EUR": ["A plc", "B AG"],
    ",A plc,B AG\nDate,GBP,EUR": ["A plc", "B AG"],
    "Ticker,A,B\nCurrency,GBP,EUR\nDate,Close,Close": ["A", "B"],
    "Source,ECB,ECB\nDate,GBP,USD": ["GBP", "USD"],
    ",Apple,Boeing\nDate,AAPL,BA": ["AAPL", "BA"],
    ",,Real\n,Stock,Oil\nDate,Index,Price": ["Stock Index", "Real Oil Price"],
    ",Stock,Oil\n,Index,Price": ["Stock Index", "Oil Price"],
    ",Energy,\n,,Metals": ["Energy", "Metals"],
    "Prices,,\nMonth,Energy,\n,,Metals": ["Energy", "Metals"],
}


@pytest.mark.parametrize("header", NAMES)
def test_names_in_several_rows(header):
    assert [series.name for series in read(table(header, CLOSES, OTHERS))] == NAMES[header]


def test_a_series_is_also_found_by_its_code():
    series = read_one(table(next(iter(NAMES)), CLOSES, OTHERS), columns=["902(P)"])
    assert_closes(series, OTHER_BARS)


@pytest.mark.parametrize(
    ("header", "row", "names"),
    [
        ("Stkcd,Trddt,Opnprc,Clsprc", "{0},{1.day},{1.open},{1.close}", ["000901", "600902"]),
        ("papel,dia,open,close", "{0},{1.day:%Y%m%d},{1.open},{1.close}", ["000901", "600902"]),
        ("date,fund_no,nav", "{1.day},{0},{1.close}", ["1", "2"]),
        ("date,currency,fonds,nav", "{1.day},{0},{1.close}", ["USD,Alpha", "EUR,Beta"]),
    ],
)
def test_long_files_with_unknown_keys(header, row, names):
    rows = (row.format(n, bar) for pair in PAIRS for n, bar in zip(names, pair, strict=True))
    first, second = read(lines(header, rows))
    assert [first.name, second.name] == [name.split(",")[-1] for name in names]
    assert_closes(first)
    assert_closes(second, OTHER_BARS)


@pytest.mark.parametrize("at", [0, 30, len(BARS) - 1])
@pytest.mark.parametrize("row", ["{}   {}\t{}", "{}\t{}   {}", "{} {} {}", "{}    {}\t\t{}"])
def test_spaces_for_a_tab_lose_no_value(row, at):
    rows = [f"{a.day}\t{a.close}\t{b.close}" for a, b in PAIRS]
    rows[at] = row.format(*rows[at].split())
    first, second = read(lines("date\ta\tb", rows))
    assert_closes(first)
    assert_closes(second, OTHER_BARS)
    assert noted(first, f"line {at + 2}")


@pytest.mark.parametrize("at", [0, 30, len(BARS) - 1])
def test_a_row_with_another_separator_is_not_dropped(at):
    rows = [f"{a.day},{a.close},{b.close}" for a, b in PAIRS]
    rows[at] = rows[at].replace(",", ";")
    with pytest.raises(UserError, match=f"line {at + 2}: .* not separated"):
        read(lines("date,a,b", rows))
