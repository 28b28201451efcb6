import math
import pickle
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from volcore.common.errors import InputError
from volcore.suite.registry import TESTS
from volcore.verdict import FINDINGS, Competition, FitRecord, TestRecord, decide, remedies
from volcore.verdict.candidates import follow_up

BATTERY = ("halunga_orme_asymmetry", "li_mak", "lundbergh_terasvirta_constancy", "hong_lee")


def battery(model, **p_values):
    p_values = dict.fromkeys(BATTERY, 0.5) | p_values
    return [TestRecord(model, test, p) for test, p in p_values.items()]


def scale(raw=1e-9, rescaled=1e-9):
    return [TestRecord("kernel", "arch_lm", raw), TestRecord("kernel", "kernel_arch_lm", rescaled)]


def fits(persistence=0.95, **bics):
    return [FitRecord(model, True, bic, persistence) for model, bic in bics.items()]


def test_the_model_that_repairs_a_fault_is_recommended_with_the_evidence():
    tests = battery("garch", halunga_orme_asymmetry=1e-5) + battery("gjr")
    verdict = decide(fits(garch=1040, gjr=1000), tests, scale())
    assert (verdict.recommended_model, verdict.adequate) == ("gjr", True)
    assert (verdict.findings, verdict.passed) == (("asymmetry",), ("gjr",))
    assert dict(verdict.failed) == {"garch": ("asymmetry",)}
    assert verdict.explanation == (
        "Use gjr: it has the lowest BIC (40 below garch), and none of its 4 tests rejects it at 5% "
        "after Holm's adjustment, which does not prove it right. "
        "Of the others, garch is rejected for asymmetry (p < 0.001)."
    )
    assert pickle.loads(pickle.dumps(verdict)) == verdict


@pytest.mark.parametrize(
    ("p", "level", "adequate"), [(0.012, 0.05, False), (0.013, 0.05, True), (0.012, 0.01, True)]
)
def test_the_level_applies_after_holm(p, level, adequate):
    assert decide(fits(garch=0), battery("garch", li_mak=p), level=level).adequate is adequate


@pytest.mark.parametrize(("bic", "expected"), [(9, "gjr"), (11, "egarch")])
def test_a_pass_beats_bic_only_within_the_margin(bic, expected):
    records = fits(egarch=0, gjr=bic)
    verdict = decide(records, battery("egarch", li_mak=1e-6) + battery("gjr"))
    assert (verdict.recommended_model, verdict.adequate) == (expected, expected == "gjr")
    assert verdict.passed == ("gjr",)


def test_where_none_passes_the_best_fit_is_named_with_its_fault():
    tests = battery("garch", li_mak=1e-9) + battery("gjr", hong_lee=0.002)
    verdict = decide(fits(garch=50, gjr=0), tests)
    assert (verdict.recommended_model, verdict.adequate) == ("gjr", False)
    assert verdict.findings == ("remaining_arch", "misspecification")
    assert verdict.headline.splitlines() == [
        "Use gjr, though it misses a pattern of unknown form.",
        "Plain GARCH misses how long shocks last.",
    ]


@pytest.mark.parametrize(
    ("effect", "matters", "words"),
    [(0.099, False, "too small to matter"), (0.1, True, "misses how long shocks last (by 10%)")],
)
def test_a_fault_that_matters_is_told_from_one_that_is_only_detectable(effect, matters, words):
    tests = [
        TestRecord("gjr", "li_mak", 1e-9, effect=0.01),
        TestRecord("gjr", "ljung_box", 1e-4, effect=effect),
        TestRecord("gjr", "tse", 0.5, effect=0.3),
    ]
    verdict = decide(fits(gjr=0), tests)
    (fault,) = verdict.faults
    assert (fault.effect, fault.matters) == (pytest.approx(100 * effect), matters)
    assert verdict.adequate is False
    assert words in verdict.headline


def gaussian(model, bic, under_t):
    return FitRecord(model, True, bic, 0.95, details={"bic_under_t": under_t})


