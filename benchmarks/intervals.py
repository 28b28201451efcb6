"""Does each model recover its parameters, and do its 95% intervals cover them?

python benchmarks/intervals.py [--series N] [--days N] [MODEL ...]
"""

import argparse

import numpy as np

import volcore

_GJR = {"omega": 0.05, "alpha1": 0.05, "gamma1": 0.1, "beta1": 0.85}
TRUTHS = {
    "gjr(dist=t)": {**_GJR, "nu": 6.0},
    "gjr(dist=skewt)": {**_GJR, "nu": 6.0, "lambda": -0.2},
    "gjr(dist=ged)": {**_GJR, "nu": 1.4},
    "egarch(1,2)": {"omega": -0.12, "alpha1": 0.2, "alpha2": -0.05}
    | {"gamma1": -0.1, "gamma2": 0.04, "beta1": 0.96},
    "aparch": {"omega": 0.05, "alpha1": 0.1, "gamma1": 0.4, "beta1": 0.87, "delta": 1.4},
    "cgarch": {"omega": 0.01, "rho": 0.99, "phi": 0.05, "alpha1": 0.12, "beta1": 0.6},
    "cegarch(dist=t)": {"omega": 0.0, "alpha_slow": 0.12, "gamma_slow": -0.04, "beta_slow": 0.985}
    | {"alpha_fast": 0.1, "gamma_fast": -0.18, "beta_fast": 0.75, "nu": 7.0},
    "mf2garch": {"alpha1": 0.04, "gamma1": 0.14, "beta1": 0.75}
    | {"lambda0": 0.02, "lambda1": 0.11, "lambda2": 0.87},
    "beta_t_egarch": {"omega": 0.0, "phi1": 0.97, "kappa1": 0.05, "leverage": 0.03, "nu": 6.0},
    "beta_t_egarch(components=2)": {"omega": 0.0, "phi1": 0.99, "kappa1": 0.03, "phi2": 0.8}
    | {"kappa2": 0.03, "leverage": 0.06, "nu": 6.0},
    "figarch": {"omega": 0.1, "phi": 0.13, "d": 0.5, "beta1": 0.45},
}


def main() -> None:
    """Print one row per model, from the fits that end on no bound."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--series", type=int, default=400)
    parser.add_argument("--days", type=int, default=8000)
    parser.add_argument("models", nargs="*", default=list(TRUTHS))
    given = parser.parse_args()
    print("| Model | Fits | Largest median bias, in errors | Coverage | Lowest | Highest |")
    print("|---|---|---|---|---|---|")
    for model in given.models:
        truth, ratios = {"mu": 0.03, **TRUTHS[model]}, []
        for seed in range(given.series):
            fit = volcore.fit(volcore.simulate(model, truth, given.days, seed=seed), model)
            if fit.converged and "on_bound" not in fit.flags:
                ratios.append([(fit.params[k] - v) / fit.std_errors[k] for k, v in truth.items()])
        covered, names = (np.abs(ratios) < 1.96).mean(axis=0), list(truth)
        ends = [f"{covered[i]:.1%} `{names[i]}`" for i in (covered.argmin(), covered.argmax())]
        bias = np.abs(np.median(ratios, axis=0)).max()
        figures = [f"`{model}`", str(len(ratios)), f"{bias:.2f}", f"{covered.mean():.1%}", *ends]
        print(f"| {' | '.join(figures)} |", flush=True)


if __name__ == "__main__":
    main()
