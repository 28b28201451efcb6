"""The tests of a design, spelt out for each null model and covariate."""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from volcore.common.errors import InputError
from volcore.inference.jobs import TestSpec
from volcore.models.base import Model
from volcore.suite.registry import TESTS, get_test
from volspec.tasks.simulate.design import MAX_TESTS, TestEntry


@dataclass(frozen=True)
class Trial:
    """One test, with all its settings (as JSON), on one model's fit or else on the series."""

    model: str | None
    test: str
    settings: str
    covariates: tuple[str, ...] = ()
    bootstrap: int = 0
    label: str = field(default="", compare=False)
    approximate: str | None = field(default=None, compare=False)

    @property
    def request(self) -> dict[str, Any]:
        """The trial as ``run_tests`` takes it."""
        named = {"covariate": self.covariates} if self.covariates else {}
        return {"name": self.test, **named, **json.loads(self.settings)}

    @property
    def on_levels(self) -> bool:
        """Whether it looks for autocorrelation in the residuals themselves, not in their size."""
        return self.model is None and json.loads(self.settings).get("transform") == "level"

    @property
    def null(self) -> str:
        """The null hypothesis, in a word or two."""
        return self.model or ("white noise" if self.on_levels else "no ARCH")

    @property
    def stored_settings(self) -> str:
        """The settings as ``simulation_rates`` shows them."""
        drawn = {"bootstrap": self.bootstrap} if self.bootstrap else {}
        return json.dumps(json.loads(self.settings) | drawn)

    @property
    def description(self) -> str:
        """The test's name, with its covariates and the settings that are not its defaults."""
        defaults = json.loads(json.dumps(dict(TESTS[self.test].settings)))
        words = [
            f"{key}={value}"
            for key, value in json.loads(self.stored_settings).items()
            if defaults.get(key) != value
        ]
        inside = ", ".join([*self.covariates, *words])
        return f"{self.test}({inside})" if inside else self.test


def list_trials(
    entries: Sequence[TestEntry] | None, models: Sequence[Model], periods: Mapping[str, int]
) -> tuple[Trial, ...]:
    """The trials that ``tests`` asks for. ``periods`` has each covariate's returns per value.

    Without ``entries`` they are the default battery, but for the tests that simulate their own
    p-value. A named test that can run on no model, or with no covariate, is an error.
    """
    trials: list[Trial] = []
    if entries is None:
        for spec in TESTS.values():
            if spec.default and not spec.simulated:
                trials += _trials(TestEntry(name=spec.name), spec, models, periods)
    for entry in entries or ():
        spec = get_test(entry.name)
        found = list(_trials(entry, spec, models, periods))
        if not found:
            raise InputError(f"{spec.name} cannot run: {_obstacle(spec, models)}")
        trials += found
    if len(trials) > MAX_TESTS:
        raise InputError(f"a process takes at most {MAX_TESTS} tests, not {len(trials)}")
    return tuple(dict.fromkeys(trials))


def _trials(
    entry: TestEntry, spec: TestSpec, models: Sequence[Model], periods: Mapping[str, int]
) -> Iterator[Trial]:
    targets: list[str | None] = [model.name for model in models if not spec.applies(model)]
    for label, given in entry.variants():
        for group in _covariate_groups(entry, spec, spec.complete(given), periods):
            by_period = {"period": periods[group[0]]} if spec.covariate == "period" else {}
            if by_period and {"period", "frequency"} & set(given):
                raise InputError(f"{spec.name} takes its periods from the covariate's 'period'")
            settings = json.dumps(dict(spec.complete(given | by_period)))
            for model in targets if spec.target == "fit" else [None]:
                yield Trial(
                    model,
                    spec.name,
                    settings,
                    group,
                    entry.bootstrap,
                    label or "",
                    entry.approximate,
                )


def _covariate_groups(
    entry: TestEntry, spec: TestSpec, settings: Mapping[str, Any], periods: Mapping[str, int]
) -> list[tuple[str, ...]]:
    """The covariates of each trial: those named, jointly, or else each that suits, by itself."""
    if not spec.takes_covariate(settings):
        if entry.covariate:
            raise InputError(f"{spec.name} takes no covariate with these settings")
        return [()]
    suitable = [name for name in periods if spec.covariate != "period" or periods[name] > 1]
    if entry.covariate:
        lengths = {periods[name] for name in entry.covariate}
        if spec.covariate == "period" and (len(lengths) > 1 or 1 in lengths):
            raise InputError(f"{spec.name} needs covariates that share a 'period' above 1")
        return [entry.covariate]
    if entry.covariate is None and suitable:
        return [(name,) for name in suitable]
    return [()] if spec.alone else []


def _obstacle(spec: TestSpec, models: Sequence[Model]) -> str:
    reasons = [spec.applies(model) for model in models]
    if spec.target == "fit" and all(reasons):
        return f"{reasons[0]}; set null_model"
    slower = " with a 'period' above 1" if spec.covariate == "period" else ""
    return f"it needs one of the design's [[covariates]]{slower}"
