"""Sheets from Parquet files, which are measured before they are read."""

import io
from collections.abc import Iterator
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
        _require_within_limits(file, data)
        return arrow_sheet(file.read(use_threads=False))
    except InputError:
        raise
    except (pa.ArrowException, OSError, ValueError, OverflowError, LookupError) as error:
        raise InputError(f"this is not a readable Parquet file ({error}). Save it again.") from None


def _require_within_limits(file: Any, data: bytes) -> None:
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
            for size in _text_sizes(data, column, chunks, count - rows):
                require_text_within_limit(text := text + size)


def _text_sizes(data: bytes, column: Any, chunks: list[Any], in_lists: int) -> Iterator[int]:
    """Yield the bytes that each part of a column takes, once each cell has a copy of its text."""
    import pyarrow.compute as pc
    import pyarrow.parquet as pq

    is_by_prefix = any("DELTA" in encoding for chunk in chunks for encoding in chunk.encodings)
    is_plain_text = column.path == column.name and column.logical_type.type in ("STRING", "NONE")
    if is_plain_text and not is_by_prefix:
        file = pq.ParquetFile(io.BytesIO(data), read_dictionary=[column.path])
        parts = file.read([column.path], use_threads=False).column(0).chunks
        for part in parts:
            cells = getattr(part, "storage", part)  # of an extension type
            if hasattr(cells, "dictionary"):
                yield pc.sum(pc.binary_length(cells.dictionary).take(cells.indices)).as_py() or 0
            else:
                yield cells.nbytes
        return
    # No text is longer than its chunk, so a batch of this many rows fits in memory.
    longest = max(max(chunk.total_uncompressed_size for chunk in chunks), 1)
    require_text_within_limit(longest * in_lists)  # which may all be in one row
    batch_size = min(max(limits.UNPACKED_BYTES // 2 // longest, 1), _LARGEST_BATCH)
    file = pq.ParquetFile(io.BytesIO(data))
    for batch in file.iter_batches(batch_size, columns=[column.path], use_threads=False):
        # A dictionary within a list or a struct stays packed, and its longest text bounds a cell.
        is_packed = "dictionary<" in str(batch.schema.types)
        yield longest * batch.num_rows if is_packed else batch.nbytes
