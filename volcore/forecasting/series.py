"""Forecasts as a pandas Series, dated by the day that is forecast."""

from __future__ import annotations

from typing import Any

import pandas as pd

from volcore.forecasting.figures import ForecastPlot
from volcore.forecasting.loss import losses
from volcore.forecasting.run import Forecasts, run_forecasts
from volcore.forecasting.scheme import Scheme
from volcore.models import get_model
from volcore.models.base import Model
from volcore.series.sample import Sample, prepare


class ForecastSeries(pd.Series):
    """A read-only Series of variance forecasts. Whatever is made from it is a plain Series."""

    _metadata = [*pd.Series._metadata, "run"]  # noqa: RUF012
    run: Forecasts

    @property
    def proxy(self) -> pd.Series:
        """Each day's squared error, or its rescaled measure, summed over the horizon."""
        return pd.Series(self.run.proxy[:-1], self.index, name="proxy")

    @property
    def refit_failed(self) -> pd.Series:
        """Whether each day's refit failed, so that older parameters served."""
        return pd.Series(self.run.refit_failed[:-1], self.index, name="refit_failed")

    @property
    def tomorrow(self) -> float:
        """The forecast for the period, or the horizon, after the last return."""
        return float(self.run.forecast[-1])

    def loss(self, loss: str = "qlike") -> pd.Series:
        """Each day's ``qlike``, ``mse``, ``mae``, ``log_mse`` or ``log_mae``."""
        return losses(self, self.proxy, loss)

    @property
    def plot(self) -> ForecastPlot:
        """``plot()`` draws them as volatilities over what came; with arguments, pandas draws."""
        return ForecastPlot(self)

    def __repr__(self) -> str:
        return f"{self.run.summary()}\n{super().__repr__()}"


def forecast(
    returns: Any,
    model: str | Model = "garch",
    mean: str = "constant",
    *,
    horizon: int = 1,
    start: Any = 0.2,
    window: int | None = None,
    refit: int | str = 1,
    proxy: Any = None,
    regressors: Any = None,
    risk_free: Any = None,
    intercept: bool = True,
    **options: Any,
) -> ForecastSeries:
    """Forecast each day's variance from the returns before that day alone.

    This is the exercise of Chronopoulos, Giraitis and Kapetanios (2021), section 4.2; with
    ``refit="never"``, that of Francq, Wintenberger and Zakoïan (2018), appendix C.

    Parameters
    ----------
    returns : array or pandas Series
    model : str
        Such as ``garch``, ``rwsv``, ``kernel(0.55)`` or ``k-gjr``.
    horizon : the periods whose variances each forecast sums; it is dated by the first
    start : the first window as a share or a number of returns, or the first date to forecast
    window : the length of a rolling window; by default it expands
    refit : the steps between estimates, or ``never`` for one fixed fit
    proxy : each day's range or realized variance, in any units, to score against
        It is rescaled to the squared errors of the days before. A day without one has its own.
    mean, regressors, risk_free, intercept, **options
        As in :func:`volcore.fit`.

    Returns
    -------
    ForecastSeries
        One variance per day forecast, in the squared units of the returns, labelled with that
        day's date, or with its position in an array. It also has ``proxy``, ``loss(name)``,
        ``refit_failed`` and ``tomorrow``.
    """
    sample = prepare(returns, mean, regressors=regressors, risk_free=risk_free, intercept=intercept)
    exercise = sample, get_model(model, **options), Scheme(start, window, refit)
    run = run_forecasts(*exercise, horizons=[horizon], proxy=proxy).at(horizon)
    series = ForecastSeries(run.forecast[:-1], labels(sample, run), name="forecast", copy=False)
    series.run = run
    return series


def labels(sample: Sample, run: Forecasts) -> Any:
    """The dates of the days forecast, or their positions in an array, without tomorrow."""
    rows = run.position[:-1]
    return rows + len(sample.presample) if sample.index is None else sample.index[rows]
