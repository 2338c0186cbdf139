"""Each position's value and Greeks, by central differences of the simulation's own pricers."""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from quantail import _core
from quantail._base.arrays import Array
from quantail._base.errors import listed
from quantail._base.findings import Finding, merged
from quantail._io.columns import Indices, Mask
from quantail._market import YieldCurve
from quantail._methods.explain.parts import Parts
from quantail._methods.today.repricing import LINEAR, Move, Repricer, Shock, assets_of
from quantail._portfolio.book import Book, checked_book
from quantail._portfolio.checked import CheckedBook
from quantail._results.valuation import Exposure, Valuation

_DAY, _POINT, _BASIS_POINT = 1 / 365, 0.01, 1e-4
# Bumps, as shares: of a price for delta and for gamma, of a volatility, and of a day. A grid's own
# error needs larger ones.
_FOR_FORMULAS, _FOR_GRIDS = ((3e-5, 3e-5), 1e-4, 1e-3), ((2e-3, 1e-2), 1e-2, 1.0)
_FORMULAS = (*LINEAR, "european", "digital")
_MATERIAL_GAP = 0.02  # of the market values that the export reports


def value(book: Book, /) -> Valuation:
    """Each position's value today and its Greeks, with their sums by asset and by group.

    Parameters
    ----------
    book
        A `Book`. Its pricers are those of the simulation.

    Examples
    --------
    >>> import quantail as qt
    >>> held = [qt.Put(asset="A", quantity=10, strike=100, maturity="1y", name="hedge")]
    >>> book = qt.Book(horizon="10bd", assets={"A": qt.GBM(spot=100, vol=0.2)}, positions=held)
    >>> found = qt.value(book)
    >>> round(found.total, 2), round(found.positions["hedge"].delta, 2)
    (79.66, -4.6)
    """
    return valuation(checked_book(book))


