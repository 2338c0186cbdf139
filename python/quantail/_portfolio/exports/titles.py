"""Which column of an export holds what, by its title and by its cells."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from quantail._base import values
from quantail._base.errors import Faults, InputError, listed, nearest, shown, suggestion
from quantail._base.findings import Finding
from quantail._base.names import Names
from quantail._instruments import POSITIONS
from quantail._io.cells import blanked, floats, is_missing, is_number, squeezed
from quantail._io.records import Column, Layout
from quantail._io.stamps import is_date
from quantail._io.tables import Table
from quantail._portfolio.exports import words

# A key's title, or None for a key that no column is to fill.
Stated = Mapping[str, str | None]
INNER_GROUP = "group "  # and a number: the key of each further column of a nested group

LAYOUT = Layout(
    "positions",
    {key: Column("number") for key in POSITIONS.keys}
    | {
        "type": Column(
            "word", "instrument_type security_type product_type kind instrument product"
        ),
        "asset": Column(
            "name",
            "underlying underlier underlying_symbol symbol ticker commodity root_symbol "
            "ticker_symbol symbool instrument_name financial_instrument "
            "financial_instrument_description symbol_isin symbool_isin security isin",
        ),
        "against": Column("name"),
        "name": Column("name", "trade_id position_id id description"),
        "group": Column("name", "strategy desk book portfolio"),
        "quantity": Column(
            "number",
            "qty net_quantity net_qty position units contracts lots shares size net_position "
            "aantal anzahl stück quantité cantidad quantità amount face face_value face_amount",
        ),
        "multiplier": Column(
            "number",
            "mult contract_size lot_size contract_multiplier point_value shares_per_contract "
            "units_per_contract contract_unit price_multiplier",
        ),
        "strike": Column("number", "strike_price exercise_price"),
        "maturity": Column(
            "time",
            "maturity_date expiry expiry_date expiration expiration_date exp_date tenor exp",
        ),
        "start": Column("time", "start_date first_delivery first_fixing"),
        "future_maturity": Column("time", "future_expiry"),
        "against_maturity": Column("time"),
        "coupon": Column("number", "coupon_rate cpn"),
        "frequency": Column("word", "coupon_frequency freq"),
        "floating_frequency": Column("word"),
        "day_count": Column("word", "day_count_convention"),
        "floating_day_count": Column("word"),
        "price": Column("number", "clean_price premium market_price mark"),
        "implied_vol": Column("number", "implied_volatility impl_vol iv vol volatility"),
        "dividend_yield": Column("number", "div_yield dividends dividend"),
        "exercise": Column("word", "exercise_style exercise_type style"),
        "barrier": Column("word", "barrier_type"),
        "value": Column("number", "weight allocation", may_repeat=True),
        # These are not keys of a position, but complete them or check them.
        "put_call": Column("word", "call_put option_type cp pc right put_or_call call_or_put"),
        "side": Column("word", "buy_sell long_short direction bs"),
        "asset_class": Column("word", "asset_type asset_category sec_type", may_repeat=True),
        "symbol": Column(
            "name", "option_symbol option_code occ_symbol local_symbol contract", may_repeat=True
        ),
        "long_quantity": Column("number", "long_qty long"),
        "short_quantity": Column("number", "short_qty short"),
        "last_price": Column(
            "number",
            "mark_price current_price close_price closing_price share_price last close closing "
            "slotkoers",
            may_repeat=True,
        ),
        "market_value": Column(
            "number",
            "local_value lokale_waarde mkt_val mkt_value mark_value current_value position_value "
            "total_value net_liq mv",
            may_repeat=True,
        ),
        "currency": Column("name", "ccy curr cur currency_primary", may_repeat=True),
    },
    ("type", "asset", "quantity"),
)
SIZES = ("quantity", "value", "long_quantity", "short_quantity")
_ACCOUNT_TYPES = {"cash", "margin", "short", "financing"}
_NOT_A_SIDE = re.compile(r"term|period|gain|tax|rating|recommend|signal|analyst|opinion|cap$")
_A_CONTRACT_SIZE = re.compile(
    r"multipl[iy]|(contract|lot|kontrakt).*(size|unit|gr[oö])|per(contract|lot)|quotit|pointval"
)
# Keys with a default, which would stand in for a column whose title is misspelt, and their cells.
_CHANGING = {
    "multiplier": re.compile(r"\d+([.,]0+)?|0[.,]\d+"),
    "implied_vol": re.compile(r"[\d.,]+ ?%?"),
    "dividend_yield": re.compile(r"[\d.,]+ ?%?"),
    "exercise": re.compile(r"a|(am|berm).*", re.IGNORECASE),
    "barrier": re.compile(r"(up|down).*", re.IGNORECASE),
    "deliveries": re.compile(r"\d{1,3}"),
}
# In a table with no bond or swap, such a title means something else, as a dividend's frequency.
_OF_FIXED_INCOME = ("coupon", "frequency", "day_count", "fixed_rate", "fixing")
_SAMPLE = 200  # cells, from which a column's kind of content is judged


class ColumnsNeededError(InputError):
    """The table can be read once the book's key `columns` says what some of its columns hold."""


