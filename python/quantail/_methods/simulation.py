"""What the methods that simulate share: compiling the loss, and reading the core's outcome."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

from quantail import _core
from quantail._base.findings import Finding
from quantail._credit.loan_book import CheckedLoans
from quantail._custom.calls import Calls
from quantail._custom.function import CustomLoss
from quantail._custom.paths import PathLoss
from quantail._instruments.heavy_tails import HeaviestTail
from quantail._methods.request import Request
from quantail._methods.running.job import Job
from quantail._portfolio.checked import CheckedBook
from quantail._results.advice import (
    at_a_level,
    level_doubts,
    pricing_warnings,
    run_warnings,
    tolerance_advice,
)
from quantail._results.result import UNKNOWN, Diagnostics, Estimate, LevelResult, Milestone, Result

# The moments of a price that a method needs, for CVaR to have a finite variance. The wide defensive
# component has a standard deviation of 1.6, which serves down to 1 / (1 - 1 / (2 * 1.6^2)).
MOMENT_FOR_PLAIN = 2.0
MOMENT_FOR_TILTS = 1.25


class Simulation:
    def __init__(self, request: Request) -> None:
        book, self._psi = request.book, request.psi
        self._loss, self._settings = request.loss, request.settings
        self._supervisor = request.supervisor
        self._compiled: _core.Loss | None = None
        self.calls: Calls | None = None
        self.kernels = _core.selected_kernels()
        self.warnings = list(own.warnings) if (own := book or request.loans) else []
        self.heaviest_tail = book.heaviest_tail if book and self._psi is None else HeaviestTail()
        self.heaviest_tail.require_finite_cvar()

    def job(self, *, bridges: bool) -> Job:
        loss, shared = self._loss, (self._psi, self._settings.seed, bridges)
        if isinstance(loss, CheckedLoans):
            return Job(loss.model.flat(), *shared)
        if isinstance(loss, CheckedBook):
            return Job(loss.definition.flat(), *shared)
        if isinstance(loss, CustomLoss):
            self.calls = Calls(loss)
            self.calls.between_calls = partial(self._supervisor.after_a_call, self._settings.budget)
            return Job(self.calls, *shared)
        assert isinstance(loss, PathLoss)  # a nested loss has a job for each of its levels
        return Job(loss, *shared)

    def compile(self, job: Job) -> tuple[_core.Loss, _core.Loss]:
        self._compiled, sampled = job.compile(self.kernels)
        return self._compiled, sampled

    def result(
        self,
        method: str,
        outcome: _core.Outcome,
        own_doubts: Sequence[list[Finding]] = (),
        *,
        is_tilted: bool,
    ) -> Result:
        """`own_doubts` are a method's own, for each level."""
        own_doubts = own_doubts or [[] for _ in outcome.levels]
        moment_needed = MOMENT_FOR_TILTS if is_tilted else MOMENT_FOR_PLAIN
        warnings = [*self.warnings, *run_warnings(self._settings, outcome)]
        if infinite_variance := self.heaviest_tail.warning(moment_needed):
            warnings.append(infinite_variance)
        rows = []
        for level, found, own in zip(
            self._settings.levels, outcome.levels, own_doubts, strict=True
        ):
            if math.isnan(found.figures.var.value):
                rows.append(_unknown(level))
                continue
            doubts = own or list(level_doubts(found))
            warnings += at_a_level(level, doubts)
            rows.append(_level_result(level, found, trusted=not doubts and not infinite_variance))
        if isinstance(self._compiled, _core.Book):
            warnings += pricing_warnings(self._compiled, min(abs(row.cvar.value) for row in rows))
        if not outcome.converged and not any(own_doubts) and not self._supervisor.stopped:
            warnings.append(tolerance_advice(self._settings, outcome))
        result = self.bare_result(method, rows, warnings)
        curve = tuple((loss, chance) for loss, chance in outcome.tail_curve)
        return replace(
            result,
            evaluations=outcome.evaluations,
            converged=outcome.converged and not result.stopped,
            tail_curve=curve,
            value=self._compiled.value_today if isinstance(self._compiled, _core.Book) else None,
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


def _estimate(found: _core.Estimate) -> Estimate:
    return Estimate(found.value, found.standard_error, found.low, found.high)


def _level_result(level: float, found: _core.LevelOutcome, *, trusted: bool) -> LevelResult:
    figures, checks = found.figures, found.figures.diagnostics
    diagnostics = Diagnostics(
        effective_scenarios=min(checks.var_scenarios, checks.cvar_scenarios or math.inf),
        largest_share=checks.largest_share,
        tail_index=checks.tail_index,
        disagreement=checks.disagreement,
        trusted=trusted,
    )
    marks = tuple(
        Milestone(m.evaluations, _estimate(m.var), _estimate(m.cvar)) for m in found.milestones
    )
    return LevelResult(
        level, _estimate(figures.var), _estimate(figures.cvar), diagnostics, convergence=marks
    )
