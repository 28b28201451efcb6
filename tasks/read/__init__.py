"""Read the files people have into dated series.

A file is unpacked (``unpack``) and split into a grid of cells (``delimited``, ``workbook``). The
table in the grid is found (``locate``, ``header``); Parquet and DataFrames are tables already
(``frames``). Then come its dates (``timeline``), its assets (``layout``), the columns to read
(``choose``), their values (``numbers``, ``observations``) and what those are (``kind``).

Names load on first use, so that the options alone do not import Arrow.
"""

from typing import TYPE_CHECKING

from volcore.common.lazy import lazy_exports

if TYPE_CHECKING:
    from volspec.tasks.read.files import read_bytes as read_bytes
    from volspec.tasks.read.files import read_file as read_file
    from volspec.tasks.read.files import read_frame as read_frame
    from volspec.tasks.read.options import ReadOptions as ReadOptions
else:
    __getattr__, __dir__, __all__ = lazy_exports(__name__)
