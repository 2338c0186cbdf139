"""Books of normal assets, whose risk has a closed form."""

import numpy as np

import quantail as qt
from support import normal_tail

NAMES = ("A", "B", "C", "D")
VOLS = np.array([3.0, 4.0, 2.0, 5.0])
CORRELATION = np.array(
    [[1, 0.6, 0.3, 0.1], [0.6, 1, 0.5, -0.2], [0.3, 0.5, 1, 0.2], [0.1, -0.2, 0.2, 1]]
)


def normal_book(quantities, vols=VOLS, correlation=CORRELATION, groups=(None,) * 4, **keys):
    """It has only the assets that it holds, unless `every_asset` is true."""
    kept = np.flatnonzero(np.logical_or(quantities, keys.pop("every_asset", False)))
    return qt.Book(
        assets={NAMES[k]: qt.Bachelier(spot=50, vol=vols[k]) for k in kept},
        positions=[
            qt.Stock(asset=NAMES[k], quantity=quantities[k], group=groups[k])
            for k in np.flatnonzero(quantities)
        ],
        correlation=correlation[np.ix_(kept, kept)],
        **{"horizon": 1} | keys,
    )


def normal_risk(quantities, vols=VOLS, correlation=CORRELATION, horizon=1, level=0.99):
    """VaR and CVaR."""
    sizes = np.multiply(quantities, vols)
    return np.array(normal_tail(level)) * np.sqrt(horizon * sizes @ correlation @ sizes)
