"""Faulty histories are named, each fix works, and real crashes are left alone."""

import re
import tomllib

import numpy as np
import pandas as pd
import pytest

import quantail as qt
from histories import DATA, HOLDINGS, generated_prices, needs_data
from quantail._portfolio.book import checked

PRICES = generated_prices(300)
OIL = PRICES.OIL.rename("Close")
DAY = str(OIL.index[200].date())


def book(history, **keys):
    return qt.Book(
        horizon="1bd", assets={"OIL": {"history": history, **keys}}, positions=HOLDINGS[:1]
    )


def about_the_data(book):
    """That gbm does not suit fat tails is a doubt about the model."""
    return "\n".join(each for each in checked(book).warnings if "have fat tails" not in each)


def said(history, **keys):
    try:
        return about_the_data(book(history, **keys))
    except qt.InputError as error:
        return str(error)


def scaled(factor, start, end=None):
    changed = OIL.copy()
    changed.iloc[start:end] *= factor
    return changed


@pytest.mark.parametrize(
    ("faulty", "cause", "day"),
    [
        *((scaled(ratio, 0, 200), "split", 200) for ratio in (1.5, 2, 4, 20, 0.5, 0.1)),
        (scaled(2, 0, 299), "split", 299),
        (scaled(100, 0, 200), "pence", 200),
        (scaled(0.01, 200, 203), "pence", 200),
        (scaled(0.01, 200, 201), "pence", 200),
        *((scaled(factor, 200, 201), "bad tick", 200) for factor in (10, 0.1, 1.5, 0.6)),
        (scaled(3, 200, 202), "bad tick", 200),
        (OIL.mask(OIL.index.isin(OIL.index[201:215])).ffill(), "frozen", 200),
    ],
)
def test_a_fault_is_named_and_its_fix_mends_it(faulty, cause, day):
    message = said(faulty)
    assert all(part in message for part in ("'OIL'", cause, str(OIL.index[day].date())))
    fix = tomllib.loads(re.search(r"(splits = \{.*?\}|exclude = \[.*\])", message)[0])
    mended = book(faulty, **fix)
    assert not checked(mended).warnings
    assert mended.assets["OIL"].spot == pytest.approx(OIL.iloc[-1])
    assert mended.assets["OIL"].vol == pytest.approx(
        book(OIL).assets["OIL"].vol, rel=1e-9 if "splits" in fix else 0.03
    )


def test_a_long_freeze_is_left_out_by_the_window():
    frozen = OIL.mask(OIL.index.isin(OIL.index[50:150])).ffill()
    mended = book(frozen, **tomllib.loads(re.search(r"window = \d+", said(frozen))[0]))
    assert not checked(mended).warnings
    assert mended.assets["OIL"].vol == pytest.approx(book(OIL[150:]).assets["OIL"].vol)


@pytest.mark.parametrize(
    ("history", "keys"),
    [
        (OIL.mask(OIL.index.isin(OIL.index[201:215])), {}),
        (OIL.mask(OIL.index.isin(OIL.index[201:215])), {"exclude": [DAY]}),
        (OIL, {"exclude": [[str(OIL.index[100].date()), DAY]]}),
    ],
)
def test_a_gap_is_named_unless_it_is_short_and_was_excluded(history, keys):
    assert "history-gap" in [found.code for found in checked(book(history, **keys)).warnings]


def test_a_move_may_be_called_real_and_a_split_stated_twice_is_noticed():
    assert not said(scaled(2, 0, 200), splits={DAY: 1})
    assert "adjusted already" in said(OIL, splits=f"{DAY} = 2-for-1")


def test_a_later_split_leaves_the_spot_as_it_traded():
    asset = {"history": scaled(2, 0, 200), "splits": {DAY: 2}}
    built = qt.Book(horizon=1, as_of=OIL.index[150], assets={"OIL": asset}, positions=[])
    assert built.assets["OIL"].spot == 2 * OIL.iloc[150]


