"""Rough CPU seconds of each kind of work. They size the batches, and never change a result."""

from __future__ import annotations

from volcore.models import get_model
from volspec.tasks.compute.plan import SERIES_TESTS, Battery, Part
from volspec.tasks.compute.subject import Subject

# Seconds per return: for one fit, and for one warm refit in a run of forecasts.
_FIT = {"garch_midas": 1.5e-5, "gjr_midas": 1.5e-5}
_REFIT = {"garch_midas": 3e-7, "gjr_midas": 3e-7, "kernel": 6e-9, "combined": 8e-7}
_USUAL_FIT, _USUAL_REFIT = 3e-7, 7e-8
_STEP, _BACKTEST = 1e-4, 0.05  # a period ahead of one origin, and the backtests of one VaR
_TEST, _TEST_PER_RETURN = 2e-4, 1e-7
_DEFAULT_TESTS, _TESTS_PER_COVARIATE, _SERIES_TESTS = 15, 2, 5


def of_fit(subject: Subject, part: Part, battery: Battery) -> float:
    """One fit and its tests: also the cost of one bootstrap draw."""
    n = len(subject.aligned.returns)
    if part == SERIES_TESTS:
        return _SERIES_TESTS * (_TEST + _TEST_PER_RETURN * n)
    model = get_model(part.model)
    tests = _DEFAULT_TESTS if battery.tests is None else len(battery.tests)
    tests += _TESTS_PER_COVARIATE * len(subject.aligned.covariates)
    testing = model.one_step * tests * (_TEST + _TEST_PER_RETURN * n)
    return n * _FIT.get(model.family, _USUAL_FIT) + testing


def of_forecasts(subject: Subject, part: Part, done: int) -> float:
    """A part's forecasts, after the first ``done`` returns."""
    exercise, n = subject.recipe.exercise(part), len(subject.aligned.returns)
    if exercise is None:
        return 0.0
    scheme, family = exercise.scheme, get_model(part.model).family
    start = scheme.start * n if isinstance(scheme.start, float) else scheme.start
    first = min(n, max(done, start if isinstance(start, int | float) else n / 2))
    window = scheme.window or (first + n) / 2
    # Between refits the variance still has to be filtered.
    share = 0.1 if isinstance(scheme.refit, str) else max(0.1, 1 / scheme.refit)
    refit = window * share * _REFIT.get(family, _USUAL_REFIT)
    longer = [horizon for horizon in exercise.horizons if horizon > 1]
    steps = (len(longer) if exercise.spaced else max(longer, default=0)) + bool(
        exercise.confidences
    )
    ahead = steps * _STEP * (3 if family == "combined" else 1)
    backtests = _BACKTEST * len(exercise.horizons) * len(exercise.confidences)
    return 0.003 + (n + 1 - first) * (refit + ahead) + backtests
