"""``ecb:USD``, a euro reference rate, or ``ecb:FLOW.KEY``, any series of the ECB Data Portal."""

from __future__ import annotations

import datetime as dt
import re
from collections import defaultdict

from volspec.tasks.problems import UserError
from volspec.tasks.series import DatedSeries
from volspec.tasks.sources.download import download, service_address
from volspec.tasks.sources.request import Request, SourceUnavailable, failed_series
from volspec.tasks.sources.services import rows_of, series_of


def fetch(request: Request) -> list[DatedSeries]:
    """Ask the portal's SDMX service for each key, as CSV without the attributes."""
    base = service_address("VOLSPEC_ECB_URL", "https://data-api.ecb.europa.eu")
    headers, timeout = request.headers, request.spec.timeout

    def fetch_one(symbol: str) -> list[DatedSeries]:
        symbol = symbol.upper()
        shown, is_currency = f"ecb:{symbol}", len(symbol) == 3
        key = f"EXR/D.{symbol}.EUR.SP00.A" if is_currency else re.sub("[./]", "/", symbol, count=1)
        url = f"{base}/service/data/{key}?format=csvdata&detail=dataonly"
        body = download(
            url, shown, timeout, headers=headers, not_found="the ECB has no such series"
        )
        by_key = defaultdict(list)
        try:
            for row in rows_of(body, shown):
                by_key[row["KEY"]].append((_period(row["TIME_PERIOD"]), row["OBS_VALUE"]))
        except (KeyError, ValueError):
            raise SourceUnavailable(f"{shown}: the answer is not an SDMX table") from None
        if is_currency or not by_key:
            return [series_of(next(iter(by_key.values()), []), symbol, shown, request, "price")]
        return _each_series(by_key, shown, request)

    example = "ecb:USD or ecb:EXR.M.USD.EUR.SP00.A"
    return request.each_symbol(r"[A-Za-z]{3}|\w+[./]\w[\w.+-]*", example, fetch_one)


def _each_series(
    by_key: dict[str, list[tuple[str, str]]], shown: str, request: Request
) -> list[DatedSeries]:
    """The series that one key matches. One that is empty stops no other."""
    found, errors = [], []
    for name, rows in by_key.items():
        try:
            found.append(series_of(rows, name, shown, request))
        except UserError as error:
            errors.append(error)
            empty = isinstance(error, SourceUnavailable)
            cause = f"{shown}: {name} has no values" if empty else str(error)
            found.append(failed_series(name, shown, cause))
    if len(errors) == len(found):
        raise errors[0]
    return found


def _period(text: str) -> str:
    """A day of an SDMX period such as 2020-Q1 or 2020-W05; of a week, its Friday."""
    year, _, rest = text.partition("-")
    if rest.startswith("W"):
        return dt.date.fromisocalendar(int(year), int(rest[1:]), 5).isoformat()
    if rest.startswith(("Q", "S")):
        rest = f"{(int(rest[1:]) - 1) * (3 if rest[0] == 'Q' else 6) + 1:02}"
    return dt.date.fromisoformat(f"{year}-{rest or '01'}-01"[:10]).isoformat()
