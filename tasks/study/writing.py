"""A commented study for files that have been read: what ``volspec init`` writes."""

from __future__ import annotations

import json
import os
import textwrap
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from volspec.tasks.quality import trends
from volspec.tasks.secrets import HIDDEN
from volspec.tasks.series import DatedSeries
from volspec.tasks.study.inputs import Source

SECRET = "${VOLSPEC_SECRET}"
MOST_COVARIATES = 5  # of a wide file, to start with

_TOP = """\
# A volspec study. Run it with `volspec run {name}`; paths start from this file's folder.
# Only [[returns]] and its source are needed. A line that starts with # is not in use.

database = "volspec.duckdb"
# schedule = {{ cron = "30 18 * * 1-5", timezone = "America/New_York" }}  # for `volspec serve`
"""
_COVARIATE_EXAMPLE = """\
# To ask whether an outside variable drives volatility, add a covariate:
# [[covariates]]
# name = "production"
# source = "fred:INDPRO"  # or a file
# transform = "annualised_change"
# publication_lag = 17  # days from the end of a period until its value is public
"""
_ANALYSIS = """\
[[analyses]]  # as many as you like, each with its own name
name = "main"
# frequency = "weekly"  # daily | weekly | monthly | quarterly; default: the data's own
# start = 2000-01-01
# end = 2019-12-31
mean = "constant"  # zero | constant | ar(p) | arma(p,q) | market | fama_french | regression
# Up to eight models are tried. To try only some, list them: models = ["garch", "gjr(dist=t)"]
# tests = ["arch_lm", { name = "hong_lee", bandwidth = 10 }]  # default: all that apply
# bootstrap = 199  # draws, for p-values that do not rest on large samples

# To let the verdict's two models compete with the usual four at forecasting:
# [analyses.forecasts]
# start = 0.2  # a share of the sample, or a date

# To backtest the VaR and ES out of sample:
# [analyses.risk]
# confidence = [0.99, 0.975]

# To hear of failures, stale data, changed verdicts and VaR breaches:
# [alerts]
# webhook = "${ALERT_URL}"  # of Slack or Teams, from the environment
"""


class Entry(NamedTuple):
    """A source, and the series that it gave."""

    spec: Source
    series: Sequence[DatedSeries]


def write_study(returns: Sequence[Entry], covariates: Sequence[Entry], path: Path) -> str:
    """The text of a study that is to be saved at ``path``."""
    folder = path.absolute().parent
    taken: set[str] = set()
    blocks = [
        _TOP.format(name=_one_line(path.name)),
        *("\n".join(_returns(entry, folder, taken)) + "\n" for entry in returns),
        *(block for entry in covariates for block in _covariates(entry, folder, taken)),
        *([] if covariates else [_COVARIATE_EXAMPLE]),
        _ANALYSIS,
    ]
    return "\n".join(blocks)


def open_questions(entry: Entry) -> list[str]:
    """The keys that the user must set before these returns can be used."""
    usable = [series for series in entry.series if not series.error]
    if any(series.kind in (None, "level") for series in usable):
        return ["kind"]
    return ["unit"] * any(series.kind != "price" and series.unit is None for series in usable)


def _returns(entry: Entry, folder: Path, taken: set[str]) -> Iterator[str]:
    usable = [series for series in entry.series if not series.error]
    yield from _about(entry.series)
    yield "[[returns]]"
    if len(entry.series) == 1 and not _is_glob(entry.spec):
        yield _key("name", _new_name(usable[0].name, taken))
    yield from _source(entry.spec, folder)
    if entry.spec.columns:
        yield _key("columns", entry.spec.columns)
    elif len(usable) > 1 and not _is_glob(entry.spec):
        yield "# " + _key("columns", [series.name for series in usable[:3]], "default: all")
    kinds, units = {series.kind for series in usable}, {series.unit for series in usable}
    settled = len(kinds) == 1 and kinds <= {"price", "log_return", "simple_return"}
    needed = dict.fromkeys(open_questions(entry), "SET THIS: ")
    choices = needed.get("kind", "") + "price | log_return | simple_return"
    guess = "log_return" if "return" in kinds else "price"
    kind = getattr(entry.spec, "kind", None) or usable[0].kind
    yield _key("kind", kind, choices) if settled else "# " + _key("kind", guess, choices)
    if kinds != {"price"}:
        choices = needed.get("unit", "") + "of returns: percent | decimal | basis_points"
        known = len(units) == 1 and None not in units
        yield ("" if known else "# ") + _key("unit", usable[0].unit or "percent", choices)


