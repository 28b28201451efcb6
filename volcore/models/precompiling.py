"""A second process that compiles what a first run will need, while this one compiles the optimiser.

The two share nothing but the cache on disk, so if the second fails or lags, only time is lost.
"""

from __future__ import annotations

import contextlib
import os
import pickle
import subprocess
import sys
from collections.abc import Callable, Iterator

import numpy as np

from volcore.common.jit import on_compile
from volcore.engine import covariance, kernels
from volcore.models import get_model
from volcore.models.state import StateModel
from volcore.series.sample import Sample

Needs = list[tuple[str, Sample]]  # models, each with a short undated sample that has its mean


@contextlib.contextmanager
def compiling_ahead(needs: Callable[[], Needs]) -> Iterator[None]:
    """Start that process if anything has to be compiled inside the block, and stop it after."""
    helpers: list[subprocess.Popen[bytes]] = []

    def start() -> None:
        if helpers or (os.cpu_count() or 1) < 2:
            return
        with contextlib.suppress(OSError):
            command, quiet = [sys.executable, "-P", "-m", __name__], subprocess.DEVNULL
            helpers.append(subprocess.Popen(command, stdin=subprocess.PIPE, stderr=quiet))
            with helpers[0].stdin as pipe:  # type: ignore[union-attr]
                pickle.dump(needs(), pipe)

    try:
        with on_compile(start):
            yield
    finally:
        for helper in helpers:
            helper.kill()
            helper.wait()


def compile_for(needs: Needs) -> None:
    """Compile the standard errors, and the kernels that a fit, its tests and its outlook use."""
    covariance.covariances(np.eye(1), np.eye(1), np.ones(1, dtype=bool))
    for name, sample in needs:
        model = get_model(name)
        if isinstance(model, StateModel):
            plans = [kernels.SCORING, kernels.NEWTON, kernels.SCORES, kernels.RESPONSE]
            lanes = [kernels.SCORING_LANES, kernels.HESSIAN_LANES, kernels.LAST_STATE]
            for plan in plans + lanes * model.several_optima:
                kernels.kernel(model, plan, model.source(sample).shape)


if __name__ == "__main__":
    compile_for(pickle.load(sys.stdin.buffer))
