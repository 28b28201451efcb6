"""Telling the study's webhook what happened. What cannot be sent goes with the next message."""

from __future__ import annotations

import contextlib
import datetime as dt
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from volspec.flows.output.console import count, printable, say
from volspec.tasks.problems import UserError
from volspec.tasks.store import RunSummary, connect
from volspec.tasks.store.alerts import Alert
from volspec.tasks.store.logbook import Logbook
from volspec.tasks.store.writer import now
from volspec.tasks.study import Study, load_study
from volspec.tasks.study.loading import what_is_left_of

MOST_LINES = 8  # of each kind of event
KEPT_FOR = dt.timedelta(days=7)
_KINDS = {
    "failure": ("failure", None),
    "stale": ("stale series", "stale series"),
    "breach": ("VaR breach", "VaR breaches"),
    "verdict": ("changed verdict", None),
}
_PENDING = """
SELECT event, analysis, series, message FROM alert_history
WHERE (run_id = $run OR raised_at > $sent::TIMESTAMP) AND raised_at > $oldest ORDER BY run_id
"""


def after_run(study: Study, run: RunSummary, whole: bool) -> None:
    """Send a stored run's alerts, with any that earlier runs could not."""
    book = Logbook.of(run.database)
    if study.alerts.webhook:
        limits = {"run": run.run_id, "sent": book.sent_until, "oldest": now() - KEPT_FOR}
        with connect(run.database) as connection:
            alerts = [Alert(*row) for row in connection.execute(_PENDING, limits).fetchall()]
            [(before, last)] = connection.execute(
                "SELECT max(started_at), max(finished_at) FROM runs"
            ).fetchall()
        if book.failure and not book.failure_sent:
            alerts.insert(0, nothing_stored(book.failure))
        book.unsent = _send(study, alerts, run.run_id)
        book.failure_sent = book.failure_sent or bool(book.failure and not book.unsent)
        book.sent_until = (book.sent_until or str(before)) if book.unsent else str(last)
    if whole:
        book.failure, book.failed_at, book.failure_sent = None, None, False
    book.save(run.database)


def after_failure(study: Study, database: Path, cause: str) -> None:
    """Note and send that a refresh stored nothing, once for as long as the cause is the same."""
    if not (study.alerts.webhook or database.exists()):
        return
    book = Logbook.of(database)
    book.failure_sent = book.failure_sent and book.failure == cause
    book.failure, book.failed_at = cause, str(now())
    if study.alerts.webhook and not book.failure_sent:
        book.unsent = _send(study, [nothing_stored(cause)], None)
        book.failure_sent = not book.unsent
    book.save(database)


def load_or_alert(path: str, database: Path | None) -> Study:
    """Load a study. A mistake in it is a failed refresh, if its ``[alerts]`` can still be read."""
    try:
        return load_study(path)
    except UserError as error:
        with contextlib.suppress(UserError):
            study = what_is_left_of(path)
            after_failure(study, database or study.database, str(error))
        raise


def nothing_stored(cause: str) -> Alert:
    """The alert of a refresh that failed as a whole."""
    return Alert("failure", None, None, f"nothing was stored: {cause}")


def _send(study: Study, alerts: Sequence[Alert], run_id: int | None) -> str | None:
    """Why the alerts that the study asks for could not be sent, or None."""
    wanted = [alert for alert in dict.fromkeys(alerts) if alert.event in study.alerts.on]
    if not wanted:
        return None
    from volspec.tasks.webhook import post

    events = [alert._asdict() for alert in wanted[:100]]
    try:
        post(study.alerts, _lines(study.name, wanted), {"run_id": run_id, "events": events})
    except UserError as error:
        say(f"warning: {count(len(wanted), 'alert')} not sent: {error}", "yellow")
        return str(error)
    say(f"Sent {count(len(wanted), 'alert')} to the webhook")
    return None


def _lines(name: str, alerts: Sequence[Alert]) -> list[str]:
    counts = Counter(alert.event for alert in alerts)
    tally = ", ".join(count(counts[kind], *_KINDS[kind]) for kind in _KINDS if counts[kind])
    lines = [f"volspec, {name}: {tally}"]
    for kind in _KINDS:
        lines += [f"• {alert.line}" for alert in alerts if alert.event == kind][:MOST_LINES]
        if counts[kind] > MOST_LINES:
            lines.append(f"• and {counts[kind] - MOST_LINES:,} more in the view alert_history")
    return [printable(line) for line in lines]
