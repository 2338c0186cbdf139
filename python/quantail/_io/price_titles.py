"""What a price table's header says of each column: whose it is, and which of its prices."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass

from quantail._base.names import bare_symbol
from quantail._io.cells import squeezed
from quantail._io.tables import Table

_ADJUSTED = """adjclose adjustedclose adjusted adjustedprice adjprice closeadj 5adjustedclose
    totreturnindexgrossdvds"""
_TRADED = """settle settlement close last price settlementprice pxsettle pxlast pxclose closelast
    closeprice closingprice priceclose trpriceclose trcloseprice trdprc1 lastprice 4close nav
    schlusskurs schluss slotkoers kurs preis prix value"""
_OTHER = """open high low pxopen pxhigh pxlow bid ask pxbid pxask volume vol pxvolume acvoluns
    openinterest openint change dividends stocksplits capitalgains vwap adjopen adjhigh adjlow"""
ADJUSTED, TRADED = _ADJUSTED.split(), _TRADED.split()
_PRICES = {field: rank for rank, field in enumerate([*ADJUSTED, *TRADED])}
_FIELDS = {*_PRICES, *_OTHER.split()}
_QUALIFIERS = {"prev", "previous", "prior", "opening", "avg", "average", "net", "total", "traded"}
_LONGEST_TICKER = 4
_SEPARATOR = re.compile(r"""[\s._:|,'"()-]+""")
_HOUR = re.compile(r"(?:h|he|hr|hour)? ?[012]?\d(?::\d\d)?[ab]?(?: ?- ?\d\d?(?::\d\d)?)?", re.I)


@dataclass(frozen=True)
class PriceColumn:
    index: int
    dates: int  # the column that dates it
    title: str  # its own
    names: tuple[str, ...]  # what else the header says of it, the nearest first
    field: str  # such as "close" or "volume", or empty

    @property
    def rank(self) -> int | None:
        """Among the prices of one asset. None if it is not known to be one."""
        return _PRICES.get(self.field)

    @property
    def is_no_price(self) -> bool:
        return bool(self.field) and self.rank is None

    @property
    def is_an_hour(self) -> bool:
        return _HOUR.fullmatch(self.title) is not None


def price_columns(table: Table, dated_by: dict[int, int]) -> list[PriceColumn]:
    """`dated_by` gives the column of dates for each column of numbers."""
    starts, width = set(dated_by.values()), len(table.header)
    upper = [_spread(cells, width, starts) for _, cells in reversed(table.above)]
    rows: list[Sequence[object]] = [table.header, *upper]
    columns, of_fields = [], _row_of_fields([[row[index] for index in dated_by] for row in rows])
    for index, dates in dated_by.items():
        by_row = {k: label for k, row in enumerate(rows) if (label := _label(row[index]))}
        labels = list(by_row.values())
        parts = [
            (label, "")
            if of_fields not in (None, k) and _is_a_ticker(label)
            else _name_and_field(label)
            for k, label in by_row.items()
        ]
        names = tuple(name for name, _ in parts if name)
        field = next((field for _, field in parts if field), "")
        title = table.header[index] or " ".join(labels[:2]) or table.title(index)
        columns.append(PriceColumn(index, dates, title, names, field))
    return columns


def _row_of_fields(rows: Sequence[Sequence[object]]) -> int | None:
    """Return the header's row that holds nothing but fields. In any other row, LOW is a ticker."""
    fields = [{squeezed(label) for label in map(_label, row) if label} for row in rows]
    fitting = [k for k, row in enumerate(fields) if row <= _FIELDS and not row.isdisjoint(_PRICES)]
    return fitting[0] if len(fitting) == 1 else None


def _is_a_ticker(label: str) -> bool:
    return label.isalpha() and label.isupper() and len(label) <= _LONGEST_TICKER


def _spread(cells: Sequence[object], width: int, starts: Collection[int]) -> list[object]:
    """A name over a group of columns is written once, over the first of them."""
    filled: list[object] = []
    for index, cell in enumerate([*cells, *[None] * width][:width]):
        filled.append(cell if _label(cell) or not index or index in starts else filled[-1])
    return filled


def _label(cell: object) -> str:
    return "" if cell is None or str(cell).startswith("Unnamed: ") else str(cell)


def _name_and_field(label: str) -> tuple[str, str]:
    """Either may be empty. AAPL.Close and ('Close', 'AAPL') have both."""
    for whole in (label, re.sub(r"\.\d+$", "", label)):  # pandas numbers a repeated title
        if squeezed(whole) in _FIELDS:
            return "", squeezed(whole)
    if _is_a_ticker(ticker := label[: len(bare_symbol(label))]) and ticker != label:
        return label, ""  # with a vendor's suffix, as in LOW US Equity or OPEN.O
    text = label.strip("()'") if label.startswith("('") else label
    splits = [(text[: gap.start()], text[gap.end() :]) for gap in _SEPARATOR.finditer(text)]
    fitting = [
        (name, squeezed(field))
        for pair in splits
        for name, field in (pair, pair[::-1])
        if name and squeezed(field) in _FIELDS
    ]
    if (
        len(tickers := [pair for pair in fitting if _is_a_ticker(pair[0])]) == 1
        and not label.isupper()
    ):
        return tickers[0]  # such as LOW.Close, or NET Open
    if any(squeezed(name) in _FIELDS | _QUALIFIERS for name, _ in fitting):
        return "", "other"  # such as Prev Close, or Open Price
    return min(fitting, key=lambda pair: len(pair[0]), default=(label, ""))
