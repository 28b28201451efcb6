import itertools

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special, stats

import volcore
from support.risk import true_forecasts
from volcore.risk.backtests import backtest, nulls
from volcore.risk.backtests.running import BACKTESTS
from volcore.risk.backtests.zones import traffic_light
from volcore.risk.loss import fz0_loss, quantile_loss


def run(data, confidence=0.99, **options):
    result = backtest(**{name: data[name] for name in data}, confidence=confidence, **options)
    return {test.test: test for test in result.tests}


def of_hits(hits, confidence=0.99):
    return run({"returns": -2.0 * np.array(hits), "var": np.ones(len(hits))}, confidence)


def likelihood(hits, p=None):
    k, n = sum(hits), len(hits)
    p = k / max(n, 1) if p is None else p
    return special.xlogy(k, p) + special.xlogy(n - k, 1 - p)


def plain_ratios(hits, p):
    after = [[b for a, b in itertools.pairwise(hits) if a == state] for state in (0, 1)]
    coverage = 2 * (likelihood(hits) - likelihood(hits, p))
    dependence = 2 * (likelihood(after[0]) + likelihood(after[1]) - likelihood(hits[1:]))
    return coverage, dependence, coverage + dependence


def test_the_reference_values_of_tstests(shared_data):
    spy = pd.read_csv(shared_data / "clean" / "spy_backtest_tstests.csv")
    result = backtest(spy.actual, var=-spy.q05, pit=spy.pit, confidence=0.95)
    tests = {test.test: test for test in result.tests}
    expected = {
        "kupiec": 0.9514,
        "christoffersen_independence": 0.0009,
        "christoffersen": 0.9522,
        "berkowitz": 3.2655,
    }
    assert result.breaches == 16
    assert {name: round(tests[name].statistic, 4) for name in expected} == expected
    assert round(tests["du_escanciano"].p_value, 4) == 0.7377
    assert round(tests["du_escanciano_independence"].statistic, 3) == 2.768


def test_exact_p_values_are_sums_over_every_sequence():
    n, p = 9, 0.3
    sequences = np.array(list(itertools.product([0, 1], repeat=n)))
    ratios, k = np.array([plain_ratios(list(s), p) for s in sequences]), sequences.sum(axis=1)
    chances = p**k * (1 - p) ** (n - k)
    for i in [0, len(sequences) - 1, *range(1, len(sequences), 7)]:
        tests, beyond = of_hits(sequences[i], 1 - p), ratios >= ratios[i] - 1e-9
        exact = chances @ beyond
        exact[1] = beyond[k == k[i], 1].mean()
        found = [tests[name] for name in list(BACKTESTS)[:3]]
        assert [test.statistic for test in found] == pytest.approx(ratios[i], abs=1e-9)
        assert [test.p_value for test in found] == pytest.approx(exact)


@pytest.mark.parametrize("ends", [False, True])
def test_each_statistic_is_its_formula(ends):
    data, p = true_forecasts(400, 1, nu=5, confidence=0.9), 0.1
    if ends:
        data.iloc[[0, 1, 3, -4, -2, -1], [0, -1]] = -9.0, 0.001
    r, h, var, es, u = data.to_numpy().T
    n, hit = len(r), r < -var
    y = hit - p
    x = np.column_stack([np.ones(n - 4), var[4:], *(y[4 - j : -j] for j in range(1, 5))])
    depth = np.maximum(p - u, 0) / p - p / 2
    gamma = np.array([np.mean(depth[j:] * depth[: n - j]) for j in range(5)])
    z, scores = r / h**0.5, stats.norm.ppf(u)
    terms = np.column_stack([np.ones(n), 1 / h])
    explained = terms @ np.linalg.lstsq(terms, z**2 - 1)[0]

    def deviance(theta):
        mu, sigma, rho = theta
        first = stats.norm.logpdf(scores[0], mu, sigma / (1 - rho**2) ** 0.5)
        rest = stats.norm.logpdf(scores[1:], mu + rho * (scores[:-1] - mu), sigma)
        return -2 * (first + rest.sum())

    best = optimize.minimize(deviance, [0, 1, 0], bounds=[(-1, 1), (0.5, 2), (-0.9, 0.9)])
    expected = {
        "dynamic_quantile": y[4:] @ x @ np.linalg.pinv(x.T @ x) @ x.T @ y[4:] / (p * (1 - p)),
        "acerbi_szekely": 1 - np.sum(r * hit / -es) / (n * p),
        "mcneil_frey": stats.ttest_1samp(((r + es) / h**0.5)[hit], 0).statistic,
        "du_escanciano": n**0.5 * depth.mean() / (p * (1 / 3 - p / 4)) ** 0.5,
        "du_escanciano_independence": n * np.sum((gamma[1:] / gamma[0]) ** 2),
        "berkowitz": deviance([0, 1, 0]) - best.fun,
        "mincer_zarnowitz": explained
        @ explained
        / (stats.moment(z, 4, center=0) / np.mean(z**2) ** 2 - 1),
    }
    tests = run(data, 1 - p)
    assert {name: tests[name].statistic for name in expected} == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(("nu", "threshold"), [(None, -0.70), (3, -0.82)])
def test_the_five_percent_point_of_z2_is_acerbi_and_szekelys(nu, threshold):
    data = true_forecasts(250, 0, nu, 0.975)[["returns", "var", "es"]]
    data["returns"] = np.where(np.arange(250) < 10, -data.es * (1 - threshold) * 6.25 / 10, 0)
    test = run(data, 0.975)["acerbi_szekely"]
    assert (test.statistic, test.p_value) == pytest.approx((threshold, 0.05), abs=0.012)


