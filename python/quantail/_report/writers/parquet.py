"""A report's records as Parquet."""

from itertools import chain
from typing import Any

from quantail._base.errors import InputError
from quantail._io import files
from quantail._report.model import Report


def require_arrow() -> Any:
    try:
        import pyarrow.parquet
    except ImportError:
        raise InputError("writing Parquet needs pyarrow. Run: pip install pyarrow") from None
    return pyarrow


def write(report: Report, path: files.PathLike) -> None:
    arrow = require_arrow()
    with files.opened(path, files.PARQUET) as file:
        tables = map(arrow.table, report.marked_records())
        first = next(tables)
        with arrow.parquet.ParquetWriter(file, first.schema) as writer:
            for table in chain([first], tables):
                writer.write_table(table)
