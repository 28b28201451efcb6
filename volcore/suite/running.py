"""Running tests on one fit or series: many at once, or one with its bootstrap."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from volcore.common.errors import InputError
from volcore.inference.covariates import Driver, bind
from volcore.inference.jobs import Job, as_fit, as_residuals
from volcore.inference.multiple import holm
from volcore.inference.resampling import (
    check_draws,
    count_exceedances,
    with_bootstrap,
    with_simulated,
)
from volcore.inference.result import TestResult
from volcore.models.base import Fit
from volcore.series.arrays import Ints
from volcore.suite.registry import Request, get_test, validate_tests

if TYPE_CHECKING:
    import pandas as pd

_COLUMNS = {
    **dict.fromkeys(("test", "covariate"), object),
    **dict.fromkeys(("statistic", "df", "p_value", "p_bootstrap", "p_holm"), float),
    **dict.fromkeys(("status", "message"), object),
}


def run_tests(
    fit: Fit,
    tests: Any = None,
    covariates: Any = None,
    draws: int = 0,
    seed: int | None = None,
    *,
    published: bool = False,
) -> list[TestResult]:
    """Run tests on a fit; the arguments are those of :func:`battery`.

    Tests on the series are passed over, so one list serves here and in :func:`run_series_tests`.
    ``published`` gives the papers' own p-values, even those that reject a true model too often.
    """
    fit = as_fit(fit, "run_tests")
    return _run(_fit_jobs(fit, tests, covariates, published), fit, tests is None, draws, seed)


def run_series_tests(
    residuals: Any,
    tests: Any = None,
    draws: int = 0,
    seed: int | None = None,
    *,
    published: bool = False,
) -> list[TestResult]:
    """Run the tests on a series, such as ``arch_lm``, on the mean's residuals, and no others."""
    return _run(_series_jobs(tests, published), as_residuals(residuals), False, draws, seed)


def tally(data: Any, tests: Any, covariates: Any, draws: range, seed: int | None = None) -> Ints:
    """A part of a bootstrap, for a fit or for residuals, so that workers can share one.

    The rows match the results of :func:`run_tests` or :func:`run_series_tests`. The tallies of
    ranges that make up ``range(B)`` add up; ``with_bootstrap(results, total)`` then gives exactly
    what ``draws=B`` does.
    """
    if isinstance(data, Fit):
        jobs = _fit_jobs(data, tests, covariates)
    else:
        jobs, data = _series_jobs(tests), as_residuals(data)
    jobs, results = _observe(jobs, data, tests is None)
    return count_exceedances(jobs, data, results, draws, seed)


def battery(
    fit: Any, covariates: Any = None, *, tests: Any = None, draws: int = 0, seed: int | None = None
) -> pd.DataFrame:
    """Run every test that applies to a fit, or the chosen ones.

    Parameters
    ----------
    fit : Fit, or a series of residuals
        A series, and a fit whose residuals are not one-step innovations, get the tests on the
        series: ``arch_lm`` and the kernel tests.
    covariates : mapping of names to covariates, DataFrame, or one covariate
        Each is tested by itself, with every test that suits it.
    tests : list, optional
        Names, or mappings such as ``{"name": "hong_lee", "bandwidth": 10}``. The key ``covariate``
        picks one covariate, or lists several to be tested jointly. A test that is asked for and
        does not apply gets a row with the reason.
    draws, seed : the bootstrap, as in :func:`volcore.bootstrap`. The tests share its refits.

    Returns
    -------
    DataFrame
        One row per test and covariate. ``p_holm`` adjusts ``TestResult.p`` for the other rows.
    """
    import pandas as pd

    results = run_tests(fit, tests, covariates, draws, seed) if isinstance(fit, Fit) else []
    if not isinstance(fit, Fit):
        _refuse_fit_tests(tests, covariates)
    if tests is not None or not (isinstance(fit, Fit) and fit.model.one_step):
        results += run_series_tests(fit, tests, draws, seed)
    # Made at once from arrays: inferring types and adding columns would take longer than a fit.
    columns: dict[str, Any] = {}
    for name, kind in _COLUMNS.items():
        values = [getattr(result, "p" if name == "p_holm" else name) for result in results]
        columns[name] = np.array(values, kind)
    columns["p_holm"] = holm(columns["p_holm"])
    columns["settings"] = np.array([dict(result.settings) for result in results], object)
    return pd.DataFrame(columns, copy=False)


