from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import volcore
from support.forecasting import clustered_returns
from volcore.forecasting import LOSSES

RETURNS = clustered_returns(900, 2)
RETURNS[[300, 500, 700]] = 0.0
MODELS = ["kernel(2)", "kernel(0.5)", "gjr", "rwsv"]


@pytest.fixture(scope="module")
def forecasts():
    return {model: volcore.forecast(RETURNS, model, "zero") for model in MODELS}


def test_a_competition_is_the_single_tests(forecasts):
    result = volcore.compare(forecasts)
    assert len(result.pairs) == 6 * 5
    for pair in result.pairs:
        a, b = (forecasts[model].loss(pair.loss) for model in pair[:2])
        single = volcore.diebold_mariano(a, b)
        assert pair[3:6] == pytest.approx((single.n_obs, single.statistic, single.p_value))
    for loss in LOSSES:
        single = volcore.model_confidence_set({m: f.loss(loss) for m, f in forecasts.items()})
        assert result.confidence_set(loss) == single.included
        for row in (row for row in result.standings if row.loss == loss):
            assert (row.n_obs, row.left_out) == ((717, 3) if "log" in loss else (720, 0))
            assert row.mean_loss == pytest.approx(single.mean_losses[row.model])
            assert row.mcs_p_value == single.p_values[row.model]
    assert result.confidence_set()[0] == "gjr"
    assert "kernel(2)" not in result.confidence_set()
    assert "* in the 90% model confidence set" in repr(result)


@pytest.mark.parametrize("factor", [0.01, 100])
def test_the_units_of_the_returns_do_not_matter(forecasts, factor):
    expected = volcore.compare(forecasts)
    result = volcore.compare({m: volcore.forecast(factor * RETURNS, m, "zero") for m in MODELS})
    np.testing.assert_allclose(*([p.statistic for p in r.pairs] for r in (result, expected)), 1e-6)
    assert [s.mcs_p_value for s in result.standings] == [s.mcs_p_value for s in expected.standings]


def test_forecasts_that_differ_by_the_optimisers_tolerance_are_identical(forecasts):
    run = forecasts["gjr"].run
    result = volcore.compare({"a": run, "b": replace(run, forecast=run.forecast * (1 + 1e-7))})
    assert {pair.status for pair in result.pairs} == {"identical"}
    assert result.confidence_set("mae") == ("a", "b")


def test_a_broken_model_does_not_spoil_the_others(forecasts):
    run = forecasts["gjr"].run
    broken = {
        "late": replace(run, forecast=np.where(run.position < 600, np.nan, 2 * run.forecast)),
        "never": replace(run, forecast=np.nan * run.forecast),
        "huge": replace(run, forecast=np.where(run.position == 400, 1e200, 3 * run.forecast)),
    }
    alone, result = volcore.compare(forecasts), volcore.compare(forecasts | broken)
    assert set(alone.pairs) <= set(result.pairs)
    assert set(alone.standings[:4]) <= set(result.standings)
    statuses = [row.status for row in result.standings if row.loss == "mse"]
    assert statuses[4:] == ["incomplete", "incomplete", "not_finite"]
    pairs = {pair.model_b: pair for pair in result.pairs if pair[::2][:2] == ("gjr", "mse")}
    assert (pairs["late"].status, pairs["late"].n_obs) == ("ok", 300)
    assert (pairs["never"].status, pairs["huge"].status) == ("too_short", "not_finite")
    for pair in result.pairs:
        assert np.isfinite(pair.p_value) == (pair.status == "ok") == (not pair.message)


def test_nothing_to_score_yet_gives_statuses():
    result = volcore.compare({m: volcore.forecast(RETURNS, m, start=900) for m in MODELS[:2]})
    assert {row.status for row in result.pairs + result.standings} == {"too_short"}


def test_different_proxies_are_refused(forecasts):
    with pytest.raises(volcore.InputError, match="proxies differ"):
        volcore.compare(forecasts | {"other": volcore.forecast(RETURNS, "kernel", "constant")})


@pytest.fixture(scope="module")
def dated():
    returns = pd.Series(RETURNS, pd.bdate_range("2020-01-01", periods=len(RETURNS)))
    return returns, {model: volcore.forecast(returns, model, "zero") for model in MODELS[1:3]}


@pytest.mark.parametrize(
    "relabel",
    [
        lambda dates: dates,
        lambda dates: dates.date,
        lambda dates: dates.strftime("%Y-%m-%d"),
        lambda dates: dates.to_period("D"),
        lambda dates: (dates + pd.Timedelta(hours=16)).tz_localize("Asia/Tokyo"),
    ],
)
def test_any_dated_series_competes_like_a_run(dated, relabel):
    runs = dated[1]
    outside = pd.Series(runs["gjr"].to_numpy(), relabel(runs["gjr"].index))[::-1]
    assert volcore.compare(runs | {"gjr": outside}) == volcore.compare(runs)


def test_outside_series_are_scored_on_their_own_days_or_a_given_proxy(dated):
    returns, runs = dated
    plain = {model: run.copy() for model, run in runs.items()}
    assert volcore.compare(plain, proxy=returns**2).pairs == volcore.compare(runs).pairs
    patchy = volcore.compare(runs | {"gjr": plain["gjr"].iloc[::2]})
    assert patchy.pairs[0].n_obs == 360


def test_outside_series_that_cannot_be_right_are_refused(dated):
    runs = dated[1]
    h = runs["gjr"].copy()
    for outside, cause in [
        (h.to_numpy(), "no dates"),
        (h / 1e4, "times the squared returns"),
        (-h, "negative"),
        (h.shift(5000, freq="D"), "no date in common"),
        (pd.concat([h, h[:1]]), "repeat"),
    ]:
        with pytest.raises(volcore.InputError, match=cause):
            volcore.compare(runs | {"theirs": outside})
    with pytest.raises(volcore.InputError, match="proxy=returns"):
        volcore.compare({"a": h, "b": 2 * h})
