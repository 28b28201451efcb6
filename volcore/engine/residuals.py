"""Writes the mean's residuals on jets. With MA terms they are a recursion of their own."""

from __future__ import annotations

from collections.abc import Sequence

from volcore.engine.jets import Jet, Register, lasting_keys, sketch


class MovingAverage:
    """The latest residuals, from zero at the start of a loop over the days.

    ``ma`` are their coefficients, and ``typical`` has the parts of a return less its regressors.
    """

    def __init__(self, ma: Sequence[Jet], typical: Jet) -> None:
        def step(lags: list[Jet]) -> list[Jet]:
            return [_less(sketch(typical), [sketch(own) for own in ma], lags), *lags][: len(ma)]

        zeros = [typical.constant(0.0)] * len(ma)
        self._ma, self._lags = ma, list(map(Register, zeros, lasting_keys(zeros, step)))

    def residual(self, unexplained: Jet) -> Jet:
        """The day's ε, given its return less its regressors."""
        return _less(unexplained, self._ma, [lag.get() for lag in self._lags])

    def push(self, eps: Jet) -> None:
        """Go on to the next day."""
        for lag, value in zip(self._lags, [eps, *(own.get() for own in self._lags)], strict=False):
            lag.set(value)


def _less(eps: Jet, ma: Sequence[Jet], lags: Sequence[Jet]) -> Jet:
    for coefficient, lag in zip(ma[::-1], lags[::-1], strict=True):  # the latest is ready last
        eps -= coefficient * lag
    return eps
