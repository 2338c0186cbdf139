"""The result for losses that are already at hand. The core estimates, and this module reports."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from quantail import _core
from quantail._base.arrays import Array
from quantail._base.findings import Finding, merged
from quantail._methods.advice import at_a_level
from quantail._methods.outcomes import level_result
from quantail._results.low_level import low_level_warning
from quantail._results.result import Result


@dataclass(frozen=True)
class Question:
    levels: list[float]
    confidence: float
    psi: Callable[[Array], Array] | None = None


def independent_losses(
    losses: Array, weights: Array | None = None, overlap: int = 1
) -> _core.IndependentLosses:
    """Return the sample of these losses, of which `overlap` neighbours count as one."""
    return _core.IndependentLosses(_core.selected_kernels(), losses, weights, overlap)


def sample_result(
    sample: _core.IndependentLosses, question: Question, method: str, warnings: list[Finding]
) -> Result:
    rows, warnings = [], list(warnings)
    for level in question.levels:
        found = sample.outcome(1 - level, question.confidence, question.psi)
        failed = _failed_check(found) or _infinite_variance(sample, question)
        warnings += [*low_level_warning(level), *at_a_level(level, [failed] if failed else [])]
        rows.append(level_result(level, found, trusted=not failed, has_replicates=False))
    return Result(
        levels=tuple(rows),
        evaluations=len(sample),
        converged=True,
        warnings=merged(warnings),
        seed=None,
        confidence=question.confidence,
        method=method,
        has_psi=question.psi is not None,
        instruction_set=_core.selected_kernels().name,
        horizon=None,
        version=_core.version,
        tail_curve=tuple(sample.curve(1 - min(question.levels))),
    )


def _failed_check(found: _core.LevelOutcome) -> Finding | None:
    checks = found.figures.diagnostics
    if found.figures.var.high == math.inf:
        return Finding(
            "sparse-tail",
            "too few losses lie in the tail to bound VaR and CVaR from above. Give more, or lower "
            "the level.",
        )
    if found.sparse:
        return Finding(
            "sparse-tail",
            f"the tail rests on about {checks.var_scenarios:.0f} independent losses, so CVaR's "
            "interval may be too narrow. Give more.",
        )
    if found.uneven:
        return Finding(
            "heavy-tail",
            f"a few losses outweigh the rest (the tail index is {checks.tail_index:.2f}), so "
            "CVaR's interval may be too narrow.",
        )
    return None


def _infinite_variance(sample: _core.IndependentLosses, question: Question) -> Finding | None:
    """Return a warning if the weights, or else the losses, seem to have no finite variance."""
    if not sample.has_equal_weights:
        if (index := sample.heavy_weights_index()) is None:
            return None
        return Finding(
            "uneven-weights",
            f"a few weights outweigh the rest (their tail index is {index:.2f}), so their sum is "
            "poorly known, and the intervals may be too narrow. Sample nearer to the original "
            "distribution, or mix some of it in.",
        )
    if question.psi or (index := sample.heavy_losses_index()) is None:
        return None
    return Finding(
        "heavy-tail",
        f"the losses have a tail index of {index:.2f}, so their variance may be infinite. CVaR is "
        "then usually too low, and its interval too narrow. VaR is not affected.",
    )
