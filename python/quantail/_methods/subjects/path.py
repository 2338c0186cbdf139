"""The adapter for a user's function of a diffusion's path."""

from __future__ import annotations

from typing import TYPE_CHECKING

from quantail import _core
from quantail._custom.paths import PathLoss
from quantail._methods.running.job import Job
from quantail._methods.subjects.subject import Subject

if TYPE_CHECKING:
    from quantail._methods.paper.basis import Source
    from quantail._methods.request import Request


class PathSubject(Subject[_core.Loss]):
    def __init__(self, loss: PathLoss) -> None:
        self._loss = loss

    def job(self, request: Request, *, bridges: bool) -> Job[_core.Loss]:
        return Job(self._loss, request.psi, request.settings.seed)

    def factor_intervals(self, loss: _core.Loss) -> list[Source]:
        """Treat the factor that decides whether a barrier was touched as a separate path."""
        steps = self._loss.diffusion.steps
        return [(0, k, k + 1) if k < steps else (1, 0, 1) for k in range(loss.dimension)]
