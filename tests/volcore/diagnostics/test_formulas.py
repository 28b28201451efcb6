"""Each statistic against a plain version of its formula, and against other packages."""

import numpy as np
import pytest
from scipy import stats
from statsmodels.stats.diagnostic import acorr_ljungbox, het_arch, het_breuschpagan
from statsmodels.tsa.stattools import acf

import volcore
from support import plain_tests as plain
from support.skewed import persistent_covariate, skewed_fit, skewed_returns
from volcore.inference.result import chi_squared_tail

LINEAR = [
    ("garch", "constant"),
    ("garch", "ar(1)"),
    ("gjr", "constant"),
    ("arch(2)", "zero"),
    ("gjr(2,2)", "ar(1)"),
]
ALL = [*LINEAR, ("egarch", "constant"), ("loggarch", "zero")]


def check(result, expected, df, rel=1e-6):
    assert result.status == "ok", result.message
    assert result.statistic == pytest.approx(expected, rel=rel)
    assert result.df == df
    published = result.details.get("p_published", result.p_value)
    assert published == pytest.approx(stats.chi2.sf(result.statistic, df))


@pytest.mark.parametrize("df", [1, 2, 3, 10, 11, 250, 751])
def test_the_chi_squared_tail(df):
    for statistic in [0, 1e-300, 1e-8, df / 3, df, 2 * df + 30, 1200, 1e6, 1e300]:
        expected = stats.chi2.sf(statistic, df)
        assert chi_squared_tail(statistic, df) == pytest.approx(expected, rel=1e-10, abs=1e-300)


@pytest.mark.parametrize("case", LINEAR)
def test_conrad_schienle(case):
    fit = skewed_fit(*case)
    x, other = persistent_covariate(fit.n_obs), persistent_covariate(fit.n_obs, seed=12)
    columns = plain.centred_lags(x, 2) + plain.centred_lags(other, 2)
    r = [plain.long_term_score(fit, column) for column in columns]
    check(volcore.conrad_schienle(fit, x), plain.lemma_two(fit, r[:1]), 1)
    check(volcore.conrad_schienle(fit, [x, other], lags=2), plain.lemma_two(fit, r), 4)
    own = [plain.long_term_score(fit, column) for column in plain.centred_lags(fit.z**2, 3)]
    check(volcore.conrad_schienle(fit, lags=3), plain.lemma_two(fit, own), 3)


def test_conrad_schienle_is_the_score_test_of_the_two_component_model():
    fit, x = skewed_fit("garch", "zero"), persistent_covariate()
    (omega, alpha, beta), (lagged,) = fit.estimates, plain.centred_lags(x, 1)

    def log_variance(pi):
        tau, short = np.exp(pi * lagged), [fit.h[0]]
        for t in range(1, fit.n_obs):
            short.append(omega + alpha * fit.eps[t - 1] ** 2 / tau[t - 1] + beta * short[-1])
        return np.log(tau * short)

    score = (log_variance(1e-6) - log_variance(-1e-6)) / 2e-6
    check(volcore.conrad_schienle(fit, x), plain.uncentred_r_squared(fit, [score]), 1, rel=1e-4)


def test_the_forms_of_remark_6():
    fit, x = skewed_fit(), persistent_covariate()
    falls = plain.lag(np.minimum(fit.eps, 0) ** 2, 1) / fit.h
    expected = plain.lemma_two(fit, [plain.long_term_score(fit, falls - falls.mean())])
    check(volcore.conrad_schienle(fit, form="asymmetry"), expected, 1)
    design = np.column_stack([np.ones(fit.n_obs), *plain.centred_lags(x, 2)])
    godfrey = het_breuschpagan(fit.eps, design)[0]
    check(volcore.conrad_schienle(fit, x, lags=2, form="godfrey"), godfrey, 2)
    engle = volcore.arch_lm(fit.eps, lags=3).statistic
    check(volcore.conrad_schienle(fit, lags=3, form="godfrey"), engle, 3, rel=0.02)


