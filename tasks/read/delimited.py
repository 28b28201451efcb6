"""Split delimited text into cells."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from volspec.tasks.problems import UserError
from volspec.tasks.read import cells, limits
from volspec.tasks.read.decode import decode
from volspec.tasks.read.grid import Grid
from volspec.tasks.read.options import SEPARATOR_NAMES, ReadOptions
from volspec.tasks.read.table import NoTable, spread

_ONE_COLUMN = "\x1f"  # a separator that no text has
_NEWLINE, _QUOTE = ord("\n"), ord('"')
_SPACES_FOR_TAB = re.compile(rb"[0-9] {2,}[-+.]?[0-9]")
_SAMPLED_LINES, _SAMPLED_BYTES = 40, 600


def split_text(data: bytes, origin: str, options: ReadOptions) -> Grid:
    """Decode a text file, find its separator, and split it."""
    text, notes = decode(data, origin, options.encoding)
    if not text or text.isspace():
        raise NoTable(f"{origin}: the file is empty")
    limits.check_bytes(len(text), origin)
    text = _unwrap_lines(text)
    given = options.separator and SEPARATOR_NAMES.get(options.separator, options.separator)
    separator = given or _find_separator(text)
    count = text.count(separator.encode()) + text.count(b"\n")
    limits.check_count(count, limits.MAX_CELLS, "cells", origin)
    cut_short = not text.endswith(b"\n")
    if cut_short:
        text += b"\n"
    if separator == " ":
        text = re.sub(rb"[ \t]+", b" ", text).replace(b"\n ", b"\n").replace(b" \n", b"\n")
        text = text.removeprefix(b" ")
    elif separator == "\t" and b" " in text:
        text = _restore_tabs(text, notes)
    elif separator == "|":  # a Markdown table's rule under its header
        text = re.sub(rb"(?m)^[|: ]*---[-|: ]*$", b"", text)
    if _quotes_matter(text, separator):
        grid = Grid.from_rows(_records(text, separator, origin), origin)
    else:
        grid = _split_everywhere(text, separator, origin)
    limits.check_count(int(grid.widths.max()), limits.MAX_COLUMNS, "columns", origin)
    grid.separator, grid.cut_short, grid.notes = separator, cut_short, notes
    return grid


def _unwrap_lines(text: bytes) -> bytes:
    """A spreadsheet that expects semicolons saves each line of a CSV file as one quoted cell."""
    lines = [line for line in _sample_lines(text) if line]
    wrapped = [re.fullmatch(r'"((?:[^"]|"")*[,;\t](?:[^"]|"")*)";*', line) for line in lines]
    if not all(wrapped) or any(cells.is_number(line[1]) for line in wrapped if line):
        return text
    return re.sub(rb'(?m)^"(.*)";*$', rb"\1", text).replace(b'""', b'"')


def _restore_tabs(text: bytes, notes: list[str]) -> bytes:
    """An editor turns a tab into spaces. Put it back where that gives a full row of values."""
    restored = []
    tabs = _usual_tabs(text)

    def restore(line: re.Match[bytes]) -> bytes:
        if line[0].count(b"\t") == tabs and not _SPACES_FOR_TAB.search(line[0]):
            return line[0]
        for gap in (rb" *\t *| {2,}", rb"\s*\t\s*| {2,}", rb"\s+"):
            parts = re.split(gap, line[0].strip(b" "))
            texts = (part.decode() for part in parts)
            if len(parts) == tabs + 1 and not any(_SPACES_FOR_TAB.search(part) for part in parts):
                found = [cells.is_number(t) or cells.is_date(t) for t in texts if t]
                if len(found) > 1 and all(found):
                    restored.append(line.start())
                    return b"\t".join(parts)
        return line[0]

    mended = re.sub(rb"(?m)^.*?[0-9] +[-+.]?[0-9](?![0-9]?:).*$", restore, text) if tabs else text
    if restored:
        first = text.count(b"\n", 0, restored[0]) + 1
        more = f" and {len(restored) - 1:,} more" if len(restored) > 1 else ""
        notes.append(f"spaces were taken for tabs in line {first}{more}")
    return mended


def _usual_tabs(text: bytes) -> int:
    data = np.frombuffer(text, np.uint8)
    ends = np.flatnonzero(data == _NEWLINE)
    return int(np.median(np.diff(np.searchsorted(np.flatnonzero(data == 9), ends), prepend=0)))


def _find_separator(text: bytes) -> str:
    """The separator that leaves the most numbers and dates in lines from all over the file."""
    if declared := re.match(rb'"?sep=([ -~\t])"?\n', text, re.I):
        return declared[1].decode()
    lines = _sample_lines(text)
    if _is_one_column(lines):
        return _ONE_COLUMN
    scores = {mark: _score(lines, mark) for mark in "\t;|,"}
    best = max(scores, key=scores.__getitem__)
    if (best == "," or not scores[best]) and _score(lines, " ") > 1.3 * scores[best]:
        return " "
    return best if scores[best] else ","


def _sample_lines(text: bytes) -> list[str]:
    starts = {text.rfind(b"\n", 0, at) + 1 for at in spread(len(text), _SAMPLED_LINES).tolist()}
    pieces = (text[start : start + _SAMPLED_BYTES] for start in sorted(starts))
    return [piece.partition(b"\n")[0].decode(errors="ignore").strip(" ") for piece in pieces]


def _is_one_column(lines: list[str]) -> bool:
    """Whether each line is one number with a decimal comma, under at most a one-word header."""
    others = [line for line in lines if line and "," not in cells.decimal_marks(line)]
    return 2 * len(others) < len(lines) and not re.search(r"[,;|\t]", "".join(others))


def _score(lines: list[str], mark: str) -> int:
    rows = (next(csv.reader([line], delimiter=mark, skipinitialspace=True)) for line in lines)
    texts = [cell.strip() for row in rows if len(row) > 1 for cell in row[:12]]
    return sum(cells.is_number(text) or cells.is_date(text) for text in texts)


def _quotes_matter(text: bytes, separator: str) -> bool:
    """Whether any quotes do more than wrap a whole cell that has no separator or line end in it."""
    if b'"' not in text:
        return False
    data = np.frombuffer(text, np.uint8)
    marks = np.flatnonzero((data == _QUOTE) | (data == ord(separator)) | (data == _NEWLINE))
    quotes = np.flatnonzero(data[marks] == _QUOTE)
    if len(quotes) % 2 or (quotes[1::2] - quotes[::2] != 1).any():
        return True
    outside = np.concatenate([data[marks[quotes[::2]] - 1], data[marks[quotes[1::2]] + 1]])
    return bool(((outside != ord(separator)) & (outside != _NEWLINE)).any())


def _split_everywhere(text: bytes, separator: str, origin: str) -> Grid:
    """Cut at every separator and line end, without making an object of each cell."""
    text = text.replace(b'"', b"")
    data = np.frombuffer(text, np.uint8)
    is_end = data == ord(separator)
    is_end |= data == _NEWLINE
    ends = np.flatnonzero(is_end)
    del is_end
    starts = np.concatenate([[0], np.flatnonzero(data[ends] == _NEWLINE) + 1])
    offsets = np.zeros(len(ends) + 1, np.int32)
    np.add(ends, 1, out=offsets[1:], casting="unsafe")
    del ends
    # Each cell keeps the mark that ends it, as a space that is trimmed with the others.
    spaced = text.translate(bytes.maketrans(separator.encode(), b" "))
    buffers = pa.py_buffer(offsets), pa.py_buffer(spaced)
    flat = pa.StringArray.from_buffers(len(offsets) - 1, *buffers)
    return Grid(flat, starts, np.arange(1, len(starts)), origin)


def _records(text: bytes, separator: str, origin: str) -> Iterator[tuple[int, list[str]]]:
    stream = io.TextIOWrapper(io.BytesIO(text), "utf-8", newline="\n")
    reader = csv.reader(stream, delimiter=separator, skipinitialspace=True)
    line, formulas = 1, b'="' in text
    try:
        for row in reader:
            if reader.line_num > line and _swallowed_rows(row, separator):
                raise csv.Error
            if formulas:  # ="0123" keeps a spreadsheet from dropping the zero
                row = [re.sub(r'^="(.*)"$', r"\1", cell) for cell in row]
            yield line, row
            line = reader.line_num + 1
    except csv.Error:
        raise UserError(f'{origin}, line {line}: a quote (") opens and is not closed') from None


def _swallowed_rows(row: list[str], separator: str) -> bool:
    """Whether a cell of several lines is not a note, but rows of data behind a stray quote."""
    for line in (line for cell in row for line in cell.splitlines()[1:]):
        texts = [text.strip() for text in line.split(separator)]
        values = sum(cells.is_number(text) or cells.is_date(text) for text in texts)
        if 2 * values > len(texts):
            return True
    return False
