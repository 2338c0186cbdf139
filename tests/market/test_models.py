"""Each model, against a closed form or a simulation in numpy."""

import math

import numpy as np
import pytest
from scipy import integrate, stats

import quantail as qt
from support import assert_agrees, compiled, normal_tail

SPIKES = {"spike_rate": 12, "spike_reversion": 60}
SEASONS = [("1m", 55), ("3m", 30), ("1y", 45)]
ASSETS = {
    "gbm on a curve": qt.GBM(spot=40, vol=0.4, curve=SEASONS),
    "normal": qt.Bachelier(spot=40, vol=25),
    "exp_ou on a curve": qt.ExpOU(spot=40, vol=0.9, reversion=6, curve=SEASONS),
    "ou": qt.OU(spot=40, vol=40, reversion=6, level=35),
    "exp_ou with spikes": qt.ExpOU(spot=40, vol=0.9, reversion=6, spike_size=0.3, **SPIKES),
    "ou with dips": qt.OU(spot=40, vol=30, reversion=6, curve=SEASONS, spike_size=-25, **SPIKES),
}


def book(assets, *positions, horizon=0.1, **keys):
    return qt.Book(horizon=horizon, assets=assets, positions=positions, **keys)


def figures(of, level=0.99):
    result = qt.estimate(of, level, evaluations=2**17, seed=1)
    assert not result.warnings
    return result[level]


def test_a_normal_price_may_go_negative():
    found = figures(
        book({"A": qt.Bachelier(spot=-2, vol=20, drift=5)}, qt.Stock(asset="A", quantity=1))
    )
    assert_agrees(found.cvar, -0.5 + 20 * 0.1**0.5 * normal_tail(0.99)[1])


def test_an_ou_price_reverts_to_its_level():
    found = figures(book({"A": ASSETS["ou"]}, qt.Stock(asset="A", quantity=-1)))
    spread = 40 * math.sqrt(-math.expm1(-1.2) / 12)
    assert_agrees(found.cvar, 5 * math.expm1(-0.6) + spread * normal_tail(0.99)[1])


def mean_value(of):
    """At the horizon, with its standard error."""
    loss = compiled(of)
    points = (stats.qmc.Sobol(loss.dimension, rng=seed).random(2**11) for seed in range(16))
    means = [loss.value_today - loss.evaluate(stats.norm.ppf(u + 2.0**-31)).mean() for u in points]
    return np.mean(means), stats.sem(means)


@pytest.mark.parametrize("name", [name for name, asset in ASSETS.items() if asset.curve])
def test_the_mean_price_follows_the_curve(name):
    for horizon, forward in [(1 / 24, 47.5), (1 / 6, 42.5), (1, 45)]:
        mean, error = mean_value(
            book({"A": ASSETS[name]}, qt.Stock(asset="A", quantity=1), horizon=horizon)
        )
        assert mean == pytest.approx(forward, abs=5 * error)


def test_a_dated_curve_is_read_from_a_file(tmp_path):
    (tmp_path / "curve.csv").write_text(
        "Delivery;Price\n01.12.2026;1,5\n05.03.2027;50,5\n04.05.2027;30,5\n"
    )
    asset = {
        "model": "exp_ou",
        "spot": 40,
        "vol": 1,
        "reversion": 9,
        "curve": tmp_path / "curve.csv",
    }
    position = qt.Forward(asset="A", quantity=1, strike=0, maturity="2027-04-04")
    assert compiled(book({"A": asset}, position, as_of="2027-01-04")).value_today == pytest.approx(
        40.5
    )


INSTRUMENTS = [
    ("forward", {"deliveries": 5}),
    ("call", {"deliveries": 5}),
    ("digital_call", {}),
    ("spread", {"against": "B", "ratio": 8, "strike": 6}),
    ("spread", {"against": "B", "ratio": 12, "strike": -9}),
    ("spread", {"asset": "B", "against": "A", "ratio": 0.1, "strike": 0}),
    ("spread", {"against": "C", "ratio": -1, "strike": 45}),
    ("asian_call", {"fixings": 7}),
    ("put", {"barrier": "down-in", "barrier_level": 28, "fixings": 7}),
]


@pytest.mark.parametrize(
    ("name", "kind", "keys"),
    [
        (name, *each)
        for name, asset in ASSETS.items()
        for each in INSTRUMENTS
        if not (asset._jumps and "fixings" in each[1])
    ],
    ids=str,
)
@pytest.mark.slow
def test_a_price_is_the_mean_of_the_revaluation_and_of_the_payoff(name, kind, keys):
    assets = {
        "A": ASSETS[name],
        "B": qt.ExpOU(spot=4, vol=0.5, reversion=2),
        "C": qt.Bachelier(spot=3, vol=9),
    }
    position = {"type": kind, "asset": "A", "quantity": 1, "strike": 38, "maturity": 0.3} | keys
    for horizon in (0.1, 0.29, 0.3):
        held = book(assets, position, horizon=horizon, correlation=0.5)
        mean, error = mean_value(held)
        assert compiled(held).value_today == pytest.approx(mean, abs=5 * error + 1e-4 * abs(mean))


