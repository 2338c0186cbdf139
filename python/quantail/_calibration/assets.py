"""A book's assets, from objects, dicts or a table, and from their histories."""

import datetime
from collections.abc import Iterable, Iterator, Mapping

from quantail._base import limits, values
from quantail._base.errors import Faults, InputError, listed, shown
from quantail._base.names import Names, folded
from quantail._calibration.checks import check
from quantail._calibration.fitting import Fit, FitSpecification
from quantail._calibration.histories import HISTORY_KEYS, SOURCES, across_assets, read_history
from quantail._calibration.vol_factors import VolHistories
from quantail._io.reader import Reader, is_table
from quantail._io.records import Column, Layout
from quantail._io.series import PriceFiles, Prices
from quantail._market import MODELS, Asset

_yes_or_no = values.choice("true", "false", true="yes", false="no")
_LAYOUT = Layout(
    "assets",
    {key: Column("number") for key in (*MODELS.keys, "window", "decay", "scale")}
    | {
        key: Column("name")
        for key in (*SOURCES, "column", "curve", "splits", "exclude", "vol_history")
    }
    | {
        "name": Column("name", "asset symbol ticker underlying"),
        "model": Column("word"),
        "spikes": Column("word"),
        "intraday": Column("word"),
        "moves": Column("word"),
        "spot": Column("number", "spot_price price last close"),
        "vol": Column("number", "volatility sigma"),
        "dividend_yield": Column("number", "div_yield dividends dividend"),
        "reversion": Column("number", "mean_reversion kappa"),
    },
    ("name", "spot", "model", "history"),
)


