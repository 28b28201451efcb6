"""The figures of given forecasts, for ``plot()``."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from volcore.laws import get_law
from volcore.plotting import catalogue
from volcore.plotting.drawing import draw
from volcore.plotting.figure import Figure, Scale, timeline
from volcore.risk.backtests.berkowitz import normal_scores
from volcore.series.arrays import Floats
from volcore.validation.settling import Settled

NAME = "your model"


def plot_given(settled: Settled) -> Any:
    """Draw what the forecasts allow, from the first day that has one to the last."""
    days = np.flatnonzero(settled.forecast_days)
    table = settled.table.iloc[days[0] : days[-1] + 1]
    x, scale = timeline(table.index, len(table))
    columns = {str(name): column.to_numpy() for name, column in table.items()}
    doubt = ": CHECK THE INPUT, as the warning says" * bool(settled.doubts)
    return draw(list(_figures(x, columns, scale, settled)), f"{NAME}, {scale.until(x)}{doubt}")


def _figures(
    x: Floats, columns: dict[str, Floats], scale: Scale, settled: Settled
) -> Iterator[Figure]:
    returns, z = columns["returns"], np.empty(0)
    if "var" in columns:
        about = settled.confidence, NAME, scale, settled.in_sample
        yield replace(catalogue.breaches(x, returns, columns["var"], *about), wide=True)
    elif "es" in columns:
        yield catalogue.shortfall(x, returns, columns["es"], NAME, scale)
    if "variance" in columns:
        values = scale.volatility(columns["variance"])
        yield catalogue.volatility(x, values, float(np.nanmedian(values)), NAME, scale)
        z = (returns - columns.get("mean", 0.0)) / np.sqrt(columns["variance"])
    if "pit" in columns:  # whatever the model's law, its normal scores should be normal
        z = normal_scores(columns["pit"][np.isfinite(columns["pit"])])
    if len(z := z[np.isfinite(z)]) > 1:
        p = catalogue.probabilities(len(z))
        label = "the PIT's normal scores" if "pit" in columns else NAME
        yield catalogue.residuals(
            get_law("normal").quantile(p, {}), np.quantile(z, p), label, "normal"
        )
