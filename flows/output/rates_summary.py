"""A simulation's rates, for the terminal and for Prefect's UI."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from pathlib import Path

from volspec.flows.output.console import count
from volspec.flows.output.document import Block, Heading, Line, Table
from volspec.tasks.simulate.cells import Cell
from volspec.tasks.simulate.results import LEVELS, Results, Row
from volspec.tasks.simulate.trials import Trial

# With fewer, the smallest null p-value is already too large a critical value for 5%.
_FEWEST_FOR_ADJUSTMENT = 19


def without_rate(results: Results) -> list[str]:
    """A line for each trial of which no replication gave a p-value."""
    return [
        f"{cell.key.process}, {cell.key.n_obs:,} returns, {trial.description}: {rows[0]['message']}"
        for cell, trial, rows in results.by_trial()
        if rows[0]["rate"] is None
    ]


def describe(results: Results, database: Path) -> list[Block]:
    """A table for each cell, and how to read them."""
    design = results.plan.design
    blocks: list[Block] = [Line(design.title or design.name, "bold")]
    for cell, group in itertools.groupby(results.by_trial(), key=lambda entry: entry[0]):
        key = cell.key
        remark = (
            f"{key.innovations}, {key.n_obs:,} returns, {count(cell.replications, 'replication')}"
        )
        blocks += [Heading(key.process, remark), _table(results, cell, [e[1:] for e in group])]
    blocks += [Heading("Notes"), *_notes(results)]
    name = design.name.replace("'", "''")
    query = f"SELECT * FROM simulation_rates WHERE design = '{name}'"
    return [*blocks, f"Stored in {database}: {query}"]


def _table(results: Results, cell: Cell, trials: list[tuple[Trial, list[Row]]]) -> Table:
    lines = [_line(results, cell, trial, rows) for trial, rows in trials]
    headers = [header for header in lines[0] if any(line[header] for line in lines)]
    return Table(headers, [[line[header] for header in headers] for line in lines])


def _line(results: Results, cell: Cell, trial: Trial, rows: list[Row]) -> dict[str, str]:
    low, usual, high = (rows[LEVELS.index(level)] for level in (0.01, 0.05, 0.1))
    mark = "~" if results.approximations(cell, trial) else ""
    return {
        "test": trial.description,
        "null": trial.null,
        "kind": usual["kind"],
        ">at 1%": _percent(low["rate"]),
        ">at 5%": _percent(usual["rate"], usual["std_error"]) or "none",
        ">at 10%": _percent(high["rate"]),
        ">adjusted": _percent(usual["size_adjusted_rate"], usual["size_adjusted_std_error"]),
        ">paper": "" if usual["published"] is None else mark + _percent(usual["published"]),
        ">failed": f"{usual['failed']:,}" if usual["failed"] else "",
    }


def _percent(rate: float | None, error: float | None = None) -> str:
    if rate is None:
        return ""
    return f"{100 * rate:.1f}" + ("" if error is None else f" ±{100 * error:.1f}")


def _notes(results: Results) -> Iterator[Block]:
    entries = list(results.by_trial())
    rows = [row for _, _, rows in entries for row in rows]
    yield "Rejections in percent, ± one Monte Carlo error. Size: the null is true. Power: false."
    if any(row["size_adjusted_rate"] is not None for row in rows):
        yield "Adjusted: the power at the critical value that makes the size 5%."
    elif results.plan.nulls:
        yield f"Size-adjusted power needs at least {_FEWEST_FOR_ADJUSTMENT} replications."
    if measures := {row["published_measure"] for row in rows} - {None}:
        column = "adjusted" if "size_adjusted_rate" in measures else "at 5%"
        yield f"Paper: the published figure for the column '{column}'."
        reasons = (r for cell, trial, _ in entries for r in results.approximations(cell, trial))
        yield from (f"~ Approximate: {reason}." for reason in dict.fromkeys(reasons))
    if results.plan.stand_ins:
        wanted = " and ".join(sorted(set(results.plan.stand_ins.values())))
        yield f"To use {wanted} itself, give its file with --covariate."
    if any(row["failed"] for row in rows):
        yield "Failed: replications without a p-value, left out of the rates; `message` says why."
    yield from (Line(f"No rate for {line}", "red") for line in without_rate(results)[:10])
