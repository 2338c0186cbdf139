"""The cells of an export whose meaning depends on the row's asset."""

from dataclasses import replace

import numpy as np

from quantail._base.arrays import Array
from quantail._base.errors import listed, shown
from quantail._base.findings import Finding
from quantail._instruments import is_funded_as
from quantail._io.cells import squeezed
from quantail._io.columns import Cells, Mask
from quantail._market.asset import PLACEHOLDER_VOL
from quantail._portfolio.positions.checks import Context
from quantail._portfolio.positions.quotes import of_assets
from quantail._portfolio.positions.table import PositionTable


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
    is_in_coins = table.column("in_coins").filled() & (prices * spots > 0)
    table = _written(table, "price", is_in_coins, prices * spots)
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


def _written(table: PositionTable, key: str, where: Mask, numbers: Array | None) -> PositionTable:
    if not where.any():
        return table
    return replace(table, cells=table.cells | {key: table.cells[key].put(where, numbers)})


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
