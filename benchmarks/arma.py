"""Does an ARMA-GARCH recover its parameters, and do the tests keep their size on it?

python benchmarks/arma.py [REPLICATIONS]
"""

import sys

import numpy as np

import volcore
from volcore.common.display import table

N_OBS = 2000
MEAN = {"mu": 0.05, "ar1": 0.7, "ma1": -0.3}
GARCH = {"omega": 0.05, "alpha1": 0.1, "beta1": 0.85}
EGARCH = {"omega": -0.15, "alpha1": 0.2, "gamma1": -0.08, "beta1": 0.95}
CASES = [
    ("garch", GARCH, "normal"),
    ("garch", GARCH, "skewt(8, -0.3)"),
    ("egarch", EGARCH, "normal"),
]
TESTS = ("halunga_orme_asymmetry", "halunga_orme_nonlinearity", "li_mak", "fwz_portmanteau")


def main(replications: int = 1000) -> None:
    for model, variance, innovations in CASES:
        truth, estimates, errors, p_values = MEAN | variance, [], [], []
        for seed in range(replications):
            returns = volcore.simulate(model, truth, N_OBS, seed=seed, innovations=innovations)
            fit = volcore.fit(returns, model, "arma(1,1)")
            if fit.converged:
                estimates.append(fit.estimates)
                errors.append([*fit.std_errors.values()])
                p_values.append([getattr(volcore, test)(fit).p_value for test in TESTS])
        covered = np.abs(np.subtract(estimates, [*truth.values()])) < 1.96 * np.array(errors)
        figures = {
            "true": [*truth.values()],
            "mean": np.mean(estimates, axis=0),
            "spread": np.std(estimates, axis=0),
            "mean error": np.mean(errors, axis=0),
            "95% covers": covered.mean(axis=0),
        }
        print(f"\n{model}, {innovations}: {len(estimates):,} of {replications:,} fits converge")
        print(table([("", *truth), *((k, *(f"{x:.3f}" for x in v)) for k, v in figures.items())]))
        for test, size in zip(TESTS, np.mean(np.less(p_values, 0.05), axis=0), strict=True):
            print(f"{test} rejects {size:.1%} at 5%")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
