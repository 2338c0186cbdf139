"""The correlations of a book's assets: read, checked and put in the assets' order."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np

from quantail._base import limits, values
from quantail._base.arrays import Array
from quantail._base.errors import Faults, InputError, located, nearest, shown
from quantail._base.findings import Finding
from quantail._base.names import Names
from quantail._io.cells import is_missing
from quantail._io.columns import Cells
from quantail._io.matrices import read_named_rows
from quantail._io.reader import Reader, is_table
from quantail._io.tables import Table
from quantail._market.dependence import Dependence, require_room_for_matrix

_EXACT = 1e-9
# Rounding a singular matrix to four decimals makes it slightly impossible. That much is mended.
_ROUNDING = 2e-4
_MOST_WITHOUT_A_FACTOR = 16  # assets with one correlation


def read_correlation(
    source: object, names: Sequence[str], reader: Reader, repair: bool
) -> Dependence:
    size = len(names)
    if is_one_number(source):
        common = values.checked("correlation", source, _coefficient)
        if common == 0:
            return Dependence(size)
        if common > 0 and size > _MOST_WITHOUT_A_FACTOR:
            return Dependence(size, loadings=np.full((size, 1), math.sqrt(common)))
        require_room_for_matrix(size)
        matrix = np.full((size, size), common)
        np.fill_diagonal(matrix, 1)
        place = f"correlation = {common:g} between {size} assets"
    else:
        require_room_for_matrix(size)
        table = _table(source, "correlation", names, names, reader)
        matrix, place = _from_table(table, names), table.name
    with located(place):
        return Dependence(size, _possible(matrix, names, repair, reader.warnings))


def read_loadings(source: object, names: Sequence[str], reader: Reader) -> Dependence:
    """A row for each asset, and a column for each independent factor."""
    table = _table(source, "loadings", names, None, reader)
    factors = len(table.header) - 1
    limits.require_within(factors, limits.COMMON_FACTORS, "common factors", "Use fewer.")
    loadings, faults = np.zeros((len(names), factors)), Faults()
    found = _find(names, list(map(str, table.columns[0])), table.name, "row")
    for own, row in zip(loadings, found, strict=True):
        cells = table.row(row)
        with faults.at(table.place(row)):
            own[:] = _coefficients(table.header[1:], cells[1:], empty=0.0)
            if own @ own > 1 + _ROUNDING:
                raise InputError(
                    f"the squares of the loadings of {shown(cells[0])} sum to {own @ own:.4g}. "
                    "Each is "
                    "a correlation with an independent factor, so they must sum to at most 1."
                )
            own /= max(math.sqrt(own @ own), 1)
    faults.raise_any()
    return Dependence(len(names), loadings=loadings)


def has_rows_for(source: object, names: Sequence[str]) -> bool:
    """Whether `source` is a matrix in memory, with a row for each of the names and no others."""
    if (labels := getattr(source, "columns", None)) is not None:
        return set(labels) == set(names)
    return (
        not is_one_number(source)
        and isinstance(source, np.ndarray | list | tuple)
        and len(source) == len(names)
    )


def is_one_number(source: object) -> bool:
    if not isinstance(source, str):
        return np.isscalar(source) or not (isinstance(source, Iterable) or is_table(source))
    try:
        values.fraction(source)
    except ValueError:
        return False
    return True


def _coefficient(value: object) -> float:
    result = values.fraction(value)
    if abs(result) > 1 + _EXACT:
        raise ValueError("must lie from -1 to 1, like 0.4.")
    return max(-1.0, min(result, 1.0))


def _coefficients(titles: Sequence[str], cells: Sequence[object], empty: float) -> list[float]:
    return [
        cell
        if isinstance(cell, float) and -1 <= cell <= 1
        else empty
        if cell is None or (math.isnan(empty) and is_missing(cell))
        else values.checked(title, cell, _coefficient)
        for title, cell in zip(titles, cells, strict=True)
    ]


def _table(
    source: object, role: str, names: Sequence[str], titles: Sequence[str] | None, reader: Reader
) -> Table:
    """From a file, a frame, or rows in the assets' order. `titles` are the columns', if known."""
    if is_table(source):
        return read_named_rows(source, role, Names(names), reader)
    rows = source.tolist() if isinstance(source, np.ndarray) else source
    cells = (
        [list(row) if isinstance(row, Iterable) else [] for row in rows]
        if isinstance(rows, Iterable)
        else []
    )
    titles = titles or [f"factor {k + 1}" for k in range(len(cells[0]) if cells else 0)]
    if len(cells) != len(names) or any(len(row) != len(titles) or not row for row in cells):
        raise InputError(
            f"{role} = {shown(source)} is not a {len(names)} by {len(titles) or 'k'} matrix. "
            "Give a row for each asset, in the assets' order."
        )
    columns = list(map(Cells.of, [names, *zip(*cells, strict=True)]))
    return Table(role, ["", *titles], np.arange(1, len(names) + 1), columns)


def _from_table(table: Table, names: Sequence[str]) -> Array:
    """The table may hold other assets too, in any order. One triangle is enough."""
    rows = _find(names, list(map(str, table.columns[0])), table.name, "row")
    columns = [1 + i for i in _find(names, table.header[1:], table.name, "column")]

    faults = Faults()
    matrix = np.full((len(names), len(names)), np.nan)
    for i, row in enumerate(rows):
        cells = table.row(row)
        with faults.at(table.place(row)):
            matrix[i] = _coefficients(names, [cells[j] for j in columns], empty=np.nan)
            if abs(matrix[i, i] - 1) > _EXACT:
                raise InputError(f"{names[i]} with itself is {matrix[i, i]:g}. Make it 1.")
    faults.raise_any()

    np.fill_diagonal(matrix, 1)
    matrix = np.where(np.isnan(matrix), matrix.T, matrix)
    for i, j in np.argwhere(np.triu(~(abs(matrix - matrix.T) <= _EXACT))):
        pair = f"{names[i]} with {names[j]}"
        faults.add(
            table.place(rows[i]),
            f"{pair} is empty. Fill it in."
            if np.isnan(matrix[i, j])
            else f"{pair} is {matrix[i, j]:g}, but {matrix[j, i]:g} in reverse. Make them equal.",
        )
    faults.raise_any()
    symmetric: Array = (matrix + matrix.T) / 2
    return symmetric


def _find(names: Sequence[str], titles: Sequence[str], place: str, kind: str) -> list[int]:
    known = Names(names)
    titles = [known.find(title) or title for title in titles]
    counts = Counter(titles)
    spare = [title for title in counts if title and not known.find(title)]
    faults = Faults()
    for name in names:
        if counts[name] > 1:
            faults.add(place, f"{shown(name)} has {counts[name]} {kind}s. Keep one.")
        elif counts[name] == 0:
            meant = nearest(name, spare)
            fix = f"Is it {meant!r}?" if meant else "Add one."
            faults.add(place, f"the asset {shown(name)} has no {kind}. {fix}")
    faults.raise_any()
    indices = {title: index for index, title in enumerate(titles)}
    return [indices[name] for name in names]


def _possible(matrix: Array, names: Sequence[str], repair: bool, warnings: list[Finding]) -> Array:
    if len(names) < 2 or np.linalg.eigvalsh(matrix)[0] > -1e-13:
        return matrix
    eigenvalues, vectors = np.linalg.eigh(matrix)
    mended = _nearest(matrix, passes=200 if repair else 0)
    changes = abs(mended - matrix)
    if changes.max() > _ROUNDING and not repair:
        culprits = [names[i] for i in sorted(np.argsort(-abs(vectors[:, 0]))[:5])]
        raise InputError(
            "no assets can have these correlations: the matrix has the negative eigenvalue "
            f"{eigenvalues[0]:.3g}. Check the correlations among {', '.join(culprits)}, or set "
            "repair_correlation = true to use the nearest possible matrix."
        )
    if changes.max() > _ROUNDING:
        largest = np.argsort(-np.triu(changes), axis=None, kind="stable")[:5]
        moves = [
            f"{names[i]} with {names[j]} from {matrix[i, j]:.3g} to {mended[i, j]:.3g}"
            for i, j in zip(*np.unravel_index(largest, matrix.shape), strict=True)
            if i < j and changes[i, j] > _ROUNDING
        ]
        warnings.append(
            Finding(
                "correlation-repaired",
                f"The correlation matrix had the eigenvalue {eigenvalues[0]:.3g}, and was "
                f"repaired. The largest changes: {'; '.join(moves)}.",
            )
        )
    elif changes.max() > _EXACT:
        warnings.append(
            Finding(
                "correlation-rounded",
                f"The correlation matrix has the eigenvalue {eigenvalues[0]:.2g}, as rounding "
                f"would cause. Entries were moved by at most {changes.max():.2g} to make it 0. "
                "Give more decimals to avoid this.",
            )
        )
    return mended


def _nearest(matrix: Array, passes: int) -> Array:
    """Higham's (2002) alternating projections, and a last step that makes it exactly valid."""

    def root(of: Array) -> Array:
        eigenvalues, vectors = np.linalg.eigh(of)
        result: Array = vectors * np.sqrt(eigenvalues.clip(min=0))
        return result

    shifted = matrix.copy()
    for _ in range(passes):
        gaps = 1 - (root(shifted) ** 2).sum(axis=1)
        shifted += np.diag(gaps)
        if abs(gaps).max() < 1e-7:
            break
    factor = root(shifted)
    factor /= np.linalg.norm(factor, axis=1, keepdims=True)
    mended: Array = factor @ factor.T
    alone = np.count_nonzero(matrix, axis=0) == 1  # and so they stay, exactly
    mended[alone], mended[:, alone] = matrix[alone], matrix[:, alone]
    return mended
