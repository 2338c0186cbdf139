"""How much of each row is held: its sign, its contract size, and what its market value says."""

from collections.abc import Iterable
from typing import SupportsInt

import numpy as np

from quantail._base import values
from quantail._base.arrays import Array
from quantail._base.errors import listed, shown
from quantail._base.findings import Finding
from quantail._instruments import is_funded_as
from quantail._io.cells import floats, squeezed
from quantail._io.columns import Cells, Mask
from quantail._portfolio.exports import words
from quantail._portfolio.exports.rows import Rows
from quantail._portfolio.exports.symbols import LISTED_SIZE, Contracts

_VALUE_SLACK = 0.02  # a price and a value may be rounded, or a few minutes apart
_USUAL_SIZES = [m * 10**k for k in range(7) for m in (1, 2, 2.5, 5)] + [42_000, 62_500, 125_000]
_ADJUSTED = (
    "the symbol's root, {root}, marks a contract that was adjusted, and may not be on 100 shares. "
    "Give its size in a column multiplier."
)
_IN_CENTS = (
    "The price may be in pence or cents, or in percent of a face amount. If the asset's prices are "
    "too, set multiplier to 0.01."
)


class Amounts:
    """Changes `cells` and `quotes`, and adds to `faults`, which are by the row's index."""

    def __init__(
        self,
        rows: Rows,
        contracts: Contracts,
        cells: dict[str, Cells],
        quotes: dict[str, Cells],
        faults: dict[int, str],
    ) -> None:
        self._rows, self._cells, self._quotes, self._faults = rows, cells, quotes, faults
        self._table, self._places = rows.table, rows.titles.places
        self._contracts = contracts
        self._is_option = is_funded_as(cells["type"], "premium")
        self._is_outright = is_funded_as(cells["type"], "outright")

    def fold(self, sides: Cells) -> None:
        self._net_long_and_short()
        self._read_weights()
        self._apply_sides(sides)
        self._unsign_marks()
        self._convert_coins()
        self._size_contracts()
        self._check_market_values()

    def _numbers(self, key: str) -> Array:
        cells = self._cells.get(key) or self._quotes.get(key)
        return np.full(len(self._table), np.nan) if cells is None else floats(cells)

    def _set(self, key: str, where: Mask, numbers: Array | float | None) -> None:
        if where.any():
            cells = self._cells.get(key, Cells.constant(None, len(where)))
            self._cells[key] = cells.put(where, numbers)

    def _warn(self, where: Mask, code: str, text: str) -> None:
        if len(rows := np.flatnonzero(where)):
            numbers = [self._table.numbers[row] for row in rows[:3]] + [0] * (len(rows) - 3)
            place = f"{self._table.name}, row{'s' * (len(rows) > 1)} {listed(numbers, 3)}"
            self._rows.titles.warnings.append(Finding(code, text, place))

    def _refuse(self, rows: Iterable[SupportsInt], text: str) -> None:
        for row in rows:
            self._faults.setdefault(int(row), text)

    def _net_long_and_short(self) -> None:
        if "long_quantity" in self._places or "short_quantity" in self._places:
            sides = [self._rows.cells(key) for key in ("long_quantity", "short_quantity")]
            long, short = map(floats, sides)
            is_given = ~(np.isnan(long) & np.isnan(short))
            self._set("quantity", is_given, np.nan_to_num(long) - abs(np.nan_to_num(short)))
            for cells, numbers in zip(sides, (long, short), strict=True):
                for row in np.flatnonzero(np.isnan(numbers)):
                    if cells[row] is not None:
                        self._refuse([row], f"quantity = {shown(cells[row])} is not a number.")

    def _read_weights(self) -> None:
        if "value" not in self._cells:
            return
        title = self._table.header[self._places["value"]]
        total = np.nansum(floats(self._cells["value"], values.fraction))
        if squeezed(title) in ("weight", "allocation") and abs(total - 1) > 0.005:
            self._rows.titles.warnings.append(
                Finding(
                    "weights-sum",
                    f"the weights sum to {total:.4g}, so the figures are for a book worth that "
                    "much. For a share of its value, make them sum to 1, or to 100%.",
                    self._table.name,
                )
            )
        has_value = ~np.isnan(floats(self._cells["value"], values.fraction))
        if "price" in self._cells:  # it only checks the spot
            self._quotes["last_price"] = self._cells["price"]
            self._set("price", has_value & ~self._is_option, None)

    def _apply_sides(self, cells: Cells) -> None:
        if "side" not in self._places:
            return
        signs = cells.array(lambda cell: words.side(cell, may_be_a_sign=True) or 0, int)
        is_empty = ~cells.filled()
        fix = self._rows.titles.fix("side", self._places["side"]).replace("Write", "Or write")
        for row in np.flatnonzero((signs == 0) & ~is_empty):
            self._refuse([row], f"side = {shown(cells[row])} is not supported. Use buy or sell.")
        is_named = "side" in self._rows.titles.stated or squeezed(
            self._table.header[self._places["side"]]
        ) in ("side", "buysell", "longshort", "direction", "bs")
        for key in self._cells.keys() & {"quantity", "value"}:
            sizes = floats(self._cells[key], values.fraction if key == "value" else values.number)
            is_signed = (sizes < 0).any()
            # Beside signed quantities, a column that is only guessed to be the side must agree.
            clashes = (signs * sizes < 0) & ((signs > 0) | (is_signed and not is_named))
            for row in np.flatnonzero(clashes):
                self._refuse(
                    [row],
                    f"side = {shown(cells[row])} contradicts {key} = {sizes[row]:g}. Correct one."
                    + f" {fix}" * (not is_named),
                )
            self._set(key, (signs < 0) & (sizes > 0), -sizes)
            if not is_signed and (signs < 0).any():
                self._warn(
                    is_empty & (sizes > 0),
                    "side-assumed",
                    "the side is empty, and was taken for long.",
                )

    def _unsign_marks(self) -> None:
        """A short option's mark may be negative, as its value, or a long one's, as its cost."""
        if "price" not in self._cells:
            return
        prices, quantities = self._numbers("price"), self._numbers("quantity")
        products = (prices * quantities)[self._is_option]
        is_by_cost = (products < 0).sum() == np.count_nonzero(np.nan_to_num(products))
        has_both = (quantities[self._is_option] < 0).any()
        is_signed = self._is_option & (prices < 0) & ((quantities < 0) | (is_by_cost & has_both))
        self._set("price", is_signed, -prices)

    def _convention(self, *names: str) -> Mask:
        return self._contracts.convention.where(lambda convention: convention in names)

    def _convert_coins(self) -> None:
        """Deribit prices an option in coins, and sizes an inverse future in dollars."""
        if not (is_coin := self._convention("coin")).any():
            return
        self._quotes["in_coins"] = Cells.constant(None, len(is_coin)).put(
            is_coin & self._is_option, True
        )
        given, last = self._numbers("price"), self._numbers("last_price")
        prices, dollars = np.where(np.isnan(given), last, given), self._numbers("quantity")
        is_inverse = is_coin & ~self._is_option & ~np.isnan(dollars)
        is_priced = is_inverse & (prices > 0)
        is_perpetual = is_inverse & ~is_priced & self._is_outright
        self._set("quantity", is_priced, dollars / np.where(is_priced, prices, 1))
        self._set("value", is_perpetual, dollars)
        self._set("quantity", is_perpetual, None)
        self._set("price", is_inverse, None)
        self._warn(
            is_priced | is_perpetual,
            "contract-size-assumed",
            "an inverse future's size was taken to be in dollars.",
        )
        self._refuse(
            np.flatnonzero(is_inverse & ~is_priced & ~is_perpetual),
            "an inverse future is sized in dollars, so it needs a column mark_price.",
        )

    def _implied_sizes(self) -> Array:
        """The market value over quantity times price."""
        given, last = self._numbers("price"), self._numbers("last_price")
        products = self._numbers("quantity") * abs(np.where(np.isnan(given), last, given))
        worth = self._numbers("market_value")
        is_usable = (products != 0) & (worth != 0) & ~self._convention("coin")
        return worth / np.where(is_usable, products, np.nan)

    def _size_contracts(self) -> None:
        """As given, as the symbol states, as the market value shows, or else the usual one."""
        stated = self._contracts.size
        self._set("multiplier", self._lacks_size() & stated.filled(), floats(stated))
        is_listed = self._convention("listed", "free")
        if "market_value" in self._quotes:
            self._size_by_market_value(is_listed)
        is_assumed = is_listed & self._lacks_size()
        self._set("multiplier", is_assumed, LISTED_SIZE)
        self._warn(
            is_assumed,
            "contract-size-assumed",
            f"each listed contract was taken to be on {LISTED_SIZE:g} shares. Add a column "
            "multiplier if it is not.",
        )
        roots = self._contracts.root
        for row in np.flatnonzero(is_assumed & roots.where(lambda root: str(root)[-1].isdigit())):
            self._refuse([row], _ADJUSTED.format(root=roots[row]))
        title = self._table.header[self._places.get("quantity", 0)]
        if (
            squeezed(title) in ("contracts", "lots")
            and "multiplier" not in self._rows.titles.stated
        ):
            self._warn(
                self._lacks_size() & ~self._is_outright,
                "contract-size-missing",
                f"{shown(title)} counts contracts, but there is no multiplier, so each is on one "
                "unit. Add a column multiplier, which is 100 for a listed option.",
            )

    def _lacks_size(self) -> Mask:
        return ~self._cells.get("multiplier", Cells.constant(None, len(self._table))).filled()

    def _size_by_market_value(self, is_listed: Mask) -> None:
        is_contract = is_funded_as(self._cells["type"], "premium", "margined")
        is_open = is_contract & self._lacks_size()
        implied = abs(self._implied_sizes())
        if not (is_open & (abs(implied - np.where(is_listed, LISTED_SIZE, 1)) > 0.5)).any():
            self._set("multiplier", is_open & is_listed & ~np.isnan(implied), LISTED_SIZE)
            return
        rows_open, sizes = np.flatnonzero(is_open), np.full(len(implied), np.nan)
        owners = (2 * self._cells["asset"].codes + self._is_option)[rows_open]
        order = np.argsort(owners, kind="stable")
        for rows in np.split(rows_open[order], 1 + np.flatnonzero(np.diff(owners[order]))):
            known = implied[rows][~np.isnan(implied[rows])]
            middle = float(np.median(known)) if len(known) else 0.0
            size = min(_USUAL_SIZES, key=lambda usual: abs(middle / usual - 1))
            is_clear = abs(middle / size - 1) < _VALUE_SLACK and (known < 2 * size).all()
            sizes[rows] = size if is_clear and (2 * known > size).all() else np.nan
        self._set("multiplier", ~np.isnan(sizes), sizes)
        for size in np.unique(sizes[sizes > 1]):
            self._warn(
                (sizes == size) & ~(is_listed & (size == LISTED_SIZE)),
                "contract-size-inferred",
                f"there is no multiplier, but the market value shows {size:g} units in a contract, "
                "so that was used. Add a column multiplier to confirm it.",
            )

    def _check_market_values(self) -> None:
        if "market_value" not in self._quotes:
            return
        quantities, worth = self._numbers("quantity"), self._numbers("market_value")
        sizes = np.nan_to_num(self._numbers("multiplier"), nan=1.0)
        ratios = self._implied_sizes() / np.where(sizes > 0, sizes, 1)
        # A future's value is its gain, its margin or its notional, as the broker likes.
        has_value = self._is_option | self._is_outright
        is_opposed = has_value & (quantities > 0) & (worth < 0) & ~(self._numbers("price") < 0)
        if not (quantities < 0).any():
            self._refuse(
                np.flatnonzero(is_opposed),
                "the market value is negative, as a short position's is, but the quantity is not. "
                'Give it a sign, or name the sides, as in columns = {side = "<title>"}.',
            )
        rounding = (0.005 * abs(quantities * sizes) + 0.5) / np.where(worth != 0, abs(worth), 1)
        differs = has_value & (abs(abs(ratios) - 1) > _VALUE_SLACK + rounding * abs(ratios))
        for row in np.flatnonzero(differs)[:1]:
            in_cents = abs(abs(ratios[row]) * 100 - 1) < _VALUE_SLACK
            self._warn(
                differs,
                "price-unit" if in_cents else "market-value-mismatch",
                f"the market value of {shown(self._cells['asset'][row])}, {worth[row]:,.2f}, is "
                f"{abs(ratios[row]):.3g} times its quantity times its price and multiplier. "
                + (_IN_CENTS if in_cents else "Check those, and that all are in one currency."),
            )
