"""The calls that one run makes to a user's loss function."""

import hashlib
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from quantail import _core
from quantail._base.arrays import Array, finite_values, point_in_words
from quantail._base.errors import InputError, shown
from quantail._custom.compiled import address_and_arity
from quantail._custom.function import CustomLoss
from quantail._market.laws import flat_factors

_NAME = "the loss function"
_MOST_KEPT = 2**22  # numbers, where each call counts for a few more
_NUMBERS_A_CALL = 3
PROBES = 3  # evaluations that `probe` takes


class Calls:
    """It keeps what a slow function returned, so that no point is asked for twice: by a run that
    resumes, or by one that goes through its scenarios again to explain them."""

    def __init__(self, loss: CustomLoss) -> None:
        self.loss = loss
        # Empty if it returns just the loss, and None until that is known.
        self.parts: tuple[str, ...] | None = tuple(loss.parts) if loss.parts else None
        self.between_calls: Callable[[], None] | None = None
        self._kept: dict[bytes, Array] = {}
        self._room = _MOST_KEPT
        self._compiled: _core.Loss | None = None

    def __getstate__(self) -> dict[str, Any]:
        """A worker keeps nothing."""
        return vars(Calls(self.loss)) | {"_room": 0}

    def _compile(self, kernels: _core.Kernels, seed: int) -> _core.Loss:
        runs, mean, _ = factors = flat_factors(self.loss.law)
        runs = [(("normal", {}), len(mean))] if len(mean) else runs
        if compiled := address_and_arity(self.loss.function):
            loss: _core.Loss = _core.CompiledLoss(*compiled, runs)
            self._compiled, self.parts = loss, ()
        else:
            loss = _core.PythonLoss(self._losses, runs)
        return _core.Affine(kernels, loss, factors) if len(mean) else loss

    def _losses(self, points: Array) -> Array:
        found = self.outputs(points)
        return found[:, 0] if found.shape[1] == 1 else found.sum(axis=1)

    def outputs(self, points: Array) -> Array:
        """A row for each point, and a column for each part."""
        if self._compiled is not None:
            return self._compiled.evaluate(points)[:, None]
        if self.loss.vectorized:
            is_needed_again = self.parts != () or self.loss.names is not None
            return self._remembered(points) if is_needed_again else self._called(points)
        return np.vstack([self._remembered(points[k : k + 1]) for k in range(len(points))])

    def _remembered(self, points: Array) -> Array:
        if not (self._room > 0 or self._kept):
            return self._called(points)
        key = hashlib.blake2b(np.ascontiguousarray(points).data, digest_size=16).digest()
        if (found := self._kept.get(key)) is None:
            found = self._called(points)
            if self._room > 0:
                self._kept[key], self._room = (
                    found.copy(),
                    self._room - found.size - _NUMBERS_A_CALL,
                )
            if self.between_calls and not self.loss.vectorized:
                self.between_calls()
        return found

    def _called(self, points: Array) -> Array:
        function: Any = self.loss.function
        if self.loss.vectorized:
            return self._checked(function(points), points)
        try:
            output = function(points[0].copy())
        except Exception as error:
            error.add_note(
                f"The loss function raised this at {point_in_words(points[0], self.loss.names)}."
            )
            raise
        if hasattr(output, "keys"):
            return self._checked({key: [value] for key, value in output.items()}, points)
        return self._checked([output], points, is_one_point=True)

    def _checked(self, output: Any, points: Array, *, is_one_point: bool = False) -> Array:
        names: tuple[str, ...] | None = None
        if isinstance(output, Mapping) or hasattr(type(output), "columns"):
            keys = list(output) if isinstance(output, Mapping) else list(output.columns)
            names, columns = tuple(map(str, keys)), [output[key] for key in keys]
        elif is_one_point and np.shape(output) == (1, 1) and not self.parts:
            columns = [output[0]]
        elif (table := _as_table(output, len(points))) is not None and (
            table.shape[1] > 1 or self.parts
        ):
            columns = list(table.T)
            names = self.parts or tuple(f"part {k + 1}" for k in range(len(columns)))
        else:
            columns = [output]
        self.parts = (names or ()) if self.parts is None else self.parts
        if (names or ()) != self.parts or len(columns) != max(len(self.parts), 1):
            expected = f"the parts {shown(self.parts)}" if self.parts else "one loss"
            raise InputError(
                f"{_NAME} returned {len(columns)} column(s) {shown(names or '')}, where it must "
                f"return {expected} each time."
            )
        each = [finite_values(_NAME, column, points) for column in columns]
        return each[0][:, None] if len(each) == 1 else np.column_stack(each)

    def probe(self) -> Array:
        """Its losses at one point, asked for three times, in two calls if it is vectorised."""
        _, mean, matrix = flat_factors(self.loss.law)
        point = np.sin(
            2.3 * np.arange(1, (matrix.shape[1] if len(mean) else self.loss.law.dimension) + 1)
        )
        point = mean + matrix @ point if len(mean) else point
        ask = self.outputs if self._compiled is not None else self._called
        sizes = (2, 1) if self.loss.vectorized else (1,) * PROBES
        found: Array = np.vstack([ask(np.tile(point, (size, 1))) for size in sizes]).sum(axis=1)
        return found

    def saved(self) -> dict[str, Any]:
        """Those of a function of one point, as a checkpoint's record."""
        kept = {} if self.loss.vectorized else dict(self._kept)
        return {
            "points": np.frombuffer(b"".join(kept), "<u8"),
            "outputs": np.concatenate([np.zeros(0), *(output.ravel() for output in kept.values())]),
        }

    def restore(self, record: Mapping[str, Any]) -> None:
        if len(digests := record.get("points", ())):
            keys = [pair.tobytes() for pair in digests.reshape(-1, 2)]
            self._kept |= zip(keys, record["outputs"].reshape(len(keys), 1, -1), strict=True)


def _as_table(output: Any, count: int) -> Any:
    try:
        table = output if isinstance(output, np.ndarray) else np.asarray(output)
    except ValueError:  # ragged
        return None
    return table if table.ndim == 2 and len(table) == count and table.shape[1] else None
