"""The sign and size bias tests of Engle and Ng (1993)."""

from __future__ import annotations

from typing import Literal

import numpy as np

from volcore.inference.lm import lm_test, published_test
from volcore.inference.result import Outcome
from volcore.inference.settings import Lags
from volcore.inference.spec import specification_test
from volcore.inference.terms import lagged, unit_shocks
from volcore.models.base import Fit


@specification_test(
    title="Engle–Ng",
    meaning="The model misjudges the effect of yesterday's fall or rise: try gjr or egarch.",
    finding="asymmetry",
    valid=False,
)
def engle_ng(
    fit: Fit,
    *,
    form: Literal["negative_size", "positive_size", "sign", "joint"] = "negative_size",
    lags: Lags = 1,
    corrected: bool = False,
) -> Outcome:
    """Test whether the sign or the size of the last shock predicts z².

    As published it is T × the uncentred R² of z² − 1 on r and ∂log h/∂θ (Halunga and Orme 2007,
    equation 19), which rejects too seldom when the mean is estimated.

    Parameters
    ----------
    form : r is the lagged min(ε, 0), max(ε, 0) or 1₋, or all three together
    lags : the number of lags of each
    corrected : allow for the estimated mean
    """
    shocks = unit_shocks(fit)
    terms = {
        "negative_size": np.minimum(shocks, 0),
        "positive_size": np.maximum(shocks, 0),
        "sign": (shocks < 0).astype(float),
    }
    r = lagged(list(terms.values()) if form == "joint" else terms[form], lags)
    return lm_test(fit, r) if corrected else published_test(fit, r)
