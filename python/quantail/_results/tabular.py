"""What results that are a few tables share: printing, the notebook's view, and files."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, ClassVar, NamedTuple

from quantail._base.findings import Finding
from quantail._io import files
from quantail._results import export, plain_data, text


class Section(NamedTuple):
    """The first row has the titles. `alignments` has a "<" or a ">" for each column."""

    rows: Sequence[Sequence[str]]
    alignments: str
    note: str = ""


class Tabular(ABC):
    warnings: list[Finding]

    _title: ClassVar[str]

    @abstractmethod
    def _summary(self) -> str: ...

    @abstractmethod
    def _sections(self) -> list[Section]: ...

    @abstractmethod
    def _records(self) -> export.Rows: ...

    def _table(self) -> str:
        lines = [text.printable(self._summary())]
        for rows, alignments, note in self._sections():
            lines += ["", *text.columns(rows, alignments), *([text.printable(note)] * bool(note))]
        return "\n".join(lines)

    def __repr__(self) -> str:
        return "\n".join([self._table(), *map(text.warning, self.warnings)])

    def _repr_html_(self) -> str:
        from quantail._results import pages

        return pages.tabular_view(self)

    def to_dict(self) -> dict[str, Any]:
        """Plain values for strict JSON."""
        return plain_data.to_dict(self)

    def to_frame(self) -> Any:
        """A pandas frame of the figures."""
        return export.frame(self._records())

    def to_csv(self, path: files.PathLike) -> None:
        """Write the rows of `to_frame`."""
        files.write_whole(path, export.csv_bytes(self._records()))

    def report(self, path: files.PathLike, title: str | None = None) -> None:
        """Write one HTML page that needs no network."""
        from quantail._results import pages

        page = pages.tabular_report(self, title or self._title)
        files.write_whole(path, page.encode(errors="replace"))
