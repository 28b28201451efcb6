"""The same models in arch and scivol, and their estimates in our parameters."""

from typing import Any

import numpy as np
from arch import arch_model
from arch.data import sp500

import volcore
from volcore.series.arrays import Floats

ARCH_SETTINGS: dict[str, dict[str, Any]] = {
    "garch": {},
    "gjr": {"o": 1},
    "egarch": {"vol": "EGARCH", "o": 1},
}


def sp500_returns() -> Floats:
    """The 5,030 daily returns of 1999–2018 that arch ships."""
    return np.diff(100 * np.log(sp500.load()["Adj Close"].to_numpy()))


def arch_fit(returns: Floats, model: str, start: Any = None) -> Any:
    """arch's fit with a constant mean. It computes standard errors only when they are read."""
    specified = arch_model(returns, rescale=False, **ARCH_SETTINGS[model])
    return specified.fit(disp="off", show_warning=False, starting_values=start)


def scivol_fit(returns: Floats, model: str) -> Any:
    """scivol's default fit, which has a zero mean."""
    import scivol

    variance = {"garch": scivol.GARCH, "gjr": scivol.GJRGARCH, "egarch": scivol.EGARCH}[model]
    return (variance(1, 1) + scivol.Normal()).fit(returns)


def lead_over(fit: volcore.Fit, estimates: Any) -> float:
    """Our log-likelihood less that of a peer's estimates, under our start-up rule."""
    values = np.array(estimates, dtype=float)
    if fit.model.family == "egarch":  # the peers centre |z|, and we take the mean first
        values[-4] -= values[-3] * np.sqrt(2 / np.pi)
        values[:-4] = fit.estimates[:-4]
    return fit.loglik - fit.model.evaluate(fit.sample, values).loglik
