"""MF2-GARCH's expected variances, from Conrad and Engle (2025)."""

from __future__ import annotations

from typing import Any

import numpy as np

from volcore.models.origin import Origin
from volcore.series.arrays import Floats


def expected_variances(origin: Origin, horizon: int) -> Floats:
    """E(g τ) for each coming period, which takes z as symmetric, with the sample's mean z⁴."""
    stepper: Any = origin.paths()
    (g, level, _, window, weight), unit = stepper.state, stepper.scale**2
    alpha, gamma, beta, base, learning, slow = origin.estimates[len(origin.coefficients) :][:6]
    m, shock = len(window.known), alpha + gamma / 2
    phi, psi, each = shock + beta, shock * np.mean(origin.z**4) + beta, learning * weight
    observed = np.r_[unit * np.cumsum(window.known)[::-1], np.zeros(horizon)]
    tau, h = np.full(horizon, unit * level), np.full(horizon, origin.variance)
    for s in range(1, horizon):
        j = np.arange(2, min(s, m) + 1)
        known = base + each * observed[s]
        tau[s] = known + slow * tau[s - 1] + each * (tau[s - 1] + tau[s - j].sum())
        earlier = (1 - phi ** (j - 1)) @ tau[s - j] + psi * phi ** (j - 2) @ h[s - j]
        h[s] = (1 - phi) * tau[s] + phi * (known * g + each * earlier)
        h[s] += (each * psi + slow * phi) * h[s - 1]
        g = 1 - phi + phi * g
    return h
