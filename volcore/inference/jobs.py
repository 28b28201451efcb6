"""A test's entry in the registry, and one use of it, with the checks that all tests share."""

from __future__ import annotations

import functools
import inspect
import math
import typing
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np

from volcore.common.display import Frozen
from volcore.common.errors import InputError, did_you_mean
from volcore.inference import scope
from volcore.inference.caveats import caveats
from volcore.inference.covariates import Driver, bind
from volcore.inference.result import Outcome, TestResult, Untestable, join_notes
from volcore.inference.settings import Check, check_for
from volcore.models.base import Fit
from volcore.series.arrays import Floats, as_series, refuse_arch_fit


@dataclass(frozen=True, eq=False)
class TestSpec:
    """A test's entry in the registry.

    Attributes
    ----------
    body : the test's own code. It gets the fit (or the residuals), then a tuple of ``Driver`` if
        it takes covariates, then its settings; it returns an ``Outcome`` or raises ``Untestable``.
    title, meaning : a short name for tables, and one sentence on what a rejection suggests.
    finding : the code under which a verdict counts a rejection.
    target : whether it tests a fit, or a series of the mean's residuals.
    covariate : ``daily`` if it reads a covariate of any frequency return by return, ``period`` if
        it regresses over the periods of a slower one, None if it takes none.
    alone : the ``finding`` and ``meaning`` without a covariate, for a test that can do without.
    takes : whether the form that these settings choose takes a covariate.
    applies : the reason why the test is not defined for a model, or None.
    default : whether the default battery runs it.
    valid : False where the published p-value ignores estimation, and so tends to be too large.
    from_law : whether its null includes the fitted law, which the bootstrap then draws z from.
    two_sided : whether a large negative statistic rejects too.
    simulated : whether the only p-value is the bootstrap's. Such a test has the settings ``draws``
        and ``seed``, and its body leaves the p-value NaN.
    doubtful : whether, given the fit or series and the result, the p-value is apt to be too small.
        If it could matter there, a bootstrap replaces it unasked.
    null_scale : for a test on a series, the volatility that its null allows, given the residuals
        and the settings. The bootstrap keeps it, and resamples the rest. Default: constant.
    """

    __test__ = False  # not for pytest to collect

    body: Callable[..., Outcome]
    title: str
    meaning: str
    finding: str
    target: Literal["fit", "series"] = "fit"
    covariate: Literal["daily", "period"] | None = None
    alone: tuple[str, str] | None = None
    takes: Callable[[Mapping[str, Any]], bool] | None = None
    applies: scope.Scope = scope.one_step
    default: bool = True
    valid: bool = True
    two_sided: bool = False
    simulated: bool = False
    doubtful: Callable[[Any, TestResult], bool] | None = None
    null_scale: Callable[[Floats, Mapping[str, Any]], Floats] | None = None
    from_law: bool = False

    @property
    def name(self) -> str:
        """The name in Python, in a study and in the database."""
        return self.body.__name__

    @functools.cached_property
    def settings(self) -> Mapping[str, Any]:
        """The settings, with their defaults."""
        parameters = inspect.signature(self.body).parameters.values()
        return Frozen((p.name, p.default) for p in parameters if p.kind is p.KEYWORD_ONLY)

    def finding_for(self, covariate: str | None) -> str:
        """The finding of a rejection with this covariate, or with none."""
        return self.alone[0] if self.alone and covariate is None else self.finding

    def meaning_for(self, covariate: str | None) -> str:
        """What a rejection with this covariate, or with none, suggests."""
        return self.alone[1] if self.alone and covariate is None else self.meaning

    def takes_covariate(self, settings: Mapping[str, Any]) -> bool:
        """Whether the test reads a covariate under these settings."""
        return self.covariate is not None and (self.takes is None or self.takes(settings))

    def complete(self, given: Mapping[str, Any]) -> Mapping[str, Any]:
        """All the settings: the given ones, checked, and the defaults."""
        settings = dict(self.settings)
        for key, value in given.items():
            if key not in settings:
                hint = did_you_mean(str(key), settings) if settings else "it takes none"
                raise InputError(f"{self.name} has no setting '{key}': {hint}")
            settings[key] = self._checks[key](value, f"the setting {key} of {self.name}")
        return Frozen(settings)

    def call(self, *arguments: Any, **given: Any) -> tuple[Job, Any]:
        """The job and the data that a user's arguments stand for."""
        names = self._positional
        if len(arguments) > len(names):
            raise InputError(f"{self.name} takes {' and '.join(names)}, and then settings by name")
        values = [*arguments, *(given.pop(name, None) for name in names[len(arguments) :])]
        settings = self.complete(given)
        if self.target == "series":
            return Job(self, settings), as_residuals(values[0])
        fit = as_fit(values[0], self.name)
        x = values[1] if len(values) > 1 else None
        if x is not None and not self.takes_covariate(settings):
            raise InputError(f"{self.name} takes no covariate in this form")
        drivers = bind(x, fit.sample)
        if self.covariate and not self.alone and not drivers:
            raise InputError(f"{self.name} needs a covariate x")
        return Job(self, settings, drivers), fit

    @functools.cached_property
    def _positional(self) -> list[str]:
        parameters = inspect.signature(self.body).parameters
        return [name for name in parameters if name not in self.settings]

    @functools.cached_property
    def _checks(self) -> dict[str, Check]:
        hints = typing.get_type_hints(self.body, include_extras=True)
        return {name: check_for(hints[name]) for name in self.settings}


