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
from volcore.models.combined import Combined
from volcore.models.figures import plot_fit
from volcore.models.midas import Midas
from volcore.series.sample import Sample, prepare
from volcore.suite.running import run_series_tests, run_tests
from volcore.verdict.candidates import COMBINED, MEMBERS, MODELS, follow_up
from volcore.verdict.evidence import LEVEL
from volcore.verdict.headline import with_headline
from volcore.verdict.records import Competition, FitRecord, TestRecord, Verdict
from volcore.verdict.remedy import remedies
from volcore.verdict.rule import decide
from volcore.verdict.situation import Situation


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
        best = _fit_from(self.recommended_model, self.forecast_fit.sample, self.fits)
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
    listed = [models] if isinstance(models, str) else models
    chosen = [get_model(model) for model in (MODELS + MEMBERS if listed is None else listed)]
    if not chosen:
        raise InputError("diagnose needs at least one model")
    work, is_open = _Work(sample, covariates, tests, draws, level), listed is None
    for model in chosen:
        work.add(model, asked=not is_open or model.name in MODELS)
    work.add_remedies()
    if is_open and (last := follow_up(work.fit_records, work.test_records, level)):
        work.add(get_model(last))
        work.add_remedies()  # its tests may see a covariate that the Gaussian ones missed
    fits, records = work.fits, (work.fit_records, work.test_records)
    verdict, comparison, forecaster = decide(*records, level=level, combine=is_open), None, None
    if forecasts:
        rivals = {name: fit.model for name, fit in fits.items()}
        if is_open:
            answers = (*MODELS, verdict.recommended_model)
            rivals = {k: m for k, m in rivals.items() if k in answers or isinstance(m, Midas)}
            rivals[COMBINED] = get_model(COMBINED).bind(work.covariates)
        scheme = forecasts if isinstance(forecasts, Scheme) else Scheme()
        comparison = compare({k: run_forecasts(sample, m, scheme) for k, m in rivals.items()})
        competition = Competition.from_standings(comparison.standings)
        verdict = decide(*records, competition=competition, level=level, combine=is_open)
    if verdict.recommended_model and verdict.forecast_model:
        best = _fit_from(verdict.recommended_model, sample, fits)
        forecaster = _fit_from(verdict.forecast_model, sample, fits, work.covariates)
        garch = fits["garch"] if "garch" in fits and fits["garch"].converged else None
        verdict = with_headline(verdict, Situation.of(best, forecaster, garch))
    return Diagnosis(
        **vars(verdict),
        fits=Frozen(fits),
        tests=Frozen(work.results),
        comparison=comparison,
        forecast_fit=forecaster,
    )


def _fit_from(name: str, sample: Sample, fits: Mapping[str, Fit], covariates: Any = None) -> Fit:
    """A model's fit: one of these, or one made of them, or else a new one."""
    if name in fits:
        return fits[name]
    model = get_model(name).bind(covariates or {})
    if isinstance(model, Combined):
        return model.from_fits(sample, fits.values())
    return model.fit(sample)


class _Work:
    """One series' fits and tests, as they are gathered."""

    def __init__(
        self, sample: Sample, covariates: Any, tests: Any, draws: int, level: float
    ) -> None:
        self.sample, self.level, self.battery = sample, level, (tests, covariates, draws)
        self.covariates = {driver.name: driver.source for driver in bind(covariates, sample)}
        self.fits: dict[str, Fit] = {}
        self.results: dict[str, tuple[TestResult, ...]] = {}
        self.fit_records: list[FitRecord] = []
        self.test_records: list[TestRecord] = []
        self._note("kernel", run_series_tests(sample.least_squares()[1], tests, draws))

    def add(self, model: Model, asked: bool = False) -> None:
        """A model that nobody asked for is left out where the sample does not suit it."""
        if model.name in self.fits:
            return
        with contextlib.suppress(*() if asked else (InputError,)):
            self.fits[model.name] = fit = model.bind(self.covariates).fit(self.sample)
            self.fit_records.append(FitRecord.from_fit(fit))
            if model.one_step:
                self._note(model.name, run_tests(fit, *self.battery))

    def add_remedies(self) -> None:
        records = self.fit_records, self.test_records
        for remedy in remedies(*records, level=self.level, covariates=self.covariates):
            self.add(get_model(remedy.name))

    def _note(self, model: str, results: Sequence[TestResult]) -> None:
        self.results[model] = tuple(results)
        self.test_records += [TestRecord.from_result(model, result) for result in results]
