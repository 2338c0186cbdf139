"""A book's value and Greeks."""

import datetime
from dataclasses import dataclass, fields
from typing import ClassVar

from quantail._base.findings import Finding
from quantail._report.cells import (
    Cell,
    optional_amount,
)
from quantail._report.model import (
    Columns,
    Paragraph,
    Section,
    Table,
    by_column,
)
from quantail._report.numbers import amount
from quantail._results.base import BaseResult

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


def exposure_table(title: str, exposures: dict[str, Exposure], most: int, note: str = "") -> Table:
    """Return the largest exposures, in their original order, without the columns that are empty."""
    sizes = {name: max(abs(e.value), abs(e.cash_delta or 0)) for name, e in exposures.items()}
    kept = set(sorted(sizes, key=lambda name: -sizes[name])[:most])
    shown = {name: exposure for name, exposure in exposures.items() if name in kept}
    keys = [k for k in _TITLES if k == "value" or any(getattr(e, k) for e in shown.values())]
    if all(amount(e.value) == amount(e.model_value) for e in shown.values()):
        keys = [key for key in keys if key != "model_value"]
    rows: list[list[Cell]] = [
        [name, *(optional_amount(getattr(exposure, key)) for key in keys)]
        for name, exposure in shown.items()
    ]
    if len(exposures) > most:
        note = f"These are the largest {most} of {len(exposures):,}. {note}".rstrip()
    return Table((title, *(_TITLES[key] for key in keys)), rows, note)


@dataclass(frozen=True, kw_only=True, repr=False)
class Valuation(BaseResult):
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
    trusted
        False if one of the warnings is an error.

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

    def _sections(self) -> list[Section]:
        day = f" on {self.as_of}" if self.as_of else ""
        unit = f" {self.currency}" if self.currency else ""
        summary = f"The book's value{day} is {amount(self.total)}{unit}. {GREEKS_IN_WORDS}"
        tables = [
            exposure_table(by.capitalize(), exposures, _MOST_ROWS)
            for by, exposures in self._parts().items()
            if exposures
        ]
        return [Section([Paragraph([summary]), *tables])]

    def _records(self) -> list[Columns]:
        keys = [field.name for field in fields(Exposure)]
        rows = [
            (by, name, *(getattr(exposure, key) for key in keys))
            for by, exposures in self._parts().items()
            for name, exposure in exposures.items()
        ]
        return [by_column(("by", "name", *keys), rows)]
