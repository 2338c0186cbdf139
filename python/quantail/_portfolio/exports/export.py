"""An export's columns, folded into the keys of a position."""

import datetime
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from operator import eq, ne

import numpy as np

from quantail._base import values
from quantail._base.arrays import Array
from quantail._base.errors import InputError, shown
from quantail._base.findings import Finding
from quantail._instruments import NAMING_KEYS, POSITIONS, is_funded_as
from quantail._io.cells import blanked, floats, squeezed
from quantail._io.columns import Cells
from quantail._io.reader import Reader
from quantail._portfolio.exports import words
from quantail._portfolio.exports.amounts import Amounts
from quantail._portfolio.exports.known import KnownAssets
from quantail._portfolio.exports.rows import Rows
from quantail._portfolio.exports.sections import position_tables
from quantail._portfolio.exports.symbols import Contracts
from quantail._portfolio.exports.titles import INNER_GROUP, LAYOUT, Stated, Titles
from quantail._portfolio.positions.table import PositionTable

_FOR_CHECKS = ("last_price", "market_value")
_INCOMPLETE = {"option": "", "digital": "digital_", "asian": "asian_"}
_EXPIRY_SLACK = 3  # days: an old symbol gives the Saturday after the last trading day
_right = values.choice("call", "put", call="c calls", put="p puts")


@dataclass
class Export:
    table: PositionTable
    titles: dict[str, str]  # of the columns that the book did not name itself
    preamble: str  # the text above the header


def read_export(source: object, stated: Stated, reader: Reader, known: KnownAssets) -> Export:
    first_warning = len(reader.warnings)
    parts = [
        _Folding(Rows(Titles.of(table, stated, reader.warnings), known), reader).export()
        for table in position_tables(source, stated, reader)
    ]
    table = PositionTable.joined([part.table for part in parts])
    warnings = Cells.constant(tuple(reader.warnings[first_warning:]), len(table))
    return Export(
        replace(table, facts=table.facts | {"warnings": warnings}),
        {key: title for part in parts for key, title in part.titles.items()},
        parts[0].preamble,
    )


