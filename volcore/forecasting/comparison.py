"""A competition: every pair of models under every loss, and the set of winners."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from volcore.common.display import Printable, table
from volcore.common.errors import InputError
from volcore.forecasting.confidence_set import LEVEL, set_p_values
from volcore.forecasting.loss import LOSSES
from volcore.forecasting.outside import as_runs
from volcore.forecasting.pairwise import against_each, fewest_days
from volcore.models.ahead import checked_horizons
from volcore.series.arrays import Floats

# Forecasts this close on every day are one model's, and differ by the optimiser's tolerance.
SAME_FORECAST = 1e-5
# A model with fewer of the days would shorten the confidence set's sample for all the others.
LEAST_COVERAGE = 0.8


class Pair(NamedTuple):
    """A Diebold–Mariano test. A negative statistic favours ``model_a``."""

    model_a: str
    model_b: str
    loss: str
    n_obs: int
    statistic: float
    p_value: float
    status: str
    message: str


class Standing(NamedTuple):
    """A model's mean loss and its place in the 90% model confidence set.

    ``n_obs`` counts the days that the ranked models share, and ``left_out`` the days with a zero
    proxy, on which a log loss is not defined. The numbers are NaN unless ``status`` is ``ok``.
    """

    model: str
    loss: str
    n_obs: int
    left_out: int
    mean_loss: float
    mcs_p_value: float
    in_confidence_set: bool
    status: str
    message: str


@dataclass(frozen=True, repr=False)
class Comparison(Printable):
    """Each unordered pair's test and each model's standing, under each loss."""

    pairs: tuple[Pair, ...]
    standings: tuple[Standing, ...]

    def confidence_set(self, loss: str = "qlike") -> tuple[str, ...]:
        """The models that cannot be told from the best, from the smallest mean loss on."""
        if loss == "qlike" and "quantile" in self._losses:  # the default among forecasts of VaR
            loss = "quantile"
        if loss not in self._losses:
            raise InputError(f"unknown loss '{loss}': choose from {', '.join(self._losses)}")
        members = [row for row in self.standings if row.loss == loss and row.in_confidence_set]
        return tuple(row.model for row in sorted(members, key=lambda row: row.mean_loss))

    def summary(self) -> str:
        """The mean losses as plain text."""
        cells: dict[str, list[str]] = {}
        for row in self.standings:
            figure = f"{row.mean_loss:.5g}" if row.status == "ok" else row.status
            cells.setdefault(row.model, []).append(figure + ("*" if row.in_confidence_set else " "))
        rows = [["mean loss", *(f"{loss} " for loss in self._losses)]]
        rows += [[model, *figures] for model, figures in cells.items()]
        return f"{table(rows)}\n* in the {1 - LEVEL:.0%} model confidence set"

    @property
    def _losses(self) -> list[str]:
        return list(dict.fromkeys(row.loss for row in self.standings) or LOSSES)


def compare(
    forecasts: Mapping[str, Any], proxy: Any = None, *, horizon: int | None = None
) -> Comparison:
    """Compare models' forecasts of one series, under the same mean and scheme.

    A pair is tested on the days that both models forecast. The confidence set and the mean losses
    use the days that all do, without the models that have under 80% of them.

    Parameters
    ----------
    forecasts : by model, what ``volcore.forecast`` or ``run_forecasts`` returned, or any
        Series of variances that is dated by the day forecast
    proxy : Series, such as the squared returns, to score all the forecasts against
        By default it is that of ``volcore.forecast``, so one of the forecasts must be from there.
        It holds single periods, and is summed over the horizon here.
    horizon : the periods that each forecast sums, where none of them is our own
    """
    names = list(forecasts)
    if not names:
        return Comparison((), ())
    told = [getattr(getattr(own, "run", own), "horizon", None) for own in forecasts.values()]
    (horizon,) = checked_horizons([the_one("horizon", [horizon, *told], 1)])
    h, proxy = _on_one_calendar(as_runs(forecasts, proxy, horizon))
    merge_twins(h)
    losses = {}
    for loss, function in LOSSES.items():
        with np.errstate(over="ignore"):
            defined = ~np.isnan(function(np.ones(1), proxy))
            rows = function(h.compress(defined, axis=1), proxy[defined])
        losses[loss] = rows, int(np.sum(~defined))
    return compare_losses(names, losses, horizon)


def compare_losses(
    names: list[str], losses: Mapping[str, tuple[Floats, int]], horizon: int
) -> Comparison:
    """From each loss's row for each model, NaN where it has none, and the days that it left out."""
    pairs: list[Pair] = []
    standings: list[Standing] = []
    for loss, (rows, left_out) in losses.items():
        pairs += _pairs(names, loss, rows, horizon)
        standings += _standings(names, loss, rows, left_out, horizon)
    return Comparison(tuple(pairs), tuple(standings))


