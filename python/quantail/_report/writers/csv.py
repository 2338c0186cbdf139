"""A report's records as CSV, with every digit."""

import csv
import io
import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from quantail._io import files
from quantail._report.model import Report


def write(report: Report, path: files.PathLike) -> None:
    with files.opened(path, files.CSV) as file:
        for number, piece in enumerate(report.marked_records()):
            out = io.StringIO()
            # Quotes keep a name in one cell where semicolons separate, too.
            writer = csv.writer(out, quoting=csv.QUOTE_NONNUMERIC)
            if number == 0:
                out.write("\N{BYTE ORDER MARK}")  # which tells Excel the encoding
                writer.writerow(map(_inert, piece))
            writer.writerows(zip(*map(_inert_column, piece.values()), strict=True))
            file.write(out.getvalue().encode(errors="replace"))


def _inert_column(column: Iterable[Any]) -> Iterable[object]:
    if not isinstance(column, np.ndarray):
        return map(_inert, column)
    values: list[object] = column.tolist()
    return values if np.isfinite(column).all() else map(_inert, values)


def _inert(cell: object) -> object:
    """A spreadsheet runs a text that starts as a formula does, unless an apostrophe comes first."""
    if isinstance(cell, str) and cell.lstrip()[:1] in ("=", "+", "-", "@"):
        return f"'{cell}"
    return None if isinstance(cell, float) and not math.isfinite(cell) else cell
