"""Rolls a book through its history."""

import datetime
import secrets
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace

import numpy as np

from quantail._analysis.backtest.past import PastBooks
from quantail._base import values
from quantail._base.arrays import Array
from quantail._base.cores import usable_cores
from quantail._base.errors import InputError, listed, located, shown
from quantail._base.findings import Finding, at, merged
from quantail._calibration.checks import check
from quantail._calibration.returns import common_dates, periods_a_year
from quantail._market import MODELS
from quantail._methods import choice
from quantail._methods.auto.method import Auto
from quantail._methods.historical.method import Historical
from quantail._methods.historical.replay import (
    Replay,
    held_histories,
    horizon_in_steps,
    warnings_in_a_replay,
)
from quantail._methods.request import Arguments, make_request
from quantail._methods.running.supervisor import Progress
from quantail._methods.settings import DEFAULT_LEVEL
from quantail._portfolio.book import Book, checked
from quantail._results.backtest import Backtest, Forecasts

DEFAULT_DAYS = 1000
_DEFAULT_EVALUATIONS = 20_000
_DEFAULT_REL_TOL = 0.005  # it moves the chance of a breach by far less than a backtest can see


def backtest(
    book: Book,
    /,
    level: float | str | None = None,
    *,
    days: int | None = None,
    method: str | Auto | Historical = "auto",
    evaluations: int | None = None,
    seed: int | None = None,
    threads: int | None = None,
) -> Backtest:
    """On each past day, fit on the days up to it, and compare the forecast with the loss.

    The positions keep their quantities or values, strikes and times to maturity. A strike that is a
    percentage is struck anew each day. Given spots and prices are today's, so they are not used.
    Other given parameters are.

    Parameters
    ----------
    book
        A `Book` with a history for each asset that it holds.
    level
        The book's highest if absent, else 0.99.
    days
        The last ones up to ``as_of``: 1,000, or as many as have a whole window before them.
    method, seed, threads
        As for `estimate`.
    evaluations
        For each day's forecast. If absent, it stops at ±0.5%, or else at 20,000.

    Examples
    --------
    >>> import quantail as qt
    >>> import numpy as np, pandas as pd
    >>> moves = 0.01 * np.random.default_rng(1).standard_normal(800)
    >>> prices = pd.DataFrame({"A": np.exp(moves.cumsum())}, pd.bdate_range("2020", periods=800))
    >>> book = qt.Book(horizon="1bd", history=prices, positions=[qt.Stock(asset="A", value=100)])
    >>> qt.backtest(book, days=50, method="historical").forecasts
    50
    """
    options = Options(level=level, days=days, evaluations=evaluations, seed=seed, threads=threads)
    return Rolling(book, method).run(options, None)


@dataclass(frozen=True, kw_only=True)
class Options:
    """Those of `backtest`. From the command line they are still text."""

    level: object
    days: object
    evaluations: object
    seed: object
    threads: object

    def read(self, key: str, parse: values.Parser[values.T], default: values.T) -> values.T:
        given = getattr(self, key)
        return default if given is None else values.checked(key, given, parse)

    def read_seed(self) -> int:
        return self.read("seed", values.whole(0, 2**64 - 1), secrets.randbits(32))


def require_book(given: object) -> Book:
    if not isinstance(given, Book):
        raise InputError(
            f"{shown(given)} is not a Book. For forecasts of your own, use backtest_forecasts."
        )
    return given