class _Folding:
    def __init__(self, rows: Rows, reader: Reader) -> None:
        self._rows, self._reader, self._table = rows, reader, rows.table
        self._places = dict(rows.titles.places)
        self._faults: dict[int, str] = {}

    def export(self) -> Export:
        table, places, warnings = self._table, self._places, self._reader.warnings
        signs = self._rows.cells("side")  # before a lone minus is taken for a missing value
        checks = {key: places.pop(key) for key in _FOR_CHECKS if key in places}
        inner = [places.pop(key) for key in list(places) if key.startswith(INNER_GROUP)]
        LAYOUT.read(table, {k: i for k, i in places.items() if k != "asset"}, self._reader)
        quotes = self._quotes(checks)
        used = {*places.values(), *self._rows.titles.names, *(checks[key] for key in quotes)}
        LAYOUT.warn_of_unused(table, places, used | set(inner), warnings)
        cells = {key: table.columns[places[key]] for key in POSITIONS.keys if key in places}
        if inner:
            groups = [table.columns[k] for k in (places.get("group"), *inner) if k is not None]
            cells["group"] = Cells.zipped(*groups).map(_nested).merged()
        self._cells = cells | {"asset": self._rows.assets}
        self._fold_types()
        self._fold_cash(quotes)
        amounts = Amounts(self._rows, self._fold_contracts(), self._cells, quotes, self._faults)
        amounts.fold(signs if "+" in signs.values else blanked(signs))
        self._drop_padding()
        self._doubt_foreign_values()
        stated = self._rows.titles.stated
        titles = {key: table.title(index) for key, index in places.items() if key not in stated}
        preamble = " ".join(str(cell) for _, cells in table.above for cell in cells if cell)
        filled = {
            k: cells
            for k, cells in self._cells.items()
            if k in ("type", "asset") or not cells.is_empty()
        }
        named = Cells.zipped(*(filled[key] for key in NAMING_KEYS if key in filled))
        assets = named.map(lambda cells: tuple(str(cell) for cell in cells if cell is not None))
        facts = self._facts(quotes, titles.get("implied_vol"))
        positions = PositionTable(cells=filled, facts=facts, numbers=table.numbers, assets=assets)
        return Export(positions, titles, preamble)

    def _facts(self, quotes: dict[str, Cells], vol_title: str | None) -> dict[str, Cells]:
        size = len(self._table)
        facts = quotes | {
            "file": Cells.constant(self._table.name, size),
            "currency": self._rows.currencies,
        }
        if vol_title:
            facts["vol_title"] = Cells.constant(vol_title, size)
        if self._faults:
            facts["fault"] = Cells.of([self._faults.get(row) for row in range(size)])
        if "market_value" in quotes and "quantity" in self._cells:
            # Some exports give a short position's market value without its sign.
            worth = floats(quotes["market_value"])
            is_funded = ~is_funded_as(self._cells["type"], "unfunded", "margined")
            is_short = is_funded & (floats(self._cells["quantity"]) < 0)
            if not (worth[is_short] < 0).any():
                facts["market_value"] = quotes["market_value"].put(is_short & (worth > 0), -worth)
        return facts

    def _quotes(self, checks: dict[str, int]) -> dict[str, Cells]:
        """They only check the rest, so one that cannot be read is no fault."""
        quotes, quiet = {}, replace(self._reader, warnings=[])
        for key, index in checks.items():
            with suppress(InputError):
                LAYOUT.read(self._table, {key: index}, quiet)
                quotes[key] = self._table.columns[index]
        return quotes

    def _fold_types(self) -> None:
        """From the type, the put/call column, the symbol and the asset class, in that order."""
        rows = self._rows
        is_bare = np.full(len(self._table), "type" not in self._places)
        for key in self._cells.keys() & {"strike", "maturity"} if is_bare.any() else ():
            is_bare &= self._cells[key].where(lambda cell: cell in (None, 0, "0"))
        clues = [
            rows.cells("type"),
            rows.cells("put_call"),
            rows.contracts.kind,
            rows.cells("asset_class"),
        ]
        bare = Cells.of_codes([False, True], is_bare.astype(np.intp))
        types = Cells.zipped(*(clue.merged() for clue in clues), bare).map(
            lambda clue: _type(*clue)
        )
        is_faulty = types.where(lambda kind: isinstance(kind, InputError))
        self._faults |= {row: str(types[row]) for row in np.flatnonzero(is_faulty).tolist()}
        self._cells["type"] = types.put(is_faulty, None).merged()
        if is_bare.any() and is_bare.all() and all(clue.is_empty() for clue in clues):
            self._reader.warnings.append(
                Finding(
                    "type-assumed",
                    "there is no type, so every row is taken for a stock.",
                    self._table.name,
                )
            )

    def _fold_cash(self, quotes: dict[str, Cells]) -> None:
        """A currency that is held outright is cash, whose price of 1 is no exchange rate."""
        types = self._cells["type"]
        is_cash = self._rows.is_a_currency() & types.where(lambda kind: kind in ("stock", None))
        is_cash &= self._cells["quantity"].filled() if "quantity" in self._cells else False
        if is_cash.any():
            self._cells["type"] = types.put(is_cash, "cash").merged()
            for columns, key in ((self._cells, "price"), *((quotes, key) for key in _FOR_CHECKS)):
                if key in columns:
                    columns[key] = columns[key].put(is_cash, None)

    def _fold_contracts(self) -> Contracts:
        """A symbol fills in the strike and the expiry, and must agree with any that are given."""
        found, size = self._rows.contracts, len(self._table)
        if found.kind.is_empty():
            return found
        is_apart = Cells.zipped(found.kind, self._cells["type"]).where(lambda pair: ne(*pair))
        found = found.choose(is_apart, Contracts.none(size))
        for key, own, numbers, slack in (
            ("strike", found.strike, floats, 1e-3),
            ("maturity", found.expiry, _day_numbers, _EXPIRY_SLACK),
        ):
            given = self._cells.get(key, Cells.constant(None, size))
            for row in np.flatnonzero(abs(numbers(given) - numbers(own)) > slack).tolist():
                self._faults[row] = (
                    f"{key} = {shown(given[row])} contradicts the symbol, which has "
                    f"{shown(own[row])}. Correct one."
                )
            self._cells[key] = own.choose(given.filled(), given)
        return found

    def _doubt_foreign_values(self) -> None:
        if "value" in self._cells and self._rows.has_foreign_rows():
            self._reader.warnings.append(
                Finding(
                    "value-currency-assumed",
                    "each value was taken to be in the book's currency, and not "
                    "in its row's. If it is not, give quantities.",
                    self._table.name,
                )
            )

    def _drop_padding(self) -> None:
        """Exports fill the cells that do not apply to a row with 0, or with a default."""
        types = self._cells["type"]
        for word in set(types.values).intersection(POSITIONS.words):
            for key in self._cells.keys() - {"type", *POSITIONS.kind(word).model_fields}:
                rows, cells = types.where(partial(eq, word)), self._cells[key]
                rows[rows] = cells[rows].where(partial(_is_padding, word, key))
                self._cells[key] = cells.put(rows, None)


