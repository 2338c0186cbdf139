"""Losses, or profits, from another system."""

from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from quantail._errors import Faults, InputError, listed, shown, suggestion
from quantail._files import PathLike
from quantail._input import values
from quantail._input.names import Names
from quantail._input.records import squeezed
from quantail._input.series import is_number
from quantail._input.sheets import Row
from quantail._input.tables import Reader, Table, is_missing, is_total
from quantail._result import Result
from quantail._sample import Question, Sample
from quantail._settings import DEFAULT_LEVEL, parse_confidence
from quantail._user_functions import Array, checked_psi, finite_array

_LOSS_TITLES = ("loss", "losses")
_PROFIT_TITLES = ("pnl", "pl", "pandl", "profit", "profitloss", "profitandloss", "dailypnl")
_WEIGHT_TITLES = ("weight", "weights", "probability", "prob")
_INDEX_TITLES = ("date", "day", "scenario", "id", "index", "path", "trial", "no")


def from_losses(
    losses: ArrayLike | PathLike,
    /,
    levels: Iterable[float | str] | float | str | None = None,
    *,
    weights: ArrayLike | str | None = None,
    pnl: bool | None = None,
    confidence: float = 0.95,
    psi: Callable[[Array], ArrayLike] | None = None,
    column: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Result:
    """VaR and CVaR of independent losses that you already have, with an interval for each.

    Parameters
    ----------
    losses
        An array, or a file or data frame. A missing value is an error, since leaving it out would
        bias the tail.
    weights
        Each loss's relative probability, or the title of a column of them. They are scaled to sum
        to 1. A column called ``weight`` or ``probability`` is used without being named.
    pnl
        True if the values are profits. It must be given if their column is titled as profits.
    column
        The title of the column of losses, if the table has several of numbers.
    levels, confidence, psi
        As for `estimate`.
    decimal, encoding
        As for `Book`.
    """
    question = Question(
        list(values.levels(DEFAULT_LEVEL if levels is None else levels)),
        values.checked("confidence", confidence, parse_confidence),
        None if psi is None else checked_psi(psi),
    )
    pnl = None if pnl is None else values.checked("pnl", pnl, values.flag)
    reader = Reader.checked(Path(), decimal, None, encoding)
    given: object = losses
    chances: object = weights
    title = str(getattr(losses, "name", ""))
    if isinstance(losses, str | Path) or hasattr(losses, "columns"):
        table = _LossTable(losses, reader)
        if weights is None or isinstance(weights, str):
            chances = table.take(table.find(weights, _WEIGHT_TITLES))
        index = table.find(column, _LOSS_TITLES + _PROFIT_TITLES)
        index = table.only_column() if index is None else index
        given, title = table.take(index), table.titles[index]
    if pnl is None and squeezed(title) in _PROFIT_TITLES:
        raise InputError(
            f"the column {shown(title)} looks like profits, but a loss is positive here. Say which "
            "it holds: "
            "--pnl or --loss, or pnl=True or False."
        )
    amounts = finite_array("losses", given) * (-1 if pnl else 1) + 0.0
    if chances is None:
        return Sample(amounts).result(question, "given losses", reader.warnings)
    shares = finite_array("weights", chances)
    if len(shares) != len(amounts) or shares.min() < 0 or not shares.any():
        raise InputError(
            f"there are {len(shares):,} weights, from {shares.min():g} to {shares.max():g}. Give "
            "one for each of the "
            f"{len(amounts):,} losses, with none below 0 and some above."
        )
    kept = shares > 1e-300 * shares.max()
    return Sample(amounts[kept], shares[kept]).result(
        question, "given weighted losses", reader.warnings
    )


def _locate(rows: Sequence[Row]) -> int | None:
    """The header is the row before the numbers, and before any missing values that open them."""
    start = next((i for i, (_, cells) in enumerate(rows[:100]) if any(map(is_number, cells))), None)
    while start and any(cell is not None and is_missing(cell) for cell in rows[start - 1][1]):
        start -= 1
    titled = (
        i
        for i, (_, cells) in enumerate(rows[:50])
        if {*map(squeezed, cells)} & {*_LOSS_TITLES, *_PROFIT_TITLES}
    )
    return max(titled, default=None if start is None else start - 1)


class _LossTable:
    def __init__(self, source: object, reader: Reader) -> None:
        self._table: Table = reader.table(source, "losses", _locate, "a column of numbers")
        table = self._table
        totals = [row for row, cells in table.rows if any(map(is_total, cells))]
        while (
            table.rows
            and not any(
                is_number(c) or (c is not None and is_missing(c)) for c in table.rows[-1][1]
            )
            and " " in str(table.rows[-1][1][0])
        ):
            totals.append(table.rows.pop()[0])  # a footnote
        if totals:
            reader.warnings.append(
                f"{table.name}: these rows were taken for totals or notes, and left out: "
                f"{listed(sorted(totals))}."
            )
            left_out = set(totals)
            table.rows = [row for row in table.rows if row[0] not in left_out]
        self.titles = [title or f"column {index + 1}" for index, title in enumerate(table.header)]
        self._free = [
            i
            for i in range(len(self.titles))
            if any(is_number(cells[i]) for _, cells in table.rows)
        ]
        reader.read_numbers(table, self._free)

    def find(self, title: str | None, usual: Sequence[str]) -> int | None:
        if title is None:
            found = [index for index in self._free if squeezed(self.titles[index]) in usual]
            if len(found) > 1:
                raise InputError(
                    f"{self._table.name}: {listed([shown(self.titles[i]) for i in found])} could "
                    "each be meant. Name the column."
                )
            return found[0] if found else None
        if (match := Names(self.titles).find(title)) is None:
            raise InputError(
                f"{self._table.name} has no column {shown(title)}. {suggestion(title, self.titles)}"
            )
        return self.titles.index(match)

    def only_column(self) -> int:
        left = [index for index in self._free if squeezed(self.titles[index]) not in _INDEX_TITLES]
        left = [
            index for index in left if self._table.header[index]
        ] or left  # an index has no title
        if len(left) != 1:
            choices = listed([shown(self.titles[index]) for index in left]) or "none"
            raise InputError(
                f"{self._table.name} needs one column of losses, but its columns of numbers are: "
                f"{choices}. Set column."
            )
        return left[0]

    def take(self, index: int | None) -> Array | None:
        if index is None:
            return None
        self._free = [other for other in self._free if other != index]
        table, title, faults = self._table, self.titles[index], Faults()
        if missing := [row for row, cells in table.rows if is_missing(cells[index])]:
            faults.add(
                table.name,
                f"{len(missing):,} of the {len(table.rows):,} values of {title} are missing, in "
                f"rows {listed(missing)}. Fill them in, or remove their rows.",
            )
        numbers = []
        for row, cells in table.rows:
            try:
                numbers.append(
                    0.0
                    if is_missing(cells[index])
                    else values.checked(title, cells[index], values.number)
                )
            except InputError as error:
                faults.add(table.place(row), error)
        faults.raise_any()
        return np.array(numbers)
