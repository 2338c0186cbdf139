"""A real Dask cluster, on this machine's loopback address."""

import asyncio
import json
import os
import socket
import threading
from contextlib import contextmanager

import dask
import numpy as np
import pytest
from click.testing import CliRunner
from distributed import Client, Future, LocalCluster

import quantail as qt
from histories import garch_moves, prices_from
from quantail._cli.main import main
from references import example

OPTIONS = {"levels": [0.99, 0.999], "evaluations": 60_000, "seed": 1}


LOOPBACK = {
    "threads_per_worker": 1,
    "host": "127.0.0.1",
    "dashboard_address": None,
    "silence_logs": 100,
    "scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"},
}


@contextmanager
def own_cluster(workers):
    with (
        LocalCluster(n_workers=workers, **LOOPBACK) as cluster,
        Client(cluster, set_as_default=False) as connected,
    ):
        yield connected


@pytest.fixture(scope="module")
def client():
    with own_cluster(2) as connected:
        yield connected


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("power-plant", {"by": "position"}),
        ("currencies", {"by": "asset"}),
        ("calendar-spread", {}),
        ("bonds-and-swap", {}),
        ("smile", {}),
        ("loans", {"by": "sector"}),
        ("currencies", {"by": "asset", "standalone": True, "evaluations": 20_000}),
        ("nig-call", {"psi": np.sqrt}),
        ("short-digitals", {"method": "plain"}),
        ("hedged-options", {"evaluations": 1000, "by": "asset"}),
    ],
)
@pytest.mark.slow
def test_a_book_gives_the_same_bits(client, name, options):
    assert qt.estimate(example(name), client=client, **OPTIONS | options) == qt.estimate(
        example(name), **OPTIONS | options
    )


def test_garch_with_a_history_of_implied_volatility_gives_the_same_bits(client):
    book = qt.Book(
        horizon="3bd",
        history=prices_from(garch_moves(600, columns=2), ["A", "VOL"]),
        assets={"A": {"model": "garch", "vol_history": "VOL"}},
        positions=[qt.Put(asset="A", quantity=-1, strike=95, maturity=1, price=6)],
        implied_vol="price",
    )
    assert qt.estimate(book, client=client, **OPTIONS) == qt.estimate(book, **OPTIONS)


def test_the_workers_find_a_functions_noise(client):
    noisy = qt.CustomLoss(lambda x: x[:, 0] + np.random.default_rng().random(len(x)), qt.Normal())
    found = qt.estimate(noisy, client=client, evaluations=10_000, seed=1)
    assert any("NestedLoss" in doubt for doubt in found.warnings)


def test_a_python_loss_runs_on_the_workers_alone(client):
    here, calls = os.getpid(), []

    def far_tail(x):
        if os.getpid() == here:
            calls.append(len(x))
        return x[:, 0] + 50 * np.maximum(x[:, 1:].sum(axis=1) - 14, 0)

    loss = qt.CustomLoss(far_tail, qt.Normal(10))
    remote = qt.estimate(loss, client=client, **OPTIONS)
    assert not calls
    assert remote == qt.estimate(loss, **OPTIONS)


def test_a_worker_that_dies_changes_nothing(client, tmp_path):
    here, marker, seen = os.getpid(), tmp_path / "died", []

    def fatal(x):
        seen.append(len(x))
        if os.getpid() != here and sum(seen) > 10_000 and not marker.exists():
            marker.touch()
            os._exit(1)
        return x.max(axis=1)

    loss = qt.CustomLoss(fatal, qt.Normal(3))
    assert qt.estimate(loss, client=client, **OPTIONS) == qt.estimate(loss, **OPTIONS)
    assert marker.exists()
    client.wait_for_workers(2)


def test_a_functions_own_error_comes_back(client):
    with pytest.raises(ZeroDivisionError):
        qt.estimate(qt.CustomLoss(lambda x: 1 / 0, qt.Normal()), client=client)


