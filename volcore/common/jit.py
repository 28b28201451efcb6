"""Compilation with numba, cached on disk.

numba's own cache looks only at the file that holds a function, so a change to a callee in
another file would leave stale machine code behind, and processes that save two signatures at
once can mix them up. The cache here is stamped with every source that went into the code, and
has one file per signature. Where the package folder is read-only, numba uses the user's cache
folder; where nothing is writable, the code is compiled in each process.
"""

from __future__ import annotations

import contextlib
import functools
import hashlib
import inspect
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

import numba
from numba.core import caching, compiler, config, event
from numba.core.ccallback import CFunc
from numba.core.runtime import rtsys


def jit(function: Callable[..., Any] | None = None, /, **options: Any) -> Any:
    """Compile a function on its first call; ``options`` are those of ``numba.njit``."""
    if function is None:
        return functools.partial(jit, **options)
    options["no_cfunc_wrapper"] = True
    dispatcher = numba.njit(nogil=True, error_model="numpy", **options)
    compiled = dispatcher(function)
    with contextlib.suppress(RuntimeError):  # no folder is writable
        compiled._cache = _Cache(function, ())
    return compiled


def steering(function: Callable[..., Any] | None = None, /, *, inner: bool = False) -> Any:
    """Like ``jit``, for code that steers the hot loops, and is compiled in a third of the time.

    It is barely optimised and may not allocate. Only compiled code may call an ``inner`` one.
    """
    if function is None:
        return functools.partial(steering, inner=inner)
    return jit(function, _nrt=False, no_cpython_wrapper=inner, pipeline_class=_Hasty)


def compile_callback(
    function: Callable[..., Any], signature: Any, variant: str, sources: Iterable[Any] | None
) -> CFunc:
    """Compile one of the closures that a factory makes, as a C function with an ``address``.

    ``variant`` tells it from its siblings, and ``sources`` are the classes that write its code.
    Where those are None, as for code that is in no file, nothing is cached.
    """
    # Machine code is linked by name, so siblings must not share one.
    function.__qualname__ = f"{function.__name__}_{_digest(variant)}"
    callback = _Callback(function, (signature.args, signature.return_type), {}, {})
    if sources is not None:
        with contextlib.suppress(RuntimeError):  # no folder is writable
            callback._cache = _Cache(function, tuple(sources))
    callback.compile()
    return callback


@contextlib.contextmanager
def on_compile(callback: Callable[[], None]) -> Iterator[None]:
    """Call ``callback`` whenever code is about to be compiled, not loaded from the cache."""

    class Listener(event.Listener):
        def on_start(self, _: event.Event) -> None:
            callback()

        def on_end(self, _: event.Event) -> None:
            pass

    with event.install_listener("numba:compile", Listener()):
        yield


class _Hasty(compiler.Compiler):
    def compile_extra(self, func: Any) -> Any:
        settings = vars(config)
        usual = {name: settings[name] for name in ("OPT", "LOOP_VECTORIZE")}
        settings.update(OPT=type(usual["OPT"])(1), LOOP_VECTORIZE=False)
        try:
            return super().compile_extra(func)
        finally:
            settings.update(usual)


class _Callback(CFunc):
    """Unlike numba's own, it tells ``on_compile`` when it is compiled."""

    _cache: Any

    def _compile_uncached(self) -> Any:
        with event.trigger_event("numba:compile", data={"dispatcher": self, "args": ()}):
            return super()._compile_uncached()  # type: ignore[misc]


class _Cache(caching.FunctionCache):
    def __init__(self, function: Callable[..., Any], sources: tuple[Any, ...]) -> None:
        super().__init__(function)
        self._sources = sources

    def _index_key(self, sig: Any, codegen: Any) -> tuple[Any, ...]:
        return sig, codegen.magic_tuple()

    def _select(self, sig: Any, codegen: Any) -> None:
        files = _files_behind(self._py_func, set()) | {inspect.getfile(s) for s in self._sources}
        arguments = getattr(sig, "args", sig)
        self._cache_file = caching.IndexDataCacheFile(
            cache_path=self._cache_path,
            filename_base=f"{self._impl.filename_base}-"
            + _digest(repr((tuple(arguments), codegen.magic_tuple()))),
            source_stamp=sorted(map(_file_digest, files)),
        )

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        # numba would import its whole compiler here, where cached code needs only its runtime.
        rtsys.initialize(target_context)
        self._select(sig, target_context.codegen())
        with self._guard_against_spurious_io_errors():
            return self._load_overload(sig, target_context)

    def _save_overload(self, sig: Any, data: Any) -> None:
        self._select(sig, data.codegen)
        with contextlib.suppress(OSError):  # a full disk costs a compilation, not the run
            super()._save_overload(sig, data)


def _files_behind(function: Callable[..., Any], seen: set[Any]) -> set[str]:
    """The files of a function and of all the compiled functions that it calls."""
    seen.add(function)
    files = {inspect.getfile(function)}
    for name in function.__code__.co_names:
        used = function.__globals__.get(name)
        if inspect.ismodule(used) and used.__name__.startswith("volcore."):
            files.add(inspect.getfile(used))
        callee = getattr(used, "py_func", None) or getattr(used, "_defn", None)
        if inspect.isfunction(callee) and callee not in seen:
            files |= _files_behind(callee, seen)
    return files


@functools.cache
def _file_digest(path: str) -> str:
    return hashlib.sha256(Path(path).read_bytes()).hexdigest()


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:12]
