"""A table of losses, or of profits, from another system."""

import re
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from quantail._base import values
from quantail._base.arrays import Array
from quantail._base.errors import Faults, InputError, listed, shown, suggestion
from quantail._base.findings import Finding
from quantail._base.names import Names
from quantail._io.cells import floats, is_missing, is_number, is_total, squeezed
from quantail._io.reader import Reader, header_place
from quantail._io.sheets import Row, Sheet
from quantail._io.tables import Table

WEIGHT_TITLES = ("weight", "weights", "probability", "prob")
_USUAL_TITLES = (
    *("loss", "losses", "pnl", "pl", "pandl", "profit", "profitloss", "profitandloss", "dailypnl"),
)
_INDEX_TITLES = ("date", "day", "scenario", "id", "index", "path", "trial", "no")
_PROFITS = re.compile(
    r"pnl|profit|gewinn|rendite|rendement|(?<![a-z])(p ?(&|/|and|\+)? ?l|g ?[u/&] ?[vl]|rets?|"
    r"(log)?returns?|gains?|income|earnings|revenues?|performance|perf|change|chg)(?![a-z])"
)
_FAILED = re.compile(r"#[A-Z/0]+[!?]|[-+]?inf(inity)?", re.IGNORECASE)
_HEADER_WITHIN = 100  # rows


def is_of_profits(title: str) -> bool:
    words = re.sub(r"(?<=[a-z])(?=[A-Z][a-zL])", " ", title).lower()
    return bool(_PROFITS.search(words) or _PROFITS.search(title.lower()))


def _locate(rows: Sequence[Row]) -> int | None:
    """The header has a usual title with numbers under it. Failing that, it is the row before the
    numbers, and before any missing values that open them."""
    top = [cells for _, cells in rows[:_HEADER_WITHIN]]

    def heads_numbers(row: int, column: int) -> bool:
        below = (cells[column] for cells in top[row + 1 :] if column < len(cells))
        given = [is_number(cell) for cell in below if not is_missing(cell)]
        return 2 * sum(given[:10]) >= len(given[:10]) > 0

    titled = [
        row
        for row, cells in enumerate(top)
        for column, cell in enumerate(cells)
        if squeezed(cell) in _USUAL_TITLES and heads_numbers(row, column)
    ]
    if titled:  # the last of a run, since the file's own title may be one too
        return next(row for row in titled if row + 1 not in titled)
    start = next((row for row, cells in enumerate(top) if any(map(is_number, cells))), None)
    while start and any(map(_stands_for_a_number, top[start - 1])):
        start -= 1
    while start and start > 1 and _is_like(top[start - 1], top[start]):
        start -= 1
    return None if start is None else start - 1


def _stands_for_a_number(cell: object) -> bool:
    return cell is not None and (is_missing(cell) or bool(_FAILED.fullmatch(str(cell))))


def _is_like(cells: Sequence[object], data: Sequence[object]) -> bool:
    """A row that starts as the data do, with a date or a numbered label, and has no number."""
    shapes = [re.sub(r"\d+", "1", str(row[0])) for row in (cells, data)]
    return len(data) > 1 and shapes[0] == shapes[1] and "1" in shapes[0]


