"""The same models in arch and scivol, and their estimates in our parameters."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from arch import arch_model
from arch.data import sp500

import volcore
from volcore.series.arrays import Floats

ARCH_SETTINGS: dict[str, dict[str, Any]] = {
    "garch": {},
    "gjr": {"o": 1},
    "egarch": {"vol": "EGARCH", "o": 1},
}
FURTHER_SETTINGS: dict[str, dict[str, Any]] = {
    **{f"{model}(dist=t)": {**own, "dist": "t"} for model, own in ARCH_SETTINGS.items()},
    "gjr(dist=skewt)": {"o": 1, "dist": "skewt"},
    "gjr(dist=ged)": {"o": 1, "dist": "ged"},
    "aparch": {"vol": "APARCH", "o": 1},
    "figarch": {"vol": "FIGARCH"},
}


def sp500_returns() -> Floats:
    """The 5,030 daily returns of 1999–2018 that arch ships."""
    return np.diff(100 * np.log(sp500.load()["Adj Close"].to_numpy()))


def arch_fit(returns: Floats, model: str, start: Any = None) -> Any:
    """arch's fit with a constant mean. It computes standard errors only when they are read."""
    specified = arch_model(returns, rescale=False, **(ARCH_SETTINGS | FURTHER_SETTINGS)[model])
    return specified.fit(disp="off", show_warning=False, starting_values=start)


def scivol_fit(returns: Floats, model: str) -> Any:
    """scivol's default fit, which has a zero mean."""
    import scivol

    family, _, law = model.partition("(")
    variance = {"garch": scivol.GARCH, "gjr": scivol.GJRGARCH, "egarch": scivol.EGARCH}[family]
    return (variance(1, 1) + (scivol.StudentT() if law else scivol.Normal())).fit(returns)


def stock_returns(folder: Path, panel: str) -> dict[str, pd.Series]:
    """The log returns in percent of each stock in us_stocks_daily_returns.csv, or the weekly."""
    simple = pd.read_csv(folder / f"us_stocks_{panel}_returns.csv", index_col=0, parse_dates=True)
    return {str(name): own.dropna() for name, own in (100 * np.log1p(simple / 100)).items()}


def lead_over(fit: volcore.Fit, estimates: Any) -> float:
    """Our log-likelihood less that of a peer's estimates, under our start-up rule."""
    values = np.array(estimates, dtype=float)
    if fit.model.family == "egarch":  # the peers centre |z|, and we take the mean first
        means = len(fit.sample.names)
        values[means] -= values[means + 1] * np.sqrt(2 / np.pi)
        values[:means] = fit.estimates[:means]
    return fit.loglik - fit.model.evaluate(fit.sample, values).loglik