def the_one(setting: str, values: Iterable[Any], default: Any) -> Any:
    """The value of a setting on which all that have one agree."""
    known = list(dict.fromkeys(value for value in values if value is not None))
    if len(known) > 1:
        raise InputError(f"the forecasts must share one {setting}, not {known[0]} and {known[1]}")
    return known[0] if known else default


def _on_one_calendar(runs: list[Any]) -> tuple[Floats, Floats]:
    """One row of forecasts per model, NaN where it has none, on the days that have a proxy."""
    days = max(int(np.max(run.position, initial=0)) for run in runs) + 1
    h, proxies = np.full((2, len(runs), days), np.nan)
    for i, run in enumerate(runs):
        h[i, run.position], proxies[i, run.position] = run.forecast, run.proxy
    low, high = np.fmin.reduce(proxies), np.fmax.reduce(proxies)
    known = np.isfinite(high)
    if known.any() and np.any(high - low > 1e-8 * (high + high[known].mean())):
        raise InputError("the forecasts' proxies differ: use one series, mean and scheme for all")
    return np.where(h > 0, h, np.nan).compress(known, axis=1), low[known]


def merge_twins(h: Floats) -> None:
    """Make rows equal that are so but for noise, which a scale-free test would take as evidence."""
    for i in range(1, len(h)):
        apart = np.abs(h[:i] - h[i]) > SAME_FORECAST * np.abs(h[i])
        twins = np.flatnonzero(~apart.any(axis=1) & np.isfinite(h[:i] + h[i]).any(axis=1))
        if len(twins):
            h[i] = np.where(np.isfinite(h[twins[0]] + h[i]), h[twins[0]], h[i])


def _pairs(names: list[str], loss: str, rows: Floats, horizon: int) -> Iterator[Pair]:
    known = ~np.isnan(rows)
    for a in range(len(names) - 1):
        if known.all():
            results = against_each(rows[a], rows[a + 1 :], horizon=horizon)
        else:
            results = [
                against_each(rows[a, both], other[None, both], horizon=horizon)[0]
                for other, both in zip(rows[a + 1 :], known[a] & known[a + 1 :], strict=True)
            ]
        for name, r in zip(names[a + 1 :], results, strict=True):
            yield Pair(names[a], name, loss, r.n_obs, r.statistic, r.p_value, r.status, r.message)


def _standings(
    names: list[str], loss: str, rows: Floats, left_out: int, horizon: int
) -> list[Standing]:
    known = ~np.isnan(rows)
    counts = known.sum(axis=1)
    with np.errstate(over="ignore"):
        infinite = np.isinf(np.sum(rows, axis=1, where=known))
    ranked = (counts >= LEAST_COVERAGE * counts.max()) & ~infinite
    shared = rows[ranked].compress(known[ranked].all(axis=0), axis=1)
    n, fewest = shared.shape[1], fewest_days(horizon)
    means, p_values = np.full((2, len(names)), math.nan)
    if n >= fewest and ranked.any():
        means[ranked] = shared.mean(axis=1)
        p_values[ranked] = set_p_values(shared, horizon=horizon)
    standings = []
    for i, (name, mean, p) in enumerate(zip(names, means.tolist(), p_values.tolist(), strict=True)):
        status, message = "ok", ""
        if infinite[i]:
            status, message = "not_finite", "a loss is infinite"
        elif not ranked[i]:
            status, message = (
                "incomplete",
                f"only {counts[i]} of {counts.max()} days have a forecast",
            )
        elif n < fewest:
            status, message = "too_short", f"fewer than {fewest} days have every model's loss"
        days = n if ranked[i] else int(counts[i])
        standings.append(Standing(name, loss, days, left_out, mean, p, p >= LEVEL, status, message))
    return standings
