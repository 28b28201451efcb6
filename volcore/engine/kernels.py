"""The passes over the data, written from a model's recursion and compiled by numba.

Every pass is a C function of the same shape, so that one compiled optimiser serves them all:

    kernel(rows, data, theta, constants, totals, series)

Each array ends in an axis of lanes. ``data[t]`` holds the return and then the regressors other
than the intercept. ``theta`` holds the jointly estimated mean and then the variance's
parameters. ``constants`` and ``totals`` have the rows named in ``layout``, and ``series[t]``
receives the level of the recursion, which is h or log h.
"""

from __future__ import annotations

import functools
import inspect
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from volcore.common.jit import compile_callback
from volcore.engine import jets, lanes, layout, likelihood, passes

if TYPE_CHECKING:
    from volcore.models.recursion import Recursion

_SIGNATURE = types.void(types.int64, *[types.CPointer(types.float64)] * 5)


@dataclass(frozen=True)
class Plan:
    """A kind of pass, the order of its derivatives, the matrices that it sums, and its lanes."""

    writer: type[passes.Pass]
    order: int
    matrices: tuple[str, ...] = ()
    width: int = 1


SCORING = Plan(passes.OneSeries, 1, ("information",))
NEWTON = Plan(passes.OneSeries, 2, ("information", "hessian", "outer"))
NEWTON_LANES = Plan(passes.ManySeries, 2, ("information", "hessian"), layout.WIDTH)
SCORES = Plan(passes.Scores, 1)
SIMULATION = Plan(passes.Simulation, 0)


def kernel(model: Recursion, plan: Plan, means: int = 0, intercept: bool = False) -> Any:
    """A model's compiled pass, with ``means`` mean parameters estimated jointly."""
    return _compiled(type(model), model.p, model.q, plan, means, intercept)


@functools.cache
def _compiled(kind: Any, p: int, q: int, plan: Plan, means: int, intercept: bool) -> Any:
    @intrinsic
    def emit(_, rows, data, theta, constants, totals, series):  # type: ignore[no-untyped-def]
        def write(context: Any, builder: ir.IRBuilder, _: Any, arguments: Any) -> Any:
            shape = (kind.of_order(p, q), plan.order, plan.matrices, means, intercept)
            plan.writer(lanes.Lanes(builder, plan.width), *shape, *arguments).write()
            return context.get_dummy_value()

        return _SIGNATURE, write

    def run(rows: int, data: Any, theta: Any, constants: Any, totals: Any, series: Any) -> None:
        emit(rows, data, theta, constants, totals, series)  # type: ignore[call-arg]

    own = [base for base in inspect.getmro(kind) if base.__module__ not in ("abc", "builtins")]
    sources = [jets, lanes, layout, likelihood, passes, *own]
    return compile_callback(run, _SIGNATURE, repr((kind, p, q, plan, means, intercept)), sources)
