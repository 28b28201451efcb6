"""How the last refresh went, and whether a person should look."""

from __future__ import annotations

import datetime as dt
import json
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from volspec.flows.output.console import count
from volspec.flows.output.document import Block, Heading, Line, Table
from volspec.tasks.store import connect
from volspec.tasks.store.logbook import Logbook

_MOST_ROWS = 10
_LAST_RUN = """
SELECT run_id, started_at, finished_at, study, settings FROM runs
ORDER BY whole DESC, run_id DESC LIMIT 1
"""
_DATES = """
SELECT last_date AS as_of, stale, count(DISTINCT series) AS n_series,
    list_sort(list(DISTINCT series))[:3] AS first_series
FROM latest_series GROUP BY ALL ORDER BY stale DESC, as_of DESC
"""
_PROBLEMS = """
SELECT severity, series, step, message FROM latest_problems WHERE severity <> 'note'
ORDER BY severity, step <> 'freshness', series, message
"""
_BREACHES = """
SELECT series, realised_on, max(confidence) AS confidence, -min(realised_return) AS loss,
    arg_max(var, confidence) AS var
FROM track_record t JOIN latest_series s USING (analysis, series)
WHERE breached AND horizon = 1 AND realised_on = last_date GROUP BY ALL ORDER BY ALL
"""
_STALE = "SELECT DISTINCT series FROM latest_series WHERE stale ORDER BY series"


@dataclass(frozen=True)
class Status:
    """A database's health. ``concerns`` are the reasons why a person should look."""

    concerns: list[str]
    run: dict[str, Any]
    data: list[dict[str, Any]]
    problems: list[dict[str, Any]]
    breaches: list[dict[str, Any]]

    @property
    def headline(self) -> str:
        """The answer in one line."""
        return "Needs a look: " + "; ".join(self.concerns) if self.concerns else "All is well"

    def to_json(self) -> str:
        """The same for a program."""
        return json.dumps({"ok": not self.concerns} | asdict(self), default=str, indent=1)

    def blocks(self) -> Iterator[Block]:
        """The same for a terminal."""
        yield Line(self.headline, "bold red" if self.concerns else "bold green")
        if run := self.run:
            yield (
                f"Last refresh: run {run['run_id']} of {run['study']}, at "
                f"{run['finished_at']:%Y-%m-%d %H:%M} UTC, {_in_words(run['age_seconds'])} ago"
            )
        dates = [
            [str(d["as_of"]), _some(d["first_series"], d["n_series"]), "stale" * d["stale"]]
            for d in self.data
        ]
        yield from _table("Data", ["ends on", "series", ""], dates)
        problems = [[p["severity"], p["series"] or "", p["message"]] for p in self.problems]
        yield from _table("Problems", ["severity", "series", "message"], problems)
        breaches = [
            [b["series"], str(b["realised_on"]), f"{b['loss']:.2f}%", f"{b['var']:.2f}%"]
            for b in self.breaches
        ]
        yield from _table(
            "VaR breached on the last day", ["series", "on", ">loss", ">VaR"], breaches
        )


def read_status(
    database: Path, now: dt.datetime, max_age: dt.timedelta | None = None
) -> tuple[Status, dict[str, str] | None]:
    """The status at ``now``, in UTC, and the schedule that the last refresh had."""
    with connect(database) as connection:

        def rows(sql: str) -> list[dict[str, Any]]:
            names = [column[0] for column in connection.execute(sql).description]
            return [dict(zip(names, row, strict=True)) for row in connection.fetchall()]

        runs, data, problems, breaches = map(rows, (_LAST_RUN, _DATES, _PROBLEMS, _BREACHES))
        stale = [row["series"] for row in rows(_STALE)]
    run, book = runs[0] if runs else {}, Logbook.of(database)
    concerns = [] if run else ["no run is stored"]
    schedule = json.loads(run.pop("settings", "{}")).get("schedule")
    if run:
        run["age_seconds"] = age = (now - run["finished_at"]).total_seconds()
        if max_age is not None and age > max_age.total_seconds():
            concerns.append(f"the last refresh is {_in_words(age)} old")
    if book.failure:
        concerns.append(f"the refresh of {str(book.failed_at)[:16]} UTC failed: {book.failure}")
    if stale:
        concerns.append(f"stale data in {_some(stale[:3], len(stale))}")
    others = [p for p in problems if p["series"] not in stale or p["step"] != "freshness"]
    if errors := [p for p in others if p["severity"] == "error"]:
        concerns.append(count(len(errors), "error"))
    if gone := [p["series"] for p in others if p["step"] == "freshness"]:
        concerns.append(f"no data any more for {_some(gone[:3], len(gone))}")
    if book.unsent:
        concerns.append(f"alerts are not getting out: {book.unsent}")
    return Status(concerns, run, data, problems, breaches), schedule


def _table(title: str, headers: list[str], rows: list[list[str]]) -> Iterator[Block]:
    if rows:
        rest = f"the first {_MOST_ROWS} of {len(rows):,}" if rows[_MOST_ROWS:] else ""
        yield from (Heading(title, rest), Table(headers, rows[:_MOST_ROWS]))


def _some(first: list[str], total: int) -> str:
    return ", ".join(first) + (f" and {total - len(first):,} more" if total > len(first) else "")


def _in_words(seconds: float) -> str:
    for unit, size in (("day", 86_400), ("hour", 3600), ("minute", 60)):
        if seconds >= 2 * size:
            return count(int(seconds // size), unit)
    return count(max(int(seconds), 0), "second")
