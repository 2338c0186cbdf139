"""Losses, or profits, from another system."""

import os
from collections.abc import Callable, Iterable
from pathlib import Path

from numpy.typing import ArrayLike

from quantail._base import values
from quantail._base.arrays import Array, checked_psi, finite_array
from quantail._base.errors import InputError, shown
from quantail._io import frames
from quantail._io.files import PathLike
from quantail._io.losses import WEIGHT_TITLES, LossTable, is_of_profits
from quantail._io.reader import Reader
from quantail._methods.sample import Question, independent_losses, sample_result
from quantail._methods.settings import DEFAULT_LEVEL, parse_confidence
from quantail._results.result import Result
from quantail._results.scenarios import Scenarios


def from_losses(
    losses: ArrayLike | PathLike | Scenarios,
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
        An array, a file, a data frame or `Scenarios`. A missing value is an error, since leaving
        it out would bias the tail.
    weights
        Each loss's relative probability, or the title of a column of them. They are scaled to sum
        to 1. A column called ``weight`` or ``probability`` is used without being named.
    pnl
        True if the values are profits or returns. It must be given if they are titled so.
    column
        The title of the column of losses, if the table has several of numbers.
    levels, confidence, psi
        As for `estimate`.
    decimal, encoding
        As for `Book`.

    Examples
    --------
    >>> import quantail as qt
    >>> row = qt.from_losses(range(1, 1001), 0.9)[0.9]
    >>> row.var.value, round(row.cvar.value, 1)
    (900.0, 950.5)
    """
    question = Question(
        list(values.levels(DEFAULT_LEVEL if levels is None else levels)),
        values.checked("confidence", confidence, parse_confidence),
        None if psi is None else checked_psi(psi),
    )
    pnl = None if pnl is None else values.checked("pnl", pnl, values.flag)
    reader = Reader.checked(Path(), decimal, None, encoding)
    if isinstance(losses, Scenarios):
        reader.warnings += losses.warnings
        weights = losses["weight"] if weights is None else weights
        losses, column = losses[column or "loss"], None
    given: object = losses
    probabilities: object = weights
    if isinstance(losses, str | os.PathLike) or (
        frames.is_frame(losses) and hasattr(type(losses), "columns")
    ):
        table = LossTable(losses, reader)
        is_titled = weights is None or isinstance(weights, str)
        weighted = table.find(weights if isinstance(weights, str) else None, WEIGHT_TITLES)
        index = table.column_of_losses(column, weighted if is_titled else None)
        _require_sign(table.titles[index], pnl)
        if pnl and weights is None:
            table.skip_empty_first(index)
        given = table.take(index)
        probabilities = (
            table.take(weighted) if is_titled and weighted is not None else probabilities
        )
    else:
        if column is not None or isinstance(weights, str):
            raise InputError("a column's title needs a table, but the losses are an array.")
        _require_sign(str(getattr(losses, "name", "")), pnl)
    if probabilities is not None:
        given, probabilities = frames.aligned({"losses": given, "weights": probabilities}).values()
    amounts = finite_array("losses", given) * (-1 if pnl else 1) + 0.0
    if probabilities is None:
        return sample_result(independent_losses(amounts), question, "given losses", reader.warnings)
    shares = finite_array("weights", probabilities)
    if len(shares) != len(amounts) or shares.min() < 0 or not shares.any():
        raise InputError(
            f"there are {len(shares):,} weights, from {shares.min():g} to {shares.max():g}. Give "
            "one for each of the "
            f"{len(amounts):,} losses, with none below 0 and some above."
        )
    kept = shares > 1e-300 * shares.max()
    sample = independent_losses(amounts[kept], shares[kept])
    return sample_result(sample, question, "given weighted losses", reader.warnings)


def _require_sign(title: str, pnl: bool | None) -> None:
    if pnl is None and is_of_profits(title):
        raise InputError(
            f"the column {shown(title)} looks like profits, but a loss is positive here. Say which "
            "it holds: --pnl or --loss, or pnl=True or False."
        )
