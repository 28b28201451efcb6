"""Arithmetic that writes LLVM instructions for a vector of doubles, one lane per series.

A number here is either an LLVM value or a Python float, which is known while the code is being
written: sums with zero and products with zero or one are never emitted. The only fast-math flag
is ``contract`` (fused multiply-add), so NaN and infinity behave as usual.
"""

from __future__ import annotations

import math
from typing import Any

from llvmlite import ir
from numba.core import cgutils

from volcore.engine.layout import CACHE_LINE

Number = Any  # an ir.Value, or a float

_FUSE = ("contract",)
_LOG_LIMIT = 200.0  # a |log h| beyond this is an explosion
_MANTISSA_BITS = 52
_ONE_BITS = 1023 << _MANTISSA_BITS
_ROOT_HALF_BITS = 0x3FE6A09E667F3BCD
# Added to a small double, this leaves the nearest integer in the low bits of the sum.
_ROUNDER = 1.5 * 2**52
_ROUNDER_BITS = 0x4338 << 48


class Lanes:
    """Writes instructions with ``builder``, each for ``width`` doubles at once."""

    def __init__(self, builder: ir.IRBuilder, width: int) -> None:
        self.builder = builder
        self.width = width
        self.type = self._vector(ir.DoubleType())
        self._bits = self._vector(ir.IntType(64))

    def value(self, number: Number) -> ir.Value:
        """The number as an LLVM value."""
        return self._splat(self.type, number) if isinstance(number, float) else number

    def row(self, array: ir.Value, row: Any) -> ir.Value:
        """The address of one row of an array that has a column per lane."""
        position = ir.IntType(64)(row) if isinstance(row, int) else row
        return self.builder.gep(self.builder.bitcast(array, self.type.as_pointer()), [position])

    def load(self, array: ir.Value, row: Any) -> Number:
        """One row of an array that has a column per lane."""
        return self.builder.load(self.row(array, row), align=8, typ=self.type)

    def store(self, array: ir.Value, row: Any, number: Number) -> None:
        """Set one row of an array that has a column per lane."""
        self.builder.store(self.value(number), self.row(array, row), align=8)

    def variable(self, initial: Number) -> Variable:
        """A number that lasts from one turn of a loop to the next."""
        return Variable(self, cgutils.alloca_once_value(self.builder, self.value(initial)))

    def buffer(self, rows: int) -> ir.Value:
        """An array of zeros on the stack."""
        kind = ir.ArrayType(self.type, rows)
        with self.builder.goto_entry_block():
            array = self.builder.alloca(kind)
            array.align = CACHE_LINE
            cgutils.memset(self.builder, array, ir.IntType(64)(8 * rows * self.width), 0)
        return array

    def align_stack(self) -> None:
        """Keep vectors that spill from the registers from straddling two cache lines.

        LLVM aligns the stack only for an object that needs it, so hand one to an empty ``asm``.
        """
        anchor = self.buffer(1)
        self.builder.asm(ir.FunctionType(ir.VoidType(), [anchor.type]), "", "r", [anchor], True)

    def broadcast(self, single: ir.Value) -> Number:
        """A single double in every lane."""
        if self.width == 1:
            return single
        vector = ir.Constant(self.type, None)
        for lane in range(self.width):
            vector = self.builder.insert_element(vector, single, ir.IntType(32)(lane))
        return vector

    def numbered(self) -> Number:
        """0 in the first lane, 1 in the second, and so on."""
        return ir.Constant(self.type, [float(i) for i in range(self.width)])

    def number(self, count: ir.Value) -> Number:
        """An integer as a double in every lane."""
        return self.broadcast(self.builder.sitofp(count, ir.DoubleType()))

    def elements(self, x: Number) -> list[ir.Value]:
        """The lanes as single doubles."""
        if self.width == 1:
            return [x]
        return [self.builder.extract_element(x, ir.IntType(32)(i)) for i in range(self.width)]

    def add(self, *terms: Number) -> Number:
        """The sum, from left to right."""
        total: Number = 0.0
        for term in terms:
            if isinstance(total, float) and isinstance(term, float):
                total += term
            elif _is(total, 0.0):
                total = term
            elif not _is(term, 0.0):
                total = self.builder.fadd(self.value(total), self.value(term), flags=_FUSE)
        return total

    def mul(self, a: Number, b: Number) -> Number:
        """a × b."""
        if isinstance(a, float) and isinstance(b, float):
            return a * b
        if _is(a, 0.0) or _is(b, 0.0):
            return 0.0
        if _is(a, 1.0) or _is(b, 1.0):
            return b if _is(a, 1.0) else a
        return self.builder.fmul(self.value(a), self.value(b), flags=_FUSE)

    def div(self, a: Number, b: Number) -> Number:
        """a / b."""
        return self.builder.fdiv(self.value(a), self.value(b))

    def less(self, a: Number, b: Number) -> ir.Value:
        """a < b, which is false for NaN."""
        return self.builder.fcmp_ordered("<", self.value(a), self.value(b))

    def where(self, condition: ir.Value, a: Number, b: Number) -> Number:
        """a where the condition holds, else b."""
        return self.builder.select(condition, self.value(a), self.value(b))

    def smaller(self, a: Number, b: Number) -> Number:
        """min(a, b)."""
        return self.where(self.less(a, b), a, b)

    def larger(self, a: Number, b: Number) -> Number:
        """max(a, b)."""
        return self.where(self.less(b, a), a, b)

    def checked_log(self, level: Number) -> Number:
        """A log variance, or NaN where it has left the range in which ``exp`` is right."""
        return self.where(self.less(self.mul(level, level), _LOG_LIMIT**2), level, math.nan)

    def sqrt(self, x: Number) -> Number:
        """√x."""
        name = "llvm.sqrt." + ("f64" if self.width == 1 else f"v{self.width}f64")
        module = self.builder.module
        function = module.globals.get(name) or ir.Function(
            module, ir.FunctionType(self.type, [self.type]), name
        )
        return self.builder.call(function, [self.value(x)])

    def exp(self, x: Number, rate: float = 1.0, times: Number = 1.0) -> Number:
        """times × exp(rate × x) for |rate × x| < 700, as 2ᵏ eʳ with |r| ≤ ½ log 2.

        The C library's would take the lanes one at a time. The factors are folded in where they
        do not lengthen the chain of dependent steps, which sets the speed of a recursion.
        """
        rounded = self.add(self.mul(self.value(x), rate / math.log(2)), _ROUNDER)
        rest = self.add(x, self.mul(self.add(rounded, -_ROUNDER), -math.log(2) / rate))
        exponent = self.builder.shl(self._as_bits(rounded), self._integer(_MANTISSA_BITS))
        power = self.builder.bitcast(
            self.builder.add(exponent, self._integer(_ONE_BITS)), self.type
        )
        series = self._polynomial(rest, [rate**i / math.factorial(i) for i in range(13)])
        return self.mul(series, self.mul(power, times))

    def split(self, x: Number) -> tuple[Number, Number]:
        """m and k such that the positive x = m 2ᵏ, with √½ ≤ m < √2."""
        builder, bits, shift = self.builder, self._as_bits(x), self._integer(_MANTISSA_BITS)
        k = builder.ashr(builder.sub(bits, self._integer(_ROOT_HALF_BITS)), shift)
        mantissa = builder.bitcast(builder.sub(bits, builder.shl(k, shift)), self.type)
        rounded = builder.bitcast(builder.add(k, self._integer(_ROUNDER_BITS)), self.type)
        return mantissa, self.add(rounded, -_ROUNDER)

    def log(self, x: Number) -> Number:
        """log x for a positive x, as k log 2 + 2 artanh((m − 1)/(m + 1))."""
        mantissa, k = self.split(x)
        s = self.div(self.add(mantissa, -1.0), self.add(mantissa, 1.0))
        series = self._polynomial(self.mul(s, s), [2 / (2 * i + 1) for i in range(10)])
        return self.add(self.mul(k, math.log(2)), self.mul(s, series))

    def _polynomial(self, x: Number, terms: list[Number]) -> Number:
        """Estrin's scheme, whose chain of dependent steps is shorter than Horner's."""
        while len(terms) > 1:
            odd = [*terms[1::2], 0.0]
            terms = [self.add(a, self.mul(b, x)) for a, b in zip(terms[::2], odd, strict=False)]
            x = self.mul(x, x)
        return terms[0]

    def _vector(self, element: ir.Type) -> ir.Type:
        return element if self.width == 1 else ir.VectorType(element, self.width)

    def _splat(self, kind: ir.Type, constant: float) -> ir.Value:
        return ir.Constant(kind, constant if self.width == 1 else [constant] * self.width)

    def _integer(self, constant: int) -> ir.Value:
        return self._splat(self._bits, constant)

    def _as_bits(self, x: Number) -> ir.Value:
        return self.builder.bitcast(self.value(x), self._bits)


class Variable:
    """A place that holds a number while a loop runs."""

    def __init__(self, lanes: Lanes, address: ir.Value) -> None:
        self._lanes, self._address = lanes, address

    def get(self) -> Number:
        """Its number."""
        return self._lanes.builder.load(self._address)

    def set(self, number: Number) -> None:
        """Replace its number."""
        self._lanes.builder.store(self._lanes.value(number), self._address)


def _is(number: Number, constant: float) -> bool:
    return isinstance(number, float) and number == constant
