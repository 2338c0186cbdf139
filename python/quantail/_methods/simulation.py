"""What the methods that simulate share: compiling the loss, and reading the core's outcome."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from quantail import _core
from quantail._base.findings import Finding
from quantail._instruments.heavy_tails import HeaviestTail
from quantail._methods.advice import (
    at_a_level,
    level_doubts,
    run_warnings,
    tolerance_advice,
)
from quantail._methods.outcomes import level_result
from quantail._methods.request import Request
from quantail._methods.running.job import Compiled, CoreLoss, Job
from quantail._results.result import UNKNOWN, Diagnostics, LevelResult, Result

# The moments of a price that a method needs, for CVaR to have a finite variance. The wide defensive
# component has a standard deviation of 1.6, which serves down to 1 / (1 - 1 / (2 * 1.6^2)).
MOMENT_FOR_PLAIN = 2.0
MOMENT_FOR_TILTS = 1.25


class Simulation:
    def __init__(self, request: Request) -> None:
        self._subject, self._psi, self._settings = request.subject, request.psi, request.settings
        self._supervisor = request.supervisor
        self._loss: _core.Loss | None = None
        self.kernels = _core.selected_kernels()
        self.warnings = list(self._subject.warnings)
        self.heaviest_tail = self._subject.heaviest_tail if self._psi is None else HeaviestTail()
        self.heaviest_tail.require_finite_cvar()

    def compile(self, job: Job[CoreLoss]) -> Compiled[CoreLoss]:
        compiled = job.compile(self.kernels)
        self._loss = compiled.loss
        return compiled

    def result(
        self,
        method: str,
        outcome: _core.Outcome,
        failed_checks: Sequence[list[Finding]] = (),
        *,
        is_tilted: bool,
    ) -> Result:
        """Return the result of a run. A method's `failed_checks` at a level replace the usual."""
        failed_checks = failed_checks or [[] for _ in outcome.levels]
        moment_needed = MOMENT_FOR_TILTS if is_tilted else MOMENT_FOR_PLAIN
        warnings = [*self.warnings, *run_warnings(self._settings, outcome)]
        if infinite_variance := self.heaviest_tail.warning(moment_needed):
            warnings.append(infinite_variance)
        rows = []
        for level, found, failed in zip(
            self._settings.levels, outcome.levels, failed_checks, strict=True
        ):
            if math.isnan(found.figures.var.value):
                rows.append(_unknown(level))
                continue
            doubts = failed or list(level_doubts(found))
            warnings += at_a_level(level, doubts)
            rows.append(level_result(level, found, trusted=not doubts and not infinite_variance))
        risk = min(abs(row.cvar.value) for row in rows)
        warnings += self._subject.pricing_warnings(self._loss, risk)
        if not outcome.converged and not any(failed_checks) and not self._supervisor.stopped:
            warnings.append(tolerance_advice(self._settings, outcome))
        result = self.bare_result(method, rows, warnings)
        curve = tuple((loss, probability) for loss, probability in outcome.tail_curve)
        return replace(
            result,
            evaluations=outcome.evaluations,
            converged=outcome.converged and not result.stopped,
            tail_curve=curve,
            value=self._subject.value_today(self._loss),
        )

    def before_any_estimate(self, method: str) -> Result:
        return self.bare_result(method, list(map(_unknown, self._settings.levels)), self.warnings)

    def bare_result(self, method: str, rows: list[LevelResult], warnings: list[Finding]) -> Result:
        return Result(
            levels=tuple(rows),
            evaluations=0,
            converged=False,
            warnings=[*warnings, *self._stop_warning(rows)],
            seed=self._settings.seed,
            confidence=self._settings.confidence,
            method=method,
            has_psi=self._psi is not None,
            instruction_set=self.kernels.name,
            horizon=None,
            version=_core.version,
            stopped=self._supervisor.stopped,
        )

    def _stop_warning(self, rows: list[LevelResult]) -> Iterator[Finding]:
        if stopped := self._supervisor.stopped:
            state = (
                "before it had an estimate"
                if any(math.isnan(row.var.value) for row in rows)
                else "early, so these are its figures so far"
            )
            yield Finding(
                "stopped",
                f"The run was stopped ({stopped}) {state}. With a checkpoint, a run can go on.",
            )


def _unknown(level: float) -> LevelResult:
    checks = Diagnostics(
        effective_scenarios=0.0, largest_share=1.0, tail_index=0.0, disagreement=None, trusted=False
    )
    return LevelResult(level, UNKNOWN, UNKNOWN, checks)
