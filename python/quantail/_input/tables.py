"""Tables, from CSV files and from pandas or polars frames."""

import csv
import io
import os
import re
from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from quantail._errors import Faults, InputError, located, shown, suggestion
from quantail._input.text import read_text


@dataclass(frozen=True)
class Table:
    name: str
    header: list[str]
    # Each row's number as its author sees it, and a cell for each column. An empty cell is None.
    rows: list[tuple[int, list[object]]]

    def place(self, row: int) -> str:
        return f"{self.name}, row {row}"

    def records(self, keys: Collection[str]) -> Iterator[tuple[str, dict[str, object]]]:
        """Each row's place, and its filled cells by column. The columns must be among `keys`."""
        columns = [re.sub(r"[\s-]+", "_", title.lower()) for title in self.header]
        if not any(column in keys for column in columns):
            raise InputError(
                f"{self.name}: the first row, {shown(self.header)}, names no known column. "
                "Start the table with its header."
            )
        faults = Faults()
        for index, column in enumerate(columns):
            if not column and any(cells[index] is not None for _, cells in self.rows):
                faults.add(self.name, f"column {index + 1} has no title. Name it, or remove it.")
        for column, count in Counter(filter(None, columns)).items():
            if column not in keys:
                faults.add(
                    self.name, f"{shown(column)} is not a column. {suggestion(column, keys)}"
                )
            elif count > 1:
                faults.add(self.name, f"there are {count} columns named {column!r}. Keep one.")
        faults.raise_any()
        for row, cells in self.rows:
            filled = zip(columns, cells, strict=True)
            yield self.place(row), {column: cell for column, cell in filled if cell is not None}


def as_table(source: object, name: str) -> Table | None:
    """Reads a path or a frame, and gives None for anything else. A frame is called `name`."""
    if isinstance(source, str | os.PathLike):
        return _read_csv(Path(source))
    if hasattr(source, "columns"):
        return _read_frame(source, name)
    return None


def _tidy(cell: object) -> object:
    return (cell.strip() or None) if isinstance(cell, str) else cell


def _read_csv(path: Path) -> Table:
    with located(str(path)):
        text = read_text(path)
        first_line = text.lstrip().partition("\n")[0]
        delimiter = max(",\t;", key=first_line.count)
        if delimiter == ";":
            # Such files often write 1.200 for twelve hundred, which would be misread in silence.
            raise InputError(
                "the columns are separated by semicolons. Save the file with commas between "
                "columns, and a point for decimals."
            )
        reader = csv.reader(io.StringIO(text), delimiter=delimiter, strict=True)
        rows: list[tuple[int, list[object]]] = []
        line = 1
        try:
            for cells in reader:
                if any(cell.strip() for cell in cells):
                    rows.append((line, [_tidy(cell) for cell in cells]))
                line = reader.line_num + 1
        except csv.Error as error:
            raise InputError(f"row {line} is not valid CSV ({error}). Check its quotes.") from None
        if not rows:
            raise InputError("the file is empty. Start it with a row of column names.")

    table = Table(str(path), [str(title or "") for title in rows[0][1]], rows[1:])
    width = len(table.header)
    faults = Faults()
    for row, values in table.rows:
        if any(cell is not None for cell in values[width:]):
            faults.add(
                table.place(row),
                f"there are {len(values)} cells for {width} columns. Look for a stray comma.",
            )
        values[:] = (values + [None] * width)[:width]
    faults.raise_any()
    return table


def _read_frame(frame: Any, name: str) -> Table:
    if hasattr(frame, "iter_rows"):  # polars
        rows = frame.iter_rows()
    else:
        labels = frame.index
        is_meaningful = labels.name is not None or labels.inferred_type == "string"
        if is_meaningful and (labels.name or "name") not in frame.columns:
            frame = frame.rename_axis(labels.name or "name").reset_index()
        rows = frame.astype(object).where(frame.notna(), None).itertuples(index=False)
    return Table(
        name,
        [str(title).strip() for title in frame.columns],
        [(row, [_tidy(cell) for cell in cells]) for row, cells in enumerate(rows, start=1)],
    )
