"""Runs the sampler and the weighted quantile in the core, here or on a cluster."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import TYPE_CHECKING

from quantail import _core
from quantail._base.errors import InputError
from quantail._base.findings import Finding
from quantail._methods.auto import warm_start
from quantail._methods.auto.method import Auto
from quantail._methods.request import WARM_START_NEEDS, Request
from quantail._methods.settings import DEFAULT_REL_TOL
from quantail._methods.simulation import Simulation
from quantail._results.result import Result

if TYPE_CHECKING:
    from quantail._methods.running.cluster import Cluster


def run(method: Auto, request: Request) -> Result:
    subject, settings, supervisor = request.subject, request.settings, request.supervisor
    simulation = Simulation(request)
    settings.sampler = method._options()
    if request.warm_start is not None and not (method.shifts or method.scales):
        raise InputError(WARM_START_NEEDS)
    if not request.limits:
        settings.rel_tol = DEFAULT_REL_TOL
    job, estimation = subject.job(request, bridges=method.directions), None
    with supervisor.stoppable():
        cluster = None
        if request.client is not None:
            from quantail._methods.running.cluster import Cluster

            cluster = Cluster(request.client, job, supervisor.check)
        compiled = simulation.compile(job)
        names = subject.coordinates(compiled)
        simulation.warnings += warm_start.start(request.warm_start, settings, names)
        cache = _block_cache(method, request, compiled.sampled, cluster, simulation)
        subject.prepare(request, cluster)
        estimation = _core.Estimation(
            simulation.kernels, compiled.sampled, settings, request.psi, supervisor, cache
        )
        estimation.run()
    if estimation is None:
        return simulation.before_any_estimate(method._name())
    outcome = estimation.outcome
    is_tilted = outcome.changed_measure and method.defensive
    result = simulation.result(method._name(), outcome, is_tilted=is_tilted)
    if request.is_kept and (proposal := outcome.proposal):
        result = replace(result, proposal=warm_start.to_text(proposal, names))
    if supervisor.stopped:
        return result
    if request.on_scenarios:
        table = subject.scenario_table(
            result, request, compiled, lambda stream: stream.add_rounds_of(estimation, math.inf)
        )
        request.on_scenarios(table)
    with supervisor.stoppable():
        return subject.explained(result, request, compiled, estimation)
    advice = Finding(
        "stopped", f"The run was stopped ({supervisor.stopped}) before it had its contributions."
    )
    return replace(
        result, converged=False, stopped=supervisor.stopped, warnings=[*result.warnings, advice]
    )


def _block_cache(
    method: Auto,
    request: Request,
    sampled: _core.Loss,
    cluster: Cluster | None,
    simulation: Simulation,
) -> _core.BlockCache | None:
    checkpoint, subject = request.checkpoint, request.subject
    if not checkpoint:
        return _core.BlockCache({}, cluster) if cluster else None
    identity = subject.identity(sampled, request.psi)
    simulation.warnings += checkpoint.claim(request.as_asked(method._name()), identity)
    cache = _core.BlockCache(checkpoint.state, cluster)
    request.supervisor.save = lambda: checkpoint.save(cache.checkpoint(), subject.saved_calls())
    return cache
