"""Compiling what a study will use, once, so that its workers find it in the cache."""

from __future__ import annotations

from contextlib import AbstractContextManager
from dataclasses import replace

import numpy as np

from volcore.calendar import Covariate
from volcore.common.names import with_settings
from volcore.forecasting import Scheme
from volcore.models import get_model
from volcore.models.measures import OWN
from volcore.models.precompiling import Needs, compiling_ahead
from volcore.series.sample import FACTORS
from volcore.verdict.candidates import MEMBERS, MODELS
from volspec.tasks.align import AlignedSample
from volspec.tasks.compute.analysis import analyse
from volspec.tasks.compute.jobs import Job
from volspec.tasks.compute.keys import Fingerprints
from volspec.tasks.compute.plan import Plan, Recipe
from volspec.tasks.compute.selection import Selection
from volspec.tasks.compute.subject import Subject
from volspec.tasks.study import Analysis, Study
from volspec.tasks.study.schema import named_covariates

DAYS, ORIGINS = 400, 10


def warm_up(study: Study, every_law: bool = True) -> None:
    """Run each analysis in miniature, on a made-up series.

    ``every_law`` takes in all the fits under Student's t that some series of a panel may call for.
    """
    for analysis in study.analyses:
        has_covariates = bool(study.covariates) and analysis.covariates != ()
        sample = _made_up(analysis, has_covariates)
        recipe = Recipe.of(analysis, study.level, Selection())
        remedy = ("gjr_midas(x)",) * (has_covariates and analysis.remedies)
        gaussian = (*MODELS, MEMBERS[0], *remedy) * (recipe.open_models and every_law)
        fat_tailed = tuple(with_settings(name, ["dist=t"]) for name in gaussian)
        recipe = replace(
            recipe,
            models=tuple(dict.fromkeys(recipe.models + remedy + fat_tailed)),
            battery=recipe.battery._replace(draws=min(recipe.battery.draws, 2)),
            remedies=False,
            forecast_models=recipe.forecast_models and recipe.forecast_models + remedy,
            risk=recipe.risk and recipe.risk._replace(scheme=Scheme(DAYS - ORIGINS)),
            scheme=recipe.scheme and Scheme(DAYS - ORIGINS, refit=recipe.scheme.refit),
        )
        analyse(Job("", Subject(sample, recipe), Plan(recipe, Fingerprints.of(sample))))


def compiling_in_parallel(study: Study) -> AbstractContextManager[None]:
    """Have a second core compile the study's models, if this process finds that it must compile."""

    def needs() -> Needs:
        found = []
        for analysis in study.analyses:
            recipe = Recipe.of(analysis, study.level, Selection())
            sample = Subject(_made_up(analysis, False), recipe).sample.window(0, 10)
            plain = [name for name in recipe.models if not get_model(name).reads]
            found += [(name, replace(sample, index=None)) for name in plain]
        return found

    return compiling_ahead(needs)


def _made_up(analysis: Analysis, has_covariates: bool) -> AlignedSample:
    rng = np.random.default_rng(0)
    days = np.busday_offset(np.datetime64("2000-01-03"), np.arange(DAYS + 1))
    scale = np.exp(np.sin(np.arange(DAYS) / 15) / 2)
    names = ["x", *(name for _, name in named_covariates(analysis))] if has_covariates else []
    factors = ("x",) if analysis.takes_any_regressors else FACTORS.get(analysis.mean, ())
    return AlignedSample(
        analysis.name,
        "warm-up",
        "daily",
        days[:-1],
        scale * rng.standard_normal(DAYS),
        days[-1],
        {x: Covariate.from_values(days[:-1], scale + rng.random(DAYS), name=x) for x in names},
        {name: rng.standard_normal(DAYS) for name in factors} or None,
        own={x: Covariate.from_values(days[:-1], scale * rng.random(DAYS), name=x) for x in OWN},
    )
