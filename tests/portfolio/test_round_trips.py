"""A book that is rebuilt from its own assets, positions or correlation is the same book."""

import numpy as np
import pandas as pd
import pytest

import quantail as qt
from quantail._portfolio.book import checked

DAYS = pd.bdate_range("2023-01-02", periods=300)
WALKS = np.random.default_rng(1).standard_normal((300, 4)).cumsum(axis=0)
CURVE = qt.YieldCurve(
    tenors=["2y", "10y"], zero_rates=[0.03, 0.04], vol=0.01, tenor_correlation=0.8
)
BOND = qt.Bond(asset="GOV", quantity=1000, coupon=0.04, maturity=7)


def var(book, **options):
    return qt.estimate(book, 0.99, evaluations=4096, seed=1, threads=1, **options).var.value


def export_book():
    rows = {
        "Symbol": ["RHEIN", "KAMI"],
        "Qty": [100, 1000],
        "Type": "stock",
        "Currency": ["EUR", "JPY"],
    }
    assets = {
        "RHEIN": qt.GBM(spot=200, vol=0.25),
        "KAMI": qt.GBM(spot=3000, vol=0.3),
        "JPY": qt.GBM(spot=0.006, vol=0.1, rate=0),
    }
    export = pd.DataFrame(rows | {"Market Value": [20_000, 3e6], "Comment": ["a", "b"]})
    return qt.Book(horizon="10bd", currency="EUR", assets=assets, positions=export, correlation=0.2)


def test_positions_keep_their_rows_currencies_values_and_warnings():
    book = export_book()
    found = qt.value(book.replace(positions=[*book.positions, qt.Stock(asset="RHEIN", quantity=1)]))
    assert found.total == pytest.approx(38_200)
    assert found.assets["KAMI"].market_value == pytest.approx(18_000)
    assert [each.code for each in found.warnings] == ["unused-columns"]


def test_a_changed_position_keeps_its_currency_but_not_its_reported_value():
    book = export_book()
    doubled = book.positions[1].model_copy(update={"quantity": 2000.0})
    found = qt.value(book.replace(positions=[doubled]))
    assert found.total == pytest.approx(36_000)
    assert found.assets["KAMI"].market_value is None


def test_a_view_of_a_row_equals_the_plain_position():
    assert export_book().positions[1] == qt.Stock(asset="KAMI", quantity=1000)


def test_a_solved_volatility_is_solved_again_from_the_rows_last_price():
    rows = {"Symbol": "A", "Qty": [-10], "Type": "put", "Strike": 100, "Expiry": "1y", "Quote": 9.0}
    book = qt.Book(
        horizon="1bd",
        assets={"A": qt.GBM(spot=100, vol=0.2)},
        positions=pd.DataFrame(rows),
        columns={"last_price": "Quote"},
        implied_vol="price",
    )
    moved = {"A": qt.GBM(spot=105, vol=0.2)}
    assert qt.value(book.replace(positions=book.positions, assets=moved)).total == pytest.approx(
        -90
    )


@pytest.mark.parametrize("key", ["assets", "correlation", "positions"])
@pytest.mark.parametrize("joined", [{"correlation": 0.2}, {"loadings": [[0.5], [0.4]]}])
def test_a_book_with_a_curve(key, joined):
    assets, held = (
        {"GOV": CURVE, "A": qt.GBM(spot=100, vol=0.2)},
        [BOND, qt.Stock(asset="A", quantity=1)],
    )
    book = qt.Book(horizon="10bd", assets=assets, positions=held, **joined)
    assert var(book.replace(**{key: getattr(book, key)})) == pytest.approx(var(book), rel=1e-9)


def test_a_curve_may_be_changed_among_a_books_own_assets():
    book = qt.Book(horizon="10bd", assets={"GOV": CURVE}, positions=[BOND])
    other = qt.YieldCurve(tenors=["5y"], zero_rates=0.05, vol=0.02)
    changed = book.replace(assets={**book.assets, "GOV": other})
    assert list(changed.assets) == ["GOV", "GOV 5y"]
    assert var(changed) == var(book.replace(assets={"GOV": other}))
    with pytest.raises(qt.InputError, match="it has a factor 'GOV 2y'"):
        book.replace(assets={**book.assets, "GOV 2y": qt.Bachelier(spot=0.03, vol=0.05)})


def test_a_whole_matrix_says_that_it_overrules_a_curves_own_correlation():
    book = qt.Book(horizon="10bd", assets={"GOV": CURVE}, positions=[BOND])
    assert not checked(book.replace(correlation=book.correlation)).warnings
    assert [each.code for each in checked(book.replace(correlation=np.eye(3))).warnings] == [
        "unused-key"
    ]


@pytest.fixture(scope="module")
def fitted():
    """Each history is the asset's own, so only the assets can carry them into another book."""
    prices = pd.DataFrame({"A": 50 * np.exp(0.01 * WALKS[:, 0])}, DAYS)
    prices.iloc[:100] *= 2
    vols = pd.DataFrame({"vol": 20 * np.exp(0.05 * WALKS[:, 1])}, DAYS)
    yields = pd.DataFrame(3 + 0.04 * WALKS[:, 2:], DAYS, ["a", "b"])
    assets = {
        "A": {"history": prices, "splits": {DAYS[100].date(): 2}, "vol_history": vols},
        "GOV": {"model": "yield_curve", "history": yields, "tenors": {"a": "2y", "b": "10y"}},
    }
    held = [BOND, qt.Put(asset="A", quantity=-10, strike="100%", maturity="6m")]
    return qt.Book(horizon="1bd", assets=assets, positions=held, correlation="history", window=200)


def test_fitted_assets_carry_their_histories(fitted):
    rebuilt = fitted.replace(assets=fitted.assets)
    assert var(rebuilt) == var(fitted)
    assert var(rebuilt, method="historical") == var(fitted, method="historical")
    ours, theirs = (qt.backtest(each, days=3, seed=1, threads=1) for each in (fitted, rebuilt))
    assert np.array_equal(ours.var, theirs.var)


def test_a_changed_copy_of_a_fitted_curve_moves_its_tenors(fitted):
    curve = fitted.assets["GOV"]
    wilder = curve.model_copy(update={"vol": tuple(2 * vol for vol in curve.vol)})
    changed = fitted.replace(assets={**fitted.assets, "GOV": wilder})
    assert changed.assets["GOV 2y"].vol == 2 * fitted.assets["GOV 2y"].vol
