"""Do the fits find the best optimum on real data, and do the refits converge?

    python benchmarks/optima.py --data FOLDER [--every N] [MODEL ...]

The folder holds us_stocks_daily_returns.csv and us_stocks_weekly_returns.csv: a date and one
column of simple returns in percent per stock. Each fit is held against arch's estimate, under our
start-up rule, and against 16 full searches from random starting values. The refits are made at
each of 40 successive origins, at a place that moves from stock to stock between a fifth of the
sample and its end.
"""

import argparse
from pathlib import Path

import numpy as np
from peers import ARCH_SETTINGS, FURTHER_SETTINGS, arch_fit, lead_over, stock_returns

import volcore
from volcore.engine import newton, search, units
from volcore.engine.estimation import whole_sample
from volcore.engine.layout import WIDTH

MODELS = (
    *("garch", "gjr", "egarch", "loggarch", "gjr(dist=t)", "gjr(dist=skewt)", "gjr(dist=ged)"),
    *("egarch(1,2)", "aparch", "cgarch", "cegarch", "cegarch(dist=t)", "mf2garch"),
    *("beta_t_egarch", "beta_t_egarch(components=2)", "figarch"),
)
SLACK, ORIGINS = 0.05, 40


def lead_over_search(fit: volcore.Fit, rng: np.random.Generator) -> float:
    """Our log-likelihood less that of the best sound optimum from the random starts."""
    model = fit.model
    solver, block = whole_sample(model, model.source_of(fit))

    def start() -> list[float]:
        reaction, forgetting, decay = np.exp(rng.uniform([-5.5, -7, -2.3], [-1, -0.5, 1.1]))
        memory, tilt = max(1 - forgetting, reaction), rng.uniform(-1, 1)
        own = model.starting_point(reaction, memory, tilt, decay)
        return [
            *[0.0] * solver.means,
            *own,
            *np.multiply(model.typical_shape, rng.uniform(0.5, 1.3)),
        ]

    lanes, values = block.repeated(WIDTH), [np.inf]
    for _ in range(2):
        found = solver.solve(lanes, np.array([start() for _ in range(WIDTH)]), newton.LOOSE)
        faults = search.faults(solver, lanes, found)
        values += [value for value, fault in zip(found.value, faults, strict=True) if not fault]
    return (
        min(values) - solver.evaluate(block, units.to_theta(solver, block, fit.estimates)).value[0]
    )


def lead_over_arch(fit: volcore.Fit) -> float:
    """Our log-likelihood less that of arch's estimate."""
    try:
        return lead_over(fit, arch_fit(fit.sample.y, fit.model.name).params)
    except volcore.InputError:  # arch's estimate explodes
        return np.inf


def failed_refits(fit: volcore.Fit, place: float) -> float:
    """The share of failures in a stretch of daily refits."""
    ends = round(fit.n_obs / 5 + place * (0.8 * fit.n_obs - ORIGINS)) + np.arange(ORIGINS)
    return 1 - fit.model.fit_windows(fit.sample, 0 * ends, ends).converged.mean()


def main() -> None:
    """Print one row per model and panel."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--data", type=Path, required=True)
    parser.add_argument("--every", type=int, default=1, help="take only every so many stocks")
    parser.add_argument("models", nargs="*", default=MODELS)
    given, rng = parser.parse_args(), np.random.default_rng(1)
    print(
        "| Model | Panel | Fits | Failed | Beaten by the search | Beaten by arch | Failed refits |"
    )
    print("|---|---|---|---|---|---|---|")
    for model in given.models:
        for panel in ("daily", "weekly"):
            stocks = list(stock_returns(given.data, panel).items())[:: given.every]
            fits = {name: volcore.fit(own, model) for name, own in stocks}
            sound = {name: fit for name, fit in fits.items() if fit.converged}
            leads = [{name: lead_over_search(fit, rng) for name, fit in sound.items()}]
            if model in ARCH_SETTINGS | FURTHER_SETTINGS:
                leads.append({name: lead_over_arch(fit) for name, fit in sound.items()})
            lists = [sorted(fits.keys() - sound.keys())]
            lists += [[f"{k} ({-v:.2f})" for k, v in own.items() if v < -SLACK] for own in leads]
            counts = [*(" ".join([str(len(own)), *own]) for own in lists), "–"][:3]
            refits = np.mean([*map(failed_refits, fits.values(), np.linspace(0, 1, len(fits)))])
            print(
                f"| `{model}` | {panel} | {len(fits)} | {' | '.join(counts)} | {refits:.1%} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
