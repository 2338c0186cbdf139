"""Converts the figures of the core's estimators into those of a result."""

import math

from quantail import _core
from quantail._results.result import UNKNOWN, Diagnostics, Estimate, LevelResult, Milestone, Risk


def to_estimate(found: _core.Estimate) -> Estimate:
    if math.isnan(found.value):
        return UNKNOWN
    return Estimate(found.value, found.standard_error, found.low, found.high)


def to_risk(figures: _core.TailFigures) -> Risk:
    return Risk(to_estimate(figures.var), to_estimate(figures.cvar))


def level_result(
    level: float, found: _core.LevelOutcome, *, trusted: bool, has_replicates: bool = True
) -> LevelResult:
    figures, checks = found.figures, found.figures.diagnostics
    diagnostics = Diagnostics(
        effective_scenarios=min(checks.var_scenarios, checks.cvar_scenarios or math.inf),
        largest_share=checks.largest_share,
        tail_index=checks.tail_index,
        disagreement=checks.disagreement if has_replicates else None,
        trusted=trusted,
    )
    milestones = tuple(
        Milestone(mark.evaluations, to_estimate(mark.var), to_estimate(mark.cvar))
        for mark in found.milestones
    )
    var, cvar = to_estimate(figures.var), to_estimate(figures.cvar)
    return LevelResult(level, var, cvar, diagnostics, convergence=milestones)
