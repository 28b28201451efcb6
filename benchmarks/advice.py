"""Do the default forecast and its VaR pay, out of sample?

    python benchmarks/advice.py --data FOLDER --cache FOLDER              daily refits
    python benchmarks/advice.py --data FOLDER --cache FOLDER --refit 21 --early

Each series is forecast over 2012–2022 from a window that expands from 2000, or with --early over
2004–2011, the years on which methods are chosen. Every run is kept in the cache, so the work can
be interrupted, or shared between processes with --part. Empty the cache when the models change.
"""

import argparse
import os
import re
from pathlib import Path

import numpy as np
import pandas as pd
from peers import stock_returns

import volcore
from volcore.forecasting import Scheme, run_forecasts
from volcore.risk.backtests import backtest
from volcore.risk.loss import fz0_loss, quantile_loss

PANELS = ("stocks", "indices", "euro", "weekly")
CURRENCIES = ("USD", "JPY", "GBP", "CHF", "CAD", "AUD", "SEK", "NOK")
CONFIDENCES, LONG = (0.99, 0.975), 10
OURS, PEER = RUNS = ("combined", "fhs"), ("gjr", "law")  # the peer's VaR is a normal one


def panel(folder: Path, name: str) -> dict[str, pd.Series]:
    """Log returns in percent, 2000 to 2022, by series."""
    if name in ("stocks", "weekly"):
        return stock_returns(folder, "daily" if name == "stocks" else "weekly")
    if name == "indices":
        table = pd.read_csv(folder / "ohlc_6indices.csv", index_col=0, parse_dates=True)
        prices = {str(symbol): own for symbol, own in table.groupby("symbol").close}
    else:
        from currency_converter import CURRENCY_FILE

        table = pd.read_csv(CURRENCY_FILE, index_col=0, parse_dates=True).sort_index()
        prices = {currency.lower(): table[currency] for currency in CURRENCIES}
    return {k: (100 * np.log(own).diff()).dropna()["2000":"2022"] for k, own in prices.items()}


def forecasts(
    cache: Path,
    label: str,
    returns: pd.Series,
    model: str,
    method: str | None = None,
    refit: int = 1,
    early: bool = False,
) -> pd.DataFrame:
    """A model's forecasts for a series such as ``stocks/aapl``, from the cache where it has them.

    The columns are ``proxy`` and ``variance``. With a ``method`` there are also, for instance,
    ``returns 10``, ``variance 10``, ``var 10 0.99`` and ``es 10 0.99``, on every tenth row.
    """
    stem = re.sub(r"\W+", "_", f"{model} refit {refit} {'early' if early else 'late'}")
    for kind in [method] if method else ["fhs", "law", None]:
        if (path := cache / label / f"{stem}_{kind or 'variance'}.parquet").exists():
            return pd.read_parquet(path)
    sample = volcore.prepare(returns[:"2011"] if early else returns)
    asked = {"horizons": [LONG], "confidences": CONFIDENCES, "method": method} if method else {}
    scheme = Scheme("2004-01-01" if early else "2012-01-01", refit=refit)
    run = run_forecasts(sample, model, scheme, spaced=True, **asked)
    columns = {"proxy": run.proxy, "variance": run.forecast, "refit_failed": run.refit_failed}
    for horizon in (1, LONG) if method else ():
        for confidence in CONFIDENCES:
            risk, at = run.risk(confidence, horizon), f"{horizon} {confidence}"
            columns |= {f"returns {horizon}": risk.returns, f"variance {horizon}": risk.variance}
            columns |= {f"var {at}": risk.var, f"es {at}": risk.es}
    frame = pd.DataFrame(columns)[:-1].set_axis(sample.index[run.position[:-1]])
    path.parent.mkdir(parents=True, exist_ok=True)
    frame.to_parquet(unfinished := path.with_suffix(f".{os.getpid()}"))
    unfinished.replace(path)
    return frame


def qlike(frame: pd.DataFrame) -> pd.Series:
    """Each day's loss."""
    return volcore.losses(frame["variance"], frame["proxy"])


def gain_row(label: str, gaps: list[float]) -> str:
    """A row of the first table, from each series' mean QLIKE less that of gjr."""
    cells = [len(gaps), f"{np.mean(gaps):+.4f}", f"{np.mean(np.less(gaps, 0)):.0%}"]
    return _row(label, *cells, f"{np.median(gaps):+.4f}", f"{max(gaps):+.4f}")


