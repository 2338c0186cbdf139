"""Option chains and grids give the surface that they were made from."""

import datetime
import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import quantail as qt
from histories import black, generated_prices
from quantail._portfolio.book import checked

TODAY, SPOT, RATE = datetime.date(2026, 3, 31), 250.0, 0.05
EXPIRIES = [datetime.date(2026, 5, 15), datetime.date(2026, 9, 18)]
STRIKES = range(210, 300, 10)


def smile(strike):
    return round(0.25 - 0.4 * math.log(strike / SPOT), 4)


def book_of(surface, **keys):
    asset = {"model": "gbm", "spot": SPOT, "vol": 0.25, "surface": surface} | keys
    held = [qt.Put(asset="ACME", quantity=1, strike=230, maturity="90d")]
    return qt.Book(horizon="1bd", as_of=TODAY, rate=RATE, assets={"ACME": asset}, positions=held)


def points(book):
    """Return each point's days, strike and volatility, as the core is given them."""
    quotes = checked(book).definition.market.quotes("ACME")
    return np.array([(365 * quote.years, quote.strike, quote.vol) for quote in quotes])


def messages(book, code):
    return " ".join(found for found in checked(book).warnings if found.code == code)


def chain(root="ACME"):
    """Return a chain as yfinance has it. Quotes in the money have a wrong volatility."""
    rows = []
    for expiry in EXPIRIES:
        for sign, side in ((1, "C"), (-1, "P")):
            for strike in STRIKES:
                price = black(
                    SPOT, strike, smile(strike) * ((expiry - TODAY).days / 365) ** 0.5, sign
                )
                is_in = (strike > SPOT) != (side == "C")
                symbol = f"{root}{expiry:%y%m%d}{side}{1000 * strike:08}"
                rows.append(
                    (symbol, strike, 0.99 * price, 1.01 * price, smile(strike) + 0.03 * is_in)
                )
    return pd.DataFrame(
        rows, columns=["contractSymbol", "strike", "bid", "ask", "impliedVolatility"]
    )


def with_terms(frame):
    symbols = frame.pop("contractSymbol").str
    return frame.assign(expiry=pd.to_datetime(symbols[4:10], format="%y%m%d"), cp=symbols[10])


def side_by_side(frame, first, titles):
    frame = with_terms(frame)
    left, right = (frame[frame.cp == side].reset_index() for side in (first, *{"C", "P"} - {first}))
    fields = ["bid", "ask", "impliedVolatility"]
    joined = pd.concat([left.expiry, left[fields], left.strike, right[fields]], axis=1)
    return joined.to_csv(
        index=False, header=["Expiration Date", *titles[:3], "Strike", *titles[3:]]
    )


