"""Sorts an export's rows into positions, cash, lots, totals and the rows that the book skips."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from quantail._base.arrays import Array
from quantail._base.errors import listed
from quantail._base.findings import Finding
from quantail._io.cells import blanked, is_missing
from quantail._io.columns import Cells, Mask
from quantail._io.stamps import is_date
from quantail._portfolio.exports import words
from quantail._portfolio.exports.rows import Rows

_QUANTITIES = ("quantity", "long_quantity", "short_quantity")
_SMALL_SHARE = 0.02  # of the book, below which a bill with no name may pass for cash
_DEEPEST_DISCOUNT = 0.95  # of a bill


class LeftOut(NamedTuple):
    """A row that is no position, with its values as the export has them."""

    number: int
    label: str
    currency: str | None
    market_value: float  # NaN where it has none
    base_value: float


@dataclass
class Remainder:
    """The rows that are not positions, but still count in the export's sums."""

    skipped: list[LeftOut] = field(default_factory=list)
    balances: list[LeftOut] = field(default_factory=list)  # of cash
    totals: list[LeftOut] = field(default_factory=list)
    matched: set[str | int] = field(default_factory=set)  # the entries of skip that name a row


def sort_rows(rows: Rows) -> Remainder:
    """Leave only positions in the table. Those that are cash are marked in rows["cash"]."""
    remainder = Remainder()
    _skip(rows, remainder)
    is_cash = _is_cash(rows)
    is_total, is_note = rows.totals_and_notes(is_cash)
    rows["cash"] = rows["cash"].put(is_cash, True)
    remainder.totals = _described(rows, is_total)
    rows.leave_out(is_total | is_note, "totals or notes")
    _drop_lots(rows, remainder)
    _find_unnamed_cash(rows)
    _place_cash(rows, remainder)
    return remainder


def _worth(rows: Rows) -> Array:
    return rows.numbers("market_value" if "market_value" in rows.titles.places else "value")


def _described(rows: Rows, where: Mask) -> list[LeftOut]:
    if not where.any():
        return []
    local, base, labels = _worth(rows), rows.numbers("base_value"), [rows.assets, *rows.labels()]
    return [
        LeftOut(
            int(rows.table.numbers[row]),
            str(next((cells[row] for cells in labels if cells[row] is not None), "")),
            rows["currency"][row],
            float(local[row]),
            float(base[row]),
        )
        for row in np.flatnonzero(where).tolist()
    ]


def _skip(rows: Rows, remainder: Remainder) -> None:
    is_skipped = np.zeros(len(rows.table), bool)
    for entry in rows.titles.instructions.skip:
        if (is_named := rows.named_in(entry)).any():
            is_skipped |= is_named
            remainder.matched.add(entry)
    remainder.skipped = _described(rows, is_skipped)
    rows.table.remove(np.flatnonzero(is_skipped).tolist())


def _is_typed_as_cash(rows: Rows) -> Mask:
    kinds = (rows.cells(key) for key in ("type", "asset_class"))
    found: Mask = np.any([c.where(lambda w: words.family(str(w)) == "cash") for c in kinds], axis=0)
    return found


def _is_cash(rows: Rows) -> Mask:
    """A type or a name says so, and no price or date says otherwise."""
    is_currency = rows.assets.where(lambda name: rows.titles.known.is_currency(str(name)))
    is_open = (~rows.is_known() | is_currency) & ~rows.contracts.kind.filled()
    if not is_open.any():
        return is_open
    families = [
        rows.cells(key).map(lambda w: words.family(str(w))) for key in ("type", "asset_class")
    ]
    is_typed = _is_typed_as_cash(rows)
    is_other = np.any([f.where(lambda kind: kind not in (None, "cash")) for f in families], axis=0)
    is_headed = rows["heading"].where(
        lambda text: text and words.family(text) in ("forward", "future")
    )
    is_outright = np.all([f.where(lambda kind: kind in (None, "stock")) for f in families], axis=0)
    is_code = is_currency | rows.assets.where(words.is_currency)
    is_dated = blanked(rows.cells("maturity")).filled() | blanked(rows.cells("strike")).filled()
    is_dated |= is_headed & is_code
    is_named = np.zeros(len(is_open), bool)
    for cells in rows.labels():
        is_named[is_open] |= cells[is_open].where(words.is_cash)
    if is_named.any():  # a company may be called Cash, but then it has a price of its own
        prices = np.fmax(rows.numbers("price"), rows.numbers("last_price"))
        is_named &= ~(abs(prices - 1) > 0.02) | (prices == 100) | (prices == 0)
    is_held = (is_code & ~is_dated & (~is_other | is_currency & is_outright)) | (
        is_named & ~is_other
    )
    found: Mask = is_open & (is_typed & ~(is_code & is_dated) | is_held)
    return found


