"""What all positions share, and their flattening for the core."""

import datetime
from abc import abstractmethod
from collections.abc import Mapping
from typing import Annotated, ClassVar, TypeAlias

from pydantic import PlainValidator

from quantail._errors import InputError, shown, suggestion
from quantail._input import values
from quantail._input.definition import (
    Definition,
    Label,
    Number,
    Positive,
    Terms,
    Time,
    Volatility,
)
from quantail._models import Asset

# An asset, a date, and the least that one unit of a position gains for each unit of that price, as
# the price grows without limit. For a short position it is the most.
Slope: TypeAlias = tuple[str, float, float]


class Setting:
    """The rest of the book, as a position sees it."""

    def __init__(
        self, horizon: float, as_of: datetime.date | None, assets: Mapping[str, Asset]
    ) -> None:
        self.horizon = horizon
        self.as_of = as_of
        self.assets = assets
        self._indices = {name: index for index, name in enumerate(assets)}

    def index(self, key: str, name: str) -> int:
        if name not in self._indices:
            hint = suggestion(name, self.assets) if self.assets else "Define it under assets."
            raise InputError(f"{key} = {shown(name)} is not an asset of the book. {hint}")
        return self._indices[name]


class Position(Definition):
    """A holding of `quantity` times `multiplier` units. A negative quantity is short.

    `price` is today's, for one unit. The model gives it if absent.
    """

    asset: Label
    quantity: Number
    multiplier: Positive = 1.0
    price: Number | None = None
    name: Label | None = None
    group: Label | None = None

    @abstractmethod
    def _terms(self, setting: Setting) -> Terms:
        """Raises InputError if the position does not fit the book."""

    @abstractmethod
    def _slopes(self, setting: Setting) -> list[Slope]: ...

    def _holding(self, setting: Setting) -> dict[str, float]:
        return {
            "asset": setting.index("asset", self.asset),
            "quantity": self.quantity * self.multiplier,
            **self._numbers("price"),
        }

    def _warning(self, setting: Setting) -> str | None:
        return None


class Contract(Position):
    """A position with a strike and a maturity."""

    strike: Number
    maturity: Time

    def _holding(self, setting: Setting) -> dict[str, float]:
        numbers = super()._holding(setting)
        return numbers | {"strike": self.strike, "maturity": self._years(setting)}

    def _years(self, setting: Setting) -> float:
        return values.checked("maturity", self.maturity, lambda t: values.years(t, setting.as_of))

    def _dates(self, setting: Setting, count: int) -> list[float]:
        years = self._years(setting)
        return [years * (k / count) for k in range(1, count + 1)]

    def _require_price_if_jumps(self, setting: Setting, asset: str, description: str) -> None:
        if self.price is None and setting.assets[asset]._has_jumps:
            raise InputError(
                f"price is missing, and {description} has no model price on the nig asset "
                f"{shown(asset)}. Give its price today."
            )

    def _require_finite_forward(self, setting: Setting) -> None:
        is_needed = self.price is None or self._years(setting) > setting.horizon * (1 + 1e-10)
        if is_needed and (moment := setting.assets[self.asset]._highest_moment) < 1:
            raise InputError(
                f"its model value is infinite: {shown(self.asset)} has alpha - beta = {moment:g}, "
                "below 1, so its price has no mean. Check alpha and beta."
            )

    def _require_maturity_by_horizon(self, setting: Setting, description: str) -> None:
        years = self._years(setting)
        if years > setting.horizon * (1 + 1e-10):  # as in the core, rounding does not count
            raise InputError(
                f"maturity = {shown(self.maturity)} ({years:.6g} years) is after the horizon "
                f"({setting.horizon:.6g} years), where {description} cannot be revalued. "
                "Lengthen the horizon to the maturity."
            )


def _premium(value: object) -> float:
    if (price := values.number(value)) < 0:
        raise ValueError("must be 0 or more. For a short position, make the quantity negative.")
    return price


Premium = Annotated[float, PlainValidator(_premium)]


class Option(Contract):
    """A call or put of any kind. `implied_vol` prices it, in place of the asset's `vol`."""

    strike: Positive
    price: Premium | None = None
    implied_vol: Volatility | None = None
    exercise: Annotated[str, PlainValidator(values.choice("european"))] = "european"

    _sign: ClassVar[float]  # +1 for a call, -1 for a put

    def _holding(self, setting: Setting) -> dict[str, float]:
        numbers = super()._holding(setting)
        asset = setting.assets[self.asset]
        if self.implied_vol is not None and not asset._takes_implied_vol:
            raise InputError(
                f"implied_vol = {self.implied_vol} has no meaning under the model of "
                f"{shown(self.asset)}, {asset._terms()[0]}. Remove it, or use gbm."
            )
        if asset._has_jumps:
            self._require_maturity_by_horizon(setting, "an option on a nig asset")
        return numbers | self._numbers("implied_vol") | {"sign": self._sign}
