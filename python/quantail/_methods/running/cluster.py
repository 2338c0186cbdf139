"""Blocks of a run, evaluated on a Dask cluster."""

import pickle
import queue
import threading
import uuid
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Future
from contextlib import ExitStack, contextmanager, nullcontext, suppress
from functools import lru_cache, partial
from typing import Any, TypeVar

from quantail import _core
from quantail._base.arrays import Array
from quantail._base.errors import InputError, listed, shown
from quantail._custom.calls import Calls
from quantail._custom.compiled import failures_raised
from quantail._methods.running.job import Job

T = TypeVar("T")

_LOST = (
    "the connection to the cluster was lost. Check the scheduler. A checkpoint keeps the work so "
    "far."
)
_SECONDS_TO_CONNECT = 5
_FEWEST_TASKS = 32  # for a round, so that a slow or lost worker holds little up
_compiling = threading.Lock()
_calling_python = threading.Lock()  # a user's function need not be thread-safe


def _distributed() -> Any:
    try:
        import distributed
    except ImportError:
        raise InputError('a cluster needs Dask. Install quantail with its "dask" extra.') from None
    return distributed


@contextmanager
def connected(address: str) -> Iterator[Any]:
    distributed = _distributed()
    with ExitStack() as stack:
        try:
            client = stack.enter_context(
                distributed.Client(address, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
            )
        except (OSError, ValueError, TimeoutError) as error:
            raise InputError(
                f"the scheduler at {shown(address)} cannot be reached ({error}). Check the "
                "address, and that it runs."
            ) from None
        yield client


def _require_same_build(client: Any, instruction_set: str) -> None:
    def build() -> tuple[str, list[str]]:  # sent as code, so that any version can run it
        try:
            import quantail
        except ImportError:
            return "not installed", []
        return quantail.__version__, [
            kernels.name for kernels in quantail._core.available_kernels()
        ]

    if client.run_on_scheduler(build)[0] == "not installed":
        raise InputError(
            "quantail is not installed on the scheduler, which must read its tasks. Install it "
            "there, as on the workers."
        )
    builds = client.run(build)
    if others := [
        f"{address} ({version})"
        for address, (version, _) in builds.items()
        if version != _core.version
    ]:
        raise InputError(
            f"quantail is {_core.version} here, but not on the workers {listed(others, 3)}. "
            "Install the same version everywhere."
        )
    if lacking := [address for address, (_, sets) in builds.items() if instruction_set not in sets]:
        raise InputError(
            f"the workers {listed(lacking, 3)} lack {instruction_set}. Set QUANTAIL_ISA here to a "
            "set that all have."
        )


class Cluster:
    """The job goes to each worker once. Dask repeats the tasks of a worker that dies, and waits
    for a worker if there is none."""

    def __init__(self, client: Any, job: Job[Any], check: Callable[[], None]) -> None:
        """`check` is called while waiting, and may raise."""
        is_client = isinstance(client, _distributed().Client)
        if is_client and (client.asynchronous or getattr(client, "_asynchronous", False)):
            raise InputError(
                "the client is asynchronous, but estimate waits for its answer. Make one with "
                "Client(address), and call estimate in a thread."
            )
        if not is_client or client.status != "running":
            raise InputError(
                f"client = {shown(client)} is not a running dask.distributed.Client. Give one."
            )
        import cloudpickle

        self._client, self._check = client, check
        instruction_set = _core.selected_kernels().name
        self._awaited(partial(_require_same_build, client, instruction_set))
        try:
            packed = cloudpickle.dumps((_core.version, instruction_set, job))
        except Exception as error:
            raise InputError(
                f"the loss cannot be sent to the workers ({error}). Use a function that can be "
                "pickled."
            ) from None
        # As a task's result, and not scattered data, it survives the loss of every worker.
        self._job = client.submit(bytes, packed, key=f"quantail-job-{uuid.uuid4().hex}")

    def __call__(self, request: bytes, blocks: list[int]) -> Iterator[tuple[int, bytes]]:
        threads = sum(self._awaited(self._client.nthreads).values())
        count = min(len(blocks), max(_FEWEST_TASKS, 4 * threads))
        groups = [tuple(blocks[k::count]) for k in range(count)]
        futures = self._client.map(_serve, groups, packed=self._job, request=request, pure=False)
        for blocks_of_one in self._results(futures):
            yield from blocks_of_one

    def probe(self, calls: Calls) -> Array:
        """`calls.probe()`, on a worker, since the function may run nowhere else."""
        task = self._client.submit(_probe, self._job, pure=False)
        found: Array
        ((found, calls.parts),) = self._results([task])
        return found

    def _results(self, futures: list[Any]) -> Iterator[Any]:
        """In the order in which they finish."""
        finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
        try:
            for future in futures:
                future.add_done_callback(finished.put)
            for _ in futures:
                yield self._awaited(self._next(finished).result)
        except _distributed().KilledWorker as error:
            raise InputError(
                f"the loss killed {error.allowed_failures + 1} workers in turn, so Dask gave it "
                "up. It may crash, or need more memory: see their logs. A checkpoint keeps the "
                "work so far."
            ) from None
        except CancelledError:
            raise InputError(_LOST) from None
        finally:
            for future in futures:
                future.release()

    def _awaited(self, call: Callable[[], T]) -> T:
        """Dask's calls block for as long as the cluster is silent: a finished task's result, for
        one, is gone with its worker. So they wait on a thread that can be left behind."""
        outcome: Future[T] = Future()
        finished: queue.SimpleQueue[Future[T]] = queue.SimpleQueue()

        def run() -> None:
            try:
                outcome.set_result(call())
            except BaseException as error:
                outcome.set_exception(error)
            finished.put(outcome)

        threading.Thread(target=run, daemon=True).start()
        return self._next(finished).result()

    def _next(self, finished: "queue.SimpleQueue[T]") -> T:
        while True:
            self._check()
            if self._client.status != "running":
                raise InputError(_LOST)
            with suppress(queue.Empty):
                return finished.get(timeout=0.1)


@lru_cache(maxsize=4)
def _compiled(packed: bytes) -> tuple[_core.Kernels, _core.Loss, Job[Any]]:
    version, instruction_set, job = pickle.loads(packed)
    kernels = [each for each in _core.available_kernels() if each.name == instruction_set]
    if version != _core.version or not kernels:  # it joined after the check
        raise InputError(
            f"a worker has quantail {_core.version}, but the run needs {version} on "
            f"{instruction_set}."
        )
    return kernels[0], job.compile(kernels[0]).sampled, job


def _probe(packed: bytes) -> tuple[Array, tuple[str, ...] | None]:
    with _compiling:
        calls = _compiled(packed)[2].loss
    assert isinstance(calls, Calls)
    with failures_raised, _calling_python:
        return calls.probe(), calls.parts


def _serve(blocks: tuple[int, ...], packed: bytes, request: bytes) -> list[tuple[int, bytes]]:
    with _compiling:
        kernels, loss, job = _compiled(packed)
    with failures_raised, nullcontext() if loss.thread_safe else _calling_python:
        return list(zip(blocks, _core.serve(kernels, loss, job.psi, request, blocks), strict=True))
