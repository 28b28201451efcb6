"""Workbooks, Parquet, DataFrames, archives, and the limits on their size."""

import bz2
import decimal
import gzip
import io
import lzma
import struct
import tarfile
import tracemalloc
import zipfile

import openpyxl
import pandas as pd
import pytest

from support.files import BARS, OTHER_BARS, assert_closes, clean_lines, lines, read, read_one
from volspec.tasks.problems import UserError
from volspec.tasks.read import limits, read_file, read_frame

CLEAN = lines(clean_lines()).encode()
OTHER = lines("date,close", (f"{bar.day},{bar.close}" for bar in OTHER_BARS)).encode()
CLOSES = [["Date", "Close"], *([bar.day, bar.close] for bar in BARS)]


def saved(write):
    buffer = io.BytesIO()
    write(buffer)
    return buffer.getvalue()


def workbook(**sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return saved(book.save)


def zipped(members):
    def write(buffer):
        with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, data in members.items():
                archive.writestr(name, data)

    return saved(write)


def tarred(data):
    def write(buffer):
        with tarfile.open(fileobj=buffer, mode="w:gz") as archive:
            entry = tarfile.TarInfo("prices.csv")
            entry.size = len(data)
            archive.addfile(entry, io.BytesIO(data))

    return saved(write)


def frame(bars=BARS):
    table = pd.DataFrame(bars)
    return table.set_index(pd.DatetimeIndex(table.pop("day")).rename(None))


PACKED = {
    "gzip": lambda: gzip.compress(CLEAN),
    "bzip2": lambda: bz2.compress(CLEAN),
    "xz": lambda: lzma.compress(CLEAN),
    "tar": lambda: tarred(CLEAN),
    "zip": lambda: zipped(
        {"a/prices.csv": CLEAN, "README": "Version 2\n1\n", "__MACOSX/._p": "\0"}
    ),
    "xlsx": lambda: workbook(Notes=[["Rows", 90], ["Year", 2020]], Data=[[], ["Title"], *CLOSES]),
    "zipped xlsx": lambda: zipped({"prices.xlsx": workbook(Data=CLOSES)}),
    "parquet": lambda: saved(frame().to_parquet),
    "gzipped parquet": lambda: gzip.compress(saved(frame().to_parquet)),
    "feather": lambda: saved(frame().reset_index().to_feather),
}


@pytest.mark.parametrize("form", PACKED)
def test_the_format_is_told_from_the_content(form):
    series = read_one(PACKED[form](), file="prices.txt")
    assert_closes(series)
    assert series.name == "prices"


@pytest.mark.parametrize("form", PACKED)
def test_a_file_cut_short_is_refused(form):
    data = PACKED[form]()
    with pytest.raises(UserError, match=r"^prices.csv: [^\n]*damaged or cut short[^\n]*$"):
        read(data[: len(data) // 2])


def test_sheets_and_members_name_their_series():
    other = [["Date", "Close"], *([bar.day, bar.close] for bar in OTHER_BARS)]
    for data in workbook(AAA=CLOSES, BBB=other), zipped({"AAA.csv": CLEAN, "BBB.csv": OTHER}):
        assert [series.name for series in read(data)] == ["AAA", "BBB"]
        assert_closes(read_one(data, sheet="bbb"), OTHER_BARS)
        assert_closes(read_one(data, columns=["bbb"]), OTHER_BARS)
        with pytest.raises(UserError, match="no sheet or file 'BBC'; did you mean 'BBB"):
            read(data, sheet="BBC")


def test_a_bad_member_spares_the_others():
    good, bad = read(zipped({"a.csv": CLEAN, "b.csv": CLEAN.replace(b".", b",")}), file="all.zip")
    assert_closes(good)
    assert bad.error.startswith("all.zip, b.csv, line 2")


def test_a_workbook_mixes_stored_numbers_with_typed_ones():
    values = [1.234, "1,5", 1.25e-7, "2.000,5", 3]
    rows = [["Datum", "x"], *([bar.day, v] for bar, v in zip(BARS, values, strict=False))]
    assert read_one(workbook(S=rows)).values.tolist() == [1.234, 1.5, 1.25e-7, 2000.5, 3]


def test_a_bad_cell_in_a_workbook_is_reported_with_its_sheet_and_row():
    error = read_one(workbook(Data=[[], *CLOSES[:9], [BARS[-1].day, "tbc"]]), file="p.xlsx").error
    assert error.startswith("p.xlsx, sheet Data, row 11: 'tbc'")


FRAMES = {
    "index": lambda: frame(),
    "zone": lambda: frame().tz_localize("Asia/Tokyo"),
    "periods": lambda: frame().to_period("D"),
    "column": lambda: pd.DataFrame(BARS),
    "text": lambda: pd.DataFrame(BARS).astype(str),
    "decimals": lambda: frame()[["close"]].map(lambda x: decimal.Decimal(str(x))),
    "two levels": lambda: pd.concat({"AAA": frame()}, axis=1).swaplevel(axis=1),
    "long": lambda: pd.concat({"AAA": frame(), "BBB": frame(OTHER_BARS)}),
}


@pytest.mark.parametrize("form", FRAMES)
def test_frames_and_their_parquet_files(form):
    table = FRAMES[form]()
    for found in read_frame(table, "query"), read(saved(table.to_parquet)):
        assert_closes(found[0])
        assert len(found) == (2 if form == "long" else 1)


def test_an_empty_frame_is_refused():
    with pytest.raises(UserError, match="no rows"):
        read_frame(frame().iloc[:0], "query")


def test_a_missing_file_and_a_folder(tmp_path):
    with pytest.raises(UserError, match="no such file"):
        read_file(tmp_path / "absent.csv")
    with pytest.raises(UserError, match="folder"):
        read_file(tmp_path)


def test_a_file_over_the_limit_is_refused_unread(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(limits.MAX_BYTES + 1)
    with pytest.raises(UserError, match="over the limit of 2,000 MB"):
        read_file(tmp_path / "huge.csv")


def test_archives_that_unpack_past_the_limit_are_refused():
    megabyte = gzip.compress(bytes(10**6))
    for data in megabyte * 3000, zipped({"a.gz": megabyte * 3000}):
        with pytest.raises(UserError, match="unpacks to more than"):
            read(data)
    with pytest.raises(UserError, match="nested"):
        read(gzip.compress(gzip.compress(gzip.compress(gzip.compress(CLEAN)))))


def test_a_stray_cell_in_the_far_corner_of_a_sheet_is_refused():
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1000000"] = "date", 1
    with pytest.raises(UserError, match="cells in a sheet"):
        read(saved(book.save))


def test_too_many_columns_are_refused():
    with pytest.raises(UserError, match="columns are over the limit"):
        read("1.5," * limits.MAX_COLUMNS + "1.5\n")


@pytest.mark.parametrize("version", [114, 118])
def test_stata_files(version):
    table = frame()[["close"]].astype("float32").rename_axis("date")
    data = saved(lambda file: table.to_stata(file, version=version, convert_dates={"date": "td"}))
    assert_closes(read_one(data, file="prices.dta"))
    with pytest.raises(UserError, match="damaged or cut short"):
        read(data[: len(data) // 2])


@pytest.mark.parametrize(("start", "name"), [(b"$FL2@(#)", "SPSS"), (b"RDX3\nX\n", "R data")])
def test_other_programs_files_are_refused_by_name(start, name):
    with pytest.raises(UserError, match=f"{name}.*save the data as CSV"):
        read(gzip.compress(start + bytes(500)))


def test_an_xls_that_only_the_second_reader_opens():
    pytest.importorskip("xlrd")

    def label(row, column, text):
        return struct.pack("<4H3xB", 4, 8 + len(text), row, column, len(text)) + text.encode()

    records = [struct.pack("<4H", 9, 4, 2, 16), label(0, 0, "Date"), label(0, 1, "Close")]
    for row, bar in enumerate(BARS, 1):
        records += [label(row, 0, str(bar.day)), struct.pack("<4H3xd", 3, 15, row, 1, bar.close)]
    assert_closes(read_one(b"".join(records) + struct.pack("<2H", 10, 0), file="prices.xls"))


@pytest.mark.parametrize("count", [1, 3, 30])
def test_a_sheet_of_contents_is_no_series(count):
    rows = [[f"Data {i}", f"Fuel {i}", i + 1, "5/3/2021"] for i in range(count)]
    series = read_one(workbook(Inhalt=[["Sheet", "About", "Series", "Up to"], *rows], D=CLOSES))
    assert_closes(series)
    assert series.name == "prices"


def test_content_past_the_limit_is_refused_from_its_first_part(monkeypatch):
    monkeypatch.setattr(limits, "MAX_BYTES", 100_000_000)
    monkeypatch.setattr(limits, "ALWAYS_UNPACKED", 5_000_000)
    block = CLEAN * 200
    data = gzip.compress(block) * (150_000_000 // len(block))
    tracemalloc.start()
    with pytest.raises(UserError, match="unpacks to more than"):
        read(data)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 30_000_000


def test_large_content_within_the_limit_is_read_whole(monkeypatch):
    monkeypatch.setattr(limits, "ALWAYS_UNPACKED", 100)
    assert_closes(read_one(gzip.compress(CLEAN)))
    assert_closes(read_one(bz2.compress(CLEAN)))


def test_a_member_without_a_name():
    assert_closes(read_one(zipped({"@": CLEAN}).replace(b"\0\0@", b"\0\0\0")))
