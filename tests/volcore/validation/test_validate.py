import pickle

import numpy as np
import pandas as pd
import pytest
from arch import arch_model
from scipy import stats

import volcore
from support.risk import riskmetrics, true_forecasts
from volcore.risk.backtests.running import BACKTESTS
from volcore.risk.loss import quantile_loss
from volcore.verdict import FINDINGS

DATA = true_forecasts(3000, 0, nu=5, gamma=0.16)
R, H, VAR, ES, PIT = (DATA[name] for name in DATA)
NORMAL = stats.norm.ppf(0.999)


def validate(returns, **given):
    return volcore.validate(returns, against=None, **given)


def test_true_forecasts_pass_and_get_every_test():
    check = validate(R, variance=H, var=VAR, es=ES, pit=PIT)
    assert (check.adequate, check.findings, check.zone) == (True, (), "green")
    assert check.breaches == (R + VAR < 0).sum()
    assert check.explanation.startswith("No test rejects the 99% VaR: it was breached on")
    assert "estimation is not allowed for" in check.explanation
    assert {*BACKTESTS, "hong_lee", "halunga_orme_asymmetry", "li_mak"} < set(check.tests.test)
    assert set(check.tests.status) == {"ok"}
    assert repr(pickle.loads(pickle.dumps(check))) == repr(check)


@pytest.mark.parametrize("name", ["variance", "var", "es", "pit"])
def test_any_one_forecast_is_enough(name):
    assert validate(R, **{name: DATA[name]}).adequate
    still = pd.Series(DATA[name].median(), R.index) if name != "pit" else R.rank() / (len(R) + 1)
    assert "remaining_arch" in validate(R, **{name: still}).findings


@pytest.mark.parametrize(
    ("given", "findings", "words"),
    [
        (
            {"var": NORMAL * H**0.5, "confidence": 0.999},
            {"risk_understated", "wrong_law"},
            "have fat tails",
        ),
        ({"var": 0.6 * VAR}, {"risk_understated"}, "A 95% VaR would be breached about so often"),
        ({"var": 1.5 * VAR}, {"risk_overstated"}, "The 99% VaR is too high"),
        ({"variance": H / 2}, {"risk_understated"}, "The volatility forecast is too low"),
        ({"var": VAR, "es": 1.07 * VAR}, {"wrong_law"}, "larger than the ES says"),
        ({"pit": stats.norm.cdf(R / H**0.5)}, {"wrong_law"}, "its tails are not"),
    ],
)
def test_a_planted_fault_is_named(given, findings, words):
    check = validate(R, **given)
    assert (set(check.findings), check.adequate) == (findings, False)
    assert findings <= set(FINDINGS)
    assert words in check.explanation


def test_a_missed_asymmetry_and_a_missed_driver_are_named():
    assert "asymmetry" in validate(R, variance=riskmetrics(R)).findings
    x = pd.Series(np.random.default_rng(0).normal(size=len(R)), R.index)
    driven = R * np.exp(0.2 * x.shift(1).fillna(0))
    check = validate(driven, variance=H, covariates={"news": x})
    assert "long_term_component:news" in check.findings


def test_right_forecasts_seldom_get_a_finding():
    samples = [true_forecasts(250, seed, nu=5) for seed in range(60)]
    checks = [validate(data.returns, var=data["var"]) for data in samples]
    assert sum(bool(check.findings) for check in checks) <= 5


def test_units_and_signs_change_no_result():
    expected = validate(R[:500], var=VAR, variance=H).tests
    found = validate(R[:500] / 100, var=-VAR, volatility=(252 * H) ** 0.5)
    pd.testing.assert_frame_equal(found.tests, expected, rtol=1e-6)
    assert "Assumed: the volatility is annualised" in found.explanation


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("n", [1, 20, 250])
def test_no_breach_and_only_breaches_get_an_answer(n):
    never = validate(R[:n].to_numpy(), var=np.full(n, 1000.0))
    always = validate(-ES[:n], var=0.5, es=0.6)
    assert (never.breaches, never.zone, always.breaches, always.zone) == (0, "green", n, "red")
    assert "too low" in always.headline
    assert "nan" not in repr(never) + repr(always)


def test_forecasts_dated_a_day_early_warn_first():
    with pytest.warns(UserWarning, match="a day early"):
        check = validate(R, variance=H.shift(-1))
    assert check.headline.startswith("Check the input first")
    assert not check.adequate
    assert validate(R, variance=H.shift(-1), shift=1).adequate


@pytest.mark.parametrize("dist", ["normal", "t", "skewt", "ged"])
def test_a_fit_of_arch_is_read_in_its_first_units(dist):
    returns = R[:700] / 100
    model = arch_model(returns, mean="AR", lags=1, o=1, dist=dist, hold_back=20, rescale=True)
    result = model.fit(disp="off")
    table = validate(result, confidence=0.975).settled.table
    assert result.scale == 100
    assert table["var"].notna().sum() == result.nobs == 680
    np.testing.assert_array_equal(table.returns, returns)
    ahead = result.forecast(start=19, align="target")
    mean, sigma = ahead.mean["h.1"][-500:] / 100, ahead.variance["h.1"][-500:] ** 0.5 / 100
    shape = result.params.to_numpy()[6:]
    tail = model.distribution.ppf((np.arange(5000) + 0.5) / 5000 * 0.025, shape)
    np.testing.assert_allclose(table.variance[-500:], sigma**2, 1e-5)
    np.testing.assert_allclose(table["var"][-500:], -mean - sigma * tail[-1], 1e-3)
    np.testing.assert_allclose(table.es[-500:], -mean - sigma * tail.mean(), 1e-3)
    assert ((table.pit < 0.025) == (table.returns < -table["var"])).all()


@pytest.mark.filterwarnings("ignore")
def test_other_fits_of_arch():
    model = arch_model(R[:500].to_numpy(), dist="t")
    assert validate(model.fix([0, 0.02, 0.09, 0.89, 5], last_obs=400)).n_obs == 400
    stopped = model.fit(disp="off", options={"maxiter": 1})
    assert "did not converge" in validate(stopped).headline
    assert not validate(stopped).adequate
    with pytest.raises(volcore.InputError, match="its own forecasts"):
        validate(stopped, var=VAR)
    for function in (volcore.fit, volcore.diagnose, volcore.hong_lee, volcore.battery):
        with pytest.raises(volcore.InputError, match=r"volcore\.validate"):
            function(stopped)


def test_the_comparison_is_with_our_forecasts_on_the_same_days():
    returns, var = R[:1000], pd.Series(2.0, R.index[400:900]).drop(R.index[500])
    check = volcore.validate(returns, var=var, variance=(var / 2) ** 2, against="gjr")
    ours = volcore.forecast_risk(returns, "gjr", start=400, refit=25)["var"][var.index]
    gains = {gain.loss: gain for gain in check.comparison.gains}
    losses = [quantile_loss(returns[var.index], v, 0.99).mean() for v in (var, ours)]
    assert gains["quantile"][1:4] == pytest.approx((499, *losses))
    assert check.comparison.ours.breaches == (returns[var.index] < -ours).sum()
    assert gains["qlike"].ours < gains["qlike"].given
    assert "Switching to gjr would have helped" in check.explanation


def test_too_short_a_history_says_why_there_is_no_comparison():
    assert "add earlier returns" in volcore.validate(R[:250], var=VAR).explanation