class Job(NamedTuple):
    """A test with its settings and covariates, ready to run on a fit and on its redraws.

    ``published`` asks for the paper's p-value, even where that is known to be wrong.
    """

    spec: TestSpec
    settings: Mapping[str, Any]
    drivers: tuple[Driver, ...] = ()
    published: bool = False

    def outcome(self, data: Any) -> Outcome:
        """The test's numbers on a fit or on residuals. Raises ``Untestable``."""
        spec = self.spec
        if spec.target == "fit":
            self._require_testable(data)
        arguments = (data, self.drivers) if spec.covariate else (data,)
        with np.errstate(all="ignore"):
            outcome = spec.body(*arguments, **self.settings)
        if not math.isfinite(outcome.statistic + (0 if spec.simulated else outcome.p_value)):
            raise Untestable("singular", "the statistic is not a finite number on these data")
        return outcome

    def result(self, data: Any) -> TestResult:
        """The outcome, or the reason why there is none, without a bootstrap."""
        label = "+".join(driver.name for driver in self.drivers) or None
        named: dict[str, Any] = {"covariate": label, "settings": self.settings}
        try:
            statistic, df, p_value, details, note, corrected = self.outcome(data)
        except Untestable as why:
            return TestResult(self.spec.name, status=why.status, message=why.message, **named)
        if self.spec.target == "fit":
            note = join_notes(note, caveats(data))
        named |= {"message": note, "details": Frozen(details)}
        named["meaning"] = self.spec.meaning_for(label)
        result = TestResult(self.spec.name, float(statistic), df, float(p_value), **named)
        return result if corrected is None or self.published else result.corrected(corrected)

    def _require_testable(self, fit: Fit) -> None:
        spec = self.spec
        if reason := spec.applies(fit.model):
            raise Untestable("not_applicable", reason)
        if spec.takes_covariate(self.settings) and not (self.drivers or spec.alone):
            raise Untestable("not_applicable", "the test needs a covariate, and there is none")
        if not fit.converged:
            raise Untestable("not_converged", join_notes("the fit is not an optimum", fit.message))


def as_fit(fit: Any, user: str) -> Fit:
    """Refuse anything but a fit."""
    refuse_arch_fit(fit)
    if not isinstance(fit, Fit):
        raise InputError(f"{user} takes the result of volcore.fit, not {type(fit).__name__}")
    return fit


def as_residuals(series: Any) -> Floats:
    """A series, or the residuals of a fit's mean, scaled so that no power of it overflows."""
    values = series.eps if isinstance(series, Fit) else as_series(series, "residuals")[0]
    largest = np.abs(values).max(initial=0.0)
    return values / largest if largest else values
