from abc import abstractmethod
from typing import ClassVar

from quantail._input.definition import Definition, Positive, Terms


class Asset(Definition):
    """A price today, and a law for its future."""

    spot: Positive

    _takes_implied_vol: ClassVar[bool] = False

    @abstractmethod
    def _terms(self) -> Terms: ...
