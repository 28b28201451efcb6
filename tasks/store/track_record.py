"""The outlooks as they were issued, the returns that came, and the backtests of that record."""

from __future__ import annotations

import datetime as dt
from itertools import groupby
from operator import itemgetter
from typing import Any

import numpy as np

from volcore.risk.backtests import backtest
from volspec.tasks.compute.rows import Row, of_backtests
from volspec.tasks.store.database import WorkingCopy, to_arrow

_GROUP = ("analysis", "series", "horizon", "confidence")
_key = itemgetter(*_GROUP, "as_of")

# Nothing is issued for a period whose return has been seen, as after data that has shrunk.
_ISSUE = """
INSERT INTO _store.issued BY NAME
SELECT h.run_id, :now AS issued_at, h.analysis, h.series, h.source, h.frequency, o.model,
    h.last_date AS as_of, o.horizon, o.confidence, o.volatility, o.var, o.es, h.stale
FROM _store.latest h JOIN _store.outlooks o USING (result_id)
WHERE h.dated AND h.computed_in = h.run_id AND NOT EXISTS (
    SELECT 1 FROM _store.issued i
    WHERE i.analysis = h.analysis AND i.series = h.series AND i.frequency = h.frequency
        AND (i.as_of > h.last_date
            OR (i.as_of = h.last_date AND i.horizon = o.horizon AND i.confidence = o.confidence))
)
"""
# The outcomes that are new or corrected. Another source's returns never correct a known one.
_OUTCOMES = """
WITH open AS (
    SELECT i.*, h.sample_id
    FROM _store.issued i JOIN _store.latest h USING (analysis, series, frequency)
    WHERE h.computed_in = h.run_id AND h.dated AND i.as_of >= h.first_date AND i.as_of < h.last_date
        AND (i.realised_return IS NULL OR i.source IS NOT DISTINCT FROM h.source)
), summed AS (
    SELECT sample_id, date, row_number() OVER days AS day, sum(value) OVER days AS total
    FROM _store.returns
    WHERE sample_id IN (SELECT sample_id FROM open) AND date >= (SELECT min(as_of) FROM open) - 400
    WINDOW days AS (PARTITION BY sample_id ORDER BY date)
), started AS (
    SELECT o.*, s.day, s.total
    FROM open o ASOF JOIN summed s ON s.sample_id = o.sample_id AND o.as_of >= s.date
)
SELECT o.analysis, o.series, o.horizon, o.confidence, o.as_of, o.var, e.date AS realised_on,
    round(e.total - o.total, 10) AS realised_return, o.realised_return AS before
FROM started o JOIN summed e ON e.sample_id = o.sample_id AND e.day = o.day + o.horizon
WHERE o.realised_on IS DISTINCT FROM e.date OR abs(e.total - o.total - o.realised_return) > 1e-9
"""


def update(copy: WorkingCopy, now: dt.datetime) -> list[Row]:
    """Issue the last run's outlooks, settle earlier ones, and return the new breaches."""
    copy.execute(_ISSUE, now=now)
    outcomes = copy.arrow(_OUTCOMES)
    if not len(outcomes):
        return []
    copy.using(
        outcomes,
        """UPDATE _store.issued i
        SET realised_on = n.realised_on, realised_return = n.realised_return
        FROM incoming n WHERE i.analysis = n.analysis AND i.series = n.series AND i.as_of = n.as_of
            AND i.horizon = n.horizon AND i.confidence = n.confidence AND i.var = n.var""",
    )
    rows = outcomes.to_pylist()
    _backtest_again(copy, {_key(row) for row in rows})
    return [
        row
        for row in rows
        if _is_breach(row["realised_return"], row["var"])
        and not _is_breach(row["before"], row["var"])
    ]


def forget_removed_runs(copy: WorkingCopy) -> None:
    """Remove the outlooks of the runs that are no longer stored."""
    gone = "FROM _store.issued WHERE run_id NOT IN (SELECT run_id FROM _store.runs)"
    if copy.execute(f"SELECT count(*) {gone}").scalar_one():
        copy.execute(f"DELETE {gone}")
        copy.execute("DELETE FROM _store.issued_backtests")
        _backtest_again(copy, None)


def _backtest_again(copy: WorkingCopy, changed: set[tuple[Any, ...]] | None) -> None:
    """Replace the backtests that rest on the changed outlooks, or all."""
    settled = copy.arrow(
        f"""SELECT {", ".join(_GROUP)}, as_of, realised_on, realised_return, var, es
        FROM _store.issued WHERE realised_return IS NOT NULL AND var IS NOT NULL ORDER BY ALL"""
    )
    every = (row for batch in settled.to_batches(50_000) for row in batch.to_pylist())
    rows = []
    for group, members in groupby(every, itemgetter(*_GROUP)):
        outlooks, which = _apart(list(members)), dict(zip(_GROUP, group, strict=True))
        if changed is None or not changed.isdisjoint(map(_key, outlooks)):
            rows += [row | which for row in _backtests(outlooks, which["confidence"])]
    if rows:
        same = " AND ".join(f"b.{column} = n.{column}" for column in _GROUP)
        copy.using(
            to_arrow(rows), f"DELETE FROM _store.issued_backtests b USING incoming n WHERE {same}"
        )
        copy.insert("issued_backtests", rows)


def _apart(outlooks: list[Row]) -> list[Row]:
    """The outlooks whose periods do not overlap, from the first on."""
    kept = outlooks[:1]
    for outlook in outlooks[1:]:
        if outlook["as_of"] >= kept[-1]["realised_on"]:
            kept.append(outlook)
    return kept


def _backtests(outlooks: list[Row], confidence: float) -> list[Row]:
    returns, var, es = (
        np.array([row[name] for row in outlooks], float)
        for name in ("realised_return", "var", "es")
    )
    return of_backtests(backtest(returns, var=var, es=es, confidence=confidence))


def _is_breach(realised: Any, var: Any) -> bool:
    return realised is not None and var is not None and realised < -var
