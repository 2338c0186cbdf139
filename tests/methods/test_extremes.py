"""No input crashes the interpreter, and every answer obeys the laws of VaR and CVaR."""

import contextlib
import itertools
import math
import multiprocessing
import os
import resource
import sys

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from hypothesis.extra import numpy as arrays

import quantail as qt
from quantail import _core
from references import example
from support import assert_agrees, compiled, first_factor, normal_tail


def of(*values):
    return st.sampled_from(values)


prices, vols, times = (
    of(100, 100, 100, 1e-300, 1e-6, 1e12, 1e300),
    of(0.3, 0.3, 0, 1e-9, 4.9, "5000%"),
    of(0.1, 1, 1, 1e-9, 0.100001, 900),
)
spikes = {
    "spike_rate": of(5, 0, 1e-9, 900),
    "spike_size": of(0.3, -3, 0.999, 1e-12),
    "spike_reversion": of(50, 1e6),
}
reverting = {"spot": prices, "vol": of(0.5, 0, 1e-9, 4), "reversion": of(3, 0, 1e-12, 1e9)}
assets = st.one_of(
    st.fixed_dictionaries(
        {"model": of("gbm"), "spot": prices, "vol": vols},
        optional={"drift": of(-2, 2), "vol_of_vol": of(0, 1, 4)},
    ),
    st.fixed_dictionaries(
        {"model": of("normal"), "spot": of(0, -5, 1e300), "vol": of(0, 30, 1e150)}
    ),
    st.fixed_dictionaries({"model": of("exp_ou", "ou"), **reverting}, optional={"level": prices}),
    st.fixed_dictionaries({"model": of("exp_ou", "ou"), **reverting, **spikes}),
    st.fixed_dictionaries(
        {
            "model": of("nig"),
            "spot": prices,
            "alpha": of(9, 1.01, 1e6),
            "beta": of(0, -1),
            "delta": of(1, 1e-9, 1e6),
        }
    ),
)
holding = {"asset": of("A", "B"), "quantity": of(1, -1, -1, 0, 1e-300, -1e300)}
option = holding | {"strike": prices, "maturity": times}
positions = st.one_of(
    st.fixed_dictionaries({"type": of("stock"), **holding}),
    st.fixed_dictionaries(
        {
            "type": of("forward", "future", "call", "put", "digital_put"),
            **option,
            "deliveries": of(1, 3),
        }
    ),
    st.fixed_dictionaries({"type": of("call", "put"), **option, "exercise": of("american")}),
    st.fixed_dictionaries({"type": of("asian_call", "asian_put"), **option, "fixings": of(1, 4)}),
    st.fixed_dictionaries(
        {
            "type": of("call", "put"),
            **option,
            "barrier": of("up-out", "down-in"),
            "barrier_level": prices,
            "fixings": of(1, 4),
        }
    ),
    st.fixed_dictionaries(
        {"type": of("spread"), **option, "against": of("A", "B"), "ratio": of(1, 0, -1, 1e9)}
    ),
)


@settings(max_examples=400)
@given(
    assets,
    assets,
    st.lists(positions, max_size=2),
    times,
    of(0, 0.5, 1, -1),
    of("auto", "auto", "plain"),
    of(None, "position"),
)
@pytest.mark.slow
def test_any_book_gives_a_lawful_answer_or_an_input_error(
    a, b, held, horizon, correlation, method, by
):
    try:
        book = qt.Book(
            horizon=horizon, assets={"A": a, "B": b}, positions=held, correlation=correlation
        )
        result = qt.estimate(
            book, [0.5, 0.99, 1 - 1e-12], method=method, by=by, evaluations=5000, seed=1
        )
    except qt.InputError:
        return
    for row in result:
        assert math.isfinite(row.var.value + row.cvar.value)
        assert row.var.low <= row.var.value <= row.var.high
        assert row.cvar.low <= row.cvar.value <= row.cvar.high
        assert row.var.value <= row.cvar.value
        assert all(
            math.isfinite(part.var.value + part.cvar.value) for part in row.contributions.values()
        )
    assert result.levels[0].var.low <= result.levels[1].var.high
    assert result.levels[1].var.low <= result.levels[2].var.high


@given(
    scale=of(2.0**-200, 2.0**-20, 2.0**40, 2.0**300),
    cash=st.floats(-1e6, 1e6),
    seed=st.integers(0, 99),
)
def test_scaling_cash_and_order(scale, cash, seed):
    def figures(function):
        levels = [0.9, 0.95, 0.99, 0.999]
        return qt.estimate(
            qt.CustomLoss(function, qt.Normal(2)),
            levels,
            method="plain",
            evaluations=20_000,
            seed=seed,
        )

    base, moved = (
        figures(lambda x: x.max(axis=1)),
        figures(lambda x: scale * (x.max(axis=1) + cash)),
    )
    for measure in ("var", "cvar"):
        values = np.array([getattr(row, measure).value for row in base])
        assert np.all(np.diff(values) > 0)
        assert [getattr(row, measure).value / scale - cash for row in moved] == pytest.approx(
            values, abs=1e-8
        )


