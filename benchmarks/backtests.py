"""How often each backtest rejects at 5%: a true model, and a normal VaR on t(5) returns.

    python benchmarks/backtests.py
    python benchmarks/backtests.py --days 250 --confidence 0.975 --series 500

The returns follow a GARCH(1,1) with α = 0.09 and β = 0.9, whose variance every forecast knows.
A size over 7% is starred, and the exit status is then 1.
"""

import argparse
import sys
import time

import numpy as np
import pandas as pd
from scipy import stats
from threadpoolctl import threadpool_limits

from volcore.risk.backtests import backtest

LEVEL, MOST = 0.05, 7.0
BURN_IN = 500
LAWS = {"normal": stats.norm(), "t(5)": stats.t(5, scale=0.6**0.5)}
# The law of the innovations, and the law that the forecasts assume.
CASES = {
    "size, normal": ("normal", "normal"),
    "size, t(5)": ("t(5)", "t(5)"),
    "power": ("t(5)", "normal"),
}


def garch(law: str, days: int, series: int, seed: list[int]) -> tuple[np.ndarray, np.ndarray]:
    """Innovations and variances, one row per series."""
    z = LAWS[law].rvs((BURN_IN + days, series), random_state=np.random.default_rng(seed))
    h = np.ones(z.shape)
    for t in range(1, len(z)):
        h[t] = 0.01 + (0.09 * z[t - 1] ** 2 + 0.9) * h[t - 1]
    return z[BURN_IN:].T, h[BURN_IN:].T


def rejections(case: str, days: int, confidence: float, series: int) -> pd.Series:
    """Each test's rejections, in percent of the series on which it gave a p-value."""
    true, assumed = CASES[case]
    law, p = LAWS[assumed], 1 - confidence
    var, es = -law.ppf(p), -law.expect(ub=law.ppf(p), conditional=True)
    rows = []
    seed = [list(CASES).index(case), days, round(1000 * confidence)]
    for z, h in zip(*garch(true, days, series, seed), strict=True):
        s = np.sqrt(h)
        # The test of the variance does not depend on the confidence, and is the slowest.
        variance = h if confidence == 0.99 else None
        result = backtest(
            s * z, var=s * var, es=s * es, variance=variance, pit=law.cdf(z), confidence=confidence
        )
        rows.append({t.test: float(t.p <= LEVEL) for t in result.tests if t.status == "ok"})
    return 100 * pd.DataFrame(rows).mean()[[t.test for t in result.tests]]


def main() -> int:
    """Print one table for each confidence."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--series", type=int, help="default: 2,000, and 500 from 1,000 days on")
    parser.add_argument("--days", type=int, nargs="+", default=[250, 2500])
    parser.add_argument("--confidence", type=float, nargs="+", default=[0.99])
    parser.add_argument("--case", action="append", choices=CASES, help="default: all")
    options = parser.parse_args()
    missed = False
    for confidence in options.confidence:
        start, columns = time.process_time(), {}
        for case in options.case or CASES:
            for days in options.days:
                series = options.series or (2000 if days < 1000 else 500)
                with threadpool_limits(1):
                    rates = rejections(case, days, confidence, series).round(1)
                over = (rates > MOST) & (case != "power")
                missed |= over.any()
                columns[f"{case}, {days}"] = rates.astype(str) + np.where(over, "*", " ")
        print(f"\nconfidence {confidence} ({time.process_time() - start:.0f} s of CPU)")
        print(pd.DataFrame(columns).to_string(), flush=True)
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
