"""FRED, the ECB and Yahoo, against a local server that answers in their formats."""

import json
import sys
import time
import zlib

import httpx
import pandas as pd
import pytest

from support.services import DATES, PRICES, assert_holds, fetched, yahoo_chart
from volspec.tasks.problems import UserError
from volspec.tasks.sources import SourceUnavailable, fetch, fred
from volspec.tasks.sources.request import Progress
from volspec.tasks.study import parse_study

PAGE = "<!DOCTYPE html><html><body>Will be right back</body></html>"
SDMX = "KEY,FREQ,CURRENCY,CURRENCY_DENOM,EXR_TYPE,EXR_SUFFIX,TIME_PERIOD,OBS_VALUE\r\n"


@pytest.fixture(autouse=True)
def _no_pause(monkeypatch):
    monkeypatch.setattr(fred, "SECONDS_BETWEEN_REQUESTS", 0)


def as_fred(header="observation_date", missing=""):
    def answer(request):
        if request.route != "/graph/fredgraph.csv" or request.query["id"] not in ("SP500", "DJIA"):
            return 404, PAGE
        values = PRICES.rename(request.query["id"]).mask(DATES == "2020-01-20")
        return 200, values.to_csv(index_label=header, na_rep=missing)

    return answer


@pytest.mark.parametrize(("header", "missing"), [("observation_date", ""), ("DATE", ".")])
def test_fred_in_its_new_format_and_its_old(server, header, missing):
    server.answer = as_fred(header, missing)
    [series] = fetched("fred:sp500")
    assert (series.name, series.kind, series.origin) == ("SP500", "price", "fred:SP500")
    assert_holds(series, PRICES.drop(pd.Timestamp("2020-01-20")))
    assert fetched("fred:SP500", name="index")[0].name == "index"


def test_a_series_that_fred_lacks_stops_no_other_and_requests_are_spaced(server, monkeypatch):
    server.answer = as_fred()
    monkeypatch.setattr(fred, "SECONDS_BETWEEN_REQUESTS", 0.05)
    began = time.monotonic()
    found = fetched("fred:SP500, NOPE, DJIA")
    assert time.monotonic() - began >= 0.1
    assert [s.error for s in found] == [
        None,
        "fred:NOPE: FRED has no such series (HTTP 404 Not Found)",
        None,
    ]


def test_fred_is_asked_under_the_name_of_the_http_library(server):
    server.answer = as_fred()
    fetched("fred:SP500")
    with httpx.Client() as plain:
        assert server.requests[0].headers["User-Agent"] == plain.headers["User-Agent"]


def asked(server):
    return [request.query["id"] for request in server.requests]


def test_a_symbol_that_is_down_stops_no_other_and_the_next_waits_as_asked(server):
    busy = (503, "", {"Retry-After": "1"})
    server.answer = lambda request: busy if request.query["id"] == "X" else as_fred()(request)
    began = time.monotonic()
    first, down, last = fetched("fred:SP500,X,DJIA")
    assert time.monotonic() - began >= 1
    assert (first.error, last.error) == (None, None)
    assert down.error.startswith("fred:X: the service is busy or down (HTTP 503")


def test_a_service_that_is_down_is_not_asked_for_every_symbol(server):
    server.answer = lambda request: as_fred()(request) if request.query["id"][1:] else (500, "")
    entry = parse_study({"returns": "fred:SP500,A,B,C,D,E,DJIA"}, ".").returns[0]
    progress = Progress()
    assert "not asked for" in fetch(entry, progress)[-1].error
    assert asked(server) == ["SP500", *"ABCDE"]
    assert fetch(entry, progress)[-1].error is None
    assert asked(server)[6:] == ["DJIA", *"ABCDE"]


def test_a_long_wait_ends_the_list(server):
    server.answer = lambda request: (429, "", {"Retry-After": "3600"})
    with pytest.raises(SourceUnavailable, match="a wait of 3,600 s"):
        fetched("fred:SP500,DJIA")
    assert asked(server) == ["SP500"]


def as_ecb(periods, frequency="D"):
    def answer(request):
        assert request.query == {"format": "csvdata", "detail": "dataonly"}
        _, currencies, *_ = request.route.removeprefix("/service/data/EXR/").split(".")
        rows = [
            f"EXR.{frequency}.{code}.EUR.SP00.A,{frequency},{code},EUR,SP00,A,{period},{value}\r\n"
            for code in currencies.split("+")
            for period, value in zip(periods, [*PRICES[:-1], "NaN"], strict=True)
            if code in ("USD", "JPY")
        ]
        return (200, SDMX + "".join(rows)) if rows else (404, "No results found.")

    return answer


def test_the_ecbs_reference_rates(server):
    server.answer = as_ecb(DATES.strftime("%Y-%m-%d"))
    usd, none = fetched("ecb:usd,XXX")
    assert server.requests[0].route == "/service/data/EXR/D.USD.EUR.SP00.A"
    assert (usd.name, usd.kind) == ("USD", "price")
    assert_holds(usd, PRICES[:-1])
    assert "the ECB has no such series" in none.error


