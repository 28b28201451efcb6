"""The mathematics of volspec: arrays in, results out.

Names are imported on first use, so that importing the package does not import numba. A public
name is one line under ``TYPE_CHECKING``, which serves the type checker and the import alike.
"""

import sys
from typing import TYPE_CHECKING

from volcore.common.lazy import lazy_exports
from volcore.common.moved import Forwarder
from volcore.diagnostics import TEST_MODULES

sys.meta_path.append(Forwarder())


def _tests() -> dict[str, str]:
    return {name: f"volcore.diagnostics.{module}" for name, module in TEST_MODULES.items()}


if TYPE_CHECKING:
    from volcore import calendar as calendar
    from volcore import diagnostics as diagnostics
    from volcore import forecasting as forecasting
    from volcore import laws as laws
    from volcore import models as models
    from volcore import processes as processes
    from volcore import verdict as verdict
    from volcore.common.errors import InputError as InputError
    from volcore.diagnostics.arch_lm import arch_lm as arch_lm
    from volcore.diagnostics.conrad_schienle import conrad_schienle as conrad_schienle
    from volcore.diagnostics.engle_ng import engle_ng as engle_ng
    from volcore.diagnostics.fwz import fwz_egarch_lm as fwz_egarch_lm
    from volcore.diagnostics.fwz import fwz_loggarch_lm as fwz_loggarch_lm
    from volcore.diagnostics.halunga_orme import halunga_orme_asymmetry as halunga_orme_asymmetry
    from volcore.diagnostics.halunga_orme import (
        halunga_orme_nonlinearity as halunga_orme_nonlinearity,
    )
    from volcore.diagnostics.hong_lee import hong_lee as hong_lee
    from volcore.diagnostics.hong_lee import hong_lee_iid as hong_lee_iid
    from volcore.diagnostics.innovation_law import innovation_law as innovation_law
    from volcore.diagnostics.kernel import kernel_arch_lm as kernel_arch_lm
    from volcore.diagnostics.kernel import kernel_ljung_box as kernel_ljung_box
    from volcore.diagnostics.lundbergh_terasvirta import (
        lundbergh_terasvirta_arch as lundbergh_terasvirta_arch,
    )
    from volcore.diagnostics.lundbergh_terasvirta import (
        lundbergh_terasvirta_constancy as lundbergh_terasvirta_constancy,
    )
    from volcore.diagnostics.lundbergh_terasvirta import (
        lundbergh_terasvirta_covariate as lundbergh_terasvirta_covariate,
    )
    from volcore.diagnostics.lundbergh_terasvirta import (
        lundbergh_terasvirta_nonlinearity as lundbergh_terasvirta_nonlinearity,
    )
    from volcore.diagnostics.mixed import adjusted_rv_regression as adjusted_rv_regression
    from volcore.diagnostics.mixed import conrad_schienle_mixed as conrad_schienle_mixed
    from volcore.diagnostics.mixed import rv_regression as rv_regression
    from volcore.diagnostics.portmanteau import fwz_portmanteau as fwz_portmanteau
    from volcore.diagnostics.portmanteau import li_mak as li_mak
    from volcore.diagnostics.portmanteau import ljung_box as ljung_box
    from volcore.diagnostics.portmanteau import tse as tse
    from volcore.diagnostics.rank_arch import rank_arch as rank_arch
    from volcore.diagnostics.rank_arch import rank_arch_beyond_drift as rank_arch_beyond_drift
    from volcore.diagnostics.stability import nyblom as nyblom
    from volcore.diagnostics.stability import scale_drift as scale_drift
    from volcore.fitting import fit as fit
    from volcore.fitting import fit_many as fit_many
    from volcore.forecasting.comparison import compare as compare
    from volcore.forecasting.confidence_set import model_confidence_set as model_confidence_set
    from volcore.forecasting.loss import losses as losses
    from volcore.forecasting.pairwise import diebold_mariano as diebold_mariano
    from volcore.forecasting.series import forecast as forecast
    from volcore.inference.multiple import benjamini_hochberg as benjamini_hochberg
    from volcore.inference.multiple import holm as holm
    from volcore.inference.result import TestResult as TestResult
    from volcore.models.base import Fit as Fit
    from volcore.processes.from_model import simulate as simulate
    from volcore.risk.comparison import compare_risk as compare_risk
    from volcore.risk.forecasts import forecast_risk as forecast_risk
    from volcore.series.sample import prepare as prepare
    from volcore.suite.registry import validate_tests as validate_tests
    from volcore.suite.running import battery as battery
    from volcore.suite.running import bootstrap as bootstrap
    from volcore.suite.running import run_series_tests as run_series_tests
    from volcore.suite.running import run_tests as run_tests
    from volcore.validation.checking import validate as validate
    from volcore.verdict.diagnosis import diagnose as diagnose
else:
    __getattr__, __dir__, __all__ = lazy_exports(__name__, _tests)
