"""Contributions on books of a few large loans, against their exact distributions."""

import numpy as np
import pandas as pd
import pytest

import quantail as qt
from credit_references import Exact
from support import assert_agrees


def lumpy_book(seed, typical_exposure, count=12):
    """Return a book with whole exposures of very different sizes, and its exact distribution."""
    rng = np.random.default_rng(seed)
    exposures = np.round(rng.lognormal(0, 0.9, count) * typical_exposure).clip(1).astype(int)
    pds = np.exp(rng.uniform(np.log(0.002), np.log(0.05), count))
    loadings = rng.uniform(0.3, 0.6, count)
    loans = pd.DataFrame({"exposure": exposures, "pd": pds, "loading": loadings, "lgd": 1})
    return qt.LoanBook(loans=loans), Exact(exposures, pds, loadings)


def assert_matches(row, truth):
    for loan, part in enumerate(row.contributions.values()):
        var, cvar = truth.contribution(loan)
        assert_agrees(part.var, var)
        assert_agrees(part.cvar, cvar)


@pytest.mark.parametrize(("seed", "typical_exposure"), [(1, 10), (2, 10)])
@pytest.mark.slow
def test_a_contribution_to_var_is_conditioned_on_the_atom(seed, typical_exposure):
    book, truth = lumpy_book(seed, typical_exposure)
    # The level lies in the middle of a large atom, so that a short run is certain of VaR.
    truth.var += int(np.argmax(truth.law[truth.var - 10 : truth.var + 10])) - 10
    level = truth.law[: truth.var].sum() + truth.law[truth.var] / 2
    truth.tail = 1 - level
    (row,) = qt.estimate(book, level, by="position", evaluations=49_152, seed=1)
    assert row.var.low == row.var.high == truth.var
    assert_matches(row, truth)
    assert max(part.var.stderr for part in row.contributions.values()) < 0.03 * truth.var


def test_plain_sampling_conditions_on_the_atom_too():
    book, truth = lumpy_book(2, 10)
    assert_matches(
        qt.estimate(book, by="position", method="plain", evaluations=2**19, seed=1)[0.999], truth
    )


@pytest.mark.slow
def test_the_intervals_allow_for_var_being_a_neighbouring_atom():
    book, truth = lumpy_book(5, 100)
    rows = [qt.estimate(book, by="position", evaluations=16_384, seed=s)[0.999] for s in range(3)]
    assert any(row.var.value != truth.var for row in rows)
    for row in rows:
        assert_matches(row, truth)


@pytest.mark.parametrize(("lgd_sd", "words"), [(0, "exactly VaR"), (0.2, "of VaR (a window)")])
def test_the_assumptions_name_the_condition(lgd_sd, words):
    book = qt.LoanBook(loans=[{"exposure": 10}] * 40, pd=0.01, lgd=0.5, lgd_sd=lgd_sd, loading=0.4)
    result = qt.estimate(book, by="position", evaluations=16_384, seed=1)
    assert result.assumptions["Contributions to VaR"].endswith(words)
    assert "Contributions to VaR" not in qt.estimate(book, evaluations=1000, seed=1).assumptions
