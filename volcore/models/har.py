"""Corsi's (2009) heterogeneous autoregression of a realized variance, in levels or in logs."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from volcore.common.errors import InputError
from volcore.engine import covariance
from volcore.models.base import Fit, WindowFits
from volcore.models.covariate import WithCovariate, gaps
from volcore.models.flags import flagged
from volcore.models.measures import Pairs, same_day
from volcore.models.origin import Origin
from volcore.series.arrays import Bools, Floats, Ints
from volcore.series.sample import Sample

SPANS = (1, 5, 22)
LEAST_ROWS = 25  # of the regression
_AVERAGING = (np.arange(SPANS[-1])[:, None] < SPANS) / np.array(SPANS)


@dataclass(frozen=True)
class _Data:
    """x or log x: each day's own, and its lags and regressors, whose last row is tomorrow's."""

    target: Floats
    lags: Floats
    design: Floats
    usable: Bools


class Har(WithCovariate):
    """x[t] = β₀ + β₁ x[t − 1] + β₂ mean of the last 5 + β₃ mean of the last 22, by least squares.

    With ``log`` every x is log x, so that logs are averaged, and the forecast is exp(fit + σ²/2).
    A fit outside the window's range of x is replaced by its mean (Bollerslev, Patton and
    Quaedvlieg 2016). The variance is ``scale`` times the forecast, which adds the night.
    """

    family = "har"
    one_step = True
    lags = SPANS[-1]

    def __init__(self, covariate: Any = "realized", log: bool = False, next_date: Any = None):
        if not isinstance(log, bool):
            raise InputError(f"log must be true or false, not {log!r}")
        self.log = log
        self.take(covariate, next_date, *["log=true"] * log)
        self.parameters = ("beta0", "beta1", "beta2", "beta3", *["sigma2"] * log, "scale")
        self.auxiliary = ("sigma2",) * log

    def fit(self, sample: Sample) -> Fit:
        from volcore.models.windows import with_mean

        self.check(sample)
        table = self.lag_table(sample, "fit")
        data = self._data(sample)
        estimates = self._estimates(sample, data, 0)
        if not np.isfinite(estimates).all():
            raise InputError(
                f"{self.name} needs {LEAST_ROWS} days on which '{self.covariate_name}' and its "
                f"{self.lags} values before are known, and vary"
            )
        fit = self._as_fit(sample, data, estimates)
        x, slopes = data.design[:-1][data.usable], self._rule(sample, data, 0, estimates).slopes
        errors = covariance.least_squares(x, data.target[data.usable] - x @ slopes)
        none = np.full((len(self.parameters) - len(slopes),) * 2, np.nan)
        blocks = (covariance.side_by_side(own, none) for own in errors)
        return flagged(fit, gaps(table), **with_mean(sample, fit.eps, *blocks))

    def evaluate(self, sample: Sample, estimates: Floats) -> Fit:
        self.check(sample)
        fit = self._as_fit(sample, self._data(sample), estimates)
        message = "The parameters were given, not estimated."
        return replace(fit, converged=False, flags=("fixed",), message=message)

    def fit_windows(
        self,
        sample: Sample,
        starts: Ints,
        ends: Ints,
        refit: Bools | None = None,
        warm: Floats | None = None,
    ) -> WindowFits:
        return self.walk(sample, starts, ends, refit, warm, lambda window, origin: None)

    def origins(
        self, sample: Sample, starts: Ints, ends: Ints, refit: Bools, warm: Floats | None
    ) -> tuple[WindowFits, list[Origin | None]]:
        data, size = self._data(sample), len(sample.names) + len(self.parameters)
        last = np.full(size, np.nan) if warm is None else warm
        params, converged = np.empty((len(ends), size)), ~refit
        origins: list[Origin | None] = []
        for i, (start, end) in enumerate(zip(starts.tolist(), ends.tolist(), strict=True)):
            window = sample.window(start, end)
            if refit[i] and np.isfinite(new := self._estimates(window, data, start)).all():
                last, converged[i] = new, True
            params[i], known = last, np.isfinite(last).all() and data.usable[start:end].any()
            origins.append(self._origin(window, data, start, last) if known else None)
        variance = np.array([origin.variance if origin else np.nan for origin in origins])
        return WindowFits(params, converged, variance), origins

    def origin(self, sample: Sample, estimates: Floats) -> Origin:
        return self._origin(sample, self._data(sample), 0, estimates)

    def resample(self, fit: Fit, z: Floats) -> Sample:
        from volcore.series.filters import multiplicative

        data = self._data(fit.sample)
        rule = self._rule(fit.sample, data, 0, fit.estimates)
        ratios = rule.pairs((fit.z - fit.z.mean()) / fit.z.std(), data.target, fit.h).beside(z)
        weights, limits = _AVERAGING @ rule.slopes[1:], (rule.low, rule.high, rule.mean)
        f = multiplicative(ratios, rule.slopes[0], weights, *limits, self.log, rule.correction)
        coefficients = fit.estimates[: len(fit.sample.names)]
        sample = fit.sample.rebuild(coefficients, np.sqrt(rule.scale * f) * z)
        return replace(sample, measure=f * ratios)

    def log_variance_gradient(self, fit: Fit) -> Floats:
        data = self._data(fit.sample)
        rule = self._rule(fit.sample, data, 0, fit.estimates)
        x = rule.filled(data.design[:-1])
        inside = (rule.low <= x @ rule.slopes) & (x @ rule.slopes <= rule.high)
        slopes = x * (inside * (1.0 if self.log else rule.scale / fit.h))[:, None]
        constants = [0.5] * self.log + [1 / rule.scale]
        return np.column_stack([slopes, np.tile(constants, (fit.n_obs, 1))])

    def response(self, fit: Fit, rows: Floats, scaled: bool) -> Floats:
        """No variance feeds the next, so a change stays on its own day."""
        return rows.copy() if scaled or self.log else rows / fit.h

    def persistence(self, params: Mapping[str, float]) -> float:
        """The largest root of the autoregression in 22 lags."""
        weights = _AVERAGING @ [params[f"beta{i}"] for i in (1, 2, 3)]
        return float(np.abs(np.roots([1.0, *-weights])).max())

    def _data(self, sample: Sample) -> _Data:
        table = self.lag_table(sample, "windows")
        lags, target = table.values[table.rows], same_day(table, 0, len(sample))
        if (lags < 0).any():
            raise InputError(
                f"{self.name} needs a variance, and '{self.covariate_name}' is negative"
            )
        if self.log:
            lags, target = (np.log(np.where(x > 0, x, np.nan)) for x in (lags, target))
        known = ~np.isnan(lags)
        with np.errstate(invalid="ignore"):
            means = np.where(known, lags, 0.0) @ _AVERAGING / (known @ _AVERAGING)
        for span in (1, 0):  # without the latest values, the next longer mean serves
            means[:, span] = np.where(np.isnan(means[:, span]), means[:, span + 1], means[:, span])
        usable = known[:-1].all(axis=1) & ~np.isnan(target)
        return _Data(target, lags, np.column_stack([np.ones(len(means)), means]), usable)

    def _estimates(self, window: Sample, data: _Data, start: int) -> Floats:
        """NaN where they are not identified."""
        rows = start + np.flatnonzero(data.usable[start : start + len(window)])
        x, y, (mean, eps) = data.design[rows], data.target[rows], window.least_squares()
        sizes = np.sqrt((x * x).sum(axis=0)) + 1e-300
        slopes, squares, rank, _ = np.linalg.lstsq(x / sizes, y, rcond=1e-8)
        if len(rows) < LEAST_ROWS or rank < x.shape[1] or not eps.any():
            return np.full(len(mean) + len(self.parameters), np.nan)
        estimates = np.r_[mean, slopes / sizes, [squares[0] / len(rows)] * self.log, 1.0]
        estimates[-1] = np.mean(eps**2 / self._origin(window, data, start, estimates).h)
        return estimates

    def _rule(self, window: Sample, data: _Data, start: int, estimates: Floats) -> _Rule:
        own, x = estimates[len(window.names) :], data.target[start : start + len(window)]
        x = x[~np.isnan(x)]
        low = x.min() if self.log else x[x > 0].min(initial=math.inf)
        correction = math.exp(own[4] / 2) if self.log else 1.0
        return _Rule(own[:4], own[-1], self.log, correction, low, x.max(), x.mean())

    def _origin(self, window: Sample, data: _Data, start: int, estimates: Floats) -> Origin:
        rule, end = self._rule(window, data, start, estimates), start + len(window)
        h = rule.variance(rule.filled(data.design[start : end + 1]) @ rule.slopes)

        def paths() -> _Paths:
            pairs = rule.pairs(origin.z, data.target[start:end], origin.h)
            lags = np.where(np.isnan(data.lags[end]), rule.mean, data.lags[end])
            return _Paths(rule, pairs, list(lags), origin.variance)

        def expected(_: Origin, horizon: int) -> Floats | None:
            if self.log:
                return None
            ahead = paths()
            return np.array([ahead.variance, *(ahead.step(1.0) for _ in range(horizon - 1))])

        origin = Origin(window, estimates, h[:-1], float(h[-1]), paths, expected)
        return origin

    def _as_fit(self, sample: Sample, data: _Data, estimates: Floats) -> Fit:
        eps = sample.residuals(estimates[: len(sample.names)])
        h = self._origin(sample, data, 0, estimates).h
        loglik = -0.5 * float(np.sum(np.log(2 * np.pi * h) + eps**2 / h))
        return Fit(self, sample, estimates, eps, h, loglik, converged=True)


@dataclass(frozen=True)
class _Rule:
    """How a window's estimates turn past x, or log x, into a variance."""

    slopes: Floats
    scale: float
    log: bool
    correction: float
    low: float
    high: float
    mean: float

    def filled(self, design: Floats) -> Floats:
        return np.where(np.isnan(design), self.mean, design)

    def variance(self, fitted: Any) -> Any:
        sane = np.where((self.low <= fitted) & (fitted <= self.high), fitted, self.mean)
        return self.scale * (self.correction * np.exp(sane) if self.log else sane)

    def pairs(self, z: Floats, target: Floats, h: Floats) -> Pairs:
        """Each x over its forecast, scaled to a mean of one."""
        ratios = (np.exp(target) if self.log else target) / h
        return Pairs(z, ratios / np.nanmean(ratios))


@dataclass
class _Paths:
    rule: _Rule
    pairs: Pairs
    lags: list[Any]
    variance: Any

    def advance(self, eps: Any) -> None:
        self.step(self.pairs.beside(eps / np.sqrt(self.variance)))

    def step(self, ratios: Any) -> Any:
        """The next variance, after an x that is so many times its forecast."""
        rule, x = self.rule, ratios * self.variance / self.rule.scale
        self.lags = [np.log(x) if rule.log else x, *self.lags[:-1]]
        pairs = zip(_AVERAGING @ rule.slopes[1:], self.lags, strict=True)
        self.variance = rule.variance(sum((w * lag for w, lag in pairs), rule.slopes[0]))
        return self.variance
