"""Tables of numbers with a row for each asset."""

from collections.abc import Sequence

from quantail._base.errors import listed, shown
from quantail._base.findings import Finding
from quantail._base.names import Names
from quantail._io.cells import is_number
from quantail._io.columns import Cells
from quantail._io.reader import Reader
from quantail._io.sheets import Row
from quantail._io.tables import Table


def read_named_rows(source: object, role: str, known: Names, reader: Reader) -> Table:
    """The rows' names come first, and then the columns of numbers."""

    def has_name(cells: Sequence[object]) -> bool:
        return any(cell is not None and known.find(str(cell)) for cell in cells)

    def is_data(cells: Sequence[object]) -> bool:
        return any(is_number(cell) and not known.find(str(cell)) for cell in cells)

    def locate(rows: Sequence[Row]) -> int | None:
        for index in range(len(rows) - 1):
            cells = rows[index + 1][1]
            if any(map(is_number, cells)) and (has_name(cells) or has_name(rows[index][1])):
                while index > 0 and is_data(rows[index][1]):
                    index -= 1  # past the rows of assets that the book lacks
                return index
        return None

    table = reader.table(source, role, locate, "a header, and a row for each asset with its name")
    table.remove([k for k in range(len(table)) if not any(map(is_number, table.row(k)))])
    columns = range(len(table.header))
    named = next((k for k in columns if has_name(table.columns[k])), None)
    if named is None and len(table.header) == len(table):  # the rows follow the columns
        table.header, table.columns = ["", *table.header], [Cells.of(table.header), *table.columns]
    else:
        others = [k for k in columns if k != (named or 0)]
        kept = [
            k
            for k in others
            if known.find(table.header[k]) or any(map(is_number, table.columns[k]))
        ]
        if unused := [shown(table.header[k]) for k in others if k not in kept and table.header[k]]:
            reader.warnings.append(
                Finding(
                    "unused-columns", f"these columns were not used: {listed(unused)}.", table.name
                )
            )
        table.header = [table.header[k] for k in (named or 0, *kept)]
        table.columns = [table.columns[k] for k in (named or 0, *kept)]
    reader.read_numbers(table, range(1, len(table.header)))
    return table
