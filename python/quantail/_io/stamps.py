"""The dates of a price table, with their times of day and time zones."""

import datetime
import re
import zoneinfo
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from quantail._base import spelling
from quantail._base.arrays import Array
from quantail._base.errors import InputError
from quantail._base.findings import Finding
from quantail._io.columns import Cells
from quantail._io.reader import Reader
from quantail._io.tables import Table

Dates = NDArray[np.datetime64]

HOUR = 3600  # seconds
_DAY = 24 * HOUR
_UNIX_EPOCH = datetime.date(1970, 1, 1)
# A zone's offset is taken within these, since Python has no time near the years 0 and 10,000.
_FIRST_INSTANT, _LAST_INSTANT = -6e10, 2.5e11
_FIRST_DAY, _LAST_DAY = np.datetime64(datetime.date.min), np.datetime64(datetime.date.max)
_MONTH = re.compile(r"((?:19|20)\d\d)[-/M]?(0[1-9]|1[0-2])", re.ASCII)
_UNIX_TIME = re.compile(r"(\d{9,10})(000|999)?|([12]\d{9})\d{3}")  # seconds, or milliseconds
_TIME_OF_DAY = re.compile(r"(\d\d?):(\d\d)\b.*")
# Where a file in UTC starts and ends at one of these zones' midnights, its days are that zone's.
_MARKET_ZONES = (
    *("UTC", "Europe/Berlin", "Europe/London", "Europe/Helsinki", "America/New_York"),
    *("America/Chicago", "America/Los_Angeles", "Asia/Tokyo", "Australia/Brisbane"),
)


class _Stamp(NamedTuple):
    day: object
    seconds: float = 0.0
    offset: float = np.nan  # from UTC, in seconds, if the cell gives one


@dataclass(frozen=True)
class Stamps:
    """For each row, its day, which is NaT if it has none, and its seconds since midnight."""

    days: Dates
    seconds: Array

    @property
    def is_intraday(self) -> bool:
        known = ~np.isnat(self.days)
        days = self.days[known].astype(np.int64)
        return len(np.unique(days * _DAY + self.seconds[known])) > 1.5 * len(np.unique(days))


def is_date(cell: object) -> bool:
    if isinstance(cell, str):
        is_month = not cell.isdecimal() and _MONTH.fullmatch(cell)
        return bool(spelling.date_readings(cell) or is_month)
    return isinstance(cell, datetime.date)


def is_day_count(cell: object) -> bool:
    """A number that can stand for a date, where one is expected."""
    text = str(cell)
    if re.fullmatch(r"\d{5}(\.\d+)?|\d{8}", text):
        return spelling.serial_date(float(text)) is not None
    return text.isdecimal() and bool(_MONTH.fullmatch(text) or _UNIX_TIME.fullmatch(text))


def time_of_day(cell: object) -> float:
    """Seconds, for a cell such as 14:15. NaN for any other."""
    match = _TIME_OF_DAY.fullmatch(str(cell))
    return HOUR * int(match[1]) + 60 * int(match[2]) if match else np.nan


def read_stamps(table: Table, clocks: dict[int, Array | None], reader: Reader) -> dict[int, Stamps]:
    """For each column of dates, which may have its times in another. The table keeps the dates."""
    parts = {column: table.columns[column].merged().map(_split) for column in clocks}
    for column, stamps in parts.items():
        table.columns[column] = stamps.map(lambda stamp: stamp.day)
    reader.read_dates(table, clocks)
    found = {}
    for column, stamps in parts.items():
        seconds, offsets = stamps.array(lambda stamp: stamp[1:], float).reshape(-1, 2).T
        if "utc" in table.header[column].lower():
            offsets = np.nan_to_num(offsets)
        clock = clocks[column]
        written = Stamps(_days(table.columns[column]), seconds if clock is None else clock)
        found[column] = _in_local_days(written, offsets, table.name, reader)
        days = found[column].days
        for row in np.flatnonzero((days < _FIRST_DAY) | (days > _LAST_DAY))[:1]:
            raise InputError(
                f"{table.place(row)}: in its time zone, this date is outside the years 1 to 9999. "
                "Correct it, or remove the row."
            )
    return found


def _days(cells: Cells) -> Dates:
    def count(cell: object) -> int:
        return (cell - _UNIX_EPOCH).days if isinstance(cell, datetime.date) else -(2**63)

    return cells.array(count, np.int64).astype("datetime64[D]")


