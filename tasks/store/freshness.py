"""Which series are out of date: those that have shrunk, stopped among others, or are overdue."""

from __future__ import annotations

import datetime as dt
import json
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from volcore.series.periods import PERIOD_DAYS, Days, period_bounds, trades_on_weekends
from volspec.tasks.align import AlignedSample
from volspec.tasks.problems import Problem, Severity
from volspec.tasks.store.stored import Name, Stored
from volspec.tasks.study import Study

# Days that any daily series may miss, and the most that its own past holidays can excuse.
FEWEST_DAYS, MOST_DAYS = 2, 11
HOLIDAY_MEMORY = 600  # returns
# Returns that a moving window may lose from one run to the next.
FEW_RETURNS = 5

_ACCEPT = "If that is right, run with --force"
_CLOSE = "If it has ended, give it an end or leave it out; if it is only slow, set max_delay"
_SPAN_OF_ANALYSIS = ("start", "end", "frequency", "week_ends", "mean", "regressors", "risk_free")
_SPAN_OF_SOURCE = ("source", "start", "end", "query", "missing")
# Where a series was once current, so that being behind is a failure of its feed.
_BROKEN = ("failed", "shrunk", "stopped", "overdue")


class Staleness(NamedTuple):
    """Why a series is stale: a code for ``stale_reason``, and the problem that says so."""

    reason: str
    severity: Severity
    message: str

    def problem(self, series: str, prefix: str) -> Problem:
        """The row of ``problems``."""
        return Problem(series, "freshness", self.severity, prefix + self.message)


