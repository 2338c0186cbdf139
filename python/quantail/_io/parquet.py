"""Sheets from Parquet files, which are measured before they are read."""

import io
from typing import Any

from quantail._base import limits
from quantail._base.errors import InputError
from quantail._io.frames import arrow_sheet
from quantail._io.sheets import SHRINK, Sheet, require_size, require_text_within_limit

_LARGEST_BATCH = 65_536  # rows


def is_parquet(data: bytes) -> bool:
    return data.startswith(b"PAR1\x15") or (data.startswith(b"PAR1") and data.endswith(b"PAR1"))


def parquet_sheet(data: bytes) -> Sheet:
    try:
        import pyarrow as pa
        import pyarrow.parquet as pq
    except ImportError:
        raise InputError(
            'a Parquet file needs pyarrow. Install quantail with its "parquet" extra.'
        ) from None
    try:
        file = pq.ParquetFile(io.BytesIO(data))
        _require_within_limits(file)
        return arrow_sheet(file.read(use_threads=False))
    except InputError:
        raise
    except (pa.ArrowException, OSError, ValueError, OverflowError, LookupError) as error:
        raise InputError(f"this is not a readable Parquet file ({error}). Save it again.") from None


def _require_within_limits(file: Any) -> None:
    groups = list(map(file.metadata.row_group, range(file.metadata.num_row_groups)))
    rows = sum(group.num_rows for group in groups)
    require_size(max(rows, file.metadata.num_rows), file.metadata.num_columns)
    columns = [[group.column(k) for group in groups] for k in range(file.metadata.num_columns)]
    values = [sum(chunk.num_values for chunk in chunks) for chunks in columns]
    limits.require_within(sum(values), limits.CELLS, "cells", SHRINK)  # a cell may hold a list
    size = sum(chunk.total_uncompressed_size for chunks in columns for chunk in chunks)
    limits.require_within(size, limits.UNPACKED_BYTES, "bytes unpacked", SHRINK)
    text = 0
    for column, chunks, count in zip(file.schema, columns, values, strict=True):
        if column.physical_type == "FIXED_LEN_BYTE_ARRAY":
            require_text_within_limit(text := text + column.length * count)
        elif column.physical_type == "BYTE_ARRAY" and count:
            # Rows may share a text, by a dictionary or by its prefix, but none is longer than its
            # chunk. So a batch of this many rows fits in memory, whatever they share.
            longest = max(max(chunk.total_uncompressed_size for chunk in chunks), 1)
            require_text_within_limit(longest * (count - rows))  # in the lists of one row
            batch_size = min(max(limits.UNPACKED_BYTES // 2 // longest, 1), _LARGEST_BATCH)
            for batch in file.iter_batches(batch_size, columns=[column.path], use_threads=False):
                require_text_within_limit(text := text + sum(map(_text_size, batch.columns)))


def _text_size(cells: Any) -> int:
    """Return the bytes that an Arrow array takes once each cell has a copy of its text."""
    import pyarrow as pa

    plain = cells.dictionary_decode() if pa.types.is_dictionary(cells.type) else cells
    return int(plain.nbytes)
