"""The entry point: a book or a loss in, a result out."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

from numpy.typing import ArrayLike

from quantail import _core
from quantail._advice import level_doubts, run_warnings, tolerance_advice
from quantail._auto import Auto
from quantail._book import Book
from quantail._custom_loss import CustomLoss
from quantail._diffusion import PathLoss
from quantail._errors import InputError, shown
from quantail._heavy_tails import HeaviestTail
from quantail._paper import run as paper
from quantail._paper.details import PaperDetails
from quantail._paper.method import Paper
from quantail._result import Diagnostics, Estimate, LevelResult, Result
from quantail._settings import DEFAULT_REL_TOL, make_settings, read_method
from quantail._text_report import percent
from quantail._user_functions import Array, checked_psi

_Progress = Callable[[int, int], None] | None
_Psi = Callable[[Array], Array] | None
# The moments of a price that a method needs, for CVaR to have a finite variance. A scan has a
# spread of 1.6, which serves down to 1 / (1 - 1 / (2 * 1.6^2)).
_MOMENT_FOR_PLAIN = 2.0
_MOMENT_FOR_TILTS = 1.25


def estimate(
    loss: Book | CustomLoss | PathLoss,
    /,
    levels: Iterable[float | str] | float | str | None = None,
    *,
    rel_tol: float | None = None,
    abs_tol: float | None = None,
    evaluations: int | None = None,
    confidence: float = 0.95,
    method: str | Auto | Paper = "auto",
    psi: Callable[[Array], ArrayLike] | None = None,
    seed: int | None = None,
    threads: int | None = None,
) -> Result:
    """Estimate VaR and CVaR, with an interval for each.

    Parameters
    ----------
    loss
        A `Book`, a `CustomLoss` or a `PathLoss`.
    levels
        Confidence levels such as ``0.99`` or ``"99%"``. The book's if absent, else 0.99.
    rel_tol, abs_tol
        Stop when every interval's half-width is within either. `rel_tol` is 0.001 if neither they
        nor `evaluations` is given, except for the paper's procedure, which has its own `steps`.
    evaluations
        The most loss evaluations to spend, pilot included; 100 million if absent. Given alone, it
        is spent in full.
    confidence
        Of the intervals.
    method
        ``"auto"`` or an `Auto` learns a change of measure. ``"plain"`` uses none. ``"paper"`` or a
        `Paper` is the sequential procedure of Bardou, Frikha and Pagès.
    psi
        A continuous function on arrays of losses. ``cvar`` is then the mean of ``psi(L)`` over the
        tail. It must be finite from VaR up, and may be called from any thread.
    seed
        Fresh if absent, and always recorded. One seed gives the same bits on any number of threads.
    threads
        All usable cores if absent.

    Returns
    -------
    Result
        Read its ``warnings``. ``converged`` is false if a tolerance was not reached.

    Raises
    ------
    InputError
        For a bad argument, a loss that is not finite, or a book whose CVaR is infinite.
    """
    return run(
        loss,
        None,
        levels=levels,
        rel_tol=rel_tol,
        abs_tol=abs_tol,
        evaluations=evaluations,
        confidence=confidence,
        method=method,
        psi=psi,
        seed=seed,
        threads=threads,
    )


@dataclass
class _Findings:
    """What one method found. The dicts are keyed by level."""

    method: str
    outcome: _core.Outcome
    moment_needed: float
    doubts: dict[float, list[str]] = field(default_factory=dict)
    details: dict[float, PaperDetails] = field(default_factory=dict)


def run(loss: object, progress: _Progress, **arguments: Any) -> Result:
    """`estimate`, reporting the evaluations done and expected to `progress`."""
    if not isinstance(loss, Book | CustomLoss | PathLoss):
        fix = "CustomLoss(function, Normal(dimension))" if callable(loss) else "load(path)"
        raise InputError(f"{shown(loss)} is not a Book or a CustomLoss. Make one with {fix}.")
    book = loss if isinstance(loss, Book) else None
    if book and arguments["levels"] is None:
        arguments["levels"] = book.levels
    method, psi = read_method(arguments.pop("method")), arguments.pop("psi", None)
    has_limit = any(arguments[key] is not None for key in ("rel_tol", "abs_tol", "evaluations"))
    settings = make_settings(**arguments)
    tail = book._heaviest_tail if book and psi is None else HeaviestTail()
    tail.require_finite_cvar()
    psi = None if psi is None else checked_psi(psi)
    if isinstance(method, Paper):
        found = _run_paper(loss, method, settings, has_limit, psi, progress)
    else:
        settings.rel_tol = settings.rel_tol if has_limit else DEFAULT_REL_TOL
        found = _run_blocks(loss, method, settings, psi, progress)

    outcome = found.outcome
    warnings = [*(book._warnings if book else []), *run_warnings(settings, outcome)]
    if infinite_variance := tail.warning(found.moment_needed):
        warnings.append(infinite_variance[0].upper() + infinite_variance[1:])
    rows = []
    for level, level_outcome in zip(settings.levels, outcome.levels, strict=True):
        doubts = found.doubts.get(level) or list(level_doubts(level_outcome))
        warnings += [f"At {percent(level)}, {doubt}" for doubt in doubts]
        trusted = not doubts and not infinite_variance
        rows.append(_level_result(level, level_outcome.figures, trusted, found.details.get(level)))
    if not outcome.converged and not any(found.doubts.values()):
        warnings.append(tolerance_advice(settings, outcome))
    return Result(
        levels=tuple(rows),
        evaluations=outcome.evaluations,
        converged=outcome.converged,
        warnings=warnings,
        seed=settings.seed,
        confidence=settings.confidence,
        method=found.method,
        has_psi=psi is not None,
        instruction_set=_core.selected_kernels().name,
        horizon=book._horizon_in_words if book else None,
        version=_core.version,
    )


def _run_blocks(
    loss: paper.AnyLoss, method: Auto, settings: _core.Settings, psi: _Psi, progress: _Progress
) -> _Findings:
    kernels = _core.selected_kernels()
    settings.sampler = method._options()
    compiled = loss._compile(kernels, settings.seed)
    if isinstance(compiled, _core.Book) and method.directions:
        compiled = _core.CoarseFirst(kernels, compiled)
    outcome = _core.estimate(kernels, compiled, settings, psi, progress)
    is_tilted = outcome.changed_measure and method.defensive
    return _Findings(method._name(), outcome, _MOMENT_FOR_TILTS if is_tilted else _MOMENT_FOR_PLAIN)


def _run_paper(
    loss: paper.AnyLoss,
    method: Paper,
    settings: _core.Settings,
    has_limit: bool,
    psi: _Psi,
    progress: _Progress,
) -> _Findings:
    kernels = _core.selected_kernels()
    compiled = loss._compile(kernels, settings.seed)
    budget = settings.budget // len(settings.levels) if has_limit else None
    procedure = paper.make_procedure(method, loss, compiled, budget)
    growth = paper.checked_growth(method)
    found = _core.run_paper(kernels, compiled, settings, procedure, growth, psi, progress)
    change = paper.chosen_change(method, loss)
    runs = dict(zip(settings.levels, found.levels, strict=True))
    return _Findings(
        f"paper{' as printed' * method.as_printed} ({'naive' if change == 'none' else change})",
        found.outcome,
        _MOMENT_FOR_TILTS if change == "esscher" and not method.as_printed else _MOMENT_FOR_PLAIN,
        {level: list(paper.doubts(method, run.summary)) for level, run in runs.items()},
        {level: paper.details(run) for level, run in runs.items()},
    )


def _level_result(
    level: float, figures: _core.TailFigures, trusted: bool, details: PaperDetails | None
) -> LevelResult:
    checks = figures.diagnostics
    diagnostics = Diagnostics(
        effective_scenarios=min(checks.var_scenarios, checks.cvar_scenarios or math.inf),
        largest_share=checks.largest_share,
        tail_index=checks.tail_index,
        disagreement=None if details else checks.disagreement,
        trusted=trusted,
    )
    var, cvar = (
        Estimate(e.value, e.standard_error, e.low, e.high) for e in (figures.var, figures.cvar)
    )
    return LevelResult(level, var, cvar, diagnostics, details)
