"""A sheet's rows under their header."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from operator import eq
from typing import Any

import numpy as np

from quantail._base.errors import Faults, listed, shown
from quantail._base.findings import Finding
from quantail._io.columns import Cells, Indices
from quantail._io.sheets import Row, Sheet

_MOST_ABOVE = 10


@dataclass
class Table:
    name: str
    header: list[str]
    numbers: Indices  # of the rows, as their author sees them
    columns: list[Cells]
    above: list[Row] = field(default_factory=list)  # the rows just over the header
    delimiter: str = ""
    day_offset: int = 0

    @classmethod
    def cut(
        cls, name: str, sheet: Sheet, start: int, end: int | None = None, *, stacked: bool = False
    ) -> "Table":
        """The header is the sheet's row `start`, or absent at -1. If it is `stacked`, the rows
        above may title columns that it leaves out."""
        start = max(start, int(np.sum(sheet.numbers == 0)) - 1)
        titles = sheet[start][1] if start >= 0 else [None] * sheet.widths[0]
        above, body = sheet[max(start - _MOST_ABOVE, 0) : max(start, 0)], slice(start + 1, end)
        widths = sheet.widths[body]
        if stacked and len(widths) and any(len(cells) == widths[0] for _, cells in above):
            titles += [None] * (widths[0] - len(titles))
        header = ["" if title is None else str(title) for title in titles]
        columns = [column[body] for column in sheet.columns]
        table = cls(
            name, header, sheet.numbers[body], columns, above, sheet.delimiter, sheet.day_offset
        )
        table._fit_to_header(widths)
        repeats = np.ones(len(widths), bool)  # a header may repeat on each page
        for title, column in zip(titles, table.columns, strict=True):
            is_there = repeats.any() and title in column.values
            repeats &= column.where(partial(eq, title)) if is_there else False
        table.remove(np.flatnonzero(repeats).tolist())
        return table

    def _fit_to_header(self, widths: Indices) -> None:
        width = len(self.header)
        if width == 1 and self.delimiter == "," and widths.max(initial=0) > 1:
            self.delimiter = ";"  # one column has no delimiter, so its commas are in its numbers
            self.columns = [
                Cells.zipped(*self.columns).map(lambda row: ",".join(filter(None, row)))
            ]
        faults = Faults()
        for index in np.flatnonzero(np.any([c.filled() for c in self.columns[width:]], axis=0)):
            faults.add(
                self.place(index),
                f"there are {widths[index]} cells for {width} columns. Look for a stray "
                f"{shown(self.delimiter)}, and put quotes around a number that holds one.",
            )
        faults.raise_any()
        del self.columns[width:]

    def __len__(self) -> int:
        return len(self.numbers)

    def place(self, index: int | np.integer) -> str:
        return f"{self.name}, row {self.numbers[index]}"

    def title(self, column: int) -> str:
        return self.header[column] or f"column {column + 1}"

    def row(self, index: int) -> list[Any]:
        return [column[index] for column in self.columns]

    def remove(self, indices: Sequence[int]) -> None:
        if indices:
            kept = np.delete(np.arange(len(self)), indices)
            self.numbers, self.columns = self.numbers[kept], [cells[kept] for cells in self.columns]

    def leave_out(self, indices: Sequence[int], taken_for: str, warnings: list[Finding]) -> None:
        """Removes rows, and says so."""
        if indices:
            firsts = (next((c for c in self.row(k) if c is not None), "") for k in indices[:20])
            named = [
                f"{self.numbers[k]} ({shown(c)})" for k, c in zip(indices, firsts, strict=False)
            ]
            warnings.append(
                Finding(
                    "rows-left-out",
                    f"these rows were taken for {taken_for}, and left out: "
                    f"{listed([*named, *indices[20:]], 20)}.",
                    self.name,
                )
            )
            self.remove(indices)
