"""Tables of prices by date: histories and forward curves."""

import datetime
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from quantail._errors import Faults, InputError, listed, shown, suggestion
from quantail._input import spelling, values
from quantail._input.names import Names
from quantail._input.records import squeezed
from quantail._input.sheets import Row
from quantail._input.tables import Reader, Table, is_missing, is_total
from quantail._user_functions import Array

Dates = NDArray[np.datetime64]

_DATA_WITHIN = 100  # rows
_PRICE_TITLES = (
    "adjclose",
    "adjustedclose",
    "settle",
    "settlement",
    "close",
    "last",
    "price",
    "value",
)
_NAME_TITLES = ("asset", "symbol", "ticker", "underlying", "name")


@dataclass(frozen=True)
class Series:
    """Prices in date order. `missing` are the dates that had no price."""

    source: str
    dates: Dates
    prices: Array
    missing: Dates


def _is_date(cell: object) -> bool:
    return isinstance(cell, datetime.date) or (
        isinstance(cell, str) and bool(spelling.date_readings(cell))
    )


def is_number(cell: object) -> bool:
    return (
        bool(spelling.number_readings(cell))
        if isinstance(cell, str)
        else hasattr(cell, "__float__")
    )


def _is_serial(cell: object) -> bool:
    return (
        str(cell).isdecimal()
        and len(str(cell)) < 9
        and spelling.serial_date(int(str(cell))) is not None
    )


def date_column(cells: Sequence[object]) -> int | None:
    """Where a row of data has its date."""
    dated = [index for index, cell in enumerate(cells) if _is_date(cell)]
    return dated[0] if dated else 0 if len(cells) > 1 and _is_serial(cells[0]) else None


def _locate(rows: Sequence[Row]) -> int | None:
    """The data start at the first of a run of dated rows that holds a number."""
    start = None
    for index, (_, cells) in enumerate(rows[:_DATA_WITHIN]):
        column = date_column(cells)
        start = None if column is None else index if start is None else start
        has_number = any(is_number(cell) for i, cell in enumerate(cells) if i != column)
        # A title may hold a date too, so the next row must have one in the same place.
        continues = index + 1 == len(rows) or date_column(rows[index + 1][1]) == column
        if start is not None and has_number and (continues or start < index):
            return start - 1
        start = start if continues else None
    return start - 1 if start is not None and len(rows) > _DATA_WITHIN else None


class PriceTable:
    """A column of prices for each asset, or rows of date, name and price."""

    def __init__(self, source: object, role: str, reader: Reader) -> None:
        self._reader = reader
        table = reader.table(source, role, _locate, "a column of dates, and one of prices")
        self.name = table.name
        column = date_column(table.rows[0][1]) or 0 if table.rows else 0
        table.rows = self._dated_rows(table, column)
        reader.read_dates(table, [column])
        faults = Faults()
        for row, cells in table.rows:
            if not isinstance(cells[column], datetime.date):
                with faults.at(table.place(row)):
                    values.checked("date", cells[column], values.not_a_date)
        faults.raise_any()
        table.rows.sort(key=lambda row: str(row[1][column]))
        titles = list(map(squeezed, table.header))
        self._table, self._date_column = table, column
        self._columns = {
            index: table.header[index] or f"column {index + 1}"
            for index in range(len(titles))
            if index != column
            and titles[index] not in _NAME_TITLES
            and any(is_number(cells[index]) for _, cells in table.rows)
        }
        reader.read_numbers(table, self._columns)
        self._rows_by_name: dict[str, list[Row]] = defaultdict(list)
        if name_title := next((title for title in _NAME_TITLES if title in titles), None):
            for row, cells in table.rows:
                self._rows_by_name[str(cells[titles.index(name_title)])].append((row, cells))
        self._names = Names([*self._columns.values(), *self._rows_by_name])

    def _dated_rows(self, table: Table, column: int) -> list[Row]:
        def is_other(cells: list[object]) -> bool:
            first = cells[column]
            is_note = not any(map(is_number, cells)) and not _is_date(first)
            return not isinstance(first, datetime.date) and (is_total(first) or is_note)

        if dropped := {row for row, cells in table.rows if is_other(cells)}:
            self._reader.warnings.append(
                f"{table.name}: these rows were taken for totals or notes, and left out: "
                f"{listed(sorted(dropped))}."
            )
        return [row for row in table.rows if row[0] not in dropped]

    def has(self, name: str) -> bool:
        return self._names.find(name) is not None

    def hint(self, name: str) -> str:
        return self._names.hint(name)

    def series(self, name: str, column: str | None = None) -> Series:
        """The prices called `column`, or else `name`, or else the table's only or usual ones."""
        rows = self._table.rows
        found = self._names.find(column or name)
        if column and not found:
            raise InputError(f"column = {shown(column)} is not in {self.name}. {self.hint(column)}")
        if len(self._rows_by_name) > 1:
            owner = found if found in self._rows_by_name else self._names.find(name)
            if owner not in self._rows_by_name:
                raise InputError(f"{self.name} has no rows for {shown(name)}. {self.hint(name)}")
            rows = self._rows_by_name[owner]
        named = [index for index, title in self._columns.items() if title == found]
        if len(named) > 1:
            raise InputError(
                f"{self.name}: there are {len(named)} columns named {found!r}. Keep one."
            )
        return self._read(rows, named[0] if named else self._usual_column(name))

    def _usual_column(self, name: str) -> int:
        by_title = {squeezed(title): index for index, title in self._columns.items()}
        usual = [by_title[title] for title in _PRICE_TITLES if title in by_title]
        if not usual and len(self._columns) != 1:
            hint = (
                suggestion(name, self._columns.values()) if self._columns else "It has no numbers."
            )
            raise InputError(f"{self.name} has no column {shown(name)}, so set column. {hint}")
        return (usual or list(self._columns))[0]

    def _read(self, rows: Sequence[Row], column: int) -> Series:
        title, faults = self._columns[column], Faults()
        prices: dict[object, tuple[int, float]] = {}
        missing, repeated = [], []
        for row, cells in rows:
            day, cell = cells[self._date_column], cells[column]
            if is_missing(cell):
                missing.append(day)
                continue
            try:
                price = values.checked(title, cell, values.number)
            except InputError as error:
                faults.add(self._table.place(row), error)
                continue
            first_row, first = prices.setdefault(day, (row, price))
            if first != price:
                faults.add(
                    self._table.place(row),
                    f"the date {day} is also in row {first_row}, with {title} {first:g} and not "
                    f"{price:g}. Keep one.",
                )
            elif first_row != row:
                repeated.append(day)
        faults.raise_any()
        if repeated:
            self._reader.warnings.append(
                f"{self.name}: these dates are repeated with the same {title}, and count once: "
                f"{listed(repeated)}."
            )
        return Series(
            f"{self.name}, {title}",
            np.array(list(prices), "datetime64[D]"),
            np.array([price for _, price in prices.values()]),
            np.array(missing, "datetime64[D]"),
        )


class PriceTables:
    """Reads each file once, however many assets name it."""

    def __init__(self, reader: Reader) -> None:
        self._reader = reader
        self._read: dict[object, tuple[object, PriceTable | InputError]] = {}

    def get(self, source: object, role: str) -> PriceTable:
        key = source if isinstance(source, str) else id(source)
        if key not in self._read:
            try:
                self._read[key] = source, PriceTable(source, role, self._reader)
            except InputError as error:
                self._read[key] = source, InputError(f"its {role} has the faults named above.")
                raise error
        if isinstance(table := self._read[key][1], InputError):
            raise table
        return table
