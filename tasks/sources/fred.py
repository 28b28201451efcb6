"""``fred:INDPRO``: a series of the St. Louis Fed's FRED, by its CSV download, with no key."""

from __future__ import annotations

import threading
import time

from volspec.tasks.series import DatedSeries
from volspec.tasks.sources.download import LIBRARY_AGENT, download, service_address
from volspec.tasks.sources.request import Request, SourceUnavailable
from volspec.tasks.sources.services import rows_of, series_of

SECONDS_BETWEEN_REQUESTS = 0.5  # FRED allows 120 requests a minute

_turn = threading.Lock()
_last_request = float("-inf")


def fetch(request: Request) -> list[DatedSeries]:
    """Each series in its own request: FRED would zip together those of several frequencies."""
    base = service_address("VOLSPEC_FRED_URL", "https://fred.stlouisfed.org")
    headers = request.headers

    def fetch_one(symbol: str) -> list[DatedSeries]:
        name = symbol.upper()
        shown = f"fred:{name}"
        _wait_for_turn()
        url = f"{base}/graph/fredgraph.csv?id={name}"
        body = download(
            url,
            shown,
            request.spec.timeout,
            headers=headers,
            agent=LIBRARY_AGENT,  # FRED is reported to leave agents that it does not know waiting
            not_found="FRED has no such series",
        )
        rows = rows_of(body, shown)
        try:
            observations = [(row.get("OBSERVATION_DATE") or row["DATE"], row[name]) for row in rows]
        except KeyError:
            raise SourceUnavailable(f"{shown}: the answer is not this series") from None
        return [series_of(observations, name, shown, request)]

    return request.each_symbol(r"\w{1,60}", "fred:INDPRO", fetch_one)


def _wait_for_turn() -> None:
    global _last_request
    with _turn:
        time.sleep(max(0.0, _last_request + SECONDS_BETWEEN_REQUESTS - time.monotonic()))
        _last_request = time.monotonic()
