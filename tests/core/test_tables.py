"""The tables that sum an asset's options, and the factor form of the correlations."""

import numpy as np
import pytest

import quantail as qt
from references import example
from support import assert_agrees, compiled, normal_tail


def both_ways(book):
    keys = {
        key: getattr(book, key) for key in ("horizon", "rate", "assets", "positions", "correlation")
    }
    return [compiled(qt.Book(**keys, tabulate=tabulate)) for tabulate in (True, False)]


@pytest.mark.parametrize("spread", [1, 6])
def test_a_tables_error_is_far_below_any_interval(kernels, spread):
    tabulated, exact = both_ways(example("equity-desk"))
    assert (tabulated.tables, exact.tables) == (100, 0)
    points = spread * np.random.default_rng(1).normal(size=(500, 100))
    losses = exact.evaluate(points)
    assert 0 < abs(tabulated.evaluate(points) - losses).max() < 1e-7 * losses.std()


def test_a_narrow_bump_and_a_kink_are_not_smoothed_over():
    fly = [
        qt.Call(asset="A", quantity=size, strike=strike, maturity=0.1 + left)
        for size, strike in [(1, 103), (-2, 103.2), (1, 103.4)]
        for left in (0, 1e-6, 5e-4, 1)
    ]
    tabulated, exact = both_ways(
        qt.Book(horizon=0.1, assets={"A": qt.GBM(spot=100, vol=0.3)}, positions=fly)
    )
    points = np.linspace(-12, 12, 20_001)[:, None]
    assert tabulated.tables == 1
    np.testing.assert_allclose(tabulated.evaluate(points), exact.evaluate(points), atol=1e-8)


@pytest.mark.parametrize("reversion", [0, 3])
def test_loadings_give_the_same_law_as_their_matrix(reversion):
    rng = np.random.default_rng(1)
    loadings, sizes = rng.uniform(-0.3, 0.55, (40, 3)), rng.normal(1, 1, 40)
    dates = rng.choice([0.3, 1], 40)
    assets = {f"A{i}": qt.OU(spot=0, vol=2, reversion=reversion) for i in range(40)}
    positions = [
        qt.Forward(asset=name, quantity=size, maturity=t)
        for name, size, t in zip(assets, sizes, dates, strict=True)
    ]
    book = qt.Book(horizon=1, assets=assets, positions=positions, loadings=loadings)
    shared = np.minimum.outer(dates, dates)
    if reversion:
        shared = np.exp(-3 * np.add.outer(dates, dates)) * np.expm1(6 * shared) / 6
    spread = 2 * np.sqrt(sizes @ (book.correlation * shared) @ sizes)
    loss = compiled(book)
    assert loss.dimension == (40 if reversion else 46)
    assert np.linalg.norm(loss.evaluate(np.eye(loss.dimension))) == pytest.approx(spread)
    assert_agrees(qt.estimate(book, seed=1)[0.99].cvar, spread * normal_tail(0.99)[1])


@pytest.mark.parametrize("key", ["loadings", "correlation"])
def test_a_large_book_keeps_its_law_and_its_one_concentrated_risk(key):
    loadings, sizes = np.full((300, 1), 0.6), np.ones(300)
    sizes[250] = 200
    matrix = np.where(np.eye(300), 1, 0.36)
    assets = {f"A{i}": qt.Bachelier(spot=0, vol=1) for i in range(300)}
    positions = [
        qt.Stock(asset=name, quantity=size) for name, size in zip(assets, sizes, strict=True)
    ]
    book = qt.Book(
        horizon=1,
        assets=assets,
        positions=positions,
        **{key: loadings if key == "loadings" else matrix},
    )
    found = qt.estimate(book, 0.9999, evaluations=2**16, seed=1)[0.9999].cvar
    assert_agrees(found, np.sqrt(sizes @ matrix @ sizes) * normal_tail(0.9999)[1])
    assert found.stderr < 1e-3 * found.value


def test_loadings_are_read_by_name_and_checked(tmp_path):
    path = tmp_path / "loadings.csv"
    keys = {
        "horizon": 1,
        "assets": dict.fromkeys("AB", qt.GBM(spot=1, vol=0.2)),
        "positions": [],
        "loadings": path,
    }
    path.write_text("asset,market,oil\nB,0.5,\nX,0,0\nA,0.6,0.3\n")
    assert qt.Book(**keys).correlation[0, 1] == pytest.approx(0.3)
    path.write_text("asset,market,oil\nB,0.9,0.9\nA,0.6,0.3\n")
    with pytest.raises(qt.InputError, match=r"row 2: the squares .* sum to 1.62"):
        qt.Book(**keys)
