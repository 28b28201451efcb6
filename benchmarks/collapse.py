"""Can a model drive its own variance to nothing, out of sample?

    python benchmarks/collapse.py --data FOLDER

Each model is fitted to the end of 2011 and then held fixed, on the daily stocks and on the indices
of ohlc_6indices.csv. Its variance is set against gjr's, apart from the month after a return of
more than ten of gjr's standard deviations.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
from peers import stock_returns

import volcore

MODELS = (
    *("ewma", "aparch", "cgarch", "egarch(1,2)", "cegarch", "cegarch(dist=t)", "mf2garch"),
    *("beta_t_egarch", "beta_t_egarch(components=2)", "figarch"),
)


def held(returns: pd.Series, model: str) -> volcore.Fit:
    """The whole series at the estimates of its years to 2011."""
    return volcore.fit(returns, model, params=volcore.fit(returns[:"2011"], model).params)


def main() -> None:
    """Print one row per model, with each series on which it falls below a tenth of gjr."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--data", type=Path, required=True)
    folder = parser.parse_args().data
    series = stock_returns(folder, "daily")
    prices = pd.read_csv(folder / "ohlc_6indices.csv", index_col=0, parse_dates=True)
    series |= {
        str(k): 100 * np.log(own).diff().dropna() for k, own in prices.groupby("symbol").close
    }
    usual = {}
    for name, returns in series.items():
        fit = held(returns, "gjr")
        after = (fit.std_residuals.abs() > 10).shift(1, fill_value=False).rolling(22, 1).max() > 0
        usual[name] = fit.variance[~after]
    print("| Model | Lowest ratio | Below a tenth |\n|---|---|---|")
    for model in MODELS:
        ratios = {name: held(own, model).variance / usual[name] for name, own in series.items()}
        low = [f"{k} {own.idxmin():%Y-%m-%d}" for k, own in ratios.items() if own.min() < 0.1]
        lowest = min(own.min() for own in ratios.values())
        print(f"| `{model}` | {lowest:.3f} | {', '.join(low) or 'none'} |", flush=True)


if __name__ == "__main__":
    main()
