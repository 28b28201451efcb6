"""Bootstrap p-values.

Draw number i is seeded by the data, the user's seed and i. So all the tests on a fit see the
same draws, and neither their order nor the way that draws are split over workers changes a result.
"""

from __future__ import annotations

import contextlib
import functools
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from volcore.common.errors import InputError
from volcore.common.names import whole_number
from volcore.inference.jobs import Job
from volcore.inference.own_covariates import rebuilding
from volcore.inference.result import REDRAWN, TestResult, Untestable, join_notes
from volcore.inference.settings import MAX_DRAWS
from volcore.models.base import Fit
from volcore.series.arrays import Floats, Ints

# Draws are refitted together in groups, which bounds the memory.
_GROUP = 32
# A published p-value that is in doubt is bootstrapped if it lies between these limits, until
# enough draws have reached the statistic.
_COULD_MATTER = (1e-7, 0.1)
DEFAULT_DRAWS, _ENOUGH = 199, 10


def with_simulated(
    jobs: Sequence[Job], data: Any, results: Sequence[TestResult], named: bool = True
) -> list[TestResult]:
    """The results, with the p-values that need simulation. Alike settings share draws.

    Only a test that is always simulated, and that the user ``named``, takes all of its draws.
    """
    whole = [named and job.spec.simulated for job in jobs]
    groups: dict[tuple[int, int], list[int]] = {}
    for i, (job, result) in enumerate(zip(jobs, results, strict=True)):
        if job.spec.simulated and result.status == "ok":
            groups.setdefault((job.settings["draws"], job.settings["seed"]), []).append(i)
        elif _in_doubt(job, data, result):
            groups.setdefault((DEFAULT_DRAWS, 0), []).append(i)
    done = list(results)
    for (draws, seed), places in groups.items():
        reached: dict[int, Floats] = {i: np.empty(0) for i in places}
        for start in range(0, draws, _GROUP):
            live = [i for i in places if whole[i] or np.nansum(reached[i]) < _ENOUGH]
            more = range(start, min(start + _GROUP, draws))
            new = _reached([jobs[i] for i in live], data, [results[i] for i in live], more, seed)
            reached |= {i: np.append(reached[i], row) for i, row in zip(live, new, strict=True)}
        for i, row in reached.items():
            done[i] = (
                _with_counts(results[i], _counts(row)) if whole[i] else _hasty(results[i], row)
            )
    return done


def _in_doubt(job: Job, data: Any, result: TestResult) -> bool:
    if job.published or not job.spec.doubtful or not _COULD_MATTER[0] < result.p < _COULD_MATTER[1]:
        return False
    return job.spec.doubtful(data, result)


def _hasty(result: TestResult, reached: Floats) -> TestResult:
    """Stop at the draw that is the tenth to reach its statistic.

    Ten over the number of draws until then is an exact p-value (Besag and Clifford 1991).
    """
    hits = np.flatnonzero(reached == 1)
    stops = len(hits) >= _ENOUGH
    drawn = _with_counts(result, _counts(reached[: hits[_ENOUGH - 1] + 1] if stops else reached))
    if not drawn.draws:
        return drawn
    if stops:
        drawn = replace(drawn, p_bootstrap=_ENOUGH / drawn.draws)
    return replace(drawn, p_value=drawn.p) if np.isnan(result.p_value) else drawn.corrected(drawn.p)


def check_draws(draws: Any, seed: Any, least: int) -> None:
    """Refuse a number of draws or a seed that is not a whole number in range."""
    whole_number(draws, "draws", least, MAX_DRAWS)
    if seed is not None:
        whole_number(seed, "seed", 0, 2**63 - 1)


def count_exceedances(
    jobs: Sequence[Job], data: Any, results: Sequence[TestResult], draws: range, seed: int | None
) -> Ints:
    """For each job, the draws that reached its statistic, that gave one, and that were tried."""
    counts = np.zeros((len(jobs), 3), dtype=np.int64)
    live = [i for i, result in enumerate(results) if result.status == "ok"]
    reached = _reached([jobs[i] for i in live], data, [results[i] for i in live], draws, seed or 0)
    for i, row in zip(live, reached, strict=True):
        counts[i] = _counts(row)
    return counts


def _reached(
    jobs: Sequence[Job], data: Any, results: Sequence[TestResult], draws: range, seed: int
) -> list[Floats]:
    """For each job and draw: one if it reached the statistic, zero if not, NaN if it failed."""
    if not jobs:
        return []
    if isinstance(data, Fit):
        statistics = _fit_statistics(jobs, data, draws, seed)
    else:
        statistics = np.array([_series_statistics(job, data, draws, seed) for job in jobs])
    rows = []
    for job, result, drawn in zip(jobs, results, statistics, strict=True):
        size = np.abs if job.spec.two_sided else np.positive
        rows.append(np.where(np.isnan(drawn), np.nan, size(drawn) >= size(result.statistic)))
    return rows


