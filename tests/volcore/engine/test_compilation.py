"""The machine code: its own exp and log, its vector instructions, and its cache."""

import os
import subprocess
import sys
import textwrap

import numba
import numpy as np
import pytest
from numba.extending import intrinsic

from volcore.engine.lanes import Lanes
from volcore.models.ewma import Ewma


def scalar(method):
    @intrinsic
    def emit(_, x):
        def write(context, builder, signature, arguments):
            return getattr(Lanes(builder, 1), method)(arguments[0])

        return numba.float64(numba.float64), write

    return np.vectorize(numba.njit(lambda x: emit(x)))


def test_exp_and_log_agree_with_the_c_library():
    x = np.random.default_rng(0).uniform(-30, 30, 5000)
    np.testing.assert_allclose(scalar("exp")(x), np.exp(x), rtol=4e-15)
    positive = np.exp(np.r_[20 * x, x / 1e4])
    np.testing.assert_allclose(scalar("log")(positive), np.log(positive), rtol=1e-15)


def python(code, cache, folder=None):
    environment = {**os.environ, "NUMBA_CACHE_DIR": str(cache), "PYTHONDONTWRITEBYTECODE": "1"}
    command = [sys.executable, "-c", textwrap.dedent(code)]
    done = subprocess.run(command, env=environment, cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.split()


def test_kernels_use_vector_instructions_and_are_compiled_once(tmp_path):
    code = """
        import re
        from volcore.engine import kernels
        from volcore.common.jit import on_compile
        from volcore.models import get_model
        with on_compile(lambda: print("compiling")):
            kernel = kernels.kernel(get_model("gjr"), kernels.NEWTON)
        if not kernel.cache_hits:
            print(len(re.findall(r"(?:mul|madd\\d+)pd|\\.2d", kernel._library.get_asm_str())))
    """
    said, vector_instructions = python(code, tmp_path)
    assert said == "compiling"
    assert int(vector_instructions) > 30
    assert python(code, tmp_path) == []


def test_a_change_in_a_callee_is_not_hidden_by_the_cache(tmp_path):
    function = "from volcore.common.jit import jit\n{}\n@jit\ndef {}():\n    return {}\n"
    (tmp_path / "outer.py").write_text(function.format("from inner import g", "f", "g()"))
    for answer in ("1", "2"):
        (tmp_path / "inner.py").write_text(function.format("", "g", answer))
        assert python("import outer; print(outer.f())", tmp_path / "cache", tmp_path) == [answer]


@pytest.mark.parametrize("name", ["gjr(2,1)", "egarch(invertible=true)"])
def test_a_models_name_is_checked_without_numba(name, tmp_path):
    code = f"""
        import sys
        from volcore.models import get_model
        print(get_model({name!r}).name, "numba" in sys.modules)
    """
    assert python(code, tmp_path) == [name, "False"]


def test_a_model_that_is_edited_in_a_notebook_is_compiled_again():
    def simulated(weight):
        def step(self, theta, state, shock):
            return [weight * shock.square + (1 - weight) * state[0]]

        model = type("Mine", (Ewma,), {"__module__": "a_notebook", "step": step})()
        eps, h = model.simulate({}, np.array([2.0, 1.0]))
        assert h[1] == pytest.approx(weight * eps[0] ** 2 + (1 - weight) * h[0])

    simulated(0.1)
    simulated(0.3)