@pytest.mark.parametrize(
    ("history", "keys", "message"),
    [
        (scaled(0, 200, 201), {"model": "normal"}, f"to 0 on {DAY}.*bad tick"),
        (scaled(0, 200, 201), {}, f"0 on {DAY}.*exclude"),
        (scaled(2.27, 200), {}, f"on {DAY}, with the next, gives .*% of its variance"),
        (OIL[::5].reindex(OIL.index).ffill(), {}, "unchanged on 80%.*stale"),
        (OIL.pct_change(), {}, "look like returns"),
        (OIL.pct_change(), {"model": "normal"}, "look like returns"),
        (100 * OIL.pct_change(), {"model": "normal"}, "look like returns"),
        (1 + OIL.pct_change(), {}, "look like returns"),
        (OIL.rename("GAS"), {}, "prices of 'GAS', not of 'OIL'"),
        (OIL.to_frame().assign(Ticker="GAS"), {}, "prices of 'GAS', not of 'OIL'"),
        (OIL, {"spot": OIL.iloc[-1] / 100}, "pence"),
        (OIL, {"exclude": ["2025-12-25", "2020-01-01"]}, "exclude has 2020-01-01"),
        (OIL, {"splits": {"soon": 2}}, "must give the first date"),
    ],
)
def test_what_else_is_named(history, keys, message):
    assert re.search(message, said(history, **keys))


def test_a_stand_in_can_be_confirmed_and_pence_converted():
    assert not said(OIL.to_frame().assign(Ticker="GAS"), column="GAS")
    assert not said(100 * OIL, scale=0.01, spot=OIL.iloc[-1])


@pytest.mark.parametrize(
    ("gas", "message"),
    [
        (PRICES.GAS[:-30], "'GAS': its history ends on .* before that of 'OIL'"),
        (OIL.rename("Last"), "the same as"),
    ],
)
def test_histories_are_set_beside_each_other(gas, message):
    assets = {"OIL": {"history": OIL}, "GAS": {"history": gas}}
    assert re.search(
        message, "".join(checked(qt.Book(horizon=1, assets=assets, positions=[])).warnings)
    )


def test_a_backtest_checks_all_the_days_that_it_uses():
    assets = {"OIL": {"history": scaled(2, 0, 150), "window": 120}}
    built = qt.Book(horizon="1bd", assets=assets, positions=HOLDINGS[:1])
    assert not checked(built).warnings
    assert "split" in qt.backtest(built, days=60, method="historical").warnings[0]


def test_the_spot_is_the_close_and_the_returns_are_the_adjusted_ones():
    quotes = pd.DataFrame({"Close": scaled(1.03, 0, 200) * 1.1, "Adj Close": OIL})
    asset = book(quotes).assets["OIL"]
    assert (asset.spot, asset.vol) == pytest.approx(
        (1.1 * OIL.iloc[-1], book(OIL).assets["OIL"].vol)
    )


@pytest.mark.parametrize(
    ("week", "per_year"), [("Sun Mon Tue Wed Thu", 252), ("Mon Tue Wed Thu Fri Sat", 302)]
)
def test_any_trading_week(week, per_year):
    days = pd.bdate_range("2025-01-01", periods=len(OIL), freq="C", weekmask=week)
    vol = book(OIL.set_axis(days)).assets["OIL"].vol
    assert vol == pytest.approx(np.log(OIL).diff().std() * per_year**0.5)


def test_sound_histories_raise_no_doubt():
    rng = np.random.default_rng(1)
    moves = rng.standard_t(8, (300, 200)) * rng.uniform(0.003, 0.05, 200)
    prices = pd.DataFrame(50 * np.exp(moves.cumsum(axis=0)), OIL.index).round(2).add_prefix("S")
    positions = [qt.Stock(asset=name, quantity=1) for name in prices]
    assert not about_the_data(
        qt.Book(horizon=1, history=prices, positions=positions, correlation=0)
    )


@needs_data
@pytest.mark.parametrize("file", ["brent-daily", "wti-daily", "henry-hub-daily", "euro-rates"])
@pytest.mark.slow
def test_real_crashes_are_not_called_faults(file):
    for _, prices in pd.read_csv(DATA / f"{file}.csv", index_col=0, parse_dates=True).items():
        prices = prices.dropna().rename("Price")
        wildest = np.log(prices.clip(1e-3)).diff().abs().nlargest(8).index
        for end in (prices.index[-1], *wildest):  # as the file stood on each of those days too
            doubts = said(prices[:end], model="normal", window=20_000)
            assert not re.search("split|tick|pence|like returns", doubts)
