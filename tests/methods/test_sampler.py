"""The default sampler on tails that are hard to find. bench/ runs the same on many more seeds."""

import numpy as np
import pytest
from scipy import stats

import quantail as qt
from hard_tails import PROBLEMS
from references import example, reference
from support import SCORECARD_EVALUATIONS, assert_covers, assert_keeps_its_gains, gain


def assert_holds(estimate, truth, slack=0.0):
    """No miss beyond 2.5 half-widths, which is about five standard errors."""
    half_width = (estimate.high - estimate.low) / 2
    assert abs(estimate.value - truth) <= 2.5 * half_width + slack + 1e-12 < np.inf


@pytest.mark.parametrize("name", PROBLEMS)
@pytest.mark.slow
def test_a_hard_tail_is_found(name):
    problem = PROBLEMS[name]
    found = qt.estimate(problem.loss, problem.level, evaluations=2**17, seed=1).levels[0]
    assert_holds(found.var, problem.var)
    assert_holds(found.cvar, problem.cvar)


@pytest.mark.parametrize("name", ["four-branches", "sum-of-ten", "product"])
def test_the_public_problems_have_a_var_of_zero(name):
    problem = PROBLEMS[name]
    assert problem.var == pytest.approx(0, abs=1e-5)
    runs = [qt.estimate(problem.loss, problem.level, evaluations=20_000, seed=s) for s in range(60)]
    assert_covers([run.levels[0].var for run in runs], problem.var)
    assert_covers([run.levels[0].cvar for run in runs], problem.cvar)


@pytest.mark.slow
def test_no_run_loses_one_of_the_strangles_tails():
    book, row = example("short-strangles"), reference("short-strangles", 0.9999)
    runs = [
        qt.estimate(book, 0.9999, evaluations=SCORECARD_EVALUATIONS, seed=s)[0.9999]
        for s in range(40)
    ]
    for run in runs:
        assert_holds(run.cvar, row["cvar"]["value"], 2 * row["cvar"]["error"])
    assert_keeps_its_gains(runs, "short-strangles", row)


@pytest.mark.parametrize("name", ["short-put", "short-strangles", "power-plant", "down-and-in"])
@pytest.mark.slow
def test_a_small_budget_is_valid_and_no_worse_than_plain(name):
    book, row = example(name), reference(name, 0.99)
    runs = [qt.estimate(book, 0.99, evaluations=5000, seed=s)[0.99] for s in range(60)]
    for measure in ("var", "cvar"):
        found = [getattr(run, measure) for run in runs]
        assert_covers(found, row[measure]["value"])
        assert gain(found, row[measure], 5000) > 1


@pytest.mark.parametrize("part", qt.Auto.model_fields)
def test_each_part_can_be_switched_off(part):
    book, row = example("short-strangles"), reference("short-strangles", 0.99)
    whole, without = (
        qt.estimate(book, 0.99, method=method, evaluations=50_000, seed=1)
        for method in (qt.Auto(), qt.Auto(**{part: False}))
    )
    assert without.method == f"auto without {part}"
    assert without[0.99].cvar != whole[0.99].cvar
    assert_holds(without[0.99].cvar, row["cvar"]["value"])


def test_the_diagnostics_of_plain_sampling_count_its_tail():
    loss = qt.CustomLoss(lambda x: -stats.norm.logsf(x[:, 0]), qt.Normal())
    found = qt.estimate(loss, method="plain", evaluations=200_000, seed=1)[0.99].diagnostics
    # 2,000 exponential excesses are worth half as many equal ones.
    assert found.effective_scenarios == pytest.approx(1000, rel=0.1)
    assert found.largest_share == pytest.approx(np.log(2000) / 2000, rel=0.6)
    assert found.tail_index < 0.4
    assert found.trusted


def test_a_heavy_tail_fails_the_tail_index_check():
    loss = qt.CustomLoss(lambda x: stats.norm.sf(x[:, 0]) ** -0.9, qt.Normal())
    result = qt.estimate(loss, method="plain", evaluations=200_000, seed=1)
    assert result[0.99].diagnostics.tail_index == pytest.approx(0.9, abs=0.3)
    assert not result[0.99].diagnostics.trusted
    assert "may be too narrow" in result.warnings[0]


def test_a_tail_that_the_pilot_missed_is_learnt_later():
    calls = []

    def hidden_at_first(x):
        calls.append(len(x))
        return x[:, 0] + 1000 * (x[:, 1] > 3.6) * (sum(calls) > 20_000)

    loss = qt.CustomLoss(hidden_at_first, qt.Normal(2))
    found = qt.estimate(loss, evaluations=2**20, seed=1)[0.99]
    chance = stats.norm.sf(3.6)
    var = stats.norm.isf((0.01 - chance) / (1 - chance))
    assert_holds(found.cvar, (1000 * chance + (1 - chance) * stats.norm.pdf(var)) / 0.01)
    assert found.cvar.stderr < 0.02  # the pilot's own proposal leaves about 0.5


def test_sobol_points_are_those_of_scipy_scrambled(kernels):
    """A nested scrambling keeps the number of leading digits that any two points share."""
    theirs = stats.qmc.Sobol(32, scramble=False).random_base2(8)

    def shared_digits(column):
        digits = (column * 256).astype(int)
        return np.frexp(digits[:, None] ^ digits)[1]

    for coordinate in range(32):
        ours = kernels.sobol(coordinate, 12345, 0, 256)
        natural = np.empty(256)  # scipy lists the points in Gray-code order
        natural[np.arange(256) ^ (np.arange(256) >> 1)] = theirs[:, coordinate]
        np.testing.assert_array_equal(shared_digits(ours), shared_digits(natural))


def test_a_scrambled_point_is_uniform(kernels):
    points = [kernels.sobol(3, key, 5, 1)[0] for key in range(2000)]
    assert stats.kstest(points, "uniform").pvalue > 1e-3


@pytest.mark.parametrize(("index", "is_cut"), [(0.87, True), (0.4, False)])
def test_a_tail_that_is_cut_at_the_furthest_factors_is_warned_of(index, is_cut):
    loss = qt.CustomLoss(lambda x: (stats.norm.sf(x) ** -index).sum(axis=1), qt.Normal(4))
    for seed in range(8):
        warnings = qt.estimate(loss, 0.999, rel_tol=0.02, seed=seed).warnings
        assert any("furthest factors" in warning for warning in warnings) == is_cut


def test_a_tail_at_the_largest_possible_loss_raises_no_false_alarm():
    held = [
        qt.Call(asset="A", quantity=1, strike=100, maturity="6bd"),
        qt.Stock(asset="A", quantity=-0.5),
    ]
    book = qt.Book(horizon="1bd", assets={"A": qt.GBM(spot=100, vol=0.3)}, positions=held)
    assert not any(qt.estimate(book, 0.999, seed=seed).warnings for seed in range(12))