def _find_unnamed_cash(rows: Rows) -> None:
    """A sweep fund or a bill has no ticker, and is worth about its quantity."""
    names = [blanked(rows.table.columns[k], is_name=True).filled() for k in rows.titles.names]
    is_open = ~np.all(names, axis=0) & ~rows["cash"].filled() & ~rows.is_known()
    if not is_open.any() or "asset" in rows.titles.instructions.defaults:
        return
    worth = _worth(rows)
    with np.errstate(all="ignore"):
        prices = worth / rows.numbers("quantity")
    is_small = abs(worth) < _SMALL_SHARE * np.nansum(abs(worth))
    is_cash = (abs(prices - 1) < 1e-6) | (is_small & (prices > _DEEPEST_DISCOUNT) & (prices < 1.01))
    is_cash &= is_open & ~blanked(rows.cells("maturity")).filled()
    rows["cash"] = rows["cash"].put(is_cash, True)
    rows.warn(
        is_cash,
        "cash-assumed",
        "the row names no asset and is worth about its quantity, so it was taken for cash. To "
        "leave it out, list its number in skip.",
    )


def _place_cash(rows: Rows, remainder: Remainder) -> None:
    """Give cash its currency. Take out what cannot be held, and the balances that are not typed."""
    is_cash, known = rows["cash"].filled(), rows.titles.known
    if not is_cash.any():
        return
    assets, currencies = list(rows.assets), list(rows["currency"])
    of_positions = set(rows["currency"][~is_cash].values) - {None}
    labels = [rows.assets, *rows.labels()]
    for row in np.flatnonzero(is_cash).tolist():
        texts = [str(cells[row]) for cells in labels]
        named = set().union(*map(words.currencies, texts))
        named |= {word for text in texts for word in text.split() if word in known.currencies}
        is_rate = known.is_currency(str(assets[row]))
        currencies[row] = assets[row] if is_rate else min(named, default=currencies[row])
    of_book = of_positions or {currencies[row] for row in np.flatnonzero(is_cash)} - {None}
    is_foreign, is_unconverted = np.zeros((2, len(is_cash)), bool)
    for row in np.flatnonzero(is_cash).tolist():
        currency = currencies[row]
        code = "USD" if currency == "$" else currency
        is_foreign[row] = code is not None and known.is_currency(code)
        is_own = known.is_own(currency) or (
            known.own_currency is None and {"USD" if c == "$" else c for c in of_book} == {code}
        )
        is_unconverted[row] = not is_foreign[row] and not is_own
        assets[row] = code if is_foreign[row] else None
    labelled = dict(zip(np.flatnonzero(is_cash).tolist(), _described(rows, is_cash), strict=True))
    rows["asset"], rows["currency"] = Cells.of(assets).merged(), Cells.of(currencies).merged()
    if is_unconverted.any():
        absent = sorted({currencies[row] for row in np.flatnonzero(is_unconverted)})
        message = (
            f"there is cash in {listed(absent)}, and the risk that exchange rates move is left "
            "out for it. Name the book's currency, and add an exchange rate for each other one."
        )
        rows.warn(is_unconverted, "currencies-unconverted", message)
    has_worth = ~np.isnan(np.fmax(_worth(rows), rows.numbers("base_value")))
    has_size = rows.is_sized()
    for row in np.flatnonzero(is_cash & ~is_foreign).tolist():
        if has_size[row] and rows.is_remark(
            row
        ):  # its one figure stands under a title only by chance
            has_size[row] = False
            labelled[row] = labelled[row]._replace(market_value=rows.numbers("quantity")[row])
    is_position = ~is_unconverted & (has_size | has_worth & (is_foreign | _is_typed_as_cash(rows)))
    is_balance = is_cash & ~is_position
    remainder.balances = [
        each._replace(currency=currencies[row]) for row, each in labelled.items() if is_balance[row]
    ]
    if remainder.balances:
        named_rows = [f"{each.number} ({each.label!r})" for each in remainder.balances]
        message = (
            f"these rows were taken for balances of cash, not positions: {listed(named_rows)}."
        )
        rows.titles.warnings.append(Finding("rows-left-out", message, rows.table.name))
    rows.table.remove(np.flatnonzero(is_balance).tolist())


