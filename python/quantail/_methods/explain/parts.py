"""The parts into which a book's risk is split."""

from collections import Counter
from dataclasses import replace

import numpy as np

from quantail._base import values
from quantail._base.arrays import Array
from quantail._instruments import POSITIONS, Position
from quantail._portfolio.checked import CheckedBook
from quantail._results.result import Contribution, Estimate, LevelResult

KEYS = ("position", "asset", "group")


def interval(value: float, error: float, critical: float) -> Estimate:
    return Estimate(*map(float, (value, error, value - critical * error, value + critical * error)))


def with_rates_marked(row: LevelResult, book: CheckedBook) -> LevelResult:
    if not row.tail:
        return row
    rates = tuple(name for name in book.definition.market.zero_rates() if name in row.tail.spots)
    return replace(row, tail=replace(row.tail, rates=rates))


def _description(number: int, position: Position) -> str:
    terms = (getattr(position, key, None) for key in ("strike", "maturity"))
    words = [
        f"{term:g}" if isinstance(term, float) else str(term) for term in terms if term is not None
    ]
    return " ".join(
        [f"{number}:", POSITIONS.word(type(position)), *filter(None, [position.asset]), *words]
    )


class Parts:
    def __init__(self, book: CheckedBook, by: object) -> None:
        self.by = values.checked("by", by, values.choice(*KEYS))
        if self.by == "position":
            labels = [
                p.name or _description(k, p)
                for k, p in enumerate(book.definition.holdings.positions(), 1)
            ]
            while max((counts := Counter(labels)).values(), default=1) > 1:
                labels = [
                    label if counts[label] == 1 else f"{label} ({k})"
                    for k, label in enumerate(labels, 1)
                ]
        else:
            absent = "(no group)" if self.by == "group" else book.currency or "(cash)"
            labels = [
                getattr(position, self.by) or absent
                for position in book.definition.holdings.positions()
            ]
        numbers = {label: index for index, label in enumerate(dict.fromkeys(labels))}
        self.names = list(numbers)
        self.indices = [numbers[label] for label in labels]

    def contributions(
        self, figures: Array, total: LevelResult, critical: float
    ) -> dict[str, Contribution]:
        """`figures` has a row for each part: VaR, its error, CVaR and its error."""
        if not self.names:
            return {}
        var, cvar = (
            [
                interval(*pair, critical)
                for pair in zip(_summing_to(whole, *own.T), own[:, 1], strict=True)
            ]
            for whole, own in (
                (total.var.value, figures[:, :2]),
                (total.cvar.value, figures[:, 2:]),
            )
        )
        return dict(zip(self.names, map(Contribution, var, cvar), strict=True))


def _summing_to(total: float, values: Array, errors: Array) -> list[float]:
    """The parts miss the total only by rounding and tabulation. The least certain take that up."""
    scale = errors.max()
    weights = (errors / scale) ** 2 if 0 < scale < np.inf else np.ones(len(values))
    adjusted: list[float] = (values + (total - values.sum()) * weights / weights.sum()).tolist()
    return [*adjusted[:-1], total - sum(adjusted[:-1])]
