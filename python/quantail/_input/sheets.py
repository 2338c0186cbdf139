"""Rows of cells, from delimited text, workbooks and data frames."""

import csv
import io
import re
import zipfile
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from typing import Any, TypeAlias

from quantail import _limits
from quantail._errors import InputError, shown

# A row's number as its author sees it, and its cells. An empty cell is None.
Row: TypeAlias = tuple[int, list[object]]

_ZIP = b"PK\x03\x04"
_LEGACY_WORKBOOK = b"\xd0\xcf\x11\xe0"
_ERROR_CELL = re.compile(rb'(<c (?:[^<>]* )?)t="e"')
_BARE_FORMULA = re.compile(
    rb'<c((?: [rs]="\w+")*)(?: t="n")?((?: s="\w+")?)>'
    rb"<f[^<>]*(?:/>|>[^<]*</f>)(?:<v ?/>|<v></v>)?</c>"
)
_SHRINK = "Keep only the rows and columns that are needed."


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, _LEGACY_WORKBOOK))


def _tidy(cell: object) -> object:
    if isinstance(cell, str):
        return cell.strip().strip("\ufeff\u200b") or None
    # A workbook keeps 7203 as 7203.0, though it may be a name.
    return int(cell) if isinstance(cell, float) and cell.is_integer() and abs(cell) < 1e15 else cell


def _filled(rows: Iterable[tuple[int, Iterable[object]]]) -> list[Row]:
    tidied = ((number, list(map(_tidy, cells))) for number, cells in rows)
    return [row for row in tidied if any(cell is not None for cell in row[1])]


def text_rows(text: str) -> tuple[list[Row], str]:
    """The rows, and the delimiter."""
    if declared := re.match(r'"?sep=(.)"?\n', text):  # Excel's hint
        delimiter, text = declared[1], text[declared.end() - 1 :]
    else:
        delimiter = _delimiter(text)
    lines = text.count("\n")
    _limits.require_within(lines, _limits.ROWS, "rows", _SHRINK)
    _limits.require_within(text.count(delimiter) + lines, _limits.CELLS, "cells", _SHRINK)
    return _filled(_parse(text, delimiter)), delimiter


def _parse(text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    # Spaces after a closing quote would fail the strict reader.
    text = re.sub(rf'" +(?={re.escape(delimiter)}|\n|$)', '"', text) if '" ' in text else text
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, strict=True, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"row {line} is not valid CSV ({error}). Check its quotes.") from None


def _delimiter(text: str) -> str:
    """A tab, semicolon or bar that most rows hold beats a comma, which may be in the numbers."""
    lines = list(islice(filter(str.strip, io.StringIO(text)), 200))
    bare = [re.sub(r'"[^"]*"', "", line) for line in lines]
    counts = Counter({mark: sum(mark in line for line in bare) for mark in "\t;|"})
    mark, count = counts.most_common(1)[0]
    return mark if count and 2 * count >= sum("," in line for line in bare) else ","


def workbook_sheets(data: bytes) -> dict[str, Callable[[], list[Row]]]:
    """Each sheet's name, and a function that reads it."""
    from python_calamine import CalamineError, CalamineWorkbook

    def guarded(read: Callable[[], Any]) -> Any:
        try:
            return read()
        except InputError:
            raise
        except BaseException as error:  # the reader's panic is not an Exception
            if isinstance(error, KeyboardInterrupt | SystemExit | MemoryError):
                raise
            reason = error if isinstance(error, CalamineError) else type(error).__name__
            raise InputError(
                f"this is not a readable xlsx or xls workbook ({reason}). Save it again, with no "
                "password."
            ) from None

    if data.startswith(_ZIP):
        guarded(lambda: _check_unpacked_size(data))
        data = guarded(lambda: _with_failures_as_text(data))
    workbook = guarded(lambda: CalamineWorkbook.from_filelike(io.BytesIO(data)))

    def reader(name: str) -> Callable[[], list[Row]]:
        def cells() -> list[list[object]]:
            return list(workbook.get_sheet_by_name(name).to_python(skip_empty_area=False))

        return lambda: _filled(enumerate(guarded(cells), start=1))

    return {name: reader(name) for name in workbook.sheet_names}


def _check_unpacked_size(data: bytes) -> None:
    """A sheet is held as a full rectangle, so one far cell can take all the memory there is."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        size = sum(member.file_size for member in archive.infolist())
        _limits.require_within(size, _limits.UNPACKED_BYTES, "bytes unpacked", _SHRINK)
        if "xl/workbook.xml" not in archive.namelist():
            raise InputError("this archive is not an xlsx workbook. Save the table as xlsx or CSV.")
        for member in archive.infolist():
            content = archive.read(member)  # which also proves its stated size
            columns = set(re.findall(rb"""\sr=["']([A-Za-z]+)\d""", content))
            rows = (int(row[1]) for row in re.finditer(rb"""\sr=["'][A-Za-z]*(\d+)""", content))
            width = max(map(_column_number, columns), default=0)
            what = f"cells in {shown(member.filename)}"
            _limits.require_within(width * max(rows, default=0), _limits.CELLS, what, _SHRINK)


def _with_failures_as_text(data: bytes) -> bytes:
    """The reader takes an error such as #REF!, or a formula with no saved result, for an empty
    cell, and a default would then stand in for it."""
    mended = {}
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        for name in archive.namelist():
            if name.startswith("xl/worksheets/"):
                content, errors = _ERROR_CELL.subn(rb'\1t="str"', archive.read(name))
                content, formulas = _BARE_FORMULA.subn(
                    rb'<c\1\2 t="str"><v>a formula with no saved result</v></c>', content
                )
                if errors or formulas:
                    mended[name] = content
        if not mended:
            return data
        with zipfile.ZipFile(copy := io.BytesIO(), "w") as target:
            for name in dict.fromkeys(archive.namelist()):
                target.writestr(name, mended.get(name) or archive.read(name))
    return copy.getvalue()


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(letters.upper()[::-1]))


def is_frame(source: object) -> bool:
    return hasattr(source, "columns") or hasattr(source, "to_frame")


def frame_rows(frame: Any) -> list[Row]:
    """The header is row 0. An index that holds names or dates becomes the first column."""
    frame = frame if hasattr(frame, "columns") else frame.to_frame()
    if hasattr(frame, "iter_rows"):  # polars
        rows = ([None if cell != cell else cell for cell in row] for row in frame.iter_rows())
    else:
        labels = frame.index
        title = labels.name or ("name" if labels.inferred_type == "string" else "date")
        if (
            labels.name or labels.inferred_type not in ("integer", "empty")
        ) and title not in frame.columns:
            frame = frame.rename_axis(title).reset_index()
        rows = frame.astype(object).where(frame.notna(), None).itertuples(index=False)
    return [(0, [str(title).strip() for title in frame.columns]), *_filled(enumerate(rows, 1))]
