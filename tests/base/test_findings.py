"""Typed warnings: their catalogue, their merging, and the key `accept`."""

import pickle
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import quantail as qt
from quantail._base.codes import CODES
from quantail._base.findings import at, merged

ROOT = Path(__file__).parents[2]


def test_the_manual_lists_each_code_under_its_severity():
    sections = re.split(r"^## (\w+)s$", (ROOT / "docs/warnings.md").read_text(), flags=re.M)[1:]
    listed = {
        code: title.lower()
        for title, text in zip(sections[::2], sections[1::2], strict=True)
        for code in re.findall(r"^\| `([\w-]+)`", text, re.M)
    }
    assert listed == CODES


def test_the_source_raises_each_code_of_the_catalogue_and_no_other():
    files = (file for file in (ROOT / "python/quantail").rglob("*.py") if file.name != "codes.py")
    source = "".join(file.read_text() for file in files)
    assert {code for code in CODES if f'"{code}"' not in source} == {"unclassified"}
    assert set(re.findall(r'Finding\(\s*"([^"]+)",', source)) <= CODES.keys()


def test_findings_with_one_code_are_merged_and_nothing_is_lost():
    ticks = [qt.Finding("bad-tick", f"It jumps by {k}.", f"asset {k}") for k in range(80)]
    error = qt.Finding("price-unit", "It is in pence.")
    first, second = found = merged([*ticks, error, ticks[0]])
    assert first == error
    assert (second.code, second.place) == ("bad-tick", "asset 0, asset 1, asset 2 and 77 more")
    assert "80 times" in second
    assert "jumps by 3" not in second
    assert list(second.details) == ticks
    assert merged(found) == found


def test_a_finding_keeps_its_attributes_in_another_process():
    (found,) = merged(
        at("a.csv", [qt.Finding("bad-tick", "It jumps.", f"row {k}") for k in (1, 2)])
    )
    copy = pickle.loads(pickle.dumps(found))
    assert (copy, vars(copy)) == (found, vars(found))
    assert copy.details[1].place == "a.csv: row 2"


def test_accept_makes_a_note_of_a_finding_in_every_result():
    prices = np.exp(0.01 * np.random.default_rng(1).standard_normal((300, 2)).cumsum(axis=0))
    book = qt.Book(
        horizon="1bd",
        history=pd.DataFrame(prices, pd.bdate_range("2024", periods=300), ["A", "B"]),
        window=200,
        positions=[qt.Stock(asset=name, value=1) for name in "AB"],
        stress={"crash": {"prices": {"*": "-10%"}}},
    )
    run = {"evaluations": 20_000, "seed": 1}
    for question in (
        qt.value,
        qt.stress,
        lambda book: qt.estimate(book, **run),
        lambda book: qt.scenarios(book, 20_000, seed=1),
        lambda book: qt.compare(book, book.replace(horizon="2bd"), **run),
        lambda book: qt.hedge(book, [qt.Stock(asset="A", quantity=1)], **run),
        lambda book: qt.backtest(book, days=2, seed=1),
    ):
        for accept, severity in (([], "error"), (["correlation-absent"], "note")):
            result = question(book.replace(accept=accept))
            assert {w.code: w.severity for w in result.warnings}["correlation-absent"] == severity
            assert result.trusted == bool(accept)


def test_a_loan_book_takes_accept():
    loans = [{"exposure": 1, "pd": 0.02, "lgd": 0.5}] * 50
    for accept in (None, "correlation-absent"):
        result = qt.estimate(qt.LoanBook(loans=loans, accept=accept), evaluations=20_000, seed=1)
        assert result.warnings[0].severity == ("note" if accept else "error")


def test_an_unknown_code_is_refused():
    with pytest.raises(qt.InputError, match=r"not a warning's code\. Did you mean 'fat-tails'"):
        qt.Book(horizon=1, assets={}, positions=[], accept=["fat_tails"])
