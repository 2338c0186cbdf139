"""The best hedge, and the risk before and after it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar, Self

from quantail._base.findings import Finding
from quantail._portfolio.book import Book
from quantail._report.cells import (
    Amount,
    Estimated,
)
from quantail._report.model import (
    Columns,
    Paragraph,
    Section,
    Table,
    by_column,
)
from quantail._report.numbers import amount, percent
from quantail._results import stored
from quantail._results.base import BaseResult
from quantail._results.result import Result


@dataclass(frozen=True, kw_only=True, repr=False)
class Hedge(BaseResult):
    """What `hedge` returns. Its frame has a row for each instrument.

    Attributes
    ----------
    level
        That of the CVaR.
    instruments, quantities, at_a_bound
        For each instrument: its name, the multiple of it to hold, and whether a bound stopped that.
    cost
        Of the trades. It is not in `after`.
    before, after
        A `Result` each, from scenarios that the search did not see.
    book
        The book with the hedge in it. It is not saved, so it is None in a hedge that was loaded.
    evaluations
        Of the search and of both runs.
    converged
        False if the search had not settled, or a run missed its tolerance.
    seed, warnings
        As for `Result`.
    trusted
        False if one of the warnings is an error, or if the diagnostics of either run failed.

    Examples
    --------
    >>> import quantail as qt
    >>> held = [qt.Stock(asset="A", quantity=100)]
    >>> book = qt.Book(horizon="1m", assets={"A": qt.GBM(spot=100, vol=0.2)}, positions=held)
    >>> put = qt.Put(asset="A", quantity=1, strike=100, maturity="3m")
    >>> best = qt.hedge(book, [put], bounds=(0, 50), seed=1)
    >>> best.quantities, len(best.book.positions)
    ((50.0,), 2)
    """

    level: float
    instruments: tuple[str, ...]
    quantities: tuple[float, ...]
    at_a_bound: tuple[bool, ...]
    cost: float
    before: Result
    after: Result
    book: Book | None = field(default=None, compare=False, metadata=stored.LEFT_OUT)
    evaluations: int
    converged: bool
    seed: int
    warnings: list[Finding]

    _title: ClassVar[str] = "The best hedge"

    def _passed_checks(self) -> bool:
        return self.before._passed_checks() and self.after._passed_checks()

    def _trades(self) -> list[tuple[str, float, bool]]:
        return list(zip(self.instruments, self.quantities, self.at_a_bound, strict=True))

    def _sections(self) -> list[Section]:
        unit = f" In {self.after.currency}." if self.after.currency else ""
        summary = (
            f"The hedge with the least CVaR plus costs at {percent(self.level)}. Horizon: "
            f"{self.after.horizon}.{unit} {self.evaluations:,} evaluations, seed {self.seed}."
        )
        trades = [
            (name, Amount(quantity), "at a bound" if is_at_a_bound else None)
            for name, quantity, is_at_a_bound in self._trades()
        ]
        risks = [
            (name, Estimated(result.var), Estimated(result.cvar))
            for name, result in (("Before", self.before), ("After", self.after))
        ]
        note = "From fresh scenarios. Each ± is a standard error."
        note += f" The trades cost {amount(self.cost)} more." if self.cost else ""
        tables = (
            Table(("Instrument", "Multiple", ""), trades),
            Table(("", "VaR", "CVaR"), risks, note),
        )
        return [Section([Paragraph([summary]), *tables])]

    def _records(self) -> list[Columns]:
        return [by_column(("instrument", "quantity", "at_a_bound"), self._trades())]

    def to_dict(self) -> dict[str, Any]:
        """Return plain values for strict JSON, without the book."""
        return super().to_dict() | {"before": self.before.to_dict(), "after": self.after.to_dict()}

    @classmethod
    def _from_content(cls, data: Mapping[str, Any]) -> Self:
        runs = {key: Result._from_part(data[key]) for key in ("before", "after") if key in data}
        return super()._from_content({**data, **runs})
