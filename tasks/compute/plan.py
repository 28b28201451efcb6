"""Which parts of one series' result must be computed, and which stand.

A part is a fit with its tests, the tests of the series itself, or one model's forecasts for a
competition or a backtest. Its key is a digest of the data, settings and code that decide it, so a
stored part with that key is reused.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal, NamedTuple

from volcore.forecasting import Scheme
from volcore.models import get_model
from volcore.series.sample import Mean, get_mean
from volcore.suite.registry import TESTS
from volcore.verdict.candidates import COMBINED, MEMBERS
from volspec.tasks.compute.keys import Fingerprints, digest, method_version
from volspec.tasks.compute.selection import Selection
from volspec.tasks.study import Analysis
from volspec.tasks.study.analyses import CONFIDENCES, HORIZONS, RECENT, Risk


class Part(NamedTuple):
    """A part of a result."""

    step: Literal["fit", "test", "forecast", "risk", "outlook"]
    model: str

    @property
    def is_exercise(self) -> bool:
        """Whether it forecasts out of sample, and so can go on from where it stopped."""
        return self.step in ("forecast", "risk")


SERIES_TESTS = Part("test", "kernel")


class Battery(NamedTuple):
    """Tests as a study lists them, or None for the default ones, and their bootstrap draws."""

    tests: tuple[Any, ...] | None
    draws: int


class Exercise(NamedTuple):
    """How a model forecasts out of sample: the arguments of ``run_forecasts`` of these names."""

    scheme: Scheme
    horizons: tuple[int, ...] = (1,)
    confidences: tuple[float, ...] = ()
    spaced: bool = False
    proxy: str | None = None  # the name of the covariate that is that argument


class Outlook(NamedTuple):
    """What to say of the coming periods, and how many past ones to keep the volatility of."""

    horizons: tuple[int, ...] = HORIZONS
    confidences: tuple[float, ...] = CONFIDENCES
    recent: int = RECENT


class Order(NamedTuple):
    """How to compute a part.

    Each battery's rows replace those of the same tests before it. With ``amends``, the stored rows
    come first.
    """

    key: str
    batteries: tuple[Battery, ...] = ()
    amends: bool = False


@dataclass(frozen=True)
class Recipe:
    """What a run asks of every series in an analysis.

    Attributes
    ----------
    open_models : the study lists no models, so the verdict may add one, and ``combined`` forecasts.
    open_competition : nor does its competition, which the recommended model then joins.
    """

    mean: str = "constant"
    intercept: bool = True
    models: tuple[str, ...] = ()
    battery: Battery = field(default=Battery(None, 0))
    remedies: bool = True
    forecast_models: tuple[str, ...] = ()
    scheme: Scheme | None = None
    level: float = 0.05
    selection: Selection = field(default_factory=Selection)
    method: str = field(default_factory=method_version)
    outlook: Outlook = field(default=Outlook())
    horizons: tuple[int, ...] = (1,)
    proxy: str | None = None
    risk_models: tuple[str, ...] = ()
    risk: Exercise | None = None
    open_risk: bool = False
    open_models: bool = False
    open_competition: bool = False

    @classmethod
    def of(cls, analysis: Analysis, level: float, selection: Selection) -> Recipe:
        """The recipe for an analysis of a study."""
        forecasts, risk = analysis.forecasts, analysis.risk or Risk()
        backtest = Exercise(
            risk.beside(forecasts).scheme, risk.horizons or (1,), risk.confidence, True
        )
        is_open = not analysis.lists_models
        joins = is_open and forecasts is not None and "models" not in forecasts.model_fields_set
        return cls(
            analysis.mean,
            analysis.intercept,
            analysis.models + MEMBERS * is_open,
            Battery(analysis.tests, analysis.bootstrap),
            analysis.remedies,
            forecasts.models + (COMBINED,) * joins if forecasts else (),
            forecasts.scheme if forecasts else None,
            level,
            selection,
            outlook=Outlook(risk.horizons or HORIZONS, risk.confidence, analysis.recent),
            horizons=forecasts.horizons if forecasts else (1,),
            proxy=forecasts.proxy if forecasts and forecasts.proxy != "squared" else None,
            risk_models=analysis.backtested,
            risk=backtest if analysis.backtested else None,
            open_risk=not risk.models,
            open_models=is_open,
            open_competition=joins,
        )

    @property
    def equation(self) -> Mean:
        """The mean equation."""
        return get_mean(self.mean, self.intercept)

    @property
    def is_narrow(self) -> bool:
        """Whether only some models or tests are selected."""
        return bool(self.selection.models or self.selection.tests)

    @cached_property
    def asked(self) -> Battery:
        """The selected tests, with the study's settings for them."""
        names, draws = self.selection.tests, self.selection.bootstrap
        listed = tuple(t for t in self.battery.tests or () if _name(t) in names)
        others = tuple(name for name in names if name not in map(_name, listed))
        tests = listed + others if names else self.battery.tests
        return Battery(tests, self.battery.draws if draws is None else draws)

    @cached_property
    def asks_nothing_new(self) -> bool:
        """Whether the study's own battery holds all that is selected."""
        own = self.battery.tests
        names = [n for n in TESTS if TESTS[n].default] if own is None else [_name(t) for t in own]
        return self.asked.draws == self.battery.draws and set(self.selection.tests) <= set(names)

    def exercise(self, part: Part) -> Exercise | None:
        """How a part forecasts out of sample, if the study has it do so."""
        if part.step == "forecast" and self.scheme:
            return Exercise(self.scheme, self.horizons, proxy=self.proxy)
        return self.risk if part.step == "risk" else None

    def selects(self, part: Part) -> bool:
        """Whether the selection covers a part."""
        models, tests = self.selection.models, self.selection.tests
        targets = {TESTS[name].target for name in tests}
        if part == SERIES_TESTS and tests:
            return "series" in targets
        if tests and (part.is_exercise or "fit" not in targets):
            return False
        return not models or part.model in models


