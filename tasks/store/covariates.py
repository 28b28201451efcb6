"""The current covariates, which also stand in for a source that is down."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

import pyarrow as pa

from volcore.calendar import Covariate
from volcore.models import get_model
from volspec.sql.schema import literal
from volspec.tasks.align import AlignedSample
from volspec.tasks.compute.keys import digest, of_covariate
from volspec.tasks.store.database import WorkingCopy
from volspec.tasks.study import CovariateSource, Study

_DATES = ("period_start", "period_end", "available_on")


def definition(study: Study, name: str | None) -> str:
    """The digest of the entry that names a covariate, or of those whose files name their own."""
    entries = study.outside_covariates
    named = [entry for entry in entries if name in entry.names]
    chosen = named or [entry for entry in entries if not entry.names]
    return digest([entry.model_dump(mode="json", exclude={"timeout"}) for entry in chosen])


def last_good(copy: WorkingCopy, study: Study, entry: CovariateSource) -> list[Covariate]:
    """An entry's stored covariates, unless it has been edited since they were made."""
    wanted = definition(study, entry.names[0] if entry.names else None)
    return list(read(copy.arrow, f"definition = {literal(wanted)}").values())


def read(query: Callable[[str], pa.Table], condition: str = "true") -> dict[str, Covariate]:
    """The stored covariates that meet a condition, through a function that runs SQL."""
    covariates = {}
    for head in query(f"SELECT * FROM _store.covariate_heads WHERE {condition}").to_pylist():
        name = head["covariate"]
        rows = query(
            f"SELECT * FROM _store.covariates WHERE covariate = {literal(name)} ORDER BY period_end"
        )
        columns: dict[str, Any] = {column: rows[column].to_numpy() for column in _DATES}
        covariates[name] = Covariate(
            name,
            head["frequency"],
            values=rows["value"].to_numpy(),
            rolling=head["rolling"],
            **columns,
        )
    return covariates


def own_columns(
    aligned: AlignedSample, fits: Iterable[Mapping[str, Any]]
) -> Iterator[dict[str, Any]]:
    """The series' own covariates that these fits need in order to be restored, as columns."""
    needed = {name for row in fits for name in get_model(row["model"]).reads} if aligned.own else ()
    for name, own in aligned.own.items():
        if name in needed and name not in aligned.covariates:
            dates = {column: getattr(own, column) for column in _DATES}
            yield {"covariate": name, "value": own.values} | dates


def read_own(query: Callable[[str], pa.Table], head: Mapping[str, Any]) -> dict[str, Covariate]:
    """What ``own_columns`` kept for a result."""
    rows = query(
        f"SELECT * FROM _store.own_covariates WHERE result_id = {head['result_id']:d} "
        "ORDER BY period_end"
    )
    names = rows["covariate"].to_numpy()
    columns = [rows[column].to_numpy() for column in (*_DATES, "value")]
    return {
        name: Covariate(name, head["frequency"], *(column[names == name] for column in columns))
        for name in set(names)
    }


def write(
    copy: WorkingCopy, study: Study, covariates: Mapping[str, Covariate], drop_others: bool
) -> None:
    """Store the covariates that have changed."""
    old = {row["covariate"]: row for row in copy.rows("SELECT * FROM _store.covariate_heads")}
    heads = {
        name: {
            "covariate": name,
            "frequency": covariate.frequency,
            "rolling": covariate.rolling,
            "digest": of_covariate(covariate),
            "definition": definition(study, name),
        }
        for name, covariate in covariates.items()
    }
    for name, head in old.items():
        if head != heads.get(name, None if drop_others else head):
            for table in ("covariate_heads", "covariates"):
                copy.execute(f"DELETE FROM _store.{table} WHERE covariate = :name", name=name)
    for name, covariate in covariates.items():
        if heads[name] != old.get(name):
            columns = {column: getattr(covariate, column) for column in _DATES}
            names = pa.repeat(name, len(covariate.values))
            copy.insert("covariate_heads", [heads[name]])
            copy.insert(
                "covariates", pa.table({"covariate": names, "value": covariate.values} | columns)
            )
