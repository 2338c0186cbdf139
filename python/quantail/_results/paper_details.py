"""What the paper's procedure reports, besides VaR and CVaR."""

from dataclasses import dataclass, field
from typing import TypeAlias

from quantail._results.stored import LEFT_OUT

Vector: TypeAlias = tuple[float, ...]
Covariance: TypeAlias = tuple[tuple[float, float], tuple[float, float]]


@dataclass(frozen=True, kw_only=True)
class Trajectory:
    """Some states of the paper's recursion, for plots.

    Attributes
    ----------
    steps
        Their numbers, which run from 0 through both phases.
    var, cvar, var_shift, cvar_shift
        The paper's xi, C, theta and mu after each.

    Examples
    --------
    >>> import quantail as qt
    >>> loss = qt.CustomLoss(lambda x: x[:, 0], qt.Normal())
    >>> details = qt.estimate(loss, method=qt.Paper(steps=100_000), seed=1)[0.99].paper
    >>> details.trajectory.steps[0], round(details.trajectory.var[-1])
    (0, 2)
    """

    steps: tuple[int, ...]
    var: Vector
    cvar: Vector
    var_shift: tuple[Vector, ...]
    cvar_shift: tuple[Vector, ...]


@dataclass(frozen=True, kw_only=True)
class PaperDetails:
    """The recursion at one level.

    Attributes
    ----------
    steps
        Of Phase II.
    var_shift, cvar_shift
        The last theta and mu: translations, or Esscher tilts.
    covariance
        Of ``sqrt(steps)`` times the errors of (VaR, CVaR), by Theorem 3.2.
    naive_covariance
        The same with no change of measure, by Theorem 2.4.
    var_ratio, cvar_ratio
        The estimated variance ratios: naive over this procedure's, step for step.
    trajectory
        None in a result that was read from JSON.

    Examples
    --------
    >>> import quantail as qt
    >>> loss = qt.CustomLoss(lambda x: x[:, 0], qt.Normal())
    >>> details = qt.estimate(loss, method=qt.Paper(steps=100_000), seed=1)[0.99].paper
    >>> details.var_ratio > 20
    True
    """

    steps: int
    var_shift: Vector
    cvar_shift: Vector
    covariance: Covariance
    naive_covariance: Covariance
    var_ratio: float
    cvar_ratio: float
    trajectory: Trajectory | None = field(
        default=None, repr=False, compare=False, metadata=LEFT_OUT
    )
