import numpy as np
import pandas as pd
import pytest

import quantail as qt
from histories import DATA, needs_data, prices_from
from quantail._portfolio.book import checked

MOVES = np.random.default_rng(1).normal(scale=0.01, size=(1500, 2))
MOVES[200:500] = MOVES[200:500] @ [[3, 3], [0, 1]]
PRICES = prices_from(MOVES, "AB")
WINDOW = [PRICES.index[200].date(), PRICES.index[500].date()]
STRESSED = MOVES[200:500]


def book(**keys):
    held = [qt.Stock(asset=name, quantity=1) for name in "AB"]
    usual = {"horizon": "1bd", "history": PRICES, "correlation": "history", "window": WINDOW}
    return qt.Book(**usual | keys, positions=held)


def test_the_fit_is_of_those_dates_and_the_prices_are_todays():
    stressed = book()
    assert stressed.assets["A"].spot == pytest.approx(100)
    assert stressed.assets["A"].vol == pytest.approx(STRESSED[:, 0].std(ddof=1) * np.sqrt(252))
    assert stressed.correlation[0, 1] == pytest.approx(np.corrcoef(STRESSED.T)[0, 1])


def test_garch_starts_from_the_windows_own_volatility():
    vol = book(model="garch").assets["A"].vol
    assert vol == pytest.approx(np.sqrt(252 * np.mean(STRESSED[:, 0] ** 2)))


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"window": None, "assets": {"A": {"window": WINDOW}}},
        {
            "window": None,
            "assets": pd.DataFrame({"name": ["A"], "window": [" to ".join(map(str, WINDOW))]}),
        },
    ],
)
def test_history_replays_those_dates_at_todays_prices(keys):
    worst = np.sort(-100 * np.expm1(STRESSED).sum(axis=1))
    assert qt.estimate(book(**keys), method="historical")[0.99].var.value == pytest.approx(
        worst[-4]
    )


def test_a_window_that_the_history_covers_in_part_says_so():
    assert "run only from" in checked(book(window=["2001-01-01", WINDOW[1]])).warnings[0]


@pytest.mark.parametrize(
    ("window", "message"),
    [
        (WINDOW[::-1], "earlier date first"),
        (WINDOW[:1], "two dates"),
        (["2001-01-01", "2002-01-01"], "holds 0 price"),
    ],
)
def test_a_bad_window_is_refused(window, message):
    with pytest.raises(qt.InputError, match=message):
        book(window=window)


def test_scaled_history_and_backtests_refuse_it():
    with pytest.raises(qt.InputError, match="scale the stress away"):
        qt.estimate(book(), method="scaled-historical")
    with pytest.raises(qt.InputError, match="does not roll"):
        qt.backtest(book())


def ten_days_short(prices, **keys):
    held = [qt.Stock(asset="A", quantity=-1)]
    short = qt.Book(horizon="10bd", history=prices, positions=held, **keys)
    return [
        qt.estimate(short, method=m)[0.99].var.value for m in ("historical", "scaled-historical")
    ]


def test_a_recent_spike_does_not_explode_scaled_history():
    moves = np.random.default_rng(2).normal(scale=0.06, size=600)
    moves[-12:-10] = 1.4, -1.4
    plain, scaled = ten_days_short(prices_from(moves))
    assert plain < scaled < 4 * plain


@needs_data
def test_nor_does_that_of_henry_hub():
    prices = pd.read_csv(DATA / "henry-hub-daily.csv", index_col=0, parse_dates=True).dropna()
    plain, scaled = ten_days_short(prices.set_axis(["A"], axis=1), as_of="2024-01-30")
    assert plain < scaled < 2 * plain
