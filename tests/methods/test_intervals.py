"""The estimator keeps little, and must still give what all of its scenarios would."""

import numpy as np
import pytest
from scipy import stats

import quantail as qt
from quantail._custom.calls import PROBES
from support import assert_agrees, assert_covers, first_factor, normal_tail


def recorded_run(function, level, evaluations):
    seen = []

    def recording(x):
        seen.append(function(x))
        return seen[-1]

    loss = qt.CustomLoss(recording, qt.Normal(1))
    result = qt.estimate(loss, level, evaluations=evaluations, method="plain", seed=3)
    return result[level], np.concatenate(seen)[PROBES:]  # the first look for noise


def exact_figures(losses, level):
    var = np.sort(losses)[int(np.ceil(level * len(losses) - 1e-6)) - 1]
    return var, var + (losses - var).clip(0).mean() / (1 - level)


@pytest.mark.parametrize("level", [0.05, 0.9, 0.999])
@pytest.mark.parametrize("evaluations", [100, 4097, 300_000])
@pytest.mark.parametrize(
    "function",
    [
        first_factor,
        lambda x: np.round(3 * x[:, 0]),
        lambda x: np.minimum(x[:, 0], 1.3),
        lambda x: 1e12 + x[:, 0],
        lambda x: -np.exp(-3 * x[:, 0]),
    ],
    ids=["smooth", "atoms", "capped", "offset", "negative"],
)
def test_plain_gives_the_figures_of_all_its_scenarios(function, level, evaluations):
    found, losses = recorded_run(function, level, evaluations)
    var, cvar = exact_figures(losses, level)
    assert len(losses) + PROBES == evaluations
    assert found.var.value == var
    assert found.cvar.value == pytest.approx(cvar, rel=1e-11)


def test_thinning_a_long_run_costs_a_small_part_of_the_error():
    found, losses = recorded_run(first_factor, 0.6, 12_000_000)
    var, cvar = exact_figures(losses, 0.6)
    assert found.var.value == pytest.approx(var, abs=0.05 * found.var.stderr)
    assert found.cvar.value == pytest.approx(cvar, abs=0.05 * found.cvar.stderr)


@pytest.mark.parametrize("jump", [-3, 3])
def test_intervals_hold_a_var_that_leaves_the_window(jump):
    calls = []

    def drifting(x):
        calls.append(len(x))
        return x[:, 0] + jump * (sum(calls) > 40_000)

    found, losses = recorded_run(drifting, 0.9, 60_000)
    var, cvar = exact_figures(losses, 0.9)
    assert found.var.low <= var <= found.var.high
    assert found.cvar.low <= cvar <= found.cvar.high


def test_the_error_of_plain_var():
    loss = qt.CustomLoss(first_factor, qt.Normal(1))
    runs = [qt.estimate(loss, evaluations=10_000, method="plain", seed=s) for s in range(100)]
    errors = [run[0.99].var.stderr for run in runs]
    assert np.mean(errors) == pytest.approx(0.0373, abs=4 * stats.sem(errors))


@pytest.mark.parametrize("method", ["auto", "plain"])
@pytest.mark.parametrize("confidence", [0.8, 0.95])
@pytest.mark.slow
def test_intervals_cover(method, confidence):
    loss = qt.CustomLoss(lambda x: (x**2).sum(axis=1), qt.Normal(3))
    options = {"evaluations": 20_000, "method": method, "confidence": confidence}
    runs = [qt.estimate(loss, seed=s, **options)[0.99] for s in range(400)]
    var = stats.chi2.ppf(0.99, 3)
    assert_covers([run.var for run in runs], var, confidence)
    assert_covers([run.cvar for run in runs], 3 * stats.chi2.sf(var, 5) / 0.01, confidence)


def test_stopping_at_a_tolerance_keeps_the_coverage():
    loss = qt.CustomLoss(lambda x: np.exp(x.sum(axis=1) / 2), qt.Normal(4))
    runs = [qt.estimate(loss, rel_tol=0.005, seed=s)[0.99] for s in range(300)]
    depth = stats.norm.ppf(0.99)
    assert_covers([run.var for run in runs], np.exp(depth))
    assert_covers([run.cvar for run in runs], np.exp(0.5) * stats.norm.sf(depth - 1) / 0.01)


@pytest.mark.parametrize("dimension", [1, 30])
def test_the_climb_reaches_a_far_level(dimension):
    level = 1 - 1e-8
    loss = qt.CustomLoss(lambda x: x.sum(axis=1) / dimension**0.5, qt.Normal(dimension))
    found = qt.estimate(loss, level, evaluations=100_000, seed=1)[level]
    for estimate, truth in zip((found.var, found.cvar), normal_tail(level), strict=True):
        assert_agrees(estimate, truth)
        assert estimate.stderr < 0.005


@pytest.mark.parametrize("dimension", [1, 20])
def test_a_far_loss_behind_a_flat_one_is_found(dimension):
    loss = qt.CustomLoss(lambda x: 1e6 * (x[:, 0] - 5).clip(0), qt.Normal(dimension))
    found = qt.estimate(loss, seed=1, rel_tol=0.02)[0.99]
    assert found.var == qt.Estimate(0, 0, 0, 0)
    assert_agrees(found.cvar, 1e8 * (stats.norm.pdf(5) - 5 * stats.norm.sf(5)))


@pytest.mark.parametrize("method", ["auto", "plain"])
def test_cvar_splits_an_atom(method):
    loss = qt.CustomLoss(lambda x: 100.0 * (x[:, 0] > stats.norm.ppf(0.98)), qt.Normal(1))
    found = qt.estimate(loss, 0.95, evaluations=100_000, method=method, seed=1)[0.95]
    assert found.var == qt.Estimate(0, 0, 0, 0)
    assert_agrees(found.cvar, 40)


def test_a_level_on_the_edge_of_an_atom_does_not_pick_a_side():
    loss = qt.CustomLoss(lambda x: 100.0 * (x[:, 0] + x[:, 1] ** 3 > 0), qt.Normal(2))
    result = qt.estimate(loss, 0.5, evaluations=200_000, rel_tol=0.01, confidence=0.9999, seed=1)
    assert (result[0.5].var.low, result[0.5].var.high) == (0, 100)
    assert not result.converged
