"""Small files that stand for huge tables are refused at once, and within 4 GB of address space."""

import bz2
import gzip
import io
import json
import lzma
import struct
import subprocess
import sys
import zipfile
import zlib
from functools import cache

import numpy as np
import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import xlwt

import quantail as qt
from quantail._base import limits

MEGABYTE = bytes(2**20)
LONG_TEXT = "x" * 100_000
READ_EACH = """
import json, pathlib, resource, sys
resource.setrlimit(resource.RLIMIT_AS, (4 << 30, 4 << 30))
import quantail as qt
for file in sorted(pathlib.Path(sys.argv[1]).iterdir()):
    try:
        qt.Book(horizon="1bd", assets={"A": qt.GBM(spot=1, vol=0.2)}, positions=file)
    except qt.InputError as error:
        print(json.dumps([file.name, str(error)]), flush=True)
"""


def zip_of(raw, method, size, name="a.csv"):
    """Return a zip whose one member has these compressed bytes, and states this size."""
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr(name, raw)
        archive.filelist[0].compress_type, archive.filelist[0].file_size = method, size
    return file.getvalue()


@cache
def bzip2_of_zeros(blocks):
    """Return one stream of many blocks of 10 MB. They are joined by bits, and not by bytes."""
    stream = bz2.compress(MEGABYTE * 10)
    bits = f"{int.from_bytes(stream[4:]):0{8 * len(stream) - 32}b}"
    bits = bits[: bits.rindex(f"{0x177245385090:048b}")] * blocks
    return stream[:4] + int(bits[: len(bits) // 8 * 8], 2).to_bytes(len(bits) // 8)


def xlsx_of(rows, shared="", sheets=1, method=zipfile.ZIP_DEFLATED):
    workbook = openpyxl.Workbook()
    workbook.active["A1"] = "text"
    for _ in range(sheets - 1):
        workbook.create_sheet()
    workbook.save(plain := io.BytesIO())
    with zipfile.ZipFile(plain) as old, zipfile.ZipFile(file := io.BytesIO(), "w", method) as new:
        for name in old.namelist():
            if "worksheets/" in name:
                new.writestr(name, f"<worksheet><sheetData>{rows}</sheetData></worksheet>")
            elif "sharedStrings" not in name:
                new.writestr(name, old.read(name))
        new.writestr("xl/sharedStrings.xml", f"<sst><si><t>{shared}</t></si></sst>")
    return file.getvalue()


def xls_of(sheets, cells):
    workbook = xlwt.Workbook()
    for number in range(sheets):
        sheet = workbook.add_sheet(f"S{number}")
        for cell in cells:
            sheet.write(*cell)
    workbook.save(file := io.BytesIO())
    return file.getvalue()


def parquet_of(column, **options):
    pq.write_table(pa.table({"a": column}), file := io.BytesIO(), compression="zstd", **options)
    return file.getvalue()


def shared(text, rows):
    return pa.DictionaryArray.from_arrays(np.zeros(rows, np.int32), [text])


def xz_with_a_huge_dictionary():
    stream = bytearray(lzma.compress(b"a,b"))
    stream[16] = 40  # 4 GB
    stream[20:24] = struct.pack("<I", zlib.crc32(stream[12:20]))
    return bytes(stream) + b"damage"


NUMBER, TEXT = "<c><v>1</v></c>", '<c t="s"><v>0</v></c>'
FAR = '<row><c r="A1"><v>1</v></c></row><row><c r="S1000000"><v>1</v></c></row>'
WIDE_ROW = f"<row>{'<c/>' * 16_000}{NUMBER}</row>"
BY_PREFIX = {"use_dictionary": False, "column_encoding": "DELTA_BYTE_ARRAY"}
OVERSIZED = {
    "zip-bzip2": (lambda: zip_of(bzip2_of_zeros(480), 12, 4 * 10**9), "past the limit of 128 MB"),
    "zip-bzip2-false-size": (lambda: zip_of(bzip2_of_zeros(480), 12, 9), "stated size"),
    "xlsx-bzip2": (lambda: zip_of(bzip2_of_zeros(480), 12, 9, "xl/workbook.xml"), "stated size"),
    "xz-dictionary": (xz_with_a_huge_dictionary, "cannot be unpacked"),
    "csv-long-cell": (lambda: gzip.compress(b"x" * 2**20) * 8, "field larger"),
    "csv-wide-row": (lambda: gzip.compress(b"," * 2**20) * 5, "columns is past the limit"),
    "parquet-dictionary": (lambda: parquet_of(shared(LONG_TEXT, 80_000)), "bytes of text"),
    "parquet-plain-type": (
        lambda: parquet_of(shared(LONG_TEXT, 80_000), store_schema=False),
        "bytes of text",
    ),
    "parquet-list": (
        lambda: parquet_of(pa.ListArray.from_arrays([0, 80_000], shared(LONG_TEXT, 80_000))),
        "bytes of text",
    ),
    "parquet-struct": (
        lambda: parquet_of(pa.StructArray.from_arrays([shared(LONG_TEXT, 80_000)], ["b"])),
        "bytes of text",
    ),
    "xls-far-cells": (lambda: xls_of(30, [(65_535, 255, 1)]), "cells in its sheets"),
    "xlsx-no-references": (
        lambda: xlsx_of(f"{WIDE_ROW}{'<row/>' * 100_000}<row>{NUMBER}</row>"),
        "cells in its sheets",
    ),
    "xlsx-row-references": (
        lambda: xlsx_of(f'{WIDE_ROW}<row r="1000000">{NUMBER}</row>'),
        "cells in its sheets",
    ),
    "xlsx-far-cells": (lambda: xlsx_of(FAR, sheets=30), "cells in its sheets"),
    "xlsx-shared-text": (
        lambda: xlsx_of(f"<row>{TEXT}</row>" * 80_000, LONG_TEXT),
        "bytes of text",
    ),
}


@pytest.fixture(scope="module")
def refusals(tmp_path_factory):
    folder = tmp_path_factory.mktemp("oversized")
    for name, (content, _) in OVERSIZED.items():
        (folder / name).write_bytes(content())
    command = [sys.executable, "-c", READ_EACH, folder]
    run = subprocess.run(command, capture_output=True, text=True, timeout=120, check=False)
    assert run.returncode == 0, run.stderr
    return dict(map(json.loads, run.stdout.splitlines()))


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the cap")
@pytest.mark.parametrize("name", OVERSIZED)
def test_an_oversized_file_is_refused_within_the_memory_cap(name, refusals):
    message = refusals[name]
    assert OVERSIZED[name][1] in message


def quantities(path):
    book = qt.Book(horizon="1bd", assets={"A": qt.GBM(spot=1, vol=0.2)}, positions=path)
    return [position.quantity for position in book.positions]


@pytest.mark.parametrize(
    ("limit", "content", "words"),
    [
        ("UNPACKED_BYTES", lambda: parquet_of(["x" * 500] * 100, **BY_PREFIX), "bytes of text"),
        ("UNPACKED_BYTES", lambda: xls_of(1, [(k, 0, "x" * 500) for k in range(99)]), "of text"),
        ("ROWS", lambda: parquet_of(pa.nulls(20_000, pa.bool_())), "rows is past"),
        ("XLS_ROWS", lambda: xls_of(3, [(4000, 0, 1)]), "rows in its sheets"),
        ("FILE_BYTES", lambda: gzip.compress(bytes(20_000)), "unpacked, the file is past"),
    ],
)
def test_other_packings_are_counted_too(limit, content, words, tmp_path, monkeypatch):
    """The limit is lowered, since these take seconds to reach at their true size."""
    (path := tmp_path / "held").write_bytes(content())
    monkeypatch.setattr(limits, limit, 10_000)
    with pytest.raises(qt.InputError, match=words):
        quantities(path)


@pytest.mark.parametrize("method", ["STORED", "DEFLATED", "BZIP2", "LZMA"])
def test_each_compression_of_a_zip_is_read_and_checked(method, tmp_path, monkeypatch):
    path = tmp_path / "held.zip"
    with zipfile.ZipFile(path, "w", getattr(zipfile, f"ZIP_{method}")) as archive:
        archive.writestr("held.csv", "type,asset,quantity\nstock,A,7\n")
    assert quantities(path) == [7]
    monkeypatch.setattr(limits, "FILE_BYTES", 20)
    with pytest.raises(qt.InputError, match="unpacked, the file is past the limit"):
        quantities(path)
    with zipfile.ZipFile(path, "w", getattr(zipfile, f"ZIP_{method}")) as archive:
        archive.writestr("held.csv", "type,asset,quantity\nstock,A,7\n")
        archive.filelist[0].file_size = 10
    with pytest.raises(qt.InputError, match="stated size"):
        quantities(path)


def test_cells_with_no_references_and_far_cells_with_only_a_style_are_read(tmp_path):
    def row(*texts):
        cells = (f'<c t="inlineStr"><is><t>{text}</t></is></c>' for text in texts)
        return f"<row>{''.join(cells)}</row>"

    (path := tmp_path / "held.xlsx").write_bytes(xlsx_of(row("asset", "qty") + row("A", 7)))
    assert quantities(path) == [7]
    workbook = openpyxl.Workbook()
    workbook.active.append(["asset", "qty"])
    workbook.active.append(["A", 7])
    workbook.active["XFD1048576"].number_format = "0.00"
    workbook.save(path)
    assert quantities(path) == [7]
