"""The arguments of a run: as they were given, and once checked."""

from __future__ import annotations

import os
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, TypeAlias

from quantail import _core
from quantail._base import values
from quantail._base.arrays import Array, checked_psi
from quantail._base.errors import InputError, located, shown
from quantail._credit.loan_book import CheckedLoans
from quantail._custom.function import CustomLoss
from quantail._custom.nested import NestedLoss
from quantail._custom.paths import PathLoss
from quantail._io.files import PathLike
from quantail._methods.explain.parts import Parts
from quantail._methods.running.supervisor import Progress, Supervisor
from quantail._methods.settings import make_settings
from quantail._portfolio.checked import CheckedBook
from quantail._results.result import Result

if TYPE_CHECKING:
    from quantail._methods.running.checkpoint import Checkpoint
    from quantail._results.scenarios import Scenarios

AnyLoss: TypeAlias = CheckedBook | CheckedLoans | CustomLoss | NestedLoss | PathLoss

BY_NEEDS = (
    'by needs a book, no psi, and a method other than "paper". So does standalone. Remove it.'
)
WARM_START_NEEDS = 'warm_start works with the method "auto" alone. Remove it.'


@dataclass(frozen=True, kw_only=True)
class Arguments:
    """Those of `estimate`. From the command line they are still text."""

    levels: object = None
    rel_tol: object = None
    abs_tol: object = None
    evaluations: object = None
    confidence: object = None
    method: object = "auto"
    psi: Any = None
    by: object = None
    seed: object = None
    threads: object = None
    client: Any = None
    time_limit: object = None
    checkpoint: PathLike | None = None
    warm_start: Result | PathLike | None = None
    standalone: object = False
    on_scenarios: Callable[[Scenarios], None] | None = None  # is handed the run's own
    is_kept: bool = True  # if not, the result needs no proposal


@dataclass(frozen=True, kw_only=True)
class Request:
    """What every method's `run` takes."""

    loss: AnyLoss
    settings: _core.Settings
    limits: dict[str, float]  # those of the tolerances and the budget that were given
    psi: Callable[[Array], Array] | None
    parts: Parts | None
    client: Any
    checkpoint: Checkpoint | None
    warm_start: Result | None
    supervisor: Supervisor
    standalone: bool
    needs_parts: bool  # of a custom loss
    on_scenarios: Callable[[Scenarios], None] | None
    is_kept: bool

    @property
    def book(self) -> CheckedBook | None:
        return self.loss if isinstance(self.loss, CheckedBook) else None

    @property
    def loans(self) -> CheckedLoans | None:
        return self.loss if isinstance(self.loss, CheckedLoans) else None

    def as_asked(self, method: str) -> dict[str, Any]:
        """What a checkpoint must have been made with."""
        keys = ("levels", "rel_tol", "abs_tol", "confidence", "seed")
        asked = {key: getattr(self.settings, key) for key in keys}
        return asked | {"evaluations": self.settings.budget, "method": method}

    def refuse_sampler_arguments(self) -> None:
        """For a method that neither samples in blocks nor keeps a proposal."""
        for key, given in (("checkpoint", self.checkpoint), ("client", self.client)):
            if given is not None:
                raise InputError(
                    f'{key} works with the methods "auto" and "plain" alone. Remove it.'
                )
        if self.warm_start is not None:
            raise InputError(WARM_START_NEEDS)


def make_request(loss: AnyLoss, given: Arguments, progress: Progress) -> Request:
    book = loss if isinstance(loss, CheckedBook | CheckedLoans) else None
    if given.on_scenarios and not isinstance(loss, CheckedBook):
        raise InputError("scenarios are written for a book of positions alone. Leave them out.")
    if standalone := values.checked("standalone", given.standalone, values.flag):
        if given.checkpoint is not None:
            raise InputError("standalone makes many runs, and a checkpoint holds one. Remove one.")
        given = replace(given, by=given.by or "group")
    has_parts = isinstance(loss, CustomLoss) and given.by in ("part", "position") and not standalone
    if given.by is not None and (not (book or has_parts) or given.psi is not None):
        raise InputError(BY_NEEDS)
    seconds, seed, checkpoint = None, given.seed, None
    if given.time_limit is not None:
        seconds = values.checked("time_limit", given.time_limit, values.positive)
    if given.checkpoint is not None:
        from quantail._methods.running.checkpoint import Checkpoint

        checkpoint = Checkpoint(given.checkpoint, book.files if book else ())
        seed = checkpoint.seed if seed is None else seed
    settings = make_settings(
        levels=book.levels if book and given.levels is None else given.levels,
        rel_tol=given.rel_tol,
        abs_tol=given.abs_tol,
        evaluations=given.evaluations,
        confidence=given.confidence,
        seed=seed,
        threads=given.threads,
    )
    limits = {
        "rel_tol": settings.rel_tol,
        "abs_tol": settings.abs_tol,
        "evaluations": settings.budget,
    }
    return Request(
        loss=loss,
        settings=settings,
        limits={key: value for key, value in limits.items() if getattr(given, key) is not None},
        psi=None if given.psi is None else checked_psi(given.psi),
        parts=Parts(book, given.by) if book and given.by is not None else None,
        client=given.client,
        checkpoint=checkpoint,
        warm_start=_earlier_result(given.warm_start),
        supervisor=Supervisor(progress, seconds),
        standalone=standalone,
        needs_parts=has_parts,
        on_scenarios=given.on_scenarios,
        is_kept=given.is_kept,
    )


def _earlier_result(given: object) -> Result | None:
    if given is None or isinstance(given, Result):
        return given
    if not isinstance(given, str | os.PathLike):
        raise InputError(f"warm_start = {shown(given)} must be a Result, or the path of its file.")
    with located("warm_start"):
        return Result.load(given)
