"""The verdicts of the last run: in full for a few series, and as counts for a panel."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from volcore.verdict.headline import CHECK
from volcore.verdict.records import EFFECT_NOTE, Fault, finding_label, list_faults
from volspec.flows.output.document import Block, Heading, Line, Table

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

MOST_IN_FULL = 4
MOST_LISTED = 25
_MOST_COUNTED = 10
_BAR = 24

_VERDICTS = """
SELECT analysis, series, recommended_model, adequate, findings, explanation, passed, v.stale,
    frequency, n_obs, first_date, v.last_date, forecast_model, headline,
    coalesce((SELECT bool_and(matters IS FALSE) FROM latest_findings f WHERE
        (f.analysis, f.series, f.model) = (v.analysis, v.series, v.recommended_model)), false)
FROM verdicts v JOIN latest_series USING (analysis, series) ORDER BY analysis, series
"""
_MODELS = """
WITH losses AS (FROM latest_confidence_sets WHERE loss = 'qlike'), faults AS (
    SELECT analysis, series, model, list((concat_ws(':', finding, covariate), effect)) AS codes
    FROM latest_findings GROUP BY ALL
)
SELECT analysis, series, model, bic, converged, mean_loss, in_confidence_set, codes
FROM latest_fits FULL JOIN losses USING (analysis, series, model)
    LEFT JOIN faults USING (analysis, series, model)
