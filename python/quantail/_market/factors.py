"""What futures curves and yield curves share: several factors, each of which is an asset."""

import datetime
from abc import abstractmethod
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import Annotated, Any

import numpy as np
from pydantic import PlainValidator

from quantail._base import limits, values
from quantail._base.arrays import Array
from quantail._market.asset import Asset
from quantail._market.correlation import Correlation, require_room_for_matrix


def one_or_each(parse: values.Parser[Any]) -> values.Parser[Any]:
    def parse_all(value: object) -> Any:
        items = values.items(value)
        return parse(items[0]) if len(items) == 1 else tuple(map(parse, items))

    return parse_all


def parse_tenors(value: object) -> tuple[float | str, ...]:
    tenors = [values.time(each) for each in values.items(value)]
    periods = tuple(each for each in tenors if not isinstance(each, datetime.date))
    if not 0 < len(periods) == len(tenors) <= limits.TENORS:
        raise ValueError(f'must list up to {limits.TENORS} periods, like ["6m", "2y"], not dates.')
    if any(a >= b for a, b in pairwise(in_years(periods))):
        raise ValueError("must rise, from the shortest to the longest, with no repeats.")
    return periods


def in_years(tenors: Iterable[object]) -> list[float]:
    return [values.years(tenor, None) for tenor in tenors]


def _tenor_correlation(value: object) -> Any:
    coefficient = values.between(-1, 1)
    if isinstance(value, str) or not isinstance(value, Iterable):
        return coefficient(value)
    return tuple(tuple(map(coefficient, values.items(row))) for row in value)


Tenors = Annotated[Sequence[float | str], PlainValidator(parse_tenors)]
TenorCorrelation = Annotated[float | Sequence[Sequence[float]], PlainValidator(_tenor_correlation)]


def for_each_tenor(key: str, given: Any, size: int) -> list[float]:
    each = list(given) if isinstance(given, tuple) else [given] * size
    if len(each) != size:
        raise ValueError(f"{key} has {len(each)} values for {size} tenors. Give one for each.")
    return each


def tenor_matrix(given: Any, size: int) -> Array:
    if given is None and size > 1:
        raise ValueError("tenor_correlation is missing. Add it, or a history.")
    if isinstance(given, tuple) and [len(row) for row in given] != [size] * size:
        raise ValueError(f"tenor_correlation must be one number, or {size} rows of {size}.")
    matrix: Array = (
        np.array(given) if isinstance(given, tuple) else np.where(np.eye(size), 1.0, given or 0.0)
    )
    if abs(matrix - matrix.T).max() > 1e-9 or abs(np.diag(matrix) - 1).max() > 1e-9:
        raise ValueError("tenor_correlation must be symmetric, with 1 on its diagonal.")
    if (least := np.linalg.eigvalsh(matrix)[0]) < -1e-9:
        raise ValueError(
            f"tenor_correlation is impossible: it has the negative eigenvalue {least:.3g}."
        )
    return matrix


class Curve(Asset):
    """It has no state of its own. In a correlation, its name stands for its level."""

    @abstractmethod
    def _factors(self) -> dict[str, Asset]:
        """By the words that follow the curve's name in theirs."""

    @abstractmethod
    def _factor_correlation(self) -> Array: ...

    @abstractmethod
    def _level(self) -> Array:
        """The weight of each factor's standardised move."""


def _loadings_on_level(curve: Curve, within: Array) -> tuple[Array, Array]:
    """The weights that make its level a standard normal, and each factor's correlation with it."""
    weights = curve._level()
    stdev = max(float(weights @ within @ weights), 0.0) ** 0.5
    weights = weights / stdev if stdev > 0 else np.eye(len(weights))[0]
    return weights, within @ weights


def with_factors(given: Correlation, curves: dict[int, Curve]) -> Correlation:
    """Appends the factors of each curve. They meet other assets through its level alone."""
    owners, loadings, blocks = list(range(given.size)), [1.0] * given.size, []
    for index, curve in curves.items():
        within = curve._factor_correlation()
        blocks.append((slice(len(owners), len(owners) + len(within)), within))
        owners += [index] * len(within)
        loadings += _loadings_on_level(curve, within)[1].tolist()
    require_room_for_matrix(len(owners))
    matrix = given.dense()[np.ix_(owners, owners)] * np.outer(loadings, loadings)
    for rows, within in blocks:
        matrix[rows, rows] = within
    return Correlation(len(owners), matrix)


def with_levels(fitted: Correlation, curves: dict[int, tuple[Curve, list[int]]]) -> Correlation:
    """Puts each curve back at its index, given those of its factors. `fitted` has all the rest."""
    size = fitted.size + len(curves)
    mixing = np.delete(np.eye(size), list(curves), axis=1)
    for index, (curve, factors) in curves.items():
        own = mixing[factors]
        mixing[index] = _loadings_on_level(curve, own @ fitted.dense() @ own.T)[0] @ own
    matrix = mixing @ fitted.dense() @ mixing.T
    np.fill_diagonal(matrix, 1)
    return Correlation(size, matrix.clip(-1, 1))
