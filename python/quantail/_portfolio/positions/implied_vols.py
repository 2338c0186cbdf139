"""Options whose implied volatilities are solved from their prices."""

import math
from dataclasses import replace

import numpy as np

from quantail import _core
from quantail._base.definition import Terms
from quantail._base.findings import Finding
from quantail._instruments.position import Option, is_from_price
from quantail._io.columns import Cells, Mask
from quantail._portfolio.flat import asset_terms, rate_terms
from quantail._portfolio.positions.checks import Context
from quantail._portfolio.positions.table import PositionTable

_LEAST_GUESS = 0.03  # at a volatility, as a share of the price
_ON_THE_BOUND = 1e-7  # of the strike, or of the price
_DIGITS = 9  # fewer than the solver's, so that a checkpoint knows its book on another machine


def parse_book_key(value: object) -> bool:
    if not is_from_price(value):
        raise ValueError('must be "price". A number belongs to a position, or is an asset\'s vol.')
    return True


def with_solved_vols(table: PositionTable, context: Context, *, by_default: bool) -> PositionTable:
    """With `by_default`, each option that has a price and no implied_vol is solved too."""
    is_asked = table.column("implied_vol").where(is_from_price) | table.column("is_solved").filled()
    is_candidate = is_asked | (table.where(lambda needs: needs.volatility) & by_default)
    if not is_candidate.any():
        return table
    options = _to_solve(table, context, np.flatnonzero(is_candidate).tolist(), is_asked)
    if not options:
        return table
    market, kernels = context.market, _core.selected_kernels()
    rate, curve = rate_terms(market)
    found = _core.implied_vols(kernels, rate, curve, asset_terms(market), list(options.values()))
    vols, without_time_value = dict[int, float | None](), []
    for (row, (_, terms)), (vol, bound) in zip(options.items(), found, strict=True):
        price = terms["price"]
        if price == 0 or (math.isnan(vol) and _is_near(price, bound, terms["strike"])):
            vols[row] = None
            without_time_value.append(row)
        elif math.isnan(vol):
            side, most = ("below", "least") if price < bound else ("above", "most")
            context.faults.add(
                table.place(row),
                f"price = {price:g} is {side} {bound:.6g}, the {most} that the option can be worth "
                "without arbitrage, so it has no implied volatility. Check it against the spot, "
                "the rate and the multiplier, or give implied_vol a number.",
            )
        else:
            vols[row] = float(f"{vol:.{_DIGITS}g}")
    if without_time_value:
        message = (
            "its price has no time value, so it shows no volatility, and its asset's vol prices "
            "it. Give implied_vol a number."
        )
        context.warn(table, without_time_value, Finding("no-time-value", message))
    return _with_vols(table, vols)


def _with_vols(table: PositionTable, vols: dict[int, float | None]) -> PositionTable:
    """The model now gives each of these options its price, so the given one leaves its terms."""
    terms, cells = list(table.terms), list(table.column("implied_vol"))
    objects = dict(table.objects)
    for row, vol in vols.items():
        kind, given = terms[row]
        kept = {key: value for key, value in given.items() if key not in ("price", "implied_vol")}
        terms[row] = kind, kept | ({} if vol is None else {"implied_vol": vol})
        objects[row] = table.positions[row].model_copy(update={"implied_vol": vol})
        cells[row] = vol
    is_solved = Cells.constant(None, len(table)).put(
        np.isin(np.arange(len(table)), list(vols)), True
    )
    return replace(
        table,
        cells=table.cells | {"implied_vol": Cells.of(cells)},
        facts=table.facts | {"is_solved": is_solved},
        objects=objects,
    ).with_terms(terms)


def _is_near(price: float, bound: float, strike: float) -> bool:
    return abs(price - bound) <= _ON_THE_BOUND * max(abs(strike), price)


def _to_solve(
    table: PositionTable, context: Context, rows: list[int], is_asked: Mask
) -> dict[int, Terms]:
    """Return terms by row, with a price and a first guess.

    An option that ends by the horizon needs no volatility.
    """
    market, prices, found = context.market, table.quoted_prices().tolist(), {}
    for row in rows:
        if not isinstance(option := table.positions[row], Option):
            continue
        asset, (kind, terms) = market.models[option.asset], table.terms[row]
        has_price = not math.isnan(prices[row])
        if is_asked[row] and not has_price:
            context.faults.add(table.place(row), 'implied_vol = "price" needs a price. Add it.')
        is_solvable = option._rises_with_vol and not option._bar_to_implied_vol(asset)
        is_wanted = is_asked[row] or (option.implied_vol is None and is_solvable)
        if is_wanted and has_price and market.outlives(terms["maturity"]):
            unit = 1 if asset._is_log else abs(asset.spot) or 1
            guess = max(asset._usual_vol, _LEAST_GUESS * unit)
            found[row] = kind, terms | {"price": prices[row], "implied_vol": float(guess)}
    return found
