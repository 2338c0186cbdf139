"""The largest names and sectors of a loan book, for its report."""

import numpy as np

from quantail import _core
from quantail._base.arrays import Array
from quantail._credit.loan_book import CheckedLoans
from quantail._methods import draws
from quantail._methods.explain.contributions import interval
from quantail._methods.explain.loans import allocated
from quantail._methods.explain.parts import Parts
from quantail._methods.running.supervisor import Supervisor
from quantail._methods.settings import make_settings
from quantail._report.cells import Amount, Cell, Estimated, share_of
from quantail._report.model import Section, Table
from quantail._report.numbers import percent
from quantail._results.report_parts import Background
from quantail._results.result import Result

_MOST_EVALUATIONS, _FEWEST_EVALUATIONS = 65_536, 8_192
_MOST_ROWS = 12


def concentration(book: CheckedLoans, result: Result) -> Background:
    """Return tables of contributions at the result's highest level, from a short separate run."""
    loans, level = book.model.loans, max(row.level for row in result)
    budget = min(max(result.evaluations, _FEWEST_EVALUATIONS), _MOST_EVALUATIONS)
    unset = dict.fromkeys(("rel_tol", "abs_tol", "confidence", "threads"))
    settings = make_settings(levels=level, evaluations=budget, seed=result.seed, **unset)
    loss = book.model.flat()._compile(_core.selected_kernels(), 0)
    run = draws.learn(loss, settings, Supervisor(None, None))
    kinds = {"obligor": ("Largest names", loans.names), "sector": ("Sectors", loans.sectors)}
    kinds["group"] = ("Groups", loans.groups)
    each = [
        Parts(book, by)
        for by, (_, cells) in kinds.items()
        if by == "obligor" or not cells.is_empty()
    ]
    note = (
        f"CVaR is the contribution at {percent(level)}, ± its standard error, from a run of "
        f"{budget:,} evaluations."
    )
    return Background(
        sections=[
            Section([_table(book, parts, figures, note)], kinds[parts.by][0])
            for parts, (figures,) in zip(each, allocated(book, loss, run, each), strict=True)
        ]
    )


def _table(book: CheckedLoans, parts: Parts, figures: Array, note: str) -> Table:
    loans, total = book.model.loans, figures[:, 2].sum()
    columns = {"Exposure": loans.exposures, "Expected loss": loans.expected_losses}
    columns |= {} if book.basel_capitals is None else {"Basel capital": book.basel_capitals}
    sums = [np.bincount(np.array(parts.indices, int), column) for column in columns.values()]
    rows: list[list[Cell]] = [
        [
            parts.names[k],
            *(Amount(column[k]) for column in sums),
            Estimated(interval(figures[k, 2], figures[k, 3], 1)),
            share_of(figures[k, 2], total),
        ]
        for k in np.argsort(-figures[:, 2])[:_MOST_ROWS].tolist()
    ]
    if len(figures) > _MOST_ROWS:
        note = f"These are the largest {_MOST_ROWS} of {len(figures):,}. {note}"
    return Table((parts.by.capitalize(), *columns, "CVaR", "Share of CVaR"), rows, note)
