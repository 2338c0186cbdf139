"""Measures an xlsx workbook before it is read, since its reader aborts when memory runs out.

A sheet is held as a full rectangle, and each cell as a copy of its shared text. So one far cell, or
one long text, can take all the memory there is. Patterns do the counting, because an XML parser
would take too long to refuse a large sheet.
"""

import re
import zipfile
from collections import Counter

from quantail._base import limits
from quantail._base.errors import InputError
from quantail._io.archives import member_content
from quantail._io.sheets import SHRINK, require_text_within_limit
from quantail._io.xlsx_marks import column_number

_PREFIX = re.compile(rb"<(/?)[\w.-]+:")
_HAS_PREFIX = re.compile(rb":(?:c|row|si)[\s/>]")
_REFERENCE = rb"""\sr\s*=\s*["']"""
# A cell that closes its own tag has a style and no value, and takes no room.
_FILLED_COLUMN = re.compile(rb"<c(?=\s)[^<>]*?" + _REFERENCE + rb"([A-Za-z]+)[^<>]*+(?<!/)>")
_FILLED_ROW = re.compile(rb"<c(?=\s)[^<>]*?" + _REFERENCE + rb"[A-Za-z]*(\d+)[^<>]*+(?<!/)>")
_ROW_NUMBER = re.compile(rb"<row(?=\s)[^<>]*?" + _REFERENCE + rb"(\d+)")
_ANY_COLUMN = re.compile(_REFERENCE + rb"([A-Za-z]+)\d")
_ANY_ROW = re.compile(_REFERENCE + rb"[A-Za-z]+(\d+)")
_UNPLACED_CELL = re.compile(rb"<c(?=[\s/>])(?![^<>]*?" + _REFERENCE + rb")")
_SHARED_INDEX = re.compile(
    rb"""\st\s*=\s*["']s["'][^<>]*>[^<]*(?:<(?!v|/c)[^<]*)*+<v[^<>]*>\s*(\d+)"""
)


def require_workbook_within_limits(archive: zipfile.ZipFile) -> None:
    size = sum(member.file_size for member in archive.infolist())
    limits.require_within(size, limits.UNPACKED_BYTES, "bytes unpacked", SHRINK)
    if "xl/workbook.xml" not in archive.namelist():
        raise InputError("this archive is not an xlsx workbook. Save the table as xlsx or CSV.")
    cells, lengths, sheets = 0, list[int](), []
    for member in archive.infolist():
        content = member_content(archive, member)
        content = _PREFIX.sub(rb"<\1", content) if _HAS_PREFIX.search(content) else content
        if b"<sheetData" in content:
            cells += _rectangle(content)
            limits.require_within(cells, limits.CELLS, "cells in its sheets", SHRINK)
            sheets.append(content)
        elif b"<sst" in content:
            limits.require_within(content.count(b"<si"), limits.CELLS, "shared texts", SHRINK)
            lengths += map(len, content.split(b"<si")[1:])
    if cells * max(lengths, default=0) > limits.UNPACKED_BYTES:
        uses = Counter(int(index) for sheet in sheets for index in _SHARED_INDEX.findall(sheet))
        require_text_within_limit(sum(n * lengths[k] for k, n in uses.items() if k < len(lengths)))


def _rectangle(sheet: bytes) -> int:
    """Return a bound on the cells from the sheet's corner to its last filled row and column."""
    rows = sheet.count(b"<row")
    limits.require_within(rows, limits.ROWS, "rows", SHRINK)
    limits.require_within(sheet.count(b"<c"), limits.CELLS, "cells in a sheet", SHRINK)
    if not _UNPLACED_CELL.search(sheet):
        return _width(_FILLED_COLUMN, sheet) * _height(_FILLED_ROW, sheet)
    # A cell or a row that states no place follows the one before it.
    width = _width(_ANY_COLUMN, sheet) + max(
        row.count(b"<c") for row in sheet.split(b"<row")[1:] or [sheet]
    )
    numbers = _ROW_NUMBER.findall(sheet)
    last = max(_height(_ANY_ROW, sheet), max(map(int, numbers), default=0))
    return width * max(last + rows - len(numbers), 1)


def _width(pattern: re.Pattern[bytes], sheet: bytes) -> int:
    found = {match[1][:8] for match in pattern.finditer(sheet)}
    return max((column_number(letters.decode()) for letters in found), default=0)


def _height(pattern: re.Pattern[bytes], sheet: bytes) -> int:
    return max((int(match[1]) for match in pattern.finditer(sheet)), default=0)
