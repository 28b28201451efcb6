"""Models with yesterday's covariate in their recursion, and how that goes on beyond the data.

A measure of the series' own variance is drawn in pairs with z. Any other covariate is expected to
return to its mean at the rate of its first autocorrelation, and a bootstrap keeps it as it was.
"""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from volcore.common.errors import InputError
from volcore.engine.dynamics import Past, State, Theta
from volcore.models.base import Fit
from volcore.models.covariate import WithCovariate, gaps
from volcore.models.measures import OWN, Pairs, is_measure, same_day
from volcore.models.origin import Origin
from volcore.models.state import StateModel
from volcore.series.arrays import Floats
from volcore.series.lag_tables import LagTable
from volcore.series.sample import Sample

if TYPE_CHECKING:
    from volcore.engine.block import Source
    from volcore.engine.paths import Stepper


class Driven(WithCovariate, StateModel):
    """The state is the level without the covariate's latest term, and 0 on the first day, else 1.

    So the first variance is the mean squared residual.

    Attributes
    ----------
    takes_log : whether the recursion sees log x. A zero then counts as missing.
    """

    takes_log = False

    @abstractmethod
    def redrawn(self, fit: Fit, z: Floats, ratios: Floats) -> Floats:
        """The variances that these pairs give, from the fit's first."""

    def power(self, params: Mapping[str, float]) -> float:
        """The power of h to which a measure of the series' own is proportional."""
        return 1.0

    def is_own(self, z: Floats, h: Floats, x: Floats) -> bool:
        """Whether the covariate is such a measure, by its name or else by how it moves."""
        if self.logarithmic and not self.takes_log:  # h would feed its own logarithm, and explode
            return False
        named = self.covariate_name in OWN and np.nanmin(x) >= 0
        return bool(named) or is_measure(z, h, x)

    @property
    def variant(self) -> Any:
        return self.parameters

    def start(self, theta: Theta, past: Past) -> State:
        return [np.log(past.variance) if self.logarithmic else past.variance, 0.0]

    def lag_table(self, sample: Sample, purpose: str) -> LagTable:
        table = super().lag_table(sample, purpose)
        if not self.takes_log:
            return table
        if (table.values < 0).any():
            raise InputError(
                f"{self.name} takes the logarithm of '{self.covariate_name}', "
                "which has negative values"
            )
        return replace(table, values=np.log(np.where(table.values > 0, table.values, np.nan)))

    def table_of(self, fit: Fit) -> LagTable:
        """What a fit's recursion saw of the covariate."""
        return cast(LagTable, self.source_of(fit).lags)

    def pairs_of(self, fit: Fit, z: Floats) -> Pairs | None:
        """A fit's pairs, with this form of its z, if its covariate is the series' own."""
        return self._pairs(self.table_of(fit), (0, fit.n_obs), z, fit.h, fit.params)

    def warnings(self, fit: Fit) -> dict[str, str]:
        return gaps(self.table_of(fit))

    def resample(self, fit: Fit, z: Floats) -> Sample:
        pairs = self.pairs_of(fit, (fit.z - fit.z.mean()) / fit.z.std())  # as a bootstrap has them
        if pairs is None:
            return super().resample(fit, z)
        ratios = pairs.beside(z)
        h = self.redrawn(fit, z, ratios)
        sample = fit.sample.rebuild(fit.estimates[: len(fit.sample.names)], np.sqrt(h) * z)
        return replace(sample, measure=ratios * h ** self.power(fit.params))

    def _pairs(
        self, table: LagTable, span: tuple[int, int], z: Floats, h: Floats, params: Theta
    ) -> Pairs | None:
        x, h = same_day(table, *span)[self.burn :], h[self.burn :]
        x, z = np.exp(x) if self.takes_log else x, z[len(z) - len(x) :]
        is_own = np.isfinite(x).any() and self.is_own(z, h, x)
        return Pairs(z, x / h ** self.power(params)) if is_own else None

    def _origin(
        self,
        source: Source,
        estimates: Floats,
        h: Floats,
        variance: float | None = None,
        span: tuple[int, int] | None = None,
    ) -> Origin:
        held = super()._origin(source, estimates, h, variance, span)
        table, days = cast(LagTable, source.lags), span or (0, len(h))
        params = dict(zip(source.sample.names + self.parameters, estimates.tolist(), strict=True))

        def paths() -> _Fed:
            stepper = cast("Stepper", held.paths())
            pairs = self._pairs(table, days, held.z, h, params)
            if pairs is None:
                rate = _autocorrelation(table.values[table.rows[slice(*days)], 0])
                return _Fed(stepper, lambda z: rate * stepper.outside)
            (centre, spread), power = table.scales(*days), self.power(params)

            def following(z: Floats | None) -> Any:
                ratios = pairs.ratios.mean() if z is None else pairs.beside(z)
                x = ratios * stepper.variance**power
                return ((np.log(x) if self.takes_log else x) - centre) / spread

            return _Fed(stepper, following)

        return replace(held, paths=paths)


@dataclass(frozen=True)
class _Fed:
    """``Paths`` whose covariate goes on too: ``following`` has it from z, or its mean from None."""

    stepper: Stepper
    following: Callable[[Floats | None], Any]

    @property
    def variance(self) -> Any:
        return self.stepper.variance

    def advance(self, eps: Any) -> None:
        outside = self.following(eps / np.sqrt(self.variance))
        self.stepper.advance(eps)
        self.stepper.learn(outside)

    def expect(self, fall_share: float | None = None) -> None:
        outside = self.following(None)
        self.stepper.expect(fall_share)
        self.stepper.learn(outside)


def _autocorrelation(x: Floats) -> float:
    known = np.isfinite(x)
    x = np.where(known, x - x[known].mean(), 0.0) if known.any() else np.zeros(1)
    return float(x[1:] @ x[:-1] / (x @ x)) if x.any() else 0.0