WHOLE = [((day - TODAY).days, strike, smile(strike)) for day in EXPIRIES for strike in STRIKES]
PLAIN, SIDED = ["Bid", "Ask", "IV"] * 2, ["Put Bid", "Put Ask", "Put IV", "c_bid", "c_ask", "c_iv"]
LAYOUTS = {
    "yfinance": lambda frame: frame.to_csv(),
    "a column of sides": lambda frame: with_terms(frame).to_csv(index=False),
    "in percent": lambda frame: frame.assign(
        impliedVolatility=100 * frame.impliedVolatility
    ).to_csv(),
    "calls on the left": lambda frame: "ACME,250.00\n" + side_by_side(frame, "C", PLAIN),
    "puts on the left": lambda frame: side_by_side(frame, "P", PLAIN) + "Delayed quotes\n",
    "sides in the titles": lambda frame: side_by_side(frame, "P", SIDED),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_chain_gives_its_quotes_that_are_out_of_the_money(layout, tmp_path):
    (path := tmp_path / "chain.csv").write_text(LAYOUTS[layout](chain()))
    book = book_of(path)
    assert points(book) == pytest.approx(np.array(WHOLE))
    assert "18 of its 36 quotes were used, and 18 were dropped" in messages(book, "quotes-dropped")


def test_dead_wild_expired_and_foreign_quotes_are_dropped_and_counted():
    frame = chain().set_index("contractSymbol")
    frame.loc["ACME260515P00210000", "impliedVolatility"] = 1e-5
    frame.loc["ACME260515P00220000", "bid"] = 0
    frame.loc["ACME260515C00270000", "impliedVolatility"] = 0.6
    frame.loc[["ACME260918C00280000", "ACME260918C00290000"], "impliedVolatility"] = 1.4
    frame.loc["ACME260331P00240000"] = [240, 1, 2, 0.3]
    frame.loc["ACME260417P00100000"] = [100, 0.01, 0.02, 0.9]  # a wing with nothing near the money
    book = book_of(pd.concat([frame.reset_index(), chain("OTHR")], ignore_index=True))
    gone = {(45, 210), (45, 220), (45, 270), (171, 280), (171, 290)}
    assert points(book) == pytest.approx(np.array([p for p in WHOLE if p[:2] not in gone]))
    counts = "36 of other assets, 1 expired, 18 in the money, 2 dead, 4 wild"
    assert counts in messages(book, "quotes-dropped")


def test_calls_alone_serve_for_both_wings_beside_a_fitted_price():
    history = generated_prices()[["OIL"]].rename(columns={"OIL": "ACME"})
    calls = chain()[lambda frame: frame.contractSymbol.str[10] == "C"]
    book = book_of(calls, spot=None, vol=None, history=SPOT * history / history.iloc[-1])
    assert points(book)[:, :2] == pytest.approx(np.array(WHOLE)[:, :2])


@pytest.mark.parametrize(
    ("frame", "words"),
    [
        (chain().assign(bid=0), "none of its 36 quotes can be used"),
        (with_terms(chain()).drop(columns="expiry"), "this option chain has no expiries"),
        (chain().drop(columns="impliedVolatility"), "an option chain with implied volatilities"),
        (pd.concat([chain("AAAA"), chain("BBBB")]), "has options on AAAA, BBBB"),
        (pd.concat([chain(), chain().assign(impliedVolatility=0.5)]), "of one asset on one day"),
    ],
)
def test_a_chain_that_cannot_give_a_surface_is_refused(frame, words):
    with pytest.raises(qt.InputError, match=words):
        book_of(frame)


def grid_of(text, tmp_path):
    (path := tmp_path / "grid.csv").write_text(text.replace(";", "\n"))
    return book_of(path)


@pytest.mark.parametrize(
    "text",
    [
        "Moneyness,80,100,125;90d,.3,.25,.2",
        "Moneyness,0.8,ATM,1.25;90d,30,25,20",
        "Moneyness (%),90d;80,.3;100,.25;125,.2",
        "Days/Moneyness,-20%,0%,25%;90,.3,.25,.2",
        "Tenor\\Log moneyness,-0.2231436,0,0.2231436;90d,.3,.25,.2",
        "S/K,1.25,1,0.8;90d,.3,.25,.2",
        ",Moneyness,,;Tenor,80,100,125;90d,.3,.25,.2",
        "As of,2026-03-31;Moneyness,80,100,125;90d,.3,.25,.2",
        "% of spot,80,100,125;90d,.3,.25,.2",
        "DTE,Moneyness,IV;90,80,.3;90,100,.25;90,125,.2",
        "Maturity (days),Strike,IV;90,200,.3;90,250,.25;90,312.5,.2",
        "Expiry,Strike,Call IV;90d,200,.3;90d,250,.25;90d,312.5,.2",
        "Maturity,Strike,IV;90,200,.3;90,250,.25;90,312.5,.2",
    ],
)
def test_an_axis_is_read_in_the_unit_that_its_title_and_its_cells_show(text, tmp_path):
    expected = np.array([(90, 200, 0.3), (90, 250, 0.25), (90, 312.5, 0.2)])
    book = grid_of(text, tmp_path)
    assert points(book) == pytest.approx(expected)
    assert all(found.severity != "error" for found in checked(book).warnings)


@pytest.mark.parametrize(
    "text",
    [
        ",25P,ATM,25C;1y,.3,.25,.2",
        "Delta,75,50,25;1y,.3,.25,.2",
        "Put delta,0.25,0.5,0.75;1y,.3,.25,.2",
        "Delta,75D,50D,25D;1y,.3,.25,.2",
        "days,delta,cp,iv;365,25,P,.3;365,50,C,.25;365,25,C,.2",
        "Delta,1y;25D Put,.3;ATM,.25;25D Call,.2",
        "days,delta,iv;365,-25,.3;365,-50,.26;365,-75,.21;365,75,.31;365,50,.25;365,25,.2",
    ],
)
def test_a_delta_gives_the_strike_whose_forward_delta_it_is(text, tmp_path):
    book = grid_of(text, tmp_path)
    _, strikes, vols = points(book).T
    assert vols == pytest.approx([0.3, 0.25, 0.2])
    d1 = np.log(SPOT * math.exp(RATE) / strikes) / vols + vols / 2
    assert stats.norm.cdf(d1) == pytest.approx([0.75, 0.5, 0.25])
    again = book.replace(assets=book.assets)
    listed = book_of([("1y", strike, vol) for strike, vol in zip(strikes, vols, strict=True)])
    assert qt.value(again).total == pytest.approx(qt.value(listed).total, rel=1e-12)


def test_a_forward_moneyness_is_of_the_forward_price(tmp_path):
    book = grid_of("K/F,0.9,1.1;1y,.3,.2", tmp_path)
    assert points(book)[:, 1] == pytest.approx(SPOT * math.exp(RATE) * np.array([0.9, 1.1]))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Maturity,Strike,IV;1,250,.3;6,250,.3;12,250,.3", "days, months or years"),
        ("Delta,10,25,50,25,10;1y,.3,.3,.3,.3,.3", "is there twice"),
        ("Moneyness,n/a,100,120;30d,.3,.2,.1;1y,.3,.2,.1", "strike is missing"),
        ("Tenor,ATM,25RR,25BF;1m,.1,.01,.002;1y,.1,.01,.002", "no table was found"),
        ("Moneyness,-2,0,2;1y,.3,.3,.3", "standard deviations"),
        ("Moneyness,80,100;30,.3,.3", "both axes"),
    ],
)
def test_an_axis_with_two_readings_is_refused(text, words, tmp_path):
    with pytest.raises(qt.InputError, match=words):
        grid_of(text, tmp_path)


def test_untitled_strikes_around_100_are_an_error_until_they_have_a_title(tmp_path):
    text = ",50,100,200;90d,.3,.25,.2"
    assert "write Moneyness" in messages(grid_of(text, tmp_path), "surface-strike-unit")
    for title in ("Moneyness", "Maturity/Strike"):
        assert not messages(grid_of(title + text, tmp_path), "surface-strike-unit")
