"""Puts the page together. Jinja escapes all text, and the page's own policy forbids the rest."""

from __future__ import annotations

import base64
import gzip
import hashlib
import itertools
import json
import math
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import duckdb
import jinja2

from volcore.common.display import p_text
from volcore.common.errors import did_you_mean
from volcore.series.periods import PERIOD_NAMES
from volcore.verdict.records import EFFECT_NOTE, FINDINGS
from volspec import __version__
from volspec.tasks.problems import UserError
from volspec.tasks.report import svg
from volspec.tasks.report.overview import judged, summarise, urgency
from volspec.tasks.report.records import Record, Records
from volspec.tasks.report.series import describe
from volspec.tasks.store.restore import SERIES_PER_QUERY, load_fits

MOST_OPEN = 12  # up to this many sections stand in the page; more are packed, and opened by a click
MOST_DETAILED = 600  # further series have only their row in the overview
_TEMPLATES = Path(__file__).with_name("templates")


def render_report(connection: duckdb.DuckDBPyConnection, series: Sequence[str] = ()) -> str:
    """The report of the last run. ``series`` chooses those that get a section; by default all.

    Raises
    ------
    UserError
        If the database holds no run, or no series of a name given.
    """
    records = Records(connection)
    run = records.last_run()
    if run is None:
        raise UserError("the database holds no run of a study yet: `volspec run` makes one")
    verdicts = [judged(row) | {"number": i} for i, row in enumerate(records.verdicts(), 1)]
    ranked = sorted(verdicts, key=urgency)
    detailed = sorted(_chosen(ranked, series)[:MOST_DETAILED], key=lambda row: row["number"])
    templates = _templates(level=run["level"], named=len({v["analysis"] for v in verdicts}) > 1)
    packed = len(detailed) > MOST_OPEN
    sections = {
        section["verdict"]["number"]: templates.get_template("series.html").render(section)
        for section in _sections(records, detailed, run["level"])
    }
    script = (_TEMPLATES / "report.js").read_text(encoding="utf-8")
    return templates.get_template("report.html").render(
        run=run,
        settings=json.dumps(_without_blanks(run["settings"]), indent=2, ensure_ascii=False),
        version=__version__,
        written=datetime.now(UTC),
        verdicts=ranked,
        panel=summarise(verdicts, records.unread()),
        covariates=records.covariates(),
        changes=records.changes(),
        problems=records.problems(),
        packed=packed,
        sections={
            number: _pack(sections[number]) if packed else sections[number]
            for number in (row["number"] for row in ranked)
            if number in sections
        },
        style=(_TEMPLATES / "report.css").read_text(encoding="utf-8") + svg.style_sheet(),
        script=script,
        script_digest=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )


def _chosen(verdicts: list[Record], series: Sequence[str]) -> list[Record]:
    known = list(dict.fromkeys(row["series"] for row in verdicts))
    for name in series:
        if name not in known:
            hint = did_you_mean(name, known)
            raise UserError(f"the last run has no series '{name}': {hint[:200]}")
    return [row for row in verdicts if not series or row["series"] in series]


def _sections(records: Records, verdicts: list[Record], level: float) -> Iterator[Record]:
    for analysis, group in itertools.groupby(verdicts, key=lambda row: row["analysis"]):
        while batch := {row["series"]: row for row in itertools.islice(group, SERIES_PER_QUERY)}:
            details = records.details([(analysis, name) for name in batch])
            for stored in load_fits(records.connection, analysis, list(batch)):
                name = stored.aligned.series
                yield describe(batch[name], details[analysis, name], stored, level)


def _pack(html: str) -> str:
    return base64.b64encode(gzip.compress(html.encode(), 6, mtime=0)).decode()


def _without_blanks(settings: Any) -> Any:
    if isinstance(settings, dict):
        return {k: _without_blanks(v) for k, v in settings.items() if v not in (None, [], {})}
    return list(map(_without_blanks, settings)) if isinstance(settings, list) else settings


def _templates(**shared: Any) -> jinja2.Environment:
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_TEMPLATES),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    templates.filters.update(figure=_figure, p=_p_value, percent=_percent, periods=_periods)
    templates.globals.update(shared, labels=FINDINGS, effect_note=EFFECT_NOTE, Chart=svg.Chart)
    templates.globals["p_text"] = p_text
    return templates


def _figure(value: float | None, style: str = ".4g") -> str:
    if value is None or math.isnan(value):
        return "–"
    return format(value, style).replace("inf", "∞").replace("-", "−")


def _p_value(value: float | None) -> str:
    return "< 0.001" if value is not None and value < 0.001 else _figure(value, ".3f")


def _percent(value: float | None, style: str = "g") -> str:
    return _figure(value, style) + "%" * (value is not None and not math.isnan(value))


def _periods(count: int, frequency: str) -> str:
    return f"{count:,} {PERIOD_NAMES[frequency]}{'s' * (count != 1)}"
