"""The charts of one series."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from volcore.inference.terms import autocorrelations
from volcore.models.base import Fit
from volcore.models.midas import Midas, lag_weights, long_term
from volcore.series.arrays import Floats
from volcore.series.smoothing import kernel_variance, rescale
from volspec.tasks.report.svg import WIDE, Chart, span
from volspec.tasks.store.restore import StoredSeries

CORRELOGRAM_LAGS = 20
KERNEL_EXPONENT = 0.6  # the bandwidth is T to this power, as in the kernel tests
STYLES = 8  # the colours in the style sheet, each with its own dashes


class Figures:
    """Draws a series. ``models`` gives each model one line style across all its charts."""

    def __init__(self, stored: StoredSeries, recommended: str | None, models: Sequence[str]):
        self.sample, self.dated = stored.sample, stored.aligned.dated
        self.days = stored.aligned.dates.astype(float)
        self.time = self._time(self.days[-len(self.sample) :])
        self.fits = {name: stored.fits[name] for name in models if name in stored.fits}
        self.one_step = {name: fit for name, fit in self.fits.items() if fit.model.one_step}
        self.styles = {name: f"s{i % STYLES}" for i, name in enumerate(models)}
        best = next(iter(self.one_step.values()), None)
        self.shown = self.fits.get(recommended or "", best)
        self.tested = self.one_step.get(recommended or "", best)
        self.residuals = self.sample.least_squares()[1]
        self.drift = kernel_variance(self.residuals, len(self.residuals) ** KERNEL_EXPONENT)

    def volatility(self) -> Chart:
        """The returns, with twice the fitted volatility and twice the kernel scale."""
        lines = {"kernel scale": (2 * np.sqrt(self.drift), "scale")}
        if self.shown is not None and self.shown.model.name != "kernel":
            name = self.shown.model.name
            lines = {name: (2 * np.sqrt(self.shown.h), self.styles[name]), **lines}
        chart = self._over_time(
            "Returns and volatility",
            "Returns in percent, and two standard deviations by the model and by the kernel "
            "estimate of the slowly drifting scale.",
            span(self.sample.y, *(values for values, _ in lines.values())),
        )
        chart.envelope(self.time, self.sample.y, "returns")
        for label, (values, style) in lines.items():
            chart.line(self.time, values, style, label)
        return chart

    def diagnostics(self) -> Iterator[Chart]:
        """The news impact curves, the correlograms, and any long-term components."""
        if self.one_step:
            yield self._news_impact()
        if self.tested is not None:
            caption = "Bars outside the dashed 95% band show clustering that the model misses."
            yield _correlogram(f"z² of {self.tested.model.name}", caption, self.tested.z**2)
        yield _correlogram(
            "û, the returns over their kernel scale",
            "Bars outside the dashed 95% band show predictability in the mean.",
            rescale(self.residuals, self.drift),
        )
        for name, fit in self.fits.items():
            if isinstance(fit.model, Midas):
                yield from self._long_term(name, fit)

    def losses(self, gaps: Sequence[Mapping[str, Any]]) -> Chart:
        """Each model's cumulative QLIKE less that of the one with the lowest."""
        totals = {gap["model"]: np.r_[0, np.cumsum(gap["gaps"])] for gap in gaps}
        times = {
            gap["model"]: self._time(np.array([gap["first"], *gap["days"]], float)) for gap in gaps
        }
        chart = self._over_time(
            f"Cumulative QLIKE loss, less that of {gaps[0]['leader']}",
            "A line rises while its model forecasts worse than the overall leader.",
            span(*totals.values()),
        )
        chart.x_range = (min(time[0] for time in times.values()), chart.x_range[1])
        for name, style in self.styles.items():
            if name in totals:
                chart.line(times[name], totals[name], style, name)
        return chart

    def _news_impact(self) -> Chart:
        reach = 4 * self.residuals.std()
        shocks = np.linspace(-reach, reach, 80)  # an even number, so that none is zero
        curves = {name: np.sqrt(fit.news_impact(shocks)) for name, fit in self.one_step.items()}
        caption = "The next period's volatility after a return of this size, both in percent."
        chart = Chart("News impact", caption, (-reach, reach), span(*curves.values()), WIDE)
        for name, curve in curves.items():
            chart.line(shocks, curve, self.styles[name], name)
        return chart

    def _long_term(self, name: str, fit: Fit) -> Iterator[Chart]:
        slow, whole = np.sqrt(np.asarray(long_term(fit))), np.sqrt(fit.h)
        chart = self._over_time(
            f"Long-term component of {name}",
            "The level of volatility that the covariate sets, in percent.",
            span(slow, np.quantile(whole, 0.99)),
        )
        chart.line(self.time, whole, "faint", "volatility")
        chart.line(self.time, slow, self.styles[name], "long-term component")
        yield chart
        weights = lag_weights(fit)
        caption = "The weight of each lag of the covariate; 1 is the latest public value."
        chart = Chart(f"Lag weights of {name}", caption, (0, len(weights) + 1), span(weights))
        chart.bars(np.arange(1.0, len(weights) + 1), weights)
        yield chart

    def _over_time(self, title: str, caption: str, limits: tuple[float, float]) -> Chart:
        return Chart(title, caption, (self.time[0], self.time[-1]), limits, WIDE, self.dated)

    def _time(self, days: Floats) -> Floats:
        """The days themselves, or their row numbers where the source has no dates."""
        return days if self.dated else np.searchsorted(self.days, days).astype(float) + 1


def _correlogram(subject: str, caption: str, values: Floats) -> Chart:
    correlations = np.nan_to_num(autocorrelations(values, CORRELOGRAM_LAGS))  # NaN if constant
    band = 1.96 / len(values) ** 0.5
    limits = span(correlations, [-1.5 * band, 1.5 * band])
    chart = Chart(f"Correlogram of {subject}", caption, (0, CORRELOGRAM_LAGS + 1), limits)
    chart.level(band)
    chart.level(-band)
    chart.bars(np.arange(1.0, CORRELOGRAM_LAGS + 1), correlations)
    return chart
