"""Positions that outlive the horizon, against QuantLib."""

import numpy as np
import pytest
import QuantLib as ql

import quantail as qt
import quantlib_prices
from quantlib_prices import DIVIDEND, RATE
from support import compiled

DAYS, VOL = 14, 0.3
HORIZON = DAYS / 365
MOMENT = 1e-7
STOCK = qt.GBM(spot=100, vol=VOL, dividend_yield=DIVIDEND, drift=VOL**2 / 2)


def holding(kind, asset=STOCK, **keys):
    position = {"type": kind, "asset": "A", "quantity": 1, **keys}
    return compiled(qt.Book(horizon=HORIZON, rate=RATE, assets={"A": asset}, positions=[position]))


def values(book, normals):
    return book.value_today - book.evaluate(np.reshape(normals, (-1, book.dimension)))


def spot_after(z, vol=VOL):
    return 100 * np.exp(vol * HORIZON**0.5 * z)


@pytest.mark.parametrize("days_left", [1, 30, 365, 1095])
@pytest.mark.parametrize("strike", [50, 85, 100, 115, 200])
@pytest.mark.parametrize(
    ("kind", "dividend"), [("put", 0.0), ("put", 0.07), ("call", 0.07), ("call", 0.0)]
)
def test_an_americans_change_on_a_tail_move_is_within_a_percent(kind, dividend, strike, days_left):
    keys = {"strike": strike, "exercise": "american", "dividend_yield": dividend}
    book = holding(kind, maturity=f"{DAYS + days_left}d", **keys)
    today = quantlib_prices.american(kind, 100, strike, DAYS + days_left, VOL, dividend)
    moves = np.array([-5, -3, -2.33, 2.33, 3, 5])
    later = [
        quantlib_prices.american(kind, s, strike, days_left, VOL, dividend)
        for s in spot_after(moves)
    ]
    assert book.value_today == pytest.approx(today, rel=5e-4, abs=1e-4)
    np.testing.assert_allclose(book.evaluate(moves[:, None]), today - np.array(later), 2e-3, 2e-4)


@pytest.mark.parametrize(
    ("kind", "dividend", "strike", "days"),
    [("put", 0, 100, 730), ("put", 0.01, 92, 400), ("call", 0.09, 103, 300)],
)
def test_a_hedged_americans_decay_over_a_day_is_right(kind, dividend, strike, days):
    """With no move, the loss is a day's theta: a thousandth of the price, and the hedger's VaR."""
    keys = {"strike": strike, "maturity": f"{days}d", "exercise": "american"}
    asset = qt.GBM(spot=100, vol=VOL, dividend_yield=dividend, drift=VOL**2 / 2)
    held = [{"type": kind, "asset": "A", "quantity": 1, **keys}]
    book = compiled(qt.Book(horizon="1d", rate=RATE, assets={"A": asset}, positions=held))
    today, tomorrow = (
        quantlib_prices.american(kind, 100, strike, left, VOL, dividend)
        for left in (days, days - 1)
    )
    assert book.evaluate(np.zeros((1, 1)))[0] == pytest.approx(today - tomorrow, rel=2e-3)


@pytest.mark.parametrize(("kind", "sign"), [("call", 1), ("put", -1)])
def test_an_american_is_its_payoff_a_moment_before_expiry(kind, sign):
    book = holding(kind, strike=103, maturity=HORIZON + MOMENT, exercise="american")
    moves = np.linspace(-6, 6, 25)
    np.testing.assert_allclose(
        values(book, moves), (sign * (spot_after(moves) - 103)).clip(0), atol=1e-3
    )


@pytest.mark.parametrize("strike", [30, 90, 100, 115, 300])
@pytest.mark.parametrize("kind", ["asian_call", "asian_put"])
@pytest.mark.parametrize("vol", [0.3, 0.8])
@pytest.mark.slow
def test_an_asian_is_revalued_given_its_fixings_so_far(kernels, kind, strike, vol):
    book = holding(kind, strike=strike, maturity="60d", fixings=6, implied_vol=vol)
    assert book.value_today == pytest.approx(
        quantlib_prices.asian(kind, 100, strike, range(10, 61, 10), vol), abs=2e-4
    )
    for first, second in [(-3, -2), (0, 0), (3, -1), (2, 4)]:
        fixed = 100 * np.exp(VOL * (10 / 365) ** 0.5 * first)
        spot = fixed * np.exp(VOL * (4 / 365) ** 0.5 * second)
        expected = quantlib_prices.asian(kind, spot, strike, range(6, 47, 10), vol, [fixed])
        assert values(book, [first, second])[0] == pytest.approx(expected, abs=2e-4)


