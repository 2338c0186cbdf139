"""What a user states about a history: its splits, its unit, and dates to leave out."""

import datetime
import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from quantail._base import values
from quantail._base.errors import InputError, listed
from quantail._base.findings import Finding
from quantail._calibration.returns import Span, periods_a_year
from quantail._io.series import Series

INDEX_LEVEL = 100.0  # today's price, for returns that come with none
_MOST_YEARLY_VOL = 3.0  # beyond which returns are more likely in percent


def _ratio(value: object) -> float:
    """New shares for each old one."""
    new, *old = re.split(r":|-for-|/", value) if isinstance(value, str) else [value]
    return values.positive(new) / values.positive(old[0] if len(old) == 1 else old or 1)


def parse_splits(value: object) -> dict[datetime.date, float]:
    items = value.items() if isinstance(value, Mapping) else values.items(value)
    try:
        pairs = [item.split("=") if isinstance(item, str) else values.items(item) for item in items]
        return {values.date(day): _ratio(ratio) for day, ratio in pairs}
    except ValueError:
        raise ValueError(
            'must give the first date at the new price, and the ratio, like {2026-01-15 = "2:1"}.'
        ) from None


def parse_exclude(value: object) -> list[Span]:
    try:
        ends = [
            i.split(" to ") if isinstance(i, str) else values.items(i) for i in values.items(value)
        ]
        spans = [
            (values.date(first), values.date(last))
            for first, last in (each * 2 if len(each) == 1 else each for each in ends)
        ]
    except ValueError:
        spans = []
    if not spans or any(first > last for first, last in spans):
        raise ValueError(
            "must list dates, or pairs of a first and a last date, like [2026-01-15, "
            "[2026-02-02, 2026-02-06]]."
        )
    return spans


def inverted(series: Series, *, of_returns: bool) -> Series:
    """An exchange rate the other way round."""
    levels = series.prices + of_returns
    if (levels <= 0).any():
        day = series.dates[levels.argmin()]
        raise InputError(f"{series.source} cannot be inverted on {day}. Correct it, or exclude it.")
    return replace(series, prices=1 / levels - of_returns)


def without_dates(series: Series, spans: list[Span]) -> Series:
    kept = np.ones(len(series.dates), bool)
    for first, last in spans:
        within = (series.dates >= np.datetime64(first)) & (series.dates <= np.datetime64(last))
        if not within.any():
            until = f" to {last}" * (last > first)
            raise InputError(f"exclude has {first}{until}, where {series.source} has no price.")
        kept &= ~within
    missing = np.union1d(series.missing, series.dates[~kept])
    return replace(series, dates=series.dates[kept], prices=series.prices[kept], missing=missing)


def after_splits(
    series: Series, splits: Mapping[datetime.date, float], as_of: datetime.date | None
) -> Series:
    """In the shares of `as_of`."""
    prices = series.prices.copy()
    for day, ratio in splits.items():
        before = series.dates < np.datetime64(day)
        if as_of and day > as_of:
            prices[~before] *= ratio
        else:
            prices[before] /= ratio
    return replace(series, prices=prices)


def at_the_traded_price(
    series: Series, as_of: datetime.date | None, notes: list[Finding]
) -> Series:
    """Returns come from the adjusted close, but an option is struck on the price that trades."""
    if (traded := series.traded) is None:
        return series
    dates, own, other = np.intersect1d(series.dates, traded.dates, return_indices=True)
    count = len(dates) if as_of is None else np.searchsorted(dates, np.datetime64(as_of), "right")
    adjusted, closes = series.prices[own[:count]], traded.prices[other[:count]]
    if count < 2 or min(adjusted[-20:].min(), closes[-20:].min()) <= 0:
        return series
    ratios, moves = closes[-20:] / adjusted[-20:], np.diff(np.log(adjusted[-20:]))
    if np.median(abs(np.diff(np.log(ratios)))) > np.median(abs(moves)) / 2 + 1e-9:
        notes.append(
            Finding(
                "adjusted-close",
                f"{traded.source} does not move with the adjusted close, so the spot is the "
                "adjusted one. Check the file, or set spot.",
            )
        )
        return series
    return replace(series, prices=series.prices * closes[-1] / adjusted[-1])


def compounded(returns: Series, spot: float, as_of: datetime.date | None) -> Series:
    """Prices that give those simple returns, and end at `spot` on `as_of`."""
    dates, moves = returns.dates, returns.prices
    if len(dates) < 2:
        return returns
    if np.median(moves) > 0.5:
        raise InputError(
            f"{returns.source} looks like prices, not returns: its median is {np.median(moves):g}. "
            "Give it as history. A return of 1% is 0.01."
        )
    per_year = periods_a_year(dates)
    if moves.min() <= -1 or 1.48 * np.median(abs(moves)) * per_year**0.5 > _MOST_YEARLY_VOL:
        worst = [f"{moves[k]:g} on {dates[k]}" for k in np.argsort(moves)[:1]]
        raise InputError(
            f"{returns.source} is {listed(worst)}, so it looks like percentages. A return of 1% is "
            "0.01: set scale = 0.01, or put % in the title."
        )
    start = dates[0] - max(
        np.median(np.diff(dates)).astype("timedelta64[D]"), np.timedelta64(1, "D")
    )
    if per_year == 252 and np.is_busday(dates).all():
        start = np.busday_offset(start, 0, roll="backward")
    dates, levels = np.insert(dates, 0, start), np.cumprod(np.insert(1 + moves, 0, 1))
    today = -1 if as_of is None else np.searchsorted(dates, np.datetime64(as_of), "right") - 1
    return replace(returns, dates=dates, prices=spot * (levels / levels[today]))
