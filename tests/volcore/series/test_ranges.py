import math

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from volcore import InputError
from volcore.series.ranges import (
    garman_klass,
    in_percent_squared,
    parkinson,
    realized_variance,
    rogers_satchell,
)

RNG = np.random.default_rng(4)
VARIANCES = np.exp(np.sin(np.arange(600) / 30))
MOVES = RNG.standard_normal((600, 79)) * np.sqrt(VARIANCES / 79)[:, None]
PATHS = 100 * np.exp(np.cumsum(MOVES).reshape(MOVES.shape) / 100)
OPEN, HIGH, LOW, CLOSE = PATHS[:, 0], PATHS.max(axis=1), PATHS.min(axis=1), PATHS[:, -1]


def test_the_formulas():
    for t in 0, 17, 599:
        u, d, c = (100 * math.log(prices[t] / OPEN[t]) for prices in (HIGH, LOW, CLOSE))
        assert parkinson(HIGH, LOW)[t] == pytest.approx((u - d) ** 2 / (4 * math.log(2)))
        assert garman_klass(OPEN, HIGH, LOW, CLOSE)[t] == pytest.approx(
            (u - d) ** 2 / 2 - (2 * math.log(2) - 1) * c**2
        )
        assert rogers_satchell(OPEN, HIGH, LOW, CLOSE)[t] == pytest.approx(
            u * (u - c) + d * (d - c)
        )
    assert 0.8 < np.mean(parkinson(HIGH, LOW) / VARIANCES) < 1  # 79 prices miss the true extremes


def test_days_that_cannot_be_right_are_missing():
    high, low = HIGH.copy(), LOW.copy()
    high[100], low[200], low[300], low[400] = low[100], 0, low[300] / 10, high[400] * 1.01
    close = np.where(np.arange(600) == 500, HIGH * 1.01, CLOSE)
    missing = np.flatnonzero(np.isnan(parkinson(high, low, close)))
    assert missing.tolist() == [100, 200, 300, 400, 500]


def test_an_adjusted_close_spoils_no_range_and_enters_no_formula():
    adjusted = CLOSE * np.where(np.arange(600) < 300, 0.5, 1)
    assert_array_equal(parkinson(HIGH, LOW, adjusted), parkinson(HIGH, LOW))
    assert np.isnan(garman_klass(OPEN, HIGH, LOW, adjusted)[:300]).all()


def test_stale_opens_are_not_used():
    stale = np.where(np.arange(600) < 300, np.roll(CLOSE, 1), OPEN)
    variances = garman_klass(stale, np.maximum(HIGH, stale), np.minimum(LOW, stale), CLOSE)
    assert np.isnan(variances[3:300]).all()
    assert np.isfinite(variances[320:]).all()


def test_later_days_change_no_earlier_one():
    close = CLOSE * np.exp(0.004 * RNG.standard_normal(600))
    whole = garman_klass(OPEN, HIGH, LOW, close)
    for n in 1, 19, 20, 21, 333:
        assert_array_equal(garman_klass(OPEN[:n], HIGH[:n], LOW[:n], close[:n]), whole[:n])


def test_series_keep_their_dates():
    days = pd.bdate_range("2020-01-01", periods=600)
    ranges = parkinson(pd.Series(HIGH, days), pd.Series(LOW, days).iloc[::-1])
    assert ranges.index.equals(days)
    assert_array_equal(ranges, parkinson(HIGH, LOW))


@pytest.mark.parametrize(("seconds", "every"), [(300, 1), (3600, 1), (150, 2)])
def test_realized_variance_sums_five_minute_moves_without_the_night(seconds, every):
    days = np.repeat(np.arange(600), 79).astype("datetime64[D]")
    found = realized_variance(days, np.tile(np.arange(79.0) * seconds, 600), PATHS.ravel())[1]
    assert_allclose(found, (np.diff(100 * np.log(PATHS[:, ::every])) ** 2).sum(axis=1))


@pytest.mark.parametrize("power", [1, 0.5])
@pytest.mark.parametrize("scale", [1, 1e-4, 252, 252e-4])
def test_any_usual_unit_becomes_percent_squared(scale, power):
    realized = (MOVES[:, 20:] ** 2).sum(axis=1)
    assert_allclose(in_percent_squared((scale * realized) ** power, MOVES.sum(axis=1))[0], realized)


def test_what_fits_no_unit_is_refused():
    with pytest.raises(InputError, match="no usual unit"):
        in_percent_squared(1e9 * VARIANCES, MOVES.sum(axis=1))
