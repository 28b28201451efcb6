"""The loops that array operations cannot express, or only slowly."""

import numpy as np

from volcore.common.jit import jit
from volcore.series.arrays import Floats, Ints


@jit(fastmath={"reassoc", "contract"})
def stack_lags(
    series: Floats, ranks: Ints, roots: Floats, w: Floats, times: Ints, out: Floats, norms: Floats
) -> None:
    """A row of √|w[t]| x[t] for each of the times, and |x[t]|² in ``norms``.

    x[t] stacks roots[j] × series[t − 1 − j, :ranks[j]] over j, with zeros before the sample.
    """
    for row in range(len(times)):
        t, column, norm = times[row], 0, 0.0
        weight = np.sqrt(abs(w[t]))
        for j in range(len(ranks)):
            root = roots[j] if t > j else 0.0
            past = max(t - 1 - j, 0)
            for i in range(ranks[j]):
                value = root * series[past, i]
                norm += value * value
                out[row, column + i] = weight * value
            column += ranks[j]
        norms[t] = norm
