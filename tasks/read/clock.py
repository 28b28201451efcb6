"""Times of day and time zones. A row keeps the day that is written, unless a zone is given."""

from __future__ import annotations

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from volcore.series.periods import weekday
from volspec.tasks.problems import UserError
from volspec.tasks.read.date_spelling import DATE_AND_CLOCK
from volspec.tasks.read.dates import Dates
from volspec.tasks.read.options import ReadOptions, setting
from volspec.tasks.read.table import Table, distinct

Floats = NDArray[np.float64]

DAY = 86_400
_CLOCK = re.compile(
    r"(?P<hour>\d\d?):?(?P<minute>\d\d)(?::?(?P<second>\d\d(?:[.,]\d+)?))? ?(?P<half>[ap]\.?m\.?)?"
    r" ?(?P<zone>[a-z]{1,5})? ?(?:(?P<sign>[-+])(?P<hours>\d\d?):?(?P<minutes>\d\d)?)?",
    re.I,
)


def split_clock(texts: pa.Array) -> tuple[pa.Array, pa.Array | None]:
    """Each cell's date, and its time of day if any cell has one."""
    encoded = texts.dictionary_encode()
    found = pc.extract_regex(encoded.dictionary, DATE_AND_CLOCK)
    if found.null_count == len(found):
        return texts, None
    day, clock, year = found.flatten()
    day = pc.coalesce(pc.binary_join_element_wise(day, year, ""), encoded.dictionary)
    return day.take(encoded.indices), clock.fill_null("").take(encoded.indices)


def read_clock(text: str) -> tuple[float, float]:
    """Seconds since midnight and ahead of UTC; NaN for what is not written."""
    found = _CLOCK.fullmatch(text.zfill(4) if text.isdecimal() else text)
    if not found:
        return np.nan, np.nan
    hour = int(found["hour"])
    if found["half"]:
        hour = hour % 12 + 12 * (found["half"][0] in "pP")
    seconds = 3600 * hour + 60 * int(found["minute"])
    offset = 0 if (found["zone"] or "").upper() in ("Z", "UTC", "GMT") else np.nan
    if found["sign"]:
        size = 3600 * int(found["hours"]) + 60 * int(found["minutes"] or 0)
        offset = size if found["sign"] == "+" else -size
    return seconds + float((found["second"] or "0").replace(",", ".")), offset


def add_clock(dates: Dates, clock: pa.Array, table: Table, options: ReadOptions) -> None:
    """Give the rows the times of day that are written in ``clock``."""
    written, which = distinct(clock)
    if max(map(len, written)) > 4:  # 93000 is 09:30:00
        written = [text.zfill(6) if text.isdecimal() else text for text in written]
    seconds, offsets = np.array([read_clock(text) for text in written])[which].T
    set_times(dates, np.nan_to_num(seconds), offsets, table, options)


def set_times(
    dates: Dates, seconds: Floats, offsets: Floats, table: Table, options: ReadOptions
) -> None:
    """Set the times of day, and move those with a known offset into the zone that was asked for."""
    known = ~np.isnan(offsets) & ~np.isnat(dates.days)
    dates.seconds = seconds
    if options.timezone and known.any():
        import pandas as pd

        instants = (dates.days.view(np.int64) * DAY + seconds - offsets)[known]
        utc = pd.DatetimeIndex(instants.astype(np.int64).astype("datetime64[s]"), tz="UTC")
        local = utc.tz_convert(options.timezone).tz_localize(None).to_numpy().astype(np.int64)
        dates.days[known] = (local // DAY).astype("datetime64[D]")
        seconds[known] = local % DAY + instants % 1
    elif known.any() and not offsets[known].any() and seconds[known].any():
        _check_utc(dates, seconds, table)


def _check_utc(dates: Dates, seconds: Floats, table: Table) -> None:
    """Midnight in Frankfurt or Tokyo falls on the day before in UTC."""
    on = np.bincount(weekday(dates.days[~np.isnat(dates.days)]), minlength=7)
    zone = setting("timezone", "ZONE")
    if on[6] > on.sum() / 10 and on[4] + on[5] < on.sum() / 50 and seconds.min() >= DAY / 3:
        raise UserError(
            f"{table.origin}: in UTC the times fall on Sundays to Thursdays, so their own days "
            f"are probably one later; name the market's zone with {zone}"
        )
    dates.notes.append(f"days are counted in UTC; for a market's own days give {zone}")
