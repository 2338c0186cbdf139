"""Reads the arguments of a book, fits what they leave out, and checks them against each other."""

import datetime
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any

from quantail._base import values
from quantail._base.errors import Faults, InputError, nearest, shown, suggestion
from quantail._base.findings import Finding, at, merged, read_accept
from quantail._calibration.assets import AssetReader
from quantail._calibration.calibration import Calibration
from quantail._calibration.fat_tails import fat_tail_warning
from quantail._calibration.histories import SOURCES
from quantail._instruments import MarketView
from quantail._instruments.heavy_tails import HeaviestTail, heaviest_tail
from quantail._io.reader import Reader
from quantail._market import surface
from quantail._market.correlation import Correlation, read_correlation, read_loadings
from quantail._portfolio.definition import BookDefinition
from quantail._portfolio.exports.known import KnownAssets
from quantail._portfolio.holdings import Listed, PositionChecks
from quantail._portfolio.implied_vols import parse_book_key, with_solved_vols
from quantail._portfolio.joined import Joined
from quantail._portfolio.links import Links
from quantail._portfolio.omissions import Omission, omissions, unused_surfaces
from quantail._portfolio.reading import read_positions
from quantail._portfolio.stress_scenarios import StressScenario, read_stress
from quantail._portfolio.vega import UnmodelledVega, unmodelled_vega

KEYS = (
    *("horizon", "rate", "funded", "levels", "as_of", "assets", "positions"),
    *("correlation", "loadings", "repair_correlation", "history", "window", "decay"),
    *("decimal", "date_order", "encoding", "tabulate"),
    *("columns", "returns", "model", "scale", "timezone", "implied_vol", "currency", "stress"),
    "accept",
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
    currency: str | None
    warnings: tuple[Finding, ...]
    accept: frozenset[str]  # the codes of the warnings that the user has checked
    files: tuple[Path, ...]  # that were read, and must not be written over
    stress: dict[str, StressScenario]
    # What names it on the command line. Empty unless it stands as its file has it.
    command_words: tuple[str, ...] = ()

    @cached_property
    def vega(self) -> UnmodelledVega:
        return unmodelled_vega(self.definition, self.calibration.specifications)

    @cached_property
    def _omissions(self) -> tuple[Omission, ...]:
        return tuple(omissions(self.definition))

    def only(self, rows: Sequence[int]) -> "CheckedBook":
        """Those of its positions, in the same market."""
        whole = self.definition.holdings
        positions, terms = whole.positions(), whole.terms()
        held = Listed({row + 1: positions[row] for row in rows}, (terms[row] for row in rows))
        return replace(
            self,
            definition=replace(self.definition, holdings=held),
            heaviest_tail=heaviest_tail(held.positions, self.definition.market),
            command_words=(),
        )

    def left_out(self, risk: float) -> Iterator[Finding]:
        """A warning for each risk that the model leaves out, and that matters beside this one."""
        yield from self.vega.warning(risk)
        for omission in self._omissions:
            yield from omission.warning(risk)


@dataclass(frozen=True)
class _Scalars:
    horizon: float
    horizon_in_words: str
    as_of: datetime.date | None
    rate: float | str
    currency: str | None
    levels: tuple[float, ...] | None
    funded: bool
    tabulate: bool
    repair_correlation: bool
    solves_vols: bool
    accept: frozenset[str]


def check_keys(required: Mapping[str, object], unknown: Mapping[str, object]) -> None:
    faults, meant = Faults(), {nearest(key, KEYS) for key in unknown}
    for key in unknown:
        hint = suggestion(key, KEYS)
        faults.add("", f"{shown(key)} = {shown(unknown[key])} is not a key of a book. {hint}")
    for key, value in required.items():
        if value is None and key not in meant:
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
    assets = AssetReader(reader, scalars.as_of, defaults, faults, scalars.currency)
    assets.read_listed(listed)
    known = KnownAssets(assets.knows, assets.is_currency, scalars.currency)
    holdings = read_positions(keys["positions"], keys["columns"], reader, known, faults)
    more = [read_positions(own, None, reader, known, faults) for own in keys["more_positions"]]
    if more and holdings is not None:
        holdings = Joined([holdings, *filter(None, more)])
    held = holdings.names() if holdings else []
    assets.add_unlisted(name for name in held if name != scalars.currency)
    rate, count = scalars.rate, len(faults)
    if assets.is_whole:
        links = Links(assets, scalars.currency, faults)
        rate = links.resolve(rate, holdings.currencies() if holdings else {})
        reader.warnings += links.doubts()
        assets.is_whole = len(faults) == count and not links.reach_a_fault(rate)
    market = MarketView(
        horizon=scalars.horizon,
        as_of=scalars.as_of,
        rate=rate,
        assets=assets.assets,
        vol_factors=assets.vol_factors,
        factors=assets.factors,
        unpriced=assets.unpriced,
        currency=scalars.currency,
    )
    if holdings is not None:
        holdings.check(checks := PositionChecks(assets, market, reader.warnings, faults))
        if not faults:
            holdings = with_solved_vols(holdings, checks, by_default=scalars.solves_vols)
    if assets.is_whole and not assets.faulty:
        reader.warnings += _surface_doubts(market)
        with faults.at():
            stress = {} if keys["stress"] is None else read_stress(keys["stress"], market)
        with faults.at():
            calibration = _correlate(keys, scalars, assets, reader)
            correlation = calibration.whole_correlation(
                assets.assets, assets.vol_factors, assets.factors, scalars.as_of
            )
    warnings = list(dict.fromkeys(reader.warnings))
    for warning in merged(warnings) if faults else ():  # which may hold the cause
        faults.add("Note", warning)
    faults.raise_any()

    assert holdings is not None  # or there was a fault
    warnings += fat_tail_warning(assets.fits)
    if not holdings:
        warnings.append(Finding("empty-book", "The book has no positions, so its loss is 0."))
    definition = BookDefinition(
        horizon=scalars.horizon,
        rate=rate,
        funded=scalars.funded,
        as_of=scalars.as_of,
        assets=assets.assets,
        correlation=correlation,
        holdings=holdings,
        tabulate=scalars.tabulate,
        vol_factors=tuple(assets.vol_factors.items()),
        factors=tuple(assets.factors.items()),
    )
    warnings += unused_surfaces(definition)
    return CheckedBook(
        definition=definition,
        currency=scalars.currency,
        calibration=calibration,
        heaviest_tail=heaviest_tail(holdings.positions, market),
        levels=scalars.levels,
        horizon_in_words=scalars.horizon_in_words,
        warnings=tuple(warnings),
        accept=scalars.accept,
        files=tuple(reader.files),
        stress=stress,
    )


def _surface_doubts(market: MarketView) -> Iterator[Finding]:
    for name, asset in market.assets.items():
        if quotes := asset._quotes(market.as_of):
            doubts = surface.doubts(quotes, partial(market.forward, name), is_log=asset._is_log)
            yield from at(f"asset {shown(name)}", doubts)


def _read_scalars(keys: Mapping[str, Any]) -> tuple[_Scalars, Reader]:
    def checked(key: str, parse: values.Parser[values.T]) -> values.T:
        return values.checked(key, keys[key], parse)

    faults = Faults()
    with faults.at():
        rate = checked("rate", values.rate_or_curve)
    with faults.at():
        currency = None if keys["currency"] is None else checked("currency", values.label)
    with faults.at():
        flags = {
            key: checked(key, values.flag) for key in ("funded", "tabulate", "repair_correlation")
        }
    with faults.at():
        solves = keys["implied_vol"] is not None and checked("implied_vol", parse_book_key)
    with faults.at():
        accept = read_accept(keys["accept"])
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
        horizon,
        values.time_in_words(end, today),
        today,
        rate,
        currency,
        levels,
        solves_vols=solves,
        accept=accept,
        **flags,
    ), reader


