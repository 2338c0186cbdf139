"""Chooses the quotes of an option chain that can stand for its surface.

An option that is in the money trades little, and its price says little about its volatility. A
quote with no bid has no price at all, though a feed still prints a volatility beside it.
"""

import datetime
import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from quantail._base import values
from quantail._base.errors import Faults, InputError, listed, shown
from quantail._base.findings import Finding
from quantail._base.names import bare_symbol
from quantail._io.surfaces import SurfaceTable
from quantail._market.asset import PLACEHOLDER_VOL, Asset
from quantail._market.surface import HIGHEST_VOL

# From one strike to the next, the log of a volatility may change by this noise, and by this slope
# for each standard deviation between them. An equity index's steepest skew is about 0.35.
_NOISE, _STEEPEST_SLOPE = 0.15, 0.5
_LARGEST_STEP = math.log(2)
_LARGEST_SPIKE = 1.25  # the ratio to both of its neighbours
_NEAR_THE_MONEY = 1.5  # standard deviations
_REPEATS_DIFFER = 1.1  # the ratio beyond which two quotes are not of one contract on one day


class _Quote(NamedTuple):
    row: int
    years: float
    strike: float
    price: float  # of the asset
    is_call: bool
    vol: float  # NaN if the quote is dead
    spread: float

    @property
    def is_in_the_money(self) -> bool:
        return self.is_call != (self.strike > self.price)


def usable_quotes(
    table: SurfaceTable, name: str, asset: Asset, as_of: datetime.date | None, notes: list[Finding]
) -> SurfaceTable:
    """Return the live quotes that are out of the money, and note how many others there were."""
    if any(_is_relative(quote["strike"]) for quote in table.quotes):
        return table
    dropped, rows = Counter[str](), _rows_of_the_asset(table, name)
    dropped["of other assets"] = len(table.quotes) - len(rows)
    quotes = list(_unexpired(table, rows, asset, as_of))
    if _is_a_plain_list(table, quotes):
        return replace(
            table, places=[table.places[k] for k in rows], quotes=[table.quotes[k] for k in rows]
        )
    dropped["expired"] = len(rows) - len(quotes)
    # Where a file has only the calls of a maturity, or only the puts, they serve for both wings.
    sides = {(quote.years, quote.is_call) for quote in quotes}
    wanted = [q for q in quotes if not (q.is_in_the_money and (q.years, not q.is_call) in sides)]
    dropped["in the money"] = len(quotes) - len(wanted)
    live = [quote for quote in wanted if not math.isnan(quote.vol)]
    dropped["dead"] = len(wanted) - len(live)
    smiles = _smiles(table, live)
    dropped["repeated"] = len(live) - (distinct := sum(map(len, smiles)))
    smiles = [tame for smile in smiles if (tame := _without_wild(smile, is_log=asset._is_log))]
    smiles = [smile for smile in smiles if _reaches_the_money(smile, asset._is_log)] or smiles
    kept = [quote.row for smile in smiles for quote in smile]
    dropped["wild"] = distinct - len(kept)
    causes = ", ".join(f"{count:,} {cause}" for cause, count in dropped.items() if count)
    if not kept:
        raise InputError(
            f"{table.name}: none of its {len(table.quotes):,} quotes can be used ({causes}). A "
            "dead quote has no bid or no volatility. Save the chain again while its market is "
            "open, or check as_of."
        )
    if causes:
        counts = f"{len(kept):,} of its {len(table.quotes):,} quotes were used"
        message = f"{counts}, and {dropped.total():,} were dropped: {causes}."
        notes.append(Finding("quotes-dropped", message))
    return replace(
        table, places=[table.places[k] for k in kept], quotes=[table.quotes[k] for k in kept]
    )


def _is_relative(strike: object) -> bool:
    return str(strike).upper().endswith(("%", "%F", "C", "P"))


def _is_a_plain_list(table: SurfaceTable, quotes: list[_Quote]) -> bool:
    """Whether someone has chosen the points already: one for each strike, and with no prices."""
    is_distinct = len({(quote.years, quote.strike) for quote in quotes}) == len(table.quotes)
    has_bids = any("bid" in quote for quote in table.quotes)
    return is_distinct and not has_bids and not any(math.isnan(quote.vol) for quote in quotes)


def _rows_of_the_asset(table: SurfaceTable, name: str) -> Sequence[int]:
    """A root that extends another by one letter, as SPXW does SPX, is of the same asset."""
    roots = [bare_symbol(str(quote.get("underlying", ""))).lstrip("^$") for quote in table.quotes]
    distinct, wanted = set(roots) - {""}, bare_symbol(name).lstrip("^$")
    shortest = min(distinct, key=len, default="")
    if wanted not in distinct and not all(shortest in (root, root[:-1]) for root in distinct):
        raise InputError(
            f"{table.name} has options on {listed(sorted(root.upper() for root in distinct))}, and "
            f"none is {shown(name)}. Keep the rows of one."
        )
    stem = wanted if wanted in distinct else shortest
    return [row for row, root in enumerate(roots) if root in ("", stem, f"{stem}w", f"{stem}p")]


