"""A real Dask scheduler and two workers, on loopback and in folders of their own."""

import json
import os
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial

import pytest
from distributed import Client

import ibmlake
from tests.experiment.inputs.test_entries import MODEL
from tests.lakes import GRAZED, SMALL, assert_same_tables, command, merged
from tests.study.running.test_interruption import wait_for

DASK = [sys.executable, "-m", "dask"]
LOCAL = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@contextmanager
def scheduler(tmp_path_factory):
    """Gives its client, and a function that starts a worker with these environment variables."""
    home, processes = tmp_path_factory.mktemp("cluster"), []

    def start(*words, **variables):
        folder, quiet = tmp_path_factory.mktemp("node"), subprocess.DEVNULL
        options = {"cwd": folder, "stdout": quiet, "stderr": quiet, "env": os.environ | variables}
        processes.append(subprocess.Popen([*DASK, *words, *LOCAL], **options))
        return processes[-1]

    try:
        start("scheduler", "--port", "0", "--scheduler-file", str(home / "address.json"))
        wait_for(
            lambda: (
                (home / "address.json").exists()
                and (home / "address.json").read_text().endswith("}")
            ),
            processes[0],
        )
        address = json.loads((home / "address.json").read_text())["address"]
        with Client(address, set_as_default=False) as client:
            yield client, partial(start, "worker", address, "--nthreads", "1", "--no-nanny")
    finally:
        for process in processes:
            process.kill()
            process.wait()


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with scheduler(tmp_path_factory) as (client, start_worker):
        workers = [start_worker() for _ in range(2)]
        client.wait_for_workers(2, timeout=200)
        yield client, workers


@pytest.mark.parametrize(
    "settings",
    [
        {"keep_individuals": 1, "plankton.model": "mine.py"},
        {"macrophytes.model": GRAZED, "events": [{"rate": 0.1, "remove": 0.2}]},
        {"kind": "invasion", "macrophytes.model": GRAZED, "invasion.trait": "defence"},
        {"kind": "risk", "macrophytes.initial_count": 20, "risk.precision": 0.3},
        {
            "kind": "calibration",
            "calibration": {"draws": 100, "ranges": {"turbidity.background": [2, 5]}},
            "observations.turbidity": {"points": [[10, 0.8]], "sd": 0.2},
        },
        {"kind": "ode", "sweep": {"turbidity.background": [2, 5]}},
        {
            "kind": "bifurcation",
            "bifurcation": {"parameter": "turbidity.background", "range": [2, 5]},
        },
        {
            "kind": "sensitivity",
            "sensitivity": {
                "samples": 4,
                "ranges": {"turbidity.background": [2, 5], "turbidity.rate": [0.1, 1]},
            },
        },
    ],
)
def test_every_kind_gives_the_tables_of_a_local_run(cluster, settings, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.py").write_text(MODEL)
    experiment = ibmlake.load(merged(SMALL, settings))
    (tmp_path / "mine.py").unlink()  # the workers get it with their tasks
    assert_same_tables(ibmlake.run(experiment, scheduler=cluster[0]), ibmlake.run(experiment))


@pytest.mark.slow
def test_a_killed_worker_changes_nothing(cluster, tmp_path):
    client, workers = cluster
    study = ibmlake.load("convergence", {"dt": 1, "replicates": 3000, "counterparts": []})
    (tmp_path / "study.toml").write_text(study.to_toml())

    def kill_one():
        wait_for(lambda: len(list(tmp_path.glob("out/.chunks/*.zip"))) >= 3)
        workers[0].kill()

    killer = threading.Thread(target=kill_one, daemon=True)
    killer.start()
    address, out = client.scheduler.address, tmp_path / "out"
    done = command(
        "run", tmp_path / "study.toml", "--scheduler", address, "--out", out, "--no-report"
    )
    assert done.returncode == 0, done.stderr
    assert workers[0].poll() is not None
    assert_same_tables(ibmlake.load_result(out), ibmlake.run(study))


def in_the_background(client):
    executor = ThreadPoolExecutor(1)
    future = executor.submit(ibmlake.run, merged(SMALL, {"counterparts": []}), scheduler=client)
    executor.shutdown(wait=False)
    return future


@pytest.mark.slow
def test_a_worker_with_another_ibmlake_is_refused_and_lives(tmp_path_factory, tmp_path):
    (tmp_path / "ibmlake").mkdir()
    (tmp_path / "ibmlake/__init__.py").touch()
    with scheduler(tmp_path_factory) as (client, start_worker):
        waiting = in_the_background(client)
        wait_for(lambda: client.futures)
        worker = start_worker(PYTHONPATH=str(tmp_path))
        with pytest.raises(ibmlake.InputError, match="A worker has another version"):
            waiting.result(timeout=100)
        with pytest.raises(ibmlake.InputError, match=r"The worker at tcp://127\.0\.0\.1"):
            in_the_background(client).result(timeout=100)
        assert worker.poll() is None


@pytest.mark.slow
def test_a_run_says_that_it_lost_all_workers_and_goes_on_with_new_ones(tmp_path_factory, caplog):
    with scheduler(tmp_path_factory) as (client, start_worker):
        worker = start_worker()
        client.wait_for_workers(1, timeout=200)
        busy = client.submit(time.sleep, 1000)
        wait_for(lambda: any(client.processing().values()))
        waiting = in_the_background(client)
        wait_for(lambda: len(client.futures) > 1)
        worker.kill()
        wait_for(lambda: "lost all its workers" in caplog.text)
        busy.cancel()
        start_worker()
        assert len(waiting.result(timeout=300).final) == SMALL["replicates"]
