"""Nested losses: the error against the inner draws, beside the best uniform scheme.

Run it as: python bench/nested.py cover [SEEDS [DRAWS [CASE ...]]]
       or: python bench/nested.py plot FILE.png
"""

import sys

import numpy as np
from scipy import stats

import quantail as qt
from nested_cases import CASES, Case

DRAWS = [10**5, 3 * 10**5, 10**6, 3 * 10**6, 10**7, 10**8]
AIM = 0.005


def errors(case: Case, draws: int, seeds: int) -> tuple[np.ndarray, np.ndarray, float]:
    """Relative root mean squared errors and coverage, of VaR and CVaR, and the share that
    warned."""
    runs = [qt.estimate(case.loss, case.level, evaluations=draws, seed=s) for s in range(seeds)]
    found = np.array([[(e.value, e.low, e.high) for e in (run.var, run.cvar)] for run in runs])
    truth = np.array([case.var, case.cvar])
    covers = (found[..., 1] <= truth) & (truth <= found[..., 2])
    error = np.sqrt(np.mean((found[..., 0] / truth - 1) ** 2, axis=0))
    return error, covers.mean(axis=0), float(np.mean([bool(run.warnings) for run in runs]))


def uniform_errors(case: Case, draws: np.ndarray) -> np.ndarray:
    """On the option case, with each figure's best number K of plain inner draws. The mean of K is a
    scaled noncentral chi-squared given x, so its law is known, and no run is needed."""
    x, grid = np.linspace(0, 8, 801)[:, None], np.linspace(1, 31, 3001)
    weights, tail = stats.norm.pdf(x[:, 0]) * np.r_[0.5, np.ones(800)] * 0.02, 1 - case.level
    best = np.full((len(draws), 2), np.inf)
    for count in np.unique(np.geomspace(8, 8192, 21).astype(int)):
        above = weights @ stats.ncx2.sf(2 * count * (grid + 1), count, count * x**2)
        var = np.interp(-tail, -above, grid)
        density = -np.interp(var, grid, np.gradient(above, grid))
        beyond = np.linspace(var, grid[-1], 3001)
        chances = np.interp(beyond, grid, above)
        mean = np.trapezoid(chances, beyond)
        square = 2 * np.trapezoid(chances * (beyond - var), beyond)
        biases = np.array([var - case.var, var + mean / tail - case.cvar])
        variances = np.array([tail * (1 - tail) / density**2, (square - mean**2) / tail**2])
        own = np.sqrt(biases**2 + variances * count / draws[:, None]) / [case.var, case.cvar]
        best = np.minimum(best, own)
    return best


def draws_for_the_aim(draws: np.ndarray, found: np.ndarray) -> float:
    """For both figures, between the points that were measured."""
    return float(np.exp(np.interp(-np.log(AIM), -np.log(found.max(axis=1)), np.log(draws))))


def plot(path: str) -> None:
    from matplotlib.figure import Figure

    case, wide = CASES["option"](), np.geomspace(1e5, 1e9, 41)
    ours = np.array(
        [errors(case, n, 40 if n < 10**7 else 20 if n < 10**8 else 6)[0] for n in DRAWS]
    )
    theirs = uniform_errors(case, wide)
    axes = Figure(figsize=(6.4, 4), layout="constrained").add_subplot()
    for k, name in enumerate(("VaR", "CVaR")):
        axes.loglog(DRAWS, 100 * ours[:, k], "o-", color=f"C{k}", label=f"{name}, quantail")
        axes.loglog(
            wide[:31], 100 * theirs[:31, k], "--", color=f"C{k}", label=f"{name}, best uniform"
        )
    axes.set(xlabel="Inner draws", ylabel="Root mean squared error (%)")
    axes.legend()
    axes.figure.savefig(path, dpi=100)
    for draws, own in zip(DRAWS, ours, strict=True):
        other = theirs[np.argmin(abs(np.log(wide / draws)))]
        print(
            f"{draws:.0e} draws: {own[0]:.3%} / {own[1]:.3%}; uniform {other[0]:.2%} / "
            f"{other[1]:.2%}"
        )
    needed = draws_for_the_aim(np.array(DRAWS), ours), draws_for_the_aim(wide, theirs)
    print(
        f"0.5% takes {needed[0]:.1e} draws, against {needed[1]:.1e}: {needed[1] / needed[0]:.0f} "
        "times fewer"
    )


def cover(seeds: str = "100", draws: str = "1e7", *names: str) -> None:
    for name in names or CASES:
        error, coverage, warned = errors(CASES[name](), int(float(draws)), int(seeds))
        print(
            f"{name}: errors {error[0]:.3%} / {error[1]:.3%}, coverage {coverage[0]:.0%} / "
            f"{coverage[1]:.0%}, warned {warned:.0%}"
        )


if __name__ == "__main__":
    {"cover": cover, "plot": plot}[sys.argv[1]](*sys.argv[2:])
