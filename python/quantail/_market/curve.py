"""What futures curves and yield curves share: several risk factors, and a level that they make."""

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
    """A curve moves only through its factors. In a correlation, its name stands for its level."""

    @abstractmethod
    def _factors(self) -> dict[str, Asset]:
        """Return each factor's process, by the label that follows the curve's name in its name."""

    @abstractmethod
    def _factor_correlation(self) -> Array: ...

    @abstractmethod
    def _level(self) -> Array:
        """The weight of each factor's standardised move."""
