"""Do the parameters, or the scale alone, wander over the sample?"""

from __future__ import annotations

import math
from typing import Annotated

import numpy as np

from volcore.inference import persistence
from volcore.inference.lm import lm_test
from volcore.inference.result import Outcome, Untestable, effect_size, require_length
from volcore.inference.scores import (
    daily_scores,
    free_directions,
    scores,
    variance_directions,
    whitening,
)
from volcore.inference.settings import whole
from volcore.inference.spec import specification_test
from volcore.inference.tails import bridge_tail
from volcore.inference.terms import cosines
from volcore.models.base import Fit
from volcore.series.arrays import Floats


@specification_test(
    title="Nyblom",
    meaning="The parameters change over the sample: try a shorter one, or a slow component.",
    finding="unstable_parameters",
)
def nyblom(fit: Fit) -> Outcome:
    """Test whether all the parameters are constant, against a random walk or a break.

    Σ S[t]′ V⁻¹ S[t]/T, where S[t] cumulates the scores s and V = Σ s s′ (Nyblom 1989). It tends
    to Σ χ²/(jπ)² over j ≥ 1, each χ² with one degree of freedom for each parameter, which is
    ``df``. Parameters on a bound are left out. ``details`` has each parameter's own statistic
    under its name, whose 5% point is 0.46.
    """
    free, n = free_directions(fit, range(len(fit.score_names))), fit.n_obs
    if not free.size:
        raise Untestable("not_applicable", "no parameter was estimated")
    require_length(n, free.shape[1])
    daily = daily_scores(fit)
    daily -= daily.mean(axis=1, keepdims=True)
    sums = np.cumsum(daily, axis=1)
    outer, squares = daily @ daily.T, sums @ sums.T / n
    statistic, df = _trace(outer, squares, free)
    own = zip(fit.score_names, (squares.diagonal() / outer.diagonal()).tolist(), strict=True)
    details = {name: x for i, (name, x) in enumerate(own) if fit.free is None or fit.free[i]}
    part, count = _trace(outer, squares, variance_directions(fit))
    # No drift of a given size adds more to the statistic than half a cosine does.
    details["effect"] = effect_size(math.pi**2 * (part - count / 6), scores(fit).noise / n)
    outcome = Outcome(statistic, df, bridge_tail(statistic, df), details)
    if not scores(fit).errors.size:
        return outcome
    added = _trace(outer, _from_mean_errors(fit), free)[0]
    return outcome._replace(p_corrected=bridge_tail(statistic / (1 + 6 * added / df), df))


@specification_test(
    title="Drifting scale",
    meaning="The level of volatility drifts beside the model's own clustering: try a model with "
    "a slow component, or a kernel hybrid.",
    finding="drifting_scale_with_arch",
)
def scale_drift(
    fit: Fit, *, waves: Annotated[int, whole(1, persistence.MAX_TRENDS)] = 3
) -> Outcome:
    """Test for a smooth function of time that multiplies the model's variance.

    It is :func:`volcore.conrad_schienle` with x = cos(π j t/T) − 1 for j = 1 to ``waves``, in
    the manner of Amado and Teräsvirta (2017), and χ² with ``waves`` degrees of freedom. The
    p-value allows for a persistent variance, which looks like a drift.
    """
    require_length(fit.n_obs, waves)
    # Each starts from zero, or r would hold a jump from before the sample to its first day.
    r = fit.response(cosines(fit.n_obs, waves) - 1, "scale")
    return lm_test(fit, r, inflation=persistence.of_trends(fit, waves))


def _from_mean_errors(fit: Fit) -> Floats:
    """What the likely errors in a mean taken first add to Σ S S′/T, once θ has adapted."""
    basis, d, n = scores(fit), fit.d.T, fit.n_obs
    changes = basis.rows[-1 - basis.errors.shape[1] : -1]
    own = whitening(d @ d.T) @ d
    changes = (changes - changes @ own.T @ own) * (basis.basics.slopes[0, 0] / 4)
    sums = np.cumsum(d[:, None] * changes, axis=2).reshape(len(d), -1)
    return sums @ sums.T / (n * len(changes))


def _trace(outer: Floats, squares: Floats, directions: Floats) -> tuple[float, int]:
    """trace(outer⁻¹ squares) in those of the directions that are identified, and their number."""
    rotation = whitening(directions.T @ outer @ directions) @ directions.T
    return float(np.vdot(rotation @ squares, rotation)), len(rotation)
