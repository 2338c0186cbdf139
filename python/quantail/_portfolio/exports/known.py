"""What the reader of an export may ask of the book."""

from collections.abc import Callable
from typing import NamedTuple


class KnownAssets(NamedTuple):
    """What the book says of a name."""

    is_asset: Callable[[str], bool]
    is_currency: Callable[[str], bool] = lambda name: False  # one that has an exchange rate
    own_currency: str | None = None
