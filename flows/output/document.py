"""A summary as headings, paragraphs and tables, for the terminal or as Markdown.

Everything in a block is plain text, whatever marks it holds: series are named by users.
"""

import re
import sys
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from rich import box
from rich.console import Console, RenderableType
from rich.padding import Padding
from rich.table import Table as RichTable
from rich.text import Text

from volspec.flows.output.console import printable

_WIDEST = 100
_MARKDOWN_MARKS = re.compile(r"[\\`*\[\]|~#$]|(?<![^\W_])_|_(?![^\W_])")


@dataclass(frozen=True)
class Heading:
    """A title, with a quieter remark after it."""

    text: str
    remark: str = ""


@dataclass(frozen=True)
class Line:
    """A paragraph in a style of rich's, such as ``bold green``. Its words say the same."""

    text: str
    style: str = ""


@dataclass(frozen=True)
class Table:
    """Rows of text. A header that starts with ``>`` aligns its column to the right."""

    headers: Sequence[str]
    rows: Sequence[Sequence[str]]


Block = Heading | Line | Table | str


def show(blocks: Iterable[Block], *, stderr: bool = False) -> None:
    """Print the blocks, no wider than is good to read."""
    console = Console(stderr=stderr, highlight=False)
    on_terminal = (sys.stderr if stderr else sys.stdout).isatty()
    console.width = min(console.width, _WIDEST) if on_terminal else _WIDEST
    indent = 0
    for block in blocks:
        if isinstance(block, Heading):
            title = Text.assemble((printable(block.text), "bold"), (_remark(block), "dim"))
            console.print(Text("\n") + title)
            indent = 2
        else:
            options = console.options.update_width(console.width - indent)
            for segments in console.render_lines(_renderable(block), options, pad=False):
                line = Text.assemble(" " * indent, *((s.text, s.style or "") for s in segments))
                line.rstrip()
                console.print(line)


def to_markdown(blocks: Iterable[Block]) -> str:
    """Return the blocks as Markdown."""
    return "\n\n".join("\n".join(_markdown_lines(block)) for block in blocks) + "\n"


def _remark(heading: Heading) -> str:
    return f"  {printable(heading.remark)}" if heading.remark else ""


def _renderable(block: Line | Table | str) -> RenderableType:
    if isinstance(block, str):
        return Text(printable(block))
    if isinstance(block, Line):
        return Text(printable(block.text), style=block.style)
    table = RichTable(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, header_style="dim")
    for header in block.headers:
        justify = "right" if header.startswith(">") else "left"
        table.add_column(header.lstrip(">"), justify=justify, overflow="fold")  # type: ignore[arg-type]
    for row in block.rows:
        table.add_row(*(Text(printable(cell)) for cell in row))
    return Padding(table, (1, 0, 0, 0), expand=False)


def _markdown_lines(block: Block) -> Iterator[str]:
    if isinstance(block, Heading):
        yield f"### {_escaped(block.text)}" + (
            f": {_escaped(block.remark)}" if block.remark else ""
        )
    elif isinstance(block, Table):
        yield _markdown_row(header.lstrip(">") for header in block.headers)
        yield "|" + "".join("---:|" if h.startswith(">") else "---|" for h in block.headers)
        yield from map(_markdown_row, block.rows)
    else:
        line = block if isinstance(block, Line) else Line(block)
        # A paragraph that starts with - or 1. would become a list.
        text = re.sub(r"^(\d*)([-+.)=])", r"\1\\\2", _escaped(line.text.strip()))
        yield f"**{text}**" if "bold" in line.style else text


def _markdown_row(cells: Iterable[str]) -> str:
    return "| " + " | ".join(map(_escaped, cells)) + " |"


def _escaped(text: str) -> str:
    text = _MARKDOWN_MARKS.sub(r"\\\g<0>", printable(text))
    return text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
