"""The points of an asset's surface, from a table. The asset's price and model help to read it."""

import datetime
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from statistics import median
from typing import Any

from quantail._base import values
from quantail._base.errors import Faults, InputError
from quantail._base.findings import Finding, at
from quantail._calibration.chain_quotes import usable_quotes
from quantail._io.reader import Reader
from quantail._io.surface_axes import delta_label
from quantail._io.surfaces import SurfaceTable, read_surface
from quantail._market import Asset
from quantail._market.surface import HIGHEST_VOL, parse_point

_Point = tuple[Any, Any, float]


def surface_points(
    source: object, name: str, asset: Asset, as_of: datetime.date | None, reader: Reader
) -> list[_Point]:
    table, notes = read_surface(source, reader), list[Finding]()
    table = _with_vol_unit(table, asset, notes) if asset._is_log else table
    if table.is_chain:
        table = usable_quotes(table, name, asset, as_of, notes)
    points, faults = [], Faults()
    for place, quote in zip(table.places, table.quotes, strict=True):
        with faults.at(place):
            points.append(parse_point(quote["maturity"], quote["strike"], quote.get("implied_vol")))
    faults.raise_any()
    if not points:
        raise InputError(f"{table.name} has no volatilities. Give at least one.")
    notes += [] if table.has_titled_strikes else _untitled_percentages(points, asset)
    points = _out_of_the_money_deltas(points, notes)
    reader.warnings += at(table.name, notes)
    return points


def _with_vol_unit(table: SurfaceTable, asset: Asset, notes: list[Finding]) -> SurfaceTable:
    """Bare volatilities are in percent if they are too high, for any asset or for this one."""
    bare: dict[int, float] = {}
    for row, quote in enumerate(table.quotes):
        with suppress(ValueError):
            vol = values.fraction(quote.get("implied_vol"))
            bare |= {row: vol} if vol > 0 and not isinstance(vol, values.Percentage) else {}
    usual = median(bare.values()) if bare else 0
    if not (usual > HIGHEST_VOL or (usual > 1 and usual > 20 * asset._usual_vol > 0)):
        return table
    message = f"its median volatility is {usual:g}, so its volatilities were read in percent."
    notes.append(Finding("unit-inferred", message))
    quotes = [
        quote | {"implied_vol": f"{bare[row]:.15g}%"} if row in bare else quote
        for row, quote in enumerate(table.quotes)
    ]
    return replace(table, quotes=quotes)


def _untitled_percentages(points: list[_Point], asset: Asset) -> Iterator[Finding]:
    """A grid's strikes surround the price. Those that surround 100 instead are a moneyness."""
    strikes = sorted({strike for _, strike, _ in points if not isinstance(strike, str)})
    if 100 in strikes[1:-1] and not strikes[0] <= asset.spot <= strikes[-1]:
        yield Finding(
            "surface-strike-unit",
            f"its strikes run from {strikes[0]:g} to {strikes[-1]:g}, around 100 and not around "
            f"the price, {asset.spot:g}. They were read as prices. If they are shares of that "
            'price, write Moneyness in the corner of the grid. If not, write "Maturity/Strike".',
        )


def _out_of_the_money_deltas(points: list[_Point], notes: list[Finding]) -> list[_Point]:
    """Where a maturity has the deltas of both calls and puts, each side serves its own wing."""
    deltas = [delta_label(strike) for _, strike, _ in points]
    wings = {(p[0], d[1]) for p, d in zip(points, deltas, strict=True) if d and d[0] < 50}
    centres = {p[0] for p, d in zip(points, deltas, strict=True) if d == (50, "C")}

    def is_redundant(maturity: object, size: float, side: str) -> bool:
        if size == 50:
            return side == "P" and maturity in centres
        return size > 50 and (maturity, "C" if side == "P" else "P") in wings

    kept = [p for p, d in zip(points, deltas, strict=True) if not (d and is_redundant(p[0], *d))]
    if dropped := len(points) - len(kept):
        message = f"{dropped:,} of its {len(points):,} quotes are in the money, and were dropped."
        notes.append(Finding("quotes-dropped", message))
    return kept
