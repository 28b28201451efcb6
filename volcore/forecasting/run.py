"""One model's forecasts for one series, from scratch or from where an earlier run ended."""

from __future__ import annotations

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from volcore.common.display import Printable
from volcore.common.errors import InputError
from volcore.forecasting import proxies
from volcore.forecasting.further import Asked, Columns, RiskForecasts, sums_ahead
from volcore.forecasting.scheme import Scheme
from volcore.models import get_model
from volcore.models.base import Model
from volcore.models.origin import Origin
from volcore.series.arrays import Bools, Floats, Ints
from volcore.series.sample import Sample

# The most observations in all the windows together: about 100,000 returns in expanding ones.
MAX_WORK = 5 * 10**9

_COLUMNS = {"position": np.int64, "forecast": float, "proxy": float, "refit_failed": bool}


@dataclass(frozen=True, eq=False, repr=False)
class Forecasts(Printable):
    """Forecasts of the variance, in the squared units of the returns.

    Attributes
    ----------
    position : the row of the sample that is forecast. The last is one past its end: tomorrow.
    forecast : NaN only where the model has not yet converged once, or its variance overflows.
    proxy : the squared error of the origin's least-squares forecast of the mean, which is the same
        for every model, or else the rescaled range or realized variance; NaN for tomorrow.
    refit_failed : where a refit was due and failed, so that older parameters served.
    state : what ``run_forecasts`` needs to go on from here; JSON can hold it.
    resumed : whether an earlier run's state was used.
    horizon : the periods from ``position`` on that each forecast and each proxy sums.
    further : the columns that ``at`` and ``risk`` read.
    """

    position: Ints
    forecast: Floats
    proxy: Floats
    refit_failed: Bools
    state: Mapping[str, Any] = field(default_factory=dict)
    resumed: bool = False
    horizon: int = 1
    further: Columns = field(default_factory=dict)

    def __post_init__(self) -> None:
        for name, dtype in _COLUMNS.items():
            column = np.array(getattr(self, name), dtype=dtype)
            column.flags.writeable = False
            object.__setattr__(self, name, column)

    @property
    def first(self) -> int:
        """The position of the whole exercise's first forecast, which a resumed run may lack."""
        return int(self.state.get("first", self.position[0]))

    def followed_by(self, new: Forecasts) -> Forecasts:
        """The whole exercise, from these forecasts and those resumed from their state."""
        kept = (self.position >= new.first) & (self.position < new.position[0])
        columns: dict[str, Any] = {
            name: np.concatenate([getattr(self, name)[kept], getattr(new, name)])
            for name in _COLUMNS
        }
        further = {
            key: np.concatenate([self.further[key][kept], column]) if kept.any() else column
            for key, column in new.further.items()
        }
        return replace(new, **columns, further=further)

    def at(self, horizon: int) -> Forecasts:
        """The forecasts of the sum of so many periods, against the sum of their proxies."""
        if horizon == self.horizon:
            return self
        total, proxy = self._column("variance", horizon), sums_ahead(self.proxy, horizon)
        return replace(self, forecast=total, proxy=proxy, horizon=horizon, further={})

    def risk(self, confidence: float, horizon: int = 1) -> RiskForecasts:
        """The VaR and ES of the sum of so many returns, beside that sum."""
        var, es = (self._column(name, horizon, confidence) for name in ("var", "es"))
        returns = sums_ahead(self.further["returns",], horizon)
        pit = self.further["pit",] if horizon == 1 else np.full(len(var), np.nan)
        variance = self.at(horizon).forecast
        return RiskForecasts(confidence, horizon, self.position, returns, var, es, variance, pit)

    def _column(self, *key: Any) -> Floats:
        if key not in self.further:
            asked = zip(("horizon", "confidence"), key[1:], strict=False)
            raise InputError(f"the run was not made for {', '.join(f'{k} {v}' for k, v in asked)}")
        return self.further[key]

    def summary(self) -> str:
        """The exercise as plain text."""
        missing = int(np.isnan(self.forecast).sum())
        span = "period" if self.horizon == 1 else f"{self.horizon} periods together"
        return (
            f"{self.state.get('title', 'forecasts')}\n{len(self.forecast) - 1:,} forecasts, "
            f"and {self.forecast[-1]:.6g} for the next {span}; "
            f"failed refits: {int(self.refit_failed.sum()):,}"
            + f"; no forecast for {missing:,}"
            * bool(missing)
        )


def run_forecasts(
    sample: Sample,
    model: str | Model,
    scheme: Scheme,
    resume: Forecasts | Mapping[str, Any] | None = None,
    *,
    horizons: Sequence[int] = (1,),
    confidences: Sequence[float] = (),
    method: str = "fhs",
    spaced: bool = False,
    proxy: Any = None,
) -> Forecasts:
    """Forecast each row from the scheme's start on, and tomorrow, from the rows before it alone.

    Parameters
    ----------
    resume : an earlier run on fewer days, or only its ``state``
        Only the new origins are fitted. Given a run, the result is whole; given a state, it begins
        with that run's tomorrow, which now has its proxy. If the data, the model or the scheme
        is not the one that the state saw, everything is computed. So it is where these differ:
    horizons, confidences, method : what the same refits also give, as in ``Fit.risk``
        The result's ``at(horizon)`` has the variances, and ``risk(confidence, horizon)`` the rest.
    spaced : give a horizon s only at the rows that s divides, which is all that a backtest reads
    proxy : a range or realized variance to score against, as in :func:`volcore.forecast`
    """
    asked = Asked(tuple(horizons), tuple(confidences), method, spaced)
    measure = None if proxy is None else proxies.beside(proxy, sample)
    state = resume.state if isinstance(resume, Forecasts) else resume
    run = _run(sample, get_model(model), scheme, state, asked, measure)
    return resume.followed_by(run) if isinstance(resume, Forecasts) else run


