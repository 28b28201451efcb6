"""The specification tests, written slowly and straight from the papers' formulas."""

import numpy as np
from scipy.stats import norm


def lag(series, j):
    """The series j periods earlier, and zero before the sample."""
    return np.array([series[t - j] if t >= j else 0.0 for t in range(len(series))])


def lags(series, count):
    return [lag(series, j) for j in range(1, count + 1)]


def values(fit, stem):
    return [value for name, value in fit.params.items() if name.rstrip("0123456789") == stem]


def psi_sum(fit, series):
    """Σ ψ[i] series[t − i], where the ψ are the coefficients of 1/(1 − B(L))."""
    beta, psi = values(fit, "beta"), [1.0]
    for i in range(1, len(series)):
        psi.append(sum(b * psi[i - j] for j, b in enumerate(beta, 1) if i >= j))
    return np.array([np.dot(psi[: t + 1], series[t::-1]) for t in range(len(series))])


def lemma_two(fit, columns, symmetric=False, second_moments=None):
    """Halunga and Orme (12): the indicator's quadratic form in A Ω A′, from its blocks."""
    r, d, f, z, n = np.column_stack(columns), fit.d, fit.f, fit.z, fit.n_obs
    u = z**2 - 1
    excess, skewness = np.mean(u**2), 0.0 if symmetric else np.mean(z**3)
    information = (d.T @ d / 2 + f.T @ f) / n
    theta_theta = (excess / 4 * d.T @ d + skewness / 2 * (d.T @ f + f.T @ d) + f.T @ f) / n
    pi_theta = (excess / 2 * r.T @ d + skewness * r.T @ f) / n
    pi_pi = excess * (r.T @ r / n if second_moments is None else second_moments)
    omega = np.block([[theta_theta, pi_theta.T], [pi_theta, pi_pi]])
    a = np.hstack([-(r.T @ d / n) @ np.linalg.inv(information), np.eye(r.shape[1])])
    indicator = a @ np.concatenate([(d.T @ u / 2 + f.T @ z) / n, r.T @ u / n])
    return n * indicator @ np.linalg.solve(a @ omega @ a.T, indicator)


def variance_columns(fit):
    return fit.d[:, -len(fit.model.parameters) :]


def uncentred_r_squared(fit, columns):
    """Halunga and Orme (18) and (19), and the regression form of Conrad and Schienle (29)."""
    g, u = np.column_stack([variance_columns(fit), *columns]), fit.z**2 - 1
    return fit.n_obs * u @ g @ np.linalg.solve(g.T @ g, g.T @ u) / (u @ u)


def symmetric_form(fit, columns, orthogonal):
    """Halunga and Orme (29) with the variance (14), or (27) with (16) if ``orthogonal``."""
    r, u, n, means = np.column_stack(columns), fit.z**2 - 1, fit.n_obs, len(fit.sample.names)
    x, c, f = variance_columns(fit), fit.d[:, :means], fit.f[:, :means]
    excess = u @ u / n
    kept = r if orthogonal else r - x @ np.linalg.solve(x.T @ x, x.T @ r)
    inverse = np.linalg.inv(f.T @ f + c.T @ c / 2)
    sigma = (
        excess * r.T @ kept
        - excess * r.T @ c @ inverse @ c.T @ r
        + r.T @ c @ inverse @ (f.T @ f + excess / 4 * c.T @ c) @ inverse @ c.T @ r
    ) / n
    indicator = r.T @ u / n
    return n * indicator @ np.linalg.solve(sigma, indicator)


def centred_lags(x, count):
    """Each lag less its mean over the sample, and zero where it falls before the sample."""
    return [lag(x - x[:-j].mean(), j) for j in range(1, count + 1)]


def long_term_score(fit, x):
    """Conrad and Schienle (37), at any order, for a column x that is already lagged."""
    alpha = values(fit, "alpha")
    gamma = values(fit, "gamma") or [0.0] * len(alpha)
    impact = sum(
        lag((a + g * (fit.eps < 0)) * fit.eps**2 * x, i)
        for i, (a, g) in enumerate(zip(alpha, gamma, strict=True), 1)
    )
    return x - psi_sum(fit, impact) / fit.h


