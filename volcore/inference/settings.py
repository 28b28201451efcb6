"""The kinds of setting that tests take. A test's signature is all that declares them.

A setting is a keyword-only parameter with a default. It is annotated as ``bool``, as a
``Literal`` of its choices, or with one of the kinds here, and may add ``| None``.
"""

from __future__ import annotations

import functools
import math
import numbers
import typing
from collections.abc import Callable, Sequence
from typing import Annotated, Any, Literal

import numpy as np

from volcore.common.errors import InputError, did_you_mean
from volcore.common.names import whole_number

Check = Callable[[Any, str], Any]

MAX_LAGS = 250
MAX_DRAWS = 1_000_000
MAX_POWER = 7


def whole(least: int, most: int) -> Check:
    """The check of a whole number within limits."""
    return functools.partial(whole_number, least=least, most=most)


def real(above: float, most: float = math.inf) -> Check:
    """The check of a finite number above one limit and at most another."""

    def check(value: Any, what: str) -> float:
        is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
        if not (is_number and above < value <= most and value < math.inf):
            limit = f" and at most {most:g}" if most < math.inf else ""
            raise InputError(f"{what} must be a number above {above:g}{limit}, not {value!r}")
        # One spelling for each value, since results are grouped by their settings.
        return int(value) if value == int(value) else float(value)

    return check


def _powers(value: Any, what: str) -> tuple[int, ...]:
    listed = value if isinstance(value, list | tuple) and value else [value]
    return tuple(sorted({whole_number(power, f"each of {what}", 1, MAX_POWER) for power in listed}))


Lags = Annotated[int, whole(1, MAX_LAGS)]
Order = Annotated[int, whole(1, MAX_POWER - 2)]
Powers = Annotated[Sequence[int], _powers]
Draws = Annotated[int, whole(1, MAX_DRAWS)]
Seed = Annotated[int, whole(0, 2**63 - 1)]


def check_for(annotation: Any) -> Check:
    """The function that checks a value of this kind, and returns it in its plain form."""
    origin, arguments = typing.get_origin(annotation), typing.get_args(annotation)
    if annotation is bool:
        return _flag
    if origin is Annotated:
        return arguments[1]
    if origin is Literal:
        return functools.partial(_choice, choices=arguments)
    if len(arguments) == 2 and arguments[1] is type(None):
        check = check_for(arguments[0])
        return lambda value, what: None if value is None else check(value, what)
    raise TypeError(f"{annotation} is not a kind of setting")


def _flag(value: Any, what: str) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{what} must be true or false, not {value!r}")
    return bool(value)


def _choice(value: Any, what: str, choices: tuple[str, ...]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{what} cannot be {value!r}: {did_you_mean(str(value), choices)}")
    return value
