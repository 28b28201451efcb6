"""Is the fitted law the law of the innovations?"""

from __future__ import annotations

from typing import Annotated

import numpy as np

from volcore.inference.lm import inverse_form
from volcore.inference.result import Outcome, chi_squared, require_length
from volcore.inference.scores import basics, law_scores, whitening
from volcore.inference.settings import whole
from volcore.inference.spec import specification_test
from volcore.models.base import Fit
from volcore.series.arrays import Floats

# The law's moments are sums over cells that are even in asinh z, out to |z| of about 10,000.
_STEP, _REACH = 1 / 50, 10
_EDGES = np.arange(-_REACH, _REACH + _STEP / 2, _STEP)
_MIDDLES, _WIDTHS = np.sinh(_EDGES[1:] - _STEP / 2), np.cosh(_EDGES[1:] - _STEP / 2) * _STEP
# What is worked out for a law without parameters, by its name and the degrees.
_SHAPELESS: dict[tuple[str, range], tuple[Floats, Floats, Floats]] = {}


@specification_test(
    title="Law of the innovations",
    meaning="The innovations have other tails or another skew than the fitted law: try dist=t or "
    "dist=skewt. The variance itself may still be right.",
    finding="wrong_law",
    from_law=True,
)
def innovation_law(fit: Fit, *, moments: Annotated[int, whole(1, 10)] = 4) -> Outcome:
    """Test whether z follows the fitted law, by Neyman's (1937) smooth test.

    The moments are Legendre polynomials in F(z), where F is the law's distribution function. Each
    is taken net of its projection on the law's scores for location, scale and shape, so that no
    estimate moves it (Bontemps and Meddahi 2012). Their degrees start from one, or from three for
    a law with a shape, whose scores leave little of the first two. The statistic is χ² with
    ``moments`` degrees of freedom.

    Returns
    -------
    TestResult
        ``details`` has the shares of z ``below`` the law's 1% point and ``above`` its 99% point.
    """
    n = fit.n_obs
    require_length(n, moments)
    law = fit.model.law
    first = 3 if law.parameters else 1
    degrees = range(first, first + moments)
    own = _of_law(fit, degrees) if law.parameters else _SHAPELESS.get((law.name, degrees))
    if own is None:
        own = _SHAPELESS[law.name, degrees] = _of_law(fit, degrees)
    levels, projection, variance = own
    places = np.clip((np.arcsinh(fit.z) + _REACH) / _STEP, 0, len(_MIDDLES) - 1e-9)
    cells = places.astype(np.int64)
    pit = levels[cells] + (places - cells) * np.diff(levels)[cells]
    s = _legendre(pit, degrees).mean(axis=1) - projection @ basics(fit).w.mean(axis=1)
    statistic = n * inverse_form(s, variance, np.ones(len(s)))
    below, above = (int(np.count_nonzero(tail)) / n for tail in (pit < 0.01, pit > 0.99))
    return chi_squared(statistic, len(s), below=below, above=above)


def _of_law(fit: Fit, degrees: range) -> tuple[Floats, Floats, Floats]:
    """F at the cells' edges, the moments' projection on the scores, and the variance left."""
    mass = np.exp(fit.model.law.log_density(_MIDDLES, fit.params)) * _WIDTHS
    mass /= mass.sum()
    levels = np.concatenate([[0.0], np.cumsum(mass)])
    held = mass > 1e-16
    w = law_scores(fit, _MIDDLES[held])
    moments = _legendre((levels[1:] - mass / 2)[held], degrees)
    mass = mass[held]
    rotation = whitening(w * mass @ w.T)
    projection = (moments * mass @ w.T @ rotation.T) @ rotation
    moments -= projection @ w
    return levels, projection, moments * mass @ moments.T


def _legendre(pit: Floats, degrees: range) -> Floats:
    table = np.polynomial.legendre.legvander(2 * pit - 1, degrees[-1])
    return np.asarray(table, float).T[degrees[0] :]
