"""Reads the state of a format-1 checkpoint into today's schema.

That format is the core's members in a fixed order, as little-endian numbers, with a count before
each list. Its cached losses were not tied to their points, so they are dropped.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from quantail._base.errors import InputError

Record = dict[str, Any]

_REPLICATES = 32
_KNOTS = 9
_BIN_FIELDS = ("low", "high", "mean", "psi", "weight", "squared_weight")
_BIN = np.dtype([*((name, "<f8") for name in _BIN_FIELDS), ("replicate", "<u4")])


def migrated(state: bytes, levels: int) -> Record:
    try:
        return _Parser(state).checkpoint(levels)
    except (ValueError, IndexError, OverflowError):
        raise InputError("this checkpoint's state cannot be read.") from None


class _Parser:
    def __init__(self, data: bytes) -> None:
        self._data, self._offset = data, 0

    def _array(self, kind: Any, count: int | None = None) -> Any:
        count = self._count() if count is None else count
        found = np.frombuffer(self._data, kind, count, self._offset)
        self._offset += found.nbytes
        return found.copy()  # which is aligned

    def _count(self) -> int:
        return int(self._array("<u8", 1)[0])

    def _reals(self, *names: str) -> Record:
        return {name: self._array("<f8", 1) for name in names}

    def _integers(self, *names: str) -> Record:
        return {name: self._array("<u8", 1) for name in names}

    def _list(self, element: Callable[[], Record]) -> list[Record]:
        return [element() for _ in range(self._count())]

    def _vectors(self) -> list[Record]:
        return self._list(lambda: {"values": self._array("<f8")})

    def checkpoint(self, levels: int) -> Record:
        for _ in range(self._count()):  # jobs
            self._integers("key")
            self._list(lambda: self._integers("block") | {"result": self._array("u1")})
        progress: Record = {}
        if self._count():
            restarts = self._list(
                lambda: self._integers("evaluations") | {"outlier": self._array("<f8")}
            )
            has_sums = self._array("u1", 1)[0]
            progress = {"restarts": restarts} | self._integers("evaluations")
            progress |= {"sums": [self._sums(levels)]} if has_sums else {}
        return {"progress": [progress], "evaluated_points": [], "block_summaries": []}

    def _sums(self, levels: int) -> Record:
        design = {"proposal": [{"components": self._list(self._component)}]}
        design |= self._integers("key", "replicates")
        design |= {"uses_sobol": self._array("u1", 1).astype("<u8")} | self._integers("rounds")
        sums = {"design": [design | {"points_drawn": self._array("<u8")}]}
        sums |= {"round_sizes": self._array("<u8")} | self._reals("scenarios")
        sums["weight_diagnostics"] = self._list(self._weight_diagnostics)
        curve = self._reals("low", "step", "scenarios") | {"weights": self._array("<f8")}
        sums["tail_curve"] = [curve | {"counts": self._array("<u4").astype("<u8")}]
        sums["convergence"] = self._list(
            lambda: {
                "milestones": self._list(lambda: self._integers("evaluations") | self._figures())
            }
        )
        return sums | {"levels": [self._level() for _ in range(levels)]}

    def _component(self) -> Record:
        forms = (self._shift, self._radial, self._marginals, self._axis_shifts)
        return forms[self._count()]() | self._reals("share")

    def _shift(self) -> Record:
        axes = self._list(
            lambda: {"direction": self._array("<f8")} | self._reals("distance", "stdev")
        )
        return {
            "shift": [
                {"axes": axes} | self._reals("stdev_across") | {"reflections": self._vectors()}
            ]
        }

    def _radial(self) -> Record:
        return {"radial": [{"centre": self._array("<f8")} | self._reals("log_radius", "log_stdev")]}

    def _marginals(self) -> Record:
        def one() -> Record:
            values = {"values_at_knots": self._array("<f8", _KNOTS)}
            return values | self._reals("first_slope", "last_slope")

        return {"marginals": [{"maps": self._list(one)}]}

    def _axis_shifts(self) -> Record:
        found = {"directions": self._vectors()} | self._reals("distance", "stdev")
        return {"axis_shifts": [found | {"cumulative_chances": self._array("<f8")}]}

    def _weight_diagnostics(self) -> Record:
        found = {"largest_excesses": self._array("<f8")} | self._reals("least_large_excess")
        found |= self._reals("largest_excess", "largest_weight", "excess", "excess_beyond_reach")
        return found | {"heaviest_point": self._array("<f8")}

    def _figures(self) -> Record:
        parts = ("value", "standard_error", "low", "high")
        return {measure: [self._reals(*parts)] for measure in ("var", "cvar")}

    def _level(self) -> Record:
        found = self._reals("scenarios", "round_limit")
        found["replicate_sizes"] = self._array("<f8", _REPLICATES)
        bins = self._array(_BIN)
        found |= {f"bin_{name}": bins[name].copy() for name in _BIN_FIELDS}
        found["bin_replicate"] = bins["replicate"].astype("<u8")
        found["window"] = [
            self._reals("floor", "low", "centre", "centre_psi", "high", "inverse_unit")
        ]
        found |= self._figures() | self._reals("mean_excess", "var_scenarios", "cvar_scenarios")
        self._reals("largest_share", "largest_variance_share", "tail_index")  # found anew
        return found | self._reals("disagreement")
