"""Read a column of numbers, in whichever country's spelling."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from volspec.tasks.read import cells, words
from volspec.tasks.read.options import ReadOptions, setting
from volspec.tasks.read.table import Column, Mask, Table, quoted, to_mask

Floats = NDArray[np.float64]

_SCALES = {"K": 1e3, "k": 1e3, "M": 1e6, "B": 1e9, "万": 1e4, "億": 1e8, "亿": 1e8}
_TWO_WAYS = r"^[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}$"  # 1.234 and 1,234
_ONE_WAY = re.compile(r"[-+]?(0|[0-9]{4,})?[.,][0-9]+|[-+]?[0-9]+[.,]([0-9]{1,2}|[0-9]{4,})")
_BARE = re.compile(r"[-+0-9.,eE]*")
_CRSP_CODES = ["A", "B", "C", "D", "E", "P", "S", "T"]  # why a return is missing
_NO_TEXT = pa.scalar(None, pa.string())
_DECIMAL = setting("decimal", "'.'", "','")


@dataclass
class Numbers:
    """A column's values, NaN where missing or unreadable, and what was wrong in which rows."""

    values: Floats
    faults: list[tuple[Mask, str]] = field(default_factory=list)  # each ends "'abc' ..."
    gaps: Mask | None = None  # spreadsheet errors, which are taken as missing
    percent: bool = False
    notes: tuple[str, ...] = ()


