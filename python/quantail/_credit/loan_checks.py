"""Turns the cells of a table of loans into numbers, and refuses a faulty one by its row."""

import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from quantail._base import limits, values
from quantail._base.arrays import Array
from quantail._base.errors import Faults, InputError, listed, shown
from quantail._base.findings import Finding
from quantail._base.names import Names
from quantail._credit import basel
from quantail._credit.loan_columns import LOADING, LoanColumns
from quantail._credit.loans import Loans
from quantail._credit.pd_units import unit_of_pds
from quantail._io.cells import floats
from quantail._io.columns import Cells, Indices, Mask
from quantail._io.reader import Reader, is_table
from quantail._io.records import Column, Layout

DEFAULTS = ("pd", "lgd", "lgd_sd", "loading")  # the keys of a book that fill empty cells
_BASIS_POINTS = re.compile(r"\b(bps?|basis points?)\b|_bps?$", re.IGNORECASE)
_MOST_FAULTS = 2000  # rows of one kind that are worded
_ROUNDING = 2e-4
_RATINGS = Layout(
    "ratings",
    {"rating": Column("name", "grade"), "pd": Column("number", "probability_of_default")},
    ("rating", "pd"),
)


def share(value: object) -> float:
    """From 0 to 1."""
    if 1 < (found := values.fraction(value)) <= 100 and not isinstance(found, values.Percentage):
        raise ValueError(
            f'is above 1, and looks like a percentage. Write {found / 100:g} or "{found:g}%", or '
            "put % in the column's title."
        )
    if not 0 <= found <= 1:
        raise ValueError("must lie from 0 to 1.")
    return float(found)


def _exposure(value: object) -> float:
    if (found := values.number(value)) < 0:
        raise ValueError("is negative. Net a hedge or a deposit against its loan, or leave it out.")
    return values.between(0, 1e100)(found)


def _is_basel(cell: object) -> bool:
    return isinstance(cell, str) and cell.strip().lower() == "basel"


def _has_a_unit(cells: Iterable[object]) -> bool:
    return any(isinstance(cell, values.Percentage) or "%" in str(cell) for cell in cells)


def read_ratings(given: object, reader: Reader, horizon: float) -> dict[str, float]:
    if isinstance(given, Mapping):
        rows = [("ratings", {"rating": key, "pd": pd}) for key, pd in given.items()]
    elif is_table(given):
        rows = list(_RATINGS.records(given, reader))
    else:
        raise InputError(f'ratings = {shown(given)} must be a table, or like {{BBB = "0.2%"}}.')
    pds = Cells.of([row.get("pd") for _, row in rows])
    if rows and not _has_a_unit(pds):
        numbers, grades = floats(pds), Cells.of([row.get("rating") for _, row in rows])
        source = rows[0][0].rpartition(", ")[0] or "ratings"
        unit = unit_of_pds(numbers, grades, horizon, source, reader.warnings, is_a_scale=True)
        if unit != 1:
            pds = pds.put(~np.isnan(numbers), unit * numbers)
    faults, found = Faults(), {}
    for (place, row), pd in zip(rows, pds, strict=True):
        with faults.at(place):
            name = values.checked("rating", row.get("rating"), values.label)
            if name in found:
                raise InputError(f"the rating {shown(name)} is there twice. Keep one.")
            found[name] = values.checked(f"the pd of {name}", pd, share)
    faults.raise_any()
    if not found:
        raise InputError("ratings is empty. Give each rating its pd.")
    return found