class UnknownTitlesError(ColumnsNeededError):
    """No column of `table` is known to hold `keys`. One of those that are `unused` may."""

    def __init__(self, table: Table, keys: list[str], unused: list[int]) -> None:
        super().__init__(how_to_map(table.name, keys, table.header))
        self.table, self.keys, self.unused = table, keys, unused


def read_stated(columns: object) -> Stated:
    if not isinstance(columns, Mapping):
        raise InputError(
            f"columns = {shown(columns)} is not a table of titles. Write it like "
            'columns = {asset = "Symbool", quantity = "Aantal"}.'
        )
    stated, faults = dict[str, str | None](), Faults()
    for key, title in columns.items():
        with faults.at():
            if key not in LAYOUT.columns:
                raise InputError(
                    f"{shown(key)} is not a key of columns. {suggestion(key, LAYOUT.columns)}"
                )
            if key == "group" and isinstance(title, list | tuple) and title:
                outer, *inner = (
                    values.checked("columns.group", own, values.label) for own in title
                )
                stated |= {key: outer} | {
                    f"{INNER_GROUP}{k}": own for k, own in enumerate(inner, 2)
                }
                continue
            stated[key] = (
                None if title is False else values.checked(f"columns.{key}", title, values.label)
            )
    faults.raise_any()
    return stated


