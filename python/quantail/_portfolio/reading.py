"""A book's positions, from objects, dicts or an export."""

from collections.abc import Iterable, Mapping
from itertools import islice

from quantail._base import limits
from quantail._base.errors import Faults, InputError, shown
from quantail._instruments import Position
from quantail._io.reader import Reader, is_table
from quantail._io.sheets import collector_paused
from quantail._portfolio.exports.known import KnownAssets
from quantail._portfolio.holdings import Holdings, Listed


def read_positions(
    source: object, columns: object, reader: Reader, known: KnownAssets, faults: Faults
) -> Holdings | None:
    """None if they cannot be read at all."""
    with faults.at():
        if is_table(source):
            from quantail._portfolio.exports.export import read_export
            from quantail._portfolio.exports.titles import read_stated
            from quantail._portfolio.tabulated import Tabulated

            stated = {} if columns is None else read_stated(columns)
            with collector_paused():
                export = read_export(source, stated, reader, known)
            _require_within_limit(len(export.numbers))
            return Tabulated(export)
        if not isinstance(source, Iterable) or isinstance(source, Mapping | Position):
            raise InputError(
                f"positions = {shown(source)} is not a list or a table. In a book file, head each "
                "position with [[positions]], or give a file's path."
            )
        if columns is not None:
            raise InputError("columns gives titles, but the positions are not a table. Remove it.")
        entries = list(islice(source, limits.POSITIONS + 1))
        _require_within_limit(len(entries))
        return Listed.read(entries, faults)
    return None


def _require_within_limit(count: int) -> None:
    if count > limits.POSITIONS:
        raise InputError(
            f"the positions are past the limit of {limits.POSITIONS:,}. Net them, or split the "
            "book."
        )
