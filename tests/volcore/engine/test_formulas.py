"""The compiled engine against plain loops and numerical derivatives."""

import numpy as np
import pytest

import volcore
from support import plain_models as plain
from volcore.models import get_model
from volcore.models.invertibility import InvertibleRegion

CASES = [(model, "constant") for model in plain.EXAMPLES]
CASES += [("garch", "zero"), ("gjr", "ar(2)"), ("garch", "regression"), ("egarch", "ar(1)")]
# With a joint mean, a cusp's curvature gives way to its expectation, unlike a difference's.
CASES += [
    (model, "zero" if "ged" in model or model == "aparch" else "constant")
    for model in plain.FURTHER
]


@pytest.fixture(scope="module", params=CASES, ids=" ".join)
def fit(request):
    model, mean = request.param
    returns = plain.example(model, 901, seed=3, innovations="t(8)")
    if model in plain.FURTHER:
        returns = plain.example(
            model, 400 if "ewma" in model else 1501, seed=4 + 6 * (model == "figarch")
        )
    factor = np.random.default_rng(0).normal(1, 3, len(returns))
    options = {"regressors": {"factor": factor}} if mean == "regression" else {}
    result = volcore.fit(returns + 0.2 * factor * bool(options), model, mean, **options)
    assert result.converged
    assert "on_bound" not in result.flags
    return result


def joint(fit):
    return [fit.names.index(name) for name in fit.score_names]


def scores(fit, estimates):
    return plain.derivative(lambda at: plain.terms(fit, at)[0], estimates, joint(fit), 1e-5)


def test_variances_and_likelihood(fit):
    loglik, log_h = plain.terms(fit, fit.estimates)
    np.testing.assert_allclose(fit.h, np.exp(log_h), rtol=1e-11)
    assert fit.loglik == pytest.approx(loglik.sum(), abs=1e-8)
    assert fit.bic == pytest.approx(-2 * loglik.sum() + len(fit.params) * np.log(fit.n_obs))


def test_first_derivatives(fit):
    d = plain.derivative(lambda at: plain.terms(fit, at)[1], fit.estimates, joint(fit), 1e-6)
    np.testing.assert_allclose(fit.d, d, rtol=1e-5, atol=1e-7)
    score = fit.scores
    np.testing.assert_allclose(score, scores(fit, fit.estimates), rtol=1e-4, atol=1e-5)
    assert np.abs(score.sum(axis=0) / np.sqrt((score**2).sum(axis=0))).max() < 1e-5


def test_standard_errors(fit):
    own, score = joint(fit), scores(fit, fit.estimates)
    hessian = plain.derivative(lambda at: scores(fit, at).sum(axis=0), fit.estimates, own, 1e-5)
    inverse = np.linalg.inv(-hessian)
    sandwich = inverse @ score.T @ score @ inverse
    for errors, expected in ((fit.hessian_errors, inverse), (fit.std_errors, sandwich)):
        found = [errors[name] for name in fit.score_names]
        np.testing.assert_allclose(found, np.sqrt(expected.diagonal()), rtol=2e-3)


def test_a_mean_taken_first_is_least_squares_with_whites_errors():
    import statsmodels.api as sm

    returns = plain.example("egarch")
    fit = volcore.fit(returns, "egarch", "ar(1)")
    ols = sm.OLS(returns[1:], sm.add_constant(returns[:-1])).fit(cov_type="HC0")
    np.testing.assert_allclose([fit.params["mu"], fit.params["ar1"]], ols.params)
    np.testing.assert_allclose([fit.std_errors["mu"], fit.std_errors["ar1"]], ols.bse)


def test_a_fits_own_innovations_rebuild_its_sample(fit):
    np.testing.assert_allclose(fit.resimulate(fit.z).y, fit.sample.y, atol=1e-9)


def test_given_parameters_reproduce_a_fit_but_do_not_pass_as_estimates(fit):
    again = fit.model.evaluate(fit.sample, fit.estimates)
    np.testing.assert_allclose(again.h, fit.h, rtol=1e-12)
    assert (again.converged, again.flags) == (False, ("fixed",))


def test_lanes_of_unequal_lengths_agree_with_single_fits(fit):
    samples = [fit.sample.window(start, fit.n_obs - 2 - 3 * start) for start in range(0, 33, 3)]
    warm = None if fit.model.several_optima else fit.estimates  # which would keep to its optimum
    together = volcore.fit_many(samples, fit.model, warm=warm)
    for sample, found in zip(samples, together, strict=True):
        alone = fit.model.fit(sample)
        assert found.converged
        assert found.loglik == pytest.approx(alone.loglik, abs=1e-6)
        np.testing.assert_allclose(found.h, alone.h, rtol=1e-3)


def test_a_window_forecasts_by_the_recursion(fit):
    ends, width = np.arange(fit.n_obs - 20, fit.n_obs - 1), fit.n_obs - 100
    refit = ends % 2 == ends[0] % 2
    windows = fit.model.fit_windows(fit.sample, ends - width, ends, refit)
    assert windows.converged.all()
    np.testing.assert_array_equal(windows.params[1::2], windows.params[:-1:2])
    for end, params, forecast in zip(ends, windows.params, windows.variance, strict=True):
        eps = fit.sample.window(end - width, end).residuals(params[: len(fit.sample.names)])
        named = dict(zip(fit.names, params, strict=True))
        assert forecast == pytest.approx(plain.variances(fit.model, named, eps)[-1])


