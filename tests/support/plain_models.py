"""The parametric models as plain loops, written straight from their formulas."""

import math

import numpy as np

import volcore
from support import plain_components as components

EXAMPLES = {
    "arch(3)": {"omega": 0.4, "alpha1": 0.25, "alpha2": 0.2, "alpha3": 0.15},
    "garch": {"omega": 0.05, "alpha1": 0.1, "beta1": 0.85},
    "garch(2,2)": {"omega": 0.1, "alpha1": 0.1, "alpha2": 0.15, "beta1": 0.2, "beta2": 0.45},
    "gjr": {"omega": 0.05, "alpha1": 0.05, "gamma1": 0.12, "beta1": 0.84},
    "gjr(1,2)": {
        "omega": 0.1,
        "alpha1": 0.06,
        "alpha2": 0.1,
        "gamma1": 0.1,
        "gamma2": 0.08,
        "beta1": 0.65,
    },
    "egarch": {"omega": -0.15, "alpha1": 0.2, "gamma1": -0.08, "beta1": 0.95},
    "loggarch": {
        "omega": 0.02,
        "omega_minus1": 0.15,
        "alpha_plus1": 0.04,
        "alpha_minus1": 0.08,
        "beta1": 0.9,
    },
    "loggarch_common(2,2)": {
        "omega": 0.1,
        "omega_minus1": 0.2,
        "omega_minus2": 0.1,
        "alpha1": 0.1,
        "alpha2": 0.08,
        "beta1": 0.2,
        "beta2": 0.5,
    },
}

# The models with other states, and the other laws.
FURTHER = {
    "gjr(dist=skewt)": {**EXAMPLES["gjr"], "nu": 6.0, "lambda": -0.2},
    "garch(dist=ged)": {**EXAMPLES["garch"], "nu": 1.5},
    "egarch(1,2)": {**EXAMPLES["egarch"], "alpha2": -0.05, "gamma2": 0.03},
    "ewma(dist=t)": {"nu": 6.0},
    "aparch": {"omega": 0.05, "alpha1": 0.12, "gamma1": 0.3, "beta1": 0.85, "delta": 1.5},
    "figarch": {"omega": 0.1, "phi": 0.13, "d": 0.5, "beta1": 0.45},
    "cgarch": {"omega": 0.01, "rho": 0.99, "phi": 0.05, "alpha1": 0.15, "beta1": 0.5},
    "cegarch(dist=t)": {"omega": 0.0, "alpha_slow": 0.12, "gamma_slow": -0.04, "beta_slow": 0.99}
    | {"alpha_fast": 0.2, "gamma_fast": -0.2, "beta_fast": 0.6, "nu": 7.0},
    "mf2garch": {"alpha1": 0.06, "gamma1": 0.16, "beta1": 0.65}
    | {"lambda0": 0.04, "lambda1": 0.2, "lambda2": 0.76},
    "beta_t_egarch(skewed=true)": {"omega": 0.0, "phi1": 0.96, "kappa1": 0.07, "leverage": 0.03}
    | {"nu": 6.0, "skew": 0.85},
    "beta_t_egarch(components=2)": {"omega": 0.0, "phi1": 0.99, "kappa1": 0.04, "phi2": 0.7}
    | {"kappa2": 0.06, "leverage": 0.08, "nu": 6.0},
}


def example(model, n=2000, seed=1, **options):
    """Returns with a constant mean from one of the examples."""
    return volcore.simulate(
        model, {"mu": 0.05, **(EXAMPLES | FURTHER)[model]}, n, seed=seed, **options
    )


def lags(params, name):
    return [params[f"{name}{i}"] for i in range(1, 30) if f"{name}{i}" in params]


def variances(model, params, eps):
    """h for each residual, and one more for the day after."""
    family = model.family
    if further := getattr(
        components, "longer_egarch" if "gamma2" in params and family == "egarch" else family, None
    ):
        return np.array(further(params, list(eps), np.mean(eps**2), model.law.name))
    recursion = {"egarch": _egarch, "loggarch": _loggarch, "loggarch_common": _loggarch}
    return np.array(recursion.get(family, _linear)(params, list(eps), np.mean(eps**2)))


def terms(fit, estimates):
    """Each observation's log-likelihood and log variance, for a fit's model and sample."""
    eps = fit.sample.y - fit.sample.x @ estimates[: len(fit.sample.names)]
    params = dict(zip(fit.names, estimates, strict=True))
    h = variances(fit.model, params, eps)[:-1]
    return components.log_density(fit.model.law.name, params, eps / np.sqrt(h)) - np.log(
        h
    ) / 2, np.log(h)


def derivative(function, point, positions, step):
    """Central differences along the given positions, on the last axis."""
    moves = step * np.eye(len(point))[positions]
    return np.stack([function(point + m) - function(point - m) for m in moves], -1) / (2 * step)


def _linear(params, eps, start):
    alpha, gamma, beta = (lags(params, name) for name in ("alpha", "gamma", "beta"))
    h = []
    for t in range(len(eps) + 1):
        total = params["omega"]
        for i, a in enumerate(alpha, 1):
            total += a * (eps[t - i] ** 2 if t >= i else start)
        for i, g in enumerate(gamma, 1):
            total += g * (min(eps[t - i], 0) ** 2 if t >= i else start / 2)
        h.append(total + sum(b * (h[t - j] if t >= j else start) for j, b in enumerate(beta, 1)))
    return h


def _egarch(params, eps, start):
    h = [start]
    for shock in eps:
        z = shock / math.sqrt(h[-1])
        news = params["gamma1"] * z + params["alpha1"] * abs(z)
        h.append(math.exp(params["omega"] + news + params["beta1"] * math.log(h[-1])))
    return h


def _loggarch(params, eps, start):
    rises = lags(params, "alpha_plus") or lags(params, "alpha")
    falls = lags(params, "alpha_minus") or rises
    smallest = min(abs(shock) for shock in eps if shock)
    h = [start]
    for t in range(1, len(eps) + 1):
        total = params["omega"]
        for i, jump in enumerate(lags(params, "omega_minus"), 1):
            rise, fall = rises[i - 1], falls[i - 1]
            if t < i:
                total += (jump + (rise + fall) * math.log(start)) / 2
            elif eps[t - i] < 0:
                total += jump + fall * math.log(eps[t - i] ** 2)
            else:
                total += rise * math.log((eps[t - i] or smallest) ** 2)
        for j, beta in enumerate(lags(params, "beta"), 1):
            total += beta * math.log(h[t - j] if t >= j else start)
        h.append(math.exp(total))
    return h
