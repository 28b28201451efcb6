"""Frequencies, periods, and which covariate values serve a return."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from support.dated import calendar, days, noise
from volcore.calendar import Covariate, detect_frequency, lagged, next_date, period_bounds
from volcore.common.errors import InputError
from volcore.series.periods import first_days, group_periods

nan = np.nan


def monthly(values, start="2020-01-01", lag=0, **options):
    dates = pd.date_range(start, periods=len(values), freq="MS")
    return Covariate.from_series(pd.Series(values, dates, dtype=float), lag, **options)


@pytest.mark.parametrize(
    ("rule", "frequency"),
    [
        *(("B", "daily"), ("D", "daily"), ("W-MON", "weekly"), ("W-FRI", "weekly")),
        *(("MS", "monthly"), ("BME", "monthly"), ("QS", "quarterly"), ("YE", "annual")),
    ],
)
def test_the_frequency_is_found_despite_holes(rule, frequency):
    dates = pd.date_range("1980-01-01", periods=60, freq=rule).delete([3, 4, 5, 20, 41])
    assert detect_frequency(dates) == frequency


@pytest.mark.parametrize("frequency", ["weekly", "monthly", "quarterly", "annual"])
def test_period_bounds_agree_with_pandas_on_both_sides_of_1970(frequency):
    dates = pd.date_range("1967-12-01", "1972-03-05")
    periods = dates.to_period(
        {"weekly": "W-FRI", "annual": "Y"}.get(frequency, frequency[0].upper())
    )
    start, end = period_bounds(dates, frequency)
    assert_array_equal(start, periods.start_time)
    assert_array_equal(end, periods.end_time.normalize())


@pytest.mark.parametrize(
    ("rule", "end", "expected"),
    [
        ("B", "2024-03-08", "2024-03-11"),
        ("D", "2024-03-08", "2024-03-09"),
        ("W-FRI", "2024-03-08", "2024-03-15"),
        ("MS", "2024-01-01", "2024-02-01"),
        ("ME", "2024-01-31", "2024-02-29"),
        ("QE", "2023-12-31", "2024-03-31"),
    ],
)
def test_the_next_date_keeps_the_dating(rule, end, expected):
    dates = pd.date_range(end=end, periods=70, freq=rule).to_numpy("datetime64[D]")
    assert next_date(dates, detect_frequency(dates)) == np.datetime64(expected)


def test_the_next_date_after_a_short_week_is_a_friday():
    dates = days("2024-03-08", "2024-03-15", "2024-03-22", "2024-03-28")
    assert next_date(dates, "weekly") == np.datetime64("2024-04-05")


@pytest.mark.parametrize(
    ("start", "end", "finished"),
    [
        ("2020-01-02", "2020-05-29", [True, True]),  # after New Year's Day; the last weekday
        ("2020-01-03", "2020-05-28", [False, False]),
        ("2023-01-03", "2023-05-31", [True, True]),  # New Year's Day is kept on Monday the 2nd
    ],
)
def test_a_period_is_finished_only_if_no_weekday_of_it_is_missing(start, end, finished):
    periods = group_periods(pd.bdate_range(start, end).to_numpy("datetime64[D]"), "monthly")
    assert periods.finished[[0, -1]].tolist() == finished
    assert periods.finished[1:-1].all()


def test_returns_dated_mid_month_begin_in_the_month_before():
    dates = days("2020-01-15", "2020-02-15", "2020-03-15")
    assert (first_days(dates, "monthly")[1:] <= dates[:-1] + 1).all()


def test_a_quarter_dated_by_its_first_day_serves_only_after_its_end_and_its_lag():
    gdp = pd.Series([1.0, 2.0, 3.0], pd.to_datetime(["2020-01-01", "2020-04-01", "2020-07-01"]))
    dates = pd.date_range("2020-01-02", "2020-08-31")
    seen = pd.Series(Covariate.from_series(gdp, 28).lags(dates)[:, 0], dates)
    assert seen[:"2020-04-28"].isna().all()
    assert (seen["2020-04-29":"2020-07-28"] == 1).all()
    assert (seen["2020-07-29":] == 2).all()


def test_monday_gets_fridays_value_and_the_first_day_one_from_before_the_sample():
    x = pd.Series(np.arange(1.0, 32), pd.date_range("2024-01-01", "2024-01-31"))
    trading = pd.bdate_range("2024-01-08", "2024-01-19").drop(pd.Timestamp("2024-01-15"))
    rows = lagged(x, trading, 2)
    assert rows[0].tolist() == [5, 4]
    assert rows[5].tolist() == [12, 11]  # Tuesday the 16th, after a holiday


def test_a_daily_value_is_carried_for_a_week_and_no_longer():
    trading = pd.bdate_range("2024-01-01", "2024-02-29")
    x = pd.Series(trading.day_of_year, trading, dtype=float)
    x = x.drop(x["2024-01-11":"2024-01-31"].index)
    seen = pd.Series(lagged(x, trading)[:, 0], trading)
    assert (seen["2024-01-11":"2024-01-18"] == 10).all()
    assert seen["2024-01-19":"2024-02-01"].isna().all()
    assert seen["2024-02-02"] == 32


def test_a_covariate_that_ended_before_the_sample_gives_nothing():
    x = pd.Series(noise(50), pd.bdate_range("2020-01-01", periods=50))
    assert np.isnan(lagged(x, pd.bdate_range("2021-01-01", periods=50), 3)).all()


def test_a_monthly_value_is_carried_for_one_month_over_a_hole_and_after_the_end():
    x = monthly([1, 2, nan, nan, 5, 6, 7])
    mid_months = pd.date_range("2020-01-01", periods=11, freq="MS") + pd.Timedelta(days=14)
    seen = x.public_before(mid_months.to_numpy("datetime64[D]"), 2)
    assert_array_equal(seen[:, 0], [nan, 1, 2, 2, nan, 5, 6, 7, 7, nan, nan])
    assert_array_equal(seen[:8, 1], [nan, nan, 1, 2, 2, nan, 5, 6])


def test_a_daily_rolling_mean_runs_over_the_returns_trading_days():
    x = pd.Series(noise(200), pd.date_range("2024-01-01", periods=200))
    trading = pd.bdate_range("2024-03-01", "2024-06-28")
    expected = x[x.index.day_of_week < 5].rolling(22).mean().shift()[trading]
    assert_allclose(Covariate.from_series(x, rolling=22).lags(trading)[:, 0], expected)


@pytest.mark.parametrize("rule", ["W-FRI", "W-WED", "ME", "QE"])
def test_a_faster_covariate_is_averaged_over_the_returns_periods(rule):
    x = pd.Series(noise(1500), pd.bdate_range("2010-01-01", periods=1500))
    means = x.resample(rule).mean()
    assert_allclose(lagged(x, means.index[2:-1])[:, 0], means.iloc[1:-2])


@pytest.mark.parametrize("frequency", ["weekly", "monthly", "quarterly"])
def test_values_repeated_on_every_day_are_known_only_when_their_period_ends(frequency):
    trading = pd.bdate_range("2010-01-04", "2015-12-31")
    period = pd.factorize(period_bounds(trading, frequency)[1])[0]
    x = pd.Series(period, trading, dtype=float)
    assert Covariate.from_series(x).frequency == frequency
    assert_array_equal(lagged(x, trading)[period > 0, 0], period[period > 0] - 1)
    assert Covariate.from_series(x, frequency="daily").frequency == "daily"


def test_a_policy_rate_that_steps_on_any_day_stays_daily():
    trading = pd.bdate_range("2010-01-04", periods=1000)
    assert Covariate.from_series(pd.Series(np.arange(1000) // 43, trading)).frequency == "daily"


@pytest.mark.parametrize("rule", ["W-SUN", "W-SAT", "MS", "h"])
def test_a_series_on_the_returns_own_index_is_lagged_by_one_row(rule):
    x = pd.Series(noise(40), pd.date_range("2020-01-01", periods=40, freq=rule))
    assert_array_equal(lagged(x, x.index)[:, 0], x.shift())


def test_order_time_zones_and_period_indexes_make_no_difference():
    truth = calendar("monthly", "first", "2010-01-01", "2014-12-31")
    x = pd.Series(noise(len(truth)), pd.DatetimeIndex(truth.date))
    trading = pd.bdate_range("2011-01-01", "2014-12-31")
    for other in (x[::-1], x.tz_localize("Asia/Tokyo"), x.to_period("M")):
        assert_array_equal(
            lagged(other, trading.tz_localize("America/Lima"), 3), lagged(x, trading, 3)
        )


@pytest.mark.parametrize(("frequency", "rolling"), [(None, 1), (None, 22), ("monthly", 1)])
def test_a_covariate_made_from_the_returns_is_rebuilt_and_keeps_its_past(frequency, rolling):
    trading = pd.bdate_range("2010-01-01", periods=600)
    old, new = noise(600), noise(600, 1)
    first = int(np.searchsorted(trading, pd.Timestamp("2010-06-01")))
    new[:first] = old[:first]
    options = {"frequency": frequency, "rolling": rolling}
    rebuilt = Covariate.from_returns(trading, old, **options).rebuilt(trading[first:], new[first:])
    expected = Covariate.from_returns(trading, new, **options)
    assert_array_equal(rebuilt.lags(trading[first:], 2), expected.lags(trading[first:], 2))


@pytest.mark.parametrize("rule", ["B", "W-FRI", "W-MON", "W-SUN", "MS", "ME", "BME", "QS"])
def test_squared_returns_lag_by_one_row_however_they_are_dated(rule):
    dates, returns = pd.date_range("2000-01-01", periods=60, freq=rule), noise(60)
    assert_array_equal(Covariate.from_returns(dates, returns).lags(dates)[1:, 0], returns[:-1] ** 2)


def test_a_covariate_pickles_and_prints():
    x = pickle.loads(pickle.dumps(monthly([1, 2, 3], name="cpi")))
    assert repr(x) == "Covariate('cpi', 3 monthly values, 2020-01-01 to 2020-03-31)"


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: monthly([1, 2, 3], lag=-1), "publication_lag must be 0 or more"),
        (lambda: monthly([nan, nan]), "has no values"),
        (lambda: monthly([1, 2], frequency="hourly"), "frequency is one of"),
        (lambda: Covariate.from_series(pd.Series([1.0, 2.0])), "needs dates"),
        (lambda: lagged(monthly([1, 2]), None), "returns must be a dated Series"),
        (lambda: lagged([1, 2], None, n=3), "2 values for 3 returns"),
        (lambda: lagged(["a"], None), "not numbers"),
        (lambda: Covariate.from_values(days("2020-01-01", "2020-01-01"), [1, 2]), "two daily"),
        (
            lambda: Covariate.from_values(pd.date_range("2020", periods=9, freq="6MS"), noise(9)),
            "no known frequency",
        ),
    ],
)
def test_bad_covariates_are_refused(make, message):
    with pytest.raises(InputError, match=message):
        make()


@pytest.mark.parametrize("frequency", ["weekly", "monthly", "quarterly"])
@pytest.mark.parametrize("odd", [[0], [70], [70, 71, 300, 900], [-1]])
def test_a_few_odd_days_do_not_make_a_repeated_value_daily(frequency, odd):
    trading = pd.bdate_range("2010-01-04", "2015-12-31")
    period = pd.factorize(period_bounds(trading, frequency)[1])[0]
    x = pd.Series(period, trading, dtype=float)
    x.iloc[odd] += 0.5
    assert_array_equal(lagged(x, trading)[period > 0, 0], period[period > 0] - 1)


def test_a_figure_that_changes_on_its_day_of_release_stays_daily():
    trading = pd.bdate_range("2010-01-04", periods=1000)
    released = (trading - pd.Timedelta(days=14)).month
    assert Covariate.from_series(pd.Series(released, trading)).frequency == "daily"
