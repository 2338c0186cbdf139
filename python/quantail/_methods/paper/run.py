"""Runs the paper's procedure in the core."""

from dataclasses import replace

from quantail import _core
from quantail._base.errors import InputError
from quantail._base.findings import Finding
from quantail._credit.loan_book import CheckedLoans
from quantail._methods.paper import procedure
from quantail._methods.paper.method import Paper
from quantail._methods.request import BY_NEEDS, Request
from quantail._methods.simulation import Simulation
from quantail._results.result import Result


def run(method: Paper, request: Request) -> Result:
    if isinstance(request.loss, CheckedLoans):
        raise InputError('the method "paper" takes no loan book. Use "auto" or "plain".')
    if request.parts or request.needs_parts:
        raise InputError(BY_NEEDS)
    request.refuse_sampler_arguments()
    if request.on_scenarios:
        raise InputError('the method "paper" keeps no scenarios. Use another, or leave them out.')
    simulation, settings, loss = Simulation(request), request.settings, request.loss
    change, found = procedure.chosen_change(method, loss), _core.PaperRun()
    name = f"paper{' as printed' * method.as_printed} ({'naive' if change == 'none' else change})"
    with request.supervisor.stoppable():
        _, compiled = simulation.compile(simulation.job(bridges=change == "mixture"))
        budget = settings.budget // len(settings.levels) if request.limits else None
        _core.run_paper(
            simulation.kernels,
            compiled,
            settings,
            procedure.make_procedure(method, loss, compiled, budget),
            procedure.checked_growth(method),
            request.psi,
            request.supervisor,
            found,
        )
    if simulation.calls and (simulation.calls.parts or simulation.calls.loss.names):
        simulation.warnings.append(
            Finding(
                "no-contributions",
                'The method "paper" gives no contributions, and no tail by name.',
            )
        )
    if not found.levels:
        return simulation.before_any_estimate(name)
    is_tilted = change == "mixture" or (
        change == "esscher"
        and not method.as_printed
        and procedure.can_tilt(loss, simulation.heaviest_tail.asset)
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
