"""The table for forecasts that were made elsewhere."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Self

from pydantic import ConfigDict, Field, PositiveFloat, model_validator

from volcore.common.errors import InputError
from volcore.models import get_model
from volspec.tasks.study.fields import KeyProblem, Name, Whole
from volspec.tasks.study.inputs import Source

ROLES = ("variance", "volatility", "var", "es", "pit")
EACH_SERIES = "{series}"


class OwnModel(Source):
    """One ``[[own_models]]`` entry. Each role names a column, where ``{series}`` is any series."""

    model_config = ConfigDict(title="in [[own_models]]")

    name: Name
    series: Name | None = None
    variance: Name | None = None
    volatility: Name | None = None
    var: Name | None = None
    es: Name | None = None
    pit: Name | None = None
    confidence: float | None = Field(default=None, gt=0.5, lt=1)
    scale: PositiveFloat | dict[str, PositiveFloat] | None = None
    shift: Whole = Field(default=0, ge=-10, le=10)

    @property
    def roles(self) -> dict[str, str]:
        """The column of each forecast that is given."""
        return {role: getattr(self, role) for role in ROLES if getattr(self, role)}

    def reading(self, column: str) -> Source:
        """The entry that fetches one role's column, or all of them where it has ``{series}``."""
        columns = () if EACH_SERIES in column else (column,)
        return self.model_copy(update={"columns": columns, "name": None})

    @model_validator(mode="after")
    def _names_its_forecasts(self) -> Self:
        if self.columns or not self.roles:
            raise KeyProblem(("name",), f"name its columns with the keys {', '.join(ROLES)}")
        if self.variance and self.volatility:
            raise KeyProblem(("volatility",), "give variance or volatility, not both")
        try:
            get_model(self.name)
        except InputError:
            return self
        raise KeyProblem(("name",), f"'{self.name}' is one of our models: rename it")


def check_distinct(entries: Sequence[OwnModel]) -> None:
    """Entries may share a name only for different series."""
    for position, entry in enumerate(entries):
        for other in entries[:position]:
            apart = entry.series and other.series and entry.series.lower() != other.series.lower()
            if entry.name == other.name and not apart:
                raise KeyProblem(
                    ("own_models", position, "name"),
                    f"two entries are named '{entry.name}': rename one, or give each its series",
                )
