"""Two-phase sampling, on losses that are black boxes to it."""

import numpy as np
import pytest
from scipy import stats

import quantail as qt
from references import example, reference
from support import (
    assert_agrees,
    assert_covers,
    assert_has_the_right_width,
    compiled,
    gain,
    normal_tail,
)


def black_box(name):
    book = compiled(example(name))
    return qt.CustomLoss(book.evaluate, qt.Normal(book.dimension))


def counted(function, dimension):
    sizes = []

    def loss(x):
        sizes.append(len(x))
        return function(x)

    return qt.CustomLoss(loss, qt.Normal(dimension)), sizes


@pytest.mark.parametrize(
    ("name", "gains"), [("short-strangles", (30, 100)), ("hedged-options", (15, 70))]
)
def test_a_thousand_evaluations_gain_much_and_cover(name, gains):
    loss, row = black_box(name), reference(name, 0.99)
    results = [qt.estimate(loss, evaluations=1000, seed=seed) for seed in range(80)]
    assert not any(result.warnings for result in results)
    for measure, least in zip(("var", "cvar"), gains, strict=True):
        found = [getattr(result[0.99], measure) for result in results]
        assert_covers(found, row[measure]["value"])
        assert gain(found, row[measure], 1000) > least


@pytest.mark.parametrize("name", ["short-strangles", "hedged-options"])
def test_five_percent_takes_under_a_thousand_calls(name):
    box, row = black_box(name), reference(name, 0.99)
    for seed in range(8):
        loss, sizes = counted(box.function, box.law.dimension)
        result = qt.estimate(loss, rel_tol=0.05, seed=seed)
        assert result.converged
        assert result.evaluations == sum(sizes) < 1000
        assert_agrees(result[0.99].cvar, row["cvar"]["value"])


@pytest.mark.slow
def test_a_loss_that_no_surrogate_fits_does_as_well_as_plain_sampling():
    """The sine of a large multiple is noise, and its normal score is a normal."""

    def noise(x):
        return stats.norm.ppf(np.arccos(np.cos(1e4 * x.sum(axis=1))) / np.pi * 0.999998 + 1e-6)

    loss, (var, cvar), seeds = qt.CustomLoss(noise, qt.Normal(8)), normal_tail(0.95), 300
    rows = [qt.estimate(loss, 0.95, evaluations=1000, seed=s)[0.95] for s in range(seeds)]
    plain = {"value": var, "plain_sd": np.sqrt(0.05 * 0.95) / stats.norm.pdf(var)}
    assert gain([row.var for row in rows], plain, 1000) > np.exp(-3 * np.sqrt(2 / seeds))
    assert_covers([row.cvar for row in rows], cvar)
    assert_has_the_right_width([row.cvar for row in rows], cvar)


@pytest.mark.parametrize("budget", [200, 333, 1001, 3199, 8191])
def test_every_budget_is_spent_exactly_and_serves_several_levels(budget):
    loss, sizes = counted(lambda x: np.exp(x[:, :2].sum(axis=1) / 2**0.5), 6)
    result = qt.estimate(
        loss, [0.9, 0.9999 if budget > 1000 else 0.95], evaluations=budget, psi=np.log, seed=1
    )
    assert result.evaluations == sum(sizes) == budget
    for row in result:
        var, cvar = normal_tail(row.level)
        assert_agrees(row.var, np.exp(var))
        assert_agrees(row.cvar, cvar)


def far_option(x):
    return x[:, 0] + 200 * np.maximum(x[:, 1] - 3.3, 0)


def test_a_far_loss_that_cannot_be_followed_is_named():
    result = qt.estimate(qt.CustomLoss(far_option, qt.Normal(40)), evaluations=1000, seed=1)
    assert result.warnings[0].startswith("One far scenario lost")


def test_a_tolerance_leaves_a_far_loss_to_the_pilot():
    def step(x):
        return x[:, 0] + 300 * (x[:, 1] > 4)

    chance = stats.norm.sf(4)
    var = stats.norm.isf((0.01 - chance) / (1 - chance))
    result = qt.estimate(qt.CustomLoss(step, qt.Normal(10)), rel_tol=0.05, seed=1)
    assert result.evaluations > 4096
    assert_agrees(result[0.99].cvar, (300 * chance + (1 - chance) * stats.norm.pdf(var)) / 0.01)


def test_contributions_come_from_the_same_scenarios():
    assets = {"A": qt.Bachelier(spot=0, vol=3), "B": qt.Bachelier(spot=0, vol=4)}
    book = qt.Book(
        horizon=1, assets=assets, positions=[qt.Stock(asset=name, quantity=1) for name in assets]
    )
    row = qt.estimate(book, evaluations=1000, by="asset", seed=1)[0.99]
    var, cvar = normal_tail(0.99)
    assert_agrees(row.contributions["B"].var, 16 / 5 * var)
    assert_agrees(row.contributions["B"].cvar, 16 / 5 * cvar)


def test_threads_change_nothing():
    one, three = (
        qt.estimate(example("power-plant"), evaluations=2000, seed=1, threads=n) for n in (1, 3)
    )
    assert one == three


@pytest.mark.parametrize("calls", [5, 25])
def test_a_checkpoint_keeps_the_evaluations(tmp_path, calls):
    def squares(x):
        if len(sizes) == limit:
            raise RuntimeError
        return (x**2).sum(axis=1)

    (loss, sizes), limit = counted(squares, 4), calls
    options = {"evaluations": 1000, "seed": 1, "checkpoint": tmp_path / "run"}
    with pytest.raises(RuntimeError):
        qt.estimate(loss, **options)
    limit = None
    resumed = qt.estimate(loss, **options)
    assert sum(sizes) < 1000 + 64  # the failed call, and the points that identify the loss
    assert resumed == qt.estimate(loss, evaluations=1000, seed=1)
