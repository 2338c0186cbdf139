"""Prices, strikes and volatilities of positions that do not go with their assets'."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from quantail._base.arrays import Array
from quantail._base.errors import shown
from quantail._base.findings import Finding
from quantail._calibration.assets import AssetReader
from quantail._io.columns import Cells, Indices, Mask
from quantail._market.asset import PLACEHOLDER_VOL

_FAR_VOL = 5  # times above or below the asset's
_FAR_PRICE = 1.2
_FAR_STRIKE = 20
_MOST_ASSETS = 10  # that get a warning each, of one kind
_IN_PENCE = (
    "One may be in pence or cents, and the other not. Set the asset's scale to 0.01 or 100 to "
    "convert its history."
)


@dataclass(frozen=True)
class Quotes:
    """For each position. An asset is its place in the book, or -1. An absent number is NaN."""

    assets: Indices
    kinds: Cells
    prices: Array
    strikes: Array
    vols: Array


def of_assets(assets: AssetReader, indices: Indices, key: str) -> Array:
    """A parameter of each position's asset. NaN if it has none, or if its price can be negative."""
    each = [
        getattr(asset, key, None) if asset._is_log else None for asset in assets.assets.values()
    ]
    found: Array = np.array([*each, None], float)[indices]
    return found


def doubts(quotes: Quotes, assets: AssetReader) -> Iterator[tuple[Finding, Indices]]:
    """Each with the rows that raise it."""
    names = list(assets.assets)
    spots, vols = (of_assets(assets, quotes.assets, key) for key in ("spot", "_usual_vol"))

    def by_asset(where: Mask) -> Iterator[tuple[str, int, Indices]]:
        for index in np.unique(quotes.assets[where])[:_MOST_ASSETS]:
            rows = np.flatnonzero(where & (quotes.assets == index))
            yield shown(names[index]), rows[0], rows

    is_far = _is_far(quotes.vols, np.where(vols > PLACEHOLDER_VOL, vols, np.nan), _FAR_VOL)
    for name, row, rows in by_asset(is_far):
        doubt = Finding(
            "implied-vol-mismatch",
            f"implied_vol = {quotes.vols[row]:g} is far from the vol of {name}, {vols[row]:.3g}, "
            "and may be a placeholder, or in the wrong unit. Correct it, or leave it out.",
        )
        yield doubt, rows
    is_far = quotes.kinds.where(lambda kind: kind == "stock") & _is_far(
        quotes.prices, spots, _FAR_PRICE
    )
    for name, row, rows in by_asset(is_far):
        fact = (
            f"the price of {name} is {quotes.prices[row]:g} here, but its spot is {spots[row]:g}."
        )
        code, cause = _cause(quotes.prices[row] / spots[row])
        yield Finding(code, f"{fact} {cause}"), rows
    is_fitted = np.array([name in assets.fits for name in names] + [False])[quotes.assets]
    is_far = is_fitted & quotes.kinds.where(lambda kind: kind != "spread") & (quotes.strikes > 0)
    for name, row, rows in by_asset(is_far & _is_far(quotes.strikes, spots, _FAR_STRIKE)):
        fact = f"strike = {quotes.strikes[row]:g} is far from the spot of {name}, {spots[row]:g}."
        yield Finding("strike-mismatch", f"{fact} {_IN_PENCE}"), rows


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
