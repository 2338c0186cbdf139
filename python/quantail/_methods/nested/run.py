"""Runs a nested loss, here or on a cluster."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from quantail import _core
from quantail._base.errors import InputError
from quantail._base.findings import Finding
from quantail._custom.nested import NestedLoss
from quantail._methods.advice import at_a_level, level_doubts, run_warnings
from quantail._methods.auto import warm_start
from quantail._methods.auto.method import Auto
from quantail._methods.nested.levels import LevelFactory
from quantail._methods.nested.plan import Plan
from quantail._methods.outcomes import to_estimate
from quantail._methods.request import Request
from quantail._methods.simulation import Simulation
from quantail._results.result import Diagnostics, LevelResult, Result

DEFAULT_REL_TOL = 5e-3
_FEWEST = 20_000
_HEAVIEST_NOISE = 0.47  # Hill's index. The variance is infinite from 0.5.
_SLOW_FALL = 1.6
_LARGEST_STEP = 0.4  # of the mean excess over VaR


def run(nested: NestedLoss, method: object, request: Request) -> Result:
    if not isinstance(method, Auto) or request.psi:
        raise InputError('a NestedLoss takes the methods "auto" and "plain" alone, and no psi.')
    settings, supervisor = request.settings, request.supervisor
    if settings.budget < _FEWEST:
        raise InputError(
            f"a NestedLoss needs at least {_FEWEST:,} evaluations, which count its rows."
        )
    settings.sampler, simulation = method._options(), Simulation(request)
    if not request.limits:
        settings.rel_tol = DEFAULT_REL_TOL
    factory = LevelFactory(nested, request)
    plan, subject = Plan(factory, settings), request.subject
    one_draw = subject.job(request, bridges=False).compile(simulation.kernels)
    names = subject.coordinates(one_draw)
    with supervisor.stoppable():
        if checkpoint := request.checkpoint:
            asked = request.as_asked(f"nested, {method._name()}")
            simulation.warnings += checkpoint.claim(asked, subject.identity(one_draw.sampled, None))
            supervisor.save = partial(factory.save, checkpoint)
        first = factory.settings(0)
        simulation.warnings += warm_start.start(request.warm_start, first, names)
        plan.learn(first)
        plan.run()
    if not plan.estimates or not plan.learned:
        return replace(simulation.before_any_estimate(method._name()), evaluations=factory.spent)
    outcome, rows, warnings = (
        plan.learned.outcome,
        [],
        list(run_warnings(first, plan.learned.outcome)),
    )
    for k, (level, found) in enumerate(zip(settings.levels, outcome.levels, strict=True)):
        # The run that learned the proposal saw the same tail, so its checks serve.
        doubts, checks = [*_doubts(plan, k), *level_doubts(found)], found.figures.diagnostics
        warnings += at_a_level(level, doubts)
        diagnostics = Diagnostics(
            effective_scenarios=checks.var_scenarios * _scenarios(plan) / outcome.evaluations,
            largest_share=checks.largest_share,
            tail_index=checks.tail_index,
            disagreement=None,
            trusted=not doubts,
        )
        var, cvar = map(to_estimate, plan.estimates[2 * k : 2 * k + 2])
        rows.append(
            LevelResult(level, var, cvar, diagnostics, convergence=tuple(plan.milestones[k]))
        )
    converged = not supervisor.stopped and plan.is_converged()
    if not converged and not supervisor.stopped:
        warnings.append(
            Finding(
                "tolerance-missed",
                f"The tolerance was not reached in {factory.spent:,} evaluations. Raise "
                "evaluations, or loosen the tolerance.",
            )
        )
    return replace(
        simulation.bare_result(method._name(), rows, [*simulation.warnings, *warnings]),
        evaluations=factory.spent,
        converged=converged,
        assumptions=_assumptions(plan),
        proposal=warm_start.to_text(outcome.proposal, names) if outcome.proposal else None,
    )


def _scenarios(plan: Plan) -> int:
    return plan.levels[plan.base].each * _core.replicates


def _doubts(plan: Plan, k: int) -> Iterator[Finding]:
    var, cvar = plan.figures[2 * k : 2 * k + 2]
    if math.isnan(var.value):
        yield Finding(
            "nested-bias",
            "the inner noise hides the tail, so VaR and CVaR are unknown. Allow more evaluations.",
        )
    elif (
        min(var.bias_fall(), cvar.bias_fall()) < _SLOW_FALL
        or var.finest_difference > _LARGEST_STEP * var.mean_excess
    ):
        yield (
            Finding(
                "nested-bias",
                "the bias falls slowly as the inner draws grow, as it does at an atom, or where "
                "the noise is still large. The intervals may be too narrow. Allow more "
                "evaluations.",
            )
        )
    if (index := plan.levels[plan.base].core.tail_index) > _HEAVIEST_NOISE:
        yield (
            Finding(
                "nested-bias",
                f"the inner variance seems infinite (its tail index is {index:.2f}). The bias is "
                "then larger than the intervals allow for. Bound the function, or take its heavy "
                "part out in closed form.",
            )
        )


def _assumptions(plan: Plan) -> dict[str, str]:
    levels = [
        f"{level.each * _core.replicates:,} of {level.inner:,} draws"
        for level in plan.levels[plan.base :]
    ]
    biases = [f"{figure.bias()[0] + figure.smoothing_bias:.2g}" for figure in plan.figures]
    return {
        "Scenarios": ", ".join(levels),
        "Bias allowed for": "; ".join(
            f"{var} in VaR and {cvar} in CVaR"
            for var, cvar in zip(biases[::2], biases[1::2], strict=True)
        ),
    }
