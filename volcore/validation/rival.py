"""What switching would gain: our own forecasts, made out of sample, on the same days."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from volcore.common.errors import InputError
from volcore.forecasting.loss import LOSSES
from volcore.forecasting.pairwise import diebold_mariano
from volcore.forecasting.run import run_forecasts
from volcore.forecasting.scheme import Scheme
from volcore.risk.backtests.zones import traffic_light
from volcore.risk.loss import fz0_loss, quantile_loss
from volcore.series.sample import prepare
from volcore.validation.settling import Settled

# The returns from which ours starts, and the days that are then needed to compare on.
FIRST_WINDOW = 250
LEAST_DAYS = 50
# Ours is estimated about this many times, and at most once a month, so that the answer is quick.
REFITS = 20
SHORTEST_REFIT = 21


class Gain(NamedTuple):
    """Two mean losses, and the Diebold–Mariano test of their difference.

    ``loss`` is ``qlike`` for the variance, ``quantile`` for the VaR or ``fz0`` for it and the ES.
    A negative statistic favours ours.
    """

    loss: str
    n_obs: int
    given: float
    ours: float
    statistic: float
    p_value: float
    status: str


class Count(NamedTuple):
    """The breaches of a VaR on the days that are compared, and their traffic light."""

    breaches: int
    zone: str


@dataclass(frozen=True)
class Rivalry:
    """The given forecasts against those of ``model``. Without ``gains``, ``message`` says why."""

    model: str
    gains: tuple[Gain, ...] = ()
    given: Count | None = None
    ours: Count | None = None
    message: str = ""

    def record(self) -> dict[str, Any]:
        """The same in plain values."""
        counts = {"given": self.given, "ours": self.ours}
        return (
            {"model": self.model, "gains": [gain._asdict() for gain in self.gains]}
            | {name: count._asdict() if count else None for name, count in counts.items()}
            | {"message": self.message}
        )


def compete(settled: Settled, model: str) -> Rivalry:
    """Forecast the same days with one of our models, each from the returns before it alone."""
    table, confidence = settled.table, settled.confidence
    scored = table.filter(["variance", "var"]).notna().any(axis=1).to_numpy()
    if not scored.any():
        return Rivalry(model, message="a comparison needs a variance, a volatility or a VaR")
    start = max(FIRST_WINDOW, int(scored.argmax()))
    if scored[start:].sum() < LEAST_DAYS:
        needed = f"{FIRST_WINDOW} returns to learn from and {LEAST_DAYS} forecasts after them"
        return Rivalry(model, message=f"it needs {needed}, so add earlier returns")
    table = table.iloc[: np.flatnonzero(scored)[-1] + 1].reset_index(drop=True)
    try:
        ours = _forecasts(table, model, confidence, start)
    except InputError as error:
        return Rivalry(model, message=str(error))
    return _score(table.iloc[start:], ours.reindex(table.index[start:]), confidence, model)


def _score(given: pd.DataFrame, ours: pd.DataFrame, confidence: float, model: str) -> Rivalry:
    """Compare two tables of forecasts with the same rows. ``given`` has the returns too."""
    theirs, own = (_losses(given["returns"], table, confidence) for table in (given, ours))
    gains = []
    counts: list[Count | None] = [None, None]
    for loss in (name for name in theirs if name in own):
        both = np.isfinite(theirs[loss] + own[loss])
        if not (n := int(both.sum())):
            continue
        a, b = theirs[loss][both], own[loss][both]
        test, means = diebold_mariano(b, a), (float(a.mean()), float(b.mean()))
        gains.append(Gain(loss, n, *means, test.statistic, test.p_value, test.status))
        if loss == "quantile":
            breaches = [int((given["returns"] < -t["var"])[both].sum()) for t in (given, ours)]
            counts = [Count(k, traffic_light(k, n, confidence)) for k in breaches]
    message = "" if gains else "it made no forecast for these days"
    return Rivalry(model, tuple(gains), counts[0], counts[1], message)


def _forecasts(table: pd.DataFrame, model: str, confidence: float, start: int) -> pd.DataFrame:
    """Our variance, and our VaR and ES where they have a rival, by row."""
    scheme = Scheme(start, refit=max(SHORTEST_REFIT, (len(table) - start) // REFITS))
    asked = [confidence] if "var" in table else []
    run = run_forecasts(prepare(table["returns"].to_numpy()), model, scheme, confidences=asked)
    ours = pd.DataFrame({"variance": run.forecast}, run.position)
    if asked:
        risk = run.risk(confidence)
        ours["var"], ours["es"] = risk.var, risk.es
    return ours


def _losses(returns: pd.Series, table: pd.DataFrame, confidence: float) -> dict[str, np.ndarray]:
    r, columns = returns.to_numpy(), {name: column.to_numpy() for name, column in table.items()}
    losses = {}
    if "var" in columns:
        losses["quantile"] = quantile_loss(r, columns["var"], confidence)
        if "es" in columns:
            losses["fz0"] = fz0_loss(r, columns["var"], columns["es"], confidence)
    if "variance" in columns:
        losses["qlike"] = LOSSES["qlike"](columns["variance"], r * r)
    return losses
