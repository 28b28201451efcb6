"""Every test by name, and the requests that name them. Importing it does not import numba."""

from __future__ import annotations

import importlib
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from volcore.common.errors import InputError, did_you_mean
from volcore.diagnostics import TEST_MODULES
from volcore.inference.jobs import TestSpec

TESTS: dict[str, TestSpec] = {
    name: getattr(importlib.import_module(f"volcore.diagnostics.{module}"), name).spec
    for name, module in TEST_MODULES.items()
}


class Request(NamedTuple):
    """A test with all its settings. ``covariates`` are tested jointly; None means each alone."""

    spec: TestSpec
    settings: Mapping[str, Any]
    covariates: tuple[str, ...] | None = None


def get_test(test: Any) -> TestSpec:
    """The entry for a test's name or function."""
    if isinstance(getattr(test, "spec", None), TestSpec):
        return test.spec
    if not isinstance(test, str):
        raise InputError(f"a test is a name such as 'hong_lee', or its function, not {test!r}")
    if test not in TESTS:
        raise InputError(f"unknown test '{test}': {did_you_mean(test, TESTS)}")
    return TESTS[test]


def validate_tests(tests: Any, covariates: Iterable[str] | None = None) -> list[Request]:
    """Check a list of tests, and fill in their default settings.

    Parameters
    ----------
    tests : list, or None for the default battery
        Each entry is a name, a test function, or a mapping with ``name`` and settings. Its key
        ``covariate`` picks one covariate by name, or lists several to be tested jointly.
    covariates : the names that ``covariate`` may use, where they are known

    Raises
    ------
    InputError
        For an unknown test, setting or covariate, or a value out of range.
    """
    if tests is None:
        return [Request(spec, spec.settings) for spec in TESTS.values() if spec.default]
    if isinstance(tests, str | Mapping) or not isinstance(tests, Iterable):
        tests = [tests]
    known = None if covariates is None else list(covariates)
    requests: list[Request] = []
    for entry in tests:
        request = entry if isinstance(entry, Request) else _request(entry)
        _check_covariates(request, known)
        if request not in requests:
            requests.append(request)
    return requests


def _request(entry: Any) -> Request:
    if not isinstance(entry, Mapping):
        spec = get_test(entry)
        return Request(spec, spec.settings)
    given = dict(entry)
    if "name" not in given:
        raise InputError(f"the test {given} has no name")
    spec = get_test(given.pop("name"))
    names = given.pop("covariate", None)
    settings = spec.complete(given)
    if names is None:
        return Request(spec, settings)
    if not spec.takes_covariate(settings):
        raise InputError(f"{spec.name} takes no covariate" + " in this form" * bool(spec.covariate))
    listed = tuple(names) if isinstance(names, list | tuple) else (names,)
    if not all(isinstance(name, str) for name in listed):
        raise InputError(f"{spec.name}: covariate must be a name or a list of names")
    return Request(spec, settings, listed)


def _check_covariates(request: Request, known: list[str] | None) -> None:
    for name in request.covariates or ():
        if known is not None and name not in known:
            hint = did_you_mean(name, known) if known else "there are no covariates"
            raise InputError(f"{request.spec.name}: unknown covariate '{name}': {hint}")
