"""Runs that are killed, interrupted or out of disk end with the tables of an unbroken run."""

import _thread
import errno
import signal
import subprocess
import sys
import threading
import time

import pytest

import ibmlake
from ibmlake.study.storing import storage
from ibmlake.study.storing.checkpoints import Checkpoints
from tests.lakes import COMMAND, SMALL, assert_same_tables, command, merged

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")

STUDY = """
replicates = 3000
counterparts = ["fixed"]
[macrophytes]
capacity = 1500
[sweep]
"macrophytes.initial_density" = [0.2, 0.4, 0.6]
"""


def wait_for(condition, process=None):
    deadline = time.monotonic() + 300
    while not condition():
        assert time.monotonic() < deadline
        assert process is None or process.poll() is None or condition()
        time.sleep(0.002)


def start(*words):
    return subprocess.Popen([*COMMAND, *map(str, words)], stdout=subprocess.DEVNULL)


@pytest.mark.slow
def test_a_run_killed_again_and_again(tmp_path):
    (tmp_path / "study.toml").write_text(STUDY)  # without a seed: the first start draws it
    out = tmp_path / "out"
    words = ["run", tmp_path / "study.toml", "--out", out, "--no-report", "--workers", 1]

    def chunks():
        return {path: path.stat().st_mtime_ns for path in out.glob(".chunks/*.zip")}

    with start(*words) as first:
        wait_for((out / "manifest.json").exists, first)
        first.send_signal(signal.SIGSTOP)
        second = command(*words)
        first.kill()
    assert second.returncode == 2
    assert "Another process" in second.stderr

    for moment, sent, status in [
        (lambda: len(chunks()) >= 3, signal.SIGKILL, -signal.SIGKILL),
        (lambda: len(chunks()) >= 7, signal.SIGINT, 130),
    ]:
        earlier = chunks()
        with start(*words) as process:
            wait_for(moment, process)
            process.send_signal(sent)
        assert process.returncode == status
        assert earlier.items() <= chunks().items()  # nothing was done twice
    with pytest.raises(ibmlake.InputError, match="not finished"):
        ibmlake.load_result(out)

    torn = out / ".chunks/1.zip"
    torn.write_bytes(torn.read_bytes()[:-5000] + bytes(4000) + torn.read_bytes()[-1000:])
    with start(*words) as process:
        wait_for((out / "summary.csv").exists, process)  # while the tables are being written
        process.kill()
    assert command(*words[:-2]).returncode == 0
    assert_same_tables(ibmlake.load_result(out), ibmlake.run(out / "experiment.toml"))
    assert not list(out.glob(".*"))


@pytest.mark.parametrize(("owner", "name"), [(Checkpoints, "write"), (storage, "_sync")])
def test_a_full_disk(tmp_path, monkeypatch, owner, name):
    experiment = merged(SMALL, {"sweep": {"macrophytes.initial_count": [5, 10, 20]}})
    real, calls = getattr(owner, name), []

    def failing(*arguments):
        calls.append(None)
        if len(calls) > 4:
            raise OSError(errno.ENOSPC, "No space left on device")
        return real(*arguments)

    with monkeypatch.context() as patch:
        patch.setattr(owner, name, failing)
        with pytest.raises(ibmlake.SimulationError, match=r"No space left.*same command"):
            ibmlake.run(experiment, out=tmp_path, report=False)
    assert_same_tables(ibmlake.run(experiment, out=tmp_path, report=False), ibmlake.run(experiment))


def test_ctrl_c_ends_a_lake_that_would_take_hours():
    ibmlake.run(SMALL)
    huge = {
        "macrophytes": {"capacity": 2e6, "initial_density": 0.9},
        "duration": 1e7,
        "record_every": 1e7,
    }
    threading.Timer(1, _thread.interrupt_main).start()
    with pytest.raises(KeyboardInterrupt):
        ibmlake.run({**huge, "replicates": 1, "counterparts": []})
    wait_for(lambda: not any(t.name.startswith("ibmlake") for t in threading.enumerate()))


ENDLESS = """
import math
from ibmlake import PlantModel

def rates(z, lake, p):
    birth = 0.1
    while 1.23 < lake.turbidity < 1.24 and birth < 2:
        birth = math.sin(birth)
    return birth, 0.05

MODEL = PlantModel(name="endless", traits=["shade"], parameters=[], rates=rates)
"""
CALLER = """
import _thread, sys, threading, time
import ibmlake

def interrupt_when_stuck():
    while not any(thread.name == "ibmlake" for thread in threading.enumerate()):
        time.sleep(0.01)
    time.sleep(1)
    _thread.interrupt_main()

settings = {"macrophytes.model": "endless.py", "replicates": 1, "counterparts": [], "seed": 1}
settings |= {"turbidity.rate": 1e-9, "duration": 5}
options = {"engine": sys.argv[1], "workers": 1, "quiet": True}
assert not ibmlake.run(settings, **options).failures  # Now everything is compiled.
threading.Thread(target=interrupt_when_stuck, daemon=True).start()
try:
    ibmlake.run(settings | {"sweep": {"turbidity.initial": [0.5, 1.235]}}, **options)
except KeyboardInterrupt:
    print(len(ibmlake.run(settings, **options).final), "lake afterwards")
"""


@pytest.mark.slow
@pytest.mark.parametrize("engine", ["fast", "mesa"])
def test_python_exits_after_ctrl_c_of_a_plant_that_loops_for_ever(tmp_path, engine):
    (tmp_path / "endless.py").write_text(ENDLESS)
    words = [sys.executable, "-c", CALLER, engine]
    done = subprocess.run(words, cwd=tmp_path, capture_output=True, text=True, timeout=600)
    assert (done.returncode, done.stdout) == (0, "1 lake afterwards\n"), done.stderr
    assert "Treatment 1: the work on the replicates has not stopped" in done.stderr
    assert "endless loop in endless.py" in done.stderr
