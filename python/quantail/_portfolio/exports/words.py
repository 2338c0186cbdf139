"""The words in which exports give a position's side, its type and its currency."""

import re
from functools import lru_cache

from quantail._base.errors import InputError
from quantail._instruments import POSITIONS
from quantail._io.cells import squeezed
from quantail._market.currencies import CODES

_LONG = "long l buy b bought bot purchase kauf achat koop compra acquisto købt köp bto btc"
_SHORT = """short s sell sold sld sale write written ss shortsell sellshort shortsale verkauf vente
    verkoop venta vendita solgt sälj sto stc"""
_SIDES = dict.fromkeys(_LONG.split(), 1) | dict.fromkeys(_SHORT.split(), -1)
_SIGNS = {"+": 1, "1": 1, "+1": 1, "-": -1, "-1": -1, "zero": 1}
# Words that say nothing of a payoff, as in "Equity and Index Options".
_FILLERS = """and on us listed common preferred ordinary equity equities stock stocks share shares
    index etf etfs etn etc etp adr gdr reit cfd contract exchange traded commodity"""
_FILLER = frozenset(_FILLERS.split())
_CASH = re.compile(
    r"(\w+ )?cash\b.*|.*\b(money market|sweep)\b.*|mmf|pending activity|us dollars?|\w+\*\*", re.I
)
_CURRENCIES = {code: code for code in CODES} | {"GBp": "GBX"}
_SYMBOLS = {"€": "EUR", "£": "GBP", "¥": "JPY", "₹": "INR", "C$": "CAD", "A$": "AUD", "HK$": "HKD"}
_CURRENCY = re.compile(rf"\b(?:{'|'.join(_CURRENCIES)})\b|[€£¥₹]|(?:HK|[CA])?\$")


def side(cell: object, *, may_be_a_sign: bool = False) -> int | None:
    """1 for long, and -1 for short."""
    if may_be_a_sign and (sign := _SIGNS.get(str(cell).lower())):
        return sign
    return _SIDES.get(re.sub(r"(to)?(open|close|cover)$|position$", "", squeezed(cell)))


@lru_cache(maxsize=1024)
def family(cell: str) -> str | None:
    """One of our types, or "cash", or "option", "digital" or "asian" for either right."""
    try:
        return POSITIONS.word(POSITIONS.kind(cell))
    except InputError:
        words = re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", cell).lower())
    telling = [word.removesuffix("s") for word in words if word not in _FILLER]
    if is_cash(cell) or telling in (["currency"], ["forex"]):
        return "cash"
    if words and (not telling or telling[-1] == "fund" or words[-1] in ("etf", "etfs")):
        return "stock"
    telling = ["option"] if telling in (["opt"], ["optn"], ["vanilla"]) else telling
    named = [word for word in telling if word != "option"] or telling
    known = ("option", "digital", "asian", "call", "put", "future", "forward")
    is_on_futures = len(telling) > 1 and named[0] in ("future", "forward")
    return named[0] if len(named) == 1 and named[0] in known and not is_on_futures else None


def is_cash(cell: object) -> bool:
    return isinstance(cell, str) and _CASH.fullmatch(cell) is not None


def is_currency(cell: object) -> bool:
    return cell in _CURRENCIES


def currencies(text: str) -> set[str]:
    """Those that a text names. A bare $ stays as it is, since it could be any dollar."""
    marks = set(_CURRENCY.findall(text))
    return {_CURRENCIES.get(mark) or _SYMBOLS.get(mark, mark) for mark in marks}
