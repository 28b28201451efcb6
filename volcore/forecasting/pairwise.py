"""The test of Diebold and Mariano (1995): do two forecasts have the same expected loss?"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from volcore.common.display import Printable
from volcore.common.names import whole_number
from volcore.forecasting.loss import side_by_side
from volcore.models.ahead import checked_horizons
from volcore.series.arrays import Floats

MIN_DAYS = 10
# Losses that differ by less than this share of their size differ by rounding alone.
ROUNDING = 1e-13

MESSAGES = {
    "ok": "",
    "too_short": "fewer than {fewest} days have both losses",
    "not_finite": "a loss is infinite",
    "identical": "the two forecasts have the same loss on every day",
    "singular": "the losses differ by the same amount on every day, so the test has no variance",
}


@dataclass(frozen=True, repr=False)
class DieboldMariano(Printable):
    """The test's result. The statistic and the p-value are NaN unless ``status`` is ``ok``.

    Attributes
    ----------
    statistic : negative where the first forecast has the smaller loss.
    p_value : two-sided.
    n_obs : the days on which both losses are known.
    status : ``ok``, ``too_short``, ``not_finite``, ``identical`` or ``singular``.
    """

    statistic: float
    p_value: float
    n_obs: int
    lags: int
    status: str
    horizon: int = 1

    @property
    def df(self) -> int:
        """The degrees of freedom of Student's t."""
        return (
            self.n_obs - 1 if self.horizon == 1 else overlap(self.n_obs, self.lags, self.horizon)[1]
        )

    @property
    def message(self) -> str:
        """Why there is no number, where there is none."""
        return MESSAGES[self.status].format(fewest=fewest_days(self.horizon))

    def summary(self) -> str:
        """The result as plain text."""
        if self.status != "ok":
            return f"Diebold–Mariano: {self.status}: {self.message}"
        return (
            f"Diebold–Mariano: statistic {self.statistic:.4g}, two-sided p-value {self.p_value:.4g}"
            f"\nThe {'first' if self.statistic < 0 else 'second'} forecast has the smaller mean "
            f"loss over {self.n_obs:,} days ({self.lags} lags)."
        )


def diebold_mariano(
    loss_a: Any, loss_b: Any, lags: int | None = None, *, horizon: int = 1
) -> DieboldMariano:
    """Test whether two forecasts have the same expected loss.

    With d = loss_a − loss_b on n days, the statistic is c × mean(d)/√(V/n). V is the Newey–West
    variance of d, c² = (n − s)(n − s + 1)/n² at horizon s (Harvey, Leybourne and Newbold 1997),
    and the p-value is two-sided, from Student's t with n − 1 degrees of freedom. Beyond one
    period it allows for the bias and the noise that so many lags leave in V: see ``overlap``.

    Parameters
    ----------
    loss_a, loss_b : each day's loss, in any units
        Two pandas Series are matched by date. Days on which either is NaN are left out.
    lags : those of V; by default ⌈n^(1/3)⌉ + 3(s − 1)
    horizon : the periods that each day's forecast covers, so that their errors overlap
    """
    both = side_by_side({"first losses": loss_a, "second losses": loss_b})[0]
    both = both[:, ~np.isnan(both).any(axis=0)]
    if lags is not None:
        lags = whole_number(lags, "lags", 0, max(both.shape[1] - 1, MIN_DAYS))
    return against_each(both[0], both[1:], lags, *checked_horizons([horizon]))[0]


def against_each(
    loss: Floats, others: Floats, lags: int | None = None, horizon: int = 1
) -> list[DieboldMariano]:
    """The test of one series of losses against each row of ``others``, all without NaN."""
    from scipy.special import stdtr

    n = len(loss)
    lags = default_lags(n, horizon) if lags is None else lags
    if n < fewest_days(horizon):
        return [DieboldMariano(math.nan, math.nan, n, lags, "too_short", horizon)] * len(others)
    factor = math.sqrt((n - horizon) * (n - horizon + 1)) / n
    share, df = (factor**2, n - 1) if horizon == 1 else overlap(n, lags, horizon)
    with np.errstate(all="ignore"):
        d = loss - others
        noise = ROUNDING * np.abs(loss)
        size = np.abs(d).max(axis=1)
        identical = (np.abs(d) <= noise).all(axis=1)
        mean = d.mean(axis=1)
        d -= mean[:, None]
        constant = np.abs(d).max(axis=1) <= ROUNDING * (np.abs(loss).max() + size)
        spread = np.sqrt(_long_run_variance(d / size[:, None], lags))
        statistic = factor * math.sqrt(n) * (mean / size) / spread
    status = np.select(
        [~np.isfinite(mean), identical, constant], ["not_finite", "identical", "singular"], "ok"
    )
    statistic[status != "ok"] = np.nan
    p_value = 2 * stdtr(df, -np.abs(statistic) * (math.sqrt(share) / factor))
    return [
        DieboldMariano(value, p, n, lags, code, horizon)
        for value, p, code in zip(
            statistic.tolist(), p_value.tolist(), status.tolist(), strict=True
        )
    ]


def default_lags(n: int, horizon: int = 1) -> int:
    """⌈n^(1/3)⌉, and three for each day of overlap, which Bartlett's weights would else shrink."""
    return math.ceil(n ** (1 / 3) - 1e-9) + 3 * (horizon - 1)


def overlap(n: int, lags: int, horizon: int) -> tuple[float, int]:
    """The share of the true variance that V has on average, and its degrees of freedom.

    The share is that for moving sums of white noise, less what taking out their mean costs. The
    degrees are those of the χ² with the variance of a Bartlett estimate.
    """
    apart, width = np.abs(np.arange(1 - horizon, horizon)), lags + 1
    weighed = (1 - apart / horizon) @ np.maximum(1 - apart / width, 0) / horizon
    b = min(width / n, 1.0)
    return float(weighed) * (1 - b + b * b / 3), max(round(1.5 * n / width), 1)


def fewest_days(horizon: int) -> int:
    """The days that a test needs: as many as hold ``MIN_DAYS`` periods without overlap."""
    return MIN_DAYS * horizon


def _long_run_variance(centred: Floats, lags: int) -> Floats:
    """The Newey–West variance of each row, as a sum of squares, which cannot be negative.

    Two days k apart share lags + 1 − k moving sums of lags + 1 days: that is Bartlett's weight.
    """
    n, width = centred.shape[1], lags + 1
    totals = np.zeros((len(centred), n + 2 * width - 1))
    np.cumsum(centred, axis=1, out=totals[:, width : width + n])
    totals[:, width + n :] = totals[:, width + n - 1, None]
    moving = totals[:, width:] - totals[:, :-width]
    return np.einsum("ij,ij->i", moving, moving) / (n * width)
