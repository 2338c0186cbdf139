"""A book: assets, positions and a horizon, checked against each other."""

import datetime
import os
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from types import MappingProxyType
from typing import Any, Never, Protocol, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from quantail import _core
from quantail._correlation import Matrix, read_correlation
from quantail._errors import Faults, InputError, shown, suggestion
from quantail._heavy_tails import heaviest_tail
from quantail._input import values
from quantail._input.definition import Terms
from quantail._input.tables import as_table
from quantail._models import MODELS, Asset
from quantail._positions import POSITIONS, Position, Setting

_KEYS = ("horizon", "rate", "funded", "levels", "as_of", "correlation", "assets", "positions")


class _Frame(Protocol):
    @property
    def columns(self) -> Any: ...


_Table: TypeAlias = str | os.PathLike[str] | _Frame
_Keys: TypeAlias = Mapping[str, object]


class Book:
    """Positions on assets, to be held until a horizon. It cannot be changed once built.

    Parameters
    ----------
    horizon
        Years, a period such as ``"10bd"``, or a date after `as_of`.
    assets
        A mapping from name to a model such as `GBM`, or to a dict with a ``model`` key.
        Or a list of dicts, a data frame or a CSV file, with a ``name`` for each asset.
    positions
        Objects such as `Call`, or dicts with a ``type`` key. Or a data frame or a CSV file.
    rate
        The continuous interest rate.
    funded
        Whether today's value earns `rate` until the horizon.
    levels
        The levels that `estimate` uses when it is given none.
    as_of
        Today's date, which lets maturities be dates.
    correlation
        One number for all pairs, a matrix in the assets' order, or a labelled frame or CSV file.

    Raises
    ------
    InputError
        With a line for each fault. A NaN is a fault, except as a pandas frame's empty cell.
    """

    def __init__(
        self,
        /,
        *,
        horizon: float | str | datetime.date | None = None,
        assets: Mapping[str, Asset | _Keys] | Iterable[_Keys] | _Table | None = None,
        positions: Iterable[Position | _Keys] | _Table | None = None,
        rate: float | str = 0.0,
        funded: bool = False,
        levels: Sequence[float | str] | float | str | None = None,
        as_of: datetime.date | str | None = None,
        correlation: ArrayLike | _Table | None = None,
        **unknown: Never,
    ) -> None:
        _check_keys({"horizon": horizon, "assets": assets, "positions": positions}, unknown)
        self._warnings: list[str] = []
        faults = Faults()
        with faults.at():
            self._rate = values.checked("rate", rate, values.yearly_rate(1))
        with faults.at():
            self._funded = values.checked("funded", funded, values.flag)
        with faults.at():
            self._levels = None if levels is None else values.levels(levels)
        with faults.at():
            today = None if as_of is None else values.checked("as_of", as_of, values.date)
            end = values.checked("horizon", horizon, values.time)
            self._horizon = values.checked("horizon", end, lambda t: values.years(t, today))
            self._horizon_in_words = values.time_in_words(end, today)
            self._as_of = today
        self._assets = _read_assets(assets, faults)
        placed = _read_positions(positions, faults)
        faults.raise_any()

        self._positions = tuple(position for _, position in placed)
        self._terms: list[Terms] = []
        setting = Setting(self._horizon, self._as_of, self._assets)
        for place, position in placed:
            with faults.at(place):
                self._terms.append(position._terms(setting))
                if warning := position._warning(setting):
                    self._warnings.append(f"{place}: {warning}")
        with faults.at():
            source = 0.0 if correlation is None else correlation
            self._correlation = read_correlation(source, list(self._assets), self._warnings)
            _require_independent_jumps(self._assets, self._correlation)
        faults.raise_any()
        self._heaviest_tail = heaviest_tail(self._positions, setting)
        if not placed:
            self._warnings.append("The book has no positions, so its loss is 0.")

    @property
    def horizon(self) -> float:
        """In years."""
        return self._horizon

    @property
    def rate(self) -> float:
        return self._rate

    @property
    def funded(self) -> bool:
        return self._funded

    @property
    def levels(self) -> tuple[float, ...] | None:
        return self._levels

    @property
    def as_of(self) -> datetime.date | None:
        return self._as_of

    @property
    def assets(self) -> Mapping[str, Asset]:
        return MappingProxyType(self._assets)

    @property
    def positions(self) -> tuple[Position, ...]:
        return self._positions

    @property
    def correlation(self) -> Matrix:
        """A copy of the matrix, in the assets' order."""
        return np.eye(len(self._assets)) if self._correlation is None else self._correlation.copy()

    def __repr__(self) -> str:
        return (
            f"<Book: {len(self._positions):,} position(s) on {len(self._assets):,} asset(s), "
            f"over {self._horizon_in_words}>"
        )

    def _compile(self, kernels: _core.Kernels, seed: int) -> _core.Book:
        return _core.Book(
            kernels,
            horizon=self._horizon,
            rate=self._rate,
            funded=self._funded,
            assets=[asset._terms() for asset in self._assets.values()],
            correlation=[] if self._correlation is None else self._correlation,
            positions=self._terms,
            seed=seed,
        )


