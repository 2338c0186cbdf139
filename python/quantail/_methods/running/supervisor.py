"""Watches a run from the calling thread."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from quantail._base.progress import Progress as Progress
from quantail._custom.compiled import failures_raised

INTERRUPTED = "interrupted"
_SECONDS_BETWEEN_SAVES = 1.0
_SECONDS_BETWEEN_LOOKS = 0.1


class _OutOfTimeError(Exception):
    pass


class Supervisor:
    """The core calls it ten times a second."""

    def __init__(self, progress: Progress, time_limit: float | None) -> None:
        self._progress = progress
        self._deadline = time.monotonic() + (time_limit or math.inf)
        self._next_save = 0.0
        self.save: Callable[[], None] | None = None
        self.stopped: str | None = None
        self._done, self._expected, self._calls, self._next_look = 0, 0, 0, 0.0

    def __call__(self, done: int, expected: int) -> None:
        self._done, self._expected = max(done, self._calls), expected
        if self._progress:
            self._progress(self._done, max(expected, self._done))
        self.check()

    def after_a_call(self, budget: int) -> None:
        """Of a function that takes one point, of which the core hears only by the batch."""
        self._calls += 1
        if (now := time.monotonic()) > min(self._next_look, self._deadline):
            self._next_look = now + _SECONDS_BETWEEN_LOOKS
            self(self._done, self._expected or budget)

    def check(self) -> None:
        if (now := time.monotonic()) > self._deadline:
            raise _OutOfTimeError
        if self.save and now > self._next_save:
            self.save()
            end = time.monotonic()
            self._next_save = end + max(_SECONDS_BETWEEN_SAVES, 20 * (end - now))

    @contextmanager
    def stoppable(self) -> Iterator[None]:
        """Turns Ctrl-C and the time limit into `stopped`. The run is saved in any case."""
        try:
            with failures_raised:
                yield
        except KeyboardInterrupt:
            self.stopped = INTERRUPTED
        except _OutOfTimeError:
            self.stopped = "time limit"
        finally:
            save, self.save = self.save, None
            if save:
                save()
