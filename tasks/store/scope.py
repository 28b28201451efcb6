"""Which series a run computes, reuses, keeps or drops."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from volcore.common.errors import did_you_mean
from volspec.tasks.align import AlignedSample
from volspec.tasks.compute.keys import Fingerprints
from volspec.tasks.compute.plan import Plan, Recipe
from volspec.tasks.compute.selection import Selection
from volspec.tasks.compute.subject import Subject
from volspec.tasks.problems import Problem, UserError
from volspec.tasks.store.database import WorkingCopy
from volspec.tasks.store.stages import Task
from volspec.tasks.store.stored import Name, Stored, current_results, forecast_states
from volspec.tasks.study import Analysis, Study


class Member(NamedTuple):
    """A result's place in a run."""

    result_id: int
    source: str | None
    stale: bool


@dataclass
class Scope:
    """A run's series.

    Attributes
    ----------
    tasks : those to compute.
    reused : those that were looked at and found unchanged.
    kept : those outside the selection, and those whose last good results stand in.
    problems : what reading and aligning met, for the selected series.
    """

    tasks: list[Task] = field(default_factory=list)
    reused: dict[Name, Stored] = field(default_factory=dict)
    kept: dict[Name, Member] = field(default_factory=dict)
    problems: list[Problem] = field(default_factory=list)
    sources: Mapping[str, str] = field(default_factory=dict)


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
    previous, states = current_results(copy), forecast_states(copy)
    scope = Scope(
        problems=[p for p in problems if p.series is None or selection.has_series(p.series)],
        sources=sources,
    )
    known = {series for _, series in previous if failed_sources}
    known |= {problem.series for problem in problems if problem.series}
    for sample in samples:
        name = (sample.analysis, sample.series)
        known.add(sample.series)
        if sample.analysis in recipes and selection.has_series(sample.series):
            recipe, old = recipes[sample.analysis], previous.pop(name, None)
            plan = Plan(recipe, Fingerprints.of(sample), old.keys if old else None)
            if old and plan.is_done:
                scope.reused[name] = old
            else:
                own = states.get(old.result_id, {}) if old else {}
                scope.tasks.append(Task(Subject(sample, recipe), plan, old, own))
    _check_names(selection.series, known)
    broken = {p.series for p in scope.problems if p.severity == "error"}
    for (analysis, series), old in previous.items():
        asked = analysis in analyses and selection.has_series(series)
        failed = asked and (series in broken or old.source in failed_sources)
        failed = failed and Selection(analyses[analysis].series or ()).has_series(series)
        if failed or not selection.is_whole:
            scope.kept[analysis, series] = Member(old.result_id, old.source, failed or old.stale)
    return scope


def _check_names(asked: Iterable[str], known: Collection[str]) -> None:
    folded = {name.casefold() for name in known}
    for name in asked:
        if known and name.casefold() not in folded:
            advice = did_you_mean(name, sorted(known))
            raise UserError(f"unknown series '{name}'" + f": {advice}" * (len(advice) < 200))
