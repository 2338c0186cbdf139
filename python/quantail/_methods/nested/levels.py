"""The levels of one run, and the accounts of what they have spent."""

from collections.abc import Sequence
from dataclasses import dataclass

from quantail import _core
from quantail._custom.nested import InnerMean, NestedLoss
from quantail._methods import draws
from quantail._methods.request import Request
from quantail._methods.running.checkpoint import Checkpoint
from quantail._methods.running.cluster import Cluster
from quantail._methods.running.job import Job


@dataclass
class Level:
    inner: int  # draws for each scenario
    core: _core.NestedLevel
    each: int = 0  # scenarios so far, in each replicate

    @property
    def cost(self) -> int:
        """The evaluations that one more scenario in each replicate takes."""
        return self.inner * _core.replicates


class LevelFactory:
    """Makes the levels. Every inner mean goes through a block cache if there is a checkpoint or a
    cluster. A run that resumes takes the same steps, and finds them there."""

    def __init__(self, nested: NestedLoss, request: Request) -> None:
        self._nested, self._request, self._kernels = nested, request, _core.selected_kernels()
        self._caches: list[_core.BlockCache] = []
        self._saved = list(request.checkpoint.state.get("caches", [])) if request.checkpoint else []
        self._streams, self._before, self._unit = 0, 0, 1
        self.spent = 0

    def save(self, checkpoint: Checkpoint) -> None:
        records = [cache.checkpoint() for cache in self._caches]
        checkpoint.save({"caches": records + self._saved[len(records) :]})

    def _mean(
        self, first: int, count: int, set_size: int
    ) -> tuple[_core.Loss, _core.BlockCache | None]:
        request = self._request
        mean = InnerMean(
            self._nested, first, count, set_size if request.settings.sampler.sobol else 1
        )
        job = Job(mean, None, 0)
        loss = job.compile(self._kernels).loss
        if request.client is None and not request.checkpoint:
            return loss, None
        cluster = (
            None
            if request.client is None
            else Cluster(request.client, job, request.supervisor.check)
        )
        saved = self._saved[len(self._caches) : len(self._caches) + 1]
        self._caches.append(_core.BlockCache(saved[0] if saved else {}, cluster))
        return loss, self._caches[-1]

    def settings(self, budget: int) -> _core.Settings:
        """Return the run's settings with this budget, and with a seed that is not yet used."""
        self._streams += 1
        given = self._request.settings
        return draws.with_budget(given, budget, draws.derived_seed(given.seed, self._streams))

    def _progress(self, done: int, _: int) -> None:
        budget = self._request.settings.budget
        self._request.supervisor(min(self._before + done * self._unit, budget), budget)

    def learn(self, inner: int, settings: _core.Settings) -> _core.Estimation:
        loss, cache = self._mean(0, inner, inner)
        self._before, self._unit = self.spent, inner
        settings.sampler.surrogate = False
        run = _core.Estimation(self._kernels, loss, settings, None, self._progress, cache)
        run.run()
        self.spent += run.outcome.evaluations * inner
        return run

    def level(
        self,
        inner: int,
        set_size: int,
        run: _core.Estimation | None,
        grids: Sequence[tuple[float, float]],
    ) -> Level:
        halves, caches = zip(
            *(self._mean(first, inner // 2, set_size) for first in (0, inner // 2)), strict=True
        )
        core = _core.NestedLevel(
            self._kernels, halves, caches, self.settings(0), self._progress, run, grids
        )
        return Level(inner, core)

    def draw(self, level: Level, each: int) -> None:
        self._before, self._unit = self.spent - level.each * level.cost, level.inner // 2
        level.core.draw(each)
        level.each += each
        self.spent += each * level.cost
