"""The best hedge, and the risk before and after it."""

from dataclasses import dataclass, field
from typing import Any, ClassVar

from quantail._base.findings import Finding
from quantail._portfolio.book import Book
from quantail._results import export, plain_data, text
from quantail._results.result import Result
from quantail._results.tabular import Section, Tabular


@dataclass(frozen=True, kw_only=True, repr=False)
class Hedge(Tabular):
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
        The book with the hedge in it.
    evaluations
        Of the search and of both runs.
    converged
        False if the search had not settled, or a run missed its tolerance.
    seed, warnings
        As for `Result`.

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
    book: Book = field(compare=False, metadata=plain_data.LEFT_OUT)
    evaluations: int
    converged: bool
    seed: int
    warnings: list[Finding]

    _title: ClassVar[str] = "The best hedge"

    def _summary(self) -> str:
        unit = f" In {self.after.currency}." * bool(self.after.currency)
        return (
            f"The hedge with the least CVaR plus costs at {text.percent(self.level)}. Horizon: "
            f"{self.after.horizon}.{unit} {self.evaluations:,} evaluations, seed {self.seed}."
        )

    def _sections(self) -> list[Section]:
        trades = [
            (name, text.amount(quantity), "at a bound" * is_stopped)
            for name, quantity, is_stopped in self._trades()
        ]
        risks = [
            (name, str(own.var), str(own.cvar))
            for name, own in (("Before", self.before), ("After", self.after))
        ]
        note = "From fresh scenarios. Each ± is a standard error."
        note += f" The trades cost {text.amount(self.cost)} more." * bool(self.cost)
        return [
            Section([("Instrument", "Multiple", ""), *trades], "<><"),
            Section([("", "VaR", "CVaR"), *risks], "<>>", note),
        ]

    def _trades(self) -> list[tuple[str, float, bool]]:
        return list(zip(self.instruments, self.quantities, self.at_a_bound, strict=True))

    def _records(self) -> export.Rows:
        keys = ("instrument", "quantity", "at_a_bound")
        return [dict(zip(keys, trade, strict=True)) for trade in self._trades()]

    def to_dict(self) -> dict[str, Any]:
        """Plain values for strict JSON, without the book."""
        return super().to_dict() | {"before": self.before.to_dict(), "after": self.after.to_dict()}
