"""Single values, as typed in Python, TOML or a table's cell.

Each parser raises a ValueError whose text follows "key = value" in a message.
"""

import datetime
import math
import re
from collections.abc import Callable, Iterable
from decimal import Decimal
from functools import lru_cache
from numbers import Integral, Real
from typing import NoReturn, TypeAlias, TypeVar

import numpy as np

from quantail._base import limits
from quantail._base.errors import InputError, shown, suggestion
from quantail._base.spelling import date_readings

T = TypeVar("T")
Parser: TypeAlias = Callable[[object], T]

_DECIMAL = r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d{1,3})?"
_NUMBER = re.compile(_DECIMAL)
_PERCENTAGE = re.compile(rf"({_DECIMAL})\s*%")
_PERIOD = re.compile(rf"({_DECIMAL})\s*(bd|d|w|m|y)", re.IGNORECASE)
# Each unit's name, and its length as a fraction of a year.
_UNITS = {
    "bd": ("business day", 1, 252),
    "d": ("calendar day", 1, 365),
    "w": ("week", 7, 365),
    "m": ("month", 1, 12),
    "y": ("year", 1, 1),
}
_SMALLEST_TAIL = 1e-12


def checked(key: str, value: object, parse: Parser[T]) -> T:
    """Parses a value, or raises an InputError that names it."""
    try:
        return parse(value)
    except ValueError as error:
        if value is None:
            raise InputError(f"{key} is missing. Add it.") from None
        raise InputError(f"{key} = {shown(value)} {error}") from None


def number(value: object) -> float:
    if type(value) is float and math.isfinite(value):
        return value
    if isinstance(value, str):
        if not _NUMBER.fullmatch(value.strip()):
            raise ValueError("is not a number. Write it like 1200.5, with no unit or separator.")
    elif isinstance(value, bool) or not isinstance(value, float | int | Real | Decimal):
        raise ValueError("is not a number. Write it like 1200.5.")
    try:
        result = float(value)
    except OverflowError:
        result = math.inf
    if not math.isfinite(result):
        raise ValueError("must be a finite number.")
    return result


def positive(value: object) -> float:
    if (result := number(value)) <= 0:
        raise ValueError("must be above 0.")
    return result


def not_negative(value: object) -> float:
    if (result := number(value)) < 0:
        raise ValueError("must be 0 or more.")
    return result


class Percentage(float):
    """A number that was written with a percent sign."""


def fraction(value: object) -> float:
    """A number, or a percentage."""
    if isinstance(value, str) and (match := _PERCENTAGE.fullmatch(value.strip())):
        # In decimal, so that 99.9% is the float 0.999.
        return Percentage(number(Decimal(match[1]) / 100))
    return value if isinstance(value, Percentage) else number(value)


def price_level(value: object) -> float | str:
    """A price, or a percentage of today's, which stays text."""
    level = fraction(value)
    return f"{100 * positive(level):.12g}%" if isinstance(level, Percentage) else level


def yearly_rate(largest: float, *, signed: bool = True) -> Parser[float]:
    """A parser for which a bare number beyond `largest` is more likely a percentage."""

    def parse(value: object) -> float:
        result = fraction(value)
        if result < 0 and not signed:
            raise ValueError("must be 0 or more.")
        if abs(result) > largest and not isinstance(result, Percentage):
            raise ValueError(
                f"would be {result:,.0%} a year. Write {result / 100:g} for {result:g}%, "
                f'or "{result * 100:g}%" if you mean it.'
            )
        return result

    return parse


def whole(least: int, most: int) -> Parser[int]:
    def parse(value: object) -> int:
        is_integer = isinstance(value, Integral) and not isinstance(value, bool)
        is_digits = isinstance(value, str) and value.strip().isdecimal()
        result = int(str(value)) if is_integer or is_digits else number(value)
        if result != int(result) or not least <= result <= most:
            raise ValueError(f"must be a whole number from {least:,} to {most:,}.")
        return int(result)

    return parse


def between(least: float, most: float) -> Parser[float]:
    def parse(value: object) -> float:
        if not least <= (result := fraction(value)) <= most:
            raise ValueError(f"must lie from {least:g} to {most:g}.")
        return result

    return parse


