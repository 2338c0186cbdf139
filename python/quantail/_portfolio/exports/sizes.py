"""How many units a row's quantity counts: a contract's size, or a bond's face amount."""

import re

import numpy as np

from quantail._base.arrays import Array
from quantail._base.errors import shown
from quantail._io.cells import blanked, floats, squeezed
from quantail._io.columns import Cells, Mask
from quantail._portfolio.exports import kinds, worth
from quantail._portfolio.exports.draft import Draft
from quantail._portfolio.exports.symbols import LISTED_SIZE, Contracts
from quantail._portfolio.exports.units import unit_of

_VALUE_SLACK = 0.02  # a price and a value may be rounded, or a few minutes apart
_ACCRUED_SLACK = 0.1  # a bond's value may include its accrued interest
_EXACT = 2e-5
_USUAL_SIZES = np.array(
    [m * 10**k for k in range(7) for m in (1, 2, 2.5, 5)]
    + [12_500, 37_500, 40_000, 42_000, 62_500, 112_000, 125_000, 12_500_000]
)
# Below these, a whole number more likely counts contracts than units of the asset.
_MOST_OPTIONS, _MOST_FUTURES = 100, 1000
_FACE_STEP = 1000  # face amounts are multiples of this
_NO_SIZE = re.compile(r"day|dte|margin|vol|int|delta|fee|comm|%|p.?l", re.IGNORECASE)
_ADJUSTED = (
    "the symbol's root, {root}, marks a contract that was adjusted, so its deliverable may not be "
    "100 shares. Enter it with the strike and the multiplier of what it delivers, or list it in "
    "skip."
)
_IN_CENTS = (
    "The price may be in pence or cents, or in percent of a face amount. If the asset's prices are "
    "too, set multiplier to 0.01."
)


def _usual(sizes: Array) -> Array:
    """Return the usual size that is nearest to each."""
    ordered = np.sort(_USUAL_SIZES)
    found: Array = ordered[np.searchsorted(np.sqrt(ordered[1:] * ordered[:-1]), sizes)]
    return found


