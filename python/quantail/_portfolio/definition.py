"""All that a book's loss depends on, and the same as the core takes it."""

import datetime
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from quantail import _core
from quantail._base.definition import Terms
from quantail._instruments import MarketView
from quantail._market import Asset
from quantail._market.correlation import Correlation
from quantail._portfolio.holdings import Holdings


def asset_terms(market: MarketView) -> list[Terms]:
    assets = []
    for name, asset in market.assets.items():
        kind, terms = asset._terms()
        if name in market.vol_factors:
            terms["vol_factor"] = market.indices[market.vol_factors[name]]
        if name in market.curves:
            terms["curve_years"], terms["curve_prices"] = map(
                list, zip(*market.curves[name], strict=True)
            )
        assets.append((kind, terms))
    return assets


class FlatBook:
    """A book as the core takes it, which is all that another machine needs."""

    def __init__(self, **arguments: Any) -> None:
        self._arguments = arguments

    def _compile(self, kernels: _core.Kernels, seed: int) -> _core.Book:
        return _core.Book(kernels, seed=seed, **self._arguments)


@dataclass(frozen=True, kw_only=True)
class BookDefinition:
    """The core sees nothing else of a book, and a checkpoint knows one by all of these fields.

    Give a new field a default. Books that leave it there keep their checkpoints.
    """

    horizon: float
    rate: float
    funded: bool
    as_of: datetime.date | None
    assets: dict[str, Asset]
    correlation: Correlation
    holdings: Holdings
    tabulate: bool
    # Pairs of an asset, and the one whose price multiplies its implied volatilities.
    vol_factors: tuple[tuple[str, str], ...] = ()

    @property
    def market(self) -> MarketView:
        return MarketView(self.horizon, self.as_of, self.assets, (), dict(self.vol_factors))

    def flat(self, widest_moves: Mapping[str, float] | None = None) -> FlatBook:
        """`widest_moves` are for a replay, whose moves the tables of exotic options must cover."""
        assets = asset_terms(self.market)
        for name, (_, terms) in zip(self.assets, assets, strict=True):
            terms["widest_move"] = (widest_moves or {}).get(name, 0.0)
        correlation = self.correlation
        loadings = correlation.common_factors if widest_moves is None else correlation.loadings
        return FlatBook(
            horizon=self.horizon,
            rate=self.rate,
            funded=self.funded,
            tables=self.tabulate and widest_moves is None,
            assets=assets,
            correlation=[] if correlation.matrix is None else correlation.matrix,
            loadings=[] if loadings is None else loadings,
            positions=self.holdings.terms(),
        )
