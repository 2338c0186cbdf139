"""The keys by which a book says how to read its table: columns, defaults, units and skip."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from numbers import Integral

from quantail._base import values
from quantail._base.errors import Faults, InputError, shown, suggestion
from quantail._instruments import POSITIONS
from quantail._portfolio.exports.layout import INNER_GROUP, LAYOUT

# A key's title, or None for a key that no column is to fill.
Stated = Mapping[str, str | None]

_RATES = ("%", "bp", "fraction")
_TIMES = ("days", "months", "years")
_AMOUNTS = ("ones", "thousands", "millions")
_PRICES = ("per unit", "per 100", "32nds")
UNITS = {
    **dict.fromkeys(("coupon", "fixed_rate", "fixing", "implied_vol", "dividend_yield"), _RATES),
    **dict.fromkeys(("maturity", "start", "future_maturity"), _TIMES),
    **dict.fromkeys(("quantity", "base_value"), _AMOUNTS),
    **dict.fromkeys(("price", "last_price"), _PRICES),
    "market_value": (*_AMOUNTS, "local", "base"),
    "value": (*_AMOUNTS, "local", "base", "%"),
}
_SPELLINGS = {"%": "percent", "bp": "bps basispoints", "days": "d", "months": "m", "years": "y"}


@dataclass(frozen=True, kw_only=True)
class Instructions:
    columns: Stated = field(default_factory=dict)
    # A default is one value, or a value for each asset, currency or type.
    defaults: Mapping[str, object] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)
    skip: tuple[str | int, ...] = ()

    @classmethod
    def read(cls, keys: Mapping[str, object]) -> "Instructions":
        columns, defaults, units, skip = map(keys.get, ("columns", "defaults", "units", "skip"))
        return cls(
            columns={} if columns is None else _read_columns(columns),
            defaults={} if defaults is None else _read_defaults(defaults),
            units={} if units is None else _read_units(units),
            skip=() if skip is None else tuple(map(_read_skipped, values.items(skip))),
        )


def _entries(name: str, given: object, keys: list[str], example: str) -> dict[str, object]:
    if not isinstance(given, Mapping):
        raise InputError(
            f"{name} = {shown(given)} is not a table. Write it like {name} = {{{example}}}."
        )
    faults = Faults()
    for key in given:
        if key not in keys:
            faults.add("", f"{shown(key)} is not a key of {name}. {suggestion(key, keys)}")
    faults.raise_any()
    return dict(given)


def _read_columns(given: object) -> Stated:
    example = 'asset = "Symbool", quantity = "Aantal"'
    stated: dict[str, str | None] = {}
    for key, title in _entries("columns", given, list(LAYOUT.columns), example).items():
        if key == "group" and isinstance(title, list | tuple) and title:
            outer, *inner = (values.checked("columns.group", each, values.label) for each in title)
            stated |= {key: outer} | {f"{INNER_GROUP}{k}": each for k, each in enumerate(inner, 2)}
        elif title is False:
            stated[key] = None
        else:
            stated[key] = values.checked(f"columns.{key}", title, values.label)
    return stated


def _read_defaults(given: object) -> dict[str, object]:
    keys = [key for key in (*POSITIONS.keys, "currency") if key in LAYOUT.columns]
    defaults = _entries("defaults", given, keys, 'type = "bond", asset = "GOV"')
    for key, default in defaults.items():
        for each in default.values() if isinstance(default, Mapping) else [default]:
            if isinstance(each, Mapping | list | tuple | set):
                raise InputError(f"defaults.{key} = {shown(each)} is not one value. Give one.")
    return defaults


def _read_units(given: object) -> dict[str, str]:
    units = {}
    for key, unit in _entries("units", given, list(UNITS), 'coupon = "%"').items():
        spellings = {word: _SPELLINGS[word] for word in UNITS[key] if word in _SPELLINGS}
        units[key] = values.checked(f"units.{key}", unit, values.choice(*UNITS[key], **spellings))
    return units


def _read_skipped(entry: object) -> str | int:
    if isinstance(entry, Integral) and not isinstance(entry, bool):
        return int(entry)
    if not isinstance(entry, str) or not entry.strip():
        raise InputError(
            f"skip has {shown(entry)}, which is neither a name nor a row's number. Write it like "
            'skip = ["SWEEP", 14].'
        )
    return entry.strip()