def scored(frame: pd.DataFrame, horizon: int, confidence: float) -> dict[str, float]:
    """One series' backtests and mean losses, on periods that do not overlap."""
    at = f"{horizon} {confidence}"
    returns, var, es = frame[[f"returns {horizon}", f"var {at}", f"es {at}"]].dropna().to_numpy().T
    tests = {t.test: t for t in backtest(returns, var=var, confidence=confidence).tests}
    hits = returns < -var
    return {
        "breached": hits.mean(),
        "kupiec": tests["kupiec"].p_value < 0.05,
        "christoffersen": tests["christoffersen"].p_value < 0.05,
        "quantile": quantile_loss(returns, var, confidence).mean(),
        "fz0": np.nanmean(fz0_loss(returns, var, es, confidence)),
        "beyond": np.sum(-returns[hits] / es[hits]) / len(returns),
    }


def risk_row(label: str, own: pd.DataFrame, peer: pd.DataFrame) -> str:
    """A row of the second table, from ``scored`` for each series."""
    mean = own.astype(float).mean()
    return _row(
        label,
        f"{mean['breached']:.2%}",
        f"{mean['kupiec']:.0%}",
        f"{mean['christoffersen']:.0%}",
        f"{(own['quantile'] / peer['quantile']).mean() - 1:+.1%}",
        f"{mean['beyond'] / mean['breached']:.3f}",
        f"{(own['fz0'] - peer['fz0']).mean():+.3f}",
    )


def report(runs: dict[str, dict[tuple[str, str], list[pd.DataFrame]]]) -> None:
    """Print both tables."""
    _head("`combined` less `gjr`, QLIKE", "Series", "Mean", "Lower on", "Median", "Worst")
    for name, own in runs.items():
        pairs = zip(own[OURS], own[PEER], strict=True)
        gaps = [(qlike(ours) - qlike(theirs)).mean() for ours, theirs in pairs]
        print(gain_row(name, gaps))
        if name == "stocks":
            print(gain_row("the 1st, 3rd, … stock", gaps[::2]))
            print(gain_row("the 2nd, 4th, … stock", gaps[1::2]))
    rejects = "Kupiec rejects", "Christoffersen rejects"
    _head("VaR", "Breached", *rejects, "Quantile loss", "Loss beyond / ES", "FZ0")
    for name, own in runs.items():
        for horizon in (1, LONG) if name == "stocks" else (1,):
            for confidence in CONFIDENCES if name == "stocks" else CONFIDENCES[:1]:
                scores = {
                    run: pd.DataFrame([scored(frame, horizon, confidence) for frame in frames])
                    for run, frames in own.items()
                }
                for (model, method), found in scores.items():
                    label = f"{name}, {horizon}, {100 * confidence:g}%, `{model}`, {method}"
                    print(risk_row(label, found, scores[PEER]))


def _row(*cells: object) -> str:
    return "| " + " | ".join(map(str, cells)) + " |"


def _head(*cells: str) -> None:
    print(f"\n{_row(*cells)}\n{'|---' * len(cells)}|")


def options(description: str) -> argparse.Namespace:
    """The command line of a benchmark that uses the cache."""
    parser = argparse.ArgumentParser(description=description.splitlines()[0])
    parser.add_argument("--data", type=Path, required=True)
    parser.add_argument("--cache", type=Path, required=True)
    parser.add_argument("--refit", type=int, default=1, help="the periods between refits")
    parser.add_argument("--early", action="store_true", help="score 2004–2011")
    parser.add_argument("--panels", nargs="+", choices=PANELS, default=PANELS)
    parser.add_argument("--part", type=int, nargs=2, default=(0, 1), metavar=("FIRST", "STEP"))
    return parser.parse_args()


def main() -> None:
    """Make the forecasts that the cache lacks, and print the tables."""
    given, runs = options(__doc__), {}
    for name in given.panels:
        runs[name] = {run: [] for run in RUNS}
        for key, returns in list(panel(given.data, name).items())[given.part[0] :: given.part[1]]:
            for run, frames in runs[name].items():
                settings = *run, given.refit, given.early
                frames.append(forecasts(given.cache, f"{name}/{key}", returns, *settings))
    report(runs)


if __name__ == "__main__":
    main()
