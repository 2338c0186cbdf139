"""The sequential recursion with its corrections, and the naive procedure."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import stats

import quantail as qt
from references import example, reference
from support import assert_agrees, assert_covers, first_factor, gain, normal_tail

NORMAL = qt.CustomLoss(first_factor, qt.Normal())
PUT = example("short-put")


def runs(loss, level, method, seeds):
    def run(seed):
        return qt.estimate(loss, level, method=method, seed=seed)[level]

    with ThreadPoolExecutor(2) as pool:
        return list(pool.map(run, range(seeds)))


@pytest.mark.parametrize(
    ("level", "shifts", "table_1"),
    [
        (0.95, (-1.894, -2.258), (7.7, 31.3)),
        (0.99, (-2.518, -2.826), (14.6, 118.4)),
        (0.995, (-2.752, -3.043), (15.5, 184)),
    ],
)
@pytest.mark.slow
def test_it_finds_the_best_shifts_and_reaches_the_papers_ratios(level, shifts, table_1):
    found, row = runs(PUT, level, qt.Paper(), 100), reference("short-put", level)
    last = np.array([(*run.paper.var_shift, *run.paper.cvar_shift) for run in found])
    assert np.sqrt(np.mean((last - shifts) ** 2, axis=0)).max() < 0.05
    for measure, ratio in zip(("var", "cvar"), table_1, strict=True):
        estimates = [getattr(run, measure) for run in found]
        assert gain(estimates, row[measure], 500_000) >= ratio
        assert_covers(estimates, row[measure]["value"])


@pytest.mark.parametrize(
    "name", ["short-strangles", "power-plant", "nig-call", "call-strip", "down-and-in"]
)
@pytest.mark.slow
def test_it_agrees_with_the_references(name):
    found, row = runs(example(name), 0.99, qt.Paper(steps=100_000), 4), reference(name, 0.99)
    for run in found:
        assert run.diagnostics.trusted
        for measure in ("var", "cvar"):
            assert_agrees(getattr(run, measure), row[measure]["value"], row[measure]["error"])


def test_a_shift_never_abandons_the_second_tail():
    truth = reference("short-straddle", 0.99)["cvar"]["value"]
    for run in runs(example("short-straddle"), 0.99, qt.Paper(steps=200_000), 30):
        assert_agrees(run.cvar, truth)


@pytest.mark.parametrize("scale", [1e-6, 1e9])
def test_it_is_free_of_units(scale):
    scaled = qt.CustomLoss(lambda x: scale * x[:, 0], qt.Normal())
    plain, found = (runs(loss, 0.99, qt.Paper(steps=5000), 1)[0] for loss in (NORMAL, scaled))
    assert found.var.value == pytest.approx(scale * plain.var.value, rel=1e-6)
    assert found.cvar.high == pytest.approx(scale * plain.cvar.high, rel=1e-6)


@pytest.mark.parametrize(
    "options",
    [
        {"batch": 1},
        {"frozen": True},
        {"warm_up": 0},
        {"change": "esscher"},
        {"change": "none"},
        {"change": "none", "two_time_scales": True},
        {"change": "none", "w_tilde": True},
        {"change": "none", "as_printed": True, "start_var": 24, "start_cvar": 30, "step_scale": 5},
    ],
    ids=str,
)
@pytest.mark.slow
def test_each_variant_covers(options):
    found = runs(PUT, 0.95, qt.Paper(steps=40_000, **options), 60)
    for measure in ("var", "cvar"):
        truth = reference("short-put", 0.95)[measure]["value"]
        assert_covers([getattr(run, measure) for run in found], truth)


def test_frozen_shifts_stay_where_phase_one_left_them():
    path = runs(PUT, 0.99, qt.Paper(steps=20_000, frozen=True), 1)[0].paper.trajectory
    later = {s for n, s in zip(path.steps, path.var_shift, strict=True) if n >= 15_000}
    assert len(later) == 1
    assert (path.steps[0], path.steps[-1]) == (0, 35_000)
    assert 100 <= len(path.steps) <= 202


def test_the_covariances_match_their_closed_forms():
    level, tail = 0.95, 0.05
    var, cvar = normal_tail(level)
    density, excess = stats.norm.pdf(var), cvar - var
    cross = level * excess / density
    naive = [
        [level * tail / density**2, cross],
        [cross, (1 + var**2 - var * cvar) / tail - excess**2],
    ]
    found = runs(NORMAL, level, qt.Paper(), 1)[0].paper
    np.testing.assert_allclose(found.naive_covariance, naive, rtol=0.08)
    (theta,) = found.var_shift
    shifted = (np.exp(theta**2) * stats.norm.sf(var + theta) - tail**2) / density**2
    assert found.covariance[0][0] == pytest.approx(shifted, rel=0.08)
    assert found.var_ratio == pytest.approx(naive[0][0] / shifted, rel=0.03)


def test_the_covariance_is_that_of_the_errors():
    found = runs(PUT, 0.95, qt.Paper(steps=50_000, change="none"), 200)
    seen = 50_000 * np.cov([(run.var.value, run.cvar.value) for run in found], rowvar=False)
    stated = np.mean([run.paper.covariance for run in found], axis=0)
    np.testing.assert_allclose(seen, stated, rtol=4 * (2 / 200) ** 0.5)


def test_a_budget_and_a_tolerance_are_kept():
    assert qt.estimate(PUT, [0.95, 0.99], method="paper", evaluations=50_000).evaluations <= 50_000
    result = qt.estimate(PUT, 0.99, method="paper", rel_tol=2e-3, seed=1)
    assert result.converged
    assert result[0.99].var.high - result[0.99].var.value <= 2e-3 * result[0.99].var.value


def test_an_atom_is_reported():
    result = qt.estimate(example("short-digitals"), 0.95, method=qt.Paper(steps=50_000), seed=1)
    assert not result.converged
    assert "atom" in result.warnings[0]


def test_a_run_that_passed_the_worst_loss_claims_no_precision():
    result = qt.estimate(example("long-call"), 0.99, method=qt.Paper(steps=50_000), seed=1)
    assert not result.converged
    assert result[0.99].var.stderr == result[0.99].cvar.stderr == float("inf")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"step_exponent": 0.5}, "above 0.5"),
        ({"basis": "legendre"}, "needs basis_size"),
        ({"start_var_shift": [1, 2]}, "one for each"),
        ({"chnage": "none"}, "change"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(qt.InputError, match=message):
        qt.estimate(PUT, method=qt.Paper(**options))