class Rolling:
    def __init__(self, given: object, method: object) -> None:
        self._book = book = checked(require_book(given))
        if book.definition.market.curves.keys() - book.calibration.curves.keys():
            raise InputError(
                "a forward curve is today's, and has no history, so this book cannot be "
                "backtested. Remove it, or use the model futures with a history."
            )
        if any(own.history.span for own in book.calibration.specifications.values()):
            raise InputError(
                "a window of two dates does not roll, so this book cannot be backtested. Give "
                "window a number of returns."
            )
        self._method, self._past = choice.read_method(method), PastBooks(book)
        self._histories = held_histories(book, "a backtest")
        self._is_replay = isinstance(self._method, Historical)
        self._warnings = warnings_in_a_replay(book) if self._is_replay else list(book.warnings)
        self._warnings += [
            Finding(
                "holdings-constant",
                "the table has each day's holdings, but the backtest holds today's on every day.",
                each.place,
            )
            for each in self._warnings
            if each.code == "dated-holdings"
        ]
        self._dates = dates = common_dates(
            list(self._histories.values()), book.definition.market.as_of
        )
        self._window = max(history.window for history in self._histories.values())
        self._steps = (
            horizon_in_steps(book, periods_a_year(dates), self._warnings) if len(dates) > 1 else 1
        )
        self.available = len(dates) - self._window - self._steps

    def run(self, options: Options, progress: Progress) -> Backtest:
        level = options.read("level", values.probability, max(self._book.levels or [DEFAULT_LEVEL]))
        budget = options.read("evaluations", values.whole(100, 10**15), _DEFAULT_EVALUATIONS)
        tolerance = (
            _DEFAULT_REL_TOL if options.evaluations is None and not self._is_replay else None
        )
        threads = options.read("threads", values.whole(1, 1024), usable_cores())
        count = options.read("days", values.whole(1, 10**6), min(self.available, DEFAULT_DAYS))
        seed, steps, warnings = options.read_seed(), self._steps, self._checked_warnings(count)
        dates = self._dates[-steps - count :]
        levels = np.column_stack([history.levels(dates) for history in self._histories.values()])
        days: list[datetime.date] = dates.tolist()

        def on_day(k: int) -> tuple[float, float, float, bool]:
            own_seed = (seed + days[k].toordinal()) % 2**64
            asked = Arguments(
                levels=level,
                rel_tol=tolerance,
                evaluations=budget,
                seed=own_seed,
                threads=1,
                is_kept=False,
            )
            with located(f"on {days[k]}"):
                return self._forecast_and_loss(days[k], levels[k : k + steps + 1], asked)

        rows, pool = [], ThreadPoolExecutor(threads)
        try:
            for row in pool.map(on_day, range(count)):
                rows.append(row)
                if progress:
                    progress(len(rows), count)
        finally:
            pool.shutdown(cancel_futures=True)
        losses, var, cvar, is_trusted = np.array(rows).T
        if not self._is_replay and (doubtful := [days[k] for k in np.flatnonzero(is_trusted == 0)]):
            warnings.append(
                Finding(
                    "forecast-checks",
                    f"The forecasts failed a check on {listed(doubtful, 3)}. Raise evaluations.",
                )
            )
        for name, (day, note) in sorted(self._past.notes.items()):
            place = f"asset {shown(name)}"
            if not self._is_replay and not any(
                (each.code, each.place) == (note.code, place) for each in warnings
            ):
                warnings += at(place, [note], f"{place}: on {day}, ")
        warnings += self._book.left_out(cvar[-1])
        tested = Forecasts(days[:count], losses, var, cvar).tested(level, warnings, steps, seed)
        return replace(
            tested,
            warnings=merged(tested.warnings, self._book.accept),
            loss_dates=tuple(days[steps:]),
            method=self._method_in_words(),
            horizon=self._book.horizon_in_words,
            currency=self._book.currency,
        )

    def _checked_warnings(self, count: int) -> list[Finding]:
        """The book checked only today's window."""
        if not 1 <= count <= self.available:
            raise InputError(
                f"the history has {len(self._dates):,} dates, which leaves "
                f"{max(self.available, 0):,} days to test after a window of {self._window:,}. "
                "Shorten window, or ask for fewer days."
            )
        warnings, returns = list(self._warnings), self._window + count + self._steps
        known = {finding.message for finding in warnings}
        for name, history in self._histories.items():
            with located(place := f"asset {shown(name)}"):
                notes = check(history, self._book.definition.market.as_of, returns)
            warnings += at(place, (note for note in notes if note.message not in known))
        return warnings

    def _forecast_and_loss(
        self, day: datetime.date, levels: Array, asked: Arguments
    ) -> tuple[float, float, float, bool]:
        """`levels` run from the day to the end of its horizon."""
        past = self._past.on(day)
        request = make_request(past, asked, None)
        forecast = choice.run(self._method, request).levels[0]
        replay = Replay(
            past, list(self._histories), levels, self._steps, request.settings.seed, is_outcome=True
        )
        loss = float(replay.losses()[0, 0])
        return loss, forecast.var.value, forecast.cvar.value, forecast.diagnostics.trusted

    def _method_in_words(self) -> str:
        assets, name = self._book.definition.market.models, choice.name_of(self._method)
        models = dict.fromkeys(MODELS.word(type(assets[each])) for each in self._histories)
        return name if self._is_replay else f"{name}, under {listed(list(models))}"
