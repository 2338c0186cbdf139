"""A book's positions, priced again at once in a market that has moved."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from quantail import _core
from quantail._base.arrays import Array
from quantail._base.definition import Terms
from quantail._base.errors import InputError, shown
from quantail._io.columns import Mask
from quantail._market import YieldCurve
from quantail._portfolio.definition import BookDefinition

LINEAR = ("stock", "forward", "future", "cash_flows")
_AN_INSTANT = 1e-7  # years
_LEAST_PRICE = 1e-12  # of today's, which stands for a price of 0 under a model of its log


def assets_of(terms: Mapping[str, Any]) -> list[int]:
    """The places of a position's assets, its own first."""
    each = [terms.get("asset"), terms.get("against"), *terms.get("assets", ())]
    return list(dict.fromkeys(int(index) for index in each if index is not None))


class Move(NamedTuple):
    scale: float = 1.0
    shift: float = 0.0

    def of(self, value: Any) -> Any:
        return self.scale * value + self.shift


@dataclass(frozen=True)
class Shock:
    """By name. Those of `prices` may be a futures curve's tenors. Those of `rates` are a yield
    curve's tenors, currencies whose rate is a number, and None for such a rate of the book's."""

    prices: Mapping[str, Move] = field(default_factory=dict)
    vols: Mapping[str, Move] = field(default_factory=dict)
    rates: Mapping[str | None, float] = field(default_factory=dict)


