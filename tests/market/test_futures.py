"""The two-factor model against its closed forms and a numpy simulation, and strips with a start."""

import math

import numpy as np
import pytest
import QuantLib as ql

import quantail as qt
from support import assert_agrees, compiled, normal_tail, values_at_the_horizon

POINTS = [[0.25, 80], [0.5, 78], [1, 74], [2, 70]]
OIL = qt.FuturesCurve(curve=POINTS, vol=0.35, reversion=1.5, long_vol=0.2, factor_correlation=0.3)
HORIZON, RATE = 0.1, 0.04


def book_of(*positions, asset=OIL, **keys):
    usual = {"horizon": HORIZON, "rate": RATE, "assets": {"OIL": asset}}
    return qt.Book(**usual | keys, positions=positions)


def price(years):
    return np.interp(years, *zip(*POINTS, strict=True))


def covariance(a, b, start, end):
    """Of the logs of two contracts."""

    def faded(rate, maturity):
        return (np.exp(-rate * (maturity - end)) - np.exp(-rate * (maturity - start))) / rate

    mixed = 0.3 * 0.35 * 0.2 * (faded(1.5, a) + faded(1.5, b))
    return 0.35**2 * faded(3, (a + b) / 2) + mixed + 0.04 * (end - start)


def test_a_future_is_lognormal_with_no_drift():
    found = qt.estimate(book_of(qt.Future(asset="OIL", quantity=1, maturity=0.75)), seed=1)[0.99]
    variance = covariance(0.75, 0.75, 0, HORIZON)
    move = -variance / 2 - math.sqrt(variance) * normal_tail(0.99)[0]
    assert_agrees(found.var, -76 * math.expm1(move))


@pytest.mark.parametrize("kind", [qt.Call, qt.Put])
@pytest.mark.parametrize("vol", [None, 0.4])
def test_an_option_on_a_future_is_blacks(kind, vol):
    def black(forward, start):
        scale = vol**2 * 0.9 / covariance(1, 1, 0, 0.9) if vol else 1
        variance = scale * covariance(1, 1, start, 0.9)
        discount = math.exp(-RATE * (0.9 - start))
        return ql.blackFormula(int(kind._sign), 0.95 * 74, forward, math.sqrt(variance), discount)

    keys = {"strike": "95%", "maturity": 0.9, "future_maturity": 1, "implied_vol": vol}
    book = book_of(kind(asset="OIL", quantity=1, **keys))
    assert compiled(book).value_today == pytest.approx(black(74, 0), abs=1e-9)
    found = values_at_the_horizon(book, {"OIL short-term": 0.2, "OIL long-term": -0.1})[0]
    moved = 74 * math.exp(0.2 * math.exp(-1.5 * 0.9) - 0.1)
    assert found == pytest.approx(black(moved, HORIZON), abs=1e-9)


def test_an_american_on_a_future_is_one_on_a_stock_with_no_carry():
    keys = {"asset": "OIL", "quantity": 1, "strike": 85, "maturity": 1, "exercise": "american"}
    stock = qt.GBM(spot=74, vol=0.3, dividend_yield=RATE)
    theirs = compiled(book_of(qt.Put(**keys), asset=stock)).value_today
    solved = book_of(qt.Put(**keys, price=theirs, implied_vol="price"))
    assert solved.positions[0].implied_vol == pytest.approx(0.3, abs=1e-5)
    found = values_at_the_horizon(solved, {"OIL long-term": -0.1})
    # The quote scales the model's variance, more of which comes after the horizon than before.
    vol = 0.3 * math.sqrt(covariance(1, 1, HORIZON, 1) / (1 - HORIZON) / covariance(1, 1, 0, 1))
    later = book_of(qt.Put(**keys, implied_vol=vol), asset=stock)
    expected = values_at_the_horizon(later, {"OIL": -0.1})
    assert found == pytest.approx(expected, rel=1e-4)


def test_a_spread_between_two_contracts_is_margrabes():
    keys = {"maturity": 0.5, "future_maturity": 0.5, "against_maturity": 2, "strike": 0}
    book = book_of(qt.Spread(asset="OIL", against="OIL", quantity=1, **keys))
    for start, found in (
        (0, compiled(book).value_today),
        (HORIZON, values_at_the_horizon(book, {})),
    ):
        own = [covariance(a, b, start, 0.5) for a, b in ((0.5, 0.5), (2, 2), (0.5, 2))]
        stdev, discount = math.sqrt(own[0] + own[1] - 2 * own[2]), math.exp(-RATE * (0.5 - start))
        assert found == pytest.approx(ql.blackFormula(1, 70, 78, stdev, discount), abs=1e-8)


