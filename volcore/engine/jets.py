"""Numbers that carry their exact derivatives with respect to the parameters.

This is forward differentiation, done while the code is written and not while it runs. A
derivative that is zero is absent, so the instructions are those one would write by hand.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from volcore.engine.lanes import Lanes, Number

# () is the value, (i,) a first derivative, and (i, j) with i ≥ j a second.
Key = tuple[int, ...]


class Jet:
    """A value with its derivatives up to ``order``, which is 0, 1 or 2."""

    def __init__(self, lanes: Lanes, order: int, parts: dict[Key, Number]) -> None:
        self.lanes = lanes
        self.order = order
        self.parts = {key: part for key, part in parts.items() if len(key) <= order}

    def __getitem__(self, key: Key) -> Number:
        return self.parts.get(key, 0.0)

    @property
    def value(self) -> Number:
        """The number itself."""
        return self[()]

    def constant(self, value: Number) -> Jet:
        """A number that does not depend on the parameters."""
        return Jet(self.lanes, self.order, {(): value})

    @property
    def real(self) -> Jet:
        """Itself, for code that also takes complex steps."""
        return self

    def __add__(self, other: Jet | float) -> Jet:
        return self._collect([*self.parts.items(), *self.lift(other).parts.items()])

    def __mul__(self, other: Jet | float) -> Jet:
        terms = []
        others = self.lift(other).parts.items()
        for left, a in self.parts.items():
            for right, b in others:
                if len(left) + len(right) <= self.order:
                    product = self.lanes.mul(a, b)
                    key = tuple(sorted(left + right, reverse=True))
                    # The product rule has aᵢbⱼ + aⱼbᵢ, and on the diagonal both are this term.
                    terms += [(key, product)] * (2 if left and left == right else 1)
        return self._collect(terms)

    def __neg__(self) -> Jet:
        return self * -1.0

    def __sub__(self, other: Jet | float) -> Jet:
        return self + -other

    def __rsub__(self, other: float) -> Jet:
        return -self + other

    def __truediv__(self, other: Jet | float) -> Jet:
        return self * (1 / other)

    def __rtruediv__(self, other: float) -> Jet:
        mul, inverse = self.lanes.mul, self.lanes.div(1.0, self.value)
        slope = mul(-1.0, mul(inverse, inverse))
        return self._chain(inverse, slope, mul(-2.0, mul(slope, inverse))) * other

    def __pow__(self, power: Jet | float) -> Jet:
        return self.square() if power == 2 else (self.log() * power).exp()

    def __lt__(self, other: Jet | float) -> Jet:
        """1 where it holds, else 0."""
        holds = self.lanes.less(self.value, self.lift(other).value)
        return self.constant(self.lanes.where(holds, 1.0, 0.0))

    __radd__ = __add__
    __rmul__ = __mul__

    def __array_ufunc__(self, function: np.ufunc, _: str, *inputs: Any) -> Jet:
        """Lets a model write ``np.exp(x)``, and multiply by numpy's floats."""
        return _UFUNCS[function.__name__](*map(self.lift, inputs))

    def square(self) -> Jet:
        """x²."""
        x = self.value
        return self._chain(self.lanes.mul(x, x), self.lanes.add(x, x), 2.0)

    def sqrt(self) -> Jet:
        """√x."""
        lanes, root = self.lanes, self.lanes.sqrt(self.value)
        slope = lanes.div(0.5, root)
        return self._chain(root, slope, lanes.mul(slope, lanes.div(-0.5, self.value)))

    def exp(self) -> Jet:
        """eˣ, or NaN where it would be far out of range."""
        return self.constant(self.lanes.checked_log(self.value)).with_parts(self).scaled_exp()

    def scaled_exp(self, rate: float = 1.0, times: Number = 1.0) -> Jet:
        """times × exp(rate × x), unchecked, where neither factor depends on the parameters."""
        mul = self.lanes.mul
        value = self.lanes.exp(self.value, rate, times)
        return self._chain(value, mul(rate, value), mul(rate * rate, value))

    def log(self) -> Jet:
        """log x, or NaN where x is not positive."""
        lanes, x = self.lanes, self.value
        inverse = lanes.div(1.0, x)
        value = lanes.where(lanes.less(0.0, x), lanes.log(x), math.nan)
        return self._chain(value, inverse, lanes.mul(-1.0, lanes.mul(inverse, inverse)))

    def with_parts(self, other: Jet) -> Jet:
        """This value, with the derivatives of another."""
        return Jet(self.lanes, self.order, {**other.parts, (): self.value})

    def lift(self, other: Jet | float) -> Jet:
        """A number as a jet like this one."""
        return other if isinstance(other, Jet) else self.constant(float(other))

    def _chain(self, value: Number, slope: Number, curvature: Number) -> Jet:
        """f(x), from f, f′ and f″ at the value of x."""
        mul = self.lanes.mul
        terms = [(key, mul(slope, part) if key else value) for key, part in self.parts.items()]
        if self.order == 2:
            firsts = [key for key in self.parts if len(key) == 1]
            for i in firsts:
                scaled = mul(curvature, self[i])
                terms += [(i + j, mul(scaled, self[j])) for j in firsts if j <= i]
        return self._collect(terms)

    def _collect(self, terms: Iterable[tuple[Key, Number]]) -> Jet:
        parts: dict[Key, Number] = {}
        for key, term in terms:
            parts[key] = self.lanes.add(parts.get(key, 0.0), term)
        return Jet(self.lanes, self.order, parts)


class Register:
    """A place that holds a jet with these parts while a loop runs."""

    def __init__(self, first: Jet, keys: Iterable[Key]) -> None:
        self._lanes, self._order = first.lanes, first.order
        self._variables = {key: first.lanes.variable(first[key]) for key in keys}

    def get(self) -> Jet:
        """Its jet."""
        return Jet(self._lanes, self._order, {k: own.get() for k, own in self._variables.items()})

    def set(self, jet: Jet) -> None:
        """Replace its jet."""
        for key, variable in self._variables.items():
            variable.set(jet[key])


class _NoLanes:
    """Arithmetic that writes nothing."""

    def __getattr__(self, name: str) -> Callable[..., Any]:
        return lambda *_: name


def sketch(jet: Jet) -> Jet:
    """A jet with the same parts, whose arithmetic shows only which parts a result has."""
    return Jet(_NoLanes(), jet.order, dict.fromkeys(jet.parts, ""))  # type: ignore[arg-type]


def lasting_keys(first: list[Jet], step: Callable[[list[Jet]], list[Any]]) -> list[list[Key]]:
    """The parts that jets can ever have as ``step`` is repeated. It gets their sketches."""
    jets = [sketch(jet) for jet in first]
    while True:
        widened = [old + new for old, new in zip(jets, step(jets), strict=True)]
        if [len(jet.parts) for jet in widened] == [len(jet.parts) for jet in jets]:
            return [list(jet.parts) for jet in jets]
        jets = widened


_UFUNCS: dict[str, Callable[..., Jet]] = {
    "add": operator.add,
    "subtract": operator.sub,
    "multiply": operator.mul,
    "divide": operator.truediv,
    "square": Jet.square,
    "sqrt": Jet.sqrt,
    "exp": Jet.exp,
    "log": Jet.log,
    "log1p": lambda x: (x + 1.0).log(),
}