def test_gaussian_fits_are_ranked_as_they_would_be_with_fat_tails():
    records = [gaussian("garch", 900, 20), gaussian("gjr", 950, 0)]
    assert decide(records, []).recommended_model == "gjr"
    assert follow_up(records, [], 0.05) == "gjr(dist=t)"
    records += fits(**{"gjr(dist=t)": 5})
    assert decide(records, []).recommended_model == "gjr(dist=t)"
    assert follow_up(records, [], 0.05) is None


def test_no_last_fit_is_made_that_could_not_change_the_answer():
    assert follow_up([gaussian("garch", 0, 8)], [], 0.05) is None
    far_behind = [gaussian("garch", 900, 50), *fits(**{"cegarch(dist=t)": 0})]
    assert follow_up(far_behind, [], 0.05) is None
    assert follow_up(fits(0.999, garch=0), scale(0, 0.5), 0.05) == "kernel"


@pytest.mark.parametrize(
    ("members", "forecaster"),
    [(("combined", "gjr"), "combined"), (("garch",), "combined"), (("gjr",), "gjr")],
)
def test_with_two_answers_the_forecasts_bear_on_the_forecaster_alone(members, forecaster):
    losses = {name: 2.0 - (name in members) for name in ("garch", "gjr", "combined")}
    contest = Competition(losses, members)
    verdict = decide(fits(garch=5, gjr=0), [], competition=contest, combine=True)
    assert (verdict.recommended_model, verdict.forecast_model) == ("gjr", forecaster)


def test_an_unconverged_fit_is_never_recommended():
    broken = FitRecord("egarch", False, -100)
    contest = Competition({"egarch": 1.0, "garch": 2.0}, ("egarch",))
    verdict = decide([broken, *fits(garch=0)], battery("garch", li_mak=0), competition=contest)
    assert verdict.recommended_model == "garch"
    assert "egarch did not converge" in verdict.explanation
    alone = decide([broken], [])
    assert (alone.recommended_model, alone.adequate) == (None, None)


def test_a_model_without_tests_is_not_called_adequate():
    tests = [TestRecord("garch", "li_mak", None, "singular")]
    assert decide(fits(garch=0, gjr=5), tests).adequate is None


@pytest.mark.parametrize(
    ("asymptotic", "bootstrap", "adequate"),
    [(1e-6, 0.2, True), (0.5, 0.01, False), (1e-6, 0.02, False), (math.nan, 0.01, False)],
)
def test_the_bootstrap_is_preferred_unless_it_is_at_its_floor(asymptotic, bootstrap, adequate):
    draws = 49 if bootstrap == 0.02 else 999
    test = TestRecord("garch", "engle_ng", asymptotic, p_bootstrap=bootstrap, draws=draws)
    assert decide(fits(garch=0), [*battery("garch"), test]).adequate is adequate


@pytest.mark.parametrize(
    "test", ["rv_regression", "hong_lee_iid", "innovation_law", "kernel_ljung_box"]
)
def test_some_rejections_are_no_evidence_against_a_fit(test):
    assert decide(fits(garch=0), battery("garch", **{test: 1e-9})).adequate


def test_a_log_garch_is_held_to_the_same_level_as_the_others():
    assert not decide(fits(loggarch=0), [TestRecord("loggarch", "fwz_loggarch_lm", 0.04)]).adequate


@pytest.mark.parametrize(
    ("persistence", "p_values", "series", "model", "finding"),
    [
        (0.999, {}, scale(1e-9, 0.4), "kernel", "drifting_scale"),
        (0.95, {}, scale(1e-9, 0.4), "garch", None),
        (0.999, {"halunga_orme_asymmetry": 1e-5}, scale(1e-9, 0.4), "garch", None),
        (0.999, {}, scale(), "garch", None),
        (0.97, {BATTERY[2]: 1e-5}, scale(), "garch", None),
        (0.97, {"scale_drift": 1e-5}, scale(), "garch", "drifting_scale_with_arch"),
        (0.5, {}, scale(0.6, 0.6), "garch", "no_arch"),
    ],
)
def test_the_decision_on_the_scale(persistence, p_values, series, model, finding):
    verdict = decide(fits(persistence, garch=0), battery("garch", **p_values), series)
    about_scale = [code for code in verdict.findings if re.match("drifting|no_arch", code)]
    assert (verdict.recommended_model, about_scale) == (model, [finding] if finding else [])


