"""The benchmarks' hard and generated problems, on a few seeds."""

import numpy as np
import pytest
from scipy import stats

import quantail as qt
from convolution import exact
from generated import WORST_MISS, score
from hard_cases import CASES
from support import assert_agrees, assert_covers, normal_tail

MAY_WARN = ("operational", "operational-100000")


@pytest.mark.parametrize("name", [name for name in CASES if name != "pareto"])
@pytest.mark.slow
def test_a_hard_case_is_right(name):
    case, seeds = CASES[name], 1 if name == "short-calls" else 3
    loss = case.build()
    results = [qt.estimate(loss, case.level, seed=s, **case.arguments) for s in range(seeds)]
    confident = [result for result in results if result.converged and not result.warnings]
    assert len(confident) >= (1 if name in MAY_WARN else seeds)
    assert max(max(case.misses(result)) for result in confident) < 2  # four standard errors


def test_a_tail_that_outruns_the_factors_is_named():
    result = qt.estimate(CASES["pareto"].build(), 0.999, evaluations=200_000, seed=1)
    assert any("furthest factors" in warning for warning in result.warnings)


@pytest.mark.parametrize("name", ["delta-gamma", "hedge-error", "defaults"])
def test_the_pilot_is_short_for_a_loose_tolerance(name):
    case = CASES[name]
    first = qt.estimate(case.build(), case.level, rel_tol=0.01, seed=1)[case.level].convergence[0]
    assert first.evaluations < 45_000


@pytest.mark.slow
def test_a_short_run_allows_for_the_tail_that_only_the_pilot_saw():
    case = CASES["delta-gamma"]
    loss = case.build()
    rows = [qt.estimate(loss, rel_tol=0.015, seed=seed)[0.99] for seed in range(50)]
    assert_covers([row.cvar for row in rows], case.cvar)


@pytest.mark.parametrize("size", [6, 40])
def test_an_oblique_jump_is_followed(size):
    basis, chance = np.linalg.qr(np.random.default_rng(5).normal(size=(30, 2)))[0], 1e-4
    bound = stats.norm.isf(chance)
    loss = qt.CustomLoss(
        lambda x: x @ basis[:, 0] + size * (x @ basis[:, 1] > bound), qt.Normal(30)
    )
    truth = exact([(lambda z: z, 1), (lambda z: size * (z > bound), 1)], 0.99)
    for seed in range(6):
        found = qt.estimate(loss, evaluations=60_000, seed=seed)[0.99].cvar
        assert_agrees(found, truth.cvar, truth.cvar_error)


def test_the_convolution_gives_known_answers():
    normal = exact([(lambda z: z / 10, 100)], 0.999)
    assert (normal.var, normal.cvar) == pytest.approx(normal_tail(0.999), rel=1e-5)
    squares, law = exact([(np.square, 3), (np.square, 4)], 0.9999), stats.chi2(7)
    assert squares.var == pytest.approx(law.isf(1e-4), rel=1e-5)
    assert squares.cvar == pytest.approx(7 * stats.chi2(9).sf(law.isf(1e-4)) / 1e-4, rel=1e-5)


@pytest.mark.parametrize("number", range(4))
def test_a_generated_problem_of_each_family_is_right(number):
    assert max(score(number).misses) < WORST_MISS
