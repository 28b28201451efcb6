"""A second process fills the cache of machine code."""

import os
import subprocess
import sys

import pytest

CODE = """
import os, numpy as np, volcore
from volcore.common.jit import on_compile
from volcore.engine import kernels
from volcore.models import get_model
from volcore.models.precompiling import compiling_ahead

with compiling_ahead(lambda: [("arch", volcore.prepare(np.arange(9.0) % 2, "zero"))]):
    kernels.kernel(get_model("ewma"), kernels.SCORES)
    assert os.wait()[1] == 0
with on_compile(lambda: print("compiled here")):
    kernels.kernel(get_model("arch"), kernels.NEWTON)
    print("then")
    kernels.kernel(get_model("garch"), kernels.SCORES)
"""


@pytest.mark.skipif(os.cpu_count() < 2 or os.name != "posix", reason="needs two cores and os.wait")
def test_what_the_other_process_compiled_is_loaded(tmp_path):
    environment = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path)}
    done = subprocess.run(
        [sys.executable, "-c", CODE], env=environment, capture_output=True, text=True
    )
    assert (done.stdout, done.stderr) == ("then\ncompiled here\n", "")
