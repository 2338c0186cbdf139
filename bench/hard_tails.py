"""Losses that are hard to sample, each with its exact VaR and CVaR.

Run it to score the default method on them: python bench/hard_tails.py [NAME ...]
"""

import argparse
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy import integrate, optimize, special, stats

import quantail as qt

Array = NDArray[np.float64]


@dataclass
class Problem:
    dimension: int
    tail: float  # 1 - level
    function: Callable[[Array], Array]
    survival: Callable[[float], float]  # P(L > l)
    top: float = 60.0  # no loss beyond it matters
    breaks: tuple[float, ...] = ()  # where the survival function falls abruptly

    @property
    def level(self) -> float:
        return 1 - self.tail

    @property
    def loss(self) -> qt.CustomLoss:
        return qt.CustomLoss(self.function, qt.Normal(self.dimension))

    @cached_property
    def var(self) -> float:
        root = optimize.brentq(lambda x: self.survival(x) - self.tail, -5, self.top, xtol=1e-14)
        return next((atom for atom in self.breaks if abs(atom - root) < 1e-11), root)

    @cached_property
    def cvar(self) -> float:
        ends = sorted({self.var, self.top, *(x for x in self.breaks if x > self.var)})
        return self.var + sum(
            integrate.quad(lambda x: self.survival(x) / self.tail, a, b, epsabs=1e-11, limit=200)[0]
            for a, b in pairwise(ends)
        )


def above(x: float | Array) -> Array:
    return special.ndtr(-x)


def any_of(chances: Array) -> float:
    """The chance that one of some independent events happens."""
    return -np.expm1(np.log1p(-np.minimum(chances, 1 - 1e-16)).sum())


def factors(dimension: int, count: int, oblique: bool) -> Callable[[Array], Array]:
    """Maps points to `count` independent normals: the first axes, or random directions."""
    if not oblique:
        return lambda x: x[:, :count]
    basis = np.linalg.qr(np.random.default_rng(dimension).normal(size=(dimension, count)))[0]
    return lambda x: np.einsum("nd,dk->nk", x, basis)


def uneven_tails(dimension: int, count: int, oblique: bool) -> Problem:
    t, slopes = factors(dimension, count, oblique), np.linspace(1, 3, count)
    offsets = slopes * np.linspace(4, 4.8, count)
    return Problem(
        dimension,
        1e-4,
        lambda x: (slopes * t(x) - offsets).max(axis=1),
        lambda x: any_of(above((x + offsets) / slopes)),
    )


def far_tail(dimension: int, oblique: bool) -> Problem:
    """One scenario in 3.5 million carries nine tenths of the CVaR."""
    t, jump, chance = factors(dimension, 2, oblique), 1e6, above(5)
    return Problem(
        dimension,
        1e-2,
        lambda x: t(x)[:, 0] + jump * (t(x)[:, 1] > 5),
        lambda x: (1 - chance) * above(x) + chance * above(x - jump),
        top=jump + 10,
        breaks=(10, jump - 10),
    )


def late_tail(dimension: int, oblique: bool) -> Problem:
    """The second tail overtakes the first only at the last stage."""
    t = factors(dimension, 2, oblique)
    return Problem(
        dimension,
        1e-6,
        lambda x: (t(x) * [1, 10] - [0, 43]).max(axis=1),
        lambda x: any_of(above(np.array([x, (x + 43) / 10]))),
    )


def one_direction(
    dimension: int,
    tail: float,
    function: Callable[[Array], Array],
    survival: Callable[[float], float],
    breaks: tuple[float, ...] = (),
) -> Problem:
    t = factors(dimension, 1, oblique=True)
    return Problem(dimension, tail, lambda x: function(t(x)[:, 0]), survival, breaks=breaks)


def four_branches(x: Array) -> Array:
    total, gap = abs(x[:, 0] + x[:, 1]) / np.sqrt(2), abs(x[:, 0] - x[:, 1])
    return -np.minimum(3 + 0.1 * gap**2 - total, 7 / np.sqrt(2) - gap)


def four_branches_survival(x: float) -> float:
    def density(v: float) -> float:
        return stats.norm.pdf(v) * min(2 * above(x + 3 + 0.2 * v**2), 1)

    edge = max(3.5 + x / np.sqrt(2), 0)
    return 2 * (above(edge) + integrate.quad(density, 0, edge, epsabs=0, epsrel=1e-11)[0])


