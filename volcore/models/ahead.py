"""The periods after an origin: their expected variances, and the VaR and ES of their return."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from volcore.common.display import Printable
from volcore.common.errors import InputError, did_you_mean
from volcore.common.names import whole_number
from volcore.models.draws import draws
from volcore.models.origin import Origin
from volcore.series.arrays import Floats

if TYPE_CHECKING:
    import pandas as pd

PATHS = 4096
RECENT = 1000  # the latest residuals, whose tail counts where it is worse than that of all
MAX_HORIZON = 2520
MAX_DRAWS = 10**8  # paths times periods
METHODS = {"fhs": "filtered historical simulation", "law": "the fitted law"}
_OTHER_NAMES = {"historical": "fhs", "filtered": "fhs", "parametric": "law"}
_LAW_POINTS = 20_000  # the quantiles that stand for a law along paths


@dataclass(frozen=True, repr=False)
class Risk(Printable):
    """The VaR and ES of the sum of the next ``horizon`` returns, as positive losses.

    ``message`` is empty unless there is a reason to doubt them.
    """

    var: float
    es: float
    confidence: float
    horizon: int
    method: str
    message: str = ""

    def summary(self) -> str:
        """The result as plain text."""
        span = "period" if self.horizon == 1 else f"{self.horizon} periods"
        return (
            f"{100 * self.confidence:g}% VaR {self.var:.4g} and ES {self.es:.4g} "
            f"over the next {span}, from {METHODS[self.method]}\n{self.message}"
        ).strip()


class Ahead(NamedTuple):
    """Each period's expected variance, and the VaR and ES by horizon and then confidence."""

    variances: Floats
    var: Floats
    es: Floats


class _Pool(NamedTuple):
    """Innovations, the worst first, each with what outside regressors added on its day."""

    z: Floats
    explained: Floats | None


def checked_horizons(horizons: Any) -> tuple[int, ...]:
    """One horizon or several, in order and without repeats."""
    return tuple(sorted({whole_number(h, "horizon", 1, MAX_HORIZON) for h in _several(horizons)}))


def checked_confidences(confidences: Any) -> tuple[float, ...]:
    """One confidence or several, without repeats."""
    for value in (values := _several(confidences)):
        if not (isinstance(value, Real) and 0.5 <= float(value) < 1):
            raise InputError(f"confidence must be from 0.5 to below 1, such as 0.99, not {value!r}")
    return tuple(dict.fromkeys(map(float, values)))


def checked_method(method: str) -> str:
    """``fhs`` or ``law``."""
    name = _OTHER_NAMES.get(str(method).lower(), str(method).lower())
    if name not in METHODS:
        raise InputError(f"unknown method '{method}': {did_you_mean(name, METHODS)}")
    return name


def variance_table(origin: Origin, horizon: int, paths: int, seed: int) -> pd.DataFrame:
    """See ``Fit.forecast``."""
    import pandas as pd

    variances = look_ahead(origin, checked_horizons([horizon]), paths=paths, seed=seed).variances
    columns = {"variance": variances, "cumulative_variance": variances.cumsum()}
    return pd.DataFrame(columns, pd.RangeIndex(1, horizon + 1, name="horizon"))


def risk_of(
    origin: Origin, confidence: float, horizon: int, method: str, paths: int, seed: int
) -> Risk:
    """See ``Fit.risk``."""
    asked = checked_horizons([horizon]), checked_confidences([confidence]), checked_method(method)
    found, message = look_ahead(origin, *asked, paths, seed), ""
    if asked[2] == "fhs" and (len(origin.z) + 1) * (1 - confidence) < 1 - 1e-9:
        message = (
            f"The {len(origin.z):,} residuals do not reach so far into the tail, so these are "
            "likely too low: try method='law' with a fat-tailed dist."
        )
    return Risk(found.var.item(), found.es.item(), asked[1][0], asked[0][0], asked[2], message)


