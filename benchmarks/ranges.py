"""Does a range or a realized variance improve the default forecast, out of sample?

    python benchmarks/ranges.py --data FOLDER                 2012 on, refitted every 21 days
    python benchmarks/ranges.py --data FOLDER --early         2004–2011, where methods are chosen

The window expands from 2000, and both forms are scored in QLIKE against the squared error.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd

import volcore
from volcore.series.ranges import parkinson


def markets(folder: Path) -> dict[str, tuple[pd.Series, pd.Series]]:
    """Each market's closes and its measure."""
    spx, bars = (
        pd.read_csv(folder / f"{name}.csv", index_col=0, parse_dates=True)
        for name in ("oxfordman_spx_2000_2019", "ohlc_6indices")
    )
    found = {"sp500": (spx.close, spx.rv5.rename("realized"))}
    for symbol, own in bars.groupby("symbol"):
        found[f"{symbol} "] = own.close, parkinson(own.high, own.low, own.close)
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--data", type=Path, required=True)
    parser.add_argument("--refit", type=int, default=21)
    parser.add_argument("--early", action="store_true")
    options = parser.parse_args()
    how = {"start": "2004-01-01" if options.early else "2012-01-01", "refit": options.refit}
    print("| Series | Measure | Days | QLIKE less the close-only form's | Diebold–Mariano |")
    print("|---|---|---|---|---|")
    for name, (close, measure) in markets(options.data).items():
        returns = (100 * np.log(close).diff()).dropna()[: "2011" if options.early else None]
        ours = volcore.forecast(returns, "combined", covariate=measure, **how).loss()
        plain = volcore.forecast(returns, "combined", **how).loss()
        gap, test = (ours - plain).mean(skipna=False), volcore.diebold_mariano(ours, plain)
        cells = name.strip(), measure.name, f"{len(ours):,}", f"{gap:+.4f}", f"{test.statistic:.1f}"
        print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
