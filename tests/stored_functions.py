"""The losses behind tests/data/functions, with the arguments of their runs. Never change them."""

import quantail as qt


def parts(x):
    return {"shares": 10 * (100 - x[0]), "options": 900 * (x[1] - 0.2) + (x[0] - 100) ** 2}


def noisy(x, z):
    return x[:, 0] + 2 * z[:, 0]


def pricer(prices, years):
    return prices[:, 0] ** 2 * (1 + years)


def stored_runs(parts=parts, noisy=noisy):
    law = qt.Normal(mean=[100, 0.2], cov=[[25, -0.06], [-0.06, 0.0004]])
    book = qt.Book(
        horizon="1m",
        assets={"A": qt.GBM(spot=10, vol=0.3)},
        positions=[qt.CustomPosition(pricer=pricer, assets=["A"], quantity=-1)],
    )
    return {
        "scalar": (qt.CustomLoss(parts, law, vectorized=False, names=["spot", "vol"]), 1000),
        "nested": (qt.NestedLoss(noisy, qt.Normal(1), qt.Normal(1)), 100_000),
        "position": (book, 20_000),
    }
