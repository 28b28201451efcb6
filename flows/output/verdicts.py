"""The verdicts of the last run: in full for a few series, and as counts for a panel."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from volcore.verdict import FINDINGS
from volspec.flows.output.document import Block, Heading, Line, Table

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

MOST_IN_FULL = 4
MOST_LISTED = 25
_MOST_COUNTED = 10
_BAR = 24

_VERDICTS = """
SELECT analysis, series, recommended_model, adequate, findings, explanation, passed, v.stale,
    frequency, n_obs, first_date, v.last_date
FROM verdicts v JOIN latest_series USING (analysis, series) ORDER BY analysis, series
"""
_MODELS = """
WITH losses AS (FROM latest_confidence_sets WHERE loss = 'qlike'), faults AS (
    SELECT analysis, series, model, list(concat_ws(':', finding, covariate)) AS codes
    FROM latest_findings GROUP BY ALL
)
SELECT analysis, series, model, bic, persistence, converged, mean_loss, in_confidence_set, codes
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


class _Model(NamedTuple):
    name: str
    bic: float | None
    persistence: float | None
    converged: bool | None
    loss: float | None
    among_best: bool | None
    faults: list[str] | None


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


def finding_label(code: str) -> str:
    """``long_term_component:vix`` as words."""
    kind, _, covariate = code.partition(":")
    return FINDINGS.get(kind, kind) + (f" ({covariate})" if covariate else "")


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
    if verdict.model is None:
        yield Line("✗ No verdict", "bold red")
    elif verdict.adequate:
        yield Line(f"✓ Recommended: {verdict.model}", "bold green")
    elif verdict.adequate is None:
        yield Line(f"? {verdict.model} fits best, but was not tested", "bold yellow")
    else:
        yield Line(f"✗ No model passes. Least bad: {verdict.model}", "bold yellow")
    yield verdict.explanation
    yield from _model_table(verdict, models)


def _model_table(verdict: Verdict, models: list[_Model]) -> Iterator[Block]:
    competed = any(model.loss is not None for model in models)
    rows = []
    for model in models:
        loss = _number(model.loss, ".4f") + (" *" if model.among_best else "  ")
        numbers = [_number(model.bic, ",.1f"), _number(model.persistence, ".3f"), loss]
        rows.append([model.name, *numbers[: 2 + competed], _standing(model, verdict)])
    yield Table(["model", *[">BIC", ">persistence", ">QLIKE  "][: 2 + competed], "tests"], rows)
    if competed:
        yield Line("* forecasts as well as the best: in the 90% model confidence set", "dim")


def _number(value: float | None, form: str) -> str:
    return "" if value is None else format(value, form)


def _standing(model: _Model, verdict: Verdict) -> str:
    if model.converged is False:
        return "did not converge"
    if model.faults:
        return "rejected: " + ", ".join(sorted(map(finding_label, model.faults)))
    return "not rejected" if model.name in verdict.passed else "not tested"


def _listed(verdicts: list[Verdict], named: bool) -> Iterator[Block]:
    yield Heading("Verdicts", _tally(verdicts))
    standing = {True: "not rejected", False: "least bad", None: "not tested"}
    rows = [
        [
            _title(verdict, named),
            verdict.model or "",
            standing[verdict.adequate] + (", from an earlier run" if verdict.stale else ""),
            ", ".join(map(finding_label, verdict.findings)),
        ]
        for verdict in verdicts
    ]
    yield Table(["series", "use", "which is", "findings"], rows)


def _counted(verdicts: list[Verdict], named: bool) -> Iterator[Block]:
    yield Heading(f"Verdicts ({verdicts[0].analysis})" if named else "Verdicts", _tally(verdicts))
    total = len(verdicts)
    models = Counter(verdict.model or "no verdict" for verdict in verdicts)
    passing = Counter(verdict.model for verdict in verdicts if verdict.adequate)
    rows = [
        [model, f"{n:,}", f"{passing[model]:,}", _bar(n / total)]
        for model, n in models.most_common(_MOST_COUNTED)
    ]
    yield Table(["use", ">series", ">not rejected", "share"], rows)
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
