"""The core's results as rows of the store's tables, and those rows as a verdict's records."""

from __future__ import annotations

import json
import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from volcore.forecasting import Comparison, Forecasts, Scheme
from volcore.inference.multiple import holm
from volcore.inference.result import TestResult
from volcore.models.base import Fit
from volcore.models.midas import Midas, lag_weights
from volcore.risk.backtests import Backtests
from volcore.suite.registry import TESTS
from volcore.verdict import FitRecord, TestRecord, Verdict
from volcore.verdict.evidence import rejects
from volspec.tasks.compute.plan import SERIES_TESTS, Part

Row = dict[str, Any]
Tables = dict[str, list[Row]]
"""Rows by the name of their table, without ``result_id``."""
Columns = dict[str, dict[str, Any]]
"""Long tables by name, as arrays by column. A plain value stands for a column that repeats it."""

TEST_TABLES = ("tests", "test_curves")
_STEPS = {
    **dict.fromkeys(("fits", "parameters", "fit_details", "lag_weights", *TEST_TABLES), "fit"),
    "forecast_summaries": "forecast",
    "backtests": "risk",
}
PART_TABLES = (*_STEPS, "forecast_states", "notes")
_TEST_FIELDS = ("statistic", "df", "p_value", "p_bootstrap", "draws", "status")
_LISTS = (list, tuple, np.ndarray)


def split(tables: Tables) -> dict[Part, Tables]:
    """Stored rows by the part that they belong to."""
    parts: dict[Part, Tables] = {}
    for table, rows in tables.items():
        for row in rows:
            spec = TESTS.get(row["test"]) if table in TEST_TABLES else None
            step: Any = _STEPS.get(table) or row["step"]
            part = SERIES_TESTS if spec and spec.target == "series" else Part(step, row["model"])
            parts.setdefault(part, {}).setdefault(table, []).append(row)
    return parts


def join(many: Iterable[Tables]) -> Tables:
    """Several sets of rows as one."""
    joined: Tables = defaultdict(list)
    for tables in many:
        for table, rows in tables.items():
            joined[table] += rows
    return joined


def note(part: Part, severity: str, message: str) -> Tables:
    """A problem that a part met."""
    about = "the tests of the series" if part == SERIES_TESTS else part.model
    about = f"the backtest of {about}" if part.step == "risk" else about
    return {"notes": [{**part._asdict(), "severity": severity, "message": f"{about}: {message}"}]}


def of_fit(fit: Fit) -> Tables:
    """A fit with its parameters and figures."""
    model = fit.model.name
    figures = ("n_obs", "loglik", "aic", "bic", "persistence", "half_life")
    head = {
        "model": model,
        **{name: getattr(fit, name) for name in figures},
        "converged": bool(fit.converged),
        "flags": _words(fit.flags),
        "message": fit.message or None,
    }
    tables = {
        "fits": [head],
        "parameters": [
            {
                "model": model,
                "parameter": name,
                "estimate": estimate,
                "std_error": fit.std_errors[name],
                "hessian_error": fit.hessian_errors[name],
            }
            for name, estimate in fit.params.items()
        ],
        "fit_details": [
            {"model": model, "detail": name, "value": float(value)}
            for name, value in FitRecord.from_fit(fit).details.items()
        ],
    }
    if isinstance(fit.model, Midas):
        weights = enumerate(lag_weights(fit).tolist(), start=1)
        tables["lag_weights"] = [{"model": model, "lag": k, "weight": w} for k, w in weights]
    if not fit.converged:
        tables |= note(Part("fit", model), "warning", f"not converged: {fit.message}")
    return tables


def of_tests(model: str, results: Iterable[TestResult]) -> Tables:
    """Tests, without their adjustment. One that two requests both cover counts once."""
    tables: Tables = {"tests": [], "test_curves": []}
    unique = {(r.test, r.covariate, json.dumps(dict(r.settings))): r for r in results}
    for (test, covariate, settings), result in unique.items():
        which = {"model": model, "test": test, "covariate": covariate, "settings": settings}
        curves = {k: v for k, v in result.details.items() if isinstance(v, _LISTS)}
        figures = {k: v for k, v in result.details.items() if k not in curves}
        tables["tests"].append(
            which
            | {name: getattr(result, name) for name in _TEST_FIELDS}
            | {"p_used": result.p, "message": result.message or None, "details": _json(figures)}
        )
        if curves:
            tables["test_curves"].append(which | {"curves": _json(curves)})
    return tables


def amend(old: Tables, new: Tables) -> Tables:
    """Test rows, with those of the tests that were run again replaced."""
    again = {row["test"] for row in new["tests"]}
    return {
        table: [row for row in old.get(table, ()) if row["test"] not in again] + new[table]
        for table in TEST_TABLES
    }


def adjust(tests: list[Row]) -> list[Row]:
    """One fit's tests with Holm's p-values."""
    adjusted = holm([math.nan if row["p_used"] is None else row["p_used"] for row in tests])
    return [row | {"p_holm": p} for row, p in zip(tests, adjusted.tolist(), strict=True)]


