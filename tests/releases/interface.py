"""The installed volspec's interface as plain data, and the ways in which one can break another.

An interface maps each thing that users name to its facts:

``takes``      its arguments, flags or keys, each with its position, default and choices
``has``        the names that it holds: a registry's entries, a view's columns with their types
``value``      a constant's value
``one_row``    the columns that tell a view's rows apart
"""

import contextlib
import enum
import functools
import importlib
import inspect
import pkgutil
import re
import typing
from collections.abc import Mapping
from pathlib import Path

import pydantic
import typer.main

PLAIN = (bool, int, float, str, type(None))
REQUIRED, AN_OBJECT = "<required>", "<object>"
FLOWS = ["volspec.flows.refresh.refresh", "volspec.flows.simulation.simulate"]
# Where the docs say that one line adds a model, a test or a source.
REGISTRIES = [
    "volcore.models.MODELS",
    "volcore.diagnostics.TEST_MODULES",
    "volspec.tasks.sources.SOURCES",
]
# What a row can be about. A view's other columns are what is known of that.
IDENTIFIERS = {
    *("run_id", "simulation_id", "analysis", "series", "date", "period_start", "covariate"),
    *("model", "model_a", "model_b", "parameter", "detail", "lag", "test", "settings", "loss"),
    *("finding", "design", "process", "innovations", "level"),
}
# Views that may have any number of rows about the same thing.
LOGS = {"batches", "changes", "problems", "latest_problems"}


def public_names(manual):
    """The dotted names in every ``__all__`` and in the manual's text."""
    names = {*FLOWS, *REGISTRIES}
    for root in ("volcore", "volspec"):
        found = pkgutil.walk_packages(importlib.import_module(root).__path__, f"{root}.")
        modules = [root, *(module.name for module in found if "__main__" not in module.name)]
        if root == "volspec":  # an editable install keeps its folders off the package's path
            for package in ("volspec.flows", "volspec.tasks", "volspec.sql"):
                path = importlib.import_module(package).__path__
                modules += [module.name for module in pkgutil.walk_packages(path, f"{package}.")]
        for module in modules:
            listed = getattr(importlib.import_module(module), "__all__", ())
            names.update(f"{module}.{name}" for name in listed)
    names.update(re.findall(r"\b(?:volcore|volspec\.(?:tasks|flows|sql))(?:\.\w+)+", manual))
    for module, listed in re.findall(r"from (vol(?:core|spec)[\w.]*) import ([\w, ]+)", manual):
        names.update(f"{module}.{name.strip()}" for name in listed.split(","))
    for name in sorted(names):
        names.update(_members(name, manual))
    return sorted(names)


def _members(name, manual):
    """All the members of a public class, and the documented ones of a function's result."""
    thing = resolve(name)
    if inspect.isclass(thing):
        return [f"{name}.{member}" for member in members_of(thing)]
    with contextlib.suppress(NameError, TypeError, KeyError):
        made = typing.get_type_hints(thing)["return"]
        if inspect.isclass(made) and _is_ours(made) and not hasattr(thing, "spec"):
            public = importlib.import_module(name.rpartition(".")[0])
            if getattr(public, made.__name__, None) is not made:
                told = set(re.findall(r"[.`](\w+)", manual)) & set(members_of(made))
                return [f"{made.__module__}.{made.__name__}.{member}" for member in told]
    return []


@functools.cache
def members_of(cls):
    """The public methods, properties, fields and attributes that our own code gives a class."""
    found = set()
    for base in filter(_is_ours, cls.__mro__):
        found |= {*vars(base), *inspect.get_annotations(base)}
        with contextlib.suppress(OSError, TypeError):
            found.update(re.findall(r"self\.(\w+)(?=[\w.,:\[\] ]* = )", inspect.getsource(base)))
    if issubclass(cls, pydantic.BaseModel):
        found -= set(dir(pydantic.BaseModel))
    return sorted(name for name in found if not name.startswith("_"))


