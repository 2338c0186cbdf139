"""One reader for every table: where it starts, and how its numbers and dates are written."""

import datetime
import os
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeAlias

from quantail import _limits
from quantail._errors import Faults, InputError, listed, located, shown, suggestion
from quantail._input import sheets, spelling, text, values
from quantail._input.names import Names
from quantail._input.sheets import Row

# Finds the header's place among the rows: -1 if the data has no header, None if there is no table.
Locator: TypeAlias = Callable[[Sequence[Row]], int | None]

_MISSING = {".", "-", "--", "\u2013", "\u2014", "n/a", "#n/a", "#n/a n/a"}
_MISSING_NUMBER = _MISSING | {"na", "n.a.", "nan", "null", "none", "nd"}  # NA may be a ticker
_TOTAL = re.compile(r"((grand|sub)[ -]?)?(totals?|sum|summe|gesamt)\b.*|.*\btotal:?", re.IGNORECASE)
_UNIT = re.compile(r"[(\[]\D*[)\]]|(?:[$€£]|USD|EUR|GBP)(?: ?/ ?\w+)?|%")
_UNITS_WITHIN = 10  # rows
_PLAIN_INTEGER = re.compile(r"-?\d+", re.ASCII)


def is_missing(cell: object, *, is_name: bool = False) -> bool:
    marks = _MISSING if is_name else _MISSING_NUMBER
    return cell is None or (isinstance(cell, str) and len(cell) < 9 and cell.lower() in marks)


def is_total(cell: object) -> bool:
    return isinstance(cell, str) and _TOTAL.fullmatch(cell) is not None


def _holds_units(cells: list[object]) -> bool:
    texts = [str(cell) for cell in cells if cell is not None]
    return all(_UNIT.fullmatch(text) or (text == "-" and len(cells) > 1) for text in texts)


def is_table(source: object) -> bool:
    return isinstance(source, str | os.PathLike) or sheets.is_frame(source)


@dataclass
class Table:
    name: str
    header: list[str]
    rows: list[Row]  # each with a cell for every column
    delimiter: str = ""

    def place(self, row: int) -> str:
        return f"{self.name}, row {row}"

    def texts(self, column: int) -> dict[str, int]:
        """Each distinct text in a column, with the first row that holds it."""
        return {
            cell: row
            for row, cells in reversed(self.rows)
            if isinstance(cell := cells[column], str)
        }

    def rewrite(self, column: int, meanings: dict[str, object]) -> None:
        for _, cells in self.rows:
            if isinstance(cell := cells[column], str):
                cells[column] = meanings.get(cell, cell)


@dataclass
class Reader:
    """What a user has said about their files, and the warnings that reading them has raised."""

    folder: Path = Path()
    decimal: str | None = None
    date_order: str | None = None
    encoding: str | None = None
    warnings: list[str] = field(default_factory=list)
    files: list[Path] = field(default_factory=list)  # that were read

    @classmethod
    def checked(
        cls, folder: Path, decimal: object, date_order: object, encoding: object
    ) -> "Reader":
        def optional(key: str, value: object, parse: values.Parser[str]) -> str | None:
            return None if value is None else values.checked(key, value, parse)

        return cls(
            folder,
            optional("decimal", decimal, values.choice(".", ",")),
            optional("date_order", date_order, values.choice("dmy", "mdy")),
            optional("encoding", encoding, text.encoding_name),
        )

    def table(self, source: object, role: str, locate: Locator, wanted: str) -> Table:
        """Reads a path or a frame. `wanted` describes the table, for when there is none."""
        if isinstance(source, str | os.PathLike):
            name = str(self.folder / source)
            with located(name):
                rows, delimiter = self._file_rows(Path(name), role, locate)
        elif sheets.is_frame(source):
            name, rows, delimiter = role, sheets.frame_rows(source), ""
        else:
            raise InputError(f"{role} = {shown(source)} is not a file's path or a data frame.")
        if not rows:
            raise InputError(f"{name}: the file is empty. It needs {wanted}.")
        if units := [row for row in rows[1:_UNITS_WITHIN] if _holds_units(row[1])][:1]:
            rows.remove(units[0])
            self.warnings.append(f"{name}: row {units[0][0]} was taken for units, and not used.")
        start = locate(rows)
        if start is None:
            raise InputError(
                f"{name}: no table was found. It needs {wanted}, but starts with "
                f"{shown(rows[0][1])}."
            )
        return _shaped(name, rows, start, delimiter)

    def _file_rows(self, path: Path, role: str, locate: Locator) -> tuple[list[Row], str]:
        sheet = None
        if "#" in path.name and not path.exists():
            file, _, sheet = path.name.rpartition("#")
            path = path.parent / file
        data = text.read_bytes(path)
        self.files.append(path.absolute())
        if not sheets.is_workbook(data):
            notes: list[str] = []
            decoded = text.decode(data, self.encoding, notes)
            self.warnings += [f"{path}: {note}" for note in notes]
            return sheets.text_rows(decoded)
        readers = sheets.workbook_sheets(data)
        if named := Names(readers).find(sheet or role):
            return readers[named](), ""
        if sheet:
            raise InputError(f"there is no sheet {shown(sheet)}. {suggestion(sheet, readers)}")
        read = {name: reader() for name, reader in readers.items()}
        fitting = [name for name, rows in read.items() if rows and locate(rows) is not None]
        if len(fitting) > 1:
            raise InputError(
                f"the sheets {listed(list(map(shown, fitting)))} could each hold the {role}. "
                f'Name one after the path, like "{path.name}#{fitting[0]}".'
            )
        return next(filter(None, map(read.get, fitting or read)), []), ""

    def read_numbers(self, table: Table, columns: Iterable[int]) -> None:
        """Puts each number in plain form. What is not a number is left for its parser to name."""
        readings = {
            column: {
                cell: spelling.number_readings(cell)
                for cell in table.texts(column)
                if not _PLAIN_INTEGER.fullmatch(cell)
            }
            for column in columns
        }
        _settle(table, readings, self.decimal, lambda cell: self._usual_mark(table, cell), _NUMBER)

    def _usual_mark(self, table: Table, cell: str) -> str | None:
        """For a text such as 1,200, when nothing else in the table tells."""
        if table.delimiter == ";" or ("€" in cell and table.delimiter != ","):
            return "." if "$" in cell or "£" in cell else None
        if "," in cell and table.delimiter != "," and not {"$", "£"} & set(cell):
            self.warnings.append(
                f"{table.name}: the comma in {shown(cell)} was read as separating thousands. "
                'Set decimal = "." to confirm that, or decimal = ",".'
            )
        return "."

    def read_dates(self, table: Table, columns: Iterable[int]) -> None:
        readings = {}
        for column in columns:
            for _, cells in table.rows:
                cells[column] = _as_date(cells[column])
            readings[column] = {cell: spelling.date_readings(cell) for cell in table.texts(column)}
        _settle(table, readings, self.date_order, lambda _: None, _DATE)


