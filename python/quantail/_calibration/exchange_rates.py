"""Which way round an exchange rate's history is quoted."""

import re
from collections.abc import Iterator, Mapping

import numpy as np

from quantail._base.errors import shown
from quantail._base.findings import Finding
from quantail._io.series import Prices
from quantail._market.currencies import CODES, seems_inverted


def _evidence(name: str, table: Prices, title: str, own: str) -> tuple[bool, str] | None:
    """Whether the table has units of the currency for one of the book's, and what shows that."""
    letters = re.sub(r"[^A-Z]", "", title.upper())
    # Yahoo's CAD=X is the price of a US dollar. EUR=X is too, where Refinitiv's EUR= is not.
    if own == "USD" and table.spelled(title).upper() == f"{name}=X":
        return True, f"its title is {shown(table.spelled(title))}"
    if letters.startswith((own + name, name + own)):
        return letters.startswith(own), f"its title is {shown(title)}"
    for code, column in [(name, title), *((code, code) for code in CODES if table.has(name))]:
        prices = table.series(code, column).prices if table.has(column) else np.zeros(0)
        if len(prices) and (is_inverted := seems_inverted(code, own, prices[-1])) is not None:
            return is_inverted, f"{column} ends at {prices[-1]:g}"
    return None


def direction_doubts(
    name: str, table: Prices, keys: Mapping[str, object], own: str | None, *, is_inverted: bool
) -> Iterator[Finding]:
    """`own` is the book's currency. A stated `inverted` is doubted too, if it is plainly wrong."""
    title = str(keys.get("column", name))
    found = own and not table.of_returns and _evidence(name.upper(), table, title, own.upper())
    if found and found[0] != is_inverted:
        way = f"{name} for one {own}" if found[0] else f"{own} for one {name}"
        yield (
            Finding(
                "inverted-rate",
                f"{table.name} seems to give {way}, since {found[1]}. If so, write inverted = "
                f"{str(found[0]).lower()}, or its price and its moves are the wrong way round.",
            )
        )
