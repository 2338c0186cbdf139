"""Books with a steep option behind a plain tail, against quadrature over the option's asset."""

import numpy as np
import pytest
from scipy import optimize, stats

import quantail as qt
from support import assert_agrees, assert_covers

MOVES = np.linspace(-9, 9, 36_001)  # of the option's asset, in standard deviations
CHANCES = stats.norm.pdf(MOVES) / stats.norm.pdf(MOVES).sum()


def tail(means, stdev):
    """VaR and CVaR at 99% of a loss that is normal given the move, and each move's share at VaR."""
    var = optimize.brentq(lambda x: CHANCES @ stats.norm.sf(x, means, stdev) - 0.01, -1e6, 1e6)
    z = (var - means) / stdev
    excess = stdev * CHANCES @ (stats.norm.pdf(z) - z * stats.norm.sf(z))
    shares = CHANCES * stats.norm.pdf(z)
    return var, var + excess / 0.01, shares / shares.sum()


@pytest.mark.parametrize(("calls", "strike"), [(25, 2.5), (60, 2.7)])
@pytest.mark.slow
def test_contributions_to_var_are_not_smoothed_across_the_two_tails(calls, strike):
    option = calls * (MOVES - strike).clip(0)
    _, _, shares = tail(option, 1)
    held = [
        qt.Stock(asset="A", quantity=1),
        qt.Call(asset="B", quantity=-calls, strike=strike, maturity=1, price=0),
    ]
    book = qt.Book(
        horizon=1, assets=dict.fromkeys("AB", qt.Bachelier(spot=0, vol=1)), positions=held
    )
    rows = [qt.estimate(book, by="asset", evaluations=60_000, seed=s)[0.99] for s in range(60)]
    assert_covers([row.contributions["B"].var for row in rows], shares @ option)


@pytest.mark.parametrize(("loading", "strike"), [(0.5, 4.2), (0.85, 3.9)])
@pytest.mark.slow
def test_a_large_book_keeps_an_option_far_out_of_the_money(loading, strike):
    count, calls = 400, 200_000
    with_last = 1 + (count - 1) * loading**2  # the covariance of the stocks' sum with one of them
    stdev = np.sqrt(count * with_last - with_last**2)
    var, cvar, _ = tail(calls * (MOVES - strike).clip(0) - with_last * MOVES, stdev)
    assets = {f"S{k}": qt.Bachelier(spot=0, vol=1) for k in range(count)}
    held = [qt.Stock(asset=name, quantity=1) for name in assets]
    held.append(qt.Call(asset=f"S{count - 1}", quantity=-calls, strike=strike, maturity=1, price=0))
    book = qt.Book(horizon=1, assets=assets, positions=held, loadings=np.full((count, 1), loading))
    for seed in range(3):
        row = qt.estimate(book, evaluations=100_000, seed=seed)[0.99]
        assert_agrees(row.var, var)
        assert_agrees(row.cvar, cvar)


def test_a_jump_that_needs_two_factors_at_once_is_found():
    size, chance = 400, stats.norm.sf(2.9) * stats.norm.sf(3.2)

    def loss(x):
        return x[:, 2:].sum(axis=1) / 18**0.5 + size * ((x[:, 0] > 2.9) & (x[:, 1] < -3.2))

    var = stats.norm.isf((0.01 - chance) / (1 - chance))
    cvar = (size * chance + (1 - chance) * stats.norm.pdf(var)) / 0.01
    for seed in range(15):
        result = qt.estimate(qt.CustomLoss(loss, qt.Normal(20)), rel_tol=0.01, seed=seed)
        assert_agrees(result[0.99].cvar, cvar)


def test_a_far_option_on_a_basket_outlasts_the_fit():
    basis = np.linalg.qr(np.random.default_rng(3).normal(size=(40, 2)))[0]
    loss = qt.CustomLoss(
        lambda x: x @ basis[:, 0] + 500 * (x @ basis[:, 1] - 4.2).clip(0), qt.Normal(40)
    )
    _, cvar, _ = tail(500 * (MOVES - 4.2).clip(0), 1)
    for seed in range(15):
        assert_agrees(qt.estimate(loss, evaluations=12_000, seed=seed)[0.99].cvar, cvar)
