"""A loss in the form that the sampler takes, here or on another machine."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, Protocol, TypeVar

from quantail import _core
from quantail._base.arrays import Array

CoreLoss = TypeVar("CoreLoss", bound=_core.Loss)
CoreLoss_co = TypeVar("CoreLoss_co", bound=_core.Loss, covariant=True)


class Compilable(Protocol[CoreLoss_co]):
    def _compile(self, kernels: _core.Kernels, seed: int) -> CoreLoss_co: ...


@dataclass(frozen=True)
class Compiled(Generic[CoreLoss]):
    loss: CoreLoss
    sampled: _core.Loss  # the same loss, as a function of the coordinates that are sampled


@dataclass(frozen=True)
class Job(Generic[CoreLoss]):
    loss: Compilable[CoreLoss]
    psi: Callable[[Array], Array] | None
    seed: int
    # Changes the coordinates in which the loss is sampled.
    ordering: Callable[[_core.Kernels, CoreLoss], _core.Loss] | None = None

    def compile(self, kernels: _core.Kernels) -> Compiled[CoreLoss]:
        loss = self.loss._compile(kernels, self.seed)
        return Compiled(loss, self.ordering(kernels, loss) if self.ordering else loss)
