"""How well the correction for persistence holds a test of slow cosines in an AR(1) to its level.

    python benchmarks/unit_root.py [--series 3000]

The LM test regresses the residuals of y on a constant and its lag on K cosines, over T = 1,000.
Each cell is the rejection rate in percent at the 5% level, without and with the correction.
"""

import argparse

import numpy as np
from scipy.signal import lfilter
from scipy.stats import chi2

from volcore.inference.persistence import inflation
from volcore.inference.terms import cosines

LENGTH, SPANS, TRENDS = 1000, (0, 3, 10, 20, 50, 120), (1, 3, 6)


def rates(spans: int, series: int) -> list[str]:
    """The cells for each K, where T (1 − ρ) is ``spans``."""
    rho, shocks = 1 - spans / LENGTH, np.random.default_rng(spans).normal(size=(series, LENGTH + 1))
    shocks[:, 0] /= np.sqrt(1 - rho**2) or 1
    paths = lfilter([1], [1, -rho], shocks)
    past, now = (y - y.mean(axis=1, keepdims=True) for y in (paths[:, :-1], paths[:, 1:]))
    slopes = (past * now).sum(axis=1) / (past**2).sum(axis=1)
    residuals = now - slopes[:, None] * past
    cells = []
    for trends in TRENDS:
        waves = cosines(LENGTH, trends).T * np.sqrt(2 / LENGTH)
        s = residuals @ waves / residuals.std(axis=1, keepdims=True)
        overlap = past @ waves / np.linalg.norm(past, axis=1, keepdims=True)
        statistics = (s**2).sum(axis=1) + (s * overlap).sum(axis=1) ** 2 / (1 - (overlap**2).sum(1))
        factors = np.array([inflation(LENGTH * max(1 - slope, 0), trends) for slope in slopes])
        both = np.array([statistics, statistics / factors]) > chi2.isf(0.05, trends)
        cells.append(" / ".join(f"{100 * rate:.1f}" for rate in both.mean(axis=1)))
    return cells


def main() -> None:
    """Print a table in Markdown."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--series", type=int, default=3000)
    series = parser.parse_args().series
    print("| T (1 − ρ) | " + " | ".join(f"K = {k}" for k in TRENDS) + " |\n|---|---|---|---|")
    for spans in SPANS:
        print(f"| {spans} | {' | '.join(rates(spans, series))} |")


if __name__ == "__main__":
    main()
