"""What all positions share, and their flattening for the core."""

import datetime
from abc import abstractmethod
from collections.abc import Collection, Mapping
from typing import Annotated, ClassVar, TypeAlias

from pydantic import PlainValidator

from quantail._base import values
from quantail._base.definition import (
    Definition,
    Label,
    Number,
    Positive,
    PriceLevel,
    Rate,
    Terms,
    Time,
)
from quantail._base.errors import InputError, shown
from quantail._instruments.support import Support, look_up
from quantail._market import Asset
from quantail._market.asset import in_price_units

NAMING_KEYS = ("asset", "against")  # those of a position that name an asset
FROM_PRICE = "price"  # as an implied_vol
_RELATIVE_KEYS = ("strike", "barrier_level")  # which may be percentages of today's price

# An asset, a date, and the least that one unit of a position gains for each unit of that price, as
# the price grows without limit. For a short position it is the most.
Slope: TypeAlias = tuple[str, float, float]


class MarketView:
    """The rest of the book, as a position sees it."""

    def __init__(
        self,
        horizon: float,
        as_of: datetime.date | None,
        assets: Mapping[str, Asset],
        unpriced: Collection[str],
        vol_factors: Mapping[str, str],
    ) -> None:
        """The `unpriced` assets have only returns, and a nominal spot."""
        self.unpriced = unpriced
        self.vol_factors = vol_factors
        self.horizon = horizon
        self.as_of = as_of
        self.assets = assets
        self.indices = {name: index for index, name in enumerate(assets)}
        self.curves = {
            name: curve for name, asset in assets.items() if (curve := asset._curve(as_of))
        }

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


class Position(Definition):
    """A holding of `quantity` times `multiplier` units. A negative quantity is short.

    `price` is today's, for one unit. The model gives it if absent. `dividend_yield` values this
    position in place of its asset's.
    """

    asset: Label
    quantity: Number
    multiplier: Positive = 1.0
    price: Number | None = None
    dividend_yield: Rate | None = None
    name: Label | None = None
    group: Label | None = None

    # Its `type` in a book, and then any other spellings. A class that sets this is an instrument.
    _words: ClassVar[str]
    # The key that each term copies, where that is not its namesake.
    _sources_of_terms: ClassVar[Mapping[str, str | None]] = {}

    @abstractmethod
    def _terms(self, market: MarketView) -> Terms:
        """Raises InputError if the position does not fit the book."""

    def _supported_terms(self, market: MarketView) -> Terms:
        """Raises it too if an asset's model does not support the instrument."""
        terms = self._terms(market)
        for name in self._asset_names().values():
            support, description = look_up(
                terms[0], name, market.assets[name], market.has_vol_risk(name)
            )
            if support is not Support.FULL:
                self._require(support, description, market)
        return terms

    def _require(self, support: Support, description: str, market: MarketView) -> None:
        if support is Support.PAYOFF and self.price is None:
            raise InputError(
                f"price is missing, and {description} has no model price. Give its price today."
            )

    def _asset_names(self) -> dict[str, str]:
        return {key: self.__dict__[key] for key in NAMING_KEYS if key in self.__dict__}

    @abstractmethod
    def _slopes(self, market: MarketView) -> list[Slope]: ...

    def _terms_on_a_past_day(self, today: Terms, market: MarketView) -> Terms:
        """A price that was given is today's."""
        kind, terms = today
        keys = self._sources_of_terms
        return kind, {
            term: value for term, value in terms.items() if "price" not in (term, keys.get(term))
        }

    def _holding(self, market: MarketView) -> dict[str, float]:
        if self.dividend_yield is not None and (
            not market.assets[self.asset]._is_carried or self.asset in market.curves
        ):
            raise InputError(
                f"dividend_yield = {self.dividend_yield:g} needs {shown(self.asset)} to be gbm, "
                "with no curve, or garch. Remove it."
            )
        if self.asset in market.curves:
            market.require_curve_to(self.asset, self._years(market))
        return {
            "asset": market.indices[self.asset],
            "quantity": self._units(market),
            **self._numbers("price", "dividend_yield"),
        }

    def _units(self, market: MarketView) -> float:
        for name in (self.asset, getattr(self, "against", None)):
            if name in market.unpriced:
                raise InputError(
                    f"a quantity needs the price of {shown(name)}, which returns do not give. Set "
                    "that asset's spot, or give a stock's value in place of its quantity."
                )
        return self.quantity * self.multiplier

    def _years(self, market: MarketView) -> float:
        """To the last date that it needs."""
        return market.horizon

    def _warning(self, market: MarketView) -> str | None:
        return None


