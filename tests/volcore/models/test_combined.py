import json
import pickle
from dataclasses import replace

import numpy as np
import pytest

import volcore
from support.forecasting import clustered_returns
from volcore.forecasting import Scheme, run_forecasts
from volcore.models import get_model
from volcore.models.combined import FALLBACK, MEMBERS, Combined

RETURNS = clustered_returns(1200, 5)
SAMPLE = volcore.prepare(RETURNS)


@pytest.fixture(scope="module")
def members():
    return [volcore.fit(RETURNS, name) for name in MEMBERS]


def plain(fits, variances):
    scaled = [
        h * np.clip(np.mean(f.z**2), 1 / 1.1, 1.1) for f, h in zip(fits, variances, strict=True)
    ]
    return np.mean([np.clip(h, scaled[0] / 2, 2 * scaled[0]) for h in scaled], axis=0)


def test_it_is_the_guarded_mean_of_its_members(members):
    fit = volcore.fit(RETURNS, "combined")
    np.testing.assert_allclose(fit.h, plain(members, [own.h for own in members]))
    assert [fit.details[f"weight {name}"] for name in MEMBERS] == pytest.approx([1 / 3] * 3)
    assert (fit.converged, fit.bic, np.isnan(fit.loglik)) == (True, None, True)
    assert all(name in repr(fit) for name in MEMBERS)
    assert pickle.loads(pickle.dumps(fit)).risk(horizon=3) == fit.risk(horizon=3)


def test_its_members_go_along_one_path(members):
    stepper = Combined().from_fits(SAMPLE, members).origin.paths()
    alone = [own.origin.paths() for own in members]
    for eps in 3 * np.random.default_rng(0).standard_t(3, (6, 50)):
        for each in (stepper, *alone):
            each.advance(eps)
    np.testing.assert_allclose(stepper.variance, plain(members, [own.variance for own in alone]))


def test_fits_that_are_made_are_not_made_again(members):
    fit = Combined().from_fits(SAMPLE, [*members[:2], volcore.fit(RETURNS, "garch")])
    assert list(fit.members) == list(MEMBERS)
    assert fit.members[MEMBERS[1]] is members[1]
    with pytest.raises(RuntimeError, match="other returns"):
        Combined().from_fits(volcore.prepare(-RETURNS), members)


def test_a_member_that_collapses_is_held_in_the_band(members):
    h = members[2].h.copy()
    h[500] *= 1e-9
    fit = Combined().from_fits(SAMPLE, [*members[:2], replace(members[2], h=h)])
    assert fit.details[f"scale {MEMBERS[2]}"] == 1.1
    np.testing.assert_allclose(fit.h, Combined().from_fits(SAMPLE, members).h, rtol=0.25)


def test_it_goes_on_without_members_that_fail(members):
    failed = [replace(own, converged=False) for own in members]
    fit = Combined().from_fits(SAMPLE, [failed[0], *members[1:]])
    np.testing.assert_allclose(fit.h, plain(members[1:], [own.h for own in members[1:]]))
    assert (fit.flags, "mf2garch" in fit.message) == (("member_failed",), True)
    assert Combined().from_fits(SAMPLE, failed).details[f"weight {FALLBACK}"] == 1


def test_a_short_sample_gets_fixed_slopes():
    fit = volcore.fit(RETURNS[:120], "combined")
    assert "fallback" in fit.flags
    eps, h = fit.eps, fit.h / fit.details[f"scale {FALLBACK}"]
    news = (0.03 + 0.08 * (eps < 0)) * eps**2
    np.testing.assert_allclose(h[1:], (0.03 * eps.var() + news + 0.9 * h)[:-1])
    run = volcore.forecast(RETURNS[:121], "combined", start=120)
    assert run.iloc[0] == pytest.approx(fit.forecast()["variance"][1])


@pytest.mark.parametrize("refit", [1, 7, "never"])
def test_a_run_resumes_as_the_members_come_in(refit):
    """With members that have one optimum, which no earlier window can lead them away from."""
    model = Combined("garch", "gjr")
    scheme, state, forecasts = Scheme(245, refit=refit), None, {}
    for n in (247, 249, 251, 253, 256):
        run = run_forecasts(SAMPLE.window(0, n), model, scheme, state)
        assert run.resumed == (state is not None)
        state = json.loads(json.dumps(run.state, allow_nan=False))
        forecasts |= dict(zip(run.position, run.forecast, strict=True))
    scratch = run_forecasts(SAMPLE.window(0, 256), model, scheme)
    np.testing.assert_allclose(list(forecasts.values()), scratch.forecast, rtol=1e-3)
    assert not scratch.refit_failed.any()


def test_other_members_go_in_the_name():
    model = Combined("gjr(dist=t)", "ewma")
    assert get_model(model.name).members == model.members
    assert volcore.fit(RETURNS, model).details["weight ewma"] == 0.5
    for name in ("combined(gjr, gjr)", "combined(combined)", "combined(dist=t)"):
        with pytest.raises(volcore.InputError, match="combined"):
            get_model(name)
