"""One series' section: its rows laid out as tables, and its charts."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from typing import Any

from volcore.inference.multiple import holm
from volcore.risk.backtests.running import BACKTESTS
from volcore.suite.registry import TESTS
from volcore.verdict.candidates import COMBINED
from volcore.verdict.evidence import rejects
from volspec.tasks.report.figures import Figures
from volspec.tasks.report.records import Record
from volspec.tasks.store.restore import StoredSeries

PLAIN = "garch"
_UNSUMMARISED = dict.fromkeys(["message", "n_forecasts", "failed_refits", "next_forecast"])
_PARAMETER_ORDER = ("mu", "ar", "omega", "alpha", "gamma", "beta")


def describe(
    verdict: Record, rows: Mapping[str, list[Record]], stored: StoredSeries, level: float
) -> Record:
    """Everything that ``templates/series.html`` shows."""
    standings = _by(rows["standings"], "model", "loss")
    ranked = [row["model"] for row in rows["standings"] if row["loss"] == "qlike"]
    own = verdict["own"]
    entrants = [_UNSUMMARISED | {"model": name} for name in own if name in ranked]
    summaries = sorted(
        [*rows["summaries"], *entrants], key=lambda row: _place(row["model"], ranked)
    )
    models = list(dict.fromkeys([*(row["model"] for row in [*rows["fits"], *summaries]), *own]))
    tests = [_marked(row, level / (1 + (row["model"] in own))) for row in rows["tests"]]
    compared = [row for row in rows["comparisons"] if row["status"] == "ok"]
    figures = Figures(stored, rows, models)
    notes = dict.fromkeys(row["message"] for row in rows["tests"] if row["message"])
    tested = {row["model"] for row in rows["tests"] if _is_of_a_fit(row) and row["status"] == "ok"}
    listed = {row["model"] for row in rows["tests"] if _is_of_a_fit(row)}
    judged = [m for m in dict.fromkeys([verdict["recommended_model"], PLAIN]) if m in tested]
    faults = [
        {**row, "fault": (row["finding"], row["covariate"])}
        for model in judged
        for row in rows["findings"]
        if row["model"] == model
    ]
    return {
        "verdict": verdict,
        "outlook": _by(rows["outlook"], "horizon", "confidence"),
        "answer": list(figures.answer(verdict)),
        "judged": judged,
        "faults": _by(faults, "fault", "model"),
        "backtests": _backtests(rows["backtests"]) + _backtests(rows["issued"]),
        "gains": [row for row in compared if row["model_a"] == COMBINED],
        "evidence": list(figures.evidence(verdict["recommended_model"])),
        "losses": figures.losses(),
        "fits": rows["fits"],
        "parameters": dict(
            sorted(_by(rows["parameters"], "parameter", "model").items(), key=_usual_order)
        ),
        "details": _by(rows["details"], "detail", "model"),
        "tested": [model for model in models if model in listed],
        "fit_tests": _tests([row for row in tests if _is_of_a_fit(row)]),
        "series_tests": _tests([row for row in tests if not _is_of_a_fit(row)]),
        "notes": {note: chr(ord("a") + i % 26) * (1 + i // 26) for i, note in enumerate(notes)},
        "summaries": summaries,
        "standings": standings,
        "duels": _duels([row for row in compared if row["loss"] == "qlike"]),
    }


def _by(rows: Sequence[Record], outer: str, inner: str) -> dict[Any, dict[Any, Record]]:
    table: dict[Any, dict[Any, Record]] = {}
    for row in rows:
        table.setdefault(row[outer], {})[row[inner]] = row
    return table


def _place(name: str, names: Sequence[str]) -> int:
    return names.index(name) if name in names else len(names)


def _usual_order(item: tuple[str, Any]) -> int:
    return _place(item[0].partition("_")[0].rstrip("0123456789"), _PARAMETER_ORDER)


def _is_of_a_fit(row: Record) -> bool:
    return row["test"] not in TESTS or TESTS[row["test"]].target == "fit"


def _marked(row: Record, level: float) -> Record:
    """As the verdict reads them: a test of the series alone, and those of a fit together."""
    p = row["p_holm"] if _is_of_a_fit(row) else row["p_used"]
    found = p is not None and p <= level
    fault = _is_of_a_fit(row) and rejects(row["test"], row["p_used"], row["p_holm"], level)
    return row | {"p": p, "found": found, "fault": fault}


def _tests(rows: Sequence[Record]) -> list[Record]:
    """One entry per test, covariate and settings, in the registry's order, with its models."""
    entries: dict[tuple[str, ...], Record] = {}
    names = list(TESTS)
    for row in sorted(rows, key=lambda row: _place(row["test"], names)):
        key = row["test"], row["covariate"], row["settings"]
        if key not in entries:
            entries[key] = {**_heading(row), "results": {}}
        entries[key]["results"][row["model"]] = row
    return list(entries.values())


def _heading(row: Record) -> Record:
    spec, settings = TESTS.get(row["test"]), json.loads(row["settings"])
    defaults = json.loads(json.dumps(dict(spec.settings))) if spec else {}
    chosen = [f"{key} = {value}" for key, value in settings.items() if value != defaults.get(key)]
    return {
        "title": spec.title if spec else row["test"],
        "meaning": spec.meaning_for(row["covariate"]) if spec else "",
        "variant": ", ".join(filter(None, [row["covariate"], *chosen])),
    }


def _backtests(rows: Sequence[Record]) -> list[Record]:
    """One entry per model, horizon and confidence. The track record's has no model.

    Its ``tests`` are those that gave a p-value.
    """
    entries: dict[tuple[Any, ...], Record] = {}
    for row in sorted(rows, key=lambda row: row["breaches"] is None):
        key = row.get("model"), row["horizon"], row["confidence"]
        title = BACKTESTS[row["test"]].title if row["test"] in BACKTESTS else row["test"]
        entry = entries.setdefault(key, {"model": None, **row, "tests": []})
        if row["status"] == "ok" and row["p_value"] is not None:
            entry["tests"].append({**row, "title": title})
    for tests in (entry["tests"] for entry in entries.values()):
        for test, adjusted in zip(tests, holm([test["p_value"] for test in tests]), strict=True):
            test["p_holm"] = adjusted
    return list(entries.values())


def _duels(comparisons: Sequence[Record]) -> dict[tuple[str, str], tuple[float, float]]:
    """The Diebold–Mariano statistic and p-value of each pair, in both orders."""
    duels = {}
    for row in comparisons:
        duels[row["model_a"], row["model_b"]] = row["statistic"], row["p_value"]
        duels[row["model_b"], row["model_a"]] = -row["statistic"], row["p_value"]
    return duels
