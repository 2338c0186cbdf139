from quantail._input.definition import DateCount, Terms
from quantail._positions.position import Contract, Position, Setting


class Stock(Position):
    """The asset itself. Its dividends are reinvested in it."""

    def _terms(self, setting: Setting) -> Terms:
        return "stock", self._holding(setting)


class Forward(Contract):
    """Pays ``S - strike`` at maturity, or on each of `deliveries` evenly spaced dates up to it."""

    deliveries: DateCount = 1

    def _terms(self, setting: Setting) -> Terms:
        return "forward", self._holding(setting) | self._numbers("deliveries")
