"""The model garch, against a numpy twin that takes its quantiles from the package arch."""

import numpy as np
import pytest
from arch.univariate import SkewStudent
from scipy import integrate, stats

import quantail as qt
from histories import black
from support import assert_agrees, compiled

SHAPE = {"omega": 4e-6, "alpha_up": 0.03, "alpha_down": 0.2, "beta": 0.87, "df": 4.5, "skew": -0.2}


def shocks(normals):
    return SkewStudent().ppf(stats.norm.cdf(normals), np.array([SHAPE["df"], SHAPE["skew"]]))


def twin(normals, vol, is_log=True):
    """Each day's state, from a row of normals for each day."""
    first = variance = vol**2 / 252
    steps = []
    for row in normals:
        move = np.sqrt(variance) * shocks(row)
        excess = np.maximum(move - 0.25, 0) * is_log
        steps.append(move - excess + np.log1p(excess))
        alpha = np.where(move < 0, SHAPE["alpha_down"], SHAPE["alpha_up"])
        variance = SHAPE["omega"] + alpha * move**2 + SHAPE["beta"] * variance
        variance = np.minimum(variance, 25 * first)
    return np.cumsum(steps, axis=0)


def holding(horizon, *others, quantity=1, **keys):
    asset = qt.GARCH(**{"spot": 100, "vol": 0.6} | SHAPE | keys)
    held = [qt.Stock(asset="A", quantity=quantity), *others]
    return qt.Book(horizon=horizon, assets={"A": asset}, positions=held)


@pytest.mark.parametrize("moves", ["log", "absolute"])
def test_each_path_is_the_twins(kernels, moves):
    normals = np.random.default_rng(1).normal(scale=1.7, size=(10, 3000)).clip(-5, 5)
    state = twin(normals, 0.6, moves == "log")[-1] + 0.5 * 10 / 252
    expected = -100 * np.expm1(state) if moves == "log" else -state
    found = compiled(holding("10bd", moves=moves, drift=0.5)).evaluate(normals.T)
    assert found == pytest.approx(expected, rel=2e-5, abs=2e-5)


def test_a_short_position_has_a_finite_cvar():
    def loss(normal):
        return 100 * np.expm1(twin([np.array([normal])], 1.5)[0, 0])

    edge = stats.norm.isf(0.001)
    cvar = integrate.quad(lambda z: loss(z) * stats.norm.pdf(z), edge, 7.9)[0] / 0.001
    result = qt.estimate(holding("1bd", quantity=-1, vol=1.5), 0.999, seed=1)
    assert not result.warnings
    assert_agrees(result[0.999].var, loss(edge))
    assert_agrees(result[0.999].cvar, cvar, 1e-5 * cvar)


def test_a_date_inside_a_day_leaves_the_days_law_alone():
    lapsed = qt.Call(asset="A", quantity=1, strike=1e9, maturity=0.4 / 252, price=0)
    found = qt.estimate(holding("1bd", lapsed), seed=1)[0.99].var
    assert_agrees(found, -100 * np.expm1(twin([stats.norm.ppf([0.01])], 0.6)[0, 0]))


def test_a_part_of_a_day_has_that_part_of_its_variance():
    found = qt.estimate(holding("1d"), seed=1)[0.99].var
    assert_agrees(
        found, -100 * np.expm1(twin([stats.norm.ppf([0.01])], 0.6 * (252 / 365) ** 0.5))[0, 0]
    )


@pytest.mark.parametrize("implied_vol", [None, 0.4])
def test_an_option_is_priced_by_black(implied_vol):
    put = qt.Put(asset="A", quantity=-1, strike=95, maturity="42bd", implied_vol=implied_vol)
    normals, vol = np.random.default_rng(2).normal(size=(2, 50)), implied_vol or 0.6
    later = black(100 * np.exp(twin(normals, 0.6)[-1]), 95, vol * (40 / 252) ** 0.5, -1)
    found = compiled(holding("2bd", put, quantity=0)).evaluate(normals.T)
    assert found == pytest.approx(later - black(100, 95, vol * (42 / 252) ** 0.5, -1), abs=1e-5)


def test_an_american_on_a_far_move_is_as_under_gbm():
    put = qt.Put(
        asset="A", quantity=-1, strike=100, maturity=1, exercise="american", implied_vol=0.3
    )
    book = holding("1bd", put, quantity=0, vol=0.3).replace(rate=0.05)
    normals = np.array([[-4.6, -3, 0, 4.6]])
    like = book.replace(assets={"A": qt.GBM(spot=100, vol=1, drift=0.5)})
    expected = compiled(like).evaluate(twin(normals, 0.3).T * 252**0.5)
    assert compiled(book).evaluate(normals.T) == pytest.approx(expected, abs=0.02)


@pytest.mark.slow
def test_correlated_assets_and_their_contributions_agree_with_the_twin():
    rng, count = np.random.default_rng(3), 400_000
    first, own = rng.normal(size=(2, 3, count))
    parts = -100 * np.expm1([twin(first, 0.6)[-1], twin(0.6 * first + 0.8 * own, 0.3)[-1]])
    tail = parts[:, np.argsort(parts.sum(axis=0))[-count // 100 :]]
    assets = {name: qt.GARCH(spot=100, vol=vol, **SHAPE) for name, vol in (("A", 0.6), ("B", 0.3))}
    held = [qt.Stock(asset=name, quantity=1) for name in assets]
    book = qt.Book(horizon="3bd", assets=assets, positions=held, correlation=0.6)
    row = qt.estimate(book, by="asset", evaluations=60_000, seed=1)[0.99]
    for name, losses in zip(assets, tail, strict=True):
        assert_agrees(row.contributions[name].cvar, losses.mean(), 1.5 * stats.sem(losses))


def test_a_checkpoint_knows_its_parameters(tmp_path):
    options = {"evaluations": 20_000, "seed": 1, "checkpoint": tmp_path / "run"}
    assert qt.estimate(holding("3bd"), **options) == qt.estimate(holding("3bd"), **options)
    with pytest.raises(qt.InputError, match="another book"):
        qt.estimate(holding("3bd", skew=0.1), **options)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"df": 2}, "df = 2 must"),
        ({"skew": 1}, "skew = 1 must"),
        ({"alpha_up": -0.1}, "alpha_up"),
        ({"vol": 25}, "Write 0.25"),
        ({"spot": -1}, "spot = -1"),
        ({"moves": "absolute", "vol": "20%"}, "price units"),
        ({"moves": "absolute", "dividend_yield": 0.01}, "dividend_yield needs"),
        ({"curve": [["1y", 100]]}, "curve cannot"),
    ],
)
def test_bad_parameters_are_refused(keys, message):
    with pytest.raises(qt.InputError, match=message):
        holding("1bd", **keys)


def test_too_many_days_are_refused():
    with pytest.raises(qt.InputError, match="100,000 steps"):
        qt.estimate(holding("900y"))
