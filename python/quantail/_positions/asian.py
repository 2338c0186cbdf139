from typing import ClassVar

from quantail._input.definition import DateCount, Terms
from quantail._positions.position import Option, Setting


class _Asian(Option):
    fixings: DateCount

    def _terms(self, setting: Setting) -> Terms:
        self._require_maturity_by_horizon(setting, "an Asian option")
        return "asian", self._holding(setting) | self._numbers("fixings")


class AsianCall(_Asian):
    """A call on the arithmetic mean of `fixings` evenly spaced prices, the last at maturity."""

    _sign: ClassVar[float] = 1.0


class AsianPut(_Asian):
    """A put on the arithmetic mean of `fixings` evenly spaced prices, the last at maturity."""

    _sign: ClassVar[float] = -1.0
