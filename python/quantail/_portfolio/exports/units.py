"""The unit of each column's bare numbers, which is decided once for the whole column."""

from decimal import Decimal

import numpy as np

from quantail._base import spelling, values
from quantail._base.errors import shown
from quantail._io.columns import Cells
from quantail._portfolio.exports.draft import Draft
from quantail._portfolio.exports.instructions import UNITS
from quantail._portfolio.exports.kinds import is_on_a_curve
from quantail._portfolio.exports.layout import IN_TITLES, SCALES

_IN_PERCENT = {"%": Decimal(1), "bp": Decimal("0.01"), "fraction": Decimal(100)}
_PERIODS = {"days": "d", "months": "m", "years": "y"}
_HIGHEST_FRACTION = 0.5  # of a coupon or a fixed rate
_LONGEST_OPTION = 15  # years


def unit_of(draft: Draft, key: str) -> str | None:
    """Return the unit that the book states for a column, or else that its title does."""
    titles = draft.rows.titles
    stated = titles.instructions.units
    if key == "value" and "value" not in stated:  # which a column of market values may have become
        key_in_units = "market_value"
    else:
        key_in_units = {"last_price": "price"}.get(key, key) if key not in stated else key
    title = titles.title(key)
    in_title = (u for u in UNITS.get(key, ()) if u in IN_TITLES and IN_TITLES[u].search(title))
    return stated.get(key_in_units) or next(in_title, None)


def scale_of(draft: Draft, key: str) -> float:
    return SCALES.get(unit_of(draft, key) or "", 1.0)


def apply_units(draft: Draft) -> dict[str, str]:
    """Convert each column that has a unit. Return the units that only their ranges showed."""
    inferred = {}
    for key in sorted(UNITS.keys() & draft.columns.keys()):
        if not (unit := unit_of(draft, key)) and (unit := _unit_by_range(draft, key)):
            inferred[key] = unit
        if unit in SCALES:
            draft.scale(key, SCALES[unit])
        elif unit in _IN_PERCENT:
            factor = _IN_PERCENT[unit]
            draft.columns[key] = _with_bare(draft[key], factor, "%")
        elif unit in _PERIODS:
            draft.columns[key] = _with_bare(draft[key], Decimal(1), _PERIODS[unit])
    return inferred


def _with_bare(cells: Cells, factor: Decimal, suffix: str) -> Cells:
    def written(cell: object) -> object:
        try:
            number = values.number(cell)
        except ValueError:
            return cell
        is_bare = not isinstance(cell, values.Percentage)
        return f"{Decimal(repr(number)) * factor:f}{suffix}" if is_bare else cell

    return cells.map(written)


def _unit_by_range(draft: Draft, key: str) -> str | None:
    if key not in ("coupon", "fixed_rate", "fixing"):
        return None
    is_bare = ~draft[key].where(lambda cell: isinstance(cell, values.Percentage))
    rates = np.where(is_bare, abs(draft.numbers(key)), np.nan)
    # A bond that paid over a fifth of its face amount a year would be priced far above par.
    is_below_par = (
        (rates > 0.2) & (draft.prices() < 100) & draft["currency"].where(lambda code: code != "TRY")
    )
    if not (rates > _HIGHEST_FRACTION).any() and not is_below_par.any():
        return None
    title = shown(draft.rows.titles.title(key))
    draft.rows.titles.note(
        "unit-inferred", f"{title} is too high for fractions, so it is in percent."
    )
    return "%"


def doubt_maturities(draft: Draft) -> None:
    """A column of bare whole numbers that no option would last as years may count days."""
    if unit_of(draft, "maturity") or "maturity" not in draft.rows.titles.places:
        return
    years = np.where(is_on_a_curve(draft["type"]), np.nan, draft.numbers("maturity"))
    is_long = years >= _LONGEST_OPTION
    if is_long.any() and not (years % 1 > 0).any():
        draft.rows.warn(
            is_long,
            "unit-unclear",
            f"maturity = {years[is_long][0]:g} was read as years, but may be days. Write units = "
            '{maturity = "days"}, or "years".',
        )


def read_32nds(draft: Draft, written: dict[str, Cells]) -> None:
    """On a bond or a future, 110'165 is in 32nds. `written` has the prices as the file does."""
    for key, cells in written.items():
        is_stated = unit_of(draft, key) == "32nds"
        where = (draft.numbers(key) > 50_000) & (draft.is_funded_as("debt", "margined") | is_stated)
        if where.any():
            prices = cells.array(lambda cell: spelling.from_32nds(str(cell)), float)
            draft.set(key, where & ~np.isnan(prices), prices)
