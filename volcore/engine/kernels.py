"""The passes over the data, written from a model and its law, and compiled by numba.

Every pass is a C function of the same shape, so that one compiled optimiser serves them all:

    kernel(rows, lags, data, theta, constants, table, work, totals, series)

``table`` has a row of ``lags`` values for each period of a covariate. The other arrays end in an
axis of lanes. ``data[t]`` has the columns of a ``Shape``. ``theta`` holds the jointly estimated
mean and then the working parameters. ``constants`` and ``totals`` have the rows named in
``layout``, and ``series[t]`` receives the level of the recursion, which is h or log h.
"""

from __future__ import annotations

import sys
from dataclasses import dataclass
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from volcore.common.jit import compile_callback
from volcore.engine import jets, lanes, layout, likelihood, memory, passes, residuals, stepping
from volcore.engine.dynamics import Dynamics
from volcore.engine.stepping import Shape
from volcore.series import moving_average

_SIGNATURE = types.void(types.int64, types.int64, *[types.CPointer(types.float64)] * 7)
_COMPILED: dict[Any, Any] = {}


@dataclass(frozen=True)
class Plan:
    """A kind of pass, the order of its derivatives, the matrices that it sums, and its lanes."""

    writer: type[stepping.Pass]
    order: int
    matrices: tuple[str, ...] = ()
    width: int = 1


SCORING = Plan(passes.OneSeries, 1, ("information",))
NEWTON = Plan(passes.OneSeries, 2, ("information", "hessian", "outer"))
SCORING_LANES = Plan(passes.ManySeries, 1, ("information",), layout.WIDTH)
HESSIAN_LANES = Plan(passes.ManySeries, 2, ("hessian",), layout.WIDTH)
SCORES = Plan(passes.Scores, 1)
RESPONSE = Plan(passes.Response, 1)
LAST_STATE = Plan(passes.LastState, 0)
SIMULATION = Plan(passes.Simulation, 0)


def kernel(model: Dynamics, plan: Plan, shape: Shape = Shape()) -> Any:  # noqa: B008
    """A model's compiled pass over data of this shape."""
    key = (type(model), model.variant, type(model.law), model.burn, plan, shape)
    if key not in _COMPILED:
        _COMPILED[key] = _compile(model, plan, shape, repr(key))
    return _COMPILED[key]


def _compile(model: Dynamics, plan: Plan, shape: Shape, variant: str) -> Any:
    @intrinsic
    def emit(_, a, b, c, d, e, f, g, h, i):  # type: ignore[no-untyped-def]
        def write(context: Any, builder: ir.IRBuilder, _: Any, arguments: Any) -> Any:
            own = lanes.Lanes(builder, plan.width)
            plan.writer(own, model, plan.order, plan.matrices, shape, *arguments).write()
            return context.get_dummy_value()

        return _SIGNATURE, write

    def run(a: int, b: int, c: Any, d: Any, e: Any, f: Any, g: Any, h: Any, i: Any) -> None:
        emit(a, b, c, d, e, f, g, h, i)  # type: ignore[call-arg]

    kinds = type(model), type(model.law)
    if not all(hasattr(sys.modules.get(kind.__module__), "__file__") for kind in kinds):
        # Typed into a notebook: no file would show that it has been edited since it was cached.
        return compile_callback(run, _SIGNATURE, f"{variant} {[*map(id, kinds)]}", None)
    writers = [jets, lanes, layout, likelihood, memory, moving_average, passes, residuals, stepping]
    return compile_callback(run, _SIGNATURE, variant, [*writers, *_modules_behind(model)])


def _modules_behind(model: Dynamics) -> list[Any]:
    """The modules of a model and its law, and those of ours from which they take anything."""
    names = {kind.__module__ for part in (model, model.law) for kind in type(part).__mro__}
    modules = [sys.modules[name] for name in names - {"abc", "builtins"} if name in sys.modules]
    used = {getattr(own, "__module__", "") for module in modules for own in vars(module).values()}
    modules += [sys.modules[name] for name in used if str(name).startswith("volcore.")]
    return [module for module in modules if getattr(module, "__file__", None)]
