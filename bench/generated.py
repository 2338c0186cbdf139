"""Scores the default method on generated losses whose VaR and CVaR are known.

Run it as: python bench/generated.py [--first 0] [--count 500]

A run is confident if it converged with no warning. Each problem's number is its seed.
"""

import argparse
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy import special

import quantail as qt
from convolution import Array, Term, exact

WORST_MISS = 3.5
LEVELS = (0.95, 0.99, 0.99, 0.999, 0.9999)
LIMITS = (
    *({"evaluations": count} for count in (1_000, 3_000, 10_000, 30_000, 100_000)),
    *({"rel_tol": tolerance, "evaluations": 1_000_000} for tolerance in (0.05, 0.01)),
)


@dataclass(frozen=True)
class Shape:
    """A sum of terms, each on its own normal. `joint` is a jump when two more pass bounds."""

    terms: list[Term]
    joint: tuple[float, float, float] | None = None  # its size, and the two bounds

    @property
    def factors(self) -> int:
        return sum(copies for _, copies in self.terms) + 2 * bool(self.joint)

    def __call__(self, y: Array) -> Array:
        losses, first = np.zeros(len(y)), 0
        for function, copies in self.terms:
            losses += function(y[:, first : first + copies]).sum(axis=1)
            first += copies
        if self.joint:
            size, a, b = self.joint
            losses += size * ((y[:, first] > a) & (y[:, first + 1] > b))
        return losses

    def of_single_normals(self) -> list[Term]:
        if not self.joint:
            return self.terms
        size, a, b = self.joint
        bound = -special.ndtri(special.ndtr(-a) * special.ndtr(-b))
        return [*self.terms, (lambda z: size * (z > bound), 1)]


def _some(rng: Generator, most: int) -> int:
    return int(np.exp(rng.uniform(0, np.log(most + 1))))


def sums(rng: Generator, dimension: int, level: float) -> Shape:
    """Prices, options or exponentials, beside a linear rest."""
    s, k, rest = rng.uniform(0.1, 0.6), rng.uniform(0, 1.5), rng.uniform(0.1, 1.5)
    function = (
        lambda z: np.exp(s * z),
        lambda z: np.maximum(z - k, 0),
        lambda z: np.maximum(abs(z) - k, 0),
        lambda z: -special.log_ndtr(z),
    )[rng.integers(4)]
    return Shape([(function, _some(rng, dimension - 1)), (lambda z: rest * z, 1)])


def quadratics(rng: Generator, dimension: int, level: float) -> Shape:
    """Delta and gamma of either sign, in up to four groups."""

    def term(gamma: float, delta: float) -> Callable[[Array], Array]:
        return lambda z: (gamma * z + delta) * z

    groups = int(rng.integers(1, min(dimension, 4) + 1))
    gammas = [rng.uniform(0.05, 1), *rng.uniform(-0.6, 0.6, groups - 1)]
    return Shape([(term(g, rng.uniform(0, 1)), _some(rng, dimension // groups)) for g in gammas])


def pockets(rng: Generator, dimension: int, level: float) -> Shape:
    """A linear loss, and a rare jump or option that adds 0.02 to 2 of its deviations to CVaR."""
    chance = (1 - level) * 10 ** rng.uniform(-3, -0.7)
    added, bound = (1 - level) * 10 ** rng.uniform(-1.7, 0.3), -special.ndtri(chance)
    linear: Term = (lambda z: z, 1)
    kind = rng.integers(3 if dimension > 2 else 2)
    if kind == 0:
        return Shape([linear, (lambda z: added / chance * (z > bound), 1)])
    if kind == 1:
        return Shape([linear, (lambda z: added / chance * bound * np.maximum(z - bound, 0), 1)])
    share = rng.uniform(0.35, 0.65)
    bounds = -special.ndtri([chance**share, chance ** (1 - share)])
    return Shape([linear], (added / chance, *bounds))


def heavy_tails(rng: Generator, dimension: int, level: float) -> Shape:
    """Lognormal or Pareto losses."""
    s, index = rng.uniform(0.8, 2), rng.uniform(1.8, 4)
    function = (lambda z: np.exp(s * z), lambda z: special.ndtr(-z) ** (-1 / index))[
        rng.integers(2)
    ]
    return Shape([(function, _some(rng, dimension))])


FAMILIES = (sums, quadratics, pockets, heavy_tails)


@dataclass(frozen=True)
class Score:
    number: int
    family: str
    limit: str
    description: str
    warning: str  # the first, if any
    misses: tuple[float, float]  # of VaR and CVaR, in half-widths


def score(number: int) -> Score:
    rng, family = np.random.default_rng(number), FAMILIES[number % len(FAMILIES)]
    dimension, level = 1 + _some(rng, 499), LEVELS[rng.integers(len(LEVELS))]
    limit, is_rotated = LIMITS[rng.integers(len(LIMITS))], bool(rng.integers(2))
    shape = family(rng, dimension, level)
    basis = np.linalg.qr(rng.normal(size=(dimension, shape.factors)))[0]
    axes = rng.permutation(dimension)[: shape.factors]
    loss = qt.CustomLoss(
        lambda x: shape(np.einsum("nd,dk->nk", x, basis) if is_rotated else x[:, axes]),
        qt.Normal(dimension),
    )
    result = qt.estimate(loss, level, seed=number, threads=1, **limit)
    truth, row = exact(shape.of_single_normals(), level), result[level]

    def miss(found: qt.Estimate, value: float, error: float) -> float:
        return abs(found.value - value) / ((found.high - found.low) / 2 + 2 * error)

    return Score(
        number,
        family.__name__.replace("_", " "),
        f"{limit['rel_tol']:.0%}" if "rel_tol" in limit else f"{limit['evaluations']:,}",
        f"{shape.factors} of {dimension} factors{', rotated' * is_rotated}, level {level}",
        next(iter(result.warnings), "" if result.converged else "not converged"),
        (miss(row.var, truth.var, truth.var_error), miss(row.cvar, truth.cvar, truth.cvar_error)),
    )


def summary(name: str, scores: list[Score]) -> str:
    misses = np.array([s.misses for s in scores if not s.warning]).reshape(-1, 2)
    var, cvar = (misses <= 1).sum(axis=0) / max(len(misses), 1)
    far = (misses.max(axis=1, initial=0) > WORST_MISS).sum()
    warned = 1 - len(misses) / len(scores)
    return f"| {name} | {len(scores)} | {warned:.0%} | {var:.0%} | {cvar:.0%} | {far} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--count", type=int, default=500)
    options = parser.parse_args()
    with ProcessPoolExecutor() as pool:
        scores = list(pool.map(score, range(options.first, options.first + options.count)))
    print("| Problems | Count | Warned | VaR covered | CVaR covered | Misses past 3.5 |")
    print("|---|--:|--:|--:|--:|--:|")
    print(summary("all", scores))
    for key in ("family", "limit"):
        for name in sorted({getattr(s, key) for s in scores}, key=lambda name: (len(name), name)):
            print(summary(name, [s for s in scores if getattr(s, key) == name]))
    for s in scores:
        if not s.warning and max(s.misses) > WORST_MISS:
            print(f"{s.number}: {s.family}, {s.description}, {s.limit}: {max(s.misses):.1f}")


if __name__ == "__main__":
    main()