class _Greeks:
    """An array of each, by position."""

    def __init__(self, book: CheckedBook) -> None:
        self.book = own = book.definition
        self._pricer, terms = Repricer(own), own.holdings.terms()
        self.names = list(own.assets)
        self.assets = np.array([each.get("asset", -1) for _, each in terms], np.intp)
        self._shared: dict[int, list[int]] = defaultdict(list)  # by asset: the rows on several
        self._has_several = np.zeros(len(terms), bool)
        for row, (_, each) in enumerate(terms):
            if ("against" in each or "assets" in each) and len(places := assets_of(each)) > 1:
                self._has_several[row] = True
                for index in places:
                    self._shared[index].append(row)
        kinds = np.array([kind for kind, _ in terms], str)
        self._is_option = ~np.isin(kinds, LINEAR)
        has_jumps = self._by_asset(bool(asset._jumps) for asset in own.assets.values()) > 0
        is_formula = np.isin(kinds, _FORMULAS) & ~(has_jumps & self._is_option)
        self.model = self._pricer.values()
        self.delta, self.gamma, self.vega, self.theta = np.zeros((4, len(terms)))
        # What positions add to the delta and the gamma of another asset than their own.
        self.elsewhere: dict[str, Array] = defaultdict(lambda: np.zeros(2))
        for where, (price, vol, day) in ((is_formula, _FOR_FORMULAS), (~is_formula, _FOR_GRIDS)):
            if where.any():
                self._bump_prices(price, where)
                self._bump_vols(vol, where & self._is_option)
                self._age(day * _DAY, where)
        down, up = (
            self._pricer.values(Shock(rates=dict.fromkeys(self._pricer.all_rates(), shift)))
            for shift in (-_BASIS_POINT, _BASIS_POINT)
        )
        self.dv01 = (down - up) / 2
        self.vega[kinds == "custom"] = np.nan  # its pricer keeps its volatility to itself
        self._add_conversions()

    def _by_asset(self, numbers: Iterable[float]) -> Array:
        found: Array = np.array([*numbers, 0.0], float)[self.assets]
        return found

    def _bump_prices(self, shares: tuple[float, float], where: Mask) -> None:
        factors = set(self.book.market.vol_factors.values()).union(
            *self.book.market.factors.values()
        )
        prices = {
            name: asset
            for name, asset in self.book.assets.items()
            if name not in factors and not isinstance(asset, YieldCurve)
        }
        for are_currencies in (False, True):  # apart, since a rate also converts other positions
            names = [name for name, own in prices.items() if own._is_currency == are_currencies]
            rows = where & ~self._has_several
            rows &= np.isin(self.assets, [self.book.market.indices[name] for name in names])
            delta, gamma = self._slopes(names, shares, rows, self.assets)
            self.delta += delta
            self.gamma += gamma * self._is_option
        for index, shared in self._shared.items():
            is_own, rows = self.assets == index, where & np.isin(np.arange(len(where)), shared)
            if self.names[index] not in prices or not rows.any():
                continue
            found = self._slopes([self.names[index]], shares, rows, np.full(len(rows), index))
            self.delta += np.where(is_own, found[0], 0)
            self.gamma += np.where(is_own, found[1], 0)
            self.elsewhere[self.names[index]] += found[:, ~is_own].sum(axis=1)

    def _slopes(
        self, names: list[str], shares: tuple[float, float], rows: Mask, owners: Indices
    ) -> Array:
        found = {share: self._differences(names, share, rows, owners) for share in set(shares)}
        return np.array([found[share][k] for k, share in enumerate(shares)])

    def _differences(self, names: list[str], share: float, rows: Mask, owners: Indices) -> Array:
        """The first and second derivatives. A forward curve moves in proportion to its spot."""
        steps, moves = np.ones(len(self.names) + 1), {}
        for name in names if rows.any() else ():
            asset = self.book.assets[name]
            size = self.book.market.price(name, 0) if asset._is_log else 5 * asset._usual_vol or 1
            steps[self.book.market.indices[name]] = step = share * size
            moves[name] = (share, 0.0) if asset._is_log else (0.0, step)
        down, up = (
            self._pricer.values(
                Shock({name: Move(1 + s * a, s * b) for name, (a, b) in moves.items()}), rows
            )
            for s in (-1, 1)
        )
        bend = np.where(rows, up - 2 * self.model + down, 0)
        return np.array([(up - down) / (2 * steps[owners]), bend / steps[owners] ** 2])

    def _bump_vols(self, share: float, rows: Mask) -> None:
        """Both legs of a spread move by as much, so assets with such a link share one step."""
        assets = self.book.assets.values()
        steps = [share * (0.2 if own._is_log else own._usual_vol or 1) for own in assets]
        if legs := list(self._shared):
            least = min(steps[index] for index in legs)
            steps = [least if index in legs else step for index, step in enumerate(steps)]
        down, up = (
            self._pricer.values(
                Shock(
                    vols={n: Move(1, s * step) for n, step in zip(self.names, steps, strict=True)}
                ),
                rows,
            )
            for s in (-1, 1)
        )
        has_vol = self._by_asset(hasattr(own, "vol") for own in assets) > 0
        self.vega[rows] = _POINT * (up - down)[rows] / (2 * self._by_asset(steps)[rows])
        self.vega[rows & ~has_vol] = np.nan

    def _age(self, years: float, rows: Mask) -> None:
        self.theta += self._pricer.gains_by(years, rows) * (_DAY / years)

    def _add_conversions(self) -> None:
        worth = np.bincount(self.assets + 1, np.nan_to_num(self.model), len(self.names) + 1)[1:]
        for asset, own in zip(self.book.assets.values(), worth, strict=True):
            if asset.currency in self.book.assets and asset.currency:
                self.elsewhere[asset.currency][0] += own / self.book.assets[asset.currency].spot


def _held_values(book: CheckedBook) -> tuple[Array, Array]:
    """As the simulation has them: given, or else the model's. And the model's."""
    flat = book.definition.flat({})
    market = flat.market | {"revalues": False}
    modelled = _core.value_positions(
        _core.selected_kernels(), _core.MarketTerms(**market), flat.positions
    )[0]
    rates = [*map(book.definition.market.exchange_rate, book.definition.assets), 1.0]
    given = np.array(
        [
            terms["quantity"] * terms.get("price", np.nan) * rates[terms.get("asset", -1)]
            for _, terms in flat.positions
        ]
    )
    return np.where(np.isnan(given), modelled, given), modelled