_NUMBER = 'Set decimal = "." or decimal = ",".'
_DATE = 'Set date_order = "dmy" or date_order = "mdy".'


def _as_date(cell: object) -> object:
    if isinstance(cell, datetime.date):
        return datetime.date(cell.year, cell.month, cell.day)
    if isinstance(cell, int | float) or (isinstance(cell, str) and re.fullmatch(r"\d{5}", cell)):
        return spelling.serial_date(float(cell)) or cell
    return cell


def _settle(
    table: Table,
    readings: dict[int, dict[str, spelling.Readings]],
    stated: str | None,
    usual: Callable[[str], str | None],
    fix: str,
) -> None:
    """Chooses between two conventions: as stated, or else as the column, or the table, shows."""
    clues = {
        column: {next(iter(ways)): cell for cell, ways in found.items() if len(ways) == 1}
        for column, found in readings.items()
    }
    in_table = set().union(*clues.values())
    faults = Faults()
    for column, found in readings.items():
        title = table.header[column] or f"column {column + 1}"
        shown_ways = {stated} if stated else set(clues[column]) or in_table
        unclear = [cell for cell, ways in found.items() if len(set(ways.values())) > 1]
        way = next(iter(shown_ways)) if len(shown_ways) == 1 else None
        if len(clues[column]) > 1 and not stated:
            first, second = clues[column].values()
            rows = table.texts(column)
            faults.add(
                table.name,
                f"{title} has {shown(first)} in row {rows[first]} and {shown(second)} in row "
                f"{rows[second]}, which follow different conventions. Write them all one way.",
            )
        elif unclear and not way and not (way := None if shown_ways else usual(unclear[-1])):
            cell = unclear[-1]
            meanings = " or ".join(map(str, found[cell].values()))
            place = table.place(table.texts(column)[cell])
            faults.add(place, f"{title} = {shown(cell)} could be {meanings}. {fix}")
        else:
            table.rewrite(
                column,
                {
                    cell: ways[way] if way else next(iter(ways.values()))
                    for cell, ways in found.items()
                    if (way in ways if way else ways)
                },
            )
    faults.raise_any()


def _shaped(name: str, rows: list[Row], start: int, delimiter: str) -> Table:
    titles = rows[start][1] if start >= 0 else [None] * len(rows[0][1])
    body = [
        row for row in rows[start + 1 :] if row[1] != titles
    ]  # a header may repeat on each page
    table = Table(name, ["" if title is None else str(title) for title in titles], body, delimiter)
    width = len(titles)
    if width == 1 and delimiter == "," and any(len(cells) > 1 for _, cells in body):
        table.delimiter = ";"  # one column has no delimiter, so its commas are in its numbers
        for _, cells in body:
            cells[:] = [",".join(str(cell) for cell in cells if cell is not None)]
    _limits.require_within(width * len(body), _limits.CELLS, f"cells in {name}", "Trim the table.")
    faults = Faults()
    for row, cells in body:
        if len(cells) != width:
            if any(cell is not None for cell in cells[width:]):
                faults.add(
                    table.place(row),
                    f"there are {len(cells)} cells for {width} columns. Look for a stray "
                    f"{shown(delimiter)}, and put quotes around a number that holds one.",
                )
            cells[:] = (cells + [None] * width)[:width]
    faults.raise_any()
    return table
