"""The rest of the book, as a position sees it."""

import datetime
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from quantail._base.errors import InputError, shown
from quantail._market import Asset, FuturesCurve, YieldCurve
from quantail._market.asset import interpolated


@dataclass(frozen=True, kw_only=True)
class MarketView:
    horizon: float
    as_of: datetime.date | None
    rate: float | str  # or the name of a yield curve
    assets: Mapping[str, Asset]
    vol_factors: Mapping[str, str]
    factors: Mapping[str, tuple[str, ...]]  # the names of each curve's
    unpriced: Collection[str] = ()  # those with only returns, and a nominal spot
    currency: str | None = None
    _zero_curves: dict[str, tuple[list[float], list[float]]] = field(default_factory=dict)

    @cached_property
    def indices(self) -> dict[str, int]:
        return {name: index for index, name in enumerate(self.assets)}

    @cached_property
    def curves(self) -> dict[str, list[tuple[float, float]]]:
        """Forward prices by the years to their delivery."""
        each = ((name, asset._curve(self.as_of)) for name, asset in self.assets.items())
        return {name: curve for name, curve in each if curve}

    def zero_curve(self, name: str) -> tuple[list[float], list[float]]:
        if name not in self._zero_curves:
            curve = self.assets[name]
            assert isinstance(curve, YieldCurve)  # or the position was refused
            self._zero_curves[name] = curve._zero_curve()
        return self._zero_curves[name]

    def zero_rates(self) -> list[str]:
        """The factors of the yield curves."""
        curves = (name for name in self.factors if isinstance(self.assets[name], YieldCurve))
        return [factor for name in curves for factor in self.factors[name]]

    def price(self, name: str, years: float) -> float:
        """Today's: of a futures curve, that of the contract for then."""
        if isinstance(self.assets[name], FuturesCurve):
            return interpolated(self.curves[name], years)
        return self.assets[name].spot

    def exchange_rate(self, name: str) -> float:
        """The book's money for one unit of the currency that an asset is priced in."""
        currency = self.assets[name].currency
        return self.assets[currency].spot if currency in self.assets and currency else 1.0

    def rates_of(self, name: str) -> list[float | str]:
        """That of the currency in which it is priced, and then its own if it is a currency."""
        asset = self.assets[name]
        rate = vars(self.assets[asset.currency])["rate"] if asset.currency else self.rate
        return [rate, vars(asset)["rate"]] if asset._is_currency else [rate]

    def forward(self, name: str, years: float) -> float:
        """Near enough for checks. It leaves out reversion."""
        asset = self.assets[name]
        if name in self.curves:
            return interpolated(self.curves[name], years)
        rate, *own = (
            np.interp(years, *self.zero_curve(each)) if isinstance(each, str) else each
            for each in self.rates_of(name)
        )
        carry = rate - sum(own) - getattr(asset, "dividend_yield", 0)
        return float(asset.spot * np.exp(carry * years * asset._is_carried))

    def moving(self, held: Iterable[str], *, discounts: bool) -> set[str]:
        """The assets whose moves reach positions on those. A curve's factors stand in for it."""
        names = set(held)
        rates = (rate for name in names for rate in self.rates_of(name)) if discounts else ()
        names |= {rate for rate in rates if isinstance(rate, str)}
        names |= {self.vol_factors[name] for name in names if name in self.vol_factors}
        names |= {currency for name in names if (currency := self.assets[name].currency)}
        return {each for name in names for each in self.factors.get(name, (name,))}

    def has_vol_risk(self, name: str) -> bool:
        return name in self.vol_factors or bool(getattr(self.assets[name], "vol_of_vol", 0))

    def outlives(self, years: float) -> bool:
        return years > self.horizon * (1 + 1e-10)  # as in the core, rounding does not count

    def require_curve_to(self, name: str, years: float) -> None:
        if name in self.curves and years > (end := self.curves[name][-1][0]) * (1 + 1e-10):
            raise InputError(
                f"it needs the curve of {shown(name)} at {years:.6g} years, but that ends at "
                f"{end:.6g}. Extend the curve."
            )
