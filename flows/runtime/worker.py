"""What runs on a Dask worker. The scheduler imports it too, to read the tasks that name it."""

import os
import pickle
from functools import cache

from volspec.tasks.code import code_digest


class OtherCode(Exception):
    """The worker's volspec is not that of the run which sent it work."""


def own_code() -> str:
    """The digest of all the code that work may call."""
    return code_digest("volcore", "volspec.tasks")


def call_pickled(call: bytes, code: str) -> bytes:
    """Apply a pickled function to its item, unless the sender's ``code`` is not this process's."""
    if code != own_code():
        raise OtherCode
    function, item = pickle.loads(call)
    _use_one_blas_thread()
    return pickle.dumps(function(item), pickle.HIGHEST_PROTOCOL)


@cache
def _use_one_blas_thread() -> None:
    if os.environ.get("OPENBLAS_NUM_THREADS") != "1" or os.environ.get("OMP_NUM_THREADS") != "1":
        from threadpoolctl import threadpool_limits

        threadpool_limits(1)
