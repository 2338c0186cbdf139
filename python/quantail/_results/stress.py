"""What a book loses in its stress scenarios."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import ClassVar

from quantail._base.errors import suggestion
from quantail._base.findings import Finding
from quantail._results import export, text
from quantail._results.tabular import Section, Tabular

_MOST_ROWS = 10


@dataclass(frozen=True)
class StressResult:
    """One scenario's loss. A gain is negative.

    Attributes
    ----------
    loss
        The model's value today, less that after the shock.
    contributions
        Each part's loss. They sum to the book's.
    shocks
        The scenario, in words.

    Examples
    --------
    >>> import quantail as qt
    >>> held = [qt.Stock(asset="A", quantity=10, name="shares")]
    >>> book = qt.Book(horizon="10bd", assets={"A": qt.GBM(spot=100, vol=0.2)}, positions=held)
    >>> qt.stress(book, {"rally": {"prices": {"A": "+25%"}}})["rally"].contributions
    {'shares': -250.0}
    """

    loss: float
    contributions: dict[str, float] = field(repr=False)
    shocks: str


@dataclass(frozen=True, kw_only=True, repr=False)
class StressTests(Tabular):
    """What `stress` returns. Index it by scenario: ``tests["crash"]``.

    Attributes
    ----------
    scenarios
        A `StressResult` for each.
    by, currency
        What the contributions are by, and the book's currency.
    warnings
        Among them, what a scenario left unmoved.

    Examples
    --------
    >>> import quantail as qt
    >>> held = [qt.Stock(asset="A", quantity=10)]
    >>> book = qt.Book(horizon="10bd", assets={"A": qt.GBM(spot=100, vol=0.2)}, positions=held)
    >>> list(qt.stress(book.replace(stress={"crash": {"prices": {"*": "-20%"}}})))
    ['crash']
    """

    scenarios: dict[str, StressResult]
    by: str
    currency: str | None
    warnings: list[Finding]

    _title: ClassVar[str] = "Stress tests"

    def __getitem__(self, name: str) -> StressResult:
        if name not in self.scenarios:
            raise KeyError(f"there is no scenario {name!r}. {suggestion(name, self.scenarios)}")
        return self.scenarios[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.scenarios)

    def __len__(self) -> int:
        return len(self.scenarios)

    def _summary(self) -> str:
        unit = f", in {self.currency}" * bool(self.currency)
        return f"Losses at once, with full revaluation{unit}. A gain is negative."

    def _overview(self) -> Section:
        rows = [(name, text.amount(own.loss), own.shocks) for name, own in self.scenarios.items()]
        return Section([("Scenario", "Loss", "Shocks"), *rows], "<><")

    def _sections(self) -> list[Section]:
        sections = [self._overview()]
        for name, own in self.scenarios.items():
            parts = sorted(own.contributions.items(), key=lambda pair: -abs(pair[1]))
            if rest := parts[_MOST_ROWS:]:
                parts[_MOST_ROWS:] = [(f"{len(rest):,} others", sum(loss for _, loss in rest))]
            rows = [
                (part, text.amount(loss), f"{loss / own.loss + 0.0:.1%}" if own.loss > 0 else "")
                for part, loss in parts
            ]
            titles = (f"{name}, by {self.by}", "Loss", "Share of the loss")
            sections.append(Section([titles, *rows], "<>>"))
        return sections

    def _records(self) -> export.Rows:
        return [
            {"scenario": name, "part": part, "loss": loss}
            for name, own in self.scenarios.items()
            for part, loss in [(None, own.loss), *own.contributions.items()]
        ]
