"""The currency that each row of an export is in."""

import re

from quantail._io.cells import blanked, is_number
from quantail._io.columns import Cells
from quantail._portfolio.exports import words
from quantail._portfolio.exports.layout import is_in_local
from quantail._portfolio.exports.titles import Titles

UNKNOWN = "?"  # stands before a sign that is no known currency's
_SIGNED = re.compile(
    r"[-(]?(?:(?P<before>[^\d\s().,+<>~*-]{1,3}) ?-?[\d.,]*\d"
    r"|[\d.,]*\d ?(?P<after>[^\W\d]{2,3}))\)?"
)
_SAMPLE = 200
_NO_NUMBERS = str.maketrans("", "", "0123456789.,()-+")


def row_currencies(titles: Titles) -> Cells:
    """As a column of them says, or else the signs beside the prices. None where nothing does."""
    table, places = titles.table, titles.places
    if (index := places.get("currency", titles.ignored_currencies)) is not None:
        return blanked(table.columns[index]).map(_named).merged()
    priced = [places[key] for key in ("price", "last_price") if key in places]
    worth = places.get("market_value")
    if worth is not None and (
        not priced or "base_value" in places or is_in_local(table.header[worth])
    ):
        priced.append(worth)  # which is otherwise in the account's currency
    priced += [places["strike"]] if "strike" in places else []
    # Failing those, any column shows the rows' currencies if it has the signs of several.
    priced += [k for k in titles.unused if len(_signs_in(table.columns[k])) > 1]
    found = Cells.constant(None, len(table))
    for index in reversed(priced):
        cells = blanked(table.columns[index])
        marks = set(" ".join(cells.texts).translate(_NO_NUMBERS).split())
        if any(not is_number(f"{mark}1") for mark in marks):
            unknown = cells.map(_unknown_sign)
            found = found.choose(
                unknown.filled(),
                unknown.map(
                    lambda sign: sign and (sign if words.is_currency(sign) else UNKNOWN + sign)
                ),
            )
            table.columns[index] = cells.replace(
                {
                    c: c.replace(s, "")
                    for c, s in zip(cells.values, unknown.values, strict=True)
                    if s
                }
            )
        if words.currencies(" ".join(marks)):
            signs = cells.map(_signed).merged()
            found = found.choose(signs.filled(), signs).merged()
    return found


def _signs_in(cells: Cells) -> set[str | None]:
    sample = cells.texts[:: len(cells.texts) // _SAMPLE + 1]
    return {sign for text in sample if (sign := _signed(text)) and is_number(text)}


def _unknown_sign(cell: object) -> str | None:
    match = _SIGNED.fullmatch(cell) if isinstance(cell, str) and not is_number(cell) else None
    sign = match and (match["before"] or match["after"])
    if sign and (code := words.currencies(sign)):
        return min(code) if min(code) == sign else None
    return None if sign == "C" else sign  # which marks a closing price


def _named(cell: object) -> str | None:
    return min(words.currencies(cell), default=cell.upper()) if isinstance(cell, str) else None


def _signed(cell: object) -> str | None:
    return max(words.currencies(str(cell).translate(_NO_NUMBERS)), default=None)
