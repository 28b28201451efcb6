"""Every kind of figure. A caption says what is drawn, and claims no fault: tests find those."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from volcore.common.errors import InputError
from volcore.plotting.figure import Figure, Mark, Scale, model_style
from volcore.series.arrays import Floats

Curves = Mapping[str, tuple[Floats, Floats]]  # each model's x and y

LAGS = 20  # of a correlogram
RECENT = 500  # the returns that are drawn over their VaR
_LAWS = {"normal": "the normal law", "t": "Student's t", "skewt": "the skewed t", "ged": "the GED"}
# The probabilities of the residuals' quantiles: closest together in the tails.
_TAIL = (0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.2, 0.3, 0.4)
_PROBABILITIES = np.array([*_TAIL, 0.5, *(1 - p for p in reversed(_TAIL))])


def probabilities(n: int) -> Floats:
    """Those at which ``n`` residuals are set against their law."""
    return _PROBABILITIES[np.minimum(_PROBABILITIES, 1 - _PROBABILITIES) * n >= 1]


def volatility(x: Floats, values: Floats, usual: float, model: str, scale: Scale) -> Figure:
    """Past volatility, in the scale's unit, beside its usual level."""
    marks = [Mark("line", x, values, "s0", model), _level(x, usual, "usual level")]
    caption = f"In {scale.of_volatility}. The usual level is the whole sample's median."
    return _over_time("Volatility", caption, marks, scale)


def term_structure(values: Floats, usual: float, model: str, scale: Scale) -> Figure:
    """The volatility that is expected over the next period, the next two, and so on."""
    x = np.arange(1.0, len(values) + 1)
    line = Mark("line", x, values, "s0", model) if len(x) > 1 else Mark("dots", x, values, "points")
    caption = f"Expected over the coming {scale.period}s together, in {scale.of_volatility}."
    marks = line, _level(x, usual, "usual level")
    return Figure("Volatility ahead", caption, marks, f"{scale.period}s ahead")


def breaches(
    x: Floats, returns: Floats, var: Floats, confidence: float, model: str, scale: Scale, seen: bool
) -> Figure:
    """Returns over their VaR. ``seen`` says that the model was estimated on these same returns."""
    hit, n = returns < -var, int(np.isfinite(returns + var).sum())
    marks = [
        Mark("bars", x, returns, "returns", "returns"),
        Mark("line", x, -var, "s0", f"VaR of {model}"),
        Mark("dots", x[hit], returns[hit], "breaches", "breach"),
    ]
    caption = (
        f"Breached on {hit.sum():,} of these {n:,} {scale.period}s; "
        f"{n * (1 - confidence):,.1f} are expected."
    ) + " The fit has seen them, so this is no backtest." * seen
    caption = f"In {scale.unit}. {caption}"
    return _over_time(f"{100 * confidence:g}% VaR and its breaches", caption, marks, scale)


def shortfall(x: Floats, returns: Floats, es: Floats, model: str, scale: Scale) -> Figure:
    """Returns over an expected shortfall that has no VaR beside it."""
    marks = [Mark("bars", x, returns, "returns", "returns"), Mark("line", x, -es, "s0", model)]
    return _over_time("Expected shortfall", f"In {scale.unit}.", marks, scale, wide=True)


def residuals(expected: Floats, observed: Floats, model: str, law: str) -> Figure:
    """The quantiles of standardised residuals against those of a law."""
    ends = 1.08 * np.array([expected.min(), expected.max()])
    line = Mark("line", ends, ends, "limit", _LAWS.get(law, law))
    marks = line, Mark("dots", expected, observed, "points", model)
    caption = "Standardised, by quantile. Where the law fits, they lie on the line."
    return Figure("Residuals against their law", caption, marks, "the law's quantile")


def bands(x: Floats, returns: Floats, variances: Mapping[str, Floats], scale: Scale) -> Figure:
    """Returns under twice each model's standard deviation."""
    lines = [
        Mark("line", x, 2 * np.sqrt(h), "scale" if name == "kernel" else model_style(i), name)
        for i, (name, h) in enumerate(variances.items())
    ]
    marks = [Mark("bars", x, returns, "returns", "returns"), *lines]
    caption = f"Returns in {scale.unit}, and two standard deviations."
    return _over_time("Returns and volatility", caption, marks, scale, wide=True)


