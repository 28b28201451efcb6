"""The part of a study that one run is asked for."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

from volcore.common.errors import InputError, did_you_mean
from volcore.models import get_model
from volspec.tasks.problems import UserError
from volspec.tasks.study import Study
from volspec.tasks.study.analyses import MAX_DRAWS


@dataclass(frozen=True)
class Selection:
    """What to compute. An empty list means all, and whatever is left out keeps its results.

    Attributes
    ----------
    models, tests : may name ones that the study lacks. They last until the next full run.
    bootstrap : the draws for what is selected, in place of the study's.
    force : compute what is selected even where nothing has changed.
    """

    series: Sequence[str] = ()
    analyses: Sequence[str] = ()
    models: Sequence[str] = ()
    tests: Sequence[str] = ()
    bootstrap: int | None = None
    force: bool = False

    @property
    def is_whole(self) -> bool:
        """Whether it covers the study, so that what the study has dropped is dropped."""
        return not (self.series or self.analyses or self.models or self.tests)

    def has_series(self, name: str) -> bool:
        """Whether it covers a series, in any letter case."""
        return not self.series or name.casefold() in map(str.casefold, self.series)

    def checked(self, study: Study) -> Selection:
        """The same with canonical names. Raises ``UserError`` for one that is unknown."""
        from volcore.suite.registry import get_test

        if self.bootstrap is not None and not 0 <= self.bootstrap <= MAX_DRAWS:
            raise UserError(f"bootstrap must be from 0 to {MAX_DRAWS:,}, not {self.bootstrap}")
        known = {analysis.name.casefold(): analysis.name for analysis in study.analyses}

        def analysis(name: str) -> str:
            if name.casefold() not in known:
                raise InputError(f"unknown analysis '{name}': {did_you_mean(name, known.values())}")
            return known[name.casefold()]

        try:
            return replace(
                self,
                series=_each(self.series, str),
                analyses=_each(self.analyses, analysis),
                models=_each(self.models, lambda name: get_model(name).name),
                tests=_each(self.tests, lambda name: get_test(name.lower().replace("-", "_")).name),
            )
        except InputError as error:
            raise UserError(str(error)) from None


def _each(names: Iterable[str] | None, canonical: Callable[[str], str]) -> tuple[str, ...]:
    listed = [names] if isinstance(names, str) else names or ()
    return tuple(dict.fromkeys(canonical(name.strip()) for name in listed if name.strip()))
