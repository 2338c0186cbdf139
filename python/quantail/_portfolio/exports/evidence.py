"""Columns that their cells identify, whatever their titles are."""

import re
from collections.abc import Collection, Mapping, Sequence
from itertools import permutations, product

import numpy as np

from quantail._base import spelling
from quantail._base.arrays import Array
from quantail._io.cells import is_missing, is_total, squeezed
from quantail._io.stamps import is_date
from quantail._io.tables import Table
from quantail._market.currencies import HUNDREDTH
from quantail._portfolio.exports import words
from quantail._portfolio.exports.known import KnownAssets
from quantail._portfolio.exports.layout import IN_TITLES, SCALES, is_in_base
from quantail._portfolio.exports.symbols import contracts

_ROWS = 60  # on which a column is judged
_SAME_DAY, _SAME_WEEK = 0.005, 0.03  # how far a statement's price may be from the book's
# Numbers that are near a price or a market value, and are neither.
_LOOKALIKE = re.compile(
    r"cost|basis|book|paid|prev|prior|yesterday|exposure|margin|delta|bid|ask|high|low|open|target"
)
_SIGN = re.compile(r"^[^\d\s().,+-]{1,3}(?=[\d,.]+$)")  # of any currency
_WORDS = {
    "put_call": re.compile(r"calls?|puts?", re.IGNORECASE),
    "exercise": re.compile(r"american|european", re.IGNORECASE),
}


