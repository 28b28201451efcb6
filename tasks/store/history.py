"""The stored returns of a few series, for a source that does not repeat itself."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection

import numpy as np

from volspec.sql.schema import literal
from volspec.tasks.align.history import Past
from volspec.tasks.store.database import WorkingCopy
from volspec.tasks.store.stored import listed


def past_returns(copy: WorkingCopy, series: Collection[str]) -> dict[str, list[Past]]:
    """The last run's samples of these series."""
    heads = copy.arrow(
        f"""SELECT series, sample_id, analysis, coalesce(source, '') AS source, frequency
        FROM _store.latest WHERE series IN ({", ".join(map(literal, series)) or "NULL"})
        ORDER BY sample_id"""
    ).to_pylist()
    if not heads:
        return {}
    rows = copy.arrow(
        f"""SELECT sample_id, date, value FROM _store.returns
        WHERE sample_id IN ({listed(head["sample_id"] for head in heads)}) ORDER BY ALL"""
    )
    samples, dates, values = (column.to_numpy() for column in rows.columns)
    found = defaultdict(list)
    for head in heads:
        name, sample = head.pop("series"), head.pop("sample_id")
        own = slice(*np.searchsorted(samples, [sample, sample + 1]))
        found[name].append(Past(dates=dates[own], values=values[own], **head))
    return found
