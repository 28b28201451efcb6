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
from volcore.models.midas import Midas
from volcore.series.sample import Sample, prepare
from volcore.suite.running import run_series_tests, run_tests
from volcore.verdict.evidence import LEVEL
from volcore.verdict.records import Competition, FitRecord, TestRecord, Verdict
from volcore.verdict.remedy import remedies
from volcore.verdict.rule import decide

MODELS = ("garch", "gjr", "egarch", "loggarch")


@dataclass(frozen=True, repr=False, eq=False)
class Diagnosis(Verdict):
    """A verdict with the results behind it.

    Attributes
    ----------
    fits : each model's `Fit` by name, remedies included.
    tests : each model's `TestResult`s by name; those on the series are under ``kernel``.
    comparison : the forecast competition, or None.
    """

    fits: Mapping[str, Fit] = field(default_factory=Frozen)
    tests: Mapping[str, tuple[TestResult, ...]] = field(default_factory=Frozen)
    comparison: Comparison | None = None


def diagnose(
    returns: Any,
    covariates: Any = None,
    *,
    models: Sequence[str | Model] = MODELS,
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
    models : the candidates
    tests, draws : as in :func:`volcore.battery`
    forecasts : True, or a `volcore.forecasting.Scheme`, to let the models' forecasts compete
    level : the significance level
    mean, regressors, risk_free, intercept : as in :func:`volcore.fit`
    """
    sample = prepare(returns, mean, regressors=regressors, risk_free=risk_free, intercept=intercept)
    named = {driver.name: driver.source for driver in bind(covariates, sample)}
    chosen = [get_model(model) for model in ([models] if isinstance(models, str) else models)]
    if not chosen:
        raise InputError("diagnose needs at least one model")
    fits: dict[str, Fit] = {}
    results: dict[str, tuple[TestResult, ...]] = {}

    def add(model: Model) -> None:
        fits[model.name] = fit = model.fit(sample)
        if model.one_step:
            results[model.name] = tuple(run_tests(fit, tests, covariates, draws))

    for model in chosen:
        unbound = isinstance(model, Midas) and model.covariate is None
        add(model.bind(named) if isinstance(model, Midas) and unbound else model)
    for remedy in remedies(*records(fits, results), level=level, covariates=named):
        with contextlib.suppress(InputError):  # the verdict then names the covariate without a fit
            add(remedy.model(named[remedy.covariate]))
    results["kernel"] = tuple(run_series_tests(sample.least_squares()[1], tests, draws))
    comparison = _compete(sample, fits, forecasts) if forecasts else None
    competition = Competition.from_standings(comparison.standings) if comparison else None
    verdict = decide(*records(fits, results), competition=competition, level=level)
    return Diagnosis(
        **vars(verdict), fits=Frozen(fits), tests=Frozen(results), comparison=comparison
    )


def records(
    fits: Mapping[str, Fit], results: Mapping[str, Sequence[TestResult]]
) -> tuple[list[FitRecord], list[TestRecord]]:
    """The records of fits and of each model's test results."""
    tests = [TestRecord.from_result(name, r) for name, own in results.items() for r in own]
    return [FitRecord.from_fit(fit) for fit in fits.values()], tests


def _compete(sample: Sample, fits: Mapping[str, Fit], scheme: bool | Scheme) -> Comparison:
    scheme = scheme if isinstance(scheme, Scheme) else Scheme()
    return compare({name: run_forecasts(sample, fit.model, scheme) for name, fit in fits.items()})
