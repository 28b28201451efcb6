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
import pyarrow as pa
import pyarrow.compute as pc

from volcore.forecasting import Forecasts
from volspec.tasks.compute import exercises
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


def forecast_states(copy: WorkingCopy) -> dict[int, dict[Part, Any]]:
    """Where each result's forecasts stopped."""
    states: dict[int, dict[Part, Any]] = defaultdict(dict)
    for result, model, state, step in copy.execute("SELECT * FROM _store.forecast_states"):
        states[result][Part(step, model)] = json.loads(state)
    return states


def part_rows(copy: WorkingCopy, results: Collection[int]) -> dict[int, dict[Part, Tables]]:
    """The rows of these results, by part."""
    tables: dict[int, Tables] = defaultdict(lambda: defaultdict(list))
    for table in PART_TABLES if results else ():
        query = f"SELECT * FROM _store.{table} WHERE result_id IN ({listed(results)})"
        for row in copy.arrow(query).to_pylist():
            tables[row.pop("result_id")][table].append(row)
    return {result: split(rows) for result, rows in tables.items()}


def forecasts(copy: WorkingCopy, samples: Collection[int]) -> dict[int, dict[Part, Forecasts]]:
    """The forecasts of these samples."""
    found: dict[int, dict[Part, Forecasts]] = defaultdict(dict)
    step: Any
    for step, name in exercises.TABLES.items() if samples else ():
        keys = ["sample_id", "model", "horizon", *["confidence"] * (step == "risk")]
        table = copy.arrow(
            f"""SELECT * EXCLUDE (date, written_in) FROM _store.{name}
            WHERE sample_id IN ({listed(samples)}) ORDER BY {", ".join(keys)}, position"""
        )
        blocks: dict[tuple[int, str], dict[Any, Any]] = defaultdict(dict)
        columns = {c: table[c].to_numpy() for c in table.column_names if c not in keys}
        for start, stop in _runs(table, keys):
            sample, model, horizon, *confidence = (table[key][start].as_py() for key in keys)
            block = {column: values[start:stop] for column, values in columns.items()}
            blocks[sample, model][horizon, next(iter(confidence), None)] = block
        for (sample, model), own in blocks.items():
            found[sample][Part(step, model)] = exercises.restored(step, own)
    return found


def _runs(table: pa.Table, keys: Iterable[str]) -> Iterable[tuple[int, int]]:
    """Where each stretch of rows with the same keys starts and stops."""
    if not len(table):
        return ()
    differs = [pc.not_equal(table[key][1:], table[key][:-1]).to_numpy() for key in keys]
    return pairwise([0, *(np.flatnonzero(np.any(differs, axis=0)) + 1).tolist(), len(table)])


def listed(numbers: Iterable[int]) -> str:
    """Whole numbers as the inside of an SQL list."""
    return ", ".join(str(int(number)) for number in numbers)
