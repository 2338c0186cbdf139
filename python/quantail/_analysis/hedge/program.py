"""The least CVaR plus costs on weighted scenarios, as a linear program.

With L the book's loss, A the instruments' and p the probabilities, it is the least over t and q of

    t + sum of p (L + A q - t)+ / (1 - level) + sum of cost |q|

(Rockafellar and Uryasev, 2000). Its dual has a row for each instrument, and a bounded variable for
each scenario, which suits the dual simplex method. The quantities are the rows' multipliers.
"""

from dataclasses import dataclass

import numpy as np

from quantail import _core
from quantail._base.arrays import Array
from quantail._base.errors import InputError
from quantail._io.columns import Mask

_FEWEST_NEAR = 500  # scenarios that the program starts with, on each side of VaR
_SHARE_NEAR = 0.04
_MOST_PASSES = 60
_PRECISION = 1e-5  # of the mean excess over VaR


@dataclass(frozen=True)
class Scenarios:
    probabilities: Array
    book: Array
    instruments: Array  # a row for each

    def losses(self, quantities: Array) -> Array:
        return self.book + quantities @ self.instruments

    def sample(self, quantities: Array) -> _core.WeightedSample:
        """Return the losses of the book with these quantities of the instruments."""
        return _core.WeightedSample(self.losses(quantities), self.probabilities, 1.0)

    def merged(self, is_near: Mask, is_above: Mask) -> "Scenarios":
        """Return the scenarios that are near VaR, and the mean of the others on each side."""
        sides = (
            np.column_stack([~is_near & is_above, ~is_near & ~is_above])
            * self.probabilities[:, None]
        )
        masses = sides.sum(axis=0)
        sides = sides[:, masses > 0] / masses[masses > 0]
        return Scenarios(
            np.concatenate([self.probabilities[is_near], masses[masses > 0]]),
            np.concatenate([self.book[is_near], self.book @ sides]),
            np.hstack([self.instruments[:, is_near], self.instruments @ sides]),
        )


@dataclass(frozen=True)
class Limits:
    """All are finite."""

    lowest: Array
    highest: Array
    costs: Array


def least_cvar(scenarios: Scenarios, tail: float, limits: Limits, start: Array) -> Array:
    """Scenarios that stay on one side of VaR count only by their mean. So the program starts with
    those near VaR at `start`, and takes in any that its answer moves across, until none are."""
    sample = scenarios.sample(start)
    order, place = sample.order, sample.var_rank(tail)
    reach = max(_FEWEST_NEAR, int(_SHARE_NEAR * len(order)))
    is_near, is_above = np.zeros((2, len(order)), bool)
    is_near[order[max(place - reach, 0) : place + reach]] = is_above[order[:place]] = True
    for _ in range(_MOST_PASSES):
        quantities, var = _solve(scenarios.merged(is_near, is_above), tail, limits)
        excesses = scenarios.losses(quantities) - var
        # By how much each one's merging understates the objective.
        errors = (
            np.where(is_above, -excesses, excesses).clip(0) * scenarios.probabilities * ~is_near
        )
        if errors.sum() <= _PRECISION * (scenarios.probabilities @ excesses.clip(0)):
            break
        worst = np.argsort(-errors)[: max(reach, int(is_near.sum()) // 2)]
        is_near[worst[errors[worst] > 0]] = True
    return quantities


def _solve(scenarios: Scenarios, tail: float, limits: Limits) -> tuple[Array, float]:
    """Return the best quantities, and the VaR that they leave."""
    from scipy.optimize import linprog

    count, size = len(limits.costs), len(scenarios.book)
    # The variables: each scenario's share of the tail, times `size` so that it is near 1; a
    # subgradient of each cost; and the multipliers of the lower and the upper bounds.
    unit = np.eye(count + 1, count)
    rows = np.vstack([scenarios.instruments, np.ones(size)])
    lowest = np.concatenate([np.zeros(size), -size * limits.costs, np.zeros(2 * count)])
    shares = size * scenarios.probabilities / tail
    highest = np.concatenate([shares, size * limits.costs, np.full(2 * count, np.inf)])
    found = linprog(
        np.concatenate([-scenarios.book, np.zeros(count), -limits.lowest, limits.highest]),
        A_eq=np.hstack([rows, unit, -unit, unit]),
        b_eq=np.append(np.zeros(count), min(size, shares.sum())),
        bounds=np.column_stack([lowest, highest]),
        method="highs-ds",
        options={"presolve": False},
    )
    if found.status:
        raise InputError(
            f"the hedge's linear program failed ({found.message}). Narrow the bounds, or give "
            "fewer instruments."
        )
    quantities: Array = found.eqlin.marginals[:count].clip(limits.lowest, limits.highest)
    return quantities, -float(found.eqlin.marginals[count])