def test_scattered_days_are_uniform():
    days = nulls.scattered_days(5, 2, np.random.default_rng(0))
    counts = np.unique(days, axis=0, return_counts=True)[1]
    assert len(counts) == 10
    assert stats.chisquare(counts).pvalue > 0.01


def test_a_true_model_is_seldom_rejected_and_a_low_one_always():
    samples = [true_forecasts(250, seed, 5, 0.975) for seed in range(150)]
    p = pd.DataFrame([{k: t.p for k, t in run(data, 0.975).items()} for data in samples])
    assert list(p) == list(BACKTESTS)
    assert (p <= 0.05).mean().max() <= 0.09
    assert (p <= 0.5).mean().drop("christoffersen_independence").min() >= 0.25
    low = true_forecasts(1000, 0)
    low = low.assign(returns=1.5 * low.returns, pit=stats.norm.cdf(1.5 * stats.norm.ppf(low.pit)))
    assert {name for name, test in run(low).items() if test.p > 0.01} == {
        "christoffersen_independence",
        "du_escanciano_independence",
    }


def test_breaches_in_a_row_are_found():
    data = true_forecasts(500, 3)
    data.iloc[200:204, [0, -1]] = -20.0, 0.001
    tests = run(data)
    for name in ("christoffersen_independence", "dynamic_quantile", "du_escanciano_independence"):
        assert tests[name].p < 0.01


@pytest.mark.parametrize("n", [1, 2, 250, 3000])
@pytest.mark.parametrize("always", [False, True])
def test_no_breach_and_only_breaches_get_an_answer(n, always):
    data = true_forecasts(n, 4)
    data["returns"] = (data.returns.abs() + data["var"] * 1.01) * (-1 if always else 1)
    data["pit"] = data.pit / 200 if always else 0.5 + data.pit / 2
    result = backtest(**data)
    assert result.breaches == n * always
    assert result.zone == ("red" if always else "green")
    assert result.tests[0].statistic == pytest.approx(-2 * n * np.log(0.01 if always else 0.99))
    for row in result.records():
        assert (0 <= row["p_value"] <= 1) == (row["status"] == "ok") == (not row["message"])


def test_long_histories_use_the_limits():
    tests = run(true_forecasts(30_000, 5, confidence=0.95), 0.95)
    simulated = [name for name, test in tests.items() if test.details["method"] == "simulated"]
    assert not simulated
    assert min(test.p for test in tests.values()) > 0.01


def test_the_traffic_light_and_the_desk_limits():
    zones = [traffic_light(k, 250) for k in range(12)]
    assert zones == ["green"] * 5 + ["amber"] * 5 + ["red"] * 2
    for confidence, limit in [(0.99, 12), (0.975, 30)]:
        returns, var = -2.0 * (np.arange(300) >= 300 - limit), np.ones(300)
        returns[:50] = -2.0
        assert backtest(returns, var=var, confidence=confidence).last_year.desk_passes
        var[100] = np.nan
        result = backtest(returns, var=var, confidence=confidence)
        assert result.last_year == (limit + 1, 1, "red", limit)
        assert not result.last_year.desk_passes
        assert (result.n_obs, result.breaches) == (299, 50 + limit)
    assert backtest(returns[:249], var=var[:249]).last_year is None


def test_units_gaps_and_overlap_change_nothing_else():
    data = true_forecasts(600, 6, 5, 0.95)

    def figures(data, **options):
        return np.array([(t.statistic, t.p) for t in run(data, 0.95, **options).values()])

    expected = figures(data)
    np.testing.assert_allclose(figures(data * [1e6, 1e12, 1e6, 1e6, 1]), expected, 1e-6)
    np.testing.assert_allclose(figures(data.asfreq("D")), expected)
    np.testing.assert_allclose(figures(data, horizon=3), figures(data[::3]))


def test_only_the_tests_that_the_forecasts_allow_are_run():
    data = true_forecasts(300, 7)
    assert list(run(data[["returns", "variance"]])) == ["mincer_zarnowitz"]
    assert list(run(data[["returns", "var"]])) == list(BACKTESTS)[:4]
    assert backtest(data.returns, pit=data.pit).breaches == backtest(**data).breaches
    unknown = backtest(data.returns, var=data["var"] * np.nan)
    assert (unknown.zone, {test.status for test in unknown.tests}) == (None, {"too_short"})


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"confidence": 99}, "between 0.5 and 1"),
        ({"confidence": 0.01}, "between 0.5 and 1"),
        ({"es": [1.0, 3.0]}, "at least the var"),
        ({"pit": [0.5, 50]}, "from 0 to 1, which fails first at position 1"),
        ({"variance": [0.0, 1]}, "positive"),
        ({"var": [1.0]}, "equally long"),
        ({"var": None}, "nothing to backtest"),
    ],
)
def test_bad_input_is_refused(change, cause):
    with pytest.raises(volcore.InputError, match=cause):
        backtest([0.1, -0.2], **{"var": [2.0, 2.0]} | change)


def test_the_losses_are_least_at_the_truth():
    r, _, var, es, _ = true_forecasts(40_000, 8, 5, 0.975).to_numpy().T
    hit = r < -var
    plain = -(hit * (-var - r)) / (0.025 * -es) + var / es + np.log(es) - 1
    np.testing.assert_allclose(fz0_loss(r, var, es, 0.975), plain)
    for factor in (0.85, 1.15):
        assert quantile_loss(r, factor * var, 0.975).mean() > quantile_loss(r, var, 0.975).mean()
        assert fz0_loss(r, var, factor * es, 0.975).mean() > plain.mean()
