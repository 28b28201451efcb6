"""Which series a run computes, reuses, keeps or drops."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from volcore.common.errors import did_you_mean
from volspec.tasks.align import AlignedSample
from volspec.tasks.compute.keys import Fingerprints
from volspec.tasks.compute.plan import Part, Plan, Recipe
from volspec.tasks.compute.selection import Selection
from volspec.tasks.compute.subject import Subject
from volspec.tasks.problems import Problem, UserError
from volspec.tasks.store.database import WorkingCopy
from volspec.tasks.store.freshness import Staleness, Watch
from volspec.tasks.store.stages import Task
from volspec.tasks.store.stored import Name, Stored, forecast_states, kept_results
from volspec.tasks.store.writer import now
from volspec.tasks.study import Analysis, Study


class Member(NamedTuple):
    """A result's place in a run."""

    result_id: int
    source: str | None
    stale_reason: str | None = None


@dataclass
class Scope:
    """A run's series.

    Attributes
    ----------
    tasks : those to compute.
    reused : those that were looked at and found unchanged.
    kept : those outside the selection, and those whose last good results stand in.
    stale : why those that are computed or reused are out of date, where they are.
    left : the last run's results that this one drops.
    problems : what reading and aligning met, for the selected series.
    """

    tasks: list[Task] = field(default_factory=list)
    reused: dict[Name, Stored] = field(default_factory=dict)
    kept: dict[Name, Member] = field(default_factory=dict)
    stale: dict[Name, str] = field(default_factory=dict)
    left: dict[Name, Stored] = field(default_factory=dict)
    problems: list[Problem] = field(default_factory=list)
    sources: Mapping[str, str] = field(default_factory=dict)

    def member(self, name: Name, result_id: int) -> Member:
        """The place of a result that the run has computed or reused."""
        return Member(result_id, self.sources.get(name[1]), self.stale.get(name))


def prefix(analysis: str) -> str:
    """What a problem's message starts with."""
    return "" if analysis == Analysis.model_fields["name"].default else f"{analysis}: "


def selected_analyses(study: Study, selection: Selection) -> list[Analysis]:
    """The analyses that a selection covers."""
    return [a for a in study.analyses if not selection.analyses or a.name in selection.analyses]


def survey(
    copy: WorkingCopy,
    study: Study,
    selection: Selection,
    samples: Iterable[AlignedSample],
    problems: Sequence[Problem],
    sources: Mapping[str, str],
    failed_sources: Collection[str],
) -> Scope:
    """Set today's samples against the stored results."""
    analyses = {analysis.name: analysis for analysis in selected_analyses(study, selection)}
    recipes = {name: Recipe.of(a, study.level, selection) for name, a in analyses.items()}
    samples, results, states = list(samples), kept_results(copy), forecast_states(copy)
    previous = {name: old for name, old in results if old.is_current}
    # A series goes on from its own source's last result, even if another has displaced that.
    stored = dict(results) | {n: old for n, old in results if old.source == sources.get(n[1])}
    stale = _watch(copy, study, stored, sources).judge(samples, accepted=selection.force)
    scope = Scope(
        problems=[p for p in problems if p.series is None or selection.has_series(p.series)],
        sources=sources,
    )
    broken = {p.series for p in scope.problems if p.severity == "error"}
    known = {series for _, series in previous if failed_sources}
    known |= {problem.series for problem in problems if problem.series}
    _check_names(selection.series, known | {sample.series for sample in samples})
    for sample in samples:
        name = (sample.analysis, sample.series)
        if sample.analysis in recipes and selection.has_series(sample.series):
            previous.pop(name, None)
            old = stored.get(name)
            own = states.get(old.result_id, {}) if old else {}
            _place(scope, Subject(sample, recipes[sample.analysis]), old, own, stale.get(name))
    for (analysis, series), old in previous.items():
        asked = analysis in analyses and selection.has_series(series)
        failed = asked and (series in broken or old.source in failed_sources)
        failed = failed and Selection(analyses[analysis].series or ()).has_series(series)
        if failed or not selection.is_whole:
            reason = "failed" if failed else old.stale_reason
            scope.kept[analysis, series] = Member(old.result_id, old.source, reason)
        else:
            scope.left[analysis, series] = old
    scope.problems += _departures(study, scope)
    return scope


def _watch(
    copy: WorkingCopy, study: Study, stored: Mapping[Name, Stored], sources: Mapping[str, str]
) -> Watch:
    settings = copy.execute(
        """SELECT run_id, settings FROM _store.runs WHERE run_id IN (
            SELECT computed_in FROM _store.results JOIN _store.keys USING (result_id))"""
    )
    by_run = dict(settings.all())
    last = copy.execute("SELECT max(started_at)::DATE FROM _store.runs WHERE whole").scalar_one()
    return Watch(study, stored, sources, by_run, last, now().date())


def _place(
    scope: Scope,
    subject: Subject,
    old: Stored | None,
    states: Mapping[Part, Any],
    stale: Staleness | None,
) -> None:
    """Put a series that has data among those to compute, reuse or keep."""
    sample = subject.aligned
    name = (sample.analysis, sample.series)
    if stale:
        scope.stale[name] = stale.reason
        scope.problems.append(stale.problem(sample.series, prefix(sample.analysis)))
    plan = Plan(subject.recipe, Fingerprints.of(sample), old.keys if old else None)
    if old and stale and stale.reason == "shrunk":
        scope.kept[name] = scope.member(name, old.result_id)
    elif old and plan.is_done:
        scope.reused[name] = old
    else:
        scope.tasks.append(Task(subject, plan, old, states))


def _departures(study: Study, scope: Scope) -> Iterator[Problem]:
    """Say which series leave the views, and of these which the study still asks for."""
    analyses = {analysis.name: Selection(analysis.series or ()) for analysis in study.analyses}
    labels = {entry.label for entry in study.returns}
    for (analysis, series), old in scope.left.items():
        asked = analysis in analyses and analyses[analysis].has_series(series)
        if asked and old.source in labels and series not in scope.sources:
            message = f"{old.source} no longer has it, so it has left the latest_ views"
            yield Problem(series, "freshness", "warning", message)
    if names := sorted({prefix(analysis) + series for analysis, series in scope.left}):
        some = ", ".join(names[:5]) + (f" and {len(names) - 5:,} more" if names[5:] else "")
        message = (
            f"this run pushes {len(names):,} series out of the latest_ views: {some}. Any "
            "forecasts and bootstraps of theirs are kept for their return"
        )
        yield Problem(None, "store", "warning", message)


def _check_names(asked: Iterable[str], known: Collection[str]) -> None:
    folded = {name.casefold() for name in known}
    for name in asked:
        if known and name.casefold() not in folded:
            advice = did_you_mean(name, sorted(known))
            raise UserError(f"unknown series '{name}'" + f": {advice}" * (len(advice) < 200))
