"""Several models' backtests on the same days, in one table."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from quantail._base.findings import Finding
from quantail._io import files
from quantail._results import export, plain_data, text
from quantail._results.backtest import Backtest


@dataclass(frozen=True, kw_only=True, repr=False)
class BacktestComparison:
    """Backtests of one book under several models. Index it by model: ``compared["garch"]``.

    Attributes
    ----------
    backtests
        A `Backtest` for each model, in the order asked for.
    warnings
        Those of them all. One that not every model has starts with the names of those that do.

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

    def __getitem__(self, model: str) -> Backtest:
        return self.backtests[model]

    def __iter__(self) -> Iterator[str]:
        return iter(self.backtests)

    def _records(self) -> export.Rows:
        return [
            {
                "model": name,
                "forecasts": own.forecasts,
                "breaches": own.breaches,
                "expected_breaches": own.expected_breaches,
                "kupiec_p_value": own.kupiec.p_value,
                "christoffersen_p_value": own.christoffersen.p_value,
                "zone": own.traffic_light.zone,
                "pinball": own.pinball,
            }
            for name, own in self.backtests.items()
        ]

    @property
    def _summary(self) -> str:
        first = next(iter(self.backtests.values()))
        return (
            f"VaR at {text.percent(first.level)} over {first.horizon}, in {first.forecasts:,} "
            f"forecasts from {first.dates[0]} to {first.dates[-1]}, where "
            f"{first.expected_breaches:.1f} breaches were expected. Seed {first.seed}."
        )

    @property
    def _rows(self) -> list[tuple[str, ...]]:
        least = min(own.pinball for own in self.backtests.values())
        titles = ("Model", "Breaches", "Share", "Kupiec p", "Independence p", "Zone")
        return [
            (*titles, "Pinball loss", "Over the best"),
            *(
                (
                    name,
                    f"{own.breaches:,}",
                    f"{own.breaches / own.forecasts:.2%}",
                    f"{own.kupiec.p_value:.3g}",
                    f"{own.christoffersen.p_value:.3g}",
                    own.traffic_light.zone,
                    f"{own.pinball:.4g}",
                    f"{own.pinball / least:.3f}" if least else "-",
                )
                for name, own in self.backtests.items()
            ),
        ]

    def _table(self) -> str:
        return "\n".join([self._summary, "", *text.columns(self._rows, "<>>>><>>")])

    def __repr__(self) -> str:
        return "\n".join([self._table(), *map(text.warning, self.warnings)])

    def to_dict(self) -> dict[str, Any]:
        """Plain values for strict JSON."""
        return plain_data.to_dict(self)

    def to_frame(self) -> Any:
        """A pandas frame with a row for each model."""
        return export.frame(self._records())

    def to_csv(self, path: files.PathLike) -> None:
        """Write the rows of `to_frame`."""
        files.write_whole(path, export.csv_bytes(self._records()))

    def report(self, path: files.PathLike, title: str = "Backtests") -> None:
        """Write one HTML page, with the table, and each model's chart and breaches."""
        from quantail._results import pages

        files.write_whole(path, pages.comparison_report(self, title).encode(errors="replace"))

    def _repr_html_(self) -> str:
        from quantail._results import pages

        return pages.comparison_view(self)
