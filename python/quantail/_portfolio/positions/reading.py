"""A book's positions, from objects, dicts or an export."""

from collections.abc import Iterable, Mapping
from itertools import islice

from quantail._base import limits
from quantail._base.errors import Faults, InputError, shown
from quantail._instruments import POSITIONS, Position
from quantail._io.reader import Reader, is_table
from quantail._io.sheets import collector_paused
from quantail._portfolio.exports.known import KnownAssets
from quantail._portfolio.positions.table import PositionTable

TABLE_KEYS = ("columns", "defaults", "units", "skip")


def read_positions(
    source: object, keys: Mapping[str, object], reader: Reader, known: KnownAssets, faults: Faults
) -> PositionTable | None:
    """Return the positions as a table, or None if they cannot be read at all.

    `keys` are those of the book that say how to read a table.
    """
    with faults.at():
        if is_table(source):
            from quantail._portfolio.exports.export import read_export
            from quantail._portfolio.exports.instructions import Instructions

            with collector_paused():
                export = read_export(source, Instructions.read(keys), reader, known)
            _require_within_limit(len(export.table))
            return export.table
        if not isinstance(source, Iterable) or isinstance(source, Mapping | Position):
            raise InputError(
                f"positions = {shown(source)} is not a list or a table. In a book file, head each "
                "position with [[positions]], or give a file's path."
            )
        for key in (key for key in TABLE_KEYS if keys.get(key) is not None):
            raise InputError(f"{key} is for a table, but the positions are not a table. Remove it.")
        entries = list(islice(source, limits.POSITIONS + 1))
        _require_within_limit(len(entries))
        return _of_entries(entries, faults)
    return None


def _of_entries(entries: list[object], faults: Faults) -> PositionTable:
    positions, numbers = [], []
    for number, entry in enumerate(entries, start=1):
        try:
            positions.append(POSITIONS.build(entry))
            numbers.append(number)
        except InputError as error:
            faults.add(f"position {number}", error)
    return PositionTable.of_objects(positions, numbers)


def _require_within_limit(count: int) -> None:
    if count > limits.POSITIONS:
        raise InputError(
            f"the positions are past the limit of {limits.POSITIONS:,}. Net them, or split the "
            "book."
        )
