"""A book of 20,000 positions in five currencies, and backtests of a euro book and of Treasuries.

Run it as: python bench/markets.py [FOLDER]
The backtests need FOLDER to hold the ECB's reference rates as euro-rates.csv, the H.15 yields as
treasury-yields.csv, and the EIA's prices as brent-daily.csv.
"""

import datetime
import resource
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import quantail as qt
from timing import hardware, timed

TODAY = datetime.date(2027, 1, 4)
RATES = {"EUR": 1.0, "USD": 0.92, "GBP": 1.15, "JPY": 0.006, "CHF": 1.05}
TENORS = ["3m", "1y", "2y", "3y", "5y", "7y", "10y", "20y", "30y"]
STOCKS = 20  # in each currency


def generated_positions(count: int) -> pd.DataFrame:
    rng, rows = np.random.default_rng(1), []
    for k in range(count):
        currency = list(RATES)[k % len(RATES)]
        size = rng.choice([-1, 1, 1]) / RATES[currency]
        end = TODAY + datetime.timedelta(int(rng.integers(30, 30 * 365)))
        terms = {"asset": f"{currency} curve", "quantity": round(1e4 * size), "maturity": end}
        rate = round(rng.uniform(0.02, 0.04), 4)
        bond = {"type": "bond", "coupon": rate, "price": round(rng.uniform(98, 101), 2)}
        rows.append(
            terms | (bond if k % 2 else {"type": "swap", "fixed_rate": rate, "fixing": 0.03})
        )
        rows.append(
            {
                "type": rng.choice(["call", "put"]),
                "asset": f"{currency} {rng.integers(STOCKS)}",
                "quantity": round(-100 * size),
                "strike": round(rng.uniform(80, 120)),
                "maturity": TODAY + datetime.timedelta(int(28 * rng.integers(1, 25))),
            }
        )
    return pd.DataFrame(rows)


def generated_assets(*, has_moving_rates: bool) -> dict[str, object]:
    assets: dict[str, object] = {}
    for code, spot in RATES.items():
        curve = {"tenors": TENORS, "zero_rates": np.linspace(0.025, 0.035, len(TENORS))}
        assets[f"{code} curve"] = qt.YieldCurve(
            **curve, vol=0.01, tenor_correlation=0.85, currency=code
        )
        assets |= {f"{code} {k}": qt.GBM(spot=100, vol=0.25, currency=code) for k in range(STOCKS)}
        if code != "EUR":
            assets[code] = qt.GBM(
                spot=spot, vol=0.1, rate=f"{code} curve" if has_moving_rates else 0.03
            )
    return assets


def large(path: Path, *, has_moving_rates: bool) -> None:
    keys = {"horizon": "10bd", "as_of": TODAY, "currency": "EUR", "correlation": 0.3}
    keys |= {"rate": "EUR curve" if has_moving_rates else 0.03, "positions": path}
    assets = generated_assets(has_moving_rates=has_moving_rates)
    loading, book = timed(lambda: qt.Book(assets=assets, **keys))
    running, result = timed(lambda: qt.estimate(book, rel_tol=0.005, seed=1))
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(
        f"Options discounted {'on the curves' if has_moving_rates else 'at flat rates'}: loaded in "
        f"{loading:.1f} s; ±0.5% in {running:.1f} s and {result.evaluations:,} evaluations; "
        f"{megabytes:.0f} MB; {result.warnings}"
    )


def real_books(folder: Path) -> dict[str, qt.Book]:
    usual = {"horizon": "1bd", "correlation": "history", "folder": folder}
    dollar = {"history": "euro-rates.csv", "inverted": True, "rate": 0.0}
    oil = {"history": "brent-daily.csv", "currency": "USD"}
    tenors = {f"DGS{years}": f"{years}y" for years in (2, 5, 10, 30)}
    gov = {"model": "yield_curve", "history": "treasury-yields.csv", "tenors": tenors}
    ladder = [qt.Bond(asset="GOV", quantity=1e6, coupon=0.03, maturity=t) for t in range(1, 11)]
    return {
        "Brent and dollars, in euros": qt.Book(
            **usual,
            currency="EUR",
            assets={"USD": dollar, "BRENT": oil},
            positions=[qt.Stock(asset="BRENT", value=1e6), qt.Cash(asset="USD", quantity=3e6)],
        ),
        "Treasuries of 1 to 10 years": qt.Book(**usual, assets={"GOV": gov}, positions=ladder),
    }


def backtests(folder: Path) -> None:
    print("| Book | Model | Days | Breaches | Kupiec p-value | Pinball loss |")
    for name, book in real_books(folder).items():
        found = qt.backtest_models(book, level=0.99, days=2000, evaluations=5000, seed=1)
        for model, own in found.backtests.items():
            print(
                f"| {name} | `{model}` | {own.forecasts:,} | {own.breaches / own.forecasts:.2%} | "
                f"{own.kupiec.p_value:.2g} | {own.pinball:,.0f} |"
            )
        print(own.dates[0], "to", own.dates[-1], found.warnings)


if __name__ == "__main__":
    print(hardware())
    if len(sys.argv) > 1:
        backtests(Path(sys.argv[1]))
    else:
        with tempfile.TemporaryDirectory() as scratch:
            generated_positions(10_000).to_csv(file := Path(scratch, "positions.csv"), index=False)
            large(file, has_moving_rates=False)
            large(file, has_moving_rates=True)
