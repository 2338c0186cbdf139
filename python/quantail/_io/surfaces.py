"""A table of implied volatilities: a row for each point, a grid, or an option chain."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from quantail._base import spelling
from quantail._base.errors import InputError, located, shown
from quantail._base.findings import Finding, at
from quantail._io import chains, surface_axes
from quantail._io.cells import is_missing, is_number, squeezed
from quantail._io.columns import Cells
from quantail._io.reader import Reader
from quantail._io.records import Column, Layout, is_total_or_note
from quantail._io.sheets import Row
from quantail._io.tables import Table

_MATURITY_TITLES = """expiry expiration expiry_date expiration_date exp_date expire_date exdate
    maturity_date tenor term days dte days_to_expiry days_to_expiration days_to_maturity
    time_to_expiry time_to_maturity maturity_days tenor_days expiry_days weeks months years"""
_STRIKE_TITLES = """strike_price exercise_price moneyness forward_moneyness log_moneyness k/s k/f
    s/k delta call_delta put_delta"""
_LAYOUT = Layout(
    "surface",
    {
        "maturity": Column("time", _MATURITY_TITLES),
        "strike": Column("number", _STRIKE_TITLES),
        "implied_vol": Column("number", chains.VOLATILITY_TITLES.removeprefix("implied_vol ")),
    },
    ("maturity", "strike", "implied_vol"),
)
_CHAIN = Layout(
    "surface",
    {**_LAYOUT.columns, "side": Column("word"), "underlying": Column("name")}
    | {"bid": Column("number"), "ask": Column("number")},
    ("maturity", "strike"),
)
_WANTED = (
    "the columns maturity, strike and implied_vol, a grid of maturities by strikes, or an option "
    "chain with implied volatilities"
)
_HEADER_WITHIN = 50  # rows


@dataclass(frozen=True)
class SurfaceTable:
    """Each quote's place, and its cells by key. Those of a chain have a side, and perhaps a bid."""

    name: str
    places: Sequence[str]
    quotes: Sequence[dict[str, object]]
    is_chain: bool
    has_titled_strikes: bool


def read_surface(source: object, reader: Reader) -> SurfaceTable:
    table, layout = reader.table(source, "surface", _locate, _WANTED), _LAYOUT
    if _is_a_header(table.header):
        places = dict(reversed(_LAYOUT.ranked(table)))
        titles = {key: table.header[index] for key, index in places.items()}
        notes = [k for k in range(len(table))[-5:] if is_total_or_note(table.row(k))]
        table.leave_out(notes, "totals or notes", reader.warnings)
        if (
            chain := chains.stacked_chain(table, places["strike"], places.get("maturity"))
        ) is not None:
            table, layout = chain, _CHAIN
        elif "maturity" not in places:
            raise InputError(f"{table.name}: it has no column of maturities. Title one maturity.")
    else:
        table, titles = _unstacked(table)
    records = list(layout.records_of(table, reader))
    quotes, findings = [cells for _, cells in records], list[Finding]()
    units = {"maturity": surface_axes.with_time_unit, "strike": surface_axes.with_strike_unit}
    with located(table.name):
        for key, with_unit in units.items():
            cells = with_unit([quote.get(key) for quote in quotes], titles.get(key, ""), findings)
            quotes = [quote | {key: cell} for quote, cell in zip(quotes, cells, strict=True)]
    for quote in quotes:  # some vendors give a put's delta without its sign
        if quote.get("side") == "put" and (delta := surface_axes.delta_label(quote["strike"])):
            quote["strike"] = f"{delta[0]:.12g}P"
    reader.warnings += at(table.name, findings)
    row_places = [place for place, _ in records]
    return SurfaceTable(table.name, row_places, quotes, layout is _CHAIN, bool(titles["strike"]))


def _is_a_period(cell: object) -> bool:
    return re.fullmatch(r"\d[\d.,]* ?(bd|[dwmy])", str(cell).strip().lower()) is not None


def _is_a_time(cell: object) -> bool:
    """Whether this is a period or a date. A bare number could be a strike."""
    return _is_a_period(cell) or hasattr(cell, "year") or bool(spelling.date_readings(str(cell)))


def _is_a_label(cell: object) -> bool:
    is_relative = surface_axes.delta_label(cell) or surface_axes.is_at_the_money(cell)
    return bool(is_number(cell) or _is_a_time(cell) or is_relative)