def product_survival(x: float) -> float:
    """The product of two normals has the density K0(|x|) / pi."""
    tail = integrate.quad(special.k0, abs(x + 3), np.inf, epsabs=0, epsrel=1e-11)[0] / np.pi
    return tail if x > -3 else 1 - tail


def nearly_quadratic(dimension: int) -> Problem:
    offset = np.linspace(-0.2, 0.4, dimension)
    law = stats.ncx2(dimension, offset @ offset)
    return Problem(dimension, 1e-4, lambda x: ((x + offset) ** 2).sum(axis=1), law.sf, top=600)


PROBLEMS = {
    # Public problems, at the level where VaR is 0.
    "four-branches": Problem(2, 2.222795e-3, four_branches, four_branches_survival, top=12),
    "sum-of-ten": Problem(
        10, 2.866516e-7, lambda x: x.sum(axis=1) - 5 * 10**0.5, lambda x: above(5 + x / 10**0.5)
    ),
    "product": Problem(2, 9.819299e-3, lambda x: x[:, 0] * x[:, 1] - 3, product_survival),
    # Our own.
    "uneven-8-oblique": uneven_tails(8, 8, oblique=True),
    "uneven-4-in-30-oblique": uneven_tails(30, 4, oblique=True),
    "uneven-40-in-60": uneven_tails(60, 40, oblique=False),
    "uneven-10-in-100-oblique": uneven_tails(100, 10, oblique=True),
    "uneven-200": uneven_tails(200, 200, oblique=False),
    "far-in-2": far_tail(2, oblique=True),
    "far-in-10-oblique": far_tail(10, oblique=True),
    "far-in-200": far_tail(200, oblique=False),
    "late-in-2": late_tail(2, oblique=True),
    "late-in-15-oblique": late_tail(15, oblique=True),
    "late-in-100": late_tail(100, oblique=False),
    "flat-in-50": one_direction(
        50, 1e-6, lambda t: (t - 4).clip(0), lambda x: above(x + 4) if x >= 0 else 1
    ),
    "flat-to-var": one_direction(
        5, 1e-2, lambda t: (t - 4).clip(0), lambda x: above(x + 4) if x >= 0 else 1, (0,)
    ),
    "capped": one_direction(
        5, 1e-3, lambda t: t.clip(max=3.3), lambda x: above(x) * (x < 3.3), (3.3,)
    ),
    "two-sided-in-200": one_direction(200, 1e-5, abs, lambda x: min(2 * above(x), 1)),
    "linear-in-1000": one_direction(1000, 1e-8, lambda t: t, above),
    "linear-at-90": one_direction(20, 0.1, lambda t: t, above),
    "all-of-three": Problem(3, 1e-6, lambda x: x.min(axis=1), lambda x: above(x) ** 3),
    "quadratic-in-100": nearly_quadratic(100),
    "exponentials-in-20": Problem(
        20, 1e-6, lambda x: -special.log_ndtr(x).sum(axis=1), stats.gamma(20).sf, top=200
    ),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=list(PROBLEMS))
    parser.add_argument("--seeds", type=int, default=100)
    parser.add_argument("--evaluations", type=int, default=2**17)
    options = parser.parse_args()
    print("For VaR, then CVaR: root mean squared error, coverage of the 95% intervals, and the")
    print("worst miss, in half-widths, among runs that gave no warning.")
    for name in options.names:
        problem = PROBLEMS[name]
        runs = [
            qt.estimate(problem.loss, problem.level, evaluations=options.evaluations, seed=seed)
            for seed in range(options.seeds)
        ]
        quiet = np.array([not run.warnings for run in runs])
        line = f"{name:24}"
        for measure in ("var", "cvar"):
            found = [getattr(run.levels[0], measure) for run in runs]
            value, low, high = np.array([(e.value, e.low, e.high) for e in found]).T
            truth = getattr(problem, measure)
            misses = abs(value - truth) / np.maximum((high - low) / 2, 1e-300)
            line += f" | {np.sqrt(np.mean((value - truth) ** 2)):8.2g}"
            line += f" {np.mean((low <= truth) & (truth <= high)):4.0%}"
            line += f" {misses[quiet].max(initial=0):7.2g}"
        print(f"{line} | {np.mean(~quiet):4.0%} warned", flush=True)


if __name__ == "__main__":
    main()
