"""Do the fits find the best optimum on real data?

    python benchmarks/optima.py --data FOLDER

The folder holds us_stocks_daily_returns.csv and us_stocks_weekly_returns.csv: a date and one
column of simple returns in percent per stock. Each fit is held against arch's estimate, and
against scipy's L-BFGS-B on the same likelihood from random starting values.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
from peers import ARCH_SETTINGS, arch_fit, lead_over
from scipy import optimize

import volcore
from volcore.engine import units
from volcore.engine.estimation import whole_sample
from volcore.series.arrays import Floats

MODELS = ("garch", "gjr", "egarch", "loggarch")
STARTS = 12
SLACK = 0.01


def lead_over_search(fit: volcore.Fit, rng: np.random.Generator) -> float:
    """Our log-likelihood less the best that the slow search reaches, converged or not."""
    solver, block = whole_sample(fit.model, fit.sample)

    def objective(theta: Floats) -> tuple[float, Floats]:
        at = solver.evaluate(block, theta[None])
        return (at.value[0], at.gradient) if np.isfinite(at.totals).all() else (1e9, 0 * theta)

    def search() -> float:
        reaction, memory = np.exp(rng.uniform(-5.5, -0.7)), 1 - np.exp(rng.uniform(-7, -0.1))
        own = solver.model.starting_point(reaction, max(memory, reaction), rng.uniform(-1, 1), 1)
        start, bounds = np.r_[np.zeros(solver.means), own], np.c_[solver.lower, solver.upper]
        options = {"ftol": 1e-12, "maxfun": 400}
        return optimize.minimize(objective, start, jac=True, bounds=bounds, options=options).fun

    ours = objective(units.to_theta(solver, block, fit.estimates)[0])[0]
    return min(search() for _ in range(STARTS)) - ours


def main() -> None:
    """Print one row per panel and model."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--data", type=Path, required=True)
    folder, rng = parser.parse_args().data, np.random.default_rng(1)
    print("| Panel | Model | Fits | Failed | Beaten by the search | Beaten by arch |")
    print("|---|---|---|---|---|---|")
    for panel in ("daily", "weekly"):
        simple = pd.read_csv(folder / f"us_stocks_{panel}_returns.csv", index_col=0)
        returns = 100 * np.log1p(simple / 100)
        for model in MODELS:
            fits = {name: volcore.fit(own.to_numpy(), model) for name, own in returns.items()}
            failed = [name for name, fit in fits.items() if not fit.converged]
            beaten = [name for name, fit in fits.items() if lead_over_search(fit, rng) < -SLACK]
            behind = [
                name
                for name, fit in fits.items()
                if model in ARCH_SETTINGS and _lead_over_arch(fit) < -SLACK
            ]
            counts = [" ".join([str(len(own)), *own]) for own in (failed, beaten, behind)]
            counts[-1] = counts[-1] if model in ARCH_SETTINGS else "–"
            print(f"| {panel} | `{model}` | {len(fits)} | {' | '.join(counts)} |", flush=True)


def _lead_over_arch(fit: volcore.Fit) -> float:
    try:
        return lead_over(fit, arch_fit(fit.sample.y, fit.model.name).params)
    except volcore.InputError:  # arch's estimate explodes
        return np.inf


if __name__ == "__main__":
    main()
