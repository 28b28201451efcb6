"""What is not returns, or not in order of time, is turned away at every entry of the core."""

import numpy as np
import pandas as pd
import pytest

import volcore
from volcore.calendar import lagged
from volcore.series.sample import prepare

RNG = np.random.default_rng(11)
RETURNS = RNG.standard_t(5, 400)
PRICES = 100 * np.exp(np.cumsum(RETURNS) / 100)
DAYS = pd.bdate_range("2019-01-02", periods=400)
MONTHS = pd.date_range("1960-01-01", periods=400, freq="MS")

ENTRIES = {
    "fit": lambda y: volcore.fit(y, "garch"),
    "diagnose": volcore.diagnose,
    "forecast": lambda y: volcore.forecast(y, "garch"),
    "series tests": volcore.run_series_tests,
}
INDEXES = {
    **{
        pattern: DAYS.strftime(pattern)
        for pattern in ("%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%b %d, %Y", "%Y%m%d")
    },
    **{pattern: MONTHS.strftime(pattern) for pattern in ("%Y-%m", "%YM%m", "%b %Y", "%m/%d/%y")},
    "times": DAYS.tz_localize("America/New_York").astype(str),
    "quarters": pd.period_range("1920Q1", periods=400, freq="Q").astype(str),
    "packed days": DAYS.strftime("%Y%m%d").astype(int),
    "packed months": MONTHS.strftime("%Y%m").astype(int),
    "serial days": (DAYS - pd.Timestamp("1899-12-30")).days,
    "unix": pd.Index(DAYS.as_unit("s").asi8),
    "fractions of years": pd.Index(1960 + np.arange(400) / 12),
    "with a ticker": pd.MultiIndex.from_product([["AAA"], DAYS]),
}


@pytest.mark.parametrize("entry", ENTRIES)
@pytest.mark.parametrize(
    ("values", "cause"),
    [
        (PRICES, "prices"),
        (np.log(PRICES), "prices"),
        (np.where(np.arange(400) == 300, -37.0, PRICES), "prices"),
        (np.cumsum(RETURNS) - np.cumsum(RETURNS).mean(), "running totals"),
        (1 + RETURNS / 100, "gross returns"),
    ],
)
def test_what_is_not_returns_is_refused(entry, values, cause):
    with pytest.raises(volcore.InputError, match=cause):
        ENTRIES[entry](values)


def test_a_level_may_have_an_autoregressive_mean_with_a_warning():
    with pytest.warns(UserWarning, match="look like prices"):
        assert len(prepare(PRICES, "ar(1)")) == 399


def test_odd_returns_pass():
    smooth = np.convolve(RETURNS, 0.8 ** np.arange(30))[:400]
    for values in RETURNS + 50, smooth, np.where(RNG.random(400) < 0.9, 0, RETURNS), RETURNS**2:
        assert len(prepare(values)) == 400


@pytest.mark.parametrize("spelling", INDEXES)
def test_dates_must_ascend_however_they_are_written(spelling):
    series = pd.Series(RETURNS, INDEXES[spelling])
    assert prepare(series).index.equals(series.index)
    with pytest.raises(volcore.InputError, match="must ascend"):
        prepare(series.iloc[::-1])


@pytest.mark.parametrize(
    "index", [range(400), range(5000, 5400), range(3, 2800, 7), [f"t{i}" for i in range(400)]]
)
def test_labels_that_are_no_dates_may_descend(index):
    assert len(prepare(pd.Series(RETURNS, index).iloc[::-1])) == 400


def test_a_newest_first_column_is_not_laid_beside_an_array():
    backwards = pd.Series(RETURNS, DAYS).iloc[::-1]
    with pytest.raises(volcore.InputError, match="must ascend"):
        lagged(backwards, None)
    with pytest.raises(volcore.InputError, match="must ascend"):
        prepare(RETURNS, "regression", regressors=backwards)


def test_times_of_day_may_start_again():
    assert len(prepare(pd.Series(RETURNS, [f"{9 + i % 8}:30" for i in range(400)]))) == 400
