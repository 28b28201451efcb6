"""Writes the sums of ½ log h − log f(z) and of its derivatives, eight observations at a time.

The eight are one day of eight series, or eight days of one series. A day's term depends on θ only
through a few *inputs*: log h, ε and the law's shape. So the law is differentiated in those, and
the chain rule does the rest.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Sequence
from typing import Any

from volcore.engine.jets import Jet
from volcore.engine.lanes import Lanes, Number
from volcore.engine.layout import GRADIENT, LARGEST_SQUARE, LOWEST_LEVEL, VALUE, matrix_row
from volcore.engine.stepping import Pass

_LOG_H, _EPS, _SHAPE = range(3)  # the inputs


class Likelihood:
    """The running sums, by their rows in a kernel's totals.

    ``widen`` brings a number of the pass into these lanes, and ``day`` is each lane's first.
    """

    def __init__(
        self, run: Pass, lanes: Lanes, widen: Callable[[Number], Number], day: Number
    ) -> None:
        self.lanes, self.model, self.order, self.size = lanes, run.model, run.order, run.size
        self.means, self.matrices, law = run.shape.means, run.matrices, run.model.law
        # A law with a shape takes the scores' outer product for its information.
        self.aliased = bool(law.parameters) and "outer" in run.matrices
        if self.aliased:
            self.matrices = tuple(name for name in run.matrices if name != "outer")
        self.first_shape = run.size - len(law.parameters)
        self.shape = {
            name: law.mirrored(
                name,
                self._input(_SHAPE + i, widen(run.lanes.load(run.theta, self.first_shape + i))),
            )
            for i, name in enumerate(law.parameters)
        }
        self.length, self.day = widen(run.length), lanes.variable(day)
        rows = [VALUE, LARGEST_SQUARE, *range(GRADIENT, GRADIENT + self.size)]
        rows += [self._row(m, i, j) for m in self.matrices for i, j in self._cells()]
        self.sums = {row: lanes.variable(0.0) for row in rows}
        self.sums[LOWEST_LEVEL] = lanes.variable(math.inf)
        self.product, self.exponent = lanes.variable(1.0), lanes.variable(0.0)

    def add(self, level: Jet, eps: Jet, days: float, measurement: Sequence[Jet] = ()) -> None:
        """Add the observations that count, and move each lane on by so many days.

        A ``measurement`` is a normal error e over its spread, and the log s of its variance. It
        adds ½ (e² + s), whose information is ∂e ∂e′ + ¼ ∂s ∂s′.
        """
        lanes, mul, day = self.lanes, self.lanes.mul, self.day.get()
        self.day.set(lanes.add(day, days))
        live = lanes.less(day, self.length)
        if self.model.burn:
            live = lanes.builder.and_(live, lanes.less(self.model.burn - 0.5, day))

        def masked(number: Number) -> Number:
            return lanes.where(live, number, 0.0)

        if self.model.logarithmic:
            z, square, precision = self._of_log_level(level.value, eps.value)
            self._sum(VALUE, masked(mul(0.5, lanes.checked_log(level.value))))
            to_log = masked(1.0)
        else:
            to_log = precision = masked(lanes.div(1.0, level.value))
            z, square = self._of_level(precision, eps.value)
            # One logarithm for the product of all the variances, whose exponent is kept apart.
            product = mul(self.product.get(), lanes.where(live, level.value, 1.0))
            mantissa, exponent = lanes.split(product)
            self.product.set(mantissa)
            self.exponent.set(lanes.add(self.exponent.get(), exponent))
        term = self.model.law.penalty(z, square, self.shape) + 0.5 * self._input(_LOG_H, 0.0)
        # Where h is the level, the inputs of a lane that does not count are zero already.
        safe = not (self.model.logarithmic or self.shape)
        term.parts = {k: own if safe and k else masked(own) for k, own in term.parts.items()}
        self._sum(VALUE, term.value)
        lowest, largest = self.sums[LOWEST_LEVEL], self.sums[LARGEST_SQUARE]
        lowest.set(lanes.smaller(lowest.get(), lanes.where(live, level.value, math.inf)))
        largest.set(lanes.larger(largest.get(), square.value if safe else masked(square.value)))
        error, log_variance = [
            Jet(lanes, self.order, {key: masked(part) for key, part in jet.parts.items()})
            for jet in measurement
        ] or [Jet(lanes, self.order, {})] * 2
        precision = precision if safe else masked(precision)
        self._add_derivatives(term, level, eps, to_log, precision, error, 0.5 * log_variance)

    def totals(self) -> dict[int, Number]:
        """The sums of each lane."""
        lanes = self.lanes
        totals = {row: variable.get() for row, variable in self.sums.items()}
        logs = lanes.add(lanes.log(self.product.get()), lanes.mul(self.exponent.get(), math.log(2)))
        for i, j in self._cells() if self.aliased else ():
            totals[self._row("outer", i, j)] = totals[self._row("information", i, j)]
        return {**totals, VALUE: lanes.add(totals[VALUE], lanes.mul(0.5, logs))}

    def pooled(self, single: Lanes) -> dict[int, Number]:
        """The sums over all the lanes, where they hold the days of one series."""
        extremes: dict[int, Any] = {LOWEST_LEVEL: single.smaller, LARGEST_SQUARE: single.larger}
        return {
            row: functools.reduce(extremes.get(row, single.add), self.lanes.elements(total))
            for row, total in self.totals().items()
        }

    def _of_log_level(self, level: Number, eps: Number) -> tuple[Jet, Jet, Number]:
        """z and z² in the inputs, and 1/h."""
        log_h = self._input(_LOG_H, level)
        if not self.means:
            z = log_h.scaled_exp(-0.5, eps)
            return z, self._falling(self.lanes.mul(z.value, z.value), 1.0), 0.0
        root = log_h.scaled_exp(-0.5)
        z = root * self._input(_EPS, eps)
        return z, z.square(), self.lanes.mul(root.value, root.value)

    def _of_level(self, precision: Number, eps: Number) -> tuple[Jet, Jet]:
        """z and z² in the inputs."""
        residual = self._input(_EPS, eps) if self.means else Jet(self.lanes, self.order, {(): eps})
        z = self._falling(self.lanes.sqrt(precision), 0.5) * residual
        return z, self._falling(precision, 1.0) * residual.square()

    def _falling(self, value: Number, power: float) -> Jet:
        """A value that is proportional to h^(−power)."""
        slope, bend = (self.lanes.mul(factor, value) for factor in (-power, power * power))
        return Jet(self.lanes, self.order, {(): value, (_LOG_H,): slope, (_LOG_H, _LOG_H): bend})

    def _add_derivatives(
        self, term: Jet, level: Jet, eps: Jet, to_log: Number, precision: Number, *errors: Jet
    ) -> None:
        """With u the derivatives of the inputs by θ, and ℓ those of the term, a day adds

        score        Σ ℓₐ uₐ
        hessian      Σ ℓₐ ∂uₐ + Σ ℓₐᵦ uₐ uᵦ′
        information  ½ u₀ u₀′ + u₁ u₁′/h under the normal law, and else score score′

        Where the second derivative in the mean has a pole, its expectation takes its place.
        """
        add, mul, every = self.lanes.add, self.lanes.mul, range(self.size)
        u = [[mul(to_log, level[i,]) for i in every], [eps[i,] for i in every]]
        u += [[1.0 * (i == k) for i in every] for k in range(self.first_shape, self.size)]
        inputs = range(len(u))
        slopes = [term[a,] for a in inputs]
        bends = [[term[max(a, b), min(a, b)] for b in inputs] for a in inputs]
        if not self.model.logarithmic:  # ∂²log h = ∂²h/h − u₀ u₀′
            bends[_LOG_H][_LOG_H] = add(bends[_LOG_H][_LOG_H], mul(-1.0, slopes[_LOG_H]))
        if self.model.law.cusp:
            bends[_EPS][_EPS] = mul(slopes[_EPS], slopes[_EPS])
        weight = mul(slopes[_LOG_H], to_log)
        other = 0.5 * errors[0].square() + errors[1]
        self._sum(VALUE, other.value)
        score = [add(*(mul(slopes[a], u[a][i]) for a in inputs), other[i,]) for i in every]
        for i in every:
            self._sum(GRADIENT + i, score[i])
            bent = [add(*(mul(bends[a][b], u[a][i]) for a in inputs)) for b in inputs]
            expected = [mul(0.5, u[_LOG_H][i]), mul(precision, u[_EPS][i])]
            for j in range(i + 1):
                curvature = 0.0 if self.model.cusp and i < self.means else level[i, j]
                outer = [(score[i], score[j])]
                terms = {
                    "information": outer
                    if self.shape
                    else [(expected[a], u[a][j]) for a in (0, 1)]
                    + [(e[i,], e[j,]) for e in errors],
                    "hessian": [(weight, curvature), (slopes[_EPS], eps[i, j]), (1.0, other[i, j])]
                    + [(bent[b], u[b][j]) for b in inputs],
                    "outer": outer,
                }
                for name in self.matrices:
                    self._sum(self._row(name, i, j), *(mul(a, b) for a, b in terms[name]))

    def _input(self, which: int, value: Number) -> Jet:
        return Jet(self.lanes, self.order, {(): value, (which,): 1.0})

    def _cells(self) -> list[tuple[int, int]]:
        return [(i, j) for i in range(self.size) for j in range(i + 1)]

    def _sum(self, row: int, *terms: Number) -> None:
        self.sums[row].set(self.lanes.add(self.sums[row].get(), *terms))

    def _row(self, matrix: str, i: int, j: int) -> int:
        return matrix_row(matrix, self.size) + i * self.size + j
