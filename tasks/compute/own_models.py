"""A series' own models: tested, backtested and compared, as rows of the tables that ours fill."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from volcore.forecasting import Forecasts
from volspec.tasks.compute import rows
from volspec.tasks.compute.jobs import Failure
from volspec.tasks.compute.plan import Part
from volspec.tasks.compute.rows import Row, Tables
from volspec.tasks.compute.subject import Subject

if TYPE_CHECKING:
    from volcore.validation.checking import Validation


def own_runs(subject: Subject) -> dict[str, Forecasts]:
    """The own models that have a variance, as entrants of a competition, whose proxy is ours."""
    runs = {}
    for name, settled in subject.aligned.own_models.items():
        if (variance := settled.column("variance")) is not None:
            h = variance[subject.recipe.equation.lags :]
            runs[name] = Forecasts(np.arange(len(h)), h, h * np.nan, np.zeros(len(h), dtype=bool))
    return runs


def of_own_models(subject: Subject, competing: Mapping[str, Forecasts]) -> Tables:
    """Each own model's rows. One that fails leaves a note."""
    found = []
    for name, settled in subject.aligned.own_models.items():
        from volcore.validation.checking import RIVAL, check

        try:
            validation = check(settled, subject.aligned.covariates or None, subject.recipe.level)
            found.append(_tables(name, validation.against(RIVAL), RIVAL in competing))
        except Exception as error:
            found.append(rows.note(Part("test", name), "error", Failure.of(error).message))
    return rows.join(found)


def _tables(name: str, check: Validation, has_qlike: bool) -> Tables:
    backtests = check.evidence.backtests
    tables = rows.of_tests(name, check.evidence.results[len(backtests.tests) :])
    tables["tests"] = rows.adjust(tables["tests"])
    which = {"model": name, "horizon": 1}
    tables["backtests"] = [row | which for row in rows.of_backtests(backtests)]
    tables["findings"] = [
        {"model": name, "finding": finding, "covariate": covariate or None}
        for finding, _, covariate in (code.partition(":") for code in check.findings)
    ]
    pairs = _pairs(name, check)
    tables["comparisons"] = [row for row in pairs if not (has_qlike and row["loss"] == "qlike")]
    verdict = " ".join(filter(None, [check.headline, check.reasons, check.advice]))
    return tables | rows.note(Part("test", name), "note" if check.adequate else "warning", verdict)


def _pairs(name: str, check: Validation) -> list[Row]:
    assert check.comparison is not None
    return [
        {"model_a": check.comparison.model, "model_b": name, "horizon": 1, "loss": gain.loss}
        | {key: getattr(gain, key) for key in ("n_obs", "statistic", "p_value", "status")}
        for gain in check.comparison.gains
    ]
