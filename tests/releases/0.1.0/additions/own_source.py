"""A user's source, written as release 0.1.0 taught: ``own:NAME`` is a column of returns.csv."""

from __future__ import annotations

from volspec.tasks.problems import UserError
from volspec.tasks.series import DatedSeries
from volspec.tasks.sources.request import Request, SourceUnavailable
from volspec.tasks.sources.services import rows_of, series_of


def fetch(request: Request) -> list[DatedSeries]:
    def fetch_one(symbol: str) -> list[DatedSeries]:
        if symbol == "down":
            raise SourceUnavailable(f"{request.shown}: try again later")
        rows = rows_of((request.spec.folder / "returns.csv").read_bytes(), request.shown)
        if symbol.upper() not in rows[0]:
            raise UserError(f"{request.shown}: no such series")
        observations = [(row["DATE"], row[symbol.upper()]) for row in rows]
        return [series_of(observations, symbol, request.shown, request)]

    return request.each_symbol(r"\w+", "own:tilted", fetch_one)
