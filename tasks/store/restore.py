"""Stored fits as Python objects again, from the database alone."""

from __future__ import annotations

import contextlib
import json
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import duckdb
import numpy as np
import pyarrow as pa

from volcore.calendar import Covariate
from volcore.common.errors import InputError, did_you_mean
from volcore.models.base import Fit
from volcore.series.sample import Sample
from volspec.sql.schema import literal
from volspec.tasks.align import AlignedSample
from volspec.tasks.compute.plan import Recipe
from volspec.tasks.compute.subject import Subject
from volspec.tasks.problems import UserError
from volspec.tasks.store import covariates as stored_covariates
from volspec.tasks.store.stored import listed
from volspec.tasks.study import CovariateSource

SERIES_PER_QUERY = 100


@dataclass(frozen=True, eq=False)
class StoredSeries:
    """A series of the last run: its dated returns, those laid out for the mean, and its fits."""

    aligned: AlignedSample
    sample: Sample
    fits: Mapping[str, Fit]


def load_fit(connection: duckdb.DuckDBPyConnection, analysis: str, series: str, model: str) -> Fit:
    """One of the last run's fits, evaluated at its stored estimates."""
    for found in load_fits(connection, analysis, [series]):
        if model not in found.fits:
            raise UserError(f"{series} has no fit of '{model}': {did_you_mean(model, found.fits)}")
        return found.fits[model]
    raise UserError(f"the last run has no series '{series}' in the analysis '{analysis}'")


def load_fits(
    connection: duckdb.DuckDBPyConnection,
    analysis: str | None = None,
    series: Sequence[str] | None = None,
) -> Iterator[StoredSeries]:
    """The last run's series, by analysis and name, with the fits that converged.

    Each fit is evaluated at its stored estimates, which gives its variance, residuals, news impact
    curve and long-term component without a search; a model that cannot be is fitted again. A MIDAS
    fit uses the current covariate, and one made from the returns is rebuilt from the sample's own.
    """
    reader = _Reader(connection)
    conditions = ["true"] if analysis is None else [f"analysis = {literal(analysis)}"]
    if series is not None:
        conditions.append(f"series IN ({', '.join([*map(literal, series), 'NULL'])})")
    heads = reader.query(
        f"SELECT * FROM _store.latest WHERE {' AND '.join(conditions)} ORDER BY analysis, series"
    ).to_pylist()
    for start in range(0, len(heads), SERIES_PER_QUERY):
        yield from reader.restore(heads[start : start + SERIES_PER_QUERY])


class _Reader:
    def __init__(self, connection: duckdb.DuckDBPyConnection) -> None:
        self.connection = connection
        self.covariates = stored_covariates.read(self.query)
        last = self.query("SELECT settings FROM _store.runs ORDER BY run_id DESC LIMIT 1")
        entries = [e for text in last[0].to_pylist() for e in json.loads(text)["covariates"]]
        self.from_returns = [
            CovariateSource(
                **{key: entry[key] for key in ("source", "name", "rolling", "frequency")}
            )
            for entry in entries
            if entry["source"].lower().startswith("returns:")
        ]

    def query(self, sql: str) -> pa.Table:
        return self.connection.sql(sql).to_arrow_table()

    def restore(self, heads: Sequence[Mapping[str, Any]]) -> Iterator[StoredSeries]:
        returns = self.query(
            f"""SELECT sample_id, date, value FROM _store.returns
            WHERE sample_id IN ({listed(head["sample_id"] for head in heads)}) ORDER BY ALL"""
        )
        samples, dates, values = (column.to_numpy() for column in returns.columns)
        params: dict[int, dict[str, dict[str, float]]] = defaultdict(lambda: defaultdict(dict))
        for row in self.query(
            f"""SELECT result_id, model, parameter, estimate
            FROM _store.parameters p JOIN _store.fits USING (result_id, model)
            WHERE converged AND result_id IN ({listed(head["result_id"] for head in heads)})
            ORDER BY p.rowid"""
        ).to_pylist():
            params[row["result_id"]][row["model"]][row["parameter"]] = row["estimate"]
        for head in heads:
            rows = slice(*np.searchsorted(samples, [head["sample_id"], head["sample_id"] + 1]))
            aligned = self._aligned(head, dates[rows], values[rows].copy())
            subject = Subject(aligned, Recipe(head["mean"], head["intercept"], method=""))
            yield StoredSeries(
                aligned, subject.sample, _evaluated(subject, params[head["result_id"]])
            )

    def _aligned(self, head: Mapping[str, Any], dates: Any, returns: Any) -> AlignedSample:
        covariates = dict(self.covariates)
        for entry in self.from_returns:
            (name,) = entry.names
            options: dict[str, Any] = {"frequency": entry.frequency, "rolling": entry.rolling}
            covariates[name] = Covariate.from_returns(
                dates, returns, str(entry.made_from), name=name, **options
            )
        columns = {}
        if head["regressors"]:
            found = self.query(
                f"""SELECT name, "values" FROM _store.regressors
                WHERE digest = {literal(head["regressors"])} ORDER BY position"""
            )
            columns = dict(zip(found[0].to_pylist(), found[1].to_numpy(), strict=True))
        rate = columns.pop(None, None)
        return AlignedSample(
            head["analysis"], head["series"], head["frequency"], dates, returns,
            np.datetime64(head["next_date"]), covariates, columns or None, rate, head["dated"],
            stored_covariates.read_own(self.query, head),
        )  # fmt: skip


def _evaluated(subject: Subject, params: Mapping[str, Mapping[str, float]]) -> dict[str, Fit]:
    fits = {}
    for name, values in params.items():
        with contextlib.suppress(InputError):  # its covariate is no longer in the study
            fits[name] = subject.restored(name, values)
    return fits
