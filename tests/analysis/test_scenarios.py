"""Tables of scenarios."""

import json

import numpy as np
import pandas as pd
import pytest

import quantail as qt
from normal_books import normal_book, normal_risk
from support import assert_agrees

HELD = [10, -5, 8, 0]
BOOK = normal_book(HELD, groups=['=cmd|"x"', "b,\N{EURO SIGN}", "b,\N{EURO SIGN}", None])


@pytest.mark.parametrize("method", ["auto", "plain"])
def test_a_table_holds_the_books_law(method):
    table = qt.scenarios(BOOK, 20_001, by="group", method=method, seed=1)
    frame = table.to_frame()
    assert len(frame) == len(table) == 20_001
    assert frame["weight"].sum() == pytest.approx(1)
    assert frame.filter(like="loss: ").sum(axis=1).to_numpy() == pytest.approx(
        frame["loss"], abs=1e-9
    )
    assert frame.filter(like="move: ").to_numpy() @ HELD[:3] == pytest.approx(
        -frame["loss"], abs=1e-9
    )
    found = qt.from_losses(frame)
    for own, truth in zip((found.var, found.cvar), normal_risk(HELD), strict=True):
        assert_agrees(own, truth)
        assert method == "plain" or own.value == pytest.approx(truth, rel=2e-3)


@pytest.mark.parametrize("name", ["table.csv", "table.parquet"])
def test_a_file_gives_the_same_figures(name, tmp_path, monkeypatch):
    monkeypatch.setattr("quantail._methods.draws._NUMBERS_AT_ONCE", 5000)
    table, path = qt.scenarios(BOOK, 5000, by="group", seed=1), tmp_path / name
    (table.to_csv if name.endswith("csv") else table.to_parquet)(path)
    assert qt.from_losses(path).levels == qt.from_losses(table).levels
    read = pd.read_csv(path) if name.endswith("csv") else pd.read_parquet(path)
    pd.testing.assert_frame_equal(read, table.to_frame())
    assert not any(title.startswith("=") for title in read)


def test_a_part_with_no_name_is_not_taken_for_the_loss():
    frame = qt.scenarios(normal_book(HELD), 5000, by="group", seed=1).to_frame()
    frame["loss: (no group)"] *= 2
    assert qt.from_losses(frame).var == qt.from_losses(frame[["weight", "loss"]]).var


def test_history_has_its_dates(tmp_path):
    days = pd.bdate_range("2020", periods=301)
    prices = pd.Series(np.exp(np.random.default_rng(1).standard_normal(301).cumsum() / 100), days)
    book = qt.Book(
        horizon="2bd", history=prices.to_frame("A"), positions=[qt.Stock(asset="A", value=100)]
    )
    table = qt.scenarios(book, method="historical", by="asset")
    assert table["loss: A"] == pytest.approx(-100 * prices.pct_change(2).dropna())
    assert json.loads(json.dumps(table.to_dict()))["columns"]["to"][0] == "2020-01-03"
    table.to_csv(tmp_path / "past.csv")
    found = qt.from_losses(tmp_path / "past.csv", 0.95)
    assert found.cvar.value == pytest.approx(
        qt.estimate(book, 0.95, method="historical").cvar.value
    )
    with pytest.raises(qt.InputError, match="Leave the count out"):
        qt.scenarios(book, 100, method="historical")


def test_the_papers_procedure_has_no_table():
    with pytest.raises(qt.InputError, match="not 'paper'"):
        qt.scenarios(BOOK, method="paper")
