import json
import math
import pickle
from concurrent.futures import ThreadPoolExecutor

import pytest

import quantail as qt
from references import EXPECTED, example, reference
from support import (
    SCORECARD_EVALUATIONS,
    assert_agrees,
    assert_keeps_its_gains,
    first_factor,
    normal_tail,
)

NORMAL = qt.CustomLoss(first_factor, qt.Normal(1))


@pytest.mark.parametrize("method", ["auto", "plain"])
@pytest.mark.parametrize("name", sorted(set(EXPECTED) - {"nig-call"}))
def test_the_examples_agree_with_their_references(name, method):
    rows = [row for row in EXPECTED[name] if method == "auto" or row["level"] < 0.999]
    levels = [row["level"] for row in rows]
    result = qt.estimate(example(name), levels, evaluations=2**17, method=method, seed=1)
    assert result.evaluations <= 2**17
    for row in rows:
        assert_agrees(result[row["level"]].var, row["var"]["value"], row["var"]["error"])
        assert_agrees(result[row["level"]].cvar, row["cvar"]["value"], row["cvar"]["error"])


@pytest.mark.parametrize("name", ["short-put", "short-strangles", "power-plant"])
@pytest.mark.slow
def test_the_gain_over_plain_sampling_is_kept(name):
    book = example(name)
    runs = [
        qt.estimate(book, 0.99, evaluations=SCORECARD_EVALUATIONS, seed=1000 + seed)[0.99]
        for seed in range(100)
    ]
    assert_keeps_its_gains(runs, name, reference(name, 0.99))


@pytest.mark.parametrize("method", ["auto", "plain"])
@pytest.mark.parametrize("name", ["short-strangles", "power-plant", "short-digitals"])
def test_one_seed_gives_the_same_bits_on_any_threads(kernels, name, method):
    options = {"rel_tol": 0.01, "evaluations": 100_003, "method": method, "seed": 5}
    one, two, seven = (qt.estimate(example(name), threads=n, **options) for n in (1, 2, 7))
    assert one == two == seven


@pytest.mark.parametrize("scale", [1e-6, 1e9])
@pytest.mark.parametrize("name", ["short-put", "short-strangles", "power-plant", "short-digitals"])
def test_scaling_the_quantities_scales_the_answer_at_the_same_cost(name, scale):
    book = example(name)
    scaled = qt.Book(
        horizon=book.horizon,
        rate=book.rate,
        funded=book.funded,
        correlation=book.correlation,
        assets=book.assets,
        positions=[p.model_copy(update={"quantity": p.quantity * scale}) for p in book.positions],
    )
    base, found = (qt.estimate(b, 0.995, rel_tol=2e-3, seed=2) for b in (book, scaled))
    assert found.evaluations == base.evaluations
    assert found[0.995].var.value == pytest.approx(scale * base[0.995].var.value, rel=1e-7)
    assert found[0.995].cvar.value == pytest.approx(scale * base[0.995].cvar.value, rel=1e-7)


@pytest.mark.parametrize("unit", [1e-200, 1e6, 1e200])
def test_a_custom_loss_has_no_units(unit):
    result = qt.estimate(qt.CustomLoss(lambda x: unit * x[:, 0], qt.Normal(1)), seed=1)
    assert_agrees(result[0.99].var, unit * 2.326347874)
    assert result.evaluations == qt.estimate(NORMAL, seed=1).evaluations


def test_a_loss_with_no_delta():
    result = qt.estimate(qt.CustomLoss(lambda x: x[:, 0] ** 2, qt.Normal(1)), seed=1)
    assert_agrees(result[0.99].var, 6.634896601)


@pytest.mark.parametrize(
    ("options", "allowed"),
    [
        ({}, lambda value: 1e-3 * value),
        ({"abs_tol": 0.5}, lambda value: 0.5),
        ({"abs_tol": 1e-12, "rel_tol": 0.01}, lambda value: 0.01 * value),
    ],
)
def test_a_run_stops_within_its_tolerance(options, allowed):
    result = qt.estimate(example("short-strangles"), [0.99, 0.95], seed=1, **options)
    assert result.converged
    assert not result.warnings
    assert result.evaluations < 10**8
    for estimate in (figure for row in result for figure in (row.var, row.cvar)):
        assert (estimate.high - estimate.low) / 2 <= allowed(estimate.value)


@pytest.mark.parametrize("method", ["auto", "plain"])
@pytest.mark.parametrize("evaluations", [100, 2561, 12_345])
def test_a_budget_is_spent_and_never_passed(method, evaluations):
    calls = []
    loss = qt.CustomLoss(lambda x: calls.append(len(x)) or x[:, 0], qt.Normal(2))
    result = qt.estimate(loss, evaluations=evaluations, method=method, seed=1)
    assert result.converged
    assert result.evaluations == sum(calls) == evaluations


def test_a_missed_tolerance_comes_with_advice():
    result = qt.estimate(example("short-strangles"), rel_tol=1e-5, evaluations=50_000, seed=1)
    assert not result.converged
    assert "It needs about" in result.warnings[-1]
    near_zero = qt.estimate(NORMAL, 0.5, rel_tol=1e-3, evaluations=50_000, confidence=0.999, seed=1)
    assert "Set abs_tol" in near_zero.warnings[-1]


