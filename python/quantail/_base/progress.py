"""Progress on standard error."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any, TypeAlias

from quantail._base import values

Progress: TypeAlias = Callable[[int, int], Any] | None
_QUIET_SECONDS = 2.0


def _is_watched() -> bool:
    return sys.stderr is not None and (sys.stderr.isatty() or "ipykernel" in sys.modules)


class _Bar:
    """It appears at the first report after `delay` seconds."""

    def __init__(self, unit: str, delay: float, stack: ExitStack) -> None:
        self._unit, self._due, self._stack = unit, time.monotonic() + delay, stack
        self._bar: Any = None

    def __call__(self, done: int, total: int) -> None:
        if time.monotonic() < self._due:
            return
        if not sys.stderr.isatty():  # where a line cannot be drawn again, it is overwritten
            print(f"\r{done:,} of {total:,} {self._unit}", end="", file=sys.stderr, flush=True)
            self._bar = self._bar or self._stack.callback(print, file=sys.stderr)
            return
        if self._bar is None:
            from rich.console import Console  # slow to import, and only a terminal needs it
            from rich.progress import BarColumn, Progress, TimeElapsedColumn

            columns = BarColumn(), "{task.completed:,} " + self._unit, TimeElapsedColumn()
            bar = Progress(
                *columns, console=Console(stderr=True), transient=True, redirect_stdout=False
            )
            self._bar = self._stack.enter_context(bar)
            self._bar.add_task("", total=None)
        self._bar.update(0, completed=done, total=total)


@contextmanager
def progress_bar(unit: str, delay: float = 0.0) -> Iterator[Progress]:
    """Gives a function of the units done and expected, if anyone is there to see it."""
    with ExitStack() as stack:
        yield _Bar(unit, delay, stack) if _is_watched() else None


@contextmanager
def chosen_progress(given: Any, unit: str) -> Iterator[Progress]:
    """From the argument `progress`."""
    with ExitStack() as stack:
        if given is None:
            yield stack.enter_context(progress_bar(unit, _QUIET_SECONDS))
        elif callable(given):
            yield given
        else:
            yield _Bar(unit, 0, stack) if values.checked("progress", given, values.flag) else None