@pytest.mark.parametrize(
    ("letter", "rule", "spell", "frequency"),
    [
        ("W", "W-FRI", lambda day: day.strftime("%G-W%V"), "weekly"),
        ("M", "MS", lambda day: day.strftime("%Y-%m"), "monthly"),
        ("Q", "QS", lambda day: f"{day.year}-Q{day.quarter}", "quarterly"),
        ("A", "YS", lambda day: str(day.year), "annual"),
    ],
)
def test_any_key_of_the_ecbs_portal(server, letter, rule, spell, frequency):
    dates = pd.date_range(end="2020-12-31", periods=len(PRICES), freq=rule)
    server.answer = as_ecb([spell(day) for day in dates], letter)
    usd, jpy = fetched(f"ecb:EXR.{letter}.USD+JPY.EUR.SP00.A", table="covariates")
    assert (jpy.name, jpy.frequency) == (f"EXR.{letter}.JPY.EUR.SP00.A", frequency)
    assert_holds(usd, PRICES.set_axis(dates)[:-1])


def test_an_empty_series_stops_no_other_of_its_key(server):
    empty = "EXR.D.CYP.EUR.SP00.A,D,CYP,EUR,SP00,A,2020-01-02,NaN\r\n"
    rates = as_ecb(DATES.strftime("%Y-%m-%d"))
    server.answer = lambda request: (200, rates(request)[1] + empty)
    usd, cyp = fetched("ecb:EXR.D.USD+CYP.EUR.SP00.A")
    assert_holds(usd, PRICES[:-1])
    assert cyp.error.endswith("EXR.D.CYP.EUR.SP00.A has no values")


@pytest.mark.parametrize("source", ["fred:SP500", "ecb:USD"])
@pytest.mark.parametrize(
    "answer",
    [
        *((200, PAGE), (200, ""), (200, SDMX), (200, "observation_date,SP500\n2020-01-01,.\n")),
        *((200, '{"error": "down"}'), (200, b"PK\x03\x04\xff"), (429, ""), (500, ""), (503, "")),
    ],
)
def test_a_service_that_gives_no_data_is_unavailable(server, source, answer):
    server.answer = lambda request: answer
    with pytest.raises(SourceUnavailable, match=f"^{source}: "):
        fetched(source)


@pytest.mark.parametrize("source", ["fred:", "fred:A&cosd=1", "ecb:../x", "ecb:US", "yahoo:a/b"])
def test_a_symbol_stays_a_symbol(server, source):
    with pytest.raises(UserError, match="not a symbol of this service"):
        fetched(source)
    assert server.requests == []


def chart(request):
    return yahoo_chart(request, PRICES.mask(DATES == "2020-01-27"))


@pytest.fixture
def yahoo(server, tmp_path_factory):
    pytest.importorskip("yfinance").set_tz_cache_location(str(tmp_path_factory.mktemp("yfinance")))
    server.answer = chart
    return server


def test_yahoos_adjusted_close_on_the_exchanges_own_days(yahoo):
    bhp, none = fetched("yahoo:bhp.ax,NOPE")
    assert (bhp.name, bhp.kind) == ("BHP.AX", "price")
    assert_holds(bhp, PRICES.drop(pd.Timestamp("2020-01-27")))
    assert none.error == "yahoo:NOPE: Yahoo has no prices for this ticker"


def in_json(status, code, part="chart"):
    return status, json.dumps(
        {part: {"result": None, "error": {"code": code, "description": code}}}
    )


@pytest.mark.parametrize(
    "answer",
    [
        *((429, "Too Many Requests"), (200, PAGE), (503, "down")),
        *(in_json(500, "Internal Server Error"), in_json(200, "Internal Server Error")),
        *(in_json(401, "Unauthorized"), in_json(401, "Unauthorized", "finance")),
    ],
)
def test_an_outage_at_yahoo_is_not_a_wrong_ticker_and_a_retry_gets_past_it(yahoo, answer):
    source = f"yahoo:T{zlib.crc32(repr(answer).encode())}.AX"
    for _ in ("before", "after yfinance has cached its time zone"):
        yahoo.answer = lambda request: answer if "/chart/" in request.route else chart(request)
        with pytest.raises(SourceUnavailable):
            fetched(source)
        yahoo.answer = chart
        assert fetched(source)[0].error is None


def test_the_wait_that_yahoo_asks_for_is_passed_on(yahoo):
    yahoo.answer = lambda request: (429, "Too Many Requests", {"Retry-After": "9"})
    with pytest.raises(SourceUnavailable) as caught:
        fetched("yahoo:BHP.AX")
    assert caught.value.retry_after == 9


@pytest.mark.parametrize("source", ["fred:SP500", "ecb:USD", "yahoo:BHP.AX"])
def test_each_service_is_sent_the_entrys_headers(yahoo, monkeypatch, source):
    answers = {"f": as_fred(), "e": as_ecb(DATES.strftime("%Y-%m-%d")), "y": chart}
    yahoo.answer = answers[source[0]]
    monkeypatch.setenv("KEY", "k3y")
    fetched(source, headers={"user-agent": "desk/1", "X-Key": "${KEY}"})
    sent = yahoo.requests[-1].headers
    assert (sent.get_all("User-Agent"), sent["X-Key"]) == (["desk/1"], "k3y")


def test_a_refresh_gets_new_prices_from_yahoo(yahoo):
    fetched("yahoo:BHP.AX")
    yahoo.answer = lambda request: (503, "down")
    with pytest.raises(SourceUnavailable):
        fetched("yahoo:BHP.AX")


def test_without_yfinance_the_extra_is_named(server, monkeypatch):
    monkeypatch.setitem(sys.modules, "yfinance", None)
    with pytest.raises(UserError, match=r"volspec\[yahoo\]"):
        fetched("yahoo:^GSPC")