def of_forecasts(model: str, scheme: Scheme, run: Forecasts) -> Row:
    """The summary of a model's forecasts."""
    summary: Row = {
        "model": model,
        "scheme": json.dumps(scheme.key),
        "n_forecasts": int(np.sum(~np.isnan(run.forecast))),
        "failed_refits": int(run.refit_failed.sum()),
        "next_forecast": float(run.forecast[-1]),
        "status": "ok",
    }
    if math.isnan(run.forecast[-1]):
        summary |= {"status": "failed", "message": "no fit gave a forecast for the next period"}
    return summary


def of_refits(part: Part, run: Forecasts) -> Tables:
    """A warning, if any refit failed or any period has no forecast."""
    failed, missing = int(run.refit_failed.sum()), int(np.isnan(run.forecast).sum())
    message = f"refits that failed: {failed:,}"
    if missing:
        message += f"; {missing:,} of {len(run.forecast):,} periods have no forecast"
    else:
        message += "; the last good parameters were used there"
    return note(part, "warning", message) if failed or missing else {}


def of_failed_forecasts(model: str, scheme: Scheme, message: str) -> Tables:
    """The summary of a model that could not compete."""
    counts = {"n_forecasts": 0, "failed_refits": 0}
    outcome = {"status": "failed", "message": message}
    return {
        "forecast_summaries": [
            {"model": model, "scheme": json.dumps(scheme.key)} | counts | outcome
        ]
    }


def judge(tests: list[Row], level: float) -> list[Row]:
    """Tests with whether each rejects, by the verdict's rule."""
    return [r | {"rejects": rejects(r["test"], r["p_used"], r["p_holm"], level)} for r in tests]


def of_comparison(comparison: Comparison, horizon: int = 1) -> Tables:
    """The pairwise tests and the confidence sets."""
    return {
        "comparisons": [
            p._asdict() | {"message": p.message or None, "horizon": horizon}
            for p in comparison.pairs
        ],
        "confidence_sets": [
            s._asdict()
            | {"message": s.message or None, "horizon": horizon}
            | {"in_confidence_set": bool(s.in_confidence_set) if s.status == "ok" else None}
            for s in comparison.standings
        ],
    }


def of_backtests(backtests: Backtests) -> list[Row]:
    """One row for each backtest of a model at one horizon and confidence."""
    return [row | {"message": row["message"] or None} for row in backtests.records()]


def of_verdict(verdict: Verdict) -> tuple[Row, Tables]:
    """The verdict's columns, and a row for each way in which a model fails."""
    columns = {
        "recommended_model": verdict.recommended_model,
        "forecast_model": verdict.forecast_model,
        "headline": verdict.headline,
        "adequate": verdict.adequate,
        "findings": _words(verdict.findings),
        "explanation": verdict.explanation,
        "passed": _words(verdict.passed),
    }
    findings = [
        {"model": fault.model, "finding": finding, "covariate": covariate or None}
        | {"effect": fault.effect, "matters": fault.matters}
        for fault in verdict.faults
        for finding, _, covariate in [fault.finding.partition(":")]
    ]
    return columns, {"findings": findings}


def fit_records(tables: Tables) -> list[FitRecord]:
    """The fits, as a verdict reads them."""

    def by_name(table: str, model: str, key: str, value: str) -> dict[str, float]:
        rows = (row for row in tables.get(table, ()) if row["model"] == model)
        return {row[key]: math.nan if row[value] is None else row[value] for row in rows}

    return [
        FitRecord(
            row["model"],
            row["converged"],
            row["bic"],
            row["persistence"],
            by_name("parameters", row["model"], "parameter", "estimate"),
            by_name("parameters", row["model"], "parameter", "std_error"),
            by_name("fit_details", row["model"], "detail", "value"),
        )
        for row in tables.get("fits", ())
    ]


def test_records(tables: Tables) -> list[TestRecord]:
    """The tests, as a verdict reads them."""
    names = ("model", "test", "p_value", "status", "p_bootstrap", "draws", "covariate")
    return [
        TestRecord(
            **{name: row[name] for name in names},
            settings=json.loads(row["settings"]),
            effect=json.loads(row["details"] or "{}").get("effect"),
        )
        for row in tables.get("tests", ())
    ]


def _words(words: Iterable[str]) -> str | None:
    """A list as the text that the views split."""
    return "\x1f".join(words) or None


def _json(details: Mapping[str, Any]) -> str | None:
    plain = {name: _plain(value) for name, value in details.items()}
    return json.dumps(plain, separators=(",", ":"), default=str) if plain else None


def _plain(value: Any) -> Any:
    """What JSON can hold, to seven digits."""
    if isinstance(value, float):
        return float(f"{value:.7g}") if math.isfinite(value) else None
    if isinstance(value, _LISTS):
        return [_plain(item) for item in value]
    return value.item() if isinstance(value, np.generic) else value
