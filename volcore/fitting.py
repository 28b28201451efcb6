"""Fitting a model to returns."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from volcore.models import get_model
from volcore.models.base import Fit, Model
from volcore.series.arrays import Floats, in_order
from volcore.series.sample import Sample, prepare

if TYPE_CHECKING:
    import pandas as pd


def fit(
    returns: Any,
    model: str | Model = "garch",
    mean: str = "constant",
    *,
    regressors: Any = None,
    risk_free: Any = None,
    intercept: bool = True,
    params: Mapping[str, float] | pd.Series | None = None,
    **options: Any,
) -> Fit:
    """Fit a volatility model by (quasi-)maximum likelihood.

    Parameters
    ----------
    returns : array or pandas Series
        In any units: the estimates scale with them, and nothing else changes.
    model : str
        Such as ``garch``, ``gjr(2,1)``, ``egarch`` or ``loggarch``.
    mean, regressors, risk_free, intercept
        The mean equation, as in :func:`volcore.series.sample.prepare`.
    params : mapping or pandas Series, optional
        Take these values, such as stored estimates, instead of fitting. No test runs on the
        result, since the tests allow for parameters estimated on the same sample.
    **options
        The model's settings, such as ``dist="t"``, or ``invertible=True`` for ``egarch``.

    Returns
    -------
    Fit
        Check ``converged``: a fit that failed says why in ``message``.

    Raises
    ------
    InputError
        For an unknown name, missing values, too few observations or a constant series.
    """
    variance = get_model(model, **options)
    sample = prepare(returns, mean, regressors=regressors, risk_free=risk_free, intercept=intercept)
    if params is None:
        return variance.fit(sample)
    return variance.evaluate(sample, in_order(params, sample.names + variance.parameters))


def fit_many(
    samples: Sequence[Sample], model: str | Model, warm: Floats | None = None
) -> list[Fit]:
    """Fit one model to many samples with the same mean, several at a time in vector lanes.

    Standard errors are left out. ``warm`` holds starting values, as in ``Fit.estimates``.
    """
    return get_model(model).fit_many(samples, warm) if samples else []
