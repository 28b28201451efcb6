"""Engle's test for ARCH effects in a series."""

from __future__ import annotations

from typing import Any

from volcore.inference.result import Outcome
from volcore.inference.serial import autoregression_test
from volcore.inference.settings import Lags
from volcore.inference.spec import specification_test


@specification_test(
    title="ARCH-LM",
    meaning="The variance is not constant: it clusters, or it drifts.",
    finding="arch",
    target="series",
)
def arch_lm(residuals: Any, *, lags: Lags = 5) -> Outcome:
    """Test for ARCH effects: (T − p) R² of ε² on a constant and its p lags (Engle 1982).

    Parameters
    ----------
    residuals : the residuals of the mean, which are not centred here; or a fit, for its own
    lags : p, which is also the degrees of freedom
    """
    return autoregression_test(residuals**2, lags)
