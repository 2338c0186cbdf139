"""Positions that stay in their columns, and become objects only on demand.

The rules for a position are written once, in its class. Among rows of one kind on like assets,
each rule confines one number to an interval. So if the rows with the least and the greatest of each
number pass, all do. If one fails, the rows are halved until the faulty ones are found.
"""

from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import partial

import numpy as np

from quantail._base import values
from quantail._base.arrays import Array
from quantail._base.definition import Terms
from quantail._base.errors import InputError, listed, shown
from quantail._base.findings import Finding
from quantail._instruments import NAMING_KEYS, POSITIONS, MarketView, Position
from quantail._instruments.position import is_from_price
from quantail._io.cells import floats, squeezed
from quantail._io.columns import Cells, Indices, Mask
from quantail._io.sheets import collector_paused
from quantail._market.asset import PLACEHOLDER_VOL, Asset
from quantail._portfolio.exports.export import Export
from quantail._portfolio.holdings import Holdings, PositionChecks, legs_of
from quantail._portfolio.quotes import Quotes, doubts, of_assets

_NUMBERS = ("quantity", "multiplier", "price", "strike", "implied_vol", "dividend_yield")
_PERCENTAGES = ("implied_vol", "dividend_yield")
_LABELS = ("name", "group")
_FEWEST_TO_HALVE = 16


