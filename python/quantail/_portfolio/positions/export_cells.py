"""The cells of an export whose meaning depends on the row's asset."""

import re
from dataclasses import replace

import numpy as np

from quantail._base.arrays import Array
from quantail._base.errors import listed, shown
from quantail._base.findings import Finding
from quantail._instruments import POSITIONS, is_funded_as
from quantail._io.cells import squeezed
from quantail._io.columns import Cells, Mask
from quantail._market.asset import PLACEHOLDER_VOL
from quantail._portfolio.positions.checks import Context
from quantail._portfolio.positions.quotes import of_assets
from quantail._portfolio.positions.table import FACTS, PositionTable

_AN_INDEX = re.compile(r"[\^$.].*|.* Index|SPX|XSP|NDX|XND|RUT|MRUT|DJX|VIX|XEO", re.IGNORECASE)


def read_with_the_assets(table: PositionTable, context: Context) -> PositionTable:
    """Return the table with its prices and implied volatilities as a position takes them."""
    if len(table.objects) == len(table):
        return table
    is_exported = ~np.isin(np.arange(len(table)), list(table.objects))
    spots = np.where(is_exported, of_assets(table, context.market, "spot"), np.nan)
    prices, vols = table.floats("price"), np.where(is_exported, table.floats("implied_vol"), np.nan)
    is_signed = is_funded_as(table.cells["type"], "outright", "margined") & (
        table.floats("quantity") < 0
    )
    table = _written(table, "price", is_signed & (prices < 0) & (spots > 0), -prices)
    table = _with_american_exercise(_with_coins_converted(table, spots), context, spots)
    table = _with_volumes_refused(table, np.where(spots > 0, vols, np.nan))
    is_placeholder = (vols == 0) | ((spots > 0) & (vols > 0) & (vols <= PLACEHOLDER_VOL))
    if len(rows := np.flatnonzero(is_placeholder)):
        names = list(map(shown, table.cells["asset"][rows].values))
        message = (
            f"implied_vol = {vols[rows[0]]:g} was taken for a placeholder, so the vol of "
            f"{listed(names, 3)} prices the option. Fill it in, or leave it empty."
        )
        context.warn(table, rows, Finding("implied-vol-placeholder", message))
    return _written(table, "implied_vol", is_placeholder, None)


def _with_coins_converted(table: PositionTable, spots: Array) -> PositionTable:
    """An option on a coin has its prices in coins, and may have its market value in them too."""
    is_in_coins = table.column("in_coins").filled() & (spots > 0)
    if not is_in_coins.any():
        return table
    reported = table.floats("market_value")
    in_coins = abs(table.floats("quantity")) * np.fmax(
        table.floats("price"), table.floats("last_price")
    )
    in_coins = np.where(
        np.isnan(in_coins), abs(table.floats("quantity")) / np.sqrt(spots), in_coins
    )
    is_unconverted = is_in_coins & (abs(reported) < in_coins * np.sqrt(spots))
    table = _written(table, "market_value", is_unconverted, reported * spots)
    table = _written(table, "base_value", is_unconverted, None)
    for key in ("price", "last_price"):
        table = _written(
            table, key, is_in_coins & (table.floats(key) > 0), table.floats(key) * spots
        )
    return table


def _with_american_exercise(table: PositionTable, context: Context, spots: Array) -> PositionTable:
    """Options with the symbols of US exchanges are American, unless they are on an index.

    Early exercise is worth next to nothing unless an option is in the money and has a carry to
    earn, so only those options take the slower pricer.
    """
    is_open = table.column("is_listed").filled() & ~table.column("exercise").filled()
    if not is_open.any() or not context.assets.is_whole:
        return table
    market, types = context.market, table.cells["type"]

    def earns_interest(name: str) -> bool:
        rate = market.rates_of(name)[0]
        return (max(market.zero_curve(rate)[1]) if isinstance(rate, str) else rate) > 0

    stocks = [
        n
        for n, m in market.assets.items()
        if m._is_carried and not (m._jumps or _AN_INDEX.fullmatch(n))
    ]
    with_interest = set(filter(earns_interest, stocks))
    with_dividends = {name for name in stocks if getattr(market.assets[name], "dividend_yield", 0)}
    if not with_interest and not with_dividends:
        return table
    signs = types.array(
        lambda w: getattr(POSITIONS.kind(w), "_sign", 0) if w in POSITIONS.words else 0, float
    )
    names = table.cells["asset"]
    has_carry = np.where(
        signs < 0, names.where(with_interest.__contains__), names.where(with_dividends.__contains__)
    )
    is_american = is_open & has_carry & (signs * (spots - table.floats("strike")) > 0)
    if len(rows := np.flatnonzero(is_american)):
        message = (
            "a listed option on a stock is American, which matters in the money. If it is not, "
            'write defaults = {exercise = "european"}.'
        )
        context.warn(table, rows, Finding("exercise-assumed", message))
    return _written(table, "exercise", is_american, "american")


def _written(
    table: PositionTable, key: str, where: Mask, cells: Array | str | None
) -> PositionTable:
    if not where.any() or (cells is None and table.column(key).is_empty()):
        return table
    written = {key: table.column(key).put(where, cells)}
    if key in FACTS:
        return replace(table, facts=table.facts | written)
    return replace(table, cells=table.cells | written)


def _with_volumes_refused(table: PositionTable, vols: Array) -> PositionTable:
    """A column titled Vol that holds only whole numbers may be the day's volume."""
    titles = table.column("vol_title")
    is_ambiguous = titles.where(lambda title: squeezed(title) == "vol" and "%" not in title)
    given = vols[is_ambiguous & (vols >= 0)]
    if not ((given % 1 == 0).all() and (given > 1).any()):
        return table
    faults = list(table.column("fault"))
    for row in np.flatnonzero(is_ambiguous & (vols > 1)).tolist():
        faults[row] = (
            f"{titles[row]} = {vols[row]:g} may be the day's volume, since the column holds only "
            "whole numbers. If so, write columns = {implied_vol = false}. If it is a volatility in "
            f'percent, title it "{titles[row]} %".'
        )
    return replace(table, facts=table.facts | {"fault": Cells.of(faults)})