def _nested(cells: tuple[object, ...]) -> str | None:
    names = ["" if cell is None else values.checked("group", cell, values.label) for cell in cells]
    while names and not names[-1]:
        names.pop()
    return "/".join(name or "(none)" for name in names) or None


def _day_numbers(cells: Cells) -> Array:
    return cells.array(
        lambda day: day.toordinal() if isinstance(day, datetime.date) else None, float
    )


def _is_padding(kind: str, key: str, cell: object) -> bool:
    if cell is None or str(cell).strip("0.%") == "":
        return True
    if (
        key in ("exercise", "implied_vol") and POSITIONS.kind(kind)._requires.is_linear
    ):  # neither can change its value
        return True
    return key == "exercise" and squeezed(cell) in ("e", "eu", "euro", "european")


def _is_a_class_of_contracts(kind: str | None, is_bare: object) -> bool:
    """Whether an asset class gives a row its type. A bond with no maturity is a bond fund."""
    if kind not in POSITIONS.words:
        return kind == "option"
    instrument = POSITIONS.kind(kind)
    is_dated = "maturity" in instrument.model_fields and not instrument._requires.volatility
    return is_dated and not (is_bare and instrument._is_on_a_yield_curve)


def _type(
    word: object, right: object, of_symbol: str | None, asset_class: object, is_bare: object
) -> str | InputError | None:
    kind = None if word is None else words.family(str(word)) or str(word)
    kind = "stock" if kind == "cash" else kind  # what is left of cash has prices of its own
    if kind is None and not (right or of_symbol):
        kind = words.family(str(asset_class))
        kind = kind if _is_a_class_of_contracts(kind, is_bare) else "stock" if is_bare else None
    if kind is None and right is not None and not of_symbol:
        return words.family(str(right)) or str(right)
    try:
        side = None if right is None else values.checked("put_call", right, _right)
    except InputError as error:
        return error
    if of_symbol and kind in (None, "option", "call", "put", "future"):
        if {side, kind} - {None, "option", of_symbol} and (kind, of_symbol) != ("future", "stock"):
            return InputError(f"the symbol names a {of_symbol}, but the row does not. Correct one.")
        return of_symbol
    if kind in _INCOMPLETE and side:
        return _INCOMPLETE[kind] + side
    if kind in _INCOMPLETE:
        return InputError(
            f"type = {shown(word or asset_class)} does not say whether it is a call or a put. Add "
            'a column put_call, or name one, as in columns = {put_call = "<title>"}.'
        )
    if side and kind and side not in kind and words.family(kind):
        return InputError(
            f"put_call = {shown(right)} contradicts type = {shown(word)}. Correct one."
        )
    return kind