def egarch_score(fit, term):
    """∂log h/∂π for a term π × term[t] added to an EGARCH, by central differences."""
    omega, alpha, gamma, beta = (fit.params[name] for name in fit.model.parameters)

    def log_variance(pi):
        path = [np.log(fit.h[0])]
        for t in range(1, fit.n_obs):
            z = fit.eps[t - 1] * np.exp(-path[-1] / 2)
            path.append(omega + gamma * z + alpha * abs(z) + beta * path[-1] + pi * term[t])
        return np.array(path)

    return (log_variance(1e-6) - log_variance(-1e-6)) / 2e-6


def printed_form(fit, columns):
    """Francq, Wintenberger and Zakoïan's Theorems 3.1 and 4.2, with their centred blocks."""
    nu, d, u, n = np.column_stack(columns), fit.d, fit.z**2 - 1, fit.n_obs
    j11 = nu.T @ nu / n - np.outer(nu.mean(axis=0), nu.mean(axis=0))
    inverse, omega = np.linalg.inv(d.T @ d / n), nu.T @ d / n
    j12 = -(omega - np.outer(nu.mean(axis=0), d.mean(axis=0))) @ inverse
    information = j11 + omega @ inverse @ omega.T + j12 @ omega.T + omega @ j12.T
    score = -nu.T @ u / np.sqrt(n)
    return score @ np.linalg.solve(information, score) / np.mean(u**2)


def printed_portmanteau(fit, count):
    """Their Theorem 5.1."""
    u, d, n = fit.z**2 - 1, fit.d, fit.n_obs
    past, excess = np.column_stack(lags(u, count)), np.mean(u**2)
    covariances, k = past.T @ u / n, past.T @ d / n
    variance = excess**2 * np.eye(count) - excess * k @ np.linalg.inv(d.T @ d / n) @ k.T
    return n * covariances @ np.linalg.solve(variance, covariances)


def kernel_residuals(y, bandwidth, kernel):
    """Chronopoulos, Giraitis and Kapetanios (2.5) and (2.10)."""
    x = np.subtract.outer(np.arange(len(y)), np.arange(len(y))) / bandwidth
    weights = {
        "flat": (abs(x) <= 1) / 2,
        "epanechnikov": 0.75 * (1 - x**2) * (abs(x) <= 1),
        "gaussian": norm.pdf(x),
    }[kernel]
    return y / np.sqrt(weights @ y**2 / weights.sum(axis=1))


def _parzen(x):
    return 1 - 6 * x**2 + 6 * x**3 if x <= 0.5 else 2 * max(1 - x, 0) ** 3


def _quadratic_spectral(x):
    a = 6 * np.pi * x / 5
    return 25 / (12 * np.pi**2 * x**2) * (np.sin(a) / a - np.cos(a))


LAG_KERNELS = {
    "bartlett": lambda x: max(1 - x, 0),
    "parzen": _parzen,
    "daniell": lambda x: np.sin(np.pi * x) / (np.pi * x),
    "quadratic_spectral": _quadratic_spectral,
}


