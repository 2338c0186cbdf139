"""Implied volatilities by maturity and strike."""

import datetime
import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import groupby, pairwise
from statistics import NormalDist
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from quantail._base import values
from quantail._base.errors import InputError, listed, shown
from quantail._base.findings import Finding
from quantail._io.reader import is_table
from quantail._io.surface_axes import delta_label

HIGHEST_VOL = 5  # beyond which a bare number is more likely in percent
_KEYS = ("maturity", "strike", "implied_vol")
_ROUNDING = 1e-4  # of a volatility, within which no arbitrage is claimed


class Quote(NamedTuple):
    years: float
    strike: float
    vol: float
    maturity: object  # as it was written


# An asset's price for delivery in some years.
Prices: TypeAlias = Callable[[float], float]


def parse_surface(value: Any) -> Any:
    """Triples of a maturity, a strike and a volatility. A table is left for the book to read."""
    if is_table(value):
        return value
    if isinstance(value, Mapping) and all(isinstance(row, Mapping) for row in value.values()):
        value = [(when, *pair) for when, row in value.items() for pair in row.items()]
    points: list[tuple[object, object, float]] = []
    for point in value if isinstance(value, Iterable) else ():
        is_keyed = isinstance(point, Mapping) and point.keys() == set(_KEYS)
        cells = [point[key] for key in _KEYS] if is_keyed else point
        if isinstance(cells, str | Mapping) or np.size(cells) != len(_KEYS):
            points = []
            break
        try:
            points.append(parse_point(*cells))
        except InputError as error:
            raise ValueError(f"has a point whose {error}") from None
    if not points:
        raise ValueError(
            "is not a surface. Give a file, or a maturity, a strike and an implied_vol for each "
            'point, like [["3m", 95, 0.22]].'
        )
    return tuple(points)


def parse_point(maturity: object, strike: object, vol: object) -> tuple[object, object, float]:
    found = values.checked("implied_vol", vol, values.fraction)
    values.checked("implied_vol", found, values.positive)
    return (
        values.checked("maturity", maturity, values.time),
        values.checked("strike", strike, _parse_strike),
        found,
    )


def _parse_strike(value: object) -> float | str:
    """Return a price, or a text: "95%" of the price, "95%F" of the forward, or a delta as "25P"."""
    if isinstance(value, str) and (delta := delta_label(value)):
        return f"{values.positive(delta[0]):.12g}{delta[1]}"
    if isinstance(value, str) and value.strip().upper().endswith("%F"):
        return f"{values.price_level(value.strip()[:-1])}F"
    return values.price_level(value)


def _strike_at_delta(size: float, side: str, forward: float, stdev: float, is_log: bool) -> float:
    """Invert the forward delta, which is N(d1) for a call and N(d1) - 1 for a put."""
    d1 = NormalDist().inv_cdf(size / 100) * (1 if side == "C" else -1)
    return (
        forward * math.exp(min(stdev**2 / 2 - d1 * stdev, 50)) if is_log else forward - d1 * stdev
    )


def quotes_of(
    points: Iterable[tuple[Any, Any, float]],
    as_of: datetime.date | None,
    prices: Prices,
    forwards: Prices,
    *,
    is_log: bool,
) -> list[Quote]:
    """Return the points in order, with each strike as a price, and without those that expired."""
    found: dict[tuple[float, float], Quote] = {}
    for when, level, vol in points:
        if isinstance(when, datetime.date) and as_of and when <= as_of:
            continue
        years = values.checked("surface maturity", when, lambda t: values.years(t, as_of))
        if not isinstance(level, str):
            strike = level
        elif delta := delta_label(level):
            strike = _strike_at_delta(*delta, forwards(years), vol * math.sqrt(years), is_log)
        else:
            base = forwards if level.endswith("F") else prices
            strike = values.fraction(level.removesuffix("F")) * base(years)
        if (first := found.setdefault((years, strike), Quote(years, strike, vol, when))).vol != vol:
            raise InputError(
                f"surface has both {first.vol:g} and {vol:g} at the maturity {shown(when)} and the "
                f"strike {strike:g}. Keep one."
            )
    if not found:
        raise InputError(f"surface has no maturity after as_of = {as_of}. Give a current one.")
    return [found[key] for key in sorted(found)]


def doubts(quotes: list[Quote], forwards: Prices, *, is_log: bool) -> Iterator[Finding]:
    """Arbitrage among the quoted points, and strikes that seem to be in another unit."""
    smiles = [list(smile) for _, smile in groupby(quotes, lambda quote: quote.years)]
    strikes, forward = [quote.strike for quote in quotes], forwards(quotes[0].years)
    if len(set(strikes)) > 1 and is_log and not min(strikes) / 1.5 < forward < 1.5 * max(strikes):
        yield (
            Finding(
                "surface-strike-unit",
                f"its surface has strikes from {min(strikes):g} to {max(strikes):g}, far from its "
                f'price, {forward:g}. If they are shares of that price, write them like "95%".',
            )
        )
    calendar = [
        quote for pair in pairwise(smiles) for quote in _calendars(*pair, forwards, is_log=is_log)
    ]
    butterfly = [
        quote
        for smile in smiles
        for quote in _butterflies(smile, forwards(smile[0].years), is_log=is_log)
    ]
    for kind, points, cause in (
        ("calendar", calendar, "the total variance is below that of the maturity before"),
        ("butterfly", butterfly, "the calls' prices are not convex and falling in the strike"),
    ):
        if points:
            named = [f"({shown(each.maturity)}, {each.strike:g})" for each in points]
            yield (
                Finding(
                    "surface-arbitrage",
                    f"its surface has a {kind} arbitrage at the maturity and strike "
                    f"{listed(named, 4)}: {cause}. Check those volatilities.",
                )
            )


def _calendars(
    earlier: list[Quote], later: list[Quote], forwards: Prices, *, is_log: bool
) -> Iterator[Quote]:
    """Total variance must grow along a strike that follows the forward price (Gatheral, 2006)."""
    before, after = earlier[0].years, later[0].years
    _, strikes, vols, _ = zip(*earlier, strict=True)
    for quote in later:
        far, near = forwards(after), forwards(before)
        strike = quote.strike * near / far if is_log else quote.strike + near - far
        if len(strikes) == 1 or strikes[0] / 1.05 <= strike <= 1.05 * strikes[-1]:
            least = np.interp(strike, strikes, vols) * math.sqrt(before / after)
            if quote.vol < least * (1 - _ROUNDING):
                yield quote


def _butterflies(smile: list[Quote], forward: float, *, is_log: bool) -> Iterator[Quote]:
    """The slope of a call's price in its strike must rise from -1 to 0."""
    from scipy.special import ndtr

    strikes = np.array([quote.strike for quote in smile])
    stdevs = np.array([quote.vol * math.sqrt(quote.years) for quote in smile])
    if is_log:
        d1 = np.log(forward / strikes) / stdevs + stdevs / 2
        calls = forward * ndtr(d1) - strikes * ndtr(d1 - stdevs)
    else:
        d1 = (forward - strikes) / stdevs
        calls = stdevs * (d1 * ndtr(d1) + np.exp(-(d1**2) / 2) / math.sqrt(2 * math.pi))
    slopes = np.r_[-1, np.diff(calls) / np.diff(strikes), 0]
    yield from (smile[k] for k in np.flatnonzero(np.diff(slopes) < -_ROUNDING))
