"""The rows of an export: whose each is, and which are no positions at all."""

import re
from itertools import accumulate

import numpy as np

from quantail._base import spelling
from quantail._base.errors import listed
from quantail._base.findings import Finding
from quantail._io.cells import blanked, is_missing, is_number, is_total, squeezed
from quantail._io.columns import Cells, Mask
from quantail._io.records import is_total_or_note
from quantail._portfolio.exports import words
from quantail._portfolio.exports.currencies import row_currencies
from quantail._portfolio.exports.known import KnownAssets
from quantail._portfolio.exports.symbols import Contracts, contracts
from quantail._portfolio.exports.titles import SIZES, Titles

_SUM_LABEL = re.compile(r"(.* )?(grand |sub[ -]?)?totals?:?|sub[ -]?total.*", re.IGNORECASE)
_ROWS_KEPT = {"header": "data", "datadiscriminator": "summary", "levelofdetail": "summary"}
_LONGEST_SUM = 2000  # rows
_EXCHANGE = re.compile(r":x[a-z]{3}(_\w+)?$", re.IGNORECASE)  # Saxo's AAPL:xnas


class Rows:
    """Adds columns past the table's header: each row's asset, and the contract in its symbol."""

    def __init__(self, titles: Titles, known: KnownAssets) -> None:
        self.titles, self.table, self._warnings = titles, titles.table, titles.warnings
        self._known, self._width = known, len(titles.table.header)
        self._drop_details()
        self._read_names()
        self._follow_underlyings()
        cash = self._drop_cash_and_totals()
        self.currencies = self._read_currencies(cash)

    @property
    def assets(self) -> Cells:
        return self.table.columns[self._width]

    @property
    def contracts(self) -> Contracts:
        return Contracts(*self.table.columns[self._width + 1 :])

    def has_foreign_rows(self) -> bool:
        return any(map(self._known.is_currency, set(self.currencies.values) - {None}))

    def is_a_currency(self) -> Mask:
        return self.assets.where(
            lambda name: name is not None and self._known.is_currency(str(name))
        )

    def cells(self, key: str) -> Cells:
        index = self.titles.places.get(key)
        return Cells.constant(None, len(self.table)) if index is None else self.table.columns[index]

    def _is_asset(self, cell: object) -> bool:
        return cell is not None and self._known.is_asset(str(cell))

    def _own(self, row: int) -> list[object]:
        return [cell for cell in self.table.row(row)[: self._width] if cell is not None]

    def _drop_details(self) -> None:
        """Interactive Brokers lists a position's lots under it, and marks its totals."""
        for index, title in enumerate(map(squeezed, self.table.header)):
            if kept := _ROWS_KEPT.get(title):
                others = self.table.columns[index].map(squeezed).array(kept.__ne__, bool)
                if not others.all():
                    rows = np.flatnonzero(others).tolist()
                    self.table.leave_out(rows, "lots or totals", self._warnings)

    def _read_names(self) -> None:
        found, assets = Contracts.none(len(self.table)), None
        if "name" in self.titles.places and self.titles.places["name"] not in self.titles.names:
            # Free text counts only where nothing else gives a strike.
            described = contracts(self.cells("name"))
            is_free = described.convention.where(lambda convention: convention == "free")
            found = described.choose(is_free & blanked(self.cells("strike")).filled(), found)
        for index in reversed(self.titles.names):
            names = blanked(self.table.columns[index], is_name=True)
            own = contracts(names)
            is_contract = own.kind.filled()
            # A contract may itself be an asset of the book, with a history of its own.
            is_open = is_contract & ~own.root.where(self._is_asset) | own.kind.where(_is_linear)
            is_contract[is_open] = ~names[is_open].where(self._is_asset)
            found = found.choose(is_contract, own)
            names = names.choose(is_contract, own.root).map(self._without_exchange)
            assets = names if assets is None else Cells.zipped(names, assets).map(self._likelier)
        self.table.columns += [(assets or found.root).merged(), *found]

    def _without_exchange(self, name: object) -> object:
        has_suffix = isinstance(name, str) and ":" in name and not self._is_asset(name)
        return _EXCHANGE.sub("", str(name)) if has_suffix else name

    def _likelier(self, names: tuple[object, object]) -> object:
        """The first, unless it is empty or the book knows only the second."""
        is_better = self._is_asset(names[1]) and not self._is_asset(names[0])
        return names[1] if names[0] is None or is_better else names[0]

    def _follow_underlyings(self) -> None:
        """thinkorswim heads each underlying's rows with its symbol, which they do not repeat."""
        is_contract = self.contracts.kind.filled()
        is_grouped = "mrkchng" in map(squeezed, self.table.header)
        if not is_grouped and not (is_contract & ~self.contracts.root.filled()).any():
            return
        assets, quantities = list(self.assets), self.cells("quantity")
        underlying, heading, others = None, None, set[int]()
        for row, name in enumerate(assets):
            is_symbol = name is not None and " " not in str(name) and not is_total(name)
            if is_symbol or self._is_asset(name):
                underlying, heading = name, row
            elif is_contract[row]:
                assets[row] = underlying
            elif heading == row - 1 and is_number(quantities[row]):  # its stock, by its full name
                assets[row] = underlying
                others.add(row - 1)
            else:
                continue
            if is_missing(quantities[row]) or str(quantities[row]) == "0":
                others.add(row)
        self.table.columns[self._width] = Cells.of(assets).merged()
        self.table.remove(sorted(others))

    def _read_currencies(self, of_cash: set[str]) -> Cells:
        """Return each row's currency. Coins are priced in dollars, whatever they settle in."""
        found = unknown = Cells.constant(None, len(self.table))
        if "coin" not in self.contracts.convention.values:
            found = row_currencies(self.titles).choose(~self.assets.filled(), unknown)
        is_used, own = self.titles.stated.get("currency", "") is not None, self._known.own_currency
        held = {own} if own and is_used else set(found.values) - {None}
        dollar = own if own and own.endswith("D") else "USD"
        if len(every := {dollar if each == "$" else each for each in held | of_cash}) > 1 and (
            of_cash - held or not is_used
        ):
            self._warnings.append(
                Finding(
                    "currencies-unconverted",
                    f"the rows are in several currencies ({listed(sorted(every))}), "
                    "and the risk that their exchange rates move is left out"
                    + (
                        " for its cash. Give each an exchange rate, and a quantity."
                        if is_used
                        else "."
                    ),
                    self.table.name,
                )
            )
        return found if is_used else unknown

    def _keep_foreign_cash(self, is_cash: Mask) -> set[str]:
        """Unmarks the rows that can be held as their currency. Returns the others' currencies."""
        if not is_cash.any():
            return set()
        stated, sizes = row_currencies(self.titles), blanked(self.cells("quantity")).filled()
        assets, others = list(self.assets), set()
        for row in np.flatnonzero(is_cash).tolist():
            currency = assets[row] if words.is_currency(assets[row]) else stated[row]
            if currency and sizes[row] and self._known.is_currency(currency):
                assets[row], is_cash[row] = currency, False
            elif currency:
                others.add(currency)
        self.table.columns[self._width] = Cells.of(assets).merged()
        return others

    def _drop_cash_and_totals(self) -> set[str]:
        """Returns the currencies of the cash that is left out."""
        sizes = [blanked(self.cells(key)).filled() for key in SIZES if key in self.titles.places]
        is_sized = np.any(sizes, axis=0)
        kinds = [self.cells(key) for key in ("type", "asset_class")]
        is_usual = is_sized & self.assets.where(self._is_asset)
        for cells in kinds:
            is_usual &= ~cells.where(is_total)
        is_cash, others = np.zeros(len(self.table), bool), self._labelled_sums()
        for row in np.flatnonzero(~is_usual).tolist():
            name, types = (
                self.assets[row],
                [cells[row] for cells in kinds if cells[row] is not None],
            )
            families = {words.family(str(word)) for word in types}
            is_known, own = self._is_asset(name), self._own(row)
            if any(map(is_total, types)) or (is_total(name) and not is_known and self._is_sum(row)):
                others.add(row)
            elif not is_known and ("cash" in families or self._is_cash(row, name, families)):
                is_cash[row] = row not in others
            elif not is_sized[row] or name is None:
                is_bare_sum = name is None and not is_sized[row] and all(map(is_number, own))
                if is_total_or_note(own) or is_bare_sum or (not is_known and self._is_remark(row)):
                    others.add(row)
            elif not is_known and words.currencies(str(own[-1])) and self._is_remark(row):
                others.add(row)
        held = self._keep_foreign_cash(is_cash)
        self.table.leave_out(sorted(others), "totals or notes", self._warnings)
        cash = np.flatnonzero(np.delete(is_cash, sorted(others))).tolist()
        self.table.leave_out(cash, "cash, which has no market risk", self._warnings)
        return held

    def _is_cash(self, row: int, name: object, families: set[str | None]) -> bool:
        if families - {None} or self.contracts.kind[row]:
            return False
        labels = [self.table.columns[index][row] for index in self.titles.names]
        return words.is_currency(name) or any(
            map(words.is_cash, [*labels, self.cells("name")[row]])
        )

    def _is_sum(self, row: int) -> bool:
        """A company may be called Total, but then its row has a type or a price."""
        return all(is_missing(self.cells(key)[row]) for key in ("price", "last_price")) and (
            is_missing(self.cells("type")[row]) or self._repeats_a_sum(row)
        )

    def _is_remark(self, row: int) -> bool:
        """A phrase and one figure, such as the buying power, after an empty row of a wide table."""
        own = self._own(row)
        is_apart = bool(self.table.numbers[row] - self.table.numbers[0] > row)
        return len(own) == 2 and " " in str(own[0]) and is_apart and len(self.table.header) > 3

    def _labelled_sums(self) -> set[int]:
        """Rows that have an asset and a quantity, but add up others, and say so in another cell."""
        found = set()
        for index, cells in enumerate(self.table.columns[: self._width]):
            if index not in self.titles.names and "otal" in "".join(cells.texts).lower():
                is_labelled = cells.where(lambda cell: _SUM_LABEL.fullmatch(str(cell)))
                rows = np.flatnonzero(is_labelled).tolist()
                for row in rows:  # a fund's name may end in Total, but it has an asset of its own
                    name = self.assets[row]
                    is_own = self._is_asset(name) and (not row or name != self.assets[row - 1])
                    if cells[row].lower().startswith("sub") or (
                        not is_own and self._repeats_a_sum(row)
                    ):
                        found.add(row)
        return found

    def _repeats_a_sum(self, row: int) -> bool:
        def size(cell: object) -> float:
            ways = spelling.number_readings(str(cell))
            return float(re.sub(r"[a-z%]+$", "", str(next(iter(ways.values()), 0))))

        cells = self.cells("quantity" if "quantity" in self.titles.places else "value")
        sums = accumulate(
            size(cells[k]) for k in range(row - 1, max(row - _LONGEST_SUM, 0) - 1, -1)
        )
        own = size(cells[row])
        return any(abs(total - own) <= 1e-6 * abs(own) for total in sums)


def _is_linear(kind: object) -> bool:
    return kind in ("future", "stock")