@pytest.mark.parametrize("start", [0.05, 0.4])
def test_an_average_of_prompt_prices_matches_a_simulation(start):
    dates = np.linspace(start, 0.5, 10)
    matrix = covariance(dates[:, None], dates, 0, np.minimum.outer(dates, dates))
    logs = np.random.default_rng(1).multivariate_normal(np.zeros(10), matrix, 400_000)
    means = np.mean(price(dates) * np.exp(np.vstack([logs, -logs]) - np.diag(matrix) / 2), axis=1)
    payoffs = math.exp(-RATE / 2) * np.maximum(78 - means, 0)
    put = qt.AsianPut(asset="OIL", quantity=1, strike=78, start=start, maturity=0.5, fixings=10)
    value = compiled(book_of(put)).value_today
    assert value == pytest.approx(payoffs.mean(), rel=0.01)
    mean_loss = qt.estimate(book_of(put, funded=True), 1e-6, evaluations=2**18, seed=1)[1e-6].cvar
    assert abs(mean_loss.value) < 0.01 * value  # so the horizon's value is today's, on average


def test_a_curve_correlates_through_its_nearest_price():
    assets = {"OIL": OIL, "B": qt.GBM(spot=1, vol=0.2)}
    matrix = book_of(assets=assets, correlation=0.6).correlation
    vols = np.array([0.35, 0.2])
    assert matrix[2, 3] == 0.3
    assert matrix[1, 2:] @ vols / math.sqrt(vols @ matrix[2:, 2:] @ vols) == pytest.approx(0.6)


@pytest.mark.parametrize("asset", [OIL, qt.ExpOU(spot=80, vol=0.8, reversion=3, curve=POINTS)])
@pytest.mark.parametrize("kind", [qt.Future, qt.Call, qt.DigitalPut])
def test_a_strip_with_a_start_is_its_deliveries(asset, kind):
    keys = {"asset": "OIL", "quantity": 1, "strike": 75}
    strip = book_of(kind(**keys, start=0.05, maturity=0.65, deliveries=3), asset=asset)
    each = book_of(*(kind(**keys, maturity=date) for date in (0.05, 0.35, 0.65)), asset=asset)
    points = np.random.default_rng(1).standard_normal((5, compiled(each).dimension))
    assert compiled(strip).evaluate(points) == pytest.approx(compiled(each).evaluate(points))


def test_an_average_with_a_start_matches_quantlib():
    today = ql.Settings.instance().evaluationDate = ql.Date(4, 1, 2027)
    count, dates = ql.Actual365Fixed(), [today + days for days in range(200, 291, 10)]
    process = ql.BlackScholesProcess(
        ql.QuoteHandle(ql.SimpleQuote(80)),
        ql.YieldTermStructureHandle(ql.FlatForward(today, RATE, count)),
        ql.BlackVolTermStructureHandle(ql.BlackConstantVol(today, ql.NullCalendar(), 0.4, count)),
    )
    terms = (ql.PlainVanillaPayoff(ql.Option.Call, 85), ql.EuropeanExercise(dates[-1]))
    theirs = ql.DiscreteAveragingAsianOption(ql.Average.Arithmetic, 0, 0, dates, *terms)
    theirs.setPricingEngine(ql.ChoiAsianEngine(process))
    ours = qt.AsianCall(
        asset="OIL", quantity=1, strike=85, start="200d", maturity="290d", fixings=10
    )
    found = compiled(book_of(ours, asset=qt.GBM(spot=80, vol=0.4))).value_today
    assert found == pytest.approx(theirs.NPV(), rel=1e-4)


@pytest.mark.parametrize("curve", [POINTS, [[2, 80]], None])
def test_maturities_that_offset_on_one_factor_name_the_model(curve):
    def warnings(far, asset):
        held = [qt.Future(asset="OIL", quantity=q, maturity=t) for q, t in ((1, 0.25), (far, 1))]
        return " ".join(qt.estimate(book_of(*held, asset=asset), abs_tol=0.1).warnings)

    assert '"futures"' in warnings(-1, qt.GBM(spot=80, vol=0.3, curve=curve))
    assert not warnings(-0.05, qt.GBM(spot=80, vol=0.3, curve=curve))
    assert not warnings(-1, OIL)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"type": "stock", "maturity": None}, "Hold a future"),
        ({"type": "future", "maturity": 3}, "Extend the curve"),
        ({"type": "call", "strike": 1, "future_maturity": 0.5}, "before the option's own"),
        ({"type": "call", "strike": 1, "future_maturity": 2, "asset": "B"}, "the model futures"),
        ({"type": "future", "start": 0.5}, "needs several deliveries"),
        ({"type": "future", "start": 1.5, "deliveries": 2}, "not before the maturity"),
        (
            {"type": "put", "strike": 1, "barrier": "up-in", "barrier_level": 99, "fixings": 2},
            "cannot be valued on 'OIL'",
        ),
    ],
)
def test_what_a_curve_cannot_hold_is_refused(keys, words):
    position = {"asset": "OIL", "quantity": 1, "maturity": 1} | keys
    with pytest.raises(qt.InputError, match=words):
        book_of(
            {key: value for key, value in position.items() if value is not None},
            assets={"OIL": OIL, "B": qt.GBM(spot=1, vol=0.2)},
        )