def flag(value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise ValueError("must be true or false, with no quotes.")
    return bool(value)


def yes_or_no(value: object) -> bool:
    """A flag that may stand in a table's cell."""
    return choice("true", "false", true="yes", false="no")(str(value)) == "true"


def items(value: object) -> list[object]:
    """A table's cell holds a list as text, with semicolons."""
    if isinstance(value, str):
        return [item.strip() for item in value.split(";")]
    return list(value) if isinstance(value, Iterable) else [value]


def rate_or_curve(value: object) -> float | str:
    """A continuous rate, or the name of a yield curve."""
    is_name = isinstance(value, str) and value.strip()[:1].isalpha()
    return label(value) if is_name else yearly_rate(1)(value)


def frequency(value: object) -> int:
    """Payments a year."""
    words = {"annual": 1, "semiannual": 2, "quarterly": 4, "monthly": 12}
    word = _plain_word(str(value))
    count = words.get(word.removesuffix("ly") if "annual" in word else word) or whole(1, 12)(value)
    if 12 % count:
        raise ValueError("must be 1, 2, 3, 4, 6 or 12 payments a year.")
    return count


def label(value: object) -> str:
    """A name. Whole numbers count, since many exports identify things by one."""
    is_name = isinstance(value, str) or (
        isinstance(value, Integral) and not isinstance(value, bool)
    )
    if not is_name or not str(value).strip():
        raise ValueError("must be a name, as text.")
    return str(value).strip()


@lru_cache(maxsize=1024)
def _plain_word(word: str) -> str:
    return re.sub(r"[\s_-]+", "", word.lower())


def choice(*choices: str, **synonyms: str) -> Parser[str]:
    """A parser that ignores letter case, spaces, hyphens and underscores."""

    meanings = {_plain_word(word): word for word in choices}
    meanings |= {
        _plain_word(word): meant for meant, words in synonyms.items() for word in words.split()
    }

    def parse(value: object) -> str:
        if isinstance(value, str) and value in choices:
            return value
        if _plain_word(str(value)) not in meanings:
            raise ValueError(f"is not supported. {suggestion(value, choices, typos_only=True)}")
        return meanings[_plain_word(str(value))]

    return parse


def probability(value: object) -> float:
    result = fraction(value)
    if 1 < result < 100:
        raise ValueError(
            f'must lie between 0 and 1. Write {result / 100:.12g} or "{result:.12g}%".'
        )
    if not 0 < result < 1:
        raise ValueError("must lie strictly between 0 and 1, like 0.99.")
    if min(result, 1 - result) < _SMALLEST_TAIL * 0.99:
        raise ValueError(f"must lie at least {_SMALLEST_TAIL:g} from 0 and from 1.")
    return result


def levels(value: object) -> tuple[float, ...]:
    """One level or several, in the order given, without repeats."""
    is_many = isinstance(value, Iterable) and not isinstance(value, str)
    given = list(value) if is_many and isinstance(value, Iterable) else [value]
    if not given:
        raise InputError("levels is empty. Give at least one, like [0.99].")
    limits.require_within(len(given), limits.LEVELS, "levels", "Ask for fewer.")
    return tuple(dict.fromkeys(checked("level", level, probability) for level in given))


def date(value: object) -> datetime.date:
    if isinstance(value, np.datetime64):
        value = value.astype("datetime64[D]").item()
    if isinstance(value, datetime.date) and value == value:  # pandas' NaT does not equal itself
        return datetime.date(value.year, value.month, value.day)
    days = set(date_readings(value).values()) if isinstance(value, str) else set()
    if len(days) > 1:
        raise ValueError(f"could be {' or '.join(sorted(map(str, days)))}. Write one of those.")
    return date(days.pop()) if days else not_a_date(value)


def not_a_date(value: object) -> NoReturn:
    raise ValueError("is not a date. Write it like 2027-03-19, or check date_order.")


def time(value: object) -> float | str | datetime.date:
    """Years, a period such as "10bd", or a date, each in one standard form."""
    text = value.strip() if isinstance(value, str) else ""
    if isinstance(value, datetime.date | np.datetime64) or date_readings(text):
        return date(value)
    if match := _PERIOD.fullmatch(text):
        return f"{positive(match[1]):.15g}{match[2].lower()}"
    if text and not _NUMBER.fullmatch(text):
        raise ValueError(
            "is not a time. Write years (0.25), a period (10bd, 30d, 2w, 3m, 1y) "
            "or a date (2027-03-19)."
        )
    if (result := positive(value)) > 1000:
        raise ValueError("is too many years. Write a date like 2027-03-19, or days like 30d.")
    return result


def _count_and_unit(when: object, as_of: datetime.date | None) -> tuple[float, str]:
    if isinstance(when, datetime.date):
        if as_of is None:
            raise ValueError("is a date, so the book needs as_of, the date of its prices.")
        if when <= as_of:
            raise ValueError(
                f"is not after as_of = {as_of}, so it has expired. Correct it, or remove it."
            )
        return (when - as_of).days, "d"
    if isinstance(when, str) and (match := _PERIOD.fullmatch(when)):
        return float(match[1]), match[2]
    return number(when), "y"


def years(when: object, as_of: datetime.date | None) -> float:
    """The length of a value that `time` returned."""
    count, unit = _count_and_unit(when, as_of)
    _, days, per_year = _UNITS[unit]
    return count * days / per_year


def time_in_words(when: object, as_of: datetime.date | None) -> str:
    count, unit = _count_and_unit(when, as_of)
    name, days, per_year = _UNITS[unit]
    words = f"{count:g} {name}{'' if count == 1 else 's'}"
    if unit == "y":
        return words
    return f"{words} ({count * days:g}/{per_year} of a year)"
