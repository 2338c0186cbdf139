"""What a run returns."""

import datetime
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Protocol, Self, TypeVar

from quantail._base import values
from quantail._base.findings import Finding
from quantail._io import files
from quantail._results import export, plain_data, text
from quantail._results.paper_details import PaperDetails

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from quantail._results.report_parts import Background


@dataclass(frozen=True)
class Estimate:
    """A figure, with its sampling error.

    Attributes
    ----------
    value
        NaN if the run was stopped before it had one.
    stderr
        Its standard error.
    low, high
        Its interval, at the run's confidence. An end with no bound is infinite.

    Examples
    --------
    >>> import quantail as qt
    >>> print(qt.Estimate(value=1.26431, stderr=0.1212, low=1.03, high=1.50))
    1.26 ± 0.12
    """

    value: float
    stderr: float
    low: float
    high: float

    def __str__(self) -> str:
        return text.with_error(self)

    def _less(self, other: "Estimate") -> "Estimate":
        """For two whose errors are independent."""
        if math.isnan(value := self.value - other.value):
            return UNKNOWN
        below = math.hypot(self.value - self.low, other.high - other.value)
        above = math.hypot(self.high - self.value, other.value - other.low)
        return Estimate(value, math.hypot(self.stderr, other.stderr), value - below, value + above)


UNKNOWN = Estimate(math.nan, math.inf, -math.inf, math.inf)


@dataclass(frozen=True, kw_only=True)
class Diagnostics:
    """How far the intervals at one level can be trusted.

    Attributes
    ----------
    effective_scenarios
        The number of equally weighted tail scenarios that would be worth as much:
        ``sum(w)^2 / sum(w^2)``.
    largest_share
        The heaviest scenario's share of the tail's weight, or of its weighted excess.
    tail_index
        Hill's index of the weighted excesses. Above 0.7, their variance cannot be measured.
    disagreement
        How far the furthest of 32 scramblings lies from the others, in standard deviations.
        None for the paper's procedure, which has one sequence.
    trusted
        False if a check failed. The result's warnings then say which.

    Examples
    --------
    >>> import quantail as qt
    >>> loss = qt.CustomLoss(lambda x: x[:, 0], qt.Normal())
    >>> qt.estimate(loss, seed=1)[0.99].diagnostics.trusted
    True
    """

    effective_scenarios: float
    largest_share: float
    tail_index: float
    disagreement: float | None
    trusted: bool


@dataclass(frozen=True)
class Contribution:
    """A part's Euler allocations (Tasche, 1999). Those of all the parts sum to the book's.

    Attributes
    ----------
    var
        ``E[part's loss | L = VaR]``.
    cvar
        ``E[part's loss | L >= VaR]``.

    Examples
    --------
    >>> import quantail as qt
    >>> assets = {"A": qt.Bachelier(spot=50, vol=3), "B": qt.Bachelier(spot=50, vol=4)}
    >>> held = [qt.Stock(asset=name, quantity=1) for name in assets]
    >>> book = qt.Book(horizon=1, assets=assets, positions=held)
    >>> row = qt.estimate(book, by="asset", seed=1)[0.99]
    >>> round(row.contributions["B"].cvar.value / row.cvar.value, 2)
    0.64
    """

    var: Estimate
    cvar: Estimate


@dataclass(frozen=True)
class Risk:
    """A VaR and a CVaR, or a change in them.

    Attributes
    ----------
    var, cvar
        An `Estimate` each.

    Examples
    --------
    >>> import quantail as qt
    >>> assets = {"A": qt.Bachelier(spot=50, vol=3)}
    >>> book = qt.Book(horizon=1, assets=assets, positions=[qt.Stock(asset="A", quantity=1)])
    >>> round(qt.compare(book, book, seed=1)[0.99].before.cvar.value, 1)
    8.0
    """

    var: Estimate
    cvar: Estimate


