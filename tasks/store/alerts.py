"""What a run found that someone should be told of. Each event is raised by one run only."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from volspec.tasks.compute.rows import Row
from volspec.tasks.store.database import WorkingCopy

_NEW_ERRORS = """
SELECT NULL, series, message FROM _store.problems
WHERE run_id = :run AND severity = 'error' AND step <> 'freshness' ORDER BY rowid
"""
_NEWLY_STALE = """
SELECT analysis, series, stale_reason, last_date FROM _store.latest n
WHERE stale AND NOT EXISTS (
    SELECT 1 FROM _store.history o
    WHERE o.run_id = (SELECT max(run_id) FROM _store.runs WHERE run_id < n.run_id)
        AND o.analysis = n.analysis AND o.series = n.series AND o.stale
        AND (o.stale_reason = n.stale_reason OR o.stale_reason NOT IN ('ended', 'shortened'))
)
ORDER BY ALL
"""
_VANISHED = """
SELECT NULL, series, message FROM _store.problems
WHERE run_id = :run AND step = 'freshness' AND series NOT IN (SELECT series FROM _store.latest)
"""
# The shortest horizon alone, since one bad day breaches the longer ones night after night.
_SHORTEST = """
SELECT analysis, series, min(horizon) FROM _store.latest JOIN _store.outlooks USING (result_id)
GROUP BY ALL
"""
STALE_WORDS = {
    "failed": "it could not be refreshed",
    "shrunk": "its source has lost returns",
    "shortened": "its source has lost returns",
    "stopped": "it has stopped while other series go on",
    "overdue": "newer data is overdue",
    "ended": "it ends early",
}


class Alert(NamedTuple):
    """A row of ``alert_history``."""

    event: str
    analysis: str | None
    series: str | None
    message: str

    @property
    def line(self) -> str:
        """The message, with what it is about."""
        analysis = "" if self.analysis in (None, "main") else f" ({self.analysis})"
        return f"{self.series}{analysis}: {self.message}" if self.series else self.message


def standing_errors(copy: WorkingCopy) -> set[tuple[str | None, str]]:
    """The series and message of each error that someone has been told of already."""
    found = copy.execute("SELECT series, message FROM latest_problems WHERE severity = 'error'")
    return {(series, message) for series, message in found}


def raise_alerts(
    copy: WorkingCopy,
    run: Row,
    known_errors: set[tuple[str | None, str]],
    changes: Sequence[Row],
    breaches: Sequence[Row],
) -> tuple[Alert, ...]:
    """Store the last run's alerts, the gravest kind first, and return them."""
    errors = copy.execute(_NEW_ERRORS, run=run["run_id"])
    alerts = [Alert("failure", *row) for row in errors if tuple(row[1:]) not in known_errors]
    alerts += [
        Alert("stale", analysis, series, f"{STALE_WORDS[reason]}; its results are as of {last}")
        for analysis, series, reason, last in copy.execute(_NEWLY_STALE)
    ]
    vanished = [Alert("stale", *row) for row in copy.execute(_VANISHED, run=run["run_id"])]
    others = [c for c in changes if all(c["series"] != alert.series for alert in vanished)]
    alerts += [*vanished, *_breaches(copy, breaches), *_verdicts(others)]
    when = {"run_id": run["run_id"], "raised_at": run["finished_at"]}
    copy.insert("alerts", [alert._asdict() | when for alert in alerts])
    return tuple(alerts)


def _breaches(copy: WorkingCopy, breaches: Sequence[Row]) -> Iterator[Alert]:
    """One for each series and period, at the highest confidence that was breached."""
    if not breaches:
        return
    shortest = {(analysis, series): h for analysis, series, h in copy.execute(_SHORTEST)}
    worst = {
        (row["analysis"], row["series"], row["realised_on"]): row
        for row in sorted(breaches, key=lambda row: row["confidence"])
        if row["horizon"] == shortest.get((row["analysis"], row["series"]))
    }
    for (analysis, series, day), row in sorted(worst.items()):
        when = f"on {day}" if row["horizon"] == 1 else f"in {row['horizon']} periods to {day}"
        message = (
            f"a loss of {-row['realised_return']:.2f}% {when} breached the "
            f"{100 * row['confidence']:g}% VaR of {row['var']:.2f}%"
        )
        yield Alert("breach", analysis, series, message)


def _verdicts(changes: Sequence[Row]) -> Iterator[Alert]:
    """One for each series whose model, or whether that passes, has changed."""
    words: dict[tuple[str, str], list[str]] = {}
    for change in sorted(changes, key=lambda change: change["kind"], reverse=True):
        old, new = change["old_value"], change["new_value"]
        if change["kind"] == "recommended_model":
            said = f"the recommended model is now {new or 'none'}, and was {old or 'none'}"
        elif change["kind"] == "adequate" and new:
            said = "no test rejects its model now" if new == "true" else "its model is now rejected"
        elif change["kind"] == "series" and new == "absent":
            said = "it is no longer among the results"
        else:
            continue
        words.setdefault((change["analysis"], change["series"]), []).append(said)
    for (analysis, series), all_said in sorted(words.items()):
        yield Alert("verdict", analysis, series, "; ".join(all_said))
