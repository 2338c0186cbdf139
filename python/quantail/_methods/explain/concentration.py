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
from quantail._results import text
from quantail._results.report_parts import Background
from quantail._results.result import Result
from quantail._results.tabular import Section

_MOST_EVALUATIONS, _FEWEST_EVALUATIONS = 65_536, 8_192
_MOST_ROWS = 12


def concentration(book: CheckedLoans, result: Result) -> Background:
    """From a short run of its own, at the result's highest level, whatever that was split by."""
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
        f"CVaR is the contribution at {text.percent(level)}, ± its standard error, from a run of "
        f"{budget:,} evaluations."
    )
    return Background(
        tables=[
            (kinds[parts.by][0], _table(book, parts, figures, note))
            for parts, (figures,) in zip(each, allocated(book, loss, run, each), strict=True)
        ]
    )


def _table(book: CheckedLoans, parts: Parts, figures: Array, note: str) -> Section:
    loans, total = book.model.loans, figures[:, 2].sum()
    columns = {"Exposure": loans.exposures, "Expected loss": loans.expected_losses}
    columns |= {} if book.basel_capitals is None else {"Basel capital": book.basel_capitals}
    sums = [np.bincount(np.array(parts.indices, int), own) for own in columns.values()]
    rows = [(parts.by.capitalize(), *columns, "CVaR", "Share of CVaR")]
    rows += [
        (
            parts.names[k],
            *(text.amount(own[k]) for own in sums),
            str(interval(figures[k, 2], figures[k, 3], 1)),
            f"{figures[k, 2] / total:.1%}" if total > 0 else "",
        )
        for k in np.argsort(-figures[:, 2])[:_MOST_ROWS].tolist()
    ]
    more = f"These are the largest {_MOST_ROWS} of {len(figures):,}. " * (len(figures) > _MOST_ROWS)
    return Section(rows, "<" + ">" * (len(columns) + 2), more + note)
