"""A book's positions, with more that were added to it."""

from collections import Counter
from collections.abc import Sequence
from functools import cached_property
from itertools import chain

import numpy as np

from quantail._base.arrays import Array
from quantail._base.definition import Terms
from quantail._instruments import MarketView, Position
from quantail._io.columns import Cells
from quantail._portfolio.holdings import Holdings, PositionChecks
from quantail._portfolio.quotes import Quotes


class Joined(Holdings):
    """Each part keeps what its own table says, such as its currencies and its rows' places."""

    def __init__(self, parts: Sequence[Holdings]) -> None:
        self._parts = parts

    def __len__(self) -> int:
        return sum(map(len, self._parts))

    def names(self) -> list[str]:
        return list(dict.fromkeys(chain.from_iterable(part.names() for part in self._parts)))

    def currencies(self) -> dict[str, set[str]]:
        found: dict[str, set[str]] = {}
        for name, own in chain.from_iterable(part.currencies().items() for part in self._parts):
            found.setdefault(name, set()).update(own)
        return found

    def market_values(self) -> Array:
        return np.concatenate([part.market_values() for part in self._parts])

    def check(self, checks: PositionChecks) -> None:
        for part in self._parts:
            part.check(checks)

    def positions(self) -> tuple[Position, ...]:
        return tuple(chain.from_iterable(part.positions() for part in self._parts))

    @cached_property
    def _terms(self) -> list[Terms]:
        return list(chain.from_iterable(part.terms() for part in self._parts))

    def terms(self) -> list[Terms]:
        return self._terms

    def kinds(self) -> Counter[str]:
        return sum((part.kinds() for part in self._parts), Counter())

    def place(self, row: int) -> str:
        for part in self._parts:
            if row < len(part):
                return part.place(row)
            row -= len(part)
        raise IndexError(row)

    def quotes(self, market: MarketView) -> Quotes:
        each = [part.quotes(market) for part in self._parts]
        keys = ("assets", "prices", "strikes", "vols")
        arrays = {key: np.concatenate([getattr(own, key) for own in each]) for key in keys}
        return Quotes(kinds=Cells.joined([own.kinds for own in each]), **arrays)

    def asks_for_a_vol(self) -> bool:
        return any(part.asks_for_a_vol() for part in self._parts)
