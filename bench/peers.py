"""What a quant would write in place of quantail. Each peer maps a count to that many losses."""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import NamedTuple

import numba
import numpy as np
import QuantLib as ql
from scipy import special

import quantail as qt
from hard_tails import Array
from quantail import _core
from quantail._base.cores import usable_cores
from quantail._portfolio.book import checked
from references import reference
from timing import best_of, timed

Peer = Callable[[int], Array]
compiled = numba.njit(fastmath=True, nogil=True, error_model="numpy")


def seconds_a_scenario(name: str, level: float, run: Peer) -> float:
    """The peer must agree with the reference."""
    run(4)  # compiles
    count = 500
    while (first := timed(partial(run, count)))[0] < 0.4:
        count *= 4
    losses = first[1]
    var = np.quantile(losses, level)
    found = {"var": var, "cvar": var + (losses - var).clip(0).mean() / (1 - level)}
    for measure, value in found.items():
        truth = reference(name, level)[measure]
        if abs(value - truth["value"]) > 4 * truth["plain_sd"] / count**0.5:
            raise SystemExit(
                f"A peer gave {value:g} for the {measure} of {name}, not {truth['value']:g}."
            )
    return min(first[0], best_of(2, partial(run, count))) / count


class Options(NamedTuple):
    """Stocks, calls and puts on lognormal assets, all valued at the horizon."""

    stake: float  # today's value
    spots: Array
    means: Array  # of the log returns
    factor: Array  # lower triangular
    is_diagonal: bool
    holdings: Array  # of stock
    assets: Array  # from here, one for each option
    signs: Array
    quantities: Array
    log_strikes: Array  # these two are discounted to the horizon
    strikes: Array
    spreads: Array


class Plant(NamedTuple):
    """A strip of spark spreads, and one of calls on power. The pairs are power, then gas."""

    stake: float
    spots: Array
    decays: Array
    spreads: Array
    correlation: float
    carries: Array
    heat_rate: float
    running_cost: float
    strike: float
    quantities: Array


def terms_of(book: qt.Book) -> Options | Plant:
    horizon, rate, assets = book.horizon, book.rate, list(book.assets.values())
    stake = checked(book).definition.flat()._compile(
        _core.selected_kernels(), 0
    ).value_today * math.exp(rate * horizon * book.funded)
    spots, vols = (np.array([getattr(asset, key) for asset in assets]) for key in ("spot", "vol"))
    if isinstance(assets[0], qt.ExpOU):
        plant, calls = book.positions
        step, speeds = horizon / plant.deliveries, np.array([asset.reversion for asset in assets])
        unit_variances = -np.expm1(-np.add.outer(speeds, speeds) * step) / np.add.outer(
            speeds, speeds
        )
        spreads = np.sqrt(unit_variances.diagonal())
        correlation = book.correlation[0, 1] * unit_variances[0, 1] / spreads.prod()
        carries = np.exp(rate * (horizon - step * np.arange(1, plant.deliveries + 1)))
        sizes = np.array([plant.quantity, calls.quantity])
        return Plant(
            stake,
            spots,
            np.exp(-speeds * step),
            vols * spreads,
            correlation,
            carries,
            plant.ratio,
            plant.strike,
            calls.strike,
            sizes,
        )
    holdings, options = np.zeros(len(assets)), []
    for kind, numbers in checked(book).definition.positions.terms:
        if kind == "stock":
            holdings[numbers["asset"]] += numbers["quantity"]
        else:
            options.append(
                [numbers[key] for key in ("asset", "sign", "quantity", "strike", "maturity")]
            )
    owners, signs, quantities, strikes, maturities = np.array(options).T.copy()
    owners, left = owners.astype(int), (maturities - horizon).clip(0)
    strikes *= np.exp(-rate * left)
    factor = np.linalg.cholesky(book.correlation) * (vols * horizon**0.5)[:, None]
    is_diagonal = not np.tril(factor, -1).any()
    return Options(
        stake,
        spots,
        (rate - vols**2 / 2) * horizon,
        factor,
        is_diagonal,
        holdings,
        owners,
        signs,
        quantities,
        np.log(strikes),
        strikes,
        vols[owners] * left**0.5,
    )


@compiled
def _options_loop(rng: np.random.Generator, book: Options, losses: Array) -> None:
    (
        _,
        spots,
        means,
        factor,
        is_diagonal,
        holdings,
        assets,
        signs,
        quantities,
        log_strikes,
        strikes,
        spreads,
    ) = book
    size = len(spots)
    normals, logs, prices = np.empty(size), np.empty(size), np.empty(size)
    starts = np.log(spots) + means
    for n in range(len(losses)):
        value = 0.0
        for i in range(size):
            normals[i] = rng.standard_normal()
            move = factor[i, i] * normals[i]
            for j in range(0 if is_diagonal else i):
                move += factor[i, j] * normals[j]
            logs[i] = starts[i] + move
            prices[i] = math.exp(logs[i])
            value += holdings[i] * prices[i]
        for k in range(len(assets)):
            price, sign = prices[assets[k]], signs[k]
            if spreads[k] == 0:
                value += quantities[k] * max(sign * (price - strikes[k]), 0.0)
                continue
            d1 = (logs[assets[k]] - log_strikes[k]) / spreads[k] + spreads[k] / 2
            first = math.erfc(-sign * d1 * 0.5**0.5)
            second = math.erfc(-sign * (d1 - spreads[k]) * 0.5**0.5)
            value += quantities[k] * sign * (price * first - strikes[k] * second) / 2
        losses[n] = book.stake - value


