"""A web server on 127.0.0.1 that answers as the test tells it to, and prices for it to serve."""

import contextlib
import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, unquote, urlsplit

import numpy as np
import pandas as pd

from support.dated import noise
from volspec.tasks.sources import fetch
from volspec.tasks.study import parse_study

DATES = pd.bdate_range("2020-01-01", periods=120, name="date")
PRICES = pd.Series(np.round(50 * np.exp(np.cumsum(noise(120)) / 100), 4), DATES, name="close")


def fetched(source, folder=".", table="returns", **keys):
    """The series of one entry of a study that lies in ``folder``."""
    study = parse_study({"returns": "r.csv", table: {"source": source, **keys}}, folder)
    return fetch(getattr(study, table)[0])


def assert_holds(series, expected=PRICES):
    assert series.error is None
    np.testing.assert_array_equal(series.dates, expected.index)
    np.testing.assert_allclose(series.values, expected)


def yahoo_chart(request, prices):
    """Yahoo's chart service, for Sydney, where the session opens the day before in UTC."""
    if request.route == "/v7/finance/quote":
        return 200, json.dumps({"quoteResponse": {"result": [], "error": None}})
    if not request.route.startswith("/v8/finance/chart/"):
        return 200, "crumb", {"Set-Cookie": "A3=cookie; Path=/"}
    if not request.route.endswith(".AX"):
        error = {"code": "Not Found", "description": "No data found, symbol may be delisted"}
        return 404, json.dumps({"chart": {"result": None, "error": error}})
    opens = (prices.index + pd.Timedelta(hours=10)).tz_localize("Australia/Sydney")
    closes = np.where(prices.isna(), None, 2 * prices).tolist()
    meta = {
        "currency": "AUD", "symbol": "BHP.AX", "instrumentType": "EQUITY", "priceHint": 2,
        "exchangeTimezoneName": "Australia/Sydney", "validRanges": ["1d", "max"],
    }  # fmt: skip
    quote = dict.fromkeys(("open", "high", "low", "close"), closes)
    quote["volume"] = [close and 1000 for close in closes]
    adjusted = [close and close / 2 for close in closes]
    result = {
        "meta": meta,
        "timestamp": [int(moment.timestamp()) for moment in opens],
        "indicators": {"quote": [quote], "adjclose": [{"adjclose": adjusted}]},
    }
    return 200, json.dumps({"chart": {"result": [result], "error": None}})


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        parts = urlsplit(self.path)
        self.route, self.query = unquote(parts.path), dict(parse_qsl(parts.query))
        self.server.requests.append(self)
        status, body, *headers = self.server.answer(self)
        with contextlib.suppress(OSError):  # the client may have given up
            self.send_response(status)
            for name, value in dict(*headers).items():
                self.send_header(name, value)
            self.end_headers()
            for part in [body] if isinstance(body, str | bytes) else body:
                self.wfile.write(part.encode() if isinstance(part, str) else part)
                self.wfile.flush()

    do_POST = do_GET

    def log_message(self, *_):
        pass


@contextlib.contextmanager
def web_server(answer):
    """``answer(request)`` gives the status, the body or its parts, and perhaps the headers."""
    server = ThreadingHTTPServer(("127.0.0.1", 0), _Handler)
    server.answer, server.requests = answer, []
    server.url = f"http://127.0.0.1:{server.server_port}"
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    try:
        yield server
    finally:
        server.shutdown()
        server.server_close()
