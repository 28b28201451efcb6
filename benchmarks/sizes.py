"""How often each test rejects a true null at the 5% level, asymptotically and by the bootstrap.

    python benchmarks/sizes.py                  1,000 series of 1,000 returns, 19 draws
    python benchmarks/sizes.py --draws 0 --innovations "t(7)"

With 19 draws the 5% level is exact: a test rejects if no draw reaches its statistic.
A valid test should reject 1.5% to 9.5% of the time, and 3% to 7% with the bootstrap. A rate
outside its band is starred, and the exit status is then 1.
"""

import argparse
import sys
import time
from collections import defaultdict

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

import volcore
from volcore.laws.innovations import draw
from volcore.suite.registry import TESTS

LEVEL = 0.05
BANDS = {"asymptotic": (1.5, 9.5), "bootstrap": (3.0, 7.0)}

# Halunga and Orme's model H, and Francq, Wintenberger and Zakoïan's two processes.
LOG_GARCH = {"omega": 0.01, "omega_minus1": 0.02, "alpha_plus1": 0.04, "alpha_minus1": 0.05}
NULLS = {
    "garch": {"mu": 0.05, "omega": 0.01, "alpha1": 0.09, "beta1": 0.9},
    "gjr": {"mu": 0.05, "omega": 0.02, "alpha1": 0.03, "gamma1": 0.1, "beta1": 0.9},
    "egarch": {"mu": 0.05, "omega": -0.15, "alpha1": 0.12, "gamma1": -0.08, "beta1": 0.95},
    "loggarch": {"mu": 0.05, **LOG_GARCH, "beta1": 0.95},
    "loggarch, zero mean": {**LOG_GARCH, "beta1": 0.95},
}
SCALES = {
    "constant scale": lambda time: np.ones(len(time)),
    "drifting scale": lambda time: 2 + np.sin(2 * np.pi * time) / 2,
}
# Beside the default battery: tse, the corrected forms, and Conrad–Schienle without a covariate.
EXTRAS = [
    "tse",
    {"name": "engle_ng", "corrected": True},
    {"name": "lundbergh_terasvirta_nonlinearity", "corrected": True},
    {"name": "conrad_schienle", "covariate": []},
]


def results_under(null: str, seed: int, options: argparse.Namespace) -> list[volcore.TestResult]:
    """The results on one series that is simulated under a null."""
    n, position = options.returns, [*NULLS, *SCALES].index(null)
    rng = np.random.default_rng([position, seed])
    if null in SCALES:
        returns = SCALES[null](np.arange(n) / n) * draw(options.innovations, n, rng)
        tests = None if null == "constant scale" else ["kernel_arch_lm", "kernel_ljung_box"]
        return volcore.run_series_tests(returns - returns.mean(), tests, options.draws)
    model, params, seed = null.split(",")[0], NULLS[null], int(rng.integers(2**31))
    returns = volcore.simulate(model, params, n, seed=seed, innovations=options.innovations)
    fit = volcore.fit(returns, model, mean="constant" if "mu" in params else "zero")
    covariate = np.convolve(rng.normal(size=n + 200), 0.95 ** np.arange(201), "valid")
    tests = [name for name, spec in TESTS.items() if spec.default and spec.covariate != "period"]
    results = volcore.run_tests(fit, tests + EXTRAS, {"x": covariate}, options.draws)
    return [result for result in results if result.status != "not_applicable"]


def label(result: volcore.TestResult) -> str:
    """A test's name, with what sets it apart from its default."""
    if result.settings.get("corrected"):
        return f"{result.test}, corrected"
    if result.test == "conrad_schienle" and result.covariate is None:
        return f"{result.test}, on z²"
    return result.test


def measure(null: str, options: argparse.Namespace) -> pd.DataFrame:
    """The rejection rates, in percent of the series that gave a p-value."""
    by_test = defaultdict(list)
    for seed in range(options.first, options.first + options.series):
        for result in results_under(null, seed, options):
            by_test[label(result)].append(result)
    rows = []
    for name, results in by_test.items():
        p = pd.DataFrame([(r.p_value, r.p_bootstrap) for r in results], columns=list(BANDS))
        valid = TESTS[results[0].test].valid or results[0].settings.get("corrected", False)
        row = {"test": name, "no result": p["asymptotic"].isna().sum(), "missed": False}
        for kind in list(BANDS)[: 1 + bool(options.draws)]:
            rate = 100 * (p[kind].dropna() <= LEVEL).mean()
            low, high = BANDS[kind]
            missed = (valid or kind == "bootstrap") and not low <= round(rate, 1) <= high
            row[kind] = f"{rate:.1f}{'*' if missed else ' '}"
            row["missed"] |= missed
        rows.append(row)
    return pd.DataFrame(rows)


def main() -> int:
    """Print one table for each null."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--series", type=int, default=1000)
    parser.add_argument("--returns", type=int, default=1000)
    parser.add_argument("--draws", type=int, default=19, help="0 leaves the bootstrap out")
    parser.add_argument("--innovations", default="normal", help="or, for example, t(7)")
    parser.add_argument("--first", type=int, default=0, help="the seed of the first series")
    parser.add_argument("--null", action="append", choices=[*NULLS, *SCALES], help="default: all")
    options = parser.parse_args()
    missed = False
    for null in options.null or [*NULLS, *SCALES]:
        start = time.process_time()
        with threadpool_limits(1):
            table = measure(null, options)
        missed |= table.pop("missed").any()
        print(f"\n{null} ({time.process_time() - start:.0f} s of CPU)")
        print(table.to_string(index=False), flush=True)
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
