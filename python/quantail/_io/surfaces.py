"""A table of implied volatilities: a row for each point, or a grid."""

from collections.abc import Iterator, Sequence

import numpy as np

from quantail._base import spelling
from quantail._base.errors import InputError
from quantail._io.cells import is_missing, is_number
from quantail._io.columns import Cells
from quantail._io.reader import Reader
from quantail._io.records import Column, Layout
from quantail._io.sheets import Row
from quantail._io.tables import Table

_LAYOUT = Layout(
    "surface",
    {
        "maturity": Column("time", "expiry expiration expiry_date expiration_date tenor term"),
        "strike": Column("number", "strike_price"),
        "implied_vol": Column("number", "implied_volatility impl_vol iv vol volatility"),
    },
    ("maturity", "strike", "implied_vol"),
)
_WANTED = "the columns maturity, strike and implied_vol, or a grid of maturities by strikes"


def _is_a_time(cell: object) -> bool:
    """A period or a date. A bare number could be a strike."""
    text = str(cell).strip().lower()
    is_period = text[:1].isdigit() and text[-1:] in ("d", "w", "m", "y")
    return is_period or hasattr(cell, "year") or bool(spelling.date_readings(text))


def _locate(rows: Sequence[Row]) -> int | None:
    for index, (_, cells) in enumerate(rows[:50]):
        labels = [cell for cell in cells[1:] if cell is not None]
        is_grid = labels and all(is_number(cell) or _is_a_time(cell) for cell in labels)
        if len(_LAYOUT.keys_of(cells)) == len(_LAYOUT.columns) or is_grid:
            return index
    return None


def _unstacked(grid: Table) -> Table:
    """With a row for each filled cell."""
    down, across, corner = grid.columns[0], grid.header[1:], grid.header[0]
    named = _LAYOUT.keys_of([corner.replace("\\", "/").partition("/")[0]])
    if any(map(_is_a_time, across)) or any(map(_is_a_time, down)):
        named = {"strike" if any(map(_is_a_time, across)) else "maturity"}
    if not named & {"maturity", "strike"}:
        raise InputError(
            f"{grid.name}: the rows could be maturities or strikes. Title the first column one of "
            'those, or write the maturities like "3m".'
        )
    cells = [
        (row, column)
        for row in range(len(grid))
        for column in range(1, len(grid.header))
        if not is_missing(grid.columns[column][row])
    ]
    columns = [
        Cells.of([down[row] for row, _ in cells]),
        Cells.of([grid.header[column] for _, column in cells]),
        Cells.of([grid.columns[column][row] for row, column in cells]),
    ]
    titles = ["maturity", "strike"] if "maturity" in named else ["strike", "maturity"]
    if "strike" in named and "%" in corner:
        titles[0] += " %"
    numbers = grid.numbers[np.array([row for row, _ in cells], np.intp)]
    return Table(
        grid.name, [*titles, "implied_vol"], numbers, columns, [], grid.delimiter, grid.day_offset
    )


def read_surface(source: object, reader: Reader) -> Iterator[tuple[str, list[object]]]:
    """Each point's place, and its maturity, strike and volatility."""
    table = reader.table(source, "surface", _locate, _WANTED)
    if len(_LAYOUT.keys_of(table.header)) < len(_LAYOUT.columns):
        table = _unstacked(table)
    for place, cells in _LAYOUT.records_of(table, reader):
        yield place, [cells.get(key) for key in _LAYOUT.columns]