def _covariates(entry: Entry, folder: Path, taken: set[str]) -> Iterator[str]:
    usable = [series for series in entry.series if not series.error]
    for series in usable[:MOST_COVARIATES]:
        transform = "level"
        if trends(series.values):
            transform = "change" if series.values.min() > 0 else "difference"
        lines = [*_about([series]), "[[covariates]]", _key("name", _new_name(series.name, taken))]
        if _is_glob(entry.spec):
            lines.append(_key("source", _relative(series.origin, folder)))
        else:
            lines += _source(entry.spec, folder)
        if sum(other.origin == series.origin for other in entry.series) > 1:
            lines.append(_key("column", series.name))
        choices = "level | log | difference | change | annualised_change | daily_variance"
        lines += [
            _key("transform", transform, choices),
            _key("publication_lag", 0, "days from the end of a period until its value is public"),
        ]
        yield "\n".join(lines) + "\n"
    if others := [series.name for series in usable[MOST_COVARIATES:]]:
        yield "\n".join(_comment(f"The same source also has: {', '.join(others)}.")) + "\n"


def _source(spec: Source, folder: Path) -> Iterator[str]:
    if spec.address != spec.source:
        yield _key("source", spec.address.replace(HIDDEN, SECRET), "set that environment variable")
    else:
        is_path = _is_glob(spec) or Path(spec.source).exists()
        yield _key("source", _relative(spec.source, folder) if is_path else spec.source)
    for key in Source.model_fields:
        if key in spec.model_fields_set - {"source", "name", "columns"}:
            yield _key(key, getattr(spec, key))


def _relative(source: str, folder: Path) -> str:
    if Path(source).is_absolute() and not Path(source).is_relative_to(folder):
        return Path(source).as_posix()
    return Path(os.path.relpath(source, folder)).as_posix()


def _is_glob(spec: Source) -> bool:
    return ":" not in spec.source[2:] and not Path(spec.source).exists()


def _about(found: Sequence[DatedSeries]) -> Iterator[str]:
    usable = [series for series in found if not series.error]
    frequencies = " and ".join(dict.fromkeys(series.frequency for series in usable))
    what = f"{len(usable):,} {frequencies} series"
    if len(usable) == 1:
        what = f"{len(usable[0].values):,} {frequencies} values"
    first, last = min(s.dates[0] for s in usable), max(s.dates[-1] for s in usable)
    yield f"# {what}, {first} to {last}." if usable[0].dated else f"# {what}, without dates."
    remarks = dict.fromkeys(line for s in found for line in (s.error, *s.notes) if line)
    for remark in list(remarks)[:5]:
        yield from _comment(remark)


def _new_name(name: str, taken: set[str]) -> str:
    numbered = (f"{name}_{number}" for number in range(2, len(taken) + 3))
    name = name if name not in taken else next(new for new in numbered if new not in taken)
    taken.add(name)
    return name


def _key(name: str, value: Any, comment: str = "") -> str:
    # JSON's strings, numbers and lists are TOML's too, but for one control character.
    text = json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
    return f"{name} = {text}" + (f"  # {comment}" if comment else "")


def _comment(text: str) -> list[str]:
    return ["# " + line for line in textwrap.wrap(_one_line(text), 98)]


def _one_line(text: str) -> str:
    return "".join(character if character.isprintable() else " " for character in text)
