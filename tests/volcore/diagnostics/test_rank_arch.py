"""The tests for ARCH on ranks."""

import numpy as np
import pytest
from scipy import fft, stats

import volcore
from support.skewed import skewed_returns


def plain(sizes, decay, waves):
    """The statistic and its p-value, from the whole cosine transform."""
    n = len(sizes)
    power = fft.dct((stats.rankdata(sizes) - 0.5) ** 2)[waves + 1 :] ** 2
    lags = np.arange(1, 400)
    weights = np.cos(np.outer(np.arange(waves + 1, n), lags) * np.pi / n) @ decay**lags
    weights, m = weights - weights.mean(), len(weights)
    variance = 2 * (weights**2).sum() / (m * (m + 2))
    skewness = 8 * (weights**3).sum() / (m * (m + 2) * (m + 4)) / variance**1.5
    statistic = weights @ power / power.sum() / np.sqrt(variance)
    return statistic, stats.pearson3.sf(statistic, skewness)


@pytest.mark.parametrize("returns", [skewed_returns(), np.round(skewed_returns()[::7], 1)])
def test_the_formulas(returns):
    sizes, waves = abs(returns), int(len(returns) ** 0.3)
    transform = fft.dct(np.log(sizes + np.median(sizes) / 2))
    transform[waves + 1 :] = 0
    for result, (statistic, p_value) in [
        (volcore.rank_arch(returns, decay=0.9), plain(sizes, 0.9, 0)),
        (
            volcore.rank_arch_beyond_drift(returns),
            plain(sizes / np.exp(fft.idct(transform)), 0.8, waves),
        ),
    ]:
        assert result.statistic == pytest.approx(statistic, abs=1e-6)
        assert result.p_value == pytest.approx(p_value, abs=1e-3)


def test_one_outlier_blinds_the_tests_on_squares_and_not_these():
    returns = volcore.simulate("garch", {"omega": 0.1, "alpha1": 0.1, "beta1": 0.8}, 3000, seed=1)
    returns[1500] = 60
    assert volcore.arch_lm(returns).p_value > 0.5
    assert volcore.rank_arch(returns).p_value < 1e-6
    assert volcore.rank_arch_beyond_drift(returns).p_value < 1e-6


def test_their_sizes_without_a_variance_and_under_a_drift():
    noise = np.random.default_rng(1).standard_t(2, (400, 1000))
    drifting = noise * (2 + np.sin(np.arange(1000) * 2 * np.pi / 1000))
    assert 10 <= sum(volcore.rank_arch(y).p_value < 0.05 for y in noise) <= 32
    assert 10 <= sum(volcore.rank_arch_beyond_drift(y).p_value < 0.05 for y in drifting) <= 32
    assert all(volcore.rank_arch(y).p_value < 0.05 for y in drifting[:20])


@pytest.mark.parametrize("series", [np.zeros(200), np.tile([0.1, -0.1], 100)])
def test_sizes_that_do_not_vary(series):
    for test in (volcore.rank_arch, volcore.rank_arch_beyond_drift):
        assert test(series).status == "singular"
