"""Everyday problems that can mislead a sampler or waste its time, each with an independent answer.

Run it as: python bench/hard_cases.py [NAME ...]

Coverage and the worst miss, in half-widths, are over the runs that converged with no warning. A
race gives the median time of "plain" over that of "auto", on one thread.
"""

import argparse
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import special

import quantail as qt
from convolution import Array


@dataclass(frozen=True)
class Case:
    build: Callable[[], qt.Book | qt.CustomLoss]
    level: float
    var: float
    cvar: float
    arguments: dict[str, Any] = field(default_factory=dict)
    error: float = 0.0  # of the answers
    parts: dict[str, tuple[float, float]] = field(default_factory=dict)  # their VaR and CVaR
    races: bool = False

    def misses(self, result: qt.Result) -> list[float]:
        row = result[self.level]
        pairs = [(row.var, self.var), (row.cvar, self.cvar)]
        for name, (var, cvar) in self.parts.items():
            pairs += [(row.contributions[name].var, var), (row.contributions[name].cvar, cvar)]
        return [
            abs(e.value - truth) / ((e.high - e.low) / 2 + 2 * self.error + 1e-8 * abs(truth))
            for e, truth in pairs
        ]


def _custom(function: Callable[[Array], Array], dimension: int) -> Callable[[], qt.CustomLoss]:
    return lambda: qt.CustomLoss(function, qt.Normal(dimension))


_ROTATION = np.linalg.qr(np.random.default_rng(0).normal(size=(50, 50)))[0]
_EVENT_BOUNDS = special.ndtri(special.pdtr(np.arange(40), 10))
_GAMMAS, _DELTAS = np.repeat([[0.8, 0.3, -0.5, 0.02], [0.2, 0.5, 1, 0.2]], [1, 4, 5, 40], axis=1)


def _operational(x: Array) -> Array:
    """A Poisson number of lognormal losses."""
    return np.sum(np.exp(2 * x[:, 1:]), axis=1, where=x[:, :1] > _EVENT_BOUNDS)


def _double_default(x: Array) -> Array:
    has_defaulted = x[:, 30:] < special.ndtri([0.003, 0.001])
    return x[:, :30].sum(axis=1) / np.sqrt(30) + 200 * has_defaulted.all(axis=1)


def _basket_put(x: Array) -> Array:
    market, basket = (x @ _ROTATION[:, :2]).T
    return market + 300 * np.maximum(basket - 4, 0)


def _pareto(x: Array) -> Array:
    return np.expm1(-special.log_ndtr(-x) / 1.2).sum(axis=1)


def _delta_gamma(x: Array) -> Array:
    y = x @ _ROTATION
    return y**2 @ _GAMMAS + y @ _DELTAS


def _hedge_error(x: Array) -> Array:
    """Of a short call that is delta-hedged daily for 21 days."""
    daily = 0.2 / np.sqrt(252)
    logs = np.pad(np.cumsum(daily * x - daily**2 / 2, axis=1), ((0, 0), (1, 0)))
    left, prices = daily * np.sqrt(np.arange(21, 0, -1)), 100 * np.exp(logs)
    gains = special.ndtr(logs[:, :-1] / left + left / 2) * np.diff(prices)
    return np.maximum(prices[:, -1] - 100, 0) - gains.sum(axis=1) - 2.303


def _defaults(x: Array) -> Array:
    latent = np.sqrt(0.2) * x[:, :1] + np.sqrt(0.8) * x[:, 1:]
    return np.sum(latent < special.ndtri(0.01), axis=1, dtype=float)


def _stocks(count: int) -> dict[str, qt.GBM]:
    return {f"S{k}": qt.GBM(spot=100, vol=0.3) for k in range(count)}


def _short_calls() -> qt.Book:
    names = list(assets := _stocks(500))
    held = [qt.Stock(asset=name, quantity=1) for name in names]
    held += [qt.Call(asset=n, quantity=-3000, strike=127, maturity="10bd") for n in names[-3:]]
    return qt.Book(horizon="10bd", assets=assets, loadings=np.full((500, 1), 0.6), positions=held)


def _short_puts() -> qt.Book:
    assets = _stocks(50)
    held = [qt.Put(asset=name, quantity=-1, strike=80, maturity="30d") for name in assets]
    return qt.Book(horizon="30d", rate=0.04, correlation=0.3, assets=assets, positions=held)


