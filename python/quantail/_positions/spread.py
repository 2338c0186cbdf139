from quantail._input.definition import DateCount, Label, Number, Terms
from quantail._positions.position import Contract, Premium, Setting


class Spread(Contract):
    """Pays ``(S - ratio * against - strike)+``, where `against` names a second asset."""

    against: Label
    ratio: Number = 1.0
    price: Premium | None = None
    deliveries: DateCount = 1

    def _terms(self, setting: Setting) -> Terms:
        self._require_maturity_by_horizon(setting, "a spread option")
        numbers = self._holding(setting) | self._numbers("ratio", "deliveries")
        return "spread", numbers | {"against": setting.index("against", self.against)}