def forecasts(
    x: Floats, variance: Floats, proxy: Floats, horizon: int, model: str, scale: Scale
) -> Figure:
    """Forecasts of the variance over ``horizon`` periods and their proxy, both as volatilities."""
    marks = [
        Mark("bars", x, scale.volatility(proxy / horizon), "returns", "what came"),
        Mark("line", x, scale.volatility(variance / horizon), "s0", model),
    ]
    ahead = f"{horizon} {scale.period}s" if horizon > 1 else f"One {scale.period}"
    caption = f"{ahead} ahead, from earlier returns alone, in {scale.of_volatility}."
    return _over_time("Volatility as it was forecast", caption, marks, scale, wide=True)


def news_impact(
    responses: Mapping[str, Callable[[Floats], Floats]],
    deviation: float,
    scale: Scale,
    models: Sequence[str] = (),
) -> Figure:
    """Each model's variance after shocks of up to four deviations. ``models`` orders the styles."""
    shocks = np.linspace(-4 * deviation, 4 * deviation, 80)  # an even number, so that none is zero
    curves = {}
    for name, response in responses.items():
        with contextlib.suppress(InputError):  # the model has no such curve
            curves[name] = shocks, np.sqrt(response(shocks))
    caption = f"The next {scale.period}'s volatility after a shock, both in {scale.unit}."
    return Figure("News impact", caption, tuple(_lines(curves, models)), "shock")


def correlogram(correlations: Floats, n: int, subject: str) -> Figure:
    """Autocorrelations from ``n`` observations, within the band of an independent series."""
    lags, band = np.arange(1.0, len(correlations) + 1), 1.96 / math.sqrt(n)
    ends = np.array([0.0, len(lags) + 1])
    marks = _level(ends, band, "95% band"), _level(ends, -band)
    bars = Mark("bars", lags, np.nan_to_num(correlations), "bars")  # NaN if they are constant
    caption = "One bar in twenty leaves the band by chance."
    return Figure(f"Correlogram of {subject}", caption, (*marks, bars), "lag")


def long_term(x: Floats, whole: Floats, slow: Floats, model: str, scale: Scale) -> Figure:
    """A variance and its long-term component, as volatilities."""
    marks = [
        Mark("line", x, scale.volatility(whole), "faint", "volatility"),
        Mark("line", x, scale.volatility(slow), "s0", "long-term component"),
    ]
    caption = f"The level that the covariate sets, in {scale.of_volatility}."
    return _over_time(f"Long-term component of {model}", caption, marks, scale)


def lag_weights(weights: Floats, model: str) -> Figure:
    """The weight of each lag of a covariate."""
    ends = _level(np.array([0.0, len(weights) + 1]), 0.0)
    bars = Mark("bars", np.arange(1.0, len(weights) + 1), weights, "bars")
    caption = "The weight of each lag of the covariate; 1 is the latest public value."
    return Figure(f"Lag weights of {model}", caption, (ends, bars), "lag")


def losses(totals: Curves, leader: str, scale: Scale, models: Sequence[str] = ()) -> Figure:
    """Each model's cumulative QLIKE less the leader's."""
    title = f"Cumulative QLIKE loss, less that of {leader}"
    caption = "A line rises while its model forecasts worse than the overall leader."
    return _over_time(title, caption, _lines(totals, models), scale, wide=True)


def _lines(curves: Curves, models: Sequence[str]) -> list[Mark]:
    return [
        Mark("line", *curves[name], model_style(i), name)
        for i, name in enumerate(dict.fromkeys([*models, *curves]))
        if name in curves
    ]


def _level(x: Floats, y: Any, label: str = "") -> Mark:
    return Mark("line", x[[0, -1]], np.array([y, y], dtype=float), "limit", label)


def _over_time(
    title: str, caption: str, marks: Sequence[Mark], scale: Scale, wide: bool = False
) -> Figure:
    return Figure(
        title, caption, tuple(marks), "observation" * (not scale.dated), scale.dated, wide
    )
