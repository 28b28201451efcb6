"""How often each test rejects a true null at the 5% level, with its default settings.

    python benchmarks/sizes.py                          1,000 series of 1,000 returns a null
    python benchmarks/sizes.py --null gjr --dist t --innovations "t(5)" --returns 2000
    python benchmarks/sizes.py --null gjr --dist t --residuals stocks.csv --returns 2000
    python benchmarks/sizes.py --draws 19               the bootstrap's rates instead

Prints a table in Markdown. With 19 draws the 5% level is exact. A rate above 8% by more than two
standard errors is starred, and the exit status is then 1.
"""

import argparse
import functools
import math
import sys
import time
from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

import volcore
from volcore.laws.innovations import draw
from volcore.processes.multipliers import ArfimaScale, SineScale
from volcore.suite.registry import TESTS

LEVEL, LIMIT = 0.05, 0.08

# Halunga and Orme's model H, Francq, Wintenberger and Zakoïan's two processes, and models with
# about the estimates of a stock index.
LOG_GARCH = {"omega": 0.01, "omega_minus1": 0.02, "alpha_plus1": 0.04, "alpha_minus1": 0.05}
SLOW = {"alpha_slow": 0.1, "gamma_slow": -0.03, "beta_slow": 0.99}
FAST = {"alpha_fast": 0.05, "gamma_fast": -0.12, "beta_fast": 0.8}
LONG_TERM = {"lambda0": 0.02, "lambda1": 0.11, "lambda2": 0.87}
NULLS: dict[str, dict[str, float]] = {
    "garch": {"mu": 0.05, "omega": 0.01, "alpha1": 0.09, "beta1": 0.9},
    "garch, weak": {"mu": 0.05, "omega": 0.18, "alpha1": 0.02, "beta1": 0.8},
    "gjr": {"mu": 0.05, "omega": 0.02, "alpha1": 0.03, "gamma1": 0.1, "beta1": 0.9},
    "egarch": {"mu": 0.05, "omega": -0.15, "alpha1": 0.12, "gamma1": -0.08, "beta1": 0.95},
    "loggarch": {"mu": 0.05, **LOG_GARCH, "beta1": 0.95},
    "loggarch, zero mean": {**LOG_GARCH, "beta1": 0.95},
    "aparch": {
        "mu": 0.05,
        "omega": 0.03,
        "alpha1": 0.08,
        "gamma1": 0.5,
        "beta1": 0.9,
        "delta": 1.3,
    },
    "cegarch": {"mu": 0.05, "omega": 0.0, **SLOW, **FAST},
    "mf2garch": {"mu": 0.05, "alpha1": 0.03, "gamma1": 0.14, "beta1": 0.8, **LONG_TERM},
    "figarch": {"mu": 0.05, "omega": 0.05, "phi": 0.2, "d": 0.45, "beta1": 0.55},
    "ewma(0.98)": {"mu": 0.0},
}
SCALES = {"constant scale": None, "sine scale": SineScale(), "random scale": ArfimaScale(1.2)}
USUAL = [*list(NULLS)[:6], *SCALES]
ANY_SCALE = ["kernel_arch_lm", "kernel_ljung_box", "rank_arch_beyond_drift"]
# Beside the default battery: other forms that should hold their size.
EXTRAS = [
    {"name": "engle_ng", "corrected": True},
    {"name": "lundbergh_terasvirta_nonlinearity", "corrected": True},
    {"name": "lundbergh_terasvirta_nonlinearity", "corrected": True, "weighted": True},
    {"name": "conrad_schienle", "covariate": []},
    {"name": "conrad_schienle", "robust": True},
    {"name": "hong_lee_iid", "weight": "uniform", "pilot_kernel": "parzen"},
]


@functools.cache
def residuals_in(path: str) -> list[np.ndarray]:
    """The GJR residuals of each column of a file of simple returns in percent."""
    returns = 100 * np.log1p(pd.read_csv(path, index_col=0) / 100)
    return [volcore.fit(returns[name].dropna().to_numpy(), "gjr").z for name in returns]


