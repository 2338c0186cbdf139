"""The correlations of a book's assets: read, checked and put in the assets' order."""

from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from quantail._errors import Faults, InputError, located, shown, suggestion
from quantail._input import values
from quantail._input.tables import Table, as_table

Matrix = NDArray[np.float64]

_EXACT = 1e-9
# Rounding a singular matrix to four decimals makes it slightly impossible. That much is mended.
_ROUNDING = 2e-4


def read_correlation(source: object, names: Sequence[str], warnings: list[str]) -> Matrix | None:
    """The matrix, or None if the assets are independent."""
    if isinstance(source, str) and source == "history":
        raise InputError(
            "correlation = 'history' is not supported. Give a number or a matrix file."
        )
    if is_one_number(source):
        common = values.checked("correlation", source, _coefficient)
        if common == 0:
            return None
        matrix = np.full((len(names), len(names)), common)
        np.fill_diagonal(matrix, 1)
        place = f"correlation = {common:g} between {len(names)} assets"
    else:
        table = as_table(source, "correlation") or _unlabelled(source, names)
        matrix = _from_table(table, names)
        place = table.name
    with located(place):
        return _possible(matrix, names, warnings)


def is_one_number(source: object) -> bool:
    if not isinstance(source, str):
        return np.isscalar(source) or (not isinstance(source, Iterable) and not _is_table(source))
    try:
        values.fraction(source)
    except ValueError:
        return False
    return True


def _is_table(source: object) -> bool:
    return hasattr(source, "__fspath__") or hasattr(source, "columns")


def _coefficient(value: object) -> float:
    result = values.fraction(value)
    if abs(result) > 1 + _EXACT:
        raise ValueError("must lie from -1 to 1, like 0.4.")
    return max(-1.0, min(result, 1.0))


def _unlabelled(source: object, names: Sequence[str]) -> Table:
    rows = list(source) if isinstance(source, Iterable) else []
    cells = [list(row) if isinstance(row, Iterable) else [] for row in rows]
    if len(cells) != len(names) or any(len(row) != len(names) for row in cells):
        raise InputError(
            f"correlation = {shown(source)} is not a {len(names)} by {len(names)} matrix. "
            "Give a row and a column for each asset, in the assets' order."
        )
    labelled = enumerate(zip(names, cells, strict=True), start=1)
    return Table("correlation", ["", *names], [(i, [name, *row]) for i, (name, row) in labelled])


def _from_table(table: Table, names: Sequence[str]) -> Matrix:
    """The table may hold other assets too, in any order. One triangle is enough."""
    has_row_names = any(str(cells[0]) in table.header[1:] for _, cells in table.rows)
    if not has_row_names and len(table.header) == len(table.rows):
        # The rows have no names, so they follow the columns.
        rows = [(i, [name, *row]) for name, (i, row) in zip(table.header, table.rows, strict=True)]
        table = Table(table.name, ["", *table.header], rows)
    row_names = [str(cells[0]) for _, cells in table.rows]
    rows_used = [table.rows[i] for i in _find(names, row_names, table.name, "row")]
    columns = [1 + i for i in _find(names, table.header[1:], table.name, "column")]

    faults = Faults()
    matrix = np.full((len(names), len(names)), np.nan)
    for i, (row, cells) in enumerate(rows_used):
        with faults.at(table.place(row)):
            matrix[i] = [
                np.nan if cells[j] is None else values.checked(name, cells[j], _coefficient)
                for name, j in zip(names, columns, strict=True)
            ]
            if abs(matrix[i, i] - 1) > _EXACT:
                raise InputError(f"{names[i]} with itself is {matrix[i, i]:g}. Make it 1.")
    faults.raise_any()

    np.fill_diagonal(matrix, 1)
    matrix = np.where(np.isnan(matrix), matrix.T, matrix)
    for i, j in np.argwhere(np.triu(~(abs(matrix - matrix.T) <= _EXACT))):
        pair = f"{names[i]} with {names[j]}"
        faults.add(
            table.place(rows_used[i][0]),
            f"{pair} is empty. Fill it in."
            if np.isnan(matrix[i, j])
            else f"{pair} is {matrix[i, j]:g}, but {matrix[j, i]:g} in reverse. Make them equal.",
        )
    faults.raise_any()
    symmetric: Matrix = (matrix + matrix.T) / 2
    return symmetric


def _find(names: Sequence[str], titles: Sequence[str], place: str, kind: str) -> list[int]:
    counts = Counter(titles)
    spare = [title for title in counts if title and title not in set(names)]
    faults = Faults()
    for name in names:
        if counts[name] > 1:
            faults.add(place, f"{shown(name)} has {counts[name]} {kind}s. Keep one.")
        elif counts[name] == 0:
            hint = suggestion(name, spare)
            fix = hint.replace("Did you mean", "Is it") if hint.endswith("?") else "Add one."
            faults.add(place, f"the asset {shown(name)} has no {kind}. {fix}")
    faults.raise_any()
    indices = {title: index for index, title in enumerate(titles)}
    return [indices[name] for name in names]


def _possible(matrix: Matrix, names: Sequence[str], warnings: list[str]) -> Matrix:
    if len(names) < 2 or np.linalg.eigvalsh(matrix)[0] > -1e-13:
        return matrix
    eigenvalues, vectors = np.linalg.eigh(matrix)
    root = vectors * np.sqrt(eigenvalues.clip(min=0))
    root /= np.linalg.norm(root, axis=1, keepdims=True)
    mended: Matrix = root @ root.T
    alone = np.count_nonzero(matrix, axis=0) == 1  # and so they stay, exactly
    mended[alone], mended[:, alone] = matrix[alone], matrix[:, alone]
    change = abs(mended - matrix).max()
    if change > _ROUNDING:
        culprits = [names[i] for i in sorted(np.argsort(-abs(vectors[:, 0]))[:5])]
        raise InputError(
            "no assets can have these correlations: the matrix has the negative eigenvalue "
            f"{eigenvalues[0]:.3g}. Check the correlations among {', '.join(culprits)}."
        )
    if change > _EXACT:
        warnings.append(
            f"The correlation matrix has the eigenvalue {eigenvalues[0]:.2g}, as rounding would "
            f"cause. Entries were moved by at most {change:.2g} to make it 0. "
            "Give more decimals to avoid this."
        )
    return mended
