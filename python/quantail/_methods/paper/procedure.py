"""The paper's procedure as the core takes it, and what the core reports of it."""

import math
from collections.abc import Callable, Iterator

from quantail import _core
from quantail._base import values
from quantail._base.arrays import Array
from quantail._base.errors import InputError
from quantail._base.findings import Finding
from quantail._methods.paper.basis import Source, orthonormal_basis
from quantail._methods.paper.method import Paper
from quantail._results.paper_details import Covariance, PaperDetails, Trajectory

_DEFAULT_STEPS = 500_000
_DEFAULT_WARM_UP = 15_000
_FEWEST_STEPS = 100
_PASSED_ON = (
    *("as_printed", "schedule", "frozen", "step_scale", "step_exponent", "step_offset"),
    *("two_time_scales", "w_tilde", "start_var", "start_cvar", "start_var_shift"),
    *("start_cvar_shift", "growth_rate", "trajectory_points", "batch"),
)


def chosen_change(method: Paper, kinds: set[str]) -> str:
    """Return the change of measure for factors that have these kinds of distribution."""
    if "student_t" in kinds and method.change == "esscher":
        raise InputError(
            "change = 'esscher' does not exist for Student-t factors, which have no exponential "
            "moments. Use 'translation', or leave change out."
        )
    if "student_t" in kinds and method.as_printed:  # the paper does not mix the two changes
        return method.change or "translation"
    return method.change or ("esscher" if "nig" in kinds else "translation")


def checked_growth(method: Paper) -> Callable[[Array], float] | None:
    growth = method.growth
    if growth is None:
        return None
    return lambda x: values.checked("growth(x)", growth(x), values.not_negative)


def make_procedure(
    method: Paper, change: str, sources: list[Source], budget: int | None
) -> _core.Procedure:
    """`budget` is the most evaluations for one level, if the run has a budget or a tolerance."""
    procedure = _core.Procedure()
    for key in _PASSED_ON:
        setattr(procedure, key, getattr(method, key))
    procedure.change = getattr(_core.Change, change)
    if change == "mixture":
        procedure.schedule = []
    if budget is not None:
        procedure.budget = budget
    if method.basis_size:
        procedure.basis = orthonormal_basis(method.basis or "piecewise", method.basis_size, sources)

    def cost(steps: int) -> int:
        return procedure.evaluations(steps, checked_growth(method))

    step_cost = cost(1) - cost(0)
    if method.warm_up is not None:
        procedure.warm_up = method.warm_up
    elif method.as_printed and change == "none":
        procedure.warm_up = 0
    elif budget is not None:
        procedure.warm_up = min(_DEFAULT_WARM_UP, budget // step_cost // 5)
    affordable = None if budget is None else (budget - cost(0)) // step_cost
    if affordable is not None and affordable < _FEWEST_STEPS:
        raise InputError(
            f"evaluations leaves {budget:,} for each level, but this procedure needs at least "
            f"{cost(_FEWEST_STEPS):,}. Raise it."
        )
    procedure.steps = min(filter(None, (method.steps, affordable)), default=_DEFAULT_STEPS)
    return procedure


def details(run: _core.LevelRun) -> PaperDetails:
    states, summary = run.trajectory, run.summary
    ours, naive = summary.covariance, summary.naive_covariance
    return PaperDetails(
        steps=run.steps,
        var_shift=tuple(states[-1].var_shift),
        cvar_shift=tuple(states[-1].cvar_shift),
        covariance=_matrix(ours),
        naive_covariance=_matrix(naive),
        var_ratio=naive[0] / ours[0] if ours[0] else math.nan,
        cvar_ratio=naive[2] / ours[2] if ours[2] else math.nan,
        trajectory=Trajectory(
            steps=tuple(run.trajectory_steps),
            var=tuple(state.var for state in states),
            cvar=tuple(state.cvar for state in states),
            var_shift=tuple(tuple(state.var_shift) for state in states),
            cvar_shift=tuple(tuple(state.cvar_shift) for state in states),
        ),
    )


def _matrix(entries: list[float]) -> Covariance:
    return (entries[0], entries[1]), (entries[1], entries[2])


def doubts(method: Paper, summary: _core.Summary) -> Iterator[Finding]:
    if summary.ran_away:
        yield (
            Finding(
                "not-converged",
                "the recursion has not converged: a printed step threw a shift out of reach, and "
                "the run ended there. Drop as_printed, or set start_var near VaR.",
            )
        )
    elif summary.has_atom:
        yield (
            Finding(
                "not-converged",
                "the loss has an atom near VaR, which the paper's procedure assumes away, so it "
                'has not converged. Use method "auto".',
            )
        )
    elif not summary.settled:
        fix = (
            "Its printed steps suit losses of a size near 30: drop as_printed, or set step_scale "
            "and start_var."
            if method.as_printed
            else 'Take more steps, or use method "auto".'
        )
        yield Finding(
            "not-converged",
            f"the recursion has not converged, so its figures should not be used. {fix}",
        )
