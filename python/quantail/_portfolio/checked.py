"""Reads the arguments of a book, fits what they leave out, and checks them against each other."""

import datetime
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from quantail._base import values
from quantail._base.errors import Faults, InputError, shown, suggestion
from quantail._calibration.assets import AssetReader
from quantail._calibration.calibration import Calibration
from quantail._calibration.fat_tails import fat_tail_warning
from quantail._calibration.histories import SOURCES
from quantail._instruments import MarketView
from quantail._instruments.heavy_tails import HeaviestTail, heaviest_tail
from quantail._io.reader import Reader
from quantail._market.correlation import Correlation, read_correlation, read_loadings
from quantail._portfolio.definition import BookDefinition
from quantail._portfolio.holdings import PositionChecks
from quantail._portfolio.implied_vols import parse_book_key, with_solved_vols
from quantail._portfolio.reading import read_positions
from quantail._portfolio.vega import UnmodelledVega, unmodelled_vega

KEYS = (
    *("horizon", "rate", "funded", "levels", "as_of", "assets", "positions"),
    *("correlation", "loadings", "repair_correlation", "history", "window", "decay"),
    *("decimal", "date_order", "encoding", "tabulate"),
    *("columns", "returns", "model", "scale", "timezone", "implied_vol"),
)
_FOR_HISTORIES = (*SOURCES, "model", "scale", "window", "decay")


@dataclass(frozen=True, kw_only=True)
class CheckedBook:
    """What the methods and the analyses work on. `Book` is its public face."""

    definition: BookDefinition
    calibration: Calibration
    heaviest_tail: HeaviestTail
    levels: tuple[float, ...] | None
    horizon_in_words: str
    warnings: tuple[str, ...]
    files: tuple[Path, ...]  # that were read, and must not be written over

    @cached_property
    def vega(self) -> UnmodelledVega:
        return unmodelled_vega(self.definition, self.calibration.specifications)


@dataclass(frozen=True)
class _Scalars:
    horizon: float
    horizon_in_words: str
    as_of: datetime.date | None
    rate: float
    levels: tuple[float, ...] | None
    funded: bool
    tabulate: bool
    repair_correlation: bool
    solves_vols: bool


def check_keys(required: Mapping[str, object], unknown: Mapping[str, object]) -> None:
    hints = {key: suggestion(key, KEYS) for key in unknown}
    faults = Faults()
    for key, hint in hints.items():
        faults.add("", f"{shown(key)} = {shown(unknown[key])} is not a key of a book. {hint}")
    for key, value in required.items():
        if value is None and f"Did you mean {key!r}?" not in hints.values():
            faults.add("", f"{key} is missing. Add it.")
    faults.raise_any()


def read_keys(
    keys: Mapping[str, Any], unknown: Mapping[str, object], contents: dict[Path, bytes]
) -> CheckedBook:
    """`contents` are those of the files that have been read already. The others are added."""
    defaults = {key: keys[key] for key in _FOR_HISTORIES if keys[key] is not None}
    listed = {} if keys["assets"] is None and defaults.keys() & SOURCES else keys["assets"]
    check_keys(
        {"horizon": keys["horizon"], "assets": listed, "positions": keys["positions"]}, unknown
    )
    scalars, reader = _read_scalars(keys)
    reader.contents = contents

    faults = Faults()
    assets = AssetReader(reader, scalars.as_of, defaults, faults)
    assets.read_listed(listed)
    holdings = read_positions(keys["positions"], keys["columns"], reader, assets.knows, faults)
    assets.add_unlisted(holdings.names() if holdings else ())
    market = MarketView(
        scalars.horizon, scalars.as_of, assets.assets, assets.unpriced, assets.vol_factors
    )
    if holdings is not None:
        holdings.check(checks := PositionChecks(assets, market, reader.warnings, faults))
        if not faults:
            holdings = with_solved_vols(
                holdings, checks, scalars.rate, by_default=scalars.solves_vols
            )
    if assets.is_whole and not assets.faulty:
        with faults.at():
            calibration = _correlate(keys, scalars, assets, reader)
            correlation = calibration.whole_correlation(
                assets.assets, assets.vol_factors, scalars.as_of
            )
    warnings = list(dict.fromkeys(reader.warnings))
    for warning in warnings if faults else ():  # which may hold the cause
        faults.add("Note", warning)
    faults.raise_any()

    assert holdings is not None  # or there was a fault
    warnings += fat_tail_warning(assets.fits)
    if not holdings:
        warnings.append("The book has no positions, so its loss is 0.")
    return CheckedBook(
        definition=BookDefinition(
            horizon=scalars.horizon,
            rate=scalars.rate,
            funded=scalars.funded,
            as_of=scalars.as_of,
            assets=assets.assets,
            correlation=correlation,
            holdings=holdings,
            tabulate=scalars.tabulate,
            vol_factors=tuple(assets.vol_factors.items()),
        ),
        calibration=calibration,
        heaviest_tail=heaviest_tail(holdings.positions, market),
        levels=scalars.levels,
        horizon_in_words=scalars.horizon_in_words,
        warnings=tuple(warnings),
        files=tuple(reader.files),
    )


def _read_scalars(keys: Mapping[str, Any]) -> tuple[_Scalars, Reader]:
    def checked(key: str, parse: values.Parser[values.T]) -> values.T:
        return values.checked(key, keys[key], parse)

    faults = Faults()
    with faults.at():
        rate = checked("rate", values.yearly_rate(1))
    with faults.at():
        flags = {
            key: checked(key, values.flag) for key in ("funded", "tabulate", "repair_correlation")
        }
    with faults.at():
        solves = keys["implied_vol"] is not None and checked("implied_vol", parse_book_key)
    with faults.at():
        levels = None if keys["levels"] is None else values.levels(keys["levels"])
    with faults.at():
        today = None if keys["as_of"] is None else checked("as_of", values.date)
        end = checked("horizon", values.time)
        horizon = values.checked("horizon", end, lambda t: values.years(t, today))
    with faults.at():
        conventions = (keys[key] for key in ("decimal", "date_order", "encoding", "timezone"))
        reader = Reader.checked(Path(keys["folder"]), *conventions)
    faults.raise_any()
    return _Scalars(
        horizon, values.time_in_words(end, today), today, rate, levels, solves_vols=solves, **flags
    ), reader


def _correlate(
    keys: Mapping[str, Any], scalars: _Scalars, assets: AssetReader, reader: Reader
) -> Calibration:
    calibration, factors = (
        Calibration(assets.specifications, assets.fits),
        set(assets.vol_factors.values()),
    )
    names = [name for name in assets.assets if name not in factors]
    source, loadings = keys["correlation"], keys["loadings"]
    if source is not None and loadings is not None:
        raise InputError("correlation and loadings both set the correlations. Keep one.")
    if loadings is not None:
        return replace(calibration, given_correlation=read_loadings(loadings, names, reader))
    if isinstance(source, str) and source.strip().lower() == "history":
        if len(assets.assets) < 2:
            return replace(calibration, given_correlation=Correlation(len(names)))
        fit = calibration.fit_correlation(assets.assets, scalars.as_of)
        reader.warnings += fit.warnings()
        return replace(calibration, correlation=fit)
    if source is None and len(assets.fits.keys() - factors) > 1:
        reader.warnings.append(
            "correlation is absent, so the assets are independent. "
            'Set it to "history", or to 0 if that is meant.'
        )
    source = 0.0 if source is None else source
    given = read_correlation(source, names, reader, scalars.repair_correlation)
    return replace(calibration, given_correlation=given)
