"""Conrad and Schienle's (2019) tests for a covariate that is slower than the returns."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Annotated, Any, Literal

import numpy as np

from volcore.inference.covariates import Driver
from volcore.inference.lm import explained_share, inverse_form
from volcore.inference.mixed_periods import Layout, lay_out
from volcore.inference.result import (
    MIN_OBSERVATIONS,
    OBSERVATIONS_PER_VARIABLE,
    Outcome,
    Untestable,
    effect_size,
    join_notes,
)
from volcore.inference.scores import eigen
from volcore.inference.settings import Draws, Lags, Seed, whole
from volcore.inference.spec import specification_test
from volcore.models.base import Fit
from volcore.series.arrays import Bools, Floats

Slower = Literal["weekly", "monthly", "quarterly", "annual"]
Period = Annotated[int, whole(2, 400)]

# Above this leverage of one period, HC1 errors are too small.
_HIGH_LEVERAGE = 0.3
# With fewer periods than this they are too, by enough to call for the bootstrap.
_FEW_PERIODS = 100


@specification_test(
    title="Conrad–Schienle, mixed",
    meaning="This slower covariate drives a long-term component: try garch_midas or gjr_midas.",
    finding="long_term_component",
    covariate="period",
    simulated=True,
)
def conrad_schienle_mixed(
    fit: Fit,
    x: Any,
    *,
    lags: Lags = 1,
    frequency: Slower | None = None,
    period: Period | None = None,
    draws: Draws = 199,
    seed: Seed = 0,
) -> Outcome:
    """Test whether a slower covariate predicts the square of each period's summed z.

    The statistic is T R² of (Σz)²/M on a constant and the lagged x, over T periods of M returns
    (Conrad and Schienle 2019, Appendix B). Estimating the variance distorts its χ² limit, so the
    p-value is simulated: each draw resamples z, refits and repeats the test.

    Parameters
    ----------
    x, lags, frequency, period : as in :func:`adjusted_rv_regression`
    draws, seed : of the simulation
    """
    layout = lay_out(fit, x, lags, frequency, period)
    used = layout.known
    rows = _covariate_rows(layout, used, x, lags)
    squares = (layout.sums(fit.z) ** 2 / layout.counts)[used]
    statistic = len(squares) * explained_share(squares, rows)
    noise = float(squares.var() / squares.mean() ** 2) / (4 * len(squares))
    details = {"periods": len(squares), "effect": effect_size(statistic - len(rows), noise)}
    return Outcome(statistic, None, math.nan, details, _gaps(layout))


@specification_test(
    title="Adjusted realised variance",
    meaning="This slower covariate predicts volatility that the model leaves unexplained: try "
    "garch_midas or gjr_midas.",
    finding="long_term_component",
    covariate="period",
    two_sided=True,
    doubtful=lambda _, result: result.details["periods"] < _FEW_PERIODS,
)
def adjusted_rv_regression(
    fit: Fit,
    x: Any,
    *,
    lags: Lags = 1,
    own_lag: bool = True,
    frequency: Slower | None = None,
    period: Period | None = None,
) -> Outcome:
    """Test whether a slower covariate predicts each period's mean z².

    Regresses log(Σz²/M) on a constant, the lagged x and its own lag (Conrad and Schienle 2019,
    equation 43). The statistic is t on π, the coefficient of x, with HC1 errors and Student's t.
    With several lags or covariates it is their Wald statistic W, and W/df is read as F.
    ``details`` has ``coefficient`` (π), ``std_error``, ``rho``, ``adjusted_r2`` and ``periods``.

    Parameters
    ----------
    x : dated Series or Covariate, or several
        A value serves a period only if it was public before the period's first day.
    lags : K, the number of past values of x
    own_lag : False leaves out the lagged dependent variable, which gives equation 40
    frequency : the periods, where they are not the slowest covariate's; faster x are averaged
    period : for returns without dates, how many of them each value of x covers
    """
    layout = lay_out(fit, x, lags, frequency, period)
    return _predictive_regression(fit.z**2, layout, x, lags, own_lag)


@specification_test(
    title="Realised variance",
    meaning="This slower covariate predicts realised variance, which it may do under a correct "
    "model too.",
    finding="long_term_component",
    covariate="period",
    two_sided=True,
    doubtful=lambda *_: True,
)
def rv_regression(
    fit: Fit,
    x: Any,
    *,
    lags: Lags = 1,
    own_lag: bool = True,
    frequency: Slower | None = None,
    period: Period | None = None,
) -> Outcome:
    """Test whether a slower covariate predicts each period's mean squared residual.

    The usual predictive regression, of log(Σε²/M) (Conrad and Schienle 2019, equation 42, or 41
    without ``own_lag``). It uses only the fit's mean, and has less power than
    :func:`adjusted_rv_regression`, whose settings and details it shares. Its errors are
    autocorrelated, so a small p-value is bootstrapped.
    """
    layout = lay_out(fit, x, lags, frequency, period)
    return _predictive_regression(fit.eps**2, layout, x, lags, own_lag)


def _predictive_regression(
    squares: Floats, layout: Layout, drivers: Sequence[Driver], lags: int, own_lag: bool
) -> Outcome:
    from scipy.special import fdtrc

    logs = np.log(layout.sums(squares) / layout.counts)
    sound = layout.finished & np.isfinite(logs)  # a period of zero returns has no logarithm
    used = layout.known & sound
    if own_lag:
        used &= layout.follows & np.roll(sound, 1)
    rows = _covariate_rows(layout, used, drivers, lags)
    tested = len(rows)
    if own_lag:
        rows = np.vstack([rows, np.roll(logs, 1)[used]])
    y = logs[used]
    slopes, covariance, r2, leverage = _least_squares(y, rows)
    n, df = len(y), len(y) - len(rows) - 1
    errors = np.sqrt(covariance.diagonal()[:tested])
    wald = inverse_form(slopes[:tested], covariance[:tested, :tested], errors)
    details = {
        "coefficient": slopes[:tested].tolist() if tested > 1 else float(slopes[0]),
        "std_error": errors.tolist() if tested > 1 else float(errors[0]),
        **({"rho": float(slopes[-1])} if own_lag else {}),
        "adjusted_r2": float(1 - (1 - r2) * (n - 1) / df),
        "periods": n,
        "effect": effect_size(wald - tested, float(y.var()) * (1 - r2) / (4 * df)),
    }
    caveat = f"one period has the leverage {leverage:.2f}, so prefer the bootstrap's p-value"
    note = join_notes(_gaps(layout), caveat * (leverage > _HIGH_LEVERAGE))
    p_value = float(fdtrc(tested, df, wald / tested))
    if tested > 1:
        return Outcome(wald, tested, p_value, details, note)
    return Outcome(float(slopes[0] / errors[0]), df, p_value, details, note)


def _least_squares(y: Floats, rows: Floats) -> tuple[Floats, Floats, float, float]:
    """The slopes beside a constant, their HC1 covariance, R² and the largest leverage."""
    r2, n = explained_share(y, rows), len(y)  # refuses regressors that repeat each other
    centred = rows - rows.mean(axis=1, keepdims=True)
    sizes = np.sqrt((centred**2).sum(axis=1, keepdims=True))
    centred /= sizes
    values, vectors = eigen(centred @ centred.T)
    weights = (vectors / values) @ (vectors.T @ centred)
    slopes = weights @ y
    scores = weights * (y - y.mean() - slopes @ centred) / sizes
    covariance = scores @ scores.T * (n / (n - len(rows) - 1))
    return (
        slopes / sizes[:, 0],
        covariance,
        r2,
        float((weights * centred).sum(axis=0).max() + 1 / n),
    )


def _covariate_rows(layout: Layout, used: Bools, drivers: Sequence[Driver], lags: int) -> Floats:
    rows = layout.x[:, used]
    needed = max(MIN_OBSERVATIONS, OBSERVATIONS_PER_VARIABLE * (len(rows) + 1))
    if rows.shape[1] < needed:
        raise Untestable(
            "too_short",
            f"these settings need {needed} whole periods with the covariate, not {rows.shape[1]}",
        )
    flat = np.ptp(rows, axis=1) <= 1e-10 * np.abs(rows).max(axis=1)
    if flat.any():
        name = drivers[int(flat.argmax()) // lags].name
        raise Untestable("constant_covariate", f"'{name}' is constant over the sample")
    return rows


def _gaps(layout: Layout) -> str:
    """A note where more periods lack the covariate than its lags explain."""
    known, whole_periods = int(layout.known.sum()), int(layout.finished.sum())
    if known >= whole_periods - len(layout.x):
        return ""
    return f"the covariate is known before {known:,} of the {whole_periods:,} periods"
