import math

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

import quantail as qt
from quantail._portfolio.book import checked
from support import assert_agrees, compiled, normal_tail, values_at_the_horizon

USD = qt.GBM(spot=0.9, vol=0.1, rate=0.05)
ASSETS = {"USD": USD, "A": qt.GBM(spot=200, vol=0.2, currency="usd")}


def euro_book(*positions, **keys):
    usual = {"horizon": 0.25, "rate": 0.02, "currency": "EUR", "assets": ASSETS}
    return qt.Book(**usual | {"positions": positions} | keys)


def test_a_foreign_stock_is_lognormal_in_the_books_currency():
    result = qt.estimate(euro_book(qt.Stock(asset="A", value=1000), correlation=-0.3), seed=1)
    stdev = math.sqrt((0.04 + 0.01 - 2 * 0.3 * 0.02) / 4)
    mean = (0.05 - 0.02 + 0.02 - 0.05 - 0.005) / 4
    assert_agrees(result[0.99].var, -1000 * math.expm1(mean - stdev * normal_tail(0.99)[0]))
    assert result.currency == qt.Result.from_dict(result.to_dict()).currency == "EUR"
    assert "Loss (EUR)" in str(result)


def test_cash_earns_its_own_rate():
    held = [qt.Cash(asset="USD", quantity=10), qt.Stock(asset="USD", quantity=10)]
    book = euro_book(*held, qt.Cash(quantity=5), qt.Cash(asset="EUR", quantity=5))
    dollars, euros = 10 * 0.9 * math.exp(0.1 + 0.05 / 4), 5 * math.exp(0.02 / 4)
    assert compiled(book).value_today == pytest.approx(28)
    assert values_at_the_horizon(book, {"USD": 0.1}) == pytest.approx([dollars] * 2 + [euros] * 2)
    assert list(qt.estimate(book, by="asset", rel_tol=0.1)[0.99].contributions) == ["USD", "EUR"]


@pytest.mark.parametrize("kind", [qt.Call, qt.Put])
@pytest.mark.parametrize("has_curves", [False, True])
def test_an_fx_option_is_garman_and_kohlhagens(kind, has_curves):
    def theirs(spot, years, euro, dollar):
        forward, discount = spot * math.exp((euro - dollar) * years), math.exp(-euro * years)
        return ql.blackFormula(int(kind._sign), 0.88, forward, 0.1 * math.sqrt(years), discount)

    keys, moves = {}, {"USD": -0.05}
    if has_curves:
        curve = {"model": "yield_curve", "tenors": ["1y"], "vol": 0.01}
        assets = {"USD": USD.model_copy(update={"rate": "UST"})}
        assets |= {"UST": curve | {"zero_rates": 0.05}, "BUND": curve | {"zero_rates": 0.02}}
        keys, moves = {"assets": assets, "rate": "BUND"}, moves | {"UST 1y": 0.01, "BUND 1y": -0.03}
    book = euro_book(kind(asset="USD", quantity=1, strike=0.88, maturity=2), **keys)
    later = (-0.01, 0.06) if has_curves else (0.02, 0.05)
    assert compiled(book).value_today == pytest.approx(theirs(0.9, 2, 0.02, 0.05), abs=1e-12)
    found = values_at_the_horizon(book, moves)[0]
    assert found == pytest.approx(theirs(0.9 * math.exp(-0.05), 1.75, *later), abs=1e-10)


def test_a_foreign_option_is_priced_at_its_own_rate_and_then_converted():
    book = euro_book(qt.Call(asset="A", quantity=1, strike=190, maturity=1.25))
    dollars = ql.blackFormula(1, 190, 200 * math.exp(0.1 + 0.05), 0.2, math.exp(-0.05))
    found = values_at_the_horizon(book, {"A": 0.1, "USD": -0.2})[0]
    assert found == pytest.approx(dollars * 0.9 * math.exp(-0.2))


def test_the_curve_of_a_currency_is_in_that_currency():
    curve = qt.YieldCurve(tenors=[1], zero_rates=0.05, vol=0.01)
    assets = {"UST": curve, "USD": qt.GBM(spot=0.9, vol=0.1, rate="UST")}
    book = euro_book(qt.Bond(asset="UST", quantity=1, coupon=0, maturity=2.25), assets=assets)
    assert values_at_the_horizon(book, {"USD": 0.3})[0] == pytest.approx(0.9 * math.exp(0.2))


def test_a_forward_against_cash_says_that_the_rates_stand_still():
    cash = qt.Cash(asset="USD", quantity=1e6 * math.exp(-0.05))
    result = qt.estimate(euro_book(cash, qt.Forward(asset="USD", quantity=-1e6, maturity=1)))
    assert result[0.99].cvar.high - result[0.99].var.low < 1e-3
    assert "rate-risk-left-out" in [each.code for each in result.warnings]


