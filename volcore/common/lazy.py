"""Packages whose names are imported on first use, yet known to editors and type checkers.

Such a package lists its public names once, as imports under ``if TYPE_CHECKING:``, and in the
``else`` branch hands them to :func:`lazy_exports`, which reads that list from the source. Type
checkers skip that branch, so they see no ``__getattr__`` that would excuse a misspelt name.
"""

from __future__ import annotations

import ast
import importlib
import importlib.util
import sys
from collections.abc import Callable
from typing import Any


def typed_names(package: str) -> dict[str, str]:
    """Each name that a package imports under ``if TYPE_CHECKING:``, and the module it is from."""
    loader: Any = sys.modules[package].__loader__
    return {
        alias.name: line.module
        for block in ast.parse(loader.get_source(package)).body
        if isinstance(block, ast.If) and getattr(block.test, "id", None) == "TYPE_CHECKING"
        for line in block.body
        if isinstance(line, ast.ImportFrom) and line.module
        for alias in line.names
    }


def lazy_exports(
    package: str, registered: Callable[[], dict[str, str]] = dict
) -> tuple[Callable[[str], Any], Callable[[], list[str]], list[str]]:
    """A package's ``__getattr__``, ``__dir__`` and ``__all__``. Its modules are reachable too.

    ``registered`` gives further names, each with its module, from a registry that users extend.
    """
    typed = typed_names(package)

    def exports() -> dict[str, str]:
        return {name: module for name, module in typed.items() if module != package} | registered()

    def find(name: str) -> Any:
        if module := exports().get(name):
            value = getattr(importlib.import_module(module), name)
            setattr(sys.modules[package], name, value)
            return value
        is_public = name.isidentifier() and not name.startswith("_")
        if is_public and importlib.util.find_spec(f"{package}.{name}"):
            return importlib.import_module(f"{package}.{name}")
        raise AttributeError(f"module '{package}' has no attribute '{name}'")

    return find, lambda: sorted({*typed, *exports()}), sorted(exports())
