"""The figures of a fit, for ``plot()``. ``Fit`` imports this, so it is not named here."""

from __future__ import annotations

import contextlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from volcore.common.errors import InputError
from volcore.plotting import catalogue
from volcore.plotting.drawing import draw
from volcore.plotting.figure import Figure, timeline

HORIZON, CONFIDENCE = 21, 0.99


def plot_fit(fit: Any, forecaster: Any = None, rivals: Mapping[str, Any] | None = None) -> Any:
    """Draw a fit, with the volatility ahead from ``forecaster`` and the news impact of rivals."""
    x, scale = timeline(fit.sample.index, fit.n_obs)
    doubt = "" if fit.converged or "fixed" in fit.flags else ": NOT CONVERGED, do not use it"
    figures = of_fit(fit, forecaster or fit, rivals or {})
    return draw(figures, f"{fit.model.name}, {scale.until(x)}{doubt}")


def of_fit(fit: Any, forecaster: Any, rivals: Mapping[str, Any]) -> list[Figure]:
    """Its volatility and that ahead, its VaR by filtered historical simulation, and its law."""
    name, (x, scale) = fit.model.name, timeline(fit.sample.index, fit.n_obs)
    usual = scale.volatility(np.median(forecaster.h))
    figures = [catalogue.volatility(x, scale.volatility(fit.h), usual, name, scale)]
    law, shape = fit.model.law, fit.params
    with contextlib.suppress(InputError):  # it has no forecast
        means = forecaster.forecast(HORIZON)["cumulative_variance"] / np.arange(1, HORIZON + 1)
        ahead = scale.volatility(means.to_numpy())
        figures.append(catalogue.term_structure(ahead, usual, forecaster.model.name, scale))
        law, shape = fit.origin.law, fit.origin.shape
    z = fit.z[np.isfinite(fit.z)]
    if len(z) > 2:
        var = fit.eps - fit.sample.y - np.sqrt(fit.h) * np.quantile(z, 1 - CONFIDENCE)
        days, returns, var = (values[-catalogue.RECENT :] for values in (x, fit.sample.y, var))
        figures.append(catalogue.breaches(days, returns, var, CONFIDENCE, name, scale, seen=True))
        p = catalogue.probabilities(len(z))
        expected = np.array([law.quantile(one, shape) for one in p], dtype=float)
        figures.append(catalogue.residuals(expected, np.quantile(z, p), name, law.name))
    if rivals:
        responses = {name: fit.news_impact} | {n: own.news_impact for n, own in rivals.items()}
        figures.append(catalogue.news_impact(responses, fit.eps.std(), scale))
    return [figure for figure in figures if figure.marks]
