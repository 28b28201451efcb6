"""The models with a power, long memory or components, as plain loops from their equations."""

import math

import numpy as np
from scipy import special, stats


def aparch(p, eps, start, law):
    delta = p["delta"]
    news = [(abs(e) - p["gamma1"] * e) ** delta for e in eps]
    power, h = start ** (delta / 2), []
    for shock in [np.mean(news), *news]:
        power = p["omega"] + p["alpha1"] * shock + p["beta1"] * power
        h.append(power ** (2 / delta))
    return h


def ewma(p, eps, start, law):
    h = [start]
    for e in eps:
        h.append(0.94 * h[-1] + 0.06 * e**2)
    return h


def figarch(p, eps, start, law):
    d, phi, beta = p["d"], p["phi"], p["beta1"]
    deltas, weights = [d], [phi - beta + d]
    for j in range(2, 1001):
        deltas.append(deltas[-1] * (j - 1 - d) / j)
        weights.append(beta * weights[-1] + deltas[-1] - phi * deltas[-2])
    squares = np.r_[np.full(1000, start), np.square(eps)]
    return p["omega"] / (1 - beta) + np.convolve(squares, weights, "valid")


def cgarch(p, eps, start, law):
    k = last = start
    h = []
    for square in [start, *np.square(eps)]:
        long = p["omega"] + p["rho"] * k + p["phi"] * (square - last)
        k, last = long, long + p["alpha1"] * (square - k) + p["beta1"] * (last - k)
        h.append(last)
    return h


def mf2garch(p, eps, start, law, m=63):
    g, tau, errors, h = 1.0, start, [start] * m, [start]
    phi = p["alpha1"] + p["gamma1"] / 2 + p["beta1"]
    for e in eps:
        errors.append(e**2 / g)
        g = 1 - phi + (p["alpha1"] + p["gamma1"] * (e < 0)) * e**2 / tau + p["beta1"] * g
        tau = p["lambda0"] + p["lambda1"] * sum(errors[-m:]) / m + p["lambda2"] * tau
        h.append(g * tau)
    return h


def floors(eps, start):
    """For each day, the function that keeps log h above a fifth of the recent variance."""
    size = math.sqrt(start * 2 / math.pi)
    for e in [*eps, 0.0]:
        least = math.log(0.2 * size**2 * math.pi / 2)

        def floored(level, least=least):
            if abs(level - least) >= 0.2:
                return max(level, least)
            return level + (least + 0.2 - level) ** 2 / 0.8

        yield e, floored
        size = 0.94 * size + 0.06 * abs(e)


def cegarch(p, eps, start, law):
    usual = math.sqrt(2 / math.pi)
    if law == "t":
        nu = p["nu"]
        usual = 2 * math.sqrt((nu - 2) / math.pi) * special.poch(nu / 2, 0.5) / (nu - 1)
    parts, h = {"slow": 0.0, "fast": 0.0}, []
    for e, floored in floors(eps, start):
        h.append(math.exp(floored(p["omega"] + sum(parts.values()))))
        z = e / math.sqrt(h[-1])
        for k, own in parts.items():
            parts[k] = (
                p[f"alpha_{k}"] * (abs(z) - usual) + p[f"gamma_{k}"] * z + p[f"beta_{k}"] * own
            )
    return h


def longer_egarch(p, eps, start, law):
    levels, news, h = [math.log(start)] * 2, [0.0] * 2, []
    level = levels[0]
    for e, floored in floors(eps, start):
        levels.append(floored(level))
        h.append(math.exp(levels[-1]))
        news.append(e / math.sqrt(h[-1]))
        level = p["omega"] + sum(
            p.get(f"alpha{i}", 0) * abs(news[-i])
            + p.get(f"gamma{i}", 0) * news[-i]
            + p.get(f"beta{i}", 0) * levels[-i]
            for i in (1, 2)
        )
    return h


def _skewed_moments(p):
    nu, xi = p["nu"], p.get("skew", 1.0)
    mean = (xi - 1 / xi) * math.sqrt(nu) * special.beta((nu - 1) / 2, 0.5) / math.pi
    return nu, xi, mean, nu * (xi**2 - 1 + xi**-2) / (nu - 2) - mean**2


def beta_t_egarch(p, eps, start, law):
    nu, xi, mean, variance = _skewed_moments(p)
    a, b, h = 0.0, 0.0, []
    for e, floored in floors(eps, start):
        h.append(math.exp(floored(2 * (p["omega"] + a + b) + math.log(variance))))
        x = e * math.sqrt(variance / h[-1]) + mean
        u = (nu + 1) * x * (x - mean) / (nu * xi ** math.copysign(2, x) + x**2) - 1
        push = p["leverage"] * math.copysign(1, -e) * (u + 1)
        a = p["phi1"] * a + p["kappa1"] * u + push * ("phi2" not in p)
        b = p["phi2"] * b + p["kappa2"] * u + push if "phi2" in p else 0.0
    return h


def log_density(law, p, z):
    """log f(z) of a law with variance one."""
    if law == "normal":
        return stats.norm.logpdf(z)
    nu = p["nu"]
    if law == "ged":
        return stats.gennorm.logpdf(z, nu, scale=stats.gennorm.std(nu) ** -1)
    skewed = {"nu": nu, "skew": p.get("skew", 1.0)}
    if "lambda" in p:
        skewed["skew"] = math.sqrt((1 + p["lambda"]) / (1 - p["lambda"]))
    _, xi, mean, variance = _skewed_moments(skewed)
    x = z * math.sqrt(variance) + mean
    return stats.t.logpdf(x / xi ** np.sign(x), nu) + math.log(2 * variance**0.5 / (xi + 1 / xi))
