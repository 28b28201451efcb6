"""One run of a study against its database, from the lock to the published file."""

from __future__ import annotations

import json
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path

import volspec
from volcore.calendar import Covariate
from volspec.tasks.align import AlignedSample
from volspec.tasks.align.history import Past
from volspec.tasks.compute.batches import Batch, BatchResult
from volspec.tasks.compute.keys import method_version
from volspec.tasks.compute.rows import Row
from volspec.tasks.compute.selection import Selection
from volspec.tasks.problems import Problem
from volspec.tasks.store import covariates as stored_covariates
from volspec.tasks.store import track_record
from volspec.tasks.store.alerts import raise_alerts, standing_errors
from volspec.tasks.store.database import WorkingCopy
from volspec.tasks.store.history import past_returns
from volspec.tasks.store.journal import Journal
from volspec.tasks.store.record import Record, write_problems, write_results
from volspec.tasks.store.results import drop_superseded
from volspec.tasks.store.scope import Scope, selected_analyses, survey
from volspec.tasks.store.stages import Stage, stages
from volspec.tasks.store.summary import RunSummary
from volspec.tasks.store.writer import Writer, disk_errors, now, open_writer
from volspec.tasks.study import CovariateSource, Study


@contextmanager
def open_run(
    study: Study,
    database: str | Path | None = None,
    selection: Selection | None = None,
    *,
    label: str | None = None,
    prefect_run_id: str | None = None,
    on_wait: Callable[[], None] | None = None,
) -> Iterator[Run]:
    """Take the database's lock for a run. Nothing is published unless ``finish`` is called.

    Parameters
    ----------
    database : by default the study's.
    label : what the view ``runs`` shows as the study; by default its name.
    on_wait : called before waiting for another run to finish.

    Raises
    ------
    UserError
        For an unknown name in the selection, or a file that is not ours or cannot be written.
    """
    selection = (selection or Selection()).checked(study)
    with open_writer(database or study.database, on_wait) as writer:
        yield Run(writer, study, selection, label or study.name, prefect_run_id)


