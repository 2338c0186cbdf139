from quantail._input.definition import DateCount, Terms
from quantail._positions.position import Contract, Position, Setting, Slope


class Stock(Position):
    """The asset itself. Its dividends are reinvested in it."""

    def _terms(self, setting: Setting) -> Terms:
        return "stock", self._holding(setting)

    def _slopes(self, setting: Setting) -> list[Slope]:
        return [(self.asset, setting.horizon, 1.0)]


class Forward(Contract):
    """Pays ``S - strike`` at maturity, or on each of `deliveries` evenly spaced dates up to it."""

    deliveries: DateCount = 1

    def _terms(self, setting: Setting) -> Terms:
        numbers = self._holding(setting)
        self._require_finite_forward(setting)
        return "forward", numbers | self._numbers("deliveries")

    def _slopes(self, setting: Setting) -> list[Slope]:
        return [(self.asset, date, 1.0) for date in self._dates(setting, self.deliveries)]
