"""The change in risk between two books."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import ClassVar

from quantail._base.findings import Finding
from quantail._results import export, text
from quantail._results.result import Estimate, Risk, at_level
from quantail._results.tabular import Section, Tabular

CAUSES = ("positions", "prices", "volatilities", "correlations", "time")


@dataclass(frozen=True)
class LevelChange:
    """The change at one level.

    Attributes
    ----------
    level
        Such as 0.99.
    var, cvar
        An `Estimate` each, of after less before.
    before, after
        Each book's own `Risk`.
    causes
        A `Risk` for each of ``positions``, ``prices``, ``volatilities``, ``correlations`` and
        ``time``, which are changed in that order. They sum to the change.
    capital
        Of loan books: the change in VaR, less that in the expected loss.

    Examples
    --------
    >>> import quantail as qt
    >>> held = [qt.Stock(asset="A", quantity=1)]
    >>> calm = qt.Book(horizon=1, assets={"A": qt.Bachelier(spot=50, vol=3)}, positions=held)
    >>> wild = calm.replace(assets={"A": qt.Bachelier(spot=50, vol=4)})
    >>> round(qt.compare(calm, wild, seed=1)[0.99].causes["volatilities"].var.value, 2)
    2.33
    """

    level: float
    var: Estimate
    cvar: Estimate
    before: Risk
    after: Risk
    causes: dict[str, Risk] = field(default_factory=dict, repr=False)
    capital: Estimate | None = None

    def __str__(self) -> str:
        return f"{text.percent(self.level)}: VaR changes by {self.var}, CVaR by {self.cvar}"

    def _risks(self) -> dict[str, Risk]:
        own = {"before": self.before, "after": self.after, "change": Risk(self.var, self.cvar)}
        return own | self.causes


@dataclass(frozen=True, kw_only=True, repr=False)
class Comparison(Tabular):
    """What `compare` returns. Index it by level: ``comparison[0.99]``.

    Attributes
    ----------
    levels
        A `LevelChange` for each.
    evaluations
        Of all the books together.
    expected_loss
        Of loan books: its change, which is exact.
    converged, warnings, seed, confidence, method, currency, horizon
        As for `Result`.

    Examples
    --------
    >>> import quantail as qt
    >>> assets = {"A": qt.Bachelier(spot=50, vol=3)}
    >>> book = qt.Book(horizon=1, assets=assets, positions=[qt.Stock(asset="A", quantity=1)])
    >>> qt.compare(book, book, seed=1)["99%"].var.value
    0.0
    """

    levels: tuple[LevelChange, ...]
    evaluations: int
    converged: bool
    warnings: list[Finding]
    seed: int
    confidence: float
    method: str
    currency: str | None
    horizon: str
    expected_loss: float | None = None

    _title: ClassVar[str] = "Change in risk"

    def __getitem__(self, level: float | str) -> LevelChange:
        return at_level(self.levels, level)

    def __iter__(self) -> Iterator[LevelChange]:
        return iter(self.levels)

    def __len__(self) -> int:
        return len(self.levels)

    def _summary(self) -> str:
        unit = f" In {self.currency}." * bool(self.currency)
        return f"Horizon: {self.horizon}.{unit} {text.run_in_words(self)}"

    def _sections(self) -> list[Section]:
        interval = f"{text.percent(self.confidence)} interval of the change"
        rows = [("Level", "Measure", "Before", "After", "Change", interval)]
        sections = [Section(rows, "<<>>><", "Each ± is a standard error.")]
        for row in self.levels:
            for level, name, key in ((text.percent(row.level), "VaR", "var"), ("", "CVaR", "cvar")):
                ends = (str(getattr(own, key)) for own in (row.before, row.after))
                change = getattr(row, key)
                rows.append((level, name, *ends, str(change), text.bounds(change)))  # type: ignore[arg-type]
            if capital := row.capital:
                rows.append(("", "Capital", "", "", str(capital), text.bounds(capital)))
            if any(own.cvar.value for cause, own in row.causes.items() if cause != "positions"):
                titles = (f"Causes at {text.percent(row.level)}", "VaR", "CVaR")
                causes = [(name, str(own.var), str(own.cvar)) for name, own in row.causes.items()]
                sections.append(
                    Section([titles, *causes], "<>>", "They are changed in this order.")
                )
        return sections

    def _records(self) -> export.Rows:
        return [
            {"level": row.level, "part": part, "measure": measure, **vars(estimate)}
            for row in self.levels
            for part, risk in row._risks().items()
            for measure, estimate in vars(risk).items()
        ]
