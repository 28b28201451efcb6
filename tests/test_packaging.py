"""What is installed: every package, and lazy names that type checkers see too."""

import importlib
import pkgutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

import volcore
from volcore.common.lazy import typed_names
from volcore.diagnostics import TEST_MODULES

ROOT = Path(__file__).parents[1]
SETUP = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["tool"]["setuptools"]
FOLDERS = {
    ".".join([package, *path.parent.relative_to(ROOT / folder).parts]): path.parent
    for package, folder in SETUP["package-dir"].items()
    for path in (ROOT / folder).rglob("*.py")
}
LAZY = [
    package
    for package, folder in FOLDERS.items()
    if any("__getattr__" in path.read_text("utf-8") for path in folder.glob("__init__.py"))
]


def test_pyproject_lists_every_package():
    assert sorted(SETUP["packages"]) == sorted(FOLDERS)
    assert [name for name, folder in FOLDERS.items() if not (folder / "__init__.py").exists()] == []


def test_type_checkers_know_every_test():
    typed = typed_names("volcore")
    missing = [
        f"from volcore.diagnostics.{module} import {name} as {name}"
        for name, module in TEST_MODULES.items()
        if typed.get(name) != f"volcore.diagnostics.{module}"
    ]
    assert not missing, "add to volcore/__init__.py:\n" + "\n".join(missing)


@pytest.mark.parametrize("name", LAZY)
def test_the_lazy_names_are_the_typed_ones(name):
    package, typed = importlib.import_module(name), typed_names(name)
    assert sorted(typed) == dir(package)
    for public in package.__all__:
        assert getattr(package, public) is getattr(importlib.import_module(typed[public]), public)
    # Importing a module would put it in the place of a public name that is spelt the same.
    assert not {module.name for module in pkgutil.iter_modules(package.__path__)} & {
        *package.__all__
    }


def test_a_misspelt_name_is_an_attribute_error():
    for name in ("fitt", "no.such", "__wrapped__", ""):
        with pytest.raises(AttributeError, match="module 'volcore' has no attribute"):
            getattr(volcore, name)


def test_a_bare_import_is_light_and_reaches_the_subpackages(tmp_path):
    program = """
import sys, volcore, volspec.tasks.read, volspec.tasks.store
assert not {"numpy", "numba", "pyarrow", "duckdb"} & set(sys.modules)
assert volcore.calendar.Covariate and volcore.errors.InputError is volcore.InputError
assert volcore.processes.Process and volcore.verdict.decide and volcore.forecasting.run_forecasts
"""
    subprocess.run([sys.executable, "-c", program], cwd=tmp_path, check=True)
