"""The estimator of stored samples and the stopping rule, against numpy, scipy and closed forms."""

import math

import numpy as np
import pytest
from scipy import stats

import quantail as qt
from quantail import _core

KERNELS = _core.selected_kernels()


@pytest.mark.parametrize("unit", [1e-150, 1, 1e150])
@pytest.mark.parametrize("level", [0.3, 0.9, 0.99])
def test_a_weighted_sample_with_ties_matches_numpy(level, unit):
    rng = np.random.default_rng(1)
    losses, weights = rng.poisson(20, 500).astype(float), rng.lognormal(size=500)
    probabilities = weights / weights.sum()
    var = np.quantile(losses, level, weights=weights, method="inverted_cdf")
    # CVaR is the least value of Rockafellar and Uryasev's function.
    cvar = min(x + probabilities @ (losses - x).clip(0) / (1 - level) for x in losses)
    influences = (losses - var).clip(0) / (1 - level)
    error = np.linalg.norm(probabilities * (influences - probabilities @ influences))
    in_tail = weights[losses >= var]

    row = qt.from_losses(unit * losses, level, weights=weights / unit)[level]
    assert row.var.value == unit * var
    assert (row.cvar.value / unit, row.cvar.stderr / unit) == pytest.approx((cvar, error))
    assert row.diagnostics.effective_scenarios == pytest.approx(
        in_tail.sum() ** 2 / (in_tail @ in_tail)
    )
    sample = _core.WeightedSample(losses, weights, weights.sum())
    shares = sample.tail_shares(1 - level)
    assert shares.sum() == pytest.approx(1)
    assert shares @ losses[sample.order[: len(shares)]] == pytest.approx(cvar)


@pytest.mark.parametrize("confidence", [0.5, 0.95, 0.9999])
@pytest.mark.parametrize(("count", "level"), [(200, 0.9), (5000, 0.99), (100_000, 0.6)])
def test_the_interval_of_var_lies_between_the_binomial_order_statistics(count, level, confidence):
    var = qt.from_losses(np.arange(1.0, count + 1), level, confidence=confidence)[level].var
    fewest, most = stats.binom.interval(confidence, count, 1 - level)
    assert (var.low, var.high) == (count - most, count - fewest + 1)


@pytest.mark.parametrize("confidence", [0.5, 0.95, 0.999999])
@pytest.mark.parametrize("count", [1, 3.5, 32, 1999, 2002, 1e9])
def test_students_critical_value_matches_scipy(count, confidence):
    expected = stats.t.isf((1 - confidence) / 2, max(count - 1, 2))
    found = _core.student_critical_value(KERNELS, confidence, count)
    assert found == pytest.approx(expected, rel=1e-9)


def test_contributions_are_conditional_means():
    parts = np.random.default_rng(1).normal(size=(2, 20_000)) * [[3], [4]]
    losses = parts.sum(axis=0)
    sample = _core.IndependentLosses(KERNELS, losses, None, 1)
    worst = sample.order[: sample.ranks_to_explain(0.05)]
    _, _, means, errors = sample.contributions(0.05, parts[:, worst]).T
    assert means == pytest.approx(parts[:, losses > np.quantile(losses, 0.95)].mean(axis=1))
    # A part of variance v and tail mean m has the variance (v (1 - v / 25) + (v / 25)^2 E) / 1000,
    # where E / 1000 is the variance of CVaR itself.
    total = sample.outcome(0.05, 0.95, None).figures.cvar.standard_error
    variances = np.array([9, 16])
    expected = np.sqrt(variances * (1 - variances / 25) / 1000 + (variances / 25 * total) ** 2)
    # The error rests on the mean of 11 losses near VaR, which adds up to chi-squared(1) / 11.
    assert (0.9 * expected < errors).all()
    assert (errors < np.sqrt(1 + stats.chi2.isf(1e-3, 1) / 11) * expected).all()


def test_paired_losses_have_the_errors_that_repeated_samples_show():
    rng, size = np.random.default_rng(1), 6400
    replicates = np.arange(size, dtype=np.uint32) % _core.replicates
    changes = []
    for x, y in rng.normal(size=(100, 2, size)):
        x += 1.5  # the proposal is shifted towards the tail
        weights, losses = np.exp(1.5**2 / 2 - 1.5 * x), np.array([x, 1.1 * x + 0.05 * y])
        (found,) = _core.compare_losses(weights, replicates, losses, [0, 0], [0.99], 2.0)
        changes.append(found.change)
    z = stats.norm.ppf(0.99)
    for key, standard in (("var", z), ("cvar", stats.norm.pdf(z) / 0.01)):
        values = np.array([getattr(change, key).value for change in changes])
        errors = np.array([getattr(change, key).standard_error for change in changes])
        truth = (math.hypot(1.1, 0.05) - 1) * standard
        assert values.mean() == pytest.approx(truth, abs=4 * stats.sem(values))
        assert np.sqrt(np.mean(errors**2)) == pytest.approx(values.std(), rel=4 / math.sqrt(200))


def estimate(value, half_width):
    return _core.Estimate(value, half_width / 2, value - half_width, value + half_width)


@pytest.mark.parametrize(
    ("half_width", "affordable", "fixed", "expected"),
    [
        (0.9, 100, 0, (True, False, 0)),
        (1.1, 100, 0, (False, False, 1.15 * 1.1**2 - 1)),
        (2, 100, 0, (False, False, 1)),
        (99, 100, 0, (False, False, 3)),
        (101, 100, 0, (False, True, 3)),
        (math.inf, 100, 0, (False, False, 3)),
        (2.01, 100, 2, (False, True, 0)),
    ],
    ids=["met", "near", "doubles", "far", "hopeless", "unbounded", "a fixed error"],
)
def test_the_stopping_rule(half_width, affordable, fixed, expected):
    for rule in (_core.StoppingRule(0.01, 0), _core.StoppingRule(1e-9, 1)):
        found = rule.decide([estimate(-100, half_width), estimate(200, 0.1)], affordable, fixed)
        assert (found.is_met, found.is_hopeless, found.next_round) == pytest.approx(expected)
