"""What all positions share, and their flattening for the core."""

import datetime
from abc import abstractmethod
from collections.abc import Mapping
from typing import Annotated, ClassVar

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
        return numbers | self._numbers("implied_vol") | {"sign": self._sign}
