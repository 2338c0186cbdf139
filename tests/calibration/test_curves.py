"""Curves fitted from generated histories, whose true moves are known."""

import json
import math

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import quantail as qt
from quantail._cli.main import main
from quantail._market import bootstrap
from quantail._portfolio.book import checked

DAYS = pd.bdate_range("2022-01-03", periods=620)
EXPIRIES = [
    pd.offsets.BDay().rollback(d)
    for d in pd.date_range("2022", "2026", freq="MS") + pd.Timedelta(days=19)
]
TENORS = {"CL02": "2m", "CL11": "11m"}
SPREAD = [qt.Future(asset="OIL", quantity=q, maturity=t) for q, t in ((1, "2m"), (-1, "11m"))]


def nearby(season, slope=0.0):
    """The table, and each day's true log move of the contracts in CL02 and CL11."""
    rng, ends = np.random.default_rng(3), np.array(EXPIRIES, "datetime64[D]")
    years = (ends - DAYS.values.astype("datetime64[D]")[:, None]).astype(int) / 365
    shocks = rng.standard_normal((2, len(DAYS), 1)) / math.sqrt(252)
    moves = 0.3 * np.exp(-1.2 * years.clip(0)) * shocks[0] + 0.2 * shocks[1]
    moves += 2e-4 * rng.standard_normal(moves.shape)
    months = np.arange(len(ends))
    prices = 70 * np.exp(
        season * np.cos(np.pi * months / 6) + slope * months + moves.cumsum(axis=0)
    )
    held, rows = (
        np.argmax(years >= 0, axis=1)[:, None] + np.arange(12),
        np.arange(len(DAYS))[:, None],
    )
    table = pd.DataFrame(prices[rows, held].round(2), DAYS, [f"CL{k:02}" for k in range(1, 13)])
    return table, moves[rows, held][-500:, [1, 10]]


def oil_book(table, keys=(), **top):
    assets = {"OIL": {"model": "futures", "history": table, "tenors": TENORS, **dict(keys)}}
    return qt.Book(**{"horizon": "1bd", "assets": assets, "positions": SPREAD} | top)


@pytest.mark.parametrize(("season", "slope"), [(0.15, 0), (0.01, 0), (0, 0.04), (0, 0)])
def test_a_roll_is_not_a_return(season, slope):
    table, moves = nearby(season, slope)
    book = oil_book(table)
    assert book.assets["OIL"].vol == pytest.approx(moves.std(axis=0) * math.sqrt(252), rel=0.015)
    today = table[list(TENORS)].to_numpy()[-1]
    assert [price for _, price in book.assets["OIL"].curve] == today.tolist()
    expected = qt.from_losses(-np.expm1(moves) @ (today * [1, -1]), 0.95)[0.95].cvar.value
    found = qt.estimate(book, 0.95, method="historical")[0.95].cvar.value
    assert found == pytest.approx(expected, rel=0.03)


def test_columns_with_no_neighbours_need_their_expiries():
    table, moves = nearby(0.15)
    table = table[list(TENORS)]
    assert "its rolls cannot be found" in " ".join(checked(oil_book(table)).warnings)
    book = oil_book(table, {"expiries": EXPIRIES})
    assert book.assets["OIL"].vol == pytest.approx(moves.std(axis=0) * math.sqrt(252), rel=0.04)
    assert not checked(book).warnings


def test_a_backtest_takes_each_days_own_prices_and_true_move():
    table, moves = nearby(0.15)
    found = qt.backtest(oil_book(table, model="garch", window=520), days=45, evaluations=3000)
    held = table[["CL02", "CL11"]].to_numpy()[-46:-1] * [1, -1]
    assert found.losses == pytest.approx(-np.sum(held * np.expm1(moves[-45:]), axis=1), abs=0.03)


def yields():
    """Par yields in percent, and the zero rates behind them."""
    shocks = np.random.default_rng(5).standard_normal((len(DAYS), 3)) @ np.triu(np.ones((3, 3)))
    zeros = np.array([0.002, 0.01, 0.02]) + 3e-4 * shocks.cumsum(axis=0)
    par = {}
    for tenor in (2, 5, 10):
        times = np.arange(1, 2 * tenor + 1) / 2
        discounts = np.exp(-np.array([np.interp(times, [2, 5, 10], row) for row in zeros]) * times)
        par[f"Y{tenor}"] = 200 * (1 - discounts[:, -1]) / discounts.sum(axis=1)
    return pd.DataFrame(par, DAYS), zeros