class Tabulated(Holdings):
    def __init__(self, export: Export) -> None:
        self._export, self._cells = export, export.cells
        self._numbers: dict[str, Array] = {}
        self._assets: Indices = np.zeros(0, np.intp)
        # Rows, the class of their positions, and the terms of the first.
        self._groups: list[tuple[Indices, type[Position], Terms]] = []
        self._positions: tuple[Position, ...] | None = None
        self._terms: list[Terms] | None = None

    def __len__(self) -> int:
        return len(self._export.numbers)

    def names(self) -> list[str]:
        return self._export.names()

    def currencies(self) -> dict[str, set[str]]:
        return self._export.currencies

    def market_values(self) -> Array:
        """Some exports give a short position's without its sign."""
        if "market_value" not in self._export.quotes:
            return super().market_values()
        worth = floats(self._export.quotes["market_value"])
        is_plain = ~self._cells["type"].where(lambda kind: kind in ("forward", "future", "swap"))
        is_short = is_plain & (self._number("quantity") < 0)
        return worth if (worth[is_short] < 0).any() else np.where(is_short, -worth, worth)

    def kinds(self) -> Counter[str]:
        types = self._cells["type"].merged()
        return Counter(dict(zip(types.values, np.bincount(types.codes).tolist(), strict=True)))

    def positions(self) -> tuple[Position, ...]:
        if self._positions is None:
            with collector_paused():
                self._positions = tuple(
                    _built(self._cells, row) for row in zip(*self._cells.values(), strict=True)
                )
        return self._positions

    def terms(self) -> list[Terms]:
        if self._terms is None:
            with collector_paused():
                found = dict(pair for group in self._groups for pair in self._terms_of(*group))
                self._terms = [found[row] for row in range(len(self))]
        return self._terms

    def _position(self, row: int) -> Position:
        if fault := self._export.faults.get(int(self._export.numbers[row])):
            raise InputError(fault)
        return _built(self._cells, (cells[row] for cells in self._cells.values()))

    def _terms_of(
        self, rows: Indices, kind: type[Position], first: Terms
    ) -> Iterator[tuple[int, Terms]]:
        if len(rows) == 1:
            yield int(rows[0]), first
            return
        numbers = {key: column[rows] for key, column in self._numbers.items()}
        numbers["quantity"] *= np.nan_to_num(numbers.pop("multiplier", 1.0), nan=1.0)
        columns = {**numbers, "asset": self._assets[rows]}
        sources = {key: kind._sources_of_terms.get(key, key) for key in first[1]}
        varying = {key: columns[own].tolist() for key, own in sources.items() if own in columns}
        for row, own in zip(rows.tolist(), zip(*varying.values(), strict=True), strict=True):
            yield row, (first[0], first[1] | dict(zip(varying, own, strict=True)))

    def check(self, checks: PositionChecks) -> None:
        with collector_paused():
            self._spell_as_the_book(checks)
            self._numbers = {
                key: floats(
                    self._cells[key], values.fraction if key in _PERCENTAGES else values.number
                )
                for key in _NUMBERS
                if key in self._cells
            }
            if "strike" in self._cells:  # a percentage is no number until it meets its asset
                self._numbers["strike"][self._cells["strike"].where(_is_in_percent)] = np.nan
            if "maturity" in self._cells:
                years = partial(_years, checks.market)
                self._numbers["maturity"] = self._cells["maturity"].array(years, float)
            self._read_with_the_assets(checks)
            self._check_rows(checks)
            checks.warn(
                (doubt, self._places(rows))
                for doubt, rows in doubts(self.quotes(checks.market), checks.assets)
            )

    def place(self, row: int) -> str:
        return self._export.place(row)

    def asks_for_a_vol(self) -> bool:
        cells = self._cells.get("implied_vol")
        return cells is not None and bool(cells.where(is_from_price).any())

    def _places(self, rows: Indices) -> list[str]:
        return [*map(self._export.place, rows[:3]), *[""] * (len(rows) - 3)]

    def _spell_as_the_book(self, checks: PositionChecks) -> None:
        for key in self._cells.keys() & set(NAMING_KEYS):
            named = (cell for cell in self._cells[key].values if isinstance(cell, str | int))
            found = {cell: checks.names.find(str(cell)) or cell for cell in named}
            self._cells[key] = self._cells[key].replace(found).merged()
        self._assets = self._cells["asset"].array(lambda n: checks.market.indices.get(n, -1), int)

    def _number(self, key: str) -> Array:
        return self._numbers.get(key, np.full(len(self), np.nan))

    def _write(self, key: str, where: Mask, numbers: Array | None) -> None:
        if where.any():
            self._cells[key] = self._cells[key].put(where, numbers)
            self._numbers[key] = np.where(
                where, np.nan if numbers is None else numbers, self._numbers[key]
            )

    def _read_with_the_assets(self, checks: PositionChecks) -> None:
        """The cells whose meaning depends on the asset."""
        export, spots = self._export, of_assets(checks.assets, self._assets, "spot")
        prices, vols = self._number("price"), self._number("implied_vol")
        is_linear = self._cells["type"].where(lambda kind: kind in ("stock", "future"))
        is_signed = is_linear & (prices < 0) & (self._number("quantity") < 0) & (spots > 0)
        self._write("price", is_signed, -prices)
        if "in_coins" in export.quotes:
            self._write(
                "price", export.quotes["in_coins"].filled() & (prices * spots > 0), prices * spots
            )
        lognormal = vols[(spots > 0) & (vols >= 0)]
        title = export.titles.get("implied_vol", "")
        if (
            squeezed(title) == "vol"
            and "%" not in title
            and (lognormal % 1 == 0).all()
            and (lognormal > 1).any()
        ):
            for row in np.flatnonzero((spots > 0) & (vols > 1)):
                export.faults[int(export.numbers[row])] = (
                    f"{title} = {vols[row]:g} may be the day's volume, since the column "
                    "holds only whole numbers. If so, write columns = {implied_vol = false}. If it "
                    f'is a volatility in percent, title it "{title} %".'
                )
        is_placeholder = (vols == 0) | ((spots > 0) & (vols > 0) & (vols <= PLACEHOLDER_VOL))
        if len(rows := np.flatnonzero(is_placeholder)):
            names = list(map(shown, self._cells["asset"][rows].values))
            doubt = Finding(
                "implied-vol-placeholder",
                f"implied_vol = {vols[rows[0]]:g} was taken for a placeholder, so the vol of "
                f"{listed(names, 3)} prices the option. Fill it in, or leave it empty.",
            )
            checks.warn([(doubt, self._places(rows))])
            self._write("implied_vol", is_placeholder, None)

    def quotes(self, market: MarketView) -> Quotes:
        """Where a row has no price, its last price or its market value may give one."""
        prices, units = self._number("price"), self._number("quantity")
        units = units * np.nan_to_num(self._number("multiplier"), nan=1.0)
        for key, per in (("last_price", 1.0), ("market_value", np.where(units, units, np.nan))):
            if key in self._export.quotes:
                own = abs(floats(self._export.quotes[key]) / per)
                prices = np.where(np.isnan(prices) & (own > 0), own, prices)
        kinds = self._cells["type"]
        return Quotes(
            self._assets, kinds, prices, self._number("strike"), self._number("implied_vol")
        )

    def _check_rows(self, checks: PositionChecks) -> None:
        findings: dict[int, InputError | Finding] = {}
        pending = self._alike(checks)
        while pending:
            rows = pending.pop()
            if len(rows) >= _FEWEST_TO_HALVE and not self._accept(rows, checks):
                pending += np.array_split(rows, 2)
            for row in rows.tolist() if len(rows) < _FEWEST_TO_HALVE else ():
                try:
                    position, terms, doubt = checks.check(self._position(row))
                except InputError as error:
                    findings[row] = error.with_traceback(None)
                    continue
                self._groups += [(np.array([row]), type(position), terms)] if terms else []
                findings |= {row: doubt} if doubt else {}
        doubted: dict[Finding, list[str]] = {}
        for row, finding in sorted(findings.items()):
            if isinstance(finding, InputError):
                checks.faults.add(self._export.place(row), finding)
            else:
                doubted.setdefault(finding, []).append(self._export.place(row))
        checks.warn(doubted.items())
        checks.require_few_legs(sum(len(rows) * legs_of(terms) for rows, _, terms in self._groups))

    def _accept(self, rows: Indices, checks: PositionChecks) -> bool:
        columns = (column[rows] for column in self._numbers.values())
        extremes = {0}.union(*((own.argmin(), own.argmax()) for own in columns))
        with suppress(InputError):
            passed = [checks.check(self._position(rows[k])) for k in sorted(extremes)]
            if not any(doubt for _, _, doubt in passed):
                position, terms, _ = passed[0]
                self._groups += [(rows, type(position), terms)] if terms else []
                return True
        return False

    def _alike(self, checks: PositionChecks) -> list[Indices]:
        """Sets of rows that differ only in their numbers, their labels and their like assets."""
        likenesses = [_likeness(*pair, checks.market) for pair in checks.market.assets.items()]
        traits = [Cells([*likenesses, None], self._assets).merged().codes]
        is_alone = np.isin(self._export.numbers, list(self._export.faults))
        is_by_asset = self._assets < 0
        # A bond's or a swap's terms are no copies of its numbers.
        is_alone |= self._cells["type"].where(lambda kind: kind in ("bond", "swap"))
        for key, cells in self._cells.items():
            if key in self._numbers:
                is_absent = np.isnan(self._numbers[key])
                is_alone |= is_absent & cells.filled() if is_absent.any() else False
                traits += [is_absent.astype(int)]
                traits += [cells.array(_is_in_percent, int)] if key in _PERCENTAGES else []
            elif key in _LABELS:
                traits.append(cells.map(type).merged().codes)
            elif key == "value":
                is_alone |= cells.filled()
            elif key != "asset":
                traits.append(cells.merged().codes)
                if key in ("against", "barrier_level"):  # their rules look at the asset itself
                    is_by_asset |= cells.filled()
        traits.append(np.where(is_by_asset, 1 + self._cells["asset"].codes, 0))
        traits.append(np.where(is_alone, 1 + np.arange(len(self)), 0))
        traits = [trait for trait in traits if trait.any()]
        order = np.lexsort([self._number("maturity"), *traits])  # so that halves part at a date
        is_new = np.any([np.diff(trait[order]) != 0 for trait in traits], axis=0)
        return np.split(order, 1 + np.flatnonzero(is_new))


def _is_in_percent(cell: object) -> bool:
    return type(cell) is values.Percentage or (type(cell) is str and cell[-1] == "%")


def _built(keys: Iterable[str], cells: Iterable[object]) -> Position:
    return POSITIONS.build(
        {k: cell for k, cell in zip(keys, cells, strict=True) if cell is not None}
    )


def _years(market: MarketView, cell: object) -> float:
    with suppress(ValueError):
        return values.years(values.time(cell), market.as_of)
    return np.nan


def _likeness(name: str, asset: Asset, market: MarketView) -> object:
    """A position's rules ask only which parameters an asset has, unless it has jumps or a curve."""
    if asset._jumps or name in market.curves or name in market.unpriced:
        return name
    return (
        type(asset),
        asset._is_log,
        name in market.vol_factors,
        *map(type, market.rates_of(name)),
        *map(bool, asset.__dict__.values()),
    )
