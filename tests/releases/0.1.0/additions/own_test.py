"""A user's test, written as release 0.1.0 taught."""

from __future__ import annotations

from volcore.diagnostics.engine import lm_test
from volcore.diagnostics.result import Outcome
from volcore.diagnostics.settings import Lags
from volcore.diagnostics.spec import specification_test
from volcore.diagnostics.terms import lagged
from volcore.fits import Fit


@specification_test(title="Size", meaning="Large shocks are misjudged.", finding="nonlinearity")
def own_size_bias(fit: Fit, *, lags: Lags = 1) -> Outcome:
    """Test whether |z| predicts z²."""
    return lm_test(fit, lagged(abs(fit.z), lags))
