"""The tests of a backtest. A small p-value is evidence against the forecasts."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from quantail._base.arrays import Array

Breaches = NDArray[np.bool_]

_BASEL_DAYS = 250


@dataclass(frozen=True)
class Statistic:
    statistic: float
    p_value: float


@dataclass(frozen=True)
class TrafficLight:
    """The Basel zone, ``"green"``, ``"yellow"`` or ``"red"``, on up to 250 last forecasts."""

    zone: Literal["green", "yellow", "red"]
    breaches: int
    forecasts: int


def _log_likelihood(breaches: Breaches, probability: float | None = None) -> float:
    """Return the log-likelihood at the given probability of a breach, or else at its maximum."""
    hits, count = int(breaches.sum()), len(breaches)
    probability = hits / max(count, 1) if probability is None else probability
    return (hits and hits * math.log(probability)) + (
        (count - hits) and (count - hits) * math.log1p(-probability)
    )


def _likelihood_ratio(gain: float) -> Statistic:
    return Statistic(max(2.0 * gain, 0.0), math.erfc(math.sqrt(max(gain, 0))))


def kupiec(breaches: Breaches, level: float) -> Statistic:
    """Whether breaches are as frequent as the level says (Kupiec, 1995)."""
    return _likelihood_ratio(_log_likelihood(breaches) - _log_likelihood(breaches, 1 - level))


def independence(breaches: Breaches) -> Statistic:
    """Whether a breach makes the next one likelier (Christoffersen, 1998)."""
    before, after = breaches[:-1], breaches[1:]
    return _likelihood_ratio(
        _log_likelihood(after[before]) + _log_likelihood(after[~before]) - _log_likelihood(after)
    )


def conditional_coverage(breaches: Breaches, level: float) -> Statistic:
    total = kupiec(breaches, level).statistic + independence(breaches).statistic
    return Statistic(total, math.exp(-total / 2))


def traffic_light(breaches: Breaches, level: float) -> TrafficLight:
    from scipy import special

    hits, count = int(breaches[-_BASEL_DAYS:].sum()), len(breaches[-_BASEL_DAYS:])
    probability = special.bdtr(hits, count, 1 - level) if hits else 0
    return TrafficLight(
        "green" if probability < 0.95 else "yellow" if probability < 0.9999 else "red", hits, count
    )


def pinball(losses: Array, var: Array, level: float) -> float:
    """The quantile loss (Koenker and Bassett, 1978)."""
    return float(np.mean(((losses > var) - (1 - level)) * (losses - var)))


def acerbi_szekely(losses: Array, var: Array, cvar: Array, level: float) -> Statistic:
    """Test 2 of Acerbi and Székely (2014), which is below 0 when CVaR was too low.

    Its p-value is simulated, with an exponential excess that has each day's VaR and CVaR.
    """
    expected = len(losses) * (1 - level)
    statistic = 1 - float(np.sum(losses / cvar, where=losses > var)) / expected
    rng, trials = np.random.default_rng(0), int(np.clip(5e6 / expected, 200, 50_000))
    owners = np.repeat(np.arange(trials), rng.binomial(len(losses), 1 - level, trials))
    floors = (var / cvar)[rng.integers(len(losses), size=len(owners))]
    ratios = floors + (1 - floors) * rng.exponential(size=len(owners))
    simulated = 1 - np.bincount(owners, ratios, trials) / expected
    return Statistic(statistic, (1 + int(np.sum(simulated <= statistic))) / (1 + trials))