def results_under(null: str, seed: int, options: argparse.Namespace) -> list[volcore.TestResult]:
    """The results on one series that is simulated under a null."""
    n, innovations = options.returns, options.innovations
    rng = np.random.default_rng([[*NULLS, *SCALES].index(null), n, seed])
    if options.residuals:
        pools = residuals_in(options.residuals)
        innovations = pools[seed % len(pools)]
    if null in SCALES:
        scale = SCALES[null]
        returns = draw(innovations, n, rng) * (np.sqrt(scale.draw(n, rng, {})) if scale else 1)
        tests: Any = scale and ANY_SCALE
        return volcore.run_series_tests(returns - returns.mean(), tests, options.draws)
    model, params, seed = null.split(",")[0], NULLS[null], int(rng.integers(2**31))
    returns = volcore.simulate(model, params, n, seed=seed, innovations=innovations)
    mean = "constant" if params.get("mu") else "zero"
    fit = volcore.fit(returns, model, mean=mean, dist=options.dist)
    covariate = np.convolve(rng.normal(size=n + 200), 0.95 ** np.arange(201), "valid")
    tests = [name for name, spec in TESTS.items() if spec.default and spec.covariate != "period"]
    return volcore.run_tests(fit, options.test or tests + EXTRAS, {"x": covariate}, options.draws)


def label(result: volcore.TestResult) -> str:
    """A test's name, with what sets it apart from its default."""
    marks = [name for name in ("corrected", "weighted", "robust") if result.settings.get(name)]
    marks += ["uniform W"] * (result.settings.get("weight") == "uniform")
    marks += ["on z²"] * (result.test == "conrad_schienle" and result.covariate is None)
    return ", ".join([f"`{result.test}`", *marks])


def measure(null: str, options: argparse.Namespace) -> dict[str, str]:
    """The rejection rates, in percent of the series that gave a p-value."""
    by_test = defaultdict(list)
    for seed in range(options.first, options.first + options.series):
        for result in results_under(null, seed, options):
            if result.status == "ok":
                by_test[label(result)].append(result.p_bootstrap if options.draws else result.p)
    rates = {}
    for name, p_values in by_test.items():
        rate = float(np.mean(np.array(p_values) <= LEVEL))
        missed = rate > LIMIT + 2 * math.sqrt(LIMIT * (1 - LIMIT) / len(p_values))
        true_null = name != "`innovation_law`" or (
            not options.residuals and (options.innovations == "normal" or options.dist[-1] == "t")
        )
        rates[name] = f"{100 * rate:.1f}{'*' * (missed and true_null)}"
    return {"Series with every result": str(min(map(len, by_test.values())))} | rates


def main() -> int:
    """Print one column for each null."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--series", type=int, default=1000)
    parser.add_argument("--returns", type=int, default=1000)
    parser.add_argument("--draws", type=int, default=0, help="of the bootstrap")
    parser.add_argument("--dist", default="normal", help="the law that is fitted")
    parser.add_argument("--innovations", default="normal", help="or, for example, t(7)")
    parser.add_argument("--residuals", help="a CSV file of returns, whose residuals are drawn")
    parser.add_argument("--first", type=int, default=0, help="the seed of the first series")
    parser.add_argument("--test", action="append", help="on a fit; by default, all")
    parser.add_argument("--null", action="append", choices=[*NULLS, *SCALES])
    options = parser.parse_args()
    columns = {}
    for null in options.null or USUAL:
        start = time.process_time()
        with threadpool_limits(1):
            columns[null] = measure(null, options)
        print(f"{null}: {time.process_time() - start:.0f} s of CPU", file=sys.stderr)
    table = pd.DataFrame(columns).fillna("")
    print("| Test | " + " | ".join(columns) + " |\n" + "|---" * (len(columns) + 1) + "|")
    for name, row in table.iterrows():
        print(f"| {name} | " + " | ".join(row) + " |")
    return int(any("*" in cell for cell in table.to_numpy().ravel()))


if __name__ == "__main__":
    sys.exit(main())
