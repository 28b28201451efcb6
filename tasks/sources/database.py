"""The rows of a ``query``, from any database that SQLAlchemy has a URL for."""

from __future__ import annotations

import importlib.util
import math
import time
from pathlib import Path
from typing import Any

import pandas as pd
import sqlalchemy as sa

from volspec.tasks.problems import UserError
from volspec.tasks.read import read_frame
from volspec.tasks.read.limits import MAX_CELLS
from volspec.tasks.series import DatedSeries
from volspec.tasks.sources.request import Request, SourceUnavailable

_ROWS_AT_A_TIME = 50_000
_FILE_DATABASES = ("sqlite", "duckdb")
_REFUSALS = ("authentication", "password", "access denied", "does not exist", "login failed")
_PASSING = ("timeout", "timed out", "locked", "connection", "terminat")
# What to install for SQLAlchemy's drivers, where the package has another name.
_PACKAGES = {
    "psycopg": "'volspec[postgres]'",
    "psycopg2": "psycopg2-binary",
    "mysqldb": "mysqlclient",
    "mysqlconnector": "mysql-connector-python",
    "mariadbconnector": "mariadb",
    "mssqlpython": "mssql-python",
    "pysqlcipher": "sqlcipher3",
}


def fetch(request: Request) -> list[DatedSeries]:
    """Run the query in a transaction that is rolled back, and read its rows as a table."""
    shown, options = request.shown, request.options
    url = _url(request)
    if not request.spec.query:
        raise UserError(f'{shown}: a database needs a query, as query = "SELECT day, close FROM t"')
    connection = _connect(url, request)
    try:
        with connection:
            frame = _rows(connection, request)
    except sa.exc.SQLAlchemyError as error:
        cause = _cause(error)
        if cause == "interrupted" or "statement timeout" in cause:
            cause = f"it took over {request.spec.timeout:g} s (key: timeout)"
        passing = isinstance(error, sa.exc.OperationalError) and _mentions(cause, _PASSING)
        failure = SourceUnavailable if passing else UserError
        raise failure(f"{shown}: the query failed: {cause}") from None
    if frame.empty:
        raise SourceUnavailable(f"{shown}: the query returned no rows")
    return read_frame(frame, shown, options)


def _url(request: Request) -> sa.URL:
    try:
        url = sa.make_url(request.address)
    except (sa.exc.ArgumentError, ValueError):
        raise UserError(f"{request.shown}: not a database URL that SQLAlchemy reads") from None
    if "@" in (url.host or ""):
        raise UserError(f"{request.shown}: an @ in a password must be written %40, or as ${{NAME}}")
    if url.drivername in ("postgres", "postgresql"):
        has_old_driver = not importlib.util.find_spec("psycopg") and importlib.util.find_spec(
            "psycopg2"
        )
        return url.set(drivername="postgresql+psycopg" + "2" * bool(has_old_driver))
    if url.get_backend_name() not in _FILE_DATABASES or "uri" in url.query:
        return url
    path = request.spec.folder / Path(url.database or "").expanduser()
    if not path.is_file():  # connecting would create it
        raise UserError(f"{request.shown}: no such file: {path}")
    return url.set(database=str(path))


def _connect(url: sa.URL, request: Request) -> sa.Connection:
    seconds = math.ceil(request.spec.timeout)
    # Without an encoding, an SQL_ASCII database answers in bytes.
    libpq = {"connect_timeout": seconds, "client_encoding": "utf8"}
    arguments: dict[str, dict[str, Any]] = {
        "sqlite": {"timeout": seconds},
        "duckdb": {"read_only": True},
        "postgresql": libpq if "psycopg" in url.drivername else {},
        "mysql": {"connect_timeout": seconds},
    }
    try:
        connect_args = arguments.get(url.get_backend_name(), {})
        return sa.create_engine(url, poolclass=sa.NullPool, connect_args=connect_args).connect()
    except sa.exc.NoSuchModuleError:
        raise UserError(f"{request.shown}: no such source or SQLAlchemy dialect") from None
    except ImportError as error:
        driver = url.get_driver_name()
        if not isinstance(error, ModuleNotFoundError) and driver != "psycopg":
            raise UserError(f"{request.shown}: its driver does not load: {_cause(error)}") from None
        package = _PACKAGES.get(driver, driver)
        raise UserError(f"{request.shown}: needs its driver: pip install {package}") from None
    except (sa.exc.SQLAlchemyError, TypeError, ValueError) as error:
        cause = _cause(error)
        passing = isinstance(error, sa.exc.OperationalError) and not _mentions(cause, _REFUSALS)
        failure = SourceUnavailable if passing else UserError
        raise failure(f"{request.shown}: cannot connect: {cause}") from None


def _rows(connection: sa.Connection, request: Request) -> pd.DataFrame:
    _guard(connection, request.spec.timeout)
    reading = connection.execution_options(stream_results=True, no_parameters=True)
    result = reading.exec_driver_sql((request.spec.query or "").strip().rstrip(";"))
    if not result.returns_rows:
        raise UserError(f"{request.shown}: the query must be a SELECT")
    columns, parts, cells = list(result.keys()), [], 0
    for rows in result.partitions(_ROWS_AT_A_TIME):
        cells += len(rows) * len(columns)
        if cells > MAX_CELLS:
            raise UserError(f"{request.shown}: the query returns over {MAX_CELLS:,} cells")
        parts.append(pd.DataFrame.from_records(rows, columns=columns, coerce_float=True))
    return pd.concat(parts, ignore_index=True).infer_objects() if parts else pd.DataFrame()


def _guard(connection: sa.Connection, timeout: float) -> None:
    """Make the session read-only and limit the query's time, where the database has a way."""
    if connection.dialect.name == "postgresql":
        connection.exec_driver_sql("SET TRANSACTION READ ONLY")
        connection.exec_driver_sql(f"SET LOCAL statement_timeout = {math.ceil(timeout * 1000)}")
    elif connection.dialect.name == "sqlite":
        connection.exec_driver_sql("PRAGMA query_only = ON")
        deadline = time.monotonic() + timeout
        driver: Any = connection.connection.driver_connection
        driver.set_progress_handler(lambda: time.monotonic() > deadline, 100_000)


def _cause(error: Exception) -> str:
    """The driver's own first line, without SQLAlchemy's copy of the query."""
    lines = str(getattr(error, "orig", None) or error).strip().splitlines()
    return lines[0] if lines else type(error).__name__


def _mentions(text: str, words: tuple[str, ...]) -> bool:
    return any(word in text.lower() for word in words)
