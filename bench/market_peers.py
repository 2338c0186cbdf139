"""Plain Monte Carlo in numba for the examples garch-pair and calendar-spread."""

import math
from functools import partial

import numpy as np
from scipy import special, stats

import quantail as qt
from hard_tails import Array
from peers import Peer, compiled, on_all_cores

_GRID = np.linspace(-8, 8, 8193)


def _skewed_t_quantiles(df: float, skew: float) -> Array:
    """Hansen's (1994), at the normal scores of the grid."""
    c = special.gamma((df + 1) / 2) / special.gamma(df / 2) / math.sqrt(math.pi * (df - 2))
    a = 4 * skew * c * (df - 2) / (df - 1)
    below, above = stats.norm.cdf(_GRID), stats.norm.sf(_GRID)
    left = (1 - skew) * stats.t.ppf(below / (1 - skew), df)
    right = (1 + skew) * stats.t.isf(above / (1 + skew), df)
    unit = np.where(below < (1 - skew) / 2, left, right) * math.sqrt(1 - 2 / df)
    return (unit - a) / math.sqrt(1 + 3 * skew**2 - a**2)


@compiled
def _garch_loop(
    days: int, root: Array, assets: Array, tables: Array, rng: np.random.Generator, losses: Array
) -> None:
    """`assets` has a row of value, first variance, omega, both alphas and beta for each."""
    size, step = len(assets), _GRID[1] - _GRID[0]
    normals, moves, variances = np.empty(size), np.empty(size), np.empty(size)
    for n in range(len(losses)):
        moves[:], variances[:] = 0.0, assets[:, 1]
        for _ in range(days):
            for i in range(size):
                normals[i], score = rng.standard_normal(), 0.0
                for j in range(i + 1):
                    score += root[i, j] * normals[j]
                place = (score - _GRID[0]) / step
                k = int(place)
                shock = tables[i, k] + (place - k) * (tables[i, k + 1] - tables[i, k])
                move = math.sqrt(variances[i]) * shock
                alpha = assets[i, 3] if move > 0 else assets[i, 4]
                variance = assets[i, 2] + alpha * move * move + assets[i, 5] * variances[i]
                variances[i] = min(variance, 25 * assets[i, 1])
                moves[i] += move
        loss = 0.0
        for i in range(size):
            x = moves[i]
            loss += assets[i, 0] * (1 - (math.exp(x) if x < 0.25 else math.exp(0.25) * (0.75 + x)))
        losses[n] = loss


def garch_stocks(book: qt.Book) -> Peer:
    """One stock on each asset. The quantiles of the shocks are read from a table."""
    held = [(book.assets[own.asset], own.quantity) for own in book.positions]
    assets = np.array(
        [
            (size * a.spot, a.vol**2 / 252, a.omega, a.alpha_up, a.alpha_down, a.beta)
            for a, size in held
        ]
    )
    tables = np.array([_skewed_t_quantiles(a.df, a.skew) for a, _ in held])
    root = np.linalg.cholesky(book.correlation)
    return on_all_cores(partial(_garch_loop, round(252 * book.horizon), root, assets, tables))


@compiled
def _black_call(forward: float, strike: float, spread: float) -> float:
    d1 = math.log(forward / strike) / spread + spread / 2
    return (forward * math.erfc(-d1 * 0.5**0.5) - strike * math.erfc((spread - d1) * 0.5**0.5)) / 2


@compiled
def _curve_loop(contracts: Array, stake: float, rng: np.random.Generator, losses: Array) -> None:
    """A row has a size, a median price, two loadings, and a call's strike and spread, or zeros."""
    for n in range(len(losses)):
        first, second, value = rng.standard_normal(), rng.standard_normal(), 0.0
        for k in range(len(contracts)):
            price = contracts[k, 1] * math.exp(contracts[k, 2] * first + contracts[k, 3] * second)
            if contracts[k, 5] > 0:
                price = _black_call(price, contracts[k, 4], contracts[k, 5])
            value += contracts[k, 0] * price
        losses[n] = stake - value


def futures_curve(book: qt.Book) -> Peer:
    """Futures, strips and calls on one two-factor curve, with periods in months."""
    curve, horizon = book.assets[book.positions[0].asset], book.horizon
    speed, joint = curve.reversion, curve.vol * curve.long_vol * curve.factor_correlation

    def years(period: str) -> float:
        return int(period.removesuffix("m")) / 12

    def moments(start: float, end: float, delivery: float) -> tuple[float, float]:
        """The variance of a contract's log move, and its covariance with the long-term factor."""
        near, far = (math.exp(-speed * (delivery - time)) for time in (end, start))
        shared = joint * (near - far) / speed
        lasting = curve.long_vol**2 * (end - start)
        fading = curve.vol**2 * (near**2 - far**2) / (2 * speed)
        return fading + 2 * shared + lasting, shared + lasting

    dates, prices = [years(period) for period, _ in curve.curve], [p for _, p in curve.curve]
    rows, stake = [], 0.0
    for own in book.positions:
        size, end = own.quantity * own.multiplier, years(own.maturity)
        is_call = isinstance(own, qt.Call)
        first = years(own.future_maturity if is_call else own.start or own.maturity)
        for delivery in [first] if is_call else np.linspace(first, end, own.deliveries or 1):
            price = float(np.interp(delivery, dates, prices))
            variance, shared = moments(0, horizon, delivery)
            lasting = shared / (curve.long_vol * horizon**0.5)
            law = (price * math.exp(-variance / 2), lasting, math.sqrt(variance - lasting**2))
            if is_call:
                today, later = (moments(time, end, delivery)[0] ** 0.5 for time in (0, horizon))
                stake += size * math.exp(-book.rate * end) * _black_call(price, own.strike, today)
                rows.append((size * math.exp(book.rate * (horizon - end)), *law, own.strike, later))
            else:
                stake += size * price
                rows.append((size, *law, 0, 0))
    return on_all_cores(partial(_curve_loop, np.array(rows), stake))
