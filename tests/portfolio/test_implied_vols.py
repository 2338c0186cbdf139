"""Volatilities from prices, and strikes as percentages."""

import pandas as pd
import pytest
import QuantLib as ql

import quantail as qt
from histories import black, generated_prices
from quantail._portfolio.book import checked
from support import compiled

PUT = {"type": "put", "asset": "A", "quantity": -100, "strike": 105, "maturity": 1}


def book(*positions, asset=None, **keys):
    assets = {"A": asset or qt.GBM(spot=100, vol=0.2)}
    held = keys.pop("table", list(positions))
    return qt.Book(horizon="10bd", assets=assets, positions=held, **keys)


@pytest.mark.parametrize("vol", [0.03, 0.45, 3])
@pytest.mark.parametrize("where", ["position", "book"])
def test_a_european_gives_back_blacks_volatility(vol, where):
    put, key = PUT | {"price": black(100, 105, vol, -1)}, {"implied_vol": "price"}
    solved = book(put | key) if where == "position" else book(put, **key)
    assert solved.positions[0].implied_vol == pytest.approx(vol, rel=1e-7)
    found, expected = (qt.estimate(b, seed=1) for b in (solved, book(PUT | {"implied_vol": vol})))
    assert found[0.99].var.value == pytest.approx(expected[0.99].var.value, rel=1e-3)
    assert not any("given prices" in warning for warning in found.warnings)


def test_an_american_gives_back_quantlibs():
    today, days = ql.Settings.instance().evaluationDate, ql.Actual365Fixed()
    process = ql.BlackScholesProcess(
        ql.QuoteHandle(ql.SimpleQuote(100)),
        ql.YieldTermStructureHandle(ql.FlatForward(today, 0.06, days)),
        ql.BlackVolTermStructureHandle(ql.BlackConstantVol(today, ql.NullCalendar(), 0.37, days)),
    )
    payoff = ql.PlainVanillaPayoff(ql.Option.Put, 105)
    option = ql.VanillaOption(payoff, ql.AmericanExercise(today, today + 365))
    option.setPricingEngine(ql.QdFpAmericanEngine(process))
    put = PUT | {"exercise": "american", "price": option.NPV(), "implied_vol": "price"}
    assert book(put, rate=0.06).positions[0].implied_vol == pytest.approx(0.37, abs=2e-4)


@pytest.mark.parametrize(
    ("keys", "asset", "vol"),
    [
        ({"type": "asian_call", "fixings": 6}, None, 0.35),
        ({"deliveries": 4}, None, 0.35),
        ({}, qt.Bachelier(spot=100, vol=1), 40),
        ({}, qt.ExpOU(spot=100, vol=0.8, reversion=3), 0.35),
    ],
)
def test_other_options_give_back_the_volatility_that_priced_them(keys, asset, vol):
    price = compiled(book(PUT | keys | {"implied_vol": vol}, asset=asset)).value_today / -100
    solved = book(PUT | keys | {"price": price}, asset=asset, implied_vol="price")
    assert solved.positions[0].implied_vol == pytest.approx(vol, rel=1e-3)


@pytest.mark.parametrize(("price", "words"), [(4, "below 5, the least"), (106, "above 10")])
def test_a_price_outside_the_bounds_is_refused_by_row(tmp_path, price, words):
    pd.DataFrame([PUT | {"price": 12}, PUT | {"price": price}]).to_csv(
        tmp_path / "p.csv", index=False
    )
    with pytest.raises(qt.InputError, match=f"row 3: price = {price} is {words}"):
        book(table=tmp_path / "p.csv", implied_vol="price")


@pytest.mark.parametrize("keys", [{"price": 5}, {"price": 0, "strike": 60}])
def test_a_price_with_no_time_value_keeps_the_assets_volatility_and_says_so(keys):
    solved = book(PUT | keys, implied_vol="price")
    assert solved.positions[0].implied_vol is None
    assert "no time value" in checked(solved).warnings[0]


def test_a_table_may_ask_in_a_cell_and_a_number_wins():
    rows = [PUT | {"price": black(100, 105, 0.3, -1), "implied_vol": v} for v in ("price", 0.25)]
    solved = book(table=pd.DataFrame(rows * 20), implied_vol="price")
    assert [p.implied_vol for p in solved.positions] == pytest.approx([0.3, 0.25] * 20)


@pytest.mark.parametrize(
    ("keys", "message"),
    [({}, "needs a price"), ({"type": "digital_put", "price": 0.4}, "two volatilities")],
)
def test_what_cannot_be_solved_is_refused(keys, message):
    with pytest.raises(qt.InputError, match=f"position 1: .*{message}"):
        book(PUT | keys | {"implied_vol": "price"})


def test_the_books_key_takes_no_number():
    with pytest.raises(qt.InputError, match='must be "price"'):
        book(PUT, implied_vol=0.2)


def test_the_warning_about_prices_names_the_key():
    warnings = qt.estimate(book(PUT | {"price": 25}), seed=1).warnings
    assert 'implied_vol = "price"' in warnings[0]


@pytest.mark.parametrize("as_table", [False, True])
def test_a_percentage_is_of_todays_price(as_table):
    barrier = {"barrier": "up-out", "fixings": 3}
    relative = [PUT | {"strike": "95%"}, PUT | {"strike": 76}] * 10
    relative.append(PUT | barrier | {"strike": "110%", "barrier_level": "125%"})
    absolute = [PUT | {"strike": 76}] * 20 + [PUT | barrier | {"strike": 88, "barrier_level": 100}]
    asset = qt.GBM(spot=80, vol=0.2)
    found = book(table=pd.DataFrame(relative) if as_table else relative, asset=asset)
    assert compiled(found).value_today == pytest.approx(
        compiled(book(*absolute, asset=asset)).value_today
    )


def test_a_backtest_strikes_a_percentage_anew():
    prices = generated_prices()
    put = qt.Put(asset="OIL", quantity=-1, strike="102%", maturity="1bd", implied_vol=0)
    rolled = qt.Book(horizon="1bd", history=prices, positions=[put])
    before, after = prices["OIL"].to_numpy()[-41:-1], prices["OIL"].to_numpy()[-40:]
    expected = (1.02 * before - after).clip(0) - 0.02 * before
    assert qt.backtest(rolled, days=40, method="historical").losses == pytest.approx(expected)