def test_a_run_stopped_on_the_cluster_resumes_on_one_machine(client, tmp_path):
    options = OPTIONS | {"evaluations": 2**21, "checkpoint": tmp_path / "c"}
    assert qt.estimate(example("short-put"), client=client, time_limit=0.5, **options).stopped
    assert qt.estimate(example("short-put"), **options) == qt.estimate(
        example("short-put"), **options | {"checkpoint": None}
    )


def test_the_command_takes_an_address(client):
    line = "run --example short-put --seed 1 --evaluations 20000 --json"
    remote, local = (
        CliRunner().invoke(main, each)
        for each in (f"{line} --scheduler {client.scheduler.address}", line)
    )
    assert json.loads(remote.stdout) == json.loads(local.stdout)


@pytest.mark.slow
def test_an_unreachable_scheduler_is_an_error():
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        found = CliRunner().invoke(
            main, f"run --example short-put --scheduler 127.0.0.1:{closed.getsockname()[1]}"
        )
    assert found.exit_code == 2
    assert "cannot be reached" in found.stderr


def test_another_version_is_an_error(client):
    def pretend(version):
        qt.__version__ = version

    client.run(pretend, "0.0.1")
    try:
        with pytest.raises(qt.InputError, match=r"not on the workers .*\(0\.0\.1\)"):
            qt.estimate(example("short-put"), client=client)
    finally:
        client.run(pretend, qt.__version__)


def test_a_result_that_is_lost_with_its_worker_does_not_block(client, monkeypatch, tmp_path):
    options, never = OPTIONS | {"checkpoint": tmp_path / "c"}, threading.Event()
    monkeypatch.setattr(Future, "result", lambda future: never.wait())
    assert qt.estimate(example("short-put"), client=client, time_limit=1, **options).stopped
    never.set()
    assert qt.estimate(example("short-put"), **options) == qt.estimate(
        example("short-put"), **OPTIONS
    )


def test_a_scheduler_without_quantail_is_an_error(client, monkeypatch):
    monkeypatch.setattr(client, "run_on_scheduler", lambda build: ("not installed", []))
    with pytest.raises(qt.InputError, match="not installed on the scheduler"):
        qt.estimate(example("short-put"), client=client)


def test_a_run_waits_for_a_worker_and_reports_a_loss_that_kills_it():
    with dask.config.set({"distributed.scheduler.allowed-failures": 1}), own_cluster(0) as client:
        line = f"run --example short-put --time-limit 1 --scheduler {client.scheduler.address}"
        waited = CliRunner().invoke(main, line)
        assert (waited.exit_code, "Waiting for one" in waited.stderr) == (3, True)
        threading.Timer(0.5, client.cluster.scale, [1]).start()
        found = qt.estimate(example("short-put"), client=client, **OPTIONS)
        assert found == qt.estimate(example("short-put"), **OPTIONS)
        with pytest.raises(qt.InputError, match="killed 2 workers"):
            qt.estimate(qt.CustomLoss(lambda x: os._exit(1), qt.Normal()), client=client)
        client.wait_for_workers(1)


def test_an_asynchronous_client_is_refused(client):
    async def run():
        address = client.scheduler.address
        async with Client(address, asynchronous=True, set_as_default=False) as other:
            qt.estimate(example("short-put"), client=other)

    with pytest.raises(qt.InputError, match="asynchronous"):
        asyncio.run(run())


def test_a_users_own_pricers_give_the_same_bits(client):
    held = [qt.CustomPosition(pricer=lambda s, t: s[:, 0] * s[:, 1], assets=["A", "B"], quantity=1)]
    losses = (
        qt.NestedLoss(lambda x, z: (x + z)[:, 0] ** 2, qt.Normal(), qt.Normal()),
        qt.CustomLoss(lambda x: x, qt.Normal(mean=[1, 2]), vectorized=False, names=["a", "b"]),
        qt.Book(horizon=1, assets=dict.fromkeys("AB", qt.GBM(spot=1, vol=0.2)), positions=held),
    )
    for loss in losses:
        here = qt.estimate(loss, evaluations=30_000, seed=1)
        assert qt.estimate(loss, evaluations=30_000, seed=1, client=client) == here
