"""Which column holds an exchange rate's history, and which way round it is quoted."""

import re
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from quantail._base.arrays import Array
from quantail._base.errors import shown
from quantail._base.findings import Finding
from quantail._calibration.histories import is_inverted
from quantail._io.series import Prices
from quantail._market.currencies import CODES, is_code, seems_inverted

# The market quotes these in dollars for one unit, and every other currency in units for one dollar.
# Each has spent nearly all of its history on this side of 1.
_IS_ABOVE_A_DOLLAR = {"EUR": True, "GBP": True, "AUD": False, "NZD": False}
_PAIR = re.compile(r"(?:C:|FX:)?([A-Z]{3})[ /._-]?([A-Z]{3})(?![A-Z]{4})")
_PER = re.compile(r"([A-Z]{3})[ _](?:PER|FOR)[ _](?:1 |ONE )?([A-Z]{3})\b")
_AGAINST_THE_DOLLAR = re.compile(r"([A-Z]{3})(=X|=| (?:[A-Z\d]{3,4} )?CURNCY)")


class _Pair(NamedTuple):
    """A quote is the price of one unit of `base`, in `terms`."""

    base: str
    terms: str
    is_written_out: bool = True  # or else it follows from a vendor's convention


def _pair(title: str, known: set[str]) -> _Pair | None:
    text = title.upper()
    if match := _AGAINST_THE_DOLLAR.fullmatch(text):  # Yahoo has no exception for the four
        is_direct = match[1] in _IS_ABOVE_A_DOLLAR and match[2] != "=X"
        return _Pair(match[1], "USD", False) if is_direct else _Pair("USD", match[1], False)
    per, pair = _PER.match(text), _PAIR.match(text)
    codes = (per[2], per[1]) if per else pair.groups() if pair else ()
    is_a_pair = codes and all(code in known or is_code(code) for code in codes)
    return _Pair(codes[0], codes[1]) if is_a_pair else None


def column_of_pair(name: str, table: Prices, book_currency: str | None) -> str | None:
    """Return the only title that pairs this currency with the book's, such as EURUSD=X."""
    wanted = {name.upper(), (book_currency or "").upper()}
    titles = [t for t in table.names if (pair := _pair(t, wanted)) and set(pair[:2]) == wanted]
    return titles[0] if len(titles) == 1 else None


def _inverted_by_size(code: str, book_currency: str, prices: Array) -> bool | None:
    if not len(prices):
        return None
    if {code, book_currency} in ({"USD", "GBP"}, {"USD", "NZD"}):  # which never reached parity
        other = book_currency if code == "USD" else code
        return bool((np.median(prices) > 1) != _IS_ABOVE_A_DOLLAR[other]) != (code == "USD")
    return seems_inverted(code, book_currency, prices[-1])


def _inverted_by_neighbours(
    code: str, book_currency: str, table: Prices, prices: Array
) -> tuple[bool, str] | None:
    """A central bank quotes all rates one way round, but the market makes four exceptions."""
    for other in CODES:
        if (title := table.find(other)) and title.upper() == other:
            quotes = table.series(other, title).prices
            found = seems_inverted(other, book_currency, quotes[-1]) if len(quotes) else None
            if found and book_currency == "USD" and code in _IS_ABOVE_A_DOLLAR:
                found = (np.median(prices) > 1) != _IS_ABOVE_A_DOLLAR[code] or None
            if found is not None:
                return bool(found), f"{title} ends at {quotes[-1]:g}"
    return None


def settled_direction(
    name: str, table: Prices, keys: Mapping[str, object], currency: str | None, notes: list[Finding]
) -> dict[str, object]:
    """Return the key inverted, if it is absent and the title calls for it. Other evidence, and a
    stated direction that is plainly wrong, raise an error. `currency` is the book's."""
    title = table.find(str(keys.get("column", name)))
    if not currency or table.of_returns:
        return {}
    code, currency = name.upper(), currency.upper()
    prices = table.series(name, title).prices if title else np.zeros(0)
    by_size = _inverted_by_size(code, currency, prices) if title else None
    pair = _pair(title or "", {code, currency})
    if pair and code in pair[:2] and currency not in pair[:2] and is_code(currency):
        message = (
            f"{shown(title)} is the rate between {pair.base} and {pair.terms}, but the book is in "
            f"{currency}. Give a history of {code} against {currency}."
        )
        notes.append(Finding("wrong-history", message))
        return {}
    if pair and {code, currency} == set(pair[:2]) and (pair.is_written_out or by_size is None):
        found = pair.base == currency, f"its title is {shown(title)}"
    elif by_size is not None:
        found = by_size, f"{title} ends at {prices[-1]:g}"
    elif (
        not pair
        and len(prices)
        and table.has(name)
        and (by_neighbours := _inverted_by_neighbours(code, currency, table, prices))
    ):
        found = by_neighbours
    else:
        return {}
    if found[0] == is_inverted(keys):
        return {}
    way = f"{name} for one {currency}" if found[0] else f"{currency} for one {name}"
    is_titled = pair is not None and pair.base == currency and by_size is not False
    if is_titled and not keys.keys() & {"inverted", "spot"}:
        message = (
            f"{table.name} gives {way}, since {found[1]}, so it was read with inverted = true."
        )
        notes.append(Finding("inverted-rate", message, severity="note"))
        return {"inverted": True}
    message = (
        f"{table.name} seems to give {way}, since {found[1]}. If so, write inverted = "
        f"{str(found[0]).lower()}, or its price and its moves are the wrong way round."
    )
    notes.append(Finding("inverted-rate", message))
    return {}