@dataclass
class NumberReader:
    """Reads the columns of one table, which share a decimal mark."""

    table: Table
    options: ReadOptions

    def read(self, column: Column) -> Numbers:
        """The column's numbers."""
        numbers = self._text(column) if column.is_text else Numbers(_floats(column.cells))
        codes = [float(code) for code in self.options.missing if re.fullmatch(r"-?\d+\.?\d*", code)]
        infinite = np.isinf(numbers.values)
        if infinite.any():
            numbers.faults.append((infinite, "is not a finite number"))
        if codes or infinite.any():
            numbers.values = np.where(
                infinite | np.isin(numbers.values, codes), np.nan, numbers.values
            )
        return numbers

    def _text(self, column: Column) -> Numbers:
        present = column.present
        codes = [code.strip() for code in self.options.missing]
        if words.key(column.label) in (*words.ADJUSTED_RETURNS, "dlret"):
            codes += _CRSP_CODES
        if codes:
            present = present & ~to_mask(pc.is_in(column.cells, value_set=pa.array(codes)))
        texts = column.cells if present.all() else pc.if_else(present, column.cells, _NO_TEXT)
        plain = self._plain(texts, column)
        return Numbers(plain) if plain is not None else self._spelled(texts, present)

    def _plain(self, texts: pa.Array, column: Column) -> Floats | None:
        """The values if all are bare digits, and some show that their one mark is the decimal."""
        if not _BARE.fullmatch("".join(column.sample)):
            return None
        telling = next((text for text in column.sample if _ONE_WAY.fullmatch(text)), "")
        mark = self.options.decimal or ("," if "," in telling else ".")
        if mark == ",":
            if pc.any(pc.match_substring(texts, ".")).as_py():
                return None
            texts = pc.replace_substring(texts, ",", ".")
        elif not (telling or self.options.decimal) and _any(texts, _TWO_WAYS):
            return None
        try:
            return _floats(texts.cast(pa.float64()))
        except pa.ArrowInvalid:
            return None

    def _spelled(self, texts: pa.Array, present: Mask) -> Numbers:
        """Numbers with thousands marks, signs of currency or percent, brackets or flags."""
        if not pc.all(pc.string_is_ascii(texts)).as_py():
            texts = pc.utf8_normalize(texts, form="NFKC")
        for pattern, plain in cells.RESPELLINGS:
            texts = pc.replace_substring_regex(texts, pattern, plain)
        before, digits, scale, after = pc.extract_regex(texts, cells.NUMBER).flatten()
        valid = {mark: _matches(digits, pattern) for mark, pattern in cells.DIGITS.items()}
        numbers = Numbers(np.empty(0))
        mark = self.options.decimal or self._decide(digits, valid, numbers)
        signs = pc.binary_join_element_wise(before, after, "")
        good = valid[mark] & _matches(signs, r"^([^-+()]*[-+]?[^-+()]*|[^-+()]*\([^-+()]*\)%?)$")
        bare = pc.replace_substring_regex(digits, "[ '.]" if mark == "," else "[ ',]", "")
        bare = pc.if_else(good, pc.replace_substring(bare, ",", "."), _NO_TEXT)
        numbers.values = _floats(bare.cast(pa.float64())) * np.where(_matches(signs, "[-(]"), -1, 1)
        if _any(scale, "."):
            numbers.values *= [_SCALES.get((text or "").strip(), 1) for text in scale.to_pylist()]
        numbers.gaps = _matches(texts, cells.SPREADSHEET_ERROR)
        bad = present & ~good & ~numbers.gaps & ~_matches(texts, cells.EXPLAINED_GAP)
        other = valid["," if mark == "." else "."] & ~valid[mark]
        two_ways = _matches(digits, _TWO_WAYS) & ~_matches(digits, re.escape(mark))
        if not self.options.decimal:
            other |= _out_of_scale(numbers.values, two_ways)
        numbers.faults += [
            (bad & ~other, f"is not a number; if it means none, give {setting('missing', 'CODE')}"),
            (other, f"does not fit the decimal mark '{mark}'; correct it, or give {_DECIMAL}"),
        ]
        _check_percent(numbers, _matches(signs, "%"))
        return numbers

    def _decide(self, digits: pa.Array, valid: dict[str, Mask], numbers: Numbers) -> str:
        """The decimal mark: by the column's own cells, else by the other columns'."""
        points, commas = (valid["."] & ~valid[","]).sum(), (valid[","] & ~valid["."]).sum()
        if points or commas:
            return "," if commas > points else "."
        doubtful = valid["."] & _matches(digits, "[.,]")
        if not doubtful.any():
            return "."
        if self._table_mark:
            return self._table_mark
        example = digits[int(doubtful.argmax())].as_py()
        mark = "." if "." in example else ","
        # 998 beside 1.002 is a thousand passed; and only ; as the separator speaks for 1,234.
        passes_thousand = _any(digits, "^[0-9]{3}$")
        european = self.table.separator == ";" or self._has_dotted_dates
        if passes_thousand or (european if mark == "." else self.table.separator != ";"):
            cause = f"may have a decimal mark or a thousands mark; say which with {_DECIMAL}"
            numbers.faults.append((doubtful, cause))
        elif mark == "," or self.table.separator != ",":
            numbers.notes = (
                f"in numbers like {quoted(example)}, '{mark}' was taken as the decimal mark and "
                f"not a thousands mark; {_DECIMAL} settles it",
            )
        return mark

    @cached_property
    def _table_mark(self) -> str | None:
        texts = {text for c in self.table.columns[:200] if c.is_text for text in c.sample}
        marks = {found[0] for text in texts if len(found := cells.decimal_marks(text)) == 1}
        labels = "".join(column.label for column in self.table.columns[:200])
        if not marks and re.search("[\\u3040-\\u9fff\\uac00-\\ud7af]", labels):
            return "."  # China, Japan and Korea write no decimal comma
        return marks.pop() if len(marks) == 1 else None

    @cached_property
    def _has_dotted_dates(self) -> bool:
        texts = (text for column in self.table.columns[:8] for text in column.sample[:1])
        return any(re.match(r"\d\d?\.\d\d?\.\d\d", text) for text in texts)


def _floats(values: pa.Array) -> Floats:
    return np.asarray(values.to_numpy(zero_copy_only=False))


def _matches(texts: pa.Array, pattern: str) -> Mask:
    return to_mask(pc.match_substring_regex(texts, pattern))


def _any(texts: pa.Array, pattern: str) -> bool:
    return bool(_matches(texts, pattern).any())


def _out_of_scale(values: Floats, grouped: Mask) -> Mask:
    """A stray 1,234 among values near 1.2 was not meant as a thousand."""
    others = np.abs(values[~grouped & ~np.isnan(values)])
    if not grouped.any() or len(others) < 10 * grouped.sum():
        return np.zeros(len(values), bool)
    return grouped & (np.abs(values) > 50 * others.max())


def _check_percent(numbers: Numbers, signed: Mask) -> None:
    """1.5% beside 0.015 is a mix of units."""
    unsigned = ~signed & (np.abs(numbers.values) > 0)
    numbers.percent = bool(signed.sum() > unsigned.sum())
    if numbers.percent:
        numbers.faults.append((unsigned, "lacks the % sign that the other values have"))
    else:
        numbers.faults.append((signed, "has a % sign, which the other values lack"))
