"""Limits on size, far above real use, that stop a wrong or hostile file before it fills memory."""

from volspec.tasks.problems import UserError

MAX_BYTES = 2_000_000_000  # of a file, and of all that an archive unpacks to
MAX_CELLS = 250_000_000
MAX_SHEET_CELLS = 50_000_000
MAX_COLUMNS = 100_000
MAX_MEMBERS = 20_000

# Data packs to a tenth or so. Past this size, an archive may unpack to this many times its own.
ALWAYS_UNPACKED = 100_000_000
_MAX_RATIO = 200


def check_bytes(size: int, origin: str) -> None:
    """Refuse a file that is too large."""
    if size > MAX_BYTES:
        raise UserError(
            f"{origin}: {size / 1e6:,.0f} MB is over the limit of {MAX_BYTES / 1e6:,.0f} MB "
            "on a file's size; split it into several files"
        )


def unpacked_limit(packed: int) -> int:
    """The most that a packed file of this size may unpack to."""
    return min(MAX_BYTES, max(ALWAYS_UNPACKED, _MAX_RATIO * packed))


def check_unpacked(size: float, limit: int, origin: str) -> None:
    """Refuse a packed file whose content is too large."""
    if size > limit:
        raise UserError(
            f"{origin}: unpacks to more than the limit on size ({_MAX_RATIO} times the packed "
            f"size, and {MAX_BYTES / 1e6:,.0f} MB at most); unpack it yourself, or split it"
        )


def check_count(count: int, limit: int, things: str, origin: str) -> None:
    """Refuse a file with too many cells, columns or members."""
    if count > limit:
        raise UserError(f"{origin}: {count:,} {things} are over the limit of {limit:,}")
