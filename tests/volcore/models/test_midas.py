import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize
from statsmodels.tools.numdiff import approx_fprime, approx_hess3

import volcore
from volcore.calendar import Covariate
from volcore.common.errors import InputError
from volcore.models import get_model
from volcore.models.midas import lag_weights, long_term

TRUTH = {"omega": 0.05, "alpha1": 0.03, "gamma1": 0.1, "beta1": 0.85, "theta": -0.5, "w2": 4.0}


def autoregression(n, coefficient, seed):
    x = np.random.default_rng(seed).standard_normal(n) * np.sqrt(1 - coefficient**2)
    for t in range(1, n):
        x[t] += coefficient * x[t - 1]
    return x


def monthly(n, seed=0):
    """Returns on weekdays, and the monthly covariate that drives them."""
    months = pd.date_range(end="2019-12-01", periods=n // 21 + 24, freq="MS")
    x = pd.Series(1 + autoregression(len(months), 0.8, seed), months, name="activity")
    model = get_model("gjr_midas", covariate=x, lags=12)
    returns = volcore.simulate(model, TRUTH | {"mu": 0.03}, n, seed=seed + 1000)
    return pd.Series(returns, pd.bdate_range(end="2019-12-31", periods=n)), x


@pytest.fixture(scope="module")
def data():
    return monthly(3000)


@pytest.fixture(scope="module")
def fit(data):
    return volcore.fit(data[0], "gjr_midas", covariate=data[1], lags=12)


def plain_lags(x, days, lags):
    """The values of the months before each day's own."""
    by_month = x.to_period("M")
    months = days.to_period("M")
    return np.column_stack([by_month.reindex(months - k) for k in range(1, lags + 1)])


def plain_path(params, y, regressors, lagged, form="exponential"):
    """Residuals, variances and τ, straight from the equations."""
    count = lagged.shape[1]
    weights = (1 - np.arange(1, count + 1) / (count + 1)) ** (params.get("w2", 1) - 1)
    lagged = np.where(np.isnan(lagged), np.nanmean(lagged[:, 0]), lagged)
    index = params["theta"] * lagged @ weights / weights.sum()
    tau = 1 + index if form == "linear" else np.exp(index)
    eps = y - regressors @ [params[name] for name in ("mu", "ar1") if name in params]
    square = g = np.mean(eps**2 / tau)
    negative, h = 0.5, np.empty(len(y))
    for t in range(len(y)):
        slope = params["alpha1"] + params.get("gamma1", 0) * negative
        g = params["omega"] + slope * square + params["beta1"] * g
        h[t], square, negative = g * tau[t], eps[t] ** 2 / tau[t], eps[t] < 0
    return eps, h, tau


def plain_terms(fit, lagged):
    def terms(values):
        params = dict(zip(fit.names, values, strict=True))
        eps, h, _ = plain_path(params, fit.sample.y, fit.sample.x, lagged, fit.model.form)
        return -(np.log(2 * np.pi * h) + eps**2 / h) / 2

    return terms


@pytest.mark.parametrize(
    ("family", "mean", "lags"),
    [("gjr_midas", "ar(1)", 12), ("garch_midas", "zero", 12), ("garch_midas", "constant", 1)],
)
def test_the_fit_and_its_derivatives_follow_the_equations(data, family, mean, lags):
    returns, x = data[0][-1500:], data[1]
    fit = volcore.fit(returns, family, mean, covariate=x, lags=lags)
    lagged = plain_lags(x, fit.sample.index, lags)
    terms = plain_terms(fit, lagged)

    def log_h(values):
        params = dict(zip(fit.names, values, strict=True))
        return np.log(plain_path(params, fit.sample.y, fit.sample.x, lagged)[1])

    assert fit.converged
    assert fit.flags == ()
    assert fit.loglik == pytest.approx(terms(fit.estimates).sum(), abs=1e-8)
    np.testing.assert_allclose(np.log(fit.h), log_h(fit.estimates), atol=1e-10)
    d = approx_fprime(np.array(fit.estimates), log_h, centered=True)
    np.testing.assert_allclose(fit.d, d, atol=1e-5, rtol=1e-5)

    scores = approx_fprime(np.array(fit.estimates), terms, centered=True)
    steps = 0.001 * np.array(list(fit.hessian_errors.values()))
    inverse = np.linalg.inv(-approx_hess3(fit.estimates, lambda v: terms(v).sum(), steps))
    assert scores.sum(axis=0) @ inverse @ scores.sum(axis=0) < 1e-7
    sandwich = inverse @ scores.T @ scores @ inverse
    np.testing.assert_allclose(list(fit.std_errors.values()), np.sqrt(sandwich.diagonal()), 1e-3)


def test_the_linear_component_follows_its_equation_in_any_units(data):
    x, truth = np.exp(data[1]), TRUTH | {"theta": 0.8}
    model = get_model("gjr_midas(form=linear)", covariate=x, lags=12)
    returns = pd.Series(volcore.simulate(model, truth, 3000, seed=1), data[0].index)
    fit, lagged = volcore.fit(returns, model, "zero"), plain_lags(x, returns.index, 12)
    assert (fit.model.name, fit.flags) == ("gjr_midas(activity, lags=12, form=linear)", ())
    assert all(abs(fit.params[name] - truth[name]) < 3 * fit.std_errors[name] for name in truth)
    _, h, tau = plain_path(fit.params, fit.sample.y, fit.sample.x, lagged, "linear")
    np.testing.assert_allclose([fit.h, long_term(fit)], [h, tau * np.mean(h / tau)], rtol=1e-10)
    scores = approx_fprime(np.array(fit.estimates), plain_terms(fit, lagged), centered=True)
    np.testing.assert_allclose(fit.scores, scores, atol=1e-5, rtol=1e-4)
    assert np.abs(scores.sum(axis=0) / np.linalg.norm(scores, axis=0)).max() < 1e-4
    other = volcore.fit(
        returns / 100, "gjr_midas", "zero", covariate=50 * x, lags=12, form="linear"
    )
    assert other.params["theta"] == pytest.approx(fit.params["theta"] / 50, rel=1e-5)
    with pytest.raises(InputError, match=r"'activity' falls to .* no negative value"):
        volcore.fit(returns, "gjr_midas", covariate=data[1], form="linear")


def test_a_slow_search_finds_nothing_better(data):
    returns, x = data[0][-800:], data[1]
    fit = volcore.fit(returns, "garch_midas", "zero", covariate=x, lags=12)
    terms = plain_terms(fit, plain_lags(x, returns.index, 12))
    bounds = [(1e-4, 1), (0, 1), (0, 0.999), (-3, 3), (1, 150)]
    for start in ([0.05, 0.1, 0.8, 0.3, 1.5], [0.1, 0.05, 0.9, -0.3, 20]):
        found = minimize(lambda v: -terms(v).sum(), start, bounds=bounds)
        assert -found.fun < fit.loglik + 1e-4


def test_it_recovers_its_parameters():
    fits = [
        volcore.fit(returns, "gjr_midas", covariate=x, lags=12)
        for returns, x in (monthly(10_000, seed) for seed in range(12))
    ]
    assert all(fit.converged for fit in fits)
    for name, true in TRUTH.items():
        ratios = np.array([(fit.params[name] - true) / fit.std_errors[name] for fit in fits])
        assert abs(ratios.mean()) < 3 / np.sqrt(len(fits)), name
        assert 0.5 < ratios.std() < 1.6, name


def test_long_term_volatility_of_the_sp500_falls_with_activity(shared_data):
    path = shared_data / "clean" / "sp500_mfgarch.csv"
    frame = pd.read_csv(path, index_col=0, parse_dates=True)
    fit = volcore.fit(frame["return"], "gjr_midas", covariate=frame["nai"], lags=36)
    assert fit.converged
    assert fit.params["theta"] / fit.std_errors["theta"] < -4
    assert fit.bic < volcore.fit(frame["return"], "gjr").bic
    assert long_term(fit)["2009-02"].mean() > 2 * long_term(fit)["2005-06"].mean()


def test_what_a_fit_reports(data, fit):
    lagged = plain_lags(data[1], data[0].index, 12)
    _, h, tau = plain_path(fit.params, fit.sample.y, fit.sample.x, lagged)
    assert fit.details["variance_ratio"] == pytest.approx(np.log(tau).var() / np.log(h).var())
    assert fit.details["change_per_sd"] == pytest.approx(
        np.expm1(fit.params["theta"] * lagged[:, 0].std())
    )
    np.testing.assert_allclose(np.log(tau), fit.params["theta"] * lagged @ lag_weights(fit))
    assert long_term(fit).index.equals(data[0].index)
    assert (fit.variance / long_term(fit)).mean() == pytest.approx(1)
    assert long_term(fit)["2019-03"].nunique() == 1
    fall, rise = fit.news_impact([-2, 2])
    assert fall - rise == pytest.approx(4 * fit.params["gamma1"])


@pytest.mark.parametrize(("scale", "factor", "shift"), [(0.01, 1e4, 0), (100, -1e-3, 0.02)])
def test_units_change_nothing(data, fit, scale, factor, shift):
    other = volcore.fit(data[0] * scale, "gjr_midas", covariate=data[1] * factor + shift, lags=12)
    np.testing.assert_allclose(other.z, fit.z, atol=1e-6)
    assert other.params["theta"] * factor == pytest.approx(fit.params["theta"], rel=1e-6)
    assert other.std_errors["theta"] * abs(factor) == pytest.approx(fit.std_errors["theta"], 1e-6)
    for ours, theirs in zip(volcore.run_tests(fit), volcore.run_tests(other), strict=True):
        assert ours.status == "ok"
        assert theirs.statistic == pytest.approx(ours.statistic, rel=1e-5)


def test_no_effect_is_the_plain_model(data):
    plain = volcore.fit(data[0], "gjr")
    params = {**plain.params, "theta": 0.0, "w2": 3.0}
    given = volcore.fit(data[0], "gjr_midas", covariate=data[1], params=params)
    assert given.loglik == pytest.approx(plain.loglik, abs=1e-8)
    assert (given.converged, given.flags) == (False, ("fixed",))


def test_an_irrelevant_covariate_converges_and_loses_on_bic(data):
    returns = volcore.simulate("garch", {"omega": 0.05, "alpha1": 0.1, "beta1": 0.85}, 2000, seed=1)
    plain = volcore.fit(returns, "garch")
    for seed in range(8):
        fit = volcore.fit(returns, "garch_midas", covariate=autoregression(2000, 0.9, seed))
        assert fit.converged
        assert fit.loglik >= plain.loglik
        assert fit.bic > plain.bic


def test_a_late_covariate_keeps_every_day_and_says_so(data):
    returns, x = data[0], data[1]["2013":]
    fit = volcore.fit(returns, "gjr_midas", covariate=x, lags=12)
    terms = plain_terms(fit, plain_lags(x, returns.index, 12))
    assert fit.n_obs == len(returns)
    assert fit.loglik == pytest.approx(terms(fit.estimates).sum(), abs=1e-8)
    assert fit.details["days_without_covariate"] == len(returns[:"2013-01"])
    assert "partial_covariate" in fit.flags


def test_a_value_serves_only_once_it_is_public(data, fit):
    def variance(x):
        covariate = Covariate.from_series(x, publication_lag=17)
        return volcore.fit(
            data[0], fit.model.family, covariate=covariate, lags=12, params=fit.params
        )

    changed = data[1].copy()
    changed["2019-03-01"] += 1
    moved = ~np.isclose(variance(data[1]).h, variance(changed).h, rtol=1e-3)
    moved[:100] = False  # the start-up value is a mean over the whole sample
    assert data[0].index[moved][0] == pd.Timestamp("2019-04-18")


def test_the_default_lags_shrink_to_the_sample_and_given_ones_are_refused(data):
    returns, x = data[0]["2016":], data[1]["2016":]
    assert volcore.fit(returns, "gjr_midas", covariate=x).details["lags"] == 24
    assert volcore.fit(data[0], "gjr_midas", covariate=data[1]).details["lags"] == 36
    with pytest.raises(InputError, match=r"too many lags for the sample: 36 .* lags=24 or fewer"):
        volcore.fit(returns, "gjr_midas", covariate=x, lags=36)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda x: None, "needs a covariate"),
        (lambda x: "activity", "has no data for its covariate"),
        (lambda x: x * 0 + 3, "is constant"),
        (lambda x: x + 1e4, "barely moves"),
        (lambda x: x.shift(400, freq="MS"), "no value that was public"),
        (lambda x: np.ones(7), "for 3000 returns"),
    ],
)
def test_a_bad_covariate_gets_its_cause(data, change, message):
    with pytest.raises(InputError, match=message):
        volcore.fit(data[0], "gjr_midas", covariate=change(data[1]))


