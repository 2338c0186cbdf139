"""A book's value and Greeks."""

import datetime
from dataclasses import dataclass
from typing import ClassVar

from quantail._base.findings import Finding
from quantail._results import export, text
from quantail._results.tabular import Section, Tabular

_MOST_ROWS = 30
_TITLES = {
    "value": "Value",
    "model_value": "Model's",
    "market_value": "Export's",
    "delta": "Delta",
    "cash_delta": "Cash delta",
    "gamma": "Gamma",
    "vega": "Vega",
    "theta": "Theta",
    "dv01": "DV01",
}
GREEKS_IN_WORDS = (
    "Cash delta is delta times the price. Vega is for a point, theta for a day, and DV01 for a "
    "fall of a basis point in all rates."
)


@dataclass(frozen=True, kw_only=True)
class Exposure:
    """The value and the Greeks of a whole position, or of several, in the book's currency.

    A figure is None if the model has none.

    Attributes
    ----------
    value, model_value
        At the given price if there is one, and at the model's. The Greeks are the model's.
    market_value
        As the export of positions reports it, at the book's exchange rate. None if it does not.
    delta, gamma
        The first two derivatives in the price of its asset. None for a sum over several assets.
    cash_delta
        Delta times that price.
    vega
        The gain if implied volatility rises by 0.01.
    theta
        The gain in a calendar day, if no price or rate moves.
    dv01
        The gain if all zero rates fall by a basis point.

    Examples
    --------
    >>> import quantail as qt
    >>> held = [qt.Stock(asset="A", quantity=10)]
    >>> book = qt.Book(horizon="10bd", assets={"A": qt.GBM(spot=100, vol=0.2)}, positions=held)
    >>> round(qt.value(book).assets["A"].cash_delta)
    1000
    """

    value: float
    model_value: float | None
    market_value: float | None
    delta: float | None
    cash_delta: float | None
    gamma: float | None
    vega: float | None
    theta: float | None
    dv01: float | None


def exposure_section(title: str, exposures: dict[str, Exposure], most: int) -> Section:
    """The largest, in their own order. A column that would say nothing is left out."""
    sizes = {name: max(abs(e.value), abs(e.cash_delta or 0)) for name, e in exposures.items()}
    kept = set(sorted(sizes, key=lambda name: -sizes[name])[:most])
    shown = {name: own for name, own in exposures.items() if name in kept}
    keys = [k for k in _TITLES if k == "value" or any(getattr(e, k) for e in shown.values())]
    if all(text.amount(e.value) == text.amount(e.model_value) for e in shown.values()):
        keys = [key for key in keys if key != "model_value"]
    rows = [(title, *(_TITLES[key] for key in keys))]
    rows += [(name, *(text.amount(getattr(e, key)) for key in keys)) for name, e in shown.items()]
    note = f"These are the largest {most} of {len(exposures):,}." * (len(exposures) > most)
    return Section(rows, "<" + ">" * len(keys), note)


@dataclass(frozen=True, kw_only=True, repr=False)
class Valuation(Tabular):
    """What `value` returns. Its frame has a row for each position, asset and group.

    Attributes
    ----------
    total
        The book's value today.
    positions, assets, groups
        An `Exposure` for each. An asset's delta includes that of spreads against it, and a
        currency's that of all that is priced in it. A nested group has each of its levels.
    currency, as_of
        The book's.
    warnings
        Reasons to doubt the figures or the input.

    Examples
    --------
    >>> import quantail as qt
    >>> held = [qt.Stock(asset="A", quantity=10, group="Equity/Cash")]
    >>> book = qt.Book(horizon="10bd", assets={"A": qt.GBM(spot=100, vol=0.2)}, positions=held)
    >>> list(qt.value(book).groups)
    ['Equity', 'Equity/Cash']
    """

    total: float
    positions: dict[str, Exposure]
    assets: dict[str, Exposure]
    groups: dict[str, Exposure]
    currency: str | None
    as_of: datetime.date | None
    warnings: list[Finding]

    _title: ClassVar[str] = "Value and Greeks"

    def _parts(self) -> dict[str, dict[str, Exposure]]:
        return {"position": self.positions, "asset": self.assets, "group": self.groups}

    def _summary(self) -> str:
        day, unit = (
            f" on {self.as_of}" * bool(self.as_of),
            f" {self.currency}" * bool(self.currency),
        )
        return f"The book's value{day} is {text.amount(self.total)}{unit}. {GREEKS_IN_WORDS}"

    def _sections(self) -> list[Section]:
        parts = self._parts().items()
        return [exposure_section(by.capitalize(), own, _MOST_ROWS) for by, own in parts if own]

    def _records(self) -> export.Rows:
        return [
            {"by": by, "name": name, **vars(exposure)}
            for by, own in self._parts().items()
            for name, exposure in own.items()
        ]
