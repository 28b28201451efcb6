"""The flags that say how to read a file, for every command that reads one."""

from typing import Annotated, Any

import typer


def _flag(name: str, metavar: str, text: str) -> Any:
    return typer.Option(
        name, metavar=metavar, help=text, show_default=False, rich_help_panel="Reading files"
    )


Columns = Annotated[
    list[str] | None, _flag("--column", "NAME", "A column or series to read. May be repeated.")
]
Kind = Annotated[
    str | None,
    _flag(
        "--kind",
        "KIND",
        "price, log_return, simple_return, return, gross_return, log_price or level.",
    ),
]
Unit = Annotated[
    str | None, _flag("--unit", "UNIT", "Of returns: percent, decimal or basis_points.")
]
DateColumn = Annotated[str | None, _flag("--date-column", "NAME", "The column of dates.")]
SeriesColumn = Annotated[
    str | None, _flag("--series-column", "NAME", "The column that names a long file's series.")
]
DateOrder = Annotated[
    str | None, _flag("--date-order", "ORDER", "How to read 01/02/03: dmy, mdy or ymd.")
]
Timezone = Annotated[
    str | None, _flag("--timezone", "ZONE", "The zone in which timestamps fall on their day.")
]
Decimal = Annotated[str | None, _flag("--decimal", "MARK", "The decimal mark: '.' or ','.")]
Missing = Annotated[
    list[str] | None, _flag("--missing", "CODE", "A code for a missing value. May be repeated.")
]
Separator = Annotated[
    str | None, _flag("--separator", "MARK", "Between cells: one character, tab or space.")
]
Encoding = Annotated[str | None, _flag("--encoding", "NAME", "Of a text file, such as cp1251.")]
Sheet = Annotated[
    str | None, _flag("--sheet", "NAME", "The sheet of a workbook, or the file in an archive.")
]
Table = Annotated[int | None, _flag("--table", "N", "Which of a file's tables, counting from 1.")]