@pytest.mark.parametrize("name", ["nai", "a, b=1", "2020", "x)", "'; DROP TABLE t", '"q"', " x"])
def test_any_covariate_name_survives_in_the_model_name(data, name):
    model = get_model("gjr_midas", covariate=data[1].rename(name), lags=6)
    again = get_model(model.name)
    assert (again.name, again.covariate_name, again.lags) == (model.name, name, 6)
    assert pickle.loads(pickle.dumps(again.bind({name: data[1]}))).covariate.equals(data[1])
    assert again.covariate is None


def test_a_fit_rebuilds_its_own_returns_and_bootstraps(fit):
    np.testing.assert_allclose(fit.resimulate(fit.z).y, fit.sample.y, atol=1e-9)
    rng = np.random.default_rng(0)
    draws = [fit.resimulate(rng.standard_normal(fit.n_obs)) for _ in range(4)]
    for quick, sample in zip(fit.model.fit_many(draws, fit.estimates), draws, strict=True):
        assert quick.loglik == pytest.approx(fit.model.fit(sample).loglik, abs=1e-4)
    assert volcore.bootstrap(volcore.li_mak, fit, draws=19).draws == 19


def test_forecasts_agree_with_cold_fits(data, fit):
    forecasts = volcore.forecast(data[0], fit.model, start=2700)
    assert not forecasts.refit_failed.any()
    for end in (2700, 2777, 2850, 2999):
        cold = fit.model.fit(fit.sample.window(0, end))
        lagged = plain_lags(data[1], data[0].index[: end + 1], 12)
        expected = plain_path(cold.params, fit.sample.y[: end + 1], fit.sample.x[: end + 1], lagged)
        assert forecasts.iloc[end - 2700] == pytest.approx(expected[1][-1], rel=1e-3)


