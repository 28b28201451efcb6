"""A design's entries as the core's processes and covariates, with the data that they name."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from volcore.common.errors import InputError, did_you_mean
from volcore.common.names import parse_name
from volcore.models.base import Fit
from volcore.processes import (
    ArfimaScale,
    AutoregressiveCovariate,
    GivenCovariate,
    LongTerm,
    SineScale,
    beta_weights,
)
from volcore.processes.equations import get_equation
from volcore.processes.multipliers import Multiplier
from volcore.series.arrays import Floats
from volspec.tasks.problems import UserError
from volspec.tasks.simulate.design import CovariateEntry, LongTermEntry, StoredEntry

Source = GivenCovariate | AutoregressiveCovariate


@dataclass(frozen=True, eq=False)
class StoredFit:
    """What a process takes from a stored fit. A regression's slopes are left behind."""

    model: str
    params: dict[str, float]
    n_obs: int
    z: Floats


def make_long_term(entry: LongTermEntry) -> LongTerm:
    """The long-term component of a ``long_term`` table."""
    weights = entry.weights or beta_weights(entry.lags, entry.decay, entry.total or 0.0)
    return LongTerm(entry.covariate, weights, entry.form)


def make_scale(name: str) -> Multiplier:
    """The drifting scale ``sine`` or ``arfima(d)``."""
    match parse_name(name):
        case ("sine", [], options) if not options:
            return SineScale()
        case ("arfima", [int() | float() as d], options) if not options:
            return ArfimaScale(float(d))
    raise InputError(f"unknown scale '{name}': {did_you_mean(name, ['sine', 'arfima(1.2)'])}")


def make_covariate(entry: CovariateEntry, folder: Path) -> Source:
    """The covariate of an entry. A file's path starts from ``folder``."""
    if entry.source is not None:
        return GivenCovariate(_read(entry, folder), entry.period)
    return AutoregressiveCovariate(
        entry.coefficient or 0.0,
        entry.variance,
        entry.mean,
        entry.exponentiate,
        entry.rolling,
        entry.period,
    )


def _read(entry: CovariateEntry, folder: Path) -> Floats:
    from volspec.tasks.align import to_covariate
    from volspec.tasks.sources import fetch
    from volspec.tasks.study import CovariateSource

    keys = {"source": entry.source, "columns": entry.column or (), "transform": entry.transform}
    spec = CovariateSource.model_validate(keys, context={"folder": folder})
    found = fetch(spec)
    if len(found) != 1:
        names = ", ".join(series.name for series in found[:8])
        raise UserError(f"{spec.address} holds several series ({names}): choose one with --column")
    covariate = to_covariate(found[0], spec)
    values = covariate.values
    if entry.end:
        end = np.datetime64(entry.end)
        if covariate.period_end[-1] < end - np.timedelta64(7, "D"):
            raise UserError(f"{spec.address} ends on {covariate.period_end[-1]}, before {end}")
        values = values[covariate.period_start <= end]
    if len(values) < entry.rolling:
        until = f" up to {entry.end}" if entry.end else ""
        raise UserError(f"{spec.address} has too few values{until}: {len(values)}")
    return np.convolve(values, np.full(entry.rolling, 1 / entry.rolling), "valid")


def read_stored(entry: StoredEntry, database: Path) -> StoredFit:
    """The fit that a ``stored`` table names, from the last completed run."""
    from volspec.tasks.store import connect, load_fit

    model = get_equation(entry.model).name
    with connect(database) as connection:
        rows = connection.execute(
            "SELECT analysis, series, model, converged FROM latest_fits"
        ).fetchall()
        named = [(1, "series", entry.series), (2, "model", model), (0, "analysis", entry.analysis)]
        for column, what, wanted in named:
            if wanted is not None:
                _require(database, what, wanted, (row[column] for row in rows))
                rows = [row for row in rows if row[column] == wanted]
        if len(rows) > 1:
            analyses = ", ".join(sorted(row[0] for row in rows))
            raise InputError(f"several analyses have this fit: set analysis to one of {analyses}")
        *names, converged = rows[0]
        if not converged:
            raise InputError(f"the stored {model} did not converge, so it is no process")
        return _as_process(load_fit(connection, *names))


def _require(database: Path, what: str, wanted: str, present: Iterable[str]) -> None:
    names = sorted(set(present))
    if wanted not in names:
        hint = did_you_mean(wanted, names) if names else "it holds no fits"
        raise InputError(f"{database} has no such fit, with the {what} '{wanted}': {hint[:300]}")


def _as_process(fit: Fit) -> StoredFit:
    slopes = fit.sample.names[fit.sample.outside]
    params = {name: value for name, value in fit.params.items() if name not in slopes}
    return StoredFit(fit.model.name, params, fit.n_obs + fit.sample.mean.lags, fit.z)