ORDER BY converged DESC, bic, mean_loss, model
"""


class Verdict(NamedTuple):
    """A row of ``verdicts``, with its sample."""

    analysis: str
    series: str
    model: str | None
    adequate: bool | None
    findings: list[str]
    explanation: str
    passed: list[str]
    stale: bool
    frequency: str
    n_obs: int
    first_date: Any
    last_date: Any
    forecast_model: str | None
    headline: str | None
    only_minor_faults: bool


class _Model(NamedTuple):
    name: str
    bic: float | None
    converged: bool | None
    loss: float | None
    among_best: bool | None
    faults: list[tuple[str, float | None]] | None


def describe_verdicts(connection: DuckDBPyConnection, only: Sequence[str] = ()) -> list[Block]:
    """The verdicts of all series, or of those named in ``only``."""
    verdicts = [Verdict(*row) for row in connection.execute(_VERDICTS).fetchall()]
    wanted = {name.casefold() for name in only}
    verdicts = [v for v in verdicts if not wanted or v.series.casefold() in wanted]
    named = len({verdict.analysis for verdict in verdicts}) > 1
    if len(verdicts) <= MOST_IN_FULL:
        models = defaultdict(list)
        for analysis, series, *row in connection.execute(_MODELS).fetchall():
            models[analysis, series].append(_Model(*row))
        return [b for v in verdicts for b in _in_full(v, models[v.analysis, v.series], named)]
    if len(verdicts) <= MOST_LISTED:
        return list(_listed(verdicts, named))
    panels = defaultdict(list)
    for verdict in verdicts:
        panels[verdict.analysis].append(verdict)
    return [block for panel in panels.values() for block in _counted(panel, named)]


def _title(verdict: Verdict, named: bool) -> str:
    return f"{verdict.series} ({verdict.analysis})" if named else verdict.series


def _in_full(verdict: Verdict, models: list[_Model], named: bool) -> Iterator[Block]:
    # Undated returns are numbered from the epoch, one a day.
    days = (verdict.last_date - verdict.first_date).days + 1
    undated = verdict.first_date.year == 1970 and days == verdict.n_obs
    sample = f"{verdict.frequency} returns, {verdict.first_date} to {verdict.last_date}"
    yield Heading(_title(verdict, named), f"{verdict.n_obs:,} {'returns' if undated else sample}")
    if verdict.stale:
        yield Line("From an earlier run: this one could not refresh the series.", "yellow")
    for line in (verdict.headline or verdict.explanation).splitlines():
        yield Line(line, "bold yellow" if line.startswith(CHECK) else "bold")
    yield from _model_table(verdict, models)


def _model_table(verdict: Verdict, models: list[_Model]) -> Iterator[Block]:
    competed = any(model.loss is not None for model in models)
    lowest = min((m.bic for m in models if m.converged and m.bic is not None), default=0.0)
    rows = []
    for model in sorted(models, key=lambda model: model.name != verdict.model):
        loss = _number(model.loss, ".4f") + (" *" if model.among_best else "  ")
        behind = _number(None if model.bic is None else model.bic - lowest, ",.0f")
        rows.append([model.name, *[behind, loss][: 1 + competed], _standing(model, verdict)])
    yield Table(["model", *[">BIC over best", ">QLIKE  "][: 1 + competed], "tests"], rows)
    if any(effect is not None for model in models for _, effect in model.faults or ()):
        yield Line(EFFECT_NOTE, "dim")
    if competed:
        yield Line("* forecasts as well as the best: in the 90% model confidence set", "dim")


def _number(value: float | None, form: str) -> str:
    return "" if value is None else format(value, form)


def _standing(model: _Model, verdict: Verdict) -> str:
    if model.converged is False:
        return "did not converge"
    if model.faults:
        return list_faults(Fault(model.name, *fault) for fault in model.faults)
    return "not rejected" if model.name in verdict.passed else "not tested"


def _listed(verdicts: list[Verdict], named: bool) -> Iterator[Block]:
    yield Heading("Verdicts", _tally(verdicts))
    rows = [
        [
            _title(verdict, named),
            verdict.forecast_model or "",
            verdict.model or "",
            _outcome(verdict) + (", from an earlier run" if verdict.stale else ""),
            ", ".join(map(finding_label, verdict.findings)),
        ]
        for verdict in verdicts
    ]
    columns = [["series", "forecast with", "best description", "which is", "findings"], *rows]
    # A forecaster that all share is named once, above.
    if len({verdict.forecast_model for verdict in verdicts}) == 1:
        columns = [[first, *rest] for first, _, *rest in columns]
    yield from _advice(verdicts, named)
    yield Table(columns[0], columns[1:])


def _outcome(verdict: Verdict) -> str:
    if verdict.only_minor_faults:
        return "nearly right"
    return {True: "not rejected", False: "rejected", None: "not tested"}[verdict.adequate]


def _advice(verdicts: list[Verdict], named: bool) -> Iterator[Block]:
    """What most series should forecast with, and whose data is in doubt."""
    forecasters = Counter(verdict.forecast_model for verdict in verdicts if verdict.forecast_model)
    for model, n in forecasters.most_common(1):
        share = "all" if n == len(verdicts) else f"{n:,} of the"
        yield Line(f"Forecast {share} {len(verdicts):,} series with {model}.", "bold")
    if doubtful := [_title(v, named) for v in verdicts if CHECK in (v.headline or "")]:
        more = f" and {len(doubtful) - _MOST_COUNTED:,} more" * (len(doubtful) > _MOST_COUNTED)
        yield Line(f"{CHECK} of {', '.join(doubtful[:_MOST_COUNTED])}{more}.", "bold yellow")


def _counted(verdicts: list[Verdict], named: bool) -> Iterator[Block]:
    yield Heading(f"Verdicts ({verdicts[0].analysis})" if named else "Verdicts", _tally(verdicts))
    yield from _advice(verdicts, False)
    total = len(verdicts)
    models = Counter(verdict.model or "no verdict" for verdict in verdicts)
    passing = Counter(verdict.model for verdict in verdicts if verdict.adequate)
    rows = [
        [model, f"{n:,}", f"{passing[model]:,}", _bar(n / total)]
        for model, n in models.most_common(_MOST_COUNTED)
    ]
    yield Table(["best description", ">series", ">not rejected", "share"], rows)
    findings = Counter(code for verdict in verdicts for code in verdict.findings)
    if findings:
        common = findings.most_common(_MOST_COUNTED)
        rows = [[finding_label(code), f"{n:,}", _bar(n / total)] for code, n in common]
        yield Table(["finding", ">series", "share"], rows)


def _tally(verdicts: list[Verdict]) -> str:
    passing = sum(bool(verdict.adequate) for verdict in verdicts)
    return f"{passing:,} of {len(verdicts):,} series have a model that no test rejects"


def _bar(share: float) -> str:
    return f"{share:4.0%} " + "█" * round(share * _BAR)