@pytest.mark.parametrize("method", ["auto", "plain"])
@pytest.mark.parametrize("constant", [0, -3.5, 1e200])
def test_a_constant_loss(method, constant):
    row = qt.estimate(
        qt.CustomLoss(lambda x: np.full(len(x), constant), qt.Normal(3)), method=method, seed=1
    )[0.99]
    assert row.var == row.cvar == qt.Estimate(constant, 0, constant, constant)


def test_a_level_next_to_one():
    row = qt.estimate(qt.CustomLoss(first_factor, qt.Normal()), 1 - 1e-11, seed=1).levels[0]
    assert_agrees(row.var, normal_tail(row.level)[0])


odd_arrays = arrays.arrays(
    of("f8", ">f8", "f2", "i1", "?", "U2", "c16"),
    arrays.array_shapes(min_dims=0, max_dims=3, min_side=0, max_side=5),
)


@settings(max_examples=200)
@given(odd_arrays, st.booleans())
@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_odd_arrays(array, is_strided):
    array = array.T[..., ::-1] if is_strided and array.ndim else array
    with contextlib.suppress(qt.InputError):
        row = qt.from_losses(array, 0.5)[0.5]
        assert array.min() <= row.var.value <= row.cvar.value < math.inf
    with pytest.raises(qt.InputError):
        qt.estimate(qt.CustomLoss(lambda x: array, qt.Normal()), evaluations=5000)
    with contextlib.suppress(qt.InputError):
        book = qt.Book(
            horizon=1,
            assets=dict.fromkeys("AB", qt.GBM(spot=1, vol=0.2)),
            positions=[],
            correlation=array,
        )
        assert abs(book.correlation).max() == 1
    with contextlib.suppress(qt.InputError, TypeError):
        assert compiled(example("short-straddle")).evaluate(array).shape == array.shape[:1]
    with contextlib.suppress(TypeError):
        assert _core.selected_kernels().inverse_normal_cdf(array).size == array.size


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_use_after_a_fork():
    def run():
        return qt.estimate(example("short-strangles"), 0.99, evaluations=30_000, seed=1, threads=3)

    def child():
        sys.exit(run() != expected)

    expected = run()
    process = multiprocessing.get_context("fork").Process(target=child)
    process.start()
    process.join(120)
    assert process.exitcode == 0


def strips(*deliveries, assets=1, each_asset=False, correlation=None):
    terms = {"quantity": 1, "strike": 1, "maturity": 1, "price": 0}
    return qt.Book(
        horizon=1,
        assets=dict.fromkeys(range(assets), qt.GBM(spot=1, vol=0.2)),
        positions=[
            qt.Call(asset=k, deliveries=n, **terms)
            for n in deliveries
            for k in range(assets if each_asset else 1)
        ],
        correlation=correlation,
    )


PAST_A_LIMIT = {
    "assets": lambda: strips(assets=20_001),
    "matrix": lambda: strips(assets=3001, correlation=-1e-4),
    "positions": lambda: qt.Book(horizon=1, assets={}, positions=itertools.repeat({})),
    "legs": lambda: strips(*[10**5] * 21),
    "dates": lambda: strips(10**9),
    "dimension": lambda: qt.Normal(10**9),
    "factors": lambda: qt.estimate(strips(99_991, 997)),
    "entries": lambda: qt.estimate(strips(95, assets=1000, each_asset=True, correlation=-1e-4)),
    "file": lambda: qt.load("/dev/zero"),
}


@pytest.mark.skipif(
    sys.platform != "linux" or "LD_PRELOAD" in os.environ,
    reason="it needs Linux's cap on memory, which a sanitizer passes",
)
@pytest.mark.parametrize("name", PAST_A_LIMIT)
@pytest.mark.slow
def test_input_past_a_limit_is_refused_within_4_gb(name):
    before = resource.getrlimit(resource.RLIMIT_DATA)
    resource.setrlimit(resource.RLIMIT_DATA, (4 << 30, before[1]))
    try:
        with pytest.raises(qt.InputError, match=r"limit of|from 1 to 100,000"):
            PAST_A_LIMIT[name]()
    finally:
        resource.setrlimit(resource.RLIMIT_DATA, before)
