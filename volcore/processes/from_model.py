"""Returns simulated from a model."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from volcore.common.errors import InputError
from volcore.common.names import whole_number
from volcore.laws.innovations import UNSPECIFIED, draw
from volcore.models import get_model
from volcore.models.base import Model
from volcore.processes.means import Arma
from volcore.series.arrays import Floats, in_order

MAX_LENGTH = 100_000_000


def simulate(
    model: str | Model,
    params: Mapping[str, float],
    n: int,
    *,
    seed: Any = None,
    innovations: Any = UNSPECIFIED,
    burn: int = 500,
) -> Floats:
    """Simulate ``n`` returns.

    Parameters
    ----------
    model : str
    params : mapping
        The variance's parameters and, for a mean, ``mu``, ``ar1``… and ``ma1``… A fit's
        ``params`` will do.
    seed : int or numpy Generator, optional
    innovations : by default the model's own law
        ``normal``, ``t(ν)``, ``skewt(ν, λ)``, ``ged(ν)``, or an array to resample, such as a fit's
        ``std_residuals``.
    burn : the number of returns drawn first and thrown away, so that the start does not matter
    """
    variance = get_model(model)
    n = whole_number(n, "the number of returns", 1, MAX_LENGTH)
    burn = whole_number(burn, "burn", 0, MAX_LENGTH)
    mean = Arma.within(params)
    rest = {name: value for name, value in params.items() if name not in mean.names}
    in_order(rest, variance.parameters)
    z = draw(innovations, burn + n, np.random.default_rng(seed), variance, rest)
    returns = mean.returns(variance.simulate(rest, z)[0], before=0.0)
    if not np.isfinite(returns).all():
        raise InputError(f"{variance.name} explodes or turns negative at {dict(params)}")
    return returns[-n:]
