"""Nested losses whose VaR and CVaR are known."""

from dataclasses import dataclass

import numpy as np
from scipy import stats

import quantail as qt


@dataclass(frozen=True)
class Case:
    loss: qt.NestedLoss
    level: float
    var: float
    cvar: float


def option() -> Case:
    """Giles and Haji-Ali's (2019), as Crépey, Frikha and Louzi take it. The loss is (x^2 - 1) /
    2."""
    loss = qt.NestedLoss(lambda x, z: (x + z)[:, 0] ** 2 / 2 - 1, qt.Normal(1), qt.Normal(1))
    return Case(loss, 0.975, 2.011943, 2.901128)


def put() -> Case:
    """Broadie, Du and Moallemi's (2011) long put, over one week."""
    spot, strike, vol, drift, rate, maturity, week = 100, 95, 0.2, 0.08, 0.03, 0.25, 1 / 52
    d2 = (np.log(spot / strike) + (rate - vol**2 / 2) * maturity) / (vol * maturity**0.5)
    today = strike * np.exp(-rate * maturity) * stats.norm.cdf(-d2)
    today -= spot * stats.norm.cdf(-d2 - vol * maturity**0.5)
    left = maturity - week

    def loss(x: np.ndarray, z: np.ndarray) -> np.ndarray:
        outer = (drift - vol**2 / 2) * week + vol * week**0.5 * x[:, 0]
        inner = (rate - vol**2 / 2) * left + vol * left**0.5 * z[:, 0]
        return today - np.exp(-rate * left) * (strike - spot * np.exp(outer + inner)).clip(0)

    return Case(qt.NestedLoss(loss, qt.Normal(1), qt.Normal(1)), 0.99, 1.220534, 1.298791)


def many_draws() -> Case:
    """Its noise lies in 40 dimensions, where Sobol's points do not help, and grows with the
    loss."""

    def loss(x: np.ndarray, z: np.ndarray) -> np.ndarray:
        mean = np.exp(0.3 * x.sum(axis=1) / 3**0.5)
        return mean * (1 + np.einsum("ij,ij->i", z[:, :20], z[:, 20:]) / 20**0.5)

    quantile = stats.norm.ppf(0.99)
    cvar = np.exp(0.045) * stats.norm.cdf(0.3 - quantile) / 0.01
    return Case(
        qt.NestedLoss(loss, qt.Normal(3), qt.Normal(40)), 0.99, np.exp(0.3 * quantile), cvar
    )


def digital() -> Case:
    """A chance, which each inner draw gives as 0 or 1. The loss is uniform."""
    loss = qt.NestedLoss(lambda x, z: z.sum(axis=1) / 2 < x[:, 0], qt.Normal(1), qt.Normal(4))
    return Case(loss, 0.9, 0.9, 0.95)


CASES = {case.__name__: case for case in (option, put, many_draws, digital)}
