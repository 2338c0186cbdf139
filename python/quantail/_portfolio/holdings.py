"""What a book asks of its positions, and the answer for a list of them."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from quantail._base import limits
from quantail._base.arrays import Array
from quantail._base.definition import Terms
from quantail._base.errors import Faults, InputError, listed, shown
from quantail._base.findings import Finding, at
from quantail._base.names import Names
from quantail._calibration.assets import AssetReader
from quantail._instruments import POSITIONS, MarketView, Position
from quantail._instruments.position import is_from_price
from quantail._io.columns import Cells
from quantail._portfolio.quotes import Quotes, doubts


@dataclass
class PositionChecks:
    """Checks positions against the rest of the book."""

    assets: AssetReader
    market: MarketView
    warnings: list[Finding]
    faults: Faults
    names: Names = field(init=False)

    def __post_init__(self) -> None:
        self.names = Names([*self.assets.assets, *self.assets.faulty])

    def check(self, position: Position) -> tuple[Position, Terms | None, Finding | None]:
        """It with its assets' names as the book spells them, its terms, and any doubt of it. There
        are no terms if an asset has a fault of its own."""
        if not self.assets.is_whole:
            return position, None, None
        position = position._in_a_book_of(self.market.currency)
        for key, name in position._asset_names().items():
            if (found := self.names.find(name)) is None:
                hint = self.assets.hint(name) or self.names.hint(name)
                raise InputError(f"{key} = {shown(name)} is not an asset of the book. {hint}")
            position = position if found == name else position._renamed(key, found)
        if not self.assets.faulty.isdisjoint(position._asset_names().values()):
            position._years(self.market)
            return position, None, None
        return position, position._supported_terms(self.market), position._warning(self.market)

    def warn(self, places_by_doubt: Iterable[tuple[Finding, list[str]]]) -> None:
        for doubt, places in places_by_doubt:
            self.warnings += at(listed(places, 3), [doubt])

    def require_few_legs(self, legs: int) -> None:
        with self.faults.at():
            limits.require_within(legs, limits.LEGS, "deliveries and fixings", "Use fewer dates.")


def legs_of(terms: Terms) -> int:
    count: int = terms[1].get("deliveries") or terms[1].get("fixings") or 1
    return count


def _number(value: object) -> object:
    return None if isinstance(value, str) else value


class Holdings(ABC):
    """All but `names` and `check` are for after a check that found no fault."""

    @abstractmethod
    def __len__(self) -> int: ...

    @abstractmethod
    def names(self) -> list[str]:
        """Of the assets that they are on, in order. After a check, as the book spells them."""

    def currencies(self) -> dict[str, set[str]]:
        """Those that each asset's rows say they are in."""
        return {}

    def market_values(self) -> Array:
        """As an export reports them, each in its asset's currency. NaN where it does not."""
        return np.full(len(self), np.nan)

    @abstractmethod
    def check(self, checks: PositionChecks) -> None: ...

    @abstractmethod
    def positions(self) -> tuple[Position, ...]: ...

    @abstractmethod
    def terms(self) -> list[Terms]: ...

    @abstractmethod
    def kinds(self) -> Counter[str]:
        """How many there are of each type."""

    @abstractmethod
    def place(self, row: int) -> str:
        """Where the position stands in what the user wrote."""

    @abstractmethod
    def quotes(self, market: MarketView) -> Quotes: ...

    @abstractmethod
    def asks_for_a_vol(self) -> bool:
        """Whether any has implied_vol = "price"."""


class Listed(Holdings):
    """Positions by their numbers in the book. Checking them gives their terms."""

    def __init__(self, positions: dict[int, Position], terms: Iterable[Terms] = ()) -> None:
        self._positions, self._terms = positions, list(terms)

    @classmethod
    def read(cls, entries: list[object], faults: Faults) -> "Listed":
        positions = {}
        for number, entry in enumerate(entries, start=1):
            try:
                positions[number] = POSITIONS.build(entry)
            except InputError as error:
                faults.add(f"position {number}", error)
        return cls(positions)

    def __len__(self) -> int:
        return len(self._positions)

    def names(self) -> list[str]:
        each = self._positions.values()
        return list(dict.fromkeys(name for p in each for name in p._asset_names().values()))

    def check(self, checks: PositionChecks) -> None:
        doubted: dict[Finding, list[str]] = {}
        for number, position in self._positions.items():
            try:
                self._positions[number], terms, doubt = checks.check(position)
            except InputError as error:
                checks.faults.add(f"position {number}", error)
                continue
            self._terms += [terms] if terms else []
            if doubt:
                doubted.setdefault(doubt, []).append(f"position {number}")
        checks.warn(doubted.items())
        checks.require_few_legs(sum(map(legs_of, self._terms)))
        checks.warn(
            (doubt, list(map(self.place, rows)))
            for doubt, rows in doubts(self.quotes(checks.market), checks.assets)
        )

    @cached_property
    def _numbers(self) -> list[int]:
        return list(self._positions)

    def place(self, row: int) -> str:
        return f"position {self._numbers[row]}"

    def asks_for_a_vol(self) -> bool:
        return any(is_from_price(p.__dict__.get("implied_vol")) for p in self._positions.values())

    def quotes(self, market: MarketView) -> Quotes:
        each = self._positions.values()
        prices, strikes, vols = (
            np.array([_number(position.__dict__.get(key)) for position in each], float)
            for key in ("price", "strike", "implied_vol")
        )
        kinds = Cells.of(list(map(type, each))).merged().map(POSITIONS.word)
        assets = np.array([market.indices.get(position.asset, -1) for position in each], int)
        return Quotes(assets, kinds, prices, strikes, vols)

    def positions(self) -> tuple[Position, ...]:
        return tuple(self._positions.values())

    def terms(self) -> list[Terms]:
        return self._terms

    def kinds(self) -> Counter[str]:
        counts = Counter(map(type, self._positions.values()))
        return Counter({POSITIONS.word(kind): count for kind, count in counts.items()})
