"""The mixed-frequency tests against plain versions, published values and their size."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

import volcore
from support.dated import noise
from volcore.calendar import Covariate
from volcore.common.errors import InputError

GJR = {"omega": 0.03, "alpha1": 0.02, "gamma1": 0.10, "beta1": 0.90}
DAYS = pd.bdate_range("2000-01-12", "2011-08-10")
MONTHS = pd.date_range("1999-01-01", "2012-12-01", freq="MS")
X = pd.Series(noise(len(MONTHS), 1), MONTHS, name="x")
OTHER = pd.Series(noise(len(MONTHS), 2), MONTHS, name="other")
MIXED = ("conrad_schienle_mixed", "adjusted_rv_regression", "rv_regression")


@pytest.fixture(scope="module")
def returns():
    return pd.Series(volcore.simulate("gjr", GJR, len(DAYS), seed=1), DAYS)


@pytest.fixture(scope="module")
def fit(returns):
    return volcore.fit(returns, "gjr")


def plain(y, covariates, lags=(1,), own_lag=True):
    """The regression of a monthly y, less its unfinished ends, on lags of monthly covariates."""
    y = y[1:-1]
    columns = {f"{x.name}{lag}": x.shift(lag) for x in covariates for lag in lags}
    table = pd.DataFrame({"y": y, **columns, **({"own": y.shift()} if own_lag else {})}).dropna()
    model = sm.OLS(table.y, sm.add_constant(table.drop(columns="y")))
    return model.fit(cov_type="HC1", use_t=True)


def log_mean(values):
    return np.log((values**2).resample("MS").mean())


@pytest.mark.parametrize("own_lag", [True, False])
@pytest.mark.parametrize(
    ("test", "part"), [("adjusted_rv_regression", "std_residuals"), ("rv_regression", "residuals")]
)
def test_the_regressions_agree_with_statsmodels(fit, test, part, own_lag):
    result = getattr(volcore, test)(fit, X, own_lag=own_lag)
    twin = plain(log_mean(getattr(fit, part)), [X], own_lag=own_lag)
    assert (result.statistic, result.p_value, result.df) == pytest.approx(
        (twin.tvalues["x1"], twin.pvalues["x1"], twin.df_resid)
    )
    expected = {"coefficient": twin.params["x1"], "std_error": twin.bse["x1"], "periods": twin.nobs}
    expected |= {"adjusted_r2": twin.rsquared_adj} | (
        {"rho": twin.params["own"]} if own_lag else {}
    )
    assert {name: result.details[name] for name in expected} == pytest.approx(expected)


def test_several_lags_and_covariates_are_tested_jointly(fit):
    result = volcore.adjusted_rv_regression(fit, [X, OTHER], lags=2)
    twin = plain(log_mean(fit.std_residuals), [X, OTHER], lags=(1, 2))
    joint = twin.f_test("x1 = x2 = other1 = other2 = 0")
    assert (result.statistic / 4, result.p_value, result.df) == pytest.approx(
        (joint.fvalue, joint.pvalue, 4)
    )


def test_the_lm_statistic_is_t_r_squared_and_its_p_value_is_simulated(fit):
    months = fit.std_residuals.resample("MS")
    twin = plain(months.sum() ** 2 / months.count(), [X], lags=(1, 2), own_lag=False)
    result = volcore.conrad_schienle_mixed(fit, X, lags=2, draws=39)
    assert result.statistic == pytest.approx(twin.nobs * twin.rsquared)
    assert (result.draws, result.df, result.p_value) == (39, None, result.p_bootstrap)
    assert volcore.conrad_schienle_mixed(fit, X, lags=2, draws=39).p_value == result.p_value


def test_a_value_published_during_a_month_waits_for_the_next(fit):
    result = volcore.adjusted_rv_regression(fit, Covariate.from_series(X, publication_lag=1))
    twin = plain(log_mean(fit.std_residuals), [X], lags=(2,))
    assert result.statistic == pytest.approx(twin.tvalues["x2"])


def test_a_covariate_that_starts_late_is_tested_where_it_is_known(fit):
    result = volcore.adjusted_rv_regression(fit, X["2006":])
    twin = plain(log_mean(fit.std_residuals), [X["2006":]])
    assert result.statistic == pytest.approx(twin.tvalues["x1"])
    assert "known before 66 of the 138 periods" in result.message


def test_a_month_without_returns_is_no_lag_of_the_next(returns):
    fit = volcore.fit(returns.drop(returns["2005-03":"2005-04"].index), "gjr")
    twin = plain(log_mean(fit.std_residuals), [X])
    assert volcore.adjusted_rv_regression(fit, X).statistic == pytest.approx(twin.tvalues["x1"])


def test_a_week_counts_in_the_month_in_which_it_starts(returns):
    fit = volcore.fit(returns.resample("W-FRI").sum()[1:-3], "garch")
    twin = plain(log_mean(fit.std_residuals.shift(-6, freq="D")), [X])
    assert volcore.adjusted_rv_regression(fit, X).statistic == pytest.approx(twin.tvalues["x1"])


def test_a_daily_covariate_is_averaged_to_the_frequency_asked_for(fit):
    daily = pd.Series(noise(len(DAYS), 3), DAYS, name="x")
    twin = plain(log_mean(fit.std_residuals), [daily.resample("MS").mean()])
    result = volcore.adjusted_rv_regression(fit, daily, frequency="monthly")
    assert result.statistic == pytest.approx(twin.tvalues["x1"])
    assert volcore.adjusted_rv_regression(fit, daily).status == "not_applicable"


@pytest.mark.parametrize("mean", ["constant", "ar(1)"])
def test_returns_without_dates_take_a_period(returns, mean):
    fit = volcore.fit(returns.to_numpy()[: 22 * 100 + 5], "gjr", mean)
    z = np.concatenate([np.full(len(fit.sample.presample), np.nan), fit.z])[:2200]
    y = pd.Series([np.nan, *np.log((z.reshape(100, 22) ** 2).mean(axis=1)), np.nan], range(-1, 101))
    x = pd.Series(noise(100, 4), name="x")
    result = volcore.adjusted_rv_regression(fit, x.to_numpy(), period=22)
    assert result.statistic == pytest.approx(plain(y, [x]).tvalues["x1"])
    assert volcore.adjusted_rv_regression(fit, x.to_numpy()).status == "not_applicable"
    with pytest.raises(InputError, match="50 values for 100 periods"):
        volcore.adjusted_rv_regression(fit, x.to_numpy()[:50], period=22)


@pytest.mark.parametrize("test", MIXED)
def test_units_and_dating_change_no_statistic(returns, fit, test):
    settings = {"draws": 1} if test == MIXED[0] else {}
    expected = getattr(volcore, test)(fit, X, **settings).statistic
    rescaled = volcore.fit(returns / 100, "gjr")
    repeated = X.reindex(pd.bdate_range(MONTHS[0], MONTHS[-1]), method="ffill")
    for x in (1e6 * X + 5e7, X.shift(freq="ME"), repeated):
        result = getattr(volcore, test)(rescaled, x, **settings)
        assert result.statistic == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("test", MIXED)
@pytest.mark.parametrize(
    ("x", "status"),
    [
        (0 * X + 3, "constant_covariate"),
        (X["2010":], "too_short"),
        (X["2012":], "too_short"),
        (X * np.nan, "covariate_gaps"),
        ([X, 2 * X], "singular"),
    ],
)
def test_a_covariate_that_cannot_be_tested_gets_a_status(fit, test, x, status):
    result = getattr(volcore, test)(fit, x)
    assert result.status == status
    assert np.isnan(result.p_value)


def test_one_extreme_period_is_pointed_out(fit):
    result = volcore.adjusted_rv_regression(fit, X.where(X.index != "2008-10-01", 30))
    assert "leverage 0.8" in result.message


def test_the_battery_runs_them_only_on_slower_covariates(fit):
    table = volcore.battery(fit, {"slow": X, "daily": pd.Series(noise(len(DAYS)), DAYS)})
    mixed = table[table.test.isin(MIXED)]
    assert list(zip(mixed.test, mixed.covariate, mixed.status, strict=True)) == [
        (test, "slow", "ok") for test in MIXED
    ]


def test_the_default_battery_stops_simulating_at_the_tenth_draw_to_reach(fit):
    unasked = next(r for r in volcore.run_tests(fit, None, X) if r.test == "conrad_schienle_mixed")
    assert unasked.draws < volcore.conrad_schienle_mixed(fit, X).draws == 199
    assert unasked.p_value == unasked.p == 10 / unasked.draws
    assert "p_published" not in unasked.details
    so_far = volcore.conrad_schienle_mixed(fit, X, draws=unasked.draws)
    assert so_far.p_value == pytest.approx(11 / (unasked.draws + 1))


def test_the_battery_leaves_them_out_for_an_intraday_covariate(returns):
    hours = pd.date_range("2020-01-01", periods=len(returns), freq="h")
    fit = volcore.fit(returns.set_axis(hours), "gjr")
    tests = set(volcore.battery(fit, pd.Series(noise(len(hours)), hours)).test)
    assert "conrad_schienle" in tests
    assert tests.isdisjoint(MIXED)


def test_conrad_and_schienles_table_4(shared_data):
    def read(name):
        return pd.read_csv(shared_data / "clean" / name, index_col=0, parse_dates=True)

    fit = volcore.fit(read("sp500_mfgarch.csv")["return"]["1973":"2010"], "gjr")
    activity = read("macro_quarterly.csv").cfnai
    details = volcore.adjusted_rv_regression(fit, activity).details
    assert (details["coefficient"], details["std_error"], details["periods"]) == pytest.approx(
        (-0.05116, 0.01740, 151), rel=1e-3
    )
    assert volcore.rv_regression(fit, activity).p_value == pytest.approx(0.146, abs=5e-4)


def rejections(test, count, effect=0.0, **settings):
    """The share of seeded series of 100 months in which the test rejects at 5%."""
    rejected = []
    for seed in range(count):
        x = pd.Series(noise(100, 10_000 + seed)).ewm(alpha=0.1).mean().to_numpy()
        scale = np.repeat(np.exp(effect * np.append(0, x[:-1]) / 2), 22)
        fit = volcore.fit(scale * volcore.simulate("gjr", GJR, 2200, seed=seed), "gjr")
        rejected.append(test(fit, x, period=22, **settings).p_value <= 0.05)
    return np.mean(rejected)


@pytest.mark.parametrize(
    ("test", "settings"), [(MIXED[0], {"draws": 19}), (MIXED[1], {}), (MIXED[2], {})]
)
def test_size(test, settings):
    assert 0.015 <= rejections(getattr(volcore, test), 400, **settings) <= 0.095


def test_adjusting_the_realised_variance_gains_power():
    """Both as published: on so few periods the default would bootstrap them, which costs power."""

    def power(test):
        def published(fit, x, **settings):
            job, data = test.spec.call(fit, x, **settings)
            return job.result(data)

        return rejections(published, 200, effect=1.0)

    assert power(volcore.adjusted_rv_regression) > max(0.5, power(volcore.rv_regression))
