"""A file at an ``http://`` or ``https://`` address."""

from __future__ import annotations

from dataclasses import replace
from pathlib import PurePosixPath
from urllib.parse import unquote

from volspec.tasks.problems import UserError
from volspec.tasks.read import read_bytes
from volspec.tasks.series import DatedSeries
from volspec.tasks.sources.download import download
from volspec.tasks.sources.request import Request, SourceUnavailable


def fetch(request: Request) -> list[DatedSeries]:
    """Download the file and read it as if it were on disk."""
    options = request.options
    body = download(request.address, request.shown, request.spec.timeout, headers=request.headers)
    if len(body) < 5000 and len(body.strip().splitlines()) < 2:
        raise SourceUnavailable(f"{request.shown}: the answer is a table with no rows")
    name = PurePosixPath(unquote(request.shown.partition("?")[0])).name
    try:
        found = read_bytes(body, name, options)
    except UserError as error:
        raise UserError(request.shown + str(error).removeprefix(name)) from None
    return [replace(series, origin=request.shown) for series in found]
