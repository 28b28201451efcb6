"""What to expect: each series' volatility against its usual level, and its VaR and ES."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from volspec.flows.output.console import count
from volspec.flows.output.document import Block, Heading, Line, Table

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

MOST_IN_FULL = 4
MOST_LISTED = 25
_OF_A_PANEL = 5
_PERIODS = {"daily": "day", "weekly": "week", "monthly": "month", "quarterly": "quarter"}
_OUTLOOK = """
SELECT analysis, series, CASE WHEN dated THEN as_of END, o.stale, o.frequency, horizon, confidence,
    volatility, usual_volatility, var, es
FROM latest_outlook o JOIN latest_series USING (analysis, series) WHERE volatility IS NOT NULL
QUALIFY confidence = max(confidence) OVER (PARTITION BY analysis, series)
ORDER BY analysis, series, horizon
"""
_BACKTESTS = """
SELECT analysis, series, model, horizon, confidence, max(n_obs), max(breaches), max(zone),
    arg_min(test, p_value),
    min(p_value) * count(p_value) <= (SELECT arg_max(level, run_id) FROM runs)
FROM latest_backtests WHERE breaches IS NOT NULL GROUP BY ALL ORDER BY ALL
"""


class _Row(NamedTuple):
    analysis: str
    series: str
    as_of: Any
    stale: bool
    frequency: str
    horizon: int
    confidence: float
    volatility: float
    usual: float
    var: float | None
    es: float | None


def describe_outlook(connection: DuckDBPyConnection, only: Sequence[str] = ()) -> list[Block]:
    """The outlook of all series, or of those named: at the highest confidence."""
    outlooks = defaultdict(list)
    for row in map(_Row._make, _chosen(connection, _OUTLOOK, only)):
        outlooks[row.analysis, row.series].append(row)
    if not outlooks:
        return []
    named = len({analysis for analysis, _ in outlooks}) > 1
    panel, remark = list(outlooks.values()), ""
    if len(panel) > MOST_IN_FULL:
        panel = sorted((rows[:1] for rows in panel), key=lambda r: -r[0].volatility / r[0].usual)
    if len(panel) > MOST_LISTED:
        above = sum(rows[0].volatility > rows[0].usual for rows in panel)
        remark = (
            f"{above:,} of {len(panel):,} series are above their usual volatility; most of all:"
        )
        panel = panel[:_OF_A_PANEL]
    levels = {f"{100 * rows[0].confidence:g}%" for rows in panel}
    level = f"{min(levels)} " if len(levels) == 1 else ""
    lines = [_line(row, row is rows[0], named, not level) for rows in panel for row in rows]
    headers = ["series", "as of", "next", ">volatility a year", ">usual", f">{level}VaR", ">ES"]
    blocks: list[Block] = [Heading("Outlook", remark), Table(headers, lines)]
    if stale := sum(rows[0].stale for rows in outlooks.values()):
        some = count(stale, "series rests", "series rest")
        blocks.append(Line(f"{some} on data that is out of date: volspec sql stale_data", "yellow"))
    return blocks


def describe_backtests(connection: DuckDBPyConnection, only: Sequence[str] = ()) -> Iterator[Block]:
    """How often each model's VaR was breached: for each series, or over a panel."""
    found = _chosen(connection, _BACKTESTS, only)
    if not found:
        return
    named = len({row[0] for row in found}) > 1
    headers = ["model", ">horizon", ">VaR", ">breaches", ">expected"]
    is_panel = len({row[:2] for row in found}) > MOST_IN_FULL
    groups = defaultdict(list)
    for analysis, series, *which, n, breaches, zone, strongest, rejects in found:
        title = analysis if is_panel else series + f" ({analysis})" * named
        groups[title, *which].append((n, breaches, zone, strongest if rejects else "none"))
    lines = []
    for (title, model, horizon, confidence), rows in groups.items():
        n, breaches, zones, rejecting = zip(*rows, strict=True)
        line = [title, model, str(horizon), f"{100 * confidence:g}%", f"{sum(breaches):,}"]
        line.append(f"{sum(n) * (1 - confidence):,.1f}")
        if is_panel:
            lines.append(line + [f"{zones.count(zone):,}" for zone in ("green", "amber", "red")])
        else:
            lines.append([*line, zones[0], rejecting[0]])
    yield Heading("VaR backtests", "out of sample")
    if is_panel:
        yield Table(["analysis", *headers, ">green", ">amber", ">red"], lines)
    else:
        yield Table(["series", *headers, "zone", "rejected by"], lines)
        yield Line("The strongest test, where it rejects after Holm's adjustment", "dim")


def _chosen(connection: DuckDBPyConnection, query: str, only: Sequence[str]) -> list[Any]:
    wanted = {name.casefold() for name in only}
    rows = connection.execute(query).fetchall()
    return [row for row in rows if not wanted or row[1].casefold() in wanted]


def _line(row: _Row, first: bool, named: bool, with_level: bool) -> list[str]:
    title = row.series + f" ({row.analysis})" * named
    as_of = str(row.as_of or "") + " STALE" * row.stale
    level = f" at {100 * row.confidence:g}%" * with_level
    return [
        title * first,
        as_of * first,
        count(row.horizon, _PERIODS.get(row.frequency, "year")),
        f"{row.volatility:.1f}%",
        f"{row.usual:.1f}%" * first,
        "" if row.var is None else f"{row.var:.2f}%{level}",
        "" if row.es is None else f"{row.es:.2f}%",
    ]