class Run:
    """A run: ``plan`` it, ``accept`` the results of its ``stages``, and ``finish``.

    Any thread may use it, but only one at a time.
    """

    def __init__(
        self,
        writer: Writer,
        study: Study,
        selection: Selection,
        label: str,
        prefect_run_id: str | None,
    ) -> None:
        self.study, self.selection = study, selection
        self.analyses = selected_analyses(study, selection)
        self._writer = writer
        self._journal = Journal(writer.journal)
        self._head = {"started_at": now(), "study": label, "prefect_run_id": prefect_run_id}
        self._scope = Scope()
        self._covariates: Mapping[str, Covariate] = {}
        self._stages: list[Stage] = []
        self._resumed: set[str] = set()
        self._failures: dict[str, str] = {}
        self._batches: list[Row] = []
        self._other_code: set[str] = set()

    def stored_covariates(self, entry: CovariateSource) -> list[Covariate]:
        """The last good covariates of an entry whose source has failed."""
        return stored_covariates.last_good(self._writer.copy, self.study, entry)

    def stored_returns(self, series: Collection[str]) -> dict[str, list[Past]]:
        """The samples that the last run left of these series."""
        return past_returns(self._writer.copy, series)

    def plan(
        self,
        samples: Iterable[AlignedSample],
        covariates: Mapping[str, Covariate] | None = None,
        problems: Sequence[Problem] = (),
        *,
        sources: Mapping[str, str] | None = None,
        failed_sources: Collection[str] = (),
        workers: int = 1,
    ) -> None:
        """Work out what has to be computed.

        ``sources`` gives each series the label of its entry. The series of ``failed_sources``, and
        those with an error among the ``problems``, keep their last good results.
        """
        copy, journal = self._writer.copy, self._journal
        self._covariates = covariates or {}
        with disk_errors(self._writer.path):
            self._scope = survey(
                copy, self.study, self.selection, samples, problems, sources or {}, failed_sources
            )
        self._resumed = {task.key for task in self._scope.tasks if task.key in journal}
        self._stages = stages(self._scope.tasks, self._writer, journal, workers)

    @property
    def cost(self) -> float:
        """The estimated CPU seconds of the stages; zero where there is nothing to compute."""
        return sum(stage.cost for stage in self._stages)

    def stages(self) -> list[Stage]:
        """The stages, in order. Accept all of one's results before iterating over the next."""
        return self._stages

    def accept(self, result: BatchResult) -> None:
        """Put a batch's results on disk."""
        with disk_errors(self._writer.path):
            for key, pickled in result.results.items():
                self._journal.put(key, pickled)
        self._failures |= result.failures
        jobs = len(result.results) + len(result.failures)
        self._batches.append(
            {
                "stage": result.stage,
                "worker": result.worker,
                "jobs": jobs,
                "seconds": result.seconds,
            }
        )
        if result.method != method_version():
            self._other_code.add(result.worker)

    def lost(self, batch: Batch, message: str) -> None:
        """Say why a batch gave no result."""
        self._failures |= dict.fromkeys((job.key for job in batch.jobs), message)

    def finish(self) -> RunSummary:
        """Write the run and publish it."""
        summary = self._writer.publish(self._write)
        tasks = self._scope.tasks
        keys = [task.key for task in tasks] + [p.key for task in tasks for p, _ in task.pieces]
        self._journal.forget(None if self.selection.is_whole else keys)
        return summary

    def _write(self, copy: WorkingCopy) -> RunSummary:
        scope = self._scope
        record = write_results(copy, scope, self._journal, self._failures, self._resumed)
        record.problems = list(dict.fromkeys(record.problems + self._warnings()))
        known_errors = standing_errors(copy)
        write_problems(copy, record, scope, self.selection)
        stale = {name[1] for name, m in record.members.items() if m.stale_reason == "failed"}
        stored_covariates.write(copy, self.study, self._covariates, self.selection.is_whole)
        row = self._row(record)
        copy.insert("runs", [row])
        copy.insert("batches", [batch | {"run_id": record.run_id} for batch in self._batches])
        if record.run_id > 1:
            drop_superseded(copy)
        flips = "SELECT * FROM changes WHERE run_id = :run"
        changes = copy.rows(flips, run=record.run_id) if record.run_id > 1 else []
        breaches = track_record.update(copy, row["finished_at"]) if scope.tasks else []
        alerts = raise_alerts(copy, row, known_errors, changes, breaches)
        failed = {p.series for p in record.errors if p.series}
        return RunSummary(
            record.run_id,
            self._writer.path,
            row["status"],
            record.computed,
            record.reused,
            record.forecasts_computed,
            len(record.members),
            tuple(sorted(failed | set(filter(self.selection.has_series, stale)))),
            tuple(record.problems),
            changes,
            row["compute_seconds"],
            len({batch["worker"] for batch in self._batches}),
            alerts,
        )

    def _row(self, record: Record) -> Row:
        plain = self.selection == Selection()
        return self._head | {
            "run_id": record.run_id,
            "finished_at": now(),
            "status": "completed_with_errors" if record.errors else "completed",
            "version": volspec.__version__,
            "computed": record.computed,
            "reused": record.reused,
            "forecasts_computed": record.forecasts_computed,
            "compute_seconds": sum((batch["seconds"] for batch in self._batches), 0.0),
            "level": self.study.level,
            "method_version": method_version(),
            "selection": None if plain else json.dumps(asdict(self.selection)),
            "settings": self.study.model_dump_json(),
            "whole": self.selection.is_whole,
        }

    def _warnings(self) -> list[Problem]:
        warnings = self._writer.warnings()
        if self._other_code:
            message = (
                f"the worker {min(self._other_code)} runs another version of volspec: install the "
                "same one everywhere, and run again with --force"
            )
            warnings.append(Problem(None, "fit", "warning", message))
        return warnings