class Repricer:
    """Its values are the model's, in the book's currency. NaN stands where the model has none."""

    def __init__(self, book: BookDefinition) -> None:
        self._book, self._names = book, list(book.assets)
        self._market = book.flat({}).market | {"horizon": _AN_INSTANT, "revalues": False}
        self._kernels = _core.selected_kernels()
        legs = [
            (row, leg) for row, own in enumerate(book.holdings.terms()) for leg in self._fixed(own)
        ]
        self._rows = np.array([row for row, _ in legs], np.intp)
        self._legs = [leg for _, leg in legs]
        self._strike_forwards()

    def all_rates(self) -> list[str | None]:
        book = self._book
        flat = [
            name
            for name, asset in book.assets.items()
            if asset._is_currency and not isinstance(vars(asset)["rate"], str)
        ]
        return [*book.market.zero_rates(), *flat, *([] if isinstance(book.rate, str) else [None])]

    def _fixed(self, position: Terms) -> Iterator[Terms]:
        """Its legs, without the terms that would otherwise follow the moved price."""
        kind, terms = position
        if kind == "lookback":
            yield kind, {"extreme": self._book.assets[self._names[terms["asset"]]].spot} | terms
        elif kind in ("forward", "future") and "strike" not in terms:
            count, last = terms.get("deliveries", 1), terms["maturity"]
            kept = {key: own for key, own in terms.items() if key not in ("deliveries", "start")}
            for date in np.linspace(last, terms.get("start", last / count), count).tolist():
                yield kind, kept | {"maturity": date}
        else:
            yield position

    def _strike_forwards(self) -> None:
        unstruck = [
            terms
            for kind, terms in self._legs
            if kind in ("forward", "future") and "strike" not in terms
        ]
        futures = [("future", terms | {"strike": 0.0, "quantity": 1.0}) for terms in unstruck]
        for terms, price in zip(unstruck, self._priced(self._market, futures)[0], strict=True):
            terms["strike"] = price / self._book.market.exchange_rate(self._names[terms["asset"]])

    def _priced(self, market: dict[str, Any], legs: Sequence[Terms]) -> Array:
        if not legs:
            return np.zeros((2, 0))
        return _core.value_positions(self._kernels, _core.MarketTerms(**market), legs)

    def _summed(self, chosen: Sequence[int], values: Array) -> Array:
        sums = np.bincount(self._rows[list(chosen)], values, len(self._book.holdings))
        return sums.astype(float)

    def _chosen(self, where: Mask | None) -> list[int]:
        return (
            list(range(len(self._legs)))
            if where is None
            else np.flatnonzero(where[self._rows]).tolist()
        )

    def gains_by(self, years: float, where: Mask) -> Array:
        """If time passes, and no price or rate moves."""
        chosen, market = self._chosen(where), self._market | {"horizon": years, "revalues": True}
        today, later = self._priced(market, [self._legs[k] for k in chosen])
        return self._summed(chosen, later - today)

    def values(self, shock: Shock | None = None, where: Mask | None = None) -> Array:
        """0 for the positions that `where` leaves out."""
        shock = shock or Shock()
        quoted, by_the_model = dict[int, Terms](), dict[int, Terms]()
        for k in self._chosen(where):
            kind, terms = self._legs[k]
            names = (self._names[index] for index in assets_of(terms))
            if kind in (*LINEAR, "custom") or not any(name in shock.vols for name in names):
                quoted[k] = kind, terms
            elif self._has_one_vol(kind, terms):
                scale, shift = shock.vols[self._names[terms["asset"]]]
                quoted[k] = kind, terms | {"vol_scale": scale, "vol_shift": shift}
            else:
                by_the_model[k] = kind, terms
        market = self._moved(shock)
        found = self._summed(list(quoted), self._priced(market, list(quoted.values()))[0])
        if by_the_model:
            for name, move in shock.vols.items():
                self._move_model_vol(market["assets"], name, move)
            found += self._summed(
                list(by_the_model), self._priced(market, list(by_the_model.values()))[0]
            )
        return found

    def _has_one_vol(self, kind: str, terms: dict[str, Any]) -> bool:
        """Whether an implied volatility gives its price. If not, its asset's own vol is moved."""
        name = self._names[terms["asset"]]
        asset = self._book.assets[name]
        if kind == "spread" or asset._jumps:
            return False
        is_even = name not in self._book.market.factors and not getattr(asset, "reversion", 0)
        is_quoted = "implied_vol" in terms or bool(getattr(asset, "surface", None))
        return is_even or is_quoted or kind in ("european", "digital")

    def _move_model_vol(self, assets: list[Terms], name: str, move: Move) -> None:
        market, usual = self._book.market, self._book.assets[name]._usual_vol
        for each in market.factors.get(name, (name,)):
            if "vol" in (terms := assets[market.indices[each]][1]):
                share = terms["vol"] / usual if usual else 1.0
                terms["vol"] = share * max(move.of(usual), 0.0)

    def _moved(self, shock: Shock) -> dict[str, Any]:
        view = self._book.market
        assets = [(kind, dict(terms)) for kind, terms in self._market["assets"]]
        for name, (_, terms) in zip(self._names, assets, strict=True):
            factors = view.factors.get(name, ())
            if isinstance(view.assets[name], YieldCurve):
                shifts = [shock.rates.get(factor, 0.0) for factor in factors]
                terms["zero_rates"] = np.add(terms["zero_rates"], shifts).tolist()
            elif name in shock.rates:  # a currency's rate, or a tenor as a custom pricer sees it
                terms["rate" if "rate" in terms else "spot"] += shock.rates[name]
            if name in shock.prices or any(factor in shock.prices for factor in factors):
                self._move_price(name, terms, shock)
        rate = self._market["rate"] + shock.rates.get(None, 0.0)
        return self._market | {"assets": assets, "rate": rate}

    def _move_price(self, name: str, terms: dict[str, Any], shock: Shock) -> None:
        asset, spot = self._book.assets[name], terms["spot"]
        years, prices = self._curve(name, terms)
        moved = (
            shock.prices[name].of(prices)
            if name in shock.prices
            else self._by_tenor(name, terms["tenors"], years, prices, shock)
        )
        if asset._is_log:
            if (moved < 0).any():
                raise InputError(f"it takes the price of {shown(name)} below 0.")
            moved = np.maximum(moved, _LEAST_PRICE * prices)
        terms["spot"] = float(moved[0])
        if "curve_years" in terms:
            terms |= {"curve_years": years[1:].tolist(), "curve_prices": moved[1:].tolist()}
        elif "reversion" in terms:
            terms.setdefault("level", spot)
        if terms.get("sticky_moneyness"):
            terms["surface_strikes"] = [k * terms["spot"] / spot for k in terms["surface_strikes"]]

    def _curve(self, name: str, terms: dict[str, Any]) -> tuple[Array, Array]:
        """From today. It has a point at each contract that is held, since tenors move apart."""
        years, prices = [0, *terms.get("curve_years", [])], [terms["spot"]]
        prices += terms.get("curve_prices", [])
        dates, index = set(terms.get("tenors", ())), self._book.market.indices[name]
        for _, own in self._legs if dates else ():
            if index in (own.get("asset"), own.get("against")):
                keys = ("maturity", "future_maturity", "against_maturity")
                dates.update(own[key] for key in keys if key in own)
        points = np.union1d(years, [date for date in dates if date < years[-1]])
        return points, np.interp(points, years, prices)

    def _by_tenor(
        self, name: str, tenors: list[float], years: Array, prices: Array, shock: Shock
    ) -> Array:
        """A contract moves as a blend of the two tenors around it."""
        moves = [shock.prices.get(factor, Move()) for factor in self._book.market.factors[name]]
        scales = np.exp(np.interp(years, tenors, np.log([move.scale for move in moves])))
        moved: Array = scales * prices + np.interp(years, tenors, [move.shift for move in moves])
        return moved
