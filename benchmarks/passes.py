"""Where the time of one fit goes: each kind of pass, the searches, and the Python around it.

python benchmarks/passes.py
"""

from functools import partial

from core import COMPONENTS
from peers import ARCH_SETTINGS, sp500_returns
from timing import race

import volcore
from volcore.engine import kernels, newton, search
from volcore.engine.estimation import whole_sample
from volcore.engine.layout import WIDTH
from volcore.models import get_model


def main() -> None:
    """Print microseconds for each model."""
    returns = sp500_returns()
    print("| Model | Gradient | Hessian | Per lane | Searches | Python |\n" + "|---" * 6 + "|")
    for name in (*ARCH_SETTINGS, *COMPONENTS):
        model = get_model(name)
        solver, block = whole_sample(model, model.source(volcore.prepare(returns)))
        calls = []
        for plan in (kernels.SCORING, kernels.NEWTON, kernels.SCORING_LANES):
            own = block.repeated(plan.width)
            at = solver.evaluate(own, search.cold_start(solver, own))
            calls.append(partial(solver.run, plan, own, at.theta, at.levels, at.totals))
        start = search.cold_start(solver, block)
        calls.append(partial(search.settle, solver, block, start, newton.TIGHT))
        calls.append(partial(volcore.fit, returns, name))
        quick, exact, lanes, whole, fit = (1e6 * s for s in race(*((c, 50) for c in calls)))
        figures = quick, exact, lanes / WIDTH, whole, fit - whole
        print(f"| `{name}` | " + " | ".join(f"{figure:,.0f}" for figure in figures) + " |")


if __name__ == "__main__":
    main()
