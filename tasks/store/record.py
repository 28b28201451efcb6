"""Writing one run: its results, its problems and its own row."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import asdict, dataclass, field

import pyarrow as pa

from volspec.tasks.compute.jobs import Outcome
from volspec.tasks.compute.selection import Selection
from volspec.tasks.problems import Problem, UserError
from volspec.tasks.store.database import WorkingCopy
from volspec.tasks.store.journal import Journal
from volspec.tasks.store.results import ResultWriter
from volspec.tasks.store.scope import Member, Scope, prefix
from volspec.tasks.store.stages import Task
from volspec.tasks.store.stored import Name


@dataclass
class Record:
    """A run's members, problems and counts, as they are written."""

    run_id: int
    members: dict[Name, Member] = field(default_factory=dict)
    problems: list[Problem] = field(default_factory=list)
    computed: int = 0
    reused: int = 0
    forecasts_computed: int = 0

    @property
    def errors(self) -> list[Problem]:
        """The problems because of which something was not stored."""
        return [problem for problem in self.problems if problem.severity == "error"]

    def count(self, outcome: Outcome, resumed: bool) -> None:
        """Count an outcome's work. What an interrupted run computed counts as reused."""
        self.reused += outcome.reused + outcome.computed * resumed
        if not resumed:
            self.computed += outcome.computed
            self.forecasts_computed += sum(span.origins for span in outcome.spans.values())


def write_results(
    copy: WorkingCopy,
    scope: Scope,
    journal: Journal,
    failures: Mapping[str, str],
    resumed: Collection[str],
) -> Record:
    """Write the finished tasks. One that failed leaves its series' last good result in place."""
    record = Record(copy.next_id("_store.runs", "run_id"), dict(scope.kept), list(scope.problems))
    for name, old in scope.reused.items():
        record.members[name] = scope.member(name, old.result_id)
        record.reused += old.fits
    writer = ResultWriter(copy, record.run_id)
    for task in scope.tasks:
        if task.key in journal:
            outcome = journal.get(task.key)
            record.members[task.name] = scope.member(task.name, writer.add(task, outcome))
            record.count(outcome, task.key in resumed)
        else:
            _fail(record, task, failures.get(task.key, "its batch was not computed"))
    writer.finish()
    if not record.members:
        first = next(iter(record.errors), None)
        about = f"{first.series}: " if first and first.series else ""
        raise UserError(about + first.message if first else "there is no series to store")
    members = [
        member._asdict() | {"run_id": record.run_id, "stale": bool(member.stale_reason)}
        for member in record.members.values()
    ]
    copy.insert("members", members)
    record.problems += _notes(copy, record, scope)
    return record


def write_problems(copy: WorkingCopy, record: Record, scope: Scope, selection: Selection) -> None:
    """Add the run's problems. Earlier ones stay current for the series that it left alone."""
    whole = {series for _, series in (*scope.reused, *(task.name for task in scope.tasks))}
    whole |= {problem.series for problem in record.problems if problem.series}
    # With one analysis of several rerun, a series' problems in the others still stand.
    whole -= {
        series
        for (_, series), member in scope.kept.items()
        if member.stale_reason not in ("failed", "shrunk")
    }
    copy.using(
        pa.table({"series": pa.array(sorted(whole), pa.string())}),
        """UPDATE _store.problems p SET current = false WHERE p.current
        AND (:whole OR series IS NULL OR series IN (SELECT series FROM incoming))""",
        whole=selection.is_whole,
    )
    rows = [asdict(p) | {"run_id": record.run_id, "current": True} for p in record.problems]
    copy.insert("problems", rows)
    if not selection.is_whole:
        copy.execute(
            """UPDATE _store.problems p SET current = false FROM _store.problems n
            WHERE p.current AND p.run_id < :run AND n.run_id = :run
                AND n.series = p.series AND n.message = p.message""",
            run=record.run_id,
        )


def _fail(record: Record, task: Task, message: str) -> None:
    analysis, series = task.name
    record.problems.append(Problem(series, "fit", "error", prefix(analysis) + message))
    if task.stored:
        record.members[task.name] = Member(task.stored.result_id, task.stored.source, "failed")


def _notes(copy: WorkingCopy, record: Record, scope: Scope) -> list[Problem]:
    """The problems inside the results that the run computed or reused."""
    notes = copy.execute(
        """SELECT analysis, series, step, severity, message
        FROM _store.notes n JOIN _store.history h USING (result_id)
        WHERE run_id = :run AND stale_reason IS DISTINCT FROM 'failed'
        ORDER BY result_id, n.rowid""",
        run=record.run_id,
    )
    return [
        Problem(series, step, severity, prefix(analysis) + message)
        for analysis, series, step, severity, message in notes
        if (analysis, series) not in scope.kept
    ]
