"""The mathematics of volspec: arrays in, results out.

Names are imported on first use, so that importing the package does not import numba.
"""

import importlib
import sys
from typing import Any

from volcore.common.moved import Forwarder
from volcore.diagnostics import TEST_MODULES

sys.meta_path.append(Forwarder())

# Each public name, and the module that defines it.
_EXPORTS = {
    # Models
    "Fit": "models.base",
    "InputError": "common.errors",
    "fit": "fitting",
    "fit_many": "fitting",
    "prepare": "series.sample",
    "simulate": "processes.from_model",
    # Tests
    **{name: f"diagnostics.{module}" for name, module in TEST_MODULES.items()},
    "TestResult": "inference.result",
    "battery": "suite.running",
    "benjamini_hochberg": "inference.multiple",
    "bootstrap": "suite.running",
    "holm": "inference.multiple",
    "run_series_tests": "suite.running",
    "run_tests": "suite.running",
    "validate_tests": "suite.registry",
    # Forecasts
    "compare": "forecasting.comparison",
    "diebold_mariano": "forecasting.pairwise",
    "forecast": "forecasting.series",
    "losses": "forecasting.loss",
    "model_confidence_set": "forecasting.confidence_set",
    # Verdicts
    "diagnose": "verdict.diagnosis",
}

__all__ = list(_EXPORTS)


def __getattr__(name: str) -> Any:
    if name not in _EXPORTS:
        raise AttributeError(f"module 'volcore' has no attribute '{name}'")
    value = getattr(importlib.import_module(f"volcore.{_EXPORTS[name]}"), name)
    globals()[name] = value
    return value


def __dir__() -> list[str]:
    return __all__
