"""What the last run left, as the next one reads it."""

from __future__ import annotations

import datetime as dt
import json
from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from volcore.forecasting import Forecasts
from volspec.tasks.compute.plan import Keys, Part
from volspec.tasks.compute.rows import PART_TABLES, Tables, split
from volspec.tasks.store.database import WorkingCopy

Name = tuple[str, str]
"""An analysis and a series."""


@dataclass(frozen=True)
class Stored:
    """A result that can be reused: the last run's, or the last of a series that has left."""

    result_id: int
    sample_id: int
    n_obs: int
    fingerprint: str
    source: str | None
    stale_reason: str | None
    frequency: str
    last_date: dt.date
    computed_in: int
    is_current: bool
    fits: int
    keys: Keys


def kept_results(copy: WorkingCopy) -> list[tuple[Name, Stored]]:
    """The results that can be reused, those of later runs last."""
    found = copy.rows(
        """SELECT analysis, series, keys, result_id, sample_id, n_obs, fingerprint, source,
            stale_reason, frequency, last_date, computed_in,
            run_id = (SELECT max(run_id) FROM _store.runs) AS is_current,
            (SELECT count(*) FROM _store.fits f WHERE f.result_id = h.result_id) AS fits
        FROM _store.kept h JOIN _store.keys USING (result_id) ORDER BY run_id, result_id"""
    )
    for row in found:
        row["keys"] = keys_from_json(row["keys"])
    return [((row.pop("analysis"), row.pop("series")), Stored(**row)) for row in found]


def keys_to_json(keys: Keys) -> str:
    """The text under which keys are stored."""
    parts = [[*part, key] for part, key in keys.parts.items()]
    return json.dumps([keys.basis, keys.rule, parts, keys.remedies])


def keys_from_json(text: str) -> Keys:
    """The keys that a text stands for."""
    basis, rule, parts, remedies = json.loads(text)
    return Keys(
        basis, rule, {Part(step, model): key for step, model, key in parts}, tuple(remedies)
    )


def forecast_states(copy: WorkingCopy) -> dict[int, dict[str, Any]]:
    """Where each result's forecasts stopped, by model."""
    states: dict[int, dict[str, Any]] = defaultdict(dict)
    for result, model, state in copy.execute("SELECT * FROM _store.forecast_states"):
        states[result][model] = json.loads(state)
    return states


def part_rows(copy: WorkingCopy, results: Collection[int]) -> dict[int, dict[Part, Tables]]:
    """The rows of these results, by part."""
    tables: dict[int, Tables] = defaultdict(lambda: defaultdict(list))
    for table in PART_TABLES if results else ():
        query = f"SELECT * FROM _store.{table} WHERE result_id IN ({listed(results)})"
        for row in copy.arrow(query).to_pylist():
            tables[row.pop("result_id")][table].append(row)
    return {result: split(rows) for result, rows in tables.items()}


def forecasts(copy: WorkingCopy, samples: Collection[int]) -> dict[int, dict[str, Forecasts]]:
    """The forecasts of these samples, by model."""
    found: dict[int, dict[str, Forecasts]] = defaultdict(dict)
    if not samples:
        return found
    table = copy.arrow(
        f"""SELECT sample_id, model, position, forecast, proxy, refit_failed FROM _store.forecasts
        WHERE sample_id IN ({listed(samples)}) ORDER BY sample_id, model, position"""
    )
    columns = [column.to_numpy() for column in table.columns[2:]]
    # Every model's rows run to the same last position, so each run begins with a step back.
    breaks = (np.diff(columns[0]) <= 0) | (np.diff(table["sample_id"].to_numpy()) != 0)
    bounds = [0, *(np.flatnonzero(breaks) + 1).tolist(), len(table)] if len(table) else []
    for start, stop in pairwise(bounds):
        sample, model = table["sample_id"][start].as_py(), table["model"][start].as_py()
        found[sample][model] = Forecasts(*(column[start:stop] for column in columns))
    return found


def listed(numbers: Iterable[int]) -> str:
    """Whole numbers as the inside of an SQL list."""
    return ", ".join(str(int(number)) for number in numbers)