def bond_book(table, keys=(), **top):
    curve = {"model": "yield_curve", "tenors": {"Y10": "10y", "Y2": "2y", "Y5": "5y"}, **dict(keys)}
    bond = qt.Bond(asset="GOV", quantity=100, coupon=0, maturity=5 + 1 / 252)
    usual = {"horizon": "1bd", "history": table, "assets": {"GOV": curve}, "positions": [bond]}
    return qt.Book(**usual | top)


@pytest.mark.parametrize("form", ["percent", "fractions", "zero"])
def test_yields_are_fitted_as_zero_rates(form):
    table, zeros = yields()
    table = {"percent": table, "fractions": table / 100}.get(form, 0 * table + zeros)
    book = bond_book(table, {"quotes": "zero"} if form == "zero" else {})
    moves = np.diff(zeros[-501:], axis=0)
    assert zeros.min() < 0
    assert book.assets["GOV"].zero_rates == pytest.approx(zeros[-1], abs=1e-12)
    assert book.assets["GOV"].vol == pytest.approx(moves.std(axis=0, ddof=1) * math.sqrt(252))
    assert book.correlation[1:, 1:] == pytest.approx(np.corrcoef(moves.T))
    assert not checked(book).warnings
    today = math.exp(-np.interp(5 + 1 / 252, [2, 5, 10], zeros[-1]) * (5 + 1 / 252))
    losses = 100 * (today - np.exp(-5 * (zeros[-1, 1] + moves[:, 1])))
    found = qt.estimate(book, method="historical", by="asset")
    assert found[0.99].cvar.value == pytest.approx(qt.from_losses(losses)[0.99].cvar.value)
    assert " bp" in str(found)


def test_the_bootstrap_of_a_bill_is_simple_interest():
    found = bootstrap.zero_rates([0.25], np.array([[0.04]]), 2)
    assert found[0, 0] == pytest.approx(4 * math.log(1.01))


def test_a_curve_and_a_stock_are_correlated_from_history(tmp_path):
    table, zeros = yields()
    table["A"] = 100 * np.exp(20 * zeros[:, 1])
    table.to_csv(tmp_path / "prices.csv", index_label="Date")
    (tmp_path / "book.toml").write_text(
        """horizon = "1bd"\nhistory = "prices.csv"\ncorrelation = "history"
        assets.GOV = {model = "yield_curve", tenors = {Y2 = "2y", Y5 = "5y", Y10 = "10y"}}
        positions = [{type = "stock", asset = "A", quantity = 1}]"""
    )
    book = qt.load(tmp_path / "book.toml")
    assert list(book.assets) == ["GOV", "A", "GOV 2y", "GOV 5y", "GOV 10y"]
    assert book.correlation[1, 3] == pytest.approx(1)
    summary = CliRunner().invoke(main, ["fit", str(tmp_path / "book.toml"), "--json"]).stdout
    assert json.loads(summary)["curves"] == {"GOV": "par yields in percent"}


def test_a_bad_yield_is_named():
    table, _ = yields()
    table.iloc[-50, 1] += 3
    assert f"exclude = [{DAYS[-50].date()}]" in " ".join(checked(bond_book(table)).warnings)


@pytest.mark.parametrize(
    ("keys", "top", "words"),
    [
        ({"tenors": {"Y3": "3y"}}, {}, "'Y3' is not in history"),
        ({"tenors": {"Y2": "2y", "Y5": "24m"}}, {}, "no repeats"),
        ({"expiries": False}, {}, "expiries cannot go with the model yield_curve"),
        ({"scale": 100}, {}, "Set scale"),
        ({}, {"model": "nig"}, "cannot be fitted as 'nig'"),
        ({"tenor_correlation": 0.5}, {"correlation": "history"}, "Remove one"),
    ],
)
def test_a_bad_fit_is_refused(keys, top, words):
    with pytest.raises(qt.InputError, match=words):
        bond_book(yields()[0], keys, **top)


def test_two_factors_are_not_fitted():
    assets = {"OIL": {"model": "futures", "history": nearby(0)[0]}}
    with pytest.raises(qt.InputError, match="two factors cannot be fitted"):
        qt.Book(horizon=1, assets=assets, positions=[])
