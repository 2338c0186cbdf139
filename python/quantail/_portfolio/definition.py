"""All that a book's loss depends on, and the same as the core takes it."""

import datetime
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from quantail import _core
from quantail._base.definition import Terms
from quantail._instruments import MarketView
from quantail._market import Asset
from quantail._market.correlation import Correlation
from quantail._portfolio.holdings import Holdings

_LARGEST_RATE_MOVE = 0.05  # in a step; a bond's price would have no mean under a t law's own tails


def asset_terms(market: MarketView) -> list[Terms]:
    each = {name: _linked_terms(name, market) for name in market.assets}
    for kind, terms in (each[name] for name in market.zero_rates()):
        terms |= {"largest_move": _LARGEST_RATE_MOVE} if kind == "garch" else {}
    return list(each.values())


def _linked_terms(name: str, market: MarketView) -> Terms:
    """With all that needs today's date, or the place of another asset."""
    asset, indices = market.assets[name], market.indices
    kind, terms = asset._terms()
    if name in market.vol_factors:
        terms["vol_factor"] = indices[market.vol_factors[name]]
    if name in market.curves:
        years, prices = map(list, zip(*market.curves[name], strict=True))
        terms = {"spot": prices[0], **terms, "curve_years": years, "curve_prices": prices}
    if name in market.factors:
        terms["first_factor"] = indices[market.factors[name][0]]
    if asset.currency:
        terms["currency"] = indices[asset.currency]
    if asset._is_currency:
        rate = vars(asset)["rate"]
        terms |= {"rate_curve": indices[rate]} if isinstance(rate, str) else {"rate": rate}
    if quotes := asset._quotes(market.as_of):
        terms |= {
            "surface_years": [quote.years for quote in quotes],
            "surface_strikes": [quote.strike for quote in quotes],
            "surface_vols": [quote.vol for quote in quotes],
            "sticky_moneyness": vars(asset)["sticky"] == "moneyness",
        }
    return kind, terms


def rate_terms(market: MarketView) -> tuple[float, int | None]:
    """A flat rate, or the place of a yield curve."""
    rate = market.rate
    return (0.0, market.indices[rate]) if isinstance(rate, str) else (rate, None)


@dataclass(frozen=True, kw_only=True)
class FlatBook:
    """A book as the core takes it, which is all that another machine needs."""

    market: dict[str, Any]  # the arguments of the core's MarketTerms
    positions: list[Terms]
    funded: bool
    tables: bool
    watched: int = 0  # so many of the last positions are priced, but are no part of the loss
    also_observed: Sequence[tuple[int, float]] = ()  # drivers and dates

    def _compile(self, kernels: _core.Kernels, seed: int) -> _core.Book:
        market = _core.MarketTerms(**self.market)
        return _core.Book(kernels, **vars(self) | {"market": market}, seed=seed)


@dataclass(frozen=True, kw_only=True)
class BookDefinition:
    """The core sees nothing else of a book, and a checkpoint knows one by all of these fields.

    Give a new field a default. Books that leave it there keep their checkpoints.
    """

    horizon: float
    rate: float | str  # or the name of a yield curve
    funded: bool
    as_of: datetime.date | None
    assets: dict[str, Asset]
    correlation: Correlation
    holdings: Holdings
    tabulate: bool
    # Pairs of an asset, and the one whose price multiplies its implied volatilities.
    vol_factors: tuple[tuple[str, str], ...] = ()
    # Each curve, with the assets that are its factors.
    factors: tuple[tuple[str, tuple[str, ...]], ...] = ()

    @cached_property
    def market(self) -> MarketView:
        return MarketView(
            horizon=self.horizon,
            as_of=self.as_of,
            rate=self.rate,
            assets=self.assets,
            vol_factors=dict(self.vol_factors),
            factors=dict(self.factors),
        )

    def flat(self, widest_moves: Mapping[str, float] | None = None) -> FlatBook:
        """`widest_moves` are for a replay, whose moves the tables of exotic options must cover."""
        assets = asset_terms(self.market)
        for name, (_, terms) in zip(self.assets, assets, strict=True):
            terms["widest_move"] = (widest_moves or {}).get(name, 0.0)
        correlation = self.correlation
        loadings = correlation.common_factors if widest_moves is None else correlation.loadings
        rate, rate_curve = rate_terms(self.market)
        market = {
            "horizon": self.horizon,
            "rate": rate,
            "rate_curve": rate_curve,
            "assets": assets,
            "correlation": [] if correlation.matrix is None else correlation.matrix,
            "loadings": [] if loadings is None else loadings,
        }
        return FlatBook(
            market=market,
            positions=self.holdings.terms(),
            funded=self.funded,
            tables=self.tabulate and widest_moves is None,
        )

    def driver_name(self, compiled: _core.Book, driver: int) -> tuple[str, str]:
        """Its kind and its asset, which it keeps in another book. A common factor has a number."""
        if driver >= compiled.drivers:
            return "factor", str(driver - compiled.drivers)
        owner = compiled.owner(driver)
        kind = {owner: "price", compiled.spike_driver(owner): "spikes"}.get(driver, "vol")
        return kind, self._names[owner]

    def spots(self, compiled: _core.Book) -> dict[str, float]:
        """Today's value of each of its `last_prices`."""
        each = (self.driver_name(compiled, seen.driver) for seen in compiled.last_prices)
        return dict(
            (name, self.assets[name].spot) if kind == "price" else (f"{name} implied vol", 1.0)
            for kind, name in each
        )

    @cached_property
    def _names(self) -> list[str]:
        return list(self.assets)
