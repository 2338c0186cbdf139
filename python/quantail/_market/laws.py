"""Laws for the risk factors of a custom loss."""

from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from quantail._base import limits, values
from quantail._base.arrays import Array
from quantail._base.definition import Terms
from quantail._base.errors import InputError, shown
from quantail._market.covariance import checked_moments, covariance_root

_dimension = values.whole(1, limits.DIMENSION)


def _parse_fields(law: object, **parsers: values.Parser[object]) -> None:
    for key, parse in parsers.items():
        object.__setattr__(law, key, values.checked(key, getattr(law, key), parse))


def check_skew(alpha: float, beta: float) -> None:
    if not abs(beta) < alpha:
        raise InputError(f"beta = {beta:g} must lie strictly between -alpha and alpha = {alpha:g}.")


def _degrees_of_freedom(value: object) -> float:
    if (df := values.number(value)) < 1:
        raise ValueError("must be at least 1.")
    return df


@dataclass(frozen=True)
class Normal:
    """Normal factors: independent and standard, unless they have a mean or a covariance.

    Parameters
    ----------
    dimension
        The number of factors: 1, or as many as `mean` or `cov` has.
    mean
        One for all, or one for each.
    cov
        Their covariance matrix. It may be singular.

    Examples
    --------
    >>> import quantail as qt
    >>> loss = qt.CustomLoss(lambda x: x.sum(axis=1), qt.Normal(3))
    >>> round(qt.estimate(loss, seed=1)[0.99].var.value, 1)
    4.0
    """

    dimension: int = 1
    _: KW_ONLY
    mean: Any = field(default=None, repr=False)
    cov: Any = field(default=None, repr=False)

    def __post_init__(self) -> None:
        _parse_fields(self, dimension=_dimension)
        if self.mean is not None or self.cov is not None:
            mean, cov = checked_moments(self.dimension, self.mean, self.cov)
            object.__setattr__(self, "dimension", len(mean))
            object.__setattr__(self, "mean", tuple(mean.tolist()))
            object.__setattr__(self, "cov", tuple(map(tuple, cov.tolist())))
            self._root  # noqa: B018 - it refuses an impossible matrix

    @cached_property
    def _root(self) -> Array:
        return covariance_root(np.array(self.cov))

    def _parts(self) -> list[tuple[Terms, int]]:
        return [(("normal", {}), self.dimension if self.cov is None else self._root.shape[1])]


@dataclass(frozen=True)
class StudentT:
    """Independent Student-t factors of scale 1. Their variance is ``df / (df - 2)``.

    Parameters
    ----------
    df
        The degrees of freedom, at least 1.
    dimension
        The number of factors.

    Examples
    --------
    >>> import quantail as qt
    >>> loss = qt.CustomLoss(lambda x: x[:, 0], qt.StudentT(df=5))
    >>> round(qt.estimate(loss, seed=1)[0.99].var.value, 1)
    3.4
    """

    df: float
    dimension: int = 1

    def __post_init__(self) -> None:
        _parse_fields(self, df=_degrees_of_freedom, dimension=_dimension)

    def _parts(self) -> list[tuple[Terms, int]]:
        return [(("student_t", {"df": self.df}), self.dimension)]


@dataclass(frozen=True)
class NIG:
    """Independent normal inverse Gaussian factors (Barndorff-Nielsen, 1997).

    ``ln E[exp(s X)] = mu s + delta (sqrt(alpha^2 - beta^2) - sqrt(alpha^2 - (beta + s)^2))``.

    Parameters
    ----------
    alpha, beta
        How fast the tails fall, and the skew. ``abs(beta) < alpha``.
    delta, mu
        The scale and the location.
    dimension
        The number of factors.

    Examples
    --------
    >>> import quantail as qt
    >>> loss = qt.CustomLoss(lambda x: x[:, 0], qt.NIG(alpha=2, beta=0.2, delta=0.8))
    >>> round(qt.estimate(loss, seed=1)[0.99].var.value, 1)
    1.8
    """

    alpha: float
    beta: float
    delta: float
    mu: float = 0.0
    dimension: int = 1

    def __post_init__(self) -> None:
        _parse_fields(self, alpha=values.positive, beta=values.number, delta=values.positive)
        _parse_fields(self, mu=values.number, dimension=_dimension)
        check_skew(self.alpha, self.beta)

    def _parts(self) -> list[tuple[Terms, int]]:
        numbers = {key: getattr(self, key) for key in ("alpha", "beta", "delta", "mu")}
        return [(("nig", numbers), self.dimension)]


@dataclass(frozen=True, init=False)
class Independent:
    """The factors of several laws, side by side.

    Parameters
    ----------
    *laws
        In the order of their columns.

    Examples
    --------
    >>> import quantail as qt
    >>> qt.Independent(qt.Normal(3), qt.StudentT(4)).dimension
    4
    """

    laws: tuple["Law", ...]

    def __init__(self, *laws: "Law") -> None:
        object.__setattr__(self, "laws", tuple(map(checked_law, laws or [None])))
        limits.require_within(self.dimension, limits.DIMENSION, "factors", "Use fewer.")

    @property
    def dimension(self) -> int:
        return sum(law.dimension for law in self.laws)

    def _parts(self) -> list[tuple[Terms, int]]:
        return [part for law in self.laws for part in law._parts()]


Law: TypeAlias = Normal | StudentT | NIG | Independent


def checked_law(law: object) -> Law:
    if not isinstance(law, Law):
        raise InputError(f"law = {shown(law)} is not a law. Give one like Normal(5).")
    return law


def _leaves(law: Law) -> list[Normal | StudentT | NIG]:
    return (
        [leaf for own in law.laws for leaf in _leaves(own)]
        if isinstance(law, Independent)
        else [law]
    )


def flat_factors(law: Law) -> tuple[list[tuple[Terms, int]], Array, Array]:
    """The laws of some independent sources, and the mean and the matrix that make the factors from
    them. Those two are empty if the factors are the sources."""
    leaves = _leaves(law)
    if all(getattr(own, "cov", None) is None for own in leaves):
        return law._parts(), np.zeros(0), np.zeros((0, 0))
    from scipy.linalg import block_diag

    limits.require_within(law.dimension, limits.ASSETS_IN_A_MATRIX, "factors", "Use fewer.")
    moments = [
        (own.mean, own._root)
        if isinstance(own, Normal) and own.cov
        else (np.zeros(own.dimension), np.eye(own.dimension))
        for own in leaves
    ]
    means, roots = zip(*moments, strict=True)
    return law._parts(), np.concatenate(means), block_diag(*roots)


def centres_and_scales(law: Law) -> tuple[Array, Array]:
    """Each factor's mean and standard deviation. A t that has none gets its scale."""

    def of(own: Normal | StudentT | NIG) -> tuple[Any, Any]:
        if isinstance(own, NIG):
            gamma = (own.alpha**2 - own.beta**2) ** 0.5
            return own.mu + own.delta * own.beta / gamma, own.alpha * (own.delta / gamma**3) ** 0.5
        if isinstance(own, StudentT):
            return 0, (own.df / (own.df - 2)) ** 0.5 if own.df > 2 else 1
        return (own.mean, np.diag(own.cov) ** 0.5) if own.cov else (0, 1)

    each = [[np.broadcast_to(x, own.dimension) for x in of(own)] for own in _leaves(law)]
    centres, scales = np.hstack(each).astype(float)
    return centres, scales
