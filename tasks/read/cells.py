"""What one cell looks like: missing, a number, a date, or text."""

from __future__ import annotations

import re
import unicodedata

import pyarrow as pa
import pyarrow.compute as pc

from volspec.tasks.read.date_spelling import DATE_AND_CLOCK, spell_date

_CODES = (
    *("", ".", "..", "...", "…", "-", "--", "---", "–", "—", "?", ":", "/", "*", "x", "\\N"),
    *("NA", "N/A", "N.A.", "N.A", "(NA)", "<NA>", "#N/A", "#NA", "#N/A N/A", "NaN", "-NaN", "NaT"),
    *("ND", "N/D", "N.D.", "NC", "null", "none", "nil", "missing", "k.A.", "#NV", "#N/D", "#Н/Д"),
)
MISSING = frozenset(form for c in _CODES for form in (c, c.lower(), c.upper(), c.title()))
MISSING_LOOKUP = pc.SetLookupOptions(pa.array(sorted(MISSING)))

# These patterns serve both Python's re and Arrow's RE2.
# Bloomberg's and Datastream's explained gaps, Eurostat's flagged ones, and SAS's .A to .Z.
EXPLAINED_GAP = r"^(?:#N/A .*|\$\$ER.*|: ?@?[A-Za-z]{1,3}|\.[A-Za-z])$"
SPREADSHEET_ERROR = r"^#(?:DIV/0!|[^\s\d#]{3,9}[!?])$"

_CURRENCY = (
    r"(?:(?:US|R|C|A|AU|CA|HK|NZ|S|NT)?\$|[€£¥₩₹₽₺₪₫฿円元]|zł|Kč|kr\.?|руб\.?"
    r"|USD|EUR|GBP|GBX|JPY|CHF|CAD|AUD|CNY|HKD|INR|BRL|SEK|NOK|DKK|PLN|RUB|KRW|MXN|ZAR|TRY)"
)
NUMBER = (
    rf"^(?P<before>\(?[-+]? ?(?:{_CURRENCY} ?)?\(?[-+]?%?)"
    r"(?P<digits>(?:[0-9][0-9.,' ]*[0-9]|[.,]?[0-9]+)\.?(?:[eE][-+]?[0-9]+)?)"
    r"(?P<scale>[KkMB]| [KMB]|[万億亿])?"
    rf"(?P<after> ?%?(?: ?{_CURRENCY})?[-)]?%?)"
    r"(?: [bdeprsu]{1,3}| ?\([PpRrEe]\)|\*+)?$"  # provisional, revised, estimated, a break
)
# Signs that stand for a minus or an apostrophe, and the marks of right-to-left text.
RESPELLINGS = (("[−–—‒]", "-"), ("[’ʼ]", "'"), ("^'|[\u200b\u200e\u200f]", ""))


def _spelling(decimal: str, group: str) -> str:
    grouped = rf"[1-9][0-9]{{0,2}}(?:(?:{group}[0-9]{{3}})+|(?:[ '][0-9]{{3}})+)"
    lakhs = r"|[1-9][0-9]?(?:,[0-9]{2})+,[0-9]{3}" if group == "," else ""
    fraction = rf"(?:{decimal}[0-9]*)?"
    return rf"^(?:[0-9]*{fraction}(?:[eE][-+]?[0-9]+)?|(?:{grouped}{lakhs}){fraction})$"


# The digits that are valid under each decimal mark.
DIGITS = {".": _spelling(r"\.", ","), ",": _spelling(",", r"\.")}

_UNIT = re.compile(
    rf"[(\[]?(?:in )?(?:{_CURRENCY}|[UA-Z]?\$|GBp|%|[Pp]er ?cent|bps?)(?:/\w+| p\.?a\.?)?[)\]]?"
)
_PLAIN = re.compile(r"-?[0-9]+(?:[.,][0-9]+)?")
_NUMBER, _GAP = re.compile(NUMBER), re.compile(EXPLAINED_GAP)


def is_missing(cell: str) -> bool:
    """Whether a cell is empty or a usual code for a missing value."""
    return cell in MISSING or bool(_GAP.match(cell))


def is_unit(cell: str) -> bool:
    """Whether a cell is a currency or a unit, such as ``USD``, ``£`` or ``(in %)``."""
    return bool(_UNIT.fullmatch(cell))


def decimal_marks(cell: str) -> list[str]:
    """The decimal marks under which a cell is a number: none, one, or both."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell)
    for pattern, plain in RESPELLINGS:
        cell = re.sub(pattern, plain, cell)
    found = _NUMBER.match(cell)
    return [mark for mark in DIGITS if found and re.match(DIGITS[mark], found["digits"])]


def is_number(cell: str) -> bool:
    """Whether a cell is a number in any country's spelling."""
    return bool(_PLAIN.fullmatch(cell) or decimal_marks(cell))


def is_date(cell: str) -> bool:
    """Whether a cell is spelled as a date or a period, and not as a number."""
    if len(cell) > 80 or _PLAIN.fullmatch(cell):
        return False
    if timed := re.match(DATE_AND_CLOCK, cell):
        return spell_date(timed["day"] + timed["year"]) is not None
    return spell_date(cell) is not None and not is_number(cell)