@pytest.mark.parametrize("case", ALL)
def test_lundbergh_terasvirta(case):
    fit = skewed_fit(*case)
    x, q = persistent_covariate(fit.n_obs), fit.model.q
    expected = plain.lemma_two(fit, plain.centred_lags(x, 2))
    check(volcore.lundbergh_terasvirta_covariate(fit, x, lags=2), expected, 2)
    expected = plain.lemma_two(fit, plain.lags(fit.z**2, 4))
    check(volcore.lundbergh_terasvirta_arch(fit, lags=4), expected, 4)
    powers = plain.lags(fit.eps, q) + plain.lags(fit.eps**3, q)
    corrected = volcore.lundbergh_terasvirta_nonlinearity(fit, corrected=True)
    check(corrected, plain.lemma_two(fit, powers), 2 * q)


@pytest.mark.parametrize("case", LINEAR)
def test_constancy(case):
    fit = skewed_fit(*case)
    time = np.arange(1, fit.n_obs + 1) / fit.n_obs
    terms = [1, *plain.lags(fit.eps**2, fit.model.q), *plain.lags(fit.h, fit.model.p)]
    if fit.model.family == "gjr":
        terms += plain.lags((fit.eps < 0) * fit.eps**2, fit.model.q)
    for order in (1, 2):
        r = [time**i * term / fit.h for i in range(1, order + 1) for term in terms]
        result = volcore.lundbergh_terasvirta_constancy(fit, order=order)
        check(result, plain.lemma_two(fit, r), order * len(fit.model.parameters))


def recursive(fit, *series):
    columns = [column for one in series for column in plain.lags(one, fit.model.q)]
    return [plain.psi_sum(fit, column) / fit.h for column in columns]


@pytest.mark.parametrize("case", LINEAR)
def test_halunga_orme(case):
    fit = skewed_fit(*case)
    eps, q = fit.eps, fit.model.q
    expected = plain.lemma_two(fit, recursive(fit, np.minimum(eps, 0)))
    check(volcore.halunga_orme_asymmetry(fit), expected, q)
    for settings, powers in [({}, [1, 3]), ({"order": 2}, [1, 3, 4]), ({"powers": [3]}, [3])]:
        expected = plain.lemma_two(fit, recursive(fit, *(eps**power for power in powers)))
        check(volcore.halunga_orme_nonlinearity(fit, **settings), expected, len(powers) * q)


@pytest.mark.parametrize("mean", ["zero", "constant", "ar(1)"])
def test_halunga_orme_as_in_their_tables(mean):
    fit = skewed_fit("garch", mean)
    falls = np.minimum(fit.eps, 0)
    for form, term in [("size", falls), ("square", falls**2)]:
        expected = plain.symmetric_form(fit, recursive(fit, term), orthogonal=False)
        check(volcore.halunga_orme_asymmetry(fit, form=form, symmetric=True), expected, 1, 1e-4)
    expected = plain.symmetric_form(fit, recursive(fit, fit.eps, fit.eps**3), orthogonal=True)
    check(volcore.halunga_orme_nonlinearity(fit, symmetric=True), expected, 2, 1e-4)


def test_symmetry_only_drops_the_skewness_for_an_asymmetric_model():
    fit = skewed_fit("gjr")
    expected = plain.lemma_two(fit, recursive(fit, fit.eps, fit.eps**3), symmetric=True)
    check(volcore.halunga_orme_nonlinearity(fit, symmetric=True), expected, 2)


@pytest.mark.parametrize("case", [ALL[1], ALL[2], ALL[-2], ALL[-1]])
def test_the_published_and_corrected_size_bias_tests(case):
    fit = skewed_fit(*case)
    terms = {
        "sign": plain.lag(fit.eps < 0, 1),
        "negative_size": plain.lag((fit.eps < 0) * fit.eps, 1),
        "positive_size": plain.lag((fit.eps > 0) * fit.eps, 1),
    }
    for form, r in [*((form, [term]) for form, term in terms.items()), ("joint", terms.values())]:
        check(volcore.engle_ng(fit, form=form), plain.uncentred_r_squared(fit, r), len(r), 1e-3)
        corrected = volcore.engle_ng(fit, form=form, corrected=True)
        check(corrected, plain.lemma_two(fit, list(r)), len(r))
    r = [plain.lag(fit.eps, 1), plain.lag(fit.eps**3, 1)]
    expected = plain.uncentred_r_squared(fit, r)
    check(volcore.lundbergh_terasvirta_nonlinearity(fit), expected, 2, 1e-3)


