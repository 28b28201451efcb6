"""The error for input that the core cannot work with."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """The data or the settings cannot be used. The message is one line and gives the cause."""


def did_you_mean(word: str, choices: Iterable[str]) -> str:
    """The end of a message about an unknown word: its nearest choice, or else all of them."""
    names = list(choices)
    near = difflib.get_close_matches(word.lower(), names, n=1)
    return f"did you mean '{near[0]}'?" if near else f"choose from {', '.join(names)}"
