import math

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

import quantail as qt
from quantail._portfolio.book import checked
from support import compiled, values_at_the_horizon

GRID = {"3m": {80: 0.3, 100: 0.22, 120: 0.2}, "1y": {80: 0.27, 100: 0.24, 120: 0.21}}
POINTS = [(when, strike, vol) for when, row in GRID.items() for strike, vol in row.items()]


def book_of(*positions, surface=GRID, **keys):
    asset = {"model": "gbm", "spot": 100, "vol": 0.2, "surface": surface, **keys}
    return qt.Book(horizon=0.1, rate=0.03, assets={"A": asset}, positions=positions)


def vol_at(years, strike):
    near, far = (np.interp(strike, list(row), list(row.values())) for row in GRID.values())
    inside = np.clip(years, 0.25, 1)
    return math.sqrt(np.interp(inside, [0.25, 1], [0.25 * near**2, far**2]) / inside)


def black(spot, years, strike, vol):
    growth = math.exp(0.03 * years)
    return ql.blackFormula(-1, strike, spot * growth, vol * math.sqrt(years), 1 / growth)


@pytest.mark.parametrize("sticky", ["strike", "moneyness"])
@pytest.mark.parametrize(("years", "strike"), [(0.6, 93), (0.2, 60), (3, 110)])
def test_an_option_reads_the_surface_on_both_days(sticky, years, strike):
    put = qt.Put(asset="A", quantity=1, strike=strike, maturity=years)
    book = book_of(put, sticky=sticky, vol_of_vol=1)
    today = black(100, years, strike, vol_at(years, strike))
    assert compiled(book).value_today == pytest.approx(today, abs=1e-10)
    vol = 1.3 * vol_at(years - 0.1, strike / 0.9 if sticky == "moneyness" else strike)
    found = values_at_the_horizon(book, {"A": np.log(0.9), 1: np.log(1.3)})[0]
    assert found == pytest.approx(black(90, years - 0.1, strike, vol), abs=1e-9)


def test_an_american_follows_a_moving_smile():
    keys = {"asset": "A", "quantity": 1, "strike": 95, "maturity": 0.8, "exercise": "american"}
    moving, move = book_of(qt.Put(**keys), sticky="moneyness"), {"A": math.log(0.88)}
    fixed = book_of(qt.Put(**keys, implied_vol=vol_at(0.7, 95 / 0.88)))
    found = values_at_the_horizon(moving, move)
    assert found == pytest.approx(values_at_the_horizon(fixed, move), rel=2e-4)
    assert "does not use its surface" in checked(fixed).warnings[0]


def test_options_on_a_moving_smile_share_a_table():
    puts = [qt.Put(asset="A", quantity=-1, strike=k, maturity=k / 150) for k in range(80, 120)]
    book, points = book_of(*puts, sticky="moneyness"), np.linspace(-5, 5, 99)[:, None]
    assert compiled(book).tables == 1
    direct = compiled(book.replace(tabulate=False)).evaluate(points)
    assert compiled(book).evaluate(points) == pytest.approx(direct, abs=1e-5 * np.ptp(direct))


@pytest.mark.parametrize(
    "text",
    [
        "Expiry,Strike,IV %\n" + "".join(f"{t},{k},{100 * v:g}\n" for t, k, v in POINTS),
        ",80,100,120\n3m,0.3,0.22,0.2\n1y,0.27,0.24,0.21\n",
        "Vols\n\nmaturity;80%;100%;120%\n0,25;30%;22%;20%\n1;27%;24%;21%\n",
        "strike,3M,1Y,2Y\n80,0.3,0.27,\n100,0.22,0.24,\n120,0.2,0.21,n/a\n",
    ],
)
def test_a_file_may_be_a_list_or_a_grid(text, tmp_path):
    (path := tmp_path / "surface.csv").write_text(text)
    found, expected = (book_of(surface=each).assets["A"]._quotes(None) for each in (path, POINTS))
    assert np.allclose([quote[:3] for quote in found], [quote[:3] for quote in expected])


def test_a_frame_may_be_given_to_the_class():
    asset = qt.GBM(spot=100, vol=0.2, surface=pd.DataFrame(GRID).T)
    book = qt.Book(horizon=1, assets={"A": asset}, positions=[])
    assert book.assets["A"].surface == tuple(POINTS)


@pytest.mark.parametrize(
    ("point", "words"),
    [
        (("1y", 90, 0.11), "calendar arbitrage at the maturity and strike ('1y', 90)"),
        (("3m", 105, 0.4), "butterfly arbitrage at the maturity and strike ('3m', 105)"),
    ],
)
def test_an_arbitrage_is_named(point, words):
    put = qt.Put(asset="A", quantity=1, strike=100, maturity=1)
    assert not checked(book_of(put)).warnings
    assert words in " ".join(checked(book_of(put, surface=[*POINTS, point])).warnings)


def test_strikes_in_another_unit_are_doubted():
    surface = [(when, strike / 100, vol) for when, strike, vol in POINTS]
    assert '"95%"' in checked(book_of(surface=surface)).warnings[0]


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"surface": [("3m", 100, 22)]}, "Write 0.22"),
        ({"surface": [("3m", 100, 0)]}, "above 0"),
        ({"surface": [("3m", 100)]}, "is not a surface"),
        ({"surface": [*POINTS, (0.25, 100, 0.5)]}, "both 0.22 and 0.5"),
        ({"surface": pd.DataFrame({90: [0.2], 100: [0.2]}, [0.5])}, "maturities or strikes"),
        ({"surface": None, "sticky": "moneyness"}, "sticky needs a surface"),
        ({"model": "normal", "sticky": "moneyness"}, "stays above 0"),
        ({}, "plain calls and puts alone"),
    ],
)
def test_a_bad_surface_is_refused(keys, words):
    with pytest.raises(qt.InputError, match=words):
        book_of(qt.DigitalCall(asset="A", quantity=1, strike=100, maturity=1), **keys)
