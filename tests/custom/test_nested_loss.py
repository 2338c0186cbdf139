"""Nested losses, against their closed forms."""

import numba
import numpy as np
import pytest

import quantail as qt
from nested_cases import CASES
from support import assert_agrees, normal_tail

OPTION = CASES["option"]()


@pytest.mark.parametrize(
    ("name", "error"), [("option", 0.01), ("put", 0.01), ("many_draws", 0.05), ("digital", 0.02)]
)
@pytest.mark.slow
def test_the_intervals_hold_the_truth_and_not_the_noisy_loss(name, error):
    case = CASES[name]()
    runs = [
        qt.estimate(case.loss, case.level, evaluations=300_000, seed=seed) for seed in range(20)
    ]
    assert all(290_000 < run.evaluations <= 300_000 for run in runs)
    for key in ("var", "cvar"):
        truth, found = getattr(case, key), [getattr(run, key) for run in runs]
        assert sum(own.low <= truth <= own.high for own in found) >= 16
        assert np.sqrt(np.mean([(own.value / truth - 1) ** 2 for own in found])) < error


def test_evaluations_count_the_rows_and_a_tolerance_ends_the_run():
    rows = []

    def counted(x, z):
        rows.append(len(x))
        return OPTION.loss.function(x, z)

    found = qt.estimate(qt.NestedLoss(counted, qt.Normal(1), qt.Normal(1)), [0.975, 0.99], seed=1)
    assert found.evaluations == sum(rows) < 10**7
    assert found.converged
    assert not found.warnings
    assert all(row.var.high - row.var.value <= 0.005 * row.var.value for row in found)
    assert_agrees(found[0.975].cvar, OPTION.cvar)
    assert not qt.estimate(OPTION.loss, rel_tol=1e-5, evaluations=50_000, seed=1).converged


@pytest.mark.parametrize("method", ["auto", "plain"])
def test_both_laws_may_be_any(method):
    outer = qt.Normal(mean=[1, 2], cov=[[4, 2], [2, 1]])
    inner = qt.Independent(qt.Normal(mean=5, cov=9), qt.StudentT(6))
    loss = qt.NestedLoss(lambda x, z: x.sum(axis=1) + z.sum(axis=1), outer, inner)
    found = qt.estimate(loss, evaluations=10**6, method=method, seed=1)
    for own, truth in zip((found.var, found.cvar), normal_tail(0.99), strict=True):
        assert_agrees(own, 8 + 3 * truth)


def test_a_function_with_no_noise():
    found = qt.estimate(qt.NestedLoss(lambda x, z: x[:, 0], qt.Normal(1), qt.Normal(1)), seed=1)
    assert_agrees(found.var, normal_tail(0.99)[0])
    assert not found.warnings


def test_a_compiled_function_gives_the_same_bits_on_any_threads():
    one = numba.cfunc("float64(CPointer(float64), CPointer(float64))")(
        lambda x, z: (x[0] + z[0]) ** 2 / 2 - 1
    )

    @numba.cfunc("void(CPointer(float64), CPointer(float64), int64, CPointer(float64))")
    def many(x, z, count, out):
        for k in range(count):
            out[k] = (x[k] + z[k]) ** 2 / 2 - 1

    keys = {"levels": 0.975, "evaluations": 300_000, "seed": 1}
    expected = qt.estimate(OPTION.loss, **keys)
    for function, threads in ((one, 1), (one, 3), (many, 2)):
        assert (
            qt.estimate(qt.NestedLoss(function, qt.Normal(), qt.Normal()), threads=threads, **keys)
            == expected
        )


@pytest.mark.parametrize("stop", [20_000, 150_000])
def test_a_run_that_fails_resumes_where_it_was(stop, tmp_path):
    rows, limit = [], [stop]

    def failing(x, z):
        rows.append(len(x))
        return OPTION.loss.function(x, z) * (1 if sum(rows) < limit[0] else np.nan)

    loss = qt.NestedLoss(failing, qt.Normal(1), qt.Normal(1))
    keys = {"levels": 0.975, "evaluations": 200_000, "seed": 1}
    with pytest.raises(qt.InputError, match=r"NaN at x = \[.*\] and z = \["):
        qt.estimate(loss, checkpoint=tmp_path / "run", **keys)
    limit[0] = np.inf
    assert qt.estimate(loss, checkpoint=tmp_path / "run", **keys) == qt.estimate(
        OPTION.loss, **keys
    )
    assert sum(rows) < 205_000


def test_an_infinite_inner_variance_is_named():
    loss = qt.NestedLoss(lambda x, z: x[:, 0] + z[:, 0], qt.Normal(1), qt.StudentT(1.5))
    found = qt.estimate(loss, evaluations=10**6, seed=1)
    assert any("inner variance seems infinite" in doubt for doubt in found.warnings)
    assert not found[0.99].diagnostics.trusted


def test_an_interrupted_run_keeps_its_figures_and_can_be_reported(tmp_path):
    rows = []

    def interrupted(x, z):
        rows.append(len(x))
        if sum(rows) > 500_000:
            raise KeyboardInterrupt
        return OPTION.loss.function(x, z)

    with pytest.raises(qt.Interrupted) as raised:
        qt.estimate(
            qt.NestedLoss(interrupted, qt.Normal(), qt.Normal()), 0.975, evaluations=10**6, seed=1
        )
    assert_agrees(raised.value.result.cvar, OPTION.cvar)
    raised.value.result.report(tmp_path / "out.html")
    assert "Bias allowed for" in (tmp_path / "out.html").read_text()


@pytest.mark.parametrize(
    ("function", "keys", "message"),
    [
        (lambda x, z: x + z, {}, "shape"),
        (OPTION.loss.function, {"method": "paper"}, "NestedLoss takes"),
        (OPTION.loss.function, {"psi": np.square}, "no psi"),
        (OPTION.loss.function, {"by": "position"}, "by needs"),
        (OPTION.loss.function, {"evaluations": 1000}, "at least 20,000"),
    ],
)
def test_what_cannot_work_is_refused(function, keys, message):
    with pytest.raises(qt.InputError, match=message):
        qt.estimate(qt.NestedLoss(function, qt.Normal(), qt.Normal()), **keys)
