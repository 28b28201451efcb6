"""Innovations with mean zero and variance one."""

from typing import Any

import numpy as np

from volcore.common.errors import InputError
from volcore.common.names import parse_name
from volcore.series.arrays import Floats, as_series


def draw(innovations: Any, size: int | tuple[int, ...], rng: np.random.Generator) -> Floats:
    """Draw standardised innovations.

    ``innovations`` is ``normal``; ``t(ν)``, Student's t with ν > 2 scaled to variance one; or an
    array, which is centred, rescaled and resampled with replacement.
    """
    if not isinstance(innovations, str):
        pool = as_series(innovations, "innovations")[0]
        if len(pool) < 2 or pool.min() == pool.max():
            raise InputError("the innovations to resample are constant")
        return rng.choice((pool - pool.mean()) / pool.std(), size)
    match parse_name(innovations):
        case ("normal", [], options) if not options:
            return rng.standard_normal(size)
        case ("t", [int() | float() as df], options) if df > 2 and not options:
            return rng.standard_t(df, size) * np.sqrt((df - 2) / df)
    raise InputError(
        f"unknown innovations '{innovations}': choose 'normal', 't(ν)' with ν > 2, or an array"
    )
