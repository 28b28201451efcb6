"""``volspec inspect``: how a file is read."""

from __future__ import annotations

import json
import sys
from collections import defaultdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from volspec.flows.cli.commands import read_flags as flags
from volspec.tasks.problems import UserError, every_cause

if TYPE_CHECKING:
    from volspec.tasks.series import DatedSeries

_MOST_NAMES = 5


def inspect(
    file: Annotated[
        Path, typer.Argument(help="A CSV, Excel, Parquet or Stata file, or an archive.")
    ],
    as_json: Annotated[
        bool, typer.Option("--json", help="Print a JSON list with one object per series.")
    ] = False,
    column: flags.Columns = None,
    kind: flags.Kind = None,
    unit: flags.Unit = None,
    date_column: flags.DateColumn = None,
    series_column: flags.SeriesColumn = None,
    date_order: flags.DateOrder = None,
    timezone: flags.Timezone = None,
    decimal: flags.Decimal = None,
    missing: flags.Missing = None,
    separator: flags.Separator = None,
    encoding: flags.Encoding = None,
    sheet: flags.Sheet = None,
    table: flags.Table = None,
) -> None:
    """Show the series in a file, and how they were understood."""
    from volspec.tasks.read import ReadOptions, read_file

    given: dict[str, Any] = {
        "columns": column, "kind": kind, "unit": unit, "date_column": date_column,
        "series_column": series_column, "date_order": date_order, "timezone": timezone,
        "decimal": decimal, "missing": missing, "separator": separator, "encoding": encoding,
        "sheet": sheet, "table": table,
    }  # fmt: skip
    found = read_file(file, ReadOptions(**given))
    errors = list(dict.fromkeys(series.error for series in found if series.error))
    if all(series.error for series in found):
        raise UserError(every_cause(errors))
    if as_json:
        print("[\n" + ",\n".join(f"  {json.dumps(_record(series))}" for series in found) + "\n]")
    else:
        _print_table([series for series in found if not series.error])
    for error in errors:
        print(f"error: {error}", file=sys.stderr)
    if errors:
        raise typer.Exit(1)


def _record(series: DatedSeries) -> dict[str, Any]:
    return {
        "series": series.name,
        "kind": series.kind,
        "frequency": series.frequency,
        "observations": len(series.values),
        "first": _observation(series, 0),
        "last": _observation(series, -1),
        "notes": [*([f"error: {series.error}"] if series.error else []), *series.notes],
    }


def _observation(series: DatedSeries, position: int) -> list[Any]:
    if not len(series.values):
        return [None, None]
    return [str(series.dates[position]) if series.dated else None, float(series.values[position])]


def _print_table(found: list[DatedSeries]) -> None:
    from rich.cells import cell_len

    from volspec.flows.output.console import printable

    rows = [["series", "kind", "frequency", "observations", "first", "", "last", ""]]
    for series in found:
        kind = (series.kind or "unclear") + (f", {series.unit}" if series.unit else "")
        row = [printable(series.name), kind, series.frequency, f"{len(series.values):,}"]
        for day, value in (_observation(series, 0), _observation(series, -1)):
            row += [day or "", f"{value:.10g}"]
        rows.append(row)
    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        pads = [" " * (width - cell_len(text)) for text, width in zip(row, widths, strict=True)]
        cells = (pads[i] + text if i in (3, 5, 7) else text + pads[i] for i, text in enumerate(row))
        print("  ".join(cells).rstrip())
    if notes := _notes(found):
        print("", *map(printable, notes), sep="\n")


def _notes(found: list[DatedSeries]) -> list[str]:
    """Each note once, with the series that it is about unless it is about all."""
    about = defaultdict(list)
    for series in found:
        for note in series.notes:
            about[note].append(series.name)
    lines = []
    for note, names in about.items():
        more = f" and {len(names) - _MOST_NAMES:,} more" if len(names) > _MOST_NAMES else ""
        whose = "" if len(names) == len(found) else f" on {', '.join(names[:_MOST_NAMES])}{more}"
        lines.append(f"note{whose}: {note}")
    return lines
