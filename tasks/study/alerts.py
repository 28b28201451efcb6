"""The table that says whom to tell, and of what."""

from __future__ import annotations

import re
from typing import Literal, get_args

from pydantic import ConfigDict, Field, field_serializer, field_validator

from volspec.tasks.secrets import HIDDEN
from volspec.tasks.study.fields import Several, Table, Word

Event = Literal["failure", "stale", "verdict", "breach"]


class Alerts(Table):
    """The ``[alerts]`` table. A webhook's whole address is a secret, and is never shown."""

    model_config = ConfigDict(title="in [alerts]")

    webhook: str | None = Field(default=None, repr=False)
    on: Several[Word[Event]] = get_args(Event)
    format: Word[Literal["slack", "teams"]] | None = None

    @field_validator("webhook")
    @classmethod
    def _an_address(cls, webhook: str) -> str:
        if not re.fullmatch(r"(https?://\S|\$\{\w+\})\S*", webhook.strip(), re.IGNORECASE):
            raise ValueError('must start with https:// or http://, or be "${NAME}" of a variable')
        return webhook.strip()

    @field_serializer("webhook", when_used="json")
    def _hidden(self, webhook: str | None) -> str | None:
        return webhook and HIDDEN
