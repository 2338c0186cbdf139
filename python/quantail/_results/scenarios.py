"""A table of weighted scenarios, which is drawn again each time it is read."""

import datetime
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from quantail._base.errors import InputError, suggestion
from quantail._base.findings import Finding
from quantail._io import files
from quantail._report.cells import (
    Amount,
)
from quantail._report.model import (
    Paragraph,
    Section,
    Table,
)
from quantail._results import stored
from quantail._results.base import BaseResult

Columns: TypeAlias = dict[str, NDArray[Any]]
_MOST_ROWS, _MOST_COLUMNS = 10, 8


def titles(parts: Iterable[str], prices: Iterable[str]) -> list[str]:
    """No name comes first in a title, where a spreadsheet could take it for a formula."""
    return ["weight", "loss", *(f"loss: {p}" for p in parts), *(f"move: {p}" for p in prices)]


@dataclass(frozen=True)
class _Stored:
    seed: int | None
    warnings: list[Finding]
    columns: dict[str, list[float] | list[datetime.date]]

    __pydantic_config__ = BaseResult.__pydantic_config__


class Scenarios(BaseResult):
    """What `scenarios` returns. Index it by column: ``table["loss"]``.

    CSV and Parquet files are written a piece at a time, so they may be larger than memory. `save`
    and `load` hold the whole table in memory.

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
    trusted
        False if one of the warnings is an error.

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
        self.__post_init__()

    @cached_property
    def _first(self) -> Columns:
        return {title: column[:_MOST_ROWS].copy() for title, column in next(self.chunks()).items()}

    @cached_property
    def _whole(self) -> Columns:
        chunks = list(self.chunks())
        return {title: np.concatenate([chunk[title] for chunk in chunks]) for title in chunks[0]}

    @property
    def columns(self) -> list[str]:
        return list(self._first)

    def __len__(self) -> int:
        return self.count

    def __getitem__(self, title: str) -> NDArray[Any]:
        if title not in self._first:
            raise KeyError(f"there is no column {title!r}. {suggestion(title, self._first)}")
        return self._whole[title].copy()

    def to_parquet(self, path: files.PathLike) -> None:
        """Write the rows of `to_frame` to the file `path`, as Parquet. This needs pyarrow."""
        self._write_parquet(path)

    def _sections(self) -> list[Section]:
        seed = "" if self.seed is None else f" Seed {self.seed}."
        summary = f"{self.count:,} weighted scenarios in {len(self._first):,} columns.{seed}"
        shown = self.columns[:_MOST_COLUMNS]
        rows = [
            [Amount(x) if isinstance(x, float) else x for x in row]
            for row in zip(*(self._first[title].tolist() for title in shown), strict=True)
        ]
        table = Table(shown, rows, "These come first.", ">" * len(shown))
        return [Section([Paragraph([summary]), table])]

    def _records(self) -> Iterable[Columns]:
        return self.chunks()

    def _content(self) -> _Stored:
        columns = {title: column.tolist() for title, column in self._whole.items()}
        return _Stored(self.seed, self.warnings, columns)

    @classmethod
    def _from_content(cls, data: Mapping[str, Any]) -> Self:
        content = stored.from_dict(_Stored, data)
        counts = set(map(len, content.columns.values()))
        if len(counts) != 1 or 0 in counts:
            raise InputError(
                "this is not a whole result: its columns are empty, or differ in length."
            )
        columns: Columns = {
            title: np.array(cells, float if isinstance(cells[0], float) else "datetime64[D]")
            for title, cells in content.columns.items()
        }

        def chunks() -> Iterator[Columns]:
            yield {title: column.copy() for title, column in columns.items()}

        return cls(counts.pop(), chunks, content.seed, content.warnings)
