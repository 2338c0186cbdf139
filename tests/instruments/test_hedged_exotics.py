"""A delta hedge leaves only time decay and curvature, so it lays a pricer's own error bare.

The references are recursions over the fixings, by quadrature.
"""

import numpy as np
import pytest
from scipy import special, stats

import quantail as qt
from support import compiled

RATE, DAY, FIXINGS = 0.04, 1 / 365, 12
NORMALS = np.array([-3.0, -2, -1, 0, 1, 2, 3])


def log_step(vol, years):
    return stats.norm((RATE - vol**2 / 2) * years, vol * np.sqrt(years))


def asian_call(spots, strike, vol, first):
    """The sum is S1 (1 + X), and log X follows Carverhill and Clewlow's recursion."""
    grid = np.linspace(-4, 8, 1200)
    step, spacing = log_step(vol, 1 / FIXINGS), grid[1] - grid[0]
    chances = step.pdf(grid) * spacing
    kernel = step.pdf(grid[:, None] - np.logaddexp(0, grid)) * spacing
    for _ in range(FIXINGS - 2):
        chances = kernel @ chances
    forwards = np.outer(spots * np.exp(RATE * first), 1 + np.exp(grid)) / FIXINGS
    stdev = vol * np.sqrt(first)
    d1 = np.log(forwards / strike) / stdev + stdev / 2
    return (forwards * special.ndtr(d1) - strike * special.ndtr(d1 - stdev)) @ chances


def down_and_out_call(spots, strike, vol, first):
    """The barrier is at 85, below the strike."""
    nodes, weights = np.polynomial.legendre.leggauss(500)
    middle, top = np.log(strike), np.log(85) + 9 * vol
    pieces = [(np.log(85), middle), (middle, top)]
    logs = np.concatenate([a + (b - a) * (nodes + 1) / 2 for a, b in pieces])
    weights = np.concatenate([(b - a) * weights / 2 for a, b in pieces])
    values = np.maximum(np.exp(logs) - strike, 0)
    kernel = log_step(vol, 1 / FIXINGS).pdf(logs - logs[:, None]) * weights
    for _ in range(FIXINGS - 1):
        values = kernel @ values
    return log_step(vol, first).pdf(logs - np.log(spots)[:, None]) * weights @ values


@pytest.mark.parametrize(("strike", "vol"), [(90, 0.25), (100, 0.25), (120, 0.25), (100, 0.6)])
@pytest.mark.parametrize(
    ("undiscounted", "keys", "tolerance"),
    [
        (asian_call, {"type": "asian_call"}, 1e-3),
        (down_and_out_call, {"type": "call", "barrier": "down-out", "barrier_level": 85}, 1e-6),
    ],
)
def test_a_hedged_days_loss_is_right(undiscounted, keys, tolerance, strike, vol):
    def price(spots, elapsed):
        values = undiscounted(np.asarray(spots), strike, vol, 1 / FIXINGS - elapsed)
        return values * np.exp(-RATE * (1 - elapsed))

    down, today, up = price([99.99, 100, 100.01], 0)
    delta = (up - down) / 0.02
    option = {"asset": "A", "quantity": 1, "strike": strike, "maturity": 1, "fixings": FIXINGS}
    book = qt.Book(
        horizon=DAY,
        rate=RATE,
        assets={"A": qt.GBM(spot=100, vol=vol)},
        positions=[option | keys, qt.Stock(asset="A", quantity=-delta)],
    )
    spots = 100 * np.exp(log_step(vol, DAY).ppf(special.ndtr(NORMALS)))
    expected = today - price(spots, DAY) + delta * (spots - 100)
    found = compiled(book).evaluate(NORMALS[:, None])
    assert found == pytest.approx(expected, abs=tolerance * abs(expected).max())
