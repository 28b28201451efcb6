"""Writes what a recursion remembers of many days: windows, a covariate's lags, and their weights.

Each part of a jet has its own *shelf* in the work space, with a row for each lag, the latest first.
"""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterable
from typing import Any

from llvmlite import ir
from numba.core import cgutils

from volcore.engine.dynamics import Dynamics, Theta
from volcore.engine.jets import Jet, Key, Register, lasting_keys, sketch
from volcore.engine.lanes import Lanes, Number
from volcore.engine.layout import WIDTH, shelf_rows

INDEX = ir.IntType(64)
Shelves = dict[Key, ir.Value]


class Memory:
    """The work space of a pass, and the model's lag weights at θ."""

    def __init__(
        self, model: Dynamics, theta: Theta, one: Jet, lags: ir.Value, work: ir.Value
    ) -> None:
        self.lanes, self.lags, self.one = one.lanes, lags, one
        self.length = one.constant(self.lanes.number(lags))
        self._model, self._theta, self._work, self._taken = model, theta, work, 0
        builder = self.lanes.builder
        self._rows = builder.add(builder.mul(lags, INDEX(2)), INDEX(shelf_rows(0)))

    def shelves(self, fill: Jet, keys: Iterable[Key]) -> Shelves:
        """New shelves for these parts, full of one jet."""
        lanes, shelves = self.lanes, {}
        for key in keys:
            shelves[key] = lanes.row(self._work, lanes.builder.mul(self._rows, INDEX(self._taken)))
            self._taken += 1
        with cgutils.for_range(lanes.builder, self._rows) as row:
            self.put(shelves, row.index, fill)
        return shelves

    def put(self, shelves: Shelves, row: Any, jet: Jet) -> None:
        """Set one row."""
        for key, shelf in shelves.items():
            self.lanes.store(shelf, row, jet[key])

    def weigh(self) -> None:
        """Work out the weights, and their ``total``. This must come before the loop over days."""
        model, theta, one, builder = self._model, self._theta, self.one, self.lanes.builder
        first = [one.lift(entry) for entry in model.lag_weight(theta, one, self.length, None)]
        blank, rough = sketch(one), {name: sketch(jet) for name, jet in theta.items()}
        keys = lasting_keys(first, lambda before: model.lag_weight(rough, blank, blank, before))
        registers = [Register(*pair) for pair in zip(first, keys, strict=True)]
        self.weights, total = self.shelves(one.constant(0.0), keys[0]), Register(first[0], keys[0])
        self.put(self.weights, 0, first[0])
        with cgutils.for_range(builder, self.lags, start=INDEX(1)) as row:
            lag = one.constant(self.lanes.number(row.index)) + 1.0
            entries = model.lag_weight(theta, lag, self.length, [own.get() for own in registers])
            for register, entry in zip(registers, entries, strict=True):
                register.set(one.lift(entry))
            self.put(self.weights, row.index, registers[0].get())
            total.set(total.get() + registers[0].get())
        self.total = total.get()

    def dot(self, shelves: Shelves, first: ir.Value) -> Jet:
        """The weighted sum of the rows from ``first`` on. One series has a lag in each lane."""
        lanes, builder, order = self.lanes, self.lanes.builder, self.one.order
        wide, together = Lanes(builder, WIDTH), WIDTH // lanes.width
        starts = {key: lanes.row(shelf, first) for key, shelf in shelves.items()}
        keys = (self.sketch(self.weights) * self.sketch(shelves)).parts
        sums = Register(Jet(wide, order, {}), keys)
        groups = builder.udiv(builder.add(self.lags, INDEX(together - 1)), INDEX(together))
        with cgutils.for_range(builder, groups) as group:
            weights, values = (
                Jet(wide, order, {key: wide.load(shelf, group.index) for key, shelf in own.items()})
                for own in (self.weights, starts)
            )
            sums.set(sums.get() + weights * values)
        parts = sums.get().parts
        if together > 1:
            parts = {key: lanes.add(*wide.elements(part)) for key, part in parts.items()}
        return Jet(lanes, order, parts)

    def sketch(self, shelves: Shelves) -> Jet:
        """A sketch of the jets on these shelves."""
        return sketch(Jet(self.lanes, self.one.order, dict(shelves)))


