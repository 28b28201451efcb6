"""The losses by which forecasts of VaR and ES are ranked. Both take them as positive losses."""

from __future__ import annotations

import numpy as np

from volcore.series.arrays import Floats


def quantile_loss(returns: Floats, var: Floats, confidence: float) -> Floats:
    """Each day's (p − I)(r + VaR), with p = 1 − confidence and I = 1 on a breach.

    The true quantile has the smallest expected loss. It is in the units of the returns.
    """
    return (1 - confidence - (returns < -var)) * (returns + var)


def fz0_loss(returns: Floats, var: Floats, es: Floats, confidence: float) -> Floats:
    """Each day's joint loss of VaR and ES (Patton, Ziegel and Chen 2019).

    It is I(−r − VaR)/(p ES) + VaR/ES + log ES − 1, and NaN where ES is not positive. The
    difference between two forecasts' losses is free of units.
    """
    es = np.where(es > 0, es, np.nan)
    beyond = np.maximum(-returns - var, 0)
    return (beyond / (1 - confidence) + var) / es + np.log(es) - 1