class Watch:
    """Judges today's samples by the stored results, by each other, and by the clock.

    Parameters
    ----------
    settings : those of the runs that computed the stored results, as JSON, by run.
    last_run, today : the days of the run before and of this one.
    """

    def __init__(
        self,
        study: Study,
        stored: Mapping[Name, Stored],
        sources: Mapping[str, str],
        settings: Mapping[int, str],
        last_run: dt.date | None,
        today: dt.date,
    ) -> None:
        self._study, self._sources = study, sources
        self._today, self._last_run = today, last_run
        self._analyses = {analysis.name: analysis for analysis in study.analyses}
        self._ends = {entry.label: entry.end for entry in study.returns}
        now = study.model_dump(mode="json")
        then = {run: json.loads(text) for run, text in settings.items()}
        # A result says something about today's data only if the study asks for the same span.
        self._stored = {
            name: old
            for name, old in stored.items()
            if old.source == sources.get(name[1])
            and _span(then.get(old.computed_in, now), name[0], old.source)
            == _span(now, name[0], old.source)
        }

    def judge(self, samples: Sequence[AlignedSample], accepted: bool) -> dict[Name, Staleness]:
        """The stale ones. With ``accepted``, a series may have shrunk."""
        panels = defaultdict(list)
        for sample in samples:
            if sample.dated:
                panels[sample.analysis, sample.frequency].append(sample)
        found: dict[Name, Staleness] = {}
        for panel in panels.values():
            found |= dict(self._overdue(panel)) | dict(self._behind(panel))
            found |= {} if accepted else dict(self._shrunk(panel))
        return found

    def _shrunk(self, panel: Sequence[AlignedSample]) -> Iterator[tuple[Name, Staleness]]:
        pairs = [(s, old) for s in panel if (old := self._old(s))]
        cut = {s.series for s, old in pairs if _has_lost_its_end(s, old)}
        for sample, old in pairs:
            last, lost = sample.dates[-1].item(), old.n_obs - len(sample.dates)
            if sample.series in cut:
                loss = f"the data has shrunk: it ends on {last}, and had reached {old.last_date}"
                if old.source and len(cut) < len(pairs):
                    message = f"{loss}, so its last good results are kept. {_ACCEPT}"
                    yield _name(sample), Staleness("shrunk", "error", message)
                    continue
            elif lost > FEW_RETURNS:
                loss = f"the data has shrunk from {old.n_obs:,} returns to {len(sample.dates):,}"
            elif old.stale_reason == "shortened" and lost >= 0 and last <= old.last_date:
                loss = f"the data has shrunk, and still ends on {last}"
            else:
                continue
            yield _name(sample), Staleness("shortened", "warning", f"{loss}. {_ACCEPT}")

    def _behind(self, panel: Sequence[AlignedSample]) -> Iterator[tuple[Name, Staleness]]:
        """Those whose neighbours go on: in the same source, or since the last run in any."""
        newest = max(sample.dates[-1] for sample in panel)
        late = [s for s in panel if s.dates[-1] < newest and not self._is_closed(s)]
        if not late:
            return
        calendar = np.unique(np.concatenate([s.dates[-HOLIDAY_MEMORY:] for s in panel]))
        reached: dict[str | None, np.datetime64] = {}
        for sample in panel:
            source = self._sources.get(sample.series)
            reached[source] = max(reached.get(source, sample.dates[-1]), sample.dates[-1])
        moving = [s.dates[-1] for s in panel if self._has_grown(s)]
        then = max((old.last_date for s in panel if (old := self._old(s))), default=None)
        for sample in late:
            old, source = self._old(sample), self._sources.get(sample.series)
            others = [reached[source]] if source else []
            if old and not self._has_grown(sample):
                others += [newest] if old.stale_reason in ("stopped", "ended") else moving
            if others and self._is_late(sample, calendar, max(others)):
                message = f"the data ends on {sample.dates[-1]}, while other series go on"
                yield _name(sample), self._late("stopped", message, sample, calendar, then)

    def _overdue(self, panel: Sequence[AlignedSample]) -> Iterator[tuple[Name, Staleness]]:
        yesterday = np.datetime64(self._today) - 1
        then = self._last_run and self._last_run - dt.timedelta(days=1)
        for sample in panel if self._study.schedule else ():
            recent = sample.dates[-HOLIDAY_MEMORY:]
            calendar = np.arange(recent[0], max(yesterday, recent[-1]) + 1)
            if not trades_on_weekends(recent):
                calendar = calendar[np.is_busday(calendar)]
            if not self._is_closed(sample) and self._is_late(sample, calendar, yesterday):
                message = f"newer data is overdue: it ends on {recent[-1]}"
                yield _name(sample), self._late("overdue", message, sample, calendar, then)

    def _late(
        self, reason: str, message: str, sample: AlignedSample, calendar: Days, then: dt.date | None
    ) -> Staleness:
        """An error for a series that was up to date ``then``, and a warning for any other."""
        old = self._old(sample)
        if old and then:
            was_late = self._is_late(sample, calendar, np.datetime64(then), old.last_date)
            if old.stale_reason in _BROKEN or not was_late:
                return Staleness(reason, "error", f"{message}. {_CLOSE}")
        return Staleness("ended", "warning", f"{message}. {_CLOSE}")

    def _is_late(
        self,
        sample: AlignedSample,
        calendar: Days,
        until: np.datetime64,
        since: dt.date | None = None,
    ) -> bool:
        """Whether more is missing after its last return, or ``since``, than holidays explain."""
        last = np.datetime64(since) if since else sample.dates[-1]
        if (allowed := self._analyses[sample.analysis].max_delay) is not None:
            return bool((until - last).astype(int) > allowed)
        if sample.frequency != "daily":
            return _periods_between(last, until, sample.frequency) > 1
        places = np.searchsorted(calendar, [last, until], side="right")
        holiday = np.diff(np.searchsorted(calendar, sample.dates[-HOLIDAY_MEMORY:])) - 1
        longest = holiday[holiday < MOST_DAYS].max(initial=0)
        return bool(places[1] - places[0] > max(FEWEST_DAYS, longest + 1))

    def _is_closed(self, sample: AlignedSample) -> bool:
        source = self._sources.get(sample.series, "")
        ends = (self._analyses[sample.analysis].end, self._ends.get(source))
        return any(end and end <= self._today for end in ends)

    def _has_grown(self, sample: AlignedSample) -> bool:
        old = self._old(sample)
        return old is not None and sample.dates[-1].item() > old.last_date

    def _old(self, sample: AlignedSample) -> Stored | None:
        old = self._stored.get(_name(sample))
        return old if old and old.frequency == sample.frequency else None


def _name(sample: AlignedSample) -> Name:
    return sample.analysis, sample.series


def _has_lost_its_end(sample: AlignedSample, old: Stored) -> bool:
    """Whether more is gone than the last value or two, which a vendor may withdraw."""
    last, was = sample.dates[-1], np.datetime64(old.last_date)
    if sample.frequency == "daily":
        return bool(np.busday_count(last + 1, was + 1) > FEWEST_DAYS)
    return _periods_between(last, was, sample.frequency) > 1


def _periods_between(last: np.datetime64, until: np.datetime64, frequency: str) -> int:
    """The whole periods after that of ``last`` that are over by ``until``."""
    end = last if frequency == "weekly" else period_bounds(np.array([last]), frequency)[1][0]
    return int((until - end).astype(int) + 3 * (frequency != "weekly")) // PERIOD_DAYS[frequency]


def _span(settings: Mapping[str, Any], analysis: str, source: str | None) -> list[Any]:
    """The keys of a study that decide which dates a series has."""
    analyses = [entry for entry in settings["analyses"] if entry["name"] == analysis]
    sources = [e for e in settings["returns"] if (source or "").startswith(e["source"])]
    return [
        [entry.get(key) for key in keys]
        for entries, keys in ((analyses, _SPAN_OF_ANALYSIS), (sources, _SPAN_OF_SOURCE))
        for entry in entries
    ]