def test_a_long_and_volatile_asian_is_within_a_thousandth():
    book = holding("asian_call", strike=110, maturity="730d", fixings=5, implied_vol=0.7)
    expected = quantlib_prices.asian("call", spot_after(3), 110, range(132, 717, 146), 0.7)
    assert values(book, [3])[0] == pytest.approx(expected, rel=1e-3)


def test_an_asian_is_its_payoff_a_moment_before_expiry():
    book = holding("asian_call", strike=100, maturity=HORIZON + MOMENT, fixings=2)
    normals = np.random.default_rng(1).normal(size=(50, 2))
    average = spot_after(normals.cumsum(axis=1) / 2**0.5).mean(axis=1)
    np.testing.assert_allclose(values(book, normals), (average - 100).clip(0), atol=2e-3)


@pytest.mark.parametrize("strike", [40, 100, 180])
@pytest.mark.parametrize("kind", ["call", "put"])
@pytest.mark.parametrize(
    ("barrier", "level"), [("down-in", 88), ("down-out", 88), ("up-in", 115), ("up-out", 115)]
)
@pytest.mark.slow
def test_a_barrier_is_revalued_given_its_fixings_so_far(barrier, level, kind, strike):
    book = holding(
        kind, strike=strike, maturity="84d", barrier=barrier, barrier_level=level, fixings=6
    )
    for z in (-1.5, 2):
        expected, error = quantlib_prices.barrier(
            kind, barrier, spot_after(z), strike, level, 70, VOL, 5
        )
        assert values(book, [z])[0] == pytest.approx(expected, abs=4 * error + 2e-3)
    past = -4 if barrier.startswith("down") else 4
    vanilla = quantlib_prices.european(kind, spot_after(past), strike, 70 / 365, VOL)
    assert values(book, [past])[0] == pytest.approx(vanilla * barrier.endswith("in"), abs=1e-9)


@pytest.mark.parametrize("fixings", [1, 4])
def test_a_barrier_is_sharp_a_moment_before_a_fixing(fixings):
    keys = {"strike": 80, "barrier": "down-out", "barrier_level": 95, "fixings": fixings}
    moves = np.array([-3, -0.9, -0.85, 2])  # the barrier is at -0.87
    before, on = (
        values(holding("call", maturity=(HORIZON + gap) * fixings, **keys), moves)
        for gap in (MOMENT, 0)
    )
    assert list(on > 0) == [False, False, True, True]
    np.testing.assert_allclose(before, on, atol=1e-3)


def spread_book(correlation, strike, maturity):
    vols = {"A": 0.4, "B": 0.25}
    assets = {name: qt.GBM(spot=100, vol=vol, drift=vol**2 / 2) for name, vol in vols.items()}
    position = qt.Spread(
        asset="A", against="B", ratio=0.9, quantity=1, strike=strike, maturity=maturity
    )
    book = qt.Book(
        horizon=HORIZON, rate=RATE, assets=assets, positions=[position], correlation=correlation
    )
    normals = np.array([[-3, 1], [0, 0], [2.5, -2], [1, 3]])
    second = normals @ [correlation, (1 - correlation**2) ** 0.5]
    return compiled(book), normals, spot_after(normals[:, 0], 0.4), 0.9 * spot_after(second, 0.25)


@pytest.mark.parametrize("days_left", [1, 365])
@pytest.mark.parametrize("strike", [-60, -5, 0, 10, 90])
@pytest.mark.parametrize("correlation", [-0.8, 0.3, 0.95])
def test_a_spread_is_revalued(correlation, strike, days_left):
    book, normals, *spots = spread_book(correlation, strike, f"{DAYS + days_left}d")
    expected = [
        quantlib_prices.spread(pair, (0.4, 0.25), correlation, strike, days_left)
        for pair in zip(*spots, strict=True)
    ]
    np.testing.assert_allclose(values(book, normals), expected, atol=2e-5)


def test_a_spread_is_its_payoff_a_moment_before_expiry():
    book, normals, first, second = spread_book(0.5, 5, HORIZON + MOMENT)
    np.testing.assert_allclose(values(book, normals), (first - second - 5).clip(0), atol=1e-5)


