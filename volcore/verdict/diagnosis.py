"""The whole procedure on one series: fit, test, try the remedy, and decide."""

from __future__ import annotations

import contextlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from volcore.common.display import Frozen
from volcore.common.errors import InputError
from volcore.forecasting import Comparison, Scheme, compare, run_forecasts
from volcore.inference.covariates import bind
from volcore.inference.result import TestResult
from volcore.models import get_model
from volcore.models.base import Fit, Model
from volcore.models.figures import plot_fit
from volcore.models.midas import Midas
from volcore.series.sample import prepare
from volcore.suite.running import run_series_tests, run_tests
from volcore.verdict.candidates import COMBINED, MEMBERS, MODELS, follow_up
from volcore.verdict.evidence import LEVEL
from volcore.verdict.headline import with_headline
from volcore.verdict.records import Competition, FitRecord, TestRecord, Verdict
from volcore.verdict.remedy import remedies
from volcore.verdict.rule import decide
from volcore.verdict.situation import Situation, fit_from


@dataclass(frozen=True, repr=False, eq=False)
class Diagnosis(Verdict):
    """A verdict with the results behind it.

    Attributes
    ----------
    fits : each model's `Fit` by name, remedies included.
    tests : each model's `TestResult`s by name; those on the series are under ``kernel``.
    comparison : the forecast competition, or None.
    forecast_fit : the `Fit` of the ``forecast_model``, for its ``forecast`` and ``risk``.
    """

    fits: Mapping[str, Fit] = field(default_factory=Frozen)
    tests: Mapping[str, tuple[TestResult, ...]] = field(default_factory=Frozen)
    comparison: Comparison | None = None
    forecast_fit: Fit | None = None

    def plot(self) -> Any:
        """A matplotlib figure of the two answers, with every model's news impact."""
        if self.recommended_model is None or self.forecast_fit is None:
            raise InputError(f"there is no model to plot. {self.explanation}")
        best = fit_from(self.recommended_model, self.forecast_fit.sample, self.fits)
        sound = {name: fit for name, fit in self.fits.items() if fit.converged}
        return plot_fit(best, self.forecast_fit, sound)


def diagnose(
    returns: Any,
    covariates: Any = None,
    *,
    models: Sequence[str | Model] | None = None,
    mean: str = "constant",
    tests: Any = None,
    draws: int = 0,
    forecasts: bool | Scheme = False,
    level: float = LEVEL,
    regressors: Any = None,
    risk_free: Any = None,
    intercept: bool = True,
) -> Diagnosis:
    """Say which volatility model to use for a series, and how the others fail.

    Each model is fitted and tested. Where Conrad and Schienle's test points to a covariate, its
    GARCH-MIDAS is fitted and tested too. :func:`volcore.verdict.decide` then weighs the results.

    Parameters
    ----------
    returns : array or pandas Series
    covariates : mapping of names to covariates, DataFrame, or one covariate
        Each is an array aligned with the returns, a dated Series or a `Covariate`.
    models : the candidates. By default they are four usual models, the three members of
        ``combined``, and the best Gaussian one again under Student's t if the tails call for it.
    tests, draws : as in :func:`volcore.battery`
    forecasts : True, or a `volcore.forecasting.Scheme`, to let the models' forecasts compete
    level : the significance level
    mean, regressors, risk_free, intercept : as in :func:`volcore.fit`
    """
    sample = prepare(returns, mean, regressors=regressors, risk_free=risk_free, intercept=intercept)
    named = {driver.name: driver.source for driver in bind(covariates, sample)}
    listed = [models] if isinstance(models, str) else models
    chosen = [get_model(model) for model in (MODELS + MEMBERS if listed is None else listed)]
    if not chosen:
        raise InputError("diagnose needs at least one model")
    fits: dict[str, Fit] = {}
    results = {"kernel": tuple(run_series_tests(sample.least_squares()[1], tests, draws))}
    fit_records: dict[str, FitRecord] = {}

    def add(model: Model, asked: bool = False) -> None:
        """A model that nobody asked for is left out where the sample does not suit it."""
        with contextlib.suppress(*() if asked else (InputError,)):
            if isinstance(model, Midas) and model.covariate is None:
                model = model.bind(named)
            fits[model.name] = fit = model.fit(sample)
            fit_records[model.name] = FitRecord.from_fit(fit)
            if model.one_step:
                results[model.name] = tuple(run_tests(fit, tests, covariates, draws))

    def records() -> tuple[list[FitRecord], list[TestRecord]]:
        made = [TestRecord.from_result(name, r) for name, own in results.items() for r in own]
        return list(fit_records.values()), made

    for model in chosen:
        add(model, listed is not None or model.name in MODELS)
    for remedy in remedies(*records(), level=level, covariates=named):
        with contextlib.suppress(InputError):  # the verdict then names the covariate without a fit
            add(remedy.model(named[remedy.covariate]))
    if listed is None and (last := follow_up(*records(), level)):
        add(get_model(last))
    verdict = decide(*records(), level=level, combine=listed is None)
    comparison = None
    if forecasts:
        rivals = {name: fit.model for name, fit in fits.items()}
        if listed is None:
            answers = (*MODELS, verdict.recommended_model)
            rivals = {k: m for k, m in rivals.items() if k in answers or isinstance(m, Midas)}
            rivals[COMBINED] = get_model(COMBINED)
        scheme = forecasts if isinstance(forecasts, Scheme) else Scheme()
        comparison = compare({k: run_forecasts(sample, m, scheme) for k, m in rivals.items()})
        competition = Competition.from_standings(comparison.standings)
        verdict = decide(*records(), competition=competition, level=level, combine=listed is None)
    forecaster = None
    if verdict.recommended_model and verdict.forecast_model:
        best = fit_from(verdict.recommended_model, sample, fits)
        forecaster = fit_from(verdict.forecast_model, sample, fits)
        verdict = with_headline(verdict, Situation.of(best, forecaster, fits.get("garch")))
    return Diagnosis(
        **vars(verdict),
        fits=Frozen(fits),
        tests=Frozen(results),
        comparison=comparison,
        forecast_fit=forecaster,
    )
