"""A new instrument takes one file and one line on each side, and then works with everything.

Each test adds a file to a copy of the package. The pricer in `tests/cpp/squared_forward.hpp`
is only in a core that was built with its tests, as `tools/sanitize` builds it.
"""

import json
import math
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from scipy import stats

import quantail as qt

MODULE = """
from typing import ClassVar

from quantail._instruments.position import Contract


class Novel(Contract):
    _words: ClassVar[str] = "novel"

    def _terms(self, market):
        return {pricer!r}, self._holding(market) | {terms}
"""
SCRIPT = """
import datetime, json, math, pathlib
import quantail as qt

days = [datetime.date(2024, 1, 1) + datetime.timedelta(k) for k in range(200)]
rows = [f"{day},{100 * math.exp(0.01 * math.sin(k * k))}" for k, day in enumerate(days)]
pathlib.Path("prices.csv").write_text("\\n".join(["Date,A", *rows]))
assets = {"A": {"spot": 100, "vol": 0.2}}
keys = {"horizon": "10bd", "rate": 0.03, "history": "prices.csv", "assets": assets}
novel = qt.Novel(asset="A", quantity=1, maturity=2, name="novel")
book = qt.Book(**keys, positions=[novel])
greeks = qt.value(book).positions["novel"]
moves = {"prices": {"A": "-20%"}, "vols": {"A": 0.1}, "rates": {"*": 0.01}}
hedged = book.replace(positions=[novel, {"type": "stock", "asset": "A", "quantity": -greeks.delta}])
found = {
    **vars(greeks),
    "stress": qt.stress(book, {"crash": moves})["crash"].loss,
    "warnings": [each.code for each in qt.estimate(hedged, evaluations=4096, seed=1).warnings],
}
print(json.dumps(found))
"""


def squared_forward(spot=100, vol=0.2, rate=0.03, years=2):
    return spot**2 * math.exp((rate + vol**2) * years)


def call(spot=100, vol=0.2, rate=0.03, years=2):
    stdev = vol * math.sqrt(years)
    d1 = (math.log(spot / 100) + rate * years) / stdev + stdev / 2
    return spot * stats.norm.cdf(d1) - 100 * math.exp(-rate * years) * stats.norm.cdf(d1 - stdev)


@pytest.mark.parametrize(
    ("pricer", "terms", "formula"),
    [
        ("european", {"sign": 1.0, "strike": 100.0, "deliveries": 1}, call),
        pytest.param(
            "squared_forward",
            {},
            squared_forward,
            marks=pytest.mark.skipif(
                "QUANTAIL_TESTS" not in os.environ, reason="needs the tests' pricer"
            ),
        ),
    ],
    ids=["a known pricer", "a new pricer"],
)
def test_it_gets_greeks_stress_tests_and_the_vega_warning(tmp_path, pricer, terms, formula):
    package = shutil.copytree(Path(qt.__file__).parent, tmp_path / "quantail")
    (package / "_instruments/novel.py").write_text(MODULE.format(pricer=pricer, terms=terms))
    with (package / "__init__.pyi").open("a") as names:
        names.write("from ._instruments.novel import Novel as Novel\n")
    run = subprocess.run(
        [sys.executable, "-c", SCRIPT], cwd=tmp_path, capture_output=True, text=True
    )
    assert run.returncode == 0, run.stderr
    found = json.loads(run.stdout)
    expected = {
        "value": formula(),
        "delta": (formula(spot=100.01) - formula(spot=99.99)) / 0.02,
        "gamma": (formula(spot=100.1) - 2 * formula() + formula(spot=99.9)) / 0.01,
        "vega": (formula(vol=0.201) - formula(vol=0.199)) * 5,
        "theta": formula(years=2 - 1 / 365) - formula(),
        "dv01": (formula(rate=0.0299) - formula(rate=0.0301)) / 2,
        "stress": formula() - formula(spot=80, vol=0.3, rate=0.04),
    }
    assert {key: found[key] for key in expected} == pytest.approx(expected, rel=1e-3)
    assert "vega-left-out" in found["warnings"]