def bootstrap(
    test: Any,
    data: Any,
    x: Any = None,
    *,
    draws: int = 999,
    seed: int | None = None,
    **settings: Any,
) -> TestResult:
    """A test's result with its bootstrap p-value, (1 + exceedances)/(1 + draws).

    For a test on a fit, each draw resamples the centred and rescaled z, rebuilds the returns
    through the fitted variance and mean, refits both, and repeats the test. Outside covariates
    stay as they are; squared returns, z² and their rolling means are recognised and rebuilt.
    A test on a series resamples under its own null of no ARCH. A draw whose refit or test fails
    is left out, and the message counts them.

    Parameters
    ----------
    test : a test function, such as ``volcore.hong_lee``, or its name
    data : the fit, or the residuals for a test on a series
    x : the covariate, for a test that takes one
    draws : the 5% level is exact where draws + 1 is a multiple of 20
    seed : changes the draws. Without one they depend on the data alone, and so repeat too.
    **settings : the test's own
    """
    check_draws(draws, seed, least=1)
    job, data = get_test(test).call(*((data,) if x is None else (data, x)), **settings)
    results = [job.result(data)]
    if not job.spec.simulated:
        results = with_simulated([job], data, results)
    return with_bootstrap(results, count_exceedances([job], data, results, range(draws), seed))[0]


def _refuse_fit_tests(tests: Any, covariates: Any) -> None:
    named = [] if tests is None else validate_tests(tests)
    if covariates is not None or any(request.spec.target == "fit" for request in named):
        raise InputError("covariates and the tests on a fit need the result of volcore.fit")


def _run(
    jobs: Sequence[Job], data: Any, optional: bool, draws: int, seed: int | None
) -> list[TestResult]:
    check_draws(draws, seed, least=0)
    jobs, results = _observe(jobs, data, optional)
    results = with_simulated(jobs, data, results, named=not optional)
    if not draws:
        return results
    return with_bootstrap(results, count_exceedances(jobs, data, results, range(draws), seed))


def _observe(jobs: Sequence[Job], data: Any, optional: bool) -> tuple[list[Job], list[TestResult]]:
    """The jobs' results, without those that do not apply if nobody asked for them by name."""
    pairs = [(job, job.result(data)) for job in jobs]
    kept = [pair for pair in pairs if not optional or pair[1].status != "not_applicable"]
    return [job for job, _ in kept], [result for _, result in kept]


def _series_jobs(tests: Any, published: bool = False) -> list[Job]:
    requests = validate_tests(tests)
    return [Job(r.spec, r.settings, (), published) for r in requests if r.spec.target == "series"]


def _fit_jobs(fit: Fit, tests: Any, covariates: Any, published: bool = False) -> list[Job]:
    bound = bind(covariates, fit.sample)
    drivers = {driver.name: driver for driver in bound}
    if len(drivers) < len(bound):
        raise InputError("two covariates have the same name: give them as a mapping")
    return [
        Job(request.spec, request.settings, group, published)
        for request in validate_tests(tests, drivers)
        if request.spec.target == "fit"
        for group in _groups(request, drivers)
    ]


def _groups(request: Request, drivers: Mapping[str, Driver]) -> list[tuple[Driver, ...]]:
    """The covariates of each job that one request stands for."""
    if request.covariates is not None:
        return [tuple(drivers[name] for name in request.covariates)]
    if drivers and request.spec.takes_covariate(request.settings):
        return [(driver,) for driver in drivers.values()]
    return [()]
