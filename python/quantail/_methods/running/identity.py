"""Tells whether a checkpoint is from this loss."""

import hashlib
from collections.abc import Callable, Mapping
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np

from quantail import _core
from quantail._base.arrays import Array
from quantail._base.definition import Definition
from quantail._credit.model import FlatLoans
from quantail._portfolio.definition import BookDefinition
from quantail._portfolio.holdings import Holdings


class Identity:
    """A book is known by its whole definition, and a function by its values at a few points."""

    def __init__(
        self,
        book: BookDefinition | FlatLoans | None,
        sampled: _core.Loss,
        psi: Callable[[Array], Array] | None,
    ) -> None:
        self._book, self._dimension, self._values = book, sampled.dimension, np.zeros(0)
        has_functions = isinstance(book, BookDefinition) and "custom" in book.holdings.kinds()
        if psi or not book or has_functions:
            waves = 4 * np.sin(np.arange(1, sampled.dimension + 1) * np.array([[1.0], [2.3]]))
            of_normals = _core.NormalScores(_core.selected_kernels(), sampled)
            losses = of_normals.evaluate(np.vstack([waves, -waves]))
            self._values = np.concatenate([losses, psi(losses)]) if psi else losses

    def saved(self, file_format: int) -> dict[str, Any]:
        digest = hashlib.sha256(str(self._dimension).encode())
        if isinstance(self._book, FlatLoans):
            digest.update(self._book.digest())
        elif self._book:
            digest.update(_in_format_1(self._book) if file_format == 1 else _encoded(self._book))
        return {
            "definition": digest.hexdigest(),
            "values": [x if np.isfinite(x) else None for x in self._values.tolist()],
        }

    def matches(self, saved: Mapping[str, Any], file_format: int) -> bool:
        own = self.saved(file_format)
        theirs, ours = (np.array(each["values"], float) for each in (saved, own))
        return (
            saved["definition"] == own["definition"]
            and theirs.shape == ours.shape
            and np.allclose(theirs, ours, 1e-9, 0, True)
        )


def _words(value: object) -> str:
    """Twelve digits survive a change of machine, and absent defaults survive new keys."""
    if callable(value):  # it is known by its values
        return "function"
    if isinstance(value, Definition):
        kind = type(value)
        given = sorted((key, own) for key, own in value if own != kind.model_fields[key].default)
        return f"{kind.__name__}{_words(given)}"
    if is_dataclass(value):
        each = ((field, getattr(value, field.name)) for field in fields(value))
        written = ((field.name, _words(own), _words(field.default)) for field, own in each)
        return _words(sorted(f"{key}={own}" for key, own, default in written if own != default))
    if isinstance(value, Holdings):
        return _words(value.positions())
    if isinstance(value, np.ndarray):
        return hashlib.sha256(_rounded(value)).hexdigest()
    if isinstance(value, Mapping):
        return _words(list(value.items()))
    if isinstance(value, list | tuple):
        return f"({','.join(map(_words, value))})"
    return f"{value:.12g}" if isinstance(value, float) else repr(value)


def _encoded(value: object) -> bytes:
    return _words(value).encode(errors="replace")


def _rounded(matrix: Array) -> bytes:
    return np.rint(matrix * 1e10).astype("<i8").tobytes()


def _in_format_1(book: BookDefinition) -> bytes:
    """That format knew a book by these fields alone."""
    listed = [book.horizon, book.rate, book.funded, book.as_of, book.assets, book.holdings]
    matrices = (book.correlation.matrix, book.correlation.loadings)
    return _encoded(listed) + b"".join(_rounded(each) for each in matrices if each is not None)
