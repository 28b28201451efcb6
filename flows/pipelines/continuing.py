"""Carry the stored history over into what a drifting source gave today, and say so."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from volcore.calendar import Covariate
from volcore.series.periods import Days
from volspec.tasks.align import AlignedSample, ReturnSeries, history
from volspec.tasks.problems import Problem
from volspec.tasks.series import DatedSeries, Drift
from volspec.tasks.sources import drift_of, same_service

if TYPE_CHECKING:
    from volspec.tasks.store import Run
    from volspec.tasks.study import CovariateSource, ReturnsSource


@dataclass
class Continuation:
    """Continues a run's series. Notes on what was kept are added to ``problems``."""

    run: Run
    problems: list[Problem]
    # Samples that are sums of a series' returns exist only once the series is aligned.
    _sums: dict[tuple[str, str], tuple[history.Past, Drift, ReturnsSource]] = field(
        default_factory=dict
    )

    def returns(self, entry: ReturnsSource, fresh: list[ReturnSeries]) -> list[ReturnSeries]:
        """An entry's returns."""
        if (drift := drift_of(entry)) is None:
            return fresh
        stored = self.run.stored_returns([series.name for series in fresh])
        continued = []
        for new in fresh:
            pasts = [p for p in stored.get(new.name, ()) if same_service(p.source, entry)]
            continued.append(joined := history.continued_returns(new, pasts, drift, entry))
            self._note(new.name, "its returns", joined.dates, new.dates)
            for past in pasts:
                if past.frequency != new.frequency:
                    self._sums.setdefault((past.analysis, new.name), (past, drift, entry))
        return continued

    def covariates(
        self, entry: CovariateSource, found: Sequence[DatedSeries], fresh: list[Covariate]
    ) -> list[Covariate]:
        """An entry's covariates, which were made of the series ``found``."""
        if (drift := drift_of(entry)) is None:
            return fresh
        stored = {old.name: old for old in self.run.stored_covariates(entry)}
        largest = {series.name: np.abs(series.values).max(initial=0) for series in found}
        continued = []
        for new in fresh:
            joined = new
            if old := stored.get(new.name):
                joined = history.continued_covariate(new, old, drift, entry, largest[new.name])
            self._note(None, f"{new.name}: its values", joined.period_end, new.period_end)
            continued.append(joined)
        return continued

    def sample(self, new: AlignedSample) -> AlignedSample:
        """An aligned sample."""
        if (known := self._sums.get((new.analysis, new.series))) is None:
            return new
        [analysis] = (a for a in self.run.analyses if a.name == new.analysis)
        joined = history.continued_sample(new, *known, analysis)
        self._note(new.series, f"its {new.frequency} returns", joined.dates, new.dates)
        return joined

    def _note(self, series: str | None, what: str, joined: Days, fresh: Days) -> None:
        if kept := len(joined) - len(fresh):
            message = (
                f"{what} from {joined[0]} to {joined[kept - 1]} are kept from earlier runs: the "
                "source no longer gives them"
            )
            self.problems.append(Problem(series, "read", "note", message))
