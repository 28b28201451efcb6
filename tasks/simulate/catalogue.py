"""The designs that ship with volspec, and the figures that their papers print."""

from __future__ import annotations

import csv
import re
from pathlib import Path
from typing import NamedTuple

from volcore.common.errors import did_you_mean
from volspec.tasks.problems import UserError

FOLDER = Path(__file__).parent / "designs"


class Place(NamedTuple):
    """Where a figure stands in a table. ``label`` and ``level`` are empty unless it is a rate."""

    process: str
    innovations: str
    n_obs: int
    model: str | None
    label: str
    level: float | None


class Published(NamedTuple):
    """A paper's figure as it is printed: rates and variance ratios are in percent."""

    place: Place
    measure: str
    value: float


def shipped_designs() -> dict[str, Path]:
    """The file of each shipped design, by paper and table."""
    paths = sorted(FOLDER.glob("*.toml"), key=lambda path: _paper_and_table(path.stem))
    return {path.stem: path for path in paths}


def find_design(given: str) -> Path:
    """The design that a user means: a file, or else a shipped one by name."""
    path = Path(given).expanduser()
    if path.is_file():
        return path
    designs = shipped_designs()
    for name, shipped in designs.items():
        if _plain(name) == _plain(given):
            return shipped
    if path.suffix.lower() == ".toml" or len(path.parts) > 1:
        raise UserError(f"{given}: no such file")
    hint = did_you_mean(given, designs)
    hint = hint if hint.endswith("?") else "`volspec simulate --list` names those that ship"
    raise UserError(f"{given}: no such file or design; {hint}")


def published_figures(design: Path) -> list[Published]:
    """The figures of a shipped design's table. Any other file has none."""
    if design.parent != FOLDER:
        return []
    with design.with_suffix(".csv").open(encoding="utf-8", newline="") as file:
        return [
            Published(
                Place(
                    row["process"],
                    row["innovations"],
                    int(row["n_obs"]),
                    row["model"] or None,
                    row["label"],
                    float(row["level"]) if row["level"] else None,
                ),
                row["measure"],
                float(row["published"]),
            )
            for row in csv.DictReader(file)
        ]


def _paper_and_table(name: str) -> tuple[str, float]:
    paper, _, table = name.rpartition("-")
    return paper, float(table)


def _plain(name: str) -> str:
    return re.sub(r"[-_. ]+", "-", name.strip().lower())
