"""The entry point: a book or a loss in, a result out."""

import math
from collections.abc import Callable, Iterable

from quantail import _core
from quantail._advice import level_warnings, run_warnings
from quantail._auto import Auto
from quantail._book import Book
from quantail._custom_loss import CustomLoss
from quantail._errors import InputError, shown
from quantail._result import Diagnostics, Estimate, LevelResult, Result
from quantail._settings import make_settings, read_method


def estimate(
    loss: Book | CustomLoss,
    /,
    levels: Iterable[float | str] | float | str | None = None,
    *,
    rel_tol: float | None = None,
    abs_tol: float | None = None,
    evaluations: int | None = None,
    confidence: float = 0.95,
    method: str | Auto = "auto",
    seed: int | None = None,
    threads: int | None = None,
) -> Result:
    """Estimate VaR and CVaR, with an interval for each.

    Parameters
    ----------
    loss
        A `Book`, or a `CustomLoss`.
    levels
        Confidence levels such as ``0.99`` or ``"99%"``. The book's if absent, else 0.99.
    rel_tol, abs_tol
        Stop when every interval's half-width is within either. `rel_tol` is 0.001 if neither they
        nor `evaluations` is given.
    evaluations
        The most loss evaluations to spend, pilot included; 100 million if absent. Given alone, it
        is spent in full.
    confidence
        Of the intervals.
    method
        ``"auto"`` learns a change of measure. ``"plain"`` uses none.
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
        For a bad argument, or a loss that is not finite.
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
        seed=seed,
        threads=threads,
    )


def run(loss: object, progress: Callable[[int, int], None] | None, **arguments: object) -> Result:
    """`estimate`, reporting the evaluations done and expected to `progress`."""
    if not isinstance(loss, Book | CustomLoss):
        fix = "CustomLoss(function, Normal(dimension))" if callable(loss) else "load(path)"
        raise InputError(f"{shown(loss)} is not a Book or a CustomLoss. Make one with {fix}.")
    book = loss if isinstance(loss, Book) else None
    if book and arguments["levels"] is None:
        arguments["levels"] = book.levels
    method = read_method(arguments.pop("method"))
    settings = make_settings(**arguments)
    settings.sampler = method._options()
    kernels = _core.selected_kernels()
    compiled = loss._compile(kernels, settings.seed)
    if isinstance(compiled, _core.Book) and method.directions:
        compiled = _core.CoarseFirst(kernels, compiled)
    outcome = _core.estimate(kernels, compiled, settings, progress)
    return Result(
        levels=tuple(
            _level_result(level, found)
            for level, found in zip(settings.levels, outcome.levels, strict=True)
        ),
        evaluations=outcome.evaluations,
        converged=outcome.converged,
        warnings=[*(book._warnings if book else []), *run_warnings(settings, outcome)],
        seed=settings.seed,
        confidence=settings.confidence,
        method=method._name(),
        instruction_set=kernels.name,
        horizon=book._horizon_in_words if book else None,
        version=_core.version,
    )


def _level_result(level: float, found: _core.LevelOutcome) -> LevelResult:
    figures, checks = found.figures, found.figures.diagnostics
    diagnostics = Diagnostics(
        effective_scenarios=min(checks.var_scenarios, checks.cvar_scenarios or math.inf),
        largest_share=checks.largest_share,
        tail_index=checks.tail_index,
        disagreement=checks.disagreement,
        trusted=not any(level_warnings(found)),
    )
    return LevelResult(level, _estimate(figures.var), _estimate(figures.cvar), diagnostics)


def _estimate(found: _core.Estimate) -> Estimate:
    return Estimate(found.value, found.standard_error, found.low, found.high)