class Evidence:
    """Judges a table's columns on a sample of its rows."""

    def __init__(self, table: Table, known: KnownAssets) -> None:
        self._table, self._known = table, known
        self._read: dict[int, Array] = {}
        rows = range(0, len(table), len(table) // _ROWS + 1)
        self._rows = [row for row in rows if _is_a_record(table.row(row)[: len(table.header)])]

    def _cells(self, index: int) -> list[object]:
        cells = self._table.columns[index]
        return [cells.values[code] for code in cells.codes[self._rows].tolist()]

    def _filled(self, index: int) -> list[object]:
        return [cell for cell in self._cells(index) if not is_missing(cell) and not is_total(cell)]

    def _names_assets(self, index: int) -> Array:
        """Return 1 for each row whose cell is an asset of the book, or a contract on one."""
        column = self._table.columns[index][np.array(self._rows, np.intp)]
        names = column.choose((roots := contracts(column).root).filled(), roots)
        return names.array(self._is_holding, float)

    def _is_currency(self, cell: object) -> bool:
        return words.is_currency(cell) or self._known.is_currency(str(cell))

    def _is_holding(self, cell: object) -> bool:
        """A column of currencies names assets too, but they are not what the rows hold."""
        return cell is not None and not self._is_currency(cell) and self._known.is_asset(str(cell))

    def column_of_assets(self, named: Sequence[int], others: Sequence[int | None]) -> int | None:
        """Return the column that names more of the book's assets than the titled ones do."""
        candidates = [index for index in others if index is not None and index not in named]
        if not candidates or not self._rows:
            return None
        covered = np.any([self._names_assets(index) for index in named], axis=0).sum()
        if 2 * covered > len(self._rows):
            return None
        counts = {index: self._names_assets(index).sum() for index in candidates}
        best = max(counts, key=lambda index: (counts[index], len(set(self._cells(index)))))
        # A benchmark's name may stand in every row, so one name is no match for a titled column.
        is_varied = len(set(self._filled(best))) > 1 or not named or len(self._rows) == 1
        return best if counts[best] > 2 * covered and is_varied else None

    def columns_of_words(self, unused: Sequence[int], wanted: Collection[str]) -> dict[str, int]:
        """Return the columns of currencies, rights, styles of exercise and classes, by key."""
        found: dict[str, int] = {}
        for index in sorted(unused, key=lambda index: -len(set(self._cells(index)))):
            key = self._kind_of_words(index)
            is_typed = key == "asset_class" and "type" not in wanted
            if key and key in wanted and not is_typed:
                found.setdefault(key, index)
        return found

    def _kind_of_words(self, index: int) -> str | None:
        texts = set(map(str, self._filled(index)))
        if not texts:
            return None
        if any(map(self._is_currency, texts)) and all(map(_is_like_a_code, texts)):
            is_mostly_known = 2 * sum(map(self._is_currency, texts)) >= len(texts)
            is_of_rows = len(texts) > 1 or not is_in_base(self._table.header[index])
            return "currency" if is_mostly_known and is_of_rows else None
        for key, pattern in _WORDS.items():
            if all(map(pattern.fullmatch, texts)):
                return key
        families = [words.family(text) for text in texts if len(text) > 1]
        has_contracts = set(families) - {None, "stock", "cash"}
        return "asset_class" if has_contracts and 2 * families.count(None) < len(texts) else None

    def columns_of_numbers(
        self, names: Sequence[int], places: Mapping[str, int], unused: Sequence[int]
    ) -> dict[str, int]:
        """Return the columns that arithmetic identifies: quantity times price is market value."""
        free = [index for index in unused if not np.isnan(self._numbers(index)).all()]
        if not free:
            return {}
        found: dict[str, int] = {}
        spots = self._spots(names)
        titled = next((places[key] for key in ("price", "last_price") if key in places), None)
        prices = spots if titled is None else self._numbers(titled)
        quantity, worth = places.get("quantity"), places.get("market_value", places.get("value"))
        is_split = "long_quantity" in places or "short_quantity" in places
        if quantity is not None and squeezed(self._table.header[quantity]) == "amount":
            quantity, worth = None, quantity if worth is None else worth  # it may be money
        if quantity is None and not is_split:
            found = self._quantity(free, worth, prices, places.get("weight"))
            if not found and {"profit", "cost_price"} <= places.keys():
                moves = abs(prices - self._numbers(places["cost_price"]))
                found = self._quantity(free, places["profit"], moves, None)
            if found and worth is not None and worth == places.get("quantity"):
                found["market_value"] = worth
        quantity = found.get("quantity", places.get("quantity"))
        sides = (places[key] for key in ("long_quantity", "short_quantity") if key in places)
        sized = [*sides] if quantity is None else [quantity]
        sizes = np.fmax.reduce([np.full(len(spots), np.nan), *map(self._numbers, sized)])
        free = [k for k in free if k not in found.values()]
        found |= self._cost_or_profit(free, places, sizes, prices)
        free = [k for k in free if k not in found.values() and not self._is_a_lookalike(k)]
        if titled is None and (index := self._nearest(free, [spots], _SAME_DAY)) is not None:
            found["last_price"] = index
            free.remove(index)
        has_worth = "market_value" in {*places, *found} or self._is_titled_value(places)
        expected = [sizes * prices * rate for rate in self._rates()]
        if (
            sized
            and not has_worth
            and (index := self._nearest(free, expected, _SAME_DAY, 2)) is not None
        ):
            found["market_value"] = index
        return found

    def _cost_or_profit(
        self, free: list[int], places: Mapping[str, int], sizes: Array, prices: Array
    ) -> dict[str, int]:
        """Find whichever of the two lacks a title: profit is quantity times price less cost."""
        if ("profit" in places) == ("cost_price" in places):
            return {}
        for index in free:
            cost, profit = (
                self._numbers(places.get(key, index)) for key in ("cost_price", "profit")
            )
            if _agreement(profit, [sizes * abs(prices - cost)], _SAME_DAY):
                return {"cost_price" if "profit" in places else "profit": index}
        return {}

    def _is_titled_value(self, places: Mapping[str, int]) -> bool:
        return "value" in places and squeezed(self._table.header[places["value"]]) == "value"

    def _is_a_lookalike(self, index: int) -> bool:
        return _LOOKALIKE.search(squeezed(self._table.header[index])) is not None

    def _quantity(
        self, free: list[int], worth: int | None, prices: Array, weight: int | None
    ) -> dict[str, int]:
        """Find the column whose product with the prices is another, or follows the weights."""
        # A column of ones times a price is a price, which proves nothing.
        sizes = {k: np.where((x := self._numbers(k)) >= 2, x, np.nan) for k in free}
        pairs = permutations(free, 2) if worth is None else ((k, worth) for k in free)
        rates, scores = self._rates(), {}
        for size, value in pairs:
            expected = [sizes[size] * prices * rate for rate in rates]
            if score := _agreement(self._numbers(value), expected, _SAME_WEEK):
                scores[size, value] = score
        for size in free if weight is not None and not scores else ():
            # Each row in turn gives the fund's size, and another row must agree with it.
            weights, expected = (
                self._numbers(weight or 0),
                [sizes[size] * prices * r for r in rates],
            )
            for row, each in product(np.argsort(-np.nan_to_num(weights))[:3], expected):
                scaled = weights * each[row] / (weights[row] or np.nan)
                if (score := _agreement(scaled, expected, _SAME_WEEK)) and score[0] > 1:
                    scores[size, size] = max(score, scores.get((size, size), score))
        if not scores:
            return {}
        size, value = max(scores, key=scores.__getitem__)
        is_new = worth is None and value != size and not self._is_a_lookalike(value)
        return {"quantity": size} | ({"market_value": value} if is_new else {})

    def _nearest(
        self, free: Sequence[int], expected: list[Array], slack: float, enough: int = _ROWS
    ) -> int | None:
        scores = {
            index: _agreement(self._numbers(index), expected, slack, enough) for index in free
        }
        return max((k for k in scores if scores[k]), key=lambda k: scores[k] or (), default=None)

    def _rates(self) -> list[float]:
        """Return the factors by which a market value may differ from quantity times price."""
        known = self._known
        rates = [rate for code in known.currencies if (rate := known.price(code))]
        return [rate * unit for rate in (1.0, *rates) for unit in (1.0, HUNDREDTH)]

    def _spots(self, names: Sequence[int]) -> Array:
        spots = np.full(len(self._rows), np.nan)
        for index in names:
            for row, cell in enumerate(self._cells(index)):
                if np.isnan(spots[row]) and self._is_holding(cell):
                    spots[row] = self._known.price(str(cell)) or np.nan
        return spots

    def _numbers(self, index: int) -> Array:
        """Return the sizes of a column's numbers, under the decimal mark that most of them fit."""
        if index not in self._read:
            title = self._table.header[index]
            scale = next((SCALES[unit] for unit in SCALES if IN_TITLES[unit].search(title)), 1.0)
            self._read[index] = scale * self._parsed(self._cells(index))
        return self._read[index]

    def _parsed(self, cells: list[object]) -> Array:
        readings = [spelling.number_readings(_SIGN.sub("", str(cell))) for cell in cells]
        marks = ",." if self._table.delimiter == ";" else ".,"
        mark = max(marks, key=lambda mark: sum(mark in ways for ways in readings))
        plain = (str(ways.get(mark, "nan")).rstrip("%bdwmyBDWMY") for ways in readings)
        return abs(np.array(list(map(float, plain))))

    def holds_dates(self, index: int) -> bool:
        cells = self._filled(index)
        return 2 * sum(map(is_date, cells)) > len(cells)


def _is_a_record(cells: list[object]) -> bool:
    """Whether a row is neither a heading nor a total."""
    filled = [cell for cell in cells if cell is not None]
    return len(filled) > 1 and not (is_total(filled[0]) and len(filled) < len(cells))


def _is_like_a_code(text: str) -> bool:
    return len(text) == 3 and text.isalpha() and text[:2].isupper()


def _agreement(
    numbers: Array, expected: list[Array], slack: float, enough: int = _ROWS
) -> tuple[int, float] | None:
    """Return how many rows agree with one of the expectations, and how well. None if few do."""
    with np.errstate(all="ignore"):
        errors = np.min([abs(numbers / each - 1) for each in expected], axis=0)
    errors = errors[np.isfinite(errors)]
    agreeing = errors[errors < slack]
    if not len(agreeing) or len(agreeing) < min(enough, len(errors) / 2):
        return None
    return len(agreeing), -float(agreeing.mean())