@compiled
def _plant_loop(rng: np.random.Generator, book: Plant, losses: Array) -> None:
    stake, spots, decays, spreads, correlation, carries, heat_rate, cost, strike, sizes = book
    own = math.sqrt(1 - correlation**2)
    for n in range(len(losses)):
        x = y = value = 0.0
        for carry in carries:
            first, second = rng.standard_normal(), rng.standard_normal()
            x = decays[0] * x + spreads[0] * first
            y = decays[1] * y + spreads[1] * (correlation * first + own * second)
            power, gas = spots[0] * math.exp(x), spots[1] * math.exp(y)
            value += carry * (
                sizes[0] * max(power - heat_rate * gas - cost, 0.0)
                + sizes[1] * max(power - strike, 0.0)
            )
        losses[n] = stake - value


def on_all_cores(loop: Callable[[np.random.Generator, Array], None]) -> Peer:
    """With one SFC64 generator a thread."""
    generators = [np.random.Generator(np.random.SFC64(seed)) for seed in range(usable_cores())]

    def run(count: int) -> Array:
        losses = np.empty(count)
        with ThreadPoolExecutor(len(generators)) as pool:
            list(pool.map(loop, generators, np.array_split(losses, len(generators))))
        return losses

    return run


def in_numba(book: qt.Book) -> Peer:
    terms = terms_of(book)
    loop = _options_loop if isinstance(terms, Options) else _plant_loop
    return on_all_cores(lambda rng, losses: loop(rng, terms, losses))


def as_function(book: qt.Book) -> tuple[Callable[[Array], Array], int]:
    """The loss in vectorised numpy, and the number of normals that it takes."""
    terms = terms_of(book)
    if isinstance(terms, Plant):
        return (lambda normals: _plant_losses(terms, normals)), 2 * len(terms.carries)
    return (lambda normals: _option_losses(terms, normals)), len(terms.spots)


def _option_losses(book: Options, normals: Array) -> Array:
    logs = np.log(book.spots) + book.means + normals @ book.factor.T
    prices = np.exp(logs)
    own = prices[:, book.assets]
    if book.spreads.any():
        d1 = book.signs * (
            (logs[:, book.assets] - book.log_strikes) / book.spreads + book.spreads / 2
        )
        values = book.signs * (
            own * special.ndtr(d1) - book.strikes * special.ndtr(d1 - book.signs * book.spreads)
        )
    else:
        values = np.maximum(book.signs * (own - book.strikes), 0)
    return book.stake - prices @ book.holdings - values @ book.quantities


def _plant_losses(book: Plant, normals: Array) -> Array:
    x = y = value = 0.0
    for carry, first, second in zip(book.carries, normals.T[::2], normals.T[1::2], strict=True):
        x = book.decays[0] * x + book.spreads[0] * first
        y = book.decays[1] * y + book.spreads[1] * (
            book.correlation * first + (1 - book.correlation**2) ** 0.5 * second
        )
        power, gas = book.spots[0] * np.exp(x), book.spots[1] * np.exp(y)
        spark = np.maximum(power - book.heat_rate * gas - book.running_cost, 0)
        value += carry * (
            book.quantities[0] * spark + book.quantities[1] * np.maximum(power - book.strike, 0)
        )
    return book.stake - value


def in_numpy(book: qt.Book) -> Peer:
    """In chunks that stay in cache."""
    (function, dimension), rng = as_function(book), np.random.Generator(np.random.SFC64(1))
    chunk = min(8192, 200_000 // len(book.positions))

    def run(count: int) -> Array:
        sizes = np.diff([*range(0, count, chunk), count])
        return np.concatenate(
            [function(rng.standard_normal((dimension, size)).T) for size in sizes]
        )

    return run


def in_quantlib(book: qt.Book) -> Peer:
    """A loop over scenarios, with QuantLib's Black formula or payoff for each position."""
    terms, rng = terms_of(book), np.random.default_rng(1)

    def options(book: Options) -> float:
        prices = book.spots * np.exp(
            book.means + book.factor @ rng.standard_normal(len(book.spots))
        )
        each = zip(
            *(
                a.tolist()
                for a in (
                    book.signs,
                    book.strikes,
                    prices[book.assets],
                    book.spreads,
                    book.quantities,
                )
            ),
            strict=True,
        )
        value = sum(
            size * ql.blackFormula(int(sign), strike, price, spread)
            for sign, strike, price, spread, size in each
        )
        return book.stake - prices @ book.holdings - value

    def plant(book: Plant) -> float:
        spark, call = (
            ql.PlainVanillaPayoff(ql.Option.Call, k) for k in (book.running_cost, book.strike)
        )
        x = y = value = 0.0
        for carry, (first, second) in zip(
            book.carries, rng.standard_normal((len(book.carries), 2)).tolist(), strict=True
        ):
            x = book.decays[0] * x + book.spreads[0] * first
            y = book.decays[1] * y + book.spreads[1] * (
                book.correlation * first + (1 - book.correlation**2) ** 0.5 * second
            )
            power, gas = book.spots[0] * math.exp(x), book.spots[1] * math.exp(y)
            value += carry * (
                book.quantities[0] * spark(power - book.heat_rate * gas)
                + book.quantities[1] * call(power)
            )
        return book.stake - value

    scenario = options if isinstance(terms, Options) else plant
    return lambda count: np.array([scenario(terms) for _ in range(count)])
