"""What a source is asked for, and how it says that it is down."""

from __future__ import annotations

import re
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, fields, replace
from pathlib import Path

import numpy as np

from volspec.tasks.problems import UserError
from volspec.tasks.read import ReadOptions
from volspec.tasks.secrets import expand, scrub
from volspec.tasks.series import DatedSeries
from volspec.tasks.study import ReturnsSource, Source

# A service that asks to be left alone for more seconds than this waits for the next run.
LONGEST_WAIT = 120
# After so many symbols in a row have failed, the service is taken to be down.
FAILURES_IN_A_ROW = 5


class SourceUnavailable(UserError):
    """A source is down, or answers with something other than data. A retry may help.

    ``retry_after`` is the seconds that the service asked to be left alone for, if it said.
    """

    retry_after: float | None = None


@dataclass
class Progress:
    """How far the tries at one entry have come, so that the next asks only for what is missing.

    Attributes
    ----------
    answered : the series of each symbol for which the service has had its last word.
    down : why each of the others failed, the longest untried first.
    retry_after : the seconds that the service has asked for, and not yet been given.
    """

    answered: dict[str, list[DatedSeries]] = field(default_factory=dict)
    down: dict[str, str] = field(default_factory=dict)
    retry_after: float | None = None

    @property
    def outage(self) -> SourceUnavailable | None:
        """The error that stands for the symbols that are down, if any are."""
        if not self.down:
            return None
        *others, last = self.down.values()
        error = SourceUnavailable(last + (f" (and {len(others)} more)" if others else ""))
        error.retry_after = self.retry_after
        return error


@dataclass(frozen=True)
class Request:
    """An entry of a study, and its source with the environment's variables filled in.

    ``address`` may hold a secret: messages use ``shown``.
    """

    spec: Source
    address: str = field(repr=False)
    progress: Progress = field(default_factory=Progress, repr=False)

    @property
    def shown(self) -> str:
        """The source as messages give it."""
        return self.spec.address

    @property
    def path(self) -> Path:
        """The address as a file."""
        return self.spec.folder / Path(self.address).expanduser()

    @property
    def headers(self) -> dict[str, str]:
        """The entry's HTTP headers, with the environment's variables filled in."""
        return {name: expand(value) for name, value in self.spec.headers.items()}

    def without_secrets(self, error: Exception) -> str:
        """An error as one line that holds none of the entry's passwords or keys."""
        return scrub(" ".join(str(error).split()), self.spec.source, *self.spec.headers.values())

    @property
    def options(self) -> ReadOptions:
        """The entry's keys that say how to read a table."""
        given = {key.name: getattr(self.spec, key.name, None) for key in fields(ReadOptions)}
        if not isinstance(self.spec, ReturnsSource) and not hasattr(self.spec, "unit"):
            given["kind"] = "level"
        try:
            return ReadOptions(**{key: value for key, value in given.items() if value is not None})
        except UserError as error:
            raise UserError(f"{self.shown}: {error}") from None

    def each_symbol(
        self, pattern: str, example: str, fetch_one: Callable[[str], Iterable[DatedSeries]]
    ) -> list[DatedSeries]:
        """Fetch each symbol of ``service:A,B,C``. One that fails stops no other."""
        symbols = list(dict.fromkeys(map(str.strip, self.address.partition(":")[2].split(","))))
        if not all(re.fullmatch(pattern, symbol, re.ASCII) for symbol in symbols):
            raise UserError(f"{self.shown}: not a symbol of this service; write it as {example}")
        answered, down = self.progress.answered, self.progress.down
        untried = [symbol for symbol in symbols if symbol not in answered and symbol not in down]
        self._ask(untried + list(down), fetch_one, alone=len(symbols) == 1)
        if not answered and (outage := self.progress.outage):
            raise outage
        found = []
        for symbol in symbols:
            name = symbol.upper()
            cause = down.get(symbol) or (
                f"{self.shown.partition(':')[0]}:{name}: not asked for, as the service is down"
            )
            found += answered.get(symbol) or [failed_series(name, self.shown, cause)]
        if self.spec.name and len(found) == 1:
            return [replace(found[0], name=self.spec.name)]
        return found

    def _ask(
        self, symbols: list[str], fetch_one: Callable[[str], Iterable[DatedSeries]], alone: bool
    ) -> None:
        """Add to the progress, until the service seems down or asks for too long a wait."""
        progress, failures, waited = self.progress, 0, 0.0
        progress.retry_after = None
        for symbol in symbols:
            waited += (wait := progress.retry_after or 0)
            if failures == FAILURES_IN_A_ROW or waited > LONGEST_WAIT:
                return
            time.sleep(wait)
            progress.retry_after = None
            progress.down.pop(symbol, None)
            try:
                progress.answered[symbol] = list(fetch_one(symbol))
            except SourceUnavailable as error:
                progress.down[symbol] = self.without_secrets(error)
                progress.retry_after = error.retry_after
            except UserError as error:
                if alone:
                    raise
                cause = self.without_secrets(error)
                progress.answered[symbol] = [failed_series(symbol.upper(), self.shown, cause)]
            failures = failures + 1 if symbol in progress.down else 0


def failed_series(name: str, origin: str, error: str) -> DatedSeries:
    """What stands for a series that could not be had, beside those that could."""
    nothing = np.array([], dtype="datetime64[D]")
    return DatedSeries(name, nothing, np.empty(0), "daily", None, origin=origin, error=error)
