"""How often the tests over periods reject a true GJR null at the 5% level.

    python benchmarks/mixed_sizes.py [--series 1000] [--draws 19]

The null is Conrad and Schienle's GJR-M. The covariate is their AR(1) with the coefficient 0.98,
independent of the returns, or else the returns' own realised variance. Each cell is the rate in
percent by the published p-value and by the bootstrap's; with --draws 0, by the default one.
"""

import argparse

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from threadpoolctl import threadpool_limits

import volcore
from volcore.calendar import Covariate, period_bounds

GJR = {"omega": 0.03, "alpha1": 0.02, "gamma1": 0.10, "beta1": 0.90}
TESTS = ["adjusted_rv_regression", "rv_regression", "conrad_schienle_mixed"]
CASES = [
    (1000, "weekly", "AR(1)"),
    (1000, "monthly", "AR(1)"),
    (5000, "monthly", "AR(1)"),
    (5000, "quarterly", "AR(1)"),
    (1000, "monthly", "realised variance"),
]


def p_values(case: int, seed: int, draws: int) -> list[tuple[float, float]]:
    """Each test's two p-values on one simulated series."""
    n, frequency, kind = CASES[case]
    rng = np.random.default_rng([case, seed])
    dates = pd.DatetimeIndex(np.busday_offset("2000-01-03", np.arange(n)))
    returns = pd.Series(volcore.simulate("gjr", GJR, n, seed=int(rng.integers(2**31))), dates)
    if kind == "AR(1)":
        ends = np.unique(period_bounds(dates, frequency)[1])
        path = lfilter([1], [1, -0.98], rng.normal(size=len(ends) + 200))[200:]
        x = Covariate.from_values(ends, path)
    else:
        x = Covariate.from_returns(dates, returns, frequency=frequency)
    # The last test's own simulation is the bootstrap, so it need not be run twice.
    tests = [*TESTS[:2], {"name": TESTS[2], "draws": 1 if draws else 19}]
    results = volcore.run_tests(
        volcore.fit(returns, "gjr"), tests, {"x": x}, draws, published=bool(draws)
    )
    return [
        (r.details.get("p_published", r.p_value), r.p_bootstrap if draws else r.p) for r in results
    ]


def main() -> None:
    """Print a row of a Markdown table for each case."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--series", type=int, default=1000)
    parser.add_argument("--draws", type=int, default=19)
    parser.add_argument("--case", type=int, action="append", help="a row's number, from 0")
    options = parser.parse_args()
    print(f"| Returns | Covariate | {' | '.join(TESTS)} |\n|---|---|---|---|---|")
    for case in options.case or range(len(CASES)):
        n, frequency, kind = CASES[case]
        p = np.array([p_values(case, seed, options.draws) for seed in range(options.series)])
        rates = 100 * (p <= 0.05).sum(axis=0) / np.isfinite(p).sum(axis=0)
        cells = [f"{asymptotic:.1f} / {simulated:.1f}" for asymptotic, simulated in rates[:2]]
        print(
            f"| {n:,} | {frequency} {kind} | {' | '.join(cells)} | {rates[2, 1]:.1f} |", flush=True
        )


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
