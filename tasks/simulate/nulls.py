"""The cells that give each power cell its critical values."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from volcore.common.errors import InputError
from volcore.models import get_model
from volcore.processes import Process
from volspec.tasks.simulate.cells import Cell, Key
from volspec.tasks.simulate.trials import Trial

# The length of the series on which the nearest null is estimated.
NEAREST_OBSERVATIONS = 100_000

Nulls = dict[tuple[Key, Trial], Key]


def pair_with_nulls(
    cells: dict[Key, Cell], null_of: Callable[[Cell, str | None], Cell | None]
) -> Nulls:
    """The null cell of each power trial, as ``null_of(cell, model)`` finds it.

    ``cells`` gains the null cells and trials that it lacks. A test of the mean gets none.
    """
    nulls: Nulls = {}
    for cell in list(cells.values()):
        power = [t for t in cell.trials if cell.kind(t) == "power" and not t.on_levels]
        for model in dict.fromkeys(trial.model for trial in power):
            if null := null_of(cell, model):
                trials = [trial for trial in power if trial.model == model]
                earlier = cells[null.key].trials if null.key in cells else ()
                borrowed = [replace(trial, label="") for trial in trials]  # no cell of the paper's
                cells[null.key] = replace(null, trials=tuple(dict.fromkeys([*earlier, *borrowed])))
                nulls |= {(cell.key, trial): null.key for trial in trials}
    return nulls


def nearest_null(cell: Cell, model: str | None) -> Cell | None:
    """The cell with the process under the null that is nearest to its own; None if there is none.

    For a test on the series, that is the process without its ARCH. For a test on a fit, it is
    the process without its multipliers or, if that is still outside the model, the model as
    estimated on one long series of it.
    """
    process = cell.process
    if model is None:
        variance = process.equation.parameters
        mean = {name: value for name, value in process.params.items() if name not in variance}
        name, null = f"{cell.key.process} without ARCH", replace(process, model="iid", params=mean)
    else:
        name, null = f"{model} nearest to {cell.key.process}", replace(process, multipliers=())
        if not null.nested_in(get_model(model)):
            try:
                null = _estimated(null, model, cell)
            except InputError:
                return None
    key = cell.key._replace(process=name)
    return replace(cell, key=key, process=null, stated_kind="size", approximate=None)


def _estimated(process: Process, model: str, cell: Cell) -> Process:
    long = process.draw(NEAREST_OBSERVATIONS, cell.seed)
    if not long.usable:
        raise InputError("the process explodes")
    fit = get_model(model).fit(cell.sample(long))
    if not fit.converged:
        raise InputError(fit.message)
    # Rounded, so that the last digits of another machine's optimum change nothing.
    params = {name: float(f"{value:.5g}") for name, value in fit.params.items()}
    return replace(process, model=model, params=params)
