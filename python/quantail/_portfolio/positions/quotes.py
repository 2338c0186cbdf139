"""Prices, strikes and volatilities of positions that do not go with their assets'."""

from collections.abc import Iterator

import numpy as np

from quantail._base.arrays import Array
from quantail._base.errors import shown
from quantail._base.findings import Finding
from quantail._instruments import is_funded_as
from quantail._io.columns import Indices, Mask
from quantail._market.asset import PLACEHOLDER_VOL
from quantail._market.market import Market
from quantail._portfolio.positions.checks import Context
from quantail._portfolio.positions.table import PositionTable

_FAR_VOL = 5  # times above or below the asset's
_FAR_PRICE, _WRONG_PRICE = 1.2, 1.1
_FAR_STRIKE = 20
_MOST_ASSETS = 10  # that get a warning each, of one kind
_IN_PENCE = (
    "One may be in pence or cents, and the other not. Set the asset's scale to 0.01 or 100 to "
    "convert its history."
)


def of_assets(table: PositionTable, market: Market, key: str) -> Array:
    """Return a parameter of each row's asset, or NaN if it has none or may have negative prices."""
    each = [
        getattr(asset, key, None) if asset._is_log else None for asset in market.models.values()
    ]
    found: Array = np.array([*each, None], float)[table.asset_rows(market.indices)]
    return found


def warn_of_far_quotes(table: PositionTable, context: Context) -> None:
    market = context.market
    names, assets = list(market.models), table.asset_rows(market.indices)
    spots, usual_vols = (of_assets(table, market, key) for key in ("spot", "_usual_vol"))
    prices, strikes, vols = (
        table.quoted_prices(),
        table.floats("strike"),
        table.floats("implied_vol"),
    )

    def by_asset(where: Mask) -> Iterator[tuple[str, int, Indices]]:
        for index in np.unique(assets[where])[:_MOST_ASSETS]:
            rows = np.flatnonzero(where & (assets == index))
            yield shown(names[index]), rows[0], rows

    is_far = _is_far(vols, np.where(usual_vols > PLACEHOLDER_VOL, usual_vols, np.nan), _FAR_VOL)
    for name, row, rows in by_asset(is_far):
        message = (
            f"implied_vol = {vols[row]:g} is far from the vol of {name}, {usual_vols[row]:.3g}, "
            "and may be a placeholder, or in the wrong unit. Correct it, or leave it out."
        )
        context.warn(table, rows, Finding("implied-vol-mismatch", message))
    is_outright = is_funded_as(table.cells["type"], "outright")
    # A statement's price is a reported value, like its market value.
    is_reported = table.column("file").filled() & ~np.isnan(table.floats("last_price"))
    is_far = _is_far(prices, spots, _FAR_PRICE) | (
        is_reported & _is_far(prices, spots, _WRONG_PRICE)
    )
    for name, row, rows in by_asset(is_outright & is_far):
        fact = f"the price of {name} is {prices[row]:g} here, but its spot is {spots[row]:g}."
        code, cause = _cause(prices[row] / spots[row])
        context.warn(
            table, rows, Finding(code, f"{fact} {cause}", "", "error" if is_reported[row] else None)
        )
    is_fitted = np.array([name in context.assets.fits for name in names] + [False])[assets]
    is_on_one_price = is_fitted & ~table.column("against").filled() & (strikes > 0)
    for name, row, rows in by_asset(is_on_one_price & _is_far(strikes, spots, _FAR_STRIKE)):
        fact = f"strike = {strikes[row]:g} is far from the spot of {name}, {spots[row]:g}."
        context.warn(table, rows, Finding("strike-mismatch", f"{fact} {_IN_PENCE}"))


def _cause(ratio: float) -> tuple[str, str]:
    """Return the code and the likely cause for a price that is `ratio` times the spot."""
    if 80 < ratio < 125 or 80 * ratio < 1 < 125 * ratio:
        return "price-unit", _IN_PENCE
    return (
        "price-mismatch",
        "Its history may be stale, or another asset's. Check that, or set its spot.",
    )


def _is_far(values: Array, references: Array, factor: float) -> Mask:
    return (values > factor * references) | (factor * values < references)
