"""The text of docs/validation.md. Every figure of ours in it comes from the evidence."""

from __future__ import annotations

import os
import platform
import re
from collections.abc import Iterator
from pathlib import Path

from benchmarks.validation import causes, empirical
from benchmarks.validation.advice import recommendations
from benchmarks.validation.evidence import Evidence
from benchmarks.validation.figures import Figure
from benchmarks.validation.markdown import judged, share, span, table, tally
from benchmarks.validation.naming import (
    EMPIRICAL,
    empirical_cell,
    simulated_cell,
    subject,
    table_name,
)
from volspec.tasks.simulate.catalogue import shipped_designs

VALUES = [">Ours", ">Paper", ">Errors apart"]


def render(evidence: Evidence) -> str:
    """The whole page."""
    parts = [
        *_opening(evidence),
        "## Recommended settings",
        *recommendations(evidence),
        "## The simulation tables",
        *_simulations(evidence),
        "## The empirical tables",
        *_empirical(evidence),
        "## Causes of the differences",
        *causes.sections(evidence),
    ]
    return "\n\n".join(parts) + "\n"


def _opening(evidence: Evidence) -> Iterator[str]:
    power = evidence.select(kind="power")
    others = [figure for figure in power if figure.table != f"{empirical.FWZ}-4"]
    simulating = sum(evidence.seconds[name] for name in shipped_designs())
    examples = sum(evidence.seconds[name] for name in evidence.databases)
    yield "# Validation against the five papers"
    yield (
        "volspec reruns the tables of Conrad and Schienle (2019), Francq, Wintenberger and Zakoïan "
        "(2018), Chronopoulos, Giraitis and Kapetanios (2021), Halunga and Orme (2007) and Hong "
        "and Lee (2017). Most of their cells say how often a test rejects on simulated returns: "
        "its *size* where the fitted model is right, and its *power* where it is wrong. A cell "
        "agrees if it is within three Monte Carlo errors of the paper's, counting both studies' "
        "errors. T is the number of returns; the [glossary](glossary.md) has the other terms."
    )
    yield (
        f"- **Size: {share(evidence.select(kind='size'))}** cells agree.\n"
        f"- **Power: {share(power)}** cells agree; without Table 4 of Francq et al., whose "
        f"portmanteau power does not reproduce, {share(others)}.\n"
        f"- The simulations take {simulating / 60:.0f} processor minutes and the empirical tables "
        f"{examples / 60:.0f}, on {_machine()}."
    )
    yield "![Rejection rates: volspec against the papers](validation.png)"
    yield (
        "[validation.csv](validation.csv) has every cell, under the papers' own labels. This "
        "command writes it, the plot and this page, from a folder with the files that the studies "
        "in `examples/` name:"
    )
    yield "```sh\npython -m benchmarks.validation --data FOLDER --workers 2\n```"


def _simulations(evidence: Evidence) -> Iterator[str]:
    yield (
        "Each table is a [design](simulation.md) named for its paper and number, such as "
        "`hong-lee-1`. A cell is approximate where the paper leaves out a setting that had to be "
        "chosen. The cells of a table share their series, so their differences come in runs. A "
        "size-adjusted rate's error includes that of its critical value."
    )
    tallies, differences = [], []
    for name in shipped_designs():
        cells, plan = judged(evidence.select(name)), evidence.simulations[name].plan
        tallies.append(
            [
                table_name(name),
                subject(plan.design),
                f"{plan.design.replications:,}",
                tally(evidence.select(name, "size")),
                tally(evidence.select(name, "power")),
                sum(cell.approximate for cell in cells) or "",
                f"{evidence.seconds[name]:.0f}",
            ]
        )
        worst = _largest(cells)
        differences.append([table_name(name), *_values(worst), *simulated_cell(worst, plan)])
    counts = [">Replications", ">Sizes that agree", ">Powers that agree", ">Approximate cells"]
    yield table(["Table", "Subject", *counts, ">Processor seconds"], tallies)
    worst = max(evidence.figures, key=lambda figure: figure.failed or 0)
    yield (
        f"Replications without a p-value are left out: at most {worst.failed} in one cell, in "
        f"{table_name(worst.table)}. Rows that a table repeats count once. Two rows of "
        "Halunga–Orme 2 are illegible in our copy and are not compared, nor are the rates given "
        "α + β ≥ 1 in Conrad–Schienle 8. The other figures of Conrad and Schienle's "
        "tables are in the CSV file, without a criterion."
    )
    yield "The cell of each table that differs most, with its rejection rates in percent:"
    yield table(["Table", *VALUES, "Test", "Simulated returns"], differences)


def _empirical(evidence: Evidence) -> Iterator[str]:
    yield (
        "These run the studies in `examples/`, which are named for their papers, widened where a "
        "study leaves out some of a table's columns. The LM tests of Francq et al. use the "
        "variance as printed. The 254 stocks of Chronopoulos et al. are not public, so their "
        "tables are set against 120 large US stocks."
    )
    tallies, differences = [], []
    for name, entry in empirical.TABLES.items():
        figures = evidence.select(name)
        missing = sum(figure.ours is None for figure in figures)
        criterion = empirical.CRITERIA[entry.measure]
        tallies.append(
            [table_name(name), EMPIRICAL[name][0], criterion, tally(figures), missing or ""]
        )
        worst = _largest(judged(figures))
        differences.append([table_name(name), *_values(worst), empirical_cell(worst)])
    yield table(["Table", "Subject", "Agrees if", ">Agree", ">Not run"], tallies)
    absent = [
        f.row.replace("_", " ") for f in evidence.select(f"{empirical.CS}-4") if f.ours is None
    ]
    yield (
        f"Not run: the rows of Conrad–Schienle 4 for {', '.join(absent)}, which are not in our "
        "data; and the columns of Chronopoulos et al. 5.4 that start in 1994, since our panel "
        "starts in 2000."
    )
    yield "The cell of each table that differs most:"
    yield table(["Table", *VALUES, "Cell"], differences)


def _largest(cells: list[Figure]) -> Figure:
    def distance(cell: Figure) -> tuple[bool, float]:
        gap = (cell.ours or 0) - cell.published if cell.errors_apart is None else cell.errors_apart
        return not cell.agrees, abs(gap)

    return max(cells, key=distance)


def _values(cell: Figure) -> list[str]:
    digits = 3 if cell.measure in ("estimate", "p_value", "correlation") else 1
    errors = "" if cell.errors_apart is None else f"{abs(cell.errors_apart):.1f}"
    return [span([cell.ours], digits), span([cell.published], digits), errors]


def _machine() -> str:
    details = Path("/proc/cpuinfo")
    found = details.exists() and re.search(r"model name\s*: (.*)", details.read_text())
    return f"{os.cpu_count()} cores of an {found[1]}" if found else platform.machine()
