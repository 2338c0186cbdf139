"""Coupon dates and day counts. There are no holidays, so no date is rolled."""

import calendar
import datetime
import math
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from quantail._base import values

_CHOICES = ("act/act", "act/act-isda", "act/360", "act/365", "30/360", "30e/360")
parse_day_count = values.choice(
    *_CHOICES,
    **{
        "act/act": "actual/actual act/act-icma act/act(icma) act/act-isma actual/actual(icma)",
        "act/act-isda": "actual/actual-isda act/act(isda) actual/actual(isda)",
        "act/360": "actual/360 a/360",
        "act/365": "actual/365 act/365f act/365fixed actual/365fixed actual/365(fixed) a/365",
        "30/360": "bondbasis 30/360bondbasis",
        "30e/360": "eurobondbasis",
    },
)


class Schedule(NamedTuple):
    """The periods that end after today."""

    times: tuple[float, ...]  # the first period's start, which may be past, and then each end
    accruals: tuple[float, ...]  # each period's length, by the day count
    accrued: float  # of the first, up to today


@lru_cache(maxsize=2**16)
def _day_in(month: int, day: int) -> datetime.date:
    """Or the last of a shorter month. Months are counted from the year 0."""
    year, own = divmod(month, 12)
    return datetime.date(year, own + 1, min(day, calendar.monthrange(year, own + 1)[1]))


def _in_years(day: datetime.date) -> float:
    return day.year + (day.timetuple().tm_yday - 1) / (365 + calendar.isleap(day.year))


def _accrual(start: datetime.date, end: datetime.date, day_count: str, year: int) -> float:
    """As ISDA's definitions of 2006 have them. `year` is the days in a year of such periods."""
    if day_count == "act/act-isda":
        return _in_years(end) - _in_years(start)
    if day_count.startswith("30"):
        first = min(start.day, 30)
        last = min(end.day, 30) if first == 30 or day_count == "30e/360" else end.day
        return (end.year - start.year) + (end.month - start.month) / 12 + (last - first) / 360
    return (end - start).days / {"act/360": 360, "act/365": 365}.get(day_count, year)


@lru_cache(maxsize=4096)
def dated(
    maturity: datetime.date,
    as_of: datetime.date,
    frequency: int,
    day_count: str,
    start: datetime.date | None = None,
) -> Schedule:
    """Dates step back from maturity, to a `start` if there is one."""
    first, last = max(as_of, start or as_of), 12 * maturity.year + maturity.month - 1
    step, span = 12 // frequency, last - (12 * first.year + first.month - 1)
    days = [
        _day_in(m, maturity.day) for m in range(last - (span // step + 1) * step, last + 1, step)
    ]
    days = days[1:] if days[1] <= first else days
    year = frequency * (days[1] - days[0]).days
    days[0] = max(days[0], start or days[0])
    later = (
        [1 / frequency] * (len(days) - 2)
        if day_count == "act/act"
        else [_accrual(*pair, day_count, year) for pair in pairwise(days[1:])]
    )
    today = as_of.toordinal()
    return Schedule(
        tuple([(day.toordinal() - today) / 365 for day in days]),
        (_accrual(days[0], days[1], day_count, year), *later),
        _accrual(days[0], max(as_of, days[0]), day_count, year),
    )


@lru_cache(maxsize=4096)
def undated(
    maturity: float, frequency: int, day_count: str, start: float | None = None
) -> Schedule:
    """Each period is one year over `frequency`, and a year has 365 days."""
    count = max(math.ceil((maturity - (start or 0)) * frequency - 1e-9), 1)
    times = [maturity - k / frequency for k in range(count, -1, -1)]
    times[0] = start or (times[0] if times[0] < -1e-9 else 0.0)
    scale = 365 / 360 if day_count == "act/360" else 1.0
    accruals = tuple(scale * (end - first) for first, end in pairwise(times))
    return Schedule(tuple(times), accruals, scale * max(-times[0], 0))
