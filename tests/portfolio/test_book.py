import datetime

import numpy as np
import pandas as pd
import pytest

import quantail as qt
from support import compiled

STOCK = {"model": "gbm", "spot": 100, "vol": 0.2}
CALL = {"type": "call", "asset": "ACME", "quantity": -1, "strike": 100, "maturity": "3m"}
BARRIER = {"barrier": "up-out", "barrier_level": 120, "fixings": 5}
NIG = {"model": "nig", "vol": None, "alpha": 9, "beta": 0, "delta": 1}
SPIKY = {
    "model": "exp_ou",
    "reversion": 5,
    "spike_rate": 4,
    "spike_size": 0.3,
    "spike_reversion": 90,
}


def book(asset=(), position=(), **top):
    def changed(keys, changes):
        return {key: value for key, value in (keys | dict(changes)).items() if value is not None}

    keys = {"assets": {"ACME": changed(STOCK, asset)}, "positions": [changed(CALL, position)]}
    return qt.Book(**{"horizon": "1m", **keys, **top})


def test_objects_dicts_and_frames_give_one_book():
    assets = {"ACME": qt.GBM(spot=100, vol="20%")}
    positions = (
        qt.Call(asset="ACME", quantity=-1, strike=100, maturity="3m"),
        qt.Stock(asset="ACME", quantity=2),
    )
    rows = [CALL, {"type": "Stock", "asset": "ACME", "quantity": np.int64(2)}]
    named = [{"name": "ACME", **STOCK}]
    for given in (
        {"assets": assets, "positions": iter(positions)},
        {"assets": named, "positions": rows},
        {"assets": pd.DataFrame(named), "positions": pd.DataFrame(rows, index=[7, 3])},
        {"assets": pd.DataFrame([STOCK], index=["ACME"]), "positions": rows},
    ):
        built = qt.Book(horizon=1, **given)
        assert (built.assets, built.positions) == (assets, positions)


@pytest.mark.parametrize(
    ("horizon", "years", "words"),
    [
        ("10bd", 10 / 252, "10 business days (10/252 of a year)"),
        ("30 D", 30 / 365, "30 calendar days (30/365 of a year)"),
        ("2w", 14 / 365, "2 weeks (14/365 of a year)"),
        ("3m", 0.25, "3 months (3/12 of a year)"),
        ("1y", 1, "1 year"),
        (10, 10, "10 years"),
        (datetime.date(2027, 1, 5), 1 / 365, "1 calendar day (1/365 of a year)"),
    ],
)
def test_times(horizon, years, words):
    built = book(horizon=horizon, as_of="2027-01-04")
    assert built.horizon == years
    assert qt.estimate(built, evaluations=100).horizon == words