@pytest.mark.parametrize("left", [MOMENT, 0.5])
@pytest.mark.parametrize("strike", [-80, -5, 0, 3, 90])
@pytest.mark.parametrize("kind", ["call", "put"])
def test_options_on_a_normal_price_follow_bachelier(kernels, kind, strike, left):
    keys = {
        "asset": qt.Bachelier(spot=2, vol=20, drift=5),
        "strike": strike,
        "maturity": HORIZON + left,
        "implied_vol": 25,
    }
    moves = np.linspace(-6, 6, 13)
    terms = [
        (
            quantlib_prices.SIDES[kind],
            strike,
            2 + 5 * HORIZON + 20 * HORIZON**0.5 * z,
            25 * left**0.5,
        )
        for z in moves
    ]
    discount = np.exp(-RATE * left)
    expected = [ql.bachelierBlackFormula(*each, discount) for each in terms]
    np.testing.assert_allclose(values(holding(kind, **keys), moves), expected, atol=1e-10)
    chances = [ql.bachelierBlackFormulaAssetItmProbability(*each) * discount for each in terms]
    np.testing.assert_allclose(
        values(holding(f"digital_{kind}", **keys), moves), chances, atol=1e-10
    )


def test_an_implied_vol_on_a_reverting_price_is_blacks_on_the_forward():
    asset, moves = qt.ExpOU(spot=100, vol=0.9, reversion=4, level=120), np.array([-3.0, 2.0])
    discount = np.exp(-RATE * (0.5 - HORIZON))
    forwards = values(holding("forward", asset, strike=0, maturity=0.5), moves) / discount
    share_left = np.expm1(-8 * (0.5 - HORIZON)) / np.expm1(-8 * 0.5)  # of the forward's variance
    expected = [
        ql.blackFormula(ql.Option.Put, 110, f, 0.4 * (0.5 * share_left) ** 0.5, discount)
        for f in forwards
    ]
    found = values(holding("put", asset, strike=110, maturity=0.5, implied_vol=0.4), moves)
    np.testing.assert_allclose(found, expected)


def test_a_partly_delivered_strip_is_its_cash_and_its_options():
    book = holding("call", strike=98, maturity="40d", deliveries=4, multiplier=10)
    delivered = 100 * np.exp(VOL * (10 / 365) ** 0.5)
    spot = delivered * np.exp(-2 * VOL * (4 / 365) ** 0.5)
    rest = sum(quantlib_prices.european("call", spot, 98, days / 365, VOL) for days in (6, 16, 26))
    assert values(book, [1, -2])[0] == pytest.approx(
        10 * ((delivered - 98) * np.exp(RATE * 4 / 365) + rest)
    )


def test_a_forward_is_discounted_and_a_future_is_not():
    moves = np.array([-2.0, 3.0])
    today, later = (
        100 * np.exp(RATE - DIVIDEND),
        spot_after(moves) * np.exp((RATE - DIVIDEND) * (1 - HORIZON)),
    )
    forward = holding("forward", maturity=1)
    assert forward.value_today == 0
    np.testing.assert_allclose(
        values(forward, moves), (later - today) * np.exp(-RATE * (1 - HORIZON))
    )
    np.testing.assert_allclose(
        values(holding("future", maturity=1, strike=70), moves), later - today
    )
    np.testing.assert_allclose(values(holding("future", maturity=1, price=99), moves), later - 99)


@pytest.mark.parametrize(
    ("kind", "keys", "tolerance"),
    [
        ("call", {}, 1e-10),
        ("digital_put", {}, 1e-10),
        ("put", {"exercise": "american"}, 1e-3),
        ("asian_put", {"fixings": 6}, 3e-4),
        ("call", {"barrier": "up-out", "barrier_level": 140, "fixings": 6}, 1e-3),
    ],
)
def test_the_volatility_factor_scales_the_implied_volatility(kind, keys, tolerance):
    keys = keys | {"strike": 105, "maturity": 0.5}
    book = holding(
        kind, STOCK.model_copy(update={"vol_of_vol": 1.2, "vol_correlation": -0.6}), **keys
    )
    for z, own in [(-3, 1), (0.3, 0.2), (2, -3)]:
        spread = 1.2 * HORIZON**0.5
        factor = np.exp(spread * (-0.6 * z + 0.8 * own) - spread**2 / 2)
        expected = values(holding(kind, implied_vol=VOL * factor, **keys), [z])
        assert values(book, [z, own]) == pytest.approx(expected, abs=tolerance)
