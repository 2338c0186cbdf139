"""One series of the nearest futures contract, which passes to the next contract at each expiry.

The gap on that day is no return. A lone series does not show its size, but the gaps come on a
calendar, and market moves do not. So each usual calendar is tested for unusually large moves.
"""

import datetime
import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from functools import lru_cache
from statistics import NormalDist

import numpy as np

from quantail._base import values
from quantail._base.errors import InputError, listed, shown
from quantail._base.findings import Finding
from quantail._calibration import rolls
from quantail._calibration.returns import History
from quantail._io.columns import Indices
from quantail._io.stamps import Dates

# How Yahoo, Bloomberg, Refinitiv and TradingView write a continuous futures series.
_CONTINUOUS = re.compile(r"\w=F\b|1 (?i:comdty|index)\b|\b[A-Z]+c1\b|1!")
_FEWEST_ROLLS = 6
_MOST_DAYS_BEFORE = 4  # trading days, by which an expiry comes before its day of the month
# Of about a thousand calendars, one passes this score by chance in about 1 history in 2,000.
_LEAST_SCORE = 4.9
_LARGE_SHARE = 1 - 1 / 1.1**2  # of the variance, which makes VaR a tenth too high
_SMALL_SHARE = 0.05


def _monthly(dates: Dates) -> Iterator[Indices]:
    """Yield the first row after each expiry, for each rule that an exchange may have."""
    months = np.arange(dates[0].astype("datetime64[M]"), dates[-1].astype("datetime64[M]") + 1)
    firsts, lasts = months.astype("datetime64[D]"), (months + 1).astype("datetime64[D]") - 1
    anchors = [np.minimum(firsts + day, lasts) for day in range(31)]
    for weekday in ("Wed", "Thu", "Fri"):
        anchors += [np.busday_offset(firsts, week, "forward", weekday) for week in (1, 2)]
        anchors.append(np.busday_offset(lasts, 0, "backward", weekday))
    for days in anchors:
        rows = np.searchsorted(dates, days[days < dates[-1]], "right")
        yield from (rows - before for before in range(_MOST_DAYS_BEFORE + 1))


@lru_cache(maxsize=8)
def _calendars(stamps: bytes) -> list[Indices]:
    """Return monthly, two-monthly and quarterly calendars, and those of a fixed number of rows."""
    dates = np.frombuffer(stamps, "datetime64[D]")
    found = [
        rows[start::step] for rows in _monthly(dates) for step in (1, 2, 3) for start in range(step)
    ]
    for step in (20, 21, 22, 42, 63):
        found += [np.arange(start, len(dates), step) for start in range(step)]
    distinct = {rows[rows > 0].tobytes(): rows[rows > 0] for rows in found}
    return [rows for rows in distinct.values() if len(rows) >= _FEWEST_ROLLS]


def _found_rolls(history: History, as_of: datetime.date | None) -> Indices:
    """Return the rows of the whole series that follow an expiry, or none if none stand out.

    A calendar's score sums the normal scores of the ranks of its moves, so one crash counts little.
    """
    dates, prices = history.series.dates, history.series.prices
    end = history.count_to(history.end(as_of))
    start = max(end - history.window - 1, 0)
    if end - start < 20 * _FEWEST_ROLLS or np.median(np.diff(dates).astype(int)) > 1:
        return np.zeros(0, np.intp)
    window = prices[start:end]
    sizes = abs(np.diff(np.log(window) if window.min() > 0 else window))
    ranks = (np.searchsorted(np.sort(sizes), sizes) + 0.5) / len(sizes)
    scores = np.zeros(len(dates))
    scores[start + 1 : end] = list(map(NormalDist().inv_cdf, ranks))
    scores[start + 1 : end] -= scores[start + 1 : end].mean()

    def score(rows: Indices) -> float:
        count = np.searchsorted(rows, end) - np.searchsorted(rows, start + 1)
        return float(scores[rows].sum() / np.sqrt(count)) if count >= _FEWEST_ROLLS else 0.0

    best = max(_calendars(dates.tobytes()), key=score, default=np.zeros(0, np.intp))
    return best if score(best) > _LEAST_SCORE else best[:0]


def without_rolls(
    history: History, expiries: object, as_of: datetime.date | None, notes: list[Finding]
) -> History:
    """Apply the key expiries: the last trading days, or true to find them, or false for none."""
    series, word = history.series, str(expiries).lower()
    if word == "false":
        return replace(history, has_stated_rolls=True)
    if word != "true":
        days = [values.checked("expiries", day, values.date) for day in values.items(expiries)]
        rows = rolls.Nearby(series.dates, {}).rolls_at(days)
    elif not len(rows := _found_rolls(history, as_of)):
        raise InputError(
            f"expiries = true, but no regular days stand out in {series.source}. List its last "
            "trading days under expiries, or remove that key."
        )
    # The true move of a roll's day is not known, so that day is left out.
    prices = rolls.without_gaps(
        series.prices, rows, series.prices[rows], series.prices[rows - 1], is_log=history.is_log
    )
    if len(rows):
        days_out = listed(series.dates[rows[::-1]].tolist(), 3)
        message = f"the moves of its {len(rows):,} roll(s) were left out: {days_out}."
        notes.append(Finding("rolls-removed", message))
    moving = replace(series, dates=np.delete(series.dates, rows), prices=np.delete(prices, rows))
    return replace(history, series=moving, quoted=series, has_stated_rolls=True)


def roll_doubts(
    histories: Mapping[str, History], under_futures: Collection[str], as_of: datetime.date | None
) -> Iterator[Finding]:
    """Yield a finding for each futures series whose largest moves come on a calendar.

    A stock's results and a fund's distributions come on one too, so other series are not tested.
    """
    for name, history in histories.items():
        is_futures = name in under_futures or _CONTINUOUS.search(f"{name} {history.series.source}")
        if not is_futures or history.has_stated_rolls or history.quoted or history.is_volatility:
            continue
        if not len(rows := _found_rolls(history, as_of)):
            continue
        returns = history.returns(as_of)
        is_a_roll, squares = (
            np.isin(returns.dates[1:], history.series.dates[rows]),
            returns.moves**2,
        )
        if (share := 1 - squares[~is_a_roll].mean() / squares.mean()) > _SMALL_SHARE:
            days = listed(returns.dates[1:][is_a_roll][::-1].tolist(), 3)
            yield Finding(
                "rolls-uncertain",
                f"its largest moves come on regular days ({days}), as when a series rolls to the "
                f"next futures contract. They count as returns, and give {share:.0%} of its "
                "variance. Write expiries = true to leave them out, or list the last trading days "
                "under expiries. If the moves are real, write expiries = false.",
                f"asset {shown(name)}",
                "error" if share > _LARGE_SHARE else "warning",
            )
