"""Innovations for a simulation, from a law or from a pool of residuals."""

from typing import Any

import numpy as np

from volcore.common.errors import InputError
from volcore.common.names import parse_name
from volcore.laws import LAWS
from volcore.series.arrays import Floats, as_series


class _Unspecified(str):
    """Reads as ``normal``, but gives way to the law of a model that has one."""


UNSPECIFIED = _Unspecified("normal")


def draw(
    innovations: Any,
    size: int | tuple[int, ...],
    rng: np.random.Generator,
    model: Any = None,
    params: Any = None,
) -> Floats:
    """Draw innovations with mean zero and variance one.

    ``innovations`` is ``normal``, ``t(ν)``, ``skewt(ν, λ)`` or ``ged(ν)``; or an array, which is
    centred, rescaled and resampled with replacement. If ``UNSPECIFIED``, they follow the law of
    ``model`` at ``params``.
    """
    if isinstance(innovations, _Unspecified) and model is not None:
        model.law.check(params)
        return model.law.draw(rng, size, params)
    if not isinstance(innovations, str):
        pool = as_series(innovations, "innovations")[0]
        if len(pool) < 2 or pool.min() == pool.max():
            raise InputError("the innovations to resample are constant")
        return rng.choice((pool - pool.mean()) / pool.std(), size)
    name, values, options = parse_name(innovations)
    law = LAWS.get(name)
    if law and not options and len(values) == len(law.parameters):
        shape = dict(zip(law.parameters, values, strict=True))
        if all(
            type(shape[k]) in (int, float) and a < shape[k] < b for k, (a, b) in law.domain.items()
        ):
            return law.draw(rng, size, shape)
    raise InputError(
        f"unknown innovations '{innovations}': choose 'normal', 't(ν)' with ν > 2, "
        "'skewt(ν, λ)' with |λ| < 1, 'ged(ν)', or an array"
    )
