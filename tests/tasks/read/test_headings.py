"""What headings say of kind and unit is believed where the numbers agree, and asked otherwise."""

import numpy as np
import pytest

from support.files import lines, noted, read, read_one
from volspec.tasks.align import to_returns

LOG = np.round(np.random.default_rng(8).standard_t(6, 300) / 120, 6)
SIMPLE = np.expm1(LOG)
PRICES = 80 * np.exp(np.append(0, np.cumsum(LOG)))
YIELDS = np.round(2 + PRICES / 80, 3)
DAYS = np.busday_offset("2021-01-04", np.arange(301))


def table(label, values, *above):
    rows = zip(DAYS[-len(values) :], values, strict=True)
    return lines(*above, f'date,"{label}"', (f"{day},{value}" for day, value in rows))


SAME_RETURNS = [
    *((label, 1 + SIMPLE) for label in ("gross_return", "1+R", "Price relative", "Bruttorendite")),
    ("Return factor", 100 + 100 * SIMPLE),
    ("Gross return (simple returns, before fees)", SIMPLE),
    *((label, np.log(PRICES)) for label in ("log_price", "ln(Close)", "logP", "SP500 (log)")),
    ("log_eurusd", np.log(PRICES / 80)),
    ("log10 price", np.log10(PRICES)),
    *((label, 1e4 * LOG) for label in ("ret_bps", "Return (bp)", "Rendite in Basispunkten")),
    *((label, 100 * LOG) for label in ("Return (%)", "ret_pct", "BP", "Rendement en %")),
    ("Cumulative return", PRICES / 80),
    ("Total Return Index", PRICES),
    ("Price (% of par)", PRICES),
    *((label, PRICES / 4) for label in ("LOG.MC", "VOD LN Equity", "Exchange rate", "3M")),
    *((label, PRICES / 4) for label in ("MTD", "CUM", "Cumulus Media", "Fund A Accumulation")),
    *((label, PRICES / 4) for label in ("Prime Rate ETF", "Index 5% target", "Price cum div")),
    ("High Dividend Yield ETF", PRICES / 4),
]


@pytest.mark.parametrize(("label", "values"), SAME_RETURNS, ids=[c[0] for c in SAME_RETURNS])
def test_every_form_gives_the_same_returns(label, values):
    series = read_one(table(label, values))
    assert to_returns(series)[0].values == pytest.approx(100 * LOG, abs=1e-6)
    stated = read_one(table(label, values), kind=series.kind, unit=series.unit)  # as init does
    assert to_returns(stated)[0].values == pytest.approx(100 * LOG, abs=1e-6)


@pytest.mark.parametrize(
    ("values", "options"),
    [
        (1 + SIMPLE, {"kind": "gross_return"}),
        (100 * np.log(PRICES), {"kind": "log_price"}),
        (1e4 * LOG, {"unit": "basis_points"}),
    ],
)
def test_what_no_heading_says_may_be_stated(values, options):
    returns = to_returns(read_one(table("x", values), **options))[0]
    assert returns.values == pytest.approx(100 * LOG, abs=1e-6)


def test_a_row_of_units_and_the_name_of_the_file_count_as_headings():
    text = lines("date,A,B", "unit,bps,%", (f"{d},{1e4 * r},{100 * r}" for d, r in zip(DAYS, LOG)))  # noqa: B905
    assert [series.unit for series in read(text)] == ["basis_points", "percent"]
    assert read_one(table("AAA", np.log(PRICES)), file="log_prices.csv").kind == "log_return"
    assert read_one(table("AAA", PRICES), file="log_prices_and_prices.csv").kind == "price"


def test_a_quiet_fund_is_in_the_percent_that_its_heading_gives():
    assert read_one(table("Return (%)", 3 * LOG)).unit == "percent"


@pytest.mark.parametrize(
    ("label", "values", "cause"),
    [
        ("return", 1 + SIMPLE, "scatter around 1"),
        ("return", np.abs(LOG), "never negative"),
        ("return", np.cumsum(LOG) - np.cumsum(LOG).mean(), "running total"),
        ("cum_ret", PRICES / 80 - 1, "cumulative"),
        ("Kumulierte Rendite (%)", 30 + 100 * (PRICES / 80 - 1), "cumulative"),
        ("YTD return", LOG, "labelled as cumulative"),
        ("log price", PRICES, "labelled as logarithms"),
        ("Return (%)", LOG, "heading says percent"),
        ("return_bps", 100 * LOG, "heading says basis points"),
        ("return (decimal)", 100 * LOG, "heading says decimal"),
        ("Price change", np.diff(PRICES), "amounts"),
        ("Annualised return", 252 * LOG, "annualised"),
        ("PX_LAST", PRICES - np.median(PRICES), "often negative"),
    ],
)
def test_a_heading_that_its_numbers_belie_is_asked_about(label, values, cause):
    series = read_one(table(label, values))
    returns, problems = to_returns(series)
    assert noted(series, cause)
    assert returns is None
    assert cause in problems[-1].message


@pytest.mark.parametrize(
    ("label", "above"),
    [
        *((label, ()) for label in ("10 Yr", "Euribor 3M", "Leitzins", "Taux 10 ans", "Bund (%)")),
        ("PX_LAST", ("Security,USGG10YR Index",)),
        ("X1", ("Unit:,Percent",)),
        ("FCMYGBAG10", ("Title,Government bond yields",)),
    ],
)
def test_yields_are_levels(label, above):
    assert read_one(table(label, YIELDS, *above)).kind == "level"
