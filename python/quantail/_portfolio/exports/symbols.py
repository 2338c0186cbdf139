"""Option contracts, from the symbols and descriptions that brokers give them."""

import datetime
import re
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from quantail._base import spelling
from quantail._io.columns import Cells, Mask


class Contracts(NamedTuple):
    """A column for each term, which is empty where a cell names no contract."""

    kind: Cells  # call, put, future, or stock for a perpetual future
    root: Cells  # empty where an earlier row names the underlying
    expiry: Cells
    strike: Cells
    size: Cells  # where the symbol states it
    convention: Cells  # "listed", "coin", "linear coin", or "free" for what anyone might type

    @classmethod
    def none(cls, size: int) -> "Contracts":
        return cls(*[Cells.constant(None, size)] * len(cls._fields))

    def choose(self, where: Mask, others: "Contracts") -> "Contracts":
        return Contracts(*(a.choose(where, b) for a, b in zip(self, others, strict=True)))


LISTED_SIZE = 100.0  # shares in an equity or index option of the OCC
_KINDS = {"C": "call", "P": "put", "": "future"}
_MONTH_CODES = "FGHJKMNQUVXZ"
_WEEKLY_ROOTS = {"SPXW": "SPX", "NDXP": "NDX", "RUTW": "RUT", "VIXW": "VIX"}
_PARTS = {
    "root": r"(?P<root>\$?[A-Z][A-Z\d./]{0,7}?)",
    "ymd": r"(?P<year>\d\d)(?P<month>\d\d)(?P<day>\d\d)",
    "mdy": r"(?P<month>\d\d?)/(?P<day>\d\d?)/(?P<year>\d\d|\d{4})",
    "dmy": r"(?P<day>\d\d?) ?(?P<month>[A-Z]{3}) ?(?P<year>\d\d|\d{4})",
    "words": r"(?P<month>[A-Z]{3}) ?(?P<day>\d\d?)(?: ?'|,? )(?P<year>\d\d|\d{4})",
    "right": r"(?P<right>C|P|CALL|PUT)",
    "strike": r"\$?(?P<strike>\d[\d,]*(?:\.\d+)?|\.\d+)",
    "occ": r"(?P<right>[CP])(?P<thousandths>\d{8})",
}
_FORMS = [
    (convention, re.compile(f"^(?:({pattern.format(**_PARTS)})|.*)$", re.MULTILINE))
    for convention, pattern in (
        ("listed", "(?:O:)?{root} *{ymd}{occ}"),  # AAPL  260619C00150000
        ("listed", r".*\[{root} *{ymd}{occ} (?P<size>\d+)\]"),  # Interactive Brokers
        ("listed", "[-+.]?{root} ?{ymd}{right}{strike}"),  # Fidelity, thinkorswim
        ("listed", r"{root}_(?P<month>\d\d)(?P<day>\d\d)(?P<year>\d\d){right}{strike}"),
        ("listed", "{root} {mdy} {strike} {right}"),  # Schwab
        ("listed", "{root} (?:US )?{mdy} {right} ?{strike}(?: EQUITY| INDEX)?"),  # Bloomberg
        ("listed", r"{root}/(?P<day>\d\d)(?P<month>[A-Z])(?P<year>\d\d){right}{strike}(?::\w+)?"),
        ("listed", r"(?:{root} )?(?P<size>\d\d\d?)(?: \(.*\))? {dmy}(?: \[AM\])? {strike} {right}"),
        ("free", "{root} {dmy} {strike} ?{right}"),  # Interactive Brokers' statements
        ("free", r"{root}(?: \(\w+\))? {words} {strike} {right}(?: @.*)?"),  # E*Trade
        ("free", "{root} {right}{strike} {dmy}"),  # Degiro
        ("coin", r"(?P<root>[A-Z]+)(?P<linear>_USD[CT])?-{dmy}(?:-(?P<strike>\d+D?\d*)-{right})?"),
        ("coin", r"(?P<root>[A-Z]+)(?P<linear>_USD[CT])?-PERPETUAL"),  # Deribit
    )
]
_TO_PATTERN = str.maketrans("0123456789", "1" * 10)


def contracts(cells: Cells) -> Contracts:
    found = Contracts.none(len(cells))
    text = "\0".join(map(str, cells.values)).upper().replace("\n", " ").replace("\0", "\n")
    text = (
        re.sub(r"[^\S\n]{2,}|[^\S\n ]", " ", text) if "  " in text or not text.isascii() else text
    )
    # Texts that differ only in their digits have one form, so few need to be tried on each.
    patterns = "\n".join(set(text.translate(_TO_PATTERN).split("\n")))
    for convention, form in _FORMS if cells.values else ():
        others = [match[0] for match in form.finditer(patterns) if not match[1]]
        if len(others) <= patterns.count("\n"):
            patterns = "\n".join(others)
            groups = list(zip(*form.findall(text), strict=True))
            parts = {name: Cells.of(groups[number - 1]) for name, number in form.groupindex.items()}
            own = _contracts(parts, np.array(list(map(bool, groups[0]))), convention)
            own = Contracts(*(column[cells.codes] for column in own))
            found = own.choose(found.kind.filled(), found)
    return found


def _contracts(parts: dict[str, Cells], is_match: Mask, convention: str) -> Contracts:
    def part(name: str) -> Cells:
        return parts.get(name, Cells.constant("", len(is_match)))

    kind = part("right").map(lambda right: _KINDS[right[:1]] if "year" in parts else "stock")
    expiry = Cells.zipped(part("year"), part("month"), part("day")).map(lambda date: _expiry(*date))
    if "thousandths" in parts:
        strike = parts["thousandths"].map(lambda digits: int(digits) / 1000 if digits else None)
    else:
        strike = part("strike").map(
            lambda t: float(t.replace(",", "").replace("D", ".")) if t else None
        )
    found = Contracts(
        kind,
        part("root").map(lambda root: _WEEKLY_ROOTS.get(root, root) or None),
        expiry,
        strike,
        part("size").map(lambda size: float(size) if size else None),
        part("linear").map(lambda linear: "linear coin" if linear else convention),
    )
    is_valid = is_match & (expiry.filled() | ("year" not in parts))
    return Contracts.none(len(is_match)).choose(is_valid, found)


@lru_cache(maxsize=4096)
def _expiry(year: str, month: str, day: str) -> datetime.date | None:
    month = str(_MONTH_CODES.find(month) + 1) if len(month) == 1 and month.isalpha() else month
    year = "20" + year[-2:]
    text = f"{day} {month} {year}" if month.isalpha() else f"{year}-{month}-{day}"
    found = spelling.date_readings(text).get("dmy")
    return found if isinstance(found, datetime.date) else None