def _run(
    sample: Sample,
    model: Model,
    scheme: Scheme,
    resume: Mapping[str, Any] | None,
    asked: Asked,
    measure: Floats | None,
) -> Forecasts:
    model.check(sample)
    origins, estimated = _plan(sample, model, scheme)
    state: dict[str, Any] = {
        "title": f"{model.name}, {sample.mean.name} mean, {scheme}",
        "scheme": scheme.key,
        "start": scheme.first_origin(sample),
        "first": int(origins[0]),
    }
    if asked.key:
        state["asked"] = asked.key
    warm = None
    if resume and resume.get("asked") != asked.key:
        resume = None
    if measure is not None:
        state["proxy"] = _hashed(measure)
    seen = _hashed(measure[: resume["rows"]]) if resume and measure is not None else None
    if resume and resume.get("proxy") != seen:
        resume = None
    if resume and _continues(resume, state["title"], sample, scheme, origins, estimated):
        new = origins >= resume["rows"]
        origins, estimated = origins[new], estimated[new]
        warm = np.array(resume["params"], dtype=float)
    # Without parameters to go on from, the fit that serves the first origin may lie before it.
    ends = origins if warm is not None else np.union1d(estimated[:1], origins)
    refit = np.isin(ends, estimated)
    refit[0] = warm is None
    further = asked.blank(np.append(sample.y[origins[:-1]], np.nan))

    def visit(window: int, origin: Origin) -> None:
        if (row := window - len(ends) + len(origins)) >= 0:
            asked.fill(further, row, origin, origins[row])

    windows = sample, scheme.starts(ends), ends, refit, warm
    fits = model.walk(*windows, visit) if asked.key else model.fit_windows(*windows)
    forecast, failed = fits.variance[-len(origins) :], ~fits.converged[-len(origins) :]
    failed[0] |= resume["failed"] if resume and warm is not None else not fits.converged[0]
    usable = (forecast > 0) & (forecast < np.inf)
    failed |= ~usable & np.isfinite(fits.params[-len(origins) :]).all(axis=1)
    state |= {
        "rows": len(sample),
        "digest": _digest(sample, len(sample)),
        # A combination forecasts before each of its members has parameters.
        "params": [None if np.isnan(value) else value for value in fits.params[-1].tolist()]
        if usable[-1] or np.isfinite(fits.params[-1]).all()
        else None,
        "failed": bool(failed[-1]),
    }
    proxy = np.append(_proxies(sample, scheme, origins[:-1], estimated[:-1], measure), np.nan)
    forecast = np.where(usable, forecast, np.nan)
    return Forecasts(origins, forecast, proxy, failed, state, warm is not None, further=further)


def _plan(sample: Sample, model: Model, scheme: Scheme) -> tuple[Ints, Ints]:
    """The origins at which the model has data enough, and where each one's fit is made."""
    first, needed = scheme.first_origin(sample), model.min_observations(sample)
    origins = np.arange(first, len(sample) + 1)
    if np.sum(origins - scheme.starts(origins)) > MAX_WORK:
        raise InputError(
            f"the {len(origins):,} windows hold more than {MAX_WORK:,} observations in all: "
            "start later, or use a shorter rolling window"
        )
    estimated = scheme.estimated_at(origins, first)
    lengths = estimated - scheme.starts(estimated)
    if lengths[-1] < needed:
        raise InputError(
            f"too few observations to forecast: {model.name} needs {needed}, "
            f"and the longest window that is fitted has {lengths[-1]}"
        )
    return origins[lengths >= needed], estimated[lengths >= needed]


def _continues(
    state: Mapping[str, Any],
    title: str,
    sample: Sample,
    scheme: Scheme,
    origins: Ints,
    estimated: Ints,
) -> bool:
    """Whether the earlier run made today's forecasts, up to its end, in today's way."""
    if state.get("title") != title or state["scheme"] != scheme.key or state["params"] is None:
        return False
    rows = state["rows"]
    if not state["first"] <= origins[0] <= rows <= len(sample):
        return False
    shared = origins <= rows
    then = scheme.estimated_at(origins[shared], state["start"])
    return np.array_equal(then, estimated[shared]) and state["digest"] == _digest(sample, rows)


def _proxies(
    sample: Sample, scheme: Scheme, origins: Ints, estimated: Ints, measure: Floats | None
) -> Floats:
    from volcore.engine.layout import ZERO
    from volcore.models.windows import next_errors, window_means

    means = window_means(sample, scheme.starts(estimated), estimated)
    proxy = next_errors(sample, scheme.starts(origins), origins, means) ** 2
    # A price back at its start gives a mean of zero, but for rounding, which a log would blow up.
    proxy = np.where(proxy < ZERO**2 * np.cumsum(sample.y**2)[origins] / origins, 0.0, proxy)
    if measure is None:
        return proxy
    return proxies.rescaled(measure, proxy, sample, scheme.starts(origins), origins, means)


def _digest(sample: Sample, rows: int) -> str:
    return _hashed(sample.y[:rows], sample.x[:rows])


def _hashed(*arrays: Floats) -> str:
    return hashlib.sha256(b"".join(array.tobytes() for array in arrays)).hexdigest()[:32]