def test_paths_go_on_from_the_samples_end(fit):
    """The start-up depends on the whole sample, so the new shocks keep its mean square."""
    future = np.sqrt(np.mean(fit.eps**2)) * np.array([[1.0, -1.0], [-1.0, -1.0], [1.0, 1.0]])
    stepper, found = fit.model.stepper(fit.sample, fit.estimates), []
    for eps in future:
        found.append(stepper.variance * np.ones(2))
        stepper.advance(eps)
    for path, eps in zip(np.transpose(found), future.T, strict=True):
        expected = plain.variances(fit.model, fit.params, np.r_[fit.eps, eps])
        np.testing.assert_allclose(path, expected[-4:-1], rtol=1e-9)


def test_the_response_to_a_changing_scale(fit):
    x = np.random.default_rng(0).standard_normal(fit.n_obs)
    # The start-up is held, so this x must not move the mean square.
    x -= fit.eps**2 * (x @ fit.eps**2) / np.sum(fit.eps**4)

    def log_h(pi):
        eps = fit.eps * np.exp(-pi[0] * x / 2)
        return np.log(plain.variances(fit.model, fit.params, eps)[:-1]) + pi[0] * x

    expected = plain.derivative(log_h, np.zeros(1), [0], 1e-6)[:, 0]
    later = slice(200 * (fit.model.family == "aparch"), None)  # its start-up is another mean
    np.testing.assert_allclose(fit.response(x, "scale")[0][later], expected[later], atol=1e-6)


def test_the_response_to_a_term_in_the_equation_is_that_of_omega():
    for model in ("gjr", "egarch"):
        fit = volcore.fit(7 * plain.example(model), model)
        np.testing.assert_allclose(fit.response(np.ones(2000))[0, 500:], fit.d[500:, -4], 1e-6)


@pytest.mark.parametrize("model", ["garch", "gjr", "egarch", "loggarch"])
def test_news_impact(model):
    fit = volcore.fit(plain.example(model), model)
    p, e, h = fit.params, np.array([-2.0, -0.5, 1.5]), np.mean(fit.eps**2)
    if model == "egarch":
        news = (p["gamma1"] * e + p["alpha1"] * abs(e)) / np.sqrt(h)
    elif model == "loggarch":
        alpha = np.where(e < 0, p["alpha_minus1"], p["alpha_plus1"])
        news = p["omega_minus1"] * (e < 0) + alpha * np.log(e**2)
    else:
        news = (p["alpha1"] + p.get("gamma1", 0) * (e < 0)) * e**2
    linear = p["omega"] + news + p["beta1"] * h
    expected = linear if model[0] == "g" else np.exp(p["omega"] + news) * h ** p["beta1"]
    np.testing.assert_allclose(fit.news_impact(e), expected)
    assert fit.persistence**fit.half_life == pytest.approx(0.5)


def test_invertibility_is_the_papers_condition():
    fit = volcore.fit(plain.example("egarch"), "egarch")
    _, omega, alpha, gamma, beta = fit.estimates
    news = 0.5 * (gamma * fit.eps + alpha * abs(fit.eps)) * np.exp(-omega / (2 * (1 - beta)))
    expected = np.log(np.maximum(beta, news - beta)).mean()
    assert fit.details["invertibility"] == pytest.approx(expected)


@pytest.mark.parametrize("order", [(1, 1), (2, 2)])
def test_lyapunov_exponent_is_the_growth_of_the_papers_matrices(order):
    p, q = order
    rise, fall, beta = [0.05, 0.1][:q], [0.2, -0.1][:q], [0.7, 0.15][:p]
    negative = np.random.default_rng(0).random(4000) < 0.45
    row = np.r_[rise, fall, beta]
    product, growth = np.eye(len(row)), 0.0
    for sign in negative:
        matrix = np.eye(len(row), k=-1)
        matrix[0], matrix[q], matrix[2 * q] = (not sign) * row, sign * row, row
        product = matrix @ product
        growth += np.log(np.linalg.norm(product))
        product /= np.linalg.norm(product)
    params = np.r_[0.0, np.zeros(q), row]
    found = get_model(f"loggarch({p},{q})").lyapunov(params, negative)
    assert found == pytest.approx(growth / len(negative), abs=5e-4)


def test_the_invertible_regions_edge_and_its_derivatives():
    region, eps = InvertibleRegion(), plain.example("egarch")
    point = np.array([0.0, 0.1, 0.25, 0.96])
    theta, jacobian = region.to_theta(point, eps)
    assert region.contains(theta, eps)
    assert not region.contains(theta - [1e-6, 0, 0, 0], eps)
    expected = plain.derivative(lambda at: region.to_theta(at, eps)[0], point, range(4), 1e-7)
    np.testing.assert_allclose(jacobian, expected, rtol=1e-4, atol=1e-8)
