"""The units of work that go to a worker, and what comes back."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from volcore.common.errors import InputError
from volcore.forecasting import Forecasts
from volcore.series.arrays import Ints
from volspec.tasks.compute.exercises import Span
from volspec.tasks.compute.plan import Battery, Keys, Part, Plan
from volspec.tasks.compute.rows import Columns, Row, Tables
from volspec.tasks.compute.subject import Subject


class Failure(NamedTuple):
    """Why some work gave nothing. ``lasting`` where the same input would fail again."""

    message: str
    lasting: bool = False

    @classmethod
    def of(cls, error: Exception) -> Failure:
        """The failure that an exception stands for."""
        if isinstance(error, InputError):
            return cls(str(error), lasting=True)
        return cls(f"unexpected {type(error).__name__}: {error}".partition("\n")[0])


@dataclass(frozen=True, eq=False)
class Piece:
    """Work split off a long series: one model's forecasts, or a range of one fit's draws."""

    key: str
    subject: Subject
    part: Part
    battery: Battery | None = None
    draws: range = range(0)
    state: Mapping[str, Any] | None = None

    def run(self) -> Forecasts | Ints:
        """The new forecasts, or the tally of the draws."""
        if self.battery is None:
            return self.subject.forecast(self.part, self.state)
        return self.subject.tally(self.part, self.battery, self.draws)


@dataclass(frozen=True, eq=False)
class Outcome:
    """A series' whole result, and how much of it was computed."""

    keys: Keys
    verdict: Row
    tables: Tables
    spans: dict[Part, Span]
    computed: int
    reused: int
    columns: Columns = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Job:
    """All that a worker needs to bring one series' result up to date.

    Attributes
    ----------
    rows : the stored rows of the parts that may be kept or amended.
    forecasts, states : the stored forecasts that may be kept or extended.
    new_forecasts, tallies : what its pieces gave; a tally is for a part's battery of that number.
    """

    key: str
    subject: Subject
    plan: Plan
    rows: Mapping[Part, Tables] = field(default_factory=dict)
    forecasts: Mapping[Part, Forecasts] = field(default_factory=dict)
    states: Mapping[Part, Mapping[str, Any]] = field(default_factory=dict)
    new_forecasts: Mapping[Part, Forecasts] = field(default_factory=dict)
    tallies: Mapping[tuple[Part, int], Ints] = field(default_factory=dict)
