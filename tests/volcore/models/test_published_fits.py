"""The fat-tailed laws and the further models, against others' estimates and the arch package."""

import numpy as np
import pandas as pd
import pytest
from arch import arch_model
from arch.data import sp500 as shipped

import volcore


@pytest.fixture(scope="module")
def returns():
    return 100 * np.log(shipped.load()["Adj Close"]).diff().dropna()


def column(shared_data, name):
    return pd.read_csv(shared_data / "clean" / f"{name}.csv", index_col=0, parse_dates=True)[
        "return"
    ]


def test_garch_t_on_the_mark_and_pound(dem2gbp):
    """Würtz, Chalabi and Luksan's estimates, whose α + β passes one."""
    fit = volcore.fit(dem2gbp, "garch", dist="t")
    expected = [0.002249, 0.002319, 0.124438, 0.884653, 4.118427]
    np.testing.assert_allclose(fit.estimates, expected, atol=2e-6, rtol=0)
    assert fit.loglik == pytest.approx(-989.4083, abs=5e-5)


def test_laurents_aparch(shared_data):
    fit = volcore.fit(column(shared_data, "nikkei_laurent"), "aparch")
    expected = [0.04016, 0.04028, 0.15189, 0.46892, 0.84713, 1.33403]
    np.testing.assert_allclose(fit.estimates, expected, atol=5e-5, rtol=0)


def test_conrad_and_engles_mf2_garch(shared_data):
    fit = volcore.fit(column(shared_data, "sp500_mf2"), "mf2garch(burn=504)")
    expected = [0.030395, 0.0032236, 0.16169, 0.83956, 0.017512, 0.11183, 0.87014]
    np.testing.assert_allclose(fit.estimates, expected, rtol=1e-3)
    assert fit.loglik == pytest.approx(-16678.611, abs=5e-3)
    assert (fit.bic, fit.details["m"]) == (None, 63)


def test_sucarrats_beta_skew_t_egarch(shared_data):
    y = column(shared_data, "nasdaq100_betategarch")
    fit = volcore.fit(y, "beta_t_egarch", "zero", skewed=True)
    expected = [1.04210, 0.996543, 0.023509, 0.032033, 10.336, 0.856704]
    np.testing.assert_allclose(fit.estimates, expected, rtol=1e-4)
    assert fit.loglik == pytest.approx(-5586.667, abs=1e-3)
    two = volcore.fit(y, "beta_t_egarch(components=2, skewed=true)", "zero")
    assert two.loglik == pytest.approx(-5573.472, abs=2e-3)


@pytest.mark.parametrize(
    ("model", "settings"),
    [
        ("gjr(dist=skewt)", {"o": 1, "dist": "skewt"}),
        ("garch(dist=ged)", {"dist": "ged"}),
        ("figarch", {"vol": "FIGARCH"}),
    ],
)
def test_agrees_with_arch(returns, model, settings):
    fit = volcore.fit(returns, model)
    peer = arch_model(returns, **settings).fit(disp="off", backcast=np.mean(fit.eps**2))
    np.testing.assert_allclose(fit.estimates, peer.params, rtol=5e-3, atol=2e-4)
    assert fit.loglik == pytest.approx(peer.loglikelihood, abs=0.01)
    if "on_bound" not in fit.flags:
        np.testing.assert_allclose(list(fit.std_errors.values())[1:], peer.std_err[1:], rtol=0.03)
        np.testing.assert_allclose(fit.conf_int()[1:], peer.conf_int()[1:], rtol=0.03, atol=3e-3)
        assert fit.p_values["omega"] == pytest.approx(peer.pvalues["omega"], rel=0.3)


def test_two_components_and_fat_tails_cure_the_sp500(returns):
    best = volcore.fit(returns, "cegarch(dist=t)")
    assert volcore.fit(returns, "egarch").bic - best.bic == pytest.approx(217, abs=1.5)
    assert best.params["alpha_fast"] < 0


@pytest.mark.parametrize("model", ["cegarch(dist=t)", "beta_t_egarch(components=2)", "egarch(1,2)"])
def test_a_run_of_rises_does_not_collapse_the_hang_sengs_variance(shared_data, model):
    """Without its floor, cegarch forecasts 0.0002 for 2015-04-14."""
    prices = pd.read_csv(shared_data / "clean" / "ohlc_6indices.csv", index_col=0, parse_dates=True)
    y = 100 * np.log(prices[prices["symbol"] == "hangseng"]["close"]).diff().dropna()
    held, plain = (
        volcore.fit(y, name, params=volcore.fit(y[:"2011"], name).params) for name in (model, "gjr")
    )
    assert (held.variance / plain.variance).min() > 0.1
