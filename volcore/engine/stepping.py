"""Writes a model's recursion on jets, with its state carried from one observation to the next."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

from llvmlite import ir
from numba.core import cgutils

from volcore.engine.dynamics import Dynamics, State
from volcore.engine.jets import Jet, Register, lasting_keys, sketch
from volcore.engine.lanes import Lanes
from volcore.engine.layout import CENTRE, FLOOR, LENGTH, LOG_UNIT, MOMENTS, PER_SPREAD, Shock
from volcore.engine.memory import INDEX, Lags, Memory, Ring, SketchedWindow
from volcore.engine.residuals import MovingAverage
from volcore.series.moving_average import from_partials


class Shape(NamedTuple):
    """The columns of a kernel's data: the return, the regressors, and the row of the lags."""

    means: int = 0  # how many of the mean's parameters are estimated jointly
    intercept: bool = False  # whether the first of them is a constant, which needs no column
    covariate: bool = False
    ma: int = 0  # how many of them, the last, are the partial coefficients of MA terms

    @property
    def slopes(self) -> int:
        """How many of the mean's parameters it is linear in."""
        return self.means - self.ma

    @property
    def columns(self) -> int:
        return 1 + self.slopes - self.intercept + self.covariate


@dataclass
class Pass:
    """One run of the recursion over the data. It is also the ``Past`` that the model starts from.

    The last row of the data is the day after the longest window, and has no return.
    """

    lanes: Lanes
    model: Dynamics
    order: int
    matrices: tuple[str, ...]
    shape: Shape
    rows: ir.Value
    lags: ir.Value
    data: ir.Value
    theta: ir.Value
    constants: ir.Value
    table: ir.Value
    work: ir.Value
    totals: ir.Value
    series: ir.Value

    def __post_init__(self) -> None:
        lanes, model, means = self.lanes, self.model, self.shape.means
        self.size = means + len(model.parameters)
        self.one = Jet(lanes, self.order, {(): 1.0})
        self.constant = self.one.constant
        self.length, self._floor = (lanes.load(self.constants, row) for row in (LENGTH, FLOOR))
        jets = [self.parameter(i) for i in range(self.size)]
        self.coefficients, self.params = jets[: self.shape.slopes], model.named(jets[means:])
        self.params["log_unit"] = self.constant(lanes.load(self.constants, LOG_UNIT))
        self._ma = from_partials(jets[self.shape.slopes : means])
        self._errors = self._new_errors()
        self._memory = Memory(model, self.params, self.one, self.lags, self.work)
        weighed = type(model).lag_weight is not Dynamics.lag_weight
        if weighed or self.shape.covariate:
            self._memory.weigh()
        self._outside = None
        if self.shape.covariate:
            scales = (lanes.load(self.constants, row) for row in (CENTRE, PER_SPREAD))
            self._outside = Lags(self._memory, self.table, *scales)
        self.variance, self.memory = self._mean_square(), self._memory.length
        first = model.start(self.params, self)
        self._is_window = [isinstance(entry, SketchedWindow) for entry in first]
        values = self._as_jets(first, self.one)
        self.state: list[Any] = [
            Ring(self._memory, jet, keys, weighed) if window else Register(jet, keys)
            for jet, keys, window in zip(
                values, lasting_keys(values, self._sketch_step()), self._is_window, strict=True
            )
        ]

    def write(self) -> None:
        """Write the whole pass."""
        raise NotImplementedError

    # What a kind of pass may change.

    def parameter(self, i: int) -> Jet:
        """One element of θ."""
        return Jet(self.lanes, self.order, {(): self.lanes.load(self.theta, i), (i,): 1.0})

    def driving(self, t: ir.Value) -> tuple[Jet, Jet | None]:
        """The residual that the recursion sees of observation t, and a push to its equation."""
        return self.residual(t), None

    def shock(self, t: ir.Value, eps: Jet, level: Jet, outside: Jet) -> Shock:
        """What the recursion sees of observation t."""
        shock = Shock(eps, level, self.model.logarithmic, outside, eps.constant(self._floor))
        if self.model.logarithmic and len(eps.parts) == 1:  # the shortest way to tomorrow's level
            shock.z = level.scaled_exp(-0.5, eps.value)
        return shock

    # The recursion.

    def residual(self, t: ir.Value) -> Jet:
        """ε at θ, for the observation that ``advance`` comes to next."""
        return self._errors.residual(self._unexplained(t))

    def outside(self, t: ir.Value) -> Jet:
        """What is known of the covariate before observation t."""
        if self._outside is None:
            return self.constant(0.0)
        return self._outside.on(self.column(t, self.shape.columns - 1).value)

    def advance(self, t: ir.Value) -> Shock:
        """Step over observation t."""
        (eps, push), outside = self.driving(t), self.outside(t)
        state, level = self._pushed(self.params, [own.get() for own in self.state], outside, push)
        shock = self.shock(t, eps, level, outside)
        for own, entry in zip(self.state, self.model.step(self.params, state, shock), strict=True):
            own.set(entry if isinstance(entry, Ring) else self.one.lift(entry))
        if self._ma:
            self._errors.push(self.residual(t))
        return shock

    def measurement(self, t: ir.Value, shock: Shock) -> list[Jet]:
        """A ``measured`` model's standardised error and its log variance; zeros without a new x."""
        if not self.model.measured:
            return []
        builder, column = self.lanes.builder, self.shape.columns - 1
        following = builder.add(t, INDEX(1))
        following = builder.select(builder.icmp_signed("<", following, self.rows), following, t)
        x = self.outside(following)
        is_new = self.column(t, column) < self.column(following, column)
        seen = is_new * (self.constant(0.0) < x.square())
        error, log_variance = self.model.measurement(self.params, shock, x)
        return [seen * error * log_variance.scaled_exp(-0.5), seen * log_variance]

    def column(self, t: ir.Value, column: int) -> Jet:
        """One value of the data."""
        return self.constant(self.lanes.load(self.data, self.cell(t, self.shape.columns, column)))

    def cell(self, t: ir.Value, columns: int, column: int) -> ir.Value:
        """The position of one column of row t."""
        builder = self.lanes.builder
        return builder.add(builder.mul(t, INDEX(columns)), INDEX(column))

    # The past.

    def mean(self, term: Callable[[Shock], Any]) -> Jet:
        """See ``Past``."""
        lanes, day, zero = self.lanes, self.lanes.variable(0.0), self.constant(0.0)
        sums: dict[Any, Any] = {}
        errors = self._new_errors()
        with cgutils.for_range(lanes.builder, self.rows) as time:
            eps, outside = errors.residual(self._unexplained(time.index)), self.outside(time.index)
            errors.push(eps)
            jet = zero.lift(term(Shock(eps, outside=outside, floor=self.constant(self._floor))))
            live = lanes.less(day.get(), self.length)
            day.set(lanes.add(day.get(), 1.0))
            for key, part in jet.parts.items():
                with lanes.builder.goto_entry_block():
                    sums[key] = lanes.variable(0.0)
                sums[key].set(lanes.add(sums[key].get(), lanes.where(live, part, 0.0)))
        total = Jet(lanes, self.order, {key: own.get() for key, own in sums.items()})
        return total / self.constant(self.length)

    def window(self, value: Any) -> SketchedWindow:
        """See ``Past``."""
        memory = self._memory
        return SketchedWindow(self.one.lift(value), lambda: memory.sketch(memory.weights))

    def _unexplained(self, t: ir.Value) -> Jet:
        """A return less its regressors."""
        shape = self.shape
        eps, *columns = (self.column(t, i) for i in range(shape.columns - shape.covariate))
        for b, x in zip(self.coefficients, [1.0] * shape.intercept + columns, strict=True):
            eps -= b * x
        return eps

    def _new_errors(self) -> MovingAverage:
        return MovingAverage(self._ma, self._unexplained(INDEX(0)))

    def _mean_square(self) -> Jet:
        """mean(ε²) at θ. The data are standardised least-squares residuals, so it is 1 + b′Mb."""
        if self._ma:  # for which there is no such short cut
            return self.mean(lambda shock: shock.square)
        total = self.one
        for i, left in enumerate(self.coefficients):
            for j, right in enumerate(self.coefficients):
                moment = self.lanes.load(self.constants, MOMENTS + i * self.shape.means + j)
                total += left * right * self.constant(moment)
        return total

    def _pushed(self, theta: Any, state: State, outside: Jet, push: Any) -> tuple[State, Jet]:
        """The state and its level. A push goes to the first entry, or else to the level alone."""
        if push is not None and not self._is_window[0]:
            state, push = [state[0] + push, *state[1:]], None
        level = outside.lift(self.model.level(theta, state, outside))
        return state, level if push is None else level + push

    def _as_jets(self, state: State, like: Jet) -> list[Jet]:
        return [own.oldest if isinstance(own, SketchedWindow) else like.lift(own) for own in state]

    def _sketch_step(self) -> Callable[[list[Jet]], list[Jet]]:
        theta = {name: sketch(jet) for name, jet in self.params.items()}
        eps, push = (jet and sketch(jet) for jet in self.driving(INDEX(0)))
        outside = self._outside.sketch() if self._outside else sketch(self.one)

        def step(jets: list[Jet]) -> list[Jet]:
            pairs = zip(jets, self._is_window, strict=True)
            state = [self.window(jet) if window else jet for jet, window in pairs]
            state, level = self._pushed(theta, state, outside, push)
            shock = Shock(eps, level, self.model.logarithmic, outside)
            return self._as_jets(self.model.step(theta, state, shock), level)

        return step
