"""How a function becomes a test that users can call."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable
from typing import Any, ParamSpec

from volcore.inference.jobs import TestSpec
from volcore.inference.resampling import with_simulated
from volcore.inference.result import Outcome, TestResult

P = ParamSpec("P")


def specification_test(**entry: Any) -> Callable[[Callable[P, Outcome]], Callable[P, TestResult]]:
    """Make a function a test. The keywords are the attributes of :class:`TestSpec`."""

    def decorate(body: Callable[P, Outcome]) -> Callable[P, TestResult]:
        spec = TestSpec(body, **entry)

        @functools.wraps(body)
        def test(*arguments: P.args, **given: P.kwargs) -> TestResult:
            job, data = spec.call(*arguments, **given)
            return with_simulated([job], data, [job.result(data)])[0]

        test.__dict__["spec"] = spec
        test.__dict__["__signature__"] = inspect.signature(body).replace(
            return_annotation="TestResult"
        )
        return test

    return decorate
