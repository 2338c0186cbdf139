"""Helpers shared by the tests."""

import math
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy import stats

from quantail import _core
from quantail._portfolio.book import checked

SCORECARD_EVALUATIONS = 2**18


def compiled(book):
    return checked(book).definition.flat()._compile(_core.selected_kernels(), 1)


def normal_tail(level):
    """VaR and CVaR of a standard normal loss."""
    var = stats.norm.isf(1 - level)
    return var, stats.norm.pdf(var) / (1 - level)


def first_factor(x):
    return x[:, 0]


def assert_agrees(estimate, truth, reference_error=0.0):
    """Within four standard errors."""
    tolerance = 4 * math.hypot(estimate.stderr, reference_error) + 1e-12 * abs(truth)
    assert math.isfinite(tolerance)
    assert abs(estimate.value - truth) <= tolerance, f"{estimate} is not {truth}"


def assert_covers(estimates, truth, confidence=0.95):
    """The share of intervals that hold the truth is within 3.5 binomial errors of `confidence`.

    Near 1, that cannot show an interval to be too wide. So each is also shrunk to the width that
    should hold the truth half of the time, and those must not hold it far more often.
    """
    coverage = np.mean([e.low <= truth <= e.high for e in estimates])
    slack = 3.5 / math.sqrt(len(estimates))
    assert abs(coverage - confidence) <= slack * math.sqrt(confidence * (1 - confidence))
    shrunk = stats.norm.ppf(0.75) / stats.norm.ppf((1 + confidence) / 2)
    within = [
        shrunk * (e.low - e.value) <= truth - e.value <= shrunk * (e.high - e.value)
        for e in estimates
    ]
    assert np.mean(within) <= 0.5 + slack / 2, "the intervals are too wide"


def assert_gains_as_the_manual_says(runs, name, row):
    """`runs` are of the scorecard's size. A mean of n squared errors is known to sqrt(2 / n), and
    the scorecard's own is of 100."""
    page = (Path(__file__).parents[1] / "docs" / "method.md").read_text()
    cells = re.search(rf"^\| {name} \| {100 * row['level']:g}% \|(.*)", page, re.M)[1].split("|")
    slack = math.exp(-3 * math.sqrt(2 / len(runs) + 2 / 100))
    for measure, cell in (("var", cells[0]), ("cvar", cells[3])):
        found = gain([getattr(run, measure) for run in runs], row[measure], SCORECARD_EVALUATIONS)
        assert found > slack * float(cell.replace(",", ""))


def gain(estimates, row, evaluations):
    """Plain Monte Carlo's variance over the mean squared error, at equal evaluations."""
    squared_error = np.mean([(e.value - row["value"]) ** 2 for e in estimates])
    return row["plain_sd"] ** 2 / evaluations / squared_error


def values_at_the_horizon(book, moves):
    """Return each position's value once each driver in `moves` has moved at once, and stayed.

    A move is in a log price, a price or a rate. A driver is an asset's name, or else its number.
    """
    flat = checked(book).definition.flat()
    # At a price of 0 today, a position's loss is the opposite of its value at the horizon.
    free = [(kind, terms | {"price": 0.0}) for kind, terms in flat.positions]
    core = replace(flat, positions=free)._compile(_core.selected_kernels(), 1)
    drivers = [*book.assets, *range(len(book.assets), core.drivers)]
    losses = core.replay(1, lambda k, _: np.full(1, moves.get(drivers[k], 0.0)), range(len(free)))
    return -losses[:, 0]
