"""``dataset:sp500``: real data that ``arch`` and ``statsmodels`` ship, so no network is needed."""

from __future__ import annotations

import importlib.util
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from volcore.common.errors import did_you_mean
from volspec.tasks.problems import UserError
from volspec.tasks.read import read_bytes
from volspec.tasks.series import DatedSeries, Kind
from volspec.tasks.sources.request import Request


class Dataset(NamedTuple):
    """A file inside an installed package. ``columns`` is the series meant where there is one."""

    package: str
    path: str
    kind: Kind | None = None
    columns: tuple[str, ...] = ()


DATASETS = {
    "sp500": Dataset("arch", "data/sp500/sp500.csv.gz", "price", ("Adj Close",)),
    "nasdaq": Dataset("arch", "data/nasdaq/nasdaq.csv.gz", "price", ("Adj Close",)),
    "wti": Dataset("arch", "data/wti/wti.csv.gz", "price", ("DCOILWTICO",)),
    "vix": Dataset("arch", "data/vix/vix.csv.gz", "price", ("vix",)),
    "core_cpi": Dataset("arch", "data/core_cpi/core-cpi.csv.gz", "price", ("CPILFESL",)),
    "bond_yields": Dataset("arch", "data/default/default.csv.gz"),
    "fama_french": Dataset("arch", "data/frenchdata/frenchdata.csv.gz"),
    "us_macro": Dataset("statsmodels", "datasets/macrodata/macrodata.csv"),
}


def fetch(request: Request) -> list[DatedSeries]:
    """Read the package's file directly: importing the package would take seconds."""
    name = request.address.partition(":")[2].strip().lower()
    if name not in DATASETS:
        raise UserError(f"{request.shown}: no such data set: {did_you_mean(name, DATASETS)}")
    dataset, given = DATASETS[name], request.options
    package = importlib.util.find_spec(dataset.package)
    path = Path(package.origin).parent / dataset.path if package and package.origin else None
    if path is None or not path.is_file():
        raise UserError(f"{request.shown}: the installed {dataset.package} does not ship it")
    options = replace(
        given,
        columns=given.columns or dataset.columns,
        name=given.name or (name if dataset.columns else None),
        kind=given.kind or dataset.kind,
        date_order="mdy" if dataset.kind or name == "bond_yields" else None,
    )
    return read_bytes(path.read_bytes(), request.shown, options)
