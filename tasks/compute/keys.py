"""Digests of data, settings and code, by which work is recognised as already done."""

from __future__ import annotations

import hashlib
import os
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from volcore.calendar import Covariate
from volspec.tasks.align import AlignedSample
from volspec.tasks.code import code_digest

_COVARIATES: WeakKeyDictionary[Covariate, str] = WeakKeyDictionary()


def digest(*parts: Any) -> str:
    """96 bits of SHA-256 over arrays, bytes and the ``repr`` of plain values."""
    hasher = hashlib.sha256()
    for part in parts:
        if isinstance(part, np.ndarray):
            part = part.tobytes()
        data = part if isinstance(part, bytes) else repr(part).encode()
        hasher.update(len(data).to_bytes(8, "little"))
        hasher.update(data)
    return hasher.hexdigest()[:24]


def method_version() -> str:
    """A digest of the code that computes, unless ``VOLSPEC_METHOD_VERSION`` names one."""
    chosen = os.environ.get("VOLSPEC_METHOD_VERSION")
    return chosen or code_digest("volcore", "volspec.tasks.compute")


def of_returns(sample: AlignedSample, length: int | None = None) -> str:
    """The digest of a sample's first so many dates and returns."""
    return digest(sample.dates[:length], sample.returns[:length])


def of_regressors(sample: AlignedSample) -> str | None:
    """The digest of the mean's regressors and the risk-free rate, where there are any."""
    if sample.regressors is None and sample.risk_free is None:
        return None
    columns = sample.regressors or {}
    return digest(list(columns), *columns.values(), sample.risk_free)


def of_covariate(covariate: Covariate, before: np.datetime64 | None = None) -> str:
    """The digest of a covariate, or of its values that were public before a day."""
    if before is not None:
        return of_covariate(covariate.select(covariate.available_on < before))
    if covariate not in _COVARIATES:
        c = covariate
        settings = (c.name, c.frequency, c.rolling, c.made_from)
        _COVARIATES[c] = digest(settings, c.period_start, c.period_end, c.available_on, c.values)
    return _COVARIATES[covariate]


@dataclass(frozen=True)
class Fingerprints:
    """The digests of one sample's inputs, apart and together. ``covariates`` has its own too."""

    returns: str
    regressors: str | None
    covariates: dict[str, str]
    inputs: str
    next_date: str
    own_models: tuple[str, ...] = ()

    @classmethod
    def of(cls, sample: AlignedSample) -> Fingerprints:
        """The digests of a sample."""
        returns, regressors = of_returns(sample), of_regressors(sample)
        known = {**sample.own, **sample.covariates}
        covariates = {name: of_covariate(known[name]) for name in sorted(known)}
        calendar = (sample.frequency, str(sample.next_date), sample.dated)
        inputs = digest(returns, regressors, covariates, calendar)
        own = tuple(
            digest(name, one.confidence, one.doubts, [*one.table], one.table.to_numpy())
            for name, one in sample.own_models.items()
        )
        return cls(returns, regressors, covariates, inputs, str(sample.next_date), own)

    def reading(self, names: Iterable[str | None]) -> list[str]:
        """What decides the values that a model gets of these covariates."""
        found = [self.covariates[name] for name in names if name in self.covariates]
        return found and [*found, self.next_date]
