"""``volspec validate``: what is wrong with forecasts made elsewhere, and what would do better."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Any

import typer

from volspec.flows.cli.commands import read_flags as flags
from volspec.tasks.problems import UserError


def _column(name: str, text: str) -> Any:
    return typer.Option(name, metavar="COLUMN", help=text, rich_help_panel="Columns")


def validate(
    context: typer.Context,
    file: Annotated[Path, typer.Argument(help="Returns, each beside the forecast made for it.")],
    returns: Annotated[str, _column("--returns", "Returns, profit and loss, or prices.")],
    variance: Annotated[str | None, _column("--variance", "Forecasts of the variance.")] = None,
    volatility: Annotated[str | None, _column("--volatility", "Daily or annualised.")] = None,
    var: Annotated[str | None, _column("--var", "Value at risk, of either sign.")] = None,
    es: Annotated[str | None, _column("--es", "Expected shortfall, of either sign.")] = None,
    pit: Annotated[str | None, _column("--pit", "The forecast chance of a lower return.")] = None,
    series: Annotated[
        str | None, typer.Option(metavar="NAME", help="Which asset, in a file of several.")
    ] = None,
    confidence: Annotated[
        float | None,
        typer.Option(help="Of the VaR and ES. Default: as the column's name says, else 0.99."),
    ] = None,
    scale: Annotated[
        list[str] | None,
        typer.Option(
            metavar="FACTOR",
            help="What takes a volatility, VaR or ES to the returns' units, such as 1000 or "
            "var=1000. Default: the data settle it.",
        ),
    ] = None,
    shift: Annotated[
        int, typer.Option(metavar="ROWS", help="1 where forecasts are dated when they were made.")
    ] = 0,
    against: Annotated[
        str, typer.Option(metavar="MODEL", help="Our model to compare with, or none.")
    ] = "combined",
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object.")] = False,
    kind: flags.Kind = None,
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
    """Backtest and test your own volatility, VaR or ES, and compare it with ours."""
    from dataclasses import fields

    from volcore.models import get_model
    from volspec.flows.output import validation
    from volspec.flows.pipelines.validating import check_file
    from volspec.tasks.read import ReadOptions

    given = {"variance": variance, "volatility": volatility, "var": var, "es": es, "pit": pit}
    columns = {role: column for role, column in given.items() if column is not None}
    if not columns:
        raise UserError(
            "name a column of forecasts: --variance, --volatility, --var, --es or --pit"
        )
    rival = None if against.lower() == "none" else get_model(against).name
    keys = {key.name for key in fields(ReadOptions)} & set(context.params)
    options = ReadOptions(**{key: context.params[key] for key in keys})
    check = check_file(file, options, returns, columns, series, confidence, _scale(scale), shift)
    (validation.print_json if as_json else validation.print_verdict)(check, rival)


def _scale(entries: list[str] | None) -> float | dict[str, float] | None:
    factors = {}
    for entry in entries or ():
        name, _, number = entry.rpartition("=")
        try:
            factors[name.strip().lower()] = float(number)
        except ValueError:
            raise UserError(f"--scale takes a number, or such as var=1000, not {entry!r}") from None
    if "" in factors and len(factors) > 1:
        raise UserError("give --scale one number for all, or name the forecast in each")
    return factors.get("", factors or None)