class HongLee:
    """Hong and Lee's sections 3.2 and 6, in complex numbers on a full grid for W."""

    def __init__(self, z, nodes=48, density=norm.pdf, cutoff=3, points=None):
        v, weights = np.polynomial.legendre.leggauss(nodes)
        self.v = cutoff * v
        self.dw = weights * density(self.v) / (weights @ density(self.v))
        if points:
            self.v = np.concatenate([points, np.negative(points)])
            self.dw = np.full(len(self.v), 1 / len(self.v))
        self.z, self.n = z, len(z)
        self.waves = np.exp(1j * np.outer(z, self.v))
        self.psi = self.waves - self.waves.mean(axis=0)

    def sigma(self, j):
        past = self.waves[: self.n - j]
        return -(self.z[j:] ** 2 - 1) @ (past - past.mean(axis=0)) / (self.n - j)

    def weights(self, kernel, p):
        k = {j: LAG_KERNELS[kernel](j / p) for j in range(1, self.n)}
        return {j: weight for j, weight in k.items() if weight}

    def terms(self, k):
        return [k[j] ** 2 * (self.n - j) * abs(self.sigma(j)) ** 2 @ self.dw for j in k]

    def iid(self, kernel, p):
        k, excess = self.weights(kernel, p), np.mean(self.z**4) - 1
        phi = self.waves.mean(axis=0)
        joint = self.waves.T @ self.waves / self.n - np.outer(phi, phi)
        centre = excess * (1 - abs(phi) ** 2) @ self.dw * sum(w**2 for w in k.values())
        fourth = sum(w**4 for j, w in k.items() if j <= self.n - 2)
        variance = 2 * excess**2 * self.dw @ abs(joint) ** 2 @ self.dw * fourth
        return (sum(self.terms(k)) - centre) / np.sqrt(variance)

    def robust(self, kernel, p):
        k, n, w, psi = self.weights(kernel, p), self.n, self.z**4 - 1, self.psi
        centre = sum(k[j] ** 2 * w[j:] @ abs(psi[: n - j]) ** 2 @ self.dw / (n - j) for j in k)
        variance = 0.0
        for j in (j for j in k if j <= n - 2):
            for m in (m for m in k if m <= j):
                block = (w[j:] * psi[: n - j].T) @ psi[j - m : n - m].conj() / (n - j)
                both_orders = 1 if m == j else 2
                variance += (
                    2 * both_orders * (k[j] * k[m]) ** 2 * self.dw @ abs(block) ** 2 @ self.dw
                )
        return (sum(self.terms(k)) - centre) / np.sqrt(variance)

    def plug_in(self, kernel, pilot, pilot_kernel="bartlett"):
        q, x, k = 1 if kernel == "bartlett" else 2, 1e-3, LAG_KERNELS[kernel]
        curvature = (1 - k(x)) / x**q
        energy = 2 * 0.01 * sum(k(x) ** 2 for x in np.arange(0.005, 200, 0.01))
        n, u, above, below = self.n, self.z**2 - 1, 0.0, 0.0
        for j in map(abs, range(-int(pilot), int(pilot) + 1)):
            weight = (n - j) * LAG_KERNELS[pilot_kernel](j / pilot) ** 2
            now, past = self.waves[j:], self.waves[: n - j].conj()
            covariance = (now * past).mean(axis=0) - now.mean(axis=0) * past.mean(axis=0)
            above += weight * j ** (2 * q) * abs(self.sigma(j)) ** 2 @ self.dw
            below += weight * (u[j:] @ u[: n - j] / n) * covariance.real @ self.dw
        return (2 * q * curvature**2 * above / (energy * below) * n) ** (1 / (2 * q + 1))

    def modulus(self, kernel, p, frequency):
        k = {0: 1.0, **self.weights(kernel, p)}
        total = sum(
            np.sqrt(1 - abs(j) / self.n)
            * k[abs(j)]
            * self.sigma(abs(j))
            * np.exp(-1j * j * frequency)
            for j in range(-max(k), max(k) + 1)
        )
        return abs(total).max() / (2 * np.pi)


def under_the_law(fit, columns):
    """The common form, day by day, from differences of the fitted law's log-density.

    A free scale joins the parameters, as it does on every fit but a Gaussian one of a variance.
    """
    law, n = fit.model.law, fit.n_obs
    size, shape = 2 + len(law.parameters), np.array([fit.params[p] for p in law.parameters])

    def loglik(change):
        params = dict(zip(law.parameters, shape + change[2:], strict=True))
        return law.log_density((fit.z - change[1]) * np.exp(-change[0]), params) - change[0]

    def scores(at):
        return np.array([loglik(at + step) - loglik(at - step) for step in steps]) / 2e-3

    steps = 1e-3 * np.eye(size)
    w = scores(np.zeros(size))
    slopes = np.array([(scores(-step) - scores(step)).mean(axis=1) for step in steps]) / 2e-3
    x = np.zeros((n, size, len(fit.score_names) + 1))
    x[:, 0, :-1], x[:, 0, -1], x[:, 1, :-1] = fit.d / 2, 1, fit.f
    x[:, 2:, -size + 1 : -1] = np.eye(size - 2)
    r = np.zeros((n, size, len(columns)))
    r[:, 0] = np.column_stack(columns)
    hessian = sum(own.T @ slopes @ own for own in x)
    a = r - x @ np.linalg.solve(hessian, sum(x[t].T @ slopes @ r[t] for t in range(n)))
    s = sum(a[t].T @ w[:, t] for t in range(n))
    return s @ np.linalg.solve(sum(own.T @ np.cov(w, bias=True) @ own for own in a), s)
