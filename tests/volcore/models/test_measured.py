"""Models with a range, a realized variance or another covariate in their variance."""

import numpy as np
import pandas as pd
import pytest

import volcore
from support.measured import bars, measures
from volcore import InputError
from volcore.forecasting import Scheme, run_forecasts
from volcore.models import floor, get_model

RETURNS, RANGE, REALIZED = measures(bars(900))
X = REALIZED[RETURNS.index]
MODELS = [
    ("gjr_x", {}),
    ("egarch_x", {}),
    ("realgarch", {}),
    ("har", {}),
    ("har", {"log": True}),
]


def plain_variances(fit, eps, x, floored=True):
    """Each day's h and tomorrow's, straight from the model's equation."""
    p, family, h = fit.params, fit.model.family, [np.mean(fit.eps**2)]
    size = floor.MEAN_SIZE * h[0] ** 0.5
    for t, (e, value) in enumerate(zip(eps, x, strict=True)):
        z, last = e / h[-1] ** 0.5, np.log(h[-1])
        if family == "gjr_x":
            news = (p["alpha1"] + p["gamma1"] * (e < 0)) * e**2 + p["pi"] * value
            h.append(p["omega"] + news + p["beta1"] * h[-1])
        elif family == "egarch_x":
            news = p["alpha1"] * abs(z) + p["gamma1"] * z + p["pi"] * np.log(value)
            level, size = p["omega"] + news + p["beta1"] * last, 0.94 * size + 0.06 * abs(e)
            h.append(np.exp(floor.floored(level, size) if floored else level))
        elif family == "realgarch":
            h.append(np.exp(p["omega"] + p["beta1"] * last + p["gamma1"] * np.log(value)))
        else:
            past = (np.log(x) if fit.model.log else x)[: t + 1]
            means = [1, past[-1], past[-5:].mean(), past[-22:].mean()]
            fitted = np.dot([p[f"beta{i}"] for i in range(4)], means)
            h.append(p["scale"] * (np.exp(fitted + p["sigma2"] / 2) if "sigma2" in p else fitted))
    return np.array(h)


@pytest.mark.parametrize(("family", "options"), MODELS, ids=str)
def test_fits_paths_and_draws_follow_the_equation(family, options):
    fit = volcore.fit(RETURNS, family, covariate=X, **options)
    x, later = X.to_numpy(), slice(1, None) if family == "har" else slice(None)
    h = plain_variances(fit, fit.eps, x)
    np.testing.assert_allclose([*fit.h, fit.origin.variance][later], h[later], rtol=1e-9)
    terms = np.log(2 * np.pi * fit.h) + fit.z**2
    assert fit.loglik == pytest.approx(-terms.sum() / 2)

    # Every day's pair, on the day after the sample.
    ratios = x / fit.h ** fit.params.get("phi", 1.0)
    ratios /= ratios.mean() * fit.params["scale"] if family == "har" else 1.0
    new = ratios * h[-1] ** fit.params.get("phi", 1.0)
    paths, days = fit.origin.paths(), [3, 400, int(fit.z.argmin())]
    paths.advance(fit.z * h[-1] ** 0.5)
    for day in days:
        eps = np.append(fit.eps, fit.z[day] * h[-1] ** 0.5)
        following = plain_variances(fit, eps, np.append(x, new[day]))[-1]
        assert paths.variance[day] == pytest.approx(following)
    assert fit.forecast(2).variance[2] == pytest.approx(paths.variance.mean(), rel=0.01)
    assert fit.risk(0.99, 10).es > fit.risk(0.99, 10).var > 2 * fit.risk(0.99).var

    order = np.random.default_rng(0).integers(fit.n_obs, size=fit.n_obs)
    z = ((fit.z - fit.z.mean()) / fit.z.std())[order]
    drawn = fit.resimulate(z)
    h = ((drawn.y - fit.params["mu"]) / z) ** 2
    again = plain_variances(fit, drawn.y - fit.params["mu"], drawn.measure, floored=False)
    assert np.mean(np.isclose(h, again[:-1], rtol=1e-6)[22:]) > 0.99
    np.testing.assert_allclose(drawn.measure / h ** fit.params.get("phi", 1.0), ratios[order])
    refit = fit.model.fit_many([drawn, drawn], fit.estimates)[1]
    expected = plain_variances(refit, refit.eps, drawn.measure)[:-1]
    assert np.mean(np.isclose(refit.h, expected, rtol=1e-9)[1:]) > 0.99