def test_a_parameter_on_its_bound_is_no_evidence_of_size_bias():
    params = {"omega": 0.05, "alpha1": 0.0, "gamma1": 0.2, "beta1": 0.85}
    series = (volcore.simulate("gjr", params, 1000, seed=seed) for seed in range(40))
    fits = [volcore.fit(returns, "gjr", mean="zero") for returns in series]
    fit = max(fits, key=lambda fit: plain.uncentred_r_squared(fit, []))
    bound_score = plain.uncentred_r_squared(fit, [])
    assert fit.params["alpha1"] == 0
    assert bound_score > 2
    r = [plain.lag(np.minimum(fit.eps, 0), 1)]
    check(volcore.engle_ng(fit), plain.uncentred_r_squared(fit, r) - bound_score, 1)
    check(volcore.engle_ng(fit, corrected=True), plain.lemma_two(fit, r), 1)


@pytest.mark.parametrize("model", ["loggarch", "loggarch_common", "loggarch(2,1)"])
def test_fwz_loggarch_lm(model):
    fit = skewed_fit(model, "zero")
    terms = plain.lags(np.maximum(fit.z, 0), 2) + plain.lags(np.minimum(fit.z, 0), 2)
    r = [plain.psi_sum(fit, term) for term in terms]
    check(volcore.fwz_loggarch_lm(fit, lags=2), plain.lemma_two(fit, r), 4)
    printed = volcore.fwz_loggarch_lm(fit, lags=2, variance="printed")
    check(printed, plain.printed_form(fit, r), 4, 1e-3)


def test_fwz_egarch_lm_with_zero_returns():
    returns = skewed_returns().copy()
    returns[::50] = 0
    fit = volcore.fit(returns, "egarch", mean="zero")
    squares = returns**2 / np.mean(returns**2)
    logs = np.log(np.where(returns == 0, squares[returns != 0].min(), squares))
    terms = [returns < 0, (returns >= 0) * logs, (returns < 0) * logs]
    r = [plain.egarch_score(fit, lagged) for term in terms for lagged in plain.lags(term, 2)]
    check(volcore.fwz_egarch_lm(fit, lags=2), plain.lemma_two(fit, r), 6, 1e-5)
    printed = volcore.fwz_egarch_lm(fit, lags=2, variance="printed")
    check(printed, plain.printed_form(fit, r), 6, 1e-3)


@pytest.mark.parametrize("case", ALL)
def test_the_portmanteau_tests(case):
    fit = skewed_fit(*case)
    for test, lags in [(volcore.li_mak, 10), (volcore.tse, 5)]:
        check(test(fit), plain.lemma_two(fit, plain.lags(fit.z**2 - 1, lags)), lags)
    u, result = fit.z**2 - 1, volcore.fwz_portmanteau(fit, lags=7)
    limit = np.mean(u**2) * np.eye(7)
    check(result, plain.lemma_two(fit, plain.lags(u, 7), second_moments=limit), 7)
    if not fit.f.any():
        check(result, plain.printed_portmanteau(fit, 7), 7, rel=1e-4)
    check(volcore.ljung_box(fit), acorr_ljungbox(fit.z**2, [10])["lb_stat"].item(), 10)


def test_the_portmanteau_survives_a_printed_variance_that_is_not_positive():
    rng = np.random.default_rng(0)
    fits = (volcore.fit(rng.standard_t(7, size=250), mean="zero") for _ in range(200))
    fit = next(
        fit for fit in fits if fit.params["alpha1"] and plain.printed_portmanteau(fit, 5) < 0
    )
    result = volcore.fwz_portmanteau(fit)
    check(result, volcore.li_mak(fit, lags=5).statistic, 5)
    assert "stands in" in result.message


def test_li_and_maks_shortcut_for_arch():
    fit = skewed_fit("arch(2)", "zero")
    expected = fit.n_obs * (acf(fit.z**2, nlags=10)[3:] ** 2).sum()
    check(volcore.li_mak(fit, form="arch"), expected, 8)
    assert volcore.li_mak(fit).details["arch_statistic"] == pytest.approx(expected)


