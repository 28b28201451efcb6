"""One series in one analysis, as the core sees it: its fits, tests and forecasts."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from volcore.common.errors import InputError
from volcore.forecasting import Forecasts, run_forecasts
from volcore.inference.resampling import with_bootstrap
from volcore.inference.result import TestResult
from volcore.models import get_model
from volcore.models.base import Fit, Model
from volcore.models.covariate import LACKS
from volcore.series.arrays import Floats, Ints, in_order
from volcore.series.sample import Sample, prepare
from volcore.suite.registry import Request, validate_tests
from volcore.suite.running import run_series_tests, run_tests, tally
from volspec.tasks.align import AlignedSample
from volspec.tasks.compute.keys import of_covariate
from volspec.tasks.compute.plan import SERIES_TESTS, Battery, Part, Recipe


@dataclass(frozen=True, eq=False)
class Subject:
    """An aligned sample under a recipe."""

    aligned: AlignedSample
    recipe: Recipe

    def __reduce__(self) -> tuple[Any, ...]:
        return Subject, (self.aligned, self.recipe)  # without what it has cached

    @cached_property
    def sample(self) -> Sample:
        """The returns laid out for the mean."""
        aligned, recipe = self.aligned, self.recipe
        index = pd.DatetimeIndex(aligned.dates.astype("datetime64[s]"))
        return prepare(
            pd.Series(aligned.returns, index, copy=False),
            recipe.mean,
            regressors=aligned.regressors,
            risk_free=aligned.risk_free,
            intercept=recipe.intercept,
        )

    def model(self, name: str) -> Model:
        """A model, with the data of the covariates that it reads."""
        aligned = self.aligned
        return get_model(name).bind({**aligned.own, **aligned.covariates}, aligned.next_date)

    def restored(self, name: str, params: Mapping[str, float]) -> Fit:
        """A fit from its stored estimates. A model that cannot be evaluated is fitted again."""
        model, sample = self.model(name), self.sample
        if type(model).evaluate is Model.evaluate:
            return model.fit(sample)
        return model.evaluate(sample, in_order(params, sample.names + model.parameters))

    def tested(self, part: Part) -> Fit | Floats:
        """What a part's tests run on: the fit, or the residuals of the mean alone."""
        if part == SERIES_TESTS:
            return self.sample.least_squares()[1]
        return self.model(part.model).fit(self.sample)

    def test(self, data: Fit | Floats, battery: Battery, counts: Ints | None) -> list[TestResult]:
        """Run a battery. ``counts`` is its bootstrap's tally, where workers have shared that."""
        draws, requests = battery.draws if counts is None else 0, self._requests(battery)
        if isinstance(data, Fit):
            results = run_tests(data, requests, self.aligned.covariates, draws)
        else:
            results = run_series_tests(data, requests, draws)
        return results if counts is None else with_bootstrap(results, counts)

    def tally(self, part: Part, battery: Battery, draws: range) -> Ints:
        """A range of a battery's bootstrap draws."""
        return tally(self.tested(part), self._requests(battery), self.aligned.covariates, draws)

    def forecast(self, part: Part, state: Mapping[str, Any] | None) -> Forecasts:
        """A part's forecasts: only the new ones, if the stored ``state`` still holds."""
        exercise = self.recipe.exercise(part)
        assert exercise is not None
        resume = state["core"] if state and self.continues(part.model, state) else None
        model = self.model(part.model)
        settings = exercise._asdict()
        if name := exercise.proxy:
            if not (measure := self.aligned.covariate(name)):
                raise InputError(f'proxy = "{name}" cannot be had: {LACKS[name]}')
            settings["proxy"] = measure
        return run_forecasts(self.sample, model, resume=resume, **settings)

    def state(self, model: str, run: Forecasts) -> dict[str, Any]:
        """The core's state, with what the core does not check before it resumes."""
        until = str(self.aligned.dates[-1])
        return {"core": dict(run.state), "until": until, "context": self._context(model, until)}

    def continues(self, model: str, state: Mapping[str, Any]) -> bool:
        """Whether the method and the covariate values behind the stored forecasts still hold."""
        return state["context"] == self._context(model, state["until"])

    def _context(self, model: str, until: str) -> list[str | None]:
        read = filter(None, map(self.aligned.covariate, get_model(model).reads))
        seen = " ".join(of_covariate(covariate, np.datetime64(until)) for covariate in read)
        return [self.recipe.method, seen or None]

    def _requests(self, battery: Battery) -> list[Request] | None:
        """The tests, without those whose covariate could not be read: that is reported already."""
        if battery.tests is None:
            return None
        known = self.aligned.covariates.keys()
        return [r for r in validate_tests(battery.tests) if known >= set(r.covariates or ())]
