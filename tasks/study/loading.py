"""Make a study from a file or from the command line, with one-line errors."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, TypeVar

from pydantic import ValidationError

from volcore.common.errors import did_you_mean
from volcore.common.names import parse_name
from volspec.tasks.problems import UserError
from volspec.tasks.secrets import redact
from volspec.tasks.study.fields import Table
from volspec.tasks.study.schema import Study
from volspec.tasks.study.text import line_of, read_toml

Place = tuple[str | int, ...]
T = TypeVar("T", bound=Table)

_FLAGS = {"columns": "--column", "source": "FILE"}
_EXPECTED = {
    "tuple_type": "a list in square brackets",
    "model_type": "a table",
    "dict_type": "a table",
    "string_type": "text in quotes",
    "path_type": "a path in quotes",
    "bool_": "true or false",
    "int_": "a whole number",
    "float_": "a number",
}


def load_study(path: str | Path) -> Study:
    """Read and check a study file. Its relative paths start from its own folder."""
    return load_table(path, Study, name=Path(path).stem or "study")


def what_is_left_of(path: str | Path) -> Study:
    """The name, database and alerts of a study file whose other keys may be wrong."""
    path = Path(path).expanduser()
    kept = {k: v for k, v in read_toml(path)[0].items() if k in ("name", "database", "alerts")}
    return parse_study({"name": path.stem, **kept, "returns": "none"}, path.parent)


def load_table(path: str | Path, schema: type[T], **defaults: Any) -> T:
    """Read a TOML file as ``schema``. An error is one line with the file, the line and the key."""
    path = Path(path).expanduser()
    tables, lines = read_toml(path)
    try:
        return schema.model_validate(defaults | tables, context={"folder": path.absolute().parent})
    except ValidationError as error:
        place, cause = _first_fault(error)
    line = line_of(lines, place)
    raise UserError(f"{path}{f', line {line}' if line else ''}: {_describe(place, cause)}")


def parse_study(tables: dict[str, Any], folder: str | Path = ".") -> Study:
    """Check a study that is given as a dictionary. Its relative paths start from ``folder``."""
    try:
        return _validate(tables, Path(folder).absolute())
    except ValidationError as error:
        raise UserError(_describe(*_first_fault(error))) from None


def study_for_files(
    files: Iterable[str | Path],
    column: str | Sequence[str] | None = None,
    kind: str | None = None,
    unit: str | None = None,
    covariates: Iterable[str | Path] | None = None,
    models: str | Sequence[str] | None = None,
    *,
    tests: str | Sequence[str] | None = None,
    forecasts: bool = False,
    bootstrap: int = 0,
    **reading: Any,
) -> Study:
    """The study that ``volspec run FILE...`` stands for.

    ``models`` and ``tests`` may be separated by commas, and a test may have settings, as in
    ``hong_lee(bandwidth=10)``. ``reading`` holds further keys of ``[[returns]]``.
    """
    given = {"columns": column or None, "kind": kind, "unit": unit, **reading}
    options = {key: value for key, value in given.items() if value is not None}
    sources = list(dict.fromkeys(str(file) for file in files))
    analysis: dict[str, Any] = {"forecasts": forecasts, "bootstrap": bootstrap}
    if models:
        analysis["models"] = split_names(models)
    if tests:
        analysis["tests"] = [_with_settings(test) for test in split_names(tests)]
    tables = {
        "name": (Path(redact(sources[0])).stem if sources else "")[:200].strip() or "study",
        "returns": [{"source": source, **options} for source in sources],
        "covariates": [{"source": str(source)} for source in covariates or ()],
        "analyses": [analysis],
    }
    try:
        return _validate(tables, Path.cwd())
    except ValidationError as error:
        place, cause = _first_fault(error)
    key = str(place[-1] if isinstance(place[-1], str) else place[-2])
    raise UserError(f"{_FLAGS.get(key, '--' + key.replace('_', '-'))}: {cause}")


def split_names(names: str | Sequence[str]) -> list[str]:
    """``garch,gjr(2,1) egarch`` as three names."""
    text = names if isinstance(names, str) else ",".join(names)
    return re.findall(r"[^,\s(]+(?:\s*\([^)]*\)?)?", text)


def _with_settings(test: str) -> str | dict[str, Any]:
    name, arguments, settings = parse_name(test)
    if arguments:
        raise UserError(f"--tests: name each setting of {name}, as in hong_lee(bandwidth=10)")
    return {"name": name, **settings} if settings else name


def _validate(tables: dict[str, Any], folder: Path) -> Study:
    return Study.model_validate(tables, context={"folder": folder})


def _first_fault(error: ValidationError) -> tuple[Place, str]:
    fault = error.errors()[0]
    kind, context = fault["type"], fault.get("ctx", {})
    # A union adds the name of each of its types to the place.
    place = tuple(part for part in fault["loc"] if not re.search(r"[\[-]", str(part)))
    if "error" in context:
        return place + getattr(context["error"], "place", ()), str(context["error"])
    if kind == "missing" or (kind == "too_short" and place == ("returns",)):
        if place == ("returns",):
            return (), 'a study needs a [[returns]] table with a source, as source = "prices.csv"'
        return place[:-1], f"the key '{place[-1]}' is missing"
    if kind == "literal_error":
        choices = re.findall(r"'([^']*)'", context["expected"])
        return place, f"cannot be {fault['input']!r}: {did_you_mean(str(fault['input']), choices)}"
    for prefix, expected in _EXPECTED.items():
        if kind.startswith(prefix):
            return place, f"must be {expected}"
    if kind.endswith("too_short"):
        return place, "must not be empty"
    return place, re.sub(r"^\w+ should", "must", fault["msg"])


def _describe(place: Place, cause: str) -> str:
    """``("analyses", 1, "models")`` and its fault as ``[[analyses]] 2, models: ...``."""
    keys = [part for part in place if isinstance(part, str)]
    if cause.startswith("unknown key"):
        keys = keys[:-1]
    parts = [".".join(keys)]
    if len(place) > 1 and isinstance(place[1], int):
        parts = [f"[[{place[0]}]] {place[1] + 1}", ".".join(keys[1:])]
    where = ", ".join(filter(None, parts))
    return " ".join(f"{where}: {cause}".split()) if where else cause
