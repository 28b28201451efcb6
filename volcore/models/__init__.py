"""The registry of models. A new model is one file in this folder and one line here."""

from __future__ import annotations

import functools
import importlib
import inspect
from typing import Any

from volcore.common.errors import InputError
from volcore.models.base import Model
from volcore.models.spelling import hint, spelt_out

# Each family's factory, as module:attribute. It is called with the settings in the model's name.
MODELS = {
    "arch": "garch:Arch",
    "garch": "garch:Garch",
    "gjr": "garch:Gjr",
    "egarch": "egarch:egarch",
    "loggarch": "loggarch:LogGarch",
    "loggarch_common": "loggarch:CommonLogGarch",
    "ewma": "ewma:Ewma",
    "aparch": "aparch:Aparch",
    "figarch": "figarch:Figarch",
    "cgarch": "cgarch:ComponentGarch",
    "cegarch": "cegarch:ComponentEgarch",
    "mf2garch": "mf2garch:Mf2Garch",
    "beta_t_egarch": "beta_t_egarch:BetaTEgarch",
    "combined": "combined:Combined",
    "rwsv": "rwsv:RandomWalkSV",
    "kernel": "kernel:Kernel",
    "k-garch": "hybrid:k_garch",
    "k-gjr": "hybrid:k_gjr",
    "k-rwsv": "hybrid:k_rwsv",
    "garch_x": "garch_x:garch_x",
    "gjr_x": "garch_x:gjr_x",
    "egarch_x": "garch_x:EgarchX",
    "realgarch": "realgarch:RealGarch",
    "har": "har:Har",
    "garch_midas": "midas:GarchMidas",
    "gjr_midas": "midas:GjrMidas",
}


def get_model(name: str | Model, **options: Any) -> Model:
    """The model for a name such as ``garch``, ``gjr(2,1)`` or ``egarch(dist=t)``.

    ``options`` add to the settings in the name.
    """
    if isinstance(name, Model):
        if options:
            raise InputError(f"the model {name.name} is already made, and takes no more settings")
        return name
    return _build(name, options) if options else _plain(name)


@functools.lru_cache(maxsize=256)
def _plain(name: str) -> Model:
    return _build(name, {})


def _build(name: str, options: dict[str, Any]) -> Model:
    family, arguments, named = spelt_out(name, MODELS)
    if family not in MODELS:
        raise InputError(f"unknown model '{name}': {hint(family, MODELS)}")
    module, attribute = MODELS[family].split(":")
    factory = getattr(importlib.import_module(f"volcore.models.{module}"), attribute)
    settings, signature = {**named, **options}, inspect.signature(factory)
    shared = {key: settings.pop(key) for key in ("dist", "burn") if key in settings}
    try:
        signature.bind(*arguments, **settings)
    except TypeError as error:
        takes = ", ".join(signature.parameters) or "no settings of its own"
        raise InputError(f"the model '{name}': {error}; {family} takes {takes}") from None
    model = factory(*arguments, **settings)
    if shared:
        model.configure(**shared)
    return model
