import threading

import numpy as np
import pytest
from scipy import stats

import quantail as qt
from support import assert_agrees, first_factor


def run(function, dimension=2, **options):
    loss = qt.CustomLoss(function, qt.Normal(dimension))
    return qt.estimate(loss, **{"evaluations": 10_000, "seed": 1, **options})


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda x: np.where(x[:, 0] > 2, np.nan, 0), r"returned NaN at \[ ?[2-9]"),
        (lambda x: np.where(x[:, 0] > 2, -np.inf, 0), "returned an infinity"),
        (lambda x: np.ma.masked_greater(x[:, 0], 2), "returned NaN"),
        (lambda x: x[:, :, None], r"returned shape \(\d+, 2, 1\).*must return shape \(\d+,\)"),
        (lambda x: x[:, :1], r"returned shape \(\d+, 1\)"),
        (lambda x: x[1:, 0], "returned shape"),
        (lambda x: x.sum(), r"returned shape \(\)"),
        (lambda x: None, "returned None"),
        (lambda x: x[:, 0] * 1j, "real numbers"),
        (lambda x: ["1"] * len(x), "real numbers"),
        (lambda x: [[1], [1, 2]], "real numbers"),
    ],
)
def test_bad_output_is_an_error(function, message):
    with pytest.raises(qt.InputError, match=message):
        run(function)


@pytest.mark.parametrize("error", [KeyError("curve"), ValueError("bad"), SystemExit()])
def test_the_functions_own_exception_arrives_intact(error):
    def pricer(x):
        raise error

    with pytest.raises(type(error)) as caught:
        run(pricer, threads=4)
    assert caught.value is error
    assert caught.traceback[-1].name == "pricer"


def test_the_function_owns_its_input_and_stays_on_the_callers_thread():
    threads = set()

    def destructive(x):
        threads.add(threading.get_ident())
        assert x.flags.c_contiguous
        losses = x[:, 0].tolist()
        x[:] = np.nan
        return losses

    assert run(destructive, threads=4) == run(first_factor, threads=1)
    assert threads == {threading.get_ident()}


def test_a_function_may_map_the_factors_to_another_law():
    found = run(lambda x: -np.log1p(-stats.norm.cdf(x[:, 0])), 1, levels=0.9999, evaluations=10**5)
    assert not found.warnings
    assert_agrees(found[0.9999].cvar, np.log(1e4) + 1)


def test_an_infinite_cvar_is_flagged():
    result = run(lambda x: 1 / stats.norm.sf(x[:, 0]), 1, evaluations=10**5)
    assert any("may be infinite" in warning for warning in result.warnings)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: qt.CustomLoss(3, qt.Normal(1)), "function = 3"),
        (lambda: qt.CustomLoss(first_factor, 5), "law = 5"),
        (lambda: qt.Normal(0), "dimension = 0"),
        (lambda: qt.Normal(2.5), "dimension = 2.5"),
    ],
)
def test_bad_definitions(build, message):
    with pytest.raises(qt.InputError, match=message):
        build()
