"""What all models with a covariate share: naming it, taking its data, and laying out its lags."""

from __future__ import annotations

import copy
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Self

from volcore.common.errors import InputError, did_you_mean
from volcore.common.names import parse_name
from volcore.models.base import Model
from volcore.series import lag_tables
from volcore.series.lag_tables import LagTable
from volcore.series.sample import Sample

LEAST_PERIODS = 12  # with fewer of the covariate's in a forecast's window, it has no effect there
PARTIAL = 0.05  # the share of days without the covariate above which a fit is flagged
LACKS = {
    "range": "the series has no highs and lows",
    "realized": "the series has no intraday bars, and no column under the study key realized",
}


class WithCovariate(Model):
    """A model that reads the latest ``lags`` values of a covariate that were public before a day.

    Attributes
    ----------
    covariate : an array, a dated Series or a Covariate; None until ``bind`` where it was named.
        An array is aligned with the returns: ``x[t]`` is observed at t.
    next_date : the day of the return after the sample. By default it is the next trading day.
    """

    lags: int | None = 1

    def take(self, covariate: Any, next_date: Any, *settings: str) -> None:
        """Keep a covariate or its name, and name the model after it and its other settings."""
        if covariate is None:
            raise InputError(
                f"{self.family} needs a covariate: {self.family}(NAME) in a study, "
                "covariate=x in Python"
            )
        named = isinstance(covariate, str | int | float)
        self.covariate_name = label_of(covariate)
        self.covariate, self.next_date = None if named else covariate, next_date
        self.reads = (self.covariate_name,)
        self.name = f"{self.family}({', '.join([_quoted(self.covariate_name), *settings])})"

    def bind(self, covariates: Mapping[str, Any], next_date: Any = None) -> Self:
        if self.covariate is not None:
            return self
        name = self.covariate_name
        if name not in covariates:
            hint = did_you_mean(name, covariates) if covariates else "there are none"
            hint = LACKS.get(name, hint)
            raise InputError(f"{self.name} names an unknown covariate: {hint}")
        bound = copy.copy(self)
        bound.covariate, bound.next_date = covariates[name], next_date
        return bound

    def lag_table(self, sample: Sample, purpose: str) -> LagTable:
        """A simulation's last draw falls on the covariate's last value, and all on weekdays."""
        if self.covariate is None:
            raise InputError(f"{self.name} has no data for its covariate: pass covariate=x")
        if sample.measure is not None:
            table = lag_tables.undated_table(sample.measure, len(sample), self.lags)
        elif purpose == "simulation":
            table = lag_tables.simulation_table(self.covariate, len(sample), self.lags)
        else:
            table = lag_tables.lag_table(self.covariate, sample, self.lags, self.next_date)
        if purpose == "windows":
            return replace(table, least_periods=LEAST_PERIODS)
        if cause := lag_tables.unusable(table):
            raise InputError(f"the covariate '{self.covariate_name}' {cause}")
        return table


def label_of(covariate: Any) -> str:
    """A covariate's name, or ``x``."""
    named = isinstance(covariate, str | int | float)
    label = covariate if named else getattr(covariate, "name", None)
    return "x" if label is None else str(label)


def gaps(table: LagTable) -> dict[str, str]:
    """The flag of a fit on many days of which its covariate was not known."""
    days = len(table.rows) - 1
    if (missing := days - len(table.latest())) <= PARTIAL * days:
        return {}
    count = f"{missing:,} of {days:,} days"
    sentence = f"The covariate has no public value on {count}, where it counts as its mean."
    return {"partial_covariate": sentence}


def _quoted(name: str) -> str:
    """The name as it must be written for `parse_name` to give it back."""
    for text in (name, f'"{name}"', f"'{name}'"):
        if parse_name(f"model({text}, lags=1)")[1:] == ([name], {"lags": 1}):
            return text
    return name
