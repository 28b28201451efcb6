"""What can go wrong with a user's input, as an error or as a row of ``problems``."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

Severity = Literal["error", "warning", "note"]

# Quoted text, numbers and paths, a count of further cases, and the place that opens a message.
_PARTICULARS = r"'[^']*'|\S*[\d./\\]\S*|\(?and \S+ more\)?|^(?:\w+: )?[^:]*:(?=.*: )|sheet [^:]*:"


class UserError(Exception):
    """A mistake in the user's input. The message is one line: the file, the place, the cause."""


@dataclass(frozen=True)
class Problem:
    """One row of ``problems``. An ``error`` means that something asked for was not stored."""

    series: str | None
    step: str
    severity: Severity
    message: str


def by_cause(messages: Iterable[str]) -> list[list[str]]:
    """The distinct messages, in groups that differ only in their files, names and numbers."""
    groups: dict[str, list[str]] = {}
    for message in dict.fromkeys(messages):
        cause = re.sub(_PARTICULARS, "", message)
        groups.setdefault(" ".join(cause.split()), []).append(message)
    return list(groups.values())


def every_cause(messages: Iterable[str]) -> str:
    """One line with an example of each cause, so that none hides behind a count of another."""
    return ". Also, ".join(
        first + (f" (and {len(rest):,} more like it)" if rest else "")
        for first, *rest in by_cause(messages)
    )
