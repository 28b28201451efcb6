"""A file, or a glob such as ``data/*.csv``."""

from __future__ import annotations

import glob
import os
from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar
from urllib.parse import urlsplit
from urllib.request import url2pathname

import numpy as np

from volspec.tasks.problems import UserError
from volspec.tasks.read import read_file
from volspec.tasks.series import Bars, DatedSeries, Realized
from volspec.tasks.sources.request import Request, failed_series

Beside = TypeVar("Beside", Bars, Realized)


def fetch(request: Request) -> list[DatedSeries]:
    """Read the file, or every file that matches. With a ``name``, they join into one series."""
    if request.address.lower().startswith("file://"):
        request = replace(request, address=url2pathname(urlsplit(request.address).path))
    path = _existing(request)
    if os.path.isdir(path):  # noqa: PTH112 (unlike Path's, it never raises)
        raise UserError(f"{request.shown}: is a folder; for its files, write {path / '*.csv'}")
    if os.path.exists(path) or not glob.has_magic(request.address):  # noqa: PTH110
        return read_file(_short(path), request.options)
    paths = _matches(request)
    by_file = {path: _read_one(path, request) for path in paths}
    if request.spec.name:
        return [_joined([series for found in by_file.values() for series in found], request)]
    return _named_apart(by_file)


def _existing(request: Request) -> Path:
    """A study written on Windows may separate its folders with backslashes."""
    other = replace(request, address=request.address.replace("\\", "/")).path
    return other if other != request.path and os.path.exists(other) else request.path  # noqa: PTH110


def _short(path: Path) -> Path:
    """The path as the user would type it."""
    return path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path


def _matches(request: Request) -> list[Path]:
    folder = request.spec.folder
    pattern = str(Path(request.address).expanduser())
    names = glob.glob(pattern, root_dir=folder, recursive=True)  # noqa: PTH207 (may be absolute)
    paths = [_short(folder / name) for name in sorted(names)]
    # Excel keeps a ~$ file beside each workbook that is open.
    paths = [path for path in paths if path.is_file() and not path.name.startswith("~$")]
    if not paths:
        raise UserError(f"{request.shown}: no file matches in {folder}")
    return paths


def _read_one(path: Path, request: Request) -> list[DatedSeries]:
    options = request.options
    try:
        return read_file(path, options)
    except UserError as error:
        return [failed_series(path.name.partition(".")[0] or path.name, str(path), str(error))]


def _named_apart(by_file: dict[Path, list[DatedSeries]]) -> list[DatedSeries]:
    """Where files use the same name, each series is named for its file instead."""
    uses = Counter(series.name for found in by_file.values() for series in found)
    stems = Counter(path.stem for path in by_file)
    root = Path(os.path.commonpath([path.absolute().parent for path in by_file]))
    named = []
    for path, found in by_file.items():
        stem = path.stem if stems[path.stem] == 1 else path.absolute().relative_to(root).as_posix()
        for series in found:
            name = stem if len(found) == 1 else f"{stem}/{series.name}"
            named.append(replace(series, name=name) if uses[series.name] > 1 else series)
    return named


def _joined(parts: list[DatedSeries], request: Request) -> DatedSeries:
    """One series from files that each hold a stretch of it."""
    if error := next((part.error for part in parts if part.error), None):
        raise UserError(error)
    advice = "with a name, the files must be stretches of one series; leave name out for a panel"
    alike = {(part.name, part.frequency, part.kind, part.unit, part.dated) for part in parts}
    if len(alike) > 1 or not parts[0].dated:
        raise UserError(f"{request.shown}: the files differ in columns, kind or unit; {advice}")
    dates = np.concatenate([part.dates for part in parts])
    values = np.concatenate([part.values for part in parts])
    days, first, day_of = np.unique(dates, return_index=True, return_inverse=True)
    if (conflicts := values != values[first][day_of]).any():
        raise UserError(
            f"{request.shown}: the files disagree on {dates[conflicts].min()}; {advice}"
        )
    notes = tuple(dict.fromkeys(note for part in parts for note in part.notes))
    whole = replace(parts[0], dates=days, values=values[first], origin=request.shown, notes=notes)
    return replace(
        whole,
        bars=_end_to_end([part.bars for part in parts if part.bars]),
        realized=_end_to_end([part.realized for part in parts if part.realized]),
    )


def _end_to_end(parts: list[Beside]) -> Beside | None:
    if not parts:
        return None
    first = np.unique(np.concatenate([part.dates for part in parts]), return_index=True)[1]
    arrays = (name for name, value in vars(parts[0]).items() if isinstance(value, np.ndarray))
    joined: dict[str, Any] = {
        name: np.concatenate([getattr(part, name) for part in parts])[first] for name in arrays
    }
    return replace(parts[0], **joined)
