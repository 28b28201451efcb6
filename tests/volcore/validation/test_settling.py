import numpy as np
import pandas as pd
import pytest

from support.risk import riskmetrics, true_forecasts
from volcore import InputError
from volcore.validation.settling import settle

DATA = true_forecasts(600, 0, nu=6)
R, H, VAR, ES, PIT = (DATA[name] for name in DATA)
SIGMA, YEAR = H**0.5, 252**0.5


@pytest.mark.parametrize(
    ("unit", "given", "said"),
    [
        (1, {"var": VAR, "es": ES, "variance": H, "pit": PIT}, ""),
        (1, {"var": -VAR, "es": ES}, "VaR is given as a negative return"),
        (1, {"var": -VAR / 100, "es": -ES / 100}, "ES is in decimals"),
        (0.01, {"var": VAR}, "VaR is in percent"),
        (3e5, {"var": 3e5 * VAR}, ""),
        (1, {"volatility": SIGMA}, ""),
        (1, {"volatility": YEAR * SIGMA}, "annualised (at 252"),
        (1, {"volatility": YEAR * SIGMA / 100}, "year) in decimals"),
        (0.01, {"volatility": YEAR * SIGMA}, "year) in percent"),
        (0.01, {"variance": 252 * H / 1e4}, "annualised"),
        (0.01, {"variance": H}, "variance is in percent"),
        (1, {"pit": 100 * PIT}, "PIT is in percent"),
        (1, {"pit": 1 - PIT}, "that of the loss"),
    ],
)
def test_every_usual_form_settles_to_the_same_forecasts(unit, given, said):
    settled = settle(unit * R, given)
    expected = DATA * [unit, unit**2, unit, unit, 1]
    np.testing.assert_allclose(settled.table, expected[settled.table.columns])
    assert said in "; ".join(settled.assumptions)
    assert bool(said) == bool(settled.assumptions)
    assert not settled.doubts


def test_a_year_has_the_periods_of_the_dates():
    for step, periods in [("D", 365), ("W", 52), ("MS", 12)]:
        data = DATA.set_axis(pd.date_range("1970-01-01", periods=len(DATA), freq=step))
        settled = settle(data.returns, {"variance": periods * data.variance})
        np.testing.assert_allclose(settled.table.variance, H)


@pytest.mark.parametrize("factor", [0.5, 2.0])
def test_a_wrong_model_is_not_mistaken_for_another_unit(factor):
    settled = settle(R, {"var": factor * VAR, "volatility": factor * SIGMA})
    np.testing.assert_allclose(settled.table["var"], factor * VAR)
    assert not settled.assumptions + settled.doubts


@pytest.mark.parametrize("factor", [10**0.5, YEAR, 100])
def test_a_size_that_no_unit_explains_is_asked_about(factor):
    settled = settle(R, {"var": factor * VAR})
    np.testing.assert_allclose(settled.table["var"], factor * VAR)
    assert "times too large" in settled.doubts[0]
    answered = settle(R, {"var": factor * VAR, "variance": H}, scale={"var": 1 / factor})
    np.testing.assert_allclose(answered.table["var"], VAR)
    assert not answered.doubts + settle(R, {"var": factor * VAR}, scale=1).doubts


@pytest.mark.parametrize(
    ("returns", "given", "cause"),
    [
        (1e6 * R, {"var": 1e3 * VAR}, "times too small"),
        (R / 100, {"variance": SIGMA / 100}, "give it as the volatility"),
        (R / 100, {"volatility": H / 1e4}, "give it as the variance"),
        (R, {"var": VAR.mask(R.index.year > 2011, -VAR)}, "other sign on 80 days, the first 2012"),
        (R, {"variance": H.mask(R.index == "2010-03-01", -1)}, "negative on 2010-03-01"),
        (R, {"var": VAR.mask(R.index == "2010-03-01", np.inf)}, "infinite on 2010-03-01"),
        (R, {"var": ES, "es": VAR}, "ES is below the VaR"),
        (R, {"pit": PIT + 0.2}, "not from 0 to 1"),
        (R, {"var": 0 * VAR}, "no day has both"),
        (R, {"var": VAR.to_numpy()[1:]}, "599 values for 600 returns"),
        (R, {"var": VAR.reset_index(drop=True)}, "no date in common"),
        (R, {"var": DATA}, "one series"),
        (R, {"var": "VaR99"}, "must be numbers"),
        (R, {"variance": H, "volatility": SIGMA}, "not both"),
        (R, {}, "no forecasts"),
        (pd.concat([R, R[:1]]), {"var": VAR}, "repeat, first 2010-01-04"),
        (100 + R.cumsum(), {"var": VAR}, "prices"),
    ],
)
def test_what_cannot_be_settled_is_refused_with_its_cause(returns, given, cause):
    with pytest.raises(InputError, match=cause):
        settle(returns, given)


def test_gaps_are_left_out_and_counted():
    var = VAR.drop(VAR.index[[200, 300]]).iloc[100:]
    var.iloc[5] = 0
    settled = settle(R.drop(R.index[400])[::-1], {"var": var.sample(frac=1, random_state=0)})
    assert len(settled.table) == 599
    assert settled.forecast_days.sum() == 496
    assert settled.table["var"].dropna().equals(VAR[settled.table["var"].dropna().index])
    assert "missing on 3 days, the first 2010-05-31" in settled.assumptions[-1]


def test_arrays_numbers_and_positions_are_matched():
    later = VAR.reset_index(drop=True)[100:]
    table = settle(R.to_numpy(), {"var": later, "variance": 1.0, "es": list(ES)}).table
    np.testing.assert_array_equal(table["var"][100:], later)
    assert (table.variance == 1).all()


MAKERS = {
    "true": lambda data: data["var"],
    "riskmetrics": lambda data: 2.33 * riskmetrics(data.returns) ** 0.5,
    "window": lambda data: 2.33 * data.returns.rolling(60).std().shift(1),
    "historical": lambda data: -data.returns.rolling(250).quantile(0.01).shift(1),
    "implied": lambda data: 2.5 * np.exp(-0.3 * data.returns.ewm(alpha=0.1).mean()).shift(1),
}


@pytest.mark.parametrize("maker", MAKERS)
def test_forecasts_that_have_seen_the_return_are_caught_and_no_others(maker):
    for seed in range(8):
        data = true_forecasts(1200, seed, nu=5, gamma=0.1)
        var = MAKERS[maker](data)
        assert not settle(data.returns, {"var": var}).doubts
        assert "a day early" in settle(data.returns, {"var": var.shift(-1)}).doubts[0]
    mended = settle(data.returns, {"var": var.shift(-1)}, shift=1)
    np.testing.assert_array_equal(mended.table["var"][1:], var[1:])


def test_other_doubts():
    assert "another day" in settle(R, {"pit": PIT.shift(1)}).doubts[0]
    assert "97.5% ES" in settle(R, {"var": VAR, "es": 1.01 * VAR}).doubts[0]
