"""A loss in the form that the sampler takes, here or on another machine."""

from collections.abc import Callable
from dataclasses import dataclass

from quantail import _core
from quantail._base.arrays import Array
from quantail._credit.model import FlatLoans
from quantail._custom.calls import Calls
from quantail._custom.nested import InnerMean
from quantail._custom.paths import PathLoss
from quantail._portfolio.definition import FlatBook


@dataclass(frozen=True)
class Job:
    loss: FlatBook | FlatLoans | Calls | InnerMean | PathLoss
    psi: Callable[[Array], Array] | None
    seed: int
    bridges: bool  # a book's dates are put in Brownian-bridge order

    def compile(self, kernels: _core.Kernels) -> tuple[_core.Loss, _core.Loss]:
        """The loss, and the same in the coordinates that are sampled."""
        compiled = self.loss._compile(kernels, self.seed)
        if isinstance(compiled, _core.Book) and self.bridges:
            return compiled, _core.BridgeOrdering(kernels, compiled)
        return compiled, compiled