@dataclass
class Titles:
    """`places` has each key's column. `names` are those that may name the asset or the contract,
    the likeliest first."""

    table: Table
    stated: Stated
    warnings: list[Finding]
    places: dict[str, int] = field(default_factory=dict)
    names: list[int] = field(default_factory=list)

    @classmethod
    def of(cls, table: Table, stated: Stated, warnings: list[Finding]) -> "Titles":
        titles = cls(table, stated, warnings)
        titles._match()
        titles._find_sides()
        titles._find_values()
        titles._require_essentials()
        titles._refuse_what_would_be_lost()
        return titles

    @property
    def unused(self) -> list[int]:
        used = {*self.places.values(), *self.names}
        return [
            k
            for k, cells in enumerate(self.table.columns[: len(self.table.header)])
            if k not in used and not cells.is_empty()
        ]

    def fix(self, key: str, index: int) -> str:
        title = self.table.header[index]
        return (
            f'Write columns = {{{key} = "{title}"}} to use it so, or columns = {{{key} = false}} '
            "if it is not."
        )

    def _sample(self, index: int) -> list[object]:
        cells = self.table.columns[index].values
        sampled = cells[:: len(cells) // _SAMPLE + 1]
        return [cell for cell in dict.fromkeys(sampled) if not is_missing(cell)]

    def _match(self) -> None:
        table, ranked = self.table, LAYOUT.ranked(self.table)
        header = Names(map(table.title, range(len(table.header))))
        given = {}
        for key, title in self.stated.items():
            if title is not None and (found := header.find(title)) is not None:
                given[key] = list(map(table.title, range(len(table.header)))).index(found)
        ranked = [(k, i) for k, i in ranked if k not in self.stated and i not in given.values()]
        fitting = [(key, index) for key, index in ranked if self._fits(key, index)]
        self.places = LAYOUT.places(table, fitting) | given
        # A column titled Product or Instrument holds either types or names.
        unfit = [index for key, index in ranked if key == "type" and (key, index) not in fitting]
        self.names = [
            *([given["asset"]] if "asset" in given else []),
            *(index for key, index in fitting if key in ("asset", "symbol")),
            *([given["symbol"]] if "symbol" in given else []),
            *(k for k in unfit if squeezed(table.header[k]) in ("instrument", "product")),
        ]
        self.names.sort(key=lambda index: index == self.places.get("symbol"))
        described = self.places.get("name")
        if not self.names and described is not None:
            self.names = [described] if squeezed(table.header[described]) == "description" else []

    def _fits(self, key: str, index: int) -> bool:
        """Whether a column's cells bear out its title."""
        title, cells = squeezed(self.table.header[index]), self._sample(index)
        if key in ("type", "quantity") and self._holds_sides(index):
            return False
        if key == "type" and cells:
            if {str(cell).lower() for cell in cells} <= _ACCOUNT_TYPES:
                return False
            kinds = {words.family(str(cell)) for cell in cells} - {None}
            if title in ("instrument", "product"):
                unknown = sum(words.family(str(cell)) in (None, "cash") for cell in cells)
                return 2 * unknown <= len(cells) or bool(kinds & {"call", "put", "option"})
        if key in _OF_FIXED_INCOME or key == "start":
            return self._has_fixed_income() or (key == "start" and self._has_strips())
        if key in ("long_quantity", "short_quantity", "value"):
            return any(map(is_number, cells))
        if title == "exp":  # or else an expense ratio
            return any(map(is_date, cells))
        if key == "implied_vol" and title == "vol" and "%" not in self.table.header[index]:
            has_interest = any("openint" in squeezed(each) for each in self.table.header)
            if has_interest and all(str(cell).replace(",", "").isdecimal() for cell in cells):
                self.warnings.append(
                    Finding(
                        "volume-column",
                        f"{shown(self.table.header[index])} holds whole numbers beside open "
                        "interest, so it was taken for the day's volume, not a volatility.",
                        self.table.name,
                    )
                )
                return False
        return True

    def _has_fixed_income(self) -> bool:
        typed = [k for key, k in LAYOUT.ranked(self.table) if key in ("type", "asset_class")]
        cells = (cell for index in typed for cell in self.table.columns[index].texts)
        kinds = {words.family(cell) for cell in set(cells)}.intersection(POSITIONS.words)
        return any(POSITIONS.kind(kind)._is_on_a_yield_curve for kind in kinds)

    def _has_strips(self) -> bool:
        return bool({"deliveries", "fixings"} & LAYOUT.keys_of(self.table.header))

    def _holds_sides(self, index: int) -> bool:
        cells = self._sample(index)
        sides = [cell for cell in cells if words.side(cell)]
        is_spelt_out = any(len(str(cell)) > 1 for cell in sides) or len(sides) > 1
        return is_spelt_out and 2 * len(sides) > len(cells)

    def _find_sides(self) -> None:
        """Buy and Sell give the sides, whatever stands above them."""
        if "side" in self.places or "side" in self.stated:
            return
        found = []
        for index in self.unused:
            title, cells = squeezed(self.table.header[index]), self._sample(index)
            is_signs = title in ("sign", "ls") and all(
                words.side(cell, may_be_a_sign=True) for cell in cells
            )
            if is_signs or (self._holds_sides(index) and not _NOT_A_SIDE.search(title)):
                found.append(index)
            elif {str(cell).upper() for cell in cells} == {"S"}:
                self.warnings.append(
                    Finding(
                        "side-assumed",
                        f"{shown(self.table.title(index))} holds only S, which may "
                        f"mean short. {self.fix('side', index)}",
                        self.table.name,
                    )
                )
        readings = {self.table.columns[k].array(words.side, float).tobytes() for k in found}
        if len(found) > 1 and len(readings) > 1:
            raise ColumnsNeededError(
                f"{self.table.name}: {listed([shown(self.table.title(k)) for k in found])} could "
                f"each give the sides. {self.fix('side', found[0])}"
            )
        if found:
            self.places["side"] = found[0]
            self.warnings.append(
                Finding(
                    "side-column",
                    f"{shown(self.table.title(found[0]))} was taken for the sides, "
                    "buy or sell. If it is not, write columns = {side = false}.",
                    self.table.name,
                )
            )

    def _find_values(self) -> None:
        """A value stands in for a quantity where there is none, and otherwise checks it."""
        places, table = self.places, self.table
        worth = places.get("market_value")
        is_split = worth is not None and table.header[worth + 1 : worth + 2] == [""]
        if worth is not None and is_split and all(map(words.is_currency, self._sample(worth))):
            places["currency"], places["market_value"] = worth, worth + 1  # as Degiro writes it
        if "quantity" in places:
            for key in ("long_quantity", "short_quantity"):
                places.pop(key, None)
        if self.stated.get("value"):
            if squeezed(table.header[places.get("quantity", 0)]) == "amount":
                places.pop("quantity", None)
        elif not {"quantity", "long_quantity", "short_quantity"} & places.keys():
            if "market_value" in places and "value" not in self.stated:
                places["value"] = places.pop("market_value")
        elif "value" in places:
            value, quantity = (
                blanked(table.columns[places.get(key, places["value"])]).filled()
                for key in ("value", "quantity")
            )
            if squeezed(table.header[places["value"]]) != "value":
                del places["value"]
            elif (value & quantity).any():
                places.setdefault("market_value", places.pop("value"))

    def _require_essentials(self) -> None:
        absent = {"asset": not self.names, "quantity": self.places.keys().isdisjoint(SIZES)}
        if keys := [key for key, is_absent in absent.items() if is_absent]:
            raise UnknownTitlesError(self.table, keys, self.unused)

    def _refuse_what_would_be_lost(self) -> None:
        table, faults = self.table, Faults()
        absent = [k for k in POSITIONS.keys if k not in self.places and k not in self.stated]
        changing = [key for key in absent if key in _CHANGING]
        for index in self.unused:
            title, cells = table.header[index], self._sample(index)
            key = nearest(title, changing, typos_only=True)
            key = key if key and any(_CHANGING[key].fullmatch(str(c)) for c in cells) else None
            is_size = any(map(is_number, cells)) and self._is_a_contract_size(
                squeezed(title), index
            )
            key = "multiplier" if is_size and "multiplier" in absent else key
            if key and (key != "multiplier" or (floats(blanked(table.columns[index])) != 1).any()):
                faults.add(
                    table.name,
                    f"the column {shown(table.header[index])} is not used, but looks like {key}, "
                    f"which would change the answer. {self.fix(key, index)}",
                )
        faults.raise_any(ColumnsNeededError)

    def _is_a_contract_size(self, title: str, index: int) -> bool:
        if title == "size" and "quantity" in self.places:
            sizes, quantities = (self.table.columns[k] for k in (index, self.places["quantity"]))
            return [str(c).lstrip("-") for c in sizes] != [str(c).lstrip("-") for c in quantities]
        return _A_CONTRACT_SIZE.search(title) is not None


def how_to_map(name: str, keys: list[str], titles: Sequence[object]) -> str:
    example = ", ".join(f'{key} = "<title>"' for key in keys)
    return (
        f"{name}: no column is known to hold the {' or the '.join(keys)}. Name "
        f"{'them' if len(keys) > 1 else 'it'} in the book, as in columns = {{{example}}}. The "
        f"titles are: {listed([shown(title) for title in titles if title], 30)}."
    )