@dataclass(frozen=True)
class Keys:
    """What a result was computed from.

    Attributes
    ----------
    basis : the digest of the inputs, the mean and the method, on which every part rests.
    rule : that of the settings which turn the parts into remedies, a verdict and an outlook.
    parts : each part's key; empty for one that should be tried again.
    remedies : the models that are there because the others' results pointed to them.
    """

    basis: str
    rule: str
    parts: Mapping[Part, str]
    remedies: tuple[str, ...] = ()


@dataclass(frozen=True)
class Plan:
    """A recipe for one sample, against what is stored for it."""

    recipe: Recipe
    prints: Fingerprints
    stored: Keys | None = None

    @cached_property
    def basis(self) -> str:
        """See ``Keys``."""
        recipe = self.recipe
        return digest(recipe.method, self.prints.inputs, recipe.mean, recipe.intercept)

    @cached_property
    def rule(self) -> str:
        """See ``Keys``."""
        recipe = self.recipe
        models = (recipe.models, recipe.forecast_models)
        backtests = (recipe.risk_models, recipe.open_risk, *self.prints.own_models)
        is_open = (recipe.open_models, recipe.open_competition)
        return digest(recipe.level, recipe.remedies, *models, recipe.outlook, backtests, is_open)

    @cached_property
    def valid(self) -> Mapping[Part, str]:
        """The stored parts that rest on today's data."""
        if self.stored is None:
            return {}
        same = self.stored.basis == self.basis
        return {
            part: key
            for part, key in self.stored.parts.items()
            if same or (part.is_exercise and key == self._forecast_key(part))
        }

    @cached_property
    def parts(self) -> list[Part]:
        """The parts of the result, before any remedy.

        A narrow rerun on the same data keeps what is stored. On new data it takes in the whole
        study, since one result never mixes two versions of its series.
        """
        recipe = self.recipe
        own = [SERIES_TESTS, *_parts("fit", recipe.models)]
        own += _parts("forecast", recipe.forecast_models) + _parts("risk", recipe.risk_models)
        if not recipe.is_narrow:
            return own
        remedies = self.stored.remedies if self.stored else ()
        known = {part.model for part in own} | set(remedies)
        added = _parts("fit", [name for name in recipe.selection.models if name not in known])
        if self._is_outdated:
            return own + added
        kept = [part for part in self.valid if part in own or part.model not in remedies]
        wanted = {*kept, *filter(recipe.selects, own + added)}
        if not self.stored and not recipe.selection.tests:
            wanted.add(SERIES_TESTS)
        return [part for part in dict.fromkeys(own + kept + added) if part in wanted]

    @cached_property
    def orders(self) -> dict[Part, Order]:
        """The parts to compute, before any remedy."""
        return {part: order for part in self.parts if (order := self.order(part))}

    @property
    def remedy_parts(self) -> list[Part]:
        """The stored parts that belong to remedies."""
        remedies = self.stored.remedies if self.stored else ()
        return [p for p in self.valid if p.model in remedies and p not in self.parts]

    @property
    def is_done(self) -> bool:
        """Whether the stored result stands as it is."""
        stored = self.stored
        return (
            stored is not None
            and (stored.basis, stored.rule) == (self.basis, self.rule)
            and not self.orders
            and set(stored.parts) == {*self.parts, *self.remedy_parts}
            and not any(map(self.order, self.remedy_parts))
        )

    def order(self, part: Part) -> Order | None:
        """How to compute a part, or None where the stored one stands."""
        recipe, have = self.recipe, self.valid.get(part)
        selected = recipe.selects(part)
        # Forecasts under two schemes cannot be compared, so a new scheme restarts them all.
        if have and not recipe.exercise(part) and (part.is_exercise or not selected):
            return None
        forced = selected and recipe.selection.force
        if part.is_exercise:
            order = Order(self._forecast_key(part))
        elif not selected:
            order = self._whole(part, recipe.battery)
        elif not recipe.selection.tests:
            order = self._whole(part, recipe.asked)
        else:
            order = self._amendment(part, have)
        return order if forced or order.key != have else None

    @property
    def _is_outdated(self) -> bool:
        return self.stored is not None and self.stored.basis != self.basis

    def _whole(self, part: Part, battery: Battery) -> Order:
        return Order(digest(self.basis, part, battery), (battery,))

    def _amendment(self, part: Part, have: str | None) -> Order:
        """Some tests of a part. Its key then tells a full run that it is not the study's own."""
        recipe = self.recipe
        whole = self._whole(part, recipe.battery)
        key = digest(whole.key, recipe.asked)
        if have == whole.key and recipe.asks_nothing_new and not recipe.selection.force:
            return whole
        if not have and self.stored is not None:
            return Order(key, (recipe.battery, recipe.asked))
        return Order(key, (recipe.asked,), amends=bool(have))

    def _forecast_key(self, part: Part) -> str:
        recipe, prints = self.recipe, self.prints
        scored = recipe.proxy and part.step == "forecast"
        read = prints.reading([*get_model(part.model).reads, recipe.proxy if scored else None])
        data = (prints.returns, prints.regressors, read)
        how = (recipe.mean, recipe.intercept, part, recipe.exercise(part))
        return digest(recipe.method, data, *how)


def _parts(step: Literal["fit", "forecast", "risk"], models: Iterable[str]) -> list[Part]:
    return [Part(step, model) for model in models]


def _name(test: Any) -> str:
    return test["name"] if isinstance(test, Mapping) else test
