"""Runs the sampler and the weighted quantile in the core, here or on a cluster."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import TYPE_CHECKING

from quantail import _core
from quantail._base.errors import InputError
from quantail._base.findings import Finding
from quantail._custom.calls import PROBES
from quantail._methods.auto import warm_start
from quantail._methods.auto.method import Auto
from quantail._methods.explain.contributions import contributions
from quantail._methods.request import WARM_START_NEEDS, Request
from quantail._methods.settings import DEFAULT_REL_TOL
from quantail._methods.simulation import Simulation
from quantail._results.result import LevelResult, Result

if TYPE_CHECKING:
    from quantail._methods.running.cluster import Cluster

_NOT_WITH_PSI = Finding(
    "no-contributions", "With psi, there are no contributions, and no tail by name."
)


def run(method: Auto, request: Request) -> Result:
    simulation, settings, supervisor = Simulation(request), request.settings, request.supervisor
    settings.sampler = method._options()
    if request.warm_start is not None and not (method.shifts or method.scales):
        raise InputError(WARM_START_NEEDS)
    if not request.limits:
        settings.rel_tol = DEFAULT_REL_TOL
    job, estimation = simulation.job(bridges=method.directions), None
    with supervisor.stoppable():
        cluster = None
        if request.client is not None:
            from quantail._methods.running.cluster import Cluster

            cluster = Cluster(request.client, job, supervisor.check)
        compiled, sampled = simulation.compile(job)
        names = warm_start.coordinates(request.book or request.loans, compiled, sampled)
        simulation.warnings += warm_start.start(request.warm_start, settings, names)
        cache = _block_cache(method, request, sampled, cluster, simulation)
        if calls := simulation.calls:
            at_one_point = cluster.probe(calls) if cluster else calls.probe()
            settings.spent = PROBES
            if request.needs_parts and not calls.parts:
                raise InputError(
                    "by needs a book, or a function that returns a column for each part."
                )
        estimation = _core.Estimation(
            simulation.kernels, sampled, settings, request.psi, supervisor, cache
        )
        estimation.run()
    if estimation is None:
        return simulation.before_any_estimate(method._name())
    outcome = estimation.outcome
    is_tilted = outcome.changed_measure and method.defensive
    result = simulation.result(method._name(), outcome, is_tilted=is_tilted)
    if request.is_kept and (proposal := outcome.proposal):
        result = replace(result, proposal=warm_start.to_text(proposal, names))
    if calls:
        from quantail._methods.explain.function import explain_function, noise_warning

        result.warnings.extend(noise_warning(at_one_point, result))
    if supervisor.stopped:
        return result
    if request.on_scenarios and request.book and isinstance(compiled, _core.Book):
        from quantail._methods.scenario_tables import Simulated

        drawn = Simulated(
            request.book,
            compiled,
            sampled,
            settings,
            lambda s: s.add_rounds_of(estimation, math.inf),
        )
        request.on_scenarios(drawn.table(request.parts, result))
    with supervisor.stoppable():
        if calls and (calls.parts or calls.loss.names):
            if request.psi:
                return replace(result, warnings=[*result.warnings, _NOT_WITH_PSI])
            rows = explain_function(calls, sampled, estimation, result.levels, request)
            return replace(result, levels=rows, by="part" if calls.parts else None)
        return replace(
            result, levels=_explained(request, result.levels, compiled, sampled, estimation)
        )
    advice = Finding(
        "stopped", f"The run was stopped ({supervisor.stopped}) before it had its contributions."
    )
    return replace(
        result, converged=False, stopped=supervisor.stopped, warnings=[*result.warnings, advice]
    )


def _explained(
    request: Request,
    rows: tuple[LevelResult, ...],
    compiled: _core.Loss,
    sampled: _core.Loss,
    estimation: _core.Estimation,
) -> tuple[LevelResult, ...]:
    parts, confidence = request.parts, request.settings.confidence
    if parts and request.book and isinstance(compiled, _core.Book):
        from quantail._methods.explain.simulated import Explainer

        return Explainer(request.book, compiled, sampled, confidence).explain(
            rows, estimation, parts
        )
    if parts and request.loans and isinstance(compiled, _core.LoanLoss):
        from quantail._methods.explain.loans import allocated

        critical = _core.critical_value(_core.selected_kernels(), confidence)
        (levels,) = allocated(request.loans, compiled, estimation, [parts])
        return tuple(
            replace(row, contributions=contributions(parts.names, figures, row, critical))
            for row, figures in zip(rows, levels, strict=True)
        )
    return rows


def _block_cache(
    method: Auto,
    request: Request,
    sampled: _core.Loss,
    cluster: Cluster | None,
    simulation: Simulation,
) -> _core.BlockCache | None:
    checkpoint, calls = request.checkpoint, simulation.calls
    if not checkpoint:
        return _core.BlockCache({}, cluster) if cluster else None
    from quantail._methods.running.identity import Identity

    loans = request.loans.model.flat() if request.loans else None
    identity = Identity(request.book.definition if request.book else loans, sampled, request.psi)
    simulation.warnings += checkpoint.claim(request.as_asked(method._name()), identity)
    if calls:
        calls.restore(checkpoint.calls)
    cache = _core.BlockCache(checkpoint.state, cluster)
    request.supervisor.save = lambda: checkpoint.save(
        cache.checkpoint(), calls.saved() if calls else None
    )
    return cache