def _hedged(option: qt.Call | qt.Put, shares: float, horizon: str, rate: float) -> qt.Book:
    held = [option, qt.Stock(asset="A", quantity=shares)]
    assets = {"A": qt.GBM(spot=100, vol=0.25)}
    return qt.Book(horizon=horizon, rate=rate, assets=assets, positions=held)


def _hedged_call() -> qt.Book:
    return _hedged(qt.Call(asset="A", quantity=100, strike=100, maturity="5bd"), -51.6, "1bd", 0.04)


def _hedged_american() -> qt.Book:
    put = qt.Put(asset="A", quantity=10_000, strike=100, maturity="365d", exercise="american")
    return _hedged(put, 4095, "1d", 0.05)


def _stock_and_puts() -> qt.Book:
    held = [
        qt.Stock(asset="A", quantity=1000),
        qt.Put(asset="B", quantity=-10_000, strike=88, maturity="10bd"),
    ]
    assets = {"A": qt.GBM(spot=100, vol=0.25), "B": qt.GBM(spot=100, vol=0.3)}
    return qt.Book(horizon="10bd", assets=assets, positions=held)


_PERCENT = {"rel_tol": 0.01}
_OPERATIONAL = (_custom(_operational, 41), 0.999, 1779.1585, 3242.57503)
CASES = {
    # By fast Fourier transform.
    "operational": Case(*_OPERATIONAL, {"evaluations": 10_000}),
    "operational-100000": Case(*_OPERATIONAL, {"evaluations": 100_000}),
    "pareto": Case(_custom(_pareto, 10), 0.999, 2188.02105, 12961.7173, _PERCENT),
    "short-calls": Case(_short_calls, 0.99, 4038.54792, 4598.17189, error=0.05),
    "short-puts": Case(_short_puts, 0.99, 9.0975387, 15.570578, _PERCENT, races=True),
    "delta-gamma": Case(
        _custom(_delta_gamma, 50), 0.99, 8.10736504, 9.55371348, _PERCENT, races=True
    ),
    # In closed form, or by quadrature.
    "double-default": Case(_custom(_double_default, 32), 0.99, 2.32645932, 2.72451528, _PERCENT),
    "basket-put": Case(
        _custom(_basket_put, 50), 0.99, 2.32748755, 2.87233273, {"evaluations": 10_000}
    ),
    "defaults": Case(_custom(_defaults, 101), 0.999, 16, 19.9254347, _PERCENT, races=True),
    "hedged-call": Case(_hedged_call, 0.999, 15.617962, 15.617978, error=2e-6),
    "contributions": Case(
        _stock_and_puts,
        0.99,
        13872.113,
        29184.196,
        {"by": "asset"},
        error=0.01,
        parts={"A": (9673.08, 2855.497), "B": (4199.033, 26328.699)},
    ),
    # By QuantLib, and by a long simulation.
    "hedged-american": Case(_hedged_american, 0.99, 84.697, 84.713, error=0.1),
    "hedge-error": Case(
        _custom(_hedge_error, 21), 0.99, 1.17918964, 1.47574133, _PERCENT, error=7e-4, races=True
    ),
}


def _timed(case: Case, seeds: int, method: str) -> tuple[list[qt.Result], float]:
    loss, results, seconds = case.build(), [], []
    for seed in range(seeds):
        start = time.process_time()
        results.append(
            qt.estimate(loss, case.level, method=method, seed=seed, threads=1, **case.arguments)
        )
        seconds.append(time.process_time() - start)
    return results, float(np.median(seconds))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=list(CASES))
    parser.add_argument("--seeds", type=int, default=30)
    options = parser.parse_args()
    print("| Case | Warned | Covered | Worst | Sooner than plain |\n|---|--:|--:|--:|--:|")
    for name in options.names:
        case = CASES[name]
        results, seconds = _timed(case, options.seeds, "auto")
        misses = np.array([case.misses(r) for r in results if r.converged and not r.warnings])
        cells = [name, f"{1 - len(misses) / len(results):.0%}", "-", "-", ""]
        if len(misses):
            cells[2:4] = f"{np.mean(misses <= 1):.0%}", f"{misses.max():.1f}"
        if case.races:
            cells[4] = f"{_timed(case, 5, 'plain')[1] / seconds:.1f}"
        print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
