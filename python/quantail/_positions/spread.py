from quantail._input.definition import DateCount, Label, Number, Terms
from quantail._positions.position import Contract, Premium, Setting, Slope


class Spread(Contract):
    """Pays ``(S - ratio * against - strike)+``, where `against` names a second asset."""

    against: Label
    ratio: Number = 1.0
    price: Premium | None = None
    deliveries: DateCount = 1

    def _terms(self, setting: Setting) -> Terms:
        self._require_maturity_by_horizon(setting, "a spread option")
        numbers = self._holding(setting) | self._numbers("ratio", "deliveries")
        numbers["against"] = setting.index("against", self.against)
        for asset in (self.asset, self.against):
            self._require_price_if_jumps(setting, asset, "a spread option")
        return "spread", numbers

    def _slopes(self, setting: Setting) -> list[Slope]:
        legs = ((self.asset, 1.0), (self.against, max(-self.ratio, 0)))
        dates = self._dates(setting, self.deliveries)
        return [(asset, date, slope) for asset, slope in legs for date in dates]
