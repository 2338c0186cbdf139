"""One Dask worker beside two, on a Python loss that computes for a millisecond a scenario."""

import time
from functools import partial

from distributed import Client, LocalCluster

import quantail as qt
from hard_tails import Array
from timing import hardware, timed


def slow_loss(x: Array) -> Array:
    end = time.thread_time() + 1e-3 * len(x)
    while time.thread_time() < end:
        pass
    return x.sum(axis=1)


def run_on(workers: int) -> tuple[float, qt.Result]:
    loss = qt.CustomLoss(slow_loss, qt.Normal(5))
    options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=workers, **options) as cluster, Client(cluster) as client:
        return timed(partial(qt.estimate, loss, evaluations=20_000, seed=1, client=client))


if __name__ == "__main__":
    (one, first), (two, second) = run_on(1), run_on(2)
    print(hardware())
    print(
        f"20,000 evaluations: {one:.1f} s on one worker and {two:.1f} s on two; ratio "
        f"{one / two:.2f}"
    )
    print(f"The same bits: {first == second}")
