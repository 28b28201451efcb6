"""Where series come from. A new source is one file in this folder and one line in ``SOURCES``."""

from __future__ import annotations

import importlib
import re
from dataclasses import replace

import numpy as np

from volcore.common.errors import did_you_mean
from volspec.tasks.problems import UserError
from volspec.tasks.secrets import expand
from volspec.tasks.series import DatedSeries, Drift
from volspec.tasks.sources.request import Progress, Request, SourceUnavailable
from volspec.tasks.study import CovariateSource, FactorSource, Source

__all__ = ["SOURCES", "SourceUnavailable", "fetch", "is_remote"]

# The module whose ``fetch(request)`` serves each prefix. Any other ``name://`` is a database,
# and anything else is a file or a glob.
SOURCES = {
    "http": "web",
    "https": "web",
    "fred": "fred",
    "ecb": "ecb",
    "yahoo": "yahoo",
    "dataset": "datasets",
    "file": "files",
}
# Yahoo's prices have seven digits, and its adjustment for dividends unsettles the last two.
DRIFTS = {"yahoo": Drift(noise=1e-5), "fred": Drift(forgets=True)}


def fetch(spec: Source, progress: Progress | None = None) -> list[DatedSeries]:
    """The series of one ``[[returns]]``, ``[[covariates]]`` or ``[[factors]]`` entry.

    Nothing that is returned or raised holds a password or a key. A series that cannot be had,
    beside others that can, has an ``error``. A second call with the same ``progress`` asks only
    for the symbols that were down.

    Raises
    ------
    SourceUnavailable
        Where trying again later may help.
    UserError
        Where it will not.
    """
    progress = progress or Progress()
    if isinstance(spec, CovariateSource) and spec.minus:
        return [_spread(spec, spec.minus, progress)]
    request = Request(spec, expand(spec.source, in_address=True), progress)
    module = importlib.import_module(f"{__name__}.{_module_for(request)}")
    try:
        found = [_between(series, spec) for series in module.fetch(request)]
        if not found:
            raise UserError(f"{spec.address}: no series found")
    except UserError as error:
        failure = type(error)(request.without_secrets(error))
        failure.__dict__.update(error.__dict__)
    else:
        return _one_unit(found, spec) if isinstance(spec, FactorSource) else found
    raise failure  # outside the handler, so that the driver's own error is not attached


def is_remote(spec: Source) -> bool:
    """Whether fetching this entry may go over a network."""
    prefix = _prefix(spec.source)
    return spec.source.startswith("${") or prefix not in ("", "dataset", "file", "sqlite")


def drift_of(spec: Source) -> Drift | None:
    """How the answers to an entry that has been fetched change although its data do not."""
    return DRIFTS.get(_prefix(expand(spec.source)))


def same_service(label: str, spec: Source) -> bool:
    """Whether the entry that had this label asked the same service, perhaps for other symbols."""
    return label == spec.label or _prefix(label) == _prefix(expand(spec.source))


def _prefix(address: str) -> str:
    found = re.match(r"([A-Za-z][\w+]+):", address)  # one letter is a Windows drive
    return found[1].lower() if found else ""


def _module_for(request: Request) -> str:
    prefix, spec = _prefix(request.address), request.spec
    module = SOURCES.get(prefix, "database" if prefix and "://" in request.address else "files")
    if module != "database" and spec.query:
        raise UserError(f"{spec.address}: query is for a database, such as sqlite:///prices.db")
    if module == "files" and prefix not in ("", "file") and not request.path.exists():
        raise UserError(
            f"{spec.address}: no such file, and '{prefix}:' is no source: "
            + did_you_mean(prefix, SOURCES)
        )
    return module


def _between(series: DatedSeries, spec: Source) -> DatedSeries:
    if series.error or not (spec.start or spec.end):
        return series
    if not series.dated:
        raise UserError(f"{spec.address}: has no dates, so start and end cannot apply")
    first = np.searchsorted(series.dates, np.datetime64(spec.start or series.dates[0]))
    stop = np.searchsorted(series.dates, np.datetime64(spec.end or series.dates[-1]), side="right")
    if first >= stop:
        span = f"{series.dates[0]} to {series.dates[-1]}"
        cause = f"{series.name} has no values between start and end: it runs from {span}"
        return replace(series, error=f"{series.origin}: {cause}")
    return replace(series, dates=series.dates[first:stop], values=series.values[first:stop])


def _spread(spec: CovariateSource, minus: str, progress: Progress) -> DatedSeries:
    """One column less another, on the dates that both have."""
    both = spec.model_copy(update={"columns": (*spec.columns, minus), "minus": None, "name": None})
    found = {series.name.casefold(): series for series in fetch(both, progress)}
    if outage := progress.outage:
        raise outage
    left, right = (found.get(name.casefold()) for name in both.columns)
    if left is None or right is None or left.frequency != right.frequency:
        raise UserError(f"{spec.address}: minus needs two columns of one frequency")
    if error := left.error or right.error:
        raise UserError(error)
    dates, first, second = np.intersect1d(left.dates, right.dates, return_indices=True)
    values = left.values[first] - right.values[second]
    return replace(left, name=spec.names[0], dates=dates, values=values)


def _one_unit(factors: list[DatedSeries], spec: FactorSource) -> list[DatedSeries]:
    """A risk-free rate is too smooth to show its unit, so it takes that of its table's returns."""
    returns = [series for series in factors if not series.error and series.values.min() < 0]
    widest = max(returns, key=lambda series: float(series.values.std()), default=None)
    unit = spec.unit or (widest.unit if widest else None)
    return [replace(series, unit=unit) for series in factors]
