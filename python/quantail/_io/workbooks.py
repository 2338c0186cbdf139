"""Sheets from xlsx and xls workbooks, as a person sees them."""

import io
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any

from quantail._base import limits
from quantail._base.errors import InputError, shown
from quantail._base.values import Percentage
from quantail._io import xlsx_marks
from quantail._io.archives import ZIP
from quantail._io.sheets import SHRINK, Sheet, require_text_within_limit
from quantail._io.xlsx_marks import Marks
from quantail._io.xlsx_size import require_workbook_within_limits

_LEGACY = b"\xd0\xcf\x11\xe0"
_DAYS_FROM_1900_TO_1904 = 1462


@dataclass(frozen=True)
class Tab:
    """A sheet that is read only when it is wanted."""

    is_visible: bool
    read: Callable[[], Sheet]


def is_workbook(data: bytes) -> bool:
    return data.startswith((ZIP, _LEGACY))


def workbook_tabs(data: bytes) -> dict[str, Tab]:
    with _guarded():
        return _xlsx_tabs(data) if data.startswith(ZIP) else _xls_tabs(data)


@contextmanager
def _guarded() -> Iterator[None]:
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit, MemoryError):
        raise
    except BaseException as error:  # the reader's panic is not an Exception
        raise InputError(
            f"this is not a readable xlsx or xls workbook ({type(error).__name__}: "
            f"{shown(str(error))}). Save it again, with no password."
        ) from None


def _sheet(rows: list[list[Any]], marks: Marks, from_1904: bool) -> Sheet:
    for (row, column), text in marks.failures.items():
        rows += [[] for _ in range(row + 1 - len(rows))]
        rows[row] += [""] * (column + 1 - len(rows[row]))
        rows[row][column] = text

    def cell(row: int, column: int) -> object:
        return rows[row][column] if row < len(rows) and column < len(rows[row]) else ""

    for row, column in marks.percentages:
        if type(cell(row, column)) in (int, float):
            rows[row][column] = Percentage(rows[row][column])
    # A merged cell speaks for each row that it spans. Across columns it is only a heading.
    spanned = sum(max(min(last, len(rows)) - first, 0) for first, last, _ in marks.merged)
    limits.require_within(spanned, limits.CELLS, "merged cells", SHRINK)
    for first, last, column in marks.merged:
        for spanned_row in rows[first + 1 : last + 1]:
            spanned_row[column : column + 1] = [cell(first, column)]
    width = max(map(len, rows), default=0)
    sheet = Sheet.of_rows(
        range(1, len(rows) + 1), [row + [""] * (width - len(row)) for row in rows]
    )
    sheet.day_offset = _DAYS_FROM_1900_TO_1904 * from_1904
    return sheet


def _xlsx_tabs(data: bytes) -> dict[str, Tab]:
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        require_workbook_within_limits(archive)
    workbook = CalamineWorkbook.from_filelike(io.BytesIO(data))

    def read(name: str) -> Sheet:
        with _guarded(), zipfile.ZipFile(io.BytesIO(data)) as archive:
            rows = workbook.get_sheet_by_name(name).to_python(skip_empty_area=False)
            marks = xlsx_marks.sheet_marks(archive, name)
            return _sheet(list(rows), marks, xlsx_marks.counts_from_1904(archive))

    return {
        each.name: Tab(each.visible == SheetVisibleEnum.Visible, partial(read, each.name))
        for each in workbook.sheets_metadata
    }


def _xls_tabs(data: bytes) -> dict[str, Tab]:
    import xlrd

    workbook = xlrd.open_workbook(
        file_contents=data,
        formatting_info=True,
        on_demand=True,
        ragged_rows=True,
        logfile=io.StringIO(),
    )
    cells = height = 0
    for sheet in map(workbook.sheet_by_index, range(workbook.nsheets)):  # each loads in its turn
        cells, height = cells + sheet.nrows * sheet.ncols, height + sheet.nrows
        limits.require_within(cells, limits.CELLS, "cells in its sheets", SHRINK)
        limits.require_within(height, limits.XLS_ROWS, "rows in its sheets", SHRINK)
    formats = {key: each.format_str or "" for key, each in workbook.format_map.items()}
    in_percent = [
        xlsx_marks.shows_a_percentage(formats.get(style.format_key, ""))
        for style in workbook.xf_list
    ]

    def value(cell: Any) -> object:
        if cell.ctype == xlrd.XL_CELL_DATE:
            moment = xlrd.xldate_as_datetime(cell.value, workbook.datemode)
            return moment if cell.value >= 1 else moment.time()
        if cell.ctype == xlrd.XL_CELL_NUMBER and in_percent[cell.xf_index]:
            return Percentage(cell.value)
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value

    def read(sheet: Any) -> Sheet:
        with _guarded():
            merged = [(first, end - 1, column) for first, end, column, _ in sheet.merged_cells]
            rows = [list(map(value, row)) for row in sheet.get_rows()]
            require_text_within_limit(sum(len(c) for row in rows for c in row if type(c) is str))
            return _sheet(rows, Marks(merged=merged), workbook.datemode == 1)

    return {each.name: Tab(not each.visibility, partial(read, each)) for each in workbook.sheets()}
