"""Compares the model's value of each position with the value that its export reports."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from quantail._base.arrays import Array
from quantail._base.errors import listed, shown
from quantail._base.findings import Finding
from quantail._instruments import is_funded_as
from quantail._io.columns import Mask
from quantail._market.market import Market
from quantail._portfolio.definition import BookDefinition
from quantail._portfolio.positions.table import PositionTable
from quantail._portfolio.revaluation import Revaluation

_AGREES, _WRONG = 0.02, 0.1  # as shares of a row's reported value
_OF_A_NOTIONAL = 0.01  # a forward's or a swap's value is a small difference of large amounts
_SMALL_OPTION = 1e-3  # of the book: a far option's value depends on a volatility of its own
_FEWEST_WEIGHTS = 3
_MOST_ROWS = 20  # that get a finding each
_REPORTED = ("market_value", "base_value", "weight")
_CAUSES = {
    "premium": 'Check its multiplier and its terms, or write implied_vol = "price".',
    "debt": "Check its face amount, its coupon and its price.",
    "unfunded": "Check its side, its size and its agreed rate.",
}
_USUAL_CAUSE = "Check its quantity, its side, its currency and its asset's price."


class _Rates:
    """What converts each row's prices and values."""

    def __init__(self, table: PositionTable, market: Market) -> None:
        rows = table.asset_rows(market.indices)
        used = {name for names in table.assets.values for name in names[:1]}

        def each(figure: Any, default: float) -> Array:
            found = [figure(name) if name in used else default for name in market.models]
            return np.array([*found, default])[rows]

        self.is_cash = is_funded_as(table.cells["type"], "cash")
        self.spots = each(lambda name: market.price(name, 0), 1.0)
        self.price_units = each(market.price_unit, 1.0)
        self.exchange = np.where(self.is_cash, self.spots, each(market.exchange_rate, 1.0))
        self.units = table.floats("quantity") * np.nan_to_num(table.floats("multiplier"), nan=1.0)
        names = [*(name if name in used else None for name in market.models), None]
        of_prices = np.array([name and market.currency_of(name) for name in names], object)
        self.currencies = np.where(self.is_cash, np.array(names, object)[rows], of_prices[rows])


def implied_rates(table: PositionTable, market: Market) -> dict[str, float]:
    """Return the exchange rates that an export's values in the book's currency imply."""
    if "base_value" not in table.facts:
        return {}
    rates = _Rates(table, market)
    prices = np.where(np.isnan(quoted := table.quoted_prices()), rates.spots, quoted)
    is_outright = is_funded_as(table.cells["type"], "outright")
    local = np.select([is_outright, rates.is_cash], [rates.units * prices, rates.units], np.nan)
    local = np.where(np.isnan(given := table.floats("market_value")), local, given)
    ratios = abs(table.floats("base_value") / np.where(local, local, np.nan) / rates.price_units)
    return {
        currency: float(np.median(ratios[(rates.currencies == currency) & (ratios > 0)]))
        for currency in sorted(set(rates.currencies[ratios > 0]) - {None})
    }


def inverted_rates(table: PositionTable, market: Market) -> dict[str, float]:
    """Return those of the implied rates that the book has the other way round."""
    found = {}
    for currency, implied in implied_rates(table, market).items():
        spot = market.assets[currency].spot
        if _AGREES < abs(np.log(implied / spot)) > 3 * abs(np.log(implied * spot)):
            found[currency] = implied
    return found


