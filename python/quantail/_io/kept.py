"""A book's arguments, kept so that it can be built again."""

import os
from collections.abc import Iterable, Iterator, Mapping
from itertools import islice
from pathlib import Path
from typing import Any

from quantail._base import limits


def kept(value: Any, copies: dict[int, Any] | None = None) -> Any:
    """A copy that neither a later change to `value` nor its being used up can touch. A frame that
    serves many assets is copied once."""
    copies = {} if copies is None else copies
    if isinstance(value, Mapping):
        return {key: kept(part, copies) for key, part in value.items()}
    if isinstance(value, list | Iterator):
        return [kept(part, copies) for part in islice(value, limits.LOANS + 1)]
    if not (hasattr(type(value), "copy") and hasattr(type(value), "ndim")):
        return value
    if id(value) not in copies:
        copies[id(value)] = value, value.copy()  # the first is held, so that its id is not reused
    return copies[id(value)][1]


def named_files(folder: str | os.PathLike[str], values: Iterable[object]) -> set[Path]:
    """Those that some changed arguments may name, which must be read again."""
    paths = (value for value in values if isinstance(value, str | os.PathLike))
    return {Path(folder, str(path).partition("#")[0]) for path in paths}