def _unexpired(
    table: SurfaceTable, rows: Sequence[int], asset: Asset, as_of: datetime.date | None
) -> Iterator[_Quote]:
    has_bids, faults = any("bid" in quote for quote in table.quotes), Faults()
    terms: dict[object, tuple[float, float]] = {}
    for row in rows:
        cells = table.quotes[row]
        with faults.at(table.places[row]):
            if (maturity := cells["maturity"]) not in terms:
                years = values.checked("maturity", maturity, lambda cell: _years(cell, as_of))
                terms[maturity] = years, asset._price(years, as_of)
            years, price = terms[maturity]
            parse = values.positive if asset._is_log else values.number
            strike = values.checked("strike", cells["strike"], parse)
            side = values.checked("side", cells.get("side"), values.choice("call", "put"))
            vol, bid, ask = (
                values.checked(key, cells.get(key, 0), values.fraction)
                for key in ("implied_vol", "bid", "ask")
            )
            is_dead = vol <= PLACEHOLDER_VOL or (has_bids and bid <= 0) or 0 < ask < bid
            if years:
                vol = math.nan if is_dead else vol
                yield _Quote(row, years, strike, price, side == "call", vol, abs(ask - bid))
    faults.raise_any()


def _years(maturity: object, as_of: datetime.date | None) -> float:
    """Return 0 for a contract that has expired, or expires today."""
    with suppress(ValueError):
        if values.number(str(maturity).rstrip("bdwmy")) <= 0:
            return 0.0
    when = values.time(maturity)
    is_past = isinstance(when, datetime.date) and as_of is not None and when <= as_of
    return 0.0 if is_past else values.years(when, as_of)


def _smiles(table: SurfaceTable, quotes: list[_Quote]) -> list[list[_Quote]]:
    """Return each maturity's quotes by strike. Of two at one point, the tighter one is kept."""
    points: dict[tuple[float, float], list[_Quote]] = defaultdict(list)
    for quote in sorted(quotes, key=lambda quote: (quote.years, quote.strike, quote.spread)):
        points[quote.years, quote.strike].append(quote)
    repeats = [sorted(alike, key=lambda quote: quote.vol) for alike in points.values() if alike[1:]]
    differing = [alike for alike in repeats if alike[-1].vol > _REPEATS_DIFFER * alike[0].vol]
    if 5 * len(differing) > len(points) or (
        2 * len(repeats) > len(points) and any(a[2:] for a in repeats)
    ):
        first, *_, last = (differing or repeats)[0]
        raise InputError(
            f"{table.places[last.row]}: its contract is also in "
            f"{table.places[first.row].rpartition(', ')[2]}, and many others are repeated too. "
            "Keep the quotes of one asset on one day."
        )
    smiles: dict[float, list[_Quote]] = defaultdict(list)
    for (years, _), alike in points.items():
        smiles[years].append(alike[0])
    return list(smiles.values())


def _deviations(quote: _Quote, level: float, is_log: bool) -> float:
    """Return the distance from the quote's strike to a level, in its standard deviations."""
    distance = math.log(level / quote.strike) if is_log else level - quote.strike
    return abs(distance) / (quote.vol * math.sqrt(quote.years))


def _without_wild(smile: list[_Quote], *, is_log: bool) -> list[_Quote]:
    """Walk outwards from the money, and keep each quote that follows from the last one kept."""
    smile = [quote for quote in smile if not is_log or quote.vol <= HIGHEST_VOL]
    spikes = {
        quote.row
        for low, quote, high in zip(smile, smile[1:], smile[2:], strict=False)
        if quote.vol > _LARGEST_SPIKE * max(low.vol, high.vol)
    }
    smile = [quote for quote in smile if quote.row not in spikes]
    if len(smile) < 3:
        return smile
    nearest = sorted(smile, key=lambda quote: abs(quote.strike - quote.price))[:3]
    start = smile.index(sorted(nearest, key=lambda quote: quote.vol)[1])
    kept = [smile[start]]
    for wing in (smile[:start][::-1], smile[start + 1 :]):
        last = smile[start]
        for quote in wing:
            allowed = _NOISE + _STEEPEST_SLOPE * _deviations(last, quote.strike, is_log)
            if abs(math.log(quote.vol / last.vol)) <= min(allowed, _LARGEST_STEP):
                kept.append(last := quote)
    return sorted(kept, key=lambda quote: quote.strike)


def _reaches_the_money(smile: list[_Quote], is_log: bool) -> bool:
    """A surface is flat beyond its strikes, so a lone wing would stand for the whole smile."""
    is_around = smile[0].strike <= smile[0].price <= smile[-1].strike
    return is_around or any(_deviations(q, q.price, is_log) < _NEAR_THE_MONEY for q in smile)
