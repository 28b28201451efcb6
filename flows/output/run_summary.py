"""What a run found, changed and could not do, for the terminal and for Prefect's artifact."""

from __future__ import annotations

import os
import shlex
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from volcore.verdict.records import finding_label
from volspec.flows.output.console import count, errors, printable, say
from volspec.flows.output.document import Block, Heading, Line, Table, show
from volspec.flows.output.outlook import describe_backtests, describe_outlook
from volspec.flows.output.verdicts import describe_verdicts
from volspec.tasks.problems import Problem, by_cause
from volspec.tasks.store import connect
from volspec.tasks.study.schema import DEFAULT_DATABASE

if TYPE_CHECKING:
    from volspec.tasks.store import RunSummary

_MOST_CHANGES = 10
_MOST_PROBLEMS = {"error": 10, "warning": 5, "note": 3}
_MOST_PROBLEMS_IN_ARTIFACT = 100
_MOST_LOGGED = 30
_STYLES = {"error": "red", "warning": "yellow", "note": "dim"}
_CHANGE_NAMES = {
    "recommended_model": "model to use",
    "adequate": "passes the tests",
    "findings": "findings",
    "series": "in the study",
    "converged": "{model} converges",
    "test": "{model}, by {test}",
}


@dataclass(frozen=True)
class Outcome:
    """A finished run. ``workers`` has each process with its batches and processor seconds."""

    run: RunSummary
    database: Path
    answers: Sequence[Block]
    workers: Sequence[tuple[str, int, float]]

    @property
    def clean(self) -> bool:
        """Whether all that was asked for is stored."""
        return self.run.status == "completed"

    @property
    def headline(self) -> str:
        """The run in one line."""
        run = self.run
        line = f"Run {run.run_id}: {count(run.computed, 'fit')} computed and {run.reused:,} reused"
        if len(self.workers) > 1:  # a lone batch runs in this process, beside the workers
            line += f", in {len(self.workers)} processes"
        if run.failed:
            return f"{line}; {count(len(run.failed), 'series', 'series')} failed"
        failures = sum(problem.severity == "error" for problem in run.problems)
        return f"{line}; {count(failures, 'error')}" if failures else line

    @property
    def everything(self) -> list[Block]:
        """The whole summary, as the artifact has it."""
        blocks = [Line(self.headline, "bold"), *self.answers, *_changes(self.run.changes)]
        grouped = _grouped(self.run.problems)
        if grouped:
            rows = [list(row) for row in grouped[:_MOST_PROBLEMS_IN_ARTIFACT]]
            rest = f"the first {len(rows)} of {len(grouped):,}" if grouped[len(rows) :] else ""
            blocks += [Heading("Problems", rest), Table(["severity", "series", "message"], rows)]
        blocks.append(Heading("Computed", f"stored in {self.database}"))
        if self.workers:
            rows = [[name, f"{n:,}", f"{seconds:,.1f}"] for name, n, seconds in self.workers]
            blocks.append(Table(["worker", ">batches", ">CPU seconds"], rows))
        return blocks

    def log(self) -> None:
        """Say what went wrong and what is new, with the causes, and then the headline."""
        grave = [p for p in self.run.problems if p.severity == "error" or p.step == "freshness"]
        lines = [(": ".join(filter(None, row)), _STYLES[row[0]]) for row in _grouped(grave)]
        news = [alert for alert in self.run.alerts if alert.event in ("breach", "verdict")]
        lines += [(f"{alert.event}: {alert.line}", "yellow") for alert in news]
        for line, style in lines[:_MOST_LOGGED]:
            say(line, style)
        if lines[_MOST_LOGGED:]:
            say(f"and {len(lines) - _MOST_LOGGED:,} more in latest_problems and alert_history")
        say(self.headline, "" if self.clean else "red")

    def print(self, query: str | None = None) -> None:
        """Print the results on standard output and the problems on standard error.

        It ends with the commands to go on with, among them ``query``.
        """
        show([*self.answers, *_changes(self.run.changes)])
        path = _near(self.database)
        option = "" if path == DEFAULT_DATABASE else f" --db {shlex.quote(path)}"
        _print_problems(self.run.problems, f'volspec sql "FROM latest_problems"{option}')
        print(f"\n{self.headline}. Stored in {printable(path)}")
        query = query or "SELECT series, recommended_model, adequate, findings FROM verdicts"
        for command in (f'sql "{query}"', "report"):
            print(printable(f"  volspec {command}{option}"))