@pytest.mark.slow
def test_an_american_on_a_reverting_price_matches_a_fine_lattice():
    asset, steps = ASSETS["ou"], 400
    prices, dt = np.linspace(-60, 140, 801), 0.5 / steps
    means = 35 + (prices - 35) * math.exp(-6 * dt)
    kernel = stats.norm.pdf(prices, means[:, None], 40 * math.sqrt(-math.expm1(-12 * dt) / 12))
    kernel *= math.exp(-0.05 * dt) / kernel.sum(axis=1, keepdims=True)

    def bermudan(every):
        value = payoff = (38 - prices).clip(0)
        for step in range(1, steps + 1):
            value = np.maximum(kernel @ value, payoff * (step % every == 0))
        return value[400]

    put = qt.Put(asset="A", quantity=1, strike=38, maturity=0.5, exercise="american")
    expected = 2 * bermudan(1) - bermudan(2)
    assert compiled(book({"A": asset}, put, rate=0.05)).value_today == pytest.approx(
        expected, rel=1e-3
    )


def spiky_prices(rng, size, dates):
    """The asset "exp_ou with spikes", jump by jump."""
    state, spikes, prices = np.zeros(size), np.zeros(size), []
    for dt in np.diff([0, *dates]):
        state = state * math.exp(-6 * dt) + rng.normal(
            0, 0.9 * math.sqrt(-math.expm1(-12 * dt) / 12), size
        )
        owners = np.repeat(np.arange(size), rng.poisson(12 * dt, size))
        jumps = rng.exponential(0.3, len(owners)) * np.exp(-60 * rng.uniform(0, dt, len(owners)))
        spikes = spikes * math.exp(-60 * dt) + np.bincount(owners, jumps, size)
        prices.append(40 * np.exp(state + spikes))
    return np.array(prices)


@pytest.mark.parametrize(("horizon", "deliveries"), [(0.02, 1), (1, 1), (0.1, 12)])
@pytest.mark.slow
def test_spikes_match_a_simulation_of_each_jump(horizon, deliveries):
    strip = qt.Call(
        asset="A", quantity=-1, strike=50, maturity=horizon, deliveries=deliveries, price=0
    )
    found = figures(book({"A": ASSETS["exp_ou with spikes"]}, strip, horizon=horizon), 0.999)
    dates = horizon * np.arange(1, deliveries + 1) / deliveries
    losses = (spiky_prices(np.random.default_rng(1), 10**6, dates) - 50).clip(0).sum(axis=0)
    assert np.mean(losses > found.var.value) == pytest.approx(1e-3, abs=4 * 1e-9**0.5)
    terms = found.var.value + (losses - found.var.value).clip(0) / 1e-3
    assert_agrees(found.cvar, terms.mean(), stats.sem(terms))
    assert found.cvar.stderr < stats.sem(terms) / 3  # from an eighth of the scenarios


def test_vega_is_at_risk():
    asset = qt.GBM(spot=100, vol=0, vol_of_vol=1.5, vol_reversion=4)
    found = figures(
        book(
            {"A": asset}, qt.Call(asset="A", quantity=-1, strike=100, maturity=1.1, implied_vol=0.2)
        )
    )
    spread = 1.5 * math.sqrt(-math.expm1(-0.8) / 8)
    vol = 0.2 * math.exp(spread * normal_tail(0.99)[0] - spread**2 / 2)
    assert_agrees(found.var, 200 * (stats.norm.cdf(vol / 2) - stats.norm.cdf(0.1 * 1.1**0.5)))


@pytest.mark.parametrize("method", ["auto", "paper"])
def test_a_nig_asset_is_correlated_through_its_normal_score(method):
    assets = {
        "A": qt.ExpNIG(spot=100, alpha=8, beta=-2, delta=0.5),
        "B": qt.Bachelier(spot=0, vol=30),
    }
    held = book(assets, *(qt.Stock(asset=name, quantity=1) for name in assets), correlation=0.7)
    var = qt.estimate(held, method=method, evaluations=2**18, seed=1)[0.99].var
    law, returns = stats.norminvgauss(8 * 0.05, -2 * 0.05, 0, 0.05), np.linspace(-3, 1.5, 200_001)
    density = law.pdf(returns)
    scores = stats.norm.ppf(
        integrate.cumulative_trapezoid(density, returns, initial=0).clip(1e-15, 1 - 1e-15)
    )

    def chance_above(loss):
        needed = (100 - loss - 100 * np.exp(returns)) / (30 * 0.1**0.5)
        return integrate.trapezoid(
            density * stats.norm.cdf(needed, 0.7 * scores, 0.51**0.5), returns
        )

    assert (
        chance_above(var.value + 4 * var.stderr) < 0.01 < chance_above(var.value - 4 * var.stderr)
    )


def test_an_option_on_heavy_spikes_warns_of_infinite_variance():
    asset = qt.ExpOU(spot=40, vol=0.9, reversion=6, spike_size=0.9, **SPIKES)
    result = qt.estimate(
        book({"A": asset}, qt.Stock(asset="A", quantity=-1)), evaluations=20_000, seed=1
    )
    assert "infinite variance" in result.warnings[0]