def test_a_tail_with_no_scenarios_is_not_bounded():
    result = qt.estimate(NORMAL, 0.9999, evaluations=1000, method="plain", seed=1)
    assert result[0.9999].var.high == result[0.9999].cvar.high == math.inf
    assert any("too few scenarios" in warning for warning in result.warnings)
    assert "unbounded" in str(result)
    assert json.loads(json.dumps(result.to_dict()))["levels"][0]["var"]["high"] is None


def test_a_thin_tail_is_flagged():
    result = qt.estimate(NORMAL, evaluations=2000, method="plain", seed=1)
    assert "effective scenarios" in result.warnings[0]


def test_plain_doubts_a_tail_with_no_excess():
    result = qt.estimate(example("long-call"), method="plain", seed=1)
    assert result.converged
    assert "no scenario lost more than VaR" in result.warnings[0]


def test_a_low_level_runs_with_a_warning():
    result = qt.estimate(NORMAL, 0.05, evaluations=200_000, seed=1)
    assert "use 0.95" in result.warnings[0]
    assert_agrees(result[0.05].var, normal_tail(0.05)[0])
    assert_agrees(result[0.05].cvar, normal_tail(0.05)[1])


def test_many_levels_come_back_in_the_order_asked_for():
    levels = [0.999, 0.6, 0.99999, 0.9, 0.95, 0.975, 0.99, 0.9999]
    result = qt.estimate(NORMAL, levels, evaluations=200_000, seed=1)
    assert [row.level for row in result] == levels
    for row in result:
        assert_agrees(row.var, normal_tail(row.level)[0])
        assert_agrees(row.cvar, normal_tail(row.level)[1])


def test_a_fresh_seed_is_recorded():
    first, second = (qt.estimate(NORMAL, evaluations=5000) for _ in range(2))
    assert first.seed != second.seed
    assert qt.estimate(NORMAL, evaluations=5000, seed=first.seed) == first


def test_runs_on_python_threads_do_not_disturb_each_other():
    book = pickle.loads(pickle.dumps(example("short-strangles")))

    def run(seed):
        return qt.estimate(book, evaluations=50_000, seed=seed)

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(run, range(8))) == list(map(run, range(8)))


@pytest.mark.parametrize("positions", [[], [qt.Stock(asset="A", quantity=5)]])
def test_a_book_with_no_risk_loses_nothing(positions):
    book = qt.Book(horizon=1, assets={"A": qt.GBM(spot=10, vol=0)}, positions=positions)
    result = qt.estimate(book, seed=1)
    assert result.converged
    assert result[0.99].var == result[0.99].cvar == qt.Estimate(0, 0, 0, 0)


def test_an_overflow_is_an_error():
    assets = {"A": qt.GBM(spot=1e200, vol=0.2)}
    book = qt.Book(horizon=1, assets=assets, positions=[qt.Stock(asset="A", quantity=1e100)])
    with pytest.raises(qt.InputError, match="overflowed"):
        qt.estimate(book)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"levels": [99]}, 'level = 99 .*Write 0.99 or "99%"'),
        ({"levels": [1]}, "level = 1 must lie strictly between"),
        ({"levels": [1 - 1e-15]}, "at least 1e-12"),
        ({"levels": [math.nan]}, "finite"),
        ({"levels": []}, "levels is empty"),
        ({"rel_tol": 0}, "rel_tol = 0"),
        ({"abs_tol": -1}, "abs_tol = -1 must be above 0"),
        ({"evaluations": 10}, "evaluations = 10 must be a whole number from 100"),
        ({"confidence": 0.05}, "Did you mean 0.95"),
        ({"method": "plane"}, "Did you mean 'plain'"),
        ({"seed": -1}, "seed = -1"),
        ({"seed": 1.5}, "seed = 1.5"),
        ({"threads": 0}, "threads = 0"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(qt.InputError, match=message):
        qt.estimate(NORMAL, **options)


@pytest.mark.parametrize(("loss", "fix"), [("book.toml", "load"), (first_factor, "CustomLoss\\(")])
def test_something_that_is_not_a_loss(loss, fix):
    with pytest.raises(qt.InputError, match=f"Make one with {fix}"):
        qt.estimate(loss)


def long_asian(**options):
    held = [qt.AsianCall(asset="A", quantity=10, strike=110, maturity=1, fixings=20)]
    book = qt.Book(horizon=1, assets={"A": qt.GBM(spot=100, vol=0.5)}, positions=held)
    return qt.estimate(book, seed=1, **options)


def test_a_simulated_price_within_the_tolerance_does_not_hold_up_the_run():
    result = long_asian()
    assert result.converged
    assert result.evaluations < 10**6


def test_a_simulated_price_does_not_hold_up_the_papers_procedure():
    option = qt.AsianCall(asset="A", quantity=-1, strike=100, maturity=1, fixings=12)
    book = qt.Book(horizon=1, assets={"A": qt.GBM(spot=100, vol=0.2)}, positions=[option])
    result = qt.estimate(book, method="paper", rel_tol=0.003, seed=1)
    assert result.converged
    assert result.evaluations < 10**6


def test_a_simulated_price_past_the_tolerance_ends_the_run_and_is_named():
    result = long_asian(rel_tol=1e-8)
    assert not result.converged
    assert result.evaluations < 10**6
    assert "Give each Asian option its price" in result.warnings[-1]