def _is_a_header(cells: Sequence[object]) -> bool:
    return "strike" in _LAYOUT.keys_of(cells) and bool(chains.columns_titled("implied_vol", cells))


def _locate(rows: Sequence[Row]) -> int | None:
    """Titles come first, since a line above them, such as a name and a price, looks like a grid."""
    top = [cells for _, cells in rows[:_HEADER_WITHIN]]
    for index, cells in enumerate(top):
        if _is_a_header(cells):
            return index
    for index, cells in enumerate(top):
        labels = [cell for cell in cells[1:] if cell is not None]
        # One bad label must not let the first row of volatilities pass for the header.
        if 2 * sum(map(_is_a_label, labels)) > len(labels):
            below = top[index + 1] if index + 1 < len(top) else cells
            if _is_a_period(cells[0]):
                return None
            if sum(cell is not None for cell in below[1:]) <= 2 * len(labels):  # or it is a caption
                return index
        if "strike" in _LAYOUT.keys_of(cells) and chains.columns_titled("bid", cells):
            return None  # a chain with prices alone
    return None


def _axis_titles(grid: Table) -> list[tuple[str, str]]:
    """Return each axis that the corner names, and then those that the row above it names."""
    corner = grid.header[0]
    parts = [corner] if _LAYOUT.keys_of([corner]) else re.split(r"[\\/|]", corner)
    above = [str(cell) for _, cells in grid.above[-1:] for cell in cells if cell is not None]
    titles = [(key, part) for part in [*parts, *above] for key in _LAYOUT.keys_of([part])]
    # A corner may also be a phrase, such as "IV by moneyness" or "% of spot".
    if re.search(r"(?i)moneyness|delta|of (spot|forward)", corner):
        titles.append(("strike", corner))
    return [(key, title) for key, title in titles if key != "implied_vol"]


def _has_maturities_down(grid: Table, named: list[tuple[str, str]]) -> bool:
    def time_units(labels: Sequence[object]) -> set[bool]:
        """Return whether each time is in days, as the delta 25D also seems to be."""
        return {str(cell).lower().endswith("d") for cell in labels if _is_a_time(cell)}

    down, across = time_units(grid.columns[0].values), time_units(grid.header[1:])
    if down and across and (False in down) != (False in across):
        return False in down
    if bool(down) != bool(across):
        return bool(down)
    # A corner titles the first column. But a lone Moneyness or Delta as often titles the first row.
    is_clear = len(dict(named)) == 2 or any(
        key == "maturity" or squeezed(title).startswith("strike") for key, title in named[:1]
    )
    if not is_clear or named[0][1] not in grid.header[0]:
        raise InputError(
            f"{grid.name}: the rows could be maturities or strikes. Title the first column one of "
            'those, or both axes as in "Maturity/Moneyness", or write the maturities like "3m".'
        )
    return named[0][0] == "maturity"


def _unstacked(grid: Table) -> tuple[Table, dict[str, str]]:
    """Return a table with a row for each filled cell, and what the grid calls each axis."""
    named = _axis_titles(grid)
    titles = {"maturity": "", "strike": ""} | dict(reversed(named))
    is_down = _has_maturities_down(grid, named)
    down, across = grid.columns[0], grid.header
    strikes = [cell for cell in (across[1:] if is_down else down) if cell]
    if "delta" in titles["strike"].lower() and len(set(strikes)) < len(strikes):
        twice = next(cell for cell in strikes if strikes.count(cell) > 1)
        raise InputError(
            f'{grid.name}: the delta {shown(twice)} is there twice. Write each like "25P" or "25C".'
        )
    cells = [
        (row, column)
        for row in range(len(grid))
        for column in range(1, len(across))
        if not is_missing(grid.columns[column][row])
    ]
    columns = [
        Cells.of([down[row] for row, _ in cells]),
        Cells.of([across[column] for _, column in cells]),
        Cells.of([grid.columns[column][row] for row, column in cells]),
    ]
    is_in_percent = "%" in titles["strike"] or (not is_down and "%" in across[0])
    strike = "strike %" if is_in_percent else "strike"
    header = ["maturity", strike] if is_down else [strike, "maturity"]
    numbers = grid.numbers[np.array([row for row, _ in cells], np.intp)]
    points = replace(
        grid, header=[*header, "implied_vol"], numbers=numbers, columns=columns, above=[]
    )
    return points, titles