def _correlate(
    keys: Mapping[str, Any], scalars: _Scalars, assets: AssetReader, reader: Reader
) -> Calibration:
    calibration = Calibration(assets.specifications, assets.fits, assets.curves)
    factors = set(assets.vol_factors.values()).union(*assets.factors.values())
    names = [name for name in assets.assets if name not in factors]
    source, loadings = keys["correlation"], keys["loadings"]
    if source is not None and loadings is not None:
        raise InputError("correlation and loadings both set the correlations. Keep one.")
    if loadings is not None:
        return replace(calibration, given_correlation=read_loadings(loadings, names, reader))
    if isinstance(source, str) and source.strip().lower() == "history":
        for name in assets.curves:
            if "tenor_correlation" in assets.curves[name].given:
                raise InputError(
                    f'correlation = "history" fits the tenor_correlation of {shown(name)} too. '
                    "Remove one."
                )
        if len(assets.assets) - len(assets.factors) < 2:
            return replace(calibration, given_correlation=Correlation(len(names)))
        fit = calibration.fit_correlation(assets.assets, scalars.as_of)
        reader.warnings += fit.warnings()
        return replace(calibration, correlation=fit)
    if source is None and len(assets.fits.keys() - factors) + len(assets.curves) > 1:
        reader.warnings.append(
            Finding(
                "correlation-absent",
                "correlation is absent, so the assets are independent. "
                'Set it to "history", or to 0 if that is meant.',
            )
        )
    source = 0.0 if source is None else source
    given = read_correlation(source, names, reader, scalars.repair_correlation)
    return replace(calibration, given_correlation=given)
