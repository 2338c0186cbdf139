from typing import Annotated

from pydantic import PlainValidator

from quantail._input import values
from quantail._input.definition import Positive, Terms, Volatility
from quantail._models.asset import Asset


class ExpOU(Asset):
    """A mean-reverting log price: ``d ln S = reversion (ln level - ln S) dt + vol dW``.

    `level` is `spot` if absent. Options are priced under this same law.
    """

    vol: Volatility
    reversion: Annotated[float, PlainValidator(values.not_negative)]
    level: Positive | None = None

    def _terms(self) -> Terms:
        return "exp_ou", self._numbers("spot", "vol", "reversion", "level")
