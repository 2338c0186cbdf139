"""Rolls a book through its history."""

import secrets

import numpy as np

from quantail._analysis.backtest.past import PastBooks
from quantail._base import values
from quantail._base.errors import InputError, listed, located, shown
from quantail._calibration.checks import check
from quantail._calibration.returns import common_dates, periods_a_year
from quantail._methods.auto.method import Auto
from quantail._methods.choice import read_method
from quantail._methods.estimate import answer
from quantail._methods.historical.method import Historical
from quantail._methods.historical.replay import Replay, held_histories, horizon_in_steps
from quantail._methods.request import Arguments
from quantail._methods.running.supervisor import Progress
from quantail._methods.settings import DEFAULT_LEVEL
from quantail._portfolio.book import Book, checked
from quantail._results.backtest import Backtest, Forecasts

_DEFAULT_DAYS = 1000
_DEFAULT_EVALUATIONS = 20_000


def backtest(
    book: Book,
    /,
    level: float | str | None = None,
    *,
    days: int | None = None,
    method: str | Auto | Historical = "auto",
    evaluations: int | None = None,
    seed: int | None = None,
) -> Backtest:
    """On each past day, fit on the days up to it, and compare the forecast with the loss.

    The positions keep their quantities, strikes and times to maturity. Given spots and prices are
    today's, so they are not used. Other given parameters are.

    Parameters
    ----------
    book
        A `Book` with a history for each asset that it holds.
    level
        The book's highest if absent, else 0.99.
    days
        The last ones up to ``as_of``: 1,000, or as many as have a whole window before them.
    method, seed
        As for `estimate`.
    evaluations
        For each day's forecast: 20,000 if absent.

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
    return roll(
        book, None, level=level, days=days, method=method, evaluations=evaluations, seed=seed
    )


def roll(
    given: object,
    progress: Progress,
    *,
    level: object,
    days: object,
    method: object,
    evaluations: object,
    seed: object,
) -> Backtest:
    if not isinstance(given, Book):
        raise InputError(
            f"{shown(given)} is not a Book. For forecasts of your own, use backtest_forecasts."
        )
    book = checked(given)
    if book.definition.market.curves:
        raise InputError(
            "a forward curve is today's, and has no history, so this book cannot be backtested. "
            "Remove it."
        )
    level = (
        max(book.levels or [DEFAULT_LEVEL])
        if level is None
        else values.checked("level", level, values.probability)
    )
    seed = (
        secrets.randbits(32)
        if seed is None
        else values.checked("seed", seed, values.whole(0, 2**64 - 1))
    )
    budget = (
        _DEFAULT_EVALUATIONS
        if evaluations is None
        else values.checked("evaluations", evaluations, values.whole(100, 10**15))
    )
    chosen, histories = read_method(method), held_histories(book, "a backtest")
    if any(own.history.span for own in book.calibration.specifications.values()):
        raise InputError(
            "a window of two dates does not roll, so this book cannot be backtested. Give window a "
            "number of returns."
        )
    warnings = list(book.warnings)
    dates = common_dates(list(histories.values()), book.definition.as_of)
    window = max(history.window for history in histories.values())
    steps = horizon_in_steps(book, periods_a_year(dates), warnings) if len(dates) > 1 else 1
    available = len(dates) - window - steps
    count = (
        min(available, _DEFAULT_DAYS)
        if days is None
        else values.checked("days", days, values.whole(1, 10**6))
    )
    if not 1 <= count <= available:
        raise InputError(
            f"the history has {len(dates):,} dates, which leaves {max(available, 0):,} days to "
            f"test after a window of {window:,}. Shorten window, or ask for fewer days."
        )
    first = len(dates) - steps - count
    for name, history in histories.items():  # the book checked only today's window
        with located(place := f"asset {shown(name)}"):
            notes = check(history, book.definition.as_of, window + count + steps)
        warnings += [f"{place}: {n}" for n in notes if not any(n in each for each in warnings)]
    levels = np.column_stack([history.levels(dates[first:]) for history in histories.values()])
    tested_days = dates[first : first + count].tolist()
    rows, doubtful, books = [], [], PastBooks(book)
    for k, day in enumerate(tested_days):
        with located(f"on {day}"):
            past, own_seed = books.on(day), (seed + day.toordinal()) % 2**64
            asked = Arguments(
                levels=level, method=chosen, evaluations=budget, seed=own_seed, threads=1
            )
            forecast = answer(past, asked).levels[0]
            loss = Replay(
                past, list(histories), levels[k : k + steps + 1], steps, own_seed
            ).losses()[0, 0]
        rows.append((loss, forecast.var.value, forecast.cvar.value))
        if not forecast.diagnostics.trusted and not isinstance(chosen, Historical):
            doubtful.append(day)
        if progress:
            progress(k + 1, count)
    if doubtful:
        warnings.append(
            f"The forecasts failed a check on {listed(doubtful, 3)}. Raise evaluations."
        )
    return Forecasts(tested_days, *np.array(rows).T).tested(level, warnings, steps, seed)
