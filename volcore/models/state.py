"""Models that the engine runs: from their ``Dynamics`` come the fit, simulation and forecasts.

The engine's compiled parts are imported on first use, so that a name is checked without numba.
"""

from __future__ import annotations

import functools
import math
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from volcore.common.display import Frozen
from volcore.common.errors import InputError
from volcore.common.names import whole_number, with_settings
from volcore.engine.dynamics import Dynamics
from volcore.laws import get_law
from volcore.models import flags
from volcore.models.base import Fit, Model, WindowFits
from volcore.models.origin import Origin
from volcore.series.arrays import Bools, Floats, Ints
from volcore.series.lag_tables import LagTable
from volcore.series.sample import Sample, without_mean

if TYPE_CHECKING:
    from volcore.engine.block import Source
    from volcore.engine.estimation import Estimate
    from volcore.engine.paths import Stepper

MAX_BURN = 10_000


class StateModel(Dynamics, Model):
    """A one-step model. Besides its ``Dynamics``, it gives a ``typical_variance``."""

    one_step = True
    p = q = 1

    @abstractmethod
    def typical_variance(self, params: Mapping[str, float]) -> float:
        """A variance from which a simulation soon settles."""

    def warnings(self, fit: Fit) -> dict[str, str]:
        """Flags that this model raises, each with its sentence."""
        return {}

    def working_name(self, name: str) -> str:
        """What the working parameter in a parameter's place stands for."""
        return name

    def memory(self, sample: Sample) -> int:
        """The length of the state's windows on this sample."""
        return 0

    def lag_table(self, sample: Sample, purpose: str) -> LagTable | None:
        """The covariate's lags beside a sample, for a ``fit``, ``windows`` or a ``simulation``."""
        return None

    def configure(self, dist: Any = None, burn: int = 0) -> None:
        """Finish a new model with the settings that all share."""
        settings = []
        if dist is not None and (law := get_law(dist)) is not self.law:
            if self.law.parameters:
                raise InputError(f"{self.name} has a law of its own, and cannot take dist={dist}")
            self.law, self.parameters = law, self.parameters + law.parameters
            settings.append(f"dist={law.name}")
        self.burn = whole_number(burn, "burn", 0, MAX_BURN)
        self.name = with_settings(self.name, settings + [f"burn={burn}"] * bool(burn))

    def min_observations(self, sample: Sample) -> int:
        return super().min_observations(sample) + self.burn

    def source(self, sample: Sample, purpose: str = "fit") -> Source:
        """A sample as the engine takes it."""
        from volcore.engine.block import Source

        return Source(sample, self.joint_mean, self.memory(sample), self.lag_table(sample, purpose))

    def source_of(self, fit: Fit) -> Source:
        """The same for a fit's sample, made once."""
        if "source" not in fit.cache:
            fit.cache["source"] = self.source(fit.sample)
        return fit.cache["source"]

    def fit(self, sample: Sample) -> Fit:
        from volcore.engine import estimation

        self.check(sample)
        source = self.source(sample)
        found = estimation.fit(self, source)
        fit = self._as_fit(source, found)
        if not fit.converged:
            return flags.flagged(fit, {"not_converged": fit.message})
        pairs = zip(fit.score_names, found.free.tolist(), strict=True)
        bound = [self.working_name(name) for name, free in pairs if not free]
        raised = flags.about_estimates(fit, bound, found.unidentified, found.singular)
        return flags.flagged(fit, raised | self.warnings(fit))

    def fit_many(self, samples: Sequence[Sample], warm: Floats | None = None) -> list[Fit]:
        from volcore.engine import estimation

        if len({(sample.names, sample.mean) for sample in samples}) > 1:
            raise InputError("samples that are fitted together must have the same mean")
        sources: list[Source] = []
        fits = []
        for before, sample in zip([None, *samples], samples, strict=False):
            # The draws of a bootstrap share their days, and so their lags.
            same_days = before and sample.index is before.index and len(sample) == len(before)
            shared = same_days and sample.measure is None
            sources.append(sources[-1].beside(sample) if shared else self.source(sample))
        for source, found in zip(sources, estimation.fit_many(self, sources, warm), strict=True):
            short = len(source.y) < self.min_observations(source.sample)
            found = found._replace(fault="too few observations") if short else found
            fits.append(self._as_fit(source, found))
        return fits

    def fit_windows(
        self,
        sample: Sample,
        starts: Ints,
        ends: Ints,
        refit: Bools | None = None,
        warm: Floats | None = None,
    ) -> WindowFits:
        return self._refits(self.source(sample, "windows"), starts, ends, refit, warm)

    def origins(
        self, sample: Sample, starts: Ints, ends: Ints, refit: Bools, warm: Floats | None
    ) -> tuple[WindowFits, list[Origin | None]]:
        kept: dict[int, Floats] = {}
        source = self.source(sample, "windows")
        fits = self._refits(source, starts, ends, refit, warm, kept)
        return fits, [
            self._origin(source, fits.params[i], kept[i], variance, (starts[i], ends[i]))
            if 0 < variance < math.inf
            else None
            for i, variance in enumerate(fits.variance.tolist())
        ]

    def origin(self, sample: Sample, estimates: Floats) -> Origin:
        return self.origin_of(self.evaluate(sample, estimates))

    def origin_of(self, fit: Fit) -> Origin:
        return self._origin(self.source_of(fit), fit.estimates, fit.h)

    def expected_variances(self, origin: Origin, horizon: int) -> Floats | None:
        """Those of the coming periods, or None where the model has no formula for them."""
        if not self.linear:
            return None
        stepper, variances = cast("Stepper", origin.paths()), np.full(horizon, origin.variance)
        share = self.law.fall_share(origin.shape)
        for period in range(1, horizon):
            stepper.expect(share)
            variances[period] = stepper.variance
        return variances

    def _origin(
        self,
        source: Source,
        estimates: Floats,
        h: Floats,
        variance: float | None = None,
        span: tuple[int, int] | None = None,
    ) -> Origin:
        from volcore.engine.paths import Stepper

        first = functools.cache(lambda: Stepper(self, source, estimates, span=span))
        shape = estimates[len(estimates) - len(self.law.parameters) :].tolist()
        return Origin(
            source.sample.window(*span) if span else source.sample,
            estimates,
            h,
            float(first().variance) if variance is None else variance,
            lambda: first().copy(),
            self.expected_variances,
            self.law,
            dict(zip(self.law.parameters, shape, strict=True)),
            self.burn,
        )

    def _refits(
        self,
        source: Source,
        starts: Ints,
        ends: Ints,
        refit: Bools | None,
        warm: Floats | None,
        kept: dict[int, Floats] | None = None,
    ) -> WindowFits:
        from volcore.engine import refits

        sample = source.sample
        starts, ends = np.asarray(starts, dtype=np.int64), np.asarray(ends, dtype=np.int64)
        if len(ends) and not (
            starts.min() >= 0 and (ends > starts).all() and ends.max() <= len(sample)
        ):
            raise ValueError("every window must hold some rows of the sample, and no others")
        due = np.ones(len(ends), dtype=bool) if refit is None else np.asarray(refit, dtype=bool)
        tried = due & (ends - starts >= self.min_observations(sample))
        params, fresh, variance = refits.fit_windows(self, source, starts, ends, tried, warm, kept)
        return WindowFits(params, fresh | ~due, variance)

    def evaluate(self, sample: Sample, estimates: Floats) -> Fit:
        from volcore.engine import estimation

        self.check(sample)
        params = dict(zip(sample.names + self.parameters, estimates.tolist(), strict=True))
        self.check_values(params)
        source = self.source(sample)
        found = estimation.evaluate(self, source, estimates)
        if not (math.isfinite(found.loglik) and found.h.min() > 0):
            raise InputError(f"{self.name} explodes or turns negative at {params}")
        given = found._replace(fault="the parameters were given, not estimated")
        return replace(self._as_fit(source, given), flags=("fixed",))

    def check_values(self, params: Mapping[str, float]) -> None:
        """Refuse given parameters at which the model is not defined."""
        self.law.check(params)

    def log_variance_gradient(self, fit: Fit) -> Floats:
        from volcore.engine import estimation

        return estimation.log_variance_gradient(self, self.source_of(fit), fit.estimates)

    def directions(self, fit: Fit) -> Floats:
        from volcore.engine import estimation

        return estimation.directions(self, self.source_of(fit), fit.estimates)

    def response(self, fit: Fit, rows: Floats, scaled: bool) -> Floats:
        from volcore.engine import estimation

        return estimation.response(self, self.source_of(fit), fit.estimates, rows, scaled)

    def stepper(self, sample: Sample, estimates: Floats) -> Stepper:
        """The recursion on the day after a sample, to be run along paths."""
        from volcore.engine.paths import Stepper

        return Stepper(self, self.source(sample), estimates)

    def news_impact(self, fit: Fit, shocks: Floats) -> Floats:
        from volcore.engine.paths import Stepper

        stepper = Stepper(self, self.source_of(fit), fit.estimates, at_rest=True)
        stepper.advance(shocks)
        return stepper.variance + np.zeros_like(shocks)

    def simulate(self, params: Mapping[str, float], z: Floats) -> tuple[Floats, Floats]:
        """Starts up on rises and falls of the typical size."""
        from volcore.engine import paths

        self.check_values(params)
        values = np.array([params[name] for name in self.parameters], dtype=float)
        shocks = np.ones(len(z))
        shocks[::2] = -1.0
        source = self.source(without_mean(shocks), "simulation")
        size = math.sqrt(abs(self.start_up_variance(params, source.lags))) or 1.0
        return paths.simulate(self, source.beside(without_mean(size * shocks)), values, z)

    def start_up_variance(self, params: Mapping[str, float], lags: LagTable | None) -> float:
        """The typical variance, for a model whose covariate bears on it."""
        return self.typical_variance(params)

    def resimulate(self, fit: Fit, z: Floats) -> Floats:
        from volcore.engine import paths

        source = self.source_of(fit).beside(without_mean(np.resize(fit.eps, len(z))))
        return paths.simulate(self, source, fit.estimates[len(fit.sample.names) :], z)[0]

    def _as_fit(self, source: Source, found: Estimate) -> Fit:
        return Fit(
            model=self,
            sample=source.sample,
            estimates=found.estimates,
            eps=found.eps,
            h=found.h,
            loglik=found.loglik,
            converged=not found.fault,
            covariance=found.covariance,
            hessian_covariance=found.hessian_covariance,
            flags=("not_converged",) * bool(found.fault),
            message=found.fault and f"{found.fault.capitalize()}.",
            extras=Frozen({} if found.zeros is None else {"zeros": float(found.zeros)}),
            cache={"source": source},
            free=found.free,
        )
