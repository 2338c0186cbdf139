"""Loans, held in columns."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from quantail._base.arrays import Array
from quantail._io.columns import Cells, Indices, first_rows

PARTS = ("position", "obligor", "group", "sector")


@dataclass(frozen=True, kw_only=True)
class Loans:
    """Each has as many `loadings` as the others, on the `factors` that `factor_indices` name."""

    factors: tuple[str, ...]
    numbers: Indices  # of their rows
    names: Cells
    obligors: Cells  # an empty cell is an obligor of its own
    groups: Cells
    sectors: Cells
    exposures: Array
    pds: Array
    lgds: Array
    lgd_stdevs: Array
    factor_indices: Indices
    loadings: Array

    def __len__(self) -> int:
        return len(self.numbers)

    def columns(self) -> dict[str, Any]:
        return {own.name: getattr(self, own.name) for own in fields(self) if own.name != "factors"}

    def only(self, rows: Indices) -> "Loans":
        return replace(self, **{key: column[rows] for key, column in self.columns().items()})

    @cached_property
    def owners(self) -> Indices:
        """The first loan of each loan's obligor."""
        named = self.obligors.merged()
        firsts = first_rows(named.codes, len(named.values))[named.codes]
        return np.where(named.filled(), firsts, np.arange(len(self)))

    @property
    def expected_losses(self) -> Array:
        return self.exposures * self.lgds * self.pds

    def labels(self, by: str) -> list[str]:
        """Each loan's part."""
        if by in ("group", "sector"):
            cells = self.groups if by == "group" else self.sectors
            return list(cells.map(lambda cell: cell or f"(no {by})"))
        rows = zip(self.names, self.numbers.tolist(), strict=True)
        names = [name or f"row {number}" for name, number in rows]
        if by == "obligor":
            firsts = np.unique(self.owners)
            own = [self.obligors[k] or names[k] for k in firsts.tolist()]
            distinct = _distinct(own, self.numbers[firsts])
            return [distinct[k] for k in np.searchsorted(firsts, self.owners).tolist()]
        return _distinct(names, self.numbers)


def _distinct(names: list[str], numbers: Indices) -> list[str]:
    while len((cells := Cells.of(names)).values) < len(names):
        for row in np.flatnonzero(np.bincount(cells.codes)[cells.codes] > 1).tolist():
            names[row] = f"{names[row]} (row {numbers[row]})"
    return names