def rates(**columns):
    walk = np.exp(0.005 * np.random.default_rng(1).standard_normal(300).cumsum())
    days = pd.bdate_range("2026-01-01", periods=300)
    return pd.DataFrame({title: level * walk / walk[-1] for title, level in columns.items()}, days)


def dollars_from(history, **keys):
    assets = {"USD": {"rate": 0.04, **keys}}
    cash = qt.Cash(asset="USD", quantity=100)
    return euro_book(cash, assets=assets, history=history, horizon="1bd")


def test_a_rate_may_be_quoted_either_way_round():
    direct, other = dollars_from(1 / rates(USD=1.1)), dollars_from(rates(USD=1.1), inverted=True)
    assert other.assets["USD"].spot == pytest.approx(1 / 1.1)
    found = (qt.estimate(book, method="historical")[0.99].cvar.value for book in (direct, other))
    assert next(found) == pytest.approx(next(found))
    assert other.replace(scale=0.01).assets["USD"].spot == pytest.approx(1 / 1.1)


@pytest.mark.parametrize(
    ("columns", "keys", "words"),
    [
        ({"USD": 1.1, "JPY": 170}, {}, "JPY ends at 170"),
        ({"EURUSD=X": 1.1}, {"column": "EURUSD=X"}, "inverted = true"),
        ({"USDEUR": 0.9}, {"column": "USDEUR", "inverted": True}, "inverted = false"),
        ({"USD": 1.1}, {"spot": 0.91}, "the other way round"),
    ],
)
def test_a_rate_that_is_the_wrong_way_round_is_doubted(columns, keys, words):
    assert words in " ".join(checked(dollars_from(rates(**columns), **keys)).warnings)
    right = keys | {"inverted": not keys.get("inverted")}
    assert not checked(dollars_from(rates(**columns), **right)).warnings


EXPORT = pd.DataFrame(
    {
        "Symbol": ["A", "B", "USD Cash"],
        "Type": ["Stock", "Stock", "Cash"],
        "Quantity": [10, 20, 500],
        "Price": [200, 50, 1],
        "Currency": ["USD", "EUR", "USD"],
    }
)
PLAIN = {"A": qt.GBM(spot=200, vol=0.2), "B": qt.GBM(spot=50, vol=0.3)}


def test_an_export_gives_each_asset_its_currency_and_keeps_foreign_cash():
    book = euro_book(positions=EXPORT, assets=PLAIN | {"USD": USD})
    assert [book.assets[name].currency for name in "AB"] == ["USD", None]
    assert compiled(book).value_today == pytest.approx(0.9 * 2500 + 1000)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"positions": EXPORT, "assets": PLAIN}, "no exchange rate for USD"),
        ({"positions": EXPORT[:1], "assets": PLAIN}, "another currency"),
        ({"positions": EXPORT, "assets": PLAIN | {"USD": USD}, "currency": None}, "book's own"),
        ({"positions": EXPORT, "assets": ASSETS | {"B": ASSETS["A"]}}, "its currency is 'USD'"),
        ({"assets": {"A": ASSETS["A"]}}, "has no exchange rate"),
        ({"assets": ASSETS | {"USD": PLAIN["B"]}}, "has no exchange rate"),
        ({"currency": "USD"}, "the book's own currency"),
        ({"rate": "GOV"}, "not a number, like 0.04, or an asset"),
        ({"positions": [qt.Cash(asset="A", quantity=1)]}, "cash needs a currency"),
        (
            {
                "positions": [qt.Spread(asset="A", against="B", quantity=1, strike=1, maturity=1)],
                "assets": PLAIN | ASSETS,
            },
            "different currencies",
        ),
    ],
)
def test_a_book_that_cannot_be_converted_is_refused(keys, words):
    with pytest.raises(qt.InputError, match=words):
        euro_book(**keys)


def test_columns_that_only_describe_a_table_of_assets_stay_unused():
    rows = {"name": ["A", "B"], "model": "gbm", "spot": 1, "vol": 0.2, "rate": 0.3}
    assets = pd.DataFrame(rows | {"currency": ["USD", "EUR"]})
    book = qt.Book(horizon=1, assets=assets, positions=[qt.Stock(asset="A", quantity=1)])
    assert book.assets["A"] == qt.GBM(spot=1, vol=0.2)
    assert "nothing is converted" in checked(book).warnings[0]


def test_a_rate_that_has_strayed_under_an_asset_is_doubted():
    book = qt.Book(horizon=1, assets={"A": qt.GBM(spot=1, vol=0.2, rate=0.04)}, positions=[])
    assert "rate makes it a currency" in checked(book).warnings[0]
