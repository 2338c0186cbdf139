"""Functions of one point, named factors, and parts."""

import time

import numpy as np
import pandas as pd
import pytest

import quantail as qt
from support import assert_agrees, normal_tail

MEAN, NAMES = np.array([100, 0.2, 0.03]), ["spot", "vol", "rate"]
STDEVS = np.array([5, 0.02, 0.001])
COV = np.array([[1, -0.6, 0], [-0.6, 1, 0], [0, 0, 1]]) * np.outer(STDEVS, STDEVS)
LAW, SLOPES = qt.Normal(mean=MEAN, cov=COV), np.array([-1, 100, 200])
STDEV = np.sqrt(SLOPES @ COV @ SLOPES)


def test_a_function_of_one_point_gives_the_same_bits():
    one = qt.CustomLoss(lambda x: x[0] * x[1], qt.Normal(2), vectorized=False)
    many = qt.CustomLoss(lambda x: x[:, 0] * x[:, 1], qt.Normal(2))
    assert qt.estimate(one, evaluations=5000, seed=1) == qt.estimate(many, evaluations=5000, seed=1)


@pytest.mark.parametrize(
    ("function", "keys", "evaluations"),
    [
        (lambda x: (x - MEAN) * SLOPES, {"parts": NAMES}, 100_000),
        (lambda x: pd.DataFrame((x - MEAN) * SLOPES, columns=NAMES), {}, 20_000),
        (lambda x: dict(zip(NAMES, (x - MEAN) * SLOPES, strict=True)), {"vectorized": False}, 1000),
        (lambda x: list((x - MEAN) * SLOPES), {"vectorized": False, "parts": NAMES}, 10_000),
    ],
)
def test_parts_and_names_match_their_closed_forms_at_no_cost_in_calls(function, keys, evaluations):
    points = []

    def counted(x):
        points.append(len(np.atleast_2d(x)))
        return function(x)

    found = qt.estimate(
        qt.CustomLoss(counted, LAW, names=NAMES, **keys), evaluations=evaluations, seed=1
    )
    assert sum(points) <= found.evaluations == evaluations
    row, (var, cvar) = found[0.99], normal_tail(0.99)
    assert_agrees(row.cvar, STDEV * cvar)
    for name, slope, move in zip(NAMES, SLOPES, COV @ SLOPES / STDEV, strict=True):
        assert_agrees(row.contributions[name].var, slope * move * var)
        assert_agrees(row.contributions[name].cvar, slope * move * cvar)
        assert_agrees(row.tail.moves[name], move * cvar)
    assert len(row.tail.scenarios) == 1
    assert "spot -12." in repr(found) or "spot -13." in repr(found)
    assert qt.Result.from_dict(found.to_dict()) == found


def test_two_tails_are_told_apart(tmp_path):
    found = qt.estimate(
        qt.CustomLoss(lambda x: x[:, 0] ** 2, qt.Normal(2), names=["a", "b"]), seed=1
    )
    assert sorted(round(own.moves["a"], 1) for own in found[0.99].tail.scenarios) == [-2.9, 2.9]
    found.report(tmp_path / "out.html")
    assert "sd)" in (tmp_path / "out.html").read_text()


@pytest.mark.parametrize("method", ["auto", "paper"])
def test_a_singular_covariance_in_any_units(method):
    law = qt.Independent(
        qt.Normal(cov=[[1e12, 1, 0], [1, 1e-12, 0], [0, 0, 0]], mean=7), qt.Normal()
    )
    loss = qt.CustomLoss(lambda x: (x - [7, 7, 7, 0]) @ [1e-6, 2e6, 1, 4], law)
    assert_agrees(
        qt.estimate(loss, evaluations=100_000, method=method, seed=1).cvar, 5 * normal_tail(0.99)[1]
    )


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"cov": [[1, 2], [2, 1]]}, "eigenvalue -1"),
        ({"cov": [[1, 0.5], [0, 1]]}, "not symmetric"),
        ({"cov": [[-1]]}, "below 0"),
        ({"cov": np.eye(2), "mean": [1, 2, 3]}, "3 by 3"),
        ({"dimension": 3, "mean": [1, 2]}, "as many means"),
        ({"mean": [np.nan]}, "NaN"),
    ],
)
def test_an_impossible_law_is_refused(keys, message):
    with pytest.raises(qt.InputError, match=message):
        qt.Normal(**keys)


def test_names_and_columns_that_do_not_fit_are_refused():
    with pytest.raises(qt.InputError, match="2 names for 3"):
        qt.CustomLoss(np.sum, LAW, names=["a", "b"])
    with pytest.raises(qt.InputError, match="3 column"):
        qt.estimate(qt.CustomLoss(lambda x: x, LAW, parts=["a", "b"]))


def test_an_exception_names_its_point_and_a_checkpoint_keeps_every_call(tmp_path):
    calls, limit = [], [437]

    def failing(x):
        if len(calls) == limit[0]:
            raise ZeroDivisionError(float(x[0]))
        calls.append(x.tobytes())
        return x @ SLOPES

    loss = qt.CustomLoss(failing, LAW, vectorized=False, names=NAMES)
    keys = {"evaluations": 1000, "seed": 1}
    with pytest.raises(ZeroDivisionError) as raised:
        qt.estimate(loss, checkpoint=tmp_path / "run", **keys)
    assert f"spot = {raised.value.args[0]!r}, vol = " in raised.value.__notes__[0]
    limit[0] = None
    resumed = qt.estimate(loss, checkpoint=tmp_path / "run", **keys)
    assert not set(calls[7:437]) & set(calls[437:])  # the first seven only know the function again
    assert resumed == qt.estimate(loss, **keys)


def test_the_time_limit_and_the_progress_come_between_calls(monkeypatch, capsys):
    clock, reports = [0.0], []
    monkeypatch.setattr(time, "monotonic", lambda: clock[0])

    def slow(x):
        clock[0] += 1
        return x[0]

    loss = qt.CustomLoss(slow, qt.Normal(), vectorized=False)
    found = qt.estimate(
        loss, evaluations=1000, time_limit=9.5, progress=lambda *own: reports.append(own)
    )
    assert (found.stopped, clock[0], reports[-1]) == ("time limit", 10, (7, 1000))
    qt.estimate(loss, evaluations=1000, time_limit=5, progress=True)
    assert "2 of 1,000 evaluations" in capsys.readouterr().err


@pytest.mark.parametrize("size", [None, 1], ids=["by row", "by call"])
def test_a_noisy_function_is_told_of_nested_loss(size):
    rng = np.random.default_rng(1)
    noisy = qt.CustomLoss(
        lambda x: x[:, 0] + 0.1 * rng.standard_normal(size or len(x)), qt.Normal()
    )
    assert any(
        "NestedLoss" in doubt for doubt in qt.estimate(noisy, evaluations=5000, seed=1).warnings
    )
