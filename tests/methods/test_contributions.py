import numpy as np
import pytest
from scipy import stats

import quantail as qt
from quantail._methods.explain import contributions
from references import EXPECTED, example
from support import assert_agrees, assert_covers, compiled, leave_sums_unforced, normal_tail


def normal_book(stdevs, correlation=0.0, groups=(None,) * 3):
    assets = {f"A{i}": qt.Bachelier(spot=10, vol=stdev) for i, stdev in enumerate(stdevs)}
    positions = [
        qt.Stock(asset=name, quantity=1, name=name, group=group)
        for name, group in zip(assets, groups, strict=False)
    ]
    return qt.Book(horizon=1, assets=assets, positions=positions, correlation=correlation)


def test_the_worked_example():
    row = qt.estimate(normal_book([3, 4]), by="asset", seed=1)[0.99]
    for name, truth in (("A0", 4.187), ("A1", 7.444)):
        assert_agrees(row.contributions[name].var, truth, 2e-4)


@pytest.mark.parametrize("method", ["auto", "plain"])
@pytest.mark.slow
def test_intervals_cover_the_closed_form_for_correlated_normals(method):
    stdevs, correlation = (
        np.array([3, 4, 1.5]),
        np.array([[1, 0.5, -0.8], [0.5, 1, -0.3], [-0.8, -0.3, 1]]),
    )
    covariance = np.outer(stdevs, stdevs) * correlation
    betas = covariance.sum(axis=1) / covariance.sum() ** 0.5
    book = normal_book(stdevs, correlation)
    rows = [
        qt.estimate(book, by="position", method=method, evaluations=40_000, seed=seed)[0.99]
        for seed in range(100)
    ]
    var, cvar = normal_tail(0.99)
    for name, beta in zip(book.assets, betas, strict=True):
        assert_covers([row.contributions[name].var for row in rows], beta * var)
        assert_covers([row.contributions[name].cvar for row in rows], beta * cvar)
        assert_covers([row.tail.moves[name] for row in rows], -beta * cvar)


@pytest.mark.parametrize("name", EXPECTED)
@pytest.mark.slow
def test_the_parts_sum_to_the_total_which_is_unchanged(name, monkeypatch):
    leave_sums_unforced(monkeypatch)  # so only rounding and tabulation may be missing
    options = {"levels": [0.95, 0.995], "evaluations": 30_000, "seed": 1}
    plain, explained = (qt.estimate(example(name), by=by, **options) for by in (None, "position"))
    for bare, row in zip(plain, explained, strict=True):
        assert (row.var, row.cvar) == (bare.var, bare.cvar)
        for measure in ("var", "cvar"):
            each = [getattr(part, measure).value for part in row.contributions.values()]
            assert sum(each) == pytest.approx(getattr(row, measure).value, rel=1e-7)
        assert sum(scenario.share for scenario in row.tail.scenarios) == pytest.approx(1)


def test_what_tables_leave_over_is_shared_out():
    row = qt.estimate(example("hedged-options"), by="position", evaluations=30_000, seed=1)[0.99]
    total = sum(part.cvar.value for part in row.contributions.values())
    assert total == pytest.approx(row.cvar.value, rel=1e-14)


@pytest.mark.parametrize(
    ("values", "errors"),
    [([0, 0, 0], [0, 0, 0]), ([5, 3, 1], [0.01, 0.1, 0]), ([0, 3, 2], [0, 0.01, 0.01])],
)
def test_a_gap_that_sampling_cannot_explain_widens_every_interval(values, errors):
    found = contributions._summing_to(10, np.array(values, float), np.array(errors, float), 2)
    assert sum(part.value for part in found) == pytest.approx(10)
    for part, truth in zip(found, (5, 3, 2), strict=True):
        assert part.low < truth < part.high


def test_a_gap_within_the_sampling_error_goes_to_the_least_certain_parts():
    found = contributions._summing_to(10, np.array([4.0, 3, 2]), np.array([2.0, 1, 0]), 2)
    assert [part.value for part in found] == pytest.approx([4.8, 3.2, 2])
    assert [part.stderr for part in found] == [2, 1, 0]


