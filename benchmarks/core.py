"""The speed of the numeric core, on one thread, with a check that each optimum is as good."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from peers import ARCH_SETTINGS, FURTHER_SETTINGS, arch_fit, lead_over, scivol_fit, sp500_returns
from timing import Row, milliseconds, race

import volcore
from volcore.laws.innovations import draw
from volcore.series.arrays import Floats

DRAWS, ORIGINS = 200, 4000
COMPONENTS = ("cegarch", "mf2garch", "beta_t_egarch", "beta_t_egarch(components=2)")
SLACK = 0.01  # by how much a peer's log-likelihood may exceed ours


def rows() -> Iterator[Row]:
    """Every comparison of the core."""
    returns = sp500_returns()
    for work in (one_fit, many_fits, refits, battery):
        for model in ARCH_SETTINGS:
            yield from work(returns, model)
        if work is one_fit:
            yield from further_fits(returns)


def one_fit(returns: Floats, model: str) -> Iterator[Row]:
    """A fit with standard errors: beside arch with a constant mean, beside scivol with none."""
    _as_good(volcore.fit(returns, model), arch_fit(returns, model).params)
    _as_good(volcore.fit(returns, model, "zero"), scivol_fit(returns, model).params)
    ours, arch, zero, scivol = race(
        (lambda: volcore.fit(returns, model).std_errors, 20),
        (lambda: arch_fit(returns, model).std_err, 1),
        (lambda: volcore.fit(returns, model, "zero").std_errors, 20),
        (lambda: scivol_fit(returns, model).std_errors, 4),
    )
    yield _row(f"One `{model}` fit", ours, "arch", arch)
    yield _row("The same, zero mean", zero, "scivol", scivol)


def further_fits(returns: Floats) -> Iterator[Row]:
    """Fat tails and the other models: beside the peers, or else beside our own ``egarch``."""
    for model in FURTHER_SETTINGS:
        if model.endswith("(dist=t)"):
            yield from one_fit(returns, model)
        elif "(" not in model:
            _as_good(volcore.fit(returns, model), arch_fit(returns, model).params)
            ours, arch = race(
                (partial(volcore.fit, returns, model), 3),
                (lambda model=model: arch_fit(returns, model).std_err, 1),
                rounds=3,
            )
            yield _row(f"One `{model}` fit", ours, "arch", arch)
    plain, *others = race(*((partial(volcore.fit, returns, m), 3) for m in ("egarch", *COMPONENTS)))
    for model, ours in zip(COMPONENTS, others, strict=True):
        yield _row(f"One `{model}` fit", ours, "our `egarch`", plain)


def many_fits(returns: Floats, model: str) -> Iterator[Row]:
    """Bootstrap refits. Both sides start from the original estimates and skip the errors."""
    fit, start = volcore.fit(returns, model), arch_fit(returns, model).params.to_numpy()
    innovations = draw(fit.z, (DRAWS, len(returns)), np.random.default_rng(1))
    samples = [fit.resimulate(z) for z in innovations]
    few = samples[:: DRAWS // 8]
    for refit in volcore.fit_many(few, model, fit.estimates):
        _as_good(refit, arch_fit(refit.sample.y, model, start).params)
    ours, arch = race(
        (partial(volcore.fit_many, samples, model, fit.estimates), 1),
        (lambda: [arch_fit(sample.y, model, start) for sample in few], 1),
        rounds=5,
    )
    yield _row(f"Many `{model}` fits, each", ours / DRAWS, "arch", arch / len(few))


def refits(returns: Floats, model: str) -> Iterator[Row]:
    """A refit and a forecast at every origin. arch starts from the estimates of the day before."""
    first = len(returns) - ORIGINS
    origins = np.linspace(first, len(returns) - 1, 20).astype(int)
    starts = [arch_fit(returns[: end - 1], model).params.to_numpy() for end in origins]

    def arch_loop() -> list[float]:
        fits = map(arch_fit, [returns[:end] for end in origins], [model] * len(origins), starts)
        return [fit.forecast(horizon=1).variance.iloc[-1, 0] for fit in fits]

    ours = volcore.forecast(returns, model, start=first)
    # The start-up rules differ, and for EGARCH the way in which the mean is estimated.
    if ours.refit_failed.any() or np.median(abs(ours[origins] / arch_loop() - 1)) > 0.02:
        raise SystemExit(f"the {model} forecasts differ from arch's")
    whole, arch = race(
        (partial(volcore.forecast, returns, model, start=first), 1), (arch_loop, 1), rounds=5
    )
    yield _row(f"`{model}` refits, per origin", whole / ORIGINS, "arch", arch / len(origins))


def battery(returns: Floats, model: str) -> Iterator[Row]:
    """The default battery. It is timed with a new fit each time, so that nothing is cached."""
    ours, arch = race(
        (lambda: volcore.battery(volcore.fit(returns, model)), 5),
        (partial(arch_fit, returns, model), 2),
    )
    yield _row(f"One `{model}` fit and its battery", ours, "one arch fit", arch)


def _as_good(fit: volcore.Fit, estimates: Floats) -> None:
    if not (fit.converged and lead_over(fit, estimates) > -SLACK):
        raise SystemExit(f"a peer found a better optimum than this:\n{fit}")


def _row(work: str, ours: float, peer: str, theirs: float) -> Row:
    return Row(work, milliseconds(ours), f"{peer} {milliseconds(theirs)}", theirs / ours)