class Reconciliation:
    """All values are in the book's currency, and NaN where there is none."""

    def __init__(self, book: BookDefinition, model: Array | None = None) -> None:
        """`model` has the model's values, if they are known already."""
        self._book, self._table, self._given = book, book.positions, model

    @cached_property
    def rates(self) -> _Rates:
        return _Rates(self._table, self._book.market)

    def _is_funded_as(self, *fundings: Any) -> Mask:
        return is_funded_as(self._table.cells["type"], *fundings)

    @cached_property
    def model(self) -> Array:
        """Stocks and cash need no pricer, so a book of those alone is never flattened here."""
        if self._given is not None:
            return self._given
        rates = self.rates
        values = np.where(rates.is_cash, rates.units * rates.spots, self._notionals)
        values = np.where(np.isnan(given := self._table.floats("value")), values, given)
        is_priced = ~self._is_funded_as("outright", "cash")
        if is_priced.any():
            priced = Revaluation(self._book, self._book.market.horizon).values(where=is_priced)
            values = np.where(is_priced, priced, values)
        return values

    @cached_property
    def _notionals(self) -> Array:
        rates = self.rates
        prices = np.where(rates.spots == 0, 1.0, rates.spots)  # a yield curve has no price
        notionals: Array = rates.units * prices * rates.price_units * rates.exchange
        return notionals

    @cached_property
    def local(self) -> Array:
        """Each row's reported value in its own currency."""
        local: Array = self._table.floats("market_value") * self.rates.price_units
        return local

    @cached_property
    def reported(self) -> Array:
        base = self._table.floats("base_value")
        return np.where(np.isnan(base), self.local * self.rates.exchange, base)

    @cached_property
    def _by_weight(self) -> Array:
        """The values that the export's weights imply, for the rows that have no other."""
        weights = self._table.floats("weight")
        is_usable = np.isnan(self.reported) & (weights != 0) & ~np.isnan(weights * self.model)
        is_usable &= self._is_funded_as("outright", "debt", "cash")
        if is_usable.sum() < _FEWEST_WEIGHTS:
            return np.full(len(weights), np.nan)
        scale = np.median(abs(self.model[is_usable] / weights[is_usable]))
        signs = np.sign(weights) if (weights < 0).any() else np.sign(self.model)
        return np.where(is_usable, signs * abs(weights) * scale, np.nan)

    @cached_property
    def _targets(self) -> Array:
        return np.where(np.isnan(self.reported), self._by_weight, self.reported)

    @cached_property
    def _gaps(self) -> Array:
        """How far each row is from its reported value, as a share of that, beyond any rounding."""
        targets, rates = self._targets, self.rates
        is_derivative = self._is_funded_as("unfunded", "margined")
        rounding = np.select(
            [is_derivative, self._is_funded_as("premium"), np.isnan(self.reported)],
            [
                _OF_A_NOTIONAL * abs(self._notionals),
                0.005 * abs(rates.units * rates.price_units * rates.exchange),
                5e-5 * np.nansum(abs(targets)),
            ],
            0.0,
        )
        with np.errstate(all="ignore"):
            gaps = np.maximum(abs(self.model - targets) - rounding - 0.5, 0)
            gaps = np.where(gaps == 0, 0, gaps / abs(targets))
            to_notional = abs(abs(self._notionals / targets) - 1)
        # A derivative's market value may be its notional. A future's may also be its gain or its
        # margin, which the model does not know.
        gaps = np.where(is_derivative, np.fmin(gaps, to_notional), gaps)
        is_future = self._is_funded_as("margined")
        return np.where(is_future, np.where(to_notional <= _WRONG, to_notional, np.nan), gaps)

    def confirmed(self) -> float | None:
        """Return the share of the gross value that is within 2% of its reported value."""
        if self._table.facts.keys().isdisjoint(_REPORTED) or np.isnan(self._targets).all():
            return None
        sizes = abs(np.where(self._is_funded_as("margined"), self._notionals, self.model))
        gross = np.nansum(sizes)
        return float(np.nansum(sizes[self._gaps <= _AGREES]) / gross) if gross else None

    def findings(self) -> Iterator[Finding]:
        table = self._table
        if table.facts.keys().isdisjoint(_REPORTED):
            return
        differences = np.where(self._gaps > _AGREES, abs(self.model - self._targets), 0)
        gross = np.nansum(abs(self._targets))
        is_small = self._is_funded_as("premium") & (differences < _SMALL_OPTION * gross)
        with np.errstate(all="ignore"):  # a wrong contract size shows as a power of ten
            digits = abs(np.log10(self.model / self._targets))
            is_a_power = (digits > 0.5) & (abs(digits - np.round(digits)) < 0.1)
        is_small &= ~is_a_power & ~(self.model * self._targets < 0)
        wrong = np.flatnonzero((self._gaps > _WRONG) & ~is_small)
        wrong = wrong[np.argsort(-differences[wrong], kind="stable")]
        for row in wrong[:_MOST_ROWS].tolist():
            yield Finding("market-value-mismatch", self._fault(row), table.place(row), "error")
        if len(rest := wrong[_MOST_ROWS:]):
            message = f"{len(rest):,} more rows differ from their reported values by over a tenth."
            places = listed([*map(table.place, rest[:3]), *rest[3:]], 3)
            yield Finding("market-value-mismatch", message, places, "error")
        if not len(wrong) and differences.sum() > _AGREES * gross:
            worst = [table.place(row) for row in np.argsort(-differences)[:3] if differences[row]]
            yield Finding(
                "market-value-mismatch",
                f"The values differ from the export's market values by {differences.sum():,.0f} in "
                f"all, most of all in {'; '.join(worst)}. Check the spots, the multipliers and the "
                "volatilities.",
            )

    def _fault(self, row: int) -> str:
        table, names = self._table, self._table.assets[row]
        source = "weight implies" if np.isnan(self.reported[row]) else "export reports"
        cause = _CAUSES.get(table.requirements[row].funding, _USUAL_CAUSE)
        currency = self.rates.currencies[row]
        in_local = self.local[row] * self.rates.exchange[row]
        if currency and abs(self.model[row] - in_local) <= _AGREES * abs(in_local):
            cause = f"Its value in {currency} agrees, so check that exchange rate."
        return (
            f"the model values this {table.cells['type'][row]}"
            f"{f' on {shown(names[0])}' if names else ''} at {self.model[row]:,.0f}, but the "
            f"{source} {self._targets[row]:,.0f}. {cause} To leave the row out, list it in skip."
        )


class WithReconciliation(Sequence[Finding]):
    """A book's warnings, and then those of its reconciliation.

    Pricing every row takes longer than reading it, so that waits until a run asks for them.
    """

    def __init__(self, first: Sequence[Finding], book: BookDefinition) -> None:
        self._first, self._book = tuple(first), book

    def and_also(self, more: Sequence[Finding]) -> "WithReconciliation":
        return WithReconciliation([*self._first, *more], self._book)

    @cached_property
    def _all(self) -> tuple[Finding, ...]:
        return (*self._first, *Reconciliation(self._book).findings())

    def __getitem__(self, index: Any) -> Any:
        return self._all[index]

    def __iter__(self) -> Iterator[Finding]:
        return iter(self._all)

    def __len__(self) -> int:
        return len(self._all)
