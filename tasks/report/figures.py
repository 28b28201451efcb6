"""The figures of one series, from its rows and its stored fits."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from volcore.inference.terms import autocorrelations
from volcore.models.midas import Midas, lag_weights, long_term
from volcore.plotting import catalogue
from volcore.plotting.figure import Figure, Scale
from volcore.series.arrays import Floats
from volcore.series.periods import PERIOD_NAMES, periods_per_year
from volcore.series.smoothing import kernel_variance, rescale
from volspec.tasks.report.records import Record
from volspec.tasks.store.restore import StoredSeries

KERNEL_EXPONENT = 0.6  # the bandwidth is T to this power, as in the kernel tests


class Figures:
    """Describes a series. ``models`` gives each model one line style wherever they are compared."""

    def __init__(
        self, stored: StoredSeries, rows: Mapping[str, list[Record]], models: Sequence[str]
    ) -> None:
        aligned = stored.aligned
        self.sample, self.rows, self.models = stored.sample, rows, models
        self.days = aligned.dates.astype(float)
        year = periods_per_year(aligned.frequency, aligned.dates if aligned.dated else None)
        self.scale = Scale(PERIOD_NAMES[aligned.frequency], year, aligned.dated, "percent")
        self.fits = {name: stored.fits[name] for name in models if name in stored.fits}

    def answer(self, verdict: Record) -> Iterator[Figure]:
        """The volatility, past and ahead; the VaR with its breaches; and the residuals."""
        usual, scale = verdict["usual_volatility"], self.scale
        for row in self.rows["recent"]:
            values = _floats(row["volatility"])
            yield catalogue.volatility(self._time(row["days"]), values, usual, row["model"], scale)
        for row in self.rows["ahead"]:
            yield catalogue.term_structure(_floats(row["volatility"]), usual, row["model"], scale)
        ours = [row for row in self.rows["risk"] if row["model"] == verdict["forecast_model"]]
        yield from map(self._breaches, ours or self.rows["recent"])
        for row in self.rows["quantiles"]:
            expected, observed = _floats(row["expected"]), _floats(row["observed"])
            yield catalogue.residuals(expected, observed, row["model"], row["law"])

    def evidence(self, recommended: str) -> Iterator[Figure]:
        """The whole sample, the news impact curves, correlograms and any long-term components."""
        time, scale = self._time(self.days[-len(self.sample) :]), self.scale
        residuals, n = self.sample.least_squares()[1], len(self.sample)
        drift = kernel_variance(residuals, n**KERNEL_EXPONENT)
        one_step = {name: fit for name, fit in self.fits.items() if fit.model.one_step}
        best = next(iter(one_step.values()), None)
        shown, tested = self.fits.get(recommended, best), one_step.get(recommended, best)
        variances = {shown.model.name: shown.h} if shown else {}
        yield catalogue.bands(time, self.sample.y, variances | {"kernel": drift}, scale)
        if tested:
            responses = {name: fit.news_impact for name, fit in one_step.items()}
            yield catalogue.news_impact(responses, residuals.std(), scale, self.models)
            yield _correlogram(tested.z**2, f"z² of {tested.model.name}")
        yield _correlogram(rescale(residuals, drift), "û, the returns over their kernel scale")
        for name, fit in self.fits.items():
            if isinstance(fit.model, Midas):
                yield catalogue.long_term(time, fit.h, np.asarray(long_term(fit)), name, scale)
                yield catalogue.lag_weights(lag_weights(fit), name)

    def losses(self) -> Figure | None:
        """Each model's cumulative QLIKE less that of the one with the lowest."""
        gaps = self.rows["gaps"]
        totals = {
            gap["model"]: (self._time([gap["first"], *gap["days"]]), np.cumsum([0, *gap["gaps"]]))
            for gap in gaps
        }
        if len(totals) < 2:
            return None
        return catalogue.losses(totals, gaps[0]["leader"], self.scale, self.models)

    def _breaches(self, row: Record) -> Figure:
        """A row of ``risk`` or of ``recent`` as returns over their VaR."""
        returns, var = _floats(row["returns"]), _floats(row["var"])
        about = row["confidence"], row["model"], self.scale
        return catalogue.breaches(self._time(row["days"]), returns, var, *about, row["seen"])

    def _time(self, days: Any) -> Floats:
        """The days themselves, or their row numbers where the source has no dates."""
        days = _floats(days)
        return days if self.scale.dated else np.searchsorted(self.days, days).astype(float) + 1


def _floats(values: Any) -> Floats:
    return np.asarray(values, dtype=float)


def _correlogram(values: Floats, subject: str) -> Figure:
    return catalogue.correlogram(autocorrelations(values, catalogue.LAGS), len(values), subject)