def _drop_lots(rows: Rows, remainder: Remainder) -> None:
    """Lots stand under their holding, and their quantities add up to its quantity."""
    if len(rows.table) < 2 or rows.titles.places.keys().isdisjoint(_QUANTITIES):
        return
    is_unnamed = rows.assets.where(_is_no_name) & ~rows["cash"].filled() & ~rows.is_known()
    is_unnamed &= (
        ~blanked(rows.cells("coupon")).filled() & ~blanked(rows.cells("fixed_rate")).filled()
    )
    may_repeat = np.diff(rows.assets.codes) == 0
    if not is_unnamed.any() and not may_repeat.any():
        return
    is_below = is_unnamed | np.append(False, np.diff(rows.identities.codes) == 0)
    is_below[0] = False
    heads = np.flatnonzero(~is_below)
    net, long, short = (np.nan_to_num(rows.numbers(key)) for key in _QUANTITIES)
    sizes = net + long - abs(short)
    sums = np.add.reduceat(np.where(is_below, sizes, 0), heads)
    ends = np.append(heads[1:], len(sizes))
    is_lot, is_unclear = np.zeros((2, len(sizes)), bool)
    is_sum = np.isclose(sums, sizes[heads], 1e-6, 0) & (sums != 0)
    for head, end in zip(heads[is_sum].tolist(), ends[is_sum].tolist(), strict=True):
        verdict = is_unnamed[head + 1 : end].all() or _are_lots(rows, head, end)
        is_lot[head + 1 : end] = bool(verdict)
        is_unclear[head + 1 : end] = verdict is None
    if is_unclear.any() and (totals := remainder.totals):
        is_lot, is_unclear = _settled_by_the_total(rows, remainder, totals[-1], is_lot, is_unclear)
    # Two equal rows are more often two trades than a holding with its only lot.
    is_several = is_unclear & (np.append(is_unclear[1:], False) | np.append(False, is_unclear[:-1]))
    rows.warn(
        is_several,
        "lots-unclear",
        "these rows add up to the row above them, so they may be its lots, and then count twice. "
        "If so, list their numbers in skip.",
    )
    rows.leave_out(is_lot, "lots of the row above")


def _is_no_name(name: object) -> bool:
    return name is None or is_date(name) or str(name).lower().split()[0] in ("lot", "tax")


def _are_lots(rows: Rows, head: int, end: int) -> bool | None:
    """Lots have dates of their own, which their holding lacks. None if nothing tells."""
    others = [rows.table.columns[index] for index in rows.titles.unused]
    for cells in others:
        if all(is_date(cells[row]) for row in range(head + 1, end)):
            return not is_date(cells[head])
    for cells in (*others, rows.cells("name"), rows.cells("group"), rows.cells("side")):
        if is_missing(cells[head]) and not is_missing(cells[head + 1]):
            return None
        if str(cells[head])[:1].isalpha() and cells[head] != cells[head + 1]:
            is_marked = all(
                "lot" in str(cells[row]).lower().split() for row in range(head + 1, end)
            )
            return is_marked and "lot" not in str(cells[head]).lower().split()
    return None


def _settled_by_the_total(
    rows: Rows, remainder: Remainder, total: LeftOut, is_lot: Mask, is_unclear: Mask
) -> tuple[Mask, Mask]:
    has_base = not np.isnan(total.base_value)
    worth = rows.numbers("base_value") if has_base else _worth(rows)
    others = sum(each.base_value if has_base else each.market_value for each in remainder.skipped)
    stated = (total.base_value if has_base else total.market_value) - others
    for lots in (is_lot, is_lot | is_unclear):
        if np.isclose(np.nansum(worth[~lots]), stated, 1e-5, 1):
            return lots, np.zeros(len(lots), bool)
    return is_lot, is_unclear
