"""Writing new results, a bounded number of rows at a time."""

from __future__ import annotations

from collections import defaultdict
from typing import Any

import numpy as np
import pyarrow as pa

from volspec.tasks.compute.exercises import TABLES, Span
from volspec.tasks.compute.jobs import Outcome
from volspec.tasks.compute.rows import Row, Tables
from volspec.tasks.store.covariates import own_columns
from volspec.tasks.store.database import WorkingCopy, to_arrow
from volspec.tasks.store.stages import Task
from volspec.tasks.store.stored import keys_to_json

# What is held before it is inserted: rows as dictionaries, and rows in arrays.
MOST_ROWS, MOST_VALUES = 50_000, 1_000_000
CURRENT_ONLY = (
    "test_curves", "lag_weights", "forecast_states", "term_structures", "volatilities",
    "residual_quantiles", "own_covariates",
)  # fmt: skip
_SUPERSEDED = """
DELETE FROM _store.keys WHERE result_id NOT IN (SELECT result_id FROM _store.latest) AND (
    result_id IN (
        SELECT o.result_id FROM _store.kept o JOIN _store.latest n USING (analysis, series)
        WHERE o.source IS NOT DISTINCT FROM n.source OR o.sample_id = n.sample_id
    ) OR result_id NOT IN (
        SELECT result_id FROM _store.forecast_states
        UNION SELECT result_id FROM _store.tests JOIN _store.keys USING (result_id)
        GROUP BY result_id HAVING avg((draws > 0)::INTEGER) > 0.5
    )
)
"""


class ResultWriter:
    """Adds outcomes to the working copy. Of returns and forecasts it writes only the new days."""

    def __init__(self, copy: WorkingCopy, run_id: int) -> None:
        self.copy, self.run_id = copy, run_id
        self._result_id = copy.next_id("_store.results", "result_id")
        self._sample_id = copy.next_id("_store.results", "sample_id")
        self._regressors = set(copy.execute("SELECT digest FROM _store.regressors").scalars())
        self._rows: dict[str, list[Row]] = defaultdict(list)
        self._arrays: dict[str, list[pa.Table]] = defaultdict(list)
        self._values = 0
        self._spans: dict[str, list[Row]] = defaultdict(list)

    def add(self, task: Task, outcome: Outcome) -> int:
        """Take a series' outcome, and return the number of its result."""
        result_id, self._result_id = self._result_id, self._result_id + 1
        if task.stored and task.extends:
            sample_id, known = task.stored.sample_id, task.stored.n_obs
            self._note_spans(task, outcome, sample_id)
        else:
            sample_id, known, self._sample_id = self._sample_id, 0, self._sample_id + 1
        head = _head(task) | outcome.verdict | {"sample_id": sample_id, "computed_in": self.run_id}
        keys = {"keys": keys_to_json(outcome.keys)}
        tables: Tables = {"results": [head], "keys": [keys], **outcome.tables}
        for table, rows in tables.items():
            for row in rows:
                row["result_id"] = result_id
            self._rows[table] += rows
        for table, columns in outcome.columns.items():
            self._add_arrays(table, columns, result_id=result_id)
        aligned = task.subject.aligned
        new = {"date": aligned.dates[known:], "value": aligned.returns[known:]}
        self._add_arrays("returns", new, sample_id=sample_id)
        for part, span in outcome.spans.items():
            for block in span.new:
                self._add_arrays(
                    TABLES[part.step], block, sample_id=sample_id, written_in=self.run_id
                )
        self._add_regressors(task)
        for columns in own_columns(aligned, outcome.tables.get("fits", ())):
            self._add_arrays("own_covariates", columns, result_id=result_id)
        if self._values > MOST_VALUES or sum(map(len, self._rows.values())) > MOST_ROWS:
            self._flush()
        return result_id

    def finish(self) -> None:
        """Write what is held, and remove the stored forecasts that new ones replace."""
        self._flush()
        for table, spans in self._spans.items():
            self.copy.using(
                to_arrow(spans),
                f"""DELETE FROM _store.{table} f USING incoming s
                WHERE f.sample_id = s.sample_id AND f.model = s.model AND f.written_in < :run
                    AND (f.position < s.first OR f.position >= s.stop)""",
                run=self.run_id,
            )

    def _note_spans(self, task: Task, outcome: Outcome, sample_id: int) -> None:
        for part in task.states:
            first, stop, *_ = outcome.spans.get(part, Span(0, 0))
            self._spans[TABLES[part.step]].append(
                {"sample_id": sample_id, "model": part.model, "first": first, "stop": stop}
            )

    def _add_regressors(self, task: Task) -> None:
        digest, aligned = task.plan.prints.regressors, task.subject.aligned
        if digest is None or digest in self._regressors:
            return
        self._regressors.add(digest)
        columns = [*(aligned.regressors or {}).items(), (None, aligned.risk_free)]
        for position, (name, values) in enumerate(columns):
            if values is not None:
                row = {"digest": digest, "position": position, "name": name, "values": values}
                self._rows["regressors"].append(row)
                self._values += len(values)

    def _add_arrays(self, table: str, columns: dict[str, Any], **constants: int | str) -> None:
        length = max(len(values) for values in columns.values() if np.ndim(values))
        arrays = {
            name: pa.array(values, from_pandas=True)
            if np.ndim(values)
            else pa.repeat(values, length)
            for name, values in (columns | constants).items()
        }
        self._arrays[table].append(pa.table(arrays))
        self._values += length

    def _flush(self) -> None:
        for table, rows in self._rows.items():
            self.copy.insert(table, rows)
        for table, parts in self._arrays.items():
            self.copy.insert(table, pa.concat_tables(parts).combine_chunks())
        self.copy.commit()
        self._rows.clear()
        self._arrays.clear()
        self._values = 0


def drop_superseded(copy: WorkingCopy) -> None:
    """Remove what is kept only for the results that can be reused, now that those have changed.

    A series that has left the views keeps a last result that would be dear to compute again.
    """
    copy.execute(_SUPERSEDED)
    for tables, column, current in (
        (CURRENT_ONLY, "result_id", "result_id"),
        (("returns", *TABLES.values()), "sample_id", "sample_id"),
        (("regressors",), "digest", "coalesce(regressors, '')"),
    ):
        for table in tables:
            copy.execute(
                f"""DELETE FROM _store.{table} WHERE {column} NOT IN (
                    SELECT {current} FROM _store.results JOIN _store.keys USING (result_id)
                )"""
            )


def _head(task: Task) -> Row:
    aligned, recipe, prints = task.subject.aligned, task.plan.recipe, task.plan.prints
    return {
        "analysis": aligned.analysis,
        "series": aligned.series,
        "frequency": aligned.frequency,
        "mean": recipe.mean,
        "intercept": recipe.equation.intercept,
        "n_obs": len(aligned.returns),
        "first_date": aligned.dates[0].item(),
        "last_date": aligned.dates[-1].item(),
        "next_date": aligned.next_date.item(),
        "dated": aligned.dated,
        "fingerprint": prints.returns,
        "input_fingerprint": prints.inputs,
        "regressors": prints.regressors,
    }