@pytest.mark.parametrize(("family", "options"), MODELS, ids=str)
def test_the_gradient_is_the_variances_slope_and_units_change_nothing(family, options):
    fit = volcore.fit(RETURNS, family, covariate=X, **options)
    for column, name in enumerate(fit.score_names):
        moved = [{**fit.params, name: fit.params[name] + step} for step in (1e-6, -1e-6)]
        up, down = (volcore.fit(RETURNS, fit.model, params=own).h for own in moved)
        np.testing.assert_allclose(fit.d[:, column], np.log(up / down) / 2e-6, atol=1e-5, rtol=1e-5)
    other = volcore.fit(RETURNS / 100, family, covariate=X * 252, **options)
    np.testing.assert_allclose(other.h * 1e4, fit.h, rtol=1e-5)
    assert set(volcore.battery(fit).status) == {"ok"}


def test_the_published_fits(shared_data):
    def read(name):
        return pd.read_csv(shared_data / "clean" / f"{name}.csv", index_col=0, parse_dates=True)

    spy, rv = read("spy_realized_hhs"), read("sp500_bpq_rv").rv
    fit = volcore.fit(spy.open_close, "garch_x", "zero", covariate=spy.rk, burn=1)
    assert fit.estimates == pytest.approx([0.0176385, 0, 0.718731, 0.281525], abs=1e-6)
    assert fit.loglik == pytest.approx(-1970.247, abs=5e-4)
    name = "realgarch(lags=2, estimate_first=true)"
    fit = volcore.fit(spy.open_close[3:1495], name, "zero", covariate=spy.rk)
    published = [0.041246, 0.701210, 0.450677, -0.176043, -0.179995, 1.037492, -0.067810]
    assert fit.estimates == pytest.approx([*published, 0.070158, 0.145370, -0.289214], abs=2e-6)
    assert [fit.loglik, fit.details["joint_loglik"]] == pytest.approx(
        [-1710.34, -2388.75], abs=0.01
    )
    returns = rv**0.5 * np.random.default_rng(0).standard_normal(len(rv))
    fit = volcore.fit(returns, "har", "zero", covariate=rv)
    assert fit.estimates[:4] == pytest.approx(
        [0.1123142, 0.2273436, 0.4903494, 0.1863766], abs=1e-7
    )


def test_an_outside_covariate_returns_to_its_mean_and_may_be_negative():
    rng, x = np.random.default_rng(2), np.zeros(1500)
    for t in range(1, len(x)):
        x[t] = 0.9 * x[t - 1] + 0.4 * rng.standard_normal()
    truth = {"mu": 0.0, "omega": 0.8, "alpha1": 0.05, "gamma1": 0.05, "beta1": 0.5, "pi": 0.2}
    y = get_model("gjr_x", covariate=x).simulate(truth, rng.standard_normal(len(x)))[0]
    fit = volcore.fit(y, "gjr_x", covariate=x)
    assert abs(fit.params["pi"] - 0.2) < 2.5 * fit.std_errors["pi"] < 0.2
    np.testing.assert_allclose(fit.h, plain_variances(fit, fit.eps, x)[:-1])
    assert fit.resimulate(fit.z).measure is None
    first, second = fit.forecast(2).variance
    expected = x[:-1].mean() + np.corrcoef(x[1:], x[:-1])[0, 1] * (x[-1] - x[:-1].mean())
    rest = fit.params["omega"] + fit.persistence * first
    assert second == pytest.approx(rest + fit.params["pi"] * expected, rel=1e-3)
    for family in ("realgarch", "har", "combined"):
        with pytest.raises(InputError, match="negative"):
            volcore.fit(y, family, covariate=x)
    assert volcore.fit(RETURNS, "gjr_x", covariate=X.to_numpy()).resimulate(fit.z[:899]).measure[0]