def _is_ours(cls):
    return cls.__module__.partition(".")[0] in ("volcore", "volspec")


def resolve(name):
    """What a dotted name stands for. An attribute that only instances have is ``property``."""
    try:
        return pkgutil.resolve_name(name)
    except AttributeError:
        owner, _, member = name.rpartition(".")
        cls = pkgutil.resolve_name(owner)
        if inspect.isclass(cls) and member in members_of(cls):
            return property()
        raise


def describe_python(names):
    """The facts of those of these names that exist."""
    facts = {}
    for name in names:
        with contextlib.suppress(ImportError, AttributeError):
            facts[name] = _facts(resolve(name), member=_is_member(name))
    return facts


def _is_member(name):
    return inspect.isclass(pkgutil.resolve_name(name.rpartition(".")[0]))


def _facts(thing, member):
    if hasattr(thing, "fn"):  # a Prefect flow
        return {"value": thing.name, "takes": arguments_of(thing.fn)}
    if inspect.isclass(thing) and issubclass(thing, pydantic.BaseModel):
        return {"takes": _keys(thing)}
    if callable(thing):
        with contextlib.suppress(ValueError):  # a built-in's signature
            return {"takes": arguments_of(thing)}
    if member:
        return {}
    if isinstance(thing, Mapping | tuple | list):
        return {"has": dict.fromkeys(map(str, thing))}
    return {"value": thing} if isinstance(thing, PLAIN) else {}


def arguments_of(function):
    hints = {}
    with contextlib.suppress(NameError, TypeError):
        hints = typing.get_type_hints(function)
    found = {}
    parameters = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    for position, p in enumerate(parameters):
        if p.kind in (p.VAR_POSITIONAL, p.VAR_KEYWORD):
            found["*" if p.kind is p.VAR_POSITIONAL else "**"] = {}
            continue
        default = REQUIRED if p.default is p.empty else p.default
        found[f"#{position}" if p.kind is p.POSITIONAL_ONLY else p.name] = _argument(
            default, _choices(hints.get(p.name)), None if p.kind is p.KEYWORD_ONLY else position
        )
    return found


def _argument(default, choices=(), position=None):
    plain = isinstance(default, PLAIN) and default == default  # NaN would never be itself again
    facts = {"default": default if plain else AN_OBJECT}
    if choices:
        facts["choices"] = sorted(map(str, choices))
    return facts if position is None else facts | {"position": position}


def _within(annotation):
    yield annotation
    if typing.get_origin(annotation) is not typing.Literal:
        for part in typing.get_args(annotation):
            yield from _within(part)


def _choices(annotation):
    found = []
    for part in _within(annotation):
        if typing.get_origin(part) is typing.Literal:
            found += typing.get_args(part)
        elif isinstance(part, enum.EnumType):
            found += [choice.value for choice in part]
    return found


def _keys(table):
    return {
        field.alias or key: _argument(
            REQUIRED if field.is_required() else field.default, _choices(field.annotation)
        )
        for key, field in table.model_fields.items()
    }


def _tables(title, table):
    facts = {title: {"takes": _keys(table)}}
    for key, field in table.model_fields.items():
        for part in _within(field.annotation):
            if inspect.isclass(part) and issubclass(part, pydantic.BaseModel):
                facts |= _tables(f"{title}.{key}", part)
    return facts


def describe_files():
    """The keys of a study and of a design, and the names that a user can give in them."""
    from volcore import InputError
    from volcore.models import MODELS, get_model
    from volspec import sql
    from volspec.tasks.simulate.catalogue import shipped_designs
    from volspec.tasks.simulate.design import Design
    from volspec.tasks.sources.datasets import DATASETS
    from volspec.tasks.study import Study

    queries = (path.stem for path in Path(sql.__path__[0], "queries").glob("*.sql"))
    held = {"data sets": DATASETS, "shipped designs": shipped_designs(), "queries": sorted(queries)}
    for family in MODELS:
        with contextlib.suppress(InputError):  # it needs a covariate
            held[f"parameters of {family}"] = get_model(family).parameters
    facts = {title: {"has": dict.fromkeys(names)} for title, names in held.items()}
    return facts | _tables("study", Study) | _tables("design", Design)


