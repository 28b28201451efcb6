"""Do warm-started forecasts agree with cold fits on the same windows, and what do they cost?

    python benchmarks/refits.py --data FOLDER

The folder holds us_stocks_weekly_returns.csv and us_stocks_daily_returns.csv: a date and one
column of simple returns in percent per stock.
"""

import argparse
import time
from pathlib import Path

import numpy as np
import pandas as pd

from volcore.forecasting import Scheme, run_forecasts
from volcore.models import get_model
from volcore.models.base import Model
from volcore.series.sample import Sample, prepare

MODELS = "arch garch gjr egarch loggarch rwsv kernel k-garch k-gjr k-rwsv"
# The years, and how many stocks and origins of each are fitted cold.
PANELS = {"weekly": (slice("2008", "2019"), 20, 50), "daily": (slice(None), 3, 100)}


def cold_forecast(model: Model, sample: Sample, origin: int) -> float:
    """The forecast from ``model.fit`` on the rows before the origin; NaN if it fails."""
    fit = model.fit(sample.window(0, origin))
    window = np.array([0]), np.array([origin])
    kept = model.fit_windows(sample, *window, np.array([False]), fit.estimates)
    return kept.variance[0] if fit.converged else np.nan


def measure(model: Model, samples: list[Sample], origins: int) -> dict[str, float]:
    """One model's row of the table."""
    rng = np.random.default_rng(0)
    run_forecasts(samples[0].window(0, 100), model, Scheme())
    seconds, failed, gaps = 0.0, [], []
    for sample in samples:
        began = time.process_time()
        run = run_forecasts(sample, model, Scheme())
        seconds += time.process_time() - began
        failed.append(run.refit_failed.mean())
        for i in rng.choice(np.flatnonzero(~run.refit_failed), origins):
            gaps.append(abs(run.forecast[i] / cold_forecast(model, sample, run.position[i]) - 1))
    return {
        "CPU s per series": seconds / len(samples),
        "failed refits %": 100 * np.mean(failed),
        "within 0.1% of cold %": 100 * np.mean(np.array(gaps) <= 1e-3),
    }


def main() -> None:
    """Print a table for each panel."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--data", type=Path, required=True)
    parser.add_argument("--models", nargs="+", default=MODELS.split())
    parser.add_argument("--panels", nargs="+", default=list(PANELS), choices=list(PANELS))
    arguments = parser.parse_args()
    for panel in arguments.panels:
        years, stocks, origins = PANELS[panel]
        path = arguments.data / f"us_stocks_{panel}_returns.csv"
        returns = 100 * np.log1p(pd.read_csv(path, index_col=0, parse_dates=True).loc[years] / 100)
        step = max(returns.shape[1] // stocks, 1)
        samples = [prepare(returns[name].to_numpy()) for name in returns.columns[::step]]
        rows = {name: measure(get_model(name), samples, origins) for name in arguments.models}
        print(f"\n{len(samples)} {panel} stocks, {len(returns)} returns, {origins} origins each")
        print(pd.DataFrame(rows).T.round(3).to_string())


if __name__ == "__main__":
    main()
