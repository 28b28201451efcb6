"""Modules that have moved, under the names by which released programs import them.

A user's own model or test imports the parts that the built-in ones are made from.
"""

from __future__ import annotations

import importlib
import importlib.abc
import importlib.util
import sys
from typing import Any

_OF_TESTS = (
    *("caveats", "covariates", "lag_windows", "mixed_periods", "multiple"),
    *("own_covariates", "resampling", "result", "scope", "settings", "spec", "spectrum", "terms"),
)
MOVED = {
    **{name: f"common.{name}" for name in ("display", "errors", "jit", "names")},
    **{name: f"series.{name}" for name in ("arrays", "filters", "periods", "sample", "smoothing")},
    **{f"diagnostics.{name}": f"inference.{name}" for name in _OF_TESTS},
    "diagnostics.engine": "inference.lm",
    "diagnostics.registry": "suite.registry",
    "diagnostics.running": "suite.running",
    "fits": "models.base",
    "innovations": "laws.innovations",
    "simulation": "processes.from_model",
}


class Forwarder(importlib.abc.MetaPathFinder, importlib.abc.Loader):
    """Answers the import of an old name with the module itself, not with a copy."""

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> Any:
        package, _, rest = name.partition(".")
        known = package == "volcore" and rest in MOVED
        return importlib.util.spec_from_loader(name, self) if known else None

    def exec_module(self, module: Any) -> None:
        new = MOVED[module.__name__.partition(".")[2]]
        sys.modules[module.__name__] = importlib.import_module(f"volcore.{new}")
