"""A study's own models, laid beside each sample and settled."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from volcore.common.errors import InputError, did_you_mean
from volspec.tasks.align.given import as_pandas, pick, settle_confidence
from volspec.tasks.align.samples import AlignedSample
from volspec.tasks.problems import Problem, Severity, UserError
from volspec.tasks.series import DatedSeries
from volspec.tasks.study.own_models import EACH_SERIES, OwnModel


class OwnColumns(NamedTuple):
    """An entry, and all that its source gave for each role."""

    entry: OwnModel
    found: Mapping[str, Sequence[DatedSeries]]


def with_own_models(
    samples: Sequence[AlignedSample], models: Iterable[OwnColumns], names: Sequence[str]
) -> tuple[list[AlignedSample], list[Problem]]:
    """The samples with their own models. ``names`` are all the study's series.

    One that cannot be used is a problem, and its series goes on without it.
    """
    done, problems = list(samples), []
    for model in models:
        entry = model.entry
        chosen = {name: columns for name in names if (columns := _columns(model, name, names))}
        if not chosen:
            problems.append(Problem(None, "align", "error", _why_no_series(entry, names)))
        for i, sample in enumerate(done):
            if sample.series in chosen:
                done[i], found = _beside(sample, entry, chosen[sample.series])
                problems += found
    return done, list(dict.fromkeys(problems))


def _columns(model: OwnColumns, series: str, names: Sequence[str]) -> dict[str, DatedSeries]:
    """A series' column for each role that has one."""
    entry, columns = model.entry, {}
    if entry.series and entry.series.casefold() != series.casefold():
        return {}
    for role, column in entry.roles.items():
        found = model.found[role]
        if EACH_SERIES in column:
            one = pick(found, column.replace(EACH_SERIES, series), "")
        else:
            alone = len(found) == 1 and (entry.series or len(names) == 1)
            one = found[0] if alone else pick(found, series, column)
        if one is not None:
            columns[role] = one
    return columns


def _why_no_series(entry: OwnModel, names: Sequence[str]) -> str:
    if entry.series and entry.series.casefold() not in map(str.casefold, names):
        hint = did_you_mean(entry.series, names[:50])
        return f"{entry.label}: the study has no series '{entry.series}': {hint}"
    if entry.series:
        return f"{entry.label}: it has no forecasts for '{entry.series}'"
    return f"{entry.label}: it names none of the study's series; say whose it is with series"


def _beside(
    sample: AlignedSample, entry: OwnModel, columns: Mapping[str, DatedSeries]
) -> tuple[AlignedSample, list[Problem]]:
    from volcore.validation.settling import settle

    def problem(severity: Severity, message: str) -> Problem:
        return Problem(sample.series, "align", severity, f"{entry.name}: {message}")

    first = next(iter(columns.values()))
    if not first.error and first.frequency != sample.frequency:
        cause = f"its forecasts are {first.frequency}, so {sample.frequency} returns go without it"
        return sample, [problem("warning", cause)]
    if not (sample.dated and first.dated):
        return sample, [problem("error", "both the returns and the forecasts need dates")]
    try:
        given = {role: as_pandas(column) for role, column in columns.items()}
        returns = as_pandas(replace(first, dates=sample.dates, values=sample.returns))
        confidence, assumed = settle_confidence(entry.confidence, entry.roles)
        settled = settle(returns, given, confidence, entry.scale, entry.shift)
    except (InputError, UserError) as error:
        return sample, [problem("error", str(error))]
    read = [note for column in columns.values() for note in column.notes if "left out" not in note]
    problems = [problem("note", note) for note in (*read, *assumed, *settled.assumptions)]
    if absent := entry.roles.keys() - columns.keys():
        problems.append(problem("warning", f"it has no {' or '.join(sorted(absent))} here"))
    return replace(sample, own_models={**sample.own_models, entry.name: settled}), problems
