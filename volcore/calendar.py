"""The public names for dates, periods and covariates. They are defined in ``volcore.series``."""

from volcore.series.calendar import (
    FROM_RETURNS,
    SHORT_HOLE,
    Covariate,
    as_covariate,
    is_dated,
    lagged,
)
from volcore.series.periods import (
    as_days,
    detect_frequency,
    group_periods,
    is_slower,
    next_date,
    period_bounds,
)

__all__ = [
    "FROM_RETURNS",
    "SHORT_HOLE",
    "Covariate",
    "as_covariate",
    "as_days",
    "detect_frequency",
    "group_periods",
    "is_dated",
    "is_slower",
    "lagged",
    "next_date",
    "period_bounds",
]