def describe(run: RunSummary, database: Path, series: Sequence[str] = ()) -> Outcome:
    """Read back what a run has just stored, for all series or for those named."""
    with connect(database) as connection:
        workers = connection.execute(
            "SELECT worker, count(*), sum(seconds) FROM batches "
            f"WHERE run_id = {run.run_id:d} GROUP BY worker ORDER BY worker"
        ).fetchall()
        parts = (describe_outlook, describe_verdicts, describe_backtests)
        blocks = [block for part in parts for block in part(connection, series)]
        return Outcome(run, database, blocks, workers)


def _near(path: Path) -> str:
    """The path from the working folder where it lies inside it."""
    whole = Path(os.path.normpath(path.absolute()))
    return str(whole.relative_to(Path.cwd()) if whole.is_relative_to(Path.cwd()) else whole)


def _changes(changes: Sequence[dict[str, Any]]) -> Iterator[Block]:
    if not changes:
        return
    order = list(_CHANGE_NAMES)
    major = [change for change in changes if change["matters"]]
    major.sort(key=lambda change: (order.index(change["kind"]), change["series"]))
    rows = [
        [
            change["series"],
            _CHANGE_NAMES[change["kind"]].format(**change),
            *_before_and_after(change),
        ]
        for change in major[:_MOST_CHANGES]
    ]
    rest = len(changes) - len(rows)
    remark = (
        f"{count(rest, 'further flip' if rows else 'flip')} in the view changes" if rest else ""
    )
    yield Heading("Changed since the last run" if rows else "No verdict changed", remark)
    if rows:
        yield Table(["series", "what", "was", "is"], rows)


def _before_and_after(change: dict[str, Any]) -> Iterator[str]:
    words = {"true": "yes", "present": "yes", "false": "no", "absent": "no"}
    for value in (change["old_value"] or "none", change["new_value"] or "none"):
        if change["kind"] == "findings":
            yield ", ".join(map(finding_label, value.split(", ")))
        else:
            yield words.get(value, value)


def _grouped(problems: Sequence[Problem]) -> list[tuple[str, str, str]]:
    """The severity, series and message of each distinct problem, the worst first."""
    names: dict[tuple[str, str], list[str]] = defaultdict(list)
    for problem in sorted(problems, key=lambda problem: list(_STYLES).index(problem.severity)):
        names[problem.severity, problem.message] += [problem.series] if problem.series else []
    return [
        (severity, ", ".join(series) if len(series) <= 3 else f"{len(series):,} series", message)
        for (severity, message), series in names.items()
    ]


def _print_problems(problems: Sequence[Problem], command: str) -> None:
    grouped = _grouped(problems)
    if grouped:
        errors.print()
    left_out = []
    for severity, most in _MOST_PROBLEMS.items():
        lines = [": ".join(filter(None, row)) for row in grouped if row[0] == severity]
        examples = {group[0] for group in by_cause(lines)}
        for line in sorted(lines, key=lambda line: line not in examples)[:most]:
            errors.print(printable(line), style=_STYLES[severity], soft_wrap=True)
        left_out += [count(len(lines) - most, f"more {severity}")] if lines[most:] else []
    if left_out:
        errors.print(printable(f"{', '.join(left_out)}: {command}"), style="dim", soft_wrap=True)
