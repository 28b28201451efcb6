"""``volspec sql``: query the results."""

from __future__ import annotations

import re
import sys
from contextlib import ExitStack
from enum import StrEnum
from importlib.resources import files
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from volcore.common.errors import did_you_mean
from volspec.flows.cli.commands.options import Database, existing_database
from volspec.flows.cli.destination import destination, spare_database
from volspec.tasks.problems import UserError

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection, DuckDBPyRelation

# A query may begin with a comment, which looks like an option.
PARSING = {"ignore_unknown_options": True}

# The connection refuses to change the database, but would still write other files. CREATE is for
# temporary objects, such as those that PIVOT makes.
_HARMLESS = {"SELECT", "EXPLAIN", "PRAGMA", "CALL", "SET", "VARIABLE_SET", "CREATE", "MULTI"}
_READ_ONLY = "volspec sql only reads. Export with --out; add tables with a DuckDB client"
_ATTACH = re.compile(
    r"""(?:\s|--.*\n)*ATTACH\s+(?:DATABASE\s+)?'((?:[^']|'')*)'(?:\s+AS\s+(\w+|"[^"]+"))?"""
    r"\s*(?:\(\s*READ_ONLY(?:\s+TRUE)?\s*\))?[\s;]*",
    re.IGNORECASE,
)
_ROWS_PER_CHUNK = 65_536


class Format(StrEnum):
    """What ``--format`` takes."""

    table = "table"
    csv = "csv"
    json = "json"
    parquet = "parquet"


def sql(
    query: Annotated[
        str | None,
        typer.Argument(
            help="SQL, an example query's name, a .sql file, or - for standard input. "
            "Without it, the examples are listed."
        ),
    ] = None,
    form: Annotated[
        Format | None,
        typer.Option(
            "--format", case_sensitive=False, help="Default: by the ending of --out, else table."
        ),
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option("--out", "-o", metavar="FILE", help="Write here, not to standard output."),
    ] = None,
    attach: Annotated[
        list[str] | None,
        typer.Option(
            metavar="[NAME=]FILE",
            help="Also read this DuckDB file, as NAME.view. May be repeated.",
        ),
    ] = None,
    db: Database = None,
) -> None:
    """Query the results, without changing them."""
    if query is None:
        _list_examples()
        return
    import duckdb

    from volspec.tasks.store import connect

    text = _text_of(query)
    database = existing_database(db)
    spare_database(out, database)
    ending = out.suffix[1:].lower() if out else ""
    form = form or Format.__members__.get(ending, Format.table)
    with connect(database) as connection, ExitStack() as others:
        try:
            for other in attach or ():
                name, _, path = (
                    other.partition("=") if re.match(r"\w+=", other) else ("", "", other)
                )
                _attach(connection, others, path, name, out)
            _write(_execute(connection, text, others, out), form, out)
        except BrokenPipeError:
            raise
        except (duckdb.Error, OSError) as error:  # Arrow passes DuckDB's late errors on as OSError.
            raise UserError(_one_line(error)) from None


def example_queries() -> dict[str, str]:
    """Return the text of each example query by its name."""
    folder = files("volspec.sql") / "queries"
    found = sorted(folder.iterdir(), key=lambda file: file.name) if folder.is_dir() else []
    return {f.name[:-4]: f.read_text("utf-8") for f in found if f.name.endswith(".sql")}


def _list_examples() -> None:
    examples = example_queries()
    width = max(map(len, examples), default=0)
    for name, text in examples.items():
        print(f"{name:<{width}}  {text.lstrip().partition(chr(10))[0].removeprefix('--').strip()}")
    print('\nRun one with: volspec sql NAME\nList the views with: volspec sql "SHOW TABLES"')


def _text_of(query: str) -> str:
    query = query.strip()
    if query == "-":
        return sys.stdin.read()
    examples = example_queries()
    if re.fullmatch(r"[\w-]+", query):
        name = query.lower().replace("-", "_")
        for example, text in examples.items():
            if example.replace("-", "_") == name:
                return text
        raise UserError(
            f"no example query is named {query!r}; {did_you_mean(name, examples)} "
            f'(`volspec sql` lists them; for a view, write "FROM {query}")'
        )
    if query.lower().endswith(".sql") and "\n" not in query:
        return _read_file(Path(query))
    return query


def _read_file(path: Path) -> str:
    try:
        data = path.read_bytes()
        return data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except OSError as error:
        raise UserError(f"{path}: {error.strerror}") from None
    except UnicodeDecodeError:
        raise UserError(f"{path}: not UTF-8 text; save it as UTF-8") from None


def _attach(
    connection: DuckDBPyConnection, stack: ExitStack, path: str, name: str, out: Path | None
) -> None:
    from volspec.tasks.store.reading import attach

    attach(connection, stack, Path(path), name)
    spare_database(out, Path(path).expanduser())


def _execute(
    connection: DuckDBPyConnection, text: str, stack: ExitStack, out: Path | None
) -> DuckDBPyRelation:
    statements = connection.extract_statements(text)
    if not statements:
        raise UserError("the query is empty")
    # An ATTACH is carried out as --attach is, so that it is read-only whatever it says.
    while statements and (asked := _ATTACH.fullmatch(statements[0].query)):
        path, name = asked[1].replace("''", "'"), (asked[2] or "").strip('"')
        _attach(connection, stack, path, name, out)
        text = text.partition(statements.pop(0).query.strip())[2].lstrip("; \n")
    kinds = {statement.type.name for statement in statements}
    if "ATTACH" in kinds:
        raise UserError("start with ATTACH 'other.duckdb' AS other; or give --attach other.duckdb")
    if kinds - _HARMLESS:
        raise UserError(_READ_ONLY)
    answer = connection.sql(text) if statements else None
    if answer is None:
        raise UserError("the last statement gives no rows; end with a SELECT")
    return answer


def _one_line(error: Exception) -> str:
    """DuckDB's message and its suggestion, without the excerpt of the query."""
    message = " ".join(str(error).split("\n\nLINE ")[0].split())
    return _READ_ONLY if "read-only mode" in message else message


def _write(answer: DuckDBPyRelation, form: Format, out: Path | None) -> None:
    from volspec.flows.cli import formats

    writers = {
        Format.table: formats.write_table,
        Format.csv: formats.write_csv,
        Format.json: formats.write_json,
        Format.parquet: formats.write_parquet,
    }
    if form is not Format.parquet and "INTERVAL" in map(str, answer.types):
        answer = _with_intervals_as_text(answer)
    reader = answer.to_arrow_reader(_ROWS_PER_CHUNK)
    with destination(out, binary=form is Format.parquet) as stream:
        writers[form](reader, stream)  # type: ignore[operator]


def _with_intervals_as_text(answer: DuckDBPyRelation) -> DuckDBPyRelation:
    """Arrow has no readable form for an interval, such as the age of a run."""
    columns = [
        f"#{place}"
        + "::VARCHAR" * (str(kind) == "INTERVAL")
        + ' AS "'
        + name.replace('"', '""')
        + '"'
        for place, (name, kind) in enumerate(zip(answer.columns, answer.types, strict=True), 1)
    ]
    return answer.project(", ".join(columns))