class LoanChecks:
    """`defaults` are the book's own values of `DEFAULTS`."""

    def __init__(
        self, columns: LoanColumns, defaults: Mapping[str, object], warnings: list[Finding]
    ) -> None:
        self._columns, self._table, self._defaults = columns, columns.table, defaults
        self._warnings, self._faults = warnings, Faults()
        self._is_faulty = np.zeros(len(self._table), bool)

    def _refuse(self, where: Mask, message: Callable[[int], str]) -> None:
        for row in np.flatnonzero(where)[:_MOST_FAULTS].tolist():
            self._faults.add(self._table.place(row), message(row))

    def _numbers(
        self,
        key: str,
        parse: values.Parser[float],
        low: float,
        high: float,
        cells: Cells | None = None,
    ) -> Array:
        """NaN for an empty cell. `parse` words the fault of any that is not from `low` to
        `high`."""
        cells = self._columns.cells(key) if cells is None else cells
        found = floats(cells, values.number if key == "exposure" else values.fraction)
        if _BASIS_POINTS.search(title := self._columns.title(key)):
            found, title = found / 1e4, f"{title}, as a share,"
            cells = cells.put(~np.isnan(found), found)
        is_bad = cells.filled() & ~((low <= found) & (found <= high))
        for row in np.flatnonzero(is_bad)[:_MOST_FAULTS].tolist():
            count = len(self._faults)
            with self._faults.at(self._table.place(row)):
                values.checked(title, cells[row], parse)
            if len(self._faults) == count:
                self._faults.add(
                    self._table.place(row), f"{title} = {shown(cells[row])} cannot be read."
                )
        self._is_faulty |= is_bad
        return np.where(is_bad, np.nan, found)

    def _filled(self, key: str, found: Array, fix: str) -> Array:
        if key in self._defaults:
            return np.nan_to_num(found, nan=values.checked(key, self._defaults[key], share))
        is_absent = np.isnan(found) & ~self._is_faulty
        if len(found) and is_absent.all():
            self._faults.add(
                self._table.name, f"there is no {key}. {fix}{self._columns.advice(key)}"
            )
        else:
            self._refuse(is_absent, lambda _: f"{key} is missing. {fix}")
        return found

    def _labels(self, key: str) -> Cells:
        def label(cell: object) -> str | None:
            is_whole = isinstance(cell, float) and cell.is_integer()
            return (
                None if cell is None else f"{cell:.0f}" if is_whole else str(cell).strip() or None
            )

        cells = self._columns.cells(key)
        return cells if cells.texts is cells.values else cells.map(label)

    def loans(self, ratings: Mapping[str, float] | None, horizon: float) -> Loans:
        exposures = self._filled(
            "exposure", self._numbers("exposure", _exposure, 0, 1e100), "Add it."
        )
        pds = self._pds(ratings, horizon)
        lgds = np.fmax(
            self._numbers("lgd", share, 0, 1), 1 - self._numbers("recovery", share, 0, 1)
        )
        lgds = self._filled("lgd", lgds, "Add it, or set lgd in the book.")
        stdevs = self._stdevs(lgds)
        sectors = self._labels("sector").merged()
        factors, indices, loadings = self._loadings(pds, sectors)
        self._require_one_currency()
        loans = Loans(
            factors=tuple(factors),
            numbers=self._table.numbers,
            names=self._labels("name"),
            obligors=self._labels("obligor"),
            groups=self._labels("group"),
            sectors=sectors,
            exposures=exposures,
            pds=pds,
            lgds=lgds,
            lgd_stdevs=stdevs,
            factor_indices=indices,
            loadings=loadings,
        )
        self._faults.raise_any()
        self._check_obligors(loans)
        self._faults.raise_any()
        return loans

    def _pds(self, ratings: Mapping[str, float] | None, horizon: float) -> Array:
        cells, title = self._columns.cells("pd"), self._columns.title("pd")
        if not (_has_a_unit([title, *cells.values[:100]]) or _BASIS_POINTS.search(title)):
            numbers, grades = floats(cells), self._columns.grades
            if (
                unit := unit_of_pds(numbers, grades, horizon, self._table.name, self._warnings)
            ) != 1:
                cells = cells.put(~np.isnan(numbers), unit * numbers)
        pds = self._numbers("pd", share, 0, 1, cells)
        grades = self._labels("rating")
        if ratings is not None:
            if "rating" not in self._columns.places:
                raise InputError(f"ratings needs a column rating, which {self._table.name} lacks.")
            known = Names(ratings)
            rated = grades.array(lambda cell: ratings.get(known.find(cell or "") or ""), float)
            is_unknown = np.isnan(pds) & np.isnan(rated) & grades.filled() & ~self._is_faulty
            self._refuse(
                is_unknown,
                lambda k: f"rating = {shown(grades[k])} is not in ratings. {known.hint(grades[k])}",
            )
            self._is_faulty |= is_unknown
            pds = np.where(np.isnan(pds), rated, pds)
        return self._filled(
            "pd", pds, "Add it, or a rating with the book's ratings, which give each a PD."
        )

    def _stdevs(self, lgds: Array) -> Array:
        stdevs = self._numbers("lgd_sd", share, 0, 1)
        usual = values.checked("lgd_sd", self._defaults.get("lgd_sd", 0), share)
        stdevs, most = np.nan_to_num(stdevs, nan=usual), np.sqrt(lgds * (1 - lgds))
        self._refuse(
            (stdevs > 0) & (stdevs >= most * (1 - 1e-9)),
            lambda k: (
                f"lgd_sd = {stdevs[k]:g} is impossible. It must be below the root of lgd "
                f"(1 - lgd), which is {most[k]:.4g}."
            ),
        )
        return stdevs

    def _loadings(self, pds: Array, sectors: Cells) -> tuple[list[str], Indices, Array]:
        columns, size = self._columns, len(pds)
        by_sector = [
            k
            for k in ("loading", "asset_correlation")
            if k in columns.places or k in self._defaults
        ]
        if len(by_sector) + bool(columns.factors) > 1:
            both = [*by_sector, *(LOADING + name for name in columns.factors[:1])]
            raise InputError(f"{self._table.name}: {listed(both)} each set the loadings. Keep one.")
        if not by_sector:
            return self._named_loadings()
        cells = columns.cells("loading")
        if "loading" in self._defaults:
            if not _is_basel(usual := self._defaults["loading"]):
                usual = values.checked("loading", usual, _loading)
            cells = cells.choose(~cells.filled(), Cells.constant(usual, size))
        is_basel = cells.where(_is_basel)
        found = self._numbers("loading", _loading, -1, 1, cells.put(is_basel, None))
        found = np.fmax(found, np.sqrt(self._numbers("asset_correlation", share, 0, 1)))
        found = np.where(is_basel, np.sqrt(basel.asset_correlations(pds)), found)
        self._refuse(
            np.isnan(found) & ~is_basel & ~self._is_faulty,
            lambda _: f'{by_sector[0]} is missing. Add it, or set loading = "basel" in the book.',
        )
        if not sectors.is_empty():
            self._refuse(~sectors.filled() & (found != 0), lambda _: "sector is missing. Add it.")
        named = sectors.map(
            lambda cell: cell or sectors.texts[0] if sectors.texts else "all"
        ).merged()
        limits.require_within(len(named.values), limits.COMMON_FACTORS, "sectors", "Use fewer.")
        return named.values, named.codes[:, None], found[:, None]

    def _named_loadings(self) -> tuple[list[str], Indices, Array]:
        """Each loan keeps those that are not 0."""
        factors, size = self._columns.factors, len(self._table)
        limits.require_within(len(factors), limits.COMMON_FACTORS, "factors", "Use fewer.")
        each = [self._numbers(LOADING + name, _loading, -1, 1) for name in factors]
        dense = np.nan_to_num(np.array(each).reshape(len(factors), size).T)
        variances = np.sum(dense**2, axis=1)
        self._refuse(
            variances > 1 + _ROUNDING,
            lambda k: (
                f"the loadings have a variance = {variances[k]:.4g}, the sum of their "
                "squares. It must be at most 1."
            ),
        )
        dense /= np.sqrt(variances.clip(1))[:, None]
        width = np.count_nonzero(dense, axis=1).max(initial=0)
        indices = np.argsort(dense == 0, axis=1, kind="stable")[:, :width]
        return factors, indices, np.take_along_axis(dense, indices, 1)

    def _require_one_currency(self) -> None:
        found = {cell.upper() for cell in self._labels("currency").values if cell}
        if len(found) > 1:
            self._faults.add(
                self._table.name,
                f"the loans are in {listed(sorted(found))}. Convert the exposures to one currency. "
                "If they are in one already, write columns = {currency = false}.",
            )

    def _check_obligors(self, loans: Loans) -> None:
        own: dict[str, Any] = {
            "pd": loans.pds[:, None],
            "loading": loans.loadings,
            "sector": loans.factor_indices,
        }
        for key, column in own.items():
            self._refuse(
                ~np.isclose(column, column[loans.owners], 1e-9, 0).all(axis=1),
                lambda k, key=key: (
                    f"obligor = {shown(loans.obligors[k])} has another {key} in row "  # type: ignore[misc]
                    f"{loans.numbers[loans.owners[k]]}. Its loans default together, so give them "
                    "one."
                ),
            )


def _loading(value: object) -> float:
    if abs(found := values.fraction(value)) > 1:
        raise ValueError("must lie from -1 to 1, since its square is a share of the variance.")
    return float(found)
