"""Open archives, and tell what a file is from its first bytes: endings are often wrong."""

from __future__ import annotations

import bz2
import gzip
import io
import lzma
import re
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, Literal

from volspec.tasks.problems import UserError
from volspec.tasks.read import limits

Format = Literal["text", "workbook", "parquet", "feather", "stata"]

_STREAMS: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    **{b"BZh%d1AY" % level: bz2.open for level in range(1, 10)},
    b"\xfd7zXZ\x00": lzma.open,
}
_FORMATS: dict[bytes, Format] = {
    b"\xd0\xcf\x11\xe0": "workbook",
    **{b"\x09%c%c\x00" % start: "workbook" for start in ((0, 4), (2, 6), (4, 6), (8, 8), (8, 16))},
    b"PAR1": "parquet",
    b"ARROW1": "feather",
    b"<stata_dta>": "stata",
    **{b"%c%c\x01" % (release, order): "stata" for release in range(104, 116) for order in (1, 2)},
}
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
_ENDINGS = re.compile(
    r"(\.(csv|tsv|txt|dat|prn|xls[xmb]?|ods|parquet|pq|feather|arrow|dta|zip|tar|t?gz|bz2|xz))+$",
    re.I,
)
_DAMAGED = (
    zipfile.BadZipFile,
    tarfile.TarError,
    zlib.error,
    lzma.LZMAError,
    EOFError,
    OSError,
    ValueError,
    NotImplementedError,
)
_MAX_DEPTH = 3
_CHUNK = 1 << 22


@dataclass(frozen=True)
class Part:
    """A file, or one of the files in an archive."""

    data: bytes
    format: Format
    origin: str
    member: str  # its path in the archive; empty for a file on its own


def stem_of(name: str) -> str:
    """A file's or an address's last part, without its endings."""
    path = name.split("?")[0] if "://" in name else name
    last = re.split(r"[/\\]", path.rstrip("/"))[-1]
    return _ENDINGS.sub("", last) or last


def unpack(data: bytes, origin: str) -> Iterator[Part]:
    """Yield the file itself or, one at a time, the files packed in it."""
    limits.check_bytes(len(data), origin)
    try:
        yield from _Unpacker(origin, limits.unpacked_limit(len(data))).parts(data, "", 0)
    except _DAMAGED as error:
        raise UserError(f"{origin}: the archive is damaged or cut short ({error})") from None


@dataclass
class _Unpacker:
    """Counts all that is unpacked, at any depth, against one limit."""

    origin: str
    limit: int
    used: int = 0

    def parts(self, data: bytes, member: str, depth: int) -> Iterator[Part]:
        if depth > _MAX_DEPTH:
            raise UserError(f"{self.origin}: archives are nested more than {_MAX_DEPTH} deep")
        opener = next((f for magic, f in _STREAMS.items() if data.startswith(magic)), None)
        if opener is not None:
            yield from self.parts(self._inflate(data, opener), member, depth + 1)
        elif data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            yield from self._zip(data, member, depth)
        elif data[257:262] == b"ustar":
            yield from self._tar(data, depth)
        else:
            form = next((f for magic, f in _FORMATS.items() if data.startswith(magic)), None)
            yield self._part(data, form or "text", member)

    def _part(self, data: bytes, form: Format, member: str) -> Part:
        return Part(data, form, f"{self.origin}, {member}" if member else self.origin, member)

    def _spend(self, size: int) -> None:
        self.used += size
        limits.check_unpacked(self.used, self.limit, self.origin)

    def _inflate(self, data: bytes, opener: Callable[..., Any]) -> bytes:
        """These formats do not declare their size, so large content is measured before it is kept.

        It is refused as soon as the part that is unpacked shows what the whole will come to.
        """
        packed, content, size = io.BytesIO(data), io.BytesIO(), 0
        # A gzip ends with the size of its last member, short of any multiple of 4 GB.
        declared = int.from_bytes(data[-4:], "little") if opener is gzip.open else 0
        room = self.limit - self.used
        with opener(packed) as stream:
            while chunk := stream.read(_CHUNK):
                size += len(chunk)
                self._spend(len(chunk))
                limits.check_unpacked(size, limits.unpacked_limit(packed.tell()), self.origin)
                if size <= limits.ALWAYS_UNPACKED:
                    content.write(chunk)
                elif not size <= declared <= room:
                    limits.check_unpacked(
                        0.98 * size * len(data) / packed.tell(), room, self.origin
                    )
        if size <= limits.ALWAYS_UNPACKED:
            return content.getvalue()
        del content
        with opener(io.BytesIO(data)) as stream:
            return bytes(stream.read(size))

    def _zip(self, data: bytes, member: str, depth: int) -> Iterator[Part]:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            entries = archive.infolist()
            limits.check_count(len(entries), limits.MAX_MEMBERS, "files", self.origin)
            self._spend(sum(entry.file_size for entry in entries))
            if _WORKBOOK_PARTS & set(archive.namelist()):
                yield self._part(data, "workbook", member)
                return
            for entry in sorted(entries, key=lambda entry: entry.filename):
                if entry.filename.endswith("/") or _is_hidden(entry.filename):
                    continue
                if entry.flag_bits & 1:
                    raise UserError(f"{self.origin}: the archive has a password; unpack it first")
                with archive.open(entry) as stream:  # reads no more than the size it declared
                    content = stream.read(entry.file_size + 1)
                yield from self.parts(content, entry.filename, depth + 1)

    def _tar(self, data: bytes, depth: int) -> Iterator[Part]:
        with tarfile.open(fileobj=io.BytesIO(data), mode="r:") as archive:
            for count, entry in enumerate(archive, 1):
                limits.check_count(count, limits.MAX_MEMBERS, "files", self.origin)
                plain = entry.isfile() and not entry.issparse() and not _is_hidden(entry.name)
                if plain and (stream := archive.extractfile(entry)):
                    yield from self.parts(stream.read(), entry.name, depth + 1)


def _is_hidden(path: str) -> bool:
    return path.startswith("__MACOSX/") or path.rpartition("/")[2].startswith((".", "~$"))