class Ring:
    """A ``Window`` in the work space. If it is weighed, it lies there twice, end to end."""

    def __init__(self, memory: Memory, fill: Jet, keys: Iterable[Key], weighed: bool) -> None:
        self._memory, self._weighed = memory, weighed
        self._shelves = memory.shelves(fill, keys)
        self._latest = cgutils.alloca_once_value(memory.lanes.builder, INDEX(0))

    def get(self) -> Ring:
        """Itself: like a ``Register``, it holds an entry of the state."""
        return self

    def set(self, _: Ring) -> None:
        """Nothing, since ``push`` changes it in place."""

    @property
    def oldest(self) -> Jet:
        return self.at(self._memory.lanes.builder.sub(self._memory.lags, INDEX(1)))

    def at(self, age: ir.Value) -> Jet:
        """The value that came ``age`` pushes before the latest."""
        lanes, row = self._memory.lanes, self._row(age)
        parts = {key: lanes.load(shelf, row) for key, shelf in self._shelves.items()}
        return Jet(lanes, self._memory.one.order, parts)

    def push(self, value: Jet) -> Ring:
        memory, builder = self._memory, self._memory.lanes.builder
        row = self._row(builder.sub(memory.lags, INDEX(1)))
        builder.store(row, self._latest)
        memory.put(self._shelves, row, value)
        if self._weighed:
            memory.put(self._shelves, builder.add(row, memory.lags), value)
        return self

    def weighted(self) -> Jet:
        return self._memory.dot(self._shelves, self._memory.lanes.builder.load(self._latest))

    def _row(self, age: ir.Value) -> ir.Value:
        builder, lags = self._memory.lanes.builder, self._memory.lags
        row = builder.add(builder.load(self._latest), age)
        return builder.select(builder.icmp_signed("<", row, lags), row, builder.sub(row, lags))


class SketchedWindow:
    """A ``Window`` as one jet, which stands for each of its values."""

    def __init__(self, jet: Jet, weight: Callable[[], Jet]) -> None:
        self.oldest, self._weight = jet, weight

    def push(self, value: Jet) -> SketchedWindow:
        return SketchedWindow(self.oldest + value, self._weight)

    def weighted(self) -> Jet:
        return self.oldest * self._weight()


class Lags:
    """The weighted mean of a covariate's standardised lags, in which a missing one counts as 0.

    Each day names a row of the table of lags, and the mean is taken anew only when that changes.
    """

    def __init__(self, memory: Memory, table: ir.Value, centre: Number, per_spread: Number) -> None:
        lanes, zero = memory.lanes, memory.one.constant(0.0)
        self._memory, self._table = memory, table
        self._scales = list(zip(lanes.elements(centre), lanes.elements(per_spread), strict=True))
        self._shelves = memory.shelves(zero, [()])
        self._mean = Register(zero, (memory.sketch(memory.weights) / sketch(memory.total)).parts)
        self._row, self._per_total = lanes.variable(-1.0), 1 / memory.total

    def on(self, row: Number) -> Jet:
        """The mean on a day that has this row in each lane."""
        memory, lanes = self._memory, self._memory.lanes
        builder, single = lanes.builder, Lanes(lanes.builder, 1)
        changes = lanes.elements(builder.fcmp_ordered("!=", row, self._row.get()))
        with builder.if_then(functools.reduce(builder.or_, changes)):
            self._row.set(row)
            firsts = [
                builder.mul(builder.fptosi(x, INDEX), memory.lags) for x in lanes.elements(row)
            ]
            with cgutils.for_range(builder, memory.lags) as lag:
                target = lanes.row(self._shelves[()], lag.index)
                for lane, (centre, per_spread) in enumerate(self._scales):
                    x = single.load(self._table, builder.add(firsts[lane], lag.index))
                    x = single.mul(builder.fsub(x, centre), per_spread)
                    single.store(
                        target, lane, single.where(builder.fcmp_ordered("==", x, x), x, 0.0)
                    )
            self._mean.set(memory.dot(self._shelves, INDEX(0)) * self._per_total)
        return self._mean.get()

    def sketch(self) -> Jet:
        """A sketch of the mean."""
        return sketch(self._mean.get())
