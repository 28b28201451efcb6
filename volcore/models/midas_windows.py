"""Refitting GARCH-MIDAS at every origin of a forecast competition.

One more day barely changes the Hessian. So each refit takes Newton steps with the last one, at
the price of two or three gradients, and the full search runs only when those steps fail.
A weak covariate gives several optima, with different lag weights; each of them is followed.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from volcore.common.errors import InputError
from volcore.engine import covariance, newton
from volcore.models.base import WindowFits
from volcore.models.midas_lags import LagTable, unusable
from volcore.models.midas_likelihood import Likelihood, Path
from volcore.models.midas_search import climb, failure, search
from volcore.series.arrays import Floats
from volcore.series.sample import Sample

if TYPE_CHECKING:
    from volcore.models.midas import Midas

LEAST_PERIODS = 12  # with fewer of the covariate's in a window, θ stays at zero
_TOLERANCE = 1e-6  # a Newton decrement: 0.001 standard errors from the optimum
_STEPS = 8
_IN_REACH = 3.0  # in log-likelihood


@dataclass(frozen=True, eq=False)
class _Anchor:
    """An optimum, with what the next window needs to follow it."""

    likelihood: Likelihood
    point: Floats
    path: Path
    inverse: Floats  # of the Hessian, with zeros for the parameters on a bound
    pull: Floats  # for those, the sign of a move inwards over the root of the information
    effect: bool


def follow(
    model: Midas,
    sample: Sample,
    table: LagTable,
    windows: Iterable[tuple[int, int, bool]],
    warm: Floats | None,
) -> WindowFits:
    """Fit each (start, end, refit) from its own rows and the covariate as it was public."""
    sample = replace(sample, index=None)
    history = _History(table)
    last = np.full(len(sample.names) + len(model.parameters), np.nan) if warm is None else warm
    params, converged, variance = [], [], []
    anchors: list[_Anchor] = []
    had_effect = None
    for start, end, refit in windows:
        window, lags = sample.window(start, end), table.window(start, end)
        due = refit or bool(np.isnan(last).any())
        if due:
            centre, effect = history.centre(start, end), history.bears_effect(start, end)
            if anchors and effect == had_effect and end % _search_every(end - start):
                moved = anchors[0].likelihood.moved(window, lags, centre)
                anchors = _contenders(_step(anchor, moved) for anchor in anchors)
            else:
                anchors = []
            anchors, had_effect = anchors or _search(model, window, lags, last, effect), effect
        if due and anchors:
            last = anchors[0].likelihood.estimates(anchors[0].point)
            variance.append(anchors[0].likelihood.forecast(anchors[0].path))
        else:
            variance.append(_forecast(model, window, lags, last))
        params.append(last)
        converged.append(not due or bool(anchors))
    shape = len(params), len(last)
    return WindowFits(np.reshape(params, shape), np.array(converged, bool), np.array(variance))


def _search_every(length: int) -> int:
    """The days between full searches. The shorter a window, the sooner new optima appear."""
    return 1 if length < 500 else 20 if length < 2000 else 100


class _History:
    """Running sums of the covariate, for each window's own figures in constant time."""

    def __init__(self, table: LagTable) -> None:
        latest = table.values[table.rows, 0]
        self.rows = table.rows
        self.totals = np.append(0.0, np.nancumsum(latest))
        self.days = np.append(0, np.cumsum(~np.isnan(latest)))
        self.periods = np.append(0, np.cumsum(~np.isnan(table.values[:, 0])))

    def centre(self, start: int, end: int) -> float:
        return (self.totals[end] - self.totals[start]) / max(self.days[end] - self.days[start], 1)

    def bears_effect(self, start: int, end: int) -> bool:
        periods = self.periods[self.rows[end - 1] + 1] - self.periods[self.rows[start]]
        return bool(periods >= LEAST_PERIODS)


def _step(anchor: _Anchor, likelihood: Likelihood) -> _Anchor | None:
    """The optimum next to the anchor's, by cheap steps if they reach it."""
    lower, upper = likelihood.bounds()
    point, before = anchor.point, np.inf
    for _ in range(_STEPS):
        path = likelihood.path(point)
        gradient = likelihood.gradient(point, path)
        step = anchor.inverse @ gradient
        decrement = float(step @ gradient)
        if decrement < _TOLERANCE and (gradient * anchor.pull).min() > -(_TOLERANCE**0.5):
            return replace(anchor, likelihood=likelihood, point=point, path=path)
        if (
            not decrement < before / 2
            or (point - step < lower).any()
            or (point - step > upper).any()
        ):
            break
        point, before = point - step, decrement
    optimum = climb(likelihood, anchor.point, newton.LOOSE, anchor.effect)
    return _anchor(likelihood, optimum, anchor.effect)


def _search(
    model: Midas, window: Sample, lags: LagTable, last: Floats, effect: bool
) -> list[_Anchor]:
    """The optima of the full search, or else the one near the last estimates."""
    try:
        model.check(window)
    except InputError:
        return []
    likelihood = Likelihood.of(window, lags, model.asymmetric)
    usable = effect and unusable(lags) is None
    optima = search(likelihood, usable)
    if usable and not any(o.converged for o in optima) and np.isfinite(last).all():
        optima.append(climb(likelihood, likelihood.point(last), newton.LOOSE))
    return _contenders(_anchor(likelihood, optimum, usable) for optimum in optima)


def _contenders(anchors: Iterable[_Anchor | None]) -> list[_Anchor]:
    """The distinct optima that may yet become the best, the best first."""
    found = [anchor for anchor in anchors if anchor]
    if len(found) < 2:
        return found
    losses = np.array([anchor.likelihood.loss(anchor.point, anchor.path) for anchor in found])
    order = np.argsort(losses, kind="stable")
    distinct = np.diff(losses[order], prepend=-np.inf) > 10 * _TOLERANCE
    return [found[i] for i in order[distinct] if losses[i] < losses.min() + _IN_REACH]


def _anchor(likelihood: Likelihood, optimum: newton.Optimum, effect: bool) -> _Anchor | None:
    if failure(likelihood, optimum) or optimum.hessian is None:
        return None
    point, hessian, (lower, upper) = optimum.theta, optimum.hessian, likelihood.bounds()
    path = likelihood.path(point)
    searched = (np.arange(len(point)) < likelihood.effect) | effect
    side = searched * ((point <= lower) * 1.0 - (point >= upper))
    free = searched & (side == 0)
    inverse = covariance.covariances(hessian, hessian, free)[1]
    # A singular Hessian leaves NaN here, which sends the next window to the full steps.
    inverse = np.where(np.outer(free, free), inverse, 0.0)
    pull = side / np.sqrt(likelihood.information(point, path).diagonal() + 1e-12)
    return _Anchor(likelihood, point, path, inverse, pull, effect)


def _forecast(model: Midas, window: Sample, lags: LagTable, estimates: Floats) -> float:
    """The next variance at given estimates."""
    if np.isnan(estimates).any():
        return np.nan
    likelihood = Likelihood.of(window, lags, model.asymmetric)
    return likelihood.forecast(likelihood.path(likelihood.point(estimates)))