def look_ahead(
    origin: Origin,
    horizons: Sequence[int],
    confidences: Sequence[float] = (),
    method: str = "fhs",
    paths: int = PATHS,
    seed: int = 0,
) -> Ahead:
    """Everything up to the last of some checked horizons, from one simulation at most.

    Only ``law`` can take a second: expected variances always resample the model's own z, since
    under a t law those of a log model are infinite.
    """
    last, tails = horizons[-1], 1 - np.array(confidences, dtype=float)
    paths = whole_number(paths, "paths", 64, min(MAX_DRAWS // last, 10**6))
    seed = whole_number(seed, "seed", 0, 2**64)
    variances = np.array([origin.variance]) if last == 1 else origin.formula(origin, last)
    risks = {}
    if len(tails):
        if 1 in horizons:
            risks[1] = _next_risk(origin, tails, method)
        if rest := [horizon for horizon in horizons if horizon not in risks]:
            means, sums = _simulate(origin, _pool(origin, method), rest, paths, seed)
            risks |= {horizon: _weighted_risk(*sums[horizon], tails) for horizon in rest}
            variances = means if variances is None and method == "fhs" else variances
    if variances is None:
        variances = _simulate(origin, _pool(origin, "fhs"), [last], paths, seed)[0]
    both = np.array([risks.get(horizon, np.empty((2, 0))) for horizon in horizons])
    return Ahead(variances, both[:, 0], both[:, 1])


def probability_below(origin: Origin, value: float, method: str) -> float:
    """The chance, as forecast, that the next return is at most ``value``; never 0 or 1 by fhs."""
    if method == "law" and _explained(origin) is None:
        z = (value - _next_mean(origin)) / np.sqrt(origin.variance)
        return float(origin.law.cdf(z, origin.shape))
    returns = _next_returns(origin, method)
    usual, recent = (
        (np.count_nonzero(own <= value) + 0.5) / (len(own) + 1)
        for own in (returns, returns[-RECENT:] if method == "fhs" else returns)
    )
    return float(max(usual, min(recent, 0.5)))


def _next_risk(origin: Origin, tails: Floats, method: str) -> Floats:
    """The next period's VaR and ES in two rows, which need no simulation."""
    if method == "law" and _explained(origin) is None:
        law, shape = origin.law, origin.shape
        z = [[own(p, shape) for p in tails] for own in (law.quantile, law.tail_mean)]
        return -(_next_mean(origin) + np.sqrt(origin.variance) * np.array(z))
    returns = _next_returns(origin, method)
    usual = _ranked_risk(returns, tails)
    return np.maximum(usual, _ranked_risk(returns[-RECENT:], tails)) if method == "fhs" else usual


def _ranked_risk(returns: Floats, tails: Floats) -> Floats:
    """A new draw falls below the kth lowest of n with the chance k/(n + 1), whatever their law."""
    places = np.maximum(tails * (len(returns) + 1) - 1, 0.0)
    count = min(int(places.max()) + 2, len(returns))
    lowest = np.sort(np.partition(returns, count - 1)[:count])
    within = (places + 1e-9).astype(np.int64)
    means = np.cumsum(lowest)[within] / (within + 1)
    return -np.array([np.interp(places, np.arange(count), lowest), means])


def _next_returns(origin: Origin, method: str) -> Floats:
    """The next return under each innovation."""
    z, explained = _innovations(origin, method)
    returns = _next_mean(origin) + np.sqrt(origin.variance) * z
    return returns if explained is None else returns + explained


def _innovations(origin: Origin, method: str) -> tuple[Floats, Floats | None]:
    explained = _explained(origin)
    if method == "fhs":
        return origin.z, explained
    z = origin.law.quantile((np.arange(_LAW_POINTS) + 0.5) / _LAW_POINTS, origin.shape)
    if explained is not None:
        explained = np.random.default_rng(0).permutation(np.resize(explained, len(z)))
    return z, explained


def _pool(origin: Origin, method: str) -> _Pool:
    z, explained = _innovations(origin, method)
    if explained is None:
        return _Pool(np.sort(z), None)
    order = np.argsort(np.sqrt(origin.variance) * z + explained)
    return _Pool(z[order], explained[order])


def _explained(origin: Origin) -> Floats | None:
    """What outside regressors added to each day's return. Their future is unknown, so is drawn."""
    sample = origin.sample
    slopes = origin.coefficients[sample.outside]
    return sample.x[origin.burn :, sample.outside] @ slopes if len(slopes) else None


class _Lags(NamedTuple):
    """The returns and the residuals that the mean looks back on, the latest first."""

    returns: list[Any]
    eps: list[Any]

    def after(self, value: Any, eps: Any) -> _Lags:
        return _Lags([value, *self.returns][:-1], [eps, *self.eps][:-1])


def _own_lags(origin: Origin) -> _Lags:
    sample, mean = origin.sample, origin.sample.mean
    eps = sample.residuals(origin.coefficients)[: -mean.ma - 1 : -1].tolist() if mean.ma else []
    return _Lags(sample.y[: -mean.lags - 1 : -1].tolist(), eps)


def _next_mean(origin: Origin, lags: _Lags | None = None) -> Any:
    """The mean of the next return, apart from outside regressors."""
    sample, coefficients, lags = origin.sample, origin.coefficients, lags or _own_lags(origin)
    slopes = (*coefficients[sample.own_lags], *coefficients[sample.outside.stop :])
    terms = (slope * value for slope, value in zip(slopes, lags.returns + lags.eps, strict=True))
    return sum(terms, coefficients[0] if sample.mean.intercept else 0.0)


def _simulate(
    origin: Origin, pool: _Pool, horizons: Collection[int], paths: int, seed: int
) -> tuple[Floats, dict[int, tuple[Floats, Floats]]]:
    """Each period's mean variance, and at each horizon the paths' summed returns and weights."""
    last, stepper, lags = max(horizons), origin.paths(), _own_lags(origin)
    variances, sums = np.full(last, origin.variance), {}
    h, total = origin.variance, np.zeros(1)
    with np.errstate(all="ignore"):  # an explosive model's paths overflow
        for period, (ranks, weights) in enumerate(draws(paths, last, seed), start=1):
            drawn = (ranks * len(pool.z)).astype(np.intp)
            eps = np.sqrt(h) * pool.z[drawn]
            returns = eps + _next_mean(origin, lags)
            if pool.explained is not None:
                returns += pool.explained[drawn]
            total, lags = total + returns, lags.after(returns, eps)
            if period in horizons:
                sums[period] = total, weights
            if period < last:
                stepper.advance(eps)
                h = stepper.variance
                variances[period] = weights @ h if np.ndim(h) else h
    return variances, sums


def _weighted_risk(returns: Floats, weights: Floats, tails: Floats) -> Floats:
    """The VaR and ES of weighted paths, in two rows."""
    if not np.isfinite(returns).all():
        return np.full((2, len(tails)), np.nan)
    order = np.argsort(returns)
    returns, weights = returns[order], weights[order]
    mass, partial = np.cumsum(weights), np.cumsum(weights * returns)
    quantiles = np.interp(tails, mass - weights / 2, returns)
    means = np.interp(tails, np.append(0.0, mass), np.append(0.0, partial)) / tails
    return -np.array([quantiles, np.minimum(means, quantiles)])


def _several(values: Any) -> list[Any]:
    return (
        list(values) if isinstance(values, Iterable) and not isinstance(values, str) else [values]
    )
