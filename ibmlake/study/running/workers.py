"""Who does the tasks: threads here, or a Dask cluster. The answers come back in order."""

import logging
import os
import time
from collections import deque
from collections.abc import Callable, Collection, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, wait
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from itertools import count
from queue import SimpleQueue
from threading import Thread
from typing import Any

import numpy as np

from ibmlake.analysis.dataset import Tables
from ibmlake.errors import InputError, SimulationError, about, optional
from ibmlake.study.running.progress import Done
from ibmlake.study.running.tasks import Task, failures, perform
from ibmlake.study.storing.checkpoints import Checkpoints
from ibmlake.study.storing.provenance import source_digest

log = logging.getLogger("ibmlake")
_AHEAD = 8  # tasks under way or waiting for their turn, per worker
_LOOK_EVERY = 2.0  # seconds between two counts of a cluster's workers
_TIME_TO_STOP = 2.0  # seconds that a thread gets to end its task after an interruption


@dataclass(frozen=True)
class Pool:
    """An answer is None if the worker has another ibmlake. `watch` is called while waiting."""

    submit: Callable[[Task], Future[Tables | None]]
    size: Callable[[], int]
    watch: Callable[[], None] = lambda: None


def cores() -> int:
    """The number of cores that this process may use. On a cluster the node may have more."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def threads(size: int, own_models: Collection[str] = ()) -> Iterator[Pool]:
    """Compiled code runs without the interpreter's lock, so threads serve, and need no guard.

    Nothing can stop a user's function that loops for ever. Python would wait for the threads of a
    ThreadPoolExecutor before it exits, so these are daemon threads.
    """
    stop = np.zeros(1, dtype=bool)
    queue: SimpleQueue[tuple[Task, Future[Tables | None]] | None] = SimpleQueue()
    started: list[Thread] = []
    busy: dict[int, Task] = {}

    def work(number: int) -> None:
        while (job := queue.get()) and not stop[0]:
            busy[number], future = job
            try:
                future.set_result(perform(busy[number], stop))
            except BaseException as error:
                future.set_exception(error)
            del busy[number], job, future  # An idle thread must not keep a task's tables alive.

    def submit(task: Task) -> Future[Tables | None]:
        future: Future[Tables | None] = Future()
        queue.put((task, future))
        if len(started) < size:
            thread = Thread(target=work, args=[len(started)], name="ibmlake", daemon=True)
            thread.start()
            started.append(thread)
        return future

    try:
        yield Pool(submit, lambda: size)
    finally:
        stop[0] = True
        for _ in range(size):
            queue.put(None)
        deadline = time.monotonic() + _TIME_TO_STOP
        for thread in started:
            thread.join(max(deadline - time.monotonic(), 0))
        if stuck := list(busy.values()):
            log.warning(_not_stopped(stuck, own_models))


def _not_stopped(tasks: list[Task], own_models: Collection[str]) -> str:
    treatments = sorted({treatment for task in tasks for treatment in task.treatments})
    parts = " and ".join(dict.fromkeys(task.part for task in tasks))
    text = (
        f"{about('Treatment', [str(number) for number in treatments])}the work on the {parts} has "
        "not stopped. It keeps a core busy until it ends, or until you leave Python."
    )
    if own_models:
        text += f" If the run had stalled, look for an endless loop in {' or '.join(own_models)}."
    return text


@contextmanager
def cluster(scheduler: Any) -> Iterator[Pool]:
    """The pool of a Dask cluster. `scheduler` is an address, or a client, which is left open."""
    with optional("cluster", "A Dask scheduler"):
        import cloudpickle
        from distributed import Client
    with ExitStack() as stack:
        client = scheduler
        if not isinstance(scheduler, Client):
            try:
                client = stack.enter_context(Client(scheduler, set_as_default=False, timeout=10))
            except (OSError, ValueError, TypeError) as error:
                raise InputError(
                    f"No Dask scheduler answers at {scheduler!r} ({error}). Start one with "
                    "`dask scheduler`, and give the address that it prints."
                ) from None
        guarded, digest = _guarded(), source_digest()
        answers = client.run(guarded, digest, None, on_error="ignore")
        if unfit := [address for address, answer in answers.items() if answer is None]:
            raise _wrong_version(f"The worker at {unfit[0]}")
        if not answers:
            log.warning("The scheduler has no workers yet. The run waits for them.")
        executor = client.get_executor(pure=False)
        stack.callback(executor.shutdown, wait=False)
        yield Pool(
            lambda task: executor.submit(guarded, digest, cloudpickle.dumps(task)),
            lambda: max(sum(client.nthreads().values()), 8),
            _watch(client, staffed=bool(answers)),
        )


def _guarded() -> Callable[[str, bytes | None], Tables | None]:
    """What a cluster's workers run: it checks their ibmlake before it unpacks a task.

    A worker dies of a task that it cannot unpickle. An inner function travels as code and not by
    name, so this one also reaches a worker that has another ibmlake, or none.
    """

    def perform_if_same(digest: str, task: bytes | None) -> Any:
        import pickle

        try:
            from ibmlake.study.running import tasks
            from ibmlake.study.storing import provenance

            if provenance.source_digest() != digest:
                return None
        except ImportError:
            return None
        return {} if task is None else tasks.perform(pickle.loads(task), None)

    return perform_if_same


def _wrong_version(worker: str) -> InputError:
    return InputError(
        f"{worker} has another version of ibmlake, or none. "
        "Install the same one everywhere, and start the workers again."
    )


def _watch(client: Any, staffed: bool) -> Callable[[], None]:
    """Says so when the last worker goes. The run goes on, since a job queue may bring more."""
    looked = time.monotonic()

    def look() -> None:
        nonlocal looked, staffed
        if time.monotonic() < looked + _LOOK_EVERY or client.status != "running":
            return
        with suppress(OSError):  # a lost scheduler shows in the tasks
            before, staffed = staffed, bool(client.nthreads())
            if before and not staffed:
                log.warning(
                    "The scheduler has lost all its workers, and the run waits for new ones. "
                    "Look in their logs for the cause. Start others, or stop with Ctrl-C."
                )
        looked = time.monotonic()

    return look


def in_order(
    tasks: Iterable[Task],
    pool: Pool,
    kept: Checkpoints | None,
    done: Done,
    numbers: Iterator[int] | None = None,
) -> Iterator[tuple[Task, Tables]]:
    """Each task with its tables, in the order of the tasks whoever finishes first.

    Only a few tasks exist at any time. Those that `kept` holds are not done again.
    """
    numbers = numbers or count()
    waiting = ((next(numbers), task) for task in tasks)
    line: deque[tuple[int, Task]] = deque()
    running: dict[Future[Tables | None], tuple[int, Task]] = {}
    ready: dict[int, Tables] = {}
    room = _AHEAD * pool.size()
    while True:
        while len(line) < room and (entry := next(waiting, None)):
            line.append(entry)
            if kept and (tables := kept.read(entry[0])) is not None:
                ready[entry[0]] = tables
                done(entry[1].progress, entry[1].label)
            else:
                running[pool.submit(entry[1])] = entry
        if not line:
            return
        pool.watch()
        # A short wait lets Ctrl-C through on every platform.
        patience = 0 if line[0][0] in ready else 0.2
        for future in wait(running, patience, FIRST_COMPLETED).done:
            number, task = running.pop(future)
            ready[number] = _answer(future, task)
            if kept and "failures" not in ready[number]:  # a failure may be the machine's
                kept.write(number, ready[number])
            done(task.progress, task.label)
            if number % 64 == 0:  # a cluster's workers come and go
                room = _AHEAD * pool.size()
        if line[0][0] in ready:
            number, task = line.popleft()
            yield task, ready.pop(number)


def _answer(future: Future[Tables | None], task: Task) -> Tables:
    try:
        tables = future.result()
    except CancelledError:
        raise SimulationError("The scheduler was lost. Run the same command to go on.") from None
    except Exception as error:  # such as a task that kills every worker it is given to
        return failures(task.treatments, task.part, error)
    if tables is None:
        raise _wrong_version("A worker")
    return tables
