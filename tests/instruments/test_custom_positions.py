"""A user's pricer in a book, beside the built-in instruments."""

import numpy as np
import pandas as pd
import pytest

import quantail as qt
import quantlib_prices
from quantlib_prices import DIVIDEND, RATE
from support import assert_agrees

ASSETS = {"A": qt.GBM(spot=100, vol=0.25, dividend_yield=DIVIDEND), "B": qt.GBM(spot=90, vol=0.2)}
KEYS = {"horizon": 10 / 365, "rate": RATE, "assets": ASSETS, "correlation": 0.5}
SHARES = qt.Stock(asset="B", quantity=30, name="shares")


def book(position, **keys):
    return qt.Book(positions=[position, SHARES], **KEYS | keys)


def test_a_quantlib_american_agrees_with_the_built_in_one_in_a_few_hundred_calls():
    calls = []

    def american(prices, years):
        calls.extend(prices)
        return [
            quantlib_prices.american("put", s, 105, 180 - round(365 * years), 0.25)
            for (s,) in prices
        ]

    own = book(qt.CustomPosition(pricer=american, assets=["a"], quantity=-100, name="put"))
    put = qt.Put(
        asset="A", quantity=-100, strike=105, maturity=180 / 365, exercise="american", name="put"
    )
    found, expected = (qt.estimate(each, by="position", seed=1)[0.99] for each in (own, book(put)))
    assert len(calls) < 400
    assert_agrees(found.var, expected.var.value, expected.var.stderr)
    assert_agrees(found.cvar, expected.cvar.value, expected.cvar.stderr)
    theirs = expected.contributions["put"].cvar
    assert_agrees(found.contributions["put"].cvar, theirs.value, theirs.stderr)
    greeks, built_in = (qt.value(each).positions["put"] for each in (own, book(put)))
    for key in ("value", "delta", "gamma", "theta"):
        assert getattr(greeks, key) == pytest.approx(getattr(built_in, key), rel=0.01)
    assert greeks.vega is None
    crash = {"crash": {"prices": {"*": "-20%"}}}
    assert qt.stress(own, crash)["crash"].loss == pytest.approx(
        qt.stress(book(put), crash)["crash"].loss, rel=1e-4
    )


@pytest.mark.parametrize(
    ("pricer", "assets", "built_in"),
    [
        (
            lambda s, t: (s[:, 0] - s[:, 1] - 5).clip(0),
            ["A", "B"],
            {"type": "spread", "against": "B", "strike": 5},
        ),
        (lambda s, t: (s[:, 0] - 101).clip(0), ["A"], {"type": "call", "strike": 101}),
        (lambda s, t: s[:, 0] > 108, ["A"], {"type": "digital_call", "strike": 108}),
    ],
    ids=["two assets", "a kink", "a jump"],
)
def test_a_payoff_agrees_with_the_built_in_one(pricer, assets, built_in):
    size = {"quantity": -200, "price": 1}
    own = book(qt.CustomPosition(pricer=pricer, assets=assets, **size))
    other = book({"asset": "A", "maturity": KEYS["horizon"], **size, **built_in})
    found, expected = (
        qt.estimate(each, evaluations=50_000, seed=k).cvar for k, each in enumerate((own, other))
    )
    assert_agrees(found, expected.value, expected.stderr)


def test_each_asset_gets_its_delta_and_a_tenor_its_dv01():
    curve = qt.YieldCurve(tenors=["2y"], zero_rates=0.03, vol=0.01)
    held = qt.CustomPosition(
        pricer=lambda s, t: s[:, 0] * s[:, 1] * np.exp(-2 * s[:, 2]),
        assets=["A", "B", "GOV 2y"],
        quantity=1,
    )
    found = qt.value(qt.Book(positions=[held], **KEYS | {"assets": ASSETS | {"GOV": curve}}))
    own = found.assets["A"]
    assert (own.delta, found.assets["B"].delta, own.dv01) == pytest.approx(
        np.exp(-0.06) * np.array([90, 100, 1.8])
    )
    with pytest.raises(qt.InputError, match="no one price"):
        book(held.model_copy(update={"assets": ["GOV"]}), assets=ASSETS | {"GOV": curve})


def test_history_checkpoints_and_comparisons(tmp_path):
    moves = np.random.default_rng(1).standard_normal((400, 2)) / 100
    history = pd.DataFrame(
        100 * np.exp(moves.cumsum(axis=0)), pd.bdate_range("2020", periods=400), ["A", "B"]
    )
    keys = {"horizon": "1bd", "history": history, "assets": None}

    def doubled(factor=2):
        return book(
            qt.CustomPosition(pricer=lambda s, t: factor * s[:, 0], assets="A", quantity=5), **keys
        )

    stock = book(qt.Stock(asset="A", quantity=10), **keys)
    found, expected = (
        qt.estimate(own, method="historical").cvar.value for own in (doubled(), stock)
    )
    assert found == pytest.approx(expected)
    assert abs(qt.compare(doubled(), stock, evaluations=10_000, seed=1)[0.99].cvar.value) < 1e-6
    run = {"evaluations": 10_000, "checkpoint": tmp_path / "run"}
    assert qt.estimate(doubled(), **run) == qt.estimate(doubled(), **run)
    with pytest.raises(qt.InputError, match="another book"):
        qt.estimate(doubled(3), **run)


@pytest.mark.parametrize("smooth", [True, False])
def test_a_faulty_pricer_is_named(smooth):
    def run(pricer):
        held = qt.CustomPosition(
            pricer=pricer, assets=["A"], quantity=1, smooth=smooth, name="mine"
        )
        qt.estimate(book(held), evaluations=10_000, threads=3, seed=1)

    with pytest.raises(qt.InputError, match="pricer of 'mine' returned NaN"):
        run(lambda s, t: np.where(s[:, 0] > 95, 1, np.nan))
    with pytest.raises(qt.InputError, match="shape"):
        run(lambda s, t: s)
    with pytest.raises(ZeroDivisionError) as raised:
        run(lambda s, t: s[:, 0] * (1 / (t == 0)))
    assert "'mine' raised this at 0.0273973 years" in raised.value.__notes__[0]