def test_a_covariate_that_explains_the_drift_beats_the_kernel():
    records = fits(0.999, **{"garch": 50, "garch_midas(x)": 0})
    verdict = decide(records, battery("garch") + battery("garch_midas(x)"), scale(0, 0.5))
    assert verdict.recommended_model == "garch_midas(x)"
    assert verdict.findings == ("long_term_component:x",)


@pytest.mark.parametrize("blinded", [scale(0.95, 0.95), scale(1e-9, 0.95)])
def test_the_tests_on_ranks_decide_whether_there_is_arch(blinded):
    ranks = [TestRecord("kernel", test, 1e-9) for test in ("rank_arch", "rank_arch_beyond_drift")]
    verdict = decide(fits(0.999, garch=0), battery("garch"), blinded + ranks)
    assert (verdict.recommended_model, verdict.findings) == ("garch", ())


@pytest.mark.parametrize(
    ("log_p", "exponential_p", "finding"),
    [(1e-6, 0.5, ["egarch_over_loggarch"]), (0.5, 1e-6, ["loggarch_over_egarch"]), (0, 0, [])],
)
def test_log_garch_against_egarch(log_p, exponential_p, finding):
    tests = battery("loggarch", fwz_loggarch_lm=log_p)
    tests += battery("egarch", fwz_egarch_lm=exponential_p)
    verdict = decide(fits(egarch=0, loggarch=1), tests)
    assert [code for code in verdict.findings if "_over_" in code] == finding


@pytest.mark.parametrize(
    ("gjr_p", "members", "expected", "adequate"),
    [
        (0.5, ("gjr", "k-gjr"), "gjr", True),
        (0.5, ("egarch",), "egarch", True),
        (0.5, ("k-gjr",), "gjr", True),
        (1e-9, ("k-gjr",), "k-gjr", False),
    ],
)
def test_the_forecasts_can_overrule(gjr_p, members, expected, adequate):
    losses = {model: 1.0 if model in members else 2.0 for model in ("gjr", "egarch", "k-gjr")}
    records = [*fits(gjr=0, egarch=5), FitRecord("k-gjr", True)]
    tests = battery("gjr", li_mak=gjr_p) + battery("egarch", li_mak=gjr_p)
    verdict = decide(records, tests, scale(), Competition(losses, members, 1000))
    assert (verdict.recommended_model, verdict.adequate) == (expected, adequate)
    assert ("drifting_scale_with_arch" in verdict.findings) == (expected == "k-gjr")
    assert ("fell outside" in verdict.explanation) == ("gjr" not in members)


def test_a_kernel_that_forecasts_badly_is_not_recommended():
    contest = Competition({"garch": 1.0, "kernel(0.55)": 2.0}, ("garch",))
    verdict = decide(fits(0.999, garch=0), battery("garch"), scale(0, 0.5), contest)
    assert (verdict.recommended_model, verdict.findings) == ("garch", ())


def test_remedies_follow_conrad_and_schienle():
    tests = [
        TestRecord("garch", "conrad_schienle", 0.02, covariate="epu"),
        TestRecord("gjr", "adjusted_rv_regression", 0.001, covariate="a, b"),
        TestRecord("gjr", "conrad_schienle", 0.0, covariate="epu+vix"),
        TestRecord("gjr", "conrad_schienle", 0.2, covariate="vix"),
        TestRecord("gjr", "conrad_schienle", 0.0),
        TestRecord("gjr", "rv_regression", 0.0, covariate="vix"),
    ]
    records, known = fits(garch=10, gjr=0), ("epu", "vix", "a, b")
    names = [remedy.name for remedy in remedies(records, tests, covariates=known)]
    assert names == ['gjr_midas("a, b")', "gjr_midas(epu)"]
    assert FitRecord(names[0], True).covariate == "a, b"
    assert len(remedies(records, tests, limit=1, covariates=known)) == 1
    assert remedies([FitRecord("gjr", False, 0)], tests) == []


