"""The books on the way from one to another, each of which takes on one more kind of change."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from quantail._base.arrays import Array
from quantail._base.definition import Terms
from quantail._base.errors import InputError, shown
from quantail._instruments import MarketView, Position
from quantail._market import Asset
from quantail._market.correlation import Correlation
from quantail._portfolio.definition import BookDefinition
from quantail._portfolio.holdings import Listed
from quantail._results.comparison import CAUSES

# An asset's other keys count as its volatility.
_PRICES = ("spot", "curve", "zero_rates", "par_rates", "par_frequency", "rate", "dividend_yield")
_NOT_OF_A_CONTRACT = ("quantity", "multiplier", "value", "price", "implied_vol", "name", "group")


def _contract(position: Position) -> tuple[object, ...]:
    return type(position), *(
        x for key, x in vars(position).items() if key not in _NOT_OF_A_CONTRACT
    )


def _size(position: Position) -> tuple[object, ...]:
    return position.quantity, position.multiplier, vars(position).get("value")


def _prices(asset: Asset) -> dict[str, Any]:
    return {key: x for key, x in vars(asset).items() if key in _PRICES}


def _law(asset: Asset) -> tuple[type, dict[str, Any]]:
    apart = (*_PRICES, "tenor_correlation", "factor_correlation")
    return type(asset), {key: x for key, x in vars(asset).items() if key not in apart}


class Stages:
    """They have the later book's positions and assets. What the earlier one lacks stays as it is
    in the later one."""

    def __init__(self, before: BookDefinition, after: BookDefinition) -> None:
        self._before, self._after = before, after
        self._shared = [name for name in after.assets if name in before.assets]
        waiting: dict[tuple[object, ...], list[tuple[Position, Terms]]] = {}
        for pair in zip(before.holdings.positions(), before.holdings.terms(), strict=True):
            waiting.setdefault(_contract(pair[0]), []).append(pair)
        self._earlier: list[tuple[Position, Terms]] = []
        self._has_traded = len(before.holdings) != len(after.holdings)
        for pair in zip(after.holdings.positions(), after.holdings.terms(), strict=True):
            alike = waiting.get(_contract(pair[0]), [])
            sizes = (k for k, (own, _) in enumerate(alike) if _size(own) == _size(pair[0]))
            place = next(sizes, None)
            self._has_traded |= place is None
            self._earlier.append(
                alike[0] if place is None and alike else pair if place is None else alike.pop(place)
            )

    def causes(self) -> list[str]:
        """The kinds of change that there are, in order."""
        before, after = self._before, self._after
        assets = [(before.assets[name], after.assets[name]) for name in self._shared]
        pairs = list(zip(self._earlier, after.holdings.positions(), strict=True))

        def differs(key: str) -> bool:
            return any(vars(old).get(key) != vars(new).get(key) for (old, _), new in pairs)

        found = (
            self._has_traded,
            (before.rate, before.funded) != (after.rate, after.funded)
            or differs("price")
            or any(_prices(old) != _prices(new) for old, new in assets),
            differs("implied_vol")
            or not set(before.vol_factors) <= set(after.vol_factors)
            or any(_law(old) != _law(new) for old, new in assets),
            not self._has_same_correlations(),
            (before.as_of, before.horizon) != (after.as_of, after.horizon),
        )
        return [cause for cause, is_there in zip(CAUSES, found, strict=True) if is_there]

    def _rows(self, book: BookDefinition) -> list[int]:
        return [book.market.indices[name] for name in self._shared]

    def _has_same_correlations(self) -> bool:
        before, after = self._before, self._after
        old, new = before.correlation, after.correlation
        if old.loadings is not None and new.loadings is not None:
            return np.array_equal(old.loadings[self._rows(before)], new.loadings[self._rows(after)])
        if all(own.matrix is None and own.loadings is None for own in (old, new)):
            return True
        return np.allclose(self._block(before), self._block(after), 0, 1e-12)

    def _block(self, book: BookDefinition) -> Array:
        return book.correlation.dense()[np.ix_(self._rows(book), self._rows(book))]

    def between(self) -> Iterator[BookDefinition]:
        """The book after each cause but the last. Raises InputError if one cannot be built."""
        causes = self.causes()
        for count in range(1, len(causes)):
            yield self._stage(set(causes[count:]))

    def _stage(self, to_come: set[str]) -> BookDefinition:
        before, after = self._before, self._after
        of_prices, of_vols, of_time = (
            before if cause in to_come else after for cause in ("prices", "volatilities", "time")
        )
        assets = after.assets | {
            name: self._mixed(name, of_prices.assets[name], of_vols.assets[name])
            for name in self._shared
        }
        if isinstance(of_prices.rate, str) and of_prices.rate not in assets:
            raise InputError(f"the later book has no curve {shown(of_prices.rate)}.")
        book = replace(
            after,
            assets=assets,
            rate=of_prices.rate,
            funded=of_prices.funded,
            as_of=of_time.as_of or after.as_of,
            horizon=of_time.horizon,
            correlation=self._old_correlation() if "correlations" in to_come else after.correlation,
        )
        positions = dict(enumerate(after.holdings.positions(), 1))
        terms = [
            _terms(
                new,
                old if of_prices is before else new,
                old if of_vols is before else new,
                book.market,
            )
            for new, old in zip(
                zip(positions.values(), after.holdings.terms(), strict=True),
                self._earlier,
                strict=True,
            )
        ]
        return replace(book, holdings=Listed(positions, terms))

    def _mixed(self, name: str, of_prices: Asset, of_vols: Asset) -> Asset:
        old, new = (
            (
                book.assets[name].currency,
                book.market.factors.get(name),
                book.market.vol_factors.get(name),
                book.assets[name]._is_currency,
            )
            for book in (self._before, self._after)
        )
        if old != new:
            raise InputError(
                f"{shown(name)} has another currency, other tenors or another vol_history."
            )
        return of_vols.model_copy(
            update={key: x for key, x in _prices(of_prices).items() if key in vars(of_vols)}
        )

    def _old_correlation(self) -> Correlation:
        """A new asset keeps its regression on the others, and so the matrix stays possible."""
        before, after, rows = self._before, self._after, self._rows(self._after)
        old, new = before.correlation.loadings, after.correlation.loadings
        if old is not None and new is not None and old.shape[1] == new.shape[1]:
            loadings = new.copy()
            loadings[rows] = old[self._rows(before)]
            return Correlation(len(loadings), loadings=loadings)
        matrix = after.correlation.dense()
        slopes = matrix[:, rows] @ np.linalg.pinv(self._block(after), 1e-9, hermitian=True)
        slopes[rows] = np.eye(len(rows))
        matrix += slopes @ (self._block(before) - self._block(after)) @ slopes.T
        stdevs = np.sqrt(np.diag(matrix))
        return Correlation(len(matrix), matrix / np.outer(stdevs, stdevs))


def _terms(
    held: tuple[Position, Terms],
    of_prices: tuple[Position, Terms],
    of_vols: tuple[Position, Terms],
    market: MarketView,
) -> Terms:
    """A price that the model revalues belongs to one market alone, so it is left out."""
    position, changes = held[0], dict[str, object]()
    if "implied_vol" in vars(position):
        changes["implied_vol"] = vars(of_vols[0])["implied_vol"]
    if "price" in vars(position):
        is_revalued = market.outlives(position._years(market)) or held[1][0] in (
            "stock",
            "cash_flows",
        )
        changes["price"] = None if is_revalued else of_prices[0].price
    kind, terms = position.model_copy(update=changes)._supported_terms(market)
    spread = of_prices[1][1].get("spread")
    return kind, terms if spread is None else terms | {"spread": spread}
