"""Tables with a record in each row, under titles that vary from one system to the next."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

from quantail._errors import Faults, listed, shown, suggestion
from quantail._input.sheets import Row
from quantail._input.tables import Reader, Table, is_missing, is_total

_HEADER_WITHIN = 50  # rows


def squeezed(title: object) -> str:
    """A title without its case, its punctuation, or a unit in brackets."""
    return re.sub(r"\(.*?\)|\[.*?\]|[\W_]", "", str(title).lower())


@dataclass(frozen=True)
class Column:
    kind: Literal["name", "word", "number", "time"]
    synonyms: str = ""  # the likeliest first


@dataclass(frozen=True)
class Layout:
    """The columns of one kind of table. A row is a record if it fills a column of `essentials`."""

    role: str
    columns: Mapping[str, Column]
    essentials: tuple[str, ...]

    @cached_property
    def _keys(self) -> dict[str, tuple[int, str]]:
        return {
            squeezed(title): (rank, key)
            for key, column in self.columns.items()
            for rank, title in enumerate([key, *column.synonyms.split()])
        }

    def _locate(self, rows: Sequence[Row]) -> int | None:
        counts = [
            len({self._keys[title][1] for title in map(squeezed, cells) if title in self._keys})
            for _, cells in rows[:_HEADER_WITHIN]
        ]
        return counts.index(max(counts)) if max(counts) >= 2 else None

    def records(self, source: object, reader: Reader) -> Iterator[tuple[str, dict[str, object]]]:
        """Each record's place, and its filled cells by key."""
        wanted = f"a header with columns such as {', '.join(self.essentials)}"
        table = reader.table(source, self.role, self._locate, wanted)
        places = self._match(table, reader.warnings)
        self._drop_other_rows(table, places, reader.warnings)
        kinds = {index: self.columns[key].kind for key, index in places.items()}
        for index, kind in kinds.items():
            blanks = (
                cell for cell in table.texts(index) if is_missing(cell, is_name=kind == "name")
            )
            if found := dict.fromkeys(blanks):
                table.rewrite(index, found)
        reader.read_dates(table, [index for index, kind in kinds.items() if kind == "time"])
        reader.read_numbers(table, [i for i, kind in kinds.items() if kind in ("number", "time")])
        in_percent = [i for i, kind in kinds.items() if kind == "number" and "%" in table.header[i]]
        for row, cells in table.rows:
            for index in in_percent:
                if cells[index] is not None:
                    cells[index] = f"{cells[index]}".removesuffix("%") + "%"
            yield (
                table.place(row),
                {key: cells[i] for key, i in places.items() if cells[i] is not None},
            )

    def _match(self, table: Table, warnings: list[str]) -> dict[str, int]:
        titles = list(map(squeezed, table.header))
        places: dict[str, int] = {}
        faults = Faults()
        for (_, key), index in sorted(
            (self._keys[t], i) for i, t in enumerate(titles) if t in self._keys
        ):
            if titles[places.setdefault(key, index)] == titles[index] and places[key] != index:
                faults.add(
                    table.name, f"there are several columns named {titles[index]!r}. Keep one."
                )
        faults.raise_any()
        unused = []
        for index, title in enumerate(table.header):
            if index not in places.values() and any(
                cells[index] is not None for _, cells in table.rows
            ):
                hint = suggestion(title, [key for key in self.columns if key not in places])
                near = f" ({hint[0].lower()}{hint[1:]})" if hint.endswith("?") else ""
                unused.append(shown(title) + near if title else f"column {index + 1}")
                if titles[index] in ("currency", "ccy") and len(table.texts(index)) > 1:
                    warnings.append(
                        f"{table.name}: the rows are in several currencies, but nothing is "
                        "converted. "
                        "Put the exchange rate in multiplier."
                    )
        if unused:
            warnings.append(f"{table.name}: these columns were not used: {listed(unused, 50)}.")
        return places

    def _drop_other_rows(self, table: Table, places: dict[str, int], warnings: list[str]) -> None:
        """Totals, and lines of text such as a heading or a footnote."""
        essential = [places[key] for key in self.essentials if key in places]
        kept, dropped = [], []
        for row, cells in table.rows:
            if all(cells[index] is not None for index in essential):
                # A company may be called Total, so there the word must be in the type's column.
                is_other = "type" in places and is_total(cells[places["type"]])
                if "type" not in places and (row, cells) == table.rows[-1] and essential:
                    is_other = str(cells[essential[0]]).lower() in ("total", "grand total", "sum")
            else:
                filled = [cell for cell in cells if cell is not None]
                is_other = any(map(is_total, filled)) or (
                    len(filled) == 1 and isinstance(filled[0], str)
                )
            if is_other:
                dropped.append(f"{row} ({shown(next(cell for cell in cells if cell is not None))})")
            else:
                kept.append((row, cells))
        table.rows = kept
        if dropped:
            warnings.append(
                f"{table.name}: these rows were taken for totals or notes, and left out: "
                f"{listed(dropped, 20)}."
            )
