"""Books of currencies, curves and smiles, under every method and feature."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import quantail as qt
from quantail._portfolio.examples import example_path
from support import assert_agrees, compiled

EXPECTED = json.loads((Path(__file__).parents[1] / "data" / "expected-desk.json").read_text())


def mixed_book(**keys):
    """Every kind of market at once, with enough options for tables."""
    days, rng = pd.bdate_range("2024-01-01", periods=330), np.random.default_rng(2)
    walks = (rng.standard_normal((330, 9)) + rng.standard_normal((330, 1))).cumsum(axis=0)
    levels = {"USD": 1.1, "A": 100, "IV": 20, "M1": 70, "M2": 69, "M3": 68}
    history = pd.DataFrame(np.exp(0.006 * walks[:, :6]) * list(levels.values()), days, list(levels))
    history[["E2", "E10", "U5"]] = 3 + 0.03 * walks[:, 6:]
    smile = [(t, k, v) for t in ("1m", "2y") for k, v in (("80%", 0.25), ("120%", 0.18))]
    oil = {"model": "futures", "tenors": {"M1": "1m", "M3": "6m"}, "expiries": False}
    assets = {
        "USD": {"rate": "UST", "inverted": True},
        "UST": {"model": "yield_curve", "tenors": {"U5": "5y"}},
        "BUND": {"model": "yield_curve", "tenors": {"E2": "2y", "E10": "10y"}},
        "A": {"currency": "USD", "surface": smile},
        "OIL": oil | {"currency": "USD", "vol_history": "IV"},
    }
    positions = [
        *(qt.Put(asset="A", quantity=-9, strike=f"{k}%", maturity="1y") for k in (90, 95, 100)),
        *(qt.Call(asset="USD", quantity=-3000, strike=f"{k}%", maturity="6m") for k in (99, 102)),
        qt.Stock(asset="A", value=500),
        qt.Cash(asset="USD", quantity=2000),
        qt.Bond(asset="UST", quantity=3000, coupon=0.03, maturity="6y", price=99),
        qt.Swap(asset="BUND", quantity=-5000, fixed_rate=0.03, maturity=4.003, fixing=0.03),
        qt.Call(asset="OIL", quantity=-20, strike="100%", maturity="3m", future_maturity="4m"),
        qt.AsianPut(asset="OIL", quantity=10, strike="101%", start="1bd", maturity="2m", fixings=5),
    ]
    usual = {"horizon": "3bd", "currency": "EUR", "rate": "BUND", "correlation": "history"}
    return qt.Book(**usual | keys, history=history, window=300, assets=assets, positions=positions)


@pytest.mark.parametrize("name", EXPECTED)
@pytest.mark.parametrize("method", ["auto", "plain"])
def test_an_example_matches_its_reference(name, method):
    result = qt.estimate(qt.load(example_path(name)), evaluations=2**17, method=method, seed=1)
    for row in EXPECTED[name]:
        for measure in ("var", "cvar"):
            found = getattr(result[row["level"]], measure)
            assert_agrees(found, row[measure]["value"], row[measure]["error"])


@pytest.mark.parametrize("keys", [{}, {"model": "garch"}, {"correlation": 0.2}])
def test_the_methods_agree_on_a_mixed_book(keys):
    book = mixed_book(**keys)
    auto = qt.estimate(book, rel_tol=0.005, seed=1)[0.99].cvar
    for method in ("plain", "paper"):
        other = qt.estimate(book, method=method, evaluations=100_000, seed=1)[0.99].cvar
        assert_agrees(other, auto.value, auto.stderr)


def test_history_agrees_with_the_model_that_it_came_from():
    book = mixed_book(horizon="1bd")
    simulated = qt.estimate(book, 0.9, seed=1)[0.9].cvar.value
    assert_agrees(qt.estimate(book, 0.9, method="historical", by="position")[0.9].cvar, simulated)


def test_contributions_are_the_slopes_of_cvar():
    book, usual = mixed_book(), {"evaluations": 2**18, "seed": 1}
    assert compiled(book).tables == 2
    parts = qt.estimate(book, by="position", **usual)[0.99].contributions.values()
    direct = qt.estimate(book.replace(tabulate=False), by="position", **usual)[0.99].contributions
    for part, other in zip(parts, direct.values(), strict=True):
        assert_agrees(part.cvar, other.cvar.value, other.cvar.stderr + 1e-9)
    for index in (0, 7, 8):
        sides = []
        for factor in (1.1, 0.9):
            held = list(book.positions)
            held[index] = held[index].model_copy(update={"quantity": factor * held[index].quantity})
            sides.append(qt.estimate(book.replace(positions=held), **usual)[0.99].cvar)
        slope = (sides[0].value - sides[1].value) / 0.2
        assert list(parts)[index].cvar.value == pytest.approx(slope, abs=0.002 * sides[0].value)


def test_a_checkpoint_knows_its_markets(tmp_path):
    asked = {"evaluations": 30_000, "checkpoint": tmp_path / "run"}
    assert qt.estimate(mixed_book(), **asked).levels == qt.estimate(mixed_book(), **asked).levels
    with pytest.raises(qt.InputError, match="another book"):
        qt.estimate(mixed_book(rate=0.03), **asked)


def test_a_mixed_book_is_backtested_under_each_model():
    found = qt.backtest_models(mixed_book(horizon="1bd"), days=12, evaluations=4000, seed=1)
    first, *others = found.backtests.values()
    assert first.currency == "EUR"
    for other in others:
        assert np.mean(other.var) == pytest.approx(np.mean(first.var), rel=0.4)
        assert other.losses == pytest.approx(first.losses, abs=0.05 * np.mean(first.var))


@pytest.mark.parametrize(("strike", "warns"), [(90, False), (140, True)])
def test_exercise_before_the_horizon_is_named_where_it_matters(strike, warns):
    put = qt.Put(asset="A", quantity=-1, strike=strike, maturity="1y", exercise="american")
    assets = {"A": qt.GBM(spot=100, vol=0.2)}
    result = qt.estimate(qt.Book(horizon="1m", rate=0.06, assets=assets, positions=[put]))
    assert ("would be exercised" in " ".join(result.warnings)) == warns