@dataclass(frozen=True)
class Standalone:
    """A part's risk if it were held alone, beside its share of the book's.

    Attributes
    ----------
    var, cvar
        An `Estimate` each, from a run of its own.
    contribution
        Its `Contribution` to the book's.
    diversification
        A `Risk`: its own figures less its contributions.

    Examples
    --------
    >>> import quantail as qt
    >>> assets = {"A": qt.Bachelier(spot=50, vol=3), "B": qt.Bachelier(spot=50, vol=4)}
    >>> held = [qt.Stock(asset=name, quantity=1, group=f"Equity/{name}") for name in assets]
    >>> book = qt.Book(horizon=1, assets=assets, positions=held)
    >>> alone = qt.estimate(book, by="group", standalone=True, seed=1)[0.99].standalone
    >>> {name: round(own.var.value, 1) for name, own in alone.items()}
    {'Equity': 11.6, 'Equity/A': 7.0, 'Equity/B': 9.3}
    """

    var: Estimate
    cvar: Estimate
    contribution: Contribution
    diversification: Risk


@dataclass(frozen=True)
class TailScenario:
    """One way to lose.

    Attributes
    ----------
    name
        Its rank, or from history its dates.
    share
        Of the tail's probability.
    loss, moves
        Its mean loss, and each price's mean change.

    Examples
    --------
    >>> import quantail as qt
    >>> assets = {"A": qt.Bachelier(spot=50, vol=3), "B": qt.Bachelier(spot=50, vol=4)}
    >>> held = [qt.Stock(asset=name, quantity=1) for name in assets]
    >>> book = qt.Book(horizon=1, assets=assets, positions=held)
    >>> row = qt.estimate(book, by="asset", seed=1)[0.99]
    >>> [(scenario.name, round(scenario.share, 2)) for scenario in row.tail.scenarios]
    [('Tail 1', 1.0)]
    """

    name: str
    share: float
    loss: float
    moves: dict[str, float]


