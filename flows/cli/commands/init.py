"""``volspec init``: write a commented study for some files."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from volspec.flows.cli.commands import read_flags
from volspec.tasks.problems import UserError

if TYPE_CHECKING:
    from volspec.tasks.study import Source
    from volspec.tasks.study.writing import Entry


def init(
    files: Annotated[
        list[str],
        typer.Argument(
            metavar="FILE...",
            help="Files of prices or returns. One that is slower than the rest, or holds "
            "neither, becomes a covariate.",
        ),
    ],
    covariate: Annotated[
        list[str] | None,
        typer.Option(metavar="FILE", help="A variable that may drive volatility. May be repeated."),
    ] = None,
    out: Annotated[
        Path, typer.Option(metavar="PATH", help="Where to write it; - for standard output.")
    ] = Path("study.toml"),
    force: Annotated[bool, typer.Option("--force", help="Replace the file if it exists.")] = False,
    column: read_flags.Columns = None,
    kind: read_flags.Kind = None,
    unit: read_flags.Unit = None,
    date_column: read_flags.DateColumn = None,
    series_column: read_flags.SeriesColumn = None,
    date_order: read_flags.DateOrder = None,
    timezone: read_flags.Timezone = None,
    decimal: read_flags.Decimal = None,
    missing: read_flags.Missing = None,
    separator: read_flags.Separator = None,
    encoding: read_flags.Encoding = None,
    sheet: read_flags.Sheet = None,
    table: read_flags.Table = None,
) -> None:
    """Write a commented study for these files, to edit and then run."""
    from volspec.flows.output.console import say
    from volspec.tasks.study import study_for_files
    from volspec.tasks.study.writing import open_questions, write_study

    printing = str(out) == "-"
    if not printing and out.suffix.lower() != ".toml":
        raise UserError(f"{out}: a study's name must end in .toml")
    if not printing and out.exists() and not force:
        raise UserError(f"{out} exists: choose another name with --out, or replace it with --force")
    study = study_for_files(
        files, column, kind, unit, covariate,
        date_column=date_column, series_column=series_column, date_order=date_order,
        timezone=timezone, decimal=decimal, missing=missing, separator=separator,
        encoding=encoding, sheet=sheet, table=table,
    )  # fmt: skip
    returns, others = _returns_and_others([_read(spec) for spec in study.returns], bool(kind))
    covariates = [*others, *map(_read, study.outside_covariates)]
    text = write_study(returns, covariates, Path("study.toml") if printing else out)
    if printing:
        print(text, end="")
    else:
        try:
            out.write_text(text, encoding="utf-8")
        except OSError as error:
            raise UserError(f"{out}: cannot be written: {error.strerror}") from None
        say(f"Wrote {out}. Edit it, then: volspec run {out}", style="")
    for entry in others:
        say(f"{entry.spec.address} is taken as a covariate.")
    for entry in returns:
        for key in open_questions(entry):
            say(f"{entry.spec.address} leaves its {key} in doubt: set it in the study.", "yellow")


def _read(spec: Source) -> Entry:
    from volspec.tasks.sources import fetch
    from volspec.tasks.study.writing import Entry

    found = fetch(spec)
    if all(series.error for series in found):
        raise UserError(found[0].error)
    return Entry(spec, found)


def _returns_and_others(entries: list[Entry], all_returns: bool) -> tuple[list[Entry], list[Entry]]:
    """Set apart the files that hold only levels, or that are slower than some prices or returns."""
    from volcore.series.periods import PERIOD_DAYS

    def pace(entry: Entry) -> float:
        traded = [s for s in entry.series if not s.error and s.kind != "level"]
        return min((PERIOD_DAYS[series.frequency] for series in traded), default=float("inf"))

    fastest = min(map(pace, entries))
    kept = [all_returns or pace(entry) == fastest for entry in entries]
    return (
        [entry for entry, keep in zip(entries, kept, strict=True) if keep],
        [entry for entry, keep in zip(entries, kept, strict=True) if not keep],
    )
