"""``yahoo:^GSPC``: daily adjusted closes from Yahoo Finance, through the optional yfinance."""

from __future__ import annotations

import functools
import re
import warnings
from typing import Any

from volspec.tasks.problems import UserError
from volspec.tasks.read import ReadOptions, read_frame
from volspec.tasks.series import DatedSeries
from volspec.tasks.sources.download import service_address, unavailable
from volspec.tasks.sources.request import Request, SourceUnavailable


def fetch(request: Request) -> list[DatedSeries]:
    """The whole history of each ticker, dated in its exchange's own time zone."""
    try:
        import yfinance
    except ImportError:
        raise UserError(f"{request.shown}: needs yfinance: pip install 'volspec[yahoo]'") from None
    session = _session(service_address("VOLSPEC_YAHOO_URL", ""))
    session.chart_headers = request.headers

    def fetch_one(symbol: str) -> list[DatedSeries]:
        name, given = symbol.upper(), request.options
        frame = _history(yfinance.Ticker(name, session=session), session, request.spec.timeout)
        frame = frame.tz_localize(None).rename_axis("Date").reset_index()
        columns = given.columns or ("Adj Close",)
        options = ReadOptions(columns=columns, name=name, kind=given.kind or "price")
        return read_frame(frame, f"yahoo:{name}", options)

    return request.each_symbol(r"[\w^][\w.^=&-]{0,30}", "yahoo:^GSPC", fetch_one)


def _history(ticker: Any, session: Any, timeout: float) -> Any:
    import yfinance
    from yfinance.data import YfData
    from yfinance.exceptions import YFRateLimitError, YFTickerMissingError

    shown = f"yahoo:{ticker.ticker}"
    yfinance.config.debug.hide_exceptions = False  # or an outage would pass for an empty table
    YfData().cache_get.cache_clear()  # or a retry would be given the same failed answer
    session.chart = None
    try:
        with warnings.catch_warnings(action="ignore"):
            frame = ticker.history(period="max", auto_adjust=False, actions=False, timeout=timeout)
    except Exception as error:  # yfinance passes on whatever its HTTP client or parser raises
        answer = session.chart
        if answer is not None and _lacks_ticker(answer, isinstance(error, YFTickerMissingError)):
            raise UserError(f"{shown}: Yahoo has no prices for this ticker") from None
        limited = isinstance(error, YFRateLimitError)
        cause = "Yahoo is limiting requests" if limited else "Yahoo did not answer with data"
        if answer is None:
            raise SourceUnavailable(f"{shown}: {cause} ({type(error).__name__})") from None
        raise unavailable(shown, cause, answer) from None
    if frame.empty:
        raise SourceUnavailable(f"{shown}: the answer is a table with no rows")
    return frame


def _lacks_ticker(answer: Any, called_missing: bool) -> bool:
    """yfinance calls a ticker missing on any error in JSON, so Yahoo's own answer decides."""
    if answer.status_code != 200:
        return answer.status_code in (400, 404, 422)
    try:
        chart = answer.json()["chart"]
        if chart["error"]:
            return chart["error"]["code"] == "Not Found"
        return called_missing and bool(chart["result"])
    except (ValueError, KeyError, TypeError):
        return False


@functools.cache  # yfinance keeps one crumb for the process, which goes with a session's cookie
def _session(mirror: str) -> Any:
    """A session that keeps the last answer of the chart service, and that may use a mirror."""
    from curl_cffi.requests import Session

    class ChartSession(Session):
        chart: Any = None
        chart_headers: dict[str, str]

        def request(self, method: Any, url: str, *args: Any, **options: Any) -> Any:
            path = re.sub(r"^\w+://[^/?]*", "", url)
            url = mirror + path if mirror else url
            if "/finance/chart/" not in path:
                return super().request(method, url, *args, **options)
            if self.chart_headers:  # They may hold a key, which a redirect would pass on.
                headers = dict(options.get("headers") or {}) | self.chart_headers
                options |= {"headers": headers, "allow_redirects": False}
            self.chart = None
            self.chart = super().request(method, url, *args, **options)
            return self.chart

    return ChartSession(impersonate="chrome")  # as yfinance's own session does
