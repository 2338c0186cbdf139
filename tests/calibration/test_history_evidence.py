"""What a history's titles and moves show about how to read it."""

import numpy as np
import pandas as pd
import pytest

import quantail as qt
from histories import prices_from
from quantail._portfolio.book import checked


def walks(names, days=300, seed=1):
    return prices_from(np.random.default_rng(seed).normal(0, 0.01, (days, len(names))), names)


def book_of(history, names, horizon="1bd", **keys):
    held = [qt.Stock(asset=name, quantity=1) for name in names]
    keys = {"positions": held, "correlation": "history"} | keys
    return qt.Book(horizon=horizon, history=history, **keys)


def findings(book, code):
    return [found for found in checked(book).warnings if found.code == code]


def in_levels(prices, fields):
    return pd.concat({field: prices * scale for field, scale in fields.items()}, axis=1)


FIELDS = {"Close": 1, "Low": 0.9, "Open": 0.95}
LAYOUTS = {
    "wide": lambda prices: prices,
    "captioned": lambda prices: pd.concat({"Daily prices": prices}, axis=1),
    "capitals": lambda p: in_levels(p, {"CLOSE": 1, "LOW": 0.9}).swaplevel(axis=1),
    "suffixes": lambda prices: prices.add_suffix(" US Equity"),
    "fields above": lambda prices: in_levels(prices, FIELDS),
    "names above": lambda prices: in_levels(prices, FIELDS).swaplevel(axis=1),
    "dotted": lambda p: pd.concat([p.add_suffix(f".{f}") * k for f, k in FIELDS.items()], axis=1),
    "long": lambda p: (
        in_levels(p, FIELDS).stack().rename(columns=str.upper).rename_axis(["Date", "Symbol"])
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("names", [["ELM", "LOW", "NET"], ["LOW", "OPEN"]])
def test_a_ticker_may_be_named_like_a_field(layout, names):
    spots = 1 + np.arange(len(names))
    book = book_of(LAYOUTS[layout](walks(names) * spots), names)
    assert [book.assets[name].spot for name in names] == pytest.approx(100 * spots)


def test_the_file_of_the_ticker_low_gives_its_close():
    bars = walks(["Close"]).eval("High = Close * 1.1").eval("Low = Close * 0.9")
    assert book_of(bars, ["LOW"]).assets["LOW"].spot == pytest.approx(100)


@pytest.mark.parametrize("kind", ["periods", "texts", "parquet texts", "dask"])
def test_an_index_gives_its_dates(kind, tmp_path):
    prices, path = walks(["A", "B"]), tmp_path / "prices.parquet"
    texts = prices.set_axis(list(prices.index.strftime("%Y-%m-%d")))
    if kind == "dask":
        source = pytest.importorskip("dask.dataframe").from_pandas(prices, npartitions=2)
    elif kind == "texts":
        source = texts
    else:
        (prices.to_period("D") if kind == "periods" else texts).to_parquet(source := path)
    series = checked(book_of(source, ["A", "B"])).calibration.specifications["B"].history.series
    assert list(series.dates) == list(prices.index.to_numpy("datetime64[D]"))
    assert series.prices == pytest.approx(prices.B.to_numpy())


def test_a_column_confirms_a_stand_in(tmp_path):
    prices = walks(["Close"])
    for name in ("SPX", "COPY"):
        prices.to_csv(tmp_path / f"{name}.csv")
    index = {"history": prices.set_axis(["SPX"], axis=1)}

    def codes(**fund):
        book = book_of(None, ["SPX", "FUND"], assets={"SPX": index, "FUND": fund})
        return {found.code for found in checked(book).warnings}

    assert codes(history=tmp_path / "SPX.csv") == {"wrong-history", "duplicate-history"}
    assert not codes(history=tmp_path / "SPX.csv", column="SPX")
    assert not codes(history=tmp_path / "COPY.csv", column="Close")


def cash_book(columns, currency, book_currency="USD", **keys):
    history = walks(list(columns)) / 100 * list(columns.values())
    held, assets = [qt.Cash(asset=currency, quantity=1)], {currency: {"rate": 0.01} | keys}
    return book_of(history, [], positions=held, assets=assets, currency=book_currency)


@pytest.mark.parametrize(
    ("columns", "currency", "spot"),
    [
        ({"EUR Curncy": 1.1, "JPY Curncy": 150}, "EUR", 1.1),
        ({"EUR Curncy": 1.1, "JPY Curncy": 150}, "JPY", 1 / 150),
        ({"EUR": 1.2, "JPY": 150}, "EUR", 1.2),
        ({"CAD=X": 1.38}, "CAD", 1 / 1.38),
        ({"EUR=X": 0.9}, "EUR", 1 / 0.9),
        ({"AUD=": 0.66, "CHF=": 0.8}, "CHF", 1 / 0.8),
        ({"USD/CHF": 0.8, "EURCHF": 0.9}, "CHF", 1 / 0.8),
        ({"CAD per USD": 1.38, "A": 1}, "CAD", 1 / 1.38),
        ({"GBPUSD=X": 1.3, "A": 1}, "GBP", 1.3),
    ],
)
def test_a_title_gives_the_column_and_the_direction_of_a_rate(columns, currency, spot):
    book = cash_book(columns, currency)
    assert book.assets[currency].spot == pytest.approx(spot)
    assert all(found.severity == "note" for found in checked(book).warnings)
    again = checked(book.replace(assets=book.assets))
    assert again.calibration.specifications[currency].history.price_on(None) == pytest.approx(spot)
    assert all(found.severity == "note" for found in again.warnings)


def test_a_rate_against_another_currency_is_an_error():
    (found,) = findings(cash_book({"JPY=X": 150}, "JPY", "EUR"), "wrong-history")
    assert "between USD and JPY, but the book is in EUR" in found


def front_month(seed=1, gap=0.1):
    """Return prices that roll three trading days before each month's end, and their true vol."""
    rng = np.random.default_rng(seed)
    moves, dates = rng.normal(0, 0.02, 500), prices_from(np.zeros(500)).index[1:]
    rolls = np.flatnonzero(np.diff(dates.month)) - 1
    gaps = np.zeros(500)
    gaps[rolls] = gap * rng.choice([-1, 1], len(rolls))
    true_vol = np.delete(moves, rolls).std(ddof=1) * 252**0.5
    return prices_from(moves + gaps, ["GAS"]), true_vol, list(dates[rolls - 1].date)


def futures_book(prices, **keys):
    held = [qt.Future(asset="GAS", quantity=1, maturity="1m")]
    return book_of(prices, [], positions=held, assets={"GAS": keys})


def test_rolls_under_a_future_are_an_error_whose_advice_works():
    prices, true_vol, expiries = front_month()
    (found,) = findings(futures_book(prices), "rolls-uncertain")
    assert found.severity == "error"
    for advice in (True, expiries):
        book = futures_book(prices, expiries=advice)
        assert book.assets["GAS"].vol == pytest.approx(true_vol)
        assert book.assets["GAS"].spot == pytest.approx(100)
        assert [found.code for found in checked(book).warnings] == ["rolls-removed"]
        assert not findings(book.replace(assets=book.assets), "rolls-uncertain")
    assert not findings(futures_book(prices, expiries=False), "rolls-uncertain")
    assert not findings(book_of(prices, ["GAS"]), "rolls-uncertain")
    assert findings(book_of(prices.add_suffix("=F"), ["GAS=F"]), "rolls-uncertain")


def test_large_moves_on_no_calendar_are_not_rolls():
    for seed in range(5):
        prices = prices_from(0.01 * np.random.default_rng(seed).standard_t(2.5, 500), ["GAS"])
        assert not findings(futures_book(prices), "rolls-uncertain")
    with pytest.raises(qt.InputError, match="no regular days stand out"):
        futures_book(prices, expiries=True)


def closing_apart(hours, correlation=0.8):
    rng, matrix = np.random.default_rng(1), [[1, correlation], [correlation, 1]]
    moves = 0.002 * rng.multivariate_normal([0, 0], matrix, 24 * 1001)
    west, east = moves[24:, 0], moves[24 - hours : len(moves) - hours, 1]
    daily = np.column_stack([west, east]).reshape(-1, 24, 2).sum(axis=1)
    return prices_from(daily, ["WEST", "EAST"])


@pytest.mark.parametrize(
    ("hours", "horizon", "correlation", "severities"),
    [
        (16, "10bd", 0.8 * (1 - 16 / 24 / 5), ["note"]),
        (16, "1bd", None, []),
        (8, "10bd", None, ["warning"]),
        (0, "10bd", None, []),
    ],
)
def test_a_late_close_counts_over_several_days(hours, horizon, correlation, severities):
    """Where no correlation is given, it must be the sample's of the same day."""
    book = book_of(prices := closing_apart(hours), ["WEST", "EAST"], horizon, window=1000)
    same_day = np.log(prices).diff().corr().iloc[0, 1]
    expected = pytest.approx(correlation, abs=0.06) if correlation else pytest.approx(same_day)
    assert checked(book).definition.dependence.dense()[0, 1] == expected
    assert [found.severity for found in findings(book, "closes-apart")] == severities


def test_a_wide_book_shows_no_lead_by_chance():
    rng, names = np.random.default_rng(1), [f"S{k}" for k in range(60)]
    moves = 0.01 * (rng.standard_t(3, (120, 60)) + rng.standard_t(3, (120, 1)))
    assert not findings(book_of(prices_from(moves, names), names, "10bd"), "closes-apart")


@pytest.mark.parametrize(
    ("title", "noise", "aftershock", "is_suspected"),
    [
        ("Close", 0.01, 0, True),
        ("Adj Close", 0.01, 0, False),
        ("Close", 0.01, 0.1, False),
        ("Close", 0.065, 0, False),
    ],
)
def test_a_fall_by_half_is_a_split_only_if_nothing_shows_a_crash(
    title, noise, aftershock, is_suspected
):
    moves = noise * np.random.default_rng(1).choice([-1, 1], 300)
    moves[200], moves[201] = -np.log(2), moves[201] + aftershock
    book = book_of(prices_from(moves, [title]), ["A"])
    assert bool(findings(book, "suspected-split")) == is_suspected
    assert is_suspected or title != "Adj Close" or findings(book, "dominant-move")


def test_a_fall_by_half_in_nearby_contracts_is_a_real_move():
    moves = np.random.default_rng(1).normal(0, 0.02, (300, 1)) * [1, 0.9]
    moves[200] = -np.log(2)
    curve = {"model": "futures", "tenors": {"CL01": "1m", "CL02": "2m"}, "expiries": False}
    book = book_of(prices_from(moves, ["CL01", "CL02"]), [], assets={"OIL": curve})
    assert not findings(book, "suspected-split")


def test_many_suspected_splits_are_one_warning_with_a_count():
    moves, names = np.random.default_rng(1).normal(0, 0.01, (120, 30)), [f"S{k}" for k in range(30)]
    moves[20 + 2 * np.arange(30), np.arange(30)] = -np.log(2)
    warnings = qt.value(book_of(prices_from(moves, names), names)).warnings
    (found,) = [found for found in warnings if found.code == "suspected-split"]
    assert "This was found 30 times" in found


def test_a_backtest_escapes_its_currency():
    book = book_of(walks(["A"]), ["A"], currency="EUR\x1b[2J", window=100)
    text = str(qt.backtest(book, days=30, method="historical"))
    assert "EUR" in text
    assert "\x1b" not in text
