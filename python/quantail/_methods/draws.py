"""Weighted scenarios themselves, for the analyses that need more than a run's sums."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from quantail import _core
from quantail._base.arrays import Array
from quantail._methods.running.supervisor import Supervisor

_NUMBERS_AT_ONCE = 2**21


class Drawn(NamedTuple):
    """The weights have a mean of 1. `figures` has a row for each figure, the loss first."""

    weights: Array
    replicates: NDArray[np.uint32]
    figures: Array

    @classmethod
    def joined(cls, parts: list["Drawn"]) -> "Drawn":
        return cls(*(np.concatenate(each, axis=-1) for each in zip(*parts, strict=True)))


def with_budget(settings: _core.Settings, budget: int, seed: int) -> _core.Settings:
    """Return settings with the same levels and sampler, and with no tolerance."""
    copy = _core.Settings()
    for key in ("levels", "confidence", "threads", "sampler"):
        setattr(copy, key, getattr(settings, key))
    copy.budget, copy.seed = budget, seed
    return copy


def derived_seed(seed: int, number: int) -> int:
    return int(np.random.SeedSequence([seed, number]).generate_state(1, np.uint64)[0])


def learn(loss: _core.Loss, settings: _core.Settings, supervisor: Supervisor) -> _core.Estimation:
    """Return a whole run, since only that shows whether its proposal has missed a tail."""
    settings.sampler.surrogate = False  # which leaves no proposal to draw from
    run = _core.Estimation(_core.selected_kernels(), loss, settings, None, supervisor, None)
    run.run()
    return run


def read_all(stream: _core.ScenarioStream) -> Iterator[Drawn]:
    while len((part := Drawn(*stream.read(_NUMBERS_AT_ONCE))).weights):
        yield part