def _check_keys(required: _Keys, unknown: _Keys) -> None:
    hints = {key: suggestion(key, _KEYS) for key in unknown}
    faults = Faults()
    for key, hint in hints.items():
        faults.add("", f"{shown(key)} = {shown(unknown[key])} is not a key of a book. {hint}")
    for key, value in required.items():
        if value is None and f"Did you mean {key!r}?" not in hints.values():
            faults.add("", f"{key} is missing. Add it.")
    faults.raise_any()


def _require_independent_jumps(assets: Mapping[str, Asset], correlation: Matrix | None) -> None:
    if correlation is None:
        return
    for (name, asset), row in zip(assets.items(), correlation, strict=True):
        if asset._has_jumps and np.count_nonzero(row) > 1:
            raise InputError(
                f"correlation links the nig asset {shown(name)} to another, which is not "
                "supported. Give a matrix in which its correlations are 0."
            )


def _entries(source: object, noun: str, keys: Collection[str]) -> Iterator[tuple[str, object]]:
    """Each entry of a table or a list, with its place for messages."""
    if table := as_table(source, f"{noun}s"):
        yield from table.records(keys)
    elif isinstance(source, Iterable) and not isinstance(source, Mapping | Position):
        yield from ((f"{noun} {row}", entry) for row, entry in enumerate(source, start=1))
    else:
        raise InputError(
            f"{noun}s = {shown(source)} is not a list or a table. "
            f"In a book file, head each {noun} with [[{noun}s]], or give a CSV file's path."
        )


def _read_assets(source: object, faults: Faults) -> dict[str, Asset]:
    assets: dict[str, Asset] = {}

    def add(given_name: object, entry: object) -> None:
        name = values.checked("name", given_name, values.label)
        if name in assets:
            raise InputError(f"name = {shown(name)} is used by an earlier asset. Keep one of them.")
        assets[name] = MODELS.build(entry)

    if isinstance(source, Mapping):
        for name, entry in source.items():
            with faults.at(f"asset {shown(name)}"):
                add(name, entry)
        return assets
    with faults.at():
        for place, entry in _entries(source, "asset", ["name", *MODELS.keys]):
            with faults.at(place):
                if not isinstance(entry, Mapping) or "name" not in entry:
                    raise InputError("name is missing. Give each asset one.")
                add(entry["name"], {key: value for key, value in entry.items() if key != "name"})
    return assets


def _read_positions(source: object, faults: Faults) -> list[tuple[str, Position]]:
    placed = []
    with faults.at():
        for place, entry in _entries(source, "position", POSITIONS.keys):
            with faults.at(place):
                placed.append((place, POSITIONS.build(entry)))
    return placed
