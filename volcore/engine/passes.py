"""Writes the loops over time: what each kind of pass does with the recursion."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils

from volcore.engine.jets import Jet, Key
from volcore.engine.lanes import Lanes
from volcore.engine.layout import SMALLEST_SQUARE, WIDTH, Shock
from volcore.engine.likelihood import Likelihood
from volcore.engine.memory import INDEX, Ring
from volcore.engine.stepping import Pass
from volcore.laws.arithmetic import negative

_CHUNK = 8 * WIDTH  # days of one series whose recursion is run before their terms are summed


class ManySeries(Pass):
    """The likelihood of one series per lane. A series that has ended runs on with no weight."""

    def write(self) -> None:
        lanes = self.lanes
        lanes.align_stack()
        likelihood = Likelihood(self, lanes, lambda number: number, 0.0)
        with cgutils.for_range(lanes.builder, self.rows) as time:
            shock = self.advance(time.index)
            lanes.store(self.series, time.index, shock.level.value)
            likelihood.add(shock.level, shock.eps, 1.0, self.measurement(time.index, shock))
        for row, total in likelihood.totals().items():
            lanes.store(self.totals, row, total)


class OneSeries(Pass):
    """The likelihood of one series.

    Only the recursion is serial. It runs ahead over a chunk of days and parks its results, and
    their terms are then summed with a day in each lane.
    """

    def write(self) -> None:
        single, builder = self.lanes, self.lanes.builder
        wide = Lanes(builder, WIDTH)
        likelihood = Likelihood(self, wide, wide.broadcast, wide.numbered())
        with cgutils.for_range_slice(builder, INDEX(0), self.rows, INDEX(_CHUNK)) as (first, _):
            rest = builder.sub(self.rows, first)
            days = builder.select(
                builder.icmp_signed("<", rest, INDEX(_CHUNK)), rest, INDEX(_CHUNK)
            )
            with cgutils.for_range(builder, days) as day:
                t = builder.add(first, day.index)
                shock = self.advance(t)
                single.store(self.series, t, shock.level.value)
                jets = [shock.level, shock.eps, *self.measurement(t, shock)]
                parked = [self._park(jet, day.index, wide) for jet in jets]
            with cgutils.for_range(builder, INDEX(_CHUNK // WIDTH)) as group:
                level, eps, *measurement = (fetch(group.index) for fetch in parked)
                likelihood.add(level, eps, float(WIDTH), measurement)
        for row, total in likelihood.pooled(single).items():
            single.store(self.totals, row, total)

    def _park(self, jet: Jet, day: ir.Value, wide: Lanes) -> Callable[[ir.Value], Jet]:
        """Keep one day's jet. The result fetches the jets of a group of days, one per lane."""
        varying = [key for key, part in jet.parts.items() if not isinstance(part, float)]
        shelves: dict[Key, Any] = {key: wide.buffer(_CHUNK // WIDTH) for key in varying}
        for key, shelf in shelves.items():
            self.lanes.store(shelf, day, jet[key])

        def fetch(group: ir.Value) -> Jet:
            loaded = {key: wide.load(shelf, group) for key, shelf in shelves.items()}
            return Jet(wide, jet.order, {**jet.parts, **loaded})

        return fetch


class Scores(Pass):
    """Stores ∂log h/∂θ for each observation."""

    def write(self) -> None:
        with cgutils.for_range(self.lanes.builder, self.rows) as time:
            log_variance = _log_variance(self, time.index)
            for i in range(self.size):
                self.lanes.store(self.series, self.cell(time.index, self.size, i), log_variance[i,])


class Response(Pass):
    """Stores ∂log h/∂π in the first of the two columns of the series, where they held x and v.

    The recursion sees ε² exp(−π x), and π v is added to its equation.
    """

    def parameter(self, i: int) -> Jet:
        return self.constant(self.lanes.load(self.theta, i))

    def driving(self, t: ir.Value) -> tuple[Jet, Jet | None]:
        pi = Jet(self.lanes, self.order, {(): 0.0, (0,): 1.0})
        x, v = (self.constant(self.lanes.load(self.series, self.cell(t, 2, i))) for i in range(2))
        return self.residual(t) * (1 - 0.5 * pi * x), pi * v

    def write(self) -> None:
        with cgutils.for_range(self.lanes.builder, self.rows) as time:
            change = _log_variance(self, time.index)[0,]
            self.lanes.store(self.series, self.cell(time.index, 2, 0), change)


class LastState(Pass):
    """Stores the covariate's mean for the day after the data, and then the state on that day."""

    def write(self) -> None:
        lanes, builder = self.lanes, self.lanes.builder
        last = builder.sub(self.rows, INDEX(1))
        with cgutils.for_range(builder, last) as time:
            self.advance(time.index)
        lanes.store(self.series, 0, self.outside(last).value)
        row = INDEX(1)
        for entry in self.state:
            if isinstance(entry, Ring):
                with cgutils.for_range(builder, self.lags) as age:
                    lanes.store(self.series, builder.add(row, age.index), entry.at(age.index).value)
            else:
                lanes.store(self.series, row, entry.get().value)
            row = builder.add(row, self.lags if isinstance(entry, Ring) else INDEX(1))


class Simulation(Pass):
    """Starts up on the data, and then turns the z in the series into h."""

    def shock(self, t: ir.Value, eps: Jet, level: Jet, outside: Jet) -> Shock:
        z, logarithmic = self.constant(self.lanes.load(self.series, t)), self.model.logarithmic
        h = level.exp() if logarithmic else level
        known = {"z": z, "variance": h, "square": z.square() * h, "negative": negative(z)}
        if logarithmic:
            known["log_square"] = level + np.log(z.square() + SMALLEST_SQUARE)
        return Shock(z * h.sqrt(), level, logarithmic, outside, **known)

    def write(self) -> None:
        with cgutils.for_range(self.lanes.builder, self.rows) as time:
            self.lanes.store(self.series, time.index, self.advance(time.index).variance.value)


def _log_variance(run: Pass, t: ir.Value) -> Jet:
    level = run.advance(t).level
    return level if run.model.logarithmic else level.log()
