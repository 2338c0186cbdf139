from quantail._input.definition import DateCount, Number, Terms
from quantail._positions.position import Contract, Position, Setting, Slope


class Stock(Position):
    """The asset itself. Its dividends are reinvested in it."""

    def _terms(self, setting: Setting) -> Terms:
        return "stock", self._holding(setting)

    def _slopes(self, setting: Setting) -> list[Slope]:
        return [(self.asset, setting.horizon, 1.0)]


class Forward(Contract):
    """Pays ``S - strike`` at maturity, or on each of `deliveries` evenly spaced dates up to it.

    With no `strike`, each delivery is struck at today's forward price.
    """

    strike: Number | None = None
    deliveries: DateCount = 1

    def _terms(self, setting: Setting) -> Terms:
        numbers = self._holding(setting)
        self._require_finite_forward(setting)
        return "forward", numbers | self._numbers("deliveries")

    def _slopes(self, setting: Setting) -> list[Slope]:
        return [(self.asset, date, 1.0) for date in self._dates(setting, self.deliveries)]


class Future(Forward):
    """A forward that is settled daily, so it is worth 0 today, and gains the change in its price.

    `price` is today's futures price, and the model's if absent. `strike`, the price that it was
    traded at, has no effect.
    """

    def _terms(self, setting: Setting) -> Terms:
        _, numbers = super()._terms(setting)
        numbers.pop("strike", None)
        if self.price is not None:
            numbers |= {"strike": self.price, "price": 0.0}
        return "future", numbers
