"""Fits a mean-reverting model, with or without spikes."""

import math
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from quantail._base.arrays import Array
from quantail._base.errors import InputError
from quantail._base.findings import Finding
from quantail._calibration.returns import Returns, given_number
from quantail._market.reverting import SPIKE_KEYS

_SPIKE_DEVIATIONS = 3.5
_FEWEST_SPIKES = 3


def fit_reverting(returns: Returns, given: Mapping[str, object]) -> dict[str, float]:
    """By regression of each level on the one before, which is exact for these models."""
    fitted: dict[str, float] = {}
    weights = returns.weights
    if given.get("spikes") or 0 < sum(key in given for key in SPIKE_KEYS) < len(SPIKE_KEYS):
        fitted = _fit_spikes(returns, given)
    if spikes := {
        key: given_number(given, key) or fitted.get(key)
        for key in SPIKE_KEYS
        if key in {*given, *fitted}
    }:
        fade = (spikes["spike_reversion"] or math.inf) / returns.per_year
        weights = weights * _is_calm(
            returns.moves, math.copysign(1, spikes["spike_size"] or 1), fade
        )
        if np.count_nonzero(weights) < len(weights) / 5:
            raise InputError(
                "its history has too few days between spikes to fit vol. Give vol, reversion and "
                "level."
            )
    weights = weights / weights.sum()
    before, after = returns.levels[:-1], returns.levels[1:]
    level = given_number(given, "level")
    centre = level if level is None or not returns.is_log or level <= 0 else math.log(level)
    x, y = (values - (weights @ values if centre is None else centre) for values in (before, after))
    reversion = given_number(given, "reversion")
    if reversion is None:
        slope = weights @ (x * y) / variance if (variance := weights @ x**2) > 0 else 1.0
        reversion = -math.log(min(max(slope, 0.01), 1)) * returns.per_year + 0.0
        if slope >= 1:
            returns.notes.append(
                Finding("no-reversion", "its history shows no mean reversion, so reversion is 0.")
            )
    fade = abs(reversion) / returns.per_year
    residuals = y - math.exp(-fade) * x
    # An estimate from few days loses the two degrees of freedom that the line took.
    variance = weights @ residuals**2 / max(1 - 2 * weights @ weights, 0.5)
    fitted |= {
        "reversion": reversion,
        "vol": math.sqrt(
            variance * returns.per_year * (2 * fade / -math.expm1(-2 * fade) if fade else 1)
        ),
    }
    if fade and "curve" not in given:
        target = weights @ (after - math.exp(-fade) * before) / -math.expm1(-fade)
        lowest, highest = returns.levels.min(), returns.levels.max()
        if centre is None and not lowest <= target <= highest:
            returns.notes.append(
                Finding(
                    "weak-reversion",
                    "its history reverts too weakly to show a level, so level is held to the range "
                    "of its prices. Give level.",
                )
            )
        target = min(max(target, lowest), highest)
        fitted["level"] = math.exp(target) if returns.is_log else float(target)
    return fitted


def _threshold(moves: Array) -> float:
    """Some standard deviations of the ordinary moves, which the median measures."""
    return _SPIKE_DEVIATIONS * 1.4826 * float(np.median(abs(moves - np.median(moves))))


def _is_calm(moves: Array, side: float, fade: float) -> NDArray[np.bool_]:
    threshold = _threshold(moves)
    calm, left = np.empty(len(moves), bool), 0.0
    for day, move in enumerate(side * moves):
        calm[day] = abs(move) <= threshold and left <= threshold / _SPIKE_DEVIATIONS
        left = left * math.exp(-fade) + (move if move > threshold else 0)
    return calm


def _fit_spikes(returns: Returns, given: Mapping[str, object]) -> dict[str, float]:
    """An exponential jump's excess over a threshold has the same law. That shows small ones."""
    size = given_number(given, "spike_size")
    side = math.copysign(1, size or 1)
    moves = side * returns.moves
    threshold = _threshold(moves)
    days = np.flatnonzero(moves[:-1] > threshold)
    if len(days) < _FEWEST_SPIKES or not threshold:
        raise InputError(
            f"its history shows {len(days)} spike(s), which is too few to fit. Lengthen window, or "
            f"give {', '.join(SPIKE_KEYS)}."
        )
    seen = float(np.mean(moves[days] - threshold))
    kept = 1 + np.median(moves[days + 1] / moves[days])  # after one day
    fade = -math.log(min(max(kept, 0.05), 0.95))
    # A spike has faded by about half a day when it is first seen.
    return {
        "spike_size": side * seen * math.exp(fade / 2),
        "spike_rate": len(days)
        / len(moves)
        * returns.per_year
        * math.exp(min(threshold / seen, 2)),
        "spike_reversion": fade * returns.per_year,
    }