class LossTable:
    def __init__(self, source: object, reader: Reader) -> None:
        wanted = "a column of numbers"
        name, sheet = reader.sheet(source, "losses", _locate, wanted)
        table = Table.cut(name, sheet, header_place(name, sheet, _locate, wanted))
        self._table, self._warnings = table, reader.warnings
        others = {
            row for cells in table.columns for row in np.flatnonzero(cells.where(is_total)).tolist()
        }
        end = len(table)
        while end and (end - 1 in others or _is_a_footnote(table.row(end - 1))):
            others.add(end := end - 1)
        self._gaps = _gaps(sheet, table.numbers[:end].tolist(), len(table.header))
        table.leave_out(sorted(others), "totals or notes", reader.warnings)
        self.titles = list(map(table.title, range(len(table.header))))
        self._numeric = [k for k, cells in enumerate(table.columns) if any(map(is_number, cells))]
        reader.read_numbers(table, self._numeric)

    def find(self, title: str | None, usual: Sequence[str]) -> int | None:
        if title is None:
            found = [index for index in self._numeric if squeezed(self.titles[index]) in usual]
            # In a table of scenarios, "loss: (no group)" is a part, and not a loss with its unit.
            found = [k for k in found if not self.titles[k].startswith("loss: ")] or found
            if len(found) > 1:
                raise InputError(
                    f"{self._table.name}: {listed([shown(self.titles[i]) for i in found])} could "
                    "each be meant. Name the column."
                )
            return found[0] if found else None
        if (match := Names(self.titles).find(str(title))) is None:
            raise InputError(
                f"{self._table.name} has no column {shown(title)}. {suggestion(title, self.titles)}"
            )
        return self.titles.index(match)

    def column_of_losses(self, title: str | None, weights: int | None) -> int:
        if (found := self.find(title, _USUAL_TITLES)) is not None:
            return found
        left = [
            index
            for index in self._numeric
            if index != weights and squeezed(self.titles[index]) not in _INDEX_TITLES
        ]
        left = [index for index in left if self._table.header[index]] or left  # an index has none
        if len(left) != 1:
            choices = listed([shown(self.titles[index]) for index in left]) or "none"
            raise InputError(
                f"{self._table.name} needs one column of losses, but its columns of numbers are: "
                f"{choices}. Set column."
            )
        return left[0]

    def _missing(self, index: int) -> list[int]:
        rows = self._table.numbers[self._table.columns[index].where(is_missing)]
        return sorted([*self._gaps, *rows.tolist()])

    def skip_empty_first(self, index: int) -> None:
        """The change into the first day is unknown, and leaving it out biases nothing."""
        table, missing = self._table, self._missing(index)
        if len(missing) == 1 and table and missing[0] <= table.numbers[0]:
            self._warnings.append(
                Finding(
                    "rows-left-out",
                    f"the first value of {self.titles[index]}, in row {missing[0]}, is "
                    "empty, as a first difference is, and was left out.",
                    table.name,
                )
            )
            table.remove([] if self._gaps else [0])
            self._gaps = []

    def take(self, index: int) -> Array:
        table, title, faults = self._table, self.titles[index], Faults()
        if missing := self._missing(index):
            faults.add(
                table.name,
                f"{len(missing):,} of the {len(table) + len(self._gaps):,} values of {title} are "
                f"missing, in rows {listed(missing)}. Fill them in, or remove their rows.",
            )
        cells = table.columns[index]
        numbers = floats(cells, values.fraction)
        for row in np.flatnonzero(np.isnan(numbers)):
            if not is_missing(cells[row]):
                with faults.at(table.place(row)):
                    values.checked(title, cells[row], values.fraction)
        faults.raise_any()
        return numbers


def _is_a_footnote(cells: Sequence[object]) -> bool:
    has_value = any(is_number(c) or (c is not None and is_missing(c)) for c in cells)
    return not has_value and " " in str(cells[0])


def _gaps(sheet: Sheet, rows: list[int], width: int) -> list[int]:
    """The rows with nothing in them. In a file of one column, that is how a value is missing."""
    if 0 in (sheet.numbers[0], *sheet.empty_rows[:1]):  # a frame
        return [row for row in sheet.empty_rows if row]
    steps = {after - before for before, after in pairwise(rows)}
    if width > 1 or not rows or (steps == {2} and len(rows) > 2):  # or line ends were doubled
        return []
    header = sheet.numbers[sheet.numbers < rows[0]].max(initial=0)
    written_empty = {row for row in sheet.empty_rows if row > header and sheet.delimiter}
    return sorted(written_empty | set(range(rows[0], rows[-1])).difference(sheet.numbers.tolist()))
