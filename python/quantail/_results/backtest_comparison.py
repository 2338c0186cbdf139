"""Several models' backtests on the same days, in one table."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

from quantail._base.errors import InputError
from quantail._base.findings import Finding
from quantail._report.cells import (
    Cell,
    Count,
    Fixed,
    Share,
    Significant,
)
from quantail._report.model import (
    Columns,
    Paragraph,
    Report,
    Section,
    Table,
)
from quantail._report.numbers import percent
from quantail._results.backtest import Backtest
from quantail._results.base import BaseResult


@dataclass(frozen=True, kw_only=True, repr=False)
class BacktestComparison(BaseResult):
    """Backtests of one book under several models. Index it by model: ``compared["garch"]``.

    Attributes
    ----------
    backtests
        A `Backtest` for each model, in the order asked for.
    warnings
        Those of them all. One that not every model has starts with the names of those that do.
    trusted
        False if one of the warnings is an error.

    Examples
    --------
    >>> import quantail as qt
    >>> import numpy as np, pandas as pd
    >>> moves = 0.01 * np.random.default_rng(1).standard_normal(800)
    >>> prices = pd.DataFrame({"A": np.exp(moves.cumsum())}, pd.bdate_range("2020", periods=800))
    >>> book = qt.Book(horizon="1bd", history=prices, positions=[qt.Stock(asset="A", value=100)])
    >>> compared = qt.backtest_models(book, ["gbm", "historical"], days=20)
    >>> list(compared), compared["gbm"].forecasts
    (['gbm', 'historical'], 20)
    """

    backtests: dict[str, Backtest]
    warnings: list[Finding]

    _title: ClassVar[str] = "Backtests"

    def __getitem__(self, model: str) -> Backtest:
        return self.backtests[model]

    def __iter__(self) -> Iterator[str]:
        return iter(self.backtests)

    @property
    def _summary(self) -> str:
        first = next(iter(self.backtests.values()))
        return (
            f"VaR at {percent(first.level)} over {first.horizon}, in {first.forecasts:,} "
            f"forecasts from {first.dates[0]} to {first.dates[-1]}, where "
            f"{first.expected_breaches:.1f} breaches were expected. Seed {first.seed}."
        )

    def _sections(self) -> list[Section]:
        least = min(tested.pinball for tested in self.backtests.values())
        rows: list[list[Cell]] = [
            [
                name,
                Count(tested.breaches),
                Share(tested.breaches / tested.forecasts, 2),
                Significant(tested.kupiec.p_value, 3),
                Significant(tested.christoffersen.p_value, 3),
                tested.traffic_light.zone,
                Significant(tested.pinball, 4),
                Fixed(tested.pinball / least, 3) if least else "-",
            ]
            for name, tested in self.backtests.items()
        ]
        titles = ("Model", "Breaches", "Share", "Kupiec p", "Independence p", "Zone")
        table = Table((*titles, "Pinball loss", "Over the best"), rows)
        return [Section([Paragraph([self._summary]), table])]

    def _full(self) -> Report:
        each_model = [
            Section(
                [
                    tested._verdict,
                    tested._chart,
                    replace(tested._breaches, folded_under="Breaches"),
                ],
                name,
            )
            for name, tested in self.backtests.items()
        ]
        return replace(self._brief(), appendix=each_model)

    def _records(self) -> list[Columns]:
        each = self.backtests.values()
        return [
            {
                "model": list(self.backtests),
                "forecasts": [tested.forecasts for tested in each],
                "breaches": [tested.breaches for tested in each],
                "expected_breaches": [tested.expected_breaches for tested in each],
                "kupiec_p_value": [tested.kupiec.p_value for tested in each],
                "christoffersen_p_value": [tested.christoffersen.p_value for tested in each],
                "zone": [tested.traffic_light.zone for tested in each],
                "pinball": [tested.pinball for tested in each],
            }
        ]

    def to_dict(self) -> dict[str, Any]:
        """Return plain values for strict JSON, with the `to_dict` of each backtest."""
        backtests = {name: tested.to_dict() for name, tested in self.backtests.items()}
        return super().to_dict() | {"backtests": backtests}

    @classmethod
    def _from_content(cls, data: Mapping[str, Any]) -> Self:
        if isinstance(parts := data.get("backtests"), Mapping):
            if not parts:
                raise InputError("this is not a whole result: it has no backtests.")
            backtests = {name: Backtest._from_part(part) for name, part in parts.items()}
            data = {**data, "backtests": backtests}
        return super()._from_content(data)