class AssetReader:
    """Gathers assets. One that has a fault is named in `faulty`, so that it is not also unknown."""

    def __init__(
        self,
        reader: Reader,
        as_of: datetime.date | None,
        defaults: Mapping[str, object],
        faults: Faults,
    ) -> None:
        """`defaults` are the book's keys for every asset that has a history."""
        self._reader, self._as_of, self._defaults, self._faults = reader, as_of, defaults, faults
        self._tables = PriceFiles(reader)
        self.assets: dict[str, Asset] = {}
        self.specifications: dict[str, FitSpecification] = {}
        self.fits: dict[str, Fit] = {}
        self.faulty: set[str] = set()
        self.is_whole = False  # every asset's name is known
        self.unpriced: set[str] = set()  # those with returns alone, whose spot is nominal
        self.vol_factors: dict[str, str] = {}  # the name of each asset's, if it has one
        self._vol_specifications: dict[str, FitSpecification] = {}  # by asset
        self._shared: Prices | None = None
        self._listed: Names | None = None
        self._count = 0  # of those listed

    def read_listed(self, source: object) -> None:
        with self._faults.at():
            self._shared = self._table(self._defaults)
            entries = list(self._entries(source))
            limits.require_within(len(entries), limits.ASSETS, "assets", "Split the book.")
            for place, name, entry in entries:
                with self._faults.at(place):
                    self._add(place, name, entry)
            self._listed, self._count = Names([*self.assets, *self.faulty]), len(entries)

    def knows(self, name: str) -> bool:
        is_listed = self._listed is not None and self._listed.find(name) is not None
        return is_listed or (self._shared is not None and self._shared.has(name))

    def add_unlisted(self, used: Iterable[str]) -> None:
        """An asset that is `used`, and has a column in the book's history, need not be listed."""
        if self._listed is None:
            return
        unlisted: dict[str, str] = {}
        for name in used:
            if not self._listed.find(name):
                unlisted.setdefault(folded(name), name)
        source = {key: self._defaults[key] for key in SOURCES if key in self._defaults}
        for name in unlisted.values():
            if self._shared and (self._shared.has(name) or len(unlisted) + self._count == 1):
                with self._faults.at(f"asset {shown(name)}"):
                    self._add(f"asset {shown(name)}", name, source)
        self._add_vol_factors()
        histories = {
            name: specification.history for name, specification in self.specifications.items()
        }
        for name, note in across_assets(histories, self._as_of):
            self._reader.warnings.append(f"asset {shown(name)}: {note}")
        for key in self._defaults.keys() & {"model", "scale", "window", "decay"}:
            if not histories and not self.faulty:
                self._reader.warnings.append(f"{key} is not used, since no asset has a history.")
        self.is_whole = True

    def _add_vol_factors(self) -> None:
        """They come last. Assets that name one series share a factor, named after the first."""
        by_series: dict[tuple[bytes, bytes], str] = {}
        for name, specification in self._vol_specifications.items():
            series, own = specification.history.series, f"{name} implied vol"
            factor = by_series.setdefault((series.dates.tobytes(), series.prices.tobytes()), own)
            with self._faults.at(f"asset {shown(name)}: vol_history"):
                if factor == own and own in self.assets:
                    raise InputError(f"its factor is named {shown(own)}. Rename that asset.")
                if factor == own:
                    self.faulty.add(own)
                    self.assets[own] = self._fitted(f"asset {shown(own)}", own, specification)
                    self.faulty.remove(own)
                self.vol_factors[name] = factor

    def _fitted(self, place: str, name: str, specification: FitSpecification) -> Asset:
        fit = self.fits[name] = specification.fit(self._as_of)
        self.specifications[name] = specification
        self._reader.warnings += [f"{place}: {note}" for note in fit.returns.notes]
        return fit.asset

    def hint(self, name: str) -> str:
        """For an asset that is not known."""
        if self._shared:
            return f"It is not in {self._shared.name} either. {self._shared.hint(name)}"
        return "" if self.assets else "Define it under assets."

    def _table(self, keys: Mapping[str, object]) -> Prices | None:
        given = [key for key in SOURCES if key in keys]
        if len(given) > 1:
            raise InputError("history and returns both give the past moves. Keep one.")
        return self._tables.get(keys[given[0]], given[0]) if given else None

    def _entries(self, source: object) -> Iterator[tuple[str, object, object]]:
        if isinstance(source, Mapping):
            yield from ((f"asset {shown(name)}", name, entry) for name, entry in source.items())
            return
        if is_table(source):
            rows: Iterable[tuple[str, object]] = _LAYOUT.records(source, self._reader)
        elif isinstance(source, Iterable):
            rows = ((f"asset {row}", entry) for row, entry in enumerate(source, start=1))
        else:
            raise InputError(
                f"assets = {shown(source)} is not a table. In a book file, head each asset with "
                "[assets.NAME], or give a file's path."
            )
        for place, entry in rows:
            keys = dict(entry) if isinstance(entry, Mapping) else {}
            yield place, keys.pop("name", None), keys

    def _add(self, place: str, given_name: object, entry: object) -> None:
        if given_name is None:
            raise InputError("name is missing. Give each asset one.")
        name = values.checked("name", given_name, values.label)
        if name in self.assets or name in self.faulty:
            raise InputError(f"name = {shown(name)} is used by an earlier asset. Keep one of them.")
        self.faulty.add(name)
        if isinstance(entry, Mapping):
            keys = {str(key): value for key, value in entry.items() if value is not None}
            self._read_curve(name, keys)
            if specification := self._specification(place, name, keys):
                entry = self._fitted(place, name, specification)
                if "vol_history" in keys:
                    self._read_vol_history(place, name, entry, keys)
            else:
                entry = keys
        elif isinstance(entry, Asset) and self._shared and self._shared.has(name):
            keys = {key: getattr(entry, key) for key in entry.model_fields_set}
            if specification := self._specification(
                place, name, keys | {"model": MODELS.word(type(entry))}
            ):
                self.specifications[name] = specification
        asset = MODELS.build(entry)
        asset._curve(self._as_of)
        self._reader.warnings += [f"{place}: {note}" for note in asset._warnings()]
        self.assets[name] = asset
        self.faulty.remove(name)

    def _read_vol_history(
        self, place: str, name: str, asset: Asset, keys: Mapping[str, object]
    ) -> None:
        histories, notes = VolHistories(self._tables, self._shared, self._as_of), list[str]()
        self._vol_specifications[name] = histories.specification(
            name, asset, {**self._defaults, **keys}, notes
        )
        self._reader.warnings += [f"{place}: {note}" for note in notes]

    def _read_curve(self, name: str, keys: dict[str, object]) -> None:
        if is_table(keys.get("curve")):
            curve = self._tables.get(keys["curve"], "curve").series(name)
            if len(curve.missing):
                self._reader.warnings.append(
                    f"{curve.source} has no price on {listed(curve.missing.tolist())}, where the "
                    "curve is interpolated."
                )
            keys["curve"] = list(zip(curve.dates.tolist(), curve.prices.tolist(), strict=True))

    def _specification(
        self, place: str, name: str, keys: dict[str, object]
    ) -> FitSpecification | None:
        table = self._table(keys)
        if not table and self._shared and ("column" in keys or self._shared.has(name)):
            table = self._shared
        if not table:
            if extra := [key for key in HISTORY_KEYS if key in keys]:
                raise InputError(
                    f"{extra[0]} needs a history of this asset. Add one, or remove it."
                )
            if self._shared and "spot" not in keys:
                raise InputError(f"spot is missing. {self.hint(name)}")
            return None
        options = {**self._defaults, **keys}
        given = {key: value for key, value in keys.items() if key not in ("model", *HISTORY_KEYS)}
        if values.checked("spikes", str(options.pop("spikes", False)), _yes_or_no) == "true":
            given["spikes"] = options["spikes"] = True
        kind, notes = MODELS.kind(options.get("model", "gbm")), list[str]()
        history = read_history(name, kind, table, options, self._as_of, notes)
        notes += check(history, history.end(self._as_of), history.window)
        self._reader.warnings += [f"{place}: {note}" for note in notes]
        if table.of_returns and "spot" not in keys:
            self.unpriced.add(name)
        return FitSpecification(kind, given, history)