def test_a_remedy_takes_the_law_of_the_fit_that_points_to_it():
    records = fits(**{"gjr": 90, "gjr(dist=t)": 0, "gjr_midas(a)": 80})
    tests = [TestRecord("gjr(dist=t)", "conrad_schienle", 0.0, covariate=name) for name in "ab"]
    names = ["gjr_midas(a, dist=t)", "gjr_midas(b, dist=t)"]
    assert [remedy.name for remedy in remedies(records, tests)] == names
    records += fits(**{names[0]: -10})
    assert [remedy.name for remedy in remedies(records, tests)] == names[1:]


def test_fat_tails_do_not_choose_a_remedys_equation():
    records = [
        FitRecord("garch", True, 110, details={"bic_under_t": 0}),
        FitRecord("gjr", True, 100, details={"bic_under_t": 8}),
    ]
    tests = [TestRecord("gjr", "conrad_schienle", 0.0, covariate="x")]
    assert [remedy.name for remedy in remedies(records, tests)] == ["garch_midas(x)"]


def test_a_level_that_is_no_probability_is_refused():
    with pytest.raises(InputError, match="level must lie between 0 and 1"):
        decide([], [], level=5)


NAMES = ["garch", "gjr", "arch", "egarch", "loggarch", "gjr_midas(x)", "kernel", "k-garch", "rwsv"]
P_VALUES = st.sampled_from([None, math.nan, 0.0, 1e-4, 0.004, 0.03, 0.5, 1.0])
EFFECTS = st.sampled_from([None, math.nan, 0.0, 0.04, 0.3])


@st.composite
def series(draw):
    names = draw(st.lists(st.sampled_from(NAMES), unique=True))
    records, tests = [], scale(draw(P_VALUES), draw(P_VALUES))
    for name in names:
        tested = name in NAMES[:6]
        bic = draw(st.floats(0, 40)) if tested else None
        persistence = draw(st.sampled_from([None, math.nan, 0.9, 0.995, 1.01]))
        converged = draw(st.sampled_from([True, True, True, False]))
        records.append(FitRecord(name, converged, bic, persistence, {"theta": 1}, {"theta": None}))
        for test in draw(st.lists(st.sampled_from(list(TESTS)), unique=True, max_size=4 * tested)):
            if TESTS[test].target == "fit":
                covariate = "x" if TESTS[test].covariate else None
                tests.append(
                    TestRecord(
                        name, test, draw(P_VALUES), covariate=covariate, effect=draw(EFFECTS)
                    )
                )
    losses = {name: draw(st.floats(0, 1)) for name in names if draw(st.booleans())}
    members = sorted(losses, key=losses.get)[: draw(st.integers(0, 3))]
    return records, tests, Competition(losses, tuple(members))


@given(series())
@settings(max_examples=400, deadline=None, derandomize=True, database=None)
def test_any_results_give_a_sound_verdict(results):
    records, tests, competition = results
    verdict = decide(records, tests, competition=competition)
    assert verdict == decide(records[::-1], tests[::-1], competition=competition)
    assert verdict.recommended_model not in [fit.model for fit in records if not fit.converged]
    assert (verdict.recommended_model in verdict.passed) == bool(verdict.adequate)
    assert not set(verdict.passed) & set(verdict.failed)
    assert {code.partition(":")[0] for code in verdict.findings} <= set(FINDINGS)
    assert len(re.findall(r"\.(?: |$)", verdict.explanation)) <= 3
    assert not re.search(r"\b(nan|inf|None)\b|  ", verdict.explanation)
    assert ("does not prove" in verdict.explanation) == bool(verdict.adequate)
    assert verdict.forecast_model == verdict.recommended_model
    assert 1 <= len(verdict.headline.splitlines()) <= 5
    assert not re.search(r"\b(nan|inf|None|BIC|p [<=]|[Ll]east bad)|  ", verdict.headline)
    assert verdict.summary().startswith(verdict.headline)