@pytest.mark.parametrize("scheme", [{}, {"window": 500}, {"refit": 7}, {"refit": "never"}])
def test_forecasts_do_not_look_ahead(data, scheme):
    # The covariate starts so late that the first forecasts are the plain model's.
    returns, x = data[0]["2016":], data[1]["2017-08":]
    day = "2019-05-15"
    other_returns, other_x = returns.copy(), x.copy()
    other_returns[day:] *= 3
    other_x["2019-05":] += 2

    def run(returns, x):
        return volcore.forecast(returns, "gjr_midas", covariate=x, lags=6, start=600, **scheme)

    ours, theirs, shorter = (
        run(returns, x),
        run(other_returns, other_x),
        run(returns[:day], x[:day]),
    )
    assert np.isfinite(ours).all()
    np.testing.assert_allclose(theirs[:day], ours[:day], rtol=1e-12)
    np.testing.assert_allclose(shorter, ours[:day], rtol=1e-12)
    assert shorter.tomorrow == pytest.approx(ours["2019-05-16"], rel=1e-12)
    assert theirs["2019-05-16"] != ours["2019-05-16"]
    plain = volcore.forecast(returns, "gjr", start=600, **scheme)
    np.testing.assert_allclose(ours[:20], plain[:20], rtol=1e-3)