def test_tables_do_not_change_the_contributions_and_nor_do_threads():
    desk = example("equity-desk")
    keys = {
        "horizon": "10bd",
        "assets": desk.assets,
        "positions": desk.positions[:105],
        "correlation": 0.4,
    }
    options = {"method": "plain", "by": "position", "evaluations": 50_000, "seed": 1}
    fast, threaded, exact = (
        qt.estimate(qt.Book(tabulate=tabulate, **keys), threads=threads, **options)[0.99]
        for tabulate, threads in ((True, 1), (True, 7), (False, 1))
    )
    assert fast == threaded
    for ours, theirs in zip(fast.contributions.values(), exact.contributions.values(), strict=True):
        assert ours.cvar.value == pytest.approx(theirs.cvar.value, abs=0.01 * theirs.cvar.stderr)
        assert ours.var.value == pytest.approx(theirs.var.value, abs=0.01 * theirs.var.stderr)


def test_options_match_the_tail_means_of_a_simulation():
    book = example("short-strangles")
    row = qt.estimate(book, 0.95, by="position", seed=1, evaluations=2**17)[0.95]
    normals = np.random.default_rng(1).normal(size=(10**6, 5))
    in_tail = compiled(book).evaluate(normals) > row.var.value
    for position, part in zip(book.positions[:2], row.contributions.values(), strict=False):
        alone = qt.Book(
            horizon=book.horizon,
            rate=book.rate,
            funded=True,
            assets=book.assets,
            positions=[position],
        )
        losses = compiled(alone).evaluate(normals[in_tail, :1])
        assert_agrees(part.cvar, losses.mean(), stats.sem(losses))


def test_an_atom_is_shared_among_its_ties():
    row = qt.estimate(example("short-digitals"), 0.95, by="asset", evaluations=2**17, seed=1)[0.95]
    for part in row.contributions.values():
        assert_agrees(part.var, row.var.value / len(row.contributions))
        assert_agrees(part.cvar, row.cvar.value / len(row.contributions))


def test_groups_gather_their_positions():
    book = normal_book([3, 4, 2], 0.2, ["x", None, "x"])
    groups, each = (
        qt.estimate(book, by=by, evaluations=20_000, seed=1)[0.99].contributions
        for by in ("group", "asset")
    )
    assert list(groups) == ["x", "(no group)"]
    assert groups["x"].cvar.value == pytest.approx(each["A0"].cvar.value + each["A2"].cvar.value)


def test_positions_of_one_name_stay_apart():
    twin = qt.Stock(asset="A", quantity=1, name="twin")
    book = qt.Book(
        horizon=1,
        assets={"A": qt.GBM(spot=1, vol=0.2)},
        positions=[twin, twin, qt.Put(asset="A", quantity=1, strike=1, maturity="1y")],
    )
    found = qt.estimate(book, by="position", evaluations=5000, seed=1)[0.99].contributions
    assert list(found) == ["twin (1)", "twin (2)", "3: put A 1 1y"]


def test_each_separate_tail_has_a_scenario_and_its_share():
    book = example("short-straddle")
    row = qt.estimate(book, 0.99, by="asset", seed=1)[0.99]
    normals = np.linspace(-7, 7, 100_001)
    chances = stats.norm.pdf(normals) * (compiled(book).evaluate(normals[:, None]) > row.var.value)
    up, down = row.tail.scenarios
    assert min(up.moves.values()) > 0 > max(down.moves.values())
    assert up.share == pytest.approx(
        chances[normals > 0].sum() / chances.sum(), abs=4 * (0.25 / 2000) ** 0.5
    )


FAR_STRANGLES = qt.Book(
    horizon=1,
    assets=dict.fromkeys("ABC", qt.Bachelier(spot=0, vol=1)),
    positions=[
        kind(asset=name, quantity=-1, strike=strike, maturity=1)
        for name in "ABC"
        for kind, strike in ((qt.Call, 2.5), (qt.Put, -2.5))
    ],
)


@pytest.mark.parametrize(
    ("book", "count"), [(example("short-put"), 1), (example("power-plant"), 1), (FAR_STRANGLES, 6)]
)
def test_the_number_of_tails(book, count):
    tail = qt.estimate(book, 0.999, by="asset", evaluations=2**17, seed=1)[0.999].tail
    shares = [scenario.share for scenario in tail.scenarios]
    assert shares[:count] == pytest.approx([1 / count] * count, abs=0.04)
    # Two of the strangles lose at once in a few percent of their tail.
    assert sum(shares[count:]) <= (0.03 if count > 1 else 0)


@pytest.mark.parametrize(
    "options", [{"by": "desk"}, {"by": "asset", "method": "paper"}, {"by": "asset", "psi": np.abs}]
)
def test_what_cannot_be_split_is_refused(options):
    with pytest.raises(qt.InputError, match="by"):
        qt.estimate(example("short-put"), **options)
