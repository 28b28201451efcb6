"""What users type for a model, and what a law adds to its fit."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import volcore
from support import plain_models as plain
from volcore.models import MODELS, get_model
from volcore.processes import Process


@pytest.mark.parametrize(
    ("typed", "name"),
    [
        ("GJR-GARCH", "gjr"),
        ("GJR GARCH(1,1)", "gjr"),
        ("RiskMetrics", "ewma"),
        ("garch-t", "garch(dist=t)"),
        ("GARCH(2,1)-t", "garch(2,1, dist=t)"),
        ("gjrGARCH_sstd", "gjr(dist=skewt)"),
        ("garch11", "garch"),
        ("garch(dist=Normal)", "garch"),
        ("Beta-t-EGARCH(2)", "beta_t_egarch(components=2)"),
        ("beta_t_egarch(dist=t)", "beta_t_egarch"),
        ("MF2-GARCH(40)", "mf2garch(m=40)"),
        ("log-GARCH", "loggarch"),
        ("k_garch", "k-garch"),
        ("gjr_midas(vix, dist=ged)", "gjr_midas(vix, dist=ged)"),
    ],
)
def test_other_spellings(typed, name):
    assert get_model(typed).name == get_model(name).name == name


@pytest.mark.parametrize(
    ("typed", "hint"),
    [
        ("TGARCH", "'gjr' for a threshold"),
        ("IGARCH(1,1)", "use 'ewma'"),
        ("gjr-x-y", "unknown model"),
    ],
)
def test_an_ambiguous_name_points_to_the_candidates(typed, hint):
    with pytest.raises(volcore.InputError, match=hint):
        get_model(typed)


def test_every_family_is_known_by_its_own_name():
    for family in MODELS:
        needs_covariate = family.endswith(("_midas", "_x")) or family in ("har", "realgarch")
        assert get_model(f"{family}(x)" if needs_covariate else family).family == family


def test_on_normal_data_nu_runs_to_its_bound_and_that_is_no_failure():
    fit = volcore.fit(plain.example("gjr", seed=2), "gjr", dist="t")
    assert (fit.converged, fit.params["nu"]) == (True, pytest.approx(500))
    assert fit.flags == ("on_bound", "thin_tails")
    assert fit.conf_int().isna().any(axis=1).tolist() == [False] * 5 + [True]
    np.testing.assert_allclose((fit.scores @ fit.free_directions).sum(axis=0), 0, atol=1e-3)


def test_params_may_be_a_series_and_must_define_the_law():
    fit = volcore.fit(plain.example("gjr(dist=skewt)"), "gjr(dist=skewt)")
    given = pd.Series(dict(fit.params))[::-1]
    assert volcore.fit(fit.sample.y, fit.model, params=given).loglik == pytest.approx(fit.loglik)
    with pytest.raises(volcore.InputError, match="nu of dist=skewt must be above 2"):
        volcore.fit(fit.sample.y, fit.model, params={**fit.params, "nu": 1.5})


def test_under_skew_the_persistence_weighs_falls_by_their_share_of_the_variance():
    model, params = get_model("gjr(dist=skewt)"), plain.FURTHER["gjr(dist=skewt)"]
    z = model.law.draw(np.random.default_rng(0), 1_000_000, params)
    expected = 0.05 + 0.12 * np.mean(np.minimum(z, 0) ** 2) + 0.84
    assert model.persistence(params) == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("model", plain.FURTHER)
def test_simulated_parameters_are_recovered(model):
    truth = plain.FURTHER[model]
    n = 1000 if "ewma" in model else 12_000  # its variance dwindles in the long run
    returns = Process(model, {"mu": 0.0, **truth}).draw(n, seed=1).returns
    np.testing.assert_array_equal(returns, volcore.simulate(model, truth, n, seed=1))
    fit, true = (volcore.fit(returns, model, params=own) for own in (None, {"mu": 0.0, **truth}))
    assert fit.converged
    assert -1 < 2 * (fit.loglik - true.loglik) < stats.chi2.ppf(0.999, len(fit.params))
    assert max(abs(fit.params[k] - v) / fit.std_errors[k] for k, v in truth.items()) < 4


def test_mf2garch_looks_back_a_quarter_at_any_frequency():
    y = plain.example("mf2garch", 800)
    weekly = pd.Series(y, pd.date_range("2005-01-07", periods=800, freq="W-FRI"))
    fit = volcore.fit(weekly, "mf2garch")
    assert fit.details["m"] == 13
    assert fit.loglik == volcore.fit(y, "mf2garch(m=13)").loglik
    np.testing.assert_allclose(fit.resimulate(fit.z).y, y, atol=1e-9)


def test_a_short_egarch_that_would_be_unstable_is_fitted_with_no_negative_size_effect():
    samples = [volcore.prepare(plain.example("garch", 120, seed)) for seed in range(80)]
    fits = volcore.fit_many(samples, "egarch")
    assert sum(fit.converged for fit in fits) >= 78
    assert any(fit.converged and fit.params["alpha1"] == 0 for fit in fits)
