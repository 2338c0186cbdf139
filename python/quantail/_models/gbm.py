from typing import Annotated, ClassVar

from pydantic import PlainValidator

from quantail._input import values
from quantail._input.definition import Rate, Terms, Volatility
from quantail._models.asset import Asset


class GBM(Asset):
    """Geometric Brownian motion: ``dS / S = drift dt + vol dW``.

    `drift` is the book's rate less `dividend_yield` if absent. It moves the scenarios alone:
    options are always priced at the risk-neutral drift.
    """

    vol: Volatility
    dividend_yield: Rate = 0.0
    drift: Annotated[float, PlainValidator(values.yearly_rate(2))] | None = None

    _takes_implied_vol: ClassVar[bool] = True

    def _terms(self) -> Terms:
        return "gbm", self._numbers("spot", "vol", "dividend_yield", "drift")