@pytest.mark.parametrize("which", [1, 2], ids=["range", "realized"])
@pytest.mark.parametrize("family", ["gjr_x", "egarch_x", "realgarch", "har", "combined"])
def test_no_forecast_or_proxy_changes_when_later_bars_do(family, which):
    def run(prices):
        found = measures(prices)
        model, scheme = get_model(family, covariate=found[which]), Scheme(480, refit=8)
        asked = {"horizons": [2], "confidences": [0.99], "proxy": found[which]}
        made = run_forecasts(volcore.prepare(found[0]), model, scheme, **asked)
        return np.c_[made.forecast, made.at(2).forecast, made.risk(0.99, 2).var], made.proxy

    prices, rng = bars(900)[:501], np.random.default_rng((which, len(family)))
    row, changed = int(rng.integers(1, 18)), prices.copy()
    changed.iloc[481 + row :, :-1] *= rng.lognormal(0, 0.02, (20 - row, prices.shape[1] - 1))
    (whole, proxy), (other, other_proxy) = run(prices), run(changed)
    assert np.isfinite(whole).all()
    np.testing.assert_allclose(other[: row + 1], whole[: row + 1], rtol=1e-9)
    np.testing.assert_allclose(other_proxy[:row], proxy[:row], rtol=1e-12)
    assert other_proxy[row] != proxy[row]
    assert not np.isclose(other[row + 1, 0], whole[row + 1, 0], rtol=1e-4)
    np.testing.assert_allclose(run(prices[: 481 + row])[0], whole[: row + 1], rtol=1e-9)


@pytest.mark.parametrize("window", [None, 300])
def test_a_proxy_is_rescaled_within_its_window(window):
    x, how = RANGE.drop(RETURNS.index[[10, 850]]) * 7, {"start": 800, "window": window}
    run = volcore.forecast(RETURNS, "ewma", proxy=x, **how)
    squared = volcore.forecast(RETURNS, "ewma", **how)
    for t in (800, 870):
        past = RETURNS[t - (window or t) : t]
        known = past.index.intersection(x.index)
        ratio = ((past - past.mean())[known] ** 2).sum() / x[known].sum()
        assert run.proxy.iloc[t - 800] == pytest.approx(ratio * x[RETURNS.index[t]])
    assert run.proxy.iloc[50] == squared.proxy.iloc[50]
    np.testing.assert_array_equal(run, squared)
    for bad, cause in ((-x, "negative"), (x.to_numpy(), "values for"), ("range", "not the name")):
        with pytest.raises(InputError, match=cause):
            volcore.forecast(RETURNS, "ewma", proxy=bad)


def test_combined_uses_a_measure_only_while_it_is_there():
    fit, plain = volcore.fit(RETURNS, "combined", covariate=RANGE), volcore.fit(RETURNS, "combined")
    *_, last = fit.members
    assert "(range" in last
    assert fit.details[f"weight {last}"] == 0.5
    stopped = volcore.fit(RETURNS, "combined", covariate=RANGE[:-20])
    assert "measure_unused" in stopped.flags
    np.testing.assert_allclose(stopped.h, plain.h)
    how = {"start": 860, "refit": "never"}
    ratio = volcore.forecast(RETURNS, "combined", covariate=RANGE[:-20], **how) / volcore.forecast(
        RETURNS, "combined", **how
    )
    assert (ratio[:19] != 1).all()
    np.testing.assert_allclose(ratio[-10:], 1)
    verdict = volcore.diagnose(RETURNS, {"range": RANGE}, tests=["li_mak"])
    assert "also uses the highs and lows" in verdict.headline
    np.testing.assert_allclose(verdict.forecast_fit.h, fit.h, rtol=1e-4)
