"""The ways in which people write a number or a date. A text may have two readings."""

import datetime
import re
import unicodedata
from functools import lru_cache
from typing import TypeAlias

# Keyed by the convention that gives each: a decimal mark, or an order of day and month.
Readings: TypeAlias = dict[str, object]

_CURRENCY = re.compile(r"(?:Mex|[A-Z]{1,3})?\$|[€£¥₹]|USD|EUR|GBP|CHF|JPY|CAD|AUD|NOK|SEK|DKK")
_AMOUNT = re.compile(
    r"(?P<before>[-+(]?) *(?P<body>[\d.,](?:[\d.,' ]*[\d.,])?)(?P<power>e[-+]?\d{1,3})?"
    r" *(?P<unit>%|bd|d|w|m|y)? *(?P<after>[-)]?)",
    re.IGNORECASE | re.ASCII,
)
_TYPOGRAPHY = str.maketrans("\u2212\u2013\u2019", "--'")
_CLEARLY_A_POINT = re.compile(r"-?\d+\.(?:\d\d?|\d{4,})", re.ASCII)
_TO_PLAIN = {".": str.maketrans("", "", ",' "), ",": str.maketrans(",", ".", ".' ")}
_BODIES = {
    mark: re.compile(
        rf"(?:[1-9]\d{{0,2}}(?P<gap>[{other}' ])(?:\d{{3}}(?P=gap))*\d{{3}}"
        rf"|[1-9]\d?(?:{other}\d\d)+{other}\d{{3}}|\d+)(?:{mark_pattern}\d*)?|{mark_pattern}\d+"
    )
    for mark, mark_pattern, other in ((".", r"\.", ","), (",", ",", r"\."))
}


# A price near par, in 32nds. A third digit is eighths of a 32nd, and a plus is half of one.
_IN_32NDS = re.compile(r"([5-9]\d|1\d\d)[-'\u2019]([0-2]\d|3[01])([0-35-8+]?)", re.ASCII)
_EIGHTHS = {"": 0, "+": 4, "0": 0, "1": 1, "2": 2, "3": 3, "5": 4, "6": 5, "7": 6, "8": 7}


def from_32nds(text: str) -> float | None:
    """Return the price that a text such as 110'165 or 110-16+ is, as Treasuries are quoted."""
    match = _IN_32NDS.fullmatch(text)
    return int(match[1]) + (int(match[2]) + _EIGHTHS[match[3]] / 8) / 32 if match else None


def number_readings(text: str) -> Readings:
    """The number in plain form, with its unit if it has one, under each decimal mark that fits."""
    if _CLEARLY_A_POINT.fullmatch(text):
        return {".": text}
    match = _AMOUNT.fullmatch(
        _CURRENCY.sub("", unicodedata.normalize("NFKC", text).translate(_TYPOGRAPHY)).strip()
    )
    if not match or (signs := match["before"] + match["after"]) not in ("", "+", "-", "()"):
        return {}
    sign, rest = "-" * (signs in ("-", "()")), (match["power"] or "") + (match["unit"] or "")
    return {
        mark: sign + match["body"].translate(_TO_PLAIN[mark]) + rest
        for mark, body in _BODIES.items()
        if body.fullmatch(match["body"])
    }


_MONTHS = "january february march april may june july august september october november december"
# A time of day, and perhaps its zone, and the end of the period that it starts.
CLOCK = re.compile(
    r"(?:T|[,;]? +)(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d)(?:\.\d+)?)? *"
    r"(?P<half>[AP]M)? *(?P<utc>Z|UTC|GMT)?(?P<offset>[-+]\d\d(?::?\d\d)?)?"
    r"(?: +\(?[A-Z]{1,3}T\)?)?(?: +[-\u2013] +\d.*)?$",
    re.IGNORECASE,
)
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +", re.I)
_THREE_NUMBERS = re.compile(r"(\d{1,4})([-/.]) ?(\d\d?)\2 ?(\d{1,4})")
_EXCEL_EPOCH = datetime.date(1899, 12, 30)


@lru_cache(maxsize=1 << 16)
def date_readings(text: str) -> Readings:
    """The date under "dmy" and under "mdy", where it exists. Any time of day is dropped."""
    text = _WEEKDAY.sub("", CLOCK.sub("", text.strip()))
    if match := _THREE_NUMBERS.fullmatch(text):
        first, separator, second, third = match.groups()
        if len(first) == 4:
            return _either(first, second, third)
        orders = {"dmy": _day(third, second, first), "mdy": _day(third, first, second)}
        if separator == "." and orders["dmy"]:  # points are not used with the month first
            del orders["mdy"]
        return {order: day for order, day in orders.items() if day}
    if re.fullmatch(r"(19|20|21)\d{6}", text):
        return _either(text[:4], text[4:6], text[6:])
    tokens = re.findall(r"\d+|[a-z]+", re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", text.lower()))
    words = [token for token in tokens if token.isalpha()]
    if len(tokens) != 3 or len(words) != 1 or len(words[0]) < 3:
        return {}
    month = next((i for i, name in enumerate(_MONTHS.split(), 1) if name.startswith(words[0])), 0)
    day, year = (token for token in tokens if token.isdigit())
    return _either(*((day, str(month), year) if len(day) == 4 else (year, str(month), day)))


def serial_date(number: float, day_offset: int = 0) -> datetime.date | None:
    """A date that a spreadsheet saved as a count of days, or as 20270319."""
    if 20_000 <= number < 80_000:
        return _EXCEL_EPOCH + datetime.timedelta(int(number) + day_offset)
    text = f"{number:.0f}"
    return _day(text[:4], text[4:6], text[6:]) if 19e6 < number < 22e6 else None


def _either(year: str, month: str, day: str) -> Readings:
    found = _day(year, month, day)
    return {"dmy": found, "mdy": found} if found else {}


def _day(year: str, month: str, day: str) -> datetime.date | None:
    century = 0 if len(year) != 2 else 2000 if int(year) < 69 else 1900
    try:
        return (
            datetime.date(century + int(year), int(month), int(day))
            if len(year) in (2, 4)
            else None
        )
    except (ValueError, OverflowError):
        return None
