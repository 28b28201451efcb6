"""When a study's schedule last wanted a refresh."""

from __future__ import annotations

import datetime as dt
from zoneinfo import ZoneInfo

from cronsim import CronSim, CronSimError

_NAMED = {
    "@hourly": "0 * * * *",
    "@daily": "0 0 * * *",
    "@midnight": "0 0 * * *",
    "@weekly": "0 0 * * 0",
    "@monthly": "0 0 1 * *",
    "@yearly": "0 0 1 1 *",
    "@annually": "0 0 1 1 *",
}


def missed(cron: str, timezone: str, last: dt.datetime, until: dt.datetime) -> dt.datetime | None:
    """The first refresh that was due after ``last`` and by ``until``. All are naive UTC."""
    fields = _NAMED.get(cron.lower(), cron).split()
    start = last.replace(tzinfo=dt.UTC).astimezone(ZoneInfo(timezone))
    try:  # Prefect has the seconds last, and CronSim first.
        due = next(CronSim(" ".join(fields[5:] + fields[:5]), start))
    except (CronSimError, StopIteration):
        return None
    due = due.astimezone(dt.UTC).replace(tzinfo=None)
    return due if due <= until else None
