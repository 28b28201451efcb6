"""The GARCH-MIDAS likelihood of one sample, in units that do not depend on the data's.

A point of the search is (b…, ω, α₊, [α₋], β, θ, [ratio]). The returns and the mean's regressors
are divided by their sizes and the covariate is standardised, so that the same bounds and
tolerances serve all data. α₋ = α + γ makes the GJR's constraint a bound.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from volcore.models import midas_recursion as recursion
from volcore.models.midas_lags import LagTable, ratio_of, ratio_weights
from volcore.series.arrays import Floats
from volcore.series.sample import Sample

LEAST_OMEGA = 1e-8
LEAST_RATIO = 1e-6
MOST_EFFECT = 20.0  # in log variance, for one standard deviation of the covariate


@dataclass(frozen=True, eq=False)
class Path:
    """What a point makes of the sample. ``sums`` and ``inverse_tau`` have the table's rows."""

    eps: Floats
    u: Floats
    g: Floats
    sums: Floats
    inverse_tau: Floats
    short_loss: float


@dataclass(frozen=True, eq=False)
class Likelihood:
    """A scaled sample and its covariate's lags, with the scales that lead back to the data."""

    y: Floats
    x: Floats
    table: LagTable
    asymmetric: bool
    scale: float
    x_scales: Floats
    centre: float
    spread: float

    @classmethod
    def of(cls, sample: Sample, table: LagTable, asymmetric: bool) -> Likelihood:
        scale = math.sqrt(np.mean(sample.least_squares()[1] ** 2)) or 1.0
        x_scales = np.sqrt(np.mean(sample.x**2, axis=0))
        x_scales[x_scales == 0] = 1.0
        values = table.latest()
        centre, spread = (values.mean(), values.std()) if len(values) else (0.0, 0.0)
        y, x = sample.y / scale, sample.x / x_scales
        return cls(y, x, table, asymmetric, scale, x_scales, centre, spread or 1.0)

    def moved(self, sample: Sample, table: LagTable, centre: float) -> Likelihood:
        """A nearby window in the same units, so that a point keeps its meaning."""
        y, x = sample.y / self.scale, sample.x / self.x_scales
        return replace(self, y=y, x=x, table=table, centre=centre)

    @property
    def effect(self) -> int:
        """The position of θ in a point."""
        return len(self.x_scales) + 3 + self.asymmetric

    def bounds(self) -> tuple[Floats, Floats]:
        free, alphas = [math.inf] * len(self.x_scales), 1 + self.asymmetric
        lower = [-v for v in free] + [LEAST_OMEGA] + [0.0] * (alphas + 1) + [-MOST_EFFECT]
        upper = free + [math.inf] * (alphas + 1) + [1.0, MOST_EFFECT]
        weighted = self.table.lags > 1
        return np.array(lower + [LEAST_RATIO] * weighted), np.array(upper + [1.0] * weighted)

    def path(self, point: Floats) -> Path:
        omega, up, down, beta, theta = self._scalars(point)
        weights, slopes = ratio_weights(point[-1], self.table.lags)
        sums = recursion.weighted_lags(self.table.values, self.centre, weights, slopes)
        sums /= self.spread
        inverse_tau = np.exp(np.minimum(-theta * sums[0], 300))
        eps = self.y - np.dot(self.x, point[: len(self.x_scales)])
        u, g, loss = recursion.short_term(eps, self.table.rows, inverse_tau, omega, up, down, beta)
        return Path(eps, u, g, sums, inverse_tau, loss)

    def loss(self, point: Floats, path: Path) -> float:
        """Minus the scaled sample's log-likelihood, without the 2π term."""
        log_tau = point[self.effect] * path.sums[0][self.table.rows[:-1]].sum()
        return 0.5 * (path.short_loss + log_tau)

    def gradient(self, point: Floats, path: Path) -> Floats:
        """The derivative of `loss`."""
        _, up, down, beta, theta = self._scalars(point)
        by_short, by_eps, by_log_tau = recursion.adjoint(
            path.eps, self.table.rows, path.inverse_tau, path.u, path.g, up, down, beta
        )
        m, gradient = len(self.x_scales), np.zeros(len(point))
        by_theta, by_ratio = path.sums @ by_log_tau
        gradient[:m] = -np.dot(by_eps, self.x)
        gradient[m : m + 2] = by_short[:2]
        gradient[self.effect - 2] += by_short[2]
        gradient[self.effect - 1 : self.effect + 1] = by_short[3], by_theta
        gradient[self.effect + 1 :] = theta * by_ratio
        return gradient

    def hessian(self, point: Floats, gradient: Floats | None = None) -> Floats:
        """The second derivative of `loss`, by central differences of the gradient.

        Given the gradient at the point it takes forward ones, which are enough for a search.
        """
        sizes = np.maximum(np.abs(point), 0.01)
        if gradient is None:
            sizes[len(self.x_scales)] = point[len(self.x_scales)] + 1e-4  # g must stay positive
        steps = np.diag(sizes * (1e-7 if gradient is not None else 1e-5))
        ahead = self._gradients(point + steps)
        change = (
            (ahead - self._gradients(point - steps)) / 2 if gradient is None else ahead - gradient
        )
        hessian = change / steps.diagonal()[:, None]
        return (hessian + hessian.T) / 2

    def log_variance_gradient(self, point: Floats, path: Path) -> Floats:
        """∂log h/∂point for each day."""
        _, up, down, beta, theta = self._scalars(point)
        m, rows = len(self.x_scales), self.table.rows[:-1]
        long_term = (path.sums * [[1.0], [theta]])[: len(point) - self.effect].take(rows, axis=1)
        by_mean = -2 * path.eps * path.inverse_tau.take(rows) * self.x.T
        by_u = np.ascontiguousarray(np.concatenate([by_mean, -path.u * long_term]))
        d = recursion.short_term_gradient(path.eps, path.u, path.g, by_u, up, down, beta)
        d[4 + m :] += long_term
        if not self.asymmetric:
            d[1] += d[2]
        short = [0, 1, 2, 3] if self.asymmetric else [0, 1, 3]
        return d[[*range(4, 4 + m), *short, *range(4 + m, len(d))]].T

    def variance(self, path: Path) -> Floats:
        """The scaled variance of each day and of the day after."""
        return path.g / path.inverse_tau[self.table.rows]

    def forecast(self, path: Path) -> float:
        """The variance of the day after the sample, in the data's units."""
        return self.scale**2 * path.g[-1] / path.inverse_tau[-1]

    def information(self, point: Floats, path: Path) -> Floats:
        """The expected Hessian, Σ (d d′/2 + f f′)."""
        d, m = self.log_variance_gradient(point, path), len(self.x_scales)
        information = d.T @ d / 2
        information[:m, :m] += (self.x.T / self.variance(path)[:-1]) @ self.x
        return information

    def scores(self, point: Floats, path: Path) -> Floats:
        """Each day's derivative of the log-likelihood."""
        h = self.variance(path)[:-1]
        scores = self.log_variance_gradient(point, path) * ((path.eps**2 / h - 1) / 2)[:, None]
        scores[:, : len(self.x_scales)] += self.x * (path.eps / h)[:, None]
        return scores

    def estimates(self, point: Floats) -> Floats:
        """The parameters in the data's units: (b…, omega, alpha1, [gamma1], beta1, theta, [w2])."""
        m, effect, values = len(self.x_scales), self.effect, point.copy()
        values[:m] *= self.scale / self.x_scales
        values[effect] /= self.spread
        values[m] *= self.scale**2 * np.exp(min(-values[effect] * self.centre, 700))
        if self.asymmetric:
            values[m + 2] -= point[m + 1]
        if self.table.lags > 1:
            values[-1] = 1 + math.log(point[-1]) / math.log(1 - 1 / self.table.lags)
        return values

    def point(self, estimates: Floats) -> Floats:
        """The inverse of `estimates`."""
        m, effect, point = len(self.x_scales), self.effect, np.array(estimates, dtype=float)
        point[:m] *= self.x_scales / self.scale
        point[m] *= np.exp(min(estimates[effect] * self.centre, 700)) / self.scale**2
        point[effect] *= self.spread
        if self.asymmetric:
            point[m + 2] += point[m + 1]
        if self.table.lags > 1:
            point[-1] = max(ratio_of(estimates[-1], self.table.lags), 1e-300)
        return point

    def jacobian(self, point: Floats) -> Floats:
        """∂estimates/∂point."""
        m, effect = len(self.x_scales), self.effect
        omega, jacobian = self.estimates(point)[m], np.eye(len(point))
        jacobian[:m, :m] *= self.scale / self.x_scales
        jacobian[m, m] = omega / point[m]
        jacobian[m, effect] = -omega * self.centre / self.spread
        jacobian[effect, effect] = 1 / self.spread
        if self.asymmetric:
            jacobian[m + 2, m + 1] = -1.0
        if self.table.lags > 1:
            jacobian[-1, -1] = 1 / (point[-1] * math.log(1 - 1 / self.table.lags))
        return jacobian

    def _gradients(self, points: Floats) -> Floats:
        return np.array([self.gradient(point, self.path(point)) for point in points])

    def _scalars(self, point: Floats) -> tuple[float, float, float, float, float]:
        """ω, α₊, α₋, β and θ."""
        m, effect, values = len(self.x_scales), self.effect, point.tolist()
        return values[m], values[m + 1], values[effect - 2], values[effect - 1], values[effect]
