"""What a run did."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from volspec.tasks.problems import Problem
from volspec.tasks.store.alerts import Alert


@dataclass(frozen=True, repr=False)
class RunSummary:
    """A published run.

    Attributes
    ----------
    status : ``completed``, or ``completed_with_errors`` where a problem is an error.
    computed, reused : counts of fits.
    series : the series in the ``latest_`` views, counted once in each analysis.
    failed : the series that have an error, or that could not be refreshed.
    changes : its own rows of the view ``changes``, those that matter first.
    workers : the processes that computed a batch.
    alerts : its rows of the view ``alert_history``.
    """

    run_id: int
    database: Path
    status: str
    computed: int
    reused: int
    forecasts_computed: int
    series: int
    failed: tuple[str, ...]
    problems: tuple[Problem, ...]
    changes: list[dict[str, Any]]
    compute_seconds: float
    workers: int
    alerts: tuple[Alert, ...] = ()

    def __repr__(self) -> str:
        return (
            f"run {self.run_id} in {self.database}: {self.status.replace('_', ' ')}; "
            f"{self.series:,} series, {len(self.failed):,} failed; fits: {self.computed:,} "
            f"computed, {self.reused:,} reused; changes: {len(self.changes):,}"
        )