class Contract(Position):
    """A position with a maturity."""

    maturity: Time

    def _holding(self, market: MarketView) -> dict[str, float]:
        own = self._levels(market, "strike") | {"maturity": self._years(market)}
        return super()._holding(market) | own

    def _levels(self, market: MarketView, *keys: str) -> dict[str, float]:
        """Those of `keys` that have a value. A percentage is of today's price."""
        spot = market.assets[self.asset].spot
        return {
            key: values.fraction(level) * spot if isinstance(level, str) else level
            for key, level in self._numbers(*keys).items()
        }

    def _terms_on_a_past_day(self, today: Terms, market: MarketView) -> Terms:
        """A percentage is struck anew."""
        kind, terms = super()._terms_on_a_past_day(today, market)
        own = (key for key in _RELATIVE_KEYS if key in terms and key not in self._sources_of_terms)
        return kind, terms | self._levels(market, *own)

    def _years(self, market: MarketView) -> float:
        return values.checked("maturity", self.maturity, lambda t: values.years(t, market.as_of))

    def _dates(self, market: MarketView, count: int) -> list[float]:
        years = self._years(market)
        return [years * (k / count) for k in range(1, count + 1)]

    def _require(self, support: Support, description: str, market: MarketView) -> None:
        years = self._years(market)
        if market.outlives(years):
            raise InputError(
                f"maturity = {shown(self.maturity)} ({years:.6g} years) is after the horizon "
                f"({market.horizon:.6g} years), where {description} cannot be revalued. "
                "Lengthen the horizon to the maturity, or use another model."
            )
        super()._require(support, description, market)

    def _require_finite_forward(self, market: MarketView) -> None:
        is_needed = self.price is None or market.outlives(self._years(market))
        if is_needed and (moment := market.assets[self.asset]._highest_moment) < 1:
            raise InputError(
                f"its model value is infinite: {shown(self.asset)} has alpha - beta = {moment:g}, "
                "below 1, so its price has no mean. Check alpha and beta."
            )


def _premium(value: object) -> float:
    if (price := values.number(value)) < 0:
        raise ValueError("must be 0 or more. For a short position, make the quantity negative.")
    return price


Premium = Annotated[float, PlainValidator(_premium)]


def is_from_price(value: object) -> bool:
    return isinstance(value, str) and value.strip().lower() == FROM_PRICE


def _implied_vol(value: object) -> float | str:
    if is_from_price(value):
        return FROM_PRICE
    if (vol := values.fraction(value)) < 0:
        raise ValueError("must be 0 or more.")
    return vol


_lognormal_vol = values.yearly_rate(5)
_exercise = values.choice("european", "american", european="e eu euro", american="a am amer")


class Option(Contract):
    """A call or put of any kind. `implied_vol` prices it, in place of the asset's `vol`."""

    strike: PriceLevel
    price: Premium | None = None
    implied_vol: Annotated[float | str, PlainValidator(_implied_vol)] | None = None
    exercise: Annotated[str, PlainValidator(_exercise)] = "european"

    _sign: ClassVar[float]  # +1 for a call, -1 for a put

    @property
    def _can_be_american(self) -> bool:
        return False

    def _holding(self, market: MarketView) -> dict[str, float]:
        numbers = super()._holding(market)
        asset = market.assets[self.asset]
        if asset._is_log:
            values.checked("strike", numbers["strike"], values.positive)
        if self.implied_vol is not None:
            self._check_implied_vol(asset)
        if self.exercise == "american" and not self._can_be_american:
            raise InputError(
                "exercise = 'american' is for a call or put with no barrier and one delivery. "
                "Remove it."
            )
        vol = {} if self.implied_vol == FROM_PRICE else self._numbers("implied_vol")
        return numbers | vol | {"sign": self._sign}

    @property
    def _rises_with_vol(self) -> bool:
        """Whether a price has just one implied volatility."""
        return True

    def _bar_to_implied_vol(self, asset: Asset) -> str:
        """What the asset has that gives one no meaning. Empty if nothing."""
        needs_path = self.exercise == "american" or getattr(self, "fixings", None)
        reverts = needs_path and getattr(asset, "reversion", 0)
        return asset._jumps or "mean reversion, when the option depends on the path" * bool(reverts)

    def _check_implied_vol(self, asset: Asset) -> None:
        if reason := self._bar_to_implied_vol(asset):
            raise InputError(
                f"implied_vol = {shown(self.implied_vol)} has no meaning for {shown(self.asset)}, "
                f"which has {reason}. Remove it, or use gbm with a curve."
            )
        if self.implied_vol != FROM_PRICE:
            parse = _lognormal_vol if asset._is_log else in_price_units
            values.checked("implied_vol", self.implied_vol, parse)
        elif not self._rises_with_vol:
            raise InputError(
                'implied_vol = "price" is not for a digital or a barrier option, whose price may '
                "have two volatilities. Give a number."
            )
