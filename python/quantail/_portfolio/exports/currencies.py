"""The currency that each row of an export is in."""

from quantail._io.cells import blanked, squeezed
from quantail._io.columns import Cells
from quantail._portfolio.exports import words
from quantail._portfolio.exports.titles import Titles

_NO_NUMBERS = str.maketrans("", "", "0123456789.,()-+")


def row_currencies(titles: Titles) -> Cells:
    """As a column of them says, or else the signs beside the prices. None where nothing does."""
    table, places = titles.table, titles.places
    if (index := places.get("currency", _column_of_codes(titles))) is not None:
        return blanked(table.columns[index]).map(_named).merged()
    priced = [places[key] for key in ("price", "last_price") if key in places]
    worth = places.get("market_value")
    if worth is not None and (not priced or squeezed(table.header[worth]).startswith("lo")):
        priced.append(worth)  # which is otherwise in the account's currency
    priced += [places["strike"]] if "strike" in places else []
    found = Cells.constant(None, len(table))
    for cells in (blanked(table.columns[index]) for index in reversed(priced)):
        if words.currencies(" ".join(set(" ".join(cells.texts).translate(_NO_NUMBERS).split()))):
            own = cells.map(_signed).merged()
            found = found.choose(own.filled(), own).merged()
    return found


def _named(cell: object) -> str | None:
    return min(words.currencies(cell), default=cell.upper()) if isinstance(cell, str) else None


def _signed(cell: object) -> str | None:
    return max(words.currencies(str(cell).translate(_NO_NUMBERS)), default=None)


def _column_of_codes(titles: Titles) -> int | None:
    columns = {index: blanked(titles.table.columns[index]).values for index in titles.unused}
    of_codes = [
        index
        for index, cells in columns.items()
        if any(cells) and all(cell is None or words.is_currency(cell) for cell in cells)
    ]
    return max(of_codes, key=lambda index: len(set(columns[index])), default=None)
