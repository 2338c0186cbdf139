"""Helpers shared by the tests."""

import math
from dataclasses import replace

import numpy as np
from scipy import stats

from quantail import _core
from quantail._methods.explain import contributions
from quantail._portfolio.book import checked

SCORECARD_EVALUATIONS = 2**18
# The gains in VaR and in CVaR that 100 runs of that size have shown, by book and level.
KNOWN_GAINS = {
    ("short-put", 0.99): (62_000, 360_000),
    ("short-strangles", 0.99): (92, 670),
    ("short-strangles", 0.9999): (4_500, 36_000),
    ("power-plant", 0.99): (430, 6_300),
}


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


def assert_has_the_right_width(estimates, truth, confidence=0.95):
    """The errors, in units of the standard error that each interval implies on the side where the
    truth lies, have a root mean square of 1. With n intervals it is known to sqrt(1 / 2n)."""
    reaches = [e.high - e.value if truth > e.value else e.value - e.low for e in estimates]
    errors = np.array([e.value - truth for e in estimates])
    scores = errors / reaches * stats.norm.ppf((1 + confidence) / 2)
    width = 1 / np.sqrt(np.mean(scores**2))
    assert abs(math.log(width)) <= 3 / math.sqrt(2 * len(estimates)), (
        f"the intervals are {width:.2f} times as wide as they should be"
    )


def assert_keeps_its_gains(runs, name, row):
    """`runs` are of the scorecard's size. A mean of n squared errors is known to sqrt(2 / n), and
    each known gain rests on 100."""
    slack = math.exp(-3 * math.sqrt(2 / len(runs) + 2 / 100))
    for measure, known in zip(("var", "cvar"), KNOWN_GAINS[name, row["level"]], strict=True):
        found = gain([getattr(run, measure) for run in runs], row[measure], SCORECARD_EVALUATIONS)
        assert found > slack * known


def leave_sums_unforced(monkeypatch):
    """Make results show the contributions as they were computed, before any gap is shared out."""

    def as_computed(total, values, errors, critical):
        return [
            contributions.interval(*pair, critical) for pair in zip(values, errors, strict=True)
        ]

    monkeypatch.setattr(contributions, "_summing_to", as_computed)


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
