"""``volspec run``: fit, test and store the series in some files, or a study."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from volspec.flows.cli.commands import read_flags
from volspec.flows.cli.commands.options import DEFAULT_DATABASE, Database, Direct, Workers
from volspec.flows.cli.databases import free_database, study_file_in
from volspec.tasks.problems import UserError

if TYPE_CHECKING:
    from volspec.flows.pipelines.study import Job
    from volspec.tasks.study import Study


def _option(name: str, metavar: str | None, text: str, **more: Any) -> Any:
    return typer.Option(name, metavar=metavar, help=text, rich_help_panel="What to do", **more)


def run(
    files: Annotated[
        list[str],
        typer.Argument(
            metavar="FILE...", help="Files of prices or returns (or globs, or URLs), or one study."
        ),
    ],
    covariate: Annotated[
        list[str] | None,
        _option("--covariate", "FILE", "A variable that may drive volatility. May be repeated."),
    ] = None,
    models: Annotated[
        list[str] | None,
        _option("--models", "NAMES", "Such as garch,gjr. Default: up to eight, by the data."),
    ] = None,
    tests: Annotated[
        list[str] | None,
        _option("--tests", "NAMES", "Such as hong_lee,arch_lm. Default: all that apply."),
    ] = None,
    forecasts: Annotated[
        bool, _option("--forecasts", None, "Also forecast one step ahead, and compare the models.")
    ] = False,
    bootstrap: Annotated[
        int | None,
        _option("--bootstrap", "DRAWS", "Add bootstrap p-values, from this many draws.", min=0),
    ] = None,
    series: Annotated[
        list[str] | None,
        _option("--series", "NAME", "Only this series; the others keep their results."),
    ] = None,
    analysis: Annotated[
        list[str] | None, _option("--analysis", "NAME", "Only this analysis of a study.")
    ] = None,
    force: Annotated[
        bool, _option("--force", None, "Compute again what is stored and unchanged.")
    ] = False,
    db: Database = None,
    workers: Workers = None,
    direct: Direct = False,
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
    """Fit volatility models, test them, store the results and say which model to use."""
    from volspec.flows.cli.launch import launch

    # What a study file has keys for.
    keys = {
        "column": column, "kind": kind, "unit": unit, "date_column": date_column,
        "series_column": series_column, "date_order": date_order, "timezone": timezone,
        "decimal": decimal, "missing": missing, "separator": separator, "encoding": encoding,
        "sheet": sheet, "table": table, "covariate": covariate, "forecasts": forecasts or None,
    }  # fmt: skip
    given = {key: value for key, value in keys.items() if value is not None}
    is_study = any(name.lower().endswith(".toml") for name in files)

    def make_job() -> Job:
        from volspec.tasks.secrets import redact
        from volspec.tasks.study.loading import split_names

        chosen: dict[str, Any] = {"series": tuple(series or ()), "analyses": tuple(analysis or ())}
        wanted = {"models": split_names(models or ()), "tests": split_names(tests or ())}
        if is_study:
            study = _study_file(files, given, db)
            chosen |= {key: tuple(names) for key, names in wanted.items()}
            chosen["bootstrap"] = bootstrap
        else:
            study = _study_of_files(files, given, bootstrap=bootstrap or 0, **wanted)
        from volspec.flows.pipelines.study import Job
        from volspec.tasks.store import Selection

        label = " ".join(map(redact, files[:5])) + (" ..." if files[5:] else "")
        selection = Selection(force=force, **chosen)
        database = db or (study.database if is_study else _for_loose_files(study))
        return Job(study, label, database, selection, standing=is_study)

    launch(make_job, workers, direct)


def _for_loose_files(study: Study) -> Path:
    """The default database, unless a study keeps its results there."""
    from volspec.flows.output.console import say

    database = free_database(study.name, study_file_in)
    if database != DEFAULT_DATABASE:
        say(
            f"{DEFAULT_DATABASE} holds the results of {study_file_in(DEFAULT_DATABASE)}, "
            f"so these go to {database}",
            "yellow",
        )
    return database.absolute()


def _study_file(files: list[str], given: dict[str, Any], database: Path | None) -> Study:
    from volspec.flows.pipelines.alerting import load_or_alert

    if len(files) > 1:
        raise UserError("give one study, or files of data, but not both and not several studies")
    for key in given:
        flag = f"--{key.replace('_', '-')}"
        raise UserError(f"{flag} is for files of data; set it in {files[0]} instead")
    return load_or_alert(files[0], database)


def _study_of_files(files: list[str], given: dict[str, Any], **analysis: Any) -> Study:
    from volspec.tasks.study import study_for_files

    reading = dict(given)
    covariates = reading.pop("covariate", [])
    for name in (*files, *covariates):
        # Said at once, and not after Prefect has started.
        if not set(name) & set(":*?[$~") and not Path(name).exists():
            raise UserError(f"{name}: no such file")
    return study_for_files(files, covariates=covariates, **reading, **analysis)
