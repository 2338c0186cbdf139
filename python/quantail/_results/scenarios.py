"""A table of weighted scenarios, which is drawn again each time it is read."""

import csv
import io
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar, TypeAlias

import numpy as np
from numpy.typing import NDArray

from quantail._base.errors import InputError, suggestion
from quantail._base.findings import Finding
from quantail._io import files
from quantail._results import export, plain_data, text
from quantail._results.tabular import Section, Tabular

Columns: TypeAlias = dict[str, NDArray[Any]]
_MOST_ROWS, _MOST_COLUMNS = 10, 8


def titles(parts: Iterable[str], prices: Iterable[str]) -> list[str]:
    """No name comes first in a title, where a spreadsheet could take it for a formula."""
    return ["weight", "loss", *(f"loss: {p}" for p in parts), *(f"move: {p}" for p in prices)]


def is_parquet(path: files.PathLike) -> bool:
    """Raises InputError if it is, and cannot be written."""
    if found := Path(path).suffix.lower() in (".parquet", ".pq"):
        _arrow()
    elif Path(path).suffix.lower() not in (".csv", ".txt", ""):
        raise InputError(f"{path} must end in .csv or .parquet.")
    return found


def _arrow() -> Any:
    try:
        import pyarrow.parquet
    except ImportError:
        raise InputError("writing Parquet needs pyarrow. Run: pip install pyarrow") from None
    return pyarrow


class Scenarios(Tabular):
    """What `scenarios` returns. Index it by column: ``table["loss"]``.

    Its files are written a piece at a time, so they may be larger than memory.

    Attributes
    ----------
    count, chunks
        The number of scenarios, and a function that yields them in pieces, as dicts of columns.
    columns
        Their titles: ``weight``, a probability; ``loss``; ``loss: PART`` for each part; and
        ``move: ASSET``, the change in each price by the last date that the book needs it. History
        adds the dates ``from`` and ``to``.
    seed, warnings
        As for `Result`.

    Examples
    --------
    >>> import quantail as qt
    >>> held = [qt.Stock(asset="A", quantity=1, group="desk")]
    >>> book = qt.Book(horizon="1y", assets={"A": qt.GBM(spot=100, vol=0.2)}, positions=held)
    >>> table = qt.scenarios(book, 1000, by="group", seed=1)
    >>> table.to_csv("scenarios.csv")
    >>> len(table), round(float(table["weight"].sum()), 9)
    (1000, 1.0)
    """

    _title: ClassVar[str] = "Scenarios"

    def __init__(
        self,
        count: int,
        chunks: Callable[[], Iterator[Columns]],
        seed: int | None,
        warnings: list[Finding],
    ) -> None:
        self.count, self.chunks, self.seed, self.warnings = count, chunks, seed, warnings

    @cached_property
    def _first(self) -> Columns:
        return {title: own[:_MOST_ROWS].copy() for title, own in next(self.chunks()).items()}

    @cached_property
    def _whole(self) -> Columns:
        chunks = list(self.chunks())
        return {title: np.concatenate([own[title] for own in chunks]) for title in chunks[0]}

    @property
    def columns(self) -> list[str]:
        return list(self._first)

    def __len__(self) -> int:
        return self.count

    def __getitem__(self, title: str) -> NDArray[Any]:
        if title not in self._first:
            raise KeyError(f"there is no column {title!r}. {suggestion(title, self._first)}")
        return self._whole[title].copy()

    def _summary(self) -> str:
        seed = f" Seed {self.seed}." * (self.seed is not None)
        return f"{self.count:,} weighted scenarios in {len(self._first):,} columns.{seed}"

    def _sections(self) -> list[Section]:
        shown = dict(list(self._first.items())[:_MOST_COLUMNS])
        cells = (
            [text.amount(x) if isinstance(x, float) else str(x) for x in own.tolist()]
            for own in shown.values()
        )
        return [
            Section([list(shown), *zip(*cells, strict=True)], ">" * len(shown), "These come first.")
        ]

    def _records(self) -> export.Rows:
        return [dict(zip(self._whole, row, strict=True)) for row in _rows(self._whole)]

    def to_dict(self) -> dict[str, Any]:
        """Plain values for strict JSON, with a list for each column."""
        columns = {title: own.tolist() for title, own in self._whole.items()}
        return plain_data.to_dict(
            {"seed": self.seed, "warnings": self.warnings, "columns": columns}
        )

    def to_frame(self) -> Any:
        """A pandas frame with a row for each scenario."""
        return export.frame(self._whole)

    def to_csv(self, path: files.PathLike) -> None:
        """Write the table as CSV, with every digit."""
        with files.opened(path) as file:
            for number, chunk in enumerate(self.chunks()):
                out = io.StringIO()
                if not number:
                    csv.writer(out, quoting=csv.QUOTE_ALL).writerow(chunk)
                csv.writer(out).writerows(_rows(chunk))
                file.write(out.getvalue().encode("utf-8" if number else "utf-8-sig", "replace"))

    def to_parquet(self, path: files.PathLike) -> None:
        """Write the table as Parquet. It needs pyarrow."""
        arrow = _arrow()
        schema = arrow.table(self._first).schema
        with files.opened(path) as file, arrow.parquet.ParquetWriter(file, schema) as writer:
            for chunk in self.chunks():
                writer.write_table(arrow.table(chunk))


def _rows(columns: Columns) -> Iterator[tuple[Any, ...]]:
    return zip(*(own.tolist() for own in columns.values()), strict=True)