def describe_commands():
    """Each command's arguments and flags."""
    from volspec.flows.cli import app

    root = typer.main.get_command(app)
    commands = {"volspec": root} | {f"volspec {name}": c for name, c in root.commands.items()}
    return {title: {"takes": _flags(command)} for title, command in commands.items()}


def _flags(command):
    found = {}
    hints = typing.get_type_hints(inspect.unwrap(command.callback))
    arguments = [p for p in command.params if p.param_type_name == "argument"]
    for p in command.params:
        default = REQUIRED if p.required else getattr(p.default, "value", p.default)
        facts = _argument(default, _choices(hints.get(p.name)))
        facts["form"] = "switch" if getattr(p, "is_flag", False) else "value"
        facts["repeats"] = p.multiple or p.nargs == -1
        spellings = [f"#{arguments.index(p)}"] if p in arguments else p.opts + p.secondary_opts
        found |= dict.fromkeys(spellings, facts)
    return found


def describe_views(connection):
    """Each view's columns, and those that tell its rows apart where some do."""
    facts = {}
    for view in views_of(connection):
        columns = {row[0]: row[1] for row in connection.execute(f"DESCRIBE {view}").fetchall()}
        key = [column for column in columns if column in IDENTIFIERS]
        facts[f"view {view}"] = {"has": columns}
        if key and view not in LOGS and not repeated_rows(connection, view, key):
            facts[f"view {view}"]["one_row"] = key
    return facts


def views_of(connection):
    """The public views, which are those that volspec has described."""
    return [
        row[0]
        for row in connection.execute(
            "SELECT view_name FROM duckdb_views() WHERE schema_name = 'main' AND NOT internal"
            " AND comment IS NOT NULL AND database_name = current_database() ORDER BY 1"
        ).fetchall()
    ]


def repeated_rows(connection, view, key):
    """The values of ``key`` that more than one row has."""
    listed = ", ".join(f'"{column}"' for column in key)
    query = f"SELECT {listed} FROM {view} GROUP BY ALL HAVING count(*) > 1"
    return connection.execute(query).fetchall()


def breaks(old, new):
    """How a program written against ``old`` could fail on ``new``. Additions are no break."""
    found = []
    for title, was in old.items():
        if title not in new:
            found.append(f"{title} is gone")
        else:
            found += [f"{title}: {change}" for change in _changes(was, new[title])]
    return found


def _changes(was, now):
    if "value" in was and was["value"] != now.get("value"):
        yield f"was {was['value']!r}, is {now.get('value')!r}"
    held = now.get("has", {})
    for name, kind in was.get("has", {}).items():
        if name not in held:
            yield f"{name} is gone"
        elif kind != held[name]:
            yield f"{name} was {kind}, is {held[name]}"
    columns = [name for name, kind in was.get("has", {}).items() if kind and name in held]
    if columns != [name for name in held if name in columns]:
        yield "the columns are in another order"
    if ("takes" in was) != ("takes" in now):
        yield "can no longer be called" if "takes" in was else "must now be called"
    elif "takes" in was:
        yield from _changed_arguments(was["takes"], now["takes"])


def _changed_arguments(was, now):
    for name, old in was.items():
        if name not in now:
            yield f"{name} is gone"
            continue
        for fact, value in old.items():
            if not _still_holds(fact, value, now[name].get(fact)):
                yield f"the {fact} of {name} was {value!r}, is {now[name].get(fact)!r}"
    for name, new in now.items():
        if name not in was and new.get("default") == REQUIRED:
            yield f"{name} is new, and required"


def _still_holds(fact, old, new):
    if fact == "choices":
        return new is None or set(old) <= set(new)
    if fact == "repeats":
        return new or not old
    if old in (REQUIRED, AN_OBJECT):
        return old == REQUIRED or new != REQUIRED
    return old == new