@dataclass(frozen=True)
class Tail:
    """What the tail looks like. A move is the change in a price, from its value in `spots`.

    Attributes
    ----------
    spots
        Today's prices, by asset. A factor on an implied volatility starts at 1.
    moves
        Each asset's mean over the tail, on the last date that the book needs it.
    scenarios
        One for each separate tail, the likeliest first. From history, the worst days.
    rates
        Those of the names that are a yield curve's zero rates. They print in basis points.
    stdevs
        Of a custom loss's factors, whose `spots` are their means. Moves print in these too.

    Examples
    --------
    >>> import quantail as qt
    >>> assets = {"A": qt.Bachelier(spot=50, vol=3), "B": qt.Bachelier(spot=50, vol=4)}
    >>> held = [qt.Stock(asset=name, quantity=1) for name in assets]
    >>> book = qt.Book(horizon=1, assets=assets, positions=held)
    >>> row = qt.estimate(book, by="asset", seed=1)[0.99]
    >>> round(row.tail.moves["B"].value, 1)
    -8.5
    """

    spots: dict[str, float]
    moves: dict[str, Estimate]
    scenarios: tuple[TailScenario, ...]
    rates: tuple[str, ...] = ()
    stdevs: dict[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Milestone:
    """The figures as they stood during a run.

    Attributes
    ----------
    evaluations
        Those spent by then.
    var, cvar
        The estimates from them.

    Examples
    --------
    >>> import quantail as qt
    >>> loss = qt.CustomLoss(lambda x: x[:, 0], qt.Normal())
    >>> first, *_, last = qt.estimate(loss, evaluations=10**6, seed=1)[0.99].convergence
    >>> last.cvar.stderr < first.cvar.stderr
    True
    """

    evaluations: int
    var: Estimate
    cvar: Estimate


@dataclass(frozen=True)
class LevelResult:
    """The figures at one level.

    Attributes
    ----------
    level
        Such as 0.99.
    var, cvar
        An `Estimate` each.
    diagnostics
        How far their intervals can be trusted.
    paper
        Filled in by the paper's procedure.
    contributions, tail
        Filled in when ``by`` is given: a `Contribution` for each part, and a `Tail`.
    convergence
        Some `Milestone` objects, in order.
    standalone
        Filled in when ``standalone`` is true: a `Standalone` for each part, and for each group
        that holds others.
    capital
        Of a loan book: VaR less the expected loss.

    Examples
    --------
    >>> import quantail as qt
    >>> loss = qt.CustomLoss(lambda x: x[:, 0], qt.Normal())
    >>> row = qt.estimate(loss, seed=1)[0.99]
    >>> row.var.value < row.cvar.value
    True
    """

    level: float
    var: Estimate
    cvar: Estimate
    diagnostics: Diagnostics
    paper: PaperDetails | None = None
    contributions: dict[str, Contribution] = field(default_factory=dict, repr=False)
    tail: Tail | None = field(default=None, repr=False)
    convergence: tuple[Milestone, ...] = field(default=(), repr=False)
    standalone: dict[str, Standalone] = field(default_factory=dict, repr=False)
    capital: Estimate | None = None

    def __str__(self) -> str:
        return f"{text.percent(self.level)}: VaR {self.var}, CVaR {self.cvar}"


class _AtALevel(Protocol):
    @property
    def level(self) -> float: ...


_Row = TypeVar("_Row", bound=_AtALevel)


def at_level(rows: Sequence[_Row], level: float | str) -> _Row:
    wanted = values.checked("level", level, values.probability)
    nearest = min(rows, key=lambda row: abs(row.level - wanted))
    if abs(nearest.level - wanted) > 1e-15:
        known = ", ".join(str(row.level) for row in rows)
        raise KeyError(f"the level {level} was not estimated. This result has: {known}.")
    return nearest


@dataclass(frozen=True, kw_only=True, repr=False)
class Result:
    """The figures of a run, and what is needed to repeat it. Index it by level: ``result[0.99]``.

    Attributes
    ----------
    levels
        The figures at each level, in the order asked for.
    evaluations
        Of the loss, pilot included.
    converged
        False if a tolerance was not reached.
    warnings
        Reasons to doubt the figures or the input, each with its fix.
    seed, confidence, method
        As the run used them. Losses that were given have no seed.
    instruction_set, version
        Of the core that ran. One seed gives the same bits where both are the same.
    by
        What the contributions are by, if there are any.
    has_psi
        Whether each ``cvar`` is a Psi-CVaR.
    horizon
        How the book's horizon was read, in words. None for a custom loss.
    currency
        The book's own, in which the figures are. None if it names none.
    stopped
        ``"interrupted"`` or ``"time limit"``, if the run was cut short. A figure that it had not
        reached is NaN.
    tail_curve
        Some losses, each with the chance of losing more.
    arguments
        Those of `estimate` that, with the seed, repeat the run. A `warm_start` is among them only
        if it was a file.
    assumptions
        About the book, in words.
    proposal
        What the run learned of the tail, packed as text for ``warm_start``. None if it used no
        change of measure.
    as_of, value
        The book's date, and its value today.
    expected_loss, basel_capital
        Of a loan book. The first is exact. The second is the corporate IRB formula's, at 99.9% and
        a maturity of one year, and None at another horizon.
    command
        The command line that repeats the run, if one can. It holds a path, so it is not saved.

    Examples
    --------
    >>> import quantail as qt
    >>> loss = qt.CustomLoss(lambda x: x[:, 0], qt.Normal())
    >>> result = qt.estimate(loss, [0.95, 0.99], seed=1)
    >>> result.save("result.json")
    >>> qt.Result.load("result.json")["95%"] == result[0.95]
    True
    """

    levels: tuple[LevelResult, ...]
    evaluations: int
    converged: bool
    warnings: list[Finding]
    seed: int | None
    confidence: float
    method: str
    has_psi: bool
    instruction_set: str
    horizon: str | None
    version: str
    by: str | None = None
    stopped: str | None = None
    tail_curve: tuple[tuple[float, float], ...] = ()
    arguments: dict[str, Any] = field(default_factory=dict)
    assumptions: dict[str, str] = field(default_factory=dict, compare=False)
    proposal: str | None = field(default=None, compare=False)
    currency: str | None = None
    as_of: datetime.date | None = field(default=None, compare=False)
    value: float | None = field(default=None, compare=False)
    expected_loss: float | None = None
    basel_capital: float | None = None
    command: str | None = field(default=None, compare=False, metadata=plain_data.LEFT_OUT)

    def __getstate__(self) -> dict[str, Any]:
        return {key: own for key, own in vars(self).items() if key != "_background"}

    def _with_background(self, find: Callable[[], "Background"]) -> Self:
        """For its report. It is no field, since it holds the whole book."""
        vars(self)["_background"] = find
        return self

    def __getitem__(self, level: float | str) -> LevelResult:
        return at_level(self.levels, level)

    @property
    def var(self) -> Estimate:
        """That of its one level. With several, index it first."""
        return self._only_level().var

    @property
    def cvar(self) -> Estimate:
        """That of its one level. With several, index it first."""
        return self._only_level().cvar

    def _only_level(self) -> LevelResult:
        if len(self.levels) > 1:
            raise AttributeError(
                f"this result has several levels. Write result[{self.levels[0].level}].var."
            )
        return self.levels[0]

    def __iter__(self) -> Iterator[LevelResult]:
        return iter(self.levels)

    def __len__(self) -> int:
        return len(self.levels)

    def __contains__(self, level: float | str) -> bool:
        try:
            self[level]
        except (KeyError, ValueError):
            return False
        return True

    def __repr__(self) -> str:
        return "\n".join([text.table(self), *map(text.warning, self.warnings)])

    def _repr_html_(self) -> str:
        from quantail._results import pages

        return pages.notebook_view(self)

    def to_dict(self) -> dict[str, Any]:
        """Plain values for strict JSON. A value that is not finite is None. No trajectory."""
        return plain_data.to_dict(self)

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Self:
        """The inverse of `to_dict`."""
        return plain_data.from_dict(cls, data)

    def save(self, path: files.PathLike) -> None:
        """Write `to_dict` as JSON."""
        files.write_whole(path, plain_data.to_json(self.to_dict()).encode())

    @classmethod
    def load(cls, path: files.PathLike) -> Self:
        """Read what `save`, or ``--json``, wrote."""
        return plain_data.load(cls, path)

    def to_frame(self) -> Any:
        """A pandas frame with a row for each level and measure, and for each part's figures."""
        return export.frame(export.result_rows(self))

    def to_csv(self, path: files.PathLike) -> None:
        """Write the rows of `to_frame`."""
        files.write_whole(path, export.csv_bytes(export.result_rows(self)))

    def plot(self) -> "Figure":
        """A matplotlib figure of the tail curve, the convergence and the largest contributions."""
        from quantail._results import charts

        return charts.overview(self)

    def report(
        self,
        path: files.PathLike,
        title: str = "Risk report",
        *,
        since: "Result | files.PathLike | None" = None,
    ) -> None:
        """Write one HTML page that needs no network.

        With `since`, an earlier result or its file, it shows the changes. It has the book's
        exposures and stress tests too, unless this result was loaded from a file.
        """
        from quantail._results import pages, report_parts

        earlier = since if since is None or isinstance(since, Result) else Result.load(since)
        background = vars(self).get("_background", report_parts.Background)()
        page = pages.report(self, title, earlier, background)
        files.write_whole(path, page.encode(errors="replace"))


class Interrupted(KeyboardInterrupt):
    """Ctrl-C during a run. It is a `KeyboardInterrupt`.

    Attributes
    ----------
    result
        The estimate so far, marked as not converged.

    Examples
    --------
    >>> import quantail as qt
    >>> def interrupted(x):
    ...     raise KeyboardInterrupt
    >>> try:
    ...     qt.estimate(qt.CustomLoss(interrupted, qt.Normal()))
    ... except qt.Interrupted as stop:
    ...     print(stop.result.converged)
    False
    """

    __module__ = "quantail"

    def __init__(self, result: Result) -> None:
        super().__init__(result)
        self.result = result
