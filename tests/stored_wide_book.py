"""The book of `data/wide`. Its checkpoint sampled from a matrix, and not from loadings."""

import quantail as qt

RUN = {"evaluations": 20_000, "seed": 1}


def wide_book():
    assets = {f"S{k}": qt.GBM(spot=100, vol=0.3) for k in range(170)}
    held = [qt.Stock(asset=name, quantity=1) for name in assets]
    held.append(qt.Bond(asset="GOV", quantity=1e5, coupon=0.04, maturity=7))
    assets["GOV"] = qt.YieldCurve(
        tenors=["2y", "10y"], zero_rates=0.03, vol=0.01, tenor_correlation=0.8
    )
    return qt.Book(horizon="1bd", assets=assets, positions=held, correlation=0.25)
