"""Runs the paper's procedure in the core."""

from dataclasses import replace

from quantail import _core
from quantail._base.errors import InputError
from quantail._methods.paper import procedure
from quantail._methods.paper.method import Paper
from quantail._methods.request import Request
from quantail._methods.simulation import Simulation
from quantail._methods.subjects.subject import BY_NEEDS
from quantail._results.result import Result


def run(method: Paper, request: Request) -> Result:
    subject, settings = request.subject, request.settings
    change = procedure.chosen_change(method, subject.factor_distributions())
    if request.needs_parts:
        raise InputError(BY_NEEDS)
    request.refuse_sampler_arguments()
    if request.on_scenarios:
        raise InputError('the method "paper" keeps no scenarios. Use another, or leave them out.')
    simulation, found = Simulation(request), _core.PaperRun()
    variant = "paper as printed" if method.as_printed else "paper"
    name = f"{variant} ({'naive' if change == 'none' else change})"
    with request.supervisor.stoppable():
        compiled = simulation.compile(subject.job(request, bridges=change == "mixture"))
        budget = settings.budget // len(settings.levels) if request.limits else None
        _core.run_paper(
            simulation.kernels,
            compiled.sampled,
            settings,
            procedure.make_procedure(
                method, change, subject.factor_intervals(compiled.loss), budget
            ),
            procedure.checked_growth(method),
            request.psi,
            request.supervisor,
            found,
        )
    simulation.warnings += subject.unexplained_by_paper()
    if not found.levels:
        return simulation.before_any_estimate(name)
    is_tilted = change == "mixture" or (
        change == "esscher"
        and not method.as_printed
        and subject.can_tilt(simulation.heaviest_tail.asset)
    )
    doubts = [list(procedure.doubts(method, level.summary)) for level in found.levels]
    result = simulation.result(name, found.outcome, doubts, is_tilted=is_tilted)
    rows = tuple(
        replace(
            row,
            paper=procedure.details(level) if level.trajectory else None,
            diagnostics=replace(row.diagnostics, disagreement=None),
        )
        for row, level in zip(result.levels, found.levels, strict=True)
    )
    return replace(result, levels=rows)
