"""The overview's answers: whether each series' data and model are sound, and the panel's tally."""

from __future__ import annotations

import statistics
from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

from volcore.verdict.headline import CHECK
from volcore.verdict.records import FINDINGS
from volspec.tasks.quality import LIKELY_REAL
from volspec.tasks.report.records import Record


class Standing(NamedTuple):
    """A model's standing in words, its colour, and its place when the worst are sorted first."""

    words: str
    tone: str
    rank: int


NOT_REJECTED = Standing("✓ not rejected", "good", 0)
MINOR = Standing("≈ nearly right", "plain", 1)
UNTESTED = Standing("? not tested", "plain", 2)
REJECTED = Standing("✗ rejected", "warn", 3)
NO_MODEL = Standing("✗ no verdict", "bad", 4)


def judged(row: Record) -> Record:
    """A verdict with its model's ``standing``, the ``doubts`` of its data, and its ``codes``."""
    lines = (row["headline"] or row["explanation"]).splitlines()
    doubts, standing = _doubts(row, lines), _standing(row)
    if doubts or row["stale"]:  # nothing that rests on such data is green
        standing = standing._replace(tone=standing.tone.replace("good", "plain"))
    codes: dict[str, list[str]] = {}  # each finding, with the covariates that it names
    for finding in row["findings"]:
        code, _, covariate = finding.partition(":")
        codes.setdefault(code, []).extend(filter(None, [covariate]))
    own = {note["model"]: note for note in row["own"]}
    verdicts = tuple(note["message"] for note in own.values())
    troubles = [trouble for trouble in row["troubles"] if not trouble["message"].endswith(verdicts)]
    added = {"lines": lines, "standing": standing, "doubts": doubts, "codes": codes}
    return row | added | {"own": own, "troubles": troubles}


def urgency(row: Record) -> tuple[Any, ...]:
    """Sorts the stale series first, and then those furthest above their usual volatility."""
    return not row["stale"], row["ratio"] is not None, -(row["ratio"] or 0)


def summarise(rows: Sequence[Record], unread: int) -> Record:
    """What the tiles and the headings of the overview say."""
    foreseen = [row for row in rows if row["ratio"] is not None]
    kinds = {(row["horizon"], row["frequency"], row["confidence"]) for row in foreseen}
    standings = Counter(row["standing"].rank for row in rows)
    found = Counter(code for row in rows for code in row["codes"])
    dates = sorted({row["last_date"] for row in rows if row["dated"]})
    at_risk = [row for row in foreseen if row["var"] is not None]
    return {
        "first_date": dates[0] if dates else None,
        "last_date": dates[-1] if dates else None,
        "foreseen": len(foreseen),
        "above": sum(row["ratio"] > 1 for row in foreseen),
        "ratio": statistics.median(row["ratio"] for row in foreseen) if foreseen else None,
        "riskiest": max(at_risk, key=lambda row: row["var"], default=None),
        "alike": len(kinds) == 1,  # one horizon and confidence serve all
        "zones": Counter(row["zone"] for row in rows if row["zone"]),
        "forecaster": Counter(filter(None, (row["forecast_model"] for row in rows))).most_common(1),
        "not_rejected": standings[NOT_REJECTED.rank],
        "minor": standings[MINOR.rank],
        "untested": standings[UNTESTED.rank],
        "flawed": sum(count for rank, count in standings.items() if rank >= REJECTED.rank),
        "own": Counter(note["severity"] == "note" for row in rows for note in row["own"].values()),
        "stale": len({row["series"] for row in rows if row["stale"]}),
        "doubtful": len({row["series"] for row in rows if row["doubts"]}),
        "unread": unread,
        "findings": {code: found[code] for code in FINDINGS if found[code]},
    }


def _doubts(row: Record, lines: Sequence[str]) -> list[str]:
    """The warnings on its prices. A move that looks real counts only if the headline doubts it."""
    warned = [trouble["message"] for trouble in row["troubles"] if trouble["step"] == "quality"]
    suspect = [message for message in warned if not message.startswith(LIKELY_REAL)]
    said = [line.removeprefix(f"{CHECK}: ") for line in lines if line.startswith(CHECK)]
    return suspect or (said and (warned or said))


def _standing(row: Record) -> Standing:
    if row["recommended_model"] is None:
        return NO_MODEL
    if row["adequate"] is not False:
        return NOT_REJECTED if row["adequate"] else UNTESTED
    return MINOR if {fault["matters"] for fault in row["faults"]} == {False} else REJECTED
