"""Turn a text file in any common encoding into UTF-8 with plain line ends."""

from __future__ import annotations

import codecs
import re

from volspec.tasks.problems import UserError
from volspec.tasks.read import words
from volspec.tasks.read.options import setting
from volspec.tasks.read.table import NoTable

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = (
    *("cp1252", "cp1250", "cp1251", "cp932", "gb18030", "cp950", "cp949"),
    *("cp1254", "cp1253", "cp1256", "koi8_r", "euc_jp", "cp866", "mac_roman", "cp850"),
)
_NOT_TABLES = {
    rb"\s*<(!doctype|html|head|body|table|meta|div)\b": "a web page (HTML)",
    rb"\s*<\?xml": "XML",
    rb'\s*(\{\s*"|\[\s*[\[{])': "JSON",
    rb"%PDF": "a PDF document",
    rb"\0{12}\xc2\xea\x81\x60|HEADER RECORD\*{7}LIB": "a SAS data set",
    rb"\$FL[23]@": "an SPSS file",
    rb"RD[ABX][23]\n|X\n\0\0\0[\x02\x03]": "saved R data",
    rb"MATLAB \d\.\d MAT-file": "a MATLAB file",
    rb"New MicroTSP Workfile|EViews File": "an EViews workfile",
    rb"\x89HDF": "an HDF5 file",
    rb"\x93NUMPY": "a NumPy array",
    rb"\x80[\x04\x05]\x95": "a Python pickle",
    rb"SQLite format 3\0": "an SQLite database (in a study, its source is sqlite:///PATH)",
    rb"version https://git-lfs": "a Git LFS pointer to the data",
}
_SAMPLE = 1 << 16


def decode(data: bytes, origin: str, encoding: str | None) -> tuple[bytes, list[str]]:
    """Return the text as UTF-8, and a note where its encoding is a guess."""
    notes = []
    _refuse_other_formats(data, origin)
    encoding = _marked_encoding(data) or encoding
    if encoding is None:
        _refuse_binary(data, origin)
    if encoding is None and not _is_utf8(data):
        data, page = _recode_stray_lines(data, origin)
        notes.append(
            f"the text is not UTF-8 and was read as {page}; if names look wrong, give "
            + setting("encoding")
        )
    if encoding is not None:
        data = _recode(data, encoding, origin)
    data = data.removeprefix(codecs.BOM_UTF8).rstrip(b"\x1a")
    _refuse_other_formats(data, origin)
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if b"\0" in data:
        line = data.count(b"\n", 0, data.index(b"\0")) + 1
        raise UserError(f"{origin}, line {line}: the file is damaged: it holds zero bytes")
    return data.replace(codecs.BOM_UTF8, b""), notes


def _marked_encoding(data: bytes) -> str | None:
    """The encoding that a byte-order mark gives, or the zero bytes of UTF-16 without one."""
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    head = data[:4096]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 50:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _refuse_other_formats(data: bytes, origin: str) -> None:
    for pattern, what in _NOT_TABLES.items():
        if re.match(pattern, data[:1024], re.I):
            raise NoTable(f"{origin}: this is {what}, not a table; save the data as CSV or Excel")


def _refuse_binary(data: bytes, origin: str) -> None:
    head = data[:4096]
    if len(re.findall(rb"[\x00-\x08\x0e-\x19]", head)) > len(head) / 100:
        raise NoTable(f"{origin}: this binary file is not CSV, Excel, Parquet, Stata or an archive")


def _is_utf8(data: bytes) -> bool:
    try:
        return data.isascii() or bool(data.decode())
    except UnicodeDecodeError:
        return False


def _recode(data: bytes, encoding: str, origin: str) -> bytes:
    try:
        return data.decode(encoding).encode()
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise UserError(
            f"{origin}, line {line}: the text is not {encoding}; give {setting('encoding')}"
        ) from None


def _recode_stray_lines(data: bytes, origin: str) -> tuple[bytes, str]:
    """Recode all the text or, where most is UTF-8 as after an edit elsewhere, the stray bytes."""
    lines = data.splitlines(keepends=True)
    stray = [i for i, line in enumerate(lines) if not _is_utf8(line)]
    page = _guess_code_page([lines[i] for i in stray])
    if 2 * len(stray) > sum(not line.isascii() for line in lines):
        return _recode(data, page, origin), page
    text = data.decode(errors="surrogateescape")
    text = re.sub(
        "[\udc80-\udcff]+",
        lambda run: run[0].encode(errors="surrogateescape").decode(page, errors="replace"),
        text,
    )
    return text.encode(), f"UTF-8 and {page}"


def _guess_code_page(lines: list[bytes]) -> str:
    """The code page in which most words are known ones; failing that, the likeliest by letters.

    A table has too few letters for statistics alone, which take a Russian header for Greek.
    """
    sample = b"".join(lines[:200])
    scores = {}
    for page in _CODE_PAGES:
        try:
            found = set(re.findall(r"[^\W\d_]+", sample.decode(page)[:_SAMPLE]))
        except UnicodeDecodeError:
            continue
        known = [w for w in found if not w.isascii() and words.key(w) in words.KNOWN]
        scores[page] = sum(map(len, known))
    best = max(scores, key=scores.__getitem__)
    if scores[best] > 1:
        return best
    if "cp1252" in scores and not re.search(rb"[\x80-\xff]{3}", sample):
        return "cp1252"  # accents and signs that stand alone, as in western European text
    from charset_normalizer import from_bytes

    likeliest = from_bytes(sample, cp_isolation=list(scores)).best()
    return likeliest.encoding if likeliest else best