def test_a_maturity_may_be_a_date():
    dated = book(position={"maturity": "2027-03-05"}, as_of=datetime.date(2027, 1, 4))
    counted = book(position={"maturity": "60d"})
    assert qt.estimate(dated, rel_tol=0.01, seed=1) == qt.estimate(counted, rel_tol=0.01, seed=1)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"horizon": None}, "horizon is missing"),
        ({"horizon": None, "horizen": 1}, "^'horizen' = 1 is not a key.*Did you mean 'horizon'.$"),
        ({"horizon": "10 dys"}, "horizon = '10 dys' is not a time"),
        ({"horizon": 0}, "horizon = 0 must be above 0"),
        ({"rate": 5}, "rate = 5 would be 500% a year. Write 0.05"),
        ({"funded": "no"}, "funded = 'no' must be true or false"),
        ({"levels": [95]}, "level = 95"),
        ({"as_of": "04/01/2027"}, "as_of = '04/01/2027' could be 2027-01-04 or 2027-04-01"),
        ({"positions": CALL}, r"\[\[positions\]\]"),
        ({"positions": [5]}, "position 1: 5 is not a table"),
        ({"assets": [STOCK]}, "asset 1: name is missing"),
        ({"assets": [STOCK | {"name": "A"}] * 2}, "asset 2: name = 'A' is used by an earlier"),
        ({"asset": {"model": "gmb"}}, "asset 'ACME': model = 'gmb'.*Did you mean 'gbm'"),
        ({"asset": {"model": None}}, "model is missing. Set it to one of: gbm"),
        ({"asset": {"vol": 20}}, 'vol = 20 .*Write 0.2 for 20%, or "2000%"'),
        ({"asset": {"vol": -0.2}}, "vol = -0.2 must be 0 or more"),
        ({"asset": {"spot": np.nan}}, "spot = nan must be a finite number"),
        ({"asset": {"spot": True}}, "spot = True is not a number"),
        ({"asset": {"spot": 10**400}}, "must be a finite number"),
        ({"asset": {"reversion": 3}}, "'reversion' = 3 is not a key of GBM"),
        ({"position": {"strike": None, "strik": 9}}, "^position 1: 'strik'.*mean 'strike'.$"),
        ({"position": {"strike": None}}, "strike is missing"),
        ({"position": {"strike": -5}}, "strike = -5 must be above 0"),
        ({"position": {"price": -5}}, "make the quantity negative"),
        ({"position": {"quantity": "1,200"}}, "quantity = '1,200' is not a number"),
        ({"position": {"asset": "ACMEE"}}, "asset = 'ACMEE'.*Did you mean 'ACME'"),
        ({"position": {"deliveries": 2.5}}, "deliveries = 2.5 must be a whole number"),
        ({"position": {"maturity": "2027-03-19"}}, "maturity = 2027-03-19 .*needs as_of"),
        ({"position": {"maturity": "2027-01-04"}, "as_of": "2027-01-04"}, "expired"),
        (
            {"position": BARRIER | {"exercise": "american"}},
            "'american' is for a call or put with no",
        ),
        ({"position": {"fixings": 5}}, "also needs barrier and barrier_level"),
        ({"position": BARRIER | {"deliveries": 2}}, "cannot go with a barrier"),
        ({"asset": NIG}, "after the horizon.*an option on 'ACME', which has nig returns"),
        ({"asset": SPIKY, "position": BARRIER}, "a barrier option on 'ACME', which has spikes"),
        ({"asset": SPIKY, "position": {"type": "asian_put", "fixings": 3}}, "an Asian option on"),
        ({"asset": SPIKY, "position": {"type": "spread", "against": "ACME"}}, "a spread option"),
        ({"asset": SPIKY, "position": {"exercise": "american"}}, "an American option cannot"),
        ({"asset": SPIKY | {"spike_size": 1}}, "the price has no mean"),
        ({"asset": SPIKY | {"spike_rate": None}}, "spikes also need spike_rate"),
        ({"asset": {"model": "normal", "vol": "20%"}}, "must be in price units"),
        ({"asset": {"curve": [["2m", 90]]}}, "needs the curve of 'ACME' at 0.25 years"),
        ({"asset": {"curve": [["1y", 90]], "drift": 0.1}}, "drift cannot go with a curve"),
        ({"asset": {"vol_correlation": -0.5}}, "need vol_of_vol"),
        ({"asset": {"window": 250}}, "window needs a history"),
        ({"position": {"implied_vol": 25}}, "implied_vol = 25 would be 2,500% a year"),
        (
            {
                "asset": {"model": "exp_ou", "reversion": 1},
                "position": BARRIER | {"implied_vol": 0.3},
            },
            "implied_vol = 0.3 has no meaning",
        ),
    ],
)
def test_bad_input_names_the_key_the_value_and_the_fix(changes, message):
    with pytest.raises(qt.InputError, match=message):
        book(**changes)


def test_a_typed_object_checks_itself():
    with pytest.raises(qt.InputError, match="spot = -1 must be above 0"):
        qt.GBM(spot=-1, vol=0.2)


def test_a_rate_that_looks_wrong_is_accepted_as_a_percentage():
    assert book(asset={"vol": "800%"}).assets["ACME"].vol == 8


def test_all_faults_come_at_once():
    positions = [CALL | {"strike": "?"}, CALL | {"asset": "B"}, CALL | {"maturity": "2027-01-01"}]
    with pytest.raises(qt.InputError) as caught:
        book(asset={"spot": 0}, positions=positions, as_of="2027-01-04")
    places = sorted(line.partition(":")[0] for line in str(caught.value).splitlines())
    assert places == ["asset 'ACME'", "position 1", "position 2", "position 3"]


def test_a_repeated_fault_is_one_line_and_a_count():
    with pytest.raises(qt.InputError) as caught:
        book(positions=[CALL | {"strike": "?"}] * 250 + [CALL | {"strike": "x"}])
    (line,) = str(caught.value).splitlines()
    assert line.startswith("position 1: strike = '?' is not a number")
    assert "in 250 more places (position 2, " in line
    assert line.endswith("with 'x'.")


def test_a_flood_of_different_faults_is_cut():
    with pytest.raises(qt.InputError) as caught:
        book(positions=[CALL | {f"key{k}": 1} for k in range(250)])
    assert str(caught.value).splitlines()[200:] == ["and 50 more faults."]


@pytest.mark.parametrize("word", ["OPT", "digital", "asian", "cap", "swaption"])
def test_no_hint_changes_the_meaning(word):
    with pytest.raises(qt.InputError, match=r"is not supported\. Use one of"):
        book(position={"type": word})


def test_a_barrier_that_the_spot_has_passed_is_flagged():
    built = book(horizon="3m", position=BARRIER | {"barrier_level": 95})
    assert "already past the up-out barrier" in qt.estimate(built, evaluations=100).warnings[0]


@pytest.mark.parametrize(
    ("model", "key"), [({}, "drift"), ({"model": "ou", "vol": 9, "reversion": 2}, "level")]
)
def test_a_curve_replaces_a_parameter_of_zero(model, key):
    forward = {"type": "forward", "quantity": 1, "maturity": 2}
    built = book(model | {key: 0, "curve": [[2, 100]]}, forward, rate=0.05)
    assert compiled(built).value_today == pytest.approx(0, abs=1e-10)
    assert f"{key} = 0 is not used" in qt.estimate(built, evaluations=100).warnings[0]