class Sizes:
    """Sets each row's multiplier: as given, as its symbol states, or as its values show."""

    def __init__(self, draft: Draft, contracts: Contracts) -> None:
        self._draft, self._contracts = draft, contracts
        self._rows, self._titles = draft.rows, draft.rows.titles
        self._is_option = draft.is_funded_as("premium")
        self._is_future = draft.is_funded_as("margined")
        self._is_listed = self._convention("listed", "free")

    def settle(self, is_debt_at_own_price: Mask) -> None:
        draft, stated = self._draft, self._contracts.size
        is_contract = self._is_option | self._is_future
        draft.set("multiplier", self._lacks_size() & stated.filled(), floats(stated))
        if "multiplier" in self._titles.instructions.defaults:
            takes_it = self._lacks_size() & (is_contract | (not is_contract.any()))
            takes_it &= draft.has("quantity") & ~draft.is_funded_as("cash")
            draft.set("multiplier", takes_it, draft.default("multiplier"))
        self._size_debt(is_debt_at_own_price)
        if (is_contract & self._lacks_size()).any():
            self._size_by_values()
        if (is_contract & self._lacks_size()).any():
            self._size_by_a_column(is_contract)
        self._assume_listed_size()
        self._doubt_unsized()
        self._check_market_values()
        draft.set("is_listed", self._convention("listed") & self._is_option, True)

    def _convention(self, *names: str) -> Mask:
        return self._contracts.convention.where(lambda convention: convention in names)

    def _lacks_size(self) -> Mask:
        return ~self._draft.has("multiplier")

    def _per_unit(self, amounts: Array, prices: Array) -> Array:
        """Return the amounts over quantity times price, or NaN where that says nothing."""
        products = self._draft.numbers("quantity") * prices
        is_usable = (products != 0) & (amounts != 0) & ~self._convention("coin")
        found: Array = abs(amounts / np.where(is_usable, products, np.nan))
        return found

    def _size_debt(self, is_at_own_price: Mask) -> None:
        """A bond's quantity is a face amount and its price is per 100, unless values show else."""
        draft = self._draft
        is_bond = draft.is_funded_as("debt")
        if not (is_bond | is_at_own_price).any():
            return
        unit, prices = unit_of(draft, "price"), draft.prices()
        is_per_unit = is_bond & ((prices < 2) if unit is None else unit == "per unit")
        if self._titles.is_native and unit is None:
            is_per_unit[:] = False
        for key in ("price", "last_price"):
            draft.scale(key, np.where(is_per_unit, 100, 1))
        prices = np.where(np.isnan(prices), draft.spots(is_at_own_price), draft.prices())
        implied = self._per_unit(worth.local_values(draft), prices)
        powers = 10 ** np.round(np.log10(implied))
        is_shown = abs(implied / powers - 1) < _ACCRUED_SLACK
        # The quantity may count bonds of 1,000 each.
        is_resized = is_bond & is_shown & (draft.has("multiplier") | (powers == 10))
        draft.set("multiplier", is_resized & np.isin(powers, (0.01, 10)), np.round(100 * powers))
        is_open = is_at_own_price & (self._lacks_size() | (draft.numbers("multiplier") == 1))
        is_open &= draft.has("quantity")
        is_doubtful = is_open & ~is_shown & ~kinds.is_a_plain_ticker(draft) & (unit is None)
        is_face = is_doubtful & (draft.numbers("quantity") % _FACE_STEP == 0)
        is_per_100 = is_open & (
            (is_shown & (powers == 0.01)) if unit is None else unit != "per unit"
        )
        if unit is not None:
            is_per_100 &= ~(is_shown & (powers == 1))
        draft.set("multiplier", is_per_100 | is_face, 0.01)
        self._rows.warn(
            is_per_100 | is_face,
            "unit-inferred",
            "the bond's quantity is a face amount, and its price is per 100.",
        )
        self._rows.warn(
            is_doubtful & ~is_face,
            "unit-unclear",
            "the row is a bond, but was held as shares. Its quantity may be a face amount, at a "
            'price per 100. Write units = {price = "per 100"}, or "per unit".',
        )

    def _size_by_values(self) -> None:
        """A profit, a notional or a market value shows a contract's size if that is a usual one."""
        draft = self._draft
        prices, local = draft.prices(), worth.local_values(draft)
        moves = prices - draft.numbers("cost_price")
        fx = worth.rates(draft)
        exact = [
            self._per_unit(draft.numbers("profit"), moves),
            np.where(self._is_future, self._per_unit(local, moves), np.nan),
            np.where(self._is_future, self._per_unit(draft.numbers("notional"), prices), np.nan),
            np.where(self._is_future, self._per_unit(local, prices), np.nan),
        ]
        is_open = (self._is_option | self._is_future) & self._lacks_size()
        sizes = self._sizes_by_asset(self._per_unit(local, prices), is_open)
        is_exact = np.zeros(len(draft), bool)
        for implied, slack in zip(exact, (1e-3, 1e-3, 1e-3, _EXACT), strict=True):
            if not np.isnan(implied).all():
                is_usual = is_open & ~is_exact & (abs(implied / _usual(implied) - 1) < slack)
                # A profit in the book's money would pass for a size at some exchange rates.
                is_rival = (fx != 1) & (abs(implied / fx / _usual(implied / fx) - 1) < slack)
                is_usual &= ~is_rival & (self._is_future | np.isnan(sizes))
                sizes, is_exact = np.where(is_usual, _usual(implied), sizes), is_exact | is_usual
        draft.set("multiplier", ~np.isnan(sizes), sizes)
        # A future's market value may be its gain, which can be near a usual size by chance.
        is_chance = self._is_future & ~is_exact
        for size in np.unique(sizes[~np.isnan(sizes)]):
            is_expected = (self._is_listed & (size == LISTED_SIZE)) | (size == 1)
            message = (
                f"there is no multiplier, but the market value shows {size:g} units in a contract, "
                "so that was used. Add a column multiplier to confirm it."
            )
            self._rows.warn(
                (sizes == size) & ~is_expected & ~is_chance, "contract-size-inferred", message
            )
            self._rows.warn((sizes == size) & is_chance, "contract-size-missing", message)

    def _size_by_a_column(self, is_contract: Mask) -> None:
        """An unused column holds the sizes if it has a usual one for each contract, and no more."""
        draft, table = self._draft, self._rows.table
        if "multiplier" in {*self._titles.places, *self._titles.stated}:
            return
        found = {}
        for index in self._titles.unused:
            cells = blanked(table.columns[index])
            sizes = floats(cells)
            is_usual = np.isin(sizes[is_contract], _USUAL_SIZES[1:]).all()
            is_apart = (~cells.filled() | (sizes == 1))[~is_contract].all()
            is_agreed = not (sizes != draft.numbers("multiplier"))[
                is_contract & ~self._lacks_size()
            ].any()
            if is_usual and is_apart and is_agreed and not _NO_SIZE.search(table.header[index]):
                found[index] = sizes
        for index, sizes in found.items():
            # Where every row is a contract, a round number could be anything.
            if len(found) == 1 and not is_contract.all():
                draft.set("multiplier", is_contract, sizes)
                self._titles.infer("multiplier", index)
            else:
                self._rows.warn(
                    self._lacks_size() & is_contract & ~(self._is_listed & (sizes == LISTED_SIZE)),
                    "contract-size-missing",
                    f"{shown(table.title(index))} is not used, but may hold the contract size. "
                    f"{self._titles.fix('multiplier', index)}",
                )

    def _sizes_by_asset(self, implied: Array, is_open: Mask) -> Array:
        """Return the size on which the options, or the futures, of each asset agree."""
        sizes = np.full(len(implied), np.nan)
        is_known = is_open & ~np.isnan(implied)
        if not (is_known & ~(self._is_listed & (abs(implied - LISTED_SIZE) <= 0.5))).any():
            return np.where(is_known, LISTED_SIZE, sizes)
        rows_open = np.flatnonzero(is_open)
        owners = (2 * self._draft["asset"].codes + self._is_option)[rows_open]
        order = np.argsort(owners, kind="stable")
        for rows in np.split(rows_open[order], 1 + np.flatnonzero(np.diff(owners[order]))):
            if len(known := implied[rows][is_known[rows]]):
                size = float(_usual(middle := np.median(known, keepdims=True))[0])
                is_clear = abs(middle[0] / size - 1) < _VALUE_SLACK and (known < 2 * size).all()
                sizes[rows] = size if is_clear and (2 * known > size).all() else np.nan
        return sizes

    def _assume_listed_size(self) -> None:
        draft, roots = self._draft, self._contracts.root
        is_assumed = self._is_listed & self._lacks_size()
        draft.set("multiplier", is_assumed, LISTED_SIZE)
        self._rows.warn(
            is_assumed,
            "contract-size-assumed",
            f"each listed contract was taken to be on {LISTED_SIZE:g} shares. Add a column "
            "multiplier if it is not.",
        )
        is_adjusted = self._convention("listed") & roots.where(lambda root: str(root)[-1].isdigit())
        if is_adjusted.any():
            is_adjusted &= ~Cells.zipped(roots, draft["asset"]).where(
                lambda pair: pair[0] == pair[1] and self._titles.known.is_asset(str(pair[0]))
            )
        for row in np.flatnonzero(is_adjusted & is_assumed).tolist():
            draft.faults.setdefault(row, _ADJUSTED.format(root=roots[row]))
        # Its strike and its 100 stay as they were, so no value of the statement shows the change.
        is_unchanged = is_adjusted & ~is_assumed & (draft.numbers("multiplier") == LISTED_SIZE)
        for row in np.flatnonzero(is_unchanged)[:1].tolist():
            self._rows.warn(is_unchanged, "adjusted-contract", _ADJUSTED.format(root=roots[row]))

    def _doubt_unsized(self) -> None:
        draft, titles = self._draft, self._titles
        if "multiplier" in titles.stated:
            return
        is_unsized = self._lacks_size() & ~self._convention("coin", "linear coin")
        fix = (
            "Add a column multiplier, or write defaults = {multiplier = 100}, with the units in "
            "one contract. That is 100 for a listed option, and 1 if the quantity is in units."
        )
        if squeezed(title := titles.title("quantity")) in ("contracts", "lots"):
            self._rows.warn(
                is_unsized & ~draft.is_funded_as("outright", "cash", "debt"),
                "contract-size-missing",
                f"{shown(title)} counts contracts, but there is no multiplier, so each is on one "
                f"unit. {fix}",
            )
        elif not titles.is_native:
            sizes = abs(draft.numbers("quantity"))
            most = np.select([self._is_option, self._is_future], [_MOST_OPTIONS, _MOST_FUTURES], 0)
            is_contract = is_unsized & (most > 0)
            is_count = is_contract & (sizes % 1 == 0) & (sizes < most) & (sizes > 0)
            if 2 * is_count.sum() >= is_contract.sum() or (is_count & self._is_future).any():
                self._rows.warn(
                    is_count,
                    "contract-size-missing",
                    "the quantity seems to count contracts, but nothing gives the contract size, "
                    f"so each is on one unit. {fix}",
                )

    def _check_market_values(self) -> None:
        draft = self._draft
        if "market_value" not in draft.columns:
            return
        quantities, reported = draft.numbers("quantity"), draft.numbers("market_value")
        sizes = np.nan_to_num(draft.numbers("multiplier"), nan=1.0)
        ratios = self._per_unit(reported, draft.prices()) / np.where(sizes > 0, sizes, 1)
        # A future's value is its gain, its margin or its notional, as the broker likes.
        has_value = self._is_option | draft.is_funded_as("outright")
        rounding = (0.005 * abs(quantities * sizes) + 0.5) / np.where(
            reported != 0, abs(reported), 1
        )
        differs = has_value & (abs(ratios - 1) > _VALUE_SLACK + rounding * ratios)
        for row in np.flatnonzero(differs)[:1]:
            in_cents = abs(ratios[row] * 100 - 1) < _VALUE_SLACK
            self._rows.warn(
                differs,
                "price-unit" if in_cents else "market-value-mismatch",
                f"the market value of {shown(draft['asset'][row])}, {reported[row]:,.2f}, is "
                f"{ratios[row]:.3g} times its quantity times its price and multiplier. "
                + (_IN_CENTS if in_cents else "Check those, and that all are in one currency."),
            )
