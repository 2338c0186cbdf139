"""The units of a surface's maturities and strikes, each decided once for the whole axis."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress

from quantail._base import values
from quantail._base.errors import InputError, shown
from quantail._base.findings import Finding

_SIZE = r"(?P<size>\d\d?(?:\.\d+)?) ?%?[ _-]?(?:d|delta|δ)?"
_SIDE = r"(?P<side>[cp])(?:all|ut)?"
_DELTAS = [re.compile(f"{a}[ _-]?{b}") for a, b in ((_SIZE, _SIDE), (_SIDE, _SIZE))]
_AT_THE_MONEY = re.compile(r"atm[fs]?|at[ -]the[ -]money")
_TIME_UNITS = {
    "bd": r"(business|trading|working)[ _-]?days?|\bbd\b",
    "d": r"days?|dte|\bd\b",
    "w": r"weeks?|\bw\b",
    "m": r"months?|\bm\b",
    "y": r"years?|yrs?|\by\b",
}
_MONEYNESS = re.compile(r"moneyness|\bk ?/ ?[sf]\b|\b[sf] ?/ ?k\b|(of|/) ?(spot|forward|fwd)")
_OF_THE_FORWARD = re.compile(r"forward|fwd|/ ?f\b|\bf ?/")
_MOST_YEARS = 30
_MOST_MONTHS = 120


def delta_label(cell: object) -> tuple[float, str] | None:
    """Return the size in percent and the side, "C" or "P", of a label such as 25P or 10D call."""
    text = str(cell).strip().lower()
    match = next(filter(None, (form.fullmatch(text) for form in _DELTAS)), None)
    return (float(match["size"]), match["side"].upper()) if match else None


def is_at_the_money(cell: object) -> bool:
    return _AT_THE_MONEY.fullmatch(str(cell).strip().lower()) is not None


def _number(cell: object) -> float | None:
    with suppress(ValueError):
        return values.fraction(cell)
    return None


def with_time_unit(cells: Sequence[object], title: str, notes: list[Finding]) -> list[object]:
    """Return the maturities, with a unit on each bare number that does not count years."""
    counts = {cell: count for cell in set(cells) if (count := _number(cell)) is not None}
    if not counts:
        return list(cells)
    stated = (unit for unit, words in _TIME_UNITS.items() if re.search(words, title.lower()))
    unit = next(stated, None) or _time_unit_by_size(set(counts.values()), notes)
    if unit == "y":
        return list(cells)
    return [f"{counts[cell]:.15g}{unit}" if cell in counts else cell for cell in cells]


def _time_unit_by_size(counts: set[float], notes: list[Finding]) -> str:
    """Bare numbers are years, unless no market would list options for so many years."""
    least, most = min(counts), max(counts)
    span = f"its maturities run from {least:g} to {most:g}"
    if most > _MOST_MONTHS or (most > _MOST_YEARS and least >= 14):
        fix = 'If they are not, put their unit in the title, as in "Maturity (months)".'
        notes.append(Finding("unit-inferred", f"{span}, so they were read as days. {fix}"))
        return "d"
    is_whole = all(count.is_integer() for count in counts)
    if most > _MOST_YEARS or (is_whole and (least >= 7 or ({6, 12} <= counts and 5 not in counts))):
        raise InputError(
            f"{span}, which could be days, months or years. Put the unit in their title, as in "
            '"Maturity (days)", or write each like "30d".'
        )
    return "y"


def with_strike_unit(cells: Sequence[object], title: str, notes: list[Finding]) -> list[object]:
    """Return the strikes as prices, as percentages such as "95%", or as deltas such as "25P"."""
    distinct, title = list(dict.fromkeys(cells)), title.lower()
    if "delta" in title or any(map(delta_label, distinct)):
        meanings = _deltas(distinct, title, notes)
    elif _MONEYNESS.search(title):
        meanings = _percentages(distinct, title, notes)
    else:
        meanings = {cell: "100%" for cell in distinct if is_at_the_money(cell)}
    return [meanings.get(cell, cell) for cell in cells]


def _deltas(cells: list[object], title: str, notes: list[Finding]) -> dict[object, str]:
    """A positive delta is a call's and a negative one is a put's, unless the title says put."""
    meanings = {cell: "50C" for cell in cells if is_at_the_money(cell)}
    bare = {
        cell: number
        for cell in cells
        if (number := _number(re.sub(r"(?i) ?(d|delta|δ)$", "", str(cell)))) is not None
    }
    labelled = [cell for cell in cells if delta_label(cell)]
    unclear = [cell for cell, number in bare.items() if abs(number) not in (0.5, 50)]
    if labelled and unclear:
        raise InputError(
            f"{shown(labelled[0])} is a delta with a side, and {shown(unclear[0])} has none. "
            'Write each like "25P" or "25C".'
        )
    scale = 100 if max(map(abs, bare.values()), default=0) < 1 else 1
    for cell, number in bare.items():
        if not 0 < scale * abs(number) < 100:
            raise InputError(f"delta = {shown(cell)} must lie between 0 and 100, or -100 and 0.")
        meanings[cell] = f"{scale * abs(number):.12g}{'P' if number < 0 or 'put' in title else 'C'}"
    is_unsigned = min(bare.values(), default=0) > 0 and not labelled
    if is_unsigned and not re.search("call|put", title):
        notes.append(
            Finding(
                "unit-inferred",
                "its deltas are positive, so they were read as those of calls. If they are of "
                'puts, title them "Put delta", or write each like "25P".',
            )
        )
    return meanings


def _percentages(cells: list[object], title: str, notes: list[Finding]) -> dict[object, str]:
    """A moneyness is a ratio, or its distance from 1, or its logarithm. Any may be in percent."""
    numbers = {cell: number for cell in cells if (number := _number(cell)) is not None}
    least, most = min(numbers.values(), default=1), max(map(abs, numbers.values()), default=1)
    is_log = re.search(r"log|\bln\b", title) is not None
    is_distance = least <= 0 and not is_log
    has_unit = any(isinstance(number, values.Percentage) for number in numbers.values())
    is_unclear = is_distance and not has_unit and 1 <= most < 5
    if is_unclear or re.search(r"standard|normali|sigma|std", title):
        raise InputError(
            "its moneyness seems to count standard deviations. Give each strike as a share of the "
            'price, like "95%", or as a delta, like "25P".'
        )
    scale = 0.01 if most >= 5 and not has_unit else 1
    ratios = {cell: 1.0 for cell in cells if is_at_the_money(cell)}
    for cell, number in numbers.items():
        ratio = math.exp(max(min(scale * number, 50), -50)) if is_log else scale * number
        ratio += 1 if is_distance else 0
        ratios[cell] = 1 / ratio if ratio and re.search(r"\b[sf] ?/ ?k\b", title) else ratio
    mark, base = ("%F", "forward price") if _OF_THE_FORWARD.search(title) else ("%", "price today")
    if ratios:
        span = f"{min(ratios.values()):.0%} to {max(ratios.values()):.0%}"
        message = f"its moneyness was read as strikes from {span} of the {base}."
        notes.append(Finding("unit-inferred", message))
    return {cell: f"{100 * ratio:.12g}{mark}" for cell, ratio in ratios.items()}
