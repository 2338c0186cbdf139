"""Loan books, against exact laws."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import quantail as qt
from credit_references import Exact
from quantail import _core
from quantail._credit.loan_book import checked_loans
from support import assert_agrees, assert_covers, leave_sums_unforced

RNG = np.random.default_rng(1)
# Three giants, and small loans that each have their own PD and loading.
TABLE = pd.DataFrame(
    {
        "name": [f"L{k}" for k in range(150)],
        "exposure": [150, 90, 60, *RNG.integers(1, 7, 147)],
        "pd": [2e-4, 5e-4, 1e-3, *RNG.uniform(0.002, 0.03, 147)],
        "loading": RNG.uniform(0.3, 0.55, 150),
        "group": RNG.choice(["a/x", "a/y", "b"], 150),
        "lgd": 1,
    }
)


def exact(table, **keys):
    return Exact(table["exposure"], table["pd"].to_numpy(), table["loading"].to_numpy(), **keys)


BOOK, TRUTH = qt.LoanBook(loans=TABLE), exact(TABLE)


@pytest.mark.slow
def test_the_intervals_cover_and_the_giants_are_found():
    runs = [qt.estimate(BOOK, evaluations=32_768, seed=seed, threads=1) for seed in range(60)]
    assert_covers([run.cvar for run in runs], TRUTH.cvar)
    assert np.mean([run.var.low <= TRUTH.var <= run.var.high for run in runs]) >= 0.9
    assert all(run.var.low < run.var.high or run.var.value == TRUTH.var for run in runs)
    excesses = (np.arange(len(TRUTH.law)) - TRUTH.var).clip(0) / TRUTH.tail
    plain_variance = excesses**2 @ TRUTH.law / 32_768
    assert plain_variance > 100 * np.mean([(run.cvar.value - TRUTH.cvar) ** 2 for run in runs])
    first = runs[0]
    assert first.expected_loss == pytest.approx(np.arange(len(TRUTH.law)) @ TRUTH.law)
    assert first[0.999].capital.value == first.var.value - first.expected_loss


@pytest.mark.parametrize("df", [1.5, 5])
@pytest.mark.parametrize("method", ["auto", "plain"])
def test_a_t_copula(df, method):
    table = TABLE[:60].assign(loading=0.2)
    found = qt.estimate(
        qt.LoanBook(loans=table, copula_df=df), 0.99, evaluations=200_000, method=method, seed=1
    )
    assert_agrees(found.cvar, exact(table, df=df, level=0.99).cvar)


@pytest.mark.slow
def test_the_contributions_cover_their_exact_values():
    rows = [0, 1, 2, 3, 4, 50]
    truths = [TRUTH.contribution(row) for row in rows]
    runs = [qt.estimate(BOOK, evaluations=32_768, by="position", seed=seed) for seed in range(20)]
    for k, key in enumerate(("var", "cvar")):
        found = [
            [getattr(run[0.999].contributions[f"L{row}"], key) for row in rows] for run in runs
        ]
        errors = np.array(
            [[abs(e.value - t[k]) for e, t in zip(own, truths, strict=True)] for own in found]
        )
        assert (
            np.mean(errors <= [[(e.high - e.low) / 2 + 1e-9 for e in own] for own in found]) > 0.87
        )
    assert (errors < [[5 * e.stderr for e in own] for own in found]).all()
    assert np.median(errors / [own[1] for own in truths]) < 0.02


@pytest.mark.parametrize("lgd_sd", [0, 0.2], ids=["at an atom", "in a window"])
def test_the_contributions_sum_to_the_total_before_any_adjustment(lgd_sd, monkeypatch):
    leave_sums_unforced(monkeypatch)
    book = qt.LoanBook(loans=TABLE.assign(lgd=0.5), lgd_sd=lgd_sd)
    for row in qt.estimate(book, [0.99, 0.999], by="position", evaluations=16_384, seed=1):
        for measure in ("var", "cvar"):
            parts = [getattr(part, measure).value for part in row.contributions.values()]
            assert sum(parts) == pytest.approx(getattr(row, measure).value, rel=1e-9)


def test_equal_loans_share_equally_and_ties_are_shared():
    book = qt.LoanBook(
        loans=[{"exposure": 0.3, "group": "ab"[k < 20]} for k in range(80)],
        pd=0.01,
        lgd=0.1,
        loading=0.4,
    )
    row = qt.estimate(book, by="group", evaluations=65_536, seed=1)[0.999]
    truth = Exact([1] * 80, np.full(80, 0.01), np.full(80, 0.4))
    assert row.var.value == round(0.03 * truth.var, 9)
    assert_agrees(row.contributions["b"].var, 0.03 * truth.var / 4)
    assert_agrees(row.contributions["b"].cvar, 0.03 * truth.cvar / 4)


@pytest.mark.parametrize("count", [1, 60], ids=["by gammas", "by a table"])
@pytest.mark.parametrize(("mean", "stdev"), [(0.45, 0.25), (0.75, 0.25), (0.1, 0.2), (0.5, 0.35)])
def test_a_recovery_has_its_beta_law(count, mean, stdev):
    loans = [{"exposure": float(k == 0), "pd": 1} for k in range(count)]
    model = checked_loans(qt.LoanBook(loans=loans, lgd=mean, lgd_sd=stdev)).model
    loss = model.flat()._compile(_core.selected_kernels(), 0)
    drawn = loss.evaluate(np.random.default_rng(1).standard_normal((40_000, loss.dimension)))
    total = mean * (1 - mean) / stdev**2 - 1
    assert stats.kstest(drawn, stats.beta(mean * total, (1 - mean) * total).cdf).pvalue > 1e-3


@pytest.mark.parametrize("size", [1, 400], ids=["a giant", "in a bucket"])
@pytest.mark.slow
def test_an_obligors_loans_default_together_and_recover_apart(size):
    loans = [
        {"name": "fixed", "obligor": "X", "exposure": 4, "pd": 0.004, "lgd": 0.5},
        {"name": "certain", "exposure": 7, "pd": 1, "lgd": 1},
        {"name": "safe", "exposure": 1e9, "pd": 0, "lgd": 1},
        {"name": "random", "obligor": "X", "exposure": 10, "pd": 0.004, "lgd": 0.4, "lgd_sd": 0.2},
        *[{"exposure": 3000, "pd": 1e-14, "lgd": 1}] * (size - 1),
    ]
    row = qt.estimate(
        qt.LoanBook(loans=loans, loading=0), by="position", evaluations=100_000, seed=1
    )[0.999]
    law = stats.beta(2, 3)
    quantile = law.ppf(0.75)
    beyond = 10 * law.expect(lb=quantile, conditional=True)
    assert_agrees(row.var, 9 + 10 * quantile)
    for name, truth in {"fixed": 2, "certain": 7, "safe": 0, "random": beyond}.items():
        assert_agrees(row.contributions[name].cvar, truth, 1e-6)


@pytest.mark.slow
def test_correlated_sectors_are_loadings_on_independent_factors():
    table = TABLE.assign(sector=["S1", "S2"] * 75)
    matrix = pd.DataFrame([[1, 0.6], [0.6, 1]], ["S2", "S1"], ["S2", "S1"])
    is_first = table["sector"] == "S1"
    explicit = table.assign(
        loading_x=table["loading"] * np.where(is_first, 1, 0.6),
        loading_y=table["loading"] * np.where(is_first, 0, 0.8),
    ).drop(columns="loading")
    one, other = (
        qt.estimate(book, by="sector", evaluations=200_000, seed=k)[0.999].contributions["S2"].cvar
        for k, book in enumerate(
            [qt.LoanBook(loans=table, correlation=matrix), qt.LoanBook(loans=explicit)]
        )
    )
    assert_agrees(one, other.value, other.stderr)
    assert_agrees(
        qt.estimate(qt.LoanBook(loans=table, correlation=1), rel_tol=0.01, seed=1).cvar, TRUTH.cvar
    )


def test_a_fine_book_needs_just_the_basel_capital():
    # The explanatory note's risk weight at a PD of 1% and an LGD of 45% is 92.32% at 2.5 years.
    book = qt.LoanBook(
        loans=pd.DataFrame({"exposure": np.full(20_000, 0.005), "pd": 0.01}),
        lgd=0.45,
        loading="basel",
    )
    found = qt.estimate(book, rel_tol=0.004, seed=1)
    adjustment = 1 / (1 - 1.5 * (0.11852 - 0.05478 * np.log(0.01)) ** 2)
    assert 12.5 * found.basel_capital * adjustment == pytest.approx(92.32, abs=0.005)
    assert found[0.999].capital.value == pytest.approx(found.basel_capital, rel=0.01)
    assert qt.estimate(book.replace(horizon="2y"), evaluations=1000).basel_capital is None


def test_a_new_loan_is_priced_on_shared_defaults():
    new = pd.DataFrame([{"name": "new", "exposure": 3, "pd": 0.02, "loading": 0.5, "lgd": 1}])
    after = pd.concat([new, TABLE[::-1]], ignore_index=True)
    found = qt.compare(BOOK, BOOK.replace(loans=after), evaluations=300_000, seed=1)
    change, truth = found[0.999], exact(after)
    assert_agrees(change.cvar, truth.cvar - TRUTH.cvar)
    assert change.cvar.stderr < 0.03 * change.cvar.value
    assert change.var.low <= truth.var - TRUTH.var <= change.var.high
    assert change.capital.value == pytest.approx(change.var.value - 0.06)
    assert found.expected_loss == pytest.approx(0.06)


def test_books_with_other_pds_and_another_copula_are_compared():
    after = TABLE[:60].assign(pd=TABLE["pd"] * np.resize([1, 2], 150))
    found = qt.compare(BOOK, qt.LoanBook(loans=after, copula_df=8), evaluations=200_000, seed=1)
    assert_agrees(found[0.999].cvar, exact(after, df=8).cvar - TRUTH.cvar)


def test_each_group_alone():
    alone = qt.estimate(BOOK, standalone=True, evaluations=65_536, seed=1)[0.999].standalone
    assert_agrees(alone["a"].cvar, exact(TABLE[TABLE["group"] != "b"]).cvar)


def test_threads_checkpoints_and_warm_starts(tmp_path):
    keys = {"evaluations": 40_000, "by": "group", "seed": 1}
    first = qt.estimate(BOOK, threads=1, **keys)
    for _ in range(2):
        assert qt.estimate(BOOK, threads=3, checkpoint=tmp_path / "run", **keys) == first
    with pytest.raises(qt.InputError, match="checkpoint"):
        qt.estimate(BOOK.replace(loans=TABLE.assign(lgd=0.9)), checkpoint=tmp_path / "run", **keys)
    warm = qt.estimate(
        BOOK.replace(loans=TABLE[::-1]), warm_start=first, evaluations=40_000, seed=2
    )
    assert_agrees(warm.cvar, TRUTH.cvar)
    assert not warm.warnings
    assert qt.Result.from_dict(first.to_dict()) == first


def test_a_var_of_zero_and_an_empty_book():
    rare = qt.LoanBook(loans=[{"exposure": 1000, "pd": 1e-6, "lgd": 0.5}], loading=0.3)
    found = qt.estimate(rare, by="position", evaluations=65_536, seed=1)
    assert found.var.value == 0
    assert_agrees(found.cvar, 0.5)
    assert qt.estimate(qt.LoanBook(loans=[]), by="sector", evaluations=5000).cvar.value == 0