def _counts(reached: Floats) -> list[int]:
    return [int(np.nansum(reached)), int(np.isfinite(reached).sum()), len(reached)]


def with_bootstrap(results: Sequence[TestResult], tally: Ints) -> list[TestResult]:
    """The results with the bootstrap p-values that a tally, or a sum of tallies, gives."""
    return [_with_counts(*pair) for pair in zip(results, tally.tolist(), strict=True)]


def _with_counts(result: TestResult, counts: list[int]) -> TestResult:
    exceeded, counted, tried = counts
    if result.status != "ok" or not tried:
        return result
    simulated = np.isnan(result.p_value)
    failures = f"{tried - counted} of {tried} bootstrap draws gave no statistic"
    if 2 * counted < tried:
        if simulated:
            kept: dict[str, Any] = {"covariate": result.covariate, "settings": result.settings}
            return TestResult(result.test, status="not_converged", message=failures, **kept)
        return replace(result, message=join_notes(result.message, f"{failures}: too many to go on"))
    p = (1 + exceeded) / (1 + counted)
    return replace(
        result,
        p_value=p if simulated else result.p_value,
        p_bootstrap=p,
        draws=counted,
        message=join_notes(result.message, failures * (counted < tried)),
    )


def _fit_statistics(jobs: Sequence[Job], fit: Fit, draws: range, seed: int) -> Floats:
    """One row per job and one column per draw, NaN where the refit or the test failed."""
    redrawn = functools.cache(lambda driver, kind: rebuilding(driver, fit, kind == "daily"))
    jobs = [
        job._replace(drivers=tuple(redrawn(driver, job.spec.covariate) for driver in job.drivers))
        for job in jobs
    ]
    statistics = np.full((len(jobs), len(draws)), np.nan)
    for from_law in {job.spec.from_law for job in jobs}:
        rows = [i for i, job in enumerate(jobs) if job.spec.from_law == from_law]
        for column, refit in _refits(fit, draws, seed, from_law):
            refit.cache[REDRAWN] = True
            statistics[rows, column] = [_statistic(jobs[i], refit) for i in rows]
    return statistics


def _refits(fit: Fit, draws: range, seed: int, from_law: bool) -> Iterator[tuple[int, Fit]]:
    """The refit of each draw that stayed finite, with its place among the draws."""
    innovations = (fit.z - fit.z.mean()) / fit.z.std()
    key = _fingerprint(fit.sample.y)
    for start in range(0, len(draws), _GROUP):
        samples = {}
        for place, draw in enumerate(draws[start : start + _GROUP], start):
            # An explosive fit may overflow, or give a series that cannot be fitted.
            with np.errstate(all="ignore"), contextlib.suppress(InputError):
                if from_law:
                    rng = np.random.default_rng((key, draw, seed))
                    z = fit.model.law.draw(rng, fit.n_obs, fit.params)
                else:
                    z = _resample(innovations, key, seed, draw)
                sample = fit.resimulate(z)
                if np.isfinite(sample.y @ sample.y):
                    fit.model.check(sample)
                    samples[place] = sample
        if samples:
            refits = fit.model.fit_many(list(samples.values()), fit.estimates)
            yield from zip(samples, refits, strict=True)


def _series_statistics(job: Job, residuals: Floats, draws: range, seed: int) -> list[float]:
    scale = job.spec.null_scale(residuals, job.settings) if job.spec.null_scale else 1.0
    noise = residuals / np.maximum(scale, np.finfo(np.float64).tiny)
    noise = noise - noise.mean()
    # Residuals of a fitted constant sum to zero, and so must their redraws.
    demeaned = abs(residuals.mean()) < 1e-9 * residuals.std()
    key = _fingerprint(residuals)
    series = (scale * _resample(noise, key, seed, draw) for draw in draws)
    return [_statistic(job, drawn - drawn.mean() if demeaned else drawn) for drawn in series]


def _statistic(job: Job, data: Any) -> float:
    try:
        return job.outcome(data).statistic
    except Untestable:
        return np.nan


def _resample(values: Floats, key: int, seed: int, draw: int) -> Floats:
    return values[np.random.default_rng((key, draw, seed)).integers(len(values), size=len(values))]


def _fingerprint(series: Floats) -> int:
    """A seed from the series' ups and downs, which its units and its rounding leave alone."""
    steps = np.diff(series)
    return zlib.crc32(np.packbits(steps > 1e-9 * np.abs(steps).mean()).tobytes())
