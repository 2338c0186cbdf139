import math
from abc import abstractmethod
from typing import ClassVar

from quantail._input.definition import Definition, Positive, Terms


class Asset(Definition):
    """A price today, and a law for its future."""

    spot: Positive

    _takes_implied_vol: ClassVar[bool] = False
    _has_jumps: ClassVar[bool] = False

    @property
    def _highest_moment(self) -> float:
        """Of the price."""
        return math.inf

    @abstractmethod
    def _terms(self) -> Terms: ...