def valuation(book: CheckedBook) -> Valuation:
    greeks, own = _Greeks(book), book.definition
    values, modelled = _held_values(book)
    spots = np.array([*(own.market.price(name, 0) for name in own.assets), 0.0])
    rates = np.array([*map(own.market.exchange_rate, own.assets), 1.0])
    columns = {
        "value": values,
        "model_value": modelled,
        "market_value": own.holdings.market_values() * rates[greeks.assets],
        "cash_delta": greeks.delta * spots[greeks.assets],
    } | {key: getattr(greeks, key) for key in ("delta", "gamma", "vega", "theta", "dv01")}
    table = np.column_stack(list(columns.values()))

    def exposure(rows: list[int]) -> Exposure:
        sums = table[rows[0]] if len(rows) == 1 else table[rows].sum(axis=0)
        found = {
            k: None if math.isnan(x) else x + 0.0
            for k, x in zip(columns, sums.tolist(), strict=True)
        }
        if len(rows) > 1 and np.ptp(greeks.assets[rows]):  # their units differ
            found |= {"delta": None, "gamma": None}
        return Exposure(**found)  # type: ignore[arg-type]

    positions = Parts(book, "position")
    assets = {name: exposure(rows) for name, rows in Parts(book, "asset").rows().items()}
    for name, (delta, gamma) in greeks.elsewhere.items():
        assets[name] = _with_more(assets.get(name), delta, gamma, own.market.price(name, 0))
    has_groups = any(position.group for position in own.holdings.positions())
    nodes = Parts(book, "group").nodes() if has_groups else {}
    return Valuation(
        total=float(values.sum()),
        positions={name: exposure([row]) for row, name in enumerate(positions.names)},
        assets=assets,
        groups={node: exposure(rows) for node, rows in nodes.items()},
        currency=book.currency,
        as_of=own.as_of,
        warnings=merged([*book.warnings, *_doubts(book, columns, positions.names)], book.accept),
    )


def _with_more(own: Exposure | None, delta: float, gamma: float, spot: float) -> Exposure:
    own = own or Exposure(**dict.fromkeys(Exposure.__annotations__, 0.0) | {"market_value": None})  # type: ignore[arg-type]
    extra = {"delta": delta, "gamma": gamma, "cash_delta": delta * spot}
    sums = {key: np.nan if (x := getattr(own, key)) is None else x + extra[key] for key in extra}
    return replace(own, **{key: None if math.isnan(x) else float(x) for key, x in sums.items()})  # type: ignore[arg-type]


def _doubts(book: CheckedBook, columns: dict[str, Array], names: list[str]) -> list[Finding]:
    doubts = []
    greeks = sum(columns[key] for key in ("delta", "vega", "theta"))
    if unknown := [names[row] for row in np.flatnonzero(np.isnan(greeks))]:
        doubts.append(
            Finding(
                "no-model-value",
                f"The model has no value, or lacks a Greek, for {listed(unknown, 3)}, which has "
                "jumps or a custom pricer. Each sum that would include it is left empty.",
            )
        )
    # A future's market value is its gain, its margin or its notional, as the broker likes.
    is_future = np.array([kind == "future" for kind, _ in book.definition.holdings.terms()], bool)
    reported = np.where(is_future, np.nan, columns["market_value"])
    gaps = np.nan_to_num(abs(reported - columns["value"]))
    if gaps.sum() > _MATERIAL_GAP * np.nansum(abs(reported)):
        worst = [names[row] for row in np.argsort(-gaps)[:3] if gaps[row] > 0.1 * gaps.max()]
        doubts.append(
            Finding(
                "market-value-mismatch",
                f"The values differ from the export's market values by {gaps.sum():,.0f} in all, "
                f"most of all for {listed(worst)}. Check the spots, the multipliers and the "
                "volatilities.",
            )
        )
    return doubts