@pytest.mark.filterwarnings("ignore:acorr_lm:FutureWarning")
@pytest.mark.parametrize("lags", [1, 5, 12])
def test_arch_lm_agrees_with_statsmodels_and_arch(lags):
    from arch.univariate import ZeroMean

    y = skewed_returns()
    check(volcore.arch_lm(y, lags=lags), het_arch(y, nlags=lags)[0], lags)
    # arch multiplies R² by T, where Engle's regression has T − p rows.
    peer = ZeroMean(y).fit(disp="off").arch_lm_test(lags).stat * (len(y) - lags) / len(y)
    check(volcore.arch_lm(y, lags=lags), peer, lags)


@pytest.mark.parametrize("kernel", ["epanechnikov", "flat", "gaussian"])
@pytest.mark.parametrize(("bandwidth", "width"), [(0.6, 900**0.6), (40, 40)])
def test_the_kernel_tests(kernel, bandwidth, width):
    y = skewed_returns()
    u = plain.kernel_residuals(y, width, kernel)
    for transform, series in [("square", u**2), ("absolute", abs(u)), ("level", u)]:
        settings = {"kernel": kernel, "bandwidth": bandwidth, "transform": transform}
        past = np.column_stack([np.ones(len(u)), *plain.lags(series, 5)])[5:]
        unexplained = np.linalg.lstsq(past, series[5:])[1].item() / series[5:].var()
        check(volcore.kernel_arch_lm(y, **settings), len(past) - unexplained, 5)
        result = volcore.kernel_ljung_box(y, **settings)
        check(result, acorr_ljungbox(series, [10])["lb_stat"].item(), 10)
        assert result.details["correlogram"] == pytest.approx(acf(series, nlags=10)[1:])
        assert result.details["bandwidth"] == pytest.approx(width)


def test_conrad_schienle_under_a_changing_kurtosis():
    fit, x = skewed_fit("gjr"), persistent_covariate()
    r = np.column_stack([plain.long_term_score(fit, own) for own in plain.centred_lags(x, 2)])
    projection = r.T @ fit.d @ np.linalg.inv(fit.d.T @ fit.d / 2 + fit.f.T @ fit.f)
    terms = r * (fit.z**2 - 1)[:, None] - fit.scores @ projection.T
    expected = terms.sum(axis=0) @ np.linalg.solve(terms.T @ terms, terms.sum(axis=0))
    check(volcore.conrad_schienle(fit, x, lags=2, robust=True), expected, 2)


def test_halunga_and_ormes_variances_15_and_17_and_their_note_8():
    fit = skewed_fit()
    r, u = recursive(fit, fit.eps, fit.eps**3), fit.z**2 - 1
    expected = plain.uncentred_r_squared(fit, r)
    check(volcore.halunga_orme_nonlinearity(fit, ignore="mean"), expected, 2, 1e-3)
    expected = fit.n_obs * (1 - np.linalg.lstsq(np.column_stack(r), u)[1].item() / (u @ u))
    check(volcore.halunga_orme_nonlinearity(fit, ignore="all"), expected, 2)
    expected = plain.lemma_two(fit, [plain.lag(fit.eps**power, 1) / fit.h for power in (1, 3)])
    result = volcore.lundbergh_terasvirta_nonlinearity(fit, corrected=True, weighted=True)
    check(result, expected, 2)


def test_the_printed_form_takes_the_score_as_it_is_where_the_constraint_binds():
    params = {"omega": -0.05, "alpha1": 0.06, "gamma1": -0.1, "beta1": 0.98}
    returns = volcore.simulate("egarch", params, 900, seed=1)
    fit = volcore.fit(returns, "egarch(invertible=true)", "zero")
    assert plain.uncentred_r_squared(fit, []) > 1
    logs = np.log(returns**2 / np.mean(returns**2))
    terms = [returns < 0, (returns >= 0) * logs, (returns < 0) * logs]
    r = [plain.egarch_score(fit, plain.lag(term, 1)) for term in terms]
    check(volcore.fwz_egarch_lm(fit, variance="printed"), plain.printed_form(fit, r), 3, 1e-4)
