"""A table of nearby contracts, in which each column passes to the next contract at an expiry.

The jump on that day is no return. A contract's true move then runs from one column to the one
before it.
"""

import datetime
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from quantail._base.arrays import Array
from quantail._io.columns import Indices
from quantail._io.stamps import Dates

_NUMBERED = re.compile(r"(\D*)(\d{1,3})(\D*)")
_FREEDOM = 4  # of the t law under which moves are compared
_SLACK = 7  # days, by which the time between two expiries may vary
_IRREGULAR = 8.0  # what any other time costs, in log-likelihood


def number_of(title: str) -> int | None:
    return int(match[2]) if (match := _NUMBERED.fullmatch(title)) else None


def titles_for(title: str, number: int) -> list[str]:
    """How the column of another number would be titled: CL03 or CL3, beside CL02."""
    match = _NUMBERED.fullmatch(title)
    return [f"{match[1]}{number:0{width}}{match[3]}" for width in (1, 2)] if match else []


@dataclass(frozen=True)
class Nearby:
    """Each column's prices on `dates`, by its number."""

    dates: Dates
    prices: Mapping[int, Array]

    def has_neighbour(self, number: int | None) -> bool:
        return number is not None and (number + 1 in self.prices or number - 1 in self.prices)

    def rolls_at(self, expiries: Sequence[datetime.date]) -> Indices:
        """The first row after each."""
        rows = np.unique(np.searchsorted(self.dates, np.array(expiries, "datetime64[D]"), "right"))
        return rows[(rows > 0) & (rows < len(self.dates))]

    def find_rolls(self, period: float) -> tuple[Indices, bool]:
        """The rows, about `period` days apart, on which the prices are likeliest to have come from
        the next column. And whether they are in doubt, by enough to matter."""
        pairs = [k for k in self.prices if k + 1 in self.prices]
        own, later = (np.column_stack([self.prices[k + step] for k in pairs]) for step in (0, 1))
        if np.mean(np.minimum(own, later) > 0) > 0.99:
            own, later = np.log(own.clip(1e-9)), np.log(later.clip(1e-9))
        stayed, rolled = own[1:] - own[:-1], own[1:] - later[:-1]
        rows = np.zeros(0, np.intp)
        for _ in range(2):  # the second pass measures the usual move without the rolls
            precision = _precision(np.delete(stayed, rows, axis=0))
            odds = _log_density(rolled, precision) - _log_density(stayed, precision)
            rows = _regular(odds, self.dates[1:].astype(int), period)
        matters = np.median(abs(stayed - rolled)) > np.median(abs(stayed))
        return rows + 1, bool(matters and (not len(rows) or np.median(odds[rows]) < 1))

    def back_adjusted(self, number: int, rolls: Indices, *, is_log: bool) -> Array:
        """The column, with each roll's gap taken out of the prices before it."""
        own = self.prices[number]
        if number + 1 in self.prices:
            new, old = self.prices[number + 1][rolls - 1], own[rolls - 1]
        else:
            new, old = own[rolls], self.prices[number - 1][rolls]
        return without_gaps(own, rolls, new, old, is_log=is_log)


def without_gaps(prices: Array, rolls: Indices, new: Array, old: Array, *, is_log: bool) -> Array:
    gaps = np.zeros(len(prices))
    is_sound = np.minimum(new, old) > 0
    gaps[rolls - 1] = (
        np.log(np.where(is_sound, new, 1) / np.where(is_sound, old, 1)) if is_log else new - old
    )
    total = gaps[::-1].cumsum()[::-1]
    adjusted: Array = prices * np.exp(total) if is_log else prices + total
    return adjusted


def _distances(moves: Array, precision: Array) -> Array:
    squares: Array = np.sum(moves @ precision * moves, axis=1)
    return squares


def _log_density(moves: Array, precision: Array) -> Array:
    logs: Array = np.log1p(_distances(moves, precision) / _FREEDOM)
    return logs * (-(_FREEDOM + len(precision)) / 2)


def _precision(moves: Array) -> Array:
    """The inverse scale of a multivariate t, by expectation-maximisation."""
    size, weights = moves.shape[1], np.ones(len(moves))
    ridge = (1e-6 * np.mean(moves**2) or 1) * np.eye(size)
    for _ in range(20):
        precision: Array = np.linalg.inv((moves.T * weights) @ moves / weights.sum() + ridge)
        weights = (_FREEDOM + size) / (_FREEDOM + _distances(moves, precision))
    return precision


def _regular(odds: Array, days: Indices, period: float) -> Indices:
    """The rows with the greatest sum of `odds`, by dynamic programming."""
    firsts = np.searchsorted(days, days - period - _SLACK).tolist()
    ends = np.searchsorted(days, days - max(period - _SLACK, 1), "right").tolist()
    scores: list[tuple[float, int]] = []  # the best sum that ends at each row, and the row before
    best = (0.0, -1)  # of the rows before this one
    for row, own in enumerate(odds.tolist()):
        options = [(scores[k][0], k) for k in range(firsts[row], ends[row])]
        options.append((best[0] - _IRREGULAR, best[1]))
        total, before = max([*options, (0.0, -1)] if firsts[row] == 0 else options)
        scores.append((total + own, before))
        best = max(best, (total + own, row))
    latest = max((scores[k][0], k) for k in range(firsts[-1], len(scores)))
    rows, row = [], max(latest, (best[0] - _IRREGULAR, best[1]))[1]
    while row >= 0:
        rows.append(row)
        row = scores[row][1]
    return np.array(rows[::-1], np.intp)
