"""A model's out-of-sample forecasts as rows: a competition's variances, or a backtest's VaR and ES.

Stored rows are only added to, but for the last few, whose returns had not all come.
"""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from volcore.forecasting import Forecasts, compare
from volcore.risk.backtests import backtest
from volcore.series.sample import Mean
from volspec.tasks.compute import rows
from volspec.tasks.compute.plan import Exercise, Part
from volspec.tasks.compute.rows import Tables
from volspec.tasks.compute.subject import Subject

TABLES = {"forecast": "forecasts", "risk": "risk_forecasts"}


class Span(NamedTuple):
    """A part's rows after a run: the stored ones from ``first`` to ``stop``, and then the new.

    ``origins`` counts those that were computed.
    """

    first: int
    stop: int
    new: tuple[dict[str, Any], ...] = ()
    origins: int = 0

    @classmethod
    def kept(cls, run: Forecasts) -> Span:
        """All of the stored rows."""
        return cls(int(run.position[0]), int(run.position[-1]) + 1)


def of_run(subject: Subject, part: Part, whole: Forecasts, new: Forecasts) -> tuple[Tables, Span]:
    """The summary or backtests of a whole exercise, where it stopped, and the rows to write."""
    exercise = subject.recipe.exercise(part)
    assert exercise is not None
    aligned, model = subject.aligned, part.model
    stop = max(new.first, int(new.position[0]) - max(exercise.horizons) + 1)
    dates = np.append(aligned.dates, aligned.next_date)[subject.recipe.equation.lags :]
    shared = {
        "position": whole.position,
        "date": dates[whole.position],
        "refit_failed": whole.refit_failed,
    }
    blocks = []
    for which, columns in (_risks if part.step == "risk" else _variances)(whole, exercise):
        due = whole.position >= stop
        if exercise.spaced:
            due &= whole.position % which["horizon"] == 0
        blocks.append({"model": model} | which | {k: v[due] for k, v in (shared | columns).items()})
    state = {"step": part.step, "model": model, "state": json.dumps(subject.state(model, new))}
    tables = rows.join([{"forecast_states": [state]}, rows.of_refits(part, whole)])
    if part.step == "risk":
        tables["backtests"] = list(_backtests(model, whole, exercise, subject.sample.mean))
    else:
        tables["forecast_summaries"] = [rows.of_forecasts(model, exercise.scheme, whole)]
    return tables, Span(new.first, stop, tuple(blocks), len(new.position) - new.resumed)


def of_longer_horizons(runs: Mapping[str, Forecasts], horizons: Sequence[int]) -> Tables:
    """A competition's comparisons at each horizon but the first."""
    found = []
    for horizon in (horizon for horizon in horizons if horizon > 1):
        ready = {
            m: run.at(horizon) for m, run in runs.items() if ("variance", horizon) in run.further
        }
        found.append(rows.of_comparison(compare(ready), horizon))
    return rows.join(found)


def restored(step: str, blocks: Mapping[tuple[int, Any], Mapping[str, Any]]) -> Forecasts:
    """An exercise from its stored columns, which are by horizon and confidence."""
    base = blocks[min(blocks, key=lambda which: which[0])]
    position = base["position"]
    further: dict[tuple[Any, ...], Any] = {}
    variance = "variance" if step == "risk" else "forecast"
    for (horizon, confidence), block in blocks.items():
        names: dict[tuple[Any, ...], str] = {("variance", horizon): variance} if horizon > 1 else {}
        if step == "risk":
            names |= {(name, horizon, confidence): name for name in ("var", "es")}
        for key, name in names.items():
            further[key] = np.full(len(position), np.nan)
            further[key][block["position"] - position[0]] = block[name]
    proxy = base.get("proxy", np.full(len(position), np.nan))
    if step == "risk":
        further |= {("returns",): base["realised_return"], ("pit",): base["pit"]}
    return Forecasts(position, base[variance], proxy, base["refit_failed"], further=further)


def _variances(
    run: Forecasts, exercise: Exercise
) -> Iterator[tuple[dict[str, Any], dict[str, Any]]]:
    for horizon in sorted({1, *exercise.horizons}):
        summed = run.at(horizon)
        yield {"horizon": horizon}, {"forecast": summed.forecast, "proxy": summed.proxy}


def _risks(run: Forecasts, exercise: Exercise) -> Iterator[tuple[dict[str, Any], dict[str, Any]]]:
    for horizon in sorted({1, *exercise.horizons}):
        for confidence in exercise.confidences:
            risk = run.risk(confidence, horizon)
            columns = {name: getattr(risk, name) for name in ("variance", "var", "es", "pit")}
            which = {"horizon": horizon, "confidence": confidence}
            yield which, columns | {"realised_return": risk.returns}


def _backtests(model: str, run: Forecasts, exercise: Exercise, mean: Mean) -> Iterator[rows.Row]:
    """At a longer horizon, the periods are those that start at its multiples."""
    for horizon in exercise.horizons:
        for confidence in exercise.confidences:
            risk = run.risk(confidence, horizon)
            used = (run.position % horizon == 0) & np.isfinite(risk.returns)
            names = ["var", "es", *["pit"] * (horizon == 1)]
            # The variance is the residual's, which is the return's only if the mean stands still.
            names += ["variance"] * (horizon == 1 and mean.kind in ("zero", "constant"))
            given = {name: getattr(risk, name)[used] for name in names}
            if used.any():
                found = backtest(risk.returns[used], confidence=confidence, **given)
                which = {"model": model, "horizon": horizon}
                yield from (row | which for row in rows.of_backtests(found))
