"""A loan book's contributions, its capital, and its assumptions in words."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from quantail import _core
from quantail._base.arrays import Array
from quantail._credit.loan_book import CheckedLoans
from quantail._methods.explain.parts import Parts
from quantail._report.numbers import amount, percent
from quantail._results.result import Estimate, LevelResult, Result


def allocated(
    book: CheckedLoans, loss: _core.LoanLoss, run: _core.Estimation, each: Sequence[Parts]
) -> list[list[Array]]:
    """Return a table for each partition and level, with a row for each part.

    The columns are VaR, its error, CVaR, its error, and the half-width of the window around VaR.
    That half-width is 0 if the contributions are conditioned on the atom at VaR.
    """
    partitions = [np.array(parts.indices, np.uint32)[book.model.order] for parts in each]
    return [[level.T for level in levels] for levels in _core.allocate(loss, run, partitions)]


def var_conditions(rows: Sequence[LevelResult], tables: Sequence[Array]) -> dict[str, str]:
    """Return the assumption that says what the contributions to VaR are conditioned on."""
    conditions = [
        f"at {percent(row.level)}, each part's mean loss given that the book loses "
        + (f"within {amount(width)} of VaR (a window)" if width else "exactly VaR")
        for row, table in zip(rows, tables, strict=True)
        for width in table[:1, 4].tolist()
    ]
    return {"Contributions to VaR": "; ".join(conditions)} if conditions else {}


def with_capital(result: Result, book: CheckedLoans) -> Result:
    mean, capitals = book.expected_loss, book.basel_capitals

    def capital(row: LevelResult) -> Estimate:
        var = row.var
        return Estimate(var.value - mean, var.stderr, var.low - mean, var.high - mean)

    return replace(
        result,
        levels=tuple(replace(row, capital=capital(row)) for row in result),
        expected_loss=mean,
        basel_capital=None if capitals is None else float(capitals.sum()),
    )


def loan_assumptions(book: CheckedLoans) -> dict[str, str]:
    model, loans = book.model, book.model.loans
    factors = f"{len(loans.factors)} factor(s)"
    if (matrix := model.correlation) is not None and len(matrix) > 1:
        mean = (matrix.sum() - len(matrix)) / (matrix.size - len(matrix))
        factors = f"{len(matrix)} sectors, with a correlation of {mean:.3g} on average"
    copula = f"t, with {model.copula_df:g} degrees of freedom" if model.copula_df else "Gaussian"
    random = np.count_nonzero(loans.lgd_stdevs)
    return {
        "Loans": f"{len(loans):,}, to {len(np.unique(loans.owners)):,} obligor(s)",
        "Exposure": amount(float(loans.exposures.sum())),
        "Copula": f"{copula}, on {factors}",
        "Recoveries": f"beta for {random:,} loans, independent of the defaults"
        if random
        else "fixed",
        "Left out": "rating migration, and any rise of exposures or LGDs in a bad year",
    }