def _split(cell: object) -> _Stamp:
    if isinstance(cell, datetime.datetime):
        offset = cell.utcoffset()
        seconds = HOUR * cell.hour + 60 * cell.minute + cell.second
        return _Stamp(cell.date(), seconds, np.nan if offset is None else offset.total_seconds())
    text = str(cell)
    if month := _MONTH.fullmatch(text):
        return _Stamp(
            ((np.datetime64(f"{month[1]}-{month[2]}") + 1) - np.timedelta64(1, "D")).item()
        )
    if unix := _UNIX_TIME.fullmatch(text):
        days, seconds = divmod(int(unix[1] or unix[3]), _DAY)
        return _Stamp(_UNIX_EPOCH + datetime.timedelta(days), seconds, 0.0)
    if re.fullmatch(r"\d{5}\.\d+", text):
        return _Stamp(*divmod(round(float(text) * 1440) * 60, _DAY))
    clock = spelling.CLOCK.search(text)
    if not clock or not spelling.date_readings(text):
        return _Stamp(cell)
    hour = int(clock["hour"])
    hour = hour % 12 + 12 * (clock["half"].upper() == "PM") if clock["half"] else hour
    ahead = 0.0 if clock["utc"] else np.nan
    if zone := (clock["offset"] or "").replace(":", ""):
        ahead = int(zone[:3]) * HOUR + int(zone[0] + (zone[3:] or "0")) * 60
    seconds = HOUR * hour + 60 * int(clock["minute"]) + int(clock["second"] or 0)
    return _Stamp(text[: clock.start()], seconds, ahead)


def _in_local_days(stamps: Stamps, offsets: Array, name: str, reader: Reader) -> Stamps:
    known = ~np.isnat(stamps.days)
    if not known.any() or not stamps.seconds[known].any():
        return stamps
    has_zone, is_utc = ~np.isnan(offsets[known]), offsets[known] == 0
    if reader.timezone and has_zone.all():
        return _converted(stamps, offsets, reader.timezone)
    if stamps.is_intraday:
        if not is_utc.all():
            return stamps
        zone = next((zone for zone in _MARKET_ZONES if _has_whole_days(stamps, zone)), "UTC")
        reader.warnings.append(
            Finding(
                "time-zone",
                f"its times are in UTC, and were put into the days of {zone}. Set timezone to "
                f'the market\'s own, as in timezone = "{zone}".',
                name,
            )
        )
        return _converted(stamps, offsets, zone)
    late = known & (stamps.seconds >= 13 * HOUR)
    if (
        reader.timezone == "UTC"
        or not (is_utc | ~has_zone).all()
        or not _are_midnights(stamps, late)
    ):
        return stamps
    reader.warnings.append(
        Finding(
            "time-zone",
            "its times look like local midnights written in UTC, so each price was dated the "
            'next day. To keep the dates, set timezone = "UTC".',
            name,
        )
    )
    return Stamps(stamps.days + late.astype(int), 0 * stamps.seconds)


def _are_midnights(stamps: Stamps, late: NDArray[np.bool_]) -> bool:
    """A close at 21:00 falls on a weekday. Monday's midnight, east of Greenwich, is on Sunday."""
    seconds, days = stamps.seconds[late], stamps.days[late]
    if not late.any() or (seconds % (HOUR / 2)).any():
        return False
    on_sunday, on_friday = (np.is_busday(days, weekmask=day).any() for day in ("Sun", "Fri"))
    return bool(on_sunday and (not on_friday or seconds.min() >= 22 * HOUR))


def _instants(stamps: Stamps, offsets: Array | float) -> Array:
    days = np.where(np.isnat(stamps.days), 0, stamps.days.astype(np.int64))
    instants: Array = days * _DAY + np.nan_to_num(stamps.seconds - offsets)
    return instants


def _local(instant: float, zone: str) -> float:
    """Return the instant as the zone's clocks show it, in seconds from 1970."""
    within = min(max(instant, _FIRST_INSTANT), _LAST_INSTANT)
    moment = datetime.datetime.fromtimestamp(within, zoneinfo.ZoneInfo(zone))
    return instant + (moment.utcoffset() or datetime.timedelta()).total_seconds()


def _has_whole_days(stamps: Stamps, zone: str) -> bool:
    instants = np.unique(_instants(stamps, 0.0)[~np.isnat(stamps.days)])
    ends = (instants[0], 2 * instants[-1] - instants[-2])
    try:
        return all(_local(end, zone) % _DAY == 0 for end in ends)
    except zoneinfo.ZoneInfoNotFoundError:
        return False


def _converted(stamps: Stamps, offsets: Array, zone: str) -> Stamps:
    instants = _instants(stamps, offsets)
    if zone != "UTC":
        instants = np.array([_local(instant, zone) for instant in instants.tolist()])
    days, seconds = np.divmod(instants, _DAY)
    dates = days.astype(np.int64).astype("datetime64[D]")
    return Stamps(np.where(np.isnat(stamps.days), stamps.days, dates), seconds)
