import numpy as np
import pandas as pd
import pytest
from scipy import stats

import volcore
from support.forecasting import clustered_returns
from volcore.forecasting.confidence_set import set_p_values
from volcore.forecasting.pairwise import against_each


def moving_sums(series, n, horizon):
    totals = np.random.default_rng(n + horizon).standard_t(5, (series, n + horizon)).cumsum(axis=1)
    return totals[:, horizon:] - totals[:, :-horizon]


def test_the_test_at_a_horizon_is_its_formula():
    n, s, width = 400, 5, 8 + 3 * 4 + 1
    d = moving_sums(1, n, s)[0] + 0.5
    e, lags = d - d.mean(), range(1 - width, width)
    v = sum((1 - abs(k) / width) * e[abs(k) :] @ e[: n - abs(k)] / n for k in lags)
    t, b = d.mean() / np.sqrt(v / n), width / n
    share = (1 - (s * s - 1) / (3 * s * width)) * (1 - b + b * b / 3)
    result = volcore.diebold_mariano(d, np.zeros(n), horizon=s)
    assert result.statistic == pytest.approx(t * np.sqrt((n + 1 - 2 * s + s * (s - 1) / n) / n))
    assert result.df == round(1.5 / b)
    assert result.p_value == pytest.approx(2 * stats.t.sf(abs(t) * np.sqrt(share), result.df))


@pytest.mark.parametrize("n", [250, 1000])
@pytest.mark.parametrize("horizon", [2, 10, 21])
def test_the_size_at_a_horizon(n, horizon):
    results = against_each(np.zeros(n), moving_sums(3000, n, horizon), horizon=horizon)
    assert 0.035 < np.mean([result.p_value < 0.05 for result in results]) < 0.075


def test_the_set_keeps_equal_models_at_a_horizon():
    panels = moving_sums(1500, 250, 10).reshape(500, 3, 250)
    whole = [set_p_values(rows, 199, horizon=10).min() >= 0.1 for rows in panels]
    assert 0.86 < np.mean(whole) < 0.95


def test_a_competition_knows_its_horizon_and_sums_a_proxy_over_it():
    returns = pd.Series(clustered_returns(600, 1), pd.bdate_range("2001-01-01", periods=600))
    settings = {"horizon": 5, "start": 300, "refit": "never"}
    runs = {m: volcore.forecast(returns, m, "zero", **settings) for m in ("gjr", "ewma")}
    alone = volcore.diebold_mariano(*(run.loss("mse") for run in runs.values()), horizon=5)
    outside = {name: run * 1.0 for name, run in runs.items()}
    for result in volcore.compare(runs), volcore.compare(outside, returns**2, horizon=5):
        pair = result.pairs[0]
        assert (pair.n_obs, pair.p_value) == (296, pytest.approx(alone.p_value))
    short = volcore.diebold_mariano(np.arange(49), np.zeros(49), horizon=5)
    assert short.message == "fewer than 50 days have both losses"
