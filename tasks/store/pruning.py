"""Trimming the history."""

from __future__ import annotations

import datetime as dt
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from volspec.tasks.problems import UserError
from volspec.tasks.store.database import WorkingCopy
from volspec.tasks.store.reading import connect
from volspec.tasks.store.results import drop_superseded
from volspec.tasks.store.track_record import forget_removed_runs
from volspec.tasks.store.writer import open_writer

# Of each group, newest first: the first always stays, and the others by either rule.
_OLD = """
    SELECT {id} FROM {table}
    QUALIFY row_number() OVER (PARTITION BY {group} ORDER BY {id} DESC) > :keep
        AND finished_at < :before
"""


@dataclass(frozen=True)
class PruneSummary:
    """The runs removed and kept, the simulations removed, and the file's size."""

    removed: int
    kept: int
    simulations_removed: int
    bytes_before: int
    bytes_after: int


def prune(
    path: str | Path,
    keep: int | None = None,
    before: dt.date | None = None,
    on_wait: Callable[[], None] | None = None,
    *,
    track_record: bool = False,
) -> PruneSummary:
    """Remove old runs and simulations, and give their space back.

    The last run, each design's last simulation, and users' own tables and views always stay.

    Parameters
    ----------
    keep : keep this many of the newest runs, and of each design's simulations.
    before : remove only what finished before this day, in UTC.
    track_record : also remove the outlooks that the removed runs issued.
    """
    if keep is None and before is None:
        raise UserError("say what to keep: the number of runs (--keep) or a date (--before)")
    if keep is not None and keep < 1:
        raise UserError(f"keep at least one run, not {keep}")
    with connect(path):
        pass  # Refuses a missing file, which the writer would create.
    limits = {"keep": min(keep or 1, 2**31), "before": before or dt.date.max}

    def write(copy: WorkingCopy) -> tuple[int, int, int]:
        runs = _remove(copy, "runs", "run_id", "1", limits)
        simulations = _remove(copy, "simulations", "simulation_id", "design", limits)
        _remove_orphans(copy)
        if track_record:
            forget_removed_runs(copy)
        return runs, copy.execute("SELECT count(*) FROM _store.runs").scalar_one(), simulations

    with open_writer(path, on_wait) as writer:
        size = writer.path.stat().st_size
        counts = writer.publish(write, compact=True)
        return PruneSummary(*counts, size, writer.path.stat().st_size)


def _remove(copy: WorkingCopy, table: str, key: str, group: str, limits: dict[str, object]) -> int:
    old = _OLD.format(id=key, table=f"_store.{table}", group=group)
    removed = copy.execute(
        f"DELETE FROM _store.{table} WHERE {key} IN ({old}) RETURNING {key}", **limits
    )
    return len(removed.all())


def _remove_orphans(copy: WorkingCopy) -> None:
    no_run = "run_id NOT IN (SELECT run_id FROM _store.runs)"
    for table in ("members", "batches", "alerts"):
        copy.execute(f"DELETE FROM _store.{table} WHERE {no_run}")
    copy.execute(f"DELETE FROM _store.problems p WHERE {no_run} AND NOT p.current")
    for table in [*copy.result_tables, "results"]:
        copy.execute(
            f"""DELETE FROM _store.{table}
            WHERE result_id NOT IN (SELECT result_id FROM _store.members)"""
        )
    drop_superseded(copy)
    copy.execute(
        """DELETE FROM _store.simulation_rates
        WHERE simulation_id NOT IN (SELECT simulation_id FROM _store.simulations)"""
    )
