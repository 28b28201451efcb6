"""How often the verdict names the model that made the data.

    python benchmarks/verdicts.py [--series 200] [--returns 4000] [--seed 3] [--harder]
        [--residuals stocks.csv]

Prints a confusion matrix in Markdown. Every series comes with a covariate that looks like the
squared VIX, which matters only for GARCH-MIDAS. With ``--residuals``, a wide CSV of daily returns
in percent, each series draws its innovations from one column's GJR residuals before 2012.
"""

from __future__ import annotations

import argparse
import zlib
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

import volcore
from volcore.processes.covariates import AutoregressiveCovariate
from volcore.processes.multipliers import ArfimaScale, LongTerm, SineScale, beta_weights
from volcore.processes.process import Process
from volcore.verdict import Verdict
from volcore.verdict.records import family_of

# Conrad and Schienle (2019), section 3.1: low, moderate and high persistence.
GARCH = [{"omega": 0.1 - a, "alpha1": a, "beta1": 0.9} for a in (0.05, 0.07, 0.09)]
GJR = [
    {"omega": 0.08 - g / 2, "alpha1": 0.02, "gamma1": g, "beta1": 0.9} for g in (0.06, 0.10, 0.14)
]
# Francq, Wintenberger and Zakoïan (2018), their simulations.
EGARCH = {"omega": -0.15, "alpha1": 0.12, "gamma1": -0.08, "beta1": 0.95}
LOGGARCH = {
    "omega": 0.01,
    "omega_minus1": 0.02,
    "alpha_plus1": 0.04,
    "alpha_minus1": 0.05,
    "beta1": 0.95,
}
# Conrad and Schienle, section 3.2: weights that add up to 0.3, with immediate, fast or slow decay.
# The paper only draws the last two.
WEIGHTS = [(0.3,), beta_weights(12, 10, 0.3), beta_weights(12, 3, 0.3)]
# The paper's covariate is the daily VIX²/365. This one has about its level, spread and memory.
VIX = AutoregressiveCovariate(0.96, variance=0.041, mean=-0.29, exponentiate=True)


def _garch(*multipliers, innovations="normal", settings=GARCH):
    return [Process("garch", params, innovations, multipliers) for params in settings]


# For each row: the families that count as right, and the processes, which take turns.
PAPERS = {
    "GARCH": (["garch"], _garch()),
    "GJR": (["gjr"], [Process("gjr", params) for params in GJR]),
    "EGARCH": (["egarch"], [Process("egarch", EGARCH)]),
    "log-GARCH": (["loggarch"], [Process("loggarch", LOGGARCH)]),
    "drifting scale": (["kernel"], [Process("iid", {}, multipliers=(SineScale(),))]),
    "GARCH-MIDAS": (
        ["garch_midas"],
        [p for w in WEIGHTS for p in _garch(LongTerm("x", w), settings=GARCH[1:])],
    ),
}
HARDER = {
    "GARCH, t(7)": (["garch"], _garch(innovations="t(7)")),
    "GJR, t(7)": (["gjr"], [Process("gjr", params, "t(7)") for params in GJR]),
    "random drift": (
        ["kernel"],
        [Process("iid", {}, multipliers=(ArfimaScale(d),)) for d in (1.2, 1.4, 1.5)],
    ),
    "drift and GARCH": (
        [],
        _garch(SineScale(), settings=[{"omega": 1.0, "alpha1": 0.2, "beta1": 0.7}]),
    ),
}
FAMILIES = ("garch", "gjr", "egarch", "loggarch", "kernel", "garch_midas", "gjr_midas")


def residuals(path: str) -> list[np.ndarray]:
    """Each column's standardised residuals."""
    returns = 100 * np.log1p(pd.read_csv(path, index_col=0, parse_dates=True)[:"2011"] / 100)
    return [volcore.fit(returns[name].dropna(), "gjr").z for name in returns]


def diagnose(row: str, number: int, n: int, seed: int, pool: Sequence[np.ndarray] = ()) -> Verdict:
    """The verdict on one of a row's series, with innovations from one of the pool if any."""
    processes = (PAPERS | HARDER)[row][1]
    process = processes[number % len(processes)]
    rng = np.random.default_rng([seed, zlib.crc32(row.encode()), number])
    if pool:
        process = replace(process, innovations=pool[rng.integers(len(pool))])
    x = VIX.draw(n, rng)
    return volcore.diagnose(process.draw(n, rng, {"x": x}).returns, {"x": x.values})


def table_row(row: str, verdicts: list[Verdict]) -> str:
    """The recommendations, the shares right and inadequate, and the commonest findings."""
    named = Counter(family_of(verdict.recommended_model or "") for verdict in verdicts)
    counts = [named[family] for family in FAMILIES]
    shares = [np.mean([judge(row, v) for v in verdicts]) for judge in (names, calls_inadequate)]
    judged = [f"{share:.1%}" if (PAPERS | HARDER)[row][0] else "" for share in shares]
    findings = Counter(code for verdict in verdicts for code in verdict.findings)
    common = [f"{code} {n / len(verdicts):.0%}" for code, n in findings.most_common(3)]
    cells = [row, *map(str, [*counts, len(verdicts) - sum(counts)]), *judged, ", ".join(common)]
    return f"| {' | '.join(cells)} |"


def names(row: str, verdict: Verdict) -> bool:
    """Whether the true equation is recommended, under any law."""
    return family_of(verdict.recommended_model or "") in (PAPERS | HARDER)[row][0]


def calls_inadequate(row: str, verdict: Verdict) -> bool:
    """Whether the best fit of the true equation is rejected, or else the recommended model."""
    true = (model for model, _ in verdict.ranking if family_of(model) in (PAPERS | HARDER)[row][0])
    return not verdict.adequate or next(true, None) in verdict.failed


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--series", type=int, default=200)
    parser.add_argument("--returns", type=int, default=4000)
    parser.add_argument("--seed", type=int, default=3, help="the rule was fixed on seeds 1 and 2")
    parser.add_argument("--harder", action="store_true", help="other processes than the six")
    parser.add_argument("--residuals", help="a CSV of returns, to draw innovations from")
    args = parser.parse_args()
    pool = residuals(args.residuals) if args.residuals else []
    header = ["True model", *FAMILIES, "other", "Named", "Called inadequate", "Commonest findings"]
    print(f"| {' | '.join(header)} |\n|{'---|' * len(header)}")
    for row in HARDER if args.harder else PAPERS:
        verdicts = [diagnose(row, i, args.returns, args.seed, pool) for i in range(args.series)]
        print(table_row(row, verdicts), flush=True)


if __name__ == "__main__":
    main()
